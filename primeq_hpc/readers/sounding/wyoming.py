"""The University of Wyoming's text list, also as a saved page."""

import html
import re
from dataclasses import replace

from primeq_hpc.readers.delimited import read_delimited
from primeq_hpc.readers.headings import SOUNDING
from primeq_hpc.readers.latitude import stated_latitude
from primeq_hpc.readers.table import Table, first_of

_HEADER = re.compile(r"\s*PRES\s+HGHT\s+TEMP\s", re.IGNORECASE)
_END = re.compile(r"Station (information|identifier|number)|Observations at", re.IGNORECASE)
_HEADER_WITHIN = 2000  # lines


def _without_markup(line: str) -> str:
    if "<" not in line and "&" not in line:
        return line
    return html.unescape(re.sub(r"<[^<>]*>", "", line)).replace("\xa0", " ")


def read(lines: list[str], source: str) -> Table | None:
    """The first sounding."""
    if not any(_HEADER.match(_without_markup(line)) for line in lines[:_HEADER_WITHIN]):
        return None
    text = list(map(_without_markup, lines))
    start, *others = (index for index, line in enumerate(text) if _HEADER.match(line))
    last = min([*others, len(text)])
    ends = (i for i in range(start, last) if "ation" in text[i].lower() and _END.search(text[i]))
    table = read_delimited([""] * start + text[start : next(ends, last)], source, SOUNDING)
    notes = first_of(1 + len(others), "sounding")
    latitude = stated_latitude("\n".join(text[start:last]))
    return table and replace(table, format="Wyoming text list", latitude=latitude).noting(*notes)
