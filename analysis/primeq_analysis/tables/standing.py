"""How far the runs behind a table's row can be trusted: their cautions, and their job."""

from collections.abc import Iterable
from typing import Any

from primeq_hpc.formats.cautions import BETWEEN

COLUMNS = ["cautions", "in_job"]


def causes_in(cautions: Iterable[Any]) -> list[str]:
    """Each cause once, from values of the column `cautions` of any table."""
    texts = dict.fromkeys(text for text in cautions if isinstance(text, str) and text)
    return list({each.partition(": ")[0]: None for text in texts for each in text.split(BETWEEN)})


def causes_text(cautions: Iterable[Any]) -> str:
    """The same as one value of such a column."""
    return BETWEEN.join(causes_in(cautions))


def standing_of(runs: Iterable[Any]) -> dict[str, Any]:
    """The values of COLUMNS for a row that uses these rows of the run table."""
    rows = list(runs)
    cautions = causes_text(run.cautions for run in rows)
    return {"cautions": cautions, "in_job": all(run.in_job for run in rows)}


def notes_on_earlier_jobs(runs: Iterable[Any]) -> list[str]:
    """One note if some of these rows of the run table are not in the latest job; or else none."""
    earlier = sum(not run.in_job for run in runs)
    return [f"{earlier} from an earlier job"] if earlier else []
