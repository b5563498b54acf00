"""Regridding, against analytic fields."""

import numpy as np
import pytest
import xarray as xr

from tests.support import field, no_compute, provenance
from xfugacity import FugacityError, FugacityWarning, combine

AMPLITUDE = 1000


def wave(lat, lon):
    """A pressure that is smooth on the whole sphere; its second derivatives are at most the amplitude's."""
    y, x = np.radians(lat), np.radians(lon)
    return 1e5 + AMPLITUDE * (0.6 * np.cos(y) * np.cos(x - 1) + 0.4 * np.sin(y))


def truncation(step):
    """The bound h^2 / 8 max|f''| of linear interpolation, for two directions."""
    return 2 * np.radians(step) ** 2 / 8 * AMPLITUDE


def pressure(lat, lon):
    return field("msl", "Pa", wave(np.asarray(lat)[:, None], lon), latitude=lat, longitude=lon)


def sea(lat=np.arange(-89.9, 90, 1.3), lon=np.arange(0.2, 360, 1.7)):  # noqa: B008
    return field("sst", "degC", 10, lat=lat, lon=lon)


def rotated(rows, columns):
    """A global curvilinear grid whose poles are displaced by 30 degrees."""
    y, x = np.meshgrid(np.linspace(-1.55, 1.55, rows), np.arange(columns) * 2 * np.pi / columns, indexing="ij")
    a, b, c, tilt = np.cos(y) * np.cos(x), np.cos(y) * np.sin(x), np.sin(y), np.radians(30)
    a, c = a * np.cos(tilt) + c * np.sin(tilt), c * np.cos(tilt) - a * np.sin(tilt)
    return {"nav_lat": (("j", "i"), np.degrees(np.arcsin(c))), "nav_lon": (("j", "i"), np.degrees(np.arctan2(b, a)))}


@pytest.mark.parametrize(
    "lat", [np.arange(90, -91, -2.0), np.arange(-89, 90, 2.0)], ids=["descending", "short of the poles"]
)
@pytest.mark.parametrize(
    "lon",
    [np.arange(-180, 180, 2.0), np.arange(1, 360, 2.0), np.arange(0, 361, 2.0), np.roll(np.arange(0, 360, 2.0), 70)],
    ids=["from -180", "from 1", "repeated column", "rolled"],
)
def test_bilinear_across_the_date_line_and_to_the_poles(lat, lon):
    with no_compute():
        out = combine(sea().chunk(lat=50), pressure(lat, lon).transpose().chunk(longitude=100))
    assert out["msl"].chunks == out["sst"].chunks
    assert np.abs(out["msl"] - wave(out.lat, out.lon)).max(skipna=False) < truncation(2)


def test_the_error_is_of_second_order():
    errors = []
    for step in (6, 3):
        out = combine(sea(), pressure(np.arange(-90, 91, step), np.arange(0, 360, step)))
        errors.append(float(np.abs(out["msl"] - wave(out.lat, out.lon)).max()))
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.1)


def test_a_curvilinear_target():
    target = xr.Dataset({"tos": (("j", "i"), np.ones((40, 60)), {"units": "degC"})}, rotated(40, 60))
    target["nav_lat"].values[0, :5] = 9.96921e36
    out = combine(target, pressure(np.arange(-90, 91, 2), np.arange(0, 360, 2)))
    assert np.abs(out["msl"] - wave(out.nav_lat, out.nav_lon))[1:].max(skipna=False) < truncation(2)
    assert out["msl"].isnull().sum() == 5


@pytest.mark.parametrize("unstructured", [False, True])
def test_a_curvilinear_or_unstructured_source(unstructured):
    source = xr.Dataset(coords=rotated(90, 180))
    source["msl"] = wave(source.nav_lat, source.nav_lon).assign_attrs(units="Pa")
    if unstructured:
        count = np.arange(20_000)
        lat, lon = np.degrees(np.arcsin((count + 0.5) / 10_000 - 1)), count * 137.50776 % 360
        source = xr.Dataset({"msl": ("n", wave(lat, lon), {"units": "Pa"}), "lat": ("n", lat), "lon": ("n", lon)})
    out = combine(sea(), source)
    assert np.abs(out["msl"] - wave(out.lat, out.lon)).max(skipna=False) < 2 * truncation(2)


def test_a_regional_curvilinear_source_is_not_extended():
    source = xr.Dataset(coords=rotated(90, 180)).isel(j=slice(50, 70), i=slice(20, 60))
    source["msl"] = wave(source.nav_lat, source.nav_lon).assign_attrs(units="Pa")
    with pytest.warns(FugacityWarning, match="lie beyond the grid of 'msl'"):
        out = combine(sea(), source)
    assert 0.04 < out["msl"].notnull().mean() < 0.07
    assert np.abs(out["msl"] - wave(out.lat, out.lon)).max() < 2 * truncation(2)


@pytest.mark.parametrize("land", [np.nan, 9.96921e36, -999])
def test_land_neither_leaks_nor_eats_the_coast(land):
    salinity = field("sss", "psu", [[land, land, 34, 36]], lat=[0, 10], lon=[0, 10, 20, 30])
    out = combine(sea([5], [5, 11, 19, 25]), salinity)
    np.testing.assert_allclose(out["sss"][0], [np.nan, 34, 34, 35])


