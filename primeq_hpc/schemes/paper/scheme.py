"""Sets up the paper's scheme and drives its kernels."""

import numpy as np

from primeq_hpc.compiler.lanes import Array, aligned_zeros
from primeq_hpc.parameters import Parameters
from primeq_hpc.physics.noise import Bombardment
from primeq_hpc.physics.setting import Setting
from primeq_hpc.physics.thermodynamics import KAPPA, R_DRY
from primeq_hpc.schemes.base import SLICE_STEPS, Grid, Scheme
from primeq_hpc.schemes.forcing import Forcing, Noise
from primeq_hpc.schemes.paper.mesh import Mesh, build_mesh
from primeq_hpc.schemes.paper.stage import HANDED, SIDE_FLUX, VERTEX_T, VERTEX_U, Model
from primeq_hpc.schemes.paper.step import STAGES, Stepping, fill_centres, take_steps
from primeq_hpc.schemes.strips import RING


def _project_initial(u: Array, mesh: Mesh) -> tuple[Array, float]:
    """The projected wind, and the column flux for which its λ_x has zero mean."""
    mean = u.mean(axis=0)
    column_flux = float((mesh.inside * mean).sum() / (mesh.inside / mesh.depth).sum())
    return u - (mean - column_flux / mesh.depth), column_flux


def _handed(temperature: Array, u: Array, depth: float) -> Array:
    """`Model.handed`, holding what the inflow hands to the first strip."""
    handed = np.zeros((STAGES + 1, len(u), len(HANDED)))
    handed[-1, :, SIDE_FLUX] = depth * u
    for name, values in ((VERTEX_T, temperature), (VERTEX_U, u)):
        handed[-1, :, name] = np.append(values[0], (values[:-1] + values[1:]) / 2)
    return handed


class PaperScheme(Scheme):
    """First-order upwind fluxes on trapezoids, with a fixed time step."""

    revision = 1
    stages = STAGES
    courant_limit = 2.8  # where Runge–Kutta's stable region ends on the real axis

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        parameters, layout, nlev = self.parameters, self.layout, self.parameters.nlev
        assert parameters.dt_s is not None
        self.dt = parameters.dt_s
        mesh = build_mesh(setting, layout)
        lev = (np.arange(nlev) + 0.5) / nlev
        p = parameters.top_hpa + lev[:, None] * mesh.centroid_depth
        self.grid = Grid(
            x=mesh.x[self.columns],
            lev=lev,
            thickness=np.full(nlev, 1 / nlev),
            ground=parameters.top_hpa + mesh.centroid_depth[self.columns],
            top=parameters.top_hpa,
            cell_area=np.tile(self.dx * mesh.depth[self.columns] / nlev, (nlev, 1)),
        )

        temperature, q, u = setting.initial(mesh.x, p)
        u, column_flux = _project_initial(u, mesh)
        fields = aligned_zeros(layout.strips + (STAGES - 1) * RING, nlev, 3)
        self.state = fields[: layout.strips]
        self.state[...] = layout.pack(np.stack([temperature, q, u], axis=1))
        averaged = (layout.cell > 0) & (parameters.average_u_every > 0)
        self._model = Model(
            fields=fields,
            diagnosed=aligned_zeros(nlev, 2),
            handed=_handed(temperature[:, 0], u[:, 0], mesh.depth[0]),
            averaging=layout.pack(np.where(averaged, 0.5, 0.0)),
            mesh=mesh.packed(layout),
            top=parameters.top_hpa,
            dx=self.dx,
            column_flux=column_flux,
            gas_constant=0.0 if setting.passive else R_DRY,
            kappa=0.0 if setting.passive else KAPPA,
            moist=parameters.moisture,
        )

        forcing = Forcing.none()
        if solution := setting.solution:
            of_T, of_u = solution.forcing(mesh.x, p)
            forcing = Forcing.on(layout, mesh.inside * of_T, mesh.inside * of_u, solution.frequency)
        self._stepping = Stepping(
            noise=Noise.on(setting, self.dt, layout, mesh.x, p, -layout.first * self.dx),
            forcing=forcing,
            average_u_every=parameters.average_u_every,
            average_t_every=parameters.average_t_every,
            last_ghost=layout.first - 1,
            rain=self.rain,
            water_passed=self.water_passed,
        )

    @classmethod
    def work(cls, parameters: Parameters) -> float:
        assert parameters.dt_s is not None
        return STAGES * parameters.nx * parameters.nlev * parameters.t_end_s / parameters.dt_s

    def advance(self, until: float) -> None:
        count, dt, stepping = int(until / self.dt + 1e-6) - self.steps, self.dt, self._stepping
        if count < 1:  # the run ends between two steps
            count, dt = 1, until - self.time
            noise = stepping.noise
            shorter = Bombardment.of(self.parameters, dt)
            stepping = stepping._replace(noise=noise._replace(bombardment=shorter))
        count = min(count, SLICE_STEPS)
        draws = self.draws.rows(self.steps, count)
        take_steps(self._model, stepping, draws, self.steps, self.time, dt)
        self.steps += count
        self.time = self.steps * self.dt
        if self.time > until - 1e-6 * self.dt:
            self.time = until

    def diagnose(self) -> float:
        return fill_centres(self._model, self.centres, self.dt)
