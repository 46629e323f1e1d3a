"""GPX: a track, or else a route, or else the waypoints."""

import re
from collections import defaultdict
from xml.parsers import expat

from primeq_hpc.errors import InputError
from primeq_hpc.readers.table import Rows, Table, first_of

_HEADINGS = ("lon", "lat", "ele (m)")
_HOLDERS = {"trkpt": "trk", "rtept": "rte", "wpt": "gpx"}  # the best kind of point first


class _Points:
    """Gathers the points of each track or route as the parser meets them."""

    def __init__(self, source: str) -> None:
        self.lists: defaultdict[str, list[Rows]] = defaultdict(list)
        self._source, self._cells = source, ["", "", ""]
        self._open: list[str] = []
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = lambda _: self._open.pop()
        self.parser.CharacterDataHandler = self._text
        self.parser.EntityDeclHandler = self._refuse_entity

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._open.append(name := tag.rpartition(":")[2])
        if name in _HOLDERS.values():
            self.lists[name].append([])
        elif name in _HOLDERS and (lists := self.lists[_HOLDERS[name]]):
            self._cells = [attributes.get("lon", ""), attributes.get("lat", ""), ""]
            lists[-1].append((self.parser.CurrentLineNumber, self._cells))

    def _text(self, text: str) -> None:
        if len(self._open) > 1 and self._open[-1] == "ele" and self._open[-2] in _HOLDERS:
            self._cells[2] += text

    def _refuse_entity(self, *_: object) -> None:
        raise InputError(f"{self._source}: a GPX file may not declare entities")


def read(lines: list[str], source: str) -> Table | None:
    """None if it is not GPX."""
    text = "\n".join(lines)
    if not re.search(r"<(\w+:)?gpx[\s>]", text[:10_000]):
        if "<kml" in text[:10_000]:
            raise InputError(f"{source} is KML; export the track as GPX or CSV, with its heights")
        return None
    points = _Points(source)
    try:  # the text is decoded already, whatever its declaration says
        points.parser.Parse(re.sub(r"<\?xml[^>\n]*\?>", "", text, count=1), True)
    except expat.ExpatError as error:
        problem = expat.ErrorString(error.code)
        raise InputError(
            f"{source}:{error.lineno}: not valid GPX ({problem}); is it whole?"
        ) from None
    filled = (list(filter(None, points.lists[holder])) for holder in _HOLDERS.values())
    tracks: list[Rows] = next(filter(None, filled), [[]])
    if not any(cells[2].strip() for _, cells in tracks[0]):
        raise InputError(
            f"{source} has no points with an <ele>; take the heights from an elevation model with "
            "`primeq transect`"
        )
    return Table.of_rows(source, "GPX", _HEADINGS, tracks[0]).noting(
        *first_of(len(tracks), "track")
    )
