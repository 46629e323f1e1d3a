"""The commands and their options."""

import json
import math
import re
import sys
from pathlib import Path
from typing import Annotated

import typer

from primeq_hpc import __version__
from primeq_hpc.errors import InputError
from primeq_hpc.sweep.launcher import launched, relaunch
from primeq_hpc.sweep.stopping import Stopper, parse_duration

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

JobFile = Annotated[Path, typer.Argument(metavar="JOB", help="A YAML job file.")]
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A sweep's folder.")]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="The sweep's folder [default: results/NAME].")
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Override a parameter; a [list] sweeps it."),
]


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

    Exit status: 0 done; 1 some runs failed; 2 bad input; 75 stopped early with all work saved.
    """


def _duration(option: str, text: str) -> float:
    try:
        return parse_duration(text)
    except InputError as error:
        raise InputError(f"{option}: {error}") from None


def _shard(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d+)/(\d+)", text)
    if not match or not max(1, int(match[1])) <= int(match[2]):
        raise InputError(f"--shard {text}: write I/N, with I from 0 to N-1 or from 1 to N")
    return int(match[1]), int(match[2])


@app.command()
def run(
    context: typer.Context,
    job: JobFile,
    out: Out = None,
    ranks: Annotated[
        int | None, typer.Option("-n", metavar="RANKS", min=1, help="Start this many MPI ranks.")
    ] = None,
    settings: Settings = None,
    time_limit: Annotated[
        str | None, typer.Option(metavar="90m", help="Save and stop within this time.")
    ] = None,
    checkpoint_every: Annotated[
        str, typer.Option(metavar="5m", help="Time between checkpoints of a run.")
    ] = "5m",
    shard: Annotated[
        str | None, typer.Option(metavar="I/N", help="Compute one of N shares, and do not merge.")
    ] = None,
    retry_failed: Annotated[
        bool, typer.Option("--retry-failed", help="Compute failed runs again.")
    ] = False,
    recompute_outdated: Annotated[
        bool, typer.Option("--recompute-outdated", help="Replace runs made by other numerics.")
    ] = False,
    requeue: Annotated[
        int, typer.Option(metavar="N", min=0, help="Requeue the SLURM job up to N times.")
    ] = 0,
    _launched: Annotated[bool, typer.Option("--launched", hidden=True)] = False,
) -> None:
    """Compute the runs of a job that its folder lacks."""
    stopper = context.obj or Stopper()
    time_limit_s = _duration("--time-limit", time_limit) if time_limit else math.inf
    checkpoint_every_s = _duration("--checkpoint-every", checkpoint_every)
    share = _shard(shard) if shard else None
    if ranks and ranks > 1 and not _launched and not stopper.reason:
        if launched()[0] != 1:
            raise InputError("-n starts the ranks itself; leave it out under mpirun or srun")
        relaunch(ranks, [*sys.argv[1:], "--launched"])

    from primeq_hpc.sweep.launch import Launch, Options
    from primeq_hpc.sweep.world import World

    options = Options(
        job=job,
        out=out,
        settings=settings or [],
        time_limit_s=time_limit_s,
        checkpoint_every_s=checkpoint_every_s,
        shard=share,
        retry_failed=retry_failed,
        recompute_outdated=recompute_outdated,
        max_requeues=requeue,
    )
    world, status = World() if ranks == 1 else World.join(), 0
    with world.guarded():
        status = Launch(world, options, stopper).run()
    raise typer.Exit(status)


@app.command()
def plan(job: JobFile, settings: Settings = None) -> None:
    """List a job's runs with their core-hours, memory and disk."""
    from primeq_hpc.cli.printing import print_plan

    print_plan(job, settings or [])


@app.command()
def status(
    folder: Folder, as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False
) -> None:
    """Count the runs that are done, failed, partial and pending."""
    from primeq_hpc.cli.printing import print_status
    from primeq_hpc.storage.folder import SweepFolder
    from primeq_hpc.sweep.status import status_of

    state = status_of(SweepFolder.existing(folder))
    if as_json:
        print(json.dumps(state, indent=2))
    else:
        print_status(state)


@app.command()
def merge(
    folder: Folder,
    fields: Annotated[
        bool, typer.Option("--fields", help="Copy the fields in, so that it stands alone.")
    ] = False,
) -> None:
    """Rebuild results.h5 from the run files."""
    from primeq_hpc.storage.folder import SweepFolder
    from primeq_hpc.sweep import launch
    from primeq_hpc.sweep.world import World

    world = World.join()
    with world.guarded():
        launch.merge(world, world.share(lambda: SweepFolder.existing(folder)), fields=fields)


Spinup = Annotated[
    float | None,
    typer.Option(
        "--spinup-s", min=0, help="Model seconds to drop from each series [default: by rule]."
    ),
]


@app.command()
def analyze(folder: Folder, spinup_s: Spinup = None) -> None:
    """Print convergence, spectral peaks and non-Gaussianity, and save them as CSV."""
    from primeq_hpc.cli.analysis import analyze

    analyze(folder, spinup_s)


@app.command()
def report(folder: Folder, spinup_s: Spinup = None) -> None:
    """Write DIR/report.html, with the tables and figures that suit the sweep."""
    from primeq_hpc.cli.analysis import report

    report(folder, spinup_s)


@app.command()
def animate(
    folder: Folder,
    run_id: Annotated[str, typer.Argument(help="From `primeq plan` or the report.")],
    field: Annotated[str, typer.Option(help="T, q, u or omega.")] = "omega",
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="A .gif or an .mp4.")] = None,
) -> None:
    """Save a run's cross-sections in time as an animation."""
    from primeq_hpc.cli.analysis import animate

    animate(folder, run_id, field, out)


@app.command()
def slurm(
    job: JobFile,
    submit: Annotated[bool, typer.Option("--submit", help="Queue it with sbatch.")] = False,
    out: Out = None,
    settings: Settings = None,
) -> None:
    """Print a batch script made from the job's `slurm:` section."""
    from primeq_hpc.sweep.job import Job
    from primeq_hpc.sweep.messages import warn_of

    checked = Job(job, settings or [])
    warn_of(checked.plan().cautions)
    folder = out or checked.default_folder
    script = checked.batch.script(job, folder, settings or [])
    print(checked.batch.submit(script, folder) if submit else script.rstrip())


@app.command()
def init(folder: Annotated[Path, typer.Argument(metavar="[DIR]")] = Path()) -> None:
    """Copy the shipped jobs and batch scripts into DIR, to edit. Overwrites nothing."""
    from primeq_hpc.cli.starter import copy_examples

    copy_examples(folder)


@app.command()
def doctor() -> None:
    """Say which MPI, HDF5, CPU and cache are in use, and what is wrong."""
    from primeq_hpc.cli.doctor import diagnose

    raise typer.Exit(0 if diagnose() else 1)
