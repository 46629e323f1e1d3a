"""The runs that differ from one run in one source of error; docs/cautions.md lists them."""

import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from primeq_hpc.config.cautions.wave import Wave
from primeq_hpc.config.checks import checked
from primeq_hpc.config.parameters import Parameters
from primeq_hpc.config.refinement import unrefined
from primeq_hpc.config.ridge_baseline import rounded
from primeq_hpc.errors import InputError
from primeq_hpc.physics.scales import layer_between
from primeq_hpc.physics.storm import is_changing
from primeq_hpc.schemes import scheme_of

Changes = dict[str, Any]

# Their defaults may follow other parameters, and must not follow the one that is changed.
_HELD = ("nx", "nlev", "length_m", "top_hpa", "t_end_s", "series_every_s", "fields_every_s")
_OF_THE_SPONGE = ("sponge_base_hpa", "sponge_time_s")
_SOUND_HALF_WIDTHS, _MOST_FACTOR = 20, 10
_DEEPEST_SPONGE_M, _HIGHEST_LID_HPA = 20_000.0, 0.1
_DIGITS = 6  # of a pressure, so that the run is the same on any machine


class Variant(NamedTuple):
    """With no parameters, `change` says why there is no such run."""

    parameters: Parameters | None
    change: str
    # The source whose variant it is compared with, if not with the run itself.
    against: str = ""


def _factor(half_widths: float) -> int:
    """Twice; or more, where twice would still be far too little."""
    return min(_MOST_FACTOR, max(2, math.ceil(round(_SOUND_HALF_WIDTHS / half_widths, 3))))


def _domain(run: Any, wave: Wave) -> Changes:
    is_hill = wave.has_mountain and not run.terrain_file
    factor = _factor(run.length_m / wave.scales.half_width) if is_hill else 2
    changes = {"length_m": factor * run.length_m, "nx": factor * run.nx}
    if run.has_sigma:  # the terrain stays in the middle, and the noise beside it
        shift = (factor - 1) * run.length_m / 2
        changes |= {name: getattr(run, name) + shift for name in ("noise_west_m", "noise_east_m")}
    return changes


def _with_lid_near(run: Any, wave: Wave, height: float) -> Changes:
    """Levels are added or taken off at the top, so that the others stay where they are."""
    wanted = max(_HIGHEST_LID_HPA, float(wave.air.pressure(np.array(height))))
    top, below = scheme_of(run).faces(run, wave.air.surface)[:2].tolist()
    if run.levels == "log":
        count = max(4, run.nlev + math.floor(math.log(top / wanted) / math.log(below / top) + 1e-6))
        wanted = top * (top / below) ** (count - run.nlev)
    else:
        count = max(4, run.nlev + round((top - wanted) / (below - top)))
    return {"top_hpa": rounded(wanted, _DIGITS), "nlev": count}


def _lid(run: Any, wave: Wave) -> Iterator[Changes]:
    """A quarter of a wavelength reverses the effect of whatever is reflected."""
    air, base = wave.air, run.sponge_base_hpa
    free = float(air.height(np.array(base))) if base else wave.lid_m
    layer = layer_between(air, 0.8 * free, free)
    wavelength = 2 * math.pi * max(layer.speed, 3.0) / max(layer.buoyancy_frequency, 0.005)
    quarter, depth = min(wavelength / 4, free / 3), wave.lid_m - free

    def with_sponge(start: float, lid: float) -> Changes:
        pressure = rounded(float(air.pressure(np.array(start))), _DIGITS)
        return _with_lid_near(run, wave, lid) | {"sponge_base_hpa": pressure}

    if "sponge_base_hpa" in scheme_of(run).accepted_parameters():
        start = free + quarter if base else free
        yield with_sponge(start, start + max(1.25 * depth, min(2 * wavelength, _DEEPEST_SPONGE_M)))
    # The air may not reach that high.
    for shift in (quarter, -quarter):
        lid = wave.lid_m + shift
        yield with_sponge(free + shift, lid) if base else _with_lid_near(run, wave, lid)


def _duration(run: Any, wave: Wave) -> Changes:
    if is_changing(run):  # a longer run would be another question
        return {}
    factor = _factor(run.t_end_s / wave.crossing_s) if wave.has_mountain else 2
    return {name: factor * getattr(run, name) for name in ("t_end_s", "fields_every_s")}


def _text(value: float) -> str:
    return str(value).lower() if isinstance(value, bool) else f"{value:g}"


def _first_possible(run: Any, source: str, attempts: Iterable[Changes]) -> Variant:
    names = (*_HELD, *_OF_THE_SPONGE) if run.sponge_base_hpa else _HELD
    held = {name: getattr(run, name) for name in names}
    refusals, factor = [], run.refinement
    for changes in attempts:
        try:
            parameters = checked(run.chosen() | held | changes | unrefined(held | changes, factor))
        except InputError as error:
            refusals.append(str(error))
        else:
            change = ", ".join(f"{name} {_text(value)}" for name, value in changes.items())
            against = "step" if source != "step" and "dt_s" in changes else ""
            return Variant(parameters, change, against)
    return Variant(None, refusals[0])


def variants_of(run: Any) -> dict[str, Variant]:
    """By source. That of the seed is the run itself without noise, and likewise `hydrostatic`."""
    wave, half_step = Wave(run), {"dt_s": run.dt_s / 2} if run.dt_s else {}
    attempts: dict[str, Iterable[Changes]] = {  # the changes to try, best first
        "nx": [{"nx": 2 * run.nx} | half_step],
        # Any `lowest_level_m` stays, or the lee wind would be taken at another height.
        "nlev": [{"nlev": 2 * run.nlev} | half_step],
        "step": [half_step or {"step_divisor": 2 * run.step_divisor}],
        "domain": [_domain(run, wave)],
        "lid": _lid(run, wave),
        "duration": [_duration(run, wave)],
        "seed": [{"seed": run.seed ^ 1} if run.is_noisy else {}],
    }
    if "hydrostatic" in scheme_of(run).accepted_parameters():
        attempts["hydrostatic"] = [{"hydrostatic": False} if run.hydrostatic else {}]
    return {source: _first_possible(run, source, each) for source, each in attempts.items()}
