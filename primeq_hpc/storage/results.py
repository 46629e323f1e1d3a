"""results.h5: the run table and every run's series, and on request its fields.

Every rank of a team makes the same calls to lay the file out, and then copies in its own share
of the runs. With a team of one that is a plain serial write, so both ways give the same content.
Only rank 0 holds the table. The others learn the shapes, and get their runs a batch at a time.
"""

import errno
import json
import os
import shutil
import warnings
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import h5py
import numpy as np

from primeq_hpc.cluster.world import World
from primeq_hpc.config.parameters import DECLARED, FILES, digest_column
from primeq_hpc.errors import DamagedFileError, InputError, StorageError
from primeq_hpc.formats import FORMAT_VERSION, derived, hdf
from primeq_hpc.formats.catalogue import catalogue_attributes
from primeq_hpc.formats.cautions import CAUTION_COLUMNS, Caution
from primeq_hpc.formats.overwriting import moved_text
from primeq_hpc.formats.results_file import cautions_by_run, column_in, open_results, table_in
from primeq_hpc.formats.run_file import read_series
from primeq_hpc.model.catalogue import Catalogue
from primeq_hpc.stop import MERGING, STOP
from primeq_hpc.storage.claim import Claim, patiently
from primeq_hpc.storage.entries import Entry, joined_catalogue, provenance_attributes, read_entry
from primeq_hpc.storage.folder import SweepFolder
from primeq_hpc.wording import first_ids

Value = TypeVar("Value")

_BATCH = 64  # runs that a rank holds at once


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
    try:
        with open_results(folder.results) as file:
            done = file["runs/run_id"][:][file["runs/status"][:] == b"done"]
            return Stored(frozenset(name.decode() for name in done), "fields" in file, True)
    except (FileNotFoundError, DamagedFileError):
        return Stored()
    except OSError as error:
        raise StorageError(
            f"cannot read {folder.results}: {error.strerror}. It may hold runs that are nowhere "
            "else, so it is not replaced; mend that or move it away, and run `primeq merge`"
        ) from None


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


