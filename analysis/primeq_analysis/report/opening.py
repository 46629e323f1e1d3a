"""What the page and the terminal both open on: the sweep, its findings and its cautions."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from primeq_analysis.report import responses, sections
from primeq_analysis.report.export import cell_text
from primeq_analysis.report.finding import Finding, listed
from primeq_analysis.report.lead import Lead, lead_of, omitted_series
from primeq_analysis.report.naming import named, values_of
from primeq_analysis.report.statistical_findings import LeadingGroup
from primeq_analysis.report.storms import ON_THE_MEANS, storm_findings
from primeq_analysis.report.summary import summary_of
from primeq_analysis.report.winds import with_heights
from primeq_analysis.sweep import Sweep, catalogue_of, files_of, latest_job
from primeq_analysis.tables.answers import PER_HOUR, answers_table
from primeq_analysis.tables.gate import lacking_series
from primeq_analysis.tables.groups import grouped_rows, has_storm, physical
from primeq_analysis.tables.sensitivity import is_sampled
from primeq_analysis.tables.standing import causes_text
from primeq_hpc.formats.cautions import shared_causes
from primeq_hpc.wording import counted

FINDINGS_FILE = "findings.csv"
_MOST_FINDINGS, _VALUES_SHOWN = 5, 8


def _values(column: "pd.Series[Any]") -> str:
    values = [cell_text("value", value) or "-" for value in column.drop_duplicates().sort_values()]
    if len(values) > _VALUES_SHOWN:
        return f"{len(values):,} values from {values[0]} to {values[-1]}"
    return ", ".join(values)


def _brief(answers: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    rows = [
        key
        | {row.quantity: responses.with_error(row) for row in members}
        | {"error_from": max((row.error_from for row in members), key=len)}
        | {"cautions": causes_text(row.cautions for row in members)}
        for key, members in grouped_rows(answers, names)
    ]
    columns = [*names, *answers.quantity.unique(), "error_from", "cautions"]
    table = pd.DataFrame(rows, columns=columns)
    return table.loc[:, table.ne("").any()]


def _warnings(sweep: Sweep, job: Sweep, answers: pd.DataFrame, to_go: int) -> Iterator[str]:
    if to_go:
        yield f"The sweep is unfinished, with {to_go:,} to go."
    if len(earlier := sweep.runs[~sweep.runs.in_job]):
        use = "They are left out of the findings, and the" if job is not sweep else "The"
        yield (
            f"An earlier job made {named(earlier, sweep.runs, sweep.swept)}. {use} rows of other "
            "tables that use them have in_job False."
        )
    if lacking := lacking_series(files_of(job), job.runs):
        yield lacking
    if omitted := omitted_series(sweep):
        yield (
            "To save time on so large a sweep, the tests of convergence, peaks and Gaussianity "
            f"leave out {listed(omitted)}. The methods of a Sweep take any series."
        )
    if answers.quantity.str.endswith(PER_HOUR).any():
        low, high = job.runs.t_end_s.min(), job.runs.t_end_s.max()
        yield (
            f"The runs last from {low:g} to {high:g} s. The findings give rain by the hour, but "
            "other tables and the figures give the whole run's. Set t_end_s to compare those."
        )
    for name, about in catalogue_of(sweep).columns.items():
        if underived := about.get("lacking"):
            yield f"{name} has not been derived for {counted(underived, 'run')}; derive it again."
    air = job.runs.reindex(columns=["buoyancy_frequency_per_s", "tropopause_m", "drag_ratio"])
    if (air.notna().all(axis=1) & (air.tropopause_m > 0)).any():
        yield (
            "N is constant only up to the tropopause, which reflects part of the wave. drag_ratio "
            "compares with air that has none, as tropopause_m: 0 gives."
        )
    if has_storm(job.runs).any():
        yield ON_THE_MEANS


def _cautions(job: Sweep) -> Iterator[tuple[str, str]]:
    """Each cause of doubt with the runs that have it, and its detail."""
    runs, stored = job.runs, files_of(job).cautions
    cautioned = ((run_id, each) for run_id in runs.run_id for each in stored.get(run_id, ()))
    for first, run_ids, is_same_in_all in shared_causes(cautioned):
        some = runs[runs.run_id.isin(run_ids)]
        which = "" if is_same_in_all else f"with {values_of(some.iloc[0], job.swept)}, "
        yield f"{first.cause} in {named(some, runs, job.swept)}", f"{which}{first.explanation}."


def _findings(lead: Lead, tables: sections.Tables, answers: pd.DataFrame) -> list[Finding]:
    """All that might be said, in the order in which it answers the sweep's own question."""
    job, group, shares = lead.job, LeadingGroup(lead, tables), tables(sections.SENSITIVITY)
    headlines = list(responses.headline_findings(answers, lead.names, shares, catalogue_of(job)))
    convergence = list(group.convergence())
    if not lead.is_noisy:
        snow = responses.snow_findings(job.runs[job.runs.status == "done"], job.swept)
        headlines = [*storm_findings(lead), *headlines]
        return [*headlines[: _MOST_FINDINGS - len(convergence)], *convergence, *snow]
    noise = [*group.target(), *convergence, *group.peaks()]
    noise += [*group.non_gaussianity(), *group.effects()]
    return headlines + noise if is_sampled(job.runs, job.swept) else noise + headlines


