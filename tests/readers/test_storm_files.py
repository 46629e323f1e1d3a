import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from primeq_analysis import open_sweep
from primeq_hpc import simulate
from primeq_hpc.config.cautions import cautions_before
from primeq_hpc.config.checks import checked
from primeq_hpc.config.values import parameter_values
from primeq_hpc.errors import InputError
from tests.readers.samples import (
    BASIC,
    CELSIUS,
    DEW_POINT,
    DIRECTION,
    HEIGHT,
    KELVIN,
    KNOTS,
    P,
    Q,
    U,
    V,
    as_text,
    reader,
    warmed_soundings,
)
from tests.support import BARE_RIDGE, job_text, primeq

HOURS = np.array([0, 6, 24])
DATES = pd.Timestamp("2021-11-30 18:00") + pd.to_timedelta(HOURS, "h")
WARMING = np.array([0.0, 3.0, 1.0])
MOMENTS = list(zip(DATES, WARMING, strict=True))


@pytest.fixture
def read(tmp_path):
    return reader("storm_file", tmp_path)


def era5():
    def on_levels(values, units):
        values = np.broadcast_to(values, (3, len(P)))[..., None, None]
        return ("valid_time", "pressure_level", "latitude", "longitude"), values, {"units": units}

    return xr.Dataset(
        {
            "t": on_levels(KELVIN + WARMING[:, None], "K"),
            "q": on_levels(Q, "kg kg**-1"),
            "u": on_levels(U * (1 + WARMING[:, None] / 3), "m s**-1"),
            "v": on_levels(V, "m s**-1"),
        },
        {
            "valid_time": DATES,
            "pressure_level": ("pressure_level", P, {"units": "hPa"}),
            "latitude": [47.0],
            "longitude": [-124.0],
        },
    )


def rows(warming):
    return zip(P, HEIGHT, CELSIUS + warming, DEW_POINT, DIRECTION, KNOTS, strict=True)


def wyoming(date, warming):
    head = "".join(f"{name:>7}" for name in ["PRES", "HGHT", "TEMP", "DWPT", "DRCT", "SKNT"])
    units = "".join(f"{name:>7}" for name in ["hPa", "m", "C", "C", "deg", "knot"])
    body = "".join("".join(f"{value:7.5g}" for value in row) + "\n" for row in rows(warming))
    title = f"<H2>72681 BOI Observations at {date:%HZ %d %b %Y}</H2>"
    return f"{title}\n{head}\n{units}\n{body}Station information\n"


def newer_wyoming(date, warming):
    title = f"Observations for Station 72681 at {date:%H UTC %d %b %Y}"
    return re.sub("<H2>.*", title, wyoming(date, warming))


def spc(date, warming):
    body = "".join(", ".join(f"{value:.2f}" for value in row) + "\n" for row in rows(warming))
    return f"%TITLE%\n BOI   {date:%y%m%d/%H%M}\n\n%RAW%\n{body}%END%\n"


def igra2(date, warming):
    body = "".join(
        f"20 -9999 {100 * p:6.0f} {z:5.0f} {10 * t:5.0f} -9999 "
        f"{10 * (t - d):5.0f} {way:5.0f} {5.144 * knots:5.0f}\n"
        for p, z, t, d, way, knots in rows(warming)
    )
    return f"#USM00072681 {date:%Y %m %d %H} 9999   11 ncdc6301\n{body}"


def gsd(date, warming):
    head = (
        f"254 {date:%H %d %b %Y}\n1 24131 72681 43.57 116.22 850 1100\n2 0 0 0 15 0 3\n3 BOI 0 kt\n"
    )
    return head + "".join(
        f"4 {10 * p:.0f} {z:.0f} {10 * t:.0f} {10 * d:.0f} {way:.0f} {knots:.0f}\n"
        for p, z, t, d, way, knots in rows(warming)
    )


def bufkit(date, warming):
    body = "".join(" ".join(f"{value:.2f}" for value in row) + "\n" for row in rows(warming))
    title = f"STID = KBOI STNM = 726810 TIME = {date:%y%m%d/%H%M}"
    return f"{title}\nSELV = 850\n\nPRES HGHT TMPC DWPC DRCT SKNT\n{body}"


def long_table(**times):
    return warmed_soundings(WARMING, times)


def text_of(write, moments=MOMENTS):
    head = "SNPARM = PRES;HGHT;TMPC;DWPC;DRCT;SKNT\n" * (write is bufkit)
    return head + "".join(write(*moment) for moment in moments)


