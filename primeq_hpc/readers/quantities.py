"""The one table of headings: what a column may hold, under which names and in which units."""

import math
from typing import NamedTuple

from primeq_hpc.readers import units


class Scale(NamedTuple):
    """The units that a quantity may have, and its plausible range in the model's unit."""

    units: units.Units
    least: float = -math.inf
    greatest: float = math.inf
    leeway: float = 0.0  # how far measured or modelled values may stray beyond that

    @property
    def choices(self) -> str:
        """The usual units, for a message."""
        return " or ".join(spellings.split(",")[0].strip() for spellings in list(self.units)[:3])


class Quantity(NamedTuple):
    """Names are in lower case and run together.

    Where a file has a choice of columns, one under `usual` is used before one under `names`.
    Add only to the latter, so that a file that is read today keeps its numbers and its run id.
    """

    scale: Scale
    names: str
    usual: str = ""
    by_unit: str = ""  # the names of another quantity, which are this one's with its unit


# Names that state their own unit.
IMPLIED_UNITS = {"sknt": "knot", "smps": "ms", "relh": "%", "isobaricinhpa": "hpa"}

# ECMWF's parameter 157, which is over ice in cold air.
ECMWF_HUMIDITY = "ECMWF relative humidity"

_HEIGHTS = "z height hght hgt altitude alt elevation elev"
_WIND_PART = (
    "{0}cmp {0}comp {0}component {0}wnd {0}grd {0}a wind{0}component {0}windcomponent {0}velocity "
    "{0}componentofwind"
)
_OVER_ICE = Scale(units.SHARE, 0, 2, leeway=0.1)
_COMPONENT = Scale(units.SPEED, -200, 200)
_DIRECTION = Scale(units.DIRECTION, 0, 360, leeway=1)
GROUND = Scale(units.HEIGHT, -11e3, 9e3)

