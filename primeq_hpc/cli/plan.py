"""`primeq plan`."""

import gc

from primeq_hpc.cli.options import JobFile, Settings
from primeq_hpc.sweep.messages import clock, counted, say


def _text(value: object) -> str:
    if value is None:
        return "-"
    return f"{value:g}" if isinstance(value, float) else str(value)


def plan(job: JobFile, settings: Settings = None) -> None:
    """Show what a job reads, and list its runs with their core-hours, memory and disk."""
    from rich.filesize import decimal

    from primeq_hpc.cli.table import print_table
    from primeq_hpc.config.parameters import Parameters
    from primeq_hpc.jobfile.estimate import Estimate
    from primeq_hpc.jobfile.inputs import InputsRead
    from primeq_hpc.jobfile.job import Job, Run
    from primeq_hpc.sweep.warning import warn_of

    gc.disable()  # a plan makes many objects and no cycles, and the process ends with it
    estimate, inputs = Estimate(), InputsRead()

    def visit(run: Run, parameters: Parameters) -> None:
        estimate.add(run, parameters)
        inputs.add(parameters)

    runs, swept, _ = planned = Job(job, settings or []).plan(visit)
    for line in inputs.lines():
        say(line)
    warn_of(planned)
    each = estimate.costs()
    rows = (
        [run.id, *(_text(getattr(run.parameters, name)) for name in swept), clock(cost.seconds)]
        for run, cost in zip(runs, each, strict=True)
    )
    print_table(["run_id", *swept, "time"], rows, len(each))
    seconds = sum(cost.seconds for cost in each)
    say(f"\n{counted(len(each), 'run')}")
    say(f"compute  {seconds / 3600:.3g} core-hours ({seconds:,.1f} s) at this machine's rate")
    say(f"longest  {clock(max(cost.seconds for cost in each))}")
    say(f"memory   {decimal(int(max(cost.memory_bytes for cost in each)))} a rank")
    say(f"disk     {decimal(int(sum(cost.disk_bytes for cost in each)))}")
