"""The vocabulary: every quantity, declared once, with the labels it goes by in files.

Patterns are regular expressions. Names are matched in lower case with `_` between words and
without a final `_mean`; long names are matched in lower case with spaces between words.
"""

from dataclasses import dataclass

from xfugacity.cf import units
from xfugacity.cf.units import Units
from xfugacity.physics.constants import ATMOSPHERE


@dataclass(frozen=True)
class Kind:
    """One way in which a quantity appears, such as temperature of the sea or of the air."""

    name: str = ""
    standard_names: tuple[str, ...] = ()
    names: str = ""
    long_names: str = ""
    unless: str = ""
    """Words that rule out a match by name or long name."""
    vague: bool = False
    """The names are so common that only a whole name counts, and no other standard name may be set."""
    limits: tuple[float, float] | None = None
    """The plausible range, where it is narrower than the quantity's."""


@dataclass(frozen=True)
class Quantity:
    """A quantity. Its name is the keyword, the method, the output variable and the flag."""

    name: str
    long_name: str
    units: Units
    limits: tuple[float, float]
    """The plausible range, in SI units."""
    example: str
    """A typical value and its units, for messages."""
    kinds: tuple[Kind, ...] = (Kind(),)
    """In order of preference."""
    contradicted_by: str = ""
    """Names that deny a standard name of this quantity."""
    bare_units: str | None = None
    """The units of a bare number, where there can be no doubt."""
    at_sea_surface: bool = False
    """A depth axis gives its top level."""

    @property
    def typical(self) -> tuple[float, str]:
        number, _, symbol = self.example.partition(" ")
        return float(number), symbol or "1"


SEA_TEMPERATURES = (250.0, 325.0)
_ROUNDING = 1e-6
_NEAR_SURFACE_PRESSURES = (30e3, 115e3)
_EQUILIBRATOR = r"equilibrat|\bequ?(il?)?\b|co2eq"
_SEA = r"sea ?water|ocean|aqueous|surface water|in water|\bsw\b"
_AIR = r"\bair\b|\batmospher"
_SEA_SUFFIX = r"_?(sw|sea|seawater|water|w|aq|oce|ocn|ocean)"
_AIR_SUFFIX = r"_?(a|air|atm|atmos|atmosphere)"
_NOT_CO2_AT_SURFACE = f"{_EQUILIBRATOR}|air sea|sea air|flux"

_SEA_TEMPERATURE = Kind(
    "sea",
    (
        "sea_surface_temperature",
        "sea_surface_foundation_temperature",
        "sea_surface_subskin_temperature",
        "sea_surface_skin_temperature",
        "sea_water_temperature",
        "sea_water_potential_temperature",
        "sea_water_conservative_temperature",
    ),
    names="sst|sstk|tos|analy[sz]ed_sst|thetao|sosstsst|votemper|water_temp|wtmp",
    long_names=r"(sea|ocean) (surface|water) (\w+ )?temp|(sea ?water|ocean|^water) temp|temperature over water"
    r"|^potential temperature$|^((daily|monthly|mean|of) )*sst\b",
    unless=f"{_EQUILIBRATOR}|bottom|floor|freezing|ice temp",
    limits=SEA_TEMPERATURES,
)
_AIR_TEMPERATURE = Kind(
    "air",
    ("air_temperature",),
    names="t2m|2t|tas|t2|tair|t_air|air_?temp|airt|trefht|tmp2m",
    long_names=r"air temp|\b2 ?m(et(er|re))? temp|temperature at 2 ?m|reference height temp",
    limits=(170.0, 350.0),
)
_ANY_TEMPERATURE = Kind(
    names="temperature|temp|t",
    long_names=r"^((climatolog\w*|mean|daily|monthly|analy[sz]ed|observed|in situ) )*temperature( from .*)?$",
    unless=f"{_EQUILIBRATOR}|soil|skin|land|snow|ice|bright|virtual|bulb|surface temp",
    vague=True,
)


