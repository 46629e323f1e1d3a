"""The same sounding in each format, written here from the format's description."""

import numpy as np
import pytest

from primeq_hpc import InputError
from primeq_hpc.readers import read_input
from primeq_hpc.readers.latitude import stated_latitude
from tests.readers import samples
from tests.readers.samples import BASIC, as_text, assert_is_the_sounding

ROWS = list(zip(*BASIC.values(), strict=True))


def test_the_latitude_is_that_which_a_format_states(job_file):
    by_hand = "# latitude: 45 S\n" + as_text(BASIC)
    texts = igra2(), gsd(), bufkit(), eol_class(), by_hand, spc()
    found = [read_input("sounding_file", job_file(text, "air")).latitude_deg for text in texts]
    assert found == [45, 45, 45, 45, -45, None]


@pytest.mark.parametrize("text", ["-42.5", "−42.5", "42,5 S", "42.5° south", "-42.5 S"])
def test_a_southern_latitude_stays_southern_however_it_is_typed(text, job_file):
    path = job_file(f"# Latitude: {text}\n" + as_text(BASIC), "air")
    assert read_input("sounding_file", path).latitude_deg == -42.5


def spc():
    rows = [(1000, 110, *[-9999] * 4), *ROWS]
    body = "".join(", ".join(f"{value:9.2f}" for value in row) + "\n" for row in rows)
    title = "%TITLE%\n XXX 200101/0000\n\n LEVEL HGHT TEMP DWPT WDIR WSPD\n"
    return f"{title}%RAW%\n{body}%END%\nCAPE 0\n"


def igra2():
    def line(kind, *values):
        return "{} -9999 {:6.0f}B{:5.0f}B{:5.0f}B{:5.0f} {:5.0f} {:5.0f} {:5.0f} \n".format(
            kind, *values
        )

    lines = [
        line(10 if p < 900 else 21, 100 * p, z, 10 * t, -8888, 10 * (t - dew), d, 5.14444 * knots)
        for p, z, t, dew, d, knots in ROWS
    ]
    under_the_ground = line(10, 100000, 110, 150, -9999, 20, -9999, -9999)
    wind_only = line(30, -9999, 20000, -9999, -9999, -9999, 90, 50)
    header = "#XXM00000001 2020 01 01 00 2300   13 ncdc-gts ncdc-gts  450000   100000\n"
    return "".join([header, lines[0], under_the_ground, *lines[1:], wind_only])


def gsd(per_hpa=10, unit="kt", per_knot=1.0, missing=99999):
    rows = [
        (4 if p < 900 else 9, per_hpa * p, z, 10 * t, 10 * dew, d, per_knot * knots)
        for p, z, t, dew, d, knots in ROWS
    ]
    rows.insert(1, (4, 1000 * per_hpa, 110, *[missing] * 4))
    return (
        "A model's analysis near XXX:\nModel       0      1      Jan    2020\n   CAPE      0\n"
        f"      1  {missing}  {missing}  45.00N 10.00E   850   2300\n"
        f"      2  {missing}  {missing}  {missing}     16  {missing}      3\n"
        f"      3           XXX                   12     {unit}\n"
    ) + "".join("".join(f"{value:7.0f}" for value in row) + "\n" for row in rows)


def bufkit():
    levels = "".join(
        f"{p:.2f} {t:.2f} {dew:.2f} {d:.2f} {knots:.2f}\n-9999.00 {z:.2f}\n"
        for p, z, t, dew, d, knots in ROWS
    )
    return (
        "SNPARM = PRES;TMPC;DWPC;DRCT;SKNT;CFRL;HGHT\nSTNPRM = CAPE\n\n"
        "STID = XXX STNM = 1 TIME = 200101/0000\nSLAT = 45.0 SLON = 10.0 SELV = 820\n\nCAPE = 0\n\n"
        f"PRES TMPC DWPC DRCT SKNT\nCFRL HGHT\n{levels}STN YYMMDD/HHMM PMSL\n1 200101/0000 1013\n"
    )


def eol_class(codes=(1, 1, 1, 1, 1), faults=0):
    measured = (samples.P, samples.CELSIUS, samples.DEW_POINT, 100 * samples.HUMIDITY)
    rows = np.array([*measured, samples.U, samples.V, 0 * samples.U + 999, samples.HEIGHT]).T
    rows = np.hstack([rows, np.ones((len(rows), 5))])
    rows[3, :6] += faults
    rows[3, 8:] = codes
    return (
        "Data Type:                         Sounding/Ascending\n"
        "Release Location (lon,lat,alt):    010 00.00'E, 45 00.00'N, 10.000, 45.000, 850.0\n"
        "Surface Observations:              P: 915.0, T: 12.6, RH: 85.0\n/\n"
        "Press Temp Dewpt RH Ucmp Vcmp Ele Alt Qp Qt Qrh Qu Qv\n"
        "mb C C % m/s m/s deg m code code code code code\n----- ----\n"
    ) + "".join(" ".join(f"{value:.2f}" for value in row) + "\n" for row in rows)


def mesonet(time="2020-01-01 00:00:00", warmer=0):
    names = ("pressure_mb", "height_m", "tmpc", "dwpc", "drct", "speed_kts")
    columns = dict(zip(names, BASIC.values(), strict=True)) | {"tmpc": samples.CELSIUS + warmer}
    return as_text(
        {"station": ["XXX"] * 11, "validUTC": [time] * 11} | columns | {"bearing": "M" * 11}
    )


