"""`primeq report`."""

from typing import Annotated

import typer

from primeq_hpc import __version__
from primeq_hpc.cli.options import Elsewhere, Folder, Spinup
from primeq_hpc.errors import StorageError
from primeq_hpc.sweep.messages import say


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
    from primeq_hpc.cli.opening import opened
    from primeq_hpc.model.commit import commit

    made_by = f"primeq-hpc {__version__}, commit {commit()}"
    with opened(folder, spinup_s, out) as (sweep, target, to_go):
        try:
            say(str(write_report(sweep, target, to_go, made_by=made_by, banners=not no_banners)))
        except OSError as error:
            say(findings_text(sweep, to_go))
            problem = f"the report cannot be written in {target}: {error.strerror}"
            raise StorageError(f"{problem}; --out names another folder") from None
