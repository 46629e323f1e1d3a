"""Choosing the columns of a table to use, and taking their values into the model's units."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from primeq_hpc.arrays import Array, Mask
from primeq_hpc.errors import InputError
from primeq_hpc.readers import units
from primeq_hpc.readers.headings import Meaning, Vocabulary
from primeq_hpc.readers.missing import declared_marks, is_mark
from primeq_hpc.readers.table import Table

Way: TypeAlias = tuple[str, ...]  # quantities that together give something, such as u and v

_LENGTHS = (units.DISTANCE, units.HEIGHT, units.LONGITUDE)
_POINTS = "n nne ne ene e ese se sse s ssw sw wsw w wnw nw nnw"
_COMPASS = {point: f"{225 * index}e-1" for index, point in enumerate(_POINTS.split())}
_HUMIDITY_OVER_ICE = 2.0  # the most that a column of relative humidity can hold
_AGREEMENT = 0.02  # of their range, for two columns of the same quantity
_MOST_APART = 0.1  # the share of the rows in which two measures of one thing may disagree


class Column(NamedTuple):
    """One whose heading we know."""

    position: int
    heading: str
    meaning: Meaning


class Reading(NamedTuple):
    """A column's values, NaN where missing, and what was repaired."""

    column: Column
    values: Array
    notes: list[str]


