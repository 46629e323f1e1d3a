"""numba pipelines that send a kernel through LLVM once.

numba optimises each function together with all that it calls, and makes machine code of it. A
kernel here nests some 250 functions, ten deep, so the same code would go through LLVM again and
again. Here an inner function is only lowered, and the kernel that calls it does the rest.
"""

import gc
from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_UNUSED_PASSES = {"inline_closure_likes", "inline_overloads", "nopython_rewrites", "annotate_types"}


class _LoweredOnly(JITCodeLibrary):  # type: ignore[misc]
    """It can be linked into a kernel, and cannot be run."""

    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            is_ours = "primeq_hpc" in function.name and not function.is_declaration
            if is_ours and "alwaysinline" not in function.attributes:
                function.attributes.add("noinline")  # so the loop has the registers to itself
                function.attributes.alignstack = 64  # or spilled Lanes would straddle cache lines
        super().add_ir_module(module)

    def add_llvm_module(self, module: Any) -> None:
        module.data_layout = self._final_module.data_layout
        self._final_module.link_in(module)

    def finalize(self) -> None:
        self._finalized = True

    @property
    def codegen(self) -> Any:
        """numba would give the machine code its environment here, and there is no such code."""
        return SimpleNamespace(set_env=lambda *_: None)


def _callees_first(library: Any, seen: set[Any]) -> Iterator[Any]:
    for callee in library._linking_libraries:
        if callee not in seen:
            seen.add(callee)
            if isinstance(callee, _LoweredOnly):
                yield from _callees_first(callee, seen)
            yield callee


class _Whole(JITCodeLibrary):  # type: ignore[misc]
    """It links in all that its kernel reaches."""

    def finalize(self) -> None:
        # The linker keeps only what is already called, so callers must come first.
        self._linking_libraries = list(_callees_first(self, set()))[::-1]
        super().finalize()

    def _optimize_final_module(self) -> None:
        """numba optimises twice. The first time is for reference counts, and kernels have none."""
        made = self._codegen._module_pass_manager(loop_vectorize=False)  # Lanes are vectors already
        manager, *builder = made if isinstance(made, tuple) else (made,)  # numba 0.61 has none
        manager.run(self._final_module, *builder)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._final_module.data_layout


class _Pipeline(Compiler):  # type: ignore[misc]
    """Without the passes for what kernels never hold: closures and expressions of arrays."""

    def define_pipelines(self) -> Any:
        (passes,) = super().define_pipelines()
        passes.passes = [each for each in passes.passes if each[0].name() not in _UNUSED_PASSES]
        return [passes]


class InnerPipeline(_Pipeline):
    """For a function that only compiled code calls."""

    def compile_extra(self, function: Any) -> Any:
        self.state.library = _LoweredOnly(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class KernelPipeline(_Pipeline):
    """For a function that Python calls."""

    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Whole(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        was_collecting = gc.isenabled()
        gc.disable()  # going over numba's millions of objects took a tenth of the time
        try:
            return super().compile_extra(function)
        finally:
            if was_collecting:
                gc.enable()
