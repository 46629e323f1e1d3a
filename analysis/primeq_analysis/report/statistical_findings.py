"""The findings on convergence, spectral peaks, non-Gaussianity and the effects of parameters.

Each is about the leading group, and takes its series by a fixed rule, which docs/analysis.md gives.
Where several series are searched, the p-value allows for their number.
"""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from primeq_analysis.estimators.margins import seeds_to_narrow
from primeq_analysis.report import meanings, sections
from primeq_analysis.report.export import (
    interval_text,
    margin_text,
    number_text,
    p_text,
    percent_text,
)
from primeq_analysis.report.finding import Finding, listed, sentence
from primeq_analysis.report.lead import WHOLE_FIELD, Lead, of_main_quantities
from primeq_analysis.sweep import ensembles_in, narrowed
from primeq_analysis.tables.gate import SERIES, STEADY
from primeq_analysis.tables.groups import GRID, REFINEMENT, rows_with
from primeq_analysis.tables.points import points_of
from primeq_analysis.tables.sequences import REFINED, keeps_its_step, scheme_order
from primeq_analysis.tables.standing import causes_in
from primeq_analysis.vocabulary import HEIGHTS, SECONDS_IN_AN_HOUR, hours_text, value_text
from primeq_hpc.wording import counted

_LEVEL = 0.05
VAGUEST_ORDER = 0.5  # the margin beyond which an order is no finding
_ONLY_NORMS = "a norm is skewed even where the flow is Gaussian; add probes, or use store: all"
_BY_ITSELF = "So the flow varies mostly by itself, or the seeds are too few to tell."
_OF_A_KIND = {
    "oscillatory": "oscillates",
    "diverging": "changes more and more",
    "unchanged": "does not change",
    "within noise": "changes by less than the seeds can show",
}


def order_text(row: Any) -> str:
    """To two decimals, since three grids can show no more."""
    if math.isnan(row.order_margin):
        return f"{row.order:.2f}"
    return f"{row.order:.2f} ± {max(0.01, row.order_margin):.2f}"


def peak_text(peak: Any) -> str:
    """A peak's period in hours, with its 95% interval."""
    periods = peak.period_s, peak.period_low_s, peak.period_high_s
    return interval_text(*(each / SECONDS_IN_AN_HOUR for each in periods))


def _shape(row: Any) -> tuple[float, str, str]:
    """The moment that departs more clearly from a Gaussian's: how clearly, its text and meaning."""
    found = []
    for name in ("skewness", "excess_kurtosis"):
        value, low, high = (getattr(row, name + end) for end in ("", "_low", "_high"))
        text = f"{name.replace('_', ' ')} is {interval_text(value, low, high)}"
        clearness = max(low / (value - low), -high / (high - value))
        found.append((clearness, text, meanings.of_a_shape(name, value)))
    skewness, kurtosis = found
    return kurtosis if kurtosis[0] > 0 > skewness[0] else skewness


