"""The processes in a user's own files, which are plain NumPy and are never compiled.

Before each step the kernel calls back into Python, where the plugins work out their tendencies
from the state. Those then act in every stage of the step.
"""

import weakref
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from pydantic import InstanceOf

from primeq_hpc.arrays import Array, Indices
from primeq_hpc.declarations import Variable, parameter
from primeq_hpc.errors import PluginError
from primeq_hpc.physics.fields import Field, U
from primeq_hpc.physics.inputfile import PluginFiles
from primeq_hpc.physics.probes import probe_origin
from primeq_hpc.physics.setting import Setting
from primeq_hpc.physics.thermodynamics import MASS_PER_HPA
from primeq_hpc.plugin.calling import PluginCaller
from primeq_hpc.plugin.declaring import FieldDeclaration, SeriesDeclaration
from primeq_hpc.plugin.loading import LoadedPlugin, load
from primeq_hpc.processes.base import Cells, Flow, Process, Sampled
from primeq_hpc.processes.hooks import Strip
from primeq_hpc.processes.noise import NoiseParameters, noise_seed
from primeq_hpc.processes.tendency import add_tendency
from primeq_hpc.simd.bundles import bundle
from primeq_hpc.simd.callback import Callback, call_back
from primeq_hpc.simd.lanes import aligned_zeros


class PluginParameters(NoiseParameters):
    """The plugins' files. They draw their random numbers with the noise's seed."""

    plugins: InstanceOf[PluginFiles] | None = parameter(
        None, "", "Files with processes of your own"
    )


@bundle
class PluginTendencies(NamedTuple):
    """Those of the step in hand."""

    address: int = 0  # of the Python function that fills `rates`
    unanswered: Indices = np.zeros(1, np.int64)  # how many of its calls did not come to their end
    rates: Array = aligned_zeros(0, 0, 0, in_order=True)  # [strip, field, level]

    def before_step(self, start: float, end: float) -> None:
        self.unanswered[0] += 1
        call_back(self.address, start, end)

    def source(self, strip: Strip, dt: float) -> None:
        for field in range(self.rates.shape[1]):
            add_tendency(strip, field, self.rates, field, dt)


def _callers(parameters: PluginParameters) -> dict[LoadedPlugin, PluginCaller]:
    assert parameters.plugins
    seed = noise_seed(parameters)
    age_s = parameters.start_from.age_s if parameters.start_from else 0.0
    return {each: PluginCaller(each, parameters, seed, age_s) for each in load(parameters.plugins)}


