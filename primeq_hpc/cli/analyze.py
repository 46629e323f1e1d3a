"""`primeq analyze`."""

from primeq_hpc.cli.options import Elsewhere, Folder, Spinup
from primeq_hpc.sweep.messages import say


def analyze(folder: Folder, spinup_s: Spinup = None, out: Elsewhere = None) -> None:
    """Print the findings and the statistics that the sweep can answer, and save them as CSV."""
    from primeq_analysis.report.terminal import analysis_text
    from primeq_hpc.cli.opening import opened

    with opened(folder, spinup_s, out) as (sweep, target, to_go):
        text = analysis_text(sweep, target, to_go)
    say(text)
