"""`primeq analyze`, `report` and `animate`."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from primeq_analysis import AnalysisError, Sweep, open_sweep
from primeq_analysis.export import brief, main_tables, save_csv, text_rows
from primeq_hpc.cli.table import print_table
from primeq_hpc.errors import InputError
from primeq_hpc.storage.folder import SweepFolder, writing_to
from primeq_hpc.sweep.messages import counted, warn


def _to_go(sweep: Sweep, folder: Path) -> int:
    return len(set(SweepFolder(folder).planned()) - set(sweep.runs.run_id))


@contextmanager
def _opened(path: Path, spinup_s: float | None) -> Iterator[tuple[Sweep, Path]]:
    """The sweep, and the folder to write in."""
    folder = path.parent if path.is_file() else path
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: warn(str(message))
            sweep = open_sweep(path, spinup_s=spinup_s)
            if missing := _to_go(sweep, folder):
                warn(f"the sweep is unfinished, with {counted(missing, 'run')} to go")
            with writing_to(folder):
                yield sweep, folder
    except AnalysisError as error:
        raise InputError(str(error)) from None


def _print(title: str, table: pd.DataFrame, if_empty: str) -> None:
    print(f"\n{title}")
    if table.empty:
        print(if_empty)
    else:
        print_table(list(table.columns), text_rows(table), len(table))


def analyze(path: Path, spinup_s: float | None) -> None:
    """Print the three tables in brief, and save them whole."""
    with _opened(path, spinup_s) as (sweep, folder):
        tables = main_tables(sweep)
        left_out = tables["left_out"]
        no_series = "no run has a noisy series that is long enough"
        _print("Convergence", brief(tables["convergence"]), "no grid or time step is swept")
        _print("Spectral peaks", brief(tables["spectral_peaks"]), no_series)
        _print("Non-Gaussianity", brief(tables["non_gaussianity"]), no_series)
        print()
        for reason, runs in left_out.groupby(left_out.reason.str.split(":").str[0]):
            ids = " ".join(runs.run_id[:3]) + (" ..." if len(runs) > 3 else "")
            print(f"left out of the last two tables ({reason}): {counted(len(runs), 'run')}: {ids}")
        for name, table in tables.items():
            save_csv(table, folder / f"{name}.csv")
        print(f"saved in {folder}: {', '.join(f'{name}.csv' for name in tables)}")


def report(path: Path, spinup_s: float | None) -> None:
    """Write the page."""
    from primeq_analysis.report import write_report

    with _opened(path, spinup_s) as (sweep, folder):
        print(write_report(sweep, folder, _to_go(sweep, folder)))


def animate(path: Path, run_id: str, field: str, out: Path | None) -> None:
    """Save one run as an animation; T as its change since the start."""
    from primeq_analysis import figures

    with _opened(path, None) as (sweep, folder), sweep.dataset(run_id) as run:
        target = out or folder / f"{run_id}-{field}.gif"
        with writing_to(target.parent):
            figures.animate(run, target, field, anomaly=field == "T")
        print(target)
