"""numba's options, in one place."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

import primeq_hpc.compiler.lowering  # noqa: F401
from primeq_hpc.compiler.cache import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

# Without numba's runtime a kernel cannot allocate and counts no references. There is no
# fastmath: NaN stays NaN, and sums keep their order, which restarts rely on.
_OPTIONS = {"error_model": "numpy", "_nrt": False}


def inline(function: Function) -> Function:
    """A formula that kernels inline, and that stays a plain function for NumPy callers."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def loop(function: Function) -> Function:
    """A loop that kernels call, compiled once however many places call it."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def kernel(function: Function) -> Function:
    """A compiled function that Python calls, cached on disk."""
    folder = cache_folder()
    # numba reads the folder as it decorates, so the user's own functions are not redirected.
    config: Any = numba.config
    previous, config.CACHE_DIR = config.CACHE_DIR, str(folder or "")
    try:
        return cast(Function, numba.njit(cache=folder is not None, **_OPTIONS)(function))
    finally:
        config.CACHE_DIR = previous
