"""One self-contained HTML page about a sweep."""

import base64
import re
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from primeq_analysis.report import gallery
from primeq_analysis.report.examples import example_runs, flow_picture
from primeq_analysis.report.export import save_csv, text_rows
from primeq_analysis.report.highlights import highlights
from primeq_analysis.report.inputs import drawn_inputs
from primeq_analysis.report.layout import CaptionedFigure, Drawn
from primeq_analysis.report.lead import leading_series
from primeq_analysis.report.opening import FINDINGS_FILE, Opening
from primeq_analysis.report.sections import SECTIONS, Tables
from primeq_analysis.sweep import Sweep, catalogue_of, files_of, folder_of
from primeq_analysis.tables.groups import keys_of, rows_of_groups
from primeq_analysis.tables.patterns import LEVELS
from primeq_hpc.formats.overwriting import outputs_of

MAX_ROWS = 100
_PAGE = "report.html"
_DPI, _DPI_OF_HIGHLIGHTS, _PIXELS_IN_AN_INCH = 100, 200, 100
_SERIES_IN_TRENDS = 2


def _shown(table: pd.DataFrame, file: str) -> dict[str, Any]:
    columns, *rows = text_rows(table.head(MAX_ROWS))
    return {"columns": columns, "rows": rows, "total": len(table), "file": file}


class _Pictures:
    """Saves figures, and gathers why any run could not be drawn."""

    def __init__(self, folder: Path, *, banners: bool) -> None:
        self._folder, self._banners = folder / "figures", banners
        self._folder.mkdir(exist_ok=True)
        self.problems: list[str] = []

    def _saved(self, drawn: CaptionedFigure, is_a_highlight: bool) -> dict[str, Any]:
        name = re.sub(r"[^\w.-]", "_", drawn.name)  # part of it comes from the sweep's files
        figure, path = drawn.figure, self._folder / f"{name}.png"
        if drawn.cautions and not self._banners:  # the caption names them
            figure.suptitle("")
        # Left to itself, matplotlib would draw the figure once more for each file, to lay it out.
        if engine := figure.get_layout_engine():
            engine.execute(figure)
        figure.set_layout_engine(None)
        figure.savefig(path, dpi=_DPI_OF_HIGHLIGHTS if is_a_highlight else _DPI)
        if is_a_highlight:
            figure.savefig(path.with_suffix(".pdf"), dpi=300)
        width, height = (round(each) for each in figure.get_size_inches() * _PIXELS_IN_AN_INCH)
        png = base64.b64encode(path.read_bytes()).decode()
        return drawn._asdict() | {"figure": None, "png": png, "width": width, "height": height}

    def of(self, figures: Iterable[Drawn], *, highlights: bool = False) -> list[dict[str, Any]]:
        """What the page needs of each. Highlights are also saved as PDF."""
        saved = []
        for each in figures:
            if isinstance(each, CaptionedFigure):
                saved.append(self._saved(each, highlights))
            elif each and each not in self.problems:
                warnings.warn(each, stacklevel=3)
                self.problems.append(each)
        return saved


def _sections(
    sweep: Sweep, tables: Tables, pictures: _Pictures, folder: Path
) -> Iterator[dict[str, Any]]:
    """Those that have something to show. Every table is saved."""
    for section in SECTIONS:
        section.save(table := tables(section), folder)
        if not (brief := section.brief(sweep, table)).empty:
            drawn = pictures.of([section.draw(sweep, table)] if section.draw else [])
            yield {"about": section, "table": _shown(brief, section.file), "figures": drawn}


def _responses(job: Sweep, answered: Iterable[str]) -> Iterator[Drawn]:
    catalogue, columns = catalogue_of(job), job.runs.columns
    headlines, others = (catalogue.used_for(use, columns) for use in ("headline", "plotted"))
    # The state at the end says less than a mean, where there is one.
    others = [name for name in others if not (headlines and name.startswith(("rms_", "drag_n")))]
    plotted = [(job.runs, list(dict.fromkeys(headlines + others)))]
    yield gallery.parameter_maps(job, [name for name in headlines if name in set(answered)])
    yield from gallery.against_parameters(job, plotted, "against", "Results")


def _trends(job: Sweep, tables: Tables) -> Iterator[CaptionedFigure]:
    plotted, series = [], [*leading_series(job)[:_SERIES_IN_TRENDS], *LEVELS]
    for section in SECTIONS:
        if section.plotted:
            table = tables(section)
            if "series" in table:
                # A group of the job stays, even if an earlier job added seeds to it.
                keys = [name for name in keys_of(table) if name in job.runs]
                table = rows_of_groups(table[table.series.isin(series)], job.runs, keys)
            plotted.append((table, section.plotted))
    return gallery.against_parameters(
        job, plotted, "statistics-against", "Statistics of series", of_the_grid=False
    )


def _write(sweep: Sweep, folder: Path, to_go: int, made_by: str, *, banners: bool) -> None:
    pictures = _Pictures(folder, banners=banners)
    opening = Opening(sweep, to_go)
    save_csv(opening.answers, folder / FINDINGS_FILE)
    job, tables = opening.job, opening.all_tables
    failed = job.runs.loc[job.runs.status != "done", ["run_id", *job.swept, "message"]]
    template = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
    page = jinja2.Template(template, autoescape=True, undefined=jinja2.StrictUndefined).render(
        title=folder_of(sweep).resolve().name,
        opening=opening,
        flow=pictures.of(flow_picture(opening.lead) if opening.lead else [], highlights=True),
        highlights=pictures.of(highlights(opening), highlights=True),
        summary=_shown(opening.summary, "the tables below"),
        answers=_shown(opening.brief, FINDINGS_FILE),
        failed=_shown(failed, "runs.csv"),
        meanings={name: entry["long_name"] for name, entry in catalogue_of(sweep).columns.items()},
        responses=pictures.of(_responses(job, list(opening.answers.quantity))),
        examples=pictures.of(example_runs(job)),
        regimes=pictures.of([gallery.regime_diagram(job)]),
        inputs=[
            {"reading": reading, "figures": pictures.of([drawn])}
            for reading, drawn in drawn_inputs(job.runs, folder_of(sweep))
        ],
        sections=list(_sections(sweep, tables, pictures, folder)),
        trends=pictures.of(_trends(job, tables)),
        problems=pictures.problems,
        provenance=files_of(sweep).provenance,
        made_by=made_by,
    )
    # The folder's name is in it, which may not be UTF-8.
    (folder / _PAGE).write_text(page, encoding="utf-8", errors="replace")


def write_report(
    sweep: Sweep, folder: Path, to_go: int = 0, *, made_by: str = "", banners: bool = True
) -> Path:
    """Write report.html, its figures and its tables in `folder`.

    `to_go` runs are unfinished, and `made_by` names the version that is making the report.
    Without `banners`, only the captions name the cautions.
    """
    with outputs_of(folder) as drafts:
        _write(sweep, drafts, to_go, made_by, banners=banners)
    return folder / _PAGE
