"""What a sweep found, in sentences: how each headline quantity responds, and how surely."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from primeq_analysis.catalogue import Catalogue
from primeq_analysis.report.export import number_text, percent_text
from primeq_analysis.tables.answers import VERIFIED, label_and_unit
from primeq_analysis.tables.groups import describe, grouped_rows
from primeq_analysis.tables.standing import causes_in

_LEAST_FOR_A_CORRELATION = 8
_HARDLY, _WELL_KNOWN = 0.01, 0.05  # a relative change, and the error that leaves it small

Line = list[Any]  # rows of the table of answers that differ in one parameter, in its order


class Finding(NamedTuple):
    """A sentence, and the causes for doubt among the runs behind it."""

    text: str
    cautions: list[str]


def with_error(row: Any, unit: str = "") -> str:
    """The value in a row of the table of answers."""
    error = f" ± {percent_text(row.error)}" if row.error > 0 else ""
    if error and row.is_lower_bound:
        error += " or more"
    if row.error >= 1:  # a ± would allow the other sign, which an amount cannot have
        error = " (smaller than its error)"
    return f"{number_text(row.value)} {unit}".rstrip() + error


def _verb(first: Any, last: Any) -> str:
    change = last.value - first.value
    error = math.hypot(*(row.error * row.value for row in (first, last) if row.error > 0))
    if abs(change) <= _HARDLY * abs(first.value) and error <= _WELL_KNOWN * abs(first.value):
        return "hardly changes"
    if abs(change) <= error:
        return "changes by less than its error"
    return "rises" if change > 0 else "falls"


class _Response:
    """How one quantity responds to one parameter."""

    def __init__(self, rows: pd.DataFrame, parameter: str, catalogue: Catalogue) -> None:
        self._rows, self._parameter = rows, parameter
        self._label, self._unit = label_and_unit(rows.quantity.iloc[0], catalogue)
        self._own_unit = catalogue.units.get(parameter, "")
        values = rows[parameter]
        self._is_ordered = pd.api.types.is_any_real_numeric_dtype(values) and values.notna().all()

    def _at(self, row: Any) -> str:
        key = {self._parameter: getattr(row, self._parameter)}
        return describe(key) or f"{self._parameter} unset"

    def _along(self, line: Line) -> str:
        lowest, highest = (pick(line, key=lambda row: row.value) for pick in (min, max))
        if not self._is_ordered:
            if _verb(lowest, highest) != "rises":
                lowest, highest = line[0], line[-1]
            ends = [
                f"{with_error(row, self._unit)} at {self._at(row)}" for row in (lowest, highest)
            ]
            return f"{self._label} is {ends[0]}, and {ends[1]}"
        first, last = line[0], line[-1]
        start, end = (getattr(row, self._parameter) for row in (first, last))
        text = (
            f"as {self._parameter} goes from {start:g} to {f'{end:g} {self._own_unit}'.rstrip()}, "
            f"{self._label} {_verb(first, last)}, from {with_error(first, self._unit)} to "
            f"{with_error(last, self._unit)}"
        )
        for kind, row, verb in (("peak", highest, "rises"), ("dip", lowest, "falls")):
            if _verb(first, row) == _verb(last, row) == verb:
                text += f", with a {kind} of {with_error(row, self._unit)} at {self._at(row)}"
        return text

    def _of_lines(self, lines: list[tuple[dict[str, Any], Line]]) -> str:
        """The best measured stands for them all; of several, the most typical and strongest."""
        verbs = Counter(_verb(line[0], line[-1]) for _, line in lines)

        def rank(line: Line) -> tuple[int, int, float]:
            verified = sum(row.error_from == VERIFIED for row in line)
            spread = float(np.ptp([row.value for row in line]))
            return verified, verbs[_verb(line[0], line[-1])], spread

        key, line = max(lines, key=lambda entry: rank(entry[1]))
        text = (f"with {describe(key)}: " if describe(key) else "") + self._along(line) + "."
        if len(lines) > 1 and self._is_ordered:
            verb = _verb(line[0], line[-1])
            share = f"{verbs[verb]:,} of {len(lines):,}"
            text += f" It {verb} at {share} settings of the other parameters."
        return text

    def _of_a_sample(self) -> str:
        rows = self._rows
        rho, p_value = stats.spearmanr(rows[self._parameter], rows.value)
        tends = (
            f"tends to {'rise' if rho > 0 else 'fall'}" if p_value < 0.01 else "has no clear trend"
        )
        evidence = f"rank correlation {rho:+.2f} over {len(rows):,} set-ups"
        return f"{self._label} {tends} with {self._parameter} ({evidence})."

    def text(self, others: list[str]) -> str:
        """Empty if there is nothing to compare."""
        rows = self._rows.sort_values(self._parameter)
        if rows[self._parameter].nunique(dropna=False) < 2:
            return ""
        if lines := [(key, line) for key, line in grouped_rows(rows, others) if len(line) > 1]:
            return self._of_lines(lines)
        if self._is_ordered and len(rows) >= _LEAST_FOR_A_CORRELATION and np.ptp(rows.value):
            return self._of_a_sample()
        return f"{self._along(list(rows.itertuples()))}; other parameters change along with it."


def _texts(rows: pd.DataFrame, names: list[str], catalogue: Catalogue) -> Iterator[str]:
    if len(rows) == 1:
        (row,) = rows.itertuples()
        label, unit = label_and_unit(str(row.quantity), catalogue)
        where = describe({name: getattr(row, name) for name in names})
        yield f"{label} is {with_error(row, unit)}" + (f" with {where}." if where else ".")
        return
    for parameter in names:
        yield _Response(rows, parameter, catalogue).text([n for n in names if n != parameter])


def responses(answers: pd.DataFrame, names: list[str], catalogue: Catalogue) -> Iterator[Finding]:
    """One for each quantity in the table of answers, and each of the parameters `names`."""
    for _, rows in answers.groupby("quantity", sort=False):
        for text in filter(None, _texts(rows, names, catalogue)):
            is_a_name = "_" in text.partition(" ")[0]
            yield Finding(
                text if is_a_name else text[0].upper() + text[1:], causes_in(rows.cautions)
            )


def about_errors(answers: pd.DataFrame) -> str:
    """What the errors in the findings hold, and what they do not."""
    sources = answers.error_from[answers.value != 0]
    said = []
    if (sources == VERIFIED).any():
        said.append(
            "Where a set-up was verified, its ± joins the errors from the grid, step, domain, lid, "
            "duration and seed."
        )
    if partial := sorted(
        {s for each in sources if each != VERIFIED for s in each.split(" and ") if s}
    ):
        opening = "Any other ±" if said else "Each ±"
        said.append(f"{opening} holds no more than the error from the {' and the '.join(partial)}.")
    if "unsteadiness" in partial:
        said.append(
            "The unsteadiness is how far the series behind a mean swings, or would drift in a run "
            "twice as long."
        )
    if (sources == "").any():
        said.append("A value with no ± has an error that nothing has measured.")
    if (sources != VERIFIED).any():
        said.append("The command `primeq verify` measures the whole error of a run.")
    return " ".join(said)