class Plugins(Process[PluginParameters]):
    """All of a run's plugins, whose tendencies add up."""

    parameter_group = PluginParameters
    switch = "plugins"
    kernel: PluginTendencies = PluginTendencies()

    @classmethod
    def specialised(cls, parameters: PluginParameters) -> type["Plugins"]:
        assert parameters.plugins
        return _with_declarations(parameters.plugins)

    @classmethod
    def uses_seed(cls, parameters: PluginParameters) -> bool:
        return any(caller.is_noisy for caller in _callers(parameters).values())

    @classmethod
    def longest_step_s(cls, parameters: PluginParameters) -> float:
        return min(caller.longest_step_s() for caller in _callers(parameters).values())

    def __init__(self, parameters: PluginParameters, cells: Cells) -> None:
        super().__init__(parameters, cells)
        self._cells, self._callers, grid = cells, _callers(parameters), cells.grid
        self._places = {field.name: index for index, field in enumerate(cells.fields)}
        if not parameters.moisture:
            del self._places["q"]
        height = cells.setting.atmosphere.height
        self._constants = {
            "x": grid.x - probe_origin(parameters),
            "height": height(grid.p) - height(grid.ground),
            "p": grid.p,
            "mass": MASS_PER_HPA * grid.cell_area,
        }
        self._failure: BaseException | None = None
        self.streams = [caller.streams for caller in self._callers.values() if caller.is_noisy]
        rates = aligned_zeros(
            cells.layout.strips, len(cells.fields), parameters.nlev, in_order=True
        )
        self.kernel = PluginTendencies(0, np.zeros(1, np.int64), rates)
        self.memory["plugin_wind_rate"] = rates[:, U]  # the drag counts the last step's force
        self.follow(cells.flow)

    def follow(self, flow: Flow) -> None:
        self._cells = replace(self._cells, flow=flow)
        # A weak reference, so that a finished run's arrays are freed at once.
        self._callback = Callback(partial(Plugins._answer, weakref.proxy(self)))
        self.kernel = self.kernel._replace(address=self._callback.address)

    def _arrays(self, fields: Mapping[str, Array]) -> dict[str, Array]:
        """Those of `Air`. Broadcasting makes them read-only."""
        upstream = self._cells.flow.upstream_fields()
        arrays = {**fields, **self._constants}
        arrays |= {f"{name}_upstream": upstream[name] for name in ("T", "q", "u")}
        shape = self._constants["p"].shape
        return {name: np.broadcast_to(values, shape) for name, values in arrays.items()}

    def _has_blown_up(self, fields: Mapping[str, Array]) -> bool:
        ranges = [(fields[field.name], *field.physical_range) for field in self._cells.fields]
        return not all(low <= each.min() and each.max() <= high for each, low, high in ranges)

    def _find_rates(self, start: float, end: float) -> None:
        cells, arrays = self._cells, self._arrays(self._cells.flow.current_fields())
        rates: defaultdict[int, Array] = defaultdict(lambda: np.zeros(cells.p.shape))
        try:
            for caller in self._callers.values():
                for name, rate in caller.tendencies(arrays, self._places, start, end).items():
                    rates[self._places[name]][:, cells.flow.columns] += rate
        except PluginError:
            if not self._has_blown_up(arrays):
                raise
            rates[U][...] = np.nan  # the run then fails as unstable, which is the cause
        self.kernel.rates[...] = 0.0
        for field, rate in rates.items():
            if field == U:  # which lies on each cell's west side
                rate[:, 1:] = (rate[:, 1:] + rate[:, :-1]) / 2
            self.kernel.rates[:, field] = cells.layout.pack(rate)

    def _answer(self, start: float, end: float) -> None:
        """No exception can pass through the kernel, so `finish_slice` raises it."""
        try:
            if self.kernel.unanswered[0] == 1:
                self._find_rates(start, end)
                self.kernel.unanswered[0] = 0
        except BaseException as error:
            self._failure = error

    def finish_slice(self) -> None:
        for plugin in self._callers:
            plugin.tracker.check_unchanged()
        if self.kernel.unanswered[0]:
            # Only an interrupt can strike before `_answer` is ready to catch it.
            raise self._failure or KeyboardInterrupt

    def series(self, plugin: LoadedPlugin, name: str, now: Sampled) -> float:
        """The value of one plugin's series."""
        return self._callers[plugin].series(name, self._arrays(now.fields), now.time)


def _field(plugin: LoadedPlugin, name: str, declared: FieldDeclaration) -> Field:
    def initial(setting: Setting, x: Array, p: Array) -> Array:
        parameters: Any = setting.parameters
        height = setting.height_above_ground(np.clip(x, 0, parameters.length_m), p)
        return _callers(parameters)[plugin].first_values(name, x - probe_origin(parameters), height)

    units, is_positive = declared.units or "1", declared.is_positive
    return Field(name, units, declared.meaning, {}, initial, is_positive, budget=name)


def _series(plugin: LoadedPlugin, name: str, declared: SeriesDeclaration) -> Variable:
    def compute(now: Sampled) -> float:
        return now.process(Plugins).series(plugin, name, now)

    units, source = declared.units or "1", {"source": f"plugin {plugin.kind.__name__}"}
    return Variable(name, ("series_time",), units, declared.meaning, compute, source)


@cache
def _with_declarations(files: PluginFiles) -> type[Plugins]:
    class Declared(Plugins):
        fields = tuple(
            _field(plugin, *each)
            for plugin in load(files)
            for each in plugin.declared(FieldDeclaration).items()
        )
        variables = tuple(
            _series(plugin, *each)
            for plugin in load(files)
            for each in plugin.declared(SeriesDeclaration).items()
        )

    return Declared
