"""Printing a measurement beside its target."""

from collections.abc import Iterable
from statistics import median


def show(
    what: str, samples: Iterable[float], *, most: float | None = None, least: float | None = None
) -> None:
    """The median, the range, and whether the median meets the target."""
    values = list(samples)
    middle = median(values)
    line = f"{what:<58}{middle:>8.3g}"
    line += f"  ({min(values):.3g} to {max(values):.3g})" if len(values) > 1 else ""
    if most is not None:
        line = f"{line:<88}at most {most:g}: {'met' if middle <= most else 'MISSED'}"
    if least is not None:
        line = f"{line:<88}at least {least:g}: {'met' if middle >= least else 'MISSED'}"
    print(line, flush=True)
