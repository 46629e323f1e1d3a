"""What results.h5 needs to know of each run file, whichever version of primeq-hpc wrote it."""

import json
import math
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from primeq_hpc.formats import hdf
from primeq_hpc.formats.catalogue import catalogue_in
from primeq_hpc.formats.cautions import Caution
from primeq_hpc.formats.run_file import cautions_in, open_run, samples_in, summary_in, table_row
from primeq_hpc.formats.state_archive import GROUP
from primeq_hpc.model.catalogue import Catalogue, catalogue_of
from primeq_hpc.model.commit import UNKNOWN
from primeq_hpc.output.variables import VARIABLES

_OF_DIMENSION_SCALES = ("CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST")
_DECLARED = {
    name: variable.attributes | {"dimensions": " ".join(variable.dimensions)}
    for name, variable in VARIABLES.items()
}


class Entry(NamedTuple):
    """One run."""

    path: Path
    row: dict[str, Any]
    cautions: tuple[Caution, ...]
    samples: int
    catalogue: str
    provenance: str  # as JSON
    # If they are wanted, the name, the shape and the attributes of each variable to copy.
    fields: list[tuple[str, tuple[int, ...], dict[str, str]]]


def _described(name: str, dataset: Any) -> dict[str, str]:
    """A variable's attributes and dimensions: today's, or else those in its file."""
    if name in _DECLARED:
        return _DECLARED[name]
    keys = [key for key in dataset.attrs if key not in _OF_DIMENSION_SCALES]
    dimensions = [
        Path(scales[0].name).name if len(scales) else f"axis_{length}"
        for scales, length in zip(dataset.dims, dataset.shape, strict=True)
    ]
    attributes = {key: hdf.text_attribute(dataset, key) for key in keys}
    return attributes | {"dimensions": " ".join(dimensions)}


def read_entry(path: Path, with_fields: bool) -> Entry:
    """Raises DamagedFileError."""
    with open_run(path) as file:
        summary = summary_in(file, path)
        row = table_row(summary) | {"chosen": " ".join(summary["chosen"])}
        fields = {name: file[name] for name in file if name != GROUP} if with_fields else {}
        hdf.check_claim(8 * sum(math.prod(each.shape) for each in fields.values()), path)
        return Entry(
            path=path,
            row=row,
            cautions=tuple(Caution(*map(sys.intern, each)) for each in cautions_in(summary)),
            samples=samples_in(file, path),
            catalogue=sys.intern(catalogue_in(file, path)),  # held once for all its runs
            provenance=sys.intern(json.dumps(summary["provenance"])),
            fields=[(name, each.shape, _described(name, each)) for name, each in fields.items()],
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
    declared = [VARIABLES[name] for name in series if name in VARIABLES]
    today = catalogue_of([*columns, "chosen", "cautions", "in_job", "uses_seed"], declared)
    return Catalogue(
        columns=columns | today["columns"],
        series=series | today["series"],
        caveats=today["caveats"],
    )
