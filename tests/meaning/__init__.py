"""One synthetic sea, whose flux is worked out here from the papers, for tests that lay it out in many ways."""

import numpy as np
import pandas as pd
import xarray as xr

from tests.support import DRY, globe, sop_24

GIVEN = {
    "pressure": (1, "atm"),
    "xco2": (400, "ppm"),
    "saturate": True,
    "sfco2": (350, "uatm"),
    "wind_speed": (7, "m s-1"),
}
MONTHS = pd.date_range("2019", periods=13, freq="MS")
LABELS = {
    "sst": {"units": "degC"},
    "sss": {"units": "psu"},
    "msl": {"units": "Pa"},
    "co2": {"units": "ppm", "standard_name": DRY},
    "sfco2": {"units": "uatm"},
    "wind": {"units": "m/s"},
    "ice": {"units": "1"},
}


def true_flux(sst=15.0, sss=35.0, msl=101325.0, co2=400.0, sfco2=350.0, wind=7.0, ice=0.0):
    """In grams of carbon per square metre and year, by Wanninkhof (2014) and Weiss (1974)."""
    schmidt = 2116.8 + sst * (-136.25 + sst * (4.7353 + sst * (-0.092307 + sst * 0.0007555)))
    metres_a_year = 0.251 * wind**2 * np.sqrt(660 / schmidt) / 100 * 24 * 365.2422
    t = (sst + 273.15) / 100
    moles = (
        np.exp(-58.0931 + 90.5069 / t + 22.294 * np.log(t) + sss * (0.027766 - 0.025888 * t + 0.0050578 * t * t)) / 1000
    )
    return 12.011 * metres_a_year * moles * (sop_24(sst, msl, co2, sss) - sfco2) * (1 - ice)


def sea(step=30, time=None, **values):
    """The fields that are named, on a global grid."""
    ones = xr.ones_like(globe(step)).expand_dims({} if time is None else {"time": time})
    return xr.Dataset({name: (ones * value).drop_attrs().assign_attrs(LABELS[name]) for name, value in values.items()})


def flux(ds, **keywords):
    """What the dataset lacks is given as `true_flux` has it."""
    lacking = {
        name: spec
        for name, spec in GIVEN.items()
        if {"pressure": "msl", "xco2": "co2", "wind_speed": "wind"}.get(name, name) not in ds
    }
    return ds.fugacity.flux(units="g m-2 yr-1", **lacking | keywords)


def total(ds, **keywords):
    return ds.fugacity.total_flux(**GIVEN | keywords)


def with_bounds(ds, stamps="middle", name="time_bnds"):
    """Monthly steps from January 2019, stamped at their start, middle or end."""
    edges = np.stack([MONTHS[:-1], MONTHS[1:]], axis=1)[: ds.sizes["time"]]
    time = edges[:, 0] + (edges[:, 1] - edges[:, 0]) * {"start": 0, "middle": 0.5, "end": 1}[stamps]
    time = xr.Variable("time", time, {"bounds": name}, {"units": "hours since 2019-01-01"})
    return ds.assign_coords({"time": time, name: (("time", "nb"), edges)})
