"""The figures that show the report's findings."""

import warnings
from collections.abc import Iterator
from functools import partial

import pandas as pd

from primeq_analysis import figures
from primeq_analysis.figures.lines import MAX_LINES
from primeq_analysis.figures.regimes import OVERTURNING, drag_in_time, drag_ratios
from primeq_analysis.report import sections
from primeq_analysis.report.examples import drawn_from, rain_figure
from primeq_analysis.report.gallery import POOLED, few_groups, finest_groups, with_a_wave
from primeq_analysis.report.layout import CaptionedFigure, Drawn, Panel, lay_out
from primeq_analysis.report.lead import Lead
from primeq_analysis.report.opening import Opening
from primeq_analysis.report.storms import storm_figures
from primeq_analysis.sweep import narrowed
from primeq_analysis.tables.groups import has_storm, keys_of


def _convergence(tables: sections.Tables, name: str) -> tuple[Panel, str]:
    table, column = tables(sections.PATHS).dropna(subset="error"), "series"
    caption = "The rms change from the grid before, with the same noise."
    if name not in set(table.series):
        table, column = tables(sections.CONVERGENCE), "quantity"
        caption = "Convergence as the grid or the step is refined."
    table = table[(table[column] == name) & table.spacing.notna()]
    table, said = few_groups(table, keys_of(table))
    return partial(figures.convergence, table), caption + said


def _spectra(lead: Lead, peaks: pd.DataFrame, name: str) -> tuple[Panel, str]:
    part, said = finest_groups(lead.job, peaks[peaks.series == name])
    return partial(figures.spectra, part.spectra(name)), "Spectra with their 95% bands." + said


def _densities(lead: Lead, names: list[str]) -> tuple[Panel, str]:
    table, where = narrowed(lead.job, lead.runs).densities(names), lead.vocabulary.group(lead.key)
    caption = "Probability densities beside the Gaussian" + f", with {where}" * bool(where) + "."
    return partial(figures.densities, table), caption + POOLED * (len(lead.runs) > 1)


def _effect(lead: Lead, quantity: str, parameter: str) -> tuple[Panel, str]:
    by, words = [name for name in lead.names if name != parameter], lead.vocabulary.words
    runs, said = few_groups(lead.finest, by)
    with warnings.catch_warnings(action="ignore"):  # the table's notes say what a run lacks
        table = narrowed(lead.job, runs).quantities(quantity)
    caption = f"The {words(quantity)} against the {words(parameter)}.{said}"
    return partial(figures.against, table, quantity, parameter, by), caption


def panels_of_findings(opening: Opening) -> Iterator[tuple[str, Panel, str]]:
    """The name, the panel and the caption of each finding that has a figure."""
    if not (lead := opening.lead):
        return
    for topic, _, _, about, beside in opening.findings:
        if about and topic == sections.CONVERGENCE.title:
            yield "convergence", *_convergence(opening.tables, about)
        elif about and topic == sections.PEAKS.title:
            yield "spectra", *_spectra(lead, opening.tables(sections.PEAKS), about)
        elif about and topic == sections.NON_GAUSSIANITY.title:
            yield "densities", *_densities(lead, [about, beside] if beside else [about])
        elif beside in opening.job.swept:
            yield f"effect-{beside}", *_effect(lead, about, beside)


def _drag(lead: Lead, runs: pd.DataFrame, answers: pd.DataFrame) -> Iterator[CaptionedFigure]:
    names, errors = lead.names, answers[answers.quantity == "drag_mean_n_per_m"]
    if names:
        error = runs[names].merge(errors, how="left", on=names).error.to_numpy()
    else:
        error = errors.error.max()
    panel = partial(drag_ratios, runs.assign(error=error), names)
    caption = "The mean drag over that of linear theory without rotation. A dot is a set-up."
    bars = "the errors that were measured"
    yield lay_out("drag-ratio", caption + OVERTURNING, [panel], bars=bars)
    shown, said = (runs, "") if len(runs) <= MAX_LINES else few_groups(runs, names)
    with warnings.catch_warnings(action="ignore"):  # the page names any runs that lack the series
        series = lead.job.series(list(shown.run_id))
    if "drag" in series and len(series := series.dropna(subset="drag")) > len(shown):
        caption = "The drag in time. Its mean is taken after the spin-up." + said
        yield lay_out("drag-in-time", caption, [partial(drag_in_time, series, names)])


def highlights(opening: Opening) -> Iterator[Drawn]:
    """Figures of one panel each; for a run that is damaged, a message."""
    if not (lead := opening.lead):
        return
    if has_storm(lead.runs).all():
        yield from drawn_from(lead.job, lead.run, storm_figures)
    set_ups = lead.finest.drop_duplicates(lead.names) if lead.names else lead.finest.head(1)
    if not lead.is_noisy and len(set_ups := with_a_wave(set_ups)):
        yield from _drag(lead, set_ups, opening.answers)
        yield from drawn_from(lead.job, lead.run, rain_figure)
    for name, panel, caption in panels_of_findings(opening):
        yield lay_out(f"finding-{name}", caption, [panel])
