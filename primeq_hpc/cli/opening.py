"""Opening a sweep for the commands that analyse it."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from primeq_analysis import Sweep, open_sweep
from primeq_hpc.storage.folder import SweepFolder, writing_to
from primeq_hpc.sweep.messages import warn
from primeq_hpc.wording import counted


class Opened(NamedTuple):
    """A sweep, the folder to write in, and how many of its job's runs have yet to end."""

    sweep: Sweep
    folder: Path
    to_go: int


@contextmanager
def opened(path: Path, spinup_s: float | None, out: Path | None = None) -> Iterator[Opened]:
    """In the block, the analysis's warnings take the form of the command's own."""
    folder = path.parent if path.is_file() else path
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: warn(str(message))
        sweep = open_sweep(path, spinup_s=spinup_s)
        if to_go := len(set(SweepFolder(folder).planned()) - set(sweep.runs.run_id)):
            warn(f"the sweep is unfinished, with {counted(to_go, 'run')} to go")
        elif (standing := SweepFolder(folder).standing()) and not standing["is_over"]:
            warn(f"the sweep is unfinished, with round {standing['round']} yet to be assessed")
        with writing_to(out or folder):
            if out:
                out.mkdir(parents=True, exist_ok=True)
            yield Opened(sweep, out or folder, to_go)
