"""What `primeq plan` and `primeq status` print."""

import gc
from pathlib import Path
from typing import Any

from rich.filesize import decimal

from primeq_hpc.cli.table import print_table
from primeq_hpc.sweep.estimate import Estimate
from primeq_hpc.sweep.job import Job
from primeq_hpc.sweep.messages import clock, counted, warn_of


def _text(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else "-" if value is None else str(value)


def print_plan(path: Path, settings: list[str]) -> None:
    """A job's runs and their cost."""
    gc.disable()  # a plan makes many objects and no cycles, and the process ends with it
    estimate = Estimate()
    plan = Job(path, settings).plan(estimate.add)
    warn_of(plan.cautions)
    each = estimate.costs()
    rows = (
        [
            run.id,
            *(_text(getattr(run.parameters, name)) for name in plan.swept),
            clock(cost.seconds),
        ]
        for run, cost in zip(plan.runs, each, strict=True)
    )
    print_table(["run_id", *plan.swept, "time"], rows, len(each))
    seconds = sum(cost.seconds for cost in each)
    print(f"\n{counted(len(each), 'run')}")
    print(f"compute  {seconds / 3600:.3g} core-hours ({seconds:,.1f} s) at this machine's rate")
    print(f"longest  {clock(max(cost.seconds for cost in each))}")
    print(f"memory   {decimal(int(max(cost.memory_bytes for cost in each)))} a rank")
    print(f"disk     {decimal(int(sum(cost.disk_bytes for cost in each)))}")


def print_status(state: dict[str, Any]) -> None:
    """The counts, and the failures with their reasons."""
    running = f" ({state['running']:,} running now)" if state["running"] else ""
    print(
        f"{state['done']:,} done, {state['failed']:,} failed, {state['partial']:,} partial"
        f"{running}, {state['pending']:,} pending"
    )
    if state["other_runs"]:
        print(f"the folder also holds {counted(state['other_runs'], 'run')} of earlier jobs")
    for failure in state["failures"]:
        chosen = ", ".join(f"{name}={value}" for name, value in failure["parameters"].items())
        print(f"{failure['message']}\n    {chosen}")
