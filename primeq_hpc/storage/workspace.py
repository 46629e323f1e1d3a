"""The files of a run in progress: its spools and its checkpoint."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from primeq_hpc.config.branching import revision_of
from primeq_hpc.errors import DamagedFileError, StorageError
from primeq_hpc.formats import FORMAT_VERSION, hdf, migration
from primeq_hpc.formats.state_archive import pack
from primeq_hpc.formats.stored_state import write_state
from primeq_hpc.model.simulation import Simulation
from primeq_hpc.output.variables import shape_of
from primeq_hpc.storage.spool import Spool
from primeq_hpc.storage.wrong_drag import holds_wrong_drag

CHECKPOINT = "checkpoint.h5"


def saved_fraction(folder: Path) -> float:
    """How much of a run the checkpoint in `folder` holds."""
    with suppress(OSError, DamagedFileError), hdf.read(folder / CHECKPOINT, "fraction") as file:
        return float(file.attrs["fraction"])
    return 0.0


class Workspace:
    """Keeps one simulation's output and state in a folder."""

    def __init__(self, folder: Path, simulation: Simulation) -> None:
        self._folder, self._simulation = folder, simulation
        self.checkpoint = folder / CHECKPOINT
        self.spools = {
            dimension: self._spool(dimension, [variable.name for variable in variables])
            for dimension, variables in simulation.record_variables.items()
        }

    def _spool(self, dimension: str, names: list[str]) -> Spool:
        variables, sizes = self._simulation.variables, self._simulation.sizes
        shapes = {name: shape_of(variables[name], sizes)[1:] for name in names}
        return Spool(self._folder / f"{dimension}.f64", shapes)

    def keep(self, dimension: str, _: int, record: dict[str, Any]) -> None:
        """The simulation's sink."""
        self.spools[dimension].append(record)

    def save(self) -> None:
        """Write a checkpoint. The one before stays whole until this one is."""
        simulation = self._simulation
        marks = {f"spool_{name}": np.array(spool.mark()) for name, spool in self.spools.items()}
        attributes = {
            "format_version": FORMAT_VERSION,
            "revision": revision_of(simulation.parameters),
            "fraction": simulation.fraction,
            **{f"spooled_{name}": " ".join(spool.names) for name, spool in self.spools.items()},
        }
        draft = self._folder / "checkpoint.new"
        try:
            with hdf.create(draft) as file:
                hdf.set_attributes(file["/"].id, attributes)
                write_state(file, pack(simulation.snapshot() | marks))
            draft.replace(self.checkpoint)
        finally:
            draft.unlink(missing_ok=True)

    def resume(self) -> str:
        """Go on from the checkpoint, if any. Returns why it was passed over, if it was."""
        if not self.checkpoint.exists():
            return ""
        with hdf.read(self.checkpoint, "revision", "fraction") as file:
            if (revision := file.attrs["revision"]) != revision_of(self._simulation.parameters):
                return f"its checkpoint was made by revision {revision} of the numerics"
            if holds_wrong_drag(file, self._simulation.parameters):
                return "its checkpoint holds a drag that an earlier release had wrong"
            times = self._simulation.schedule.times("series_time")
            saved = migration.checkpoint_arrays(file, self.checkpoint, times)
            version = file.attrs["format_version"]
            today = {dimension: spool.names for dimension, spool in self.spools.items()}
            spooled = {each: migration.spooled(file, each, today[each]) for each in today}
        if unknown := [name for each in today for name in spooled[each] if name not in today[each]]:
            raise StorageError(
                f"{self.checkpoint} is of a run that stores {unknown[0]}, which this version of "
                "primeq-hpc does not; launch again with the version that began it"
            )
        if version == 1 and saved["recorded_time"] >= self._simulation.sizes["time"]:
            return (
                "its checkpoint holds a field from just before the end, which is no longer stored"
            )
        # The run goes on storing what it began with, so it lacks any variable that is newer.
        for dimension, names in spooled.items():
            self.spools[dimension] = self._spool(dimension, names)
            self.spools[dimension].rewind(*saved[f"spool_{dimension}"].tolist())
        self._simulation.restore(saved)
        return ""
