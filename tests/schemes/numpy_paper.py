"""The scheme `paper` in plain NumPy, from docs/schemes.md. It shares no code with the product.

Fields are [level, column], with a ghost column at each end.
"""

import numpy as np

R, RV, CP, G = 287.0, 461.5, 1004.0, 9.81


def saturation(T, p):
    return 0.622 * 6.112 * np.exp(17.67 * (T - 273.15) / (T - 29.65)) / p


class Reference:
    def __init__(self, run):
        self.run, self.n, self.dx = run, run.nlev, run.length_m / run.nx
        self.sides = np.linspace(0, run.length_m, run.nx + 1)
        self.side_depth = H = self.ground(self.sides) - run.top_hpa
        west, east = H[:-1], H[1:]
        centroids = self.sides[:-1] + self.dx * (west + 2 * east) / (3 * (west + east))
        self.x = np.r_[0, centroids, run.length_m]
        self.depth = np.r_[H[0], (west + east) / 2, H[-1]]
        s = (np.arange(self.n)[:, None] + 0.5) / self.n
        self.p = p = run.top_hpa + s * np.interp(self.x, self.sides, H)

        T = run.surface_temperature_k - (1 - p / 1000) * run.temperature_drop_k
        q = np.maximum(saturation(T, p) - 0.0052, 0)
        q[:, 0] = saturation(T, p)[:, 0]
        if run.relative_humidity is not None:
            q = run.relative_humidity * saturation(T, p)
        wave = np.cos(np.pi * p / 1000) * np.cos(2 * np.pi * run.wavenumber * self.x / run.length_m)
        u = run.wind_ms + run.wind_wave_ms * wave
        self.flux = u.mean(0)[1:-1].sum() / (1 / self.depth[1:-1]).sum()
        self.state = self.constrain(np.stack([T, q, u]))
        self.rain = np.zeros(run.nx)
        self.random = np.random.Generator(np.random.PCG64(run.seed))

    def ground(self, x):
        r = (x - self.run.length_m / 2) / self.run.mountain_width_m
        shape = np.exp(-(r**2)) if self.run.mountain_shape == "gaussian" else 1 / (1 + r**2)
        return 1000 - self.run.mountain_height_hpa * shape

    def height(self, p):
        drop = self.run.temperature_drop_k
        cold = self.run.surface_temperature_k - drop
        return R / G * (cold * np.log(1000 / p) + drop * (1 - p / 1000))

    def constrain(self, state):
        state[2] -= state[2].mean(0) - self.flux / self.depth
        state[..., -1] = state[..., -2]
        return state

    def on_sides(self, f):
        return f[:, :-1] + (self.sides - self.x[:-1]) / np.diff(self.x) * np.diff(f)

    def integral(self, f, weight):
        """-∫ weight ∂f/∂x dp from the lid, with derivatives on the diamonds."""
        p, weight = self.p[:, 1:-1], weight[:, 1:-1]
        f_side, p_side = self.on_sides(f), self.on_sides(self.p)
        p_vertex = self.run.top_hpa + np.arange(1, self.n)[:, None] / self.n * self.side_depth
        slope = np.diff(f_side, axis=0) / np.diff(p_side, axis=0)
        f_vertex = f_side[:-1] + slope * (p_vertex - p_side[:-1])
        f_p = np.diff(f[:, 1:-1], axis=0) / np.diff(p, axis=0)
        f_x = (np.diff(f_vertex) - f_p * np.diff(p_vertex)) / self.dx
        first = weight[0] * np.diff(f_side[0]) / self.dx * (p[0] - self.run.top_hpa)
        rest = (weight[1:] + weight[:-1]) / 2 * f_x * np.diff(p, axis=0)
        total = -np.cumsum(np.vstack([first, rest]), axis=0)
        if self.run.average_u_every:
            total[:, 1:] = (total[:, 1:] + total[:, :-1]) / 2
        return total

    def omega(self, state):
        return self.integral(state[2], np.ones_like(self.p))

    def tendency(self, state):
        across = self.side_depth * self.on_sides(state[2])
        across += self.flux - across.mean(0)
        down = -np.cumsum(np.diff(across), axis=0)[:-1]
        cells = state[..., 1:-1]
        sideways = across * np.where(across > 0, state[..., :-1], state[..., 1:])
        vertical = down * np.where(down > 0, cells[:, :-1], cells[:, 1:])
        vertical = np.pad(vertical, ((0, 0), (1, 1), (0, 0)))
        rate = -(np.diff(sideways) + np.diff(vertical, axis=1)) / (self.dx * self.depth[1:-1])

        (T, q, _), p, omega = cells, self.p[:, 1:-1], self.omega(state)
        qs, L = saturation(T, p), 2.5008e6 - 2.3e3 * (T - 275)
        F = qs * T * (L * R - CP * RV * T) / (CP * RV * T**2 + qs * L**2)
        F *= (omega < 0) & (q >= qs * (1 - 1e-12))
        rate[0] += omega / p * (R * T - L * F) / CP
        rate[1] += omega / p * F
        rate[2] -= self.integral(state[0], R / self.p)
        rain = -(F * omega / p).mean(0) * self.depth[1:-1] * 100 / G
        return np.pad(rate, ((0, 0), (0, 0), (1, 1))), rain

    def step(self, number):
        run, dt, old = self.run, self.run.dt_s, self.state
        stages = [self.tendency(old)]
        for part in (0.5, 0.5, 1.0):
            stages.append(self.tendency(self.constrain(old + part * dt * stages[-1][0])))
        change, rain = ((a + 2 * b + 2 * c + d) / 6 for a, b, c, d in zip(*stages, strict=True))
        self.state = new = self.constrain(old + dt * change)
        self.rain += dt * rain
        for field, period in ((0, run.average_t_every), (2, run.average_u_every)):
            if period and number % period == 0:
                new[field, :, 1:] = (new[field, :, 1:] + new[field, :, :-1]) / 2
        if run.sigma:
            new[2, :, 1:-1] += self.kick()[:, 1:-1]
        self.constrain(new)

    def kick(self):
        run, r = self.run, self.run.noise_radius_m
        (a, b), *balls = self.random.random((1 + run.noise_balls, 2))
        z = self.height(self.p) - self.height(self.ground(self.x))
        cover = 0
        for along, up in balls:
            x = run.noise_west_m + r + along * (run.noise_east_m - run.noise_west_m - 2 * r)
            cover = cover + (np.hypot(self.x - x, z - r - up * (run.noise_top_m - 2 * r)) < r)
        normal = np.sqrt(-2 * np.log(1 - a)) * np.cos(2 * np.pi * b)
        return run.sigma * np.sqrt(run.dt_s) * normal * cover
