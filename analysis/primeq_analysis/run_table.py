"""What the run table needs before its runs can be sorted into groups."""

import warnings
from collections.abc import Iterable

import pandas as pd


def _one_name_a_file(table: pd.DataFrame) -> pd.DataFrame:
    """Runs are grouped by a file's name, so at one place it must follow the content."""
    for column in ("sounding_file", "storm_file", "terrain_file", "start_from", "plugins"):
        if (digests := table.get(column.removesuffix("_file") + "_digest")) is not None:
            names = table[column].groupby(digests).transform("min")
            keys = [names, *(table[each] for each in ["sounding_at"] if each in table)]
            shared = digests.groupby(keys, dropna=False).transform("nunique") > 1
            table[column] = names.mask(shared, names + " " + digests.str[:8])
    return table


def _one_name_for_cousins(table: pd.DataFrame) -> pd.DataFrame:
    """Parents that differ only in their seed get one name, so that their children form one group.

    That is done only where the children's own seeds still tell them apart.
    """
    if "start_from_set_up" not in table:
        return table
    for _, children in table[table.start_from_set_up != ""].groupby("start_from_set_up"):
        first, *others = sorted(set(children.start_from))
        if others and children.groupby("seed").start_from.nunique().max() == 1:
            table.loc[children.index, "start_from"] = f"{first} and {len(others)} of other seeds"
        elif others and children.seed.nunique() == 1:
            warnings.warn(
                "runs that start from parents of different seeds form one group only if their own "
                "seeds differ too; zip start_from with seed",
                stacklevel=4,
            )
    return table


def _with_changed_defaults(table: pd.DataFrame, parameters: Iterable[str]) -> pd.DataFrame:
    """As few more parameters count as chosen as will set apart runs whose jobs chose alike.

    Such runs are from before and after defaults were changed. A switch is taken first, since the
    grid and the duration also follow what was swept.
    """
    chosen = {name for names in table.chosen.unique() for name in names.split()}
    values = table.filter([name for name in parameters if name not in chosen]).nunique(dropna=False)
    unchosen = sorted(values.index[values > 1], key=lambda n: (table[n].dtype != bool, values[n]))
    keys = ["scheme", *sorted(chosen.intersection(table) - {"seed", "scheme"})]
    while unchosen:
        counts = table.groupby(keys, dropna=False)[unchosen].nunique(dropna=False).max()
        if unchosen := list(counts.index[counts > 1]):
            keys.append(unchosen.pop(0))
            table["chosen"] += f" {keys[-1]}"
    return table


def ready_to_group(table: pd.DataFrame, parameters: Iterable[str]) -> pd.DataFrame:
    """The table with no NaN among its text, and with groups that hold one set-up each."""
    text = [name for name in table if not pd.api.types.is_numeric_dtype(table[name])]
    table = _one_name_for_cousins(_one_name_a_file(table.fillna(dict.fromkeys(text, ""))))
    return _with_changed_defaults(table, parameters)
