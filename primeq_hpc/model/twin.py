"""A quick deep copy of a run, whose arrays keep their alignment and stay views of one another."""

import copy
import weakref
from typing import Any, TypeVar

import numpy as np

from primeq_hpc.declarations import ParameterGroup
from primeq_hpc.output.kind import RunKind
from primeq_hpc.output.sample import Sample
from primeq_hpc.physics.fields import Field
from primeq_hpc.physics.grid import Grid
from primeq_hpc.physics.setting import Setting
from primeq_hpc.physics.storm import Storm
from primeq_hpc.plugin.declaring import Plugin
from primeq_hpc.plugin.loading import LoadedPlugin
from primeq_hpc.simd.callback import Callback
from primeq_hpc.simd.strips import Layout

Whole = TypeVar("Whole")

_CACHE_LINE = 64  # bytes
# What no step changes, and so two runs may share.
_CONSTANT = (
    *(type(None), int, float, str, slice, np.generic, ParameterGroup, RunKind, Field),
    *(Setting, Storm, Grid, Layout, LoadedPlugin, Plugin, Callback),
)


class _Copier:
    def __init__(self) -> None:
        self._copies: dict[int, Any] = {}  # by the id of the original
        self._memory: dict[int, Any] = {}  # the bytes under the arrays, by the id of their owner

    def _array(self, array: Any) -> Any:
        owner = array.base if isinstance(array.base, np.ndarray) else array
        if not (array.size and array.flags.writeable):
            return array
        start = owner.ctypes.data
        if id(owner) not in self._memory:
            memory = np.empty(owner.nbytes + _CACHE_LINE, np.uint8)
            memory = memory[(start - memory.ctypes.data) % _CACHE_LINE :][: owner.nbytes]
            memory[:] = owner.ravel("K").view(np.uint8)
            # The next copy must see no padding, or each generation would be larger.
            self._memory[id(owner)] = np.frombuffer(memory.data, np.uint8)
        offset = array.ctypes.data - start
        return np.ndarray(array.shape, array.dtype, self._memory[id(owner)], offset, array.strides)

    def _new(self, value: Any) -> Any:
        if isinstance(value, np.ndarray):
            return self._array(value)
        if isinstance(value, tuple):
            return tuple.__new__(type(value), map(self.copy, value))
        if isinstance(value, list):
            return list(map(self.copy, value))
        if isinstance(value, dict):
            return {key: self.copy(each) for key, each in value.items()}
        if isinstance(value, np.random.PCG64):
            return copy.deepcopy(value)
        self._copies[id(value)] = twin = object.__new__(type(value))
        vars(twin).update(self._new(vars(value)))
        return twin

    def copy(self, value: Any) -> Any:
        if type(value) is weakref.ProxyType or isinstance(value, _CONSTANT) or callable(value):
            return value
        if isinstance(value, Sample):  # it is worked out again when it is needed
            return None
        if id(value) not in self._copies:
            self._copies[id(value)] = self._new(value)
        return self._copies[id(value)]


def twin_of(whole: Whole) -> Whole:
    """Its weak references and callbacks still lead to the original."""
    twin: Whole = _Copier().copy(whole)
    return twin
