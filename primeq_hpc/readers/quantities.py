"""The one table of headings: what a column may hold, under which names and in which units."""

import math
from typing import NamedTuple

from primeq_hpc.readers import units


class Quantity(NamedTuple):
    """Names are in lower case and run together.

    Where a file has a choice of columns, one under `names` is used before one under `more_names`.
    Add only to the latter, so that a file that is read today keeps its numbers and its run id.
    """

    label: str
    names: str
    more_names: str
    units: units.Units
    least: float  # that is plausible, in the model's unit
    greatest: float
    leeway: float = 0.0  # how far measured or modelled values may stray beyond those
    names_by_unit: str = ""  # those of another quantity, which are this one's with its unit

    @property
    def choices(self) -> str:
        """The usual units, for a message."""
        return " or ".join(spellings.split(",")[0].strip() for spellings in list(self.units)[:3])


# Names that state their own unit.
IMPLIED_UNITS = {"sknt": "knot", "smps": "ms", "relh": "%", "isobaricinhpa": "hpa"}

# ECMWF's parameter 157, which is over ice in cold air.
ECMWF_HUMIDITY = "ECMWF relative humidity"

_HEIGHTS = "z height hght hgt altitude alt elevation elev"
_WIND_PART = (
    "{0}cmp {0}comp {0}component {0}wnd {0}grd {0}a wind{0}component {0}windcomponent {0}velocity "
    "{0}componentofwind"
)

SOUNDING = (
    Quantity(
        "pressure",
        "p pres press pressure airpressure",
        "level lev plev isobaric isobaricinhpa prs pr pp pc baro barometricpressure "
        "atmosphericpressure staticpressure vertcoord "
        + " ".join(f"isobaric{number}" for number in range(1, 10)),  # as THREDDS numbers them
        units.PRESSURE,
        1e-4,
        1100,
        names_by_unit="alt altitude",
    ),
    Quantity(
        "surface pressure",
        "",
        "surfacepressure surfaceairpressure sp ps psfc",
        units.PRESSURE,
        400,
        1100,
    ),
    Quantity(
        "height",
        f"geopotentialheight gph {_HEIGHTS}",
        "geopotential geopot geopoalt geopotheight geopothgt geopotentialaltitude gh zg gp ht h "
        "hagl zagl geometricheight geometricaltitude geoheight mslheight mslaltitude aglheight "
        "gpsalt gpsaltitude gpsheight gpsheightmsl",
        units.HEIGHT,
        -1000,
        1.5e5,
    ),
    Quantity(
        "temperature",
        "t temp temperature airtemperature tair",
        "air tmp ta tt tdry airtemp airt drybulb drybulbtemperature drybulbtemp ambienttemperature",
        units.TEMPERATURE,
        150,
        350,
    ),
    Quantity(
        "potential temperature",
        "theta thta potentialtemperature",
        "th pt pottemp potentialtemp airpotentialtemperature",
        units.TEMPERATURE,
        200,
        5000,
    ),
    Quantity(
        "specific humidity",
        "q specifichumidity",
        "sh shum spfh sphum hus spechum spechumidity",
        units.RATIO,
        0,
        0.06,
        leeway=1e-4,
    ),
    Quantity(
        "mixing ratio",
        "r qv mixr mixingratio watervapormixingratio",
        "w mr rv wvmr qvapor mixratio mixrat humiditymixingratio watervapourmixingratio "
        "vapormixingratio vapourmixingratio",
        units.MIXING_RATIO,
        0,
        0.06,
        leeway=1e-4,
    ),
    Quantity(
        "dew point",
        "td dwpt dewpoint dewpointtemperature",
        "dwp dp dpt dew dewp dewpt tdew tdp dewpnt dewtemp dewpointtemp temperaturedewpoint",
        units.TEMPERATURE,
        120,
        320,
    ),
    Quantity(
        "relative humidity",
        "rh relh relativehumidity",
        "r u h hu hum humidity rhum hur relhum relhumidity relativehum",
        units.SHARE,
        0,
        1.1,
        leeway=0.1,
    ),
    Quantity(
        "dew point depression",
        "",
        "dewpointdepression dewpointdeficit depression dpdp dpd depr dewpointspread",
        units.TEMPERATURE_DIFFERENCE,
        0,
        120,
        leeway=2,
    ),
    Quantity(
        "vapour pressure",
        "",
        "e vapourpressure vaporpressure watervaporpressure watervapourpressure "
        "watervaporpartialpressure watervaporpartialpressureinair",
        units.PRESSURE,
        0,
        100,
        leeway=0.1,
    ),
    Quantity(
        "frost point",
        "",
        "frostpoint frostpointtemperature icepoint icepointtemperature frpt",
        units.TEMPERATURE,
        120,
        320,
    ),
    Quantity(
        "humidity over ice",
        "",
        "humidityoverice humiditywrtice relativehumidityoverice relativehumiditywrtice "
        "relativehumidityice rhi rhice reli",
        units.SHARE,
        0,
        2,
        leeway=0.1,
    ),
    Quantity(ECMWF_HUMIDITY, "", "ecmwfrelativehumidity", units.SHARE, 0, 2, 0.1),
    Quantity(
        "mole fraction",
        "",
        "molefraction molefractionofwatervaporinair volumemixingratio watervaporvolumemixingratio "
        "watervapourvolumemixingratio",
        units.MOLE_FRACTION,
        0,
        0.1,
        leeway=1e-4,
        names_by_unit="wvmr vmr mixingratio watervapormixingratio watervapourmixingratio",
    ),
    Quantity(
        "absolute humidity",
        "",
        "absolutehumidity abshum vapordensity vapourdensity",
        units.DENSITY,
        0,
        0.07,
        1e-4,
    ),
    Quantity(
        "wet bulb",
        "",
        "wetbulb wetbulbtemperature wetbulbtemp twet tw tmw",
        units.TEMPERATURE,
        150,
        320,
    ),
    Quantity(
        "u",
        "u uwind windu eastwardwind zonalwind",
        f"{_WIND_PART.format('u')} eastwardwindcomponent zonalwindspeed",
        units.SPEED,
        -200,
        200,
    ),
    Quantity(
        "v",
        "v vwind windv northwardwind meridionalwind",
        f"{_WIND_PART.format('v')} northwardwindcomponent meridionalwindspeed meridwind "
        "meridwindspeed",
        units.SPEED,
        -200,
        200,
    ),
    Quantity(
        "wind speed",
        "speed windspeed wspd ws sknt sped",
        "spd smps ff wind wsp wspeed windspd windsp windf windvelocity",
        units.SPEED,
        0,
        200,
        leeway=0.5,
    ),
    Quantity(
        "wind direction",
        "direction dir winddirection winddir wdir wd drct",
        "dd windd wdirn winddirn wdirection windfrom windfromdirection winddirectionfrom",
        units.DIRECTION,
        0,
        360,
        leeway=1,
    ),
    Quantity(
        "wind to direction", "", "windtodirection winddirectionto", units.DIRECTION, 0, 360, 1
    ),
)

