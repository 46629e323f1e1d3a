"""Only damage counts as damage."""

import json
import re
import shutil

import h5py
import numpy as np
import pytest
import xarray as xr

from primeq_analysis import open_sweep
from primeq_hpc.errors import DamagedFileError
from primeq_hpc.formats import global_heap, hdf, run_file
from primeq_hpc.jobfile.job import Job
from primeq_hpc.model.simulation import Simulation
from primeq_hpc.storage.folder import SweepFolder
from primeq_hpc.sweep.executor import RunExecutor
from tests.support import ROOT, pause, primeq

STORED = ROOT / "tests/formats/version-2/finished"
JOB = STORED / "inputs/job.yaml"


@pytest.fixture
def out(tmp_path):
    return shutil.copytree(STORED, tmp_path / "out")


def test_a_run_that_lacks_a_series_is_kept_and_has_no_values_for_it(out):
    older = min(out.glob("runs/*"))
    with h5py.File(older, "r+") as file:
        del file["q_norm"]
    unmerged = open_sweep(out).series()
    assert "0 to compute" in primeq("run", JOB, "--out", out).stdout
    assert not (out / "set-aside").exists()
    for series in (unmerged, open_sweep(out).series()):
        assert list(series.q_norm.isna()) == list(series.run_id == older.stem)
        assert series.u_norm.notna().all()


@pytest.mark.parametrize("error", [KeyError, ValueError, RuntimeError, OSError])
def test_an_error_of_our_own_while_reading_is_not_blamed_on_the_file(out, monkeypatch, error):
    def bug(*_):
        raise error("a bug")

    monkeypatch.setattr(run_file, "seal", bug)
    with pytest.raises(error, match="a bug") as raised:
        run_file.read_summary(min(out.glob("runs/*")))
    assert not isinstance(raised.value, DamagedFileError)


def test_a_bug_in_merging_ends_the_launch_and_moves_nothing(out, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "from primeq_hpc.storage import entries\nentries.table_row = lambda _: {}['oops']\n"
    )
    done = primeq("merge", out, env={"PYTHONPATH": str(tmp_path)}, status=70)
    assert "KeyError: 'oops'" in done.stderr
    assert len(list(out.glob("runs/*"))) == 2
    assert not (out / "set-aside").exists()


def test_an_hdf5_too_old_to_be_told_about_locks_still_reads(out, monkeypatch):
    def old_file(*arguments, open_file=h5py.File, **options):
        if "locking" in options:
            raise ValueError("HDF5 version >= 1.12.1 required for file locking options")
        return open_file(*arguments, **options)

    monkeypatch.setattr(h5py, "File", old_file)
    assert run_file.read_summary(path := min(out.glob("runs/*")))["run_id"] == path.stem


def test_a_change_to_any_part_that_is_read_is_found_or_harmless(out):
    path = min(out.glob("runs/*"))
    content, whole, found = path.read_bytes(), run_file.read_summary(path), 0
    in_catalogue = content.index(b"Cells along x")
    for place in [in_catalogue, *np.random.default_rng(0).integers(len(content), size=40)]:
        path.write_bytes(content[:place] + bytes([content[place] ^ 1]) + content[place + 1 :])
        try:
            assert run_file.read_summary(path) == whole
            assert place != in_catalogue
        except DamagedFileError:
            found += 1
    assert found > 20


def test_damage_to_a_list_of_names_is_found_without_a_crash(out):
    path = min(out.glob("runs/*"))
    content = path.read_bytes()
    places = [each.start() + 12 for each in re.finditer(b"FHDB|BTLF", content)]
    assert len(places) >= 4
    for place in places:
        path.write_bytes(content[:place] + bytes([content[place] ^ 1]) + content[place + 1 :])
        with pytest.raises(DamagedFileError):
            hdf.check_whole(path)


