import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from primeq_analysis import AnalysisError, grid_convergence


@pytest.mark.parametrize(
    ("cells", "values", "kind", "order", "limit", "percent"),
    [
        ([18000, 8000, 4500], [6.063, 5.972, 5.863], "monotone", 1.53, 6.1685, 2.2),
        ([18000, 4500, 980], [6.0042, 5.9624, 6.0909], "oscillatory", 1.51, math.nan, 0.5),
    ],
)
def test_celik_et_al_2008(cells, values, kind, order, limit, percent):
    found = grid_convergence(np.array(cells) ** -0.5, values)
    assert found.kind == kind
    assert round(found.order, 2) == order
    # The paper extrapolates its oscillating example too, to 6.0269. We give no such value.
    assert found.extrapolated == pytest.approx(limit, abs=5e-5, nan_ok=True)
    assert round(100 * found.gci, 1) == percent


@pytest.mark.parametrize("values", [[1.0, 1.1, 1.15], [1.0, 1.2, 1.1], [1.0, 1.1, 1.1]])
def test_growing_changes_are_named_and_get_no_order(values):
    found = grid_convergence([1, 2, 4], values)
    assert found.kind == "diverging"
    assert math.isnan(found.order)
    assert math.isnan(found.gci)


@given(st.floats(0.5, 5), st.floats(1.2, 3), st.floats(1.2, 3), st.sampled_from([1e-9, -1, 1e9]))
def test_a_power_law_is_recovered_in_any_unit_and_order(order, first, second, unit):
    h = np.array([first * second, 1, first])
    found = grid_convergence(h, unit * (3 + 0.1 * h**order))
    assert (found.order, found.extrapolated / unit) == pytest.approx((order, 3))


@pytest.mark.parametrize("spacings", [[1, 2], [1, 1, 2], [0, 1, 2], [1, 2, math.nan]])
def test_unusable_grids_are_refused(spacings):
    with pytest.raises(AnalysisError):
        grid_convergence(spacings, [1, 2, 4][: len(spacings)])


def test_an_implausible_order_gets_the_schemes_own_and_a_factor_of_three():
    found = grid_convergence([4, 2, 1], [0.8, 1.0, 1.001])
    assert (round(found.order, 1), found.safety_factor) == (7.6, 3)
    assert found.gci == pytest.approx(3 * 0.001 / (2**2 - 1) / 1.001)
    assert grid_convergence([4, 2, 1], [0.8, 1.0, 1.001], 1).gci == pytest.approx(3 * found.gci)


@given(st.floats(0.05, 8))
def test_the_gci_bounds_the_error_of_a_power_law_of_any_order(order):
    h = np.array([1.0, 2.0, 4.0])
    found = grid_convergence(h, 3 + 0.1 * h**order)
    assert found.gci >= 0.1 / 3.1
