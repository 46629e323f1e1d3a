"""A mistake in a plugin is one line that gives its place."""

import json
import re

import pytest

from primeq_analysis import open_sweep
from primeq_hpc import InputError, UnstableRunError, simulate
from tests.plugins.support import FLOW, GUSTS, MANUAL, of_the_manual, plugin_in
from tests.support import primeq, start

RETURN = "def tendencies(self, air):\n    return "
NOISY = "def is_noisy(self): return True\n"
# The class is on line 3, and its body begins on line 4.
MISTAKES = [
    ("def tendencies(self, air)\n    return {}", 4, "SyntaxError: expected ':'"),
    ("import helpers", 4, "No module named 'helpers'; a plugin can import only"),
    ("raise SystemExit(3)", 4, "SystemExit: 3"),
    ("pass", 3, "does nothing"),
    ("def __init__(self): pass", 4, "no __init__"),
    ("dye = field('', 'a')\ndef tendency(self, air): return {}", 5, "did you mean 'tendencies'"),
    ("is_noisy = True\n" + RETURN + "{}", 3, "is_noisy must be a plain method"),
    ("def tendencies(air): return {}", 4, "takes 1 positional argument"),
    (RETURN + "{'u': air.hieght}", 5, "did you mean 'height'"),
    (RETURN + "{'u': self.gain}", 5, "no attribute 'gain'"),
    (RETURN + "None", 4, "must return a dict"),
    (RETURN + "air.u", 4, "must return a dict"),
    (RETURN + "{'theta': 1}", 4, "carries no field 'theta'"),
    (RETURN + "{'q': 1e-9}", 4, "carries no field 'q'"),
    (RETURN + "{'u': np.ones((3, 1))}", 4, "(3, 1), which does not fit (level, x) = (10, 21)"),
    (RETURN + "{'u': air.height[:, 0]}", 4, "write values[:, None] for a profile"),
    (RETURN + "{'u': air.x[0]}", 4, "could lie along the levels or along x"),
    (RETURN + "{'u': 1j}", 4, "must be real numbers"),
    (RETURN + "{'u': np.ma.masked_less(air.x, 0)}", 4, "must be real numbers"),
    (RETURN + "{'u': np.where(air.x > 0, np.nan, 0)}", 4, "not finite in 100 cells"),
    (RETURN + "{'u': 0 / int(air.time < 700)}", 5, "ZeroDivisionError: division by zero (at t ="),
    (RETURN + "{'u': np.random.normal() / 1e6}", 4, "two results for the same air"),
    (RETURN + "{'u': air.noise()}", 5, "def is_noisy(self)"),
    (NOISY + RETURN + "{'u': air.noise((200, 200))}", 6, "1 to 10,000 numbers"),
    (NOISY + RETURN + "{'u': air.noise(time_s=-1)}", 6, "time_s of air.noise"),
    (NOISY + RETURN + "{'u': 0 * air.noise(time_s=air.time)}", 6, "in over 16 ways"),
    ("def tendencies(self, air):\n    air.T[0] += 1", 5, "cannot be changed in place"),
    ("def tendencies(self, air):\n    air.T = 1", 5, "return a tendency"),
    ("def tendencies(self, air):\n    self.last = air.time", 5, "cannot keep last"),
    ("def longest_step_s(self): return 0\n" + RETURN + "{}", 4, "must be above 0"),
    ("sigma = parameter(1.0, '', 'a')\n" + RETURN + "{}", 4, "sigma is taken"),
    ("period_s = parameter(1.0, '', 'a')\n" + RETURN + "{}", 4, "period_s is taken"),
    ("copy = parameter(1.0, '', 'a')\n" + RETURN + "{}", 4, "copy is taken"),
    ("Gain = parameter(1.0, '', 'a')\n" + RETURN + "{}", 4, "must be in lower case"),
    ("gain = parameter('high', '', 'a')", 4, "a finite number"),
    ("gain = parameter(-1.0, '', 'a', ge=0)", 4, "breaks its own bound ge=0"),
    ("gain = parameter(1.0)", 4, "missing 2 required"),
    ("T_level = field('', 'a')", 4, "T_level is taken"),
    ("dye = field('', 'a')\ndye_norm = field('', 'b')", 5, "dye_norm is declared twice"),
    ("@field('', 'a', positive=True)\ndef dye(self, x, height): return x", 4, "is negative"),
    ("peak = series('', 'a')", 4, "over a method"),
    ("@series\ndef peak(self, air): return 1", 4, "missing 1 required"),
    ("@series('', 'a')\ndef peak(self, air): return air.u", 4, "one number, not 210"),
    (NOISY + "@series('', 'a')\ndef peak(self, air): return air.noise()", 6, "only tendencies"),
    ("import numba\nf = numba.njit(cache=True)(lambda u: u)", 5, "leave out cache=True"),
    (
        "import numba\n@staticmethod\n@numba.njit\ndef f(u):\n    return u.nothing\n"
        + RETURN
        + "{'u': self.f(air.u)}",
        8,
        "TypingError: Unknown attribute 'nothing'",
    ),
]


