"""Commas inside numbers, which in a list such as `[1,000, 2,500]` YAML takes to part values."""

import re
from itertools import pairwise
from typing import Any

import yaml

_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d+)?")
_ONE_NUMBER = re.compile(rf"{_THOUSANDS.pattern}|[-+]?\d+,\d+")
_PADDED = re.compile(r"[-+]?[1-9]\d{0,2}(?:,\d{3})*,0\d\d(?!\d)")


def _stretches(events: list[Any]) -> list[str]:
    """The list as it was written, cut only where a space follows a comma."""
    stretches = [events[0].value]
    for before, event in pairwise(events):
        if event.start_mark.index - before.end_mark.index == 1:
            stretches[-1] += "," + event.value
        else:
            stretches.append(event.value)
    return stretches


def _is_in_order(numbers: list[float]) -> bool:
    return len(set(numbers)) == len(numbers) and sorted(numbers) in (numbers, numbers[::-1])


def _as_one_number(stretch: str) -> float:
    return float(stretch.replace(",", "" if _THOUSANDS.fullmatch(stretch) else "."))


def number_cut_by_a_comma(events: list[Any]) -> str | None:
    """The first such number in a list. `[100,200,300]` and `[50,100, 200]` have none.

    It shows by zeros in front of a value, or by bringing order to a list that otherwise has none.
    """
    if not events or not all(isinstance(e, yaml.ScalarEvent) and not e.style for e in events):
        return None
    stretches = _stretches(events)
    if padded := next(filter(None, map(_PADDED.search, stretches)), None):
        return padded[0]
    joined = [stretch for stretch in stretches if "," in stretch]
    if len(stretches) < 2 or not joined or not all(map(_ONE_NUMBER.fullmatch, joined)):
        return None
    try:
        apart = [float(event.value) for event in events]
        together = list(map(_as_one_number, stretches))
    except ValueError:
        return None
    return joined[0] if _is_in_order(together) and not _is_in_order(apart) else None
