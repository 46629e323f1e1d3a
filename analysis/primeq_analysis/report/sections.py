"""The sections of `primeq analyze` and `primeq report`, in order.

To add a table, write the function that makes it under `tables/`, and give it a Section here.
It is then saved as CSV and, unless it has nothing to show, put on the page and printed by
`primeq analyze --full`.
"""

import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from primeq_analysis.errors import AnalysisError
from primeq_analysis.estimators.growth import LAG_TOLERANCE
from primeq_analysis.estimators.sensitivity import INDICES
from primeq_analysis.report import gallery
from primeq_analysis.report.export import percent_text, save_csv
from primeq_analysis.report.layout import Drawn
from primeq_analysis.report.lead import WHOLE_FIELD, comparisons, leading_series, of_main_quantities
from primeq_analysis.sweep import (
    EmptyTableWarning,
    Sweep,
    catalogue_of,
    ensembles_in,
    files_of,
    has_run_files,
    latest_job,
    level_table,
    narrowed,
)
from primeq_analysis.tables import modes
from primeq_analysis.tables.budget import SOURCES
from primeq_analysis.tables.gate import SERIES
from primeq_analysis.tables.groups import MANUFACTURED, finest_runs, is_noisy, physical
from primeq_analysis.tables.patterns import PAIR_COLUMNS
from primeq_analysis.tables.sensitivity import is_sampled, sensitivities
from primeq_analysis.tables.standing import causes_text
from primeq_hpc.formats.cautions import shared_causes
from primeq_hpc.wording import runs_by_id


@dataclass(frozen=True)
class Section:
    """A table, and how it is shown."""

    name: str
    title: str
    table: Callable[[Sweep], pd.DataFrame]
    introduction: str = ""
    # The part that is worth reading, less the columns in `details`. The CSV file has it all.
    select: Callable[[Sweep, pd.DataFrame], pd.DataFrame] = lambda _, table: table
    details: tuple[str, ...] = ()
    # A table that has no value in this column says nothing, and is not shown.
    answer: str = ""
    # Columns that hold objects for `draw`, and so are neither shown nor saved.
    for_figure: tuple[str, ...] = ()
    # False for a table that is too long for a terminal, or that needs the runs' fields.
    in_terminal: bool = True
    draw: Callable[[Sweep, pd.DataFrame], Drawn] | None = None
    # The columns to draw against each swept parameter.
    plotted: tuple[str, ...] = ()

    @property
    def file(self) -> str:
        """Where the whole table is saved."""
        return f"{self.name}.csv"

    def save(self, table: pd.DataFrame, folder: Path) -> None:
        """Write the whole table as CSV."""
        save_csv(table.drop(columns=list(self.for_figure)), folder / self.file)

    def brief(self, sweep: Sweep, table: pd.DataFrame) -> pd.DataFrame:
        """The table for reading, without its details, empty columns and empty groups."""
        table = self.select(sweep, table).drop(columns=[*self.details, *self.for_figure])
        if {"series", "runs", "spinup_s"} <= set(table):  # a table of statistics of series
            table = table[table.runs > 0].drop(columns="spinup_s")
        if self.answer and table[self.answer].isna().all():
            return table.iloc[:0]
        if "in_job" in table and table.in_job.all():
            table = table.drop(columns="in_job")
        return table.loc[:, (table.notna() & table.ne("")).any()]


Tables = Callable[[Section], pd.DataFrame]


def tables_of(sweep: Sweep) -> Tables:
    """Makes each section's table once, however often it is asked for."""

    @cache
    def table_of(section: Section) -> pd.DataFrame:
        with warnings.catch_warnings(action="ignore", category=EmptyTableWarning):
            return section.table(sweep)

    return table_of


def _reported_series(sweep: Sweep) -> list[str]:
    return list(dict.fromkeys([*leading_series(sweep), *SERIES]))


def _with_a_verdict(sweep: Sweep, table: pd.DataFrame) -> pd.DataFrame:
    table = of_main_quantities(sweep, table)
    is_judged = table.kind != ""
    return table[is_judged | (table.note != "")] if is_judged.any() else table


def _with_peaks(sweep: Sweep, table: pd.DataFrame) -> pd.DataFrame:
    """A row without a significant peak shows no period. A calm sweep shows only its peaks."""
    table = table[table.significant | bool(is_noisy(sweep.runs).any())]
    of_a_peak = ("frequency_hz", "period_s", "period_low_s", "period_high_s", "width_hz", "p_value")
    return table.assign(
        **{name: table[name].where(table.significant) for name in of_a_peak},
        significant=table.significant.map({True: "yes", False: "no"}),
    )


