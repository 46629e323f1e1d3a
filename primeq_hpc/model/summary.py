"""What is known about a run apart from its arrays: parameters, outcome and provenance."""

import platform
from collections.abc import Iterable
from datetime import UTC, datetime
from functools import cache
from typing import Any

import numba
import numpy as np

import primeq_hpc
from primeq_hpc.config.branching import revision_of
from primeq_hpc.config.parameters import Parameters
from primeq_hpc.formats import FORMAT_VERSION
from primeq_hpc.formats.cautions import Caution
from primeq_hpc.formats.run_file import Summary, table_row
from primeq_hpc.output.schedule import intervals_used
from primeq_hpc.simd.cache import cpu_name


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
