"""Synthetic files with the labels and layouts of real models and observers. Each gives the right number, unwarned."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.meaning import GIVEN, flux, sea, total, true_flux
from tests.support import DRY, RADIUS, field, globe, real_file, save
from xfugacity import FugacityError, FugacityWarning, combine, open_inputs

AREA = globe(30).values
LAT, LON = (each.values for each in xr.broadcast(globe(30).lat, globe(30).lon))
WET = (LON > 60) | (LAT > 30)
SST = 15 + LAT / 10
NORTH, EAST = {"units": "degrees_north"}, {"units": "degrees_east"}
CO2 = field("co2", "ppm", 400 + np.array([-9, 0, 9.0]), lat=[-90.0, 0, 90])
CO2["co2"].attrs["standard_name"] = DRY


def column(order=1, land=np.nan):
    """One step of three levels, the top one first."""
    return np.where(WET, np.stack([SST, SST - 4, SST - 8]), land)[None, ::order]


def days(count=1):
    return "time", np.arange(count) + 0.5, {"units": "days since 2019-01-01"}


def roms():
    dims, rho = ("ocean_time", "s_rho", "eta_rho", "xi_rho"), ("eta_rho", "xi_rho")
    return [
        xr.Dataset(
            {
                "temp": (
                    dims,
                    column(-1, 0),
                    {
                        "long_name": "potential temperature",
                        "units": "Celsius",
                        "coordinates": "lon_rho lat_rho s_rho ocean_time",
                    },
                ),
                "salt": (dims, np.where(column(-1) > -9, 35.0, 0), {"long_name": "salinity"}),
                "mask_rho": (
                    rho,
                    WET * 1.0,
                    {"long_name": "mask on RHO-points", "flag_values": [0.0, 1.0], "flag_meanings": "land water"},
                ),
                "pm": (rho, AREA**-0.5, {"units": "meter-1"}),
                "pn": (rho, AREA**-0.5, {"units": "meter-1"}),
                "lat_rho": (rho, LAT, {"units": "degree_north"}),
                "lon_rho": (rho, LON, {"units": "degree_east"}),
                "lat_u": (("eta_u", "xi_u"), LAT[:, 1:], {"units": "degree_north"}),
                "lon_u": (("eta_u", "xi_u"), LON[:, 1:] - 15, {"units": "degree_east"}),
                "h": (rho, 4000 + LAT, {"long_name": "bathymetry at RHO-points", "units": "meter"}),
            },
            {
                "s_rho": ("s_rho", [-0.8, -0.5, -0.1], {"positive": "up", "standard_name": "ocean_s_coordinate_g2"}),
                "ocean_time": ("ocean_time", *days()[1:]),
            },
        )
    ]


def nemo():
    def halo(values):
        return np.concatenate([values[..., -1:], values, values[..., :1]], axis=-1)

    place = {"nav_lat": (("y", "x"), halo(LAT), NORTH), "nav_lon": (("y", "x"), halo(LON), EAST)}
    attrs = {
        "standard_name": "sea_water_potential_temperature",
        "units": "degC",
        "cell_methods": "time: mean",
        "coordinates": "time_centered nav_lat nav_lon",
    }
    times = {"time_counter": ("time_counter", *days()[1:]), "time_centered": ("time_counter", *days()[1:])}
    data = xr.Dataset(
        {"votemper": (("time_counter", "deptht", "y", "x"), halo(column(land=0)), attrs)} | place,
        times | {"deptht": ("deptht", [0.5, 50, 900], {"units": "m", "positive": "down"})},
    )
    mesh = {"tmask": (("t", "z", "y", "x"), halo(np.isfinite(column())).astype("i1"))} | dict.fromkeys(
        ("e1t", "e2t"), (("t", "y", "x"), halo(AREA**0.5)[None])
    )
    return [data, xr.Dataset(mesh | place)]


def mom6():
    axes = {
        "yh": ("yh", LAT[:, 0] * 1.01, NORTH | {"long_name": "h point nominal latitude"}),
        "xh": ("xh", LON[0] - 300, EAST | {"long_name": "h point nominal longitude"}),
    }
    data = {
        "tos": (
            ("time", "yh", "xh"),
            column()[:, 0],
            {"units": "degC", "standard_name": "sea_surface_temperature", "cell_measures": "area: areacello"},
        )
    }
    static = {
        "geolat": (LAT, NORTH),
        "geolon": (LON, EAST),
        "wet": (WET * 1.0, {"units": "none"}),
        "areacello": (AREA, {"units": "m2", "standard_name": "cell_area"}),
    }
    return [
        xr.Dataset(data, axes | {"time": days()}),
        xr.Dataset({name: (("yh", "xh"), *each) for name, each in static.items()}, axes),
    ]


def mom5():
    dims = "time", "st_ocean", "yt_ocean", "xt_ocean"
    variables = {
        "temp": (
            dims,
            column() + 273.15,
            {
                "long_name": "Potential temperature",
                "units": "K",
                "coordinates": "geolon_t geolat_t",
                "valid_range": [-10.0, 500],
            },
        ),
        "area_t": (dims[2:], AREA, {"long_name": "tracer cell area", "units": "m^2"}),
        "geolat_t": (dims[2:], LAT, {"units": "degrees_N"}),
        "geolon_t": (dims[2:], LON, {"units": "degrees_E"}),
    }
    axes = {
        "st_ocean": ("st_ocean", [5.0, 50, 900], {"units": "meters", "positive": "down"}),
        "yt_ocean": ("yt_ocean", LAT[:, 0] * 1.01, {"units": "degrees_N"}),
        "xt_ocean": ("xt_ocean", LON[0], {"units": "degrees_E"}),
    }
    return [xr.Dataset(variables, axes | {"time": days()})]


def pop():
    dims, on_t = ("time", "z_t", "nlat", "nlon"), {"coordinates": "TLONG TLAT"}
    variables = {
        "TEMP": (
            dims,
            column(),
            {"long_name": "Potential Temperature", "units": "degC", "coordinates": "TLONG TLAT z_t time"},
        ),
        "UAREA": (
            dims[2:],
            AREA * 2e4,
            {"long_name": "area of U cells", "units": "centimeter^2", "coordinates": "ULONG ULAT"},
        ),
        "TAREA": (dims[2:], AREA * 1e4, {"long_name": "area of T cells", "units": "centimeter^2"} | on_t),
        "ULAT": (dims[2:], LAT + 15, NORTH),
        "ULONG": (dims[2:], LON + 15, EAST),
        "TLAT": (dims[2:], LAT, NORTH),
        "TLONG": (dims[2:], LON, EAST),
    }
    return [
        xr.Dataset(
            variables, {"time": days(), "z_t": ("z_t", [500.0, 5e3, 9e4], {"units": "centimeters", "positive": "down"})}
        )
    ]


def mpas():
    values = column().reshape(1, 3, -1)[..., WET.ravel()].transpose(0, 2, 1)
    data = {
        "temperature": (
            ("Time", "nCells", "nVertLevels"),
            values,
            {"units": "degrees Celsius", "long_name": "potential temperature"},
        ),
        "xtime": ("Time", np.array([b"2019-01-01_12:00:00"])),
    }
    mesh = {
        "latCell": ("nCells", np.radians(LAT[WET])),
        "lonCell": ("nCells", np.radians(LON[WET])),
        "areaCell": ("nCells", AREA[WET], {"units": "m^2"}),
    }
    return [xr.Dataset(data), xr.Dataset(mesh)]


def icon():
    data = {
        "to": (
            ("time", "depth", "ncells"),
            column(land=0).reshape(1, 3, -1),
            {"units": "C", "standard_name": "sea_water_potential_temperature"},
        ),
        "wet_c": (("depth", "ncells"), np.isfinite(column()).reshape(3, -1) * 1.0),
    }
    mesh = {
        name: ("cell", np.radians(values.ravel()), {"units": "radian", "standard_name": role})
        for name, values, role in (("clat", LAT, "latitude"), ("clon", LON, "longitude"))
    }
    mesh["cell_area"] = "cell", AREA.ravel() / RADIUS**2, {"units": "steradian"}
    return [xr.Dataset(data, {"time": days(), "depth": ("depth", [6.0, 50, 900], {"units": "m"})}), xr.Dataset(mesh)]


def fesom():
    data = {
        "temp": (
            ("time", "nod2", "nz1"),
            column().reshape(1, 3, -1)[..., WET.ravel()].transpose(0, 2, 1),
            {"units": "C", "long_name": "temperature"},
        )
    }
    mesh = {
        "lat": ("nod2", LAT[WET], NORTH),
        "lon": ("nod2", LON[WET], EAST),
        "nod_area": (("nz", "nod2"), np.stack([AREA[WET], AREA[WET] / 2]), {"units": "m2"}),
    }
    levels = {"nz1": ("nz1", [2.5, 50, 900], {"positive": "down", "units": "m"})}
    return [
        xr.Dataset(data, levels | {"time": days()}),
        xr.Dataset(mesh, {"nz": ("nz", [0.0, 5], {"positive": "down", "units": "m"})}),
    ]


def wrf():
    dims, position = ("Time", "south_north", "west_east"), {"coordinates": "XLONG XLAT"}
    variables = {
        "SST": (dims, column()[:, 0] + 273.15, {"units": "K", "description": "SEA SURFACE TEMPERATURE"} | position),
        "T2": (dims, SST[None] + 270, {"units": "K", "description": "TEMP at 2 M"} | position),
        "XLAT": (dims, LAT[None], {"units": "degree_north"}),
        "XLONG": (dims, LON[None], {"units": "degree_east"}),
        "area": (dims[1:], AREA, {"units": "m2"}),
        "Times": ("Time", np.array([b"2019-01-01_12:00:00"])),
    }
    return [xr.Dataset(variables)]


def cmip():
    ds = sea(30, sst=np.where(WET, SST, 0)).rename(sst="tos")
    return [ds, xr.Dataset({"landmask": (("lat", "lon"), ~WET * 1, {"standard_name": "land_binary_mask"})}, ds.coords)]


@pytest.mark.parametrize("model", [roms, nemo, mom5, mom6, pop, mpas, icon, fesom, wrf, cmip])
def test_a_models_own_files(model, tmp_path):
    paths = [save(ds, tmp_path / f"{i}.nc") for i, ds in enumerate([*model(), CO2])]
    ds = open_inputs(paths)
    expected = (true_flux(SST, co2=400 + LAT / 10) * AREA)[WET].sum() / 1e15
    np.testing.assert_allclose(total(ds, xco2=None), expected, rtol=1e-9)
    np.testing.assert_allclose(
        ds.fugacity.budget(regions="gcb", **GIVEN | {"xco2": None})["total_flux"][..., 1:].sum(), expected, rtol=1e-9
    )
    written = ds.fugacity.derive("flux", **GIVEN | {"xco2": None}).fugacity.to_netcdf(tmp_path / "flux.nc")
    np.testing.assert_allclose(open_inputs(written).fugacity.total_flux(), expected, rtol=1e-9)
    assert flux(ds).size <= 6 * 14
    if len(paths) == 2:
        np.testing.assert_allclose(
            total(xr.load_dataset(paths[0])), (true_flux(SST) * AREA)[WET].sum() / 1e15, rtol=1e-9
        )


@pytest.mark.parametrize("model", [mpas, icon, fesom])
def test_a_field_without_its_mesh_is_not_spread_over_every_latitude(model):
    with pytest.raises(FugacityError, match="mesh"):
        flux(combine(model()[0], CO2))


def test_nominal_axes_without_the_static_file():
    with pytest.warns(FugacityWarning, match="nominal axes"):
        combine(mom6()[0], CO2)


def test_fesoms_own_files_join_a_regular_source():
    ds = open_inputs(real_file("grids/fesom_sst_*"), real_file("grids/fesom_mesh.nc"), real_file("sss_woa18_*"))
    assert ds.fugacity.vapor_pressure().count() > 2900
    mesh = xr.load_dataset(real_file("grids/fesom_mesh.nc"))
    np.testing.assert_allclose(combine(ds, CO2)["co2"], 400 + mesh["lat"] / 10)


SST_LABELS = {"units": "degree_C", "standard_name": "sea_water_temperature"}
TIMES, LATS = pd.date_range("2019-01-02", periods=4), np.array([-40.0, -40, 20, 20])
OBSERVERS = {
    "contiguous stations": {
        "n": ("station", [2, 2], {"sample_dimension": "obs"}),
        "latitude": ("station", LATS[::2], NORTH),
        "longitude": ("station", [5.0, 9], EAST),
        "time": ("obs", TIMES),
        "t": ("obs", LATS / 4 + 15, SST_LABELS),
    },
    "indexed stations": {
        "i": ("obs", [1, 1, 0, 0], {"instance_dimension": "station"}),
        "latitude": ("station", LATS[::-2], NORTH),
        "longitude": ("station", [5.0, 9], EAST),
        "time": ("obs", TIMES),
        "t": ("obs", LATS / 4 + 15, SST_LABELS),
    },
    "stations by time": {
        "latitude": ("station", LATS[::2], NORTH),
        "longitude": ("station", [5.0, 9], EAST),
        "time": ("time", TIMES[:2]),
        "t": (("station", "time"), LATS.reshape(2, 2) / 4 + 15, SST_LABELS),
    },
    "trajectories": {
        name: (("trajectory", "obs"), np.reshape(values, (2, 2)), attrs)
        for name, values, attrs in (
            ("lat", LATS, NORTH),
            ("lon", LATS, EAST),
            ("time", TIMES.values, {}),
            ("t", LATS / 4 + 15, SST_LABELS),
        )
    },
    "Argo": {
        "JULD": ("N_PROF", TIMES, {"standard_name": "time"}),
        "JULD_LOCATION": ("N_PROF", TIMES),
        "LATITUDE": ("N_PROF", LATS, NORTH),
        "LONGITUDE": ("N_PROF", LATS, EAST),
        "PRES": (
            ("N_PROF", "N_LEVELS"),
            [[4.0, 900], [900, 4], [4, 900], [4, np.nan]],
            {"units": "decibar", "standard_name": "sea_water_pressure", "axis": "Z"},
        ),
        "TEMP": (("N_PROF", "N_LEVELS"), [[5.0, 1], [1, 5], [20, 1], [20, np.nan]], SST_LABELS),
    },
}


@pytest.mark.parametrize("layout", OBSERVERS)
def test_each_observation_has_its_own_place_and_time(layout, tmp_path):
    timed = CO2.expand_dims(time=pd.date_range("2019", periods=9))
    result = flux(
        open_inputs(save(xr.Dataset(OBSERVERS[layout]), tmp_path / "obs.nc"), save(timed, tmp_path / "co2.nc"))
    )
    np.testing.assert_allclose(np.sort(result.values.ravel()), np.sort(true_flux(LATS / 4 + 15, co2=400 + LATS / 10)))


def test_ragged_profiles_give_their_shallowest_observations():
    ds = xr.Dataset(
        {
            "n": ("profile", [2, 2], {"sample_dimension": "obs"}),
            "time": ("profile", TIMES[:2]),
            "lat": ("profile", LATS[::2], NORTH),
            "lon": ("profile", [5.0, 9], EAST),
            "z": ("obs", [5.0, 800, 900, 2], {"standard_name": "depth", "units": "m"}),
            "t": ("obs", [15.0, 3, 2, 15], SST_LABELS),
        }
    )
    np.testing.assert_allclose(flux(ds), true_flux() * np.array([1, np.nan, np.nan, 1]))
