"""The set-up and the series on which a report dwells, where it cannot show them all."""

import warnings
from contextlib import suppress
from typing import Any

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


class Lead:
    """The highest mountain, with the strongest noise, on its finest grid.

    In a calm sweep, a mountain without a caution comes first. The results have no other say.
    """

    def __init__(self, job: Sweep) -> None:
        self.job, self.names, self.series = job, physical(job.swept), leading_series(job)
        self.finest = runs = finest_runs(job.runs, job.swept)  # those of every set-up
        height = runs.filter([name for name in job.swept if name in HEIGHTS]).max(axis=1).fillna(1)
        noisy = is_noisy(runs)
        ranks = [noisy, height > 0, noisy | (runs.cautions == ""), height, runs.sigma]
        order = pd.concat(ranks, axis=1, ignore_index=True)
        highest = order.sort_values(list(order), kind="stable").index[-1]
        self.key = {name: runs[name][highest] for name in job.swept if name != "seed"}
        self.runs = rows_with(runs, self.key).sort_values("seed")
        self.run: Any = next(self.runs.itertuples())  # the one with the lowest seed
        self.is_noisy = bool(is_noisy(self.runs).any())  # if it is not, no run of the sweep is
        catalogue = catalogue_of(job)
        self.vocabulary = Vocabulary(FIELD_UNITS | catalogue.units, catalogue.probe_series)
        self.where = self.vocabulary.group({name: self.key[name] for name in self.names})


def lead_of(job: Sweep) -> Lead | None:
    """None if all runs failed."""
    return Lead(job) if (job.runs.status == "done").any() else None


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


def of_main_quantities(sweep: Sweep, table: pd.DataFrame) -> pd.DataFrame:
    """The rows of headline quantities and of errors; or all, in a table that has no headline."""
    catalogue = catalogue_of(sweep)
    if headlines := catalogue.used_for("headline", table.quantity.unique()):
        return table[table.quantity.isin(headlines) | table.quantity.map(catalogue.is_error)]
    return table


def _against_the_lowest(lead: Lead, parameter: str) -> pd.DataFrame:
    """Compare the quantity of any target, and then what the parameter is most likely to change."""
    job, variability = lead.job, f"{lead.series[0]}.std"
    others = {name: lead.key[name] for name in lead.names if name != parameter}
    line = narrowed(job, rows_with(lead.finest, others))
    targets = targets_table(files_of(job), job.runs, job.swept).quantity
    usual = ["rain_rate.mean", "lee_wind.mean", "drag.mean"]
    usual.insert(1 if parameter in HEIGHTS else 0, variability)
    quantities = list(dict.fromkeys([*targets, *usual]))
    table = line.compare(parameter, quantities)
    with warnings.catch_warnings(action="ignore"):  # the table's notes say what a run lacks
        values = line.quantities(quantities)
    reference = rows_with(values, {parameter: table.reference.iloc[0]})
    means = reference[quantities].mean()
    pooled = narrowed(job, reference).moments(lead.series[0])["std"].max()  # as `compare` takes it
    means[variability] = np.fmax(pooled, means[variability])
    return table.assign(parameter=parameter, at_reference=table.quantity.map(means))


def comparisons(sweep: Sweep) -> pd.DataFrame:
    """For a noisy job, `Sweep.compare` along a few parameters, with the others at the lead's."""
    lead, rows = lead_of(job := latest_job(sweep)), []
    if lead and lead.is_noisy and not is_sampled(job.runs, job.swept):
        first = (*HEIGHTS, "sigma", "sigma_temperature")
        names = sorted(lead.names, key=lambda name: (*first, name).index(name))
        for parameter in names[:_MOST_COMPARED]:
            with suppress(AnalysisError):  # it was zipped with another, or its runs have failed
                rows += _against_the_lowest(lead, parameter).to_dict("records")
    columns = ["parameter", *physical(job.swept), *COMPARISON_COLUMNS]
    columns.insert(columns.index("difference"), "at_reference")
    return pd.DataFrame(rows, columns=columns)
