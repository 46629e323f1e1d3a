"""Calls a plugin's methods for one run, and checks what they return."""

import math
from collections.abc import Collection, Mapping

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.errors import InputError, suggestion
from primeq_hpc.plugin.air import Air, Arrays
from primeq_hpc.plugin.declaring import FieldDeclaration, ParameterDeclaration, SeriesDeclaration
from primeq_hpc.plugin.loading import LoadedPlugin
from primeq_hpc.plugin.mistakes import mistake
from primeq_hpc.plugin.random_numbers import Streams

_NOT_AT_A_SAMPLE = "only tendencies can draw random numbers"
_NOT_DECLARED_NOISY = (
    "a plugin that draws random numbers must tell the analysis when the seed matters; "
    "add a method such as: def is_noisy(self): return True"
)


def _real(values: object, what: str) -> Array:
    if np.ma.is_masked(values) or (array := np.asarray(values)).dtype.kind not in "biuf":
        raise InputError(f"{what} must be real numbers, not {' '.join(repr(values).split())[:60]}")
    return array.astype(float, copy=False)


def _on_cells(values: object, shape: tuple[int, ...], what: str) -> Array:
    array = _real(values, what)
    if array.ndim == 1 and array.size > 1:
        raise InputError(
            f"{what} has one dimension, so it could lie along the levels or along x; write "
            "values[:, None] for a profile, or values[None, :] for a row along x"
        )
    try:
        spread = np.broadcast_to(array, shape)
    except ValueError:
        problem = f"{what} has the shape {array.shape}, which does not fit (level, x) = {shape}"
        raise InputError(problem) from None
    if not np.isfinite(array).all():
        raise InputError(f"{what} is not finite in {(~np.isfinite(spread)).sum():,} cells")
    return spread


class PluginCaller:
    """Each method raises PluginError for a mistake of the plugin's."""

    def __init__(self, plugin: LoadedPlugin, parameters: object, seed: int, age_s: float) -> None:
        """`age_s` is the age of the flow when the run starts, from which `air.time` goes on."""
        self._plugin, self._age_s, self._steps = plugin, age_s, 0
        self._instance = plugin.kind()
        values = {name: getattr(parameters, name) for name in plugin.declared(ParameterDeclaration)}
        vars(self._instance).update(values)
        with self._plugin.running(plugin.line_of("is_noisy")):
            self.is_noisy = bool(_real(self._instance.is_noisy(), "the result of is_noisy"))
        self.streams = Streams(seed if self.is_noisy else 0, plugin.kind.__name__)

    def longest_step_s(self) -> float:
        """That which the plugin allows."""
        with self._plugin.running(self._plugin.line_of("longest_step_s")):
            if not (longest := float(self._instance.longest_step_s())) > 0:
                raise InputError(f"longest_step_s must be above 0, not {longest:g}")
        return longest

    def first_values(self, name: str, x: Array, height: Array) -> Array:
        """Those of one of its fields."""
        declared, what = self._plugin.declared(FieldDeclaration)[name], f"the first value of {name}"
        with self._plugin.running(declared.line):
            x = np.broadcast_to(x, height.shape)
            given = declared.method(self._instance, x, height) if declared.method else 0.0
            if (values := _on_cells(given, height.shape, what)).min() < 0 and declared.is_positive:
                raise InputError(f"{what} is negative, although the field is declared positive")
        return values

    def series(self, name: str, arrays: Arrays, time: float) -> float:
        """The value of one of its series."""
        declared = self._plugin.declared(SeriesDeclaration)[name]
        assert declared.method
        with self._plugin.running(declared.line, f" (at t = {time:g} s)"):
            air = Air(arrays, self._age_s, time, time, _NOT_AT_A_SAMPLE)
            value = _real(declared.method(self._instance, air), f"the series {name}")
            if value.size != 1:
                raise InputError(f"the series {name} must be one number, not {value.size:,}")
            if math.isinf(number := float(value.item())):
                raise InputError(f"the series {name} is infinite")
        self._plugin.tracker.check_unchanged()
        return number

    def _tendencies(
        self, arrays: Arrays, fields: Collection[str], start: float, end: float
    ) -> dict[str, Array]:
        streams = self.streams if self._plugin.defines("is_noisy") else _NOT_DECLARED_NOISY
        with self._plugin.running(self._plugin.line_of("tendencies"), f" (at t = {start:g} s)"):
            given = self._instance.tendencies(Air(arrays, self._age_s, start, end, streams))
            if not isinstance(given, Mapping):
                kind = "None" if given is None else f"a {type(given).__name__}"
                raise InputError(f'tendencies must return a dict such as {{"u": rate}}, not {kind}')
            for name in given.keys() - set(fields):
                advice = suggestion(str(name), fields)
                raise InputError(f"this run carries no field {name!r} to change; {advice}")
            shape = arrays["p"].shape
            return {n: _on_cells(v, shape, f"the tendency of {n}") for n, v in given.items()}

    def tendencies(
        self, arrays: Arrays, fields: Collection[str], start: float, end: float
    ) -> dict[str, Array]:
        """Those of a step, on (level, x). In steps 1, 2, 4 and so on they are worked out twice."""
        found = self._tendencies(arrays, fields, start, end)
        self._steps += 1
        if self._steps.bit_count() == 1:
            found = {name: values.copy() for name, values in found.items()}
            again = self._tendencies(arrays, fields, start, end)
            if not all(np.array_equal(found.get(n, ()), again.get(n, ())) for n in found | again):
                raise mistake(
                    self._plugin.source,
                    self._plugin.line_of("tendencies"),
                    "tendencies gave two results for the same air, so no run could be repeated; "
                    "draw from air.noise or air.random, and keep nothing between calls",
                )
        return found