def _flat_against_mountain(sweep: Sweep) -> pd.DataFrame:
    """A sweep that kept too little has no such section."""
    try:
        return sweep.flat_against_mountain()
    except AnalysisError:
        return pd.DataFrame(columns=PAIR_COLUMNS)


def _paths(sweep: Sweep) -> pd.DataFrame:
    """The strong convergence of the whole wind field, and of the series of any noisy runs."""
    runs = sweep.runs[(sweep.runs.status == "done") & ~sweep.runs.case.isin(MANUFACTURED)]
    names = leading_series(sweep) if is_noisy(runs).any() else []
    if names:
        runs = runs[is_noisy(runs)]
    if has_run_files(sweep) or files_of(sweep).has_fields:
        with suppress(AnalysisError):  # the runs have kept only their series
            return narrowed(sweep, runs).strong_convergence([WHOLE_FIELD, *names])
    return narrowed(sweep, runs).strong_convergence(names)


def _return_levels(sweep: Sweep) -> pd.DataFrame:
    """Those of the first series and of the rain, in a few noisy set-ups on their finest grids."""
    runs = finest_runs(sweep.runs, sweep.swept)
    runs = gallery.few_groups(runs[is_noisy(runs)], physical(sweep.swept))[0]
    names = list(dict.fromkeys([leading_series(sweep)[0], "rain_rate"]))
    longest = runs.t_end_s.max() if len(runs) else 1.0
    return narrowed(sweep, runs).extremes(names, longest * 2.0 ** np.arange(-4, 3))


def _outcomes(sweep: Sweep, runs: pd.DataFrame) -> pd.DataFrame:
    listed = catalogue_of(sweep).used_for("listed", runs.columns)
    table = runs[["run_id", "status", *sweep.swept, *listed, "in_job"]]
    return table.assign(cautions=[causes_text([text]) for text in runs.cautions])


def _in_percent(sweep: Sweep, table: pd.DataFrame) -> pd.DataFrame:
    changes = {name: [percent_text(each, "+") for each in table[name]] for name in SOURCES}
    return table.assign(**changes, total=[percent_text(each) for each in table.total])


def _in_thousandths(sweep: Sweep, table: pd.DataFrame) -> pd.DataFrame:
    return table.astype(dict.fromkeys(INDICES, float)).round(dict.fromkeys(INDICES, 3))


def _unexpected(sweep: Sweep, _: pd.DataFrame) -> pd.DataFrame:
    """Nobody looks for the statistics of a calm run, and failures are listed on their own."""
    noisy = set(sweep.runs.run_id[is_noisy(sweep.runs) & (sweep.runs.status == "done")])
    reasons = (pair for each in ensembles_in(sweep, SERIES) for pair in each.left_out.items())
    shared = shared_causes(pair for pair in reasons if pair[0] in noisy)
    rows = [(runs_by_id(run_ids), str(first)) for first, run_ids, _ in shared]
    return pd.DataFrame(rows, columns=["runs", "reason for the first"])


def _sensitivities(sweep: Sweep) -> pd.DataFrame:
    """Those of the headline quantities, if the latest job is a sample."""
    job = latest_job(sweep)
    names = catalogue_of(job).used_for("headline", job.runs.columns)
    names = [name for name in names if job.runs[name].nunique() > 1]
    return sensitivities(job.runs, job.swept, names if is_sampled(job.runs, job.swept) else [])


_POOLED = (
    f"It covers up to {modes.MOST_GROUPS} groups across the sweep, and pools up to "
    f"{modes.MOST_RUNS} seeds of each."
)

BUDGET = Section(
    "error_budget",
    "Error budget",
    Sweep.error_budget,
    introduction="The relative change when one thing at a time is improved. The total is the root "
    "of the sum of their squares.",
    select=_in_percent,
)

