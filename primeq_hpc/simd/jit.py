"""numba's options, in one place."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

import primeq_hpc.simd.lowering  # noqa: F401
from primeq_hpc.simd.cache import cache_folder, doubt_room
from primeq_hpc.simd.pipelines import InnerPipeline, KernelPipeline

Function = TypeVar("Function", bound=Callable[..., Any])

# Without numba's runtime a kernel cannot allocate and counts no references. There is no
# fastmath: NaN stays NaN, and sums keep their order, which restarts rely on.
# A wrapper unpacks every array of its arguments, so those that nobody calls are slow to compile.
_OPTIONS = {
    "error_model": "numpy",
    "_nrt": False,
    "no_cfunc_wrapper": True,
    "pipeline_class": KernelPipeline,
}
_INNER = _OPTIONS | {"no_cpython_wrapper": True, "pipeline_class": InnerPipeline}
INLINED = _INNER | {"forceinline": True}


def inline(function: Function) -> Function:
    """A formula that kernels inline, and that stays a plain function for NumPy callers."""
    return cast(Function, register_jitable(**INLINED)(function))


def loop(function: Function) -> Function:
    """A loop that kernels call, compiled once however many places call it."""
    return cast(Function, register_jitable(**_INNER, forceinline=False)(function))


def _if_there_is_room(save: Callable[..., None]) -> Callable[..., None]:
    """A quota that fills while kernels are saved costs the next launch time, and no more."""

    def attempt(*arguments: Any) -> None:
        try:
            save(*arguments)
        except OSError:
            doubt_room()

    return attempt


def kernel(function: Function) -> Function:
    """A compiled function that Python calls, cached on disk."""
    folder = cache_folder()
    # numba reads the folder as it decorates, so the user's own functions are not redirected.
    config: Any = numba.config
    previous, config.CACHE_DIR = config.CACHE_DIR, str(folder or "")
    try:
        compiled: Any = numba.njit(cache=folder is not None, **_OPTIONS)(function)
    finally:
        config.CACHE_DIR = previous
    if saver := getattr(compiled, "_cache", None):
        saver.save_overload = _if_there_is_room(saver.save_overload)
    return cast(Function, compiled)


def with_fixed_types(function: Function) -> Function:
    """A kernel for a caller whose arguments always have the types that they had at first.

    numba takes longer to find the types in a large tuple than a small grid takes for a step. So
    later calls go straight to the code that served the first.
    """
    entry: Any = None

    def call(*arguments: Any) -> Any:
        nonlocal entry
        if entry:
            return entry(*arguments)
        result, compiled = function(*arguments), getattr(function, "overloads", {})
        entry = next(iter(compiled.values())).entry_point if len(compiled) == 1 else function
        return result

    return cast(Function, call)


def _has_a_cache(function: Any) -> bool:
    return bool(hasattr(function, "stats") and function.stats.cache_path)  # or the JIT is off


def is_cached(function: Any) -> bool:
    """Whether a kernel's code is on the disk, so that a launch need not compile it."""
    if not _has_a_cache(function):
        return False
    return any(Path(function.stats.cache_path).glob(f"*.{function.__name__}-*.nbc"))


def awaits_caching(function: Any) -> bool:
    """Whether another process could compile a kernel for this one."""
    return _has_a_cache(function) and not is_cached(function)
