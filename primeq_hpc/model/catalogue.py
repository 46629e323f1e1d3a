"""What a file says of its own columns and series, so that the analysis need not guess."""

import json
from collections.abc import Iterable
from functools import cache
from typing import Any, TypedDict

from primeq_hpc.config.parameters import DECLARED, FILES, declared_with, digest_column
from primeq_hpc.declarations import Multiple, Variable
from primeq_hpc.output.kind import RunKind
from primeq_hpc.output.scalars import SCALARS, scalars_of
from primeq_hpc.physics.inputfile import PluginFiles
from primeq_hpc.readers import PLUGINS
from primeq_hpc.schemes import SCHEMES

_OF_THE_RUN = {
    "run_id": "hash of what the run computes",
    "status": "done or failed",
    "message": "why the run failed",
    "cautions": "each reason to distrust the run; empty for a sound one",
    "in_job": "whether the folder's latest job holds the run",
    "revision": "revision of the scheme's numerics",
    "chosen": "the parameters that are not at their defaults",
    **{digest_column(name): f"hash of the numbers in {name}" for name in FILES},
    digest_column(PLUGINS): "hash of the code in plugins, and of the files that it reads",
    "start_from_set_up": "hash of the parameters of start_from, less its seed",
    "uses_seed": "whether the run depends on its seed",
    "plugin_noise": "whether a plugin makes the run depend on its seed",
}


class Catalogue(TypedDict):
    """Stored as JSON in each run file and in results.h5; docs/files.md describes it."""

    columns: dict[str, dict[str, Any]]
    series: dict[str, dict[str, str]]
    caveats: list[dict[str, Any]]


@cache
def _columns(plugins: PluginFiles | None, kind: RunKind | None) -> dict[str, dict[str, Any]]:
    columns: dict[str, dict[str, Any]] = {
        name: {"units": "", "long_name": meaning} for name, meaning in _OF_THE_RUN.items()
    }
    for name, field in declared_with(plugins).items():
        columns[name] = {"units": field.json_schema_extra["units"], "long_name": field.description}
        if not isinstance(field.default, Multiple):
            # A run without the plugin has no value of its parameter.
            columns[name]["default"] = field.default if name in DECLARED else None
    for name, scalar in (scalars_of(kind) if kind else SCALARS).items():
        if name in columns:
            raise TypeError(f"the scalar {name!r} has the name of another column")
        columns[name] = {"units": scalar.units, "long_name": scalar.long_name}
        columns[name] |= {"uses": scalar.uses, "is_error": scalar.is_error}
        if scalar.label:
            columns[name]["label"] = scalar.label
    return columns


def catalogue_of(
    columns: Iterable[str],
    variables: Iterable[Variable],
    plugins: PluginFiles | None = None,
    kind: RunKind | None = None,
) -> Catalogue:
    """The declarations of these columns, and of the scalar series among these variables.

    The plugins and the kind of one run tell what its plugins add to the model's own columns.
    """
    known = _columns(plugins, kind)
    return Catalogue(
        columns={name: known[name] for name in columns if name in known},
        series={
            each.name: each.attributes for each in variables if each.dimensions == ("series_time",)
        },
        caveats=[caveat._asdict() for scheme in SCHEMES.values() for caveat in scheme.caveats],
    )


@cache
def catalogue_text(
    columns: tuple[str, ...],
    variables: tuple[Variable, ...],
    plugins: PluginFiles | None = None,
    kind: RunKind | None = None,
) -> str:
    """The same as JSON. A sweep's runs have few different ones."""
    return json.dumps(catalogue_of(columns, variables, plugins, kind))
