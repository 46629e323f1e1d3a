"""A job written in Python, as the same tree of text that a job file gives."""

import numbers
import os
import warnings
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from primeq_hpc.config.parameters import names_with
from primeq_hpc.errors import InputError, check_storable, suggestion
from primeq_hpc.jobfile.axes import plugins_of
from primeq_hpc.jobfile.document import MAX_DEPTH, MAX_VALUES, Node
from primeq_hpc.jobfile.table import TABLE, table_node
from primeq_hpc.physics.inputfile import PluginFiles
from primeq_hpc.readers import PLUGINS
from primeq_hpc.readers.records import parameter_headed, refuse_totals

_LISTS = (list, tuple, range, np.ndarray, pd.Series, pd.Index, pd.api.extensions.ExtensionArray)


def _text(value: object, place: str) -> str | None:
    if value is None:
        return None
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, str | numbers.Real) and not isinstance(value, np.timedelta64):
        if isinstance(value, str):
            check_storable(value.rpartition("/")[2], f"{place}: the value")
        return str(value)
    advice = "give a bare number, text, a path or a list"
    if isinstance(value, pd.DataFrame) or hasattr(value, "data_vars"):
        advice = "save it, and give the file's path, so that the sweep can keep a copy"
    raise InputError(f"{place}: a job cannot hold a {type(value).__name__} here; {advice}")


def _with_its_index(frame: pd.DataFrame, place: str, known: Collection[str]) -> pd.DataFrame:
    """An index under a parameter's name is a column. Any other only labels the rows."""
    labels = frame.index
    names = [name for name in labels.names if isinstance(name, str)]
    levels = [name for name in names if parameter_headed(name) in known]
    for name in levels:
        values = labels.get_level_values(name)
        if name not in frame or not values.equals(pd.Index(frame[name])):
            frame = frame.copy(deep=False)
            frame.insert(len(frame.columns), name, values, allow_duplicates=True)
    for name in set(names).difference(levels):
        is_numeric = pd.api.types.is_numeric_dtype(labels.get_level_values(name))
        if is_numeric and (advice := suggestion(name, known)).startswith("did you mean"):
            warnings.warn(
                f"{place}: its index {name!r} only labels the rows; {advice}", stacklevel=1
            )
    return frame


def _table(frame: pd.DataFrame, place: str, plugins: PluginFiles | None) -> Node:
    frame = _with_its_index(frame, place, names_with(plugins))
    headings = list(map(str, frame.columns))
    is_empty, rows = frame.isna().to_numpy(), []
    for number, (label, *values) in enumerate(frame.itertuples(name=None)):
        where = f"{place}, row {label!r}"
        cells = [
            None if empty or name.startswith("_") else _text(value, f"{where}, column {name}")
            for name, value, empty in zip(headings, values, is_empty[number], strict=True)
        ]
        rows.append((where, [cell or None for cell in cells]))
    written = frame.astype(str).where(frame.notna(), "")
    labels = [[str(label)] * isinstance(label, str) for label in frame.index]
    as_text = [label + row for label, row in zip(labels, written.to_numpy().tolist(), strict=True)]
    refuse_totals([where for where, _ in rows], as_text)
    return table_node(place, headings, rows, plugins)


def _node(value: Any, place: str, key: str, depth: int, plugins: PluginFiles | None) -> Node:
    """`place` says where the value is, as in job['sweep']['sigma'][2]; `key` is its last name."""
    if depth > MAX_DEPTH:
        raise InputError(f"{place}: the nesting is over the limit of {MAX_DEPTH} levels")
    if isinstance(value, pd.DataFrame) and key == TABLE:
        return _table(value, place, plugins)
    if isinstance(value, Mapping) and not hasattr(value, "data_vars"):
        entries = {
            str(k): _node(v, f"{place}[{k!r}]", k, depth + 1, plugins) for k, v in value.items()
        }
        return Node(entries, place)
    if isinstance(value, _LISTS) and not (hasattr(value, "unit") or np.ma.is_masked(value)):
        if getattr(value, "ndim", 1) == 0:
            return _node(np.asarray(value).item(), place, "", depth, plugins)
        if len(value) > MAX_VALUES:
            raise InputError(f"{place}: this has over {MAX_VALUES:,} values")
        items = [
            _node(item, f"{place}[{i}]", key, depth + 1, plugins) for i, item in enumerate(value)
        ]
        return Node(items, place)
    return Node(_text(value, place), place)


def node_of(job: Mapping[str, Any]) -> Node:
    """The tree of a whole job. Its tables may have columns for the parameters of its plugins."""
    listed = _node(job.get(PLUGINS), f"job[{PLUGINS!r}]", PLUGINS, 1, None)
    return _node(job, "job", "", 0, plugins_of(listed))
