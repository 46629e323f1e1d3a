"""`primeq report`."""

from primeq_hpc.cli.options import Folder, Spinup
from primeq_hpc.sweep.messages import say


def report(folder: Folder, spinup_s: Spinup = None) -> None:
    """Write DIR/report.html, with the tables and figures that suit the sweep."""
    from primeq_analysis.report.page import write_report
    from primeq_hpc.cli.opening import opened

    with opened(folder, spinup_s) as (sweep, out, to_go):
        say(str(write_report(sweep, out, to_go)))
