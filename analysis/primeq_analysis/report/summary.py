"""The one table of a noisy sweep's three results, which the terminal and the page share."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import pandas as pd

from primeq_analysis.report.export import interval_text
from primeq_analysis.report.finding import Finding, listed
from primeq_analysis.report.lead import WHOLE_FIELD, Lead
from primeq_analysis.report.sections import NON_GAUSSIANITY, PATHS, PEAKS, Tables
from primeq_analysis.report.statistical_findings import VAGUEST_ORDER, order_text, peak_text
from primeq_analysis.tables.groups import is_noisy, rows_of_groups, rows_with


def _order(row: Any) -> str:
    return "-" if row.order_margin > VAGUEST_ORDER else order_text(row)


def _peak(row: Any) -> str:
    return peak_text(row) if row.significant else "no peak"


def _skewness(row: Any) -> str:
    return interval_text(row.skewness, row.skewness_low, row.skewness_high)


def summary_of(
    lead: Lead | None, tables: Tables, findings: Sequence[Finding]
) -> tuple[str, pd.DataFrame]:
    """A title, and a row for each noisy set-up; or if there is one, for each series."""
    if not (lead and lead.is_noisy):
        return "", pd.DataFrame()
    runs, series = lead.finest[is_noisy(lead.finest)], lead.series
    names = [name for name in lead.names if runs[name].nunique() > 1]
    about = {finding.topic: finding.about for finding in findings}
    runs = runs if names else lead.runs
    cells: defaultdict[tuple[Any, ...], dict[str, str]] = defaultdict(dict)
    subjects = []
    for section, answer, title, text, name in (
        (PATHS, "order", "order", _order, WHOLE_FIELD),
        (PEAKS, "period_s", "peak (h)", _peak, about.get(PEAKS.title)),
        (NON_GAUSSIANITY, "skewness", "skewness", _skewness, about.get(NON_GAUSSIANITY.title)),
    ):
        table = tables(section).dropna(subset=answer)
        table = rows_of_groups(table, runs, [key for key in lead.job.swept if key in table])
        if names:
            table = rows_with(table, {"series": name or series[0]})
            subjects.append(f"the {title.removesuffix(' (h)')} of {name or series[0]}")
        else:
            table = table[table.series.isin([name] if section is PATHS else series)]
        for row in table.itertuples():
            key = tuple(getattr(row, each) for each in names or ["series"])
            cells[key].setdefault(title, text(row))
    rows = [dict(zip(names or ["series"], key, strict=True)) | each for key, each in cells.items()]
    return f"Each set-up: {listed(subjects)}" if names else "Each series", pd.DataFrame(rows)