def _scope(lead: Lead, findings: list[Finding]) -> Iterator[str]:
    """Where the findings that have a topic hold, and what the errors of the others are."""
    topics, where = [bool(finding.topic) for finding in findings], lead.where
    if any(topics) and lead.is_noisy:
        which = "These" if all(topics) else "The findings with a heading"
        grid = f"{lead.run.nx} × {lead.run.nlev} cells"
        seeds = counted(lead.runs.seed.nunique(), "seed")
        yield f"{which} hold for {f'{where}, ' * bool(where)}{grid} and {seeds}."
        yield f"{'The' if all(topics) else 'Their'} intervals are at 95%."
    elif any(topics) and where:
        yield f"The convergence is that with {where}."
    if not all(topics):
        yield responses.ON_ERRORS


class Opening:
    """All of it is about the folder's latest job, except `all_tables`."""

    def __init__(self, sweep: Sweep, to_go: int = 0) -> None:
        """`to_go` runs of the job are unfinished."""
        self.job = job = latest_job(sweep)
        self.all_tables = sections.tables_of(sweep)
        self.tables = tables = self.all_tables if job is sweep else sections.tables_of(job)
        self.lead = lead = lead_of(job)
        runs, names, catalogue = job.runs, physical(job.swept), catalogue_of(sweep)
        done = int((runs.status == "done").sum())
        self.counts = f"{done:,} done, {len(runs) - done:,} failed."
        self.swept = {name: _values(runs[name]) for name in job.swept}
        self.fixed = {name: _values(runs[name]) for name in job.fixed}

        self.answers = answers = answers_table(runs, job.swept, tables(sections.BUDGET), catalogue)
        self.brief = _brief(answers, names)  # the same with a row for each set-up, to read
        self.errors = responses.about_errors(answers)
        self.responses = with_heights(responses.responses(answers, names, catalogue), runs)

        findings = _findings(lead, tables, answers)[:_MOST_FINDINGS] if lead else []
        self.findings = findings = with_heights(findings, runs, once=True)
        self.summary_title, self.summary = summary_of(lead, tables, findings)
        # The causes that all of several findings have need be named only once.
        self.shared_cautions = [
            cause
            for cause in (findings[0].cautions if len(findings) > 1 else [])
            if all(cause in finding.cautions for finding in findings)
        ]
        self.cautions = list(_cautions(job))
        self.warnings = list(_warnings(sweep, job, answers, to_go))  # about the sweep as a whole
        scope = list(_scope(lead, findings)) if lead else []
        # A scheme's caveat qualifies every finding, so it stands with them.
        (scope if findings else self.warnings).extend(catalogue.caveats_on(runs))
        self.scope = " ".join(scope)