@pytest.mark.parametrize(("body", "line", "said"), MISTAKES, ids=[each[2] for each in MISTAKES])
def test_it_gives_the_file_and_the_line(tmp_path, body, line, said):
    path = plugin_in(tmp_path, body)
    with pytest.raises(InputError) as caught:
        simulate(**FLOW, moisture=False, plugins=[path])
    assert str(caught.value).startswith(f"{path}:{line}: ")
    assert said in str(caught.value)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"gain": -1}, "gain must be greater than or equal to 0"),
        ({"gian": 1}, "did you mean 'gain'"),
        ({"scheme": "paper", "gain": 1}, "scheme paper cannot honour plugins"),
        ({"case": "manufactured"}, "takes no plugins"),
        ({"plugins": ["absent.py"]}, "cannot read absent.py"),
        ({"plugins": [dict]}, "must be the path of a Python file"),
        ({"plugins": [], "gain": 1}, "unknown parameter 'gain'"),
    ],
)
def test_a_run_that_cannot_take_it_is_refused(tmp_path, given, said):
    with pytest.raises(InputError, match=said):
        simulate(**{"scheme": "conservative", "plugins": of_the_manual(tmp_path)} | given)


def test_names_are_not_shared_between_files_or_with_probes(tmp_path):
    gusts, _ = of_the_manual(tmp_path)
    mine = plugin_in(tmp_path, "@series('', 'a')\ndef u_lee(self, air): return 1")
    (tmp_path / "empty.py").touch()
    (tmp_path / "again.py").write_text(GUSTS.replace("class Gusts", "class More"))
    for given, said in [
        ({"plugins": [gusts, gusts]}, "list it once"),
        ({"plugins": [gusts, tmp_path / "again.py"]}, "again.py:9: .* gain is declared twice"),
        ({"plugins": [tmp_path / "empty.py"]}, "defines no class"),
        ({"plugins": [mine], "probes": {"lee": {"x_m": 0, "height_m": 900}}}, "record u_lee"),
    ]:
        with pytest.raises(InputError, match=said):
            simulate(**FLOW, **given)


@pytest.mark.parametrize("hydrostatic", [True, False])
def test_a_field_cannot_have_the_name_of_anything_in_a_checkpoint(tmp_path, hydrostatic):
    given = {"case": "ridge", "resolution": 12, "coriolis_per_s": 1e-4, "hydrostatic": hydrostatic}
    for name in start(**given, plugins=of_the_manual(tmp_path)[:1]).snapshot():
        with pytest.raises(InputError, match="taken"):
            simulate(**given, plugins=[plugin_in(tmp_path, f"{name} = field('', 'a')")])


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_run_that_blows_up_is_not_blamed_on_the_plugin(tmp_path):
    given = FLOW | {"dt_s": 300, "t_end_s": 9000, "series_every_s": 9000}
    with pytest.raises(UnstableRunError, match="lower dt_s"):
        simulate(**given, fields_every_s=9000, plugins=of_the_manual(tmp_path), gain=0.01)


def test_a_plain_mistake_ends_the_launch_before_any_run_fails(job_file, tmp_path):
    job_file(GUSTS.replace("air.height", "air.hieght"), "gusts.py")
    job_file(json.dumps({"plugins": ["gusts.py"], "parameters": FLOW}))
    (shown,) = re.findall(r"^    (error: .*)$", MANUAL, re.MULTILINE)
    for command in (["plan"], ["run", "-n", 2]):
        assert shown in primeq(*command, "job.yaml", status=2, cwd=tmp_path).stderr
    assert not list(tmp_path.glob("results/job/failed/*"))


def test_a_later_mistake_fails_only_its_own_run(job_file, tmp_path):
    body = "until_s = parameter(1e9, 's', 'a')\n" + RETURN + "{'u': 0 / (air.time < self.until_s)}"
    path = plugin_in(tmp_path, body)
    job = {"plugins": [path.name], "parameters": FLOW, "sweep": {"until_s": [1e9, 700]}}
    primeq("run", job_file(json.dumps(job)), "--out", tmp_path / "out", status=1)
    runs = open_sweep(tmp_path / "out").runs.set_index("until_s")
    assert (runs.status[1e9], runs.status[700]) == ("done", "failed")
    assert runs.message[700].startswith("mine.py:6: ZeroDivisionError")


@pytest.mark.parametrize(
    ("text", "options", "said"),
    [
        ("parameters:\n  gain: 1\n  plugins: [gusts.py]", [], "job.yaml:3: plugins is a section"),
        ("sweep: {zip: {plugins: [gusts.py]}}", [], "job.yaml:1: plugins is a section"),
        ("parameters: {nx: 9}", ["--set", "plugins=gusts.py"], "plugins is a section"),
        ("parameters: {nx: 9}\nplugins: [absent.py]", [], "job.yaml:2: cannot read"),
        ("parameters: {nx: 9}\nplugins: {a: b}", [], "job.yaml:2: a plugin takes a single"),
        ("parameters: {nx: 9}\nplugins: gusts.py", [], "job.yaml:2: scheme paper cannot honour"),
        ("plugins: gusts.py\ngain: 1", [], "job.yaml:2: gain belongs under"),
        ("plugins: gusts.py\nsweep: {gain: [1, x]}", [], "job.yaml:2: gain must be a number"),
    ],
)
def test_a_mistake_in_the_job_gives_the_jobs_line(job_file, tmp_path, text, options, said):
    of_the_manual(tmp_path)
    assert said in primeq("plan", job_file(text), *options, status=2).stderr