def _air_side(stem: str, phrase: str, *standard_names: str) -> tuple[Kind, ...]:
    names = f"{stem}{_AIR_SUFFIX}|(air|atm)_?{stem}"
    long_names = f"^(?=.*({phrase}|{stem}))(?=.*(co2|carbon dioxide))(?=.*({_AIR}))"
    return (Kind("", standard_names, names, long_names, unless=f"{_SEA}|{_NOT_CO2_AT_SURFACE}"),)


def _sea_side(stem: str, phrase: str, *standard_names: str) -> tuple[Kind, ...]:
    names = f"s{stem}|{stem}{_SEA_SUFFIX}|(sw|sea|ocean)_?{stem}"
    long_names = f"^(?=.*({phrase}|{stem}))(?=.*(co2|carbon dioxide))(?=.*({_SEA}|sea surface))"
    return (Kind("", standard_names, names, long_names, unless=f"{_AIR}|{_NOT_CO2_AT_SURFACE}"),)


def _wind_component(direction: str, letter: str, synonym: str) -> Quantity:
    names = f"{letter}10m?|10{letter}|{letter}as|{letter}wnd|{letter}_?wind|wind_{letter}"
    long_names = rf"\b({direction}|{synonym}|{letter}) (\w+ )*wind"
    kind = Kind(
        "",
        (f"{direction}_wind",),
        names,
        long_names,
        unless=r"stress|gust|\b100 ?m|^(?!.*(\b[uv]\b|ward|zonal|merid)).*speed",
    )
    return Quantity(f"{direction}_wind", f"{direction} wind at 10 m", units.SPEED, (-150, 150), "5 m s-1", (kind,))


_AIR_CO2 = (1e-7 * ATMOSPHERE, 1000 * ATMOSPHERE)
_SEA_CO2 = (1e-7 * ATMOSPHERE, 2 * ATMOSPHERE)
_MOLE_FRACTIONS = (1e-7, 1 + _ROUNDING)
_COVERS = (-1e-3, 1 + 1e-3)  # packing leaves a little beyond 0 and 1

