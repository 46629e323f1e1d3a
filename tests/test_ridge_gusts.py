"""The noise, the probes and the sampling of `case: ridge`."""

import math

import numpy as np
import pytest

from primeq_hpc import InputError, simulate
from primeq_hpc.config.cautions import cautions_before
from primeq_hpc.config.gusts import gusts_ms
from primeq_hpc.physics.probes import probe_origin, probes_in
from tests.support import ROOT, job_text, parameters, primeq

ISLAND = {
    "terrain_file": str(ROOT / "jobs/data/vancouver-island.csv"),
    "sounding_file": str(ROOT / "jobs/data/pacific-westerly.csv"),
    "bearing_deg": 61,
}
SET_UPS = [
    {},
    {"wind_ms": -10},
    {"mountain_width_m": 5000, "wind_ms": 8},
    {"mountain_width_m": 60_000, "mountain_shape": "agnesi"},
    ISLAND,
]


def ridge(**given):
    return parameters(**{"case": "ridge", "sigma": 0.01} | given)


def shape_of(run):
    return {name: value for name, value in run if name.startswith(("noise", "probes", "series"))}


@pytest.mark.parametrize("given", SET_UPS)
def test_the_wind_meets_the_noise_and_then_each_probe_whatever_the_height_and_grid(given):
    run = ridge(**given)
    x = {probe.name: probe_origin(run) + probe.x_m for probe in probes_in(run.probes)}
    edges = [0, run.noise_west_m, run.noise_east_m, run.length_m][
        :: -1 if run.wind_ms == -10 else 1
    ]
    order = np.diff([*edges[:3], x["upwind"], x["summit"], x["lee"], edges[3]])
    assert run.noise == "smooth"
    assert (order > 0).all() or (run.wind_ms == -10 and (order < 0).all())
    flat = {"terrain_scale" if given is ISLAND else "mountain_height_m": 0, "refinement": 0.5}
    assert shape_of(coarse := ridge(**given | flat)) == shape_of(run)
    assert not cautions_before(coarse)


def test_a_noisy_run_resolves_the_buoyancy_period():
    run = ridge(buoyancy_frequency_per_s=0.015, mountain_width_m=50_000, moisture=False)
    assert run.series_every_s <= 2 * math.pi / 0.015 / 4 < ridge(sigma=0).series_every_s


def test_balls_and_the_papers_case_keep_their_noise():
    for run in (ridge(noise="balls", sigma=5), parameters(sigma=5)):
        assert (run.noise, run.noise_radius_m) == ("balls", 1000)
        assert run.noise_west_m == 0.6 * run.length_m
    assert parameters().probes is None


def test_own_probes_replace_the_defaults_and_none_may_be_asked_for():
    (own,) = probes_in(ridge(probes={"peak": {"x_m": 0, "height_m": 10}}).probes)
    assert (own.name, probes_in(ridge(probes={}).probes)) == ("peak", ())
    assert parameters(probes={}).run_id() == parameters().run_id()


def test_a_short_domain_keeps_the_noise_and_the_probes_inside():
    run = ridge(length_m=60_000)
    assert 0 < run.noise_west_m < run.noise_east_m < 30_000
    assert all(abs(probe.x_m) < 30_000 for probe in probes_in(run.probes))


def test_the_papers_sigma_is_refused_and_the_plan_gives_the_gusts(job_file):
    with pytest.raises(InputError, match=r"gusts of about \d+ m/s.*noise: balls"):
        ridge(sigma=5)
    said = primeq("plan", job_file(job_text({"case": "ridge"}, sigma=[0.01, 0.03]))).stdout
    weak, strong = (float(f"{gusts_ms(ridge(sigma=each)):.2g}") for each in (0.01, 0.03))
    assert f"gusts of about {weak:g} to {strong:g} m/s" in said


@pytest.mark.slow
@pytest.mark.parametrize("given", [{}, {"mountain_width_m": 5000, "wind_ms": 10}])
def test_the_gusts_are_as_large_as_was_planned(given):
    given |= {"case": "ridge", "sigma": 0.01, "mountain_height_m": 0, "refinement": 0.5}
    measured = 3 * float(simulate(**given).u_upwind.std())
    print(measured, gusts_ms(ridge(**given)))
    assert 1 / 1.5 < gusts_ms(ridge(**given)) / measured < 1.5
