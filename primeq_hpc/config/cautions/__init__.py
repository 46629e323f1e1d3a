"""The reasons to distrust a run. None refuses it. docs/cautions.md gives each threshold."""

from functools import lru_cache

from primeq_hpc.config.cautions import experiment, inputs, outcome
from primeq_hpc.config.cautions.caution import Caution, joined, parted
from primeq_hpc.config.cautions.outcome import OF_THE_OUTCOME
from primeq_hpc.config.cautions.wave import Wave
from primeq_hpc.config.parameters import Parameters
from primeq_hpc.output.measures import History
from primeq_hpc.output.sample import Sample
from primeq_hpc.schemes import scheme_of

__all__ = [
    "OF_THE_OUTCOME",
    "Caution",
    "cautions_after",
    "cautions_before",
    "cautions_of",
    "joined",
    "parted",
]


@lru_cache(256)
def _unseeded_wave(parameters: Parameters) -> Wave:
    return Wave(parameters)


def _wave(parameters: Parameters) -> Wave:
    return _unseeded_wave(parameters.model_copy(update={"seed": 0}))


@lru_cache(256)
def _of_set_up(wave: Wave) -> tuple[Caution, ...]:
    found = [caution for check in inputs.CHECKS for caution in check(wave)]
    if wave.has_mountain and scheme_of(wave.parameters).resolves_waves:
        found += [caution for check in experiment.CHECKS for caution in check(wave)]
    return tuple(found)


def cautions_before(parameters: Parameters) -> tuple[Caution, ...]:
    """Those that follow from the set-up."""
    return () if parameters.is_manufactured else _of_set_up(_wave(parameters))


def cautions_after(
    parameters: Parameters, history: History, end: Sample | None = None
) -> list[Caution]:
    """Those that follow from the run's history, and from its last state if that is at hand."""
    if parameters.is_manufactured or not (wave := _wave(parameters)).has_mountain:
        return []
    found = list(outcome.unsettled(wave, history))
    if end:
        found += outcome.sparse(wave, history)
    if end and scheme_of(parameters).resolves_waves:
        found += outcome.reaching_the_sides(wave, end)
    return found


def cautions_of(parameters: Parameters, end: Sample | None) -> list[Caution]:
    """All those of a run that has ended; `end` is None if it failed."""
    after = cautions_after(parameters, end.history, end) if end else []
    return [*cautions_before(parameters), *after]
