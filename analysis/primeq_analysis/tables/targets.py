"""How far each set-up of the latest job is from its target, as the launch recorded it."""

import pandas as pd

from primeq_analysis.reader import SweepFiles, read_json
from primeq_analysis.tables import standing
from primeq_analysis.tables.groups import GRID, REFINEMENT, STEPS

_RECORDED = ["quantity", "value", "margin", "wanted", "outcome", "seeds", "seeds_needed", "note"]


def targets_table(files: SweepFiles, runs: pd.DataFrame, swept: list[str]) -> pd.DataFrame:
    """A row for each set-up that has been assessed. It is empty for a job without a target."""
    path = files.folder / "plan.json"
    target = read_json(path, lambda plan: dict(plan.get("target", {})), "primeq run") or {}
    left_out = ["seed", *((*GRID, REFINEMENT, *STEPS) if target.get("multilevel") else ())]
    names = [name for name in swept if name not in left_out]
    table = pd.DataFrame(target.get("set_ups", []), columns=["run_id", *_RECORDED])
    table = table.astype(dict.fromkeys(["value", "margin", "wanted", "seeds_needed"], float))
    table = runs[["run_id", *names, "cautions"]].merge(table, on="run_id")
    table["seeds"] = [" / ".join(map(str, seeds)) for seeds in table.seeds]
    table["cautions"] = [standing.causes_text([text]) for text in table.cautions]
    return table[[*names, *_RECORDED, "cautions"]]
