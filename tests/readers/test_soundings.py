import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from metpy import calc
from metpy.units import units

from primeq_hpc import InputError, simulate
from primeq_hpc.config.values import parameter_value
from primeq_hpc.physics.atmosphere import atmosphere_of
from tests.support import ROOT, parameters

REAL = ROOT.parent / "shared/soundings"
needs_real = pytest.mark.skipif(not REAL.is_dir(), reason=f"the real soundings are not in {REAL}")
WYOMING_FILES = ["94610.2010032200.txt", "94975.2013070200.txt", "bna_day1.txt"]
CM1_FILES = [f"input_sounding_{name}" for name in ("dunion_MT", "rotunno_emanuel", "trier")]
SMALL = {"nx": 24, "nlev": 20, "t_end_s": 600, "mountain_height_m": 500}

WYOMING = """\
00000 XXXX Nowhere Observations at 00Z 01 Jan 2000

-----------------------------------------------------------------------------
   PRES   HGHT   TEMP   DWPT   RELH   MIXR   DRCT   SKNT   THTA   THTE   THTV
    hPa     m      C      C      %    g/kg    deg   knot     K      K      K
-----------------------------------------------------------------------------
 1000.0     20
  990.0    100   10.0    5.0     71   5.55    270     20  284.0  299.9  284.9
  700.0   2900   -5.0                         180     40  296.9
  500.0   5500  -22.0  -30.0     48   0.64                306.2  308.4  306.3
  200.0  11600  -55.0  -75.0      6   0.01    270     60  345.5  345.6  345.5

Station information and sounding indices
                             Station number: 00000
"""
CSV = """\
pressure (hPa),temperature (°C),relative humidity (%),u (m/s)
1000,12.5,90,8
850,3.5,80,12.5
500,-21,40,20
200,-55,10,30
"""
CM1 = "1000.0 300.0 14.0\n500.0 301.5 12.5 5.0 -1.0\n14000.0 380.0 0.0 20.0 2.0\n"


@pytest.fixture
def read(job_file):
    return lambda content: parameter_value("sounding_file", job_file(content, "sounding"))


@needs_real
@pytest.mark.parametrize("name", WYOMING_FILES)
def test_real_wyoming_files_are_read_to_their_printed_values(name):
    lines = [n for n in (REAL / name).read_text().splitlines() if re.match(r" +\d+\.\d ", n)]
    cells = [[line[i : i + 7].strip() or "nan" for i in range(0, 56, 7)] for line in lines]
    rows = np.array(cells, dtype=float)
    p, z, celsius, _, _, ratio, direction, knots = rows[~np.isnan(rows[:, 2])][::-1].T
    run = parameters(sounding_file=REAL / name, scheme="conservative")
    found = run.sounding_file.columns
    u, v = calc.wind_components(knots * units.knot, direction * units.deg)
    printed = {"p": p, "T": celsius + 273.15, "q": ratio / (1000 + ratio)}
    for column, values in (printed | {"u": u.m_as("m/s"), "v": v.m_as("m/s")}).items():
        known = ~np.isnan(values)
        assert found[column][known] == pytest.approx(values[known], rel=1e-7, abs=1e-8), column
    assert z[-1] + atmosphere_of(run).height(p) == pytest.approx(z, rel=3e-3, abs=10)


@needs_real
@pytest.mark.parametrize("name", CM1_FILES)
def test_real_input_soundings_are_read_to_their_printed_values(name):
    surface = np.loadtxt(REAL / name, max_rows=1)
    z, theta, ratio, u, v = np.loadtxt(REAL / name, skiprows=1).T
    run = parameters(sounding_file=REAL / name, scheme="conservative")
    p, temperature, q, east, north = (run.sounding_file.columns[c][::-1] for c in "pTquv")
    assert p[0] == surface[0]
    assert temperature * (1000 / p) ** (287 / 1004) == pytest.approx(np.append(surface[1], theta))
    assert 1000 * q / (1 - q) == pytest.approx(np.append(surface[2], ratio))
    assert (list(east[1:]), list(north[1:])) == (list(u), list(v))
    assert atmosphere_of(run).height(p[1:])[z < 17e3] == pytest.approx(z[z < 17e3], rel=2e-3)


