"""The numbers in a table's cells, whichever decimal mark and missing-value code they use."""

import math
import re
from collections.abc import Iterable

from primeq_hpc.errors import InputError

_NUMBER = re.compile(r"[-+]?(?=[.,]?\d)[\d.,]+(?:e[-+]?\d+)?")
_MISSING = re.compile(r"[-*/?.–—]*|#?n/?a|nan|null|none|m|missing")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+") for mark in ".,"}
_OTHER = {".": ",", ",": "."}


def tidy(cell: str) -> str:
    """A cell in lower case, less quotes and padding, and spaces between thousands."""
    text = cell.strip().strip("\"'").strip().lower().replace("−", "-")
    text = re.sub(r"(?<=\d)[ '’\u202f\u2009](?=\d{3}(?!\d))", "", text)
    return re.sub(r"(?<=[\d.])d(?=[-+]?\d+$)", "e", text)  # Fortran's exponent


def is_number(cell: str) -> bool:
    """For a tidy cell."""
    return bool(_NUMBER.fullmatch(cell))


def is_blank(cell: str) -> bool:
    """Whether a tidy cell says that there is no value."""
    return bool(_MISSING.fullmatch(cell))


def decimal_mark(cells: Iterable[tuple[str, str]], delimiter: str) -> str:
    """The mark that a file's numbers use, from its tidy cells with their places."""
    sure: dict[str, str] = {}
    doubtful: dict[str, str] = {}
    for place, cell in cells:
        if is_number(cell) and (marks := re.findall("[.,]", cell)):
            could_be_thousands = _GROUPED[marks[-1]].fullmatch(cell)
            (doubtful if could_be_thousands else sure).setdefault(marks[-1], f"{place}: {cell}")
    if len(sure) > 1:
        raise InputError(f"{sure[',']} has a decimal comma, but {sure['.']} a point; use one")
    if not sure and (doubt := doubtful.get(",") or (delimiter == ";" and doubtful.get("."))):
        raise InputError(f"{doubt} may be thousands or decimals; write it without that mark")
    return next(iter(sure), ".")


def value_of(cell: str, mark: str) -> float:
    """A tidy cell's number; NaN if it is blank. Raises ValueError for anything else."""
    if is_blank(cell):
        return math.nan
    whole, _, rest = cell.partition(mark)
    if _GROUPED[_OTHER[mark]].fullmatch(whole):
        whole = whole.replace(_OTHER[mark], "")
    if not is_number(cell) or _OTHER[mark] in whole + rest:
        raise ValueError(cell)
    return float(f"{whole}.{rest}" if mark in cell else whole)


def is_missing_code(value: float, *, plausible: bool, is_length: bool) -> bool:
    """Whether a number stands for no value: -999 and its like, or 999 where it cannot be true."""
    if value in (-8888, -32767, -32768) or abs(value) >= 1e19:
        return True
    if not re.fullmatch(r"-?9{2,}\.(0|9+)", repr(value)):
        return False
    return not plausible or value <= (-999 if is_length else -99)
