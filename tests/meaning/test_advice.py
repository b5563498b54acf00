"""Whoever does what an error suggests gets the right number."""

import ast
import re

import numpy as np
import pytest
import xarray as xr

from tests.meaning import LABELS, flux, sea, true_flux
from tests.support import sop_24
from xfugacity import FugacityError

TRUE = {"sst": 15.0, "sss": 35.0, "msl": 101325.0, "co2": 400.0, "sfco2": 350.0, "wind": 7.0, "ice": 0.6}


def followed(compute, ds):
    """Take the first suggestion of each error, as it is written, until there is a result."""
    keywords = {}
    for _ in range(3):
        try:
            result = compute(ds, **keywords).compute()
        except FugacityError as error:
            if level := re.search(r"ds\.isel\((\w+)=(-?\d+)\)", str(error)):
                ds = ds.isel({level[1]: int(level[2])})
                continue
            name, value = re.search(r"`(\w+)=([^`]+)`", str(error)).groups()
            keywords[name] = ast.literal_eval(value)
        else:
            return result
    raise AssertionError(f"the advice leads nowhere: {keywords}")


def changed(name, scale=1.0, offset=0.0, to=None, **attrs):
    ds = sea(**TRUE)
    ds[name] = (ds[name] * scale + offset).assign_attrs(
        {key: value for key, value in (LABELS[name] | attrs).items() if value}
    )
    ds[name].attrs = {key: value for key, value in ds[name].attrs.items() if attrs.get(key, value)}
    return ds.rename({name: to or name})


def percent_as_a_fraction():
    ds = changed("ice", units="%")
    ds["ice"].encoding["scale_factor"] = 0.01
    return ds


MISLABELLED = {
    "kelvin as Celsius": changed("sst", offset=273.15),
    "Celsius as kelvin": changed("sst", units="K"),
    "kelvin without units": changed("sst", offset=273.15, units=""),
    "Celsius in strange words": changed("sst", units="warmth"),
    "hPa as Pa": changed("msl", 0.01),
    "Pa as hPa": changed("msl", units="hPa"),
    "kPa as hPa": changed("msl", 1e-3, units="hPa"),
    "atmospheres as Pa": changed("msl", 1 / 101325),
    "Pa without units": changed("msl", units=""),
    "a fraction as ppm": changed("co2", 1e-6),
    "ppm as a fraction": changed("co2", units="mol mol-1"),
    "a fraction without units": changed("co2", 1e-6, units=""),
    "uatm as atm": changed("sfco2", units="atm"),
    "atm as uatm": changed("sfco2", 1e-6),
    "percent as a fraction": changed("ice", 100),
    "percent without units": changed("ice", 100, units=""),
    "a fraction of ice without units": changed("ice", units=""),
    "a fraction packed as percent": percent_as_a_fraction(),
    "two temperatures": sea(**TRUE).assign(tos=lambda ds: ds["sst"]),
    "fCO2 with the standard name of pCO2": changed(
        "sfco2", to="fco2_sw", standard_name="surface_partial_pressure_of_carbon_dioxide_in_sea_water"
    ),
    "silent on humidity": changed("co2", standard_name=""),
}


@pytest.mark.parametrize("fault", MISLABELLED)
def test_units_and_variables(fault):
    def compute(ds, **keywords):
        return ds.fugacity.flux(units="g m-2 yr-1", **keywords)

    with pytest.raises(FugacityError):
        compute(MISLABELLED[fault])
    np.testing.assert_allclose(followed(compute, MISLABELLED[fault].chunk()), true_flux(ice=0.6))


@pytest.mark.parametrize(("name", "units"), [("wind", ""), ("sfco2", "")])
def test_no_units_are_suggested_where_values_could_not_tell_a_wrong_guess(name, units):
    with pytest.raises(FugacityError, match=f'"{name}", "UNITS"'):
        flux(changed(name, units=units))


@pytest.mark.parametrize(("stated", "scale"), [("mol m-3", 1026e-3), ("umol kg-1", 1e-6), ("mmol m-3", 1026e-6)])
def test_amounts(stated, scale):
    ds = sea(sst=25).assign(
        {name: ((), value * scale, {"units": stated}) for name, value in (("dissic", 2000), ("talk", 2300))}
    )
    np.testing.assert_allclose(followed(lambda ds, **keywords: ds.fugacity.ph(**keywords), ds), 8.0459, atol=1e-4)


LEVELS = {
    "pressure, from the top": ([10e3, 50e3, 100e3], {"units": "Pa"}, -1),
    "pressure, from the surface": ([1000, 500, 100], {"units": "hPa", "positive": "down"}, 0),
    "CAM's hybrid levels": (
        [3.6, 500, 992.5],
        {"units": "level", "positive": "down", "standard_name": "atmosphere_hybrid_sigma_pressure_coordinate"},
        -1,
    ),
    "CMIP's hybrid levels": (
        [0.99, 0.5, 0.01],
        {"units": "1", "positive": "down", "standard_name": "atmosphere_hybrid_sigma_pressure_coordinate"},
        0,
    ),
    "heights, from the top": ([9e3, 3e3, 20], {"units": "m", "positive": "up"}, -1),
}


@pytest.mark.parametrize("levels", LEVELS)
def test_the_level_that_is_suggested_is_the_surface(levels):
    values, attrs, surface = LEVELS[levels]
    profile = np.full(3, 380.0)
    profile[surface] = 400
    ds = sea(sst=15, msl=101325).assign(
        co2=xr.DataArray(profile, {"lev": ("lev", values, attrs)}, "lev", attrs=LABELS["co2"])
    )
    np.testing.assert_allclose(followed(lambda ds: ds.fugacity.fco2(), ds), sop_24(15, 101325, 400))
