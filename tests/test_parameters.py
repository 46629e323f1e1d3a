import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from metpy.units import units

from primeq_hpc import InputError, simulate
from primeq_hpc.config.parameters import complete
from tests.support import parameters


def test_an_id_depends_on_what_is_computed_and_not_on_how_it_is_written():
    one = parameters(length_m=3000000, sigma=1, resolution=50)
    other = parameters(nlev="50", nx=50.0, sigma="1.0", length_m=3000000.0, wind_ms=7.5)
    assert one.run_id() == other.run_id() != parameters(length_m=3e6, sigma=1).run_id()


def test_ids_are_fixed_for_all_releases():
    assert parameters().run_id() == "44136fa355b3678a"  # SHA-256 of {}
    assert parameters(t_end_s=12000, fields_every_s=500, resolution=100).run_id() == (
        "0c17e4601f310ba6"
    )


@given(
    st.fixed_dictionaries(
        {},
        optional={
            "case": st.sampled_from(["mountain", "manufactured"]),
            "dt_s": st.sampled_from([0.01, 0.5, 1.0]),
            "length_m": st.sampled_from([50_000.0, 75_000.0, 90_000.0]),
            "noise_east_m": st.just(75_000.0),
            "series_every_s": st.sampled_from([9.0, 18.0]),
            "mountain_height_m": st.just(100.0),
        },
    )
)
def test_the_chosen_parameters_give_the_run_back(given):
    run = complete(given)
    assert complete(run.chosen()) == run


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"sigam": 1}, "did you mean 'sigma'"),
        ({"dt": 1}, "did you mean 'dt_s'"),
        ({"case": "montain"}, "did you mean 'mountain'"),
        ({"nx": 10.5}, "whole number"),
        ({"sigma": True}, "must be a number"),
        ({"sigma": float("nan")}, "sigma must"),
        ({"sigma": -1}, "greater than or equal to 0"),
        ({"moisture": "maybe"}, "true or false"),
        ({"resolution": 50, "nx": 60}, "one or the other"),
        ({"mountain_height_hpa": 760}, "under the lid"),
        ({"mountain_height_hpa": 10, "mountain_height_m": 10}, "not both"),
        ({"wind_ms": -5}, "at x = 0 only"),
        ({"sigma": 1, "noise_radius_m": 1500}, "does not fit"),
        ({"case": "manufactured", "sigma": 1}, "takes no sigma"),
        ({"nx": 100_000, "nlev": 10_000}, "GB of memory"),
        ({"surface_temperature_k": 200, "temperature_drop_k": 200}, "would span 50 to 200 K"),
        ({"surface_temperature_k": 350, "temperature_drop_k": 0}, "saturation has no meaning"),
    ],
)
def test_impossible_parameters_are_refused_with_advice(given, message):
    with pytest.raises(InputError, match=message):
        simulate(**given)


def test_a_series_interval_that_cannot_be_kept_is_pointed_out():
    with pytest.warns(UserWarning, match="series_every_s 20 becomes 18"):
        run = simulate(resolution=8, t_end_s=40, series_every_s=20)
    assert list(run.series_time) == [0, 18, 36]


def test_a_humidity_for_dry_air_is_pointed_out():
    with pytest.warns(UserWarning, match="relative_humidity has no effect with moisture: false"):
        assert simulate(resolution=8, t_end_s=1, moisture=False, relative_humidity=1).q.max() == 0


def test_an_array_with_no_dimensions_is_its_number():
    given = {"sigma": np.array(0.1), "nx": np.array(8), "moisture": np.array(False)}
    assert parameters(**given) == parameters(sigma=0.1, nx=8, moisture=False)
    with pytest.raises(InputError, match="a run takes one value"):
        parameters(sigma=np.array([0.1, 0.2]))
    with pytest.raises(InputError, match="without a unit"):
        parameters(wind_ms=units.Quantity(np.array(10.0), "knot"))


def test_a_default_that_displaces_a_parameter_is_named_as_a_default():
    given = {"case": "manufactured", "scheme": "conservative"}
    with pytest.raises(InputError, match=r"dt_s 0.01, which is the default of case manufactured"):
        parameters(**given, courant=0.5)
    assert parameters(**given, dt_s=0.005).dt_s == 0.005


def test_advice_on_a_sounding_names_only_parameters_that_it_takes(tmp_path):
    (path := tmp_path / "hot.csv").write_text("p_hPa,T_K,rh_%,u_m/s\n1000,300,50,5\n20,340,1,5\n")
    with pytest.raises(InputError, match="check the sounding, raise top_hpa") as raised:
        simulate(sounding_file=path, top_hpa=20)
    assert "surface_temperature_k" not in raised.value.names
    assert simulate(sounding_file=path, top_hpa=500, resolution=8, t_end_s=1).status == "done"
