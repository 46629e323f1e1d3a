"""The list of commands."""

from typing import Annotated

import typer

from primeq_hpc import __version__
from primeq_hpc.cli.analyze import analyze, animate, archive, report
from primeq_hpc.cli.doctor import doctor
from primeq_hpc.cli.init import init
from primeq_hpc.cli.plan import plan
from primeq_hpc.cli.remove import remove
from primeq_hpc.cli.run import merge, run, verify
from primeq_hpc.cli.slurm import slurm
from primeq_hpc.cli.status import status
from primeq_hpc.cli.transect import transect

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"primeq-hpc {__version__}")
        raise typer.Exit


@app.callback()
def _primeq(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Sweeps of moist flow over a mountain.

    Exit status: 0 done; 1 some runs failed; 2 bad input; 3 a target is not met; 75 runs are left
    to compute, and all work is saved.
    """


_OF_SWEEPS = (run, plan, verify, status, merge, remove, analyze, report, animate, archive, slurm)
for _command in (*_OF_SWEEPS, transect, init, doctor):
    app.command()(_command)
