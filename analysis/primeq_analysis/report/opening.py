"""What the page and the terminal both open on: the sweep, its findings and its cautions."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd

from primeq_analysis.report.export import cell_text
from primeq_analysis.report.findings import Finding, about_errors, responses, with_error
from primeq_analysis.sweep import Sweep, catalogue_of, files_of, latest_job
from primeq_analysis.tables.answers import answers_table
from primeq_analysis.tables.ensembles import lacking_series
from primeq_analysis.tables.groups import describe, grouped_rows, physical
from primeq_analysis.tables.standing import causes_in, causes_text, shared_causes
from primeq_analysis.tables.unsteadiness import courses_of

FINDINGS_FILE = "findings.csv"
_VALUES_SHOWN, _RUNS_NAMED = 8, 3


def counted(count: int, noun: str) -> str:
    """`1 run`, `2 runs`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def named(run_ids: list[str]) -> str:
    """The count of some runs, and the first few ids."""
    ids = " ".join(run_ids[:_RUNS_NAMED]) + (" ..." if len(run_ids) > _RUNS_NAMED else "")
    return f"{counted(len(run_ids), 'run')} ({ids})"


class Opening(NamedTuple):
    """All of it is about the folder's latest job."""

    job: Sweep
    counts: str
    swept: dict[str, str]  # the values of each parameter
    fixed: dict[str, str]
    findings: list[Finding]
    errors: str  # what the errors hold
    answers: pd.DataFrame
    brief: pd.DataFrame  # the same with a row for each set-up, to read
    warnings: list[str]  # about the sweep as a whole
    cautions: list[str]  # a sentence for each cause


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


def _warnings(sweep: Sweep, job: Sweep, to_go: int) -> Iterator[str]:
    if to_go:
        yield f"The sweep is unfinished, with {to_go:,} to go."
    if earlier := list(sweep.runs.run_id[~sweep.runs.in_job]):
        use = "They are left out of the findings, and the" if job is not sweep else "The"
        yield (
            f"The folder holds {named(earlier)} of an earlier job. {use} rows of other tables "
            "that use them have in_job False."
        )
    if lacking := lacking_series(files_of(job), job.runs):
        yield lacking
    if job.runs.t_end_s.nunique() > 1 and job.runs.get("rain_total_kg_per_m", pd.Series()).any():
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
    if "steady" in job.runs and (swinging := list(job.runs.run_id[job.runs.steady == 0])):
        yield (
            f"Drag or rain is not steady to within 5% in {named(swinging)}, so that the means "
            "depend on the duration."
        )


def _of_snow(runs: pd.DataFrame, names: list[str]) -> Iterator[Finding]:
    """Why some runs have no snow line."""
    table = runs.reindex(columns=["snow_share", "snow_line_m"])
    lacking = runs[
        table.snow_line_m.isna() & table.snow_share.notna() & (runs.get("nh_over_u") != 0)
    ]
    is_snow = table.snow_share[lacking.index] >= 0.5
    for rows, phase, line in (
        (lacking[~is_snow], "rain", "above the summit"),
        (lacking[is_snow], "snow", "at or below the foot"),
    ):
        if len(rows):
            set_ups = [describe(key) for key, _ in grouped_rows(rows, names)]
            where = (
                f"With {'; '.join(set_ups)}" if any(set_ups) else f"In {counted(len(rows), 'run')}"
            )
            where = where if len(set_ups) <= _RUNS_NAMED else f"In {named(list(rows.run_id))}"
            text = (
                f"{where}, {phase} prevails on the whole windward slope: the snow line is {line}."
            )
            yield Finding(text, causes_in(rows.cautions))


def _cautions(runs: pd.DataFrame) -> Iterator[str]:
    for cause, run_ids, detail, is_same_in_all in shared_causes(runs):
        which = "" if is_same_in_all else "in the first, "
        yield f"{cause} in {named(run_ids)}: {which}{detail}."


def opening_of(sweep: Sweep, to_go: int = 0) -> Opening:
    """`to_go` runs of the job are unfinished."""
    job, catalogue = latest_job(sweep), catalogue_of(sweep)
    runs, names = job.runs, physical(job.swept)
    done = runs[runs.status == "done"]
    courses = courses_of(files_of(job), runs)
    answers = answers_table(runs, job.swept, job.error_budget(), catalogue, courses)
    findings = [*responses(answers, names, catalogue), *_of_snow(done, names)]
    # A scheme's caveat qualifies every ±, so it stands with them.
    errors, warnings = [about_errors(answers)], list(_warnings(sweep, job, to_go))
    (errors if findings else warnings).extend(catalogue.caveats_on(runs))
    return Opening(
        job=job,
        counts=f"{len(done):,} done, {len(runs) - len(done):,} failed.",
        swept={name: _values(runs[name]) for name in job.swept},
        fixed={name: _values(runs[name]) for name in job.fixed},
        findings=findings,
        errors=" ".join(errors),
        answers=answers,
        brief=_brief(answers, names),
        warnings=warnings,
        cautions=list(_cautions(runs)),
    )
