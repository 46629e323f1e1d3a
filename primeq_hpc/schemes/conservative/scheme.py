"""The conservative scheme's rules, its set-up, and the driving of its kernels."""

import math
from collections.abc import Iterable
from typing import Any, ClassVar

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.physics.fields import FIRST_ADDED, Field, Q, U
from primeq_hpc.physics.grid import Grid
from primeq_hpc.physics.setting import Setting
from primeq_hpc.physics.thermodynamics import R_DRY
from primeq_hpc.processes import PROCESSES
from primeq_hpc.processes.base import Cells, Process
from primeq_hpc.schemes.base import SLICE_STEPS, Build, SampledStep, Scheme
from primeq_hpc.schemes.column_sums import sum_departures
from primeq_hpc.schemes.conservative.centres import fill_centres
from primeq_hpc.schemes.conservative.core import (
    EXNER,
    FLOW,
    HALO_FLUXES,
    THETA,
    THETA_BAR,
    Core,
    Stepping,
    Tracers,
)
from primeq_hpc.schemes.conservative.mesh import (
    Columns,
    Levels,
    build_columns,
    build_levels,
    face_pressures,
    zone_cells,
)
from primeq_hpc.schemes.conservative.parameters import ConservativeParameters
from primeq_hpc.schemes.conservative.planning import (
    FreeSteps,
    expected_steps,
    free_steps,
    sampling_interval,
)
from primeq_hpc.schemes.conservative.stage import STAGES, TICK_S, ticks_by
from primeq_hpc.schemes.conservative.start import Start, build_start, pressures
from primeq_hpc.schemes.conservative.steppers import STEPPERS
from primeq_hpc.schemes.forcing import Forcing
from primeq_hpc.simd.lanes import aligned_zeros

_STAGES_IN_A_SMALL_STEP = 0.1  # by cost
_MARKEDLY_LONGER = 1.2


def _work(parameters: ConservativeParameters, steps: float, small_steps: float) -> float:
    stages = STAGES * steps + _STAGES_IN_A_SMALL_STEP * small_steps
    return parameters.nx * parameters.nlev * stages


def _longest_step(
    parameters: ConservativeParameters, processes: Iterable[type[Process[Any]]]
) -> float:
    return min([process.longest_step_s(parameters) for process in processes], default=math.inf)


