"""The ways to run the stages of a time step, behind the interface in `base`."""

from typing import Any

from primeq_hpc.schemes.conservative.parameters import ConservativeParameters
from primeq_hpc.schemes.conservative.steppers.base import Stepper
from primeq_hpc.schemes.conservative.steppers.explicit import ExplicitStepper
from primeq_hpc.schemes.conservative.steppers.nonhydrostatic import NonhydrostaticStepper
from primeq_hpc.schemes.conservative.steppers.split import FastStepper, SplitStepper

# Each by its name, with the parameters that choose it. A run takes the first that fits.
STEPPERS: dict[str, tuple[type[Stepper], dict[str, Any]]] = {
    "non-hydrostatic": (NonhydrostaticStepper, {"hydrostatic": False}),
    "explicit": (ExplicitStepper, {"stepping": "explicit"}),
    "split": (SplitStepper, {"stepping": "split"}),
    "fast": (FastStepper, {"stepping": "fast"}),
}


def stepper_of(parameters: ConservativeParameters) -> type[Stepper]:
    """The stepper that a run uses."""
    return next(
        stepper
        for stepper, choice in STEPPERS.values()
        if all(getattr(parameters, name) == value for name, value in choice.items())
    )