@needs_real
@pytest.mark.parametrize("name", WYOMING_FILES + CM1_FILES)
def test_every_real_sounding_runs_or_is_refused_for_its_wind(name):
    run = simulate(sounding_file=REAL / name, scheme="conservative", **SMALL)
    assert run.water_residual < 1e-10
    if run.u[0, :, 0].min() < 0:
        with pytest.raises(InputError, match="turn bearing_deg"):
            simulate(sounding_file=REAL / name, **SMALL)
    else:
        assert simulate(sounding_file=REAL / name, **SMALL).water_residual < 1e-10


def test_wyoming_blanks_are_bridged_and_levels_under_the_ground_dropped(read):
    found = read(WYOMING).columns
    assert (list(found["p"]), list(found["elevation"])) == ([200, 500, 700, 990], [100])
    assert (found["u"][2], found["v"][2]) == (0, pytest.approx(40 * 0.514444))
    assert found["q"][1] < found["q"][2] < found["q"][3] == pytest.approx(5.55 / 1005.55)


def test_a_saved_page_gives_its_first_sounding_and_says_so(read):
    table, indices = WYOMING.split("Station information and sounding indices")
    one = (
        f"<H2>{table.replace(chr(10), '</H2><PRE>', 1)}</PRE><H3>Station information</H3>{indices}"
    )
    page = read(f"<HTML><BODY>{one}{one.replace('10.0', '19.0')}</BODY></HTML>")
    assert page == read(WYOMING)
    assert "2 soundings" in page.notes[0]


def reversed_rows(text):
    header, *rows = text.splitlines()
    return "\n".join([header, *rows[::-1]])


@pytest.mark.parametrize(
    "saved",
    [
        CSV.encode("utf-16"),
        CSV.encode("cp1252"),
        CSV.replace("\n", "\r\n").encode("utf-8-sig"),
        CSV.replace(",", ";").replace(".", ","),
        CSV.replace(",", "\t").upper(),
        "Pressure and temperature, by balloon\n\n" + CSV.replace("\n", "\n,,,\n") + "end of file",
        "\n".join(",".join(line.split(",")[::-1]) for line in CSV.splitlines()),
        reversed_rows(CSV),
        CSV + "850,3.5,80,12.5\n-9999,1,2,3\n",
        "p,T,RH,u\nhPa,degC,%,m s-1\n" + CSV.split("\n", 1)[1],
        "p_Pa T_K rh_% u_km/h\n1e5 285.65 90 28.8\n85000 276.65 80 45\n5e4 252.15 40 72\n"
        "2e4 218.15 10 108",
    ],
)
def test_a_csv_as_people_save_it_is_the_same_sounding(read, saved):
    assert read(saved) == read(CSV)


@pytest.mark.parametrize("code", ["", "NaN", "-9999", "-999.0", "999.9", "-99", "#N/A", "M"])
def test_a_missing_value_is_bridged(read, code):
    found = read(CSV.replace("3.5", code)).columns["T"][2]
    assert found == pytest.approx(285.65 - 33.5 * np.log(1000 / 850) / np.log(2))


@pytest.mark.parametrize(
    "saved", ["# made by hand\n\n" + CM1, CM1.replace(".", ","), CM1.replace(" ", ", ")]
)
def test_an_input_sounding_as_people_save_it_is_the_same(read, saved):
    assert read(saved) == read(CM1)


def test_dew_point_and_relative_humidity_agree_with_metpy(read):
    found = read("p_hPa,T_C,dewpoint_C,rh_%\n900,20,15,\n700,5,,50\n").columns["q"]
    dew = [calc.dewpoint_from_relative_humidity(5 * units.degC, 0.5).m_as("degC"), 15]
    expected = calc.specific_humidity_from_dewpoint([700, 900] * units.hPa, dew * units.degC)
    assert found == pytest.approx(expected.m, rel=3e-3)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CSV.replace(" (°C)", ""), r":1: column 'temperature' has no clear unit"),
        (CSV.replace("(hPa)", "(psi)"), r":1: column 'pressure \(psi\)' has no clear unit"),
        (CSV.replace("°C", "K"), r":2: 12.5 in column 'temperature \(K\)' cannot be"),
        (CSV.replace("hPa", "Pa"), "check the pressure's unit"),
        (CSV.replace("12.5,90", "12,5,90"), ":2: the row does not fit"),
        (CSV.replace("3.5", "warm"), ":3: 'warm'"),
        (CSV + "850,9,80,12.5\n", ":6: line 3 has the same pressure"),
        (CM1 + "15000 390 0 20\n", ":4: an input_sounding has"),
        ("hello\n", "is not a Wyoming"),
        (b"PK\x03\x04" + bytes(40), "is a zip archive"),
    ],
    ids=lambda value: repr(value)[:24],
)
def test_what_is_unclear_is_refused_with_its_place(read, content, words):
    with pytest.raises(InputError, match=words):
        read(content)


