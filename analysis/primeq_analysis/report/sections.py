"""The sections of `primeq analyze` and `primeq report`, in order.

To add a table, write the function that makes it under `tables/`, and give it a Section here.
It is then printed, saved as CSV and put on the page.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import pandas as pd

from primeq_analysis.report import gallery
from primeq_analysis.report.gallery import CaptionedFigure
from primeq_analysis.sweep import Sweep, catalogue_of


def _whole(sweep: Sweep, table: pd.DataFrame) -> pd.DataFrame:
    return table


@dataclass(frozen=True)
class Section:
    """A table, and how it is shown."""

    name: str
    title: str
    table: Callable[[Sweep], pd.DataFrame]
    if_empty: str
    introduction: str = ""
    # The part that is worth reading, less the columns in `details`. The CSV file has it all.
    select: Callable[[Sweep, pd.DataFrame], pd.DataFrame] = _whole
    details: tuple[str, ...] = ()
    # False for a table that is too long for a terminal, or that needs the runs' fields.
    in_terminal: bool = True
    # Lines to print in place of the table.
    summarise: Callable[[pd.DataFrame], Iterator[str]] | None = None
    draw: Callable[[Sweep, pd.DataFrame], CaptionedFigure | None] | None = None
    # The columns to draw against each swept parameter.
    plotted: tuple[str, ...] = ()

    @property
    def file(self) -> str:
        """Where the whole table is saved."""
        return f"{self.name}.csv"

    def brief(self, sweep: Sweep, table: pd.DataFrame) -> pd.DataFrame:
        """The table for reading, without its details and its empty columns."""
        table = self.select(sweep, table).drop(columns=list(self.details))
        return table.loc[:, (table.notna() & table.ne("")).any()]


def _with_a_verdict(sweep: Sweep, table: pd.DataFrame) -> pd.DataFrame:
    is_judged = table.kind != ""
    return table[is_judged | (table.note != "")] if is_judged.any() else table


def _with_runs(sweep: Sweep, table: pd.DataFrame) -> pd.DataFrame:
    return table[table.runs > 0]


def _outcomes(sweep: Sweep, runs: pd.DataFrame) -> pd.DataFrame:
    listed = catalogue_of(sweep).used_for("listed", runs.columns)
    return runs[["run_id", "status", *sweep.swept, *listed]]


def _left_out_by_reason(left_out: pd.DataFrame) -> Iterator[str]:
    for reason, runs in left_out.groupby(left_out.reason.str.split(":").str[0]):
        count = "1 run" if len(runs) == 1 else f"{len(runs):,} runs"
        ids = " ".join(runs.run_id[:3]) + (" ..." if len(runs) > 3 else "")
        yield f"left out of the statistics of series ({reason}): {count}: {ids}"


_NO_SERIES = "No run has a noisy series that is long enough."

SECTIONS = [
    Section(
        "convergence",
        "Convergence",
        Sweep.convergence,
        if_empty="No grid or time step is swept.",
        select=_with_a_verdict,
        details=("sequence", "spacing"),
        draw=gallery.convergence,
    ),
    Section(
        "spectral_peaks",
        "Spectral peaks",
        Sweep.spectral_peaks,
        if_empty=_NO_SERIES,
        introduction="Where no peak is significant, the row gives the spectrum's highest point. "
        "band_share is the variance below 2.5e-3 Hz.",
        select=_with_runs,
        details=("spinup_s", "power_ratio", "background", "variance"),
        draw=gallery.spectra,
        plotted=("median_frequency_hz", "band_share"),
    ),
    Section(
        "non_gaussianity",
        "Non-Gaussianity",
        Sweep.non_gaussianity,
        if_empty=_NO_SERIES,
        introduction="A small p_value rejects a Gaussian process. Intervals are at 95%.",
        select=_with_runs,
        details=("spinup_s", "statistic", "excess_kurtosis_low", "excess_kurtosis_high"),
        draw=gallery.densities,
        plotted=("skewness", "excess_kurtosis"),
    ),
    Section(
        "patterns",
        "Patterns",
        Sweep.patterns,
        if_empty="No run has a noisy series that is long enough, with its fields at hand.",
        introduction="Waves near the ground in the noisy region. eofs is the number of EOFs that "
        "hold 90% of the variance. Margins are at 95%.",
        select=_with_runs,
        details=("spinup_s",),
        in_terminal=False,
        plotted=("phase_speed_ms", "eofs"),
    ),
    Section(
        "flat_against_mountain",
        "Mountain less flat ground",
        Sweep.flat_against_mountain,
        if_empty="The sweep has no such pairs of noisy runs.",
        introduction="The measures of the patterns, compared seed by seed.",
        in_terminal=False,
    ),
    Section(
        "left_out",
        "Left out",
        Sweep.left_out,
        if_empty="No run.",
        introduction="The runs that the statistics of series do not use.",
        summarise=_left_out_by_reason,
    ),
    Section(
        "runs",
        "All runs",
        lambda sweep: sweep.runs,
        if_empty="No run.",
        select=_outcomes,
        in_terminal=False,
    ),
]
