"""`hydrostatic: false` in plain NumPy with a direct solve, from the manual.

It shares no code with the product. w lies on the faces under each level, the ground included.
"""

import numpy as np
from scipy import linalg

from tests.schemes.numpy_conservative import (
    ZONE,
    Reference,
    mean,
    third_order_along,
    upwind_along,
    upwind_down,
)
from tests.schemes.numpy_paper import CP, G, R


class DirectSolve(Reference):
    shares = (0.27, 1 / 2, 1)

    def __init__(self, run):
        self.run, self.dx = run, run.length_m / run.nx
        self.gentle_cells = round(2 * self.stationary_wavelength() / self.dx)
        super().__init__(run, ZONE + self.gentle_cells)
        face_p = run.top_hpa + self.faces[1:] * self.depth
        self.metres_per_hpa = R * self.air(face_p) / (G * face_p)
        self.box = (self.ds + np.vstack([self.ds[1:], 0])) / 2
        self.masses = self.joined(self.ds * self.side_depth, self.box * self.depth)

        # Column by column, what each free corner's ψ does to u and w.
        psi, columns = np.zeros((run.nlev + 1, len(self.sides))), []
        for corner in np.ndindex(run.nlev - 1, len(self.sides) - 4):
            psi[corner[0] + 1, corner[1] + 2] = 1
            u = np.diff(psi, axis=0) / (self.ds * self.side_depth)
            columns.append(self.joined(u, self.w(u)))
            psi[...] = 0
        self.basis = np.array(columns).T
        self.factors = linalg.cho_factor(self.basis.T @ (self.masses[:, None] * self.basis))
        theta, q, u = self.state
        self.state = theta, q, u + self.nearest(0 * u, -self.w(u))

    def stationary_wavelength(self):
        """Of isothermal air in a uniform wind."""
        assert self.run.temperature_drop_k == 0
        return 2 * np.pi * abs(self.run.wind_ms) * np.sqrt(CP * self.run.surface_temperature_k) / G

    @staticmethod
    def joined(u, w):
        return np.concatenate([u.ravel(), w.ravel()])

    def nearest(self, of_u, of_w):
        """The change of u that conserves mass, and is nearest to these in kinetic energy."""
        psi = linalg.cho_solve(self.factors, self.basis.T @ (self.masses * self.joined(of_u, of_w)))
        return (self.basis @ psi)[: of_u.size].reshape(of_u.shape)

    def w(self, u):
        down, centred = np.pad(self.mass_fluxes(u)[1], ((0, 1), (0, 0))), mean(u)
        on_faces = (centred + np.vstack([centred[1:], centred[-1]])) / 2
        w = -self.metres_per_hpa * (
            down + self.faces[1:] * on_faces * np.diff(self.side_depth) / self.dx
        )
        w[:, [0, -1]] = 0
        return w

    def advection_of_w(self, u):
        w, (across, down) = self.w(u), self.mass_fluxes(u)
        layers = (self.ds * across)[:, 1:-1]
        sideways = (layers + np.vstack([layers[1:], 0 * layers[0]])) / 2
        down = np.pad(down, ((1, 1), (0, 0)))
        at_centres = (down[1:] + down[:-1]) / 2
        vertical = at_centres * upwind_down(np.pad(w, ((1, 0), (0, 0))), at_centres)
        gain = -np.diff(np.pad(vertical, ((0, 1), (0, 0))), axis=0)
        gain[:, 1:-1] -= np.diff(sideways * self.along(w, sideways)) / self.dx
        gain[:, [0, -1]] = 0
        return gain / (self.box * self.depth)

    def zone_rate(self, x):
        beyond = np.maximum(np.maximum(-x, x - self.run.length_m), 0)
        gentle, stiff = self.gentle_cells * self.dx, ZONE * self.dx
        rate = 9 * abs(self.run.wind_ms) / gentle * np.minimum(beyond / gentle, 1) ** 2
        return rate + 1200 / stiff * (np.maximum(beyond - gentle, 0) / stiff) ** 2

    def pressure_force(self, theta):
        return super().pressure_force(theta if self.buoyant is None else self.buoyant)

    def stage(self, state, dt):
        """Before the last stage, u feels the θ′ of the stage's own result."""
        is_last, self.buoyant = dt == self.run.dt_s, None
        self.along = upwind_along if is_last else third_order_along
        if not is_last:
            self.buoyant = super().stage(state, dt)[0][0]
        return super().stage(state, dt)

    def new_wind(self, moved, stage_input, dt):
        old, sponge = self.state[2], 1 / (1 + dt * (self.sponge_rate() + 0 * self.s))
        damping = (sponge + np.vstack([sponge[1:], 1])) / 2 / (1 + dt * self.zone_rate(self.x))
        w = damping * (self.w(old) + dt * self.advection_of_w(stage_input))
        return old + self.nearest(moved - old, w - self.w(old))