@pytest.mark.parametrize(
    ("content", "more", "words"),
    [
        (CSV, {"top_hpa": 150}, "ends at 200 hPa.*make top_hpa at least 200"),
        (CSV.replace(",30", ","), {}, "wind of .* ends at 500 hPa.*set wind_ms"),
        (CSV, {"bearing_deg": 270}, "turn bearing_deg"),
        (CSV, {"surface_temperature_k": 290}, "no effect once sounding_file"),
        ("p_hPa T_K\n1000 290\n200 220", {"wind_ms": 5}, "no humidity"),
    ],
)
def test_a_sounding_that_cannot_drive_the_run_says_what_to_change(job_file, content, more, words):
    with pytest.raises(InputError, match=words):
        parameters(sounding_file=job_file(content), **more)


@pytest.mark.parametrize("scheme", ["paper", "conservative"])
def test_the_sounding_sets_the_upstream_air_which_stays_so_over_flat_ground(job_file, scheme):
    flat = SMALL | {"mountain_height_m": 0, "scheme": scheme, "bearing_deg": 60}
    run = simulate(sounding_file=job_file(WYOMING), **flat).isel(time=-1, x=12)
    assert run.ps == 990
    levels = np.log([200, 500, 700, 990])
    expected = np.interp(np.log(run.p), levels, [218.15, 251.15, 268.15, 283.15])
    assert run["T"].values == pytest.approx(expected, abs=1e-8)
    along = 0.514444 * np.array([60 * np.sin(np.pi / 3), 40 * 0.5, 20 * np.sin(np.pi / 3)])
    assert run.u.values == pytest.approx(np.interp(np.log(run.p), levels[[0, 2, 3]], along), 1e-5)


def test_an_unstable_layer_gets_a_warning(job_file):
    with pytest.warns(UserWarning, match="statically unstable between 1000 and 850 hPa"):
        simulate(sounding_file=job_file(CSV.replace("12.5,90", "25,20")), **SMALL)


LEVELS = st.lists(
    st.tuples(st.integers(4000, 10_500), st.integers(-800, 400), st.integers(0, 2500)),
    min_size=2,
    max_size=12,
    unique_by=lambda level: level[0],
)


@given(LEVELS, st.sampled_from(["wyoming", ",", ";", "\t", "  "]))
def test_any_levels_come_back_from_any_format(tmp_path_factory, levels, form):
    rows = [(f"{p / 10:.1f}", f"{t / 10:.1f}", f"{r / 100:.2f}") for p, t, r in levels]
    if form == "wyoming":
        lines = WYOMING.splitlines()[:6] + [f"{p:>7}{t:>14}{r:>21}" for p, t, r in rows]
    else:
        lines = [form.join(row) for row in [("p (hPa)", "T (C)", "r (g/kg)"), *rows]]
        lines = [line.replace(".", ",") if form == ";" else line for line in lines]
    (path := tmp_path_factory.mktemp("any") / "sounding").write_text("\n".join(lines))
    found, (p, t, r) = parameter_value("sounding_file", path).columns, np.array(sorted(levels)).T
    expected = np.array([p / 10, t / 10 + 273.15, r / (1e5 + r)])
    assert np.array([found["p"], found["T"], found["q"]]) == pytest.approx(expected)


@given(
    st.sampled_from([WYOMING, CSV, CM1]), st.integers(0, 900), st.text('-9.,;\n"e #(', max_size=4)
)
def test_a_damaged_file_is_read_or_refused_and_never_crashes(tmp_path_factory, text, at, noise):
    at %= len(text)
    (path := tmp_path_factory.mktemp("any") / "sounding").write_text(
        text[:at] + noise + text[at + 2 :]
    )
    try:
        found = parameter_value("sounding_file", path).columns
    except InputError as error:
        refusal = str(error)
    else:
        refusal = str(path)
        assert np.isfinite(found["T"]).all()
    assert refusal.startswith(str(path))
