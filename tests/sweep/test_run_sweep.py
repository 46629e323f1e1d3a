"""`run_sweep`, and `primeq remove`."""

import signal
import subprocess
import sys

import pandas as pd
import pytest

from primeq_analysis import AnalysisError, open_sweep
from primeq_hpc import InputError, run_sweep
from primeq_hpc.storage.folder import SweepFolder
from primeq_hpc.sweep import from_python
from primeq_hpc.sweep.removing import remove_runs
from tests.support import job_text, launch_here, numbers, primeq, status, wait_until

TINY = {"resolution": 8, "t_end_s": 90, "sigma": 1}
LONG = {"resolution": 64, "t_end_s": 40_000, "sigma": 1, "series_every_s": 900}


def test_a_mapping_on_two_ranks_gives_what_the_command_does(job_file, tmp_path, capsys):
    table = pd.DataFrame({"dt_s": [0.5, 900], "t_end_s": [9, 9000]})
    fixed = {"resolution": 8, "sigma": 1}
    job = {"parameters": fixed, "sweep": {"table": table, "seed": range(2)}}
    with pytest.warns(UserWarning, match="likely slip of units") as caught:
        sweep = run_sweep(job, out=tmp_path / "python", ranks=2)
    assert caught[0].filename == __file__
    assert "4 to compute on 2 ranks" in capsys.readouterr().out
    assert list(sweep.runs.status) == ["done", "done", "failed", "failed"]
    launch_here(
        job_file(job_text(fixed, zip=table.to_dict("list"), seed=[0, 1])), tmp_path / "file"
    )
    assert numbers(tmp_path / "python") == numbers(tmp_path / "file")


@pytest.mark.slow
@pytest.mark.parametrize("ranks", [1, 2])
def test_it_raises_the_commands_errors(job_file, tmp_path, ranks):
    job = job_file("sweep:\n  mountain_height_hpa: [0, 900]")
    with pytest.raises(InputError) as raised:
        run_sweep(job, out=tmp_path / "out", ranks=ranks)
    assert f"error: {raised.value}\n" == primeq("run", job, status=2).stderr
    with pytest.raises(RuntimeError, match="cannot write in"):
        run_sweep({"parameters": TINY}, out=job / "out", ranks=ranks)


@pytest.mark.parametrize(("job", "ranks"), [(3, 1), ("none.yaml", 1), ({}, 1), ({"sweep": {}}, 0)])
def test_what_is_no_job_is_refused(job, ranks):
    with pytest.raises(InputError):
        run_sweep(job, ranks=ranks)


@pytest.mark.slow
@pytest.mark.parametrize(("ranks", "blow"), [(2, signal.SIGINT), (1, signal.SIGKILL)])
def test_the_ranks_save_and_stop_with_their_caller(job_file, tmp_path, ranks, blow):
    job, out = job_file(job_text(LONG, seed=[1, 2])), tmp_path / "out"
    # Tests that were started in the background pass on an ignored SIGINT, which a notebook has not.
    code = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
    code += "from primeq_hpc import run_sweep\n"
    code += f"run_sweep({str(job)!r}, out={str(out)!r}, ranks={ranks})"
    caller = subprocess.Popen([sys.executable, "-c", code], stderr=subprocess.PIPE, text=True)
    wait_until(lambda: len(list(out.glob("partial/????????????????/*-*"))) == ranks)
    caller.send_signal(blow)
    assert caller.wait(20) == -blow
    assert ("KeyboardInterrupt" in caller.stderr.read()) == (blow == signal.SIGINT)
    wait_until(lambda: len(list(out.glob("partial/*/paused/checkpoint.h5"))) == ranks, 20)
    assert status(out)["running"] == 0
    if (ranks, blow) == (2, signal.SIGINT):
        assert len(run_sweep(job, out=out, ranks=2).runs) == 2
        run_sweep(job, out=tmp_path / "unbroken", ranks=2)
        assert numbers(out) == numbers(tmp_path / "unbroken")


