"""`primeq analyze`."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from primeq_analysis import AnalysisError, Sweep, open_sweep
from primeq_analysis.export import brief, save_csv
from primeq_hpc.cli.table import print_table
from primeq_hpc.errors import InputError
from primeq_hpc.storage.folder import SweepFolder, writing_to
from primeq_hpc.sweep.messages import counted, warn


@contextmanager
def _opened(path: Path, spinup_s: float | None) -> Iterator[tuple[Sweep, Path]]:
    """The sweep, and the folder to write in."""
    folder = path.parent if path.is_file() else path
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: warn(str(message))
            sweep = open_sweep(path, spinup_s=spinup_s)
            if missing := set(SweepFolder(folder).planned()) - set(sweep.runs.run_id):
                warn(f"the sweep is unfinished, with {counted(len(missing), 'run')} to go")
            with writing_to(folder):
                yield sweep, folder
    except AnalysisError as error:
        raise InputError(str(error)) from None


def _print(title: str, table: pd.DataFrame, if_empty: str) -> None:
    print(f"\n{title}")
    if table.empty:
        print(if_empty)
    else:
        print_table(list(table.columns), table.itertuples(index=False), len(table))


def analyze(path: Path, spinup_s: float | None) -> None:
    """Print the three tables in brief, and save them whole."""
    with _opened(path, spinup_s) as (sweep, folder):
        tables = {
            "convergence": sweep.convergence(),
            "spectral_peaks": sweep.spectral_peaks(),
            "non_gaussianity": sweep.non_gaussianity(),
            "left_out": (left_out := sweep.left_out()),
        }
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
