"""Lengths of time, as people and SLURM write them. Quick to import."""

import re

from primeq_hpc.errors import InputError

_UNITS = {"s": 1, "m": 60, "h": 3600, "d": 86400}


def parse_duration(text: str) -> float:
    """Seconds in `90m`, `1h30m`, `45s`, `2d`, `12:00:00` or `1-12:00:00`."""
    tidy = text.strip().lower()
    part = r"(\d+(?:\.\d*)?) ?([smhd])(?:ec|in|r|ay)?s? ?"
    seconds = 0.0
    if milliseconds := re.fullmatch(r"(\d+(?:\.\d*)?) ?(?:ms|msecs?)", tidy):
        seconds = float(milliseconds[1]) / 1000
    elif re.fullmatch(f"(?:{part})+", tidy) and not re.search(r"[\d. ]ms", tidy):
        seconds = sum(float(number) * _UNITS[unit] for number, unit in re.findall(part, tidy))
    elif clock := re.fullmatch(r"(?:(\d+)-)?(\d+):([0-5]\d):([0-5]\d)", tidy):
        counts = zip(clock.groups("0"), "dhms", strict=True)
        seconds = sum(float(count) * _UNITS[unit] for count, unit in counts)
    if not 0 < seconds < 1e9:
        raise InputError(f"{text!r} is not a clear length of time; write 45s, 90m, 4h or 04:00:00")
    return seconds
