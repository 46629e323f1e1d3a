"""The results in the run table, besides those that processes declare.

To add one, yield it from `_declared`. It then reaches the files, pandas, the report and the
figures with no other edit.
"""

import re
from collections.abc import Callable, Iterator
from functools import cache, partial

from primeq_hpc.declarations import EVERYWHERE, Scalar, Use
from primeq_hpc.output import lee_waves, measures
from primeq_hpc.output.accuracy import field_error, momentum_flux_error
from primeq_hpc.output.drag import drag
from primeq_hpc.output.kind import FULLEST_KINDS, RunKind, by_name
from primeq_hpc.output.sample import Sample
from primeq_hpc.physics.fields import Field
from primeq_hpc.processes.friction import Friction
from primeq_hpc.schemes.budgets import WATER

_USES_OF_RMS: dict[str, tuple[Use, ...]] = {
    "T": ("refined",),
    "u": ("plotted", "refined"),
    "omega": ("plotted", "refined"),
}


def _rms(field: Field) -> Scalar:
    units = re.sub(r" (\w+)-1$", r"/\1", field.units)  # the run table writes m/s for m s-1
    meaning = f"root mean square of {field.name} at the end"
    uses = _USES_OF_RMS.get(field.name, ())
    return Scalar(f"rms_{field.name}", units, meaning, lambda end: end.rms[field.name], uses)


def _residual(budget: str, uses: tuple[Use, ...]) -> Scalar:
    meaning = f"relative error of the {budget} budget"
    return Scalar(f"{budget}_residual", "", meaning, lambda end: end.scheme.residual(budget), uses)


def _error(name: str, compute: Callable[[Sample], float | None], uses: tuple[Use, ...]) -> Scalar:
    meaning = f"relative error of {name} against the exact solution"
    return Scalar(f"error_{name}", "", meaning, compute, uses, is_error=True)


def _declared(kind: RunKind) -> Iterator[Scalar]:
    yield Scalar("wall_s", "s", "time spent computing", lambda end: end.wall_s, ("listed",))
    yield Scalar("steps", "", "number of time steps", lambda end: end.scheme.steps, ("listed",))
    meaning = "accumulated rain, as a mean over the domain"
    yield Scalar("rain_mean_mm", "mm", meaning, lambda end: end.memory("rain").mean(), ("refined",))
    meaning = "accumulated rain in the wettest column"
    yield Scalar("rain_max_mm", "mm", meaning, lambda end: end.memory("rain").max(), ("listed",))
    yield _residual(WATER, ("listed",))
    yield from map(_rms, kind.fields)
    if not kind.is_manufactured:  # whose forcing neither the drag nor a budget knows of
        meaning = "eastward force of the air on the terrain at the end"
        yield Scalar("drag_n_per_m", "N/m", meaning, drag, ("refined",))
        budgets = kind.scheme.conserved(kind.fields)
        yield from (_residual(budget, ()) for budget in budgets if budget != WATER)
        yield from measures.SCALARS
        yield from measures.OF_THE_10_M_WIND * (Friction in kind.processes)
        yield from () if kind.is_hydrostatic else lee_waves.SCALARS
    for name in ("T", "u", "omega"):
        yield _error(name, partial(field_error, name), EVERYWHERE)
    yield _error("momentum_flux", momentum_flux_error, ("listed", "refined"))
    for process in kind.processes:
        yield from process.scalars


@cache
def scalars_of(kind: RunKind) -> dict[str, Scalar]:
    """Those that a run of this kind may have, by name."""
    return by_name(_declared(kind))


SCALARS = {name: each for kind in FULLEST_KINDS for name, each in scalars_of(kind).items()}


def results_of(kind: RunKind, end: Sample) -> dict[str, float]:
    """The numbers that sum up a finished run."""
    values = {name: scalar.compute(end) for name, scalar in scalars_of(kind).items()}
    return {
        name: value if isinstance(value, int) else float(value)  # never one of NumPy's types
        for name, value in values.items()
        if value is not None
    }
