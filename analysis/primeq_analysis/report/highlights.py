"""The picture on which the report opens, and the figures that show its findings."""

import json
import warnings
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from primeq_analysis import figures
from primeq_analysis.figures.labels import vocabulary_of
from primeq_analysis.figures.lines import MAX_LINES
from primeq_analysis.figures.regimes import OVERTURNING, drag_in_time, drag_ratios
from primeq_analysis.report import sections
from primeq_analysis.report.examples import drawn_from, section_of, title_of
from primeq_analysis.report.finding import CONVERGENCE, NON_GAUSSIANITY, PEAKS, Finding
from primeq_analysis.report.gallery import (
    POOLED,
    few_groups,
    finest_groups,
    with_a_wave,
)
from primeq_analysis.report.layout import CaptionedFigure, Panel, lay_out, with_bars_explained
from primeq_analysis.report.lead import Lead
from primeq_analysis.report.opening import Opening
from primeq_analysis.report.storms import peak_time, storm_panels
from primeq_analysis.sweep import narrowed
from primeq_analysis.tables.groups import (
    MANUFACTURED,
    finest_runs,
    has_storm,
    keys_of,
    physical,
)
from primeq_analysis.vocabulary import hours_text

_PICTURE_INCHES = (5.6, 2.9)


def flow_panel(run: xr.Dataset, ax: Axes) -> Axes:
    """The upward wind around the mountain, with any probes that are in view."""
    section_of(run, "w")(ax=ax).set_title("")
    # Those of a transect count along its own distance, which the run does not keep.
    probes = {} if run.attrs.get("terrain_file") else json.loads(run.attrs.get("probes", "{}"))
    for probe in probes.values():
        x = run.length_m / 2 + probe["x_m"]
        z = np.interp(x, run.x, run.terrain) + probe["height_m"]
        ax.plot(x / 1e3, z / 1e3, "*", color="gold", markeredgecolor="k", markersize=11, zorder=5)
    return ax


def _in_view(ax: Axes) -> int:
    (west, east), (_, top) = ax.get_xlim(), ax.get_ylim()
    places = (np.ravel(line.get_xydata()) for line in ax.lines)
    return sum(bool(west <= x <= east and z <= top) for x, z in places)


def flow_picture(opening: Opening) -> list[CaptionedFigure | str]:
    """That of the leading run, if it has fields; or why it cannot be drawn."""
    if not opening.lead:
        return []
    job, row = opening.job, opening.lead.run

    def draw(run: xr.Dataset) -> list[CaptionedFigure]:
        if "time" not in run.dims or run.case in MANUFACTURED:
            return []
        drawn = lay_out("flow", "", [partial(flow_panel, run)], inches=_PICTURE_INCHES)
        vocabulary, ax = vocabulary_of(job.runs), drawn.figure.axes[0]
        where = vocabulary.group({name: getattr(row, name) for name in physical(job.swept)})
        time = run.t_end_s if (peak := peak_time(run)) is None else peak
        caption = f"The flow after {hours_text(time)}" + f", with {where}" * bool(where)
        stars = ("", " The star is a probe.", " The stars are probes.")[min(2, _in_view(ax))]
        return [drawn._replace(caption=f"{caption}.{stars}")]

    return drawn_from(job, row, draw)


def _convergence(opening: Opening, finding: Finding) -> tuple[Panel, str]:
    table, column = opening.tables(sections.PATHS).dropna(subset="error"), "series"
    caption = "The rms change from the grid before, with the same noise."
    if finding.about not in set(table.series):
        table, column = opening.tables(sections.CONVERGENCE), "quantity"
        caption = "Convergence as the grid or the step is refined."
    table = table[(table[column] == finding.about) & table.spacing.notna()]
    table, said = few_groups(table, keys_of(table))
    return partial(figures.convergence, table), caption + said


def _spectra(opening: Opening, finding: Finding) -> tuple[Panel, str]:
    peaks = opening.tables(sections.PEAKS)
    part, said = finest_groups(opening.job, peaks[peaks.series == finding.about])
    caption = "Spectra with their 95% bands." + said
    return partial(figures.spectra, part.spectra(finding.about)), caption


def _densities(opening: Opening, finding: Finding) -> tuple[Panel, str]:
    assert opening.lead
    names = list(filter(None, [finding.about, finding.beside]))
    table = narrowed(opening.job, opening.lead.runs).densities(names)
    where = vocabulary_of(table).group(opening.lead.key)
    caption = "Probability densities beside the Gaussian" + f", with {where}" * bool(where) + "."
    return partial(figures.densities, table), caption + POOLED * (len(opening.lead.runs) > 1)


