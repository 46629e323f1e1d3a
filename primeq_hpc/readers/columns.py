"""Choosing the columns of a table to use, and taking their values into the model's units."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain, filterfalse
from typing import Any, NamedTuple

import numpy as np

from primeq_hpc.arrays import Array, Mask
from primeq_hpc.errors import InputError
from primeq_hpc.physics.inputfile import InputFile
from primeq_hpc.readers import units
from primeq_hpc.readers.headings import Meaning, Vocabulary, Way
from primeq_hpc.readers.missing import declared_marks, is_mark
from primeq_hpc.readers.table import Table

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
    """A column with its values, NaN where missing, and what was repaired."""

    position: int
    heading: str
    meaning: Meaning
    values: Array
    notes: list[str]

    def written_as(self, marks: Sequence[float]) -> Mask:
        """Whether each value was one of the marks, though the change of units has rounded it."""
        return np.isin(((self.values - self.meaning.offset) / self.meaning.factor).round(6), marks)


class Columns:
    """Gathers all that is wrong with the columns asked for, to refuse it in one message."""

    def __init__(self, table: Table, vocabulary: Vocabulary) -> None:
        self.table, self.notes, self._vocabulary = table, list(table.notes), vocabulary
        self.used: dict[str, Reading] = {}
        self.advice: dict[str, str] = {}  # how to head a quantity, where not by its own name
        self.doubts: list[str] = []  # of the numbers that are used; each is a note too
        self.hints: list[str] = []  # what else to mend, if the table is refused anyway
        self.are_compared = np.ones(len(table.lines), bool)  # the rows that can raise a doubt
        self.problems: list[str] = []  # the lines of the refusal
        self._named: defaultdict[str, list[Column]] = defaultdict(list)
        for position, heading in enumerate(table.headings):
            if meaning := vocabulary.meaning_of(heading):
                self._named[meaning.label].append(Column(position, heading, meaning))
        clear = [column.position for label in self._named for column in self.clear(label)]
        self._mark = table.decimal_mark(clear)
        self._declared = declared_marks(table.preamble)

    def require(self, what: str) -> None:
        """Refuse a table whose headings do not name `what` its kind of input needs."""
        if not self._vocabulary.suffices(headings := self.table.headings):
            found = ", ".join(map(repr, headings[:30]))
            raise InputError(f"{self.table.source} needs {what}, and has only {found}")

    def named(self, label: str) -> list[Column]:
        """The columns whose headings name this quantity, with a clear unit or not."""
        return self._named.get(label, [])

    def clear(self, label: str) -> list[Column]:
        """The quantity's columns that have a unit, the best first."""
        columns = [column for column in self.named(label) if column.meaning.unit]
        return sorted(columns, key=lambda c: (c.meaning.is_later_name, c.meaning.preference))

    def _written(self, column: Column) -> Array:
        cells = self.table.columns[column.position]
        if column.meaning.label == "wind direction" and not isinstance(cells, np.ndarray):
            cells = [_COMPASS.get(cell.strip().lower(), cell) for cell in cells]
        return self.table.with_columns({column.heading: cells}).numbers(0, self._mark)

    def read(self, column: Column) -> Reading:
        """Raises InputError for text, or a number that cannot be true."""
        table, (_, heading, meaning), written = self.table, column, self._written(column)
        with np.errstate(over="ignore"):
            values = meaning.factor * written + meaning.offset
        its_units, least, greatest, leeway = meaning.scale
        is_plausible = (least <= values) & (values <= greatest)
        is_missing = is_mark(written, is_plausible, is_length=its_units in _LENGTHS)
        values[is_missing | np.isin(written, self._declared)] = np.nan
        is_humidity = meaning.label == "relative humidity"
        most = _HUMIDITY_OVER_ICE if is_humidity else greatest + leeway
        if (wrong := (values < least - leeway) | (values > most)).any():
            raise InputError(
                f"{table.place(wrong)}: {written[wrong][0]:g} in column {heading!r} cannot be the "
                f"{meaning.label}; check the unit, or leave the cell blank if it has no value"
            )
        notes = []
        if (strays := (values < least) | (values > greatest)).any():
            notes.append(
                f"{strays.sum():,} of the values in {heading!r} are just out of range and are "
                f"moved to its edge, the first {written[strays][0]:g} in {table.row_name(strays)}"
            )
            values[strays] = np.clip(values[strays], least, 1.0 if is_humidity else greatest)
        return Reading(*column, values, notes)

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
        self.used[reading.meaning.label] = reading
        self.notes += reading.notes
        return reading.values

    def readable(self, label: str) -> Iterator[Reading]:
        """Every column of a quantity that can be read, used or not."""
        for column in self.clear(label):
            with suppress(InputError):
                yield self.read(column)

    def unused(self) -> list[str]:
        """The headings of the columns that the result does not depend on."""
        positions = {reading.position for reading in self.used.values()}
        return [h for i, h in enumerate(self.table.headings) if h and i not in positions]

    def doubt(self, text: str) -> None:
        """Say that a number which is used may be wrong."""
        self.doubts.append(text)
        self.notes.append(text)

    def doubt_if_apart(
        self, what: str, used: list[Reading], other: list[Reading], gap: Array, most: Array | float
    ) -> None:
        """For two sets of columns that give the same thing. `gap` is NaN where it is not known."""
        known = ~np.isnan(gap) & self.are_compared
        if (apart := known & (abs(gap) > most)).sum() > _MOST_APART * known.sum():
            names = (" with ".join(repr(each.heading) for each in way) for way in (used, other))
            self.doubt(
                f"{' and '.join(names)} disagree on the {what} in {apart.sum():,} of the rows, "
                f"from {self.table.row_name(apart)}, and the first is used"
            )

    def _why_unusable(self, label: str, ways: Sequence[Way]) -> str:
        """Empty if the fault lies with another column."""
        if not self.clear(label):
            usual = f"`{label} (UNIT)`, with {self._named[label][0].meaning.scale.choices}"
            return f"has no clear unit; head it {self.advice.get(label, usual)}"
        lacking = [list(filterfalse(self.named, way)) for way in ways if label in way]
        return f"needs a column for the {lacking[0][0]} beside it" if all(lacking) else ""

    def object_to_unclear(self, ways: Sequence[Way], *, is_needed: bool = False) -> None:
        """A heading that only might mean something that we can do without gets a note instead."""
        for label in dict.fromkeys(filter(self.named, chain(*ways))):
            column = min(self._named[label], key=lambda each: each.meaning.is_later_name)
            if not (reason := self._why_unusable(label, ways)):
                continue
            problem = f"{self.table.place()}: column {column.heading!r} {reason}"
            if is_needed or not column.meaning.is_later_name:
                self.problems.append(problem)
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
                self.problems += problems
                break
            is_known = ~np.isnan([reading.values for reading in readings.values()]).all(axis=0)
            if not problems and (gaps & is_known).any():
                chosen.append({label: self.use(reading) for label, reading in readings.items()})
                gaps &= np.isnan(list(chosen[-1].values())).any(axis=0)
            if not gaps.any():
                break
        return chosen

    def check(self) -> None:
        """Raise InputError if there are problems."""
        if self.problems:
            raise InputError("\n".join(dict.fromkeys([*self.problems, *self.hints])))

    def as_file(
        self, name: str, values: dict[str, Array], about: dict[str, str], **fields: Any
    ) -> InputFile:
        """The result, which is described by its format, its columns and `about`."""
        used = (
            f"{each.meaning.label} in {each.meaning.unit} from {each.heading!r}"
            for each in sorted(self.used.values(), key=lambda reading: reading.position)
        )
        description = {"format": self.table.format, "columns": "; ".join(used)}
        if unused := self.unused():
            description["not used"] = ", ".join(map(repr, unused))
        description |= about
        if (latitude := fields["latitude_deg"]) is not None:
            description["latitude"] = f"{latitude:g}°"
        return InputFile.of(name, values, self.notes, description, doubts=self.doubts, **fields)
