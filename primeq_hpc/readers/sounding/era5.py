"""A column of ERA5 that has lost its units, as xarray's `to_dataframe()` leaves it."""

from dataclasses import replace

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


def recognised(table: Table) -> Table:
    """With ECMWF's units, if it has ECMWF's short names and coordinates."""
    names = set(table.headings)
    if not ("t" in names and names & set(_LEVELS) and names & _COORDINATES):
        return table
    headings = [f"{name} ({_UNITS[name]})" if name in _UNITS else name for name in table.headings]
    note = "its headings have no units, and are taken for ERA5's, with winds in m/s"
    return replace(table, format="ERA5 column", headings=headings).noting(note)
