"""Vertical mixing by eddies, with the K of `eddy_viscosity`. The step is implicit."""

from typing import NamedTuple

import numpy as np

from primeq_hpc.arrays import Array, Indices, Mask
from primeq_hpc.declarations import parameter
from primeq_hpc.physics.fields import Field, Q, U
from primeq_hpc.physics.parameters import Problem
from primeq_hpc.processes.base import Cells, Process
from primeq_hpc.processes.clouds import CLOUD
from primeq_hpc.processes.diffusion import EXCHANGE, FLUX, TERMS, diffuse, mixed_value
from primeq_hpc.processes.eddy_viscosity import (
    LILLYS_INVERSE_PRANDTL,
    NONE,
    exchange_rates,
    level_of,
)
from primeq_hpc.processes.hooks import Domain, Step, Strip
from primeq_hpc.processes.rotation import V
from primeq_hpc.simd.bundles import bundle
from primeq_hpc.simd.jit import inline, loop
from primeq_hpc.simd.lanes import (
    Lanes,
    aligned_zeros,
    any_lane,
    lane,
    load,
    minimum,
    spread,
    sqrt,
    store,
)
from primeq_hpc.simd.strips import west_of

EXCHANGES = OF_THE_FLUX, OF_ITS_CHANGE = range(2)


class MixingParameters(Problem):
    """The size of the eddies, and the ground under them."""

    mixing_length_m: float = parameter(
        0.0, "m", "Length l of vertical mixing where the flow is unstable; 0 is none", ge=0, le=5000
    )
    roughness_m: float = parameter(
        0.0, "m", "Roughness length z₀ of the ground; 0 is frictionless", ge=0, le=5
    )


@bundle
class Eddies(NamedTuple):
    """A level's face is the one on top of it, and the last face is the ground.

    The last three members are for rough ground, and `friction` explains them.
    """

    v: int = NONE
    cloud: int = NONE
    fields: Indices = np.zeros(0, np.int64)
    is_positive: Mask = np.zeros(0, bool)
    lengths: Array = aligned_zeros(0, 0)  # [strip, face]: l
    # [strip, face, EXCHANGES]: that of momentum, as `diffusion` defines it.
    exchange: Array = aligned_zeros(0, 0, 0)
    highest: Indices = np.zeros(0, np.int64)  # [strip]: the highest level that is mixed
    work: Array = aligned_zeros(0, 0)  # for `diffuse`
    upstream: int = NONE  # the strip of ghosts that holds the upstream column
    upstream_steps: Array = np.zeros((0, 0))  # [field, face]: `step_across` in that column
    drag: Array = aligned_zeros(0)  # [strip]: the ground's exchange for each metre of wind run

    def after_step(self, domain: Domain, step: Step) -> None:
        mix_domain(self, domain, step.dt)


@inline
def is_rough(eddies: Eddies) -> bool:
    return len(eddies.drag) > 0


@loop
def mix_domain(eddies: Eddies, domain: Domain, dt: float) -> None:
    """Find the exchange everywhere first, since u needs that of the columns on both its sides."""
    strips = len(eddies.exchange)
    for number in range(strips):
        if 0 < number < strips - 1 or number == eddies.upstream:
            find_exchange(eddies, domain.strip(number), dt)
    undone_from = len(eddies.work)
    if is_rough(eddies):
        keep_upstream_steps(eddies, domain.strip(eddies.upstream))
        undone_from = eddies.highest[eddies.upstream]
    for number in range(1, strips - 1):
        highest = min(eddies.highest[number - 1], eddies.highest[number], undone_from)
        mix_strip(eddies, domain.strip(number), highest)


@inline
def find_exchange(eddies: Eddies, strip: Strip, dt: float) -> None:
    number, ground = strip.number, strip.levels()
    above, highest = level_of(strip, 0, eddies.v, eddies.cloud), ground
    for face in range(1, ground):
        below = level_of(strip, face, eddies.v, eddies.cloud)
        between = 0.5 * (strip.thickness(face - 1) + strip.thickness(face))
        rate, implicit_rate = exchange_rates(
            above, below, eddies.lengths, (number, face), is_rough(eddies)
        )
        store((dt * between) * rate, eddies.exchange, number, face, OF_THE_FLUX)
        store((dt * between) * implicit_rate, eddies.exchange, number, face, OF_ITS_CHANGE)
        if highest == ground and any_lane(rate > 0.0):
            highest = face - 1
        above = below
    if is_rough(eddies):
        speed = sqrt(above.u * above.u + above.v * above.v)
        exchange = dt * speed * load(eddies.drag, number)
        store(exchange, eddies.exchange, number, ground, OF_THE_FLUX)
        store(2.0 * exchange, eddies.exchange, number, ground, OF_ITS_CHANGE)
        highest = min(highest, ground - 1)
    eddies.highest[number] = highest


