import numpy as np
import pytest
import sympy

from primeq_hpc.physics.exact.manufactured import forcing_weights
from primeq_hpc.physics.setting import Setting
from tests.support import parameters

x, p, t = sympy.symbols("x p t")
POINTS = np.array([9e3, 23e3, 26.5e3, 41e3]), np.array([200.0, 750.0, 430.0, 940.0])


def evaluated(expression):
    return sympy.lambdify((x, p, t), expression)(*POINTS, 0.37)


def test_the_papers_solution_and_its_forcing_match_symbolic_derivatives():
    ground = 1000 - 200 * sympy.exp(-(((x - 25_000) / 3000) ** 2))
    s, pulse = x / 50_000, sympy.cos(2 * sympy.pi * t)
    stream = ((p - 100) / 100 * (p - ground) / 100 * s * (s - 1)) ** 3 * (pulse + 20)
    u, omega = -stream.diff(p), stream.diff(x)
    profile = (300 - (1 - p / 1000) * 50) / 9.81 - 3 * p / 287 * (p - ground) ** 2 / 450**3
    T = profile * s * (s - 1) ** 2 * pulse

    solution = Setting(parameters(case="manufactured")).solution
    fields, weights = solution.fields(*POINTS, 0.37), forcing_weights(solution.frequency, 0.37)
    for name, exact in {"T": T, "u": u, "omega": omega}.items():
        assert fields[name] == pytest.approx(evaluated(exact), rel=1e-11)
    for modes, f in zip(solution.forcing(*POINTS), (T, u), strict=True):
        residual = f.diff(t) + u * f.diff(x) + omega * f.diff(p)
        assert np.dot(weights, modes) == pytest.approx(evaluated(residual), rel=1e-10)