def era5():
    columns = {"pressure_level": samples.P, "valid_time": ["2020-01-01"] * 11}
    columns |= {"z": 9.80665 * samples.HEIGHT, "t": samples.KELVIN, "q": samples.Q}
    return as_text(columns | {"u": samples.U, "v": samples.V, "w": 0 * samples.U})


def ground_station():
    """Names of several words, a unit only under some, and a date with a space in it."""
    header = (
        "Date and time        HeightMSL  P        Temp     Dewp     Wind dir  Wind speed  Flag\n"
    )
    units = "                     m          hPa      °C       °C       °         kt\n"
    line = "2020-01-01 00:00:00  {1:<9}  {0:<7}  {2:<7}  {3:<7.1f}  {4:<8}  {5:<10}  0\n"
    return (
        "Sonde serial number   X0000\n\n" + header + units + "".join(line.format(*r) for r in ROWS)
    )


@pytest.mark.parametrize(
    ("text", "format"),
    [
        (spc(), "SPC text"),
        (igra2(), "IGRA2"),
        (gsd(), "GSD"),
        (gsd(1, "ms", 5.14444, 32767), "GSD"),
        (bufkit(), "BUFKIT"),
        (eol_class(), "EOL CLASS"),
        (mesonet(), "Iowa Mesonet CSV"),
        (era5(), "ERA5 column"),
        (ground_station(), "columns between spaces"),
    ],
    ids=lambda value: value if len(value) < 30 else "",
)
def test_each_format_gives_the_sounding_however_it_is_saved(sounding, text, format):
    found = sounding(text)
    assert_is_the_sounding(found)
    assert found.description["format"] == format
    assert sounding(("\n" + text).replace("\n", "\r\n").encode("utf-16")) == found
    for size in range(0, len(text), 37):  # a download that broke off
        try:
            assert np.isfinite(sounding(text[:size]).columns["T"]).all()
        except InputError:
            continue


@pytest.mark.parametrize(
    "text",
    [
        spc() * 2,
        igra2() * 2,
        gsd() * 2,
        bufkit() * 2,
        eol_class() + eol_class(faults=2),
        mesonet() + mesonet("2020-01-01 12:00:00", 3).split("\n", 1)[1],
    ],
    ids=["spc", "igra2", "gsd", "bufkit", "class", "mesonet"],
)
def test_of_several_soundings_the_first_is_used_and_that_is_said(sounding, text):
    assert_is_the_sounding(found := sounding(text))
    assert "input: the file has 2 soundings, and the first is used" in found.notes


def test_a_class_file_that_pandas_saved_has_a_column_with_no_heading(sounding):
    first, *_, names, units, _, rest = eol_class().split("\n", 7)
    rows = enumerate(rest.splitlines())
    lines = [f" {names}", f" {units}", *(f"{number} {row}" for number, row in rows)]
    found = sounding("\n".join([first, *(line.replace(" ", ",") for line in lines)]))
    assert found.columns["T"] == pytest.approx(sounding(eol_class()).columns["T"])


def test_values_that_class_codes_as_bad_are_bridged(sounding):
    found = sounding(eol_class((1, 3, 1, 1, 3), faults=np.array([0, 20, 20, 0, 30, 30])))
    around = np.log(samples.P[[4, 2]])
    for name, values in {"T": samples.KELVIN, "u": samples.U, "v": samples.V}.items():
        expected = np.interp(np.log(700), around, values[[4, 2]])
        assert found.columns[name][-4] == pytest.approx(expected, abs=0.01)
    assert "coded as bad are left out in 1 of the rows, from line 11" in found.notes[0]
    assert 700 not in sounding(eol_class((3, 1, 1, 1, 1))).columns["p"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (igra2().replace("B", " B"), ":2: this is not a row of IGRA2"),
        (gsd(unit="mph"), ":6: in GSD this line ends with the wind's unit"),
        ("      1  99999\n" + gsd(), ":1: in GSD this line is followed by types 2 and 3"),
        (spc().replace("     12.60,", ""), ":7: SPC text has pressure"),
        (bufkit().replace("12.60 ", ""), "BUFKIT has PRES"),
    ],
    ids=["igra2", "gsd", "gsd with a stray line", "spc", "bufkit"],
)
def test_a_damaged_format_is_refused_at_its_line(sounding, text, words):
    with pytest.raises(InputError, match=words):
        sounding(text)


def test_noaas_mark_for_a_dew_point_that_it_cannot_give(sounding):
    lines = gsd().split("\n")
    lines[-8] = lines[-8][:28] + " 997259" + lines[-8][35:]
    found, whole = (sounding(text).columns["q"] for text in ("\n".join(lines), gsd()))
    assert np.count_nonzero(found != whole) == 1
    assert found[::-1][4] == pytest.approx(samples.bridged(whole[::-1], 4))


@pytest.mark.parametrize(("text", "degrees"), [("42°45' S", -42.75), ("47° 15′ 0″ N", 47.25)])
def test_a_latitude_keeps_its_minutes(text, degrees):
    assert stated_latitude(f"# latitude: {text}") == degrees