def _effect(opening: Opening, finding: Finding) -> tuple[Panel, str]:
    job, quantity, parameter = opening.job, finding.about, finding.beside
    by = [name for name in physical(job.swept) if name != parameter]
    runs, said = few_groups(finest_runs(job.runs, job.swept), by)
    with warnings.catch_warnings(action="ignore"):  # the table's notes say what a run lacks
        table = narrowed(job, runs).quantities(quantity)
    words = vocabulary_of(table).words
    caption = f"The {words(quantity)} against the {words(parameter)}.{said}"
    return partial(figures.against, table, quantity, parameter, by), caption


_Drawing = Callable[[Opening, Finding], tuple[Panel, str]]
_OF_A_TOPIC: dict[str, tuple[str, _Drawing]] = {
    CONVERGENCE: ("convergence", _convergence),
    PEAKS: ("spectra", _spectra),
    NON_GAUSSIANITY: ("densities", _densities),
}


def panels_of_findings(opening: Opening) -> Iterator[tuple[str, Panel, str]]:
    """The name, the panel and the caption of each finding that has a figure."""
    for finding in opening.findings:
        if finding.topic in _OF_A_TOPIC and finding.about:
            name, draw = _OF_A_TOPIC[finding.topic]
            yield name, *draw(opening, finding)
        elif finding.beside in opening.job.swept:
            yield f"effect-{finding.beside}", *_effect(opening, finding)


def _drag_ratios(opening: Opening, runs: pd.DataFrame) -> CaptionedFigure:
    names = physical(opening.job.swept)
    errors = opening.answers[opening.answers.quantity == "drag_mean_n_per_m"]
    if names:
        error = runs[names].merge(errors, how="left", on=names).error.to_numpy()
    else:
        error = errors.error.max()
    panel = partial(drag_ratios, runs.assign(error=error), names)
    caption = "The mean drag over that of linear theory without rotation. A dot is a set-up."
    drawn = lay_out("drag-ratio", caption + OVERTURNING, [panel])
    return with_bars_explained(drawn, "the errors that were measured")


def _of_a_calm_sweep(opening: Opening, lead: Lead) -> Iterator[CaptionedFigure | str]:
    job, names = opening.job, physical(opening.job.swept)
    finest = finest_runs(job.runs, job.swept)
    runs = with_a_wave(finest.drop_duplicates(names) if names else finest.head(1))
    if runs.empty:
        return
    yield _drag_ratios(opening, runs)
    shown, said = (runs, "") if len(runs) <= MAX_LINES else few_groups(runs, names)
    with warnings.catch_warnings(action="ignore"):  # the page names any runs that lack the series
        series = job.series(list(shown.run_id))
    if "drag" in series and len(series := series.dropna(subset="drag")) > len(shown):
        caption = "The drag in time. Its mean is taken after the spin-up." + said
        yield lay_out("drag-in-time", caption, [partial(drag_in_time, series, names)])

    def rain(run: xr.Dataset) -> list[CaptionedFigure]:
        if "rain" not in run or not run.rain[-1].any():
            return []
        caption = f"{title_of(job, lead.run)}: its precipitation, over the terrain in grey."
        return [lay_out("rain", caption, [partial(figures.rain, run)])]

    yield from drawn_from(job, lead.run, rain)


def _of_a_storm(opening: Opening, lead: Lead, run: xr.Dataset) -> list[CaptionedFigure]:
    title = title_of(opening.job, lead.run)
    return [
        lay_out(f"storm-{name}", f"{title}: {caption}.", [panel])
        for name, panel, caption in storm_panels(run)
    ]


def highlights(opening: Opening) -> Iterator[CaptionedFigure | str]:
    """Figures of one panel each; for a run that is damaged, a message."""
    if opening.lead and has_storm(opening.lead.runs).all():
        yield from drawn_from(
            opening.job, opening.lead.run, partial(_of_a_storm, opening, opening.lead)
        )
    if opening.lead and not opening.lead.is_noisy:
        yield from _of_a_calm_sweep(opening, opening.lead)
    for name, panel, caption in panels_of_findings(opening):
        yield with_bars_explained(lay_out(f"finding-{name}", caption, [panel]))
