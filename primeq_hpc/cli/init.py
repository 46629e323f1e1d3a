"""`primeq init`."""

import shlex
import shutil
from pathlib import Path
from typing import Annotated

import typer

from primeq_hpc.errors import InputError
from primeq_hpc.sweep.messages import say

_PACKAGE = Path(__file__).parents[1]


def init(folder: Annotated[Path, typer.Argument(metavar="[DIR]")] = Path()) -> None:
    """Copy the shipped jobs and batch scripts into DIR, to edit. Overwrites nothing."""
    # They lie in the wheel, or in a checkout beside the package.
    source = _PACKAGE / "shipped" if (_PACKAGE / "shipped").is_dir() else _PACKAGE.parent
    files = [path for name in ("jobs", "slurm") for path in (source / name).rglob("*.*")]
    for path in sorted(files):
        target = folder / path.relative_to(source)
        if target.exists():
            say(f"kept your {target}")
            continue
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, target)
        except OSError as error:
            raise InputError(f"cannot write {target}: {error.strerror}") from None
        say(f"wrote {target}")
    say(f"next: primeq run {shlex.quote(str(folder / 'jobs/quickstart.yaml'))} -n 2")
