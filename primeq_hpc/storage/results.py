"""results.h5: the run table and every run's series, and on request its fields.

Every rank of a `Team` makes the same calls to lay the file out, and then copies in its own share
of the runs. With a team of one that is a plain serial write, so both ways give the same content.
Only rank 0 holds the table. The others learn the shapes, and get their runs a batch at a time.
"""

import errno
import json
import os
import shutil
import warnings
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, Protocol, TypeVar

import h5py
import numpy as np

from primeq_hpc.config.parameters import DECLARED, FILES, digest_column
from primeq_hpc.errors import DamagedFileError, InputError, StorageError
from primeq_hpc.formats import FORMAT_VERSION, derived, hdf
from primeq_hpc.formats.catalogue import catalogue_attributes
from primeq_hpc.formats.cautions import Caution
from primeq_hpc.formats.overwriting import moved_text
from primeq_hpc.formats.results_file import (
    CAUTION_COLUMNS,
    cautions_by_run,
    column_in,
    open_results,
    table_in,
)
from primeq_hpc.formats.run_file import read_series
from primeq_hpc.model.catalogue import Catalogue
from primeq_hpc.stop import MERGING, STOP
from primeq_hpc.storage.claim import Claim, patiently
from primeq_hpc.storage.entries import Entry, joined_catalogue, provenance_attributes, read_entry
from primeq_hpc.storage.folder import SweepFolder
from primeq_hpc.wording import first_ids

Value = TypeVar("Value")
Item = TypeVar("Item")

_BATCH = 64  # runs that a rank holds at once


class Team(Protocol):
    """The ranks that write the file."""

    rank: int
    size: int
    comm: Any

    def on_first(self, make: Callable[[], Value]) -> Value | None:
        """What `make` returns on rank 0, and None on the others."""

    def broadcast(self, make: Callable[[], Value]) -> Value:
        """What `make` returns on rank 0."""

    def gather(self, make: Callable[[], Value]) -> list[Value]:
        """On rank 0, what `make` returns on each rank."""

    def scatter(self, make: Callable[[], list[Value]]) -> Value:
        """This rank's item of the list that `make` returns on rank 0."""


class _Copy(NamedTuple):
    """All that a rank needs to know to copy one run in."""

    path: Path
    start: int
    samples: int
    fields: tuple[str, ...]


def _column(values: list[Any]) -> Any:
    kinds = set(map(type, values))
    if str in kinds:
        return np.array([(value or "").encode() for value in values])
    is_uniform = kinds in ({bool}, {int})
    return np.array(values, dtype=kinds.pop() if is_uniform else float)


class Stored(NamedTuple):
    """What the present results.h5 holds."""

    finished: frozenset[str] = frozenset()
    has_fields: bool = False
    is_ours: bool = False  # and whole enough to tell


def stored_runs(folder: SweepFolder) -> Stored:
    """Look into the present results.h5. Raises StorageError if the system cannot read it."""
    reading = open_results(folder.results)
    try:
        with suppress(FileNotFoundError, DamagedFileError), reading as file:
            done = file["runs/run_id"][:][file["runs/status"][:] == b"done"]
            return Stored(frozenset(name.decode() for name in done), "fields" in file, True)
    except OSError as error:
        raise StorageError(
            f"cannot read {folder.results}: {error.strerror}. It may hold runs that are nowhere "
            "else, so it is not replaced; mend that or move it away, and run `primeq merge`"
        ) from None
    return Stored()


def stored_cautions(folder: SweepFolder) -> dict[str, list[Caution]]:
    """The cautions in the present results.h5, by run."""
    with suppress(FileNotFoundError, DamagedFileError), open_results(folder.results) as file:
        return cautions_by_run(file)
    return {}


def stored_parameters(folder: SweepFolder) -> Iterator[dict[str, Any]]:
    """Each run's id and parameters in the present results.h5, and the names of those it chose."""
    table = {}  # if it cannot be read, the merge will say why
    with suppress(OSError, DamagedFileError), open_results(folder.results) as file:
        chosen = [names.split() for names in column_in(file["runs/chosen"])]
        names = {"run_id", *DECLARED, *map(digest_column, FILES)}.union(*chosen)
        table = table_in(file, folder.results, names)
    for row in range(len(chosen) if table else 0):
        yield {name: column[row].item() for name, column in table.items()} | {"chosen": chosen[row]}