def test_a_users_link_to_a_file_that_is_gone_is_no_damage(out):
    with h5py.File(path := min(out.glob("runs/*")), "r+") as file:
        file["notes"] = h5py.ExternalLink("gone.h5", "/")
    assert run_file.read_summary(path)["run_id"] == path.stem


def test_a_users_link_that_leads_back_is_no_damage(out):
    with h5py.File(path := min(out.glob("runs/*")), "r+") as file:
        file.create_group("notes")["run"] = file["/"]
    assert run_file.read_summary(path)["run_id"] == path.stem


def test_a_global_heap_on_which_hdf5_would_hang_is_found(out):
    path = min(out.glob("runs/*"))
    content = path.read_bytes()
    start = content.index(b"GCOL")
    for place in range(start + 16, start + 900, 56):
        path.write_bytes(content[:place] + bytes(64) + content[place + 64 :])
        assert not global_heap.is_whole(path)
    with pytest.raises(DamagedFileError, match="global heap"):
        run_file.read_summary(path)


@pytest.mark.parametrize("seed", range(10))
def test_any_global_heap_that_hdf5_writes_is_whole(tmp_path, seed):
    random = np.random.default_rng(seed)
    for _ in range(3):
        with h5py.File(tmp_path / "text.h5", "a") as file:
            for name, length in random.integers(1, [20, 3000], (30, 2)):
                file.attrs[str(name)] = "x" * length
        assert global_heap.is_whole(tmp_path / "text.h5")


@pytest.mark.parametrize("before_the_edge", range(10))
def test_a_global_heap_is_seen_across_two_blocks_of_a_large_file(tmp_path, before_the_edge):
    content = min(STORED.glob("runs/*")).read_bytes()
    heap, padding = content[content.index(b"GCOL") :], bytes(2**21 - before_the_edge)
    for kept, is_whole in [(4096, True), (4000, False)]:
        (tmp_path / "large.h5").write_bytes(padding + heap[:kept])
        assert global_heap.is_whole(tmp_path / "large.h5") == is_whole


@pytest.mark.parametrize(
    "foreign", [{}, {"format_version": 1}, {"format_version": 1, "record": "{"}]
)
def test_a_file_that_is_not_a_run_is_damaged(tmp_path, foreign):
    with h5py.File(tmp_path / "run.h5", "w") as file:
        file.attrs.update(foreign)
    with pytest.raises(DamagedFileError):
        run_file.read_summary(tmp_path / "run.h5")


def test_a_checkpoint_from_before_a_variable_was_added_resumes_without_it(tmp_path, monkeypatch):
    along = Simulation._variables_along
    executor = RunExecutor(SweepFolder(tmp_path), 1e9, "none", pytest.fail)
    run = Job(JOB).plan().runs[0]
    with monkeypatch.context() as earlier_version:
        earlier_version.setattr(
            Simulation,
            "_variables_along",
            lambda *given: [each for each in along(*given) if each.name not in ("q", "q_norm")],
        )
        pause(executor, run, 0.5)
    assert executor.compute(run, lambda _: None).status == "done"
    resumed, whole = (open_sweep(folder).dataset(run.id) for folder in (tmp_path, STORED))
    assert set(whole) - set(resumed) == {"q", "q_norm"}
    kept = [name for name in whole if name in resumed]
    xr.testing.assert_allclose(resumed[kept], whole[kept])


def test_files_say_what_each_of_their_columns_means(out):
    with h5py.File(out / "results.h5") as results, h5py.File(min(out.glob("runs/*"))) as run:
        assert all("long_name" in column.attrs for column in results["runs"].values())
        assert results["runs/drag_n_per_m"].attrs["units"] == b"N/m"
        record, catalogue = (json.loads(run.attrs[name]) for name in ("record", "catalogue"))
    assert catalogue["columns"].keys() > record["parameters"].keys() | record["results"].keys()
    assert catalogue["columns"]["wind_ms"]["units"] == "m/s"
