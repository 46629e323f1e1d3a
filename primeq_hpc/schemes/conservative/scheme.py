"""The conservative scheme's rules, its set-up, and the driving of its kernels."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, cast

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.physics.fields import FIRST_ADDED, Field, Q, U
from primeq_hpc.physics.grid import Grid
from primeq_hpc.physics.inputfile import StormFile
from primeq_hpc.physics.setting import Setting
from primeq_hpc.physics.storm import is_changing
from primeq_hpc.physics.thermodynamics import R_DRY
from primeq_hpc.processes import PROCESSES
from primeq_hpc.processes.base import Cells
from primeq_hpc.processes.boundary_layer import grow_boundary_layer
from primeq_hpc.processes.friction import Friction
from primeq_hpc.processes.rotation import V
from primeq_hpc.schemes.base import SLICE_STEPS, Build, SampledStep, Scheme
from primeq_hpc.schemes.conservative.changing_air import (
    ChangingAir,
    Followers,
    move_upstream_air,
)
from primeq_hpc.schemes.conservative.core import (
    DEFERRED,
    EXNER,
    FLOW,
    HALO_FLUXES,
    STAGES,
    THETA,
    THETA_BAR,
    Core,
    Inflow,
    Stepping,
    Tracers,
    Waves,
    WindChanges,
)
from primeq_hpc.schemes.conservative.diagnostics import fill_centres, find_column_forces
from primeq_hpc.schemes.conservative.inflow import inflow_and_initial_state
from primeq_hpc.schemes.conservative.key_times import KEY_TERMS, KeyTimes
from primeq_hpc.schemes.conservative.mesh import Columns, build_mesh, face_pressures, zone_cells
from primeq_hpc.schemes.conservative.parameters import ConservativeParameters
from primeq_hpc.schemes.conservative.planning import FreeSteps, expected_steps, sampling_interval
from primeq_hpc.schemes.conservative.projection import project_all
from primeq_hpc.schemes.conservative.reference import (
    build_reference,
    reference_vapour,
)
from primeq_hpc.schemes.conservative.staggering import on_the_sides
from primeq_hpc.schemes.conservative.steppers import STEPPERS, stepper_of
from primeq_hpc.schemes.conservative.steppers.base import Needs
from primeq_hpc.schemes.conservative.time_step import TICK_S, ticks_by
from primeq_hpc.schemes.forcing import Forcing
from primeq_hpc.simd.jit import with_fixed_types
from primeq_hpc.simd.lanes import aligned_zeros

_STAGES_IN_A_SMALL_STEP = 0.1  # by cost
_MARKEDLY_LONGER = 1.2
_WIND_FORCING = "wind_forcing"
_THIS = {"scheme": "conservative"}
_A_STORM = StormFile.of_rows("", {"time_h": np.arange(2.0), "wind_ms": np.arange(2.0)})
_BUILDS = (
    *(
        Build(
            f"conservative with {name} steps",
            _THIS | choice,
            (stepper.kernel, *stepper.other_kernels, fill_centres, find_column_forces, project_all),
        )
        for name, (stepper, choice) in STEPPERS.items()
    ),
    Build("rough ground", _THIS | {"roughness_m": 0.1}, (grow_boundary_layer,), "roughness_m"),
    Build("storms", _THIS | {"storm_file": _A_STORM}, (move_upstream_air,), "storm_file"),
)


def _work(parameters: ConservativeParameters, steps: float, small_steps: float) -> float:
    stages = (
        STAGES * stepper_of(parameters).stage_cost * steps + _STAGES_IN_A_SMALL_STEP * small_steps
    )
    return parameters.nx * parameters.nlev * stages


class ConservativeScheme(Scheme):
    """High-order upwind fluxes on a staggered grid, with no averaging. It takes any process."""

    revision = 1
    parameter_group = ConservativeParameters
    defaults: ClassVar[dict[str, Any]] = {"dt_s": None, "average_u_every": 0, "average_t_every": 0}
    accepted_processes = PROCESSES
    builds = _BUILDS
    stages = STAGES
    basic_arrays = 46
    courant_limit = 3.0  # the bound on the speed of waves is not tight
    resolves_waves = True

    parameters: ConservativeParameters

    @classmethod
    def check(cls, parameters: ConservativeParameters) -> None:
        stepper_of(parameters).check(parameters)

    @classmethod
    def is_hydrostatic(cls, parameters: ConservativeParameters) -> bool:
        return parameters.hydrostatic

    @classmethod
    def conserved(cls, fields: Iterable[Field]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(field.budget for field in fields if field.budget))

    @classmethod
    def arrays(cls, parameters: ConservativeParameters, fields: int) -> int:
        of_a_storm = 4 * KEY_TERMS * is_changing(parameters)  # three keys, and the making of one
        return (
            super().arrays(parameters, fields) + stepper_of(parameters).arrays(fields) + of_a_storm
        )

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
    def _longest_step(cls, parameters: ConservativeParameters) -> float:
        """That which is given, or else the longest that the processes allow.

        The flow's own limit shrinks with the cells, and a refinement shortens the others to match.
        """
        limits = [process.longest_step_s(parameters) for process in cls.processes_of(parameters)]
        if (factor := parameters.refinement) > 1:
            limits = [limit / factor for limit in (*limits, sampling_interval(parameters))]
        return parameters.dt_s or min(limits, default=math.inf)

    @classmethod
    def _free_steps(cls, parameters: ConservativeParameters) -> FreeSteps:
        stirring = sum([each.stirring_ms(parameters) for each in cls.processes_of(parameters)])
        free = stepper_of(parameters).free_steps(parameters, stirring)
        return free._replace(long=parameters.dt_s or min(free.long, cls._longest_step(parameters)))

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting, zone_cells(cast(ConservativeParameters, setting.parameters)))
        self._mesh = mesh = build_mesh(setting, self.parameters, self.layout)
        self.grid = self._build_grid()
        x, side_x = mesh.columns.x, mesh.columns.side_x
        cells = self._build_processes(float(side_x[0]), x, mesh.p, side_x, mesh.side_p)
        reference = build_reference(setting, mesh)
        inflow, self.state[...] = inflow_and_initial_state(
            setting, mesh, self.layout, reference, list(self.processes.values())
        )
        self._core = self._build_core(reference, inflow)
        self._upstream_fields: dict[str, Array] = {}  # until a process asks for them
        self._stepping = self._build_stepping(self._build_forcing(cells, reference))
        is_adjusted = any(hasattr(each.kernel, "adjust") for each in self.processes.values())
        needs = Needs(is_adjusted, any(each.kicks for each in self.processes.values()))
        self._stepper = stepper_of(self.parameters)(
            setting, mesh, self.layout, self._core, self._stepping, needs
        )
        self._stepper.balance_start(self.state)
        self._changing_air = self._build_changing_air() if setting.storm else None
        self._follow_storm(0.0)
        self.accounts.gained[...] = 0.0
        self._fill_centres = with_fixed_types(fill_centres)
        self._find_column_forces = with_fixed_types(find_column_forces)
        self._open_budgets()

    def _stage_strips(self) -> int:
        return stepper_of(self.parameters).stage_strips(self.layout.strips)

    def _build_grid(self) -> Grid:
        levels, columns, top = self._mesh.levels, self._mesh.columns, self._mesh.top
        depth = columns.depth[self.columns]
        return Grid(
            x=columns.x[self.columns],
            lev=levels.centre,
            thickness=levels.thickness,
            ground=top + depth,
            top=top,
            cell_area=self.dx * levels.thickness[:, None] * depth,
        )

    def _build_core(self, reference: Array, inflow: Inflow) -> Core:
        layout, nlev = self.layout, self.parameters.nlev
        sponge = np.zeros(nlev) + sum(each.damping_rates() for each in self.processes.values())
        return Core(
            fields=self._slots,
            clear_levels=np.zeros((len(self._slots), len(self.fields)), np.int64),
            stage_strips=self._stage_strips(),
            reference=layout.pack(reference),
            inflow=inflow,
            flow=aligned_zeros(nlev, len(FLOW)),
            halo=np.zeros((STAGES, nlev, HALO_FLUXES + len(self.fields))),
            sponge=np.trim_zeros(sponge, "b").copy(),
            columns=Columns(*map(layout.pack, self._mesh.columns)),
            levels=self._mesh.levels,
            method=stepper_of(self.parameters).method,
            dx=self.dx,
            gas_constant=0.0 if self.setting.passive else R_DRY,
        )

    def _build_forcing(self, cells: Cells, reference: Array) -> Forcing:
        if not (solution := self.setting.solution):
            return Forcing.none()
        columns = self._mesh.columns
        of_T, _ = solution.forcing(cells.x, cells.p)
        _, of_u = solution.forcing(cells.wind_x, cells.wind_p)
        of_theta = columns.inside * of_T / reference[:, EXNER]
        parts = [of_theta, columns.side_inside * of_u]
        if not self.parameters.hydrostatic:
            parts.append(columns.inside * solution.forcing_of_w(cells.x, self._mesh.bottom_p))
        return Forcing.on(self.layout, parts, solution.frequency)

    def _build_tracers(self) -> Tracers:
        carried = [Q] if self.parameters.moisture else []  # dry air's q stays 0 at no cost
        carried += range(FIRST_ADDED, len(self.fields))
        condensates = [index for index in carried if self.fields[index].is_condensate]
        positive = [index for index in carried if self.fields[index].is_positive]
        forced = {index for each in self.processes.values() for index in each.forced(self.fields)}
        vapour = aligned_zeros(0, 0)
        if condensates:
            processes = self.processes_of(self.parameters)
            vapour = self.layout.pack(reference_vapour(self.setting, self._mesh, processes))
        return Tracers(
            fields=np.array(carried, np.int64),
            is_positive=np.array([field.is_positive for field in self.fields]),
            is_forced=np.array([index in forced for index in range(len(self.fields))]),
            condensates=np.array(condensates, np.int64),
            amounts=np.array([index for index in positive if index not in condensates], np.int64),
            reference_vapour=vapour,
            domain_depth=self.in_strips(self.grid.ground - self.grid.top),
            deficit=np.zeros(len(self.fields)),
        )

    def _build_stepping(self, forcing: Forcing) -> Stepping:
        parameters, mesh, strips = self.parameters, self._mesh, self.layout.strips
        height = self.setting.atmosphere.height
        weights = stepper_of(parameters).wave_weights(self.setting, mesh.levels)
        deferred_strips = strips if stepper_of(parameters).defers_wind_changes else 0
        return Stepping(
            tracers=self._build_tracers(),
            is_wave=np.array([field.is_wave for field in self.fields]),
            forcing=forcing,
            heights=self.layout.pack(height(mesh.p) - height(mesh.top + mesh.columns.depth)),
            wind_changes=WindChanges(
                needs_projection=np.zeros(strips, bool),
                in_this_step=aligned_zeros(strips),
                last_rate=aligned_zeros(strips),
                deferred=aligned_zeros(deferred_strips, parameters.nlev, len(DEFERRED)),
            ),
            waves=Waves(aligned_zeros(strips), weights),
            longest=self._longest_step(parameters),
            most_steps=1 if self.setting.storm else SLICE_STEPS,
            divisor=parameters.step_divisor,
            interval=sampling_interval(parameters),
            edges=(self.columns.start - 1, self.columns.stop - 1),
            accounts=self.accounts,
        )

    def _build_changing_air(self) -> ChangingAir:
        v = self.fields.index(V) if V in self.fields else -1
        starting_u = aligned_zeros(*self.state.shape[:2])
        starting_u[...] = self.state[:, :, U]
        processes = list(self.processes.values())
        keys = KeyTimes(self.setting, self._mesh, self.layout, processes, self._stepper, v)
        followers = Followers(starting_u, self._hydrostatic_terms[1], v)
        return ChangingAir(keys, self._core, self._stepping, followers)

    def _follow_storm(self, time: float) -> None:
        if self._changing_air:
            self._changing_air.move_to(time)
            self._upstream_fields = {}

    @property
    def work_done(self) -> float:
        return _work(self.parameters, self.steps, self._stepper.small_steps)

    def advance(self, until: float) -> None:
        reach = min(until, self.time + SLICE_STEPS * self._stepping.longest)
        ticks = range(ticks_by(self.time), ticks_by(reach) + 1)
        processes = self._prepared_kernels(ticks, TICK_S)
        for _ in range(SLICE_STEPS // self._stepping.most_steps):
            steps, self.time = self._stepper.advance(processes, self.time, until)
            self.steps += steps
            self._follow_storm(self.time)
            if not steps or self.time >= until:
                break
        for process in self.processes.values():
            process.finish_slice()

    def expected_step_s(self) -> float:
        return min(self._free_steps(self.parameters).long, self._stepping.interval)

    def advance_briefly(self, until: float, share: float) -> None:
        with self._stepper.stepping_briefly(share):
            self.advance(until)

    def change(self, changes: Mapping[int, Array]) -> None:
        super().change(changes)
        self._core.clear_levels[...] = 0

    def _as_held(self, field: int, change: Array) -> Array:
        if field == THETA:
            return self.in_strips(change) / self._core.reference[:, :, EXNER]
        if field != U:
            return self.in_strips(change)
        sides = np.zeros((len(change), len(self.layout.cell)))
        sides[:, self.columns.start : self.columns.stop + 1] = on_the_sides(change)
        return self.layout.pack(sides * self._mesh.columns.side_inside)

    def current_fields(self) -> Mapping[str, Array]:
        """See `processes.base.Flow`."""
        self._fill_centres(self._core, self.centres)
        return self.by_name(self.centres)

    def upstream_fields(self) -> Mapping[str, Array]:
        """See `processes.base.Flow`."""
        if not self._upstream_fields:
            centres = aligned_zeros(*self.centres.shape[:-1])
            fill_centres(self._core._replace(fields=self._core.inflow.fields), centres)
            self._upstream_fields = self.by_name(centres)
        return self._upstream_fields

    def diagnose(self) -> float:
        self._fill_centres(self._core, self.centres)
        return self._stepper.courant_number(dt) if (dt := self.parameters.dt_s) else 0.0

    def _flow(self) -> dict[str, Array]:
        forcing = {_WIND_FORCING: self._stepping.wind_changes.last_rate}
        return super()._flow() | forcing | self._stepper.memory

    def restore(self, snapshot: Mapping[str, Array]) -> None:
        self._follow_storm(float(snapshot["clock"][0]))
        # Up to format version 3, a state has no such forcing, and its processes made none.
        super().restore({_WIND_FORCING: np.zeros(1), **snapshot})
        self._stepper.take_up_memory()

    def start_from(self, snapshot: Mapping[str, Array]) -> None:
        super().start_from(snapshot)
        self._stepper.take_up_memory()

    def step_control(self) -> tuple[str, float]:
        return "dt_s" if self.parameters.dt_s else "courant", self.parameters.courant

    def held_wind(self) -> tuple[Array, Array, Array]:
        x, p = self._mesh.columns.side_x[self.columns], self._mesh.side_p[:, self.columns]
        return x, p, self.in_domain(self.state[:, :, U])

    def undisturbed_wind(self) -> Array:
        if self.setting.storm or Friction in self.processes:
            return self.upstream_fields()["u"]
        return super().undisturbed_wind()

    def _column_forces(self) -> Array:
        tick, forces = ticks_by(self.time), np.zeros_like(self._core.columns.x)
        processes = self._prepared_kernels(range(tick, tick + 1), TICK_S)
        self._find_column_forces(self._core, self._stepping, processes, self.time, forces)
        at_sides = self.layout.unpack(forces)
        return np.asarray((at_sides[:-1] + at_sides[1:])[self.columns] / 2)

    def _add_pressure(self, integrals: Array) -> None:
        self._stepper.add_pressure(integrals)

    def _reference_vapour(self) -> Array:
        vapour = self._stepping.tracers.reference_vapour
        return self.in_domain(vapour) if len(vapour) else super()._reference_vapour()

    def _conserved_form(self, field: int) -> Array:
        if field == THETA:
            return self.state[:, :, THETA] + self._core.reference[:, :, THETA_BAR]
        return super()._conserved_form(field)
