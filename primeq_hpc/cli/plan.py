"""`primeq plan`."""

import gc

from primeq_hpc.cli.options import JobFile, Settings
from primeq_hpc.sweep.messages import clock, counted, warn_of


def _text(value: object) -> str:
    if value is None:
        return "-"
    return f"{value:g}" if isinstance(value, float) else str(value)


def plan(job: JobFile, settings: Settings = None) -> None:
    """List a job's runs with their core-hours, memory and disk."""
    from rich.filesize import decimal

    from primeq_hpc.cli.table import print_table
    from primeq_hpc.jobfile.estimate import Estimate
    from primeq_hpc.jobfile.job import Job

    gc.disable()  # a plan makes many objects and no cycles, and the process ends with it
    estimate = Estimate()
    runs, swept, cautions = Job(job, settings or []).plan(estimate.add)
    warn_of(cautions)
    each = estimate.costs()
    rows = (
        [run.id, *(_text(getattr(run.parameters, name)) for name in swept), clock(cost.seconds)]
        for run, cost in zip(runs, each, strict=True)
    )
    print_table(["run_id", *swept, "time"], rows, len(each))
    seconds = sum(cost.seconds for cost in each)
    print(f"\n{counted(len(each), 'run')}")
    print(f"compute  {seconds / 3600:.3g} core-hours ({seconds:,.1f} s) at this machine's rate")
    print(f"longest  {clock(max(cost.seconds for cost in each))}")
    print(f"memory   {decimal(int(max(cost.memory_bytes for cost in each)))} a rank")
    print(f"disk     {decimal(int(sum(cost.disk_bytes for cost in each)))}")
