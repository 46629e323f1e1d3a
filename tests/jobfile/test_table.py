"""`table:` as an axis, and jobs that are written in Python."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from metpy.units import units

from primeq_hpc import InputError
from primeq_hpc.jobfile.job import Job
from primeq_hpc.jobfile.mapping import node_of
from tests.support import ROOT

PAPER = "parameters: {scheme: paper}\n"
ZIPPED = (
    PAPER
    + "sweep: {zip: {wind_ms: [5, 12.5], nx: [20, 30], moisture: [true, false]}, seed: [1, 2]}"
)
FRAME = pd.DataFrame({"wind_ms": [5, 12.5], "nx": [20, 30], "moisture": [True, False]})


def ids(job):
    return [run.id for run in job.plan().runs]


def in_python(**sections):
    return Job(Path("job"), root=node_of({"parameters": {"scheme": "paper"}} | sections))


@pytest.mark.parametrize(
    "content",
    [
        FRAME.to_csv(),
        "sep=;\n" + FRAME.to_csv(index=False, sep=";", decimal=","),
        FRAME.to_csv(index=False, sep="|"),
        FRAME.to_string(index=False),
        "#storms\n_no,Wind MS,NX,moisture\n#1,5,20,true\n# 2,9,9,true\n#3,12.5,30,false",
        FRAME.to_csv(index=False, sep="\t").encode("utf-16"),
        "\ufeffwind_ms;nx;moisture;;\r\n5;20.0;TRUE;;\r\n12.5;30;FALSE;;\r\n;;;;\r\n",
        '# storms\n_name, wind_ms, nx, moisture\n\n"Ana, 1", 5, 20, yes\n\xe9, 12.5, 30, no'.encode(
            "latin-1"
        ),
    ],
)
def test_a_table_is_its_rows_however_it_was_saved(job_file, content):
    job_file(content, "storms.csv")
    tabled = Job(job_file(PAPER + "sweep: {table: storms.csv, seed: [1, 2]}"))
    assert ids(tabled) == ids(Job(job_file(ZIPPED, "zipped.yaml")))


def test_a_mapping_is_the_same_job_as_the_file(job_file):
    expected = ids(Job(job_file(ZIPPED)))
    noted = FRAME.assign(_date=pd.Timestamp("2020-01-01"))
    assert ids(in_python(sweep={"table": noted, "seed": range(1, 3)})) == expected
    assert ids(in_python(sweep={"zip": dict(FRAME.items()), "seed": np.arange(1, 3)})) == expected


def test_numbers_are_read_as_those_of_a_sounding_are(job_file):
    job_file(
        "warming_k;mountain_height_m;seed\n−2,5;1 250;9007199254740993\n1e0;1.250,5;2", "t.csv"
    )
    runs = Job(job_file("parameters: {scheme: paper}\nsweep: {table: t.csv}")).plan().runs
    found = [[run.chosen[n] for n in ("warming_k", "mountain_height_m", "seed")] for run in runs]
    assert found == [[-2.5, 1250, 9007199254740993], [1, 1250.5, 2]]


def test_an_index_under_a_parameters_name_is_a_column():
    expected = ids(in_python(sweep={"table": FRAME}))
    for frame in (
        FRAME.set_index("wind_ms"),
        FRAME.set_index("wind_ms", drop=False),
        FRAME.set_index(["wind_ms", "nx"]),
        FRAME.assign(storm=["Ana", "Bob"]).set_index(["storm", "nx"]),
    ):
        assert ids(in_python(sweep={"table": frame})) == expected
    with pytest.warns(UserWarning, match="only labels the rows; did you mean 'wind_ms'"):
        in_python(sweep={"table": FRAME.set_index("wind_ms").rename_axis("wind_m")})
    with pytest.raises(InputError, match="given twice"):
        in_python(sweep={"table": FRAME.set_index("wind_ms").assign(wind_ms=3)})


def test_soundings_lie_beside_the_table_and_the_sweep_keeps_them(job_file, tmp_path):
    (tmp_path / "storms").mkdir()
    shutil.copy(ROOT / "jobs/data/pacific-westerly.csv", tmp_path / "storms/a.csv")
    job_file("sounding_file,warming_k\na.csv,0\na.csv,2\n,1", "storms/all.csv")
    job = Job(job_file("parameters: {case: ridge}\nsweep: {table: storms/all.csv}"))
    plan = job.plan()
    assert any(
        "all.csv:4, row 3, column sounding_file: the cell is empty" in n for n in plan.notices
    )
    for path, content in job.inputs(tmp_path / "kept").items():
        path.parent.mkdir(exist_ok=True, parents=True)
        path.write_bytes(content)
    assert len(ids(Job(job.path, ["warming_k=0"]))) == 2
    shutil.rmtree(tmp_path / "storms")
    assert ids(Job(tmp_path / "kept/job.yaml")) == [run.id for run in plan.runs]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("nx,wind_ms\n8,5\n8,fast", "t.csv:3, row 2, column wind_ms: wind_ms must be a number"),
        ("nx,wind_ms\n8,5\n#N/A,5", "row 2, column nx: nx must be a number"),
        ("nx,wind_ms\n8,nan", "row 1, column wind_ms: wind_ms must be a finite"),
        ("nx;wind_ms\n8;7,5\n8;7.5", "row 1: 7,5 has a decimal comma, but .*row 2: 7.5 a point"),
        ("nx;mountain_height_m\n8;1,500", "row 1: 1,500 may be thousands or decimals"),
        ("nx,wind_ms\n8,7,5", "row 1: it has 3 cells under 2 headings"),
        ("nx,wind_ms\n8", "row 1: it has 1 cells"),
        ("nx,mountain_height_hpa\n8,9\n8,900", "row 2, column mountain_height_hpa: the summit"),
        ("sounding_file\nno.csv", "row 1, column sounding_file: cannot read"),
        ("nx,wind\n8,5", "column 2: unknown parameter 'wind'; did you mean"),
        ("nx,nx\n8,9", "column 2: 'nx' is given twice"),
        ("nx,resolution\n8,9", "column resolution: nx is already set at"),
        ('nx\n"8', "t.csv:2: not valid CSV"),
        ("nx\n", "has no rows"),
        ("_a\n1", "no column that is a parameter"),
        ("", "is empty"),
    ],
)
def test_errors_name_the_row_and_the_column(job_file, content, words):
    job_file(content, "t.csv")
    with pytest.raises(InputError, match=words):
        Job(job_file(PAPER + "sweep: {table: t.csv}")).plan()


@pytest.mark.parametrize(
    ("sweep", "words"),
    [
        ({"table": FRAME.assign(nx=[8, 2]).set_axis(["Ana", "Bob"])}, "row 'Bob', column nx: nx"),
        ({"sigma": [0, -1]}, r"job\['sweep'\]\['sigma'\]\[1\]: sigma must"),
        ({"sigam": [0]}, "did you mean 'sigma'"),
        ({"wind_ms": np.array([5, 9]) * units.knots}, "cannot hold a Quantity"),
        ({"wind_ms": [5, np.nan]}, "must be a finite"),
        ({"wind_ms": [True]}, "must be a number"),
        ({"t_end_s": np.array([1], "m8[h]")}, "cannot hold a timedelta64"),
        ({"sounding_file": FRAME}, "save it, and give the file's path"),
    ],
)
def test_errors_in_a_mapping_name_the_place(sweep, words):
    with pytest.raises(InputError, match=words):
        in_python(sweep=sweep).plan()
