"""The paper's scheme's rules, its set-up, and the driving of its kernels."""

import math
from collections.abc import Iterable
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.declarations import Caveat, Multiple
from primeq_hpc.errors import InputError
from primeq_hpc.physics.atmosphere import Atmosphere, atmosphere_of
from primeq_hpc.physics.fields import Field
from primeq_hpc.physics.grid import Grid
from primeq_hpc.physics.setting import Setting
from primeq_hpc.physics.thermodynamics import KAPPA, P0, R_DRY
from primeq_hpc.processes.instant_rain import InstantRain
from primeq_hpc.processes.noise import Bombardment, Noise, NoiseParameters
from primeq_hpc.schemes.base import SLICE_STEPS, Build, Scheme
from primeq_hpc.schemes.budgets import WATER
from primeq_hpc.schemes.forcing import Forcing
from primeq_hpc.schemes.paper.mesh import Mesh, build_mesh
from primeq_hpc.schemes.paper.parameters import PaperParameters
from primeq_hpc.schemes.paper.stage import HALO, SIDE_FLUX, VERTEX_T, VERTEX_U, Core
from primeq_hpc.schemes.paper.step import STAGES, Stepping, fill_centres, take_steps
from primeq_hpc.simd.jit import with_fixed_types
from primeq_hpc.simd.lanes import aligned_zeros

_STEPS_PER_SAMPLE = 18
_DEPENDS_ON_THE_GRID = Caveat(
    {"scheme": "paper", "case": "mountain"},
    "The averaging in scheme paper acts as a wind of Δx/(2Δt), so its physical results depend on "
    "the grid and the time step. Use scheme conservative for answers that converge.",
)


@lru_cache(1024)
def _check_inflow(atmosphere: Atmosphere, top: float, wave: float, remedy: str) -> None:
    p = atmosphere.corners(top)
    if min(wind := atmosphere.wind(p) + wave * np.cos(np.pi / P0 * p)) < 0:
        raise InputError(
            "scheme paper takes air in at x = 0 only, and the wind there falls to "
            f"{min(wind):.3g} m/s at {p[wind.argmin()]:.0f} hPa; "
            f"{remedy}, or use scheme conservative",
            "wind_ms",
            "wind_wave_ms",
            "bearing_deg",
            "sounding_file",
        )


def _whole_multiple(interval: float, unit: float) -> float:
    return max(1, round(interval / unit)) * unit


def _project_initial(u: Array, mesh: Mesh) -> tuple[Array, float]:
    """The projected wind, and the column flux for which its λ_x has zero mean."""
    mean = u.mean(axis=0)
    column_flux = float((mesh.inside * mean).sum() / (mesh.inside / mesh.depth).sum())
    return u - (mean - column_flux / mesh.depth), column_flux


def _inflow_halo(temperature: Array, u: Array, depth: float) -> Array:
    """`Core.halo`, with the inflow as the halo of the first strip."""
    halo = np.zeros((STAGES + 1, len(u), len(HALO)))
    halo[-1, :, SIDE_FLUX] = depth * u
    for name, values in ((VERTEX_T, temperature), (VERTEX_U, u)):
        halo[-1, :, name] = np.append(values[0], (values[:-1] + values[1:]) / 2)
    return halo


