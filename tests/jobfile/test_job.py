"""Job files as people write them."""

import codecs

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from primeq_hpc import InputError
from primeq_hpc.jobfile.job import Job
from primeq_hpc.sweep.outline import shard_of
from tests.support import ROOT, primeq

CLEAN = """# Föhn, 20 °C
parameters:
  case: mountain
  mountain_shape: agnesi
  dt_s: 0.25
  moisture: false
sweep:
  seed: [8, 10]
"""


@pytest.fixture
def runs(job_file):
    return lambda text, *settings: [r.chosen for r in Job(job_file(text), settings).plan().runs]


@pytest.fixture
def values(runs):
    job = "parameters: {scheme: paper}\nsweep:\n  %s: %s"
    return lambda name, axis: [run.get(name) for run in runs(job % (name, axis))]


@pytest.mark.parametrize(
    "variant",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("agnesi", "Agnesi").replace("false", "FALSE"),
        CLEAN.replace("0.25", '"0.25"').replace("10]", "'10']"),
        CLEAN.replace("0.25", "25e-2").replace("[8, 10]", "[08, 010]"),
        CLEAN.replace("false", "no").replace("10]", "1.0e1]"),
        CLEAN.replace("  dt_s: ", "  dt_s:\t"),
        "---\n" + CLEAN + "...\n",
    ],
)
def test_variants_give_the_same_runs(runs, variant):
    assert runs(variant) == runs(CLEAN)


def test_yaml_guesses_nothing(job_file, values):
    assert values("sigma", "[1e-3, 1.0e3, 010]") == [0.001, 1000, 10]
    assert values("t_end_s", "12:00:00") == [12 * 3600]
    for name in ("no", "695e0514", "010"):
        assert Job(job_file(f"name: {name}\nparameters: {{}}")).name == name
    assert yaml.safe_load("[no, 010, 1e-3]") == [False, 8, "1e-3"]


def test_merges_work_and_their_own_keys_win(runs):
    text = "base: &base {sigma: 1, nx: 10}\nparameters:\n  <<: *base\n  sigma: 2"
    assert runs(text) == [{"nx": 10, "sigma": 2}]


def test_ranges(values):
    assert values("seed", "{count: 3}") == [None, 1, 2]
    assert values("seed", "{from: 5, count: 2}") == values("seed", "{from: 5, to: 6}") == [5, 6]
    assert values("sigma", "{from: 0.1, to: 0.4, step: 0.1}") == [0.1, 0.2, 0.3, 0.4]
    assert values("wind_wave_ms", "{from: -0.3, to: 0.1, count: 5}") == [-0.3, -0.2, -0.1, 0, 0.1]
    assert values("sigma", "{from: 0.01, to: 10, count: 4, scale: log}") == [0.01, 0.1, 1, 10]
    assert values("nx", "{from: 25, to: 100, count: 4, scale: Log}") == [25, 40, 63, 100]


def test_zips_and_exclusions(runs):
    text = """
    sweep:
      zip: {resolution: [10, 20], dt_s: [4, 2]}
      sigma: [0, 1]
    exclude: [{sigma: 0, nx: [20, 30]}]
    """
    found = [(run["nlev"], run["dt_s"], run.get("sigma", 0)) for run in runs(text)]
    assert found == [(10, 4, 0), (10, 4, 1), (20, 2, 1)]


def test_sobol_samples_fill_their_ranges_evenly_and_extend(runs):
    text = """
    sweep:
      sobol: {count: %d, sigma: {from: 1, to: 5}, dt_s: {from: 1, to: 16, scale: log}}
    """
    cells = {(int(run["sigma"]), int(run["dt_s"]).bit_length()) for run in runs(text % 16)}
    assert len(cells) == 16
    assert runs(text % 20)[:16] == runs(text % 16)


