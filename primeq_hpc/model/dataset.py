"""One run as an xarray Dataset, with no files."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from primeq_hpc.config.cautions import cautions_before
from primeq_hpc.config.checks import checked
from primeq_hpc.config.notices import notices
from primeq_hpc.config.values import parameter_values
from primeq_hpc.model.commit import commit
from primeq_hpc.model.model import warn
from primeq_hpc.model.outcome_cautions import cautions_after
from primeq_hpc.model.simulation import Simulation
from primeq_hpc.model.summary import attributes, summarise
from primeq_hpc.output.variables import shape_of


def simulate_in_memory(given: Mapping[str, object]) -> xr.Dataset:
    """The body of `primeq_hpc.simulate`."""
    parameters = checked(parameter_values(given))
    warn(*notices(parameters), *(before := cautions_before(parameters)))
    simulation = Simulation(parameters)
    arrays = simulation.constants()

    def keep(_: str, index: int, record: dict[str, Any]) -> None:
        for name, value in record.items():
            if not index:
                arrays[name] = np.empty(shape_of(simulation.variables[name], simulation.sizes))
            arrays[name][index] = value

    while not simulation.finished:
        simulation.advance(keep)
    variables = {
        name: (variable.dimensions, arrays[name], variable.attributes)
        for name, variable in simulation.variables.items()
    }
    if "time" in variables:  # only a file needs CF's date of reference
        variables["time"][2]["units"] = "s"
    after = list(cautions_after(parameters, simulation.sample()))
    warn(*after)
    summary = summarise(parameters, simulation.results(), [*before, *after], commit=commit())
    # A file cannot hold empty text, but here a sound run can say that it has no cautions.
    return xr.Dataset(variables, attrs={"cautions": ""} | attributes(summary))
