"""`primeq archive`."""

from pathlib import Path
from typing import Annotated

import typer

from primeq_hpc.cli.options import Folder
from primeq_hpc.errors import InputError, StorageError
from primeq_hpc.sweep.messages import say, warn
from primeq_hpc.wording import counted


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
    from primeq_hpc.storage.archive import check_target, write_archive
    from primeq_hpc.storage.folder import SweepFolder
    from primeq_hpc.storage.shared_files import shared_files

    if folder.is_file():
        raise InputError(f"{folder} is a file; give the sweep's folder, which has its job too")
    name = folder.resolve().name
    check_target(target := out or Path(f"{name}.zip"))
    with opened(folder, None) as (sweep, _, _):
        runs, files = sweep.runs, files_of(sweep)
    derived = files.catalogue.used_for("derived", runs.columns)
    try:
        inputs, results, lacking = shared_files(SweepFolder(folder), runs.run_id, derived)
        write_archive(target, name, inputs | results, files.provenance)
    except OSError as error:
        cause = f"{error.strerror}: {error.filename}" if error.filename else error.strerror
        raise StorageError(f"cannot write {target} ({cause}); the sweep is unharmed") from None
    if lacking := lacking + ["inputs/job.yaml"] * ("inputs/job.yaml" not in inputs):
        warn(
            f"{folder} has no copy of {', '.join(lacking)}, so the archive cannot be rerun in full"
        )
    elif earlier := int((~runs.in_job).sum()):
        warn(f"its job will not rerun {counted(earlier, 'run')} that an earlier job made")
    say(f"{target}: {counted(len(runs), 'run')}, {target.stat().st_size / 1e6:,.1f} MB, with")
    say("\n".join(f"    {each}" for each in inputs) or "    no inputs")