@pytest.mark.parametrize(
    "written", ["[1,000, 2,500]", "[1,000]", "[500, 1,500]", "[1,500, 2,500]", "[0,5, 1,5]"]
)
def test_a_comma_inside_a_listed_number_is_refused(runs, written):
    with pytest.raises(InputError, match=r":2: \d,\d+ in a list is several values"):
        runs(f"sweep:\n  mountain_height_m: {written}")
    with pytest.raises(InputError, match="in a list is several values"):
        runs("sweep: {}", f"mountain_height_m={written}")


@pytest.mark.parametrize("written", ["[100,200,300]", "[50,100, 200]", "[0,500]", "[300,100,200]"])
def test_a_list_needs_no_spaces(values, written):
    assert values("mountain_height_m", written) == yaml.safe_load(written)


@pytest.mark.parametrize(
    ("option", "counts"),
    [
        ("", [16, 33, 15]),
        (", even_shares: false", [16, 33, 15]),
        (", even_shares: true", [22, 21, 21]),
    ],
)
def test_whole_numbers_get_even_shares_of_a_sobol_sample_if_asked(job_file, option, counts):
    ranges = "wavenumber: {from: 1, to: 3}, sigma: {from: 0, to: 1}"
    plan = Job(
        job_file(f"parameters: {{scheme: paper}}\nsweep:\n  sobol: {{count: 64, {ranges}{option}}}")
    ).plan()
    drawn = [run.parameters.wavenumber for run in plan.runs]
    assert [drawn.count(number) for number in (1, 2, 3)] == counts
    assert any("add `even_shares: true`" in notice for notice in plan.notices) == (not option)


def test_null_excludes_the_run_at_the_default(runs):
    assert runs("sweep: {dt_s: [null, 0.25]}\nexclude: [{dt_s: null}]") == [{"dt_s": 0.25}]
    assert runs("sweep: {sigma: [0, 1, 2]}\nexclude: [{sigma: [null, 2]}]") == [{"sigma": 1}]


def test_an_accented_name_runs_where_the_locale_has_only_ascii(job_file, tmp_path):
    job = job_file("name: Grünten\nparameters: {resolution: 8, t_end_s: 1}")
    only_ascii = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    assert "Grünten: 1 run" in primeq("run", job, env=only_ascii, cwd=tmp_path).stdout
    assert (tmp_path / "results/Grünten/results.h5").exists()


def test_set_replaces_whatever_set_the_same_parameter(runs):
    text = "parameters: {sigma: 1}\nsweep: {zip: {resolution: [10, 20], dt_s: [4, 2]}}"
    assert runs(text, "sigma=null", "nx=8", "dt_s=3") == [
        {"nx": 8, "nlev": 10, "dt_s": 3},
        {"nx": 8, "nlev": 20, "dt_s": 3},
    ]
    assert len(runs(text, "sigma=[1, 2, 3]")) == 6
    with pytest.raises(InputError, match=r"^--set sigam=1: .*did you mean 'sigma'"):
        runs(text, "sigam=1")