INPUTS = (
    Quantity(
        "temperature", "temperature of the sea surface, else of the air", units.TEMPERATURE,
        (100, 1500), "25 degC", (_SEA_TEMPERATURE, _AIR_TEMPERATURE, _ANY_TEMPERATURE),
    ),
    Quantity(
        "pressure", "total air pressure", units.PRESSURE, (2e3, 1000 * ATMOSPHERE), "1013.25 hPa",
        (
            Kind(
                "sea level", ("air_pressure_at_mean_sea_level", "air_pressure_at_sea_level"),
                "msl|mslp|slp|psl|prmsl|pmsl", "sea ?level press|pressure (at|reduced to) (mean )?(sea level|msl)",
                unless="water", limits=(80e3, 115e3),
            ),
            Kind(
                "surface", ("surface_air_pressure",), "sp|ps|psfc|patm|p_atm|press?_atm|atm_press?|baro",
                "(surface( air)?|barometric|atmospheric) pressure",
                unless=f"water|vapou?r|partial|{_EQUILIBRATOR}", limits=_NEAR_SURFACE_PRESSURES,
            ),
            Kind(
                "", ("air_pressure",), "pressure|press?|p|air_press?(ure)?", "^(air |total )?pressure$",
                unless=f"water|ocean|\\bsea\\b|vapou?r|partial|{_EQUILIBRATOR}", vague=True,
            ),
        ),
    ),
    Quantity(
        "xco2", "mole fraction of CO2 in air", units.FRACTION, _MOLE_FRACTIONS, "420 ppm",
        (
            Kind(
                "",
                (
                    "mole_fraction_of_carbon_dioxide_in_dry_air",
                    "mole_fraction_of_carbon_dioxide_in_air",
                    "mass_fraction_of_carbon_dioxide_in_air",
                ),
                f"[xv]?co2({_AIR_SUFFIX})?(_?(dry|wet|vmr|mmr))?|(air|atm)_?x?co2",
                "^(?=.*(fraction|mixing ratio|concentration))(?=.*(co2|carbon dioxide))"
                "|^(atmospheric )?(x?co2|carbon dioxide)$",
                unless=f"{_SEA}|{_NOT_CO2_AT_SURFACE}|co2sw|partial pressure|fugacity|[pf]co2|dissolved|total|emission",
            ),
        ),
        contradicted_by="[pf]co2",
    ),
    Quantity(
        "pco2", "partial pressure of CO2 in air", units.PARTIAL_PRESSURE, _AIR_CO2, "410 uatm",
        _air_side("pco2", "partial pressure", "surface_partial_pressure_of_carbon_dioxide_in_air"),
        contradicted_by=f"[fx]co2|spco2|pco2{_SEA_SUFFIX}(_|$)",
    ),
    Quantity(
        "fco2", "fugacity of CO2 in air", units.PARTIAL_PRESSURE, _AIR_CO2, "410 uatm",
        _air_side("fco2", "fugacity"), contradicted_by="[px]co2|sfco2",
    ),
    Quantity(
        "salinity", "practical salinity", units.SALINITY, (0, 70), "35",
        (
            Kind(
                "",
                (
                    "sea_surface_salinity", "sea_water_salinity", "sea_water_practical_salinity",
                    "sea_water_absolute_salinity",
                ),
                "salinity|sal|salt|sss|sos|so|psal|sosaline|vosaline", "salinity", unless="ice|flux|bottom|floor",
            ),
        ),
        bare_units="1", at_sea_surface=True,
    ),
    Quantity(
        "spco2", "partial pressure of CO2 in sea water", units.PARTIAL_PRESSURE, _SEA_CO2, "380 uatm",
        _sea_side(
            "pco2", "partial pressure", "surface_partial_pressure_of_carbon_dioxide_in_sea_water",
            "partial_pressure_of_carbon_dioxide_in_sea_water",
        ),
        contradicted_by=f"[fx]co2|pco2{_AIR_SUFFIX}(_|$)", at_sea_surface=True,
    ),
    Quantity(
        "sfco2", "fugacity of CO2 in sea water", units.PARTIAL_PRESSURE, _SEA_CO2, "380 uatm",
        _sea_side("fco2", "fugacity", "fugacity_of_carbon_dioxide_in_sea_water"),
        contradicted_by=f"[px]co2|fco2{_AIR_SUFFIX}(_|$)", at_sea_surface=True,
    ),
    Quantity(
        "equilibrator_xco2", "mole fraction of CO2 in an equilibrator", units.FRACTION, _MOLE_FRACTIONS, "380 ppm",
        (
            Kind(
                "", (), "xco2_?equ?(il?)?", "^(?=.*equilibrator)(?=.*(fraction|mixing ratio|xco2))(?=.*(co2|carbon))",
            ),
        ),
    ),
    Quantity(
        "equilibrator_temperature", "temperature in an equilibrator", units.TEMPERATURE, SEA_TEMPERATURES, "25 degC",
        (Kind("", (), "t(emp(erature)?)?_?equ?(il?)?", "^(?=.*equilibrator)(?=.*temperature)", unless="co2"),),
    ),
    Quantity(
        "equilibrator_pressure", "pressure in an equilibrator", units.PRESSURE, (30e3, 1000 * ATMOSPHERE), "1013 hPa",
        (Kind("", (), "p(ress?(ure)?)?_?equ?(il?)?", "^(?=.*equilibrator)(?=.*pressure)", unless="co2"),),
    ),
    Quantity(
        "to_temperature", "temperature to move sea-water CO2 to", units.TEMPERATURE, SEA_TEMPERATURES, "20 degC",
        at_sea_surface=True,
    ),
    Quantity(
        "skin_offset", "temperature of the skin minus that of the water below", units.TEMPERATURE_DIFFERENCE,
        (-10, 10), "-0.17 K", bare_units="K",
    ),
    Quantity(
        "wind_speed_squared", "mean square of the wind at 10 m", units.SQUARED_SPEED, (0, 150**2), "64 m2 s-2",
        (
            Kind(
                "squared", (), r"(wind|wspd|ws|u10)\w*(squared?|sq|moment_2)|wind2|wspd2",
                "^(?=.*wind)(?=.*(square|second moment))", unless="root|stress",
            ),
        ),
    ),
    Quantity(
        "wind_speed", "wind speed at 10 m", units.SPEED, (0, 150), "8 m s-1",
        (
            Kind(
                "", ("wind_speed",), "wind(_?speed|_?spd)?|wspd|ws|ws10|si10|10si|sfcwind", "wind ?speed|scalar wind",
                unless=r"component|ward|zonal|meridional|\b[uvxy]\b|gust|stress|dir|relative|\b100 ?m",
            ),
        ),
    ),
    _wind_component("eastward", "u", "zonal"),
    _wind_component("northward", "v", "meridional"),
    Quantity(
        "ice", "fraction of the sea covered by ice", units.COVER, _COVERS, "0",
        (
            Kind(
                "", ("sea_ice_area_fraction",),
                "ice|siconc|sic|ci|aice|icec|ifrac|(sea_?)?ice_?(area_)?(frac(tion)?|conc(entration)?|cover(age)?)",
                "ice (area )?(fraction|concentration|cover|percentage)|covered by sea ice",
                unless="thick|volume|mass|temp|velocity|cloud|land ice|sheet|shelf|\\bage\\b|type|salinity",
            ),
        ),
        bare_units="1",
    ),
    Quantity(
        "area", "area of each cell", units.AREA, (0, 1e15), "1e10 m2",
        (
            Kind(
                "", ("cell_area",), "area|areacello|cell_area|tarea|area_t", "cell area|area of (t |grid )?cell",
                vague=True,
            ),
        ),
    ),
    Quantity(
        "sea_area_fraction", "fraction of each cell that is sea", units.COVER, _COVERS, "1",
        (Kind("", ("sea_area_fraction",), "sftof", vague=True),), bare_units="1",
    ),
)  # fmt: skip

