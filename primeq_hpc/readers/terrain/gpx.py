"""GPX: a track, or else a route, or else the waypoints."""

import re

from primeq_hpc.errors import InputError
from primeq_hpc.readers.table import Table, first_of

_HEADINGS = ("lon", "lat", "ele (m)")


def read(lines: list[str], source: str) -> Table | None:
    """None if it is not GPX."""
    text = "\n".join(lines)
    if not re.search(r"<gpx[\s>]", text[:10_000]):
        if "<kml" in text[:10_000]:
            raise InputError(f"{source} is KML; export the track as GPX or CSV, with its heights")
        return None
    if "<!ENTITY" in text:
        raise InputError(f"{source}: a GPX file may not declare entities")

    import gpxpy.gpx  # few jobs need it

    try:  # the text is decoded already, whatever its declaration says
        parsed = gpxpy.parse(re.sub(r"<\?xml[^>\n]*\?>", "", text, count=1))
    except gpxpy.gpx.GPXException as error:
        raise InputError(f"{source}: not valid GPX ({error}); is it whole?") from None
    tracks = [points for each in parsed.tracks if (points := list(each.walk(only_points=True)))]
    tracks = tracks or [each.points for each in parsed.routes if each.points] or [parsed.waypoints]
    if all(point.elevation is None for point in tracks[0]):
        raise InputError(
            f"{source} has no points with an <ele>; take the heights from an elevation model with "
            "`primeq transect`"
        )
    cells = ([str(each.longitude), str(each.latitude), str(each.elevation)] for each in tracks[0])
    table = Table.of_rows(source, "GPX", _HEADINGS, list(enumerate(cells)), is_text=False)
    return table.noting(*first_of(len(tracks), "track"))
