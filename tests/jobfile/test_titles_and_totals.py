"""A table of runs as a spreadsheet saves it."""

import pandas as pd
import pytest

from primeq_hpc.errors import InputError
from primeq_hpc.jobfile.job import Job
from primeq_hpc.jobfile.mapping import node_of

CLEAN = "_storm,wind_ms,mountain_height_m\nfirst,10,400\nsecond,14,600\nthird,18,800\n"
RUNS = [(10, 400), (14, 600), (18, 800)]


@pytest.fixture
def runs_of(tmp_path):
    def read(table):
        if isinstance(table, str):
            (tmp_path / "runs.csv").write_text(table)
            table = "runs.csv"
        tree = node_of({"sweep": {"table": table}})
        points = Job(tmp_path / "job.yaml", root=tree).points
        given = map(points.given, range(len(points)))
        return [(each["wind_ms"], each["mountain_height_m"]) for each in given]

    return read


@pytest.mark.parametrize("delimiter", ",;\t ")
@pytest.mark.parametrize(
    "text",
    [
        "Storms of the winter\n" + CLEAN,
        "Sigma\nStorms of the winter,,\n,,\n" + CLEAN,
        "# _storm,wind_ms,mountain_height_m,seed\n" + CLEAN,
        "# " + CLEAN,
        CLEAN + "\nRead from the gauges,,\nSource: the harbour office\n",
    ],
)
def test_titles_and_notes_are_passed_over(runs_of, text, delimiter):
    assert runs_of(text.replace(",", delimiter)) == RUNS


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("Total,42,1800", "runs.csv:5: 'Total' marks a row of totals"),
        ("SUM:,42,", "marks a row of totals"),
        (",42,1800", "runs.csv:5: this row holds the sum of the others"),
        ("as it was in March,,", "runs.csv:5: 'as it was in March' may be a note, or a run"),
        ("Average,14,600", "holds the mean of the others"),
        ("fourth,99.9,600", "runs.csv:5, row 4, column wind_ms: 99.9 is a usual mark"),
    ],
)
def test_a_row_that_is_no_run_is_refused(runs_of, row, message):
    with pytest.raises(InputError, match=message):
        runs_of(CLEAN + row)


@pytest.mark.parametrize(
    ("row", "run"),
    [("fourth,42,1800", (42, 1800)), ("max,30,900", (30, 900)), ("control run,,", (None, None))],
)
def test_a_run_that_only_looks_like_one_is_kept(runs_of, row, run):
    assert runs_of(CLEAN + row) == [*RUNS, run]


def test_a_frames_row_of_totals_is_refused(runs_of):
    frame = pd.DataFrame(RUNS, list("abc"), ["wind_ms", "mountain_height_m"])
    assert runs_of(frame) == RUNS
    frame.loc["Total"] = frame.sum()
    with pytest.raises(InputError, match="'Total' marks a row of totals"):
        runs_of(frame)
