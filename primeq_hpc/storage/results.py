"""results.h5: the run table and every run's series, and on request its fields.

Every rank of a `Team` makes the same calls to lay the file out, and then copies in its own share
of the runs. With a team of one that is a plain serial write, so both ways give the same content.
"""

import errno
import json
import os
import shutil
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, Protocol, TypeVar

import h5py
import numpy as np

from primeq_hpc.errors import InputError, StoppedError, StorageError
from primeq_hpc.model.catalogue import Catalogue
from primeq_hpc.model.summary import FORMAT_VERSION
from primeq_hpc.storage import hdf
from primeq_hpc.storage.claim import GRACE_S, Claim, WhyStop, never
from primeq_hpc.storage.entries import Entry, joined_catalogue, read_entry
from primeq_hpc.storage.folder import SweepFolder
from primeq_hpc.storage.runfile import catalogue_attributes, read_series

Value = TypeVar("Value")


class Team(Protocol):
    """The ranks that write the file."""

    rank: int
    size: int
    comm: Any

    def broadcast(self, make: Callable[[], Value]) -> Value:
        """What `make` returns on rank 0."""

    def allgather(self, make: Callable[[], Value]) -> list[Value]:
        """What `make` returns on each rank."""


def _column(values: list[Any]) -> Any:
    kinds = set(map(type, values))
    if str in kinds:
        return np.array([(value or "").encode() for value in values])
    is_uniform = kinds in ({bool}, {int})
    return np.array(values, dtype=kinds.pop() if is_uniform else float)


def stored_runs(folder: SweepFolder) -> tuple[set[str], bool]:
    """The finished runs in the present results.h5, and whether it has their fields."""
    reading = hdf.read(folder.results, "runs/run_id", "runs/status")
    try:
        with suppress(FileNotFoundError, hdf.DamagedFileError), reading as file:
            done = file["runs/run_id"][:][file["runs/status"][:] == b"done"]
            return {name.decode() for name in done}, "fields" in file
    except OSError as error:
        raise StorageError(
            f"cannot read {folder.results}: {error.strerror}. It may hold runs that are nowhere "
            "else, so it is not replaced; mend that or move it away, and run `primeq merge`"
        ) from None
    return set(), False


def stored_cautions(folder: SweepFolder) -> dict[str, str]:
    """Those of each run in the present results.h5."""
    with (
        suppress(FileNotFoundError, hdf.DamagedFileError),
        hdf.read(folder.results, "runs/cautions") as file,
    ):
        columns = (
            np.char.decode(file[f"runs/{name}"][:], "utf-8") for name in ("run_id", "cautions")
        )
        return dict(zip(*columns, strict=True))
    return {}


def _planned(folder: SweepFolder) -> set[str]:
    with suppress(InputError):  # a damaged plan must not stop a merge
        return set(folder.planned())
    return set()