TARGETS = Section(
    "targets",
    "Target",
    Sweep.targets,
    introduction="The mean over seeds with its 95% margin, and the margin that the job wanted. "
    "With several grids, seeds are listed from coarse to fine.",
)
SENSITIVITY = Section(
    "sensitivity",
    "Sensitivity",
    _sensitivities,
    introduction="The share of each quantity's variance that is due to a parameter: alone "
    "(first_order), and with its interactions (total). Margins are at 95%. held_out_r2 is how "
    "well the fitted surrogate predicts runs that it has not seen.",
    select=_in_thousandths,
    details=("runs",),
    draw=gallery.sensitivity,
)
PATHS = Section(
    "strong_convergence",
    "Convergence of paths",
    _paths,
    introduction="The error is the rms difference of a field or a series from that of the grid "
    "before, with the same noise. Its order is the strong order. Margins are at 95%.",
    select=lambda _, table: table.dropna(subset="error"),
    details=("sequence", "spacing", "steps", "compared_until_s"),
    draw=gallery.paths,
)
CONVERGENCE = Section(
    "convergence",
    "Convergence",
    Sweep.convergence,
    introduction="Each quantity's order over three grids; with noise, that of its mean over the "
    "seeds. gci estimates the relative error on the finest grid.",
    select=_with_a_verdict,
    details=("sequence", "spacing", "steps", "seeds_needed"),
    draw=gallery.convergence,
)
PEAKS = Section(
    "spectral_peaks",
    "Spectral peaks",
    lambda sweep: sweep.spectral_peaks(_reported_series(sweep)),
    introduction="Each row is a test of its own. width_hz is a peak's width at half its height, "
    "and band_share is the variance below 2.5e-3 Hz.",
    select=_with_peaks,
    details=("power_ratio", "background", "variance"),
    draw=gallery.spectra,
)
NON_GAUSSIANITY = Section(
    "non_gaussianity",
    "Non-Gaussianity",
    lambda sweep: sweep.non_gaussianity(_reported_series(sweep)),
    introduction="A small p_value rejects a Gaussian process. Each row is a test of its own, "
    "so one in twenty is under 0.05 by chance. Intervals are at 95%.",
    details=("statistic",),
    answer="skewness",
    draw=gallery.densities,
    plotted=("skewness",),
)
COMPARISONS = Section(
    "comparisons",
    "Effects of the parameters",
    comparisons,
    introduction="Each value of a parameter less its lowest, the reference, seed by seed on the "
    "finest grid. Margins are at 95%, and p_value is corrected for that parameter's rows.",
    select=lambda _, table: table[table.difference.abs() > 0],
    details=("seeds_needed",),
)

SECTIONS = [
    TARGETS,
    BUDGET,
    SENSITIVITY,
    PATHS,
    CONVERGENCE,
    PEAKS,
    NON_GAUSSIANITY,
    Section(
        "moments",
        "Moments",
        Sweep.moments,
        introduction="Those of each series after its spin-up, with 95% intervals.",
        answer="std",
        plotted=("std",),
    ),
    Section(
        "extremes",
        "Return levels",
        _return_levels,
        introduction="A period that is longer than all the seeds together is an extrapolation.",
        select=lambda _, table: table.dropna(subset="level"),
        in_terminal=False,
        draw=gallery.return_levels,
    ),
    COMPARISONS,
    Section(
        "patterns",
        "Patterns",
        Sweep.patterns,
        introduction="Waves near the ground, from noise_west_m to noise_east_m. eofs is the number "
        "of EOFs that hold 90% of the variance. "
        "Any margins are at 95%.",
        answer="eofs",
        in_terminal=False,
        plotted=("phase_speed_ms", "eofs"),
    ),
    Section(
        "flat_against_mountain",
        "Patterns over the mountain and over flat ground",
        _flat_against_mountain,
        introduction="The measures of the patterns, compared seed by seed. p_value is corrected "
        "for the size of the table.",
        answer="difference",
        in_terminal=False,
    ),
    Section(
        "optimal_growth",
        "Optimal growth",
        lambda sweep: level_table(sweep, modes.growth_rows, modes.GROWTH_COLUMNS),
        introduction=f"A linear inverse model of up to {modes.EOFS} leading EOFs of one level. "
        "growth is the greatest factor on the squared norm, with its 95% interval, and is 1 where "
        "held-out data bear out none. Distrust a fit whose lag_change is over "
        f"{LAG_TOLERANCE}. {_POOLED}",
        answer="growth",
        for_figure=(modes.DRAWN,),
        in_terminal=False,
        draw=gallery.optimal_growth,
    ),
    Section(
        "mssa",
        "Oscillating pairs",
        lambda sweep: level_table(sweep, modes.pair_rows, modes.PAIR_COLUMNS),
        introduction="Multichannel singular spectrum analysis (MSSA) of one level, tested against "
        f"red noise. It finds recurrent patterns with periods up to about window_s. {_POOLED}",
        answer="significant",
        for_figure=(modes.DRAWN,),
        in_terminal=False,
        draw=gallery.oscillations,
    ),
    Section(
        "left_out",
        "Left out",
        Sweep.left_out,
        introduction="The noisy runs that the statistics of series do not use.",
        select=_unexpected,
    ),
    Section("runs", "All runs", lambda sweep: sweep.runs, select=_outcomes, in_terminal=False),
]
