"""Lets a kernel call a Python function of two floats.

The kernel is given only an address, so one compiled kernel serves every such function.
"""

import ctypes
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, type_callable

_SIGNATURE = ctypes.CFUNCTYPE(None, ctypes.c_double, ctypes.c_double)


class Callback:
    """`address` is valid for as long as this object lives. The function must not raise."""

    def __init__(self, function: Callable[[float, float], None]) -> None:
        self._pointer = _SIGNATURE(function)
        self.address = int(ctypes.cast(self._pointer, ctypes.c_void_p).value or 0)


def call_back(address: int, first: float, second: float) -> None:
    """Call the function of a Callback."""
    _SIGNATURE(address)(first, second)


def _lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address, *numbers = values
    kind = ir.FunctionType(ir.VoidType(), [ir.DoubleType()] * len(numbers))
    builder.call(builder.inttoptr(address, kind.as_pointer()), numbers)
    return context.get_dummy_value()


type_callable(call_back)(lambda _: lambda address, first, second: types.none)
lower_builtin(call_back, types.int64, types.float64, types.float64)(_lower)
