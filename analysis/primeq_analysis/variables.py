"""The variables that a sweep's runs have stored, and what to say of a name that is not one."""

from contextlib import suppress
from difflib import get_close_matches
from typing import Any

import pandas as pd

from primeq_analysis.reader import MissingFieldsError, SweepFiles


def stored_variables(files: SweepFiles, done: pd.DataFrame) -> dict[str, Any]:
    """The dimensions and the attributes of each variable that any of the runs has."""
    # Runs that have the same scheme, case, fields, probes and `store` have the same variables.
    fields = done.filter(regex="^rms_|^nh_over_u$").notna()
    fields = fields.join(done.filter(["scheme", "case", "probes", "store"]))
    # An earlier release may have stored the first run of a kind, without the newer series.
    series, stored = files.catalogue.series, files.catalogue.stored_names
    found: dict[Any, Any] = {stored[name]: (("series_time",), series[name]) for name in series}
    for run_id in done.run_id[~fields.duplicated()]:
        with suppress(MissingFieldsError), files.dataset(run_id) as run:
            found |= {name: (each.dims, dict(each.attrs)) for name, each in run.variables.items()}
    return found


def unknown_name(name: str, variables: list[str], columns: list[str]) -> str:
    """Why a name is neither a variable of the runs nor one of the columns."""
    if variables and "x" not in variables:
        return f"{name!r} is no series, and results.h5 holds no fields; open the sweep's folder"
    if variables and "time" not in variables:
        return f"no run has {name!r}; with store: series, a run keeps its series and no fields"
    if near := get_close_matches(name, [*variables, *columns], n=1):
        return f"no run has {name!r}; did you mean {near[0]!r}?"
    at_hand = [f"one of {', '.join(variables)}"] * bool(variables)
    at_hand += ["a column of sweep.runs"] * bool(columns)
    return f"no run has {name!r}; choose {', or '.join(at_hand)}"