class ConservativeScheme(Scheme):
    """High-order upwind fluxes on a staggered grid, with no averaging. It takes any process."""

    revision = 1
    parameter_group = ConservativeParameters
    defaults: ClassVar[dict[str, Any]] = {"dt_s": None, "average_u_every": 0, "average_t_every": 0}
    accepted_processes = PROCESSES
    builds = tuple(
        Build(
            f"conservative with {name} steps",
            {"scheme": "conservative", "stepping": name},
            (stepper.kernel, fill_centres),
        )
        for name, stepper in STEPPERS.items()
    )
    stages = STAGES
    basic_arrays = 45
    courant_limit = 3.0  # the bound on the speed of waves is not tight
    resolves_waves = True

    parameters: ConservativeParameters

    @classmethod
    def conserved(cls, fields: Iterable[Field]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(field.budget for field in fields if field.budget))

    @classmethod
    def arrays(cls, parameters: ConservativeParameters, fields: int) -> int:
        return super().arrays(parameters, fields) + STEPPERS[parameters.stepping].arrays(fields)

    @classmethod
    def faces(cls, parameters: ConservativeParameters, surface: float) -> Array:
        return face_pressures(parameters, surface)

    @classmethod
    def work(cls, parameters: ConservativeParameters) -> float:
        return _work(parameters, *expected_steps(parameters, cls._free_steps(parameters)))

    @classmethod
    def sampled_step(cls, parameters: ConservativeParameters) -> SampledStep | None:
        name = min(("series_every_s", "fields_every_s"), key=lambda name: getattr(parameters, name))
        interval = getattr(parameters, name)
        free = min(cls._free_steps(parameters).long, parameters.t_end_s)
        return SampledStep(name, interval, free) if free > _MARKEDLY_LONGER * interval else None

    @classmethod
    def _free_steps(cls, parameters: ConservativeParameters) -> FreeSteps:
        processes = cls.processes_of(parameters)
        stirring = sum([each.stirring_ms(parameters) for each in processes])
        return free_steps(parameters, stirring, _longest_step(parameters, processes))

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting, zone_cells(setting.parameters))
        columns = build_columns(setting, self.layout)
        levels = build_levels(self.parameters, setting.atmosphere.surface)
        added, processes = self.fields[FIRST_ADDED:], self.processes_of(self.parameters)
        start = build_start(setting, columns, levels, added, processes)
        self.state[...] = self.layout.pack(start.state)
        self.grid = self._build_grid(columns, levels)
        cells = Cells(
            setting=setting,
            grid=self.grid,
            layout=self.layout,
            fields=self.fields,
            origin=float(columns.side_x[0]),
            x=columns.x,
            p=pressures(setting, levels, columns.depth),
            wind_x=columns.side_x,
            wind_p=pressures(setting, levels, columns.side_depth),
        )
        self._wind_points = cells.wind_x[self.columns], cells.wind_p[:, self.columns]
        self._build_processes(cells)
        self._core = self._build_core(setting, columns, levels, start)
        self._stepping = self._build_stepping(start, self._build_forcing(cells, columns, start))
        stepper = STEPPERS[self.parameters.stepping]
        self._stepper = stepper(
            self.parameters, self.layout, self._core, self._stepping, self.processes
        )
        self._open_budgets()

    def _stage_slots(self) -> int:
        return STEPPERS[self.parameters.stepping].stage_slots(self.layout.strips)

    def _build_grid(self, columns: Columns, levels: Levels) -> Grid:
        top, depth = self.parameters.top_hpa, columns.depth[self.columns]
        return Grid(
            x=columns.x[self.columns],
            lev=levels.centre,
            thickness=levels.thickness,
            ground=top + depth,
            top=top,
            cell_area=self.dx * levels.thickness[:, None] * depth,
        )

    def _build_core(self, setting: Setting, columns: Columns, levels: Levels, start: Start) -> Core:
        layout, nlev = self.layout, self.parameters.nlev
        rates = np.zeros(nlev) + sum(each.damping_rates() for each in self.processes.values())
        return Core(
            fields=self._slots,
            upstream=layout.pack(start.upstream),
            reference=layout.pack(start.reference),
            flow=aligned_zeros(nlev, len(FLOW)),
            halo=np.zeros((STAGES, nlev, HALO_FLUXES + len(self.fields))),
            waves=aligned_zeros(layout.strips),
            wave_weights=STEPPERS[self.parameters.stepping].wave_weights(setting, levels),
            damping=np.trim_zeros(rates, "b").copy(),
            columns=Columns(*map(layout.pack, columns)),
            levels=levels,
            dx=self.dx,
            column_flux=start.column_flux,
            gas_constant=0.0 if setting.passive else R_DRY,
        )

    def _build_forcing(self, cells: Cells, columns: Columns, start: Start) -> Forcing:
        if not (solution := cells.setting.solution):
            return Forcing.none()
        of_T, _ = solution.forcing(cells.x, cells.p)
        _, of_u = solution.forcing(cells.wind_x, cells.wind_p)
        of_theta = columns.inside * of_T / start.reference[:, EXNER]
        return Forcing.on(self.layout, of_theta, columns.side_inside * of_u, solution.frequency)

    def _build_tracers(self, start: Start) -> Tracers:
        carried = [Q] if self.parameters.moisture else []  # dry air's q stays 0 for nothing
        carried += range(FIRST_ADDED, len(self.fields))
        condensates = [index for index in carried if self.fields[index].is_condensate]
        positive = [index for index in carried if self.fields[index].is_positive]
        return Tracers(
            fields=np.array(carried, np.int64),
            is_positive=np.array([field.is_positive for field in self.fields]),
            condensates=np.array(condensates, np.int64),
            amounts=np.array([index for index in positive if index not in condensates], np.int64),
            upstream_vapour=self.layout.pack(start.vapour) if condensates else aligned_zeros(0, 0),
            domain_depth=self.in_strips(self.grid.ground - self.grid.top),
            deficit=np.zeros(len(self.fields)),
        )

    def _build_stepping(self, start: Start, forcing: Forcing) -> Stepping:
        parameters = self.parameters
        return Stepping(
            tracers=self._build_tracers(start),
            damped=np.flatnonzero([field.is_wave for field in self.fields]).copy(),
            forcing=forcing,
            courant=0.0 if parameters.dt_s else parameters.courant,
            longest=parameters.dt_s or _longest_step(parameters, self.processes),
            divisor=parameters.step_divisor,
            interval=sampling_interval(parameters),
            edges=(self.columns.start - 1, self.columns.stop - 1),
            accounts=self.accounts,
        )

    @property
    def work_done(self) -> float:
        return _work(self.parameters, self.steps, self._stepper.small_steps)

    def advance(self, until: float) -> None:
        reach = min(until, self.time + SLICE_STEPS * self._stepping.longest)
        ticks = range(ticks_by(self.time), ticks_by(reach) + 1)
        processes = self._prepared_kernels(ticks, TICK_S)
        steps, self.time = self._stepper.advance(processes, self.time, until)
        self.steps += steps

    def diagnose(self) -> float:
        is_split = self.parameters.stepping == "split"
        return fill_centres(self._core, self.centres, self.parameters.dt_s or 0.0, is_split)

    def _flow(self) -> dict[str, Array]:
        return super()._flow() | self._stepper.memory

    def step_control(self) -> tuple[str, float]:
        return "dt_s" if self.parameters.dt_s else "courant", self.parameters.courant

    def held_wind(self) -> tuple[Array, Array, Array]:
        return *self._wind_points, self.in_domain(self.state[:, :, U])

    def wind_loss(self) -> Array:
        sums = aligned_zeros(self.layout.strips)

        def departure(field: int, weights: Array) -> Array:
            sum_departures(self.state, self._core.upstream, field, weights, sums)
            return self.layout.unpack(sums)

        at_sides = np.zeros(self.layout.cell.shape)
        for process in self.processes.values():
            at_sides += process.wind_loss(departure, self.time)
        return np.asarray((at_sides[:-1] + at_sides[1:])[self.columns] / 2)

    def upstream_vapour(self) -> Array:
        vapour = self._stepping.tracers.upstream_vapour
        return self.in_domain(vapour) if len(vapour) else super().upstream_vapour()

    def _conserved_form(self, field: int) -> Array:
        if field == THETA:
            return self.state[:, :, THETA] + self._core.reference[:, :, THETA_BAR]
        return super()._conserved_form(field)