class Merge:
    """One rebuilding of results.h5."""

    def __init__(
        self,
        folder: SweepFolder,
        team: Team,
        *,
        fields: bool,
        warn: Callable[[str], None],
        why_stop: WhyStop = never,
    ) -> None:
        self._folder, self._team, self._fields, self._warn = folder, team, fields, warn
        self._why_stop, self._began = why_stop, time.monotonic()
        self._claim: Claim | None = None
        self._planned: set[str] = set()

    def write(self) -> int:
        """Write the file under another name, then rename it. Returns the number of runs."""
        team = self._team
        try:
            draft = team.broadcast(self._claim_draft)
            while True:  # until no run file turns out to be damaged
                entries = self._survey()
                catalogue = joined_catalogue(entries)
                team.broadcast(partial(self._check_room, draft, entries, len(catalogue["series"])))
                with self._open(draft) as file:
                    damaged = self._fill(file, entries, catalogue)
                if not any(damaged):
                    break
            team.broadcast(lambda: self._publish(draft, entries))
            return len(entries)
        finally:
            if self._claim:
                self._claim.release()

    def _claim_draft(self) -> Path:
        self._claim = Claim.wait_for(self._folder.partial / "results", self._why_stop)
        return self._claim.folder / "results.h5"

    def _each(self, items: list[Value], act: Callable[[Value], None]) -> bool:
        """Act on this rank's share of the runs. Returns whether any was damaged."""
        damaged = False
        for item in items[self._team.rank :: self._team.size]:
            if self._claim:
                self._claim.beat()
            if time.monotonic() - self._began > GRACE_S and (reason := self._why_stop()):
                raise StoppedError(reason)
            try:
                act(item)
            except hdf.DamagedFileError as error:
                moved, damaged = self._folder.set_aside(error.path), True
                self._warn(f"{error}; it is now {moved}, and the next launch computes it again")
        return damaged

    def _survey(self) -> list[Entry]:
        folder = self._folder

        def survey_share() -> list[Entry]:
            mine: list[Entry] = []
            self._each(paths, lambda path: mine.append(read_entry(path, fields=self._fields)))
            return mine

        paths = self._team.broadcast(
            lambda: [folder.file_of(*run) for run in folder.ended().items()]
        )
        entries = [entry for share in self._team.allgather(survey_share) for entry in share]
        if not entries:
            raise InputError(f"{folder.path} has no run files to merge")
        planned = self._planned = self._team.broadcast(lambda: _planned(folder))
        for entry in entries:
            entry.row["in_job"] = not planned or entry.path.stem in planned
        return sorted(entries, key=lambda entry: entry.path.name)

    def _check_room(self, draft: Path, entries: list[Entry], series: int) -> None:
        # A parallel write cannot recover from a full disk, so it must not begin on one.
        needed = sum(1000 + 8 * series * entry.samples for entry in entries)
        if self._fields:
            needed += sum(entry.path.stat().st_size for entry in entries)
        if shutil.disk_usage(draft.parent).free < needed:
            raise OSError(errno.ENOSPC, f"results.h5 needs {needed / 1e6:.1f} MB more than is free")

    @contextmanager
    def _open(self, draft: Path) -> Iterator[h5py.File]:
        if self._team.size == 1:
            with hdf.create(draft) as file:
                yield file
        else:
            with hdf.create_together(draft, self._team.comm) as file:
                yield file

    def _write_whole(self, group: h5py.Group, name: str, values: Any) -> h5py.Dataset:
        dataset = group.create_dataset(name, values.shape, values.dtype)
        if self._team.rank == 0:
            dataset[...] = values
        return dataset

    def _write_table(self, file: h5py.File, entries: list[Entry], catalogue: Catalogue) -> None:
        names = list(dict.fromkeys(name for entry in entries for name in entry.row))
        table = file.create_group("runs")
        hdf.set_attributes(table.id, {"columns": " ".join(names)})
        for name in names:
            declared = catalogue["columns"].get(name, {})
            # A run that is older than a parameter was made with its default.
            values = _column([entry.row.get(name, declared.get("default")) for entry in entries])
            described = {key: declared[key] for key in ("units", "long_name") if declared.get(key)}
            hdf.set_attributes(self._write_whole(table, name, values).id, described)

    def _fill(self, file: h5py.File, entries: list[Entry], catalogue: Catalogue) -> list[bool]:
        """Returns, for each rank, whether it met a damaged run."""
        hdf.set_attributes(file["/"].id, {"format_version": FORMAT_VERSION})
        hdf.set_attributes(file["/"].id, catalogue_attributes(json.dumps(catalogue)))
        self._write_table(file, entries, catalogue)

        lengths = np.array([entry.samples for entry in entries])
        starts = lengths.cumsum() - lengths
        group, names = file.create_group("series"), list(catalogue["series"])
        self._write_whole(group, "start", starts)
        self._write_whole(group, "length", lengths)
        series = [
            _declare(group, name, (int(lengths.sum()),), attributes | {"dimensions": "series_time"})
            for name, attributes in catalogue["series"].items()
        ]
        for entry in entries:
            for name, shape in entry.shapes.items():
                group = file.require_group(f"fields/{entry.path.stem}")
                _declare(group, name, shape, entry.attributes_of(name))

        def copy(index: int) -> None:
            entry, start = entries[index], starts[index]
            if entry.samples:
                hdf.write_span(series, int(start), read_series(entry.path, names, entry.samples))
            for name, block, values in _pieces(entry.path, entry.shapes):
                file[f"fields/{entry.path.stem}/{name}"][block] = values

        return self._team.allgather(lambda: self._each(list(range(len(entries))), copy))

    def _publish(self, draft: Path, entries: list[Entry]) -> None:
        folder = self._folder
        if self._claim and self._claim.lost:
            raise StorageError(f"another launch took over the writing of {folder.results}")
        with draft.open("rb") as file:
            os.fsync(file.fileno())
        merged = {entry.path.stem for entry in entries}
        if missing := stored_runs(folder)[0] - merged:
            moved = folder.set_aside(folder.results)
            self._warn(f"{len(missing)} runs in the old results.h5 have no file; it is now {moved}")
        draft.replace(folder.results)
        if lacking := sorted(self._planned - merged):
            named = " ".join(lacking[:3]) + " ..." * (len(lacking) > 3)
            self._warn(
                f"results.h5 lacks {len(lacking):,} of the job's runs, which have not ended "
                f"({named}); launch the job again to compute them"
            )


def _pieces(path: Path, names: Collection[str]) -> Iterator[tuple[str, Any, Any]]:
    # A generator, so that a failure to write a piece is not blamed on the file being read.
    if names:
        with hdf.read(path) as run:
            for name in names:
                dataset = run[name]
                yield from ((name, block, dataset[block]) for block in hdf.row_blocks(dataset))


def _declare(
    group: h5py.Group, name: str, shape: tuple[int, ...], attributes: dict[str, str]
) -> h5py.Dataset:
    dataset = group.create_dataset(name, shape, "<f8")
    hdf.set_attributes(dataset.id, {key: text or " " for key, text in attributes.items()})
    return dataset
