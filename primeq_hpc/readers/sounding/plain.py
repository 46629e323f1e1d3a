"""Any table with a header: a ground station's export, a portal's CSV, or one made by hand."""

from collections.abc import Collection

from primeq_hpc.readers.delimited import read_delimited
from primeq_hpc.readers.headings import SOUNDING
from primeq_hpc.readers.table import Table

NEEDED = ("pressure", "temperature", "potential temperature")


def suffices(labels: Collection[str]) -> bool:
    """Whether these quantities make a sounding."""
    return "pressure" in labels and ("temperature" in labels or "potential temperature" in labels)


def read(lines: list[str], source: str) -> Table | None:
    """None if no header names a pressure and a temperature."""
    return read_delimited(lines, source, SOUNDING, suffices)