FORMS = {
    **{
        write.__name__: lambda write=write: text_of(write)
        for write in (wyoming, newer_wyoming, spc, igra2, gsd, bufkit)
    },
    "Dataset": era5,
    "netCDF 3": lambda: bytes(era5().to_netcdf(engine="scipy")),
    "forecast": lambda: era5().rename(valid_time="step").assign_coords(step=DATES - DATES[0]),
    "DataFrame": lambda: era5().to_dataframe(),
    "interleaved": lambda: era5().to_dataframe().swaplevel(0, 1).sort_index().to_csv(),
    "validUTC": lambda: long_table(validUTC=DATES).to_csv(index=False),
    "hours": lambda: long_table(time_h=HOURS).to_csv(index=False, sep=";", decimal=","),
    "date and time": lambda: long_table(date=DATES.date, time=DATES.time).to_csv(index=False),
    "date and hour": lambda: long_table(date=DATES.date, hour=DATES.hour).to_csv(index=False),
}


def assert_is_the_storm(storm):
    assert storm.columns["time_h"].tolist() == HOURS.tolist()
    found = np.array([sounding.columns["T"][::-1] for sounding in storm.soundings])
    assert found == pytest.approx(KELVIN + WARMING[:, None], abs=0.06)


@pytest.mark.parametrize("form", FORMS)
def test_a_file_of_soundings_gives_each_at_its_time(read, form):
    storm = read(FORMS[form]())
    assert_is_the_storm(storm)
    assert not [note for note in storm.notes if "first is used" in note or "order" in note]


def test_soundings_out_of_order_are_sorted_with_a_warning(read):
    storm = read(text_of(spc, MOMENTS[::-1]))
    assert_is_the_storm(storm)
    assert storm.notes == ("input: its times are out of order, and are sorted",)
    assert storm == read(text_of(spc))


