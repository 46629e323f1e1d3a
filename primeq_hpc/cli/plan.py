"""`primeq plan`."""

import gc
from typing import TYPE_CHECKING, Annotated

import typer

from primeq_hpc.cli.options import JobFile, Settings
from primeq_hpc.sweep.messages import clock, say
from primeq_hpc.wording import counted

if TYPE_CHECKING:
    from primeq_hpc.jobfile.estimate import Cost
    from primeq_hpc.jobfile.job import Plan
    from primeq_hpc.jobfile.target import Target
    from primeq_hpc.sweep.set_ups import SetUp

_MOST_SET_UPS_CHECKED = 5000
_SAMPLE = 128  # the mean cost is then known better than the rate at which this machine computes


def _text(value: object) -> str:
    if value is None:
        return "-"
    return f"{value:g}" if isinstance(value, float) else str(value)


def _show_range(
    target: "Target", set_ups: list["SetUp"], plan: "Plan", costs: list["Cost"]
) -> None:
    """A job with a target costs at least its first round, and at most `at_most` seeds a grid."""
    from rich.filesize import decimal

    from primeq_hpc.cli.table import print_table

    cost_of = {run.id: cost for run, cost in zip(plan.runs, costs, strict=True)}
    grids = [
        (run, cost_of[run.id], seeds)
        for each in set_ups
        for run, *seeds in zip(
            each.grids, each.first_seeds(target), each.most_seeds(target), strict=True
        )
    ]
    rows = (
        [
            run.id,
            *(_text(getattr(run.parameters, name)) for name in plan.swept),
            " to ".join(f"{count:,}" for count in dict.fromkeys(seeds)),
            clock(cost.seconds),
        ]
        for run, cost, seeds in grids
    )
    print_table(["run_id", *plan.swept, "seeds", "time"], rows, len(grids))
    say(f"\n{target}, in {counted(len(set_ups), 'set-up')}")
    for end, heading in enumerate(("least   ", "greatest")):
        runs = sum(seeds[end] for _, _, seeds in grids)
        seconds = sum(seeds[end] * cost.seconds for _, cost, seeds in grids)
        disk = sum(seeds[end] * cost.disk_bytes for _, cost, seeds in grids)
        say(
            f"{heading} {counted(runs, 'run')}, {seconds / 3600:.3g} core-hours ({seconds:,.1f} s) "
            f"at this machine's rate, {decimal(int(disk))} on disk"
        )
    say(f"longest  {clock(max(cost.seconds for cost in costs))}")
    say(f"memory   {decimal(int(max(cost.memory_bytes for cost in costs)))} a rank")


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
    from primeq_hpc.config.gusts import gusts_ms
    from primeq_hpc.config.parameters import Parameters
    from primeq_hpc.jobfile.estimate import Estimate
    from primeq_hpc.jobfile.inputs import InputsRead
    from primeq_hpc.jobfile.job import Job, Run
    from primeq_hpc.sweep.warning import warn_of

    gc.disable()  # a plan makes many objects and no cycles, and the process ends with it
    estimate, inputs, gusts = Estimate(), InputsRead(), set[float]()

    def visit(run: Run, parameters: Parameters) -> None:
        estimate.add(run, parameters)
        inputs.add(parameters)
        gusts.add(float(f"{gusts_ms(parameters):.2g}"))

    asked = Job(job, settings or [])
    points, fair, among = asked.points, [], None
    if points.set_ups > _MOST_SET_UPS_CHECKED and not (every_run or asked.target):
        fair = points.at_random(_SAMPLE)
        among = dict.fromkeys([*range(ROWS_SHOWN), *points.extreme(), *fair])
    planned = asked.plan(visit, among=among)
    if among and set(fair).isdisjoint(planned.points):  # nearly all are excluded
        return plan(job, settings, every_run=True)
    if asked.target:
        from primeq_hpc.sweep.set_ups import set_ups_of

        set_ups = set_ups_of(planned, asked.target)
    for line in inputs.lines():
        say(line)
    if sizes := sorted(gusts - {0.0}):
        span = " to ".join(f"{each:g}" for each in dict.fromkeys([sizes[0], sizes[-1]]))
        say(f"the noise gives gusts of about {span} m/s\n")
    warn_of(planned)

    costs = dict(zip(planned.points, estimate.costs(), strict=True))
    if asked.target:
        return _show_range(asked.target, set_ups, planned, list(costs.values()))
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
