"""Advances one run and samples it. Knows nothing of files or MPI."""

import math
import time
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

import numpy as np

from primeq_hpc import diagnostics
from primeq_hpc.compiler.lanes import Array
from primeq_hpc.errors import UnstableRunError
from primeq_hpc.parameters import Parameters, complete
from primeq_hpc.physics.setting import Setting
from primeq_hpc.schedule import Schedule, dimension_sizes
from primeq_hpc.schemes import SCHEMES
from primeq_hpc.schemes.base import imbalance
from primeq_hpc.schemes.strips import T, U
from primeq_hpc.schemes.survey import survey
from primeq_hpc.variables import FIELDS, along

# Takes a time dimension, the record's number along it, and the record's variables.
Sink: TypeAlias = Callable[[str, int, dict[str, Any]], None]

# Beyond these the thermodynamics has no meaning, or the run is on its way to blowing up.
PHYSICAL_RANGE = {"T": (100.0, 400.0, "K"), "q": (-1e-3, 1.0, "kg/kg"), "u": (-400.0, 400.0, "m/s")}
DERIVED = {"drag": diagnostics.drag, "momentum_flux": diagnostics.momentum_flux}


class Simulation:
    """One run, computed a slice at a time so that the caller stays in control."""

    def __init__(self, parameters: Parameters) -> None:
        began = time.perf_counter()
        self.parameters = parameters
        self.setting = Setting(parameters)
        self.scheme = scheme = SCHEMES[parameters.scheme](self.setting)
        self.schedule = Schedule.of(parameters)
        self._due = self.schedule.sizes
        self.sizes = dimension_sizes(parameters)
        self.recorded = dict.fromkeys(self._due, 0)
        # A manufactured flow is driven by forces that the drag knows nothing of.
        absent = set(DERIVED) if self.setting.solution else set()
        absent |= set() if scheme.resolves_waves else {"momentum_flux"}
        self.record_names = {d: [n for n in along(d) if n not in absent] for d in self._due}

        grid, atmosphere = scheme.grid, self.setting.atmosphere
        flat = grid.top + grid.lev * (atmosphere.surface - grid.top)
        self._level = int(np.abs(atmosphere.height(flat) - parameters.series_height_m).argmin())
        width = np.zeros(scheme.layout.cell.shape)
        width[scheme.columns] = grid.cell_area.sum(axis=0) / grid.cell_area.sum()
        self._width = scheme.layout.pack(width)
        self._surveyed = np.zeros((len(FIELDS), 3))
        self._courant = scheme.diagnose()
        self._initial_water = scheme.mass_of(self.fields()["q"])
        self.wall_s = time.perf_counter() - began

    @property
    def finished(self) -> bool:
        """Whether every record has been made."""
        return self.recorded == self._due

    @property
    def fraction(self) -> float:
        """How much of the run is done."""
        return self.scheme.time / self.parameters.t_end_s

    def constants(self) -> dict[str, Any]:
        """The variables that do not change in time."""
        grid = self.scheme.grid
        return {
            "lev": grid.lev,
            "x": grid.x,
            "ptop": np.array(grid.top),
            "ps": grid.ground,
            "terrain": self.setting.altitude(grid.ground),
            "z_upstream": self.setting.altitude(grid.p),
            "p": grid.p,
            "T_upstream": self.setting.atmosphere.temperature(grid.p),
            "cell_area": grid.cell_area,
        }

    def fields(self) -> dict[str, Array]:
        """T, q, u and omega now, on (lev, x)."""
        values = self.scheme.in_domain(self.scheme.centres)
        return {name: values[:, index] for index, name in enumerate(FIELDS)}

    def advance(self, sink: Sink) -> None:
        """Compute one slice and hand over the records that fall due. Raises UnstableRunError."""
        began = time.perf_counter()
        scheme = self.scheme
        upcoming = {
            dimension: self.schedule.time_of(dimension, count)
            for dimension, count in self.recorded.items()
            if count < self._due[dimension]
        }
        until = min(upcoming.values())
        if until > scheme.time:
            scheme.advance(until)
        self._check(scheme.diagnose())
        for dimension, due in upcoming.items():
            if math.isclose(due, scheme.time, rel_tol=1e-12):
                record = self._field_record() if dimension == "time" else self._series_record()
                sink(dimension, self.recorded[dimension], record | {dimension: due})
                self.recorded[dimension] += 1
        self.wall_s += time.perf_counter() - began

    def _check(self, courant: float) -> None:
        scheme = self.scheme
        survey(scheme.centres, self._width, scheme.grid.thickness, self._surveyed)
        if courant > 0 and np.isfinite(self._surveyed).all():
            self._courant = courant
        if problem := self._problem():
            courant = self._courant or self.parameters.courant
            advice = "lower dt_s" if self.parameters.dt_s else "lower courant"
            advice += "" if courant > 1 else ", or weaken the forcing"
            raise UnstableRunError(
                f"run {self.parameters.run_id()} became unstable at t = {scheme.time:g} s "
                f"({problem}Courant number {courant:.3g}); {advice}"
            )

    def _problem(self) -> str:
        for name, (norm, least, greatest) in zip(FIELDS, self._surveyed.tolist(), strict=True):
            if not math.isfinite(norm):
                return f"{name} is not finite, "
            if name in PHYSICAL_RANGE and not self.setting.passive:
                low, high, unit = PHYSICAL_RANGE[name]
                if least < low or greatest > high:
                    return f"{name} reached {least if least < low else greatest:.4g} {unit}, "
        return "the flow outruns the step, " if self._courant > self.scheme.courant_limit else ""

    def _series_record(self) -> dict[str, Any]:
        row = self.scheme.in_domain(self.scheme.centres[:, self._level])
        record = {f"{name}_norm": self._surveyed[i, 0] for i, name in enumerate(FIELDS)}
        for name, values in (("T_level", row[T]), ("u_level", row[U])):
            record[name] = values
            record[f"{name}_norm"] = math.sqrt(np.square(values).sum() / len(values))
        return record

    def _field_record(self) -> dict[str, Any]:
        fields, names = self.fields(), self.record_names["time"]
        derived = {
            n: make(self.setting, self.scheme, fields) for n, make in DERIVED.items() if n in names
        }
        return fields | derived | {"rain": self.scheme.in_domain(self.scheme.rain).copy()}

    def results(self) -> dict[str, float]:
        """The numbers that sum up a finished run."""
        scheme, fields = self.scheme, self.fields()
        rain = scheme.in_domain(scheme.rain)
        water = scheme.mass_of(fields["q"]) + rain.sum() * scheme.dx
        results = {
            "wall_s": self.wall_s,
            "steps": scheme.steps,
            "rain_mean_mm": float(rain.mean()),
            "rain_max_mm": float(rain.max()),
            "water_residual": imbalance(self._initial_water, water, *scheme.water_passed),
        }
        results |= {f"rms_{name}": float(self._surveyed[i, 0]) for i, name in enumerate(FIELDS)}
        if not self.setting.solution:
            results["drag_n_per_m"] = diagnostics.drag(self.setting, scheme, fields)
        return results | scheme.budgets() | diagnostics.errors(self.setting, scheme, fields)

    def snapshot(self) -> dict[str, Array]:
        """All that `restore` needs to go on bit for bit."""
        counts = {f"recorded_{name}": np.array(count) for name, count in self.recorded.items()}
        return self.scheme.snapshot() | counts | {"wall_s": np.array(self.wall_s)}

    def restore(self, snapshot: dict[str, Array]) -> None:
        """Go on from a `snapshot` of a run with the same parameters."""
        self.scheme.restore(snapshot)
        self.recorded = {name: int(snapshot[f"recorded_{name}"]) for name in self.recorded}
        self.wall_s = float(snapshot["wall_s"])
        self._check(self.scheme.diagnose())


def warm_up(schemes: Iterable[str]) -> None:
    """Compile these schemes' kernels, or load them from the cache."""
    for scheme in schemes:
        simulation = Simulation(complete({"scheme": scheme, "resolution": 8, "t_end_s": 0.5}))
        while not simulation.finished:
            simulation.advance(lambda *_: None)
