"""One run as an xarray Dataset, with no files."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from primeq_hpc.config.cautions import cautions
from primeq_hpc.config.checks import checked
from primeq_hpc.config.values import parameter_value
from primeq_hpc.model.simulation import Simulation
from primeq_hpc.model.summary import attributes, summarise
from primeq_hpc.output.variables import shape_of, variables_of


def simulate_in_memory(given: Mapping[str, object]) -> xr.Dataset:
    """The body of `primeq_hpc.simulate`."""
    parameters = checked({name: parameter_value(name, value) for name, value in given.items()})
    for caution in cautions(parameters):
        warnings.warn(caution, stacklevel=3)
    simulation = Simulation(parameters)
    arrays = simulation.constants()

    def keep(_: str, index: int, record: dict[str, Any]) -> None:
        for name, value in record.items():
            if not index:
                arrays[name] = np.empty(shape_of(name, simulation.sizes))
            arrays[name][index] = value

    while not simulation.finished:
        simulation.advance(keep)
    variables = {
        name: (variable.dimensions, arrays[name], variable.attributes)
        for name, variable in variables_of(simulation.kind).items()
    }
    return xr.Dataset(variables, attrs=attributes(summarise(parameters, simulation.results())))
