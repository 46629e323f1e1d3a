"""The scheme `conservative` in plain NumPy, from docs/schemes.md.

It shares no code with the product. Fields are [level, column] and include the zones at the
ends. θ′ and q have a value for each cell, and u one for each side, so one more.
"""

import numpy as np

from tests.schemes.numpy_paper import CP, RV, G, R, saturation

ZONE = 8


def exner(p):
    return (p / 1000) ** (R / CP)


def mean(f):
    """Between neighbouring columns."""
    return (f[..., 1:] + f[..., :-1]) / 2


def upwind_along(f, flow):
    """The fifth-order value on each face between two columns."""
    f = np.pad(f, ((0, 0), (2, 2)), "edge")
    a, b, c, d, e, g = (f[:, i : i + flow.shape[1]] for i in range(6))
    from_west, from_east = (2, -13, 47, 27, -3, 0), (0, -3, 27, 47, -13, 2)
    west, east = (np.tensordot(w, (a, b, c, d, e, g), 1) / 60 for w in (from_west, from_east))
    return np.where(flow > 0, west, east)


def third_order_along(f, flow):
    f = np.pad(f, ((0, 0), (1, 1)), "edge")
    a, b, c, d = (f[:, i : i + flow.shape[1]] for i in range(4))
    return np.where(flow > 0, (-a + 5 * b + 2 * c) / 6, (2 * b + 5 * c - d) / 6)


def upwind_down(f, flow):
    """The third-order value on each face between two levels; linear beyond lid and ground."""
    f = np.pad(f, ((1, 1), (0, 0)), "reflect", reflect_type="odd")
    a, b, c, d = (f[i : i + len(flow)] for i in range(4))
    return np.where(flow > 0, (-a + 5 * b + 2 * c) / 6, (2 * b + 5 * c - d) / 6)


def bounded(face, flow, before, after):
    return np.clip(face, 0, 2 * np.maximum(np.where(flow > 0, before, after), 0))


