"""What a report says first: a few findings, each of a sentence or two."""

from collections.abc import Sequence
from typing import NamedTuple


class Finding(NamedTuple):
    """`cautions` are the causes for doubt among the runs behind it."""

    topic: str  # the title of the section behind it, or the name of a parameter; may be empty
    text: str
    cautions: list[str]
    about: str = ""  # the series or the quantity that it names first, for its figure
    beside: str = ""  # a second one


def sentence(text: str) -> str:
    """With a capital letter."""
    return text[:1].upper() + text[1:]


def listed(items: Sequence[str]) -> str:
    """`a`, `a and b`, `a, b and c`."""
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
