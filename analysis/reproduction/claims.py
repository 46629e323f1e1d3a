"""The tables of verdicts in docs/reproduction.md.

    python analysis/reproduction/claims.py RESULTS

reads the runs of readings.py. It writes the tables to RESULTS/paper/claims.md, and beside that a
CSV file for each claim, with all that was measured.
"""

import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import verdicts
from paper import show

from primeq_analysis.report.export import save_csv

HEADINGS = {"height_m": "level (m)", "window_s": "window (s)"}


class Claim(NamedTuple):
    """It gets a table for each value of the column `split`, or else one."""

    readings: Callable[[Path], verdicts.Rows]
    rows: list[str]
    columns: list[str]
    split: str = ""


CLAIMS = [
    Claim(verdicts.controls, ["ground", "height_m"], ["noise"]),
    Claim(verdicts.non_gaussianity, ["window", "height_m"], ["norm", "noise"], "ground"),
    Claim(verdicts.spectral_peaks, ["window", "height_m"], ["norm", "noise"], "field"),
    Claim(verdicts.regularity, ["window", "height_m"], ["field", "noise"]),
    Claim(verdicts.growth, ["field", "height_m"], ["noise"]),
    Claim(verdicts.recurrence, ["window_s", "height_m"], ["field", "noise"]),
]


def markdown(table: pd.DataFrame, claim: Claim) -> Iterator[str]:
    def line(cells: list[object]) -> str:
        return "| " + " | ".join(map(str, cells)) + " |"

    def in_order(names: list[str]) -> list[tuple[object, ...]]:
        keys = pd.MultiIndex.from_product([table[name].unique() for name in names])
        present = set(table[names].itertuples(index=False, name=None))
        return [key for key in keys if key in present]

    rows, columns = in_order(claim.rows), in_order(claim.columns)
    keys = table[[*claim.rows, *claim.columns]].itertuples(index=False, name=None)
    cells = dict(zip(keys, table.cell, strict=True))
    headings = [HEADINGS.get(name, name) for name in claim.rows]
    yield line([*headings, *(", ".join(map(str, column)) for column in columns)])
    yield line(["---"] * (len(headings) + len(columns)))
    for row in rows:
        yield line([*row, *(cells[*row, *column] for column in columns)])


def main(results: Path) -> None:
    (out := results / "paper").mkdir(exist_ok=True)
    page = []
    for claim in CLAIMS:
        name, table = claim.readings.__name__, pd.DataFrame(claim.readings(results))
        save_csv(table.drop(columns="cell"), out / f"{name}.csv")
        if "verdict" in table:
            show(f"Verdicts on {name}", table.verdict.value_counts().reset_index())
        for part, rows in table.groupby(claim.split, sort=False) if claim.split else [("", table)]:
            page += [f"## {name} {part}".strip(), "", *markdown(rows, claim), ""]
    (out / "claims.md").write_text("\n".join(page), encoding="utf-8")
    print(f"\nthe verdicts are in {out / 'claims.md'}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
