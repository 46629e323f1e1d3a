"""What a column's heading says: a quantity, and its unit."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple, TypeAlias

from primeq_hpc.readers import quantities
from primeq_hpc.readers.quantities import IMPLIED_UNITS, Quantity, Scale

Way: TypeAlias = tuple[str, ...]  # quantities that together give something, such as u and v

_FILLERS = {"in", "asl", "amsl", "msl", "agl", "above", "mean", "sea", "level", "true"}
_FILLERS |= {"isobaric", "unit", "corrected"}
_GROUND = "above (?:the )?(?:ground|surface|station|launch)"
_DATUM = re.compile(r"^(?:amsl|asl|msl|agl)")
_LONGEST = 120  # characters in a heading
_SHORT_NAME = 4  # letters; `t` or `elev` may well stand for something else
_OTHER_UNITS = {"s", "sec", "min", "mm", "deg", "degrees", "ms", "ms1", "pas", "pas1", "code"}


def words_of(text: str) -> list[str]:
    """Its letters and numbers in lower case. A degree sign is lost, as in a legacy code page."""
    plain = unicodedata.normalize("NFKC", text).lower().replace("θ", "theta")
    return re.findall(r"[a-z]+|\d+|%", plain)


def squeezed(text: str) -> str:
    """`Wind speed` and `wind_speed` are both `windspeed`."""
    return "".join(words_of(text))


class Meaning(NamedTuple):
    """`unit` is empty where the heading has none that the quantity takes."""

    label: str  # of the quantity
    scale: Scale
    is_later_name: bool  # not one of the `usual` names
    preference: tuple[int, int]  # among headings of the same quantity, the least is used
    datum: str  # `ground` or `sea` if the heading says what a height is measured from
    unit: str = ""
    factor: float = 1.0
    offset: float = 0.0


class Vocabulary:
    """The headings of one kind of input, which must have the quantities of one of `needs`."""

    def __init__(self, table: Mapping[str, Quantity], needs: list[Way]) -> None:
        self._table, self._needs = table, needs
        self._names: defaultdict[str, list[tuple[str, int]]] = defaultdict(list)
        self._units: dict[tuple[str, str], tuple[int, str, float, float]] = {}
        for label, quantity in table.items():
            names = f"{quantity.usual} {quantity.names} {quantity.by_unit}".split()
            for order, name in enumerate(names):
                self._names[name].append((label, order))
            for order, (spellings, conversion) in enumerate(quantity.scale.units.items()):
                usual_spelling = spellings.split(",")[0].strip()
                for spelling in spellings.split(","):
                    key = label, squeezed(spelling)
                    self._units.setdefault(key, (order, usual_spelling, *conversion))
        self.meaning_of = lru_cache(4096)(self._meaning_of)

    def _unit(self, label: str, text: str) -> tuple[int, str, float, float] | None:
        """A unit may be written twice over, as in `Hectopascal(hPa)`."""
        halves = ((text[:cut], text[cut:]) for cut in range(1, len(text)))
        twice = (
            a for a, b in halves if self._units.get((label, a)) == self._units.get((label, b), 0)
        )
        return self._units.get((label, text)) or self._units.get((label, next(twice, text)))

    def _readings(self, heading: str) -> Iterator[Meaning]:
        """Every way to take it as a name and a rest, the longest name first."""
        spaced = re.sub(_GROUND, "agl", " ".join(words_of(heading))).replace("a g l", "agl")
        words = re.sub(r"\b(a m s l|a s l)\b", "asl", spaced).split()
        letters, ends = "".join(words), list(accumulate(map(len, words)))
        datum = "ground" if "agl" in letters else "sea" * bool(re.search("[am]sl|sea", letters))
        for length in range(len(letters), 0, -1):
            name, is_whole_words = letters[:length], length in ends
            for label, order in self._names.get(name, ()):
                count = next(count for count, end in enumerate(ends) if end >= length)
                glued = _DATUM.sub("", letters[length : ends[count]])
                rest = glued + "".join(word for word in words[count + 1 :] if word not in _FILLERS)
                rest = rest or IMPLIED_UNITS.get(name, "")
                scale, _, usual, by_unit = self._table[label]
                is_later_name = not (is_whole_words and name in usual.split())
                if unit := self._unit(label, rest):
                    yield Meaning(label, scale, is_later_name, (unit[0], order), datum, *unit[1:])
                elif name in by_unit.split():
                    continue
                elif not glued and not (length <= _SHORT_NAME and rest in _OTHER_UNITS):
                    yield Meaning(label, scale, is_later_name, (0, order), datum)

    def _meaning_of(self, heading: str) -> Meaning | None:
        """None for a heading that names nothing that we use."""
        readings = list(self._readings(heading)) if len(heading) <= _LONGEST else []
        return max(readings, key=lambda reading: bool(reading.unit), default=None)

    def label_of(self, heading: str) -> str:
        """The quantity that a heading names, with a clear unit or not; empty if it names none."""
        return meaning.label if (meaning := self.meaning_of(heading)) else ""

    def clear(self, heading: str) -> Meaning | None:
        """The meaning of a heading that has both a name and a unit."""
        return meaning if (meaning := self.meaning_of(heading)) and meaning.unit else None

    def suffices(self, headings: Iterable[str]) -> bool:
        """Whether these headings name all that the input needs."""
        labels = set(map(self.label_of, headings))
        return any(labels.issuperset(way) for way in self._needs)


SOUNDING = Vocabulary(
    quantities.SOUNDING, [("pressure", "temperature"), ("pressure", "potential temperature")]
)
TERRAIN = Vocabulary(
    quantities.TERRAIN,
    [("height", "distance"), ("height", "easting"), ("height", "longitude", "latitude")],
)
