"""How each headline quantity responds to the swept parameters, in sentences, and how surely."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from primeq_analysis.catalogue import Catalogue
from primeq_analysis.report.export import interval_text, margin_text, number_text, percent_text
from primeq_analysis.report.finding import Finding, listed, sentence
from primeq_analysis.report.naming import named
from primeq_analysis.tables.answers import PER_HOUR, VERIFIED, label_and_unit
from primeq_analysis.tables.groups import grouped_rows
from primeq_analysis.tables.standing import causes_in
from primeq_analysis.vocabulary import Vocabulary, value_text

_LEAST_FOR_A_CORRELATION = 8
_SHARES_NAMED, _LEAST_SHARE = 3, 0.05  # of the variance
_WITHIN_ITS_ERROR = "changes by less than its error"
ON_ERRORS = (
    "A ± on a drag, wind or rain holds only the errors that were measured; primeq verify measures "
    "them all."
)
_HARDLY, _WELL_KNOWN = 0.01, 0.05  # a relative change, and the error that leaves it small

Line = list[Any]  # rows of the table of answers that differ in one parameter, in its order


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
        return _WITHIN_ITS_ERROR
    return "rises" if change > 0 else "falls"


class _Response:
    """How one quantity responds to one parameter.

    `text` says it all, and `clause` the direction alone, as in `rises with the wind speed`, if one
    can be told. `strength` ranks the parameters: the typical change along a line, or a sample's.
    """

    def __init__(
        self, rows: pd.DataFrame, parameter: str, others: list[str], catalogue: Catalogue
    ) -> None:
        self._rows, self._parameter = rows.sort_values(parameter), parameter
        self._label, self._unit = label_and_unit(rows.quantity.iloc[0], catalogue)
        self._vocabulary = Vocabulary(catalogue.units)
        self._words = f"the {self._vocabulary.words(parameter)}"
        values = rows[parameter]
        self._is_ordered = pd.api.types.is_any_real_numeric_dtype(values) and values.notna().all()
        if lines := [each for each in grouped_rows(self._rows, others) if len(each[1]) > 1]:
            self.text, self.clause, self.strength = self._of_lines(lines)
        elif self._is_ordered and len(rows) >= _LEAST_FOR_A_CORRELATION and np.ptp(rows.value) > 0:
            self.text, self.clause, self.strength = self._of_a_sample()
        else:
            along = self._along(list(self._rows.itertuples()))
            self.text = f"{along}; other parameters change along with it."
            self.clause, self.strength = "", 0.0

    def _value(self, row: Any) -> str:
        return with_error(row, self._unit)

    def _at(self, row: Any) -> str:
        key = {self._parameter: getattr(row, self._parameter)}
        return self._vocabulary.group(key) or f"{self._words} unset"

    def _along(self, line: Line) -> str:
        lowest, highest = (pick(line, key=lambda row: row.value) for pick in (min, max))
        if not self._is_ordered:
            if _verb(lowest, highest) != "rises":
                lowest, highest = line[0], line[-1]
            ends = [f"{self._value(row)} with {self._at(row)}" for row in (lowest, highest)]
            return f"{self._label} is {ends[0]}, and {ends[1]}"
        first, last = line[0], line[-1]
        start, end = (getattr(row, self._parameter) for row in (first, last))
        span = f"from {value_text(start)} to {self._vocabulary.amount(self._parameter, end)}"
        change = f"{_verb(first, last)}, from {self._value(first)} to {self._value(last)}"
        text = f"as {self._words} goes {span}, {self._label} {change}"
        for kind, row, verb in (("peak", highest, "rises"), ("dip", lowest, "falls")):
            if _verb(first, row) == _verb(last, row) == verb:
                text += f", with a {kind} of {self._value(row)} at {self._at(row)}"
        return text

    def _of_lines(self, lines: list[tuple[dict[str, Any], Line]]) -> tuple[str, str, float]:
        """The best measured stands for them all; of several, the most typical and strongest."""
        verbs = [_verb(line[0], line[-1]) for _, line in lines]
        spreads = [np.ptp([row.value for row in line]) for _, line in lines]
        verified = [sum(row.error_from == VERIFIED for row in line) for _, line in lines]
        counts, strength = Counter(verbs), float(np.mean(spreads))
        best = max(range(len(lines)), key=lambda i: (verified[i], counts[verbs[i]], spreads[i]))
        (key, line), verb = lines[best], verbs[best]
        where = self._vocabulary.group(key)
        text = self._along(line) + (f" (with {where})." if where else ".")
        if not self._is_ordered:
            return text, "", strength
        if counts[verb] < len(lines):
            share = f"{counts[verb]:,} of {len(lines):,}"
            text += f" It {verb} at {share} settings of the other parameters."
        if counts["rises"] and counts["falls"]:
            return text, f"may rise or fall with {self._words}", strength
        ((verb, count),) = counts.most_common(1)
        share = f" at {count:,} of {len(lines):,} settings" * (count < len(lines))
        verb = "shows no clear change" if verb == _WITHIN_ITS_ERROR else verb
        return text, f"{verb} with {self._words}{share}", strength

    def _of_a_sample(self) -> tuple[str, str, float]:
        rows = self._rows
        rho, p_value = stats.spearmanr(rows[self._parameter], rows.value)
        tends = f"tends to {'rise' if rho > 0 else 'fall'}"
        clause = f"{tends if p_value < 0.01 else 'has no clear trend'} with {self._words}"
        # Fisher's transformation, with the variance of Bonett and Wright (2000).
        margin = 1.96 * math.sqrt((1 + rho**2 / 2) / (len(rows) - 3))
        centre = math.atanh(np.clip(rho, -1 + 1e-12, 1 - 1e-12))
        limits = [math.tanh(centre + each) for each in (-margin, margin)]
        shown = interval_text(float(rho), *limits) if abs(rho) < 0.999 else f"{rho:.2f}"
        evidence = f"the rank correlation over {len(rows):,} set-ups is {shown}"
        label = self._label + " by the hour" * rows.quantity.iloc[0].endswith(PER_HOUR)
        return f"{label} {clause}: {evidence}.", clause, float(np.ptp(rows.value) * abs(rho))


def _responses_of(rows: pd.DataFrame, names: list[str], catalogue: Catalogue) -> list[_Response]:
    """Those of one quantity, the strongest first."""
    varied = [name for name in names if rows[name].nunique(dropna=False) > 1]
    found = [_Response(rows, name, [n for n in names if n != name], catalogue) for name in varied]
    return sorted(found, key=lambda response: -response.strength)


def responses(answers: pd.DataFrame, names: list[str], catalogue: Catalogue) -> Iterator[Finding]:
    """One for each quantity in the table of answers, and each of the parameters `names`."""
    for quantity, rows in answers.groupby("quantity", sort=False):
        for response in _responses_of(rows, names, catalogue):
            yield Finding("", sentence(response.text), causes_in(rows.cautions), str(quantity))


def _of_shares(rows: pd.DataFrame, shares: pd.DataFrame, catalogue: Catalogue) -> str:
    """From a quantity's Sobol indices, the greatest first."""
    label, unit = label_and_unit(rows.quantity.iloc[0], catalogue)
    words, parts = Vocabulary(catalogue.units).words, []
    greatest: list[Any] = list(shares[shares.total > _LEAST_SHARE].head(_SHARES_NAMED).itertuples())
    for row in greatest:
        share = margin_text(100 * row.total, max(100 * row.total_margin, 1.0))
        parts.append(f"the {words(row.parameter)} ({share}%)")
    span = f"{number_text(rows.value.min())} to {number_text(rows.value.max())} {unit}".rstrip()
    sources = listed(parts) + ", each with its interactions" * (len(parts) > 1)
    return f"{label} ranges from {span}. Its variance comes from {sources}."