# These are read only from our own outputs, by standard name or by keyword.
RESULTS = (
    Quantity(
        "fugacity_coefficient",
        "fugacity coefficient of CO2 in air",
        units.DIMENSIONLESS,
        (0, 100),
        "0.997",
        bare_units="1",
    ),
    Quantity("vapor_pressure", "pressure of water vapour over sea water", units.PRESSURE, (0, 2e5), "3100 Pa"),
    Quantity(
        "dfco2", "fugacity of CO2 in sea water minus that in air", units.PARTIAL_PRESSURE, (-3e5, 3e5), "-30 uatm"
    ),
    Quantity("solubility", "solubility of CO2 in sea water", units.SOLUBILITY, (5e-5, 5e-3), "0.033 mol L-1 atm-1"),
    Quantity(
        "schmidt_number", "Schmidt number of CO2 in sea water", units.DIMENSIONLESS, (100, 1e4), "660", bare_units="1"
    ),
    Quantity("transfer_velocity", "gas transfer velocity of CO2", units.TRANSFER_VELOCITY, (0, 0.05), "16.5 cm h-1"),
    Quantity(
        "flux",
        "air-sea flux of CO2, positive into the ocean",
        units.FLUX,
        (-1, 1),
        "1 mol m-2 yr-1",
        (
            Kind(
                standard_names=(
                    "surface_downward_mole_flux_of_carbon_dioxide",
                    "surface_downward_mass_flux_of_carbon_dioxide_expressed_as_carbon",
                )
            ),
        ),
    ),
)

QUANTITIES = {quantity.name: quantity for quantity in (*INPUTS, *RESULTS)}
