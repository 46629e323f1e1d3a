"""The files of a run in progress: its spools and its checkpoint."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from primeq_hpc.simulation import Simulation
from primeq_hpc.storage import hdf
from primeq_hpc.storage.spool import Spool
from primeq_hpc.summary import FORMAT_VERSION
from primeq_hpc.variables import shape_of

CHECKPOINT = "checkpoint.h5"


def saved_fraction(folder: Path) -> float:
    """How much of a run the checkpoint in `folder` holds."""
    with suppress(OSError, hdf.DamagedFileError), hdf.read(folder / CHECKPOINT) as file:
        return float(file.attrs["fraction"])
    return 0.0


class Workspace:
    """Keeps one simulation's output and state in a folder."""

    def __init__(self, folder: Path, simulation: Simulation) -> None:
        self._folder, self._simulation = folder, simulation
        self.checkpoint = folder / CHECKPOINT
        self.spools = {
            dimension: Spool(
                folder / f"{dimension}.f64",
                {name: shape_of(name, simulation.sizes)[1:] for name in names},
            )
            for dimension, names in simulation.record_names.items()
        }

    def keep(self, dimension: str, _: int, record: dict[str, Any]) -> None:
        """The simulation's sink."""
        self.spools[dimension].append(record)

    def save(self) -> None:
        """Write a checkpoint. The one before stays whole until this one is."""
        simulation = self._simulation
        marks = {f"spool_{name}": np.array(spool.mark()) for name, spool in self.spools.items()}
        draft = self._folder / "checkpoint.new"
        try:
            with hdf.create(draft) as file:
                file.attrs["format_version"] = FORMAT_VERSION
                file.attrs["revision"] = simulation.scheme.revision
                file.attrs["fraction"] = simulation.fraction
                for name, values in (simulation.snapshot() | marks).items():
                    file.create_dataset(name, data=values, fletcher32=values.ndim > 0)
            draft.replace(self.checkpoint)
        finally:
            draft.unlink(missing_ok=True)

    def resume(self) -> str:
        """Go on from the checkpoint, if any. Returns why it was passed over, if it was."""
        path, simulation = self.checkpoint, self._simulation
        if not path.exists():
            return ""
        with hdf.read(path) as file:
            if (revision := file.attrs["revision"]) != simulation.scheme.revision:
                return f"its checkpoint was made by revision {revision} of the numerics"
            saved = {name: file[name][()] for name in file}
        for name, spool in self.spools.items():
            spool.rewind(*saved[f"spool_{name}"].tolist())
        simulation.restore(saved)
        return ""