@pytest.mark.parametrize(
    "text",
    [
        "time_h,wind_ms\n0,10\n1.5,20\n",
        "A storm\n# time_h is in hours\nWind ms;Time h;_note\n10;0;calm\n\n20,0;1,5;peak\n",
        ",time_h,wind_ms\n0,0,10\n1,1.5,20\n",
        "time_h  wind_ms\n0    10\n1.5  20",
        "# time_h wind_ms\n0.0e+00 1.0e+01\n1.5e+00 2.0e+01\n",
        "Wind ms and relative humidity at the coast\ntime_h,wind_ms\n0,10\n1.5,20\n",
        "Time (h),Wind (m/s)\n0,10\n1.5,20\n\nSource: the harbour, read by eye\nSee notes,\n",
    ],
)
def test_a_table_is_the_same_however_it_is_written(read, text):
    assert read(text) == read(
        pd.DataFrame({"wind_ms": [10, 20]}, pd.Index([0, 1.5], name="time_h"))
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("time_h,wind_ms\n0,10\n6,12\n6,14\n", "input:4: time_h 6 is repeated from line 3"),
        ("time_h,wind_ms\n18,10\n0,12\n", "input:3: time_h 0 is earlier than the 18 of line 2"),
        ("time_h,wind_ms\n0,10\n6,\n", "input:3: wind_ms has no value"),
        ("time_h,wind_ms\n0,10\n6,fast\n", "input:3: 'fast' in column 'wind_ms' is not a number"),
        ("time_h,wind_ms\n0,10\n6,1,5\n", "input:3: the row has 3 cells under 2 headings"),
        ("time_h,relative_humidity\n0,90\n", "input:2: relative_humidity must lie from 0 to 1"),
        ("time_h,wind\n0,10\n", "input:1: unknown column 'wind'; did you mean"),
        ("time_s,wind_ms\n0,10\n", "input:1: unknown column 'time_s'"),
        ("time_h,wind_ms\n0,10\n6,99.9\n", "input:3: 99.9 in wind_ms is a usual mark"),
        ("time_h,wind_ms\n0,-99\n99,10\n", "input:2: -99 in wind_ms is a usual mark"),
        ("_,time_h,wind_ms\na,1,9\nb,6,12\nSum,7,21\n", "input:4: 'Sum' marks a row of totals"),
        (spc(*MOMENTS[0]) + spc(*MOMENTS[1]).replace("BOI", "SLE"), "two stations, BOI and SLE"),
        ("time_h\n0\n", "needs time_h and any of sounding_file"),
        ("time_h,wind_ms\n", "has no rows"),
        ("time_h,sounding_file\n0,absent.txt\n", "input:2: cannot read"),
        ("hour,speed\n0,10\n", "a table with time_h and any of"),
        (as_text(BASIC), "give a single sounding as sounding_file"),
        (text_of(spc, [MOMENTS[0]] * 2), "input:21: the time 2021-11-30 18:00:00 is repeated"),
        (text_of(igra2).replace("  917", "  9x7") + "20 x\n", "input:37: this is not a row"),
        (long_table(time=["30/11/21", "1/12/21", "2/12/21"]).to_csv(), "may be 30 November 2021"),
        (era5().assign_coords(valid_time=[0, 1, 2]), "valid_time has no unit of time"),
        (era5().isel(valid_time=[0, 1, 1]), "is repeated"),
        (era5().expand_dims(number=2), "more than one column of air"),
        (
            text_of(spc, MOMENTS[:2])
            .replace("915.00", "790.00", 1)
            .replace("850.00, 14", "785.00, 14", 1),
            "all be of one place",
        ),
        (7, "must be the path of a file"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_a_flaw_is_named_with_its_place(read, content, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(content)


@pytest.mark.parametrize("write", [bufkit, igra2])
def test_a_time_without_temperatures_is_left_out(read, write):
    rows = write(DATES[0] - pd.Timedelta("3h"), 0.0).splitlines(keepends=True)
    head, levels = rows[: -len(P)], rows[-len(P) :]
    blank = [
        "-9999.00 " * 6 + "\n" if write is bufkit else f"{row[:22]}-9999{row[27:]}"
        for row in levels
    ]
    storm = read(text_of(write, []) + "".join(head + blank) + "".join(write(*m) for m in MOMENTS))
    assert_is_the_storm(storm)
    assert "the time 2021-11-30 15:00:00 has no temperatures and is left out" in storm.notes[0]


def test_a_table_in_a_legacy_code_page_finds_its_soundings(read, tmp_path):
    (tmp_path / "matinée.csv").write_text(as_text(BASIC))
    text = "time_h,sounding_file\n0,matinée.csv\n6,matinée.csv\n"
    assert read(text.encode("cp1252")) == read(text)


def test_every_time_is_checked_as_the_peak_is():
    def checked_storm(frame, **given):
        return checked(parameter_values({"case": "ridge", "storm_file": frame} | given))

    def causes(frame):
        return {caution.cause: caution.detail for caution in cautions_before(checked_storm(frame))}

    frame = long_table(time_h=HOURS).reset_index(drop=True)
    is_high = (frame.time_h == 24) & (frame["pressure (hPa)"] < 700)
    assert "DataFrame at 24 h ends at 700 hPa" in causes(frame[~is_high])["short sounding"]
    frame.loc[is_high & (frame["pressure (hPa)"] < 400), "dew point (C)"] = np.nan
    assert "doubtful input" not in causes(frame)
    frame.loc[is_high, "dew point (C)"] = np.nan
    with pytest.raises(InputError, match="at 24 h of DataFrame, the humidity ends at 700 hPa"):
        checked_storm(frame)
    assert checked_storm(frame, relative_humidity=0.9).t_end_s == 86_400


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_run_has_each_sounding_at_its_time_though_their_grounds_differ():
    data = era5().assign(sp=("valid_time", [91_600.0, 91_600.0, 90_000.0], {"units": "Pa"}))
    data = data.interp(pressure_level=[915, 890, *P[1:]])
    given = {**BARE_RIDGE, "mountain_height_m": 0, "nx": 16, "nlev": 60, "bearing_deg": 45}
    run = simulate(storm_file=data, fields_every_s=21_600, **given).isel(x=8)
    low = run.p > 500
    for hour, warming in zip(HOURS, WARMING, strict=True):
        now, log_p = run.sel(time=3600.0 * hour), np.log(run.p.values[low])
        expected = np.interp(-log_p, -np.log(P), KELVIN + warming)
        assert now["T"].values[low] == pytest.approx(expected, abs=0.2)
        along = np.interp(-log_p, -np.log(P), (U * (1 + warming / 3) + V) / np.sqrt(2))
        assert now.u.values[low][:-1] == pytest.approx(along[:-1], abs=0.2)


@pytest.mark.slow
def test_a_job_shows_its_storm_keeps_its_soundings_and_reports_its_course(tmp_path, job_file):
    (tmp_path / "air").mkdir()
    for hour, warming in ((0, -5), (2, 0)):
        air = BASIC | {"temperature (C)": CELSIUS + warming, "dew point (C)": CELSIUS + warming}
        (tmp_path / f"air/{hour}, moist.csv").write_text(as_text(air))
    table = 'time_h,sounding_file,wind_ms\n0,"air/0, moist.csv",10\n2,"air/2, moist.csv",20\n'
    (tmp_path / "storm.csv").write_text(table)
    given = {
        "case": "ridge",
        "storm_file": "storm.csv",
        "nx": 48,
        "nlev": 40,
        "series_every_s": 300,
    }
    job = job_file(job_text(given, roughness_m=[0, 0.1]))
    plan = " ".join(primeq("plan", job).stdout.split())
    assert "times 2, from 0 to 2 h at 0 h 10.0 m/s along x, 280.8 K" in plan
    primeq("run", job, "--out", out := tmp_path / "out")
    for sounding in (tmp_path / "air").iterdir():
        sounding.unlink()
    runs = open_sweep(out).runs
    assert all(each in primeq("plan", out / "inputs/job.yaml").stdout for each in runs.run_id)

    said = " ".join(primeq("analyze", out).stdout.split())
    assert re.search(
        r"The lee wind is 20 to \d+ m above the ground, which is frictionless where", said
    )
    assert "not steady" not in said
    primeq("report", out)
    for name in ("inflow", "rain-rate", "snow-line", "wind"):
        assert (out / f"figures/storm-{name}.png").exists()
