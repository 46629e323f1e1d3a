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
    """How one quantity responds to one parameter."""

    def __init__(
        self, rows: pd.DataFrame, parameter: str, others: list[str], catalogue: Catalogue
    ) -> None:
        self._rows, self._parameter = rows.sort_values(parameter), parameter
        self._lines = [each for each in grouped_rows(self._rows, others) if len(each[1]) > 1]
        self._label, self._unit = label_and_unit(rows.quantity.iloc[0], catalogue)
        self._vocabulary = Vocabulary(catalogue.units)
        self._words = f"the {self._vocabulary.words(parameter)}"
        values = rows[parameter]
        self._is_ordered = pd.api.types.is_any_real_numeric_dtype(values) and values.notna().all()

    def _at(self, row: Any) -> str:
        key = {self._parameter: getattr(row, self._parameter)}
        return self._vocabulary.group(key) or f"{self._words} unset"

    def _along(self, line: Line) -> str:
        lowest, highest = (pick(line, key=lambda row: row.value) for pick in (min, max))
        if not self._is_ordered:
            if _verb(lowest, highest) != "rises":
                lowest, highest = line[0], line[-1]
            ends = [
                f"{with_error(row, self._unit)} with {self._at(row)}" for row in (lowest, highest)
            ]
            return f"{self._label} is {ends[0]}, and {ends[1]}"
        first, last = line[0], line[-1]
        start, end = (getattr(row, self._parameter) for row in (first, last))
        text = (
            f"as {self._words} goes from {value_text(start)} to "
            f"{self._vocabulary.amount(self._parameter, end)}, "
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
        where, verb = self._vocabulary.group(key), _verb(line[0], line[-1])
        text = self._along(line) + (f" (with {where})." if where else ".")
        if self._is_ordered and verbs[verb] < len(lines):
            share = f"{verbs[verb]:,} of {len(lines):,}"
            text += f" It {verb} at {share} settings of the other parameters."
        return text

    def _rank_correlation(self) -> tuple[float, str]:
        rho, p_value = stats.spearmanr(self._rows[self._parameter], self._rows.value)
        verb = f"tends to {'rise' if rho > 0 else 'fall'}"
        return float(rho), verb if p_value < 0.01 else "has no clear trend"

    def _of_a_sample(self) -> str:
        (rho, tends), count = self._rank_correlation(), len(self._rows)
        # Fisher's transformation, with the variance of Bonett and Wright (2000).
        margin = 1.96 * math.sqrt((1 + rho**2 / 2) / (count - 3))
        centre = math.atanh(np.clip(rho, -1 + 1e-12, 1 - 1e-12))
        limits = [math.tanh(centre + each) for each in (-margin, margin)]
        shown = interval_text(rho, *limits) if abs(rho) < 0.999 else f"{rho:.2f}"
        evidence = f"the rank correlation over {count:,} set-ups is {shown}"
        label = self._label + " by the hour" * self._rows.quantity.iloc[0].endswith(PER_HOUR)
        return f"{label} {tends} with {self._words}: {evidence}."

    @property
    def _is_a_sample(self) -> bool:
        is_enough = len(self._rows) >= _LEAST_FOR_A_CORRELATION and np.ptp(self._rows.value) > 0
        return bool(self._is_ordered and is_enough and not self._lines)

    @property
    def text(self) -> str:
        """The whole of it."""
        if self._lines:
            return self._of_lines(self._lines)
        if self._is_a_sample:
            return self._of_a_sample()
        along = self._along(list(self._rows.itertuples()))
        return f"{along}; other parameters change along with it."

    @property
    def strength(self) -> float:
        """For ranking the parameters: the typical change along a line, or a sample's."""
        if self._lines:
            return float(np.mean([np.ptp([row.value for row in line]) for _, line in self._lines]))
        spread = float(np.ptp(self._rows.value))
        return spread * abs(self._rank_correlation()[0]) if self._is_a_sample else 0.0

    @property
    def clause(self) -> str:
        """The direction alone, as in `rises with the wind speed`; empty if none can be told."""
        if self._is_a_sample:
            return f"{self._rank_correlation()[1]} with {self._words}"
        if not (self._lines and self._is_ordered):
            return ""
        verbs = Counter(_verb(line[0], line[-1]) for _, line in self._lines)
        if verbs["rises"] and verbs["falls"]:
            return f"may rise or fall with {self._words}"
        ((verb, count),) = verbs.most_common(1)
        share = f" at {count:,} of {len(self._lines):,} settings" * (count < len(self._lines))
        verb = "shows no clear change" if verb == _WITHIN_ITS_ERROR else verb
        return f"{verb} with {self._words}{share}"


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


def _of_one_set_up(row: Any, names: list[str], catalogue: Catalogue) -> str:
    label, unit = label_and_unit(row.quantity, catalogue)
    where = Vocabulary(catalogue.units).group({name: getattr(row, name) for name in names})
    return f"{label} is {with_error(row, unit)}" + (f" with {where}." if where else ".")


def _of_shares(rows: pd.DataFrame, shares: pd.DataFrame, catalogue: Catalogue) -> str:
    """From a quantity's Sobol indices, the greatest first."""
    label, unit = label_and_unit(rows.quantity.iloc[0], catalogue)
    words, parts = Vocabulary(catalogue.units).words, []
    greatest: list[Any] = list(shares[shares.total > _LEAST_SHARE].head(_SHARES_NAMED).itertuples())
    for row in greatest:
        share = margin_text(100 * row.total, max(100 * row.total_margin, 1.0))
        parts.append(f"the {words(row.parameter)} ({share}%)")
    span = f"{number_text(rows.value.min())} to {number_text(rows.value.max())} {unit}".rstrip()
    return f"{label} ranges from {span}. Its variance comes from {listed(parts)}" + (
        ", each with its interactions." if len(parts) > 1 else "."
    )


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
            text = _of_one_set_up(next(rows.itertuples()), names, catalogue)
        yield Finding("", sentence(text), causes_in(rows.cautions), str(quantity))


def snow_findings(runs: pd.DataFrame, swept: list[str]) -> Iterator[Finding]:
    """Why some of the finished runs have no snow line."""
    table = runs.reindex(columns=["snow_share", "snow_line_m"])
    lacking = runs[
        table.snow_line_m.isna() & table.snow_share.notna() & (runs.get("nh_over_u") != 0)
    ]
    is_snow = table.snow_share[lacking.index] >= 0.5
    for rows, phase, line in (
        (lacking[~is_snow], "rain", "above the summit"),
        (lacking[is_snow], "snow", "at or below the foot"),
    ):
        if len(rows):
            which = named(rows, runs, swept, examples=False)
            text = (
                f"In {which}, {phase} prevails on the whole windward slope: "
                f"the snow line is {line}."
            )
            yield Finding("", text, causes_in(rows.cautions), "snow_line_m")


def about_errors(answers: pd.DataFrame) -> str:
    """What the errors in the findings hold, and what they do not."""
    sources = answers.error_from[answers.value != 0]
    said = []
    if (sources == VERIFIED).any():
        said.append(
            "Where a set-up was verified, its ± joins the errors from the grid, step, domain, lid, "
            "duration and seed, unless the margin of its mean is larger."
        )
    if partial := sorted(
        {s for each in sources if each != VERIFIED for s in each.split(" and ") if s}
    ):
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