def test_an_impossible_value_is_not_blended_into_a_plausible_one():
    source = field("msl", "Pa", [1e5, 1e3, 1e5], lat=[0, 10], lon=[0, 10, 20])
    out, air = combine(sea([5], [0, 0.5, 20]), source), {"xco2": (400, "ppm"), "saturate": True}
    with pytest.raises(FugacityError, match="holds 1000 Pa"):
        out.fugacity.fco2(**air)
    assert out.fugacity.fco2(**air, on_invalid="mask").isnull().values.tolist() == [[False, True, False]]
    with pytest.raises(FugacityError, match="Give its true units to combine"):
        out.fugacity.fco2(**air, pressure=("msl", "hPa"))


def test_cells_beyond_a_regional_source_are_missing_and_counted():
    across = np.array([170, 175, -180, -175, -170])
    with pytest.warns(FugacityWarning, match="7 of 10 cells lie beyond the grid of 'msl'"):
        out = combine(sea([5, 30], [0, 169, 172, 182, 190]), pressure([0, 5, 10], across))
    np.testing.assert_allclose(out["msl"][0], [np.nan, np.nan, *wave(5, [172, 182, 190])], atol=truncation(5))


def test_zonal_and_global_means():
    sines, target = np.linspace(-1, 1, 41), sea()
    out = combine(target, field("xco2", "ppm", 400 + 5 * sines, lat=np.degrees(np.arcsin(sines))))
    np.testing.assert_allclose(out["xco2"], 400 + 5 * np.sin(np.radians(target.lat)))
    bands = np.arange(-82.5, 90, 15)
    out = combine(target, field("xco2", "ppm", 400 + bands[:, None] / 10, lat=bands, lon=[0]))
    np.testing.assert_allclose(out["xco2"], 400 + np.clip(target.lat, -82.5, 82.5) / 10)
    assert combine(target, field("xco2", "ppm", 400, lat=[19.5], lon=[204]))["xco2"].values == 400


def test_a_single_band_holds_within_its_bounds():
    band = field("xco2", "ppm", 400, lat=[60]).assign_coords(lat_bnds=(("lat", "bnds"), [[30, 90]]))
    with pytest.warns(FugacityWarning, match="1 of 2 latitudes"):
        np.testing.assert_array_equal(combine(sea([0, 45]), band)["xco2"], [np.nan, 400])


def test_one_grid_under_other_names_and_precision_passes_through():
    lat, lon = np.arange(100) * 0.1, np.arange(4.0)
    source = pressure(lat.astype("f4"), lon).chunk()
    out = combine(sea(lat, lon), source)
    assert out["msl"].dims == ("lat", "lon")
    assert out["msl"].data is source["msl"].data


def test_a_reordered_grid_keeps_its_exact_values_and_says_so():
    lat, lon = np.arange(-80.0, 81, 20), np.arange(0.0, 360, 30)
    source = pressure(lat[::-1], lon - 180)
    out = combine(sea(lat, lon), source, xco2=(400, "ppm"))
    np.testing.assert_array_equal(out["msl"], np.roll(source["msl"][::-1], 6, axis=1))
    assert provenance(out.fugacity.fco2(saturate=True))["inputs"]["pressure"]["steps"] == ["reordered onto the grid"]


@pytest.mark.parametrize("like", [sea([3.0, 7.0], [5.0]).coords.to_dataset(), sea([3.0, 7.0], [5.0])["sst"]])
def test_like_gives_the_grid(like):
    out = combine(field("sst", "degC", [[0], [10]], y_lat=[0, 10], lon=[0, 10]).rename(y_lat="lat"), like=like)
    np.testing.assert_allclose(out["sst"], [[3], [7]])


def test_a_sea_variable_is_regridded_from_its_top_level():
    salinity = field("so", "psu", np.array([36, 34])[:, None, None], depth=[50, 5], lat=[0, 9], lon=[0, 9])
    assert combine(sea([5], [5]), salinity)["so"].item() == pytest.approx(34)


@pytest.mark.parametrize(
    ("cover", "expected"),
    [([np.nan, np.nan, 0.8], [0, 0.4, np.nan]), ([0, np.nan, 0.8], [0, 0.8, np.nan])],
    ids=["masks open water", "masks land"],
)
def test_ice_is_open_where_masked_and_missing_beyond_its_source(cover, expected):
    with pytest.warns(FugacityWarning, match="beyond the grid of 'ice'"):
        out = combine(sea([5], [5, 15, 25]), field("ice", "1", cover, lat=[0, 9], lon=[0, 10, 20]))
    keywords = {"dfco2": (-50, "uatm"), "wind_speed": (7, "m/s")}
    np.testing.assert_allclose((1 - out.fugacity.flux(**keywords) / out.fugacity.flux(**keywords, ice=0))[0], expected)


def test_a_source_without_positions_or_an_area_cannot_be_moved():
    bare = xr.Dataset({"sst": (("y", "x"), np.ones((2, 2)), {"units": "degC"})})
    with pytest.raises(FugacityError, match="runs along 'lat' with no latitudes"):
        combine(sea([1, 2], [3, 4]), xr.Dataset({"msl": ("lat", np.ones(3), {"units": "atm"})}))
    with pytest.raises(FugacityError, match="varies in space, but 'sst' runs along 'y' and 'x'"):
        combine(bare, pressure([0, 1], np.arange(2)), xco2=(400, "ppm"))
    out = combine(sea([1, 2], [3, 4]), field("areacello", "m2", 1e9, lat=[0, 5], lon=[0, 5]), area="areacello")
    with pytest.raises(FugacityError, match="belongs to its own grid"):
        out.fugacity.total_flux(dfco2=(-50, "uatm"), wind_speed=(7, "m/s"))
