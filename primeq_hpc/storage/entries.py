"""What results.h5 needs to know of each run file, whichever version of primeq-hpc wrote it."""

import json
import math
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from primeq_hpc.declarations import Variable
from primeq_hpc.formats import hdf
from primeq_hpc.formats.catalogue import catalogue_in
from primeq_hpc.formats.cautions import Caution
from primeq_hpc.formats.run_file import (
    cautions_in,
    open_run,
    samples_in,
    summary_in,
    table_row,
    variables_in,
)
from primeq_hpc.model.catalogue import Catalogue, catalogue_of
from primeq_hpc.model.commit import UNKNOWN
from primeq_hpc.output.variables import VARIABLES

_OF_DIMENSION_SCALES = ("CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST")


class Entry(NamedTuple):
    """One run."""

    path: Path
    row: dict[str, Any]
    cautions: tuple[Caution, ...]
    samples: int
    catalogue: str
    provenance: str  # as JSON
    shapes: dict[str, tuple[int, ...]]  # of the variables to copy, if the fields are wanted
    undeclared: dict[str, dict[str, str]]  # the attributes of any of those that we do not know

    def attributes_of(self, name: str) -> dict[str, str]:
        """Those of a variable to copy, with its dimensions."""
        if name in self.undeclared:
            return self.undeclared[name]
        return VARIABLES[name].attributes | {"dimensions": " ".join(VARIABLES[name].dimensions)}


def _described(dataset: Any) -> dict[str, str]:
    names = [name for name in dataset.attrs if name not in _OF_DIMENSION_SCALES]
    dimensions = [
        Path(scales[0].name).name if len(scales) else f"axis_{length}"
        for scales, length in zip(dataset.dims, dataset.shape, strict=True)
    ]
    attributes = {name: hdf.text_attribute(dataset, name) for name in names}
    return attributes | {"dimensions": " ".join(dimensions)}


def _declared(names: Iterable[str]) -> tuple[Variable, ...]:
    return tuple(VARIABLES[name] for name in names if name in VARIABLES)


def read_entry(path: Path, *, fields: bool) -> Entry:
    """Raises DamagedFileError."""
    with open_run(path) as file:
        summary = summary_in(file, path)
        row = table_row(summary) | {"chosen": " ".join(summary["chosen"])}
        shapes = {name: file[name].shape for name in variables_in(file)} if fields else {}
        hdf.check_claim(8 * sum(map(math.prod, shapes.values())), path)
        return Entry(
            path=path,
            row=row,
            cautions=tuple(Caution(*map(sys.intern, each)) for each in cautions_in(summary)),
            samples=samples_in(file, path),
            catalogue=sys.intern(catalogue_in(file, path)),  # held once for all its runs
            provenance=sys.intern(json.dumps(summary["provenance"])),
            shapes=shapes,
            undeclared={name: _described(file[name]) for name in shapes if name not in VARIABLES},
        )


def provenance_attributes(entries: Iterable[Entry]) -> dict[str, str]:
    """Each different provenance among the runs, and their versions and commits as plain text."""
    found = [json.loads(text) for text in sorted({entry.provenance for entry in entries})]
    return {"provenance": json.dumps(found)} | {
        name: " ".join(sorted({each.get(name, UNKNOWN) for each in found}))
        for name in ("primeq_version", "primeq_commit")
    }


def joined_catalogue(entries: Iterable[Entry]) -> Catalogue:
    """All that the runs hold. Today's declarations win over those in the files."""
    columns: dict[str, Any] = {}
    series: dict[str, Any] = {}
    for text in dict.fromkeys(entry.catalogue for entry in entries):
        stored = json.loads(text)
        columns |= stored["columns"]
        series |= stored["series"]
    today = catalogue_of([*columns, "chosen", "cautions", "in_job", "uses_seed"], _declared(series))
    return Catalogue(
        columns=columns | today["columns"],
        series=series | today["series"],
        caveats=today["caveats"],
    )