@inline
def exchange_of(eddies: Eddies, strip: Strip, field: int, face: int, which: int) -> Lanes:
    """That of one field. The ground takes momentum, and no heat or water."""
    here = load(eddies.exchange, strip.number, face, which)
    if field == U:
        west = west_of(load(eddies.exchange, strip.number - 1, face, which), here)
        return 0.5 * (here + west) * strip.wind_inside()
    if field == eddies.v:
        return here * strip.inside()
    if face == strip.levels():
        return spread(0.0)
    return (1.0 if is_rough(eddies) else LILLYS_INVERSE_PRANDTL) * here * strip.inside()


@inline
def step_across(strip: Strip, field: int, face: int) -> Lanes:
    """The value under a face less that over it. The ground is at rest."""
    under = mixed_value(strip, field, face) if face < strip.levels() else spread(0.0)
    return under - mixed_value(strip, field, face - 1)


@inline
def keep_upstream_steps(eddies: Eddies, ghosts: Strip) -> None:
    for field in eddies.fields:
        for face in range(1, ghosts.levels() + 1):
            eddies.upstream_steps[field, face] = lane(step_across(ghosts, field, face), 0)


@inline
def undone_flux(eddies: Eddies, strip: Strip, field: int, face: int, exchange: Lanes) -> Lanes:
    """The upstream column's flux; for heat and water, with no more than the local exchange.

    Where the eddies have died, the whole flux would sharpen an inversion without end.
    """
    inside = strip.wind_inside() if field == U else strip.inside()
    upstream = inside * lane(load(eddies.exchange, eddies.upstream, face, OF_THE_FLUX), 0)
    if field not in (U, eddies.v):
        upstream = minimum(upstream, exchange)
    return upstream * float(eddies.upstream_steps[field, face])


@inline
def mix_strip(eddies: Eddies, strip: Strip, highest: int) -> None:
    """Mix every field from the level `highest` down."""
    for field in eddies.fields:
        for face in range(highest + 1, strip.levels() + 1):
            exchange = exchange_of(eddies, strip, field, face, OF_THE_FLUX)
            flux = exchange * step_across(strip, field, face)
            if eddies.upstream != NONE:
                flux = flux - undone_flux(eddies, strip, field, face, exchange)
            store(flux, eddies.work, face, FLUX)
            store(
                exchange_of(eddies, strip, field, face, OF_ITS_CHANGE), eddies.work, face, EXCHANGE
            )
        if highest < strip.levels():
            diffuse(strip, field, eddies.work, highest, eddies.is_positive[field])


def eddies_for(fields: tuple[Field, ...], is_moist: bool, lengths: Array) -> Eddies:
    """They mix every field that a run carries, over ground with no friction."""
    strips, levels = lengths.shape[:2]
    return Eddies(
        v=fields.index(V) if V in fields else NONE,
        cloud=fields.index(CLOUD) if CLOUD in fields else NONE,
        fields=np.array([index for index in range(len(fields)) if index != Q or is_moist]),
        is_positive=np.array([field.is_positive for field in fields]),
        lengths=lengths,
        exchange=aligned_zeros(strips, levels + 1, len(EXCHANGES)),
        highest=np.full(strips, levels),
        work=aligned_zeros(levels + 1, len(TERMS)),
        upstream_steps=np.zeros((len(fields), levels + 1)),
    )


class Mixing(Process[MixingParameters]):
    """Over rough ground, `friction` does this mixing together with its own."""

    parameter_group = MixingParameters
    switch = "mixing_length_m"
    keeps_linear_waves = True
    kernel: Eddies = Eddies()

    def __init__(self, parameters: MixingParameters, cells: Cells) -> None:
        super().__init__(parameters, cells)
        lengths = cells.layout.pack(np.full(cells.p.shape, parameters.mixing_length_m))
        self.kernel = eddies_for(cells.fields, parameters.moisture, lengths)

    @classmethod
    def is_on(cls, parameters: MixingParameters) -> bool:
        return bool(parameters.mixing_length_m and not parameters.roughness_m)