def test_remove_moves_runs_and_a_move_back_restores_them(job_file, tmp_path):
    launch_here(job_file(job_text(TINY, seed=[1, 2])), out := tmp_path / "out")
    launch_here(job_file(job_text(TINY, seed=[2, 3])), out)
    before, runs = numbers(out), open_sweep(out).runs.set_index("seed").run_id
    assert "either" in primeq("remove", out, status=2).stderr
    with pytest.raises(InputError, match="has no file of a run"):
        remove_runs(SweepFolder(out), [runs[2], "../results"])
    assert numbers(out) == before

    done = primeq("remove", out, "--not-in-job")
    assert ("moved 1 run" in done.stdout, done.stderr) == (True, "")
    assert list(open_sweep(out / "results.h5").runs.seed) == [2, 3]
    remove_runs(SweepFolder(out), [runs[2]])
    assert list(open_sweep(out).runs.seed) == [3]
    remove_runs(SweepFolder(out), [runs[3]])
    assert not list(out.glob("**/runs/*")) + list(out.glob("*.h5"))

    for run_id in runs:
        (out / "set-aside" / f"{run_id}.h5").rename(out / "runs" / f"{run_id}.h5")
    launch_here(out / "inputs/job.yaml", out)
    assert numbers(out) == before


def test_remove_takes_a_paused_run_and_not_one_under_way(job_file, tmp_path):
    launch_here(job_file(job_text(TINY)), tmp_path)
    (owner := tmp_path / "partial" / ("a" * 16) / "abcdefabcdef-123").mkdir(parents=True)
    with pytest.raises(InputError, match="is being computed"):
        remove_runs(SweepFolder(tmp_path), [])
    owner.rename(owner.with_name("paused"))
    remove_runs(SweepFolder(tmp_path), [])
    assert (tmp_path / "set-aside" / ("a" * 16) / "paused").exists()


def test_each_of_two_overlapping_calls_marks_its_own_runs(tmp_path, monkeypatch):
    """The second is launched just before the first opens the folder."""

    def open_after_the_second(folder):
        launch_here(second, folder)
        return open_sweep(folder)

    (second := tmp_path / "job.yaml").write_text(job_text(TINY, seed=[3]))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(from_python, "open_sweep", open_after_the_second)
    first = run_sweep({"parameters": TINY, "sweep": {"seed": [1, 2]}})
    assert list(first.runs.in_job) == [True, True, False]
    assert list(open_sweep("results/job").runs.in_job) == [False, False, True]
    assert not list(tmp_path.rglob(".primeq*"))


def test_a_sweep_that_was_opened_before_a_removal_says_to_open_it_again(job_file, tmp_path):
    launch_here(job_file(job_text(TINY, seed=[1, 2])), tmp_path)
    gone, kept = (sweep := open_sweep(tmp_path)).runs.run_id
    before = sweep.series(kept)
    primeq("remove", tmp_path, gone)
    assert sweep.series(kept).equals(before)
    for ask in (sweep.series, sweep.moments, lambda: sweep.dataset(gone)):
        with pytest.raises(AnalysisError, match="call open_sweep again"):
            ask()


def test_a_files_name_cannot_steer_the_terminal(job_file, tmp_path):
    name = "\x1b[2Jhill\x9b.csv"
    job_file("distance_km,height_m\n0,0\n30,300\n60,0", name)
    job = job_file(job_text(TINY | {"scheme": "paper"}, terrain_file=[name, None]))
    said = [
        primeq("plan", job),
        primeq("slurm", job),
        primeq("run", job, "--out", tmp_path / name[:4]),
    ]
    said.append(primeq("plan", tmp_path / name, status=2))
    for done in said:
        assert "?[2Jhill?.csv" in done.stderr
        assert not {"\x1b", "\x9b"} & set(done.stdout + done.stderr)
