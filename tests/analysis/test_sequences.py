import pandas as pd
import pytest

from primeq_analysis.catalogue import Catalogue
from primeq_analysis.tables.convergence import convergence_table
from primeq_analysis.tables.quantities import column_quantity


def table_of(*points):
    """Of a quantity that is second order in x and in p, and first order in time."""
    runs = pd.DataFrame(points, columns=["nx", "nlev", "dt_s"])
    runs = runs.assign(rms_u=1 + 30 / runs.nx**2 + 90 / runs.nlev**2 + runs.dt_s / 100)
    runs = runs.assign(run_id=runs.index.astype(str), status="done", case="mountain")
    runs = runs.assign(scheme="conservative", seed=0, uses_seed=False, cautions="", in_job=True)
    quantity = column_quantity(runs, "rms_u")
    return convergence_table(runs, ["nx", "nlev", "dt_s"], [quantity], Catalogue())


def test_grids_that_do_not_refine_alike_get_no_order():
    table = table_of((20, 40, 1), (40, 40, 1), (80, 80, 1))
    assert table.order.isna().all()
    assert set(table.nx) == {20, 40, 80}
    unlike = table_of((20, 40, 1), (40, 60, 1), (80, 90, 1))
    assert unlike.note.str.startswith("not used").all()


def test_one_direction_alone_gets_its_order_and_says_so():
    last = table_of((20, 40, 1), (40, 40, 1), (80, 40, 1)).iloc[-1]
    assert last.order == pytest.approx(2)
    assert last.note == "only nx is refined, not nlev"


def test_grids_times_steps_give_an_order_in_space_and_one_in_time():
    table = table_of(*((n, n, dt) for n in (20, 40, 80) for dt in (1, 0.5, 0.25))).dropna(
        subset="order"
    )
    in_time = table.note.str.contains("only dt_s")
    assert list(table.order[in_time]) == pytest.approx([1] * 3)
    assert list(table.order[~in_time]) == pytest.approx([2] * 3)


def test_a_square_of_grids_uses_every_run():
    table = table_of(*((nx, nlev, 1) for nx in (20, 40, 80) for nlev in (10, 20, 40)))
    assert len(table[["nx", "nlev"]].drop_duplicates()) == 9
    assert list(table.order.dropna()) == pytest.approx([2] * 7)
