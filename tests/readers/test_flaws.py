"""The flaws of measured and modelled soundings: repaired and told, or else refused."""

import re

import numpy as np
import pytest

from primeq_hpc import InputError
from tests.readers import samples
from tests.readers.samples import BASIC, CELSIUS, P, as_text, assert_is_the_sounding, without
from tests.support import parameters

NO_HEIGHTS = without(BASIC, "height")


def changed(heading, row, value, columns=BASIC):
    return columns | {heading: [value if i == row else v for i, v in enumerate(columns[heading])]}


def rows_of(rows, columns=BASIC):
    return {name: np.array(values)[rows] for name, values in columns.items()}


@pytest.mark.parametrize("directions", [(358, 2), (90, 270), (200, 300)])
def test_winds_at_a_repeated_level_are_averaged_as_vectors(sounding, directions):
    columns = rows_of([0, 1, 1, 2])
    columns["wind direction (deg)"][1:3] = directions
    found, angles = sounding(columns).columns, np.radians(directions)
    expected = -samples.SPEED[1] * np.array([np.sin(angles).mean(), np.cos(angles).mean()])
    assert (found["u"][1], found["v"][1]) == pytest.approx(expected, abs=1e-6)


def test_a_pressure_that_steps_back_is_averaged(sounding):
    columns = changed("pressure (hPa)", 1, 914.9, rows_of([0, 0, 0, *range(1, 11)]))
    found = sounding(changed("temperature (C)", 2, 12.2, columns))
    assert found.columns["T"][-1] == pytest.approx(273.15 + 12.4)
    assert "steps back" in found.notes[0]


def test_the_descent_after_the_burst_is_left_out(sounding):
    descent = rows_of([9, 8, 7, 6]) | {"pressure (hPa)": P[9:5:-1] + 7}
    found = sounding({name: np.append(BASIC[name], descent[name]) for name in BASIC})
    assert_is_the_sounding(found)
    assert "descent after line 12" in found.notes[0]
    assert "4 of the descent" in found.description["levels"]


def test_standard_levels_and_then_significant_ones_are_one_sounding(sounding):
    assert sounding(rows_of([0, 2, 4, 6, 8, 10, 1, 3, 5, 7, 9])) == sounding(BASIC)


def test_two_profiles_are_never_mixed(sounding):
    other = BASIC | {"temperature (C)": CELSIUS + 4}
    with pytest.raises(InputError, match=":3: every pressure comes 2 times"):
        sounding({name: np.ravel([BASIC[name], other[name]], "F") for name in BASIC})
    other["pressure (hPa)"] = P - 0.3
    with pytest.raises(InputError, match=":13: a second profile starts here"):
        sounding({name: np.append(BASIC[name], other[name]) for name in BASIC})


def test_levels_under_a_stated_surface_are_left_out(sounding):
    columns = {name: np.append(values[0], values) for name, values in BASIC.items()}
    columns = changed("pressure (hPa)", 0, 1000, columns) | {"sp (Pa)": [91500] * 12}
    assert_is_the_sounding(sounding(columns))


def test_a_mark_that_could_be_true_is_told_by_its_neighbours(sounding):
    assert list(sounding(changed("pressure (hPa)", 5, 999)).columns["p"]) == sorted(set(P) - {500})
    shuffled = rows_of([4, 0, 9, 5, 2, 7, 1, 10, 3, 8, 6], changed("pressure (hPa)", 5, 999.9))
    assert sounding(shuffled).columns["p"][-1] == 915
    assert sounding(changed("pressure (hPa)", 0, 999, NO_HEIGHTS)).columns["p"][-1] == 999
    found = sounding(changed("wind speed (knot)", 2, 99.9)).columns
    assert np.hypot(found["u"], found["v"])[-3] == pytest.approx(samples.SPEED[2], abs=1.5)


