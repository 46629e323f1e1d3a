"""`primeq archive`."""

from pathlib import Path
from typing import Annotated

import typer

from primeq_hpc.cli.options import Folder
from primeq_hpc.errors import InputError, StorageError
from primeq_hpc.sweep.messages import counted, say, warn


def archive(
    folder: Folder,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A .zip or a .tar.gz [default: the sweep's name, .zip]."),
    ] = None,
) -> None:
    """Write one file with the job, its inputs, its results and the versions that made them."""
    from primeq_analysis.sweep import files_of
    from primeq_hpc.cli.opening import opened
    from primeq_hpc.storage.archive import write_archive
    from primeq_hpc.storage.folder import SweepFolder

    if folder.is_file():
        raise InputError(f"{folder} is a file; give the sweep's folder, which has its job too")
    with opened(folder, None) as (sweep, _, _):
        runs, provenance = sweep.runs, files_of(sweep).provenance
    if not (folder / "inputs/job.yaml").exists():
        warn(f"{folder} has no inputs/job.yaml, so the archive cannot be rerun")
    elif earlier := int((~runs.in_job).sum()):
        warn(f"its job will not rerun {counted(earlier, 'run')} that an earlier job made")
    target = out or Path(f"{folder.resolve().name}.zip")
    try:
        write_archive(SweepFolder(folder), target, provenance)
    except OSError as error:
        cause = f"{error.strerror}: {error.filename}" if error.filename else error.strerror
        raise StorageError(f"cannot write {target} ({cause}); the sweep is unharmed") from None
    say(f"{target}: {counted(len(runs), 'run')}, {target.stat().st_size / 1e6:,.1f} MB")
