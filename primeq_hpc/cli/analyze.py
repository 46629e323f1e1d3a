"""The commands that open a sweep's results: `primeq analyze`, `report`, `animate` and `archive`."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from primeq_hpc import __version__
from primeq_hpc.cli.options import Folder
from primeq_hpc.errors import InputError, StorageError
from primeq_hpc.model.commit import commit
from primeq_hpc.sweep.messages import say, warn
from primeq_hpc.wording import counted

if TYPE_CHECKING:
    from primeq_analysis import Sweep

Spinup = Annotated[
    float | None,
    typer.Option(
        "--spinup-s",
        min=0,
        metavar="SECONDS",
        help="Model seconds to drop from each series [default: by rule].",
    ),
]
Elsewhere = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR2", help="Write here, and not in the sweep's folder."),
]


@contextmanager
def opened(
    path: Path, spinup_s: float | None = None, out: Path | None = None
) -> Iterator[tuple["Sweep", Path, int]]:
    """A sweep, the folder to write in, and how many of its job's runs have yet to end.

    In the block, the analysis's warnings take the form of the command's own.
    """
    from primeq_analysis import open_sweep
    from primeq_hpc.storage.folder import SweepFolder, writing_to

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
            yield sweep, out or folder, to_go


def analyze(
    folder: Folder,
    spinup_s: Spinup = None,
    out: Elsewhere = None,
    full: Annotated[
        bool, typer.Option("--full", help="Print every table, and not two screens.")
    ] = False,
) -> None:
    """Print the findings, and save the statistics that the sweep can answer as CSV."""
    from primeq_analysis.report.terminal import analysis_text

    with opened(folder, spinup_s, out) as (sweep, target, to_go):
        text = analysis_text(sweep, target, to_go, full=full)
    say(text)


def report(
    folder: Folder,
    spinup_s: Spinup = None,
    out: Elsewhere = None,
    no_banners: Annotated[
        bool,
        typer.Option(
            "--no-banners", help="Name cautions in the captions only, not in the figures."
        ),
    ] = False,
) -> None:
    """Write DIR/report.html, with the tables and figures that suit the sweep."""
    from primeq_analysis.report.page import write_report
    from primeq_analysis.report.terminal import findings_text

    made_by = f"primeq-hpc {__version__}, commit {commit()}"
    with opened(folder, spinup_s, out) as (sweep, target, to_go):
        try:
            say(str(write_report(sweep, target, to_go, made_by=made_by, banners=not no_banners)))
        except OSError as error:
            say(findings_text(sweep, to_go))
            problem = f"the report cannot be written in {target}: {error.strerror}"
            raise StorageError(f"{problem}; --out names another folder") from None


def animate(
    folder: Folder,
    run_id: Annotated[str, typer.Argument(help="From `primeq plan` or the report.")],
    field: Annotated[
        str, typer.Option(metavar="NAME", help="T, q, u, omega or another stored field.")
    ] = "omega",
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="A .gif or an .mp4.")] = None,
) -> None:
    """Save a run's cross-sections in time as an animation."""
    from primeq_analysis import figures
    from primeq_hpc.formats.overwriting import outputs_of
    from primeq_hpc.storage.folder import writing_to

    with opened(folder) as (sweep, beside, _), sweep.dataset(run_id) as run:
        target = out or beside / f"{run_id}-{field}.gif"
        with writing_to(target.parent), outputs_of(target.parent) as drafts:
            # T is drawn as its change since the start, which its stratification would hide.
            figures.animate(run, drafts / target.name, field, anomaly=field == "T")
        say(str(target))


def archive(
    folder: Folder,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="A .zip or a .tar.gz [default: the sweep's name, .zip]."),
    ] = None,
) -> None:
    """Write one file with the job, its inputs, its results and the versions that made them."""
    from primeq_analysis.sweep import files_of
    from primeq_hpc.storage.archive import check_target, write_archive
    from primeq_hpc.storage.folder import SweepFolder
    from primeq_hpc.storage.shared_files import shared_files

    if folder.is_file():
        raise InputError(f"{folder} is a file; give the sweep's folder, which has its job too")
    name = folder.resolve().name
    check_target(target := out or Path(f"{name}.zip"))
    with opened(folder) as (sweep, _, _):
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
