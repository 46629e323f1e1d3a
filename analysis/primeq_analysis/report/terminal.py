"""The findings and the tables as text of at most 80 columns."""

import textwrap
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from primeq_analysis.report.export import number_text, save_csv, text_rows
from primeq_analysis.report.opening import FINDINGS_FILE, Opening
from primeq_analysis.report.sections import BUDGET, SECTIONS, TARGETS
from primeq_analysis.sweep import Sweep, catalogue_of, folder_of, with_verified
from primeq_analysis.tables.answers import label_and_unit
from primeq_analysis.tables.budget import SOURCES
from primeq_analysis.tables.groups import describe
from primeq_hpc.formats.overwriting import outputs_of
from primeq_hpc.wording import runs_by_id

WIDTH = 80
TWO_SCREENS = 48  # lines
ROWS_SHOWN = 40
_WIDEST_CELL = 30


def _printable(text: str) -> str:
    """Users' text must not steer the terminal."""
    return "".join(each if each.isprintable() else "?" for each in text)


def _wrapped(text: str, first: str = "") -> str:
    wrapper = textwrap.TextWrapper(WIDTH, first, " " * len(first), break_on_hyphens=False)
    return wrapper.fill(_printable(text))


def _lines(columns: Sequence[list[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in columns]
    for row in zip(*columns, strict=True):
        yield "  ".join(map(str.ljust, row, widths)).rstrip()


def _in_parts(columns: list[list[str]]) -> Iterator[str]:
    """A table that is too wide is cut into parts, whose rows are numbered alike."""
    if max(map(len, lines := list(_lines(columns)))) <= WIDTH:
        yield from lines
        return
    numbers = ["row", *map(str, range(1, len(columns[0])))]
    part = [numbers]
    for column in columns:
        if max(map(len, _lines([*part, column]))) > WIDTH:
            yield from (*_lines(part), "")
            part = [numbers]
        part.append(column)
    yield from _lines(part)


def _table(table: pd.DataFrame, file: str, most: int = ROWS_SHOWN) -> Iterator[str]:
    """Long text becomes a footnote."""
    footnotes: dict[str, str] = {}

    def short(cell: str) -> str:
        if len(cell) <= _WIDEST_CELL:
            return _printable(cell)
        return footnotes.setdefault(cell, f"[{len(footnotes) + 1}]")

    headings, *rows = text_rows(table.head(most))
    cells = [list(map(short, row)) for row in rows]
    yield from _in_parts([list(column) for column in zip(headings, *cells, strict=True)])
    yield from (_wrapped(text, f"{mark} ") for text, mark in footnotes.items())
    if len(table) > most:
        yield f"... and {len(table) - most:,} more in {file}"


def _parameters(heading: str, values: dict[str, str]) -> Iterator[str]:
    if values:
        yield _wrapped("; ".join(f"{name} {text}" for name, text in values.items()), heading)


def _findings(opening: Opening) -> Iterator[str]:
    if not opening.findings:
        return
    yield "\nFindings"
    shared = opening.shared_cautions
    for finding in opening.findings:
        own = [cause for cause in finding.cautions if cause not in shared]
        text = f"{finding.topic}. " * bool(finding.topic) + finding.text
        yield _wrapped(text + f" Cautions: {', '.join(own)}." * bool(own), "- ")
    if said := opening.scope + f" Cautions among their runs: {', '.join(shared)}." * bool(shared):
        yield _wrapped(said.strip())


def _cautions(opening: Opening, *, in_full: bool = True) -> Iterator[str]:
    said = [f"{heading}: {detail}" if in_full else heading for heading, detail in opening.cautions]
    if said := said + opening.warnings:
        title = "Cautions" if opening.cautions else "Notes"
        yield from (f"\n{title}", *(_wrapped(text, "- ") for text in said))


def _main_table(opening: Opening) -> tuple[str, pd.DataFrame, str]:
    """The title, the rows and the file of the one table that says most."""
    if len(targets := opening.tables(TARGETS)):
        shown = targets.drop(columns=["quantity", "seeds_needed", "note", "cautions"])
        return TARGETS.title, shown, TARGETS.file
    if len(opening.summary):
        return _wrapped(opening.summary_title), opening.summary, "the CSV files"
    table = opening.brief if len(opening.brief) > 1 else opening.brief[:0]
    table = table.drop(columns=["error_from", "cautions"], errors="ignore")
    labels = {}
    for name in opening.answers.quantity.unique():
        label, unit = label_and_unit(name, catalogue_of(opening.job))
        labels[name] = f"{label} ({unit})" if unit else label
    return "Each set-up", table.rename(columns=labels), FINDINGS_FILE


def _length(parts: list[str]) -> int:
    return sum(part.count("\n") + 1 for part in parts)


def _summary(opening: Opening, room: int) -> list[str]:
    """As much as fits in that many lines: the findings, the cautions, and then one table."""
    head = [opening.counts, *_parameters("Swept: ", opening.swept), *_findings(opening)]
    for in_full in (True, False):
        tail = list(_cautions(opening, in_full=in_full))
        if _length(head + tail) <= room:
            break
    while _length(head + tail) > room and len(tail) > 2:
        tail[-2:] = ["- and more, which --full prints"]
    title, table, file = _main_table(opening)
    for rows in range(min(len(table), room), 1 if len(table) > 1 else 0, -1):
        body = [f"\n{title}", *_table(table, file, rows)]
        if _length(head + body + tail) <= room:
            return head + body + tail
    return head + tail


def _in_full(sweep: Sweep, opening: Opening) -> Iterator[str]:
    yield opening.counts
    yield from _parameters("Swept: ", opening.swept)
    yield from _parameters("Fixed: ", opening.fixed)
    yield from _findings(opening)
    if opening.responses or len(opening.brief):
        yield "\nDrag, wind and rain"
        yield from (_wrapped(finding.text, "- ") for finding in opening.responses)
        yield from (_wrapped(opening.errors), *_table(opening.brief, FINDINGS_FILE))
    yield from _cautions(opening)
    for section in (each for each in SECTIONS if each.in_terminal):
        if len(brief := section.brief(sweep, table := opening.all_tables(section))):
            yield f"\n{section.title}"
            yield from _budget(sweep, table) if section is BUDGET else _table(brief, section.file)


def _budget(sweep: Sweep, table: pd.DataFrame) -> Iterator[str]:
    catalogue, runs = catalogue_of(sweep), sweep.runs.set_index("run_id")
    table = BUDGET.select(sweep, table)
    for number, (run_id, rows) in enumerate(table.groupby("run_id", sort=False)):
        values = describe({name: runs[name][str(run_id)] for name in sweep.swept})
        yield "\n" * bool(number) + _wrapped(f"run {run_id}" + (f" ({values})" if values else ""))
        columns = [["", "value", *SOURCES, "total", "largest"]]
        for _, row in rows.iterrows():
            value = f"{number_text(row.value)} {catalogue.units.get(row.quantity, '')}"
            changes = [*(row[source] for source in SOURCES), row.total, row.largest or "-"]
            columns.append([catalogue.label(row.quantity), value, *changes])
        yield from _in_parts(columns)
        yield from (_wrapped(note, "note: ") for note in rows.note.unique() if note)
        if cautions := rows.cautions.iloc[0]:
            yield _wrapped(cautions, "cautions: ")


def budget_text(sweep: Sweep, run_ids: list[str]) -> str:
    """The error budget of some runs."""
    table = (sweep := with_verified(sweep, run_ids)).error_budget()
    table = table[table.run_id.isin(run_ids)]
    lines = [f"\n{BUDGET.title}", _wrapped(BUDGET.introduction), "", *_budget(sweep, table)]
    if lacking := [run_id for run_id in run_ids if run_id not in set(table.run_id)]:
        reason = f"There is no budget for {runs_by_id(lacking)}: the run itself failed."
        lines.append(_wrapped(reason))
    return "\n".join(lines)


def findings_text(sweep: Sweep, to_go: int = 0) -> str:
    """The findings and the cautions, in two screens."""
    return "\n".join(_summary(Opening(sweep, to_go), TWO_SCREENS))


def _save(sweep: Sweep, opening: Opening, folder: Path) -> str:
    """Returns where the tables are; or warns that they cannot be written."""
    whole = {section: opening.all_tables(section) for section in SECTIONS if section.in_terminal}
    try:
        with outputs_of(folder) as drafts:
            save_csv(opening.answers, drafts / FINDINGS_FILE)
            for section, table in whole.items():
                section.save(table, drafts)
    except OSError as error:
        problem = f"the tables cannot be saved in {folder}: {error.strerror}"
        warnings.warn(f"{problem}; --out names another folder", stacklevel=3)
        return ""
    where = "the sweep's folder" if folder.samefile(folder_of(sweep)) else folder
    return f"The whole tables are saved as CSV in {where}."


def analysis_text(sweep: Sweep, folder: Path, to_go: int = 0, *, full: bool = False) -> str:
    """Save the tables in `folder`, and return two screens to print; or in `full`, every table."""
    saved = _save(sweep, opening := Opening(sweep, to_go), folder)
    if full:
        return "\n".join([*_in_full(sweep, opening), "", _wrapped(saved)])
    foot = ["", _wrapped(f"{saved} --full prints more.".lstrip())]
    return "\n".join(_summary(opening, TWO_SCREENS - _length(foot)) + foot)