_ANYWHERE = (-math.inf, math.inf)
TERRAIN = (
    Quantity(
        "distance",
        "distance dist",
        "d s chainage station cumulativedistance cumdist totaldistance distancealongtrack "
        "alongtrackdistance distancefromstart firstdist distancealongprofile "
        "distancealongtransect horizontaldistance",
        units.DISTANCE,
        *_ANYWHERE,
    ),
    Quantity(
        "easting",
        "x",
        "easting eastings east e xcoord xcoordinate pointx utme utmx utmeasting xutm "
        "projectionxcoordinate",
        units.DISTANCE,
        *_ANYWHERE,
    ),
    Quantity(
        "northing",
        "y",
        "northing northings north n ycoord ycoordinate pointy utmn utmy utmnorthing yutm "
        "projectionycoordinate",
        units.DISTANCE,
        *_ANYWHERE,
    ),
    Quantity("longitude", "", "longitude lon long lng xdeg xdegrees", units.LONGITUDE, -360, 360),
    Quantity("latitude", "", "latitude lat ydeg ydegrees", units.LATITUDE, -90, 90),
    Quantity(
        "height",
        f"{_HEIGHTS} h terrain terrainheight topography topo",
        "ele dem dtm orography orog surfacealtitude surfaceelevation surfaceheight groundelevation "
        "groundheight ground terrainelevation pointz firstz geopotential",
        units.HEIGHT,
        -11e3,
        9e3,
    ),
)
