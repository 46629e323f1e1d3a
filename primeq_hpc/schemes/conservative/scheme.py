"""Sets up the conservative scheme and drives its kernels."""

import math

import numpy as np

from primeq_hpc.compiler.lanes import Array, aligned_zeros
from primeq_hpc.parameters import Parameters
from primeq_hpc.physics.setting import Setting
from primeq_hpc.physics.thermodynamics import R_DRY, exner
from primeq_hpc.schemes.base import SLICE_STEPS, Grid, Scheme, imbalance
from primeq_hpc.schemes.conservative.mesh import (
    Columns,
    Levels,
    build_columns,
    build_levels,
    zone_cells,
)
from primeq_hpc.schemes.conservative.model import FLOW, HANDED, THETA, THETA_BAR, Model
from primeq_hpc.schemes.conservative.planning import expected_steps
from primeq_hpc.schemes.conservative.step import (
    KICK_EVERY_S,
    STAGES,
    Stepping,
    fill_centres,
    kicks_by,
    take_steps,
)
from primeq_hpc.schemes.forcing import Forcing, Noise
from primeq_hpc.schemes.strips import RING, Q, U

_LONGEST_NOISY_STEP_S = 10.0


def _reference(setting: Setting, columns: Columns, levels: Levels) -> Array:
    """`Model.reference`, by column. Passive flow has Π = 1 and θ̄ = 0, so that θ′ is T."""
    top, s = setting.parameters.top_hpa, levels.centre[:, None]
    p, bottom = top + s * columns.depth, (levels.top + levels.thickness)[:, None]
    if setting.passive:
        return np.stack([np.ones_like(p), 1 / p, 0 * p, 0 * p, 0 * p], axis=1)
    places = (p, top + s * columns.east_depth, top + bottom * columns.depth)
    thetas = [setting.atmosphere.temperature(place) / exner(place) for place in places]
    return np.stack([exner(p), 1 / p, *thetas], axis=1)


class ConservativeScheme(Scheme):
    """High-order upwind fluxes of θ, q and u on a staggered grid, with no averaging."""

    revision = 1
    stages = STAGES
    courant_limit = 3.0  # the bound on the speed of waves is not tight
    resolves_waves = True

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting, zone_cells(setting.parameters))
        parameters, layout, top = self.parameters, self.layout, self.parameters.top_hpa
        columns, levels = build_columns(setting, layout), build_levels(setting)
        self.grid = Grid(
            x=columns.x[self.columns],
            lev=levels.centre,
            thickness=levels.thickness,
            ground=top + columns.depth[self.columns],
            top=top,
            cell_area=self.dx * levels.thickness[:, None] * columns.depth[self.columns],
        )
        p, side_p = (top + np.outer(levels.centre, h) for h in (columns.depth, columns.side_depth))
        self._side_x, self._side_p = columns.side_x[self.columns], side_p[:, self.columns]
        reference = _reference(setting, columns, levels)
        inflow = setting.initial(np.zeros_like(columns.x), side_p)[2]
        end = 0 if levels.thickness @ inflow[:, 0] >= 0 else -1
        column_flux = float(columns.side_depth[end] * levels.thickness @ inflow[:, end])

        def projected(u: Array) -> Array:
            return u + (column_flux / columns.side_depth - levels.thickness @ u)

        temperature, q, _ = setting.initial(columns.x, p)
        if not setting.passive:
            temperature = temperature - setting.atmosphere.temperature(p)
        theta, u = temperature / reference[:, 0], setting.initial(columns.side_x, side_p)[2]
        fields = aligned_zeros(layout.strips + (STAGES - 1) * RING, parameters.nlev, 3)
        self.state = fields[: layout.strips]
        self.state[...] = layout.pack(np.stack([theta, q, projected(u)], axis=1))
        self._model = Model(
            fields=fields,
            upstream=layout.pack(np.stack([0 * q, q, projected(inflow)], axis=1)),
            reference=layout.pack(reference),
            flow=aligned_zeros(parameters.nlev, len(FLOW)),
            handed=np.zeros((STAGES, parameters.nlev, len(HANDED))),
            waves=aligned_zeros(layout.strips),
            columns=Columns(*map(layout.pack, columns)),
            levels=levels,
            dx=self.dx,
            column_flux=column_flux,
            gas_constant=0.0 if setting.passive else R_DRY,
            moist=parameters.moisture,
        )

        forcing = Forcing.none()
        if solution := setting.solution:
            of_theta = columns.inside * solution.forcing(columns.x, p)[0] / reference[:, 0]
            of_u = columns.side_inside * solution.forcing(columns.side_x, side_p)[1]
            forcing = Forcing.on(layout, of_theta, of_u, solution.frequency)
        self._passed, self._heated = np.zeros((2, 2)), aligned_zeros(layout.strips)
        self.water_passed = self._passed[Q]
        self._initial_theta = self._theta_held()
        origin = float(columns.side_x[0])
        self._stepping = Stepping(
            noise=Noise.on(setting, KICK_EVERY_S, layout, columns.side_x, side_p, origin),
            forcing=forcing,
            courant=0.0 if parameters.dt_s else parameters.courant,
            longest=parameters.dt_s or (_LONGEST_NOISY_STEP_S if parameters.sigma else math.inf),
            edges=(self.columns.start - 1, self.columns.stop - 1),
            rain=self.rain,
            heated=self._heated,
            passed=self._passed,
        )

    @classmethod
    def work(cls, parameters: Parameters) -> float:
        return STAGES * parameters.nx * parameters.nlev * expected_steps(parameters)

    def advance(self, until: float) -> None:
        first, reach = kicks_by(self.time), self.time + SLICE_STEPS * self._stepping.longest
        kicks = kicks_by(min(until, reach)) + 1 - first if self.parameters.sigma else 0
        draws = self.draws.rows(first, kicks)
        steps, self.time = take_steps(self._model, self._stepping, draws, self.time, until)
        self.steps += steps

    def diagnose(self) -> float:
        return fill_centres(self._model, self.centres, self.parameters.dt_s or 0.0)

    def held_wind(self) -> tuple[Array, Array, Array]:
        return self._side_x, self._side_p, self.in_domain(self.state[:, :, U])

    def braking(self) -> Array:
        levels, excess = self._model.levels, self.state - self._model.upstream
        count = len(levels.sponge)
        at_sides = (levels.sponge * levels.thickness[:count]) @ self.layout.unpack(excess)[
            :count, U
        ]
        return np.asarray((at_sides + np.roll(at_sides, -1))[self.columns] / 2)

    def _theta_held(self) -> float:
        theta = self.state[:, :, THETA] + self._model.reference[:, :, THETA_BAR]
        return self.mass_of(self.in_domain(theta))

    def budgets(self) -> dict[str, float]:
        if len(self._stepping.forcing.modes):
            return {}
        held = self._theta_held() - self.mass_of(self.in_domain(self._heated))
        return {"theta_residual": imbalance(self._initial_theta, held, *self._passed[THETA])}

    def _arrays(self) -> dict[str, Array]:
        return super()._arrays() | {"heated": self._heated}

    def _totals(self) -> dict[str, Array]:
        return super()._totals() | {"theta_passed": self._passed[THETA]}
