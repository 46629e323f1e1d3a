"""What the attributes of a netCDF variable say of its values: its valid range, flags and sign."""

import re
from collections.abc import Hashable, Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from primeq_hpc.arrays import Array, Mask

_BAD = re.compile(
    r"(?<!not_)(?<!no_)(bad|fail|invalid|missing|erroneous|reject|out_of_range|unusable|no_?data)",
    re.IGNORECASE,
)
_ARMS_ASSESSMENT = re.compile(r"(?:qc_)?(bit|flag)_(\d+)_assessment")


def numbers_in(variable: xr.Variable) -> Array:
    """Its values, without any unit that Pint has attached."""
    return np.asarray(getattr(variable.data, "magnitude", variable.data), float)


def valid_range(variable: xr.Variable) -> Array:
    """Limits that have the type of packed values are packed too."""
    attributes, packing = variable.attrs, variable.encoding
    limits = [attributes.get("valid_min", -np.inf), attributes.get("valid_max", np.inf)]
    if np.size(attributes.get("valid_range", 0)) == 2:
        limits = list(attributes["valid_range"])
    scale, offset = packing.get("scale_factor", 1.0), packing.get("add_offset", 0.0)
    unpacked = []
    for limit, outward in zip(map(np.asarray, limits), (-0.5, 0.5), strict=True):
        if limit.dtype.kind not in "iuf" or limit.size != 1:
            unpacked.append(outward * np.inf)
        elif limit.dtype.kind != "f" and (scale, offset) != (1.0, 0.0):
            unpacked.append((limit.item() + outward) * scale + offset)
        else:  # with room for the rounding of single precision
            unpacked.append(limit.item() + outward * 1e-6 * abs(limit.item()))
    return np.sort(unpacked)


def out_of_range(variable: xr.Variable) -> Mask:
    """The values outside the range that CF's attributes give."""
    (low, high), values = valid_range(variable), numbers_in(variable)
    return np.asarray((values < low) | (values > high))


def _bad_codes(flag: Mapping[Any, Any], of_file: Mapping[Any, Any]) -> Iterator[tuple[int, int]]:
    """A mask for each code that means bad, and the value under it; or 0, where any bit counts."""
    meanings = flag.get("flag_assessments", flag.get("flag_meanings", ""))
    masks, values = (np.atleast_1d(flag.get(key, [])) for key in ("flag_masks", "flag_values"))
    for place, meaning in enumerate(meanings.split() if isinstance(meanings, str) else meanings):
        if _BAD.search(meaning) and place < max(len(masks), len(values)):
            mask = int(masks[place]) if place < len(masks) else -1
            yield mask, int(values[place]) if place < len(values) else 0
    # ARM describes each bit in an attribute of the flag, or else of the file.
    is_described = len(meanings) or any(map(_ARMS_ASSESSMENT.fullmatch, map(str, flag)))
    for key, assessment in (flag if is_described else of_file).items():
        if (found := _ARMS_ASSESSMENT.fullmatch(str(key))) and _BAD.search(str(assessment)):
            number = int(found[2])
            yield (1 << number - 1, 0) if found[1] == "bit" else (-1, number)


def flags_of(dataset: xr.Dataset, name: Hashable) -> list[Hashable]:
    """The variables that may hold a variable's quality flags."""
    variable = dataset.variables[name]
    named = str(variable.attrs.get("ancillary_variables", "")).split()
    named += [f"qc_{name}", *(f"{name}_{end}" for end in ("qc", "QC", "flag", "qc_flag"))]
    present = (each for each in dict.fromkeys(named) if each in dataset.variables)
    return [each for each in present if set(dataset[each].dims) <= set(variable.dims)]


def flagged_bad(dataset: xr.Dataset, name: Hashable) -> Mask:
    """The values of a variable that its flags call bad."""
    variable = dataset.variables[name]
    is_bad = np.zeros(variable.shape, bool)
    for flag in map(dataset.variables.__getitem__, flags_of(dataset, name)):
        for mask, value in _bad_codes(flag.attrs, dataset.attrs):
            codes = numbers_in(xr.Variable(variable.dims, np.zeros(variable.shape)) + flag)
            bits = np.nan_to_num(codes).astype(np.int64) & mask
            is_bad |= ~np.isnan(codes) & (bits == value if value or mask == -1 else bits != 0)
    return is_bad


def points_down(attributes: Mapping[Any, Any]) -> bool:
    """Whether a vertical length is a depth."""
    positive = str(attributes.get("positive", "")).strip().lower()
    return positive == "down" if positive else "depth" in str(attributes.get("standard_name", ""))
