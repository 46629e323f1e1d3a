"""One self-contained HTML page about a sweep."""

import base64
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from primeq_analysis.report import gallery
from primeq_analysis.report.export import save_csv, text_rows
from primeq_analysis.report.gallery import CaptionedFigure
from primeq_analysis.report.inputs import drawn_inputs
from primeq_analysis.report.opening import FINDINGS_FILE, opening_of
from primeq_analysis.report.sections import BUDGET, SECTIONS
from primeq_analysis.sweep import Sweep, catalogue_of, folder_of

MAX_ROWS = 100


def _shown(table: pd.DataFrame, file: str) -> dict[str, Any]:
    rows = list(text_rows(table.head(MAX_ROWS)))
    return {"columns": list(table.columns), "rows": rows, "total": len(table), "file": file}


def _saved(drawn: CaptionedFigure, folder: Path) -> dict[str, Any]:
    path = folder / "figures" / f"{drawn.name}.png"
    drawn.figure.savefig(path, dpi=100)
    png = base64.b64encode(path.read_bytes()).decode()
    return {"name": drawn.name, "caption": drawn.caption, "cautions": drawn.cautions, "png": png}


def _sections(sweep: Sweep, tables: list[pd.DataFrame], folder: Path) -> Iterator[dict[str, Any]]:
    """Those that have something to show. Every table is saved."""
    for section, table in zip(SECTIONS, tables, strict=True):
        section.save(table, folder)
        if not (brief := section.brief(sweep, table)).empty:
            drawn = section.draw(sweep, table) if section.draw else None
            yield {
                "about": section,
                "table": _shown(brief, section.file),
                "figures": [_saved(drawn, folder)] if drawn else [],
            }


def _responses(job: Sweep) -> Iterator[CaptionedFigure]:
    catalogue, columns = catalogue_of(job), job.runs.columns
    names = catalogue.used_for("headline", columns) + catalogue.used_for("plotted", columns)
    plotted = [(job.runs, list(dict.fromkeys(names)))]
    return gallery.against_parameters(job, plotted, "against", "Results")


def _trends(sweep: Sweep, job: Sweep, tables: list[pd.DataFrame]) -> Iterator[CaptionedFigure]:
    plotted = []
    for section, table in zip(SECTIONS, tables, strict=True):
        if section.plotted and (keys := [name for name in table if name in sweep.swept]):
            # A group of the job stays, even if an earlier job added seeds to it.
            of_the_job = pd.MultiIndex.from_frame(job.runs[keys])
            table = table[pd.MultiIndex.from_frame(table[keys]).isin(of_the_job)]
        plotted.append((table, section.plotted))
    return gallery.against_parameters(job, plotted, "statistics-against", "Statistics of series")


def _examples(sweep: Sweep, folder: Path) -> tuple[list[dict[str, Any]], list[str]]:
    """The figures of a few runs, and why any of those runs could not be drawn."""
    figures, problems = [], []
    for example in gallery.example_runs(sweep):
        if isinstance(example, CaptionedFigure):
            figures.append(_saved(example, folder))
        else:
            warnings.warn(example, stacklevel=3)
            problems.append(example)
    return figures, problems


def write_report(sweep: Sweep, folder: Path, to_go: int = 0) -> Path:
    """Write report.html, its figures and its tables in `folder`. `to_go` runs are unfinished."""
    (folder / "figures").mkdir(exist_ok=True)
    opening = opening_of(sweep, to_go)
    save_csv(opening.answers, folder / FINDINGS_FILE)
    job, tables = opening.job, [section.table(sweep) for section in SECTIONS]
    examples, example_problems = _examples(job, folder)
    regimes = gallery.regime_diagram(job)
    sections = list(_sections(sweep, tables, folder))
    failed = job.runs.loc[job.runs.status != "done", ["run_id", *job.swept, "message"]]
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    page = environment.get_template("page.html").render(
        title=folder_of(sweep).resolve().name,
        opening=opening,
        answers=_shown(opening.brief, FINDINGS_FILE),
        failed=_shown(failed, "runs.csv"),
        meanings={name: entry["long_name"] for name, entry in catalogue_of(sweep).columns.items()},
        budget=[each for each in sections if each["about"] is BUDGET],
        sections=[each for each in sections if each["about"] is not BUDGET],
        regimes=[_saved(regimes, folder)] if regimes else [],
        responses=[_saved(drawn, folder) for drawn in _responses(job)],
        trends=[_saved(drawn, folder) for drawn in _trends(sweep, job, tables)],
        inputs=[
            {"reading": reading, "figures": [_saved(drawn, folder)]}
            for reading, drawn in drawn_inputs(job.runs, folder_of(sweep))
        ],
        examples=examples,
        example_problems=example_problems,
    )
    (path := folder / "report.html").write_text(page, encoding="utf-8")
    return path
