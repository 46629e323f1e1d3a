"""The Iowa Environmental Mesonet's CSV of radiosondes."""

from dataclasses import replace

from primeq_hpc.readers.table import Table


def recognised(table: Table) -> Table:
    """Headings such as `tmpc` and `speed_kts` carry their units, so it needs only its name."""
    is_ours = {"validutc", "pressure_mb", "tmpc"} <= {each.lower() for each in table.headings}
    return replace(table, format="Iowa Mesonet CSV") if is_ours else table
