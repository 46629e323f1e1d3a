"""A column of ERA5 as a table, which xarray's `to_dataframe()` leaves without its units."""

import re
from dataclasses import replace

from primeq_hpc.readers.quantities import ECMWF_HUMIDITY
from primeq_hpc.readers.table import Table

_LEVELS = {"pressure_level": "hPa", "level": "hPa", "isobaricInhPa": "hPa"}
_UNITS = _LEVELS | {
    "z": "m2 s-2",
    "t": "K",
    "q": "kg/kg",
    "r": "%",
    "u": "m/s",
    "v": "m/s",
    "w": "Pa/s",
    "sp": "Pa",
}
_COORDINATES = {"valid_time", "expver", "number", "latitude", "pressure_level", "isobaricInhPa"}


def _is_ecmwfs(names: set[str]) -> bool:
    return bool("t" in names and names & set(_LEVELS) and names & _COORDINATES)


def recognised(table: Table) -> Table:
    """With ECMWF's meanings and any units that it lacks, if it has ECMWF's short names."""
    if not _is_ecmwfs({re.split(r"[ (\[]", heading)[0] for heading in table.headings}):
        return table
    if _is_ecmwfs(set(table.headings)):
        headings = [f"{n} ({_UNITS[n]})" if n in _UNITS else n for n in table.headings]
        note = "its headings have no units, and are taken for ERA5's, with winds in m/s"
        table = replace(table, format="ERA5 column", headings=headings).noting(note)
    if table.is_on_isobars:  # a Dataset, whose attributes have said whose `r` it is
        return table
    headings = [re.sub(r"^r(?=\W*%)", ECMWF_HUMIDITY, heading) for heading in table.headings]
    return replace(table, headings=headings, is_on_isobars=True)
