"""What the rest of the program sees of a scheme: its rules, and a run's state."""

import weakref
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from functools import cache, cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from primeq_hpc.arrays import Array, Indices, weighted_sum
from primeq_hpc.declarations import Caveat
from primeq_hpc.physics.fields import BASIC_FIELDS, FIRST_ADDED, OMEGA_FIELD, Field, U
from primeq_hpc.physics.grid import Grid
from primeq_hpc.physics.parameters import Problem
from primeq_hpc.physics.setting import Setting
from primeq_hpc.physics.thermodynamics import R_DRY, virtual
from primeq_hpc.processes.base import Cells, Process
from primeq_hpc.schemes.budgets import WATER, Accounts, imbalance
from primeq_hpc.schemes.ground_pressure import add_lid, integrate_columns
from primeq_hpc.simd.lanes import aligned_zeros
from primeq_hpc.simd.methods import Switched
from primeq_hpc.simd.strips import RING, Layout

# The most steps in one call of `advance`, after which the run is checked and can be stopped.
SLICE_STEPS = 36
_ARRAYS_FOR_A_FIELD = 6


def fields_with(processes: Iterable[type[Process[Any]]]) -> tuple[Field, ...]:
    """The fields that a run with these processes carries. Two processes may share one."""
    added = {field.name: field for process in processes for field in process.fields}
    return (*BASIC_FIELDS, *added.values())


class Build(NamedTuple):
    """Kernels that are compiled together, and the parameters of the runs that need them."""

    name: str
    parameters: dict[str, Any]
    kernels: tuple[Any, ...]
    # The parameter that asks for it beside a stepper's build, if any. `parameters` is an example.
    switch: str = ""


class SampledStep(NamedTuple):
    """A step that ends at every sample, and would be longer without."""

    parameter: str
    interval_s: float
    free_s: float