class LeadingGroup:
    """Makes each finding from the table behind it. One with nothing to say yields nothing."""

    def __init__(self, lead: Lead, tables: sections.Tables) -> None:
        self._lead, self._series, self._tables = lead, lead.series, tables
        # The tables of convergence tell the grids apart by their cells, whatever was swept.
        self._key = lead.key | {name: getattr(lead.run, name) for name in GRID}
        self._ensembles = ensembles_in(narrowed(lead.job, lead.runs), self._series)

    def _why_untested(self) -> str:
        doubts = (each.doubt for each in self._ensembles)
        return str(next((doubt for doubt in doubts if doubt and doubt != STEADY), ""))

    def _the(self, name: str) -> str:
        return f"the {self._lead.vocabulary.words(name)}"

    def _amount(self, name: str, value: float, margin: float) -> str:
        return f"{margin_text(value, margin)} {self._lead.vocabulary.unit(name)}".rstrip()

    def _rows(self, section: sections.Section) -> pd.DataFrame:
        """Its own in a table of series, in the order of the leading series."""
        rows = rows_with(self._tables(section), self._key)
        rows = rows[rows.series.isin(self._series)]
        return rows.sort_values("series", key=lambda s: s.map(self._series.index), kind="stable")

    def target(self) -> Iterator[Finding]:
        """From `Sweep.targets`."""
        if (table := self._tables(sections.TARGETS)).empty:
            return
        own = rows_with(table, self._lead.key)
        row: Any = next(pd.concat([own, table]).itertuples())
        text = f"The margin that was asked for is met in {(table.outcome == 'met').sum():,} of "
        text += f"{counted(len(table), 'set-up')}."
        if len(own) and math.isfinite(row.value):
            value = self._amount(row.quantity, row.value, row.margin)
            if row.outcome != "met" and row.note:
                value += f", from {row.seeds} seeds ({row.note})"
            text = f"{self._the(row.quantity)} is {value}. {text}"
        yield Finding("Target", sentence(text), causes_in(table.cautions), row.quantity)

    def _of_an_order(self, subject: str, row: Any, grids: pd.DataFrame) -> str:
        coarse, fine = grids.iloc[[0, -1]].itertuples()
        own = scheme_order(coarse, fine, self._lead.run.scheme)
        refined, finer = "the time step is shortened", "a shorter step"
        if len(grids[GRID].drop_duplicates()) > 1:
            refined = f"the grid goes from {coarse.nx} × {coarse.nlev} to {fine.nx} × {fine.nlev}"
            finer = "a finer grid"
            if REFINEMENT in grids:
                last, before = grids[REFINEMENT].iloc[[-1, -2]]
                finer = f"a refinement of {last**2 / before:.3g}"
        if row.order_margin > VAGUEST_ORDER:
            seeds = seeds_to_narrow(row.seeds, row.order_margin, VAGUEST_ORDER)
            return (
                f"As {refined}, {subject} converges, but its order is not known within "
                f"± {VAGUEST_ORDER}; that needs about {seeds:,} seeds."
            )
        meaning = meanings.of_an_order(row, own, finer)
        return f"As {refined}, {subject} converges at order {order_text(row)}. {meaning}"

    def _sequence(self, table: pd.DataFrame, row: Any, column: str) -> pd.DataFrame:
        """The three rows that lead up to one, from coarse to fine."""
        key = {name: each for name, each in self._lead.key.items() if name not in REFINED}
        key |= {"sequence": row.sequence, column: getattr(row, column)}
        return rows_with(table, key).tail(3)

    def convergence(self) -> Iterator[Finding]:
        """That of the whole field; and of a quantity, unless noisy paths have given an order."""
        paths = self._tables(sections.PATHS)
        whole = rows_with(paths, self._key | {"series": WHOLE_FIELD})
        rows = pd.concat([whole, self._rows(sections.PATHS)]).dropna(subset="error")
        if rows.empty:
            yield from self._convergence_of_quantities()
            return
        row: Any = next(rows.itertuples())
        subject = "the whole field of u" if row.series == WHOLE_FIELD else self._the(row.series)
        is_early = False
        if row.order > 0:
            text = self._of_an_order(subject, row, self._sequence(paths, row, "series"))
            if is_early := row.compared_until_s < self._lead.run.t_end_s:
                span = hours_text(row.compared_until_s)
                text += (
                    f" This holds for the first {span}; after that the runs "
                    "diverge, as they do in chaotic flow, and only their statistics can converge."
                )
        else:
            change = self._amount(row.series, row.error, row.margin)
            text = f"The last refinement changes {subject} by {change} (rms)."
            text += f" {sentence(row.note)}." * bool(row.note)
        if is_early or not (row.order > 0 and self._lead.is_noisy):
            text = " ".join([text, *(each.text for each in self._convergence_of_quantities())])
        yield Finding(sections.CONVERGENCE.title, text, causes_in([row.cautions]), row.series)

    def _convergence_of_quantities(self) -> Iterator[Finding]:
        """From the rows of `Sweep.convergence` that matter most."""
        table = of_main_quantities(self._lead.job, self._tables(sections.CONVERGENCE))
        rows = rows_with(table, self._key).drop_duplicates("quantity")
        if (rows := rows[(rows.kind != "") & (rows.kind != "round-off")]).empty:
            return
        row: Any = next(rows.itertuples())
        if (rows.fitted_order > 0).any():
            rows = rows[rows.fitted_order > 0]
            fitted = zip(rows.fitted_order, rows.quantity, strict=True)
            orders = [f"{order:.2f} for {self._the(name)}" for order, name in fitted]
            text = f"Against the exact solution, the fitted order is {listed(orders)}."
        elif row.kind == "monotone":
            grids = self._sequence(table, row, "quantity")
            text = self._of_an_order(self._the(row.quantity), row, grids)
            error = "Its error"
            if keeps_its_step(grids.to_dict("records")):
                error = "The step is not refined, and the error of the grid alone"
            if not row.order_margin > VAGUEST_ORDER:
                text += f" {error} on the finest is at most about {percent_text(row.gci)} (GCI)."
        else:
            verb = _OF_A_KIND.get(row.kind, "has too few values")
            text = f"On refining, {self._the(row.quantity)} {verb}, so it has no order."
        about = rows.quantity.iloc[0]
        yield Finding(sections.CONVERGENCE.title, text, causes_in(rows.cautions), about)

    def peaks(self) -> Iterator[Finding]:
        """From `Sweep.spectral_peaks`. The p-value allows for the number of series searched."""
        topic, rows = sections.PEAKS.title, self._rows(sections.PEAKS)
        stationary = [each.name for each in self._ensembles if each.runs and not each.trend]
        tested = rows[rows.series.isin(stationary)]
        count, cautions = tested.series.nunique(), causes_in(rows.cautions)
        found = tested[tested.significant & (tested.p_value * count < _LEVEL)]
        if len(found):
            peak: Any = next(found.itertuples())
            period, _, limits = peak_text(peak).partition(" ")
            text = (
                f"{sentence(self._the(peak.series))} has a peak at a period of {period} h "
                f"({limits[1:-1]} h, {p_text(peak.p_value * count)})."
            )
            text += f" {meanings.of_a_peak(peak.period_s, self._lead.run)}"
            text += f" {sentence(peak.note)}." * bool(peak.note)
            yield Finding(topic, text, cautions, peak.series)
        elif count:
            first = tested.series.iloc[0]
            several = "either series" if count == 2 else f"any of the {count} series"
            where = self._the(first) if count == 1 else several
            ensemble = next(each for each in self._ensembles if each.name == first)
            searched = 2, (ensemble.samples - 1) / 4  # a peak needs frequencies to rise from
            shortest, longest = (hours_text(samples * ensemble.dt) for samples in searched)
            text = (
                f"No peak stands out of red noise in {where}, at periods from {shortest} to "
                f"{longest}. So the flow has no strong rhythm in that range; a slower one needs "
                "a longer run."
            )
            yield Finding(topic, text, cautions, first)
        elif reason := self._why_untested():
            yield Finding(topic, f"None can be tested ({reason}).", cautions)

    def non_gaussianity(self) -> Iterator[Finding]:
        """From `Sweep.non_gaussianity`: the clearest departure, and the first series with none."""
        topic, rows = sections.NON_GAUSSIANITY.title, self._rows(sections.NON_GAUSSIANITY)
        if has_norms := bool(rows.series.isin(SERIES).any()):
            rows = pd.concat([rows[~rows.series.isin(SERIES)], points_of(self._ensembles)])
        tested: list[Any] = list(rows.dropna(subset="p_value").itertuples())
        if not tested:
            if reason := self._why_untested() or _ONLY_NORMS * has_norms:
                yield Finding(topic, f"It cannot be tested ({reason}).", causes_in(rows.cautions))
            return
        departing = [row for row in tested if row.p_value * len(tested) < _LEVEL]
        gaussian = [row for row in tested if row.p_value >= _LEVEL and _shape(row)[0] <= 0]
        said, names = [], []
        if departing:
            row = max(departing, key=lambda each: _shape(each)[0])
            evidence = f"its {_shape(row)[1]}, with {p_text(row.p_value * len(tested))}"
            meaning = f", so {_shape(row)[2]}" * bool(_shape(row)[0] > 0)
            said.append(f"{self._the(row.series)} is not Gaussian: {evidence}{meaning}.")
            names.append(row.series)
        elif len(tested) > 1:
            said.append(f"none was detected in the {len(tested)} series that could be tested.")
        for row in gaussian[:1] or tested[: not departing]:
            verdict = "cannot be told from a Gaussian" if gaussian else "is inconclusive"
            said.append(f"{self._the(row.series)} {verdict}: its {_shape(row)[1]}.")
            names.append(row.series)
        text = " ".join(map(sentence, said))
        drawn = [name for name in names if name in self._series]
        yield Finding(topic, text, causes_in(rows.cautions), *drawn)

    def _effects(self, parameter: str, subject: str, rows: list[Any]) -> str:
        """The first two that are detected; and if there is no second, the first that is not."""
        clear = [row for row in rows if row.p_value < _LEVEL and abs(row.difference) > row.margin]
        detected, said, parts = clear[:2], [], []
        for number, row in enumerate(detected):
            verb = "raises " if row.difference > 0 else "lowers "
            is_repeated = number and row.difference * detected[0].difference > 0
            change = self._amount(row.quantity, abs(row.difference), row.margin)
            change += f" (from {number_text(row.at_reference)})"
            parts.append(f"{'' if is_repeated else verb}{self._the(row.quantity)} by {change}")
        if parts:
            said.append(f"{sentence(subject)} {', and '.join(parts)}.")
            said.append(max((meanings.of_an_effect(row, parameter) for row in detected), key=len))
        for row in [row for row in rows if not row.p_value < _LEVEL][: len(detected) < 2]:
            effect = "No effect" if detected else f"No effect of {subject}"
            change = f"difference {self._amount(row.quantity, row.difference, row.margin)}"
            said.append(f"{effect} on {self._the(row.quantity)} was detected ({change}).")
            if not detected and parameter == "sigma" and row.quantity.endswith(".std"):
                said.append(_BY_ITSELF)
        return " ".join(filter(None, said))

    def effects(self) -> Iterator[Finding]:
        """From the table of comparisons: one for each parameter."""
        table = rows_with(self._tables(sections.COMPARISONS), self._lead.key)
        # That flat ground has no drag is no finding.
        is_of_flat_ground = table.parameter.isin(HEIGHTS) & table.reference.eq(0)
        table = table[(table.margin > 0) & ~(is_of_flat_ground & table.quantity.eq("drag.mean"))]
        for name, rows in table.groupby("parameter", sort=False):
            parameter, first = str(name), rows.iloc[0]
            subject, topic = "the mountain", "Flat against mountain"
            if parameter not in HEIGHTS or first.reference != 0:
                amount = self._lead.vocabulary.amount(parameter, first[parameter])
                subject = f"going from {value_text(first.reference)} to {amount}"
                topic = sentence(self._lead.vocabulary.words(parameter))
            about = pd.concat([rows[rows.p_value < _LEVEL], rows]).quantity.iloc[0]
            text = self._effects(parameter, subject, list(rows.itertuples()))
            yield Finding(topic, text, causes_in(rows.cautions), about, parameter)
