"""How far each set-up of the latest job is from its target, as the launch recorded it."""

from typing import Any

import pandas as pd

from primeq_analysis.reader import SweepFiles, read_json
from primeq_analysis.tables import standing
from primeq_analysis.tables.groups import GRID, REFINEMENT, STEPS

_RECORDED = ["quantity", "value", "margin", "wanted", "outcome", "seeds", "seeds_needed", "note"]
IN_THE_QUANTITYS_UNIT = ["value", "margin", "wanted"]


def _target(plan: Any) -> dict[str, Any]:
    return dict(plan.get("target", {}))


def targets_table(files: SweepFiles, runs: pd.DataFrame, swept: list[str]) -> pd.DataFrame:
    """A row for each set-up that has been assessed. It is empty for a job without a target."""
    target = read_json(files.folder / "plan.json", _target, "primeq run") or {}
    set_ups = target.get("set_ups", [])
    left_out = ["seed", *((*GRID, REFINEMENT, *STEPS) if target.get("multilevel") else ())]
    names = [name for name in swept if name not in left_out]
    table = pd.DataFrame(set_ups, columns=["run_id", *_RECORDED])
    table = table.astype(dict.fromkeys([*IN_THE_QUANTITYS_UNIT, "seeds_needed"], float))
    table = runs[["run_id", *names, "cautions"]].merge(table, on="run_id")
    table["seeds"] = [" / ".join(map(str, seeds)) for seeds in table.seeds]
    table["cautions"] = [standing.causes_text([text]) for text in table.cautions]
    return table[[*names, *_RECORDED, "cautions"]]
