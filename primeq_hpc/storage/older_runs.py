"""Cautions for a run that was stored before there were any."""

from collections.abc import Iterator
from pathlib import Path

import h5py
import numpy as np

from primeq_hpc.config.cautions import Caution, cautions_after, cautions_before, joined
from primeq_hpc.config.checks import checked
from primeq_hpc.config.parameters import FILES, Parameters, digest_column
from primeq_hpc.config.values import parameter_value
from primeq_hpc.errors import InputError
from primeq_hpc.model.summary import Summary
from primeq_hpc.output.measures import DRAG, RAIN_RATE
from primeq_hpc.output.schedule import intervals_used


def _parameters(summary: Summary, inputs: Path) -> Parameters:
    stored = summary["parameters"]
    given = {name: stored[name] for name in summary["chosen"]}
    for name in given.keys() & FILES:
        given[name] = inputs / stored[digest_column(name)] / Path(stored[name]).name
    return checked({name: parameter_value(name, value) for name, value in given.items()})


def _misread(summary: Summary, parameters: Parameters) -> Iterator[Caution]:
    for name in FILES:
        file = getattr(parameters, name)
        if file and file.digest != summary["parameters"][digest_column(name)]:
            yield Caution(
                "misread input",
                f"{file} gave other numbers when this run was made than it does now",
                "run the job again, which makes a run with a new id",
            )


def brought_up_to_date(summary: Summary, file: h5py.File, inputs: Path) -> Summary:
    """With its cautions and its true sampling, if its set-up can be rebuilt from `inputs`."""
    if "cautions" in summary:
        return summary
    try:
        parameters = _parameters(summary, inputs)
    except InputError:
        return summary
    cautions = [*_misread(summary, parameters), *cautions_before(parameters)]
    if "drag" in file:
        rain, times = file["rain"][()].mean(axis=1) * parameters.length_m, file["time"][()]
        rate = np.append(0.0, np.diff(rain) / np.diff(times))
        history = {"series_time": times, DRAG.name: file["drag"][()], RAIN_RATE.name: rate}
        cautions += cautions_after(parameters, history)
    values = summary["parameters"] | intervals_used(parameters)
    return summary | {"cautions": joined(cautions), "parameters": values}