@dataclass
class Merge:
    """One rebuilding of results.h5."""

    folder: SweepFolder
    team: World
    _: KW_ONLY
    fields: bool
    warn: Callable[[str], None]
    removed: Collection[str] = ()  # runs that were set aside on purpose, and are not missed

    def write(self) -> int:
        """Write the file under another name, then rename it. Returns the number of runs."""
        team, place = self.team, self.folder.partial / "results"
        claim: Any = team.on_first(lambda: patiently(lambda: Claim.take(place)))
        try:
            draft = team.broadcast(lambda: claim.folder / "results.h5")
            create = hdf.create if team.size == 1 else partial(hdf.create_together, comm=team.comm)
            is_whole = False
            with STOP.phase(MERGING, lambda: claim and claim.beat()):
                while not is_whole:  # a run file may turn out to be damaged
                    plan = team.on_first(self.folder.stored_plan) or {}
                    entries = self._survey(planned := set(plan.get("runs", ())))
                    catalogue = team.broadcast(partial(joined_catalogue, entries))
                    series = len(catalogue["series"])
                    team.on_first(partial(self._check_room, draft, entries, series))
                    with create(draft) as file:
                        self._write_tables(file, entries, catalogue, plan)
                        is_whole = self._copy_runs(file, entries, catalogue)
            merged = {entry.path.stem for entry in entries}
            return team.broadcast(lambda: self._publish(claim, draft, merged, planned))
        finally:
            if claim:
                claim.release()

    def _shared_out(self, act: Callable[..., Value], calls: list[Any]) -> list[Value]:
        """Spread rank 0's calls of `act` over the ranks. It gets the results of undamaged runs."""

        def act_on(share: list[Any]) -> list[Value]:
            done = []
            for arguments in share:
                STOP.check()
                try:
                    done.append(act(*arguments))
                except DamagedFileError as error:
                    moved = self.folder.set_aside(error.path)
                    self.warn(f"{error}; it is now {moved}, and the next launch computes it again")
            return done

        def shares_of(batch: list[Any]) -> list[list[Any]]:
            return [batch[rank :: team.size] for rank in range(team.size)]

        team, results = self.team, []
        for batch in self._batches(calls, _BATCH * team.size):
            share = team.scatter(partial(shares_of, batch))
            for done in team.gather(partial(act_on, share)):
                results += done
        return results

    def _batches(self, items: list[Value], size: int) -> Iterator[list[Value]]:
        """Rank 0's items. The other ranks get as many batches, which are empty."""
        count = self.team.broadcast(lambda: len(items))
        return (items[start : start + size] for start in range(0, count, size))

    def _survey(self, planned: set[str]) -> list[Entry]:
        """Every run on rank 0, and none on the others."""
        ended = self.team.on_first(self.folder.ended) or {}
        calls = [(self.folder.file_of(*run), self.fields) for run in ended.items()]
        entries = self._shared_out(read_entry, calls)
        if not self.team.broadcast(lambda: len(entries)):
            raise InputError(f"{self.folder.path} has no run files to merge")
        for entry in entries:
            entry.row["in_job"] = not planned or entry.path.stem in planned
        return sorted(entries, key=lambda entry: entry.path.name)

    def _check_room(self, draft: Path, entries: list[Entry], series: int) -> None:
        # A parallel write cannot recover from a full disk, so it must not begin on one.
        needed = sum(1000 + 8 * series * entry.samples for entry in entries)
        if self.fields:
            needed += sum(entry.path.stat().st_size for entry in entries)
        if shutil.disk_usage(draft.parent).free < needed:
            raise OSError(errno.ENOSPC, f"results.h5 needs {needed / 1e6:.1f} MB more than is free")

    def _write_whole(self, group: h5py.Group, name: str, values: Any) -> h5py.Dataset:
        """Store the array that rank 0 gives."""
        self.team.on_first(STOP.check)
        shape, dtype = self.team.broadcast(lambda: (values.shape, values.dtype))
        dataset = group.create_dataset(name, shape, dtype)
        self.team.on_first(lambda: values.size and dataset.write_direct(values))
        return dataset

    def _write_tables(
        self, file: h5py.File, entries: list[Entry], catalogue: Catalogue, plan: dict[str, Any]
    ) -> None:
        """The file's attributes, the run table and the cautions."""
        about = {"format_version": FORMAT_VERSION} | catalogue_attributes(json.dumps(catalogue))
        spinup = {name: plan[name] for name in plan.keys() & {"spinup_s"}}
        about |= self.team.broadcast(lambda: provenance_attributes(entries) | spinup)
        hdf.set_attributes(file["/"].id, about)

        names = self.team.broadcast(
            lambda: list(dict.fromkeys(name for entry in entries for name in entry.row))
        )
        table = file.create_group("runs")
        hdf.set_attributes(table.id, {"columns": " ".join(names)})
        for name in names:
            declared = catalogue["columns"].get(name, {})
            # A run that is older than a parameter was made with its declared default.
            values = _column([entry.row.get(name, declared.get("default")) for entry in entries])
            described = {key: declared[key] for key in ("units", "long_name") if declared.get(key)}
            hdf.set_attributes(self._write_whole(table, name, values).id, described)

        rows = [(entry.path.stem, *caution) for entry in entries for caution in entry.cautions]
        group = file.create_group("cautions")
        for place, name in enumerate(CAUTION_COLUMNS):
            self._write_whole(group, name, np.array([row[place].encode() for row in rows], "S"))

    def _declare_fields(self, file: h5py.File, entries: list[Entry]) -> None:
        def layout(batch: list[Entry]) -> list[tuple[str, str, tuple[int, ...], dict[str, str]]]:
            STOP.check()
            return [(entry.path.stem, *field) for entry in batch for field in entry.fields]

        for batch in self._batches(entries, _BATCH):
            for run_id, name, shape, attributes in self.team.broadcast(partial(layout, batch)):
                _declare(file.require_group(f"fields/{run_id}"), name, shape, attributes)

    def _copy_runs(self, file: h5py.File, entries: list[Entry], catalogue: Catalogue) -> bool:
        """The series, and any fields. Returns whether every run was whole."""
        lengths = np.array([entry.samples for entry in entries], dtype=int)
        starts = lengths.cumsum() - lengths
        group, names = file.create_group("series"), list(catalogue["series"])
        self._write_whole(group, "start", starts)
        self._write_whole(group, "length", lengths)
        total = self.team.broadcast(lambda: int(lengths.sum()))
        series = [
            _declare(group, name, (total,), attributes | {"dimensions": "series_time"})
            for name, attributes in catalogue["series"].items()
        ]
        if self.fields:
            self._declare_fields(file, entries)

        def copy(path: Path, start: int, samples: int, fields: list[str]) -> None:
            if samples:
                hdf.write_span(series, start, read_series(path, names))
            for name, block, values in _pieces(path, fields):
                STOP.check()
                file[f"fields/{path.stem}/{name}"][block] = values

        calls = [
            (entry.path, int(start), entry.samples, [name for name, _, _ in entry.fields])
            for entry, start in zip(entries, starts, strict=True)
        ]
        copied = self._shared_out(copy, calls)
        return self.team.broadcast(lambda: len(copied) == len(entries))

    def _copy_derived_columns(self, draft: Path) -> None:
        if not (names := derived.names_in(self.folder.path)):
            return
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: self.warn(str(message))
            try:
                derived.copy_columns(self.folder.path, draft, names)
            except InputError as error:
                self.warn(f"results.h5 lacks derived columns: {error}")

    def _publish(self, claim: Claim, draft: Path, merged: set[str], planned: set[str]) -> int:
        folder = self.folder
        self._copy_derived_columns(draft)
        if claim.lost:
            raise StorageError(f"another launch took over the writing of {folder.results}")
        with draft.open("rb") as file:
            os.fsync(file.fileno())
        if not (old := stored_runs(folder)).is_ours and os.path.lexists(folder.results):
            folder.set_aside(folder.results, keep_name=True)
            self.warn(moved_text([folder.results], folder.path))
        elif missing := old.finished.difference(merged, self.removed):
            moved = folder.set_aside(folder.results)
            self.warn(f"{len(missing)} runs in the old results.h5 have no file; it is now {moved}")
        draft.replace(folder.results)
        if lacking := sorted(planned - merged):
            self.warn(
                f"results.h5 lacks {len(lacking):,} of the job's runs, which have not ended "
                f"({first_ids(lacking)}); launch the job again to compute them"
            )
        return len(merged)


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
