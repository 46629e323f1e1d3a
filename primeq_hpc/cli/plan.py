"""`primeq plan`."""

import gc
from typing import Annotated

import typer

from primeq_hpc.cli.options import JobFile, Settings
from primeq_hpc.sweep.messages import clock, counted, say

_MOST_SET_UPS_CHECKED = 5000
_SAMPLE = 128  # the mean cost is then known better than the rate at which this machine computes


def _text(value: object) -> str:
    if value is None:
        return "-"
    return f"{value:g}" if isinstance(value, float) else str(value)


def plan(
    job: JobFile,
    settings: Settings = None,
    every_run: Annotated[
        bool, typer.Option("--every-run", help="Check all of a large job, not a sample.")
    ] = False,
) -> None:
    """Show what a job reads, and list its runs with their core-hours, memory and disk."""
    from rich.filesize import decimal

    from primeq_hpc.cli.table import ROWS_SHOWN, print_table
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

    asked = Job(job, settings or [])
    points, fair, among = asked.points, [], None
    if points.set_ups > _MOST_SET_UPS_CHECKED and not every_run:
        fair = points.at_random(_SAMPLE)
        among = dict.fromkeys([*range(ROWS_SHOWN), *points.extreme(), *fair])
    planned = asked.plan(visit, among=among)
    if among and set(fair).isdisjoint(planned.points):  # nearly all are excluded
        return plan(job, settings, every_run=True)
    for line in inputs.lines():
        say(line)
    warn_of(planned)

    costs = dict(zip(planned.points, estimate.costs(), strict=True))
    counting = [costs[number] for number in fair or costs if number in costs]
    scale = len(points) / len(fair) if among else 1
    count, swept = round(scale * len(counting)), planned.swept
    rows = (
        [run.id, *(_text(getattr(run.parameters, name)) for name in swept), clock(cost.seconds)]
        for run, cost in zip(planned.runs, costs.values(), strict=True)
    )
    print_table(["run_id", *swept, "time"], rows, count)
    seconds = scale * sum(cost.seconds for cost in counting)
    say(f"\n{'about ' if among and asked.has_exclusions else ''}{counted(count, 'run')}")
    say(f"compute  {seconds / 3600:.3g} core-hours ({seconds:,.1f} s) at this machine's rate")
    say(f"longest  {clock(max(cost.seconds for cost in costs.values()))}")
    say(f"memory   {decimal(int(max(cost.memory_bytes for cost in costs.values())))} a rank")
    say(f"disk     {decimal(int(scale * sum(cost.disk_bytes for cost in counting)))}")
    if among:
        say(
            f"\nAll this is from a sample of {len(costs):,} runs, with the sweep's extremes among "
            "them. --every-run checks them all, as `primeq run` and `primeq slurm` do."
        )
    return None
