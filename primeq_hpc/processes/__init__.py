"""What acts on the air besides the dynamics, a module each; docs/development.md shows one.

Every `Process` with a kernel in this folder is found here, so a new one needs no other edit.
Processes act in the order of their modules' names.
"""

import importlib
import pkgutil
from collections.abc import Iterator
from typing import Any

from primeq_hpc.processes.base import Process

for _module in pkgutil.iter_modules(__path__):
    importlib.import_module(f"{__name__}.{_module.name}")


def _with_kernels(base: type[Process[Any]]) -> Iterator[type[Process[Any]]]:
    for process in base.__subclasses__():
        if "kernel" in vars(process):
            yield process
        yield from _with_kernels(process)


PROCESSES = tuple(sorted(_with_kernels(Process), key=lambda process: process.__module__))