SOUNDING = {
    "pressure": Quantity(
        Scale(units.PRESSURE, 1e-4, 1100),
        usual="p pres press pressure airpressure",
        names="level lev plev isobaric isobaricinhpa prs pr pp pc baro barometricpressure "
        "atmosphericpressure staticpressure vertcoord "
        + " ".join(f"isobaric{number}" for number in range(1, 10)),  # as THREDDS numbers them
        by_unit="alt altitude",
    ),
    "surface pressure": Quantity(
        Scale(units.PRESSURE, 400, 1100), names="surfacepressure surfaceairpressure sp ps psfc"
    ),
    "height": Quantity(
        Scale(units.HEIGHT, -1000, 1.5e5),
        usual=f"geopotentialheight gph {_HEIGHTS}",
        names="geopotential geopot geopoalt geopotheight geopothgt geopotentialaltitude gh zg gp "
        "ht h hagl zagl geometricheight geometricaltitude geoheight mslheight mslaltitude "
        "aglheight gpsalt gpsaltitude gpsheight gpsheightmsl",
    ),
    "temperature": Quantity(
        Scale(units.TEMPERATURE, 150, 350),
        usual="t temp temperature airtemperature tair",
        names="air tmp ta tt tdry airtemp airt drybulb drybulbtemperature drybulbtemp "
        "ambienttemperature",
    ),
    "potential temperature": Quantity(
        Scale(units.TEMPERATURE, 200, 5000),
        usual="theta thta potentialtemperature",
        names="th pt pottemp potentialtemp airpotentialtemperature",
    ),
    "specific humidity": Quantity(
        Scale(units.RATIO, 0, 0.06, leeway=1e-4),
        usual="q specifichumidity",
        names="sh shum spfh sphum hus spechum spechumidity",
    ),
    "mixing ratio": Quantity(
        Scale(units.MIXING_RATIO, 0, 0.06, leeway=1e-4),
        usual="r qv mixr mixingratio watervapormixingratio",
        names="w mr rv wvmr qvapor mixratio mixrat humiditymixingratio watervapourmixingratio "
        "vapormixingratio vapourmixingratio",
    ),
    "dew point": Quantity(
        Scale(units.TEMPERATURE, 120, 320),
        usual="td dwpt dewpoint dewpointtemperature",
        names="dwp dp dpt dew dewp dewpt tdew tdp dewpnt dewtemp dewpointtemp temperaturedewpoint",
    ),
    "relative humidity": Quantity(
        Scale(units.SHARE, 0, 1.1, leeway=0.1),
        usual="rh relh relativehumidity",
        names="r u h hu hum humidity rhum hur relhum relhumidity relativehum",
    ),
    "dew point depression": Quantity(
        Scale(units.TEMPERATURE_DIFFERENCE, 0, 120, leeway=2),
        names="dewpointdepression dewpointdeficit depression dpdp dpd depr dewpointspread",
    ),
    "vapour pressure": Quantity(
        Scale(units.PRESSURE, 0, 100, leeway=0.1),
        names="e vapourpressure vaporpressure watervaporpressure watervapourpressure "
        "watervaporpartialpressure watervaporpartialpressureinair",
    ),
    "frost point": Quantity(
        Scale(units.TEMPERATURE, 120, 320),
        names="frostpoint frostpointtemperature icepoint icepointtemperature frpt",
    ),
    "humidity over ice": Quantity(
        _OVER_ICE,
        names="humidityoverice humiditywrtice relativehumidityoverice relativehumiditywrtice "
        "relativehumidityice rhi rhice reli",
    ),
    ECMWF_HUMIDITY: Quantity(_OVER_ICE, names="ecmwfrelativehumidity"),
    "mole fraction": Quantity(
        Scale(units.MOLE_FRACTION, 0, 0.1, leeway=1e-4),
        names="molefraction molefractionofwatervaporinair volumemixingratio "
        "watervaporvolumemixingratio watervapourvolumemixingratio",
        by_unit="wvmr vmr mixingratio watervapormixingratio watervapourmixingratio",
    ),
    "absolute humidity": Quantity(
        Scale(units.DENSITY, 0, 0.07, leeway=1e-4),
        names="absolutehumidity abshum vapordensity vapourdensity",
    ),
    "wet bulb": Quantity(
        Scale(units.TEMPERATURE, 150, 320),
        names="wetbulb wetbulbtemperature wetbulbtemp twet tw tmw",
    ),
    "u": Quantity(
        _COMPONENT,
        usual="u uwind windu eastwardwind zonalwind",
        names=f"{_WIND_PART.format('u')} eastwardwindcomponent zonalwindspeed",
    ),
    "v": Quantity(
        _COMPONENT,
        usual="v vwind windv northwardwind meridionalwind",
        names=f"{_WIND_PART.format('v')} northwardwindcomponent meridionalwindspeed meridwind "
        "meridwindspeed",
    ),
    "wind speed": Quantity(
        Scale(units.SPEED, 0, 200, leeway=0.5),
        usual="speed windspeed wspd ws sknt sped",
        names="spd smps ff wind wsp wspeed windspd windsp windf windvelocity",
    ),
    "wind direction": Quantity(
        _DIRECTION,
        usual="direction dir winddirection winddir wdir wd drct",
        names="dd windd wdirn winddirn wdirection windfrom windfromdirection winddirectionfrom",
    ),
    "wind to direction": Quantity(_DIRECTION, names="windtodirection winddirectionto"),
}

TERRAIN = {
    "distance": Quantity(
        Scale(units.DISTANCE),
        usual="distance dist",
        names="d s chainage station cumulativedistance cumdist totaldistance distancealongtrack "
        "alongtrackdistance distancefromstart firstdist distancealongprofile "
        "distancealongtransect horizontaldistance",
    ),
    "easting": Quantity(
        Scale(units.DISTANCE),
        usual="x",
        names="easting eastings east e xcoord xcoordinate pointx utme utmx utmeasting xutm "
        "projectionxcoordinate",
    ),
    "northing": Quantity(
        Scale(units.DISTANCE),
        usual="y",
        names="northing northings north n ycoord ycoordinate pointy utmn utmy utmnorthing yutm "
        "projectionycoordinate",
    ),
    "longitude": Quantity(
        Scale(units.LONGITUDE, -360, 360), names="longitude lon long lng xdeg xdegrees"
    ),
    "latitude": Quantity(Scale(units.LATITUDE, -90, 90), names="latitude lat ydeg ydegrees"),
    "height": Quantity(
        GROUND,
        usual=f"{_HEIGHTS} h terrain terrainheight topography topo",
        names="ele dem dtm orography orog surfacealtitude surfaceelevation surfaceheight "
        "groundelevation groundheight ground terrainelevation pointz firstz geopotential",
    ),
}
