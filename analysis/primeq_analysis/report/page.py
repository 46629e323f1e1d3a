"""One self-contained HTML page about a sweep."""

import base64
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from primeq_analysis.report import gallery
from primeq_analysis.report.export import cell_text, save_csv, text_rows
from primeq_analysis.report.gallery import CaptionedFigure
from primeq_analysis.report.sections import SECTIONS, Section
from primeq_analysis.sweep import Sweep, catalogue_of

MAX_ROWS = 100
_VALUES_SHOWN = 8


def _shown(table: pd.DataFrame, file: str) -> dict[str, Any]:
    rows = list(text_rows(table.head(MAX_ROWS)))
    return {"columns": list(table.columns), "rows": rows, "total": len(table), "file": file}


def _saved(drawn: CaptionedFigure, folder: Path) -> dict[str, str]:
    path = folder / "figures" / f"{drawn.name}.png"
    drawn.figure.savefig(path, dpi=100)
    png = base64.b64encode(path.read_bytes()).decode()
    return {"name": drawn.name, "caption": drawn.caption, "png": png}


def _values(column: "pd.Series[Any]") -> str:
    values = [cell_text("value", value) or "-" for value in column.drop_duplicates().sort_values()]
    if len(values) > _VALUES_SHOWN:
        return f"{len(values):,} values from {values[0]} to {values[-1]}"
    return ", ".join(values)


def _section(section: Section, sweep: Sweep, table: pd.DataFrame, folder: Path) -> dict[str, Any]:
    save_csv(table, folder / section.file)
    drawn = section.draw(sweep, table) if section.draw else None
    return {
        "about": section,
        "table": _shown(section.brief(sweep, table), section.file),
        "figures": [_saved(drawn, folder)] if drawn else [],
    }


def _plotted(sweep: Sweep, tables: list[pd.DataFrame]) -> Iterator[gallery.Plotted]:
    yield sweep.runs, catalogue_of(sweep).used_for("plotted", sweep.runs.columns)
    yield from zip(tables, (section.plotted for section in SECTIONS), strict=True)


def _examples(sweep: Sweep, folder: Path) -> tuple[list[dict[str, str]], list[str]]:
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
    runs, catalogue = sweep.runs, catalogue_of(sweep)
    (folder / "figures").mkdir(exist_ok=True)
    tables = [section.table(sweep) for section in SECTIONS]
    responses = gallery.against_parameters(sweep, list(_plotted(sweep, tables)))
    examples, example_problems = _examples(sweep, folder)
    failed = runs.loc[runs.status != "done", ["run_id", *sweep.swept, "message"]]
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    page = environment.get_template("page.html").render(
        title=folder.resolve().name,
        done=len(runs) - len(failed),
        failed=_shown(failed, "runs.csv"),
        to_go=to_go,
        parameters={name: _values(runs[name]) for name in [*sweep.swept, *sweep.fixed]},
        meanings={name: entry["long_name"] for name, entry in catalogue.columns.items()},
        caveats=catalogue.caveats_on(runs),
        sections=[
            _section(section, sweep, table, folder)
            for section, table in zip(SECTIONS, tables, strict=True)
        ],
        responses=[_saved(drawn, folder) for drawn in responses],
        examples=examples,
        example_problems=example_problems,
    )
    (path := folder / "report.html").write_text(page, encoding="utf-8")
    return path