@pytest.mark.parametrize(
    ("heading", "values", "stray", "share"),
    [
        ("RH (%)", 100 * samples.HUMIDITY, 131, 1 / samples.HUMIDITY[7]),
        ("RH (%)", 100 * samples.HUMIDITY, -2.5, 0),
        ("q (kg/kg)", samples.Q, -2e-6, 0),
    ],
)
def test_humidity_just_out_of_range_is_moved_to_its_edge(sounding, heading, values, stray, share):
    found = sounding(changed(heading, 7, stray, without(BASIC, "dew") | {heading: values}))
    assert found.columns["q"][3] == pytest.approx(share * samples.Q[7], rel=0.03)
    assert f"the first {stray:g} in line 9" in found.notes[0]


def test_a_column_that_is_not_used_refuses_nothing(sounding):
    junk = {"RH (%)": [900] * 11, "theta": ["hot"] * 11, "u_std (m/s)": P, "t (s)": P}
    assert sounding(BASIC | junk) == sounding(BASIC)


@pytest.mark.parametrize(
    "columns",
    [
        changed("height (m)", 0, ""),
        changed("height (m)", 0, 9999),
        NO_HEIGHTS | {"z (m AGL)": samples.HEIGHT - 850, "GPSAlt (m)": samples.HEIGHT},
        "# Station elevation: 2789 ft\n" + as_text(NO_HEIGHTS),
    ],
    ids=["blank", "mark", "second column", "stated"],
)
def test_the_elevation_is_found_wherever_the_file_has_it(sounding, columns):
    assert_is_the_sounding(sounding(columns), elevation_m=2)


@pytest.mark.parametrize(
    ("heights", "reason"),
    [
        ({}, "no heights above sea level"),
        ({"Height above ground (m)": samples.HEIGHT - 850}, "no heights above sea level"),
        ({"height (m)": samples.HEIGHT - 848}, "measured from the ground"),
        ({"height (m)": samples.HEIGHT / 0.3048}, "its unit is in doubt"),
        ({"height (m)": samples.HEIGHT + 2000}, "cannot be"),
    ],
)
def test_an_unknown_elevation_is_estimated_and_the_advice_works(sounding, heights, reason):
    found = sounding(text := as_text(NO_HEIGHTS | heights))
    assert found.columns["elevation"][0] == pytest.approx(852, abs=1)  # the standard atmosphere's
    assert reason in found.notes[0]
    line = re.search("`(.*)`", found.notes[0])[1].replace("350", "801")
    assert sounding(f"{line}\n{text}").columns["elevation"][0] == 801


def test_one_message_names_every_cause_and_its_advice_works(sounding):
    names = ("pressure", "height", "temperature", "dewpoint", "direction", "speed")
    text = as_text(dict(zip(names, BASIC.values(), strict=True)))
    with pytest.raises(InputError) as refusal:
        sounding(text)
    advice = re.findall(r"column '(\w+)' has no clear unit; head it `(.*)`", str(refusal.value))
    units = {"pressure": "hPa", "height": "m", "speed": "knot"}
    for name, heading in advice:
        text = text.replace(name, heading.replace("UNIT", units.get(name, "C")))
    assert sounding(text) == sounding(BASIC)
    with pytest.raises(InputError, match=r"(?s):4: 'hot' in.*:2: 700 in.*column 'height' has no"):
        sounding(
            changed(
                "wind direction (deg)", 0, 700, changed("temperature (C)", 2, "hot", NO_HEIGHTS)
            )
            | {"height": samples.HEIGHT}
        )


def test_a_heading_that_was_not_understood_is_named_when_it_is_missed(tmp_path):
    (path := tmp_path / "air").write_text(as_text(without(BASIC, "dew") | {"Feuchte (%)": P / 10}))
    with pytest.raises(InputError, match=r"(?s)has no humidity.*not used: 'Feuchte \(%\)'"):
        parameters(case="ridge", sounding_file=path)


def test_a_file_past_the_limit_is_refused(sounding, tmp_path):
    with (path := tmp_path / "huge").open("wb") as file:
        file.truncate(2**40)
    with pytest.raises(InputError, match="over the limit of 50 MB; keep only the sounding"):
        sounding(path)
