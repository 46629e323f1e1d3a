"""The set-ups of a job with a target, and the checks that the target can be met at all."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from primeq_analysis.estimators.sampling import first_seeds
from primeq_analysis.tables.groups import GRID, REFINEMENT, STEPS, describe
from primeq_analysis.tables.quantities import STATISTICS, is_known, least_samples
from primeq_hpc.config.parameters import complete
from primeq_hpc.errors import suggestion
from primeq_hpc.jobfile.job import Plan, Run
from primeq_hpc.jobfile.target import Target
from primeq_hpc.output.kind import RunKind
from primeq_hpc.output.scalars import scalars_of
from primeq_hpc.output.schedule import Schedule
from primeq_hpc.output.variables import SERIES_SUFFIX, variables_of
from primeq_hpc.storage.run_extension import INTERVALS
from primeq_hpc.time_means import first_sample, spinup_of

_OF_A_GRID = (*GRID, REFINEMENT, *STEPS, *INTERVALS, "store")
# What a run costs besides its steps, in the units of `Run.work`: to start and store it, and to
# take a sample. Measured times would make the choice of seeds differ between launches.
_WORK_OF_A_RUN, _WORK_OF_A_SAMPLE = 2e6, 1.5e4


class SetUp(NamedTuple):
    """Runs with seed 0 from coarse to fine. Without multilevel sampling there is one."""

    grids: list[Run]
    label: str  # the swept values that tell it from the others
    is_noisy: bool

    def first_seeds(self, target: Target) -> list[int]:
        """Those of each grid in the first round."""
        count = len(self.grids)
        return first_seeds(count, target.at_most) if self.is_noisy else [1] * count

    @property
    def costs(self) -> list[float]:
        """Of one run on each grid; rounded, so that any machine chooses the same seeds."""
        samples = (Schedule.of(run.parameters).sizes["series_time"] for run in self.grids)
        return [
            float(f"{run.work + _WORK_OF_A_RUN + _WORK_OF_A_SAMPLE * count:.3g}")
            for run, count in zip(self.grids, samples, strict=True)
        ]


def seeded(run: Run, seed: int) -> Run:
    """A run of seed 0 with another seed."""
    chosen = run.chosen | {"seed": seed} if seed else run.chosen
    return Run(complete(chosen).run_id(), chosen, run.work)


def _series_of(kind: RunKind) -> Iterator[str]:
    for name, variable in variables_of(kind).items():
        if variable.dimensions == ("series_time",) and name != "series_time":
            yield name.removesuffix(SERIES_SUFFIX)


def _flaw_of_the_name(quantity: str, kind: RunKind) -> str:
    series, columns = list(_series_of(kind)), [*scalars_of(kind)]
    name, dot, statistic = quantity.partition(".")
    if quantity == "wall_s":
        return "wall_s differs from one launch to the next, so it cannot be a target"
    if not dot and name not in columns:
        if name in series:
            return f"{name} is a series; name one of its statistics, such as {name}.mean"
        return f"unknown quantity {name!r}; {suggestion(name, columns)}"
    if dot and name not in series:
        advice = suggestion(name, series) + ("" if kind.probes else ". The job has no probes")
        return f"the runs have no series {name!r}; {advice}"
    if dot and not is_known(statistic):
        return f"unknown statistic {statistic!r}; {suggestion(statistic, STATISTICS)}"
    return ""


def _flaw_of_the_record(target: Target, parameters: Any) -> str:
    quantity, spinup = target.quantity, target.spinup_s
    if not (statistic := quantity.partition(".")[2]):
        return "" if spinup is None else f"spinup_s has no effect on {quantity}; leave it out"
    times = Schedule.of(parameters).times("series_time")
    samples = len(times) - first_sample(times, spinup_of(parameters.t_end_s, spinup))
    if samples >= (least := least_samples(statistic)):
        return ""
    return (
        f"{quantity} needs {least} samples after the spin-up, and a run has {samples}; "
        "raise t_end_s, or lower series_every_s"
    )


def _check(target: Target, set_ups: list[SetUp]) -> None:
    if not (noisy := [set_up for set_up in set_ups if set_up.is_noisy]):
        raise target.node.error("no run has noise, so more seeds would change nothing; set sigma")
    if target.multilevel and all(len(set_up.grids) == 1 for set_up in noisy):
        raise target.node.error(
            "multilevel sampling needs several grids; sweep resolution, or zip nx with nlev"
        )
    for set_up in noisy:
        finest = set_up.grids[-1].parameters
        flaw = _flaw_of_the_name(target.quantity, RunKind.of(finest))
        if flaw := flaw or _flaw_of_the_record(target, finest):
            raise target.node.error(flaw + (f" (with {set_up.label})" if set_up.label else ""))


def _set_up(runs: list[Run], swept: list[str]) -> SetUp:
    grids = sorted(runs, key=lambda run: (run.parameters.nx * run.parameters.nlev, run.work))
    finest: Any = grids[-1].parameters
    return SetUp(grids, describe({name: getattr(finest, name) for name in swept}), finest.is_noisy)


def set_ups_of(plan: Plan, target: Target) -> list[SetUp]:
    """In the order written. Raises InputError for a target that they cannot meet."""
    shared = _OF_A_GRID if target.multilevel else ()
    families = defaultdict(list)
    for run in plan.runs:
        families[tuple(item for item in run.chosen.items() if item[0] not in shared)].append(run)
    swept = [name for name in plan.swept if name not in shared]
    set_ups = [_set_up(runs, swept) for runs in families.values()]
    _check(target, set_ups)
    return set_ups
