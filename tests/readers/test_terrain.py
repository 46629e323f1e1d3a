import shutil
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from primeq_analysis import open_sweep
from primeq_hpc import InputError, simulate
from primeq_hpc.config.values import parameter_value
from tests.readers.test_soundings import CSV, WYOMING
from tests.support import ROOT, numbers, parameters, primeq

RIDGE = "distance_km,height_m\n10,-200\n30,-50\n40.5,0\n60,1200.5\n80,300\n110,300\n"
BRIEF = {"nx": 100, "nlev": 8, "t_end_s": 1}


@pytest.fixture
def read(job_file):
    return lambda content: parameter_value("terrain_file", job_file(content, "terrain"))


@pytest.mark.parametrize(
    "saved",
    [
        "# x (m)   elevation (km)\n1e4 -.2\n3e4 -.05\n40500 0\n6e4 1.2005\n8e4 .3\n11e4 .3",
        "Height [m];Distance [km]\n300;110\n300;80\n1.200,5;60\n0;40,5\n-50;30\n-200;10\n",
        RIDGE.replace("1200.5", '"1,200.5"') + "70,-9999\n80,300\n",
        ("My ridge\n\n" + RIDGE).encode("utf-16"),
    ],
)
def test_a_transect_as_people_save_it_is_the_same(read, saved):
    assert read(saved) == read(RIDGE)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("0 0\n10 500\n20 0\n", "units are unclear"),
        (RIDGE.replace("distance_km", "distance"), ":1: column 'distance' has no clear unit"),
        (RIDGE.replace("height_m", "height_km"), ":2: -200 in column 'height_km' cannot be"),
        ("x_km;z_m\n0;0\n5;1,200\n", ":3: 1,200 may be thousands or decimals"),
        ("x_km z_m\n0 0\n5 1 200\n9 0\n", ":3: the row does not fit"),
        ("x_km,z_m\n0,0\n", "at least two points"),
    ],
)
def test_what_is_unclear_is_refused_with_its_place(read, content, words):
    with pytest.raises(InputError, match=words):
        read(content)


@given(
    st.dictionaries(st.integers(-500, 500), st.integers(-900, 8000), min_size=2, max_size=20),
    st.sampled_from([",", ";", "\t", " "]),
    st.sampled_from([("m", 1), ("km", 1000)]),
)
def test_any_points_come_back(tmp_path_factory, points, delimiter, unit):
    rows = [("x_km", f"z_{unit[0]}"), *((x, f"{z / unit[1]:.4f}") for x, z in points.items())]
    path = tmp_path_factory.mktemp("any") / "terrain"
    path.write_text("\n".join(f"{x}{delimiter}{z}" for x, z in rows))
    found, (x, z) = (
        parameter_value("terrain_file", path).columns,
        np.array(sorted(points.items())).T,
    )
    assert (list(found["x"]), list(found["height"])) == (list(1000 * (x - x[0])), list(z))


@pytest.mark.parametrize("scheme", ["paper", "conservative"])
def test_the_ground_follows_the_transect_and_the_changes_are_told(job_file, scheme):
    told = "2 of 6 points are raised to sea level; smoothing .* from 1200 to 115. m$"
    with pytest.warns(UserWarning, match=told):
        run = simulate(terrain_file=job_file(RIDGE), scheme=scheme, **BRIEF)
    measured = np.interp(run.x, [30.5e3, 50e3, 70e3], [0, 1200.5, 300])
    assert run.length_m == 100e3
    assert run.terrain.values == pytest.approx(measured, abs=60)
    assert run.terrain.mean() == pytest.approx(measured.mean(), rel=1e-3)
    half = simulate(terrain_file=job_file(RIDGE), terrain_scale=0.5, scheme=scheme, **BRIEF)
    assert half.terrain.values == pytest.approx(run.terrain.values / 2, abs=0.1)


def test_sloping_ends_are_made_flat_and_ripples_of_two_cells_are_removed(job_file):
    rows = "".join(f"{i},{5 * i + 200 * (i % 2)}\n" for i in range(101))
    with pytest.warns(UserWarning, match="making the ends flat moves the ground by up to"):
        ground = simulate(terrain_file=job_file("x_km,z_m\n" + rows), **BRIEF).terrain.values
    assert max(np.ptp(ground[:2]), np.ptp(ground[-2:])) < 1e-6
    assert np.diff(ground[10:90]) == pytest.approx(5, abs=1)


def test_heights_stay_above_sea_level_when_the_sounding_starts_higher(job_file):
    run = simulate(terrain_file=job_file(RIDGE), sounding_file=job_file(WYOMING, "s"), **BRIEF)
    assert (float(run.terrain[0]), float(run.ps[0])) == pytest.approx((100, 990))
    assert float(run.terrain[-1]) == pytest.approx(300)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"length_m": 2e4}, "raise length_m"),
        ({"terrain_scale": 20}, "under the lid"),
        ({"mountain_height_m": 5}, "no effect once terrain_file"),
    ],
)
def test_parameters_that_contradict_the_transect_are_refused(job_file, more, words):
    with pytest.raises(InputError, match=words):
        parameters(terrain_file=job_file(RIDGE), **more)


@pytest.mark.slow
def test_files_are_swept_known_by_content_and_kept_with_the_results(job_file, tmp_path):
    for folder, sounding in (("in", CSV), ("in/other", CSV.replace("3.5", "4"))):
        (tmp_path / folder).mkdir()
        job_file(sounding, f"{folder}/air $1$.csv")
    job_file(RIDGE, "in/ridge.csv")
    job = job_file(
        "parameters: {scheme: paper, resolution: 12, t_end_s: 90, terrain_file: ridge.csv}\n"
        "sweep: {sounding_file: [air $1$.csv, other/air $1$.csv], terrain_scale: [0, 1]}",
        "in/job.yaml",
    )
    primeq("run", job, "--out", tmp_path / "out", "-n", 2)
    assert open_sweep(tmp_path / "out").runs.sounding_file.nunique() == 2
    job_file(RIDGE.replace(",", ";"), "renamed.txt")
    again = primeq("run", job, "--out", "out", "--set", "terrain_file=renamed.txt", cwd=tmp_path)
    assert "0 to compute" in again.stdout
    shutil.rmtree(tmp_path / "in")
    moved = shutil.move(tmp_path / "out", tmp_path / "moved")
    primeq("run", moved / "inputs/job.yaml", "--out", tmp_path / "repeat")
    assert numbers(tmp_path / "repeat").keys() == numbers(moved).keys()
    assert list(open_sweep(tmp_path / "repeat").runs.rms_u) == list(open_sweep(moved).runs.rms_u)
    primeq("report", moved)


def test_a_missing_file_is_refused_at_its_line(job_file):
    job = job_file("parameters:\n  terrain_file: nowhere.csv")
    assert f"{job}:2: cannot read" in primeq("plan", job, status=2).stderr


def test_the_shipped_transect_is_what_its_script_derives():
    derived = subprocess.check_output([sys.executable, ROOT / "analysis/reproduction/transect.py"])
    assert derived == (ROOT / "jobs/data/vancouver-island.csv").read_bytes()
