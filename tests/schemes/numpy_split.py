"""Split steps in plain NumPy, from docs/schemes.md, with instant rain or none."""

import numpy as np

from tests.schemes.numpy_conservative import (
    Reference,
    bounded,
    mean,
    third_order_along,
    upwind_along,
    upwind_down,
)


class SplitReference(Reference):
    """`counts` is the number of small steps in each stage."""

    def __init__(self, run, counts):
        super().__init__(run)
        self.counts = dict(zip(self.shares, counts, strict=True))

    def tracer_tendency(self, q, u):
        across, down = self.mass_fluxes(u)
        inner = across[:, 1:-1]
        sideways = inner * bounded(self.along(q, inner), inner, q[:, :-1], q[:, 1:])
        vertical = down * bounded(upwind_down(q, down), down, q[:-1], q[1:])
        return self.convergence(sideways, vertical) / self.depth

    def wave_warming(self, theta, u):
        """How a wind u carries the whole of θ, centred."""
        across, down = self.mass_fluxes(u)
        on_sides = self.theta_bar(self.side_p[:, 1:-1]) + mean(theta)
        face_p = self.run.top_hpa + self.faces[1:-1] * self.depth
        on_faces = self.theta_bar(face_p) + (theta[1:] + theta[:-1]) / 2
        return self.convergence(across[:, 1:-1] * on_sides, down * on_faces) / self.depth

    def stage(self, state, dt):
        (of_theta, of_q, of_u), rain = self.tendencies(state)
        count = self.counts[dt / self.run.dt_s]
        dtau, (held_theta, held_q, held_u) = dt / count, state
        sponge = np.ones_like(self.s) + dtau * self.sponge_rate()
        at_centres = sponge * (1 + dtau * self.zone_rate(self.x))
        at_sides = sponge * (1 + dtau * self.zone_rate(self.sides))

        theta, q, u = self.state
        upstream_u, mean_u = self.upstream[2], 0
        for _ in range(count):
            mean_u = mean_u + u / count
            old = theta
            theta = (
                old + dtau * (of_theta + self.wave_warming(held_theta, u - held_u))
            ) / at_centres
            theta[:, [0, -1]] = 0
            ahead = theta + 0.1 * (theta - old) - held_theta
            moved = u + dtau * (of_u + self.pressure_force(ahead))
            moved = upstream_u + (moved - upstream_u) / at_sides
            deficit = self.flux / self.side_depth - (self.ds * moved).sum(0)
            moved += deficit / at_sides / (self.ds / at_sides).sum(0)
            u = np.hstack([u[:, :2], moved[:, 2:-2], u[:, -2:]])

        of_q = of_q + self.tracer_tendency(held_q, mean_u) - self.tracer_tendency(held_q, held_u)
        upstream_q = self.upstream[1]
        q = upstream_q + (q + dt * of_q - upstream_q) / (1 + dt * self.zone_rate(self.x))
        return (theta, q, u), dt * rain


class FastReference(SplitReference):
    shares = (0.3, 1 / 2, 1)

    def stage(self, state, dt):
        self.along = upwind_along if dt == self.run.dt_s else third_order_along
        is_first = dt == self.shares[0] * self.run.dt_s
        return (Reference if is_first else SplitReference).stage(self, state, dt)
