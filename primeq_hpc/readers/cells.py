"""The numbers in a table's cells, whichever decimal mark they use."""

import math
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache

import numpy as np

from primeq_hpc.arrays import Array
from primeq_hpc.errors import InputError

_NUMBER = re.compile(r"[-+]?(?=[.,]?\d)[\d.,]+(?:e[-+]?\d+)?")
_BLANK = re.compile(
    r"[-*/?.–—_]*|#?n/?a|<na>|-?nan|null|none|nil|mm?|x+|miss(ing)?|no[ _]?data|void|n\.[ad]\.?|\\n"
)
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+") for mark in ".,"}
_OTHER = {".": ",", ",": "."}


def tidy(cell: str) -> str:
    """A cell in lower case, less quotes and padding, and spaces between thousands."""
    text = cell.strip().strip("\"'").strip().lower().replace("−", "-")
    text = re.sub(r"(?<=\d)[ '’\u202f\u2009](?=\d{3}(?!\d))", "", text)
    return re.sub(r"(?<=[\d.])d(?=[-+]?\d+$)", "e", text)  # Fortran's exponent


def is_number(cell: str) -> bool:
    """In either decimal mark."""
    digits = cell.replace(".", "").replace(",", "").lstrip(" -")
    is_plain = digits.isascii() and digits.isdigit()  # most are, and this is the quicker test
    return is_plain or bool(_NUMBER.fullmatch(tidy(cell)))


def is_blank(cell: str) -> bool:
    """Whether a cell says that there is no value."""
    return bool(_BLANK.fullmatch(tidy(cell)))


def decimal_mark(
    columns: Sequence[Sequence[str]], delimiter: str, place: Callable[[int], str]
) -> str:
    """The mark that these columns use. `place` names a row."""
    sure: dict[str, str] = {}
    doubtful: dict[str, str] = {}
    for mark in ".,":
        holding = (
            (row, tidy(cell))
            for column in columns
            if mark in "".join(column)
            for row, cell in enumerate(column)
            if cell.rfind(mark) > cell.rfind(_OTHER[mark]) and is_number(cell)
        )
        for row, cell in holding:
            if not _GROUPED[mark].fullmatch(cell):
                sure[mark] = f"{place(row)}: {cell}"
                break
            doubtful.setdefault(mark, f"{place(row)}: {cell}")
    if len(sure) > 1:
        raise InputError(f"{sure[',']} has a decimal comma, but {sure['.']} a point; use one")
    if not sure and (doubt := doubtful.get(",") or (delimiter == ";" and doubtful.get("."))):
        raise InputError(f"{doubt} may be thousands or decimals; write it without that mark")
    return next(iter(sure), ".")


def plain_number(cell: str, mark: str) -> str:
    """As Python writes it, with a decimal point and nothing between thousands."""
    whole, _, rest = (text := tidy(cell)).partition(mark)
    if _GROUPED[_OTHER[mark]].fullmatch(whole):
        whole = whole.replace(_OTHER[mark], "")
    if not is_number(text) or _OTHER[mark] in whole + rest:
        raise ValueError(cell)
    return f"{whole}.{rest}" if mark in text else whole


def _value_of(cell: str, mark: str) -> float:
    try:
        return math.nan if is_blank(cell) else float(plain_number(cell, mark))
    except ValueError:
        raise ValueError(cell) from None


def numbers_of(column: Sequence[str], mark: str) -> Array:
    """NaN for a blank. Raises ValueError with the first cell that holds other text."""
    text = "\0".join(column)
    # What Python's float() takes is right as it is, once it can mistake no mark for thousands.
    swapped = text if mark == "." else text.replace(".", "x").replace(",", ".")
    plain = swapped.replace("_", "x").split("\0")[: len(column)]
    with suppress(ValueError):
        return np.array(list(map(float, plain)))
    values, with_care = np.empty(len(column)), cache(_value_of)
    for row, cell in enumerate(plain):
        try:
            values[row] = float(cell)
        except ValueError:
            values[row] = with_care(column[row], mark)
    return values
