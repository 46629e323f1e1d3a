"""Places on the globe: as a user writes one, and as the points of a model's grid."""

import re
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from primeq_hpc.errors import InputError
from primeq_hpc.physics.inputfile import GridPoint

if TYPE_CHECKING:
    import xarray as xr

SPACING = "grid_spacing_km"  # the attribute in which a column that was cut out keeps its reach
_LEAST_REACH_KM = 30.0  # a little over the spacing of ERA5
_EARTH_RADIUS_KM = 6371.0
_ANGLE = r"([-+]?\d+(?:\.\d*)?)\s*°?\s*"
_PLACE = re.compile(rf"[(\[\s]*{_ANGLE}([NS]?)[,;\s]+{_ANGLE}([EW]?)[)\]\s]*")


class Place(NamedTuple):
    """In degrees north and east."""

    latitude: float
    longitude: float

    @classmethod
    def of(cls, text: str, name: str) -> "Place":
        """`name` is the parameter or the option that gave the text."""
        if not (found := _PLACE.fullmatch(text[:100].upper().replace("−", "-"))):
            advice = 'write it as LAT,LON in quotes, in degrees north and east: "48.5,-125.9"'
            raise InputError(f"{name} {text}: {advice}", name)
        latitude = -abs(float(found[1])) if found[2] == "S" else float(found[1])
        longitude = -abs(float(found[3])) if found[4] == "W" else float(found[3])
        if not (abs(latitude) <= 90 and abs(longitude) <= 360):
            raise InputError(f"{name} {text} is not on the globe; the latitude comes first", name)
        return cls(latitude, longitude)

    def __str__(self) -> str:
        return f"{self.latitude:.8g},{self.longitude:.8g}"


class SeveralPlacesError(InputError):
    """A file has a box of grid points, and none was chosen."""


def central_angle(northward: Any, eastward: Any, cosines: Any) -> Any:
    """The haversine formula, in radians. `cosines` is the product of those of the two latitudes."""
    haversine = np.sin(northward / 2) ** 2 + cosines * np.sin(eastward / 2) ** 2
    return 2 * np.arcsin(np.sqrt(np.minimum(haversine, 1)))


def distance_km(one: Any, other: Any) -> Any:
    """Along a great circle, between two pairs of a latitude and a longitude."""
    north, east, other_north, other_east = map(np.radians, (*one[:2], *other[:2]))
    cosines = np.cos(north) * np.cos(other_north)
    return _EARTH_RADIUS_KM * central_angle(north - other_north, east - other_east, cosines)


class Grid:
    """The points of a dataset, along any dimensions. Its latitudes may be two-dimensional."""

    def __init__(self, latitude: "xr.Variable", longitude: "xr.Variable", spacing: float) -> None:
        self.dims = (latitude + longitude).dims
        self._points = np.array([latitude + 0.0 * longitude, 0.0 * latitude + longitude], float)
        self.size, self._reach_km = self._points[0].size, max(spacing, _LEAST_REACH_KM)
        for axis in np.flatnonzero(np.array(self._points.shape[1:]) > 1):
            along = np.moveaxis(self._points, axis + 1, 1)
            step = float(np.nanmedian(distance_km(along[:, 1:], along[:, :-1])))
            self._reach_km = max(self._reach_km, step)

    def point(self, index: int = 0) -> GridPoint:
        """One of them, counted over all the dimensions."""
        latitude, longitude = self._points.reshape(2, -1)[:, index].tolist()
        return GridPoint(latitude, longitude, self._reach_km)

    def nearest(self, at: Place | None, source: str) -> tuple[GridPoint, dict[Any, int]]:
        """The point, and its index along each dimension. Raises InputError if none is near."""
        (south, north), (west, east) = ((np.nanmin(a), np.nanmax(a)) for a in self._points)
        box = (
            f"{source} holds {self.size:,} grid points, at latitudes {south:g} to {north:g} and "
            f"longitudes {west:g} to {east:g}"
        )
        example = f'`sounding_at: "{self.point(self.size // 2)}"`'
        if not at:
            raise SeveralPlacesError(f"{box}; choose one, as with {example}")
        distances = distance_km(self._points, at)
        if (gap := distances.flat[index := int(np.nanargmin(distances))]) > self._reach_km:
            message = f"{box}, and sounding_at {at} is {gap:,.0f} km from the nearest"
            raise InputError(f"{message}; give LAT,LON within them, as in {example}", "sounding_at")
        indices = map(int, np.unravel_index(index, distances.shape))
        return self.point(index), dict(zip(self.dims, indices, strict=True))