def headline_findings(
    answers: pd.DataFrame, names: list[str], shares: pd.DataFrame, catalogue: Catalogue
) -> Iterator[Finding]:
    """One for each quantity: its Sobol indices in `shares`, or else its strongest response."""
    for quantity, rows in answers.groupby("quantity", sort=False):
        own = shares[shares.quantity == quantity].dropna(subset="total")
        if (own.total > _LEAST_SHARE).any():
            text = _of_shares(rows, own, catalogue)
        elif found := _responses_of(rows, names, catalogue):
            text = found[0].text
            if clauses := [each.clause for each in found[1:_SHARES_NAMED] if each.clause]:
                text += f" It {listed(clauses)}."
        else:
            row, (label, unit) = next(rows.itertuples()), label_and_unit(str(quantity), catalogue)
            where = Vocabulary(catalogue.units).group({name: getattr(row, name) for name in names})
            text = f"{label} is {with_error(row, unit)}" + (f" with {where}." if where else ".")
        yield Finding("", sentence(text), causes_in(rows.cautions), str(quantity))


def snow_findings(runs: pd.DataFrame, swept: list[str]) -> Iterator[Finding]:
    """Why some of the finished runs have no snow line."""
    table = runs.reindex(columns=["snow_share", "snow_line_m"])
    lacks = table.snow_line_m.isna() & (runs.get("nh_over_u") != 0)
    for rows, phase, line in (
        (runs[lacks & (table.snow_share < 0.5)], "rain", "above the summit"),
        (runs[lacks & (table.snow_share >= 0.5)], "snow", "at or below the foot"),
    ):
        if len(rows):
            which = named(rows, runs, swept, examples=False)
            text = f"In {which}, {phase} prevails on the whole windward slope: the snow line is "
            yield Finding("", f"{text}{line}.", causes_in(rows.cautions), "snow_line_m")


def about_errors(answers: pd.DataFrame) -> str:
    """What the errors in the findings hold, and what they do not."""
    sources = answers.error_from[answers.value != 0]
    said = []
    if (sources == VERIFIED).any():
        said.append(
            "Where a set-up was verified, its ± joins the errors from the grid, step, domain, lid, "
            "duration and seed, unless the margin of its mean is larger."
        )
    if partial := sorted({s for each in sources for s in each.split(" and ")} - {VERIFIED, ""}):
        opening = "Any other ±" if said else "Each ±"
        said.append(f"{opening} holds no more than the error from the {' and the '.join(partial)}.")
    if "unsteadiness" in partial:
        said.append(
            "The unsteadiness is the 95% margin of a time mean, from the slow swings of its series."
        )
    if (answers.is_lower_bound & (answers.error > 0)).any():
        said.append("One that reads “or more” lacks an error that is likely to matter.")
    if (sources == "").any():
        said.append("A value with no ± has an error that nothing has measured.")
    if (sources != VERIFIED).any():
        said.append("The command primeq verify measures the whole error of a run.")
    return " ".join(said)
