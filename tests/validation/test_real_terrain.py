import pytest

from tests.readers.test_soundings import REAL, needs_real
from tests.support import primeq
from tests.validation.test_mountain_waves import sweep_of

pytestmark = pytest.mark.validation

QUICK = ("refinement=0.4", "t_end_s=36000")


def rain_between(run, west_km, east_km):
    return float(run.rain[-1].sel(x=slice(1e3 * west_km, 1e3 * east_km)).mean())


def test_with_clouds_it_still_has_windward_rain_and_a_drier_strait(tmp_path):
    sweep = sweep_of("vancouver-island.yaml", tmp_path, *QUICK)
    run = sweep.dataset(sweep.runs.run_id.iloc[-1])
    run = run.assign_coords(x=run.x - (run.length_m - 300_000) / 2)  # along the transect
    island, strait, coast = (rain_between(run, *km) for km in ((70, 115), (130, 175), (215, 260)))
    assert min(island, coast) > max(5, 2 * strait)
    assert sweep.runs.rain_total_kg_per_m.is_monotonic_increasing


def test_the_report_of_the_warming_example_shows_the_snow_line_rise(tmp_path):
    runs = sweep_of("warming.yaml", tmp_path, *QUICK).runs
    assert (runs.snow_line_m.diff()[1:] > 200).all()
    primeq("report", tmp_path)
    assert ">snow_line_m</th>" in (tmp_path / "report.html").read_text()


@needs_real
def test_the_hobart_sounding_runs_over_the_same_terrain(tmp_path):
    runs = sweep_of(
        "vancouver-island.yaml", tmp_path, f"sounding_file={REAL}/94975.2013070200.txt", *QUICK
    ).runs
    assert set(runs.status) == {"done"}
    assert runs.water_residual.max() < 1e-10
