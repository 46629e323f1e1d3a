"""`seed: {until: {quantity, margin}, at_most, multilevel}`: seeds until an answer is known."""

import math
from typing import NamedTuple

from primeq_hpc.jobfile.axes import MAX_RUNS
from primeq_hpc.jobfile.document import Node, number_in

_KEYS = ("until", "at_most", "multilevel")
_EXAMPLE = "seed: {until: {quantity: w_lee.std, margin: 5%}, at_most: 200}"


class Target(NamedTuple):
    """`margin` is the half-width of a 95% interval: a share of the value if it is relative."""

    quantity: str
    margin: float
    is_relative: bool
    spinup_s: float | None  # None is the job's own, or else the usual rule
    at_most: int
    multilevel: bool
    node: Node  # that an error blames

    def wanted(self, value: float) -> float:
        """The margin in the quantity's own unit."""
        return self.margin * abs(value) if self.is_relative else self.margin

    def __str__(self) -> str:
        margin = f"{100 * self.margin:g}%" if self.is_relative else f"{self.margin:g}"
        after = "" if self.spinup_s is None else f" from {self.spinup_s:g} s on"
        return f"{self.quantity}{after} to within {margin}"


def _needed(entries: dict[str, Node], key: str, parent: Node) -> Node:
    if key not in entries:
        raise parent.error(f"a target needs `{key}`, as in {_EXAMPLE}")
    return entries[key]


def spinup_in(entries: dict[str, Node]) -> float | None:
    """The entry `spinup_s` of a target, or of the section `analysis`."""
    if not (node := entries.get("spinup_s")):
        return None
    if not 0 <= (seconds := number_in(text := node.text("spinup_s"))) < math.inf:
        raise node.error(f"spinup_s must be 0 or more seconds, not {text!r}")
    return seconds


def target_of(seed: Node | None) -> Target | None:
    """That of the sweep's entry `seed`; None for a list or a range of seeds."""
    if not (seed and isinstance(seed.value, dict) and seed.value.keys() & _KEYS):
        return None
    entries = seed.mapping("a seed with a target", _KEYS)
    until = _needed(entries, "until", seed)
    aim = until.mapping("until", ("quantity", "margin", "spinup_s"))
    quantity = _needed(aim, "quantity", until)
    name, text = quantity.text("quantity"), _needed(aim, "margin", until).text("margin")
    if not 0 < (margin := number_in(text.removesuffix("%"))) < math.inf:
        raise aim["margin"].error(
            f"margin must be a number above 0 in the quantity's unit, or a percentage such as 5%, "
            f"not {text!r}"
        )
    return Target(
        quantity=name,
        margin=margin / 100 if text.endswith("%") else margin,
        is_relative=text.endswith("%"),
        spinup_s=spinup_in(aim),
        at_most=_needed(entries, "at_most", seed).whole("at_most", 2, MAX_RUNS),
        multilevel="multilevel" in entries and entries["multilevel"].flag("multilevel"),
        node=quantity,
    )