class Reference:
    shares = (1 / 3, 1 / 2, 1)
    along = staticmethod(upwind_along)

    def __init__(self, run, zone=ZONE):
        self.zone = zone
        self.run, self.dx, top = run, run.length_m / run.nx, run.top_hpa
        self.sides = (np.arange(run.nx + 2 * zone + 1) - zone) * self.dx
        self.x = mean(self.sides)
        self.side_depth = self.ground(np.clip(self.sides, 0, run.length_m)) - top
        self.depth = mean(self.side_depth)
        spacing = np.geomspace if run.levels == "log" else np.linspace
        self.faces = (spacing(top, 1000, run.nlev + 1)[:, None] - top) / (1000 - top)
        self.s, self.ds = (self.faces[1:] + self.faces[:-1]) / 2, np.diff(self.faces, axis=0)
        self.p, self.side_p = top + self.s * self.depth, top + self.s * self.side_depth

        inflow = self.wind(0 * self.sides)
        end = 0 if run.wind_ms > 0 else -1
        self.flux = (self.side_depth * self.ds * inflow)[:, end].sum()
        q = run.moisture * (run.relative_humidity or 0) * saturation(self.air(self.p), self.p)
        self.upstream = 0 * q, q, self.projected(inflow)
        self.state = 0 * q, q, self.projected(self.wind(self.sides))
        self.rain = np.zeros(len(self.x))

    def ground(self, x):
        r = (x - self.run.length_m / 2) / self.run.mountain_width_m
        shape = np.exp(-(r**2)) if self.run.mountain_shape == "gaussian" else 1 / (1 + r**2)
        return 1000 - self.run.mountain_height_hpa * shape

    def air(self, p):
        return self.run.surface_temperature_k - (1 - p / 1000) * self.run.temperature_drop_k

    def theta_bar(self, p):
        return self.air(p) / exner(p)

    def wind(self, x):
        phase = 2 * np.pi * self.run.wavenumber * np.clip(x / self.run.length_m, 0, 1)
        wave = np.cos(np.pi * self.side_p / 1000) * np.cos(phase)
        return self.run.wind_ms + self.run.wind_wave_ms * wave

    def projected(self, u):
        return u + self.flux / self.side_depth - (self.ds * u).sum(0)

    def mass_fluxes(self, u):
        """H u on the sides, and W on the faces between levels."""
        across = self.side_depth * u
        return across, -np.cumsum(self.ds * np.diff(across), axis=0)[:-1] / self.dx

    def omega(self, u):
        down = np.pad(self.mass_fluxes(u)[1], ((1, 1), (0, 0)))
        return (down[1:] + down[:-1]) / 2 + self.s * mean(u) * np.diff(self.side_depth) / self.dx

    def temperature(self, theta):
        return (self.theta_bar(self.p) + theta) * exner(self.p)

    def convergence(self, sideways, vertical):
        """Of the fluxes through the inner faces; the first and last columns get nothing."""
        vertical = np.pad(vertical, ((1, 1), (0, 0)))[:, 1:-1]
        inner = -np.diff(sideways) / self.dx - np.diff(vertical, axis=0) / self.ds
        return np.pad(inner, ((0, 0), (1, 1)))

    def pressure_force(self, theta):
        pi = exner(self.p)
        layers = -CP * (theta[1:] + theta[:-1]) / 2 * np.diff(pi, axis=0)
        phi = np.pad(np.cumsum(layers, axis=0), ((1, 0), (0, 0)))
        return np.pad(-(np.diff(phi) + CP * mean(theta) * np.diff(pi)) / self.dx, ((0, 0), (1, 1)))

    def tendencies(self, state):
        """Of θ′, q and u, before relaxation and projection; and the rate of rain."""
        theta, q, u = state
        across, down = self.mass_fluxes(u)
        inner = across[:, 1:-1]
        face_p = self.run.top_hpa + self.faces[1:-1] * self.depth
        of_theta = self.convergence(
            inner * (self.along(theta, inner) + self.theta_bar(self.side_p[:, 1:-1])),
            down * (upwind_down(theta, down) + self.theta_bar(face_p)),
        )
        of_q = self.convergence(
            inner * bounded(self.along(q, inner), inner, q[:, :-1], q[:, 1:]),
            down * bounded(upwind_down(q, down), down, q[:-1], q[1:]),
        )
        box_across, box_down = mean(across), np.pad(mean(down), ((0, 0), (1, 1)))
        of_u = self.convergence(
            box_across * self.along(u, box_across), box_down * upwind_down(u, box_down)
        )
        of_theta, of_q, of_u = of_theta / self.depth, of_q / self.depth, of_u / self.side_depth

        of_u += self.pressure_force(theta)

        T, omega = self.temperature(theta), self.omega(u)
        qs, L = saturation(T, self.p), 2.5008e6 - 2.3e3 * (T - 275)
        F = qs * T * (L * R - CP * RV * T) / (CP * RV * T**2 + qs * L**2)
        condensed = -F * omega / self.p * ((omega < -1e-14) & (q >= qs * (1 - 1e-12)))
        condensed[:, [0, -1]] = 0
        rain = (self.ds * condensed).sum(0) * self.depth * 100 / G
        return (of_theta + L * condensed / (CP * exner(self.p)), of_q - condensed, of_u), rain

    def zone_rate(self, x):
        width = ZONE * self.dx
        return 1200 / width * (np.maximum(np.maximum(-x, x - self.run.length_m), 0) / width) ** 2

    def sponge_rate(self):
        if not (base := self.run.sponge_base_hpa):
            return 0
        p = self.run.top_hpa + self.s * (1000 - self.run.top_hpa)
        height = np.maximum(np.log(base / p) / np.log(base / self.run.top_hpa), 0)
        return np.sin(np.pi / 2 * height) ** 2 / self.run.sponge_time_s

    def new_wind(self, moved, stage_input, dt):
        return self.projected(moved)

    def stage(self, state, dt):
        """The state at the start of the step, moved on by dt with the tendencies of `state`."""
        rates, rain = self.tendencies(state)
        new = []
        for name, old, rate, upstream in zip("θqu", self.state, rates, self.upstream, strict=True):
            zone = self.zone_rate(self.sides if name == "u" else self.x)
            sponge = 0 if name == "q" else self.sponge_rate()
            field = upstream + (old + dt * rate - upstream) / ((1 + dt * zone) * (1 + dt * sponge))
            field = self.new_wind(field, state[2], dt) if name == "u" else field
            held = [0, 1, -2, -1] if name == "u" else [0, -1]
            field[:, held] = old[:, held]
            new.append(field)
        return new, dt * rain

    def step(self):
        state = self.state
        for part in self.shares:
            state, rain = self.stage(state, part * self.run.dt_s)
        theta, q, u = state
        held = (self.ds * np.maximum(q, 0)).sum(0)
        kept = np.divide((self.ds * q).sum(0), held, out=np.zeros_like(held), where=held > 0)
        self.state, self.rain = (theta, np.maximum(kept, 0) * np.maximum(q, 0), u), self.rain + rain

    def stored(self):
        """What a run's file holds: at the centres of the user's domain."""
        theta, q, u = self.state
        fields = {"T": self.temperature(theta), "q": q, "u": mean(u), "omega": self.omega(u)}
        fields["rain"] = self.rain
        return {name: f[..., self.zone : -self.zone] for name, f in fields.items()}
