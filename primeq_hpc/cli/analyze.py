"""`primeq analyze`."""

from typing import Annotated

import typer

from primeq_hpc.cli.options import Elsewhere, Folder, Spinup
from primeq_hpc.sweep.messages import say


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
    from primeq_hpc.cli.opening import opened

    with opened(folder, spinup_s, out) as (sweep, target, to_go):
        text = analysis_text(sweep, target, to_go, full=full)
    say(text)
