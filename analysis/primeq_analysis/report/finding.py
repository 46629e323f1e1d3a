"""What a report says first: a few findings, each of a sentence or two."""

from collections.abc import Sequence
from typing import NamedTuple

MOST_FINDINGS = 5
TARGET, CONVERGENCE, PEAKS = "Target", "Convergence", "Spectral peaks"
NON_GAUSSIANITY, MOUNTAIN = "Non-Gaussianity", "Flat against mountain"


class Finding(NamedTuple):
    """`cautions` are the causes for doubt among the runs behind it."""

    topic: str  # may be empty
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


def shared_cautions(findings: Sequence[Finding]) -> list[str]:
    """The causes that all of several findings have, which need be named only once."""
    if len(findings) < 2:
        return []
    return [each for each in findings[0].cautions if all(each in f.cautions for f in findings)]
