"""What the columns of SOCAT's, PMEL's and WHP-Exchange's tables hold, and which flags go with them.

Any other column is found by its name and units, as a variable of any other file is.
"""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from xfugacity.cf.record import Record
from xfugacity.io.read.text.layout import Column

BAD_FLAGS = (3, 4, 5, 9)
"""WOCE's: questionable, bad, not reported and not made."""

_DRY = "mole_fraction_of_carbon_dioxide_in_dry_air"


@dataclass(frozen=True)
class Known:
    words: str
    long_name: str
    units: str = ""
    """If its header states none."""
    standard_name: str = ""


# Of each group, the first column that has values is the input.
_SEA_CO2 = (
    Known("fco2rec", "recomputed fugacity of CO2 in sea water", "uatm", "fugacity_of_carbon_dioxide_in_sea_water"),
    Known(
        "fco2_sw_sat|fco2water_sst_wet",
        "fugacity of CO2 in sea water",
        "uatm",
        "fugacity_of_carbon_dioxide_in_sea_water",
    ),
    Known(
        "pco2_sw_sat|pco2water_sst_wet",
        "partial pressure of CO2 in sea water",
        "uatm",
        "partial_pressure_of_carbon_dioxide_in_sea_water",
    ),
    Known("xco2water_equ_dry", "mole fraction of CO2 in the dry air of an equilibrator", "umol/mol"),
    Known("[pf]co2water_equ_wet|xco2water_sst_dry|xco2_sw_(dry|wet)", ""),
)
_PRESSURE = (
    Known("pppp|licor_atm_pressure", "air pressure", "hPa", "air_pressure_at_mean_sea_level"),
    Known("ncep_slp", "air pressure from the NCEP reanalysis", "hPa", "air_pressure_at_mean_sea_level"),
)
_SALINITY = (
    Known("sal|ctdsal", "salinity", "1", "sea_water_practical_salinity"),
    Known("woa_sss|salnty", "salinity", "1", "sea_water_practical_salinity"),
)
_GROUPS = (
    _SEA_CO2,
    _PRESSURE,
    _SALINITY,
    (
        Known("gvco2|xco2_air_dry", "mole fraction of CO2 in dry air", "umol/mol", _DRY),
        Known("xco2_air_wet", "mole fraction of CO2 in wet air", "umol/mol", "mole_fraction_of_carbon_dioxide_in_air"),
    ),
    (Known("fco2_air_sat", "fugacity of CO2 in air", "uatm"),),
    (Known("pco2_air_sat", "partial pressure of CO2 in air", "uatm"),),
    (Known("ctdtmp", "temperature of sea water", "degC", "sea_water_temperature"),),
    (
        Known("ctdprs", "pressure of the water above", "dbar", "sea_water_pressure"),
        Known("(sample_)?depth", "depth", "m", "depth"),
    ),
)
FALLBACKS = {"pressure": _PRESSURE, "salinity": _SALINITY}
"""In a row that lacks the first of these, the second stands in, as in SOCAT's own calculation."""

_FLAGS = {
    "co2_sw_qf": "[xfp]co2_sw_.*|d[fp]co2",
    "co2_air_qf": "[xfp]co2_air_.*|d[fp]co2",
    "ph_qf": "ph(_sw|_total.*)?",
}
# A laboratory's pH or pCO2 holds at the temperature in another column, not at the sea's.
_IN_THE_LABORATORY = {"ph_?te?mp": "ph(_tot|_sws|_nbs)?", "[pf]co2_?te?mp": "[pf]co2"}
_SPELLINGS = {
    "its-90": "degC",
    "ipts-68": "degC",
    "deg c": "degC",
    "meters": "m",
    "dbar": "dbar",
    "umol/kg": "umol kg-1",
}


def is_text(column: Column) -> bool:
    """Names and codes, which may look like numbers."""
    return bool(
        re.search(r"expo_?code|cruise|(^|_)(name|id|doi|version|station|stnnbr|sampno|btlnbr|platform)$", column.word)
    )


def is_for_binning(column: Column) -> bool:
    return column.is_named("fco2rec|expocode")


def flags_of(number: int, columns: Sequence[Column]) -> list[int]:
    """The columns of WOCE flags that judge a column."""
    column = columns[number]
    own = f"{column.word}_(flag_w|woce_flag)" + "|fco2rec_flag" * column.is_named("fco2rec")
    patterns = [own, *(flag for flag, judged in _FLAGS.items() if column.is_named(judged))]
    return [i for i, each in enumerate(columns) if any(map(each.is_named, patterns))]


def known(column: Column, group: Sequence[Known]) -> int | None:
    """Its place in the group's order of preference."""
    return next((rank for rank, each in enumerate(group) if column.is_named(each.words)), None)


def attributes(columns: Sequence[Column], empty: Collection[str]) -> dict[str, dict[str, str]]:
    """By name. A column that is empty, or that another is preferred to, is marked as no candidate for any input."""
    attrs = {each.name: {"long_name": each.name} for each in columns}
    aside = set(empty)
    for each in columns:
        attrs[each.name] |= {"units": _SPELLINGS.get(each.units.lower(), each.units)} if each.units else {}
        if any(
            each.is_named(measure) and any(other.is_named(beside) for other in columns)
            for beside, measure in _IN_THE_LABORATORY.items()
        ):
            aside.add(each.name)
    for group in _GROUPS:
        ranked = sorted(
            (each.name in empty, rank, each.name) for each in columns if (rank := known(each, group)) is not None
        )
        for place, (_, rank, name) in enumerate(ranked):
            labels = group[rank]
            if place or not labels.long_name:
                aside.add(name)
            elif labels.standard_name:
                attrs[name]["standard_name"] = labels.standard_name
            if labels.long_name and not (place and labels.standard_name == "depth"):  # beside CTDPRS, the sea floor's
                attrs[name] = {"units": labels.units} | attrs[name] | {"long_name": labels.long_name}
    return {name: each | Record(is_aside=name in aside).attrs(name) for name, each in attrs.items()}