BOMB = "a: &a [1, 1, 1, 1, 1, 1, 1, 1, 1, 1]\n" + "".join(
    f"{new}: &{new} [{', '.join(['*' + old] * 10)}]\n"
    for old, new in zip("abcdefgh", "bcdefghi", strict=True)
)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            "sweep:\n  seed: [1]\n  sigam: [1]",
            r":3: unknown parameter 'sigam'; did you mean 'sigma'",
        ),
        ("paramters:\n  nx: 5", r":1: unknown section.*did you mean 'parameters'"),
        ("sigma: 5", r":1: sigma belongs under"),
        ("sweep:\n  nx:\n  - 10\n  - ten", r":4: nx must be a number"),
        ("parameters:\n  nx: 5\n  nx: 6", r":3: 'nx' is given twice, here and at .*:2"),
        ("parameters: {nx: 5}\nsweep: {resolution: [6]}", r":2: nx is already set at .*:1"),
        ("parameters:\n  nx: [5, 6]", r":2: .*move it under `sweep:`"),
        ("parameters:\n  sigma:", r":2: sigma has no value"),
        ("parameters:\n  sigma: 0,5", r":2: .*decimal mark"),
        ("parameters:\n  sigma: 695e0514", r":2: sigma must"),
        ("parameters:\n\tsigma: 5", r":2: .*not tabs"),
        ("parameters:\n  sigma:5", r":1: .*space after each colon"),
        ("sweep:\n  sigma: [1, 2\n  nx: 5", r":2: .*brackets"),
        ("sweep:\n  sigma: []", r":2: .*empty list"),
        ("sweep:\n  sigma: {from: 0, to: 1, step: 0.3}", r":2: step 0.3"),
        ("sweep:\n  nx: {from: 10, to: 11, count: 3}", r":2: nx must be a whole number"),
        ("sweep:\n  zip: {nx: [5, 6], sigma: [1]}", r":2: .*nx has 2, sigma has 1"),
        ("sweep: {sigma: [1]}\nexclude: [{sigma: 1}]", r":2: .*leave no runs"),
        ("sweep: {sigma: [1]}\n---\nsweep: {sigma: [2]}", r":3: a second document"),
        ("parameters:\n  sigma: !!python/name:os.getpid ''", r":2: the tag"),
        ("sweep: {}\nslurm: {time: 90}", r":2: '90' is not a clear length of time"),
        ("sweep: {}\nslurm: {partition: 'a b'}", r":2: partition must be one word"),
        ('sweep: {}\nslurm: {account: "a\\nb"}', r":2: account must be one word"),
        ("", r":1: a job needs"),
        (
            "sweep: {seed: {count: 2e3}, nx: {from: 5, count: 1e3}}",
            r":1: .*2,000,000 runs, over the limit",
        ),
        pytest.param(BOMB, r":\d: .*over the limit of 1,000,000 values", id="aliases"),
        pytest.param("sweep: " + "[" * 50 + "]" * 50, r":1: the nesting is over", id="nesting"),
        pytest.param("#" * 10_000_001, r" is over the limit of 10 MB", id="size"),
    ],
)
def test_a_mistake_is_refused_with_its_cause_and_line(runs, text, message):
    with pytest.raises(InputError, match=r"job\.yaml" + message):
        runs(text)


@given(st.text("{}[]:,-&*<!#?|>'\"\n \t0.", max_size=12), st.integers(0, len(CLEAN)))
def test_no_typing_slip_gives_a_traceback(tmp_path_factory, slip, place):
    path = tmp_path_factory.getbasetemp() / "slip.yaml"
    path.write_text(CLEAN[:place] + slip + CLEAN[place:])
    try:
        outcome = f"{path} has {len(Job(path).plan().runs)} runs"
    except InputError as error:
        outcome = str(error)
    assert outcome.startswith(str(path))


@pytest.mark.parametrize("first", [0, 1])
def test_shards_split_the_runs_evenly_however_they_are_numbered(job_file, first):
    runs = Job(job_file("sweep: {nx: {from: 10, to: 69}}")).plan().runs
    work = [run.work for run in runs]
    shards = [[runs[i] for i in shard_of(work, first + index, 5)] for index in range(5)]
    assert sorted(run.id for shard in shards for run in shard) == sorted(run.id for run in runs)
    assert len({sum(run.work for run in shard) for shard in shards}) == 1


@pytest.mark.parametrize("path", sorted((ROOT / "jobs").glob("*.yaml")), ids=lambda path: path.stem)
def test_a_shipped_job_survives_being_stored_with_its_results(path, tmp_path):
    for target, content in Job(path).inputs(tmp_path).items():
        target.parent.mkdir(exist_ok=True)
        target.write_bytes(content)
    assert Job(tmp_path / "job.yaml").plan().runs == Job(path).plan().runs
