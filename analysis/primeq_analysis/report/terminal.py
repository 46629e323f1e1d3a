"""The findings and the tables as text of at most 80 columns."""

import textwrap
import warnings
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import pandas as pd

from primeq_analysis.report.export import number_text, percent_text, save_csv, text_rows
from primeq_analysis.report.opening import FINDINGS_FILE, Opening, named, opening_of
from primeq_analysis.report.sections import BUDGET, LEFT_OUT, SECTIONS
from primeq_analysis.sweep import Sweep, catalogue_of, folder_of, with_verified
from primeq_analysis.tables.budget import SOURCES
from primeq_analysis.tables.groups import describe

WIDTH = 80
ROWS_SHOWN = 40
_WIDEST_CELL = 22


def _printable(text: str) -> str:
    """Users' text must not steer the terminal."""
    return "".join(each if each.isprintable() else "?" for each in text)


def _wrapped(text: str, first: str = "") -> str:
    indent = " " * len(first)
    return textwrap.fill(
        _printable(text),
        WIDTH,
        initial_indent=first,
        subsequent_indent=indent,
        break_on_hyphens=False,
    )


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


def _table(table: pd.DataFrame, file: str) -> Iterator[str]:
    """Long text becomes a footnote."""
    footnotes: dict[str, str] = {}

    def short(cell: str) -> str:
        if len(cell) <= _WIDEST_CELL:
            return _printable(cell)
        return footnotes.setdefault(cell, f"[{len(footnotes) + 1}]")

    rows = [list(map(short, row)) for row in text_rows(table.head(ROWS_SHOWN))]
    yield from _in_parts([list(column) for column in zip(table.columns, *rows, strict=True)])
    yield from (_wrapped(text, f"{mark} ") for text, mark in footnotes.items())
    if len(table) > ROWS_SHOWN:
        yield f"... and {len(table) - ROWS_SHOWN:,} more in {file}"


def _opening(opening: Opening) -> Iterator[str]:
    yield opening.counts
    for heading, values in (("Swept: ", opening.swept), ("Fixed: ", opening.fixed)):
        if values:
            yield _wrapped("; ".join(f"{name} {text}" for name, text in values.items()), heading)
    if opening.findings:
        yield "\nFindings"
        for text, cautions in opening.findings:
            yield _wrapped(text + (f" Cautions: {', '.join(cautions)}." if cautions else ""), "- ")
        yield _wrapped(opening.errors)
    if len(opening.brief) > 1:
        yield from ("", *_table(opening.brief, FINDINGS_FILE))
    if said := [*opening.cautions, *opening.warnings]:
        yield from ("\nCautions", *(_wrapped(text, "- ") for text in said))


def _budget(sweep: Sweep, table: pd.DataFrame) -> Iterator[str]:
    catalogue = catalogue_of(sweep)
    runs = sweep.runs.set_index("run_id")
    for number, (run_id, rows) in enumerate(table.groupby("run_id", sort=False)):
        values = describe({name: runs[name][str(run_id)] for name in sweep.swept})
        yield "\n" * bool(number) + _wrapped(f"run {run_id}" + (f" ({values})" if values else ""))
        columns = [["", "value", *SOURCES, "total", "largest"]]
        for _, row in rows.iterrows():
            value = f"{number_text(row.value)} {catalogue.units.get(row.quantity, '')}"
            changes = [percent_text(row[source], "+") for source in SOURCES]
            ends = [percent_text(row.total), row.largest or "-"]
            columns.append([catalogue.label(row.quantity), value, *changes, *ends])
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
        lines.append(_wrapped(f"There is no budget for {named(lacking)}: the run itself failed."))
    return "\n".join(lines)


def _left_out(table: pd.DataFrame) -> Iterator[str]:
    for reason, runs in table.groupby(table.reason.str.split(":").str[0]):
        yield _wrapped(f"{reason}: {named(list(runs.run_id.unique()))}", "- ")


def findings_text(sweep: Sweep, to_go: int = 0) -> str:
    """The findings and the cautions alone."""
    return "\n".join(_opening(opening_of(sweep, to_go)))


def analysis_text(sweep: Sweep, folder: Path, to_go: int = 0) -> str:
    """Save the tables in `folder`, or warn that it cannot be written; and return what to print."""
    opening = opening_of(sweep, to_go)
    lines = list(_opening(opening))
    saves = {FINDINGS_FILE: partial(save_csv, opening.answers, folder / FINDINGS_FILE)}
    for section in (section for section in SECTIONS if section.in_terminal):
        saves[section.file] = partial(section.save, table := section.table(sweep), folder)
        if (brief := section.brief(sweep, table)).empty:
            continue
        lines.append(f"\n{section.title}")
        if section is BUDGET:
            lines += _budget(sweep, table)
        else:
            lines += _left_out(brief) if section is LEFT_OUT else _table(brief, section.file)
    try:
        for save in saves.values():
            save()
    except OSError as error:
        problem = f"the tables cannot be saved in {folder}: {error.strerror}"
        warnings.warn(f"{problem}; --out names another folder", stacklevel=2)
        return "\n".join(lines)
    where = "the sweep's folder" if folder.samefile(folder_of(sweep)) else folder
    return "\n".join([*lines, "", _wrapped(f"Saved in {where}: {', '.join(saves)}")])
