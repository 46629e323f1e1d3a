"""The ways to run the stages of a time step, behind the interface in `base`."""

from primeq_hpc.schemes.conservative.parameters import ConservativeParameters
from primeq_hpc.schemes.conservative.steppers.base import Stepper
from primeq_hpc.schemes.conservative.steppers.explicit import ExplicitStepper
from primeq_hpc.schemes.conservative.steppers.split import SplitStepper

STEPPERS: dict[str, type[Stepper]] = {"explicit": ExplicitStepper, "split": SplitStepper}


def stepper_of(parameters: ConservativeParameters) -> type[Stepper]:
    """The stepper that a run uses."""
    return STEPPERS[parameters.stepping]