class Merge:
    """One rebuilding of results.h5."""

    def __init__(
        self,
        folder: SweepFolder,
        team: Team,
        *,
        fields: bool,
        warn: Callable[[str], None],
        removed: Collection[str] = (),
    ) -> None:
        """The runs in `removed` were set aside on purpose, and are not missed."""
        self._removed = set(removed)
        self._folder, self._team, self._fields, self._warn = folder, team, fields, warn
        self._claim: Claim | None = None
        self._planned: set[str] = set()
        self._of_the_analysis: dict[str, float] = {}

    def write(self) -> int:
        """Write the file under another name, then rename it. Returns the number of runs."""
        team = self._team
        try:
            draft = team.broadcast(self._claim_draft)
            is_whole = False
            with STOP.phase(MERGING, self._beat):
                while not is_whole:  # a run file may turn out to be damaged
                    entries = self._survey()
                    catalogue = team.broadcast(partial(joined_catalogue, entries))
                    series = len(catalogue["series"])
                    team.on_first(partial(self._check_room, draft, entries, series))
                    with self._open(draft) as file:
                        is_whole = self._fill(file, entries, catalogue)
            return team.broadcast(lambda: self._publish(draft, entries))
        finally:
            if self._claim:
                self._claim.release()

    def _claim_draft(self) -> Path:
        self._claim = patiently(lambda: Claim.take(self._folder.partial / "results"))
        return self._claim.folder / "results.h5"

    def _beat(self) -> None:
        if self._claim:
            self._claim.beat()

    def _shared_out(self, items: list[Item], act: Callable[[Item], Value]) -> list[Value]:
        """Have the ranks act on rank 0's items. It gets the results, less those of damaged runs."""

        def act_on(share: list[Item]) -> list[Value]:
            done = []
            for item in share:
                STOP.check()
                try:
                    done.append(act(item))
                except DamagedFileError as error:
                    moved = self._folder.set_aside(error.path)
                    self._warn(f"{error}; it is now {moved}, and the next launch computes it again")
            return done

        def shares_of(batch: list[Item]) -> list[list[Item]]:
            return [batch[rank :: team.size] for rank in range(team.size)]

        team, results = self._team, []
        for batch in self._batches(items, _BATCH * team.size):
            share = team.scatter(partial(shares_of, batch))
            for done in team.gather(partial(act_on, share)):
                results += done
        return results

    def _batches(self, items: list[Item], size: int) -> Iterator[list[Item]]:
        """Rank 0's items. The other ranks get as many batches, which are empty."""
        count = self._team.broadcast(lambda: len(items))
        return (items[start : start + size] for start in range(0, count, size))

    def _run_files(self) -> list[Path]:
        self._planned = set((plan := self._folder.stored_plan()).get("runs", ()))
        self._of_the_analysis = {name: plan[name] for name in plan.keys() & {"spinup_s"}}
        return [self._folder.file_of(*run) for run in self._folder.ended().items()]

    def _survey(self) -> list[Entry]:
        """Every run on rank 0, and none on the others."""
        paths = self._team.on_first(self._run_files) or []
        entries = self._shared_out(paths, partial(read_entry, fields=self._fields))
        if not self._team.broadcast(lambda: len(entries)):
            raise InputError(f"{self._folder.path} has no run files to merge")
        for entry in entries:
            entry.row["in_job"] = not self._planned or entry.path.stem in self._planned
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

    def _write_whole(self, group: h5py.Group, name: str, make: Callable[[], Any]) -> h5py.Dataset:
        """Store the array that `make` returns on rank 0."""
        values: Any = self._team.on_first(make)
        dataset = group.create_dataset(
            name, *self._team.broadcast(lambda: (values.shape, values.dtype))
        )
        self._team.on_first(lambda: values.size and dataset.write_direct(values))
        return dataset

    def _write_table(self, file: h5py.File, entries: list[Entry], catalogue: Catalogue) -> None:
        def column(name: str, default: Any) -> Any:
            STOP.check()
            # A run that is older than a parameter was made with its declared default.
            return _column([entry.row.get(name, default) for entry in entries])

        names = self._team.broadcast(
            lambda: list(dict.fromkeys(name for entry in entries for name in entry.row))
        )
        table = file.create_group("runs")
        hdf.set_attributes(table.id, {"columns": " ".join(names)})
        for name in names:
            declared = catalogue["columns"].get(name, {})
            dataset = self._write_whole(table, name, partial(column, name, declared.get("default")))
            described = {key: declared[key] for key in ("units", "long_name") if declared.get(key)}
            hdf.set_attributes(dataset.id, described)

    def _write_cautions(self, file: h5py.File, entries: list[Entry]) -> None:
        rows = [(entry.path.stem, *caution) for entry in entries for caution in entry.cautions]

        def column(place: int) -> Any:
            return np.array([row[place].encode() for row in rows], dtype="S")

        group = file.create_group("cautions")
        for place, name in enumerate(CAUTION_COLUMNS):
            self._write_whole(group, name, partial(column, place))

    def _declare_fields(self, file: h5py.File, entries: list[Entry]) -> None:
        def layout(batch: list[Entry]) -> list[tuple[str, str, tuple[int, ...], dict[str, str]]]:
            STOP.check()
            return [
                (entry.path.stem, name, shape, entry.attributes_of(name))
                for entry in batch
                for name, shape in entry.shapes.items()
            ]

        for batch in self._batches(entries, _BATCH):
            for run_id, name, shape, attributes in self._team.broadcast(partial(layout, batch)):
                _declare(file.require_group(f"fields/{run_id}"), name, shape, attributes)

    def _fill(self, file: h5py.File, entries: list[Entry], catalogue: Catalogue) -> bool:
        """Returns whether every run was whole."""
        hdf.set_attributes(file["/"].id, {"format_version": FORMAT_VERSION})
        hdf.set_attributes(file["/"].id, catalogue_attributes(json.dumps(catalogue)))
        provenance = self._team.broadcast(partial(provenance_attributes, entries))
        hdf.set_attributes(file["/"].id, provenance)
        hdf.set_attributes(file["/"].id, self._team.broadcast(lambda: self._of_the_analysis))
        self._write_table(file, entries, catalogue)
        self._write_cautions(file, entries)

        lengths = np.array([entry.samples for entry in entries], dtype=int)
        starts = lengths.cumsum() - lengths
        group, names = file.create_group("series"), list(catalogue["series"])
        self._write_whole(group, "start", lambda: starts)
        self._write_whole(group, "length", lambda: lengths)
        samples = self._team.broadcast(lambda: int(lengths.sum()))
        series = [
            _declare(group, name, (samples,), attributes | {"dimensions": "series_time"})
            for name, attributes in catalogue["series"].items()
        ]
        if self._fields:
            self._declare_fields(file, entries)

        def copy(run: _Copy) -> None:
            if run.samples:
                hdf.write_span(series, run.start, read_series(run.path, names))
            for name, block, values in _pieces(run.path, run.fields):
                STOP.check()
                file[f"fields/{run.path.stem}/{name}"][block] = values

        copies = [
            _Copy(entry.path, int(start), entry.samples, tuple(entry.shapes))
            for entry, start in zip(entries, starts, strict=True)
        ]
        copied = self._shared_out(copies, copy)
        return self._team.broadcast(lambda: len(copied) == len(entries))

    def _copy_derived_columns(self, draft: Path) -> None:
        if not (names := derived.names_in(self._folder.path)):
            return
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: self._warn(str(message))
            try:
                derived.copy_columns(self._folder.path, draft, names)
            except InputError as error:
                self._warn(f"results.h5 lacks derived columns: {error}")

    def _publish(self, draft: Path, entries: list[Entry]) -> int:
        folder = self._folder
        self._copy_derived_columns(draft)
        if self._claim and self._claim.lost:
            raise StorageError(f"another launch took over the writing of {folder.results}")
        with draft.open("rb") as file:
            os.fsync(file.fileno())
        merged = {entry.path.stem for entry in entries}
        if not (old := stored_runs(folder)).is_ours and os.path.lexists(folder.results):
            folder.set_aside(folder.results, keep_name=True)
            self._warn(moved_text([folder.results], folder.path))
        elif missing := old.finished - merged - self._removed:
            moved = folder.set_aside(folder.results)
            self._warn(f"{len(missing)} runs in the old results.h5 have no file; it is now {moved}")
        draft.replace(folder.results)
        if lacking := sorted(self._planned - merged):
            self._warn(
                f"results.h5 lacks {len(lacking):,} of the job's runs, which have not ended "
                f"({first_ids(lacking)}); launch the job again to compute them"
            )
        return len(entries)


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