class Columns:
    """Gathers all that is wrong with the columns asked for, to refuse it in one message."""

    def __init__(self, table: Table, vocabulary: Vocabulary) -> None:
        self.table, self.notes = table, list(table.notes)
        self.used: dict[str, Reading] = {}
        self.advice: dict[str, str] = {}  # how to head a quantity, where not by its own name
        self.doubts: list[str] = []  # of the numbers that are used; each is a note too
        self.hints: list[str] = []  # what else to mend, if the table is refused anyway
        self.are_compared = np.ones(len(table.lines), bool)  # the rows that can raise a doubt
        self._problems: list[str] = []
        self._named: defaultdict[str, list[Column]] = defaultdict(list)
        for position, heading in enumerate(table.headings):
            if meaning := vocabulary.meaning_of(heading):
                self._named[meaning.quantity.label].append(Column(position, heading, meaning))
        clear = [column.position for label in self._named for column in self.clear(label)]
        self._mark = table.decimal_mark(clear)
        self._declared = declared_marks(table.preamble)

    def named(self, label: str) -> list[Column]:
        """The columns whose headings name this quantity, with a clear unit or not."""
        return self._named.get(label, [])

    def clear(self, label: str) -> list[Column]:
        """The quantity's columns that have a unit, the best first."""
        columns = [column for column in self.named(label) if column.meaning.unit]
        return sorted(columns, key=lambda c: (c.meaning.is_later_name, c.meaning.preference))

    def _written(self, column: Column) -> Array:
        table, cells = self.table, self.table.columns[column.position]
        if column.meaning.quantity.label == "wind direction" and not isinstance(cells, np.ndarray):
            angles = [_COMPASS.get(cell.strip().lower(), cell) for cell in cells]
            return replace(table, headings=[column.heading], columns=[angles]).numbers(
                0, self._mark
            )
        return table.numbers(column.position, self._mark)

    def read(self, column: Column) -> Reading:
        """Raises InputError for text, or a number that cannot be true."""
        meaning, quantity, written = column.meaning, column.meaning.quantity, self._written(column)
        with np.errstate(over="ignore"):
            values = meaning.factor * written + meaning.offset
        least, greatest = quantity.least, quantity.greatest
        is_plausible = (least <= values) & (values <= greatest)
        is_missing = is_mark(written, is_plausible, is_length=quantity.units in _LENGTHS)
        values[is_missing | np.isin(written, self._declared)] = np.nan
        is_humidity = quantity.label == "relative humidity"
        most = _HUMIDITY_OVER_ICE if is_humidity else greatest + quantity.leeway
        if (is_impossible := (values < least - quantity.leeway) | (values > most)).any():
            row = int(is_impossible.argmax())
            raise InputError(
                f"{self.table.place(row)}: {written[row]:g} in column {column.heading!r} cannot be "
                f"the {quantity.label}; check the unit, or leave the cell blank if it has no value"
            )
        notes = []
        if (strays := (values < least) | (values > greatest)).any():
            row = int(strays.argmax())
            notes.append(
                f"{strays.sum():,} of the values in {column.heading!r} are just out of range and "
                f"are moved to its edge, the first {written[row]:g} in {self.table.row_name(row)}"
            )
            values[strays] = np.clip(values[strays], least, 1.0 if is_humidity else greatest)
        return Reading(column, values, notes)

    def _best(self, label: str) -> Reading:
        """Columns that are equally good must agree."""
        best, *others = self.clear(label)
        reading = self.read(best)
        for other in others:
            if other.meaning.is_later_name == best.meaning.is_later_name:
                known = reading.values[~np.isnan(reading.values)]
                allowed = _AGREEMENT * np.ptp(known) + 1e-9 if len(known) else 0.0
                if (abs(self.read(other).values - reading.values) > allowed).any():
                    raise InputError(
                        f"{self.table.place()}: columns {best.heading!r} and {other.heading!r} "
                        f"both give the {label}, and differ; keep one"
                    )
        return reading

    def use(self, reading: Reading) -> Array:
        """Its values, which the result will depend on."""
        self.used[reading.column.meaning.quantity.label] = reading
        self.notes += reading.notes
        return reading.values

    def readable(self, label: str) -> Iterator[Reading]:
        """Every column of a quantity that can be read, used or not."""
        for column in self.clear(label):
            with suppress(InputError):
                yield self.read(column)

    def unused(self) -> list[str]:
        """The headings of the columns that the result does not depend on."""
        positions = {reading.column.position for reading in self.used.values()}
        return [h for i, h in enumerate(self.table.headings) if h and i not in positions]

    def doubt(self, text: str) -> None:
        """Say that a number which is used may be wrong."""
        self.doubts.append(text)
        self.notes.append(text)

    def doubt_if_apart(self, what: str, used: str, other: str, known: Mask, apart: Mask) -> None:
        """For two columns that give the same thing, with the rows that can be compared."""
        known = known & self.are_compared
        if (count := np.count_nonzero(known & apart)) > _MOST_APART * np.count_nonzero(known):
            self.doubt(
                f"{used} and {other} disagree on the {what} in {count:,} of the rows, from "
                f"{self.table.row_name(int((known & apart).argmax()))}, and the first is used"
            )

    def object_to(self, problem: object) -> None:
        """Add to the refusal."""
        self._problems.append(str(problem))

    def _unclear(self, ways: Sequence[Way]) -> Iterator[tuple[Column, str]]:
        """Why none of the ways can be used, column by column."""
        for way in ways:
            for label in filter(self.named, way):
                column = min(self._named[label], key=lambda each: each.meaning.is_later_name)
                if not self.clear(label):
                    usual = f"`{label} (UNIT)`, with {column.meaning.quantity.choices}"
                    yield column, f"has no clear unit; head it {self.advice.get(label, usual)}"
                elif not any(label in other and all(map(self.named, other)) for other in ways):
                    partner = next(other for other in way if not self.named(other))
                    yield column, f"needs a column for the {partner} beside it"

    def object_to_unclear(self, ways: Sequence[Way], *, is_needed: bool = False) -> None:
        """A heading that only might mean something that we can do without gets a note instead."""
        told = set()
        for column, reason in self._unclear(ways):
            if column.position in told:
                continue
            told.add(column.position)
            problem = f"{self.table.place()}: column {column.heading!r} {reason}"
            if is_needed or not column.meaning.is_later_name:
                self.object_to(problem)
            else:
                self.hints.append(problem)
                self.notes.append(f"column {column.heading!r} is not used: it {reason}")

    def _has_a_later_name(self, way: Way) -> bool:
        return any(self.clear(label)[0].meaning.is_later_name for label in way)

    def usable(self, ways: Sequence[Way]) -> list[Way]:
        """Those whose columns all have a unit, the best first."""
        return sorted(
            (way for way in ways if all(map(self.clear, way))), key=self._has_a_later_name
        )

    def choose(self, ways: Sequence[Way], *, is_needed: bool = False) -> list[dict[str, Array]]:
        """The values of the best way, and then of any that fill its gaps.

        Only the best can refuse the table. A lesser one that is faulty is passed over.
        """
        if not (usable := self.usable(ways)):
            self.object_to_unclear(ways, is_needed=is_needed)
        chosen: list[dict[str, Array]] = []
        gaps = np.ones(len(self.table.lines), bool)
        for way in usable:
            if chosen and self._has_a_later_name(way) > self._has_a_later_name(tuple(chosen[0])):
                break
            readings, problems = {}, []
            for label in way:
                try:
                    readings[label] = self._best(label)
                except InputError as error:
                    problems.append(str(error))
            if problems and not chosen:
                self._problems += problems
                break
            is_known = ~np.isnan([reading.values for reading in readings.values()]).all(axis=0)
            if not problems and (gaps & is_known).any():
                chosen.append({label: self.use(reading) for label, reading in readings.items()})
                gaps &= np.isnan(list(chosen[-1].values())).any(axis=0)
            if not gaps.any():
                break
        return chosen

    def check(self) -> None:
        """Raise InputError if anything has been objected to."""
        if self._problems:
            raise InputError("\n".join(dict.fromkeys([*self._problems, *self.hints])))

    def description(self) -> dict[str, str]:
        """The format, and the columns used and not used."""
        used, unused = sorted(reading.column for reading in self.used.values()), self.unused()
        return {
            "format": self.table.format,
            "columns": "; ".join(
                f"{meaning.quantity.label} in {meaning.unit} from {heading!r}"
                for _, heading, meaning in used
            ),
        } | ({"not used": ", ".join(map(repr, unused))} if unused else {})
