"""The set-up and the series on which a report dwells, where it cannot show them all."""

import warnings
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from primeq_analysis.catalogue import FLOW_SERIES
from primeq_analysis.errors import AnalysisError
from primeq_analysis.sweep import Sweep, catalogue_of, files_of, latest_job, narrowed
from primeq_analysis.tables.comparison import COLUMNS as COMPARISON_COLUMNS
from primeq_analysis.tables.gate import SERIES
from primeq_analysis.tables.groups import finest_runs, is_noisy, physical, rows_with, spread
from primeq_analysis.tables.sensitivity import is_sampled
from primeq_analysis.tables.targets import targets_table
from primeq_analysis.vocabulary import FIELD_UNITS, HEIGHTS, Vocabulary

WHOLE_FIELD = "u"  # whose convergence is the finding
_MOST_COMPARED = 3  # parameters
# In units of reading one series of one run, and estimating its spectrum.
_WORK_OF_A_GROUP, _MOST_WORK = 15, 6000


class Lead(NamedTuple):
    """The leading group: its swept values but the seed, and its rows of the run table."""

    key: dict[str, Any]
    runs: pd.DataFrame

    @property
    def is_noisy(self) -> bool:
        """If it is not, no run of the sweep is."""
        return bool(is_noisy(self.runs).any())

    @property
    def run(self) -> Any:
        """The one with the lowest seed."""
        return next(self.runs.itertuples())


def lead_of(job: Sweep) -> Lead | None:
    """The highest mountain, with the strongest noise, on its finest grid; None if all runs failed.

    In a calm sweep, a mountain without a caution comes first. The results have no other say.
    """
    if (runs := finest_runs(job.runs, job.swept)).empty:
        return None
    height = runs.filter([name for name in job.swept if name in HEIGHTS]).max(axis=1).fillna(1.0)
    noisy = is_noisy(runs)
    ranks = [noisy, height > 0, noisy | (runs.cautions == ""), height, runs.sigma]
    order = pd.concat(ranks, axis=1, ignore_index=True).sort_values([0, 1, 2, 3, 4], kind="stable")
    key = {name: runs[name][order.index[-1]] for name in job.swept if name != "seed"}
    return Lead(key, rows_with(runs, key).sort_values("seed"))


def vocabulary_for(sweep: Sweep) -> Vocabulary:
    """That of all its columns and series."""
    catalogue = catalogue_of(sweep)
    return Vocabulary(FIELD_UNITS | catalogue.units, catalogue.probe_series)


def _offered_series(sweep: Sweep) -> list[str]:
    """Those of plugins, of probes and of the flow. The paper's experiment has its own norms."""
    catalogue = catalogue_of(sweep)
    flow = [name for name in FLOW_SERIES if name in catalogue.series]  # an earlier release had none
    if catalogue.probe_series or (flow and (sweep.runs.case == "ridge").any()):
        return [*catalogue.plugin_series, *catalogue.probe_series, *flow]
    return [*catalogue.plugin_series, *SERIES]


def leading_series(sweep: Sweep) -> list[str]:
    """Those that the findings may be about. Of a large sweep, a few from first to last."""
    seeds = (runs := files_of(sweep).table).seed[is_noisy(runs)]
    groups = int(seeds.value_counts().max()) if len(seeds) else 1
    most = _MOST_WORK // (len(seeds) + _WORK_OF_A_GROUP * groups)
    return spread(_offered_series(sweep), max(2, most))


def omitted_series(sweep: Sweep) -> list[str]:
    """Those for which a large sweep has no time."""
    return [name for name in _offered_series(sweep) if name not in leading_series(sweep)]


def reported_series(sweep: Sweep) -> list[str]:
    """Those that the tables have."""
    return list(dict.fromkeys([*leading_series(sweep), *SERIES]))


def of_main_quantities(sweep: Sweep, table: pd.DataFrame) -> pd.DataFrame:
    """The rows of headline quantities and of errors; or all, in a table that has no headline."""
    catalogue = catalogue_of(sweep)
    if headlines := catalogue.used_for("headline", table.quantity.unique()):
        return table[table.quantity.isin(headlines) | table.quantity.map(catalogue.is_error)]
    return table


def _compared_quantities(job: Sweep, parameter: str) -> list[str]:
    """First that of any target, and then what the parameter is most likely to change."""
    variability = f"{leading_series(job)[0]}.std"
    means = [f"{name}.mean" for name in ("rain_rate", "lee_wind", "drag")]
    usual = [means[0], variability, *means] if parameter in HEIGHTS else [variability, *means]
    return list(
        dict.fromkeys([*targets_table(files_of(job), job.runs, job.swept).quantity, *usual])
    )


def _against_the_lowest(job: Sweep, lead: Lead, parameter: str) -> pd.DataFrame:
    others = {name: lead.key[name] for name in physical(job.swept) if name != parameter}
    line = narrowed(job, rows_with(finest_runs(job.runs, job.swept), others))
    quantities = _compared_quantities(job, parameter)
    table = line.compare(parameter, quantities)
    with warnings.catch_warnings(action="ignore"):  # the table's notes say what a run lacks
        values = line.quantities(quantities)
    reference = rows_with(values, {parameter: table.reference.iloc[0]})
    means = reference[quantities].mean()
    first = leading_series(job)[0]
    pooled = narrowed(job, reference).moments(first)["std"].max()  # as `compare` takes it
    means[f"{first}.std"] = np.fmax(pooled, means[f"{first}.std"])
    return table.assign(parameter=parameter, at_reference=table.quantity.map(means))


def comparisons(sweep: Sweep) -> pd.DataFrame:
    """For a noisy job, `Sweep.compare` along a few parameters, with the others at the lead's."""
    job, tables = latest_job(sweep), []
    lead = lead_of(job)
    if lead and lead.is_noisy and not is_sampled(job.runs, job.swept):
        first = (*HEIGHTS, "sigma", "sigma_temperature")
        names = sorted(physical(job.swept), key=lambda name: (*first, name).index(name))
        for parameter in names[:_MOST_COMPARED]:
            with suppress(AnalysisError):  # it was zipped with another, or its runs have failed
                tables.append(_against_the_lowest(job, lead, parameter))
    columns = ["parameter", *physical(job.swept), *COMPARISON_COLUMNS]
    columns.insert(columns.index("difference"), "at_reference")
    rows = [row for table in tables for row in table.to_dict("records")]
    return pd.DataFrame(rows, columns=columns)
