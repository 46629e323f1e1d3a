"""What is known about a run apart from its arrays: parameters, outcome and provenance."""

import platform
from collections.abc import Iterable
from datetime import UTC, datetime
from functools import cache
from typing import Any, TypedDict

import numba
import numpy as np

import primeq_hpc
from primeq_hpc.config.branching import revision_of
from primeq_hpc.config.parameters import Parameters
from primeq_hpc.formats.cautions import Caution, as_text
from primeq_hpc.output.schedule import intervals_used
from primeq_hpc.simd.cache import cpu_name

FORMAT_VERSION = 4


class Summary(TypedDict):
    """Stored as JSON in each run file; docs/files.md describes it."""

    run_id: str
    status: str
    message: str
    cautions: list[dict[str, str]]
    revision: int
    created: str
    parameters: dict[str, Any]
    chosen: list[str]
    results: dict[str, float]
    provenance: dict[str, str]


@cache
def _provenance() -> dict[str, str]:
    return {
        "primeq_version": primeq_hpc.__version__,
        "python_version": platform.python_version(),
        "numpy_version": np.__version__,
        "numba_version": numba.__version__,
        "cpu": cpu_name(),
    }


def summarise(
    parameters: Parameters,
    results: dict[str, float],
    cautions: Iterable[Caution],
    *,
    failure: str = "",
    mpi: str = "none",
    commit: str,
) -> Summary:
    """The summary of a run that has just ended."""
    return Summary(
        run_id=parameters.run_id(),
        status="failed" if failure else "done",
        message=failure,
        cautions=[caution._asdict() for caution in cautions],
        revision=revision_of(parameters),
        created=datetime.now(UTC).isoformat(timespec="seconds"),
        parameters=parameters.plain() | intervals_used(parameters),
        chosen=list(parameters.chosen()),
        results=results,
        provenance=_provenance() | {"mpi": mpi, "primeq_commit": commit},
    )


def cautions_in(summary: Summary) -> list[Caution]:
    """Those that a run keeps."""
    return [Caution(**each) for each in summary["cautions"]]


def table_row(summary: Summary) -> dict[str, Any]:
    """The run's row in the run table."""
    return {
        "run_id": summary["run_id"],
        "status": summary["status"],
        "message": summary["message"],
        **summary["parameters"],
        **summary["results"],
        "revision": summary["revision"],
        "cautions": as_text(cautions_in(summary)),
    }


def attributes(summary: Summary) -> dict[str, Any]:
    """The run's global attributes. netCDF has no null and no booleans."""
    row = table_row(summary)
    return {
        "Conventions": "CF-1.12",  # the version that has `leap_seconds`
        "title": f"Run {summary['run_id']} of the 2-D inviscid primitive equations",
        "source": f"primeq-hpc {summary['provenance']['primeq_version']}",
        "history": f"{summary['created']} computed",
        "format_version": FORMAT_VERSION,
        **{k: int(v) if isinstance(v, bool) else v for k, v in row.items() if v not in (None, "")},
        **summary["provenance"],
    }
