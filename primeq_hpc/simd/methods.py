"""Methods of named tuples in compiled code. With the JIT off they are plain Python methods.

The call is resolved from the tuple's class when a kernel is compiled, and is then inlined. So
one kernel can serve several schemes, and a scheme several processes, at no cost when it runs.
"""

import inspect
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

from numba import types
from numba.extending import overload, overload_method

from primeq_hpc.simd.bundles import BundleType
from primeq_hpc.simd.jit import INLINED, inline

Interface = TypeVar("Interface", bound=type)

# Named tuples of any classes, each behind a flag that says whether it is switched on.
Switched: TypeAlias = tuple[tuple[bool, Any], ...]
Visit: TypeAlias = Callable[[Switched, Any, Any], None]


def _register(name: str, signature: inspect.Signature) -> None:
    def method_of(self: Any, *_: Any) -> Any:
        return getattr(self.instance_class, name)

    method_of.__signature__ = signature  # type: ignore[attr-defined]
    for kind in (types.BaseTuple, BundleType):  # it is looked up after a tuple's own fields
        overload_method(kind, name, jit_options=INLINED, strict=False)(method_of)


def compiled_interface(protocol: Interface) -> Interface:
    """Let kernels call a protocol's methods on any named tuple that defines them."""
    for name, method in vars(protocol).items():
        if inspect.isfunction(method) and not name.startswith("_"):
            _register(name, inspect.signature(method))
    return protocol


def _visit_none(items: Switched, first: Any, second: Any) -> None:
    pass


def _visit_one_more(earlier: Visit, position: int, method: Callable[..., None]) -> Visit:
    earlier, method = inline(earlier), inline(method)

    def visit(items: Switched, first: Any, second: Any) -> None:
        earlier(items, first, second)
        is_on, item = items[position]
        if is_on:
            method(item, first, second)

    return visit


def for_each(name: str) -> Visit:
    """A function that calls the method `name` of each item that has one and is switched on.

    The loop is unrolled when it is compiled, since its items are of different types.
    """

    def visit(items: Switched, first: Any, second: Any) -> None:
        for is_on, item in items:
            if is_on and hasattr(item, name):
                getattr(item, name)(first, second)

    def unrolled(items: Any, first: Any, second: Any) -> Visit:
        chain: Visit = _visit_none
        for position, (_, item) in enumerate(items):
            if method := getattr(item.instance_class, name, None):
                chain = _visit_one_more(chain, position, method)
        return chain

    overload(visit, jit_options=INLINED, strict=False)(unrolled)
    return visit
