"""Naming some of a sweep's runs by their swept values, as the job file has them."""

from typing import Any

import pandas as pd

from primeq_hpc.wording import counted

_RUNS_NAMED, _VALUES_NAMED = 2, 4


def _selects(names: list[str], some: pd.DataFrame, runs: pd.DataFrame) -> bool:
    """Whether no other run has, for each of the parameters, a value that one of them has."""
    is_chosen = pd.concat([runs[name].isin(some[name]) for name in names], axis=1).all(axis=1)
    return int(is_chosen.sum()) == len(some)


def _text(value: Any) -> str:
    if pd.isna(value) or value == "":
        return "unset"
    return f"{float(f'{value:.4g}'):.10g}" if isinstance(value, float) else str(value)


def values_of(run: "pd.Series[Any]", swept: list[str]) -> str:
    """Those of one row of the run table."""
    return ", ".join(f"{name}={_text(run[name])}" for name in swept)


def named(
    some: pd.DataFrame, runs: pd.DataFrame, swept: list[str], *, examples: bool = True
) -> str:
    """`all 6 runs`, `the 2 runs with wind_ms=10`, or a count with the first runs as `examples`."""
    count = counted(len(some), "run")
    if len(some) == len(runs):
        return {1: "the run", 2: "both runs"}.get(len(runs), f"all {count}")
    names = [name for name in swept if some[name].nunique(dropna=False) <= _VALUES_NAMED]
    if names and _selects(names, some, runs):
        for name in names[::-1]:
            if (rest := [each for each in names if each != name]) and _selects(rest, some, runs):
                names = rest
        which = (f"{name}={' or '.join(map(_text, some[name].unique()))}" for name in names)
        return f"the {count.removeprefix('1 ')} with {', '.join(which)}"
    if not examples:
        return f"{len(some):,} of {len(runs):,} runs"
    first = [values_of(run, swept) or run.run_id for _, run in some.head(_RUNS_NAMED).iterrows()]
    more = f"; and {len(some) - _RUNS_NAMED:,} more" * (len(some) > _RUNS_NAMED)
    return f"{count} ({'; '.join(first)}{more})"
