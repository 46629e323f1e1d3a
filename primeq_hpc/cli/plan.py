"""`primeq plan`."""

import gc
from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated

import typer
from rich.filesize import decimal

from primeq_hpc.cli.options import JobFile, Settings
from primeq_hpc.sweep.messages import clock, say
from primeq_hpc.wording import counted

if TYPE_CHECKING:
    from primeq_hpc.jobfile.estimate import Cost
    from primeq_hpc.jobfile.job import Run
    from primeq_hpc.jobfile.target import Target
    from primeq_hpc.sweep.set_ups import SetUp

_ROWS_SHOWN = 40
_MOST_SET_UPS_CHECKED = 5000
_SAMPLE = 128  # the mean cost is then known better than the rate at which this machine computes


def _text(value: object) -> str:
    if value is None:
        return "-"
    return f"{value:g}" if isinstance(value, float) else str(value)


def _list_runs(runs: list["Run"], total: int, swept: list[str], **columns: Iterable[str]) -> None:
    """The first of `total` runs as a table. Cells are never cut short or read as markup."""
    from rich import box, console, table, text

    header = ["run_id", *swept, *columns]
    listing = table.Table(
        *header, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0)
    )
    for run, *cells in zip(runs[:_ROWS_SHOWN], *columns.values(), strict=False):
        values = [_text(getattr(run.parameters, name)) for name in swept]
        listing.add_row(*map(text.Text, [run.id, *values, *cells]))
    with (screen := console.Console(width=1000, color_system=None)).capture() as capture:
        screen.print(listing)
    say(capture.get().rstrip("\n"))
    if total > _ROWS_SHOWN:
        say(f"... and {total - _ROWS_SHOWN:,} more")


def _show_range(
    target: "Target", set_ups: list["SetUp"], swept: list[str], cost_of: dict[str, "Cost"]
) -> None:
    """A job with a target costs at least its first round, and at most `at_most` seeds a grid."""
    runs = [run for each in set_ups for run in each.grids]
    costs = [cost_of[run.id] for run in runs]
    least = [count for each in set_ups for count in each.first_seeds(target)]
    most = [target.at_most if each.is_noisy else 1 for each in set_ups for _ in each.grids]
    spans = (f"{a:,}" if a == b else f"{a:,} to {b:,}" for a, b in zip(least, most, strict=True))
    _list_runs(runs, len(runs), swept, seeds=spans, time=(clock(cost.seconds) for cost in costs))
    say(f"\n{target}, in {counted(len(set_ups), 'set-up')}")
    for heading, seeds in {"least   ": least, "greatest": most}.items():
        seconds = sum(count * cost.seconds for count, cost in zip(seeds, costs, strict=True))
        disk = sum(count * cost.disk_bytes for count, cost in zip(seeds, costs, strict=True))
        say(
            f"{heading} {counted(sum(seeds), 'run')}, {seconds / 3600:.3g} core-hours "
            f"({seconds:,.1f} s) at this machine's rate, {decimal(int(disk))} on disk"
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
    from primeq_hpc.config.gusts import gusts_ms
    from primeq_hpc.config.parameters import Parameters
    from primeq_hpc.jobfile.estimate import Estimate
    from primeq_hpc.jobfile.inputs import InputsRead
    from primeq_hpc.jobfile.job import Job
    from primeq_hpc.sweep.warning import warn_of

    gc.disable()  # a plan makes many objects and no cycles, and the process ends with it
    estimate, inputs, gusts = Estimate(), InputsRead(), set[float]()

    def visit(run: "Run", parameters: Parameters) -> None:
        estimate.add(run, parameters)
        inputs.add(parameters)
        gusts.add(float(f"{gusts_ms(parameters):.2g}"))

    asked = Job(job, settings or [])
    points, fair, among = asked.points, [], None
    if points.set_ups > _MOST_SET_UPS_CHECKED and not (every_run or asked.target):
        fair = points.at_random(_SAMPLE)
        among = dict.fromkeys([*range(_ROWS_SHOWN), *points.extreme(), *fair])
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
    warn_of(planned.runs, planned.notices)

    costs = dict(zip(planned.points, estimate.costs(), strict=True))
    if asked.target:
        cost_of = {run.id: cost for run, cost in zip(planned.runs, costs.values(), strict=True)}
        return _show_range(asked.target, set_ups, planned.swept, cost_of)
    counting = [costs[number] for number in fair or costs if number in costs]
    scale = len(points) / len(fair) if among else 1
    count, times = round(scale * len(counting)), (clock(cost.seconds) for cost in costs.values())
    _list_runs(planned.runs, count, planned.swept, time=times)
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