class Scheme(ABC):
    """A discretisation. The class states its rules, and an instance holds one run's state."""

    # Raise it with any change that alters results by more than round-off.
    revision: ClassVar[int]
    # The parameters that it reads, and the defaults that it changes.
    parameter_group: ClassVar[type[Problem]]
    defaults: ClassVar[dict[str, Any]]
    accepted_processes: ClassVar[tuple[type[Process[Any]], ...]]
    caveats: ClassVar[tuple[Caveat, ...]] = ()
    builds: ClassVar[tuple[Build, ...]]
    stages: ClassVar[int]  # right-hand sides in a step
    has_one_loop: ClassVar[bool] = False  # whether a stage takes all the fields of a level at once
    basic_arrays: ClassVar[int]  # those of `arrays` for T, q and u
    # A Courant number at which the scheme is unstable beyond doubt.
    courant_limit: ClassVar[float]
    # Whether waves and convection survive its damping, so that their measures have a meaning.
    resolves_waves: ClassVar[bool]

    grid: Grid

    @classmethod
    @cache
    def accepted_parameters(cls) -> frozenset[str]:
        """The names of the parameters that it honours."""
        groups = [cls.parameter_group, *(each.parameter_group for each in cls.accepted_processes)]
        return frozenset(name for group in groups for name in group.model_fields)

    @classmethod
    def processes_of(cls, parameters: Problem) -> tuple[type[Process[Any]], ...]:
        """The processes that are on in a run."""
        accepted = cls.accepted_processes
        return tuple([each.specialised(parameters) for each in accepted if each.is_on(parameters)])

    @classmethod  # noqa: B027
    def check(cls, parameters: Any) -> None:
        """Raise InputError for a run that this scheme cannot compute."""

    @classmethod
    def is_hydrostatic(cls, parameters: Any) -> bool:
        """Whether a run leaves out the vertical acceleration."""
        return True

    @classmethod
    def sampling_intervals(
        cls, parameters: Any, series: float, fields: float
    ) -> tuple[float, float]:
        """The times between series and between fields nearest to those asked for."""
        return series, fields

    @classmethod
    def steps_onto(cls, parameters: Any, time: float) -> bool:
        """Whether a stop at this time changes nothing in a run that does not sample it."""
        return False

    @classmethod
    def faces(cls, parameters: Any, surface: float) -> Array:
        """The pressures that bound the levels over flat ground, from the lid down."""
        return np.linspace(parameters.top_hpa, surface, parameters.nlev + 1)

    @classmethod
    def arrays(cls, parameters: Any, fields: int) -> int:
        """About how many of the grid's size a run with that many fields needs at once."""
        return cls.basic_arrays + _ARRAYS_FOR_A_FIELD * (fields - FIRST_ADDED)

    @classmethod
    @abstractmethod
    def conserved(cls, fields: Iterable[Field]) -> tuple[str, ...]:
        """The budgets that it keeps."""

    @classmethod
    @abstractmethod
    def work(cls, parameters: Any) -> float:
        """About how many stages of one cell a run will compute."""

    @classmethod
    def sampled_step(cls, parameters: Any) -> SampledStep | None:
        """The run's step, if sampling makes it markedly shorter than it need be."""
        return None

    def __init__(self, setting: Setting, margin: int = 0) -> None:
        """`margin` is the number of cells that the scheme adds outside each end of the domain.

        A subclass goes on to fill `state` and `grid`, builds the processes and opens the budgets.
        """
        self.setting = setting
        self.parameters = parameters = setting.parameters
        self.layout = layout = Layout(parameters.nx + 2 * margin)
        self.columns = slice(layout.first + margin, layout.first + margin + parameters.nx)
        self.dx = parameters.length_m / parameters.nx
        self.time = 0.0
        self.steps = 0
        self.fields = fields_with(self.processes_of(parameters))
        self.budgets = self.conserved(self.fields)
        self.accounts = Accounts.opened(self.budgets, self.fields, layout.strips)
        # [slot, level, field]: the state's strips, then those of the stages.
        slots = layout.strips + (self.stages - 1) * self._stage_strips()
        self._slots = aligned_zeros(
            slots, parameters.nlev, len(self.fields), in_order=self.has_one_loop
        )
        self.state = self._slots[: layout.strips]
        # The fields and then ω, at the cells' centres as of the last `diagnose`.
        self.centres = aligned_zeros(layout.strips, parameters.nlev, len(self.fields) + 1)

    def _stage_strips(self) -> int:
        """How many strips are kept of each intermediate stage."""
        return RING

    def _build_processes(
        self, origin: float, x: Array, p: Array, wind_x: Array, wind_p: Array
    ) -> Cells:
        """The arguments are the members of `Cells` with these names."""
        parameters, flow = self.parameters, weakref.proxy(self)  # a cycle would hold on to memory
        cells = Cells(
            self.setting, self.grid, self.layout, self.fields, origin, x, p, wind_x, wind_p, flow
        )
        self.processes = {
            kind: kind.specialised(parameters)(parameters, cells)
            for kind in self.accepted_processes
            if kind.is_on(parameters)
        }
        return cells

    def _open_budgets(self) -> None:
        self._held_at_start = {budget: self._held(budget) for budget in self.budgets}

    def _prepared_kernels(self, ticks: range, tick_s: float) -> Switched:
        """The kernel of each accepted process, ready for a slice of steps within `ticks`."""
        for process in self.processes.values():
            process.prepare(ticks, tick_s)
        return tuple(
            (kind in self.processes, self.processes.get(kind, kind).kernel)
            for kind in self.accepted_processes
        )

    @property
    def work_done(self) -> float:
        """The stages of one cell that have been computed."""
        return float(self.stages * self.parameters.nx * self.parameters.nlev * self.steps)

    @abstractmethod
    def advance(self, until: float) -> None:
        """Take up to SLICE_STEPS steps towards time `until`."""

    def expected_step_s(self) -> float:
        """About how long its first steps will be."""
        return self.parameters.dt_s or 0.0

    def advance_briefly(self, until: float, share: float) -> None:
        """Take one step to `until` that is only this share of a usual one."""
        self.advance(until)

    def take_over_processes(self) -> None:
        """In a copy of a scheme, make its processes look at the copy."""
        for process in self.processes.values():
            process.follow(weakref.proxy(self))

    def change(self, changes: Mapping[int, Array]) -> None:
        """Add to fields, by their index, at the centres on (lev, x). The budgets count it."""
        for field, change in changes.items():
            if field == U:  # the flux through each column must stay that of the inflow
                change = change - weighted_sum(self.grid.thickness, change)
            held = self._as_held(field, change)
            self.state[:, :, field] += held
            if (budget := self.accounts.budget_of[field]) >= 0:
                self.accounts.gained[:, budget] += np.einsum("l,slc->sc", self.grid.thickness, held)

    def _as_held(self, field: int, change: Array) -> Array:
        """A change at the centres as one of `state`, in strips."""
        return self.in_strips(change)

    @abstractmethod
    def diagnose(self) -> float:
        """Bring `centres` up to date, and return the largest Courant number."""

    def by_name(self, centres: Array) -> dict[str, Array]:
        """Each field and ω on (lev, x), from an array like `centres`."""
        values, fields = self.in_domain(centres), (*self.fields, OMEGA_FIELD)
        return {field.name: values[:, index] for index, field in enumerate(fields)}

    def step_control(self) -> tuple[str, float]:
        """The parameter that sets the step, and the Courant number that it aims at, if any."""
        return "dt_s", 0.0

    def held_wind(self) -> tuple[Array, Array, Array]:
        """x, p and u at the points where the scheme holds u."""
        return self.grid.x, self.grid.p, self.in_domain(self.state[:, :, U])

    def undisturbed_wind(self) -> Array:
        """That of the upstream air now, on (lev, x), with any boundary layer."""
        return self.setting.wind(np.zeros(()), self.grid.p)

    def ground_geopotential(self) -> Array:
        """φ′ along the ground in m²/s² as of the last `diagnose`, up to a constant.

        The ground's pressure is fixed in this coordinate, so φ′ stands for p′ / ρ there.
        """
        grid, integrals = self.grid, np.zeros_like(self.centres[:, 0, :2])
        integrate_columns(self.centres, *self._hydrostatic_terms, integrals)
        self._add_pressure(integrals)
        phi, mean = (self.in_domain(integrals[:, each]) for each in range(2))
        add_lid(phi, mean, self._column_forces(), grid.ground - grid.top, grid.x)
        return phi

    @cached_property
    def _hydrostatic_terms(self) -> tuple[Indices, Array, Array, Array]:
        """The constant arguments of `integrate_columns`."""
        grid = self.grid
        condensates = np.flatnonzero([field.is_condensate for field in self.fields]).copy()
        reference = virtual(self.setting.atmosphere.temperature(grid.p), self._reference_vapour())
        expansion = R_DRY * grid.thickness[:, None] * (grid.ground - grid.top) / grid.p
        return condensates, self.in_strips(reference), self.in_strips(expansion), grid.thickness

    def _add_pressure(self, integrals: Array) -> None:  # noqa: B027
        """Add any pressure that is not hydrostatic to the results of `integrate_columns`."""

    def _column_forces(self) -> Array:
        """How fast the processes change each column's mean wind, in m/s²."""
        return np.zeros_like(self.grid.x)

    def _reference_vapour(self) -> Array:
        """That on (lev, x) against which vapour is buoyant; 0 in a run without condensates."""
        return np.zeros_like(self.grid.p)

    def in_domain(self, packed: Array) -> Array:
        """[strip, ..., lane] as [..., x], for the user's domain."""
        return self.layout.unpack(packed)[..., self.columns]

    def in_strips(self, values: Array) -> Array:
        """The inverse of `in_domain`, with zeros outside the domain."""
        columns = np.zeros((*values.shape[:-1], len(self.layout.cell)))
        columns[..., self.columns] = values
        return self.layout.pack(columns)

    def _conserved_form(self, field: int) -> Array:
        """What of a field is conserved, in strips."""
        return self.state[:, :, field]

    def _held(self, budget: str) -> float:
        members = [index for index, field in enumerate(self.fields) if field.budget == budget]
        return sum(self.grid.mass_of(self.in_domain(self._conserved_form(i))) for i in members)

    def residual(self, budget: str) -> float:
        """The relative error of one of `budgets` since the start."""
        place = self.budgets.index(budget)
        gained = self.grid.mass_of(self.in_domain(self.accounts.gained[:, place]))
        if budget == WATER:
            gained -= self.in_domain(self.accounts.rain).sum() * self.dx
        before, after = self._held_at_start[budget], self._held(budget)
        return imbalance(before, after, gained, *self.accounts.passed[place])

    def _flow(self) -> dict[str, Array]:
        """That part of `memory` which does not add up from the start."""
        arrays = {"state": self.state[:, :, :FIRST_ADDED]}
        for index in range(FIRST_ADDED, len(self.fields)):
            arrays[self.fields[index].name] = self.state[:, :, index]
        return arrays

    def memory(self) -> dict[str, Array]:
        """The arrays in strips that last from one step to the next, by name."""
        arrays = self._flow() | {"rain": self.accounts.rain}
        for place, budget in enumerate(self.budgets):
            arrays[f"{budget}_gained"] = self.accounts.gained[:, place]
        for process in self.processes.values():
            arrays |= process.memory
        return arrays

    def snapshot(self) -> dict[str, Array]:
        """All that `restore` needs to go on bit for bit, free of the layout in memory."""
        cells = self.layout.cells
        saved = {name: self.layout.unpack(each)[..., cells] for name, each in self.memory().items()}
        for budget, passed in zip(self.budgets, self.accounts.passed, strict=True):
            saved[f"{budget}_passed"] = passed.copy()
        return saved | {"clock": np.array([self.time, self.steps])}

    def _load(self, packed: Array, saved: Array) -> None:
        columns = np.array(self.layout.unpack(packed))
        columns[..., self.layout.cells] = saved
        packed[...] = self.layout.pack(columns)

    def restore(self, snapshot: Mapping[str, Array]) -> None:
        """Take up the state of a `snapshot`."""
        for name, packed in self.memory().items():
            self._load(packed, snapshot[name])
        for budget, passed in zip(self.budgets, self.accounts.passed, strict=True):
            passed[:] = snapshot[f"{budget}_passed"]
        self.time, self.steps = float(snapshot["clock"][0]), int(snapshot["clock"][1])

    def start_from(self, snapshot: Mapping[str, Array]) -> None:
        """Take the flow of another run's `snapshot`. The clock and all that adds up begin at 0."""
        for name, packed in self._flow().items():
            # The other run may have had fewer fields, or other steps.
            if name in snapshot and snapshot[name].shape[:-1] == packed.shape[1:-1]:
                self._load(packed, snapshot[name])
        self._open_budgets()
