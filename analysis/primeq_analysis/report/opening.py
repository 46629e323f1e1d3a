"""What the page and the terminal both open on: the sweep, its findings and its cautions."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from primeq_analysis.report import sections
from primeq_analysis.report.export import cell_text
from primeq_analysis.report.finding import MOST_FINDINGS, Finding, listed
from primeq_analysis.report.lead import (
    Lead,
    lead_of,
    of_main_quantities,
    omitted_series,
    vocabulary_for,
)
from primeq_analysis.report.naming import named, values_of
from primeq_analysis.report.responses import (
    ON_ERRORS,
    about_errors,
    headline_findings,
    responses,
    snow_findings,
    with_error,
)
from primeq_analysis.report.sections import Tables, tables_of
from primeq_analysis.report.statistical_findings import LeadingGroup
from primeq_analysis.report.storms import ON_THE_MEANS, storm_findings
from primeq_analysis.report.summary import Summary, summary_of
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
_VALUES_SHOWN = 8


class CautionText(NamedTuple):
    """One cause of doubt."""

    heading: str  # the cause, and the runs that have it
    detail: str


class Opening(NamedTuple):
    """All of it is about the folder's latest job."""

    job: Sweep
    tables: Tables
    lead: Lead | None
    counts: str
    swept: dict[str, str]  # the values of each parameter
    fixed: dict[str, str]
    findings: list[Finding]
    scope: str  # where the findings hold, and what their intervals are
    summary: Summary  # the three results of each noisy set-up
    responses: list[Finding]  # those of every headline quantity to every parameter
    errors: str  # what their errors hold
    answers: pd.DataFrame
    brief: pd.DataFrame  # the same with a row for each set-up, to read
    warnings: list[str]  # about the sweep as a whole
    cautions: list[CautionText]


def _values(column: "pd.Series[Any]") -> str:
    values = [cell_text("value", value) or "-" for value in column.drop_duplicates().sort_values()]
    if len(values) > _VALUES_SHOWN:
        return f"{len(values):,} values from {values[0]} to {values[-1]}"
    return ", ".join(values)


def _brief(answers: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    rows = [
        key
        | {row.quantity: with_error(row) for row in members}
        | {"error_from": max((row.error_from for row in members), key=len)}
        | {"cautions": causes_text(row.cautions for row in members)}
        for key, members in grouped_rows(answers, names)
    ]
    table = pd.DataFrame(
        rows, columns=[*names, *answers.quantity.unique(), "error_from", "cautions"]
    )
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


def _cautions(job: Sweep) -> Iterator[CautionText]:
    runs, stored = job.runs, files_of(job).cautions
    cautioned = ((run_id, each) for run_id in runs.run_id for each in stored.get(run_id, ()))
    for first, run_ids, is_same_in_all in shared_causes(cautioned):
        some = runs[runs.run_id.isin(run_ids)]
        which = "" if is_same_in_all else f"with {values_of(some.iloc[0], job.swept)}, "
        heading = f"{first.cause} in {named(some, runs, job.swept)}"
        yield CautionText(heading, f"{which}{first.explanation}.")


def _findings(job: Sweep, tables: Tables, lead: Lead, answers: pd.DataFrame) -> list[Finding]:
    """All that might be said, in the order in which it answers the sweep's own question."""
    group = LeadingGroup(job, lead)
    names, shares = physical(job.swept), tables(sections.SENSITIVITY)
    headlines = list(headline_findings(answers, names, shares, catalogue_of(job)))
    quantities = of_main_quantities(job, tables(sections.CONVERGENCE))
    convergence = list(group.convergence(tables(sections.PATHS), quantities))
    if not lead.is_noisy:
        snow = snow_findings(job.runs[job.runs.status == "done"], job.swept)
        headlines = [*storm_findings(job, lead), *headlines]
        return [*headlines[: MOST_FINDINGS - len(convergence)], *convergence, *snow]
    of_the_noise = [
        *group.target(tables(sections.TARGETS)),
        *convergence,
        *group.peaks(tables(sections.PEAKS)),
        *group.non_gaussianity(tables(sections.NON_GAUSSIANITY)),
        *group.effects(tables(sections.COMPARISONS)),
    ]
    is_a_sample = is_sampled(job.runs, job.swept)
    return headlines + of_the_noise if is_a_sample else of_the_noise + headlines


def _scope(job: Sweep, lead: Lead, findings: list[Finding]) -> Iterator[str]:
    """Where the findings that have a topic hold, and what the errors of the others are."""
    topics = [bool(finding.topic) for finding in findings]
    where = vocabulary_for(job).group({name: lead.key[name] for name in physical(job.swept)})
    if any(topics) and lead.is_noisy:
        which = "These" if all(topics) else "The findings with a heading"
        grid = f"{lead.run.nx} × {lead.run.nlev} cells"
        seeds = counted(lead.runs.seed.nunique(), "seed")
        yield f"{which} hold for {f'{where}, ' * bool(where)}{grid} and {seeds}."
        yield f"{'The' if all(topics) else 'Their'} intervals are at 95%."
    elif any(topics) and where:
        yield f"The convergence is that with {where}."
    if not all(topics):
        yield ON_ERRORS


def opening_of(sweep: Sweep, to_go: int = 0, tables: Tables | None = None) -> Opening:
    """`to_go` runs of the job are unfinished. `tables` are the sweep's, if they are at hand."""
    job, catalogue = latest_job(sweep), catalogue_of(sweep)
    tables = tables if tables and job is sweep else tables_of(job)
    runs, names, lead = job.runs, physical(job.swept), lead_of(job)
    done = int((runs.status == "done").sum())
    answers = answers_table(runs, job.swept, tables(sections.BUDGET), catalogue)
    findings = _findings(job, tables, lead, answers)[:MOST_FINDINGS] if lead else []
    findings = list(with_heights(findings, runs, once=True))
    scope, warnings = (
        list(_scope(job, lead, findings)) if lead else [],
        list(_warnings(sweep, job, answers, to_go)),
    )
    # A scheme's caveat qualifies every finding, so it stands with them.
    (scope if findings else warnings).extend(catalogue.caveats_on(runs))
    return Opening(
        job=job,
        tables=tables,
        lead=lead,
        counts=f"{done:,} done, {len(runs) - done:,} failed.",
        swept={name: _values(runs[name]) for name in job.swept},
        fixed={name: _values(runs[name]) for name in job.fixed},
        findings=findings,
        scope=" ".join(scope),
        summary=summary_of(job, tables, lead, findings),
        responses=list(with_heights(responses(answers, names, catalogue), runs, once=False)),
        errors=about_errors(answers),
        answers=answers,
        brief=_brief(answers, names),
        warnings=warnings,
        cautions=list(_cautions(job)),
    )