class PaperScheme(Scheme):
    """First-order upwind fluxes on trapezoids, with a fixed time step.

    It stays the paper's, so it takes the paper's processes and carries T, q and u alone.
    """

    revision = 1
    parameter_group = PaperParameters
    defaults: ClassVar[dict[str, Any]] = {"series_every_s": Multiple(_STEPS_PER_SAMPLE, "dt_s")}
    accepted_processes = (InstantRain, Noise)
    caveats = (_DEPENDS_ON_THE_GRID,)
    builds = (Build("paper", {"scheme": "paper"}, (take_steps, fill_centres)),)
    stages = STAGES
    has_one_loop = True
    basic_arrays = 20
    courant_limit = 2.8  # where Runge–Kutta's stable region ends on the real axis
    resolves_waves = False

    parameters: PaperParameters

    @classmethod
    def check(cls, parameters: PaperParameters) -> None:
        if isinstance(parameters, NoiseParameters) and parameters.noise != "balls":
            message = "scheme paper has only the paper's noise; use scheme conservative"
            raise InputError(f"{message} for noise {parameters.noise}", "noise", "scheme")
        if parameters.storm_file:
            message = (
                "scheme paper cannot honour storm_file; leave it out, or use scheme conservative"
            )
            raise InputError(message, "storm_file", "scheme")
        is_westerly = (parameters.wind_ms or -1) >= abs(parameters.wind_wave_ms)
        is_westerly &= parameters.wind_shear_per_s >= 0
        if not (is_westerly or parameters.is_manufactured):
            remedy = "raise wind_ms, lower wind_wave_ms"
            if parameters.wind_ms is None:
                remedy = "turn bearing_deg downwind, set wind_ms"
            air = atmosphere_of(parameters)
            _check_inflow(air, parameters.top_hpa, parameters.wind_wave_ms, remedy)

    @classmethod
    def sampling_intervals(
        cls, parameters: PaperParameters, series: float, fields: float
    ) -> tuple[float, float]:
        assert parameters.dt_s is not None
        # Samples out of step with the averaging would alias it into a false spectral line.
        period = math.lcm(parameters.average_u_every or 1, parameters.average_t_every or 1)
        dt = parameters.dt_s
        return _whole_multiple(series, period * dt), _whole_multiple(fields, dt)

    @classmethod
    def steps_onto(cls, parameters: PaperParameters, time: float) -> bool:
        assert parameters.dt_s is not None
        is_whole = math.isclose(
            time / parameters.dt_s, round(time / parameters.dt_s), rel_tol=1e-12
        )
        return is_whole and not parameters.is_manufactured  # whose forcing reads the clock

    @classmethod
    def conserved(cls, fields: Iterable[Field]) -> tuple[str, ...]:
        return (WATER,)

    @classmethod
    def work(cls, parameters: PaperParameters) -> float:
        assert parameters.dt_s is not None
        return STAGES * parameters.nx * parameters.nlev * parameters.t_end_s / parameters.dt_s

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        assert self.parameters.dt_s is not None
        self.dt = self.parameters.dt_s
        mesh = build_mesh(setting, self.layout)
        self.grid = self._build_grid(mesh)
        p = self.grid.top + self.grid.lev[:, None] * mesh.centroid_depth
        self._core = self._build_core(setting, mesh, p)
        self._stepping = self._build_stepping(setting, mesh, p)
        self._build_processes(-self.layout.first * self.dx, mesh.x, p, mesh.x, p)
        self._take_steps = with_fixed_types(take_steps)
        self._fill_centres = with_fixed_types(fill_centres)
        self._open_budgets()

    def _build_grid(self, mesh: Mesh) -> Grid:
        top, nlev = self.parameters.top_hpa, self.parameters.nlev
        return Grid(
            x=mesh.x[self.columns],
            lev=(np.arange(nlev) + 0.5) / nlev,
            thickness=np.full(nlev, 1 / nlev),
            ground=top + mesh.centroid_depth[self.columns],
            top=top,
            cell_area=np.tile(self.dx * mesh.depth[self.columns] / nlev, (nlev, 1)),
        )

    def _build_core(self, setting: Setting, mesh: Mesh, p: Array) -> Core:
        """The core, in its initial state."""
        parameters, layout = self.parameters, self.layout
        temperature, q, u = setting.initial(mesh.x, p)
        u, column_flux = _project_initial(u, mesh)
        self.state[...] = layout.pack(np.stack([temperature, q, u], axis=1))
        averaged = (layout.cell > 0) & (parameters.average_u_every > 0)
        return Core(
            fields=self._slots,
            diagnosed=aligned_zeros(parameters.nlev, 2),
            halo=_inflow_halo(temperature[:, 0], u[:, 0], mesh.depth[0]),
            averaging=layout.pack(np.where(averaged, 0.5, 0.0)),
            is_kicked=np.zeros(layout.strips, bool),
            mesh=mesh.packed(layout),
            top=parameters.top_hpa,
            dx=self.dx,
            column_flux=column_flux,
            gas_constant=0.0 if setting.passive else R_DRY,
            kappa=0.0 if setting.passive else KAPPA,
            moist=parameters.moisture,
        )

    def _build_stepping(self, setting: Setting, mesh: Mesh, p: Array) -> Stepping:
        forcing = Forcing.none()
        if solution := setting.solution:
            parts = [mesh.inside * modes for modes in solution.forcing(mesh.x, p)]
            forcing = Forcing.on(self.layout, parts, solution.frequency)
        return Stepping(
            forcing=forcing,
            average_u_every=self.parameters.average_u_every,
            average_t_every=self.parameters.average_t_every,
            last_ghost=self.layout.first - 1,
            accounts=self.accounts,
        )

    def _go_on_within_a_step(self, until: float) -> None:
        """A step was cut short. Its averaging is done, and its kick grows as √t."""
        step, began = self.steps - 1, (self.steps - 1) * self.dt
        end = min(until, self.steps * self.dt)
        dt, so_far = end - self.time, self.time - began
        share = (math.sqrt(so_far + dt) - math.sqrt(so_far)) / math.sqrt(dt)
        processes = tuple(
            (is_on, each._replace(sigma=share * each.sigma) if type(each) is Bombardment else each)
            for is_on, each in self._prepared_kernels(range(step, step + 1), self.dt)
        )
        stepping = self._stepping._replace(average_u_every=0, average_t_every=0)
        self._take_steps(self._core, stepping, processes, 1, step, self.time, dt)
        self.time = until if end > until - 1e-6 * self.dt else end

    def advance(self, until: float) -> None:
        if self.time < (self.steps - 1e-6) * self.dt:
            self._go_on_within_a_step(until)
            return
        count, dt = int(until / self.dt + 1e-6) - self.steps, self.dt
        if count < 1:  # the run ends between two steps
            count, dt = 1, until - self.time
        count = min(count, SLICE_STEPS)
        processes = self._prepared_kernels(range(self.steps, self.steps + count), self.dt)
        self._take_steps(self._core, self._stepping, processes, count, self.steps, self.time, dt)
        self.steps += count
        self.time = self.steps * self.dt
        if self.time > until - 1e-6 * self.dt:
            self.time = until

    def diagnose(self) -> float:
        return self._fill_centres(self._core, self.centres, self.dt)
