"""How far a job is from its target, in sentences. It takes the entry `target` of plan.json."""

import math
from collections.abc import Iterator
from typing import Any, TypeAlias

from primeq_hpc.sweep.messages import say, warn
from primeq_hpc.wording import counted

MET, NOT_MET, NO_VALUE, UNDER_WAY = "met", "not met", "no value", "under way"
_SHOWN = 12

Standing: TypeAlias = dict[str, Any]


def _margin(entry: dict[str, Any], standing: Standing) -> str:
    if standing["is_relative"] and entry["value"]:
        return f"{100 * entry['margin'] / abs(entry['value']):.3g}%"
    return f"{entry['margin']:.3g}"


def _excess(entry: dict[str, Any]) -> float:
    if entry["margin"] is None:
        return math.inf
    return float(entry["margin"] / (entry["wanted"] or 1e-300))


def _line(entry: dict[str, Any], standing: Standing) -> str:
    seeds = counted(entry["seeds"][0], "seed")
    if len(entry["seeds"]) > 1:
        seeds = " / ".join(f"{count:,}" for count in entry["seeds"]) + " seeds, coarse to fine"
    text = f"no value from {seeds}" if entry["seeds"][-1] else "no seed gave a value"
    if entry["margin"] is not None:
        text = f"{entry['value']:.4g} ± {_margin(entry, standing)} from {seeds}; {entry['outcome']}"
    if entry["outcome"] == NOT_MET and (needed := entry["seeds_needed"]):
        text += f", and would take about {needed:,.0f} seeds"
    elif entry["outcome"] == NOT_MET:
        text += ", as too many seeds gave no value" if entry["wanted"] else ", as the value is 0"
    if entry["note"] and entry["outcome"] != UNDER_WAY:
        text += f" ({entry['note']})"
    return f"{entry['label']}: {text}" if entry["label"] else text


def lines_of(standing: Standing) -> Iterator[str]:
    """A heading and a line for each set-up; of many, for those that are furthest off."""
    entries = standing["set_ups"]
    met = sum(entry["outcome"] == MET for entry in entries)
    when = "after" if standing["is_over"] else "before"
    if not entries:
        yield f"{standing['aim']}: the first round has not been assessed"
        return
    yield (
        f"{standing['aim']}, {when} round {standing['round']}: met in {met:,} of "
        f"{counted(len(entries), 'set-up')}"
    )
    shown = entries if len(entries) <= _SHOWN else sorted(entries, key=_excess)[::-1][:_SHOWN]
    yield from (f"    {_line(entry, standing)}" for entry in shown)
    if len(entries) > _SHOWN:
        yield f"    and {len(entries) - _SHOWN:,} more with smaller margins"


def remark_on(standing: Standing) -> str:
    """A few words for the progress bar."""
    text = f"round {standing['round']}"
    if known := [entry for entry in standing["set_ups"] if entry["margin"] is not None]:
        text += f", widest margin {_margin(max(known, key=_excess), standing)}"
    return text


def missed(standing: Standing | None) -> list[dict[str, Any]]:
    """The set-ups that have not met the target, once its rounds are over."""
    entries = standing["set_ups"] if standing and standing["is_over"] else []
    return [entry for entry in entries if entry["outcome"] != MET]


def tell(standing: Standing) -> None:
    """Print it, with a warning if the rounds are over and the target is not met everywhere."""
    if standing["set_ups"]:
        say("\n".join(lines_of(standing)))
    if short := missed(standing):
        furthest = _line(max(short, key=_excess), standing)
        warn(
            f"the target is not met in {counted(len(short), 'set-up')} with at_most "
            f"{standing['at_most']:,}; the furthest off is {furthest}"
        )
