"""One self-contained HTML page about a sweep."""

import base64
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from primeq_analysis.export import brief, cell_text, main_tables, save_csv, text_rows
from primeq_analysis.gallery import Plate, run_plates, sweep_plates
from primeq_analysis.sweep import Sweep

MAX_ROWS = 100
_VALUES_SHOWN = 8
_RESULTS = ("rain_mean_mm", "rain_max_mm", "drag_n_per_m", "water_residual", "steps", "wall_s")


def _shown(table: pd.DataFrame) -> dict[str, Any]:
    rows = list(text_rows(table.head(MAX_ROWS)))
    return {"columns": list(table.columns), "rows": rows, "total": len(table)}


def _saved(plates: Iterable[Plate], folder: Path) -> Iterator[dict[str, str]]:
    for name, caption, figure in plates:
        figure.savefig(path := folder / f"{name}.png", dpi=100)
        yield {
            "name": name,
            "caption": caption,
            "png": base64.b64encode(path.read_bytes()).decode(),
        }


def _values(column: "pd.Series[Any]") -> str:
    values = [cell_text("value", value) or "-" for value in column.drop_duplicates().sort_values()]
    if len(values) > _VALUES_SHOWN:
        return f"{len(values):,} values from {values[0]} to {values[-1]}"
    return ", ".join(values)


def write_report(sweep: Sweep, folder: Path, to_go: int = 0) -> Path:
    """Write report.html, its figures and its tables in `folder`. `to_go` runs are unfinished."""
    runs, tables = sweep.runs, main_tables(sweep) | {"patterns": sweep.patterns()}
    tables |= {"flat_against_mountain": sweep.flat_against_mountain(), "runs": runs}
    for name, table in tables.items():
        save_csv(table, folder / f"{name}.csv")
    (pictures := folder / "figures").mkdir(exist_ok=True)
    drawn = tables | {"spectra": sweep.spectra(), "densities": sweep.densities()}
    outcomes = [name for name in runs if name in _RESULTS or str(name).startswith("error_")]
    tables["runs"] = runs[["run_id", "status", *sweep.swept, *outcomes]]
    tables["failed"] = runs.loc[runs.status != "done", ["run_id", *sweep.swept, "message"]]
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    page = environment.get_template("report.html").render(
        title=folder.resolve().name,
        done=int((runs.status == "done").sum()),
        to_go=to_go,
        parameters={name: _values(runs[name]) for name in [*sweep.swept, *sweep.fixed]},
        has_paper_scheme=((runs.scheme == "paper") & (runs.case == "mountain")).any(),
        tables={name: _shown(brief(table)) for name, table in tables.items()},
        sweep_figures=list(_saved(sweep_plates(sweep, drawn), pictures)),
        run_figures=list(_saved(run_plates(sweep), pictures)),
    )
    (path := folder / "report.html").write_text(page, encoding="utf-8")
    return path
