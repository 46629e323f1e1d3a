"""The Storm Prediction Center's text, which SHARPpy reads too."""

from primeq_hpc.readers.delimited import SPACE, content_of, split
from primeq_hpc.readers.table import Table, first_of

_HEADINGS = ("pressure (hPa)", "height (m)", "temperature (C)", "dew point (C)")
_HEADINGS_OF_WIND = ("wind direction (deg)", "wind speed (knot)")


def _marks(lines: list[str], word: str) -> list[int]:
    return [i for i, line in enumerate(lines) if "%" in line and word in line.upper()[:20]]


def read(lines: list[str], source: str) -> Table | None:
    """The rows between the first %RAW% and its %END%."""
    if not (starts := _marks(lines, "%RAW%")):
        return None
    ends = [index for index in _marks(lines, "%END%") if index > starts[0]]
    rows = [
        (number, split(line, "," if "," in line else SPACE)[:6])  # SHARPpy may add ω
        for number, line in content_of(lines[: min([*ends, len(lines)])], starts[0] + 1)
    ]
    table = Table.of_rows(source, "SPC text", _HEADINGS + _HEADINGS_OF_WIND, rows)
    unfinished = [] if ends else ["it has no %END%, and may be cut short"]
    return table.noting(*first_of(len(starts), "sounding"), *unfinished)
