"""What acts on the air besides the dynamics, a module each; docs/development.md shows one.

Every subclass of `Process` in this folder is found here, so a new one needs no other edit.
Processes act in the order of their modules' names.
"""

import importlib
import pkgutil
from typing import Any

from primeq_hpc.processes.base import Process

for _module in pkgutil.iter_modules(__path__):
    importlib.import_module(f"{__name__}.{_module.name}")

PROCESSES: tuple[type[Process[Any]], ...] = tuple(
    sorted(Process.__subclasses__(), key=lambda process: process.__module__)
)
