import numpy as np
import pytest
import xarray as xr

from tests.support import cf_findings, field, no_compute, ocean
from xfugacity import FugacityError

SPHERE = 4 * np.pi * 6371e3**2
PETAGRAMS = 12.011e-15  # of carbon in a mole


def uniform(lat=np.arange(-89.0, 90, 2), lon=np.arange(0.0, 360, 4)):  # noqa: B008
    ds = field("fgco2", "mol m-2 yr-1", 1, lat=lat, lon=lon)
    ds["fgco2"].attrs["standard_name"] = "surface_downward_mole_flux_of_carbon_dioxide"
    return ds


@pytest.mark.parametrize(
    "grid",
    [
        {},
        {"lat": np.arange(90.0, -91, -2)},
        {"lon": np.roll(np.arange(-178.0, 180, 4), 20)},
        {"lon": np.arange(0.0, 361, 4)},
    ],
)
def test_a_regular_grid_covers_the_sphere_once(grid):
    total = uniform(**grid).fugacity.total_flux()
    assert float(total) == pytest.approx(SPHERE * PETAGRAMS)
    assert float(total.area_with_data) == pytest.approx(SPHERE)


def test_areas_come_from_cell_area_else_from_bounds():
    ds = uniform(np.array([10.0, 60]), np.array([0.0, 90]))
    ds = ds.assign(lat_bnds=(("lat", "b"), [[0, 30], [30, 90]]), lon_bnds=(("lon", "b"), [[315, 45], [45, 135]]))
    assert float(ds.fugacity.total_flux().area_with_data) == pytest.approx(SPHERE / 4)
    ds["areacello"] = xr.full_like(ds.fgco2, 5).assign_attrs(units="km2", standard_name="cell_area")
    ds["sftof"] = xr.full_like(ds.fgco2, 50).assign_attrs(units="%", standard_name="sea_area_fraction")
    assert float(ds.fugacity.total_flux()) == pytest.approx(1e7 * PETAGRAMS)


@pytest.mark.parametrize("chunks", [None, {"corner": 2}])
def test_curvilinear_cells_are_spherical_polygons(chunks):
    """One face of a cube, seen from its centre, is a sixth of the sphere."""
    edge = np.degrees(np.arctan(2**-0.5))
    ds = xr.Dataset(
        {
            "fgco2": (("j", "i"), [[1.0]], uniform().fgco2.attrs),
            "lat_bnds": (("j", "i", "corner"), [[[-edge, -edge, edge, edge]]]),
            "lon_bnds": (("j", "i", "corner"), [[[135, -135, -135, 135]]]),
        },
        {"lat": (("j", "i"), [[0.0]]), "lon": (("j", "i"), [[180.0]])},
    )
    assert float((ds.chunk(chunks) if chunks else ds).fugacity.total_flux().area_with_data) == pytest.approx(SPHERE / 6)


def test_missing_cells_are_left_out_and_no_data_is_not_zero():
    ds = ocean(2, 6, 6, everything=True)
    ds["sst"][0, 3:] = ds["sst"][1] = np.nan
    total = ds.fugacity.total_flux()
    np.testing.assert_allclose(total.area_with_data, [SPHERE / 2, 0])
    assert np.isnan(total).values.tolist() == [False, True]


def test_regions(tmp_path):
    ds = uniform().expand_dims(time=np.array(["2020-01-01"], "M8[ns]"))
    codes = xr.where(ds.lat > 30, 7.0, 2.0).where(ds.lat > 0).broadcast_like(ds.lon)
    ds["basin"] = codes.assign_attrs(flag_values=[2, 7], flag_meanings="tropics north")
    out = ds.fugacity.derive("total_flux", regions="basin")
    np.testing.assert_allclose(out.total_flux.squeeze(), SPHERE / 4 * PETAGRAMS)
    assert (out.region.values.tolist(), out.region_name.values.tolist()) == ([2, 7], ["tropics", "north"])
    assert cf_findings(out.fugacity.to_netcdf(tmp_path / "regions.nc")) == []

    assert float(ds.fugacity.total_flux(regions=ds.lat > 0).area_with_data[0]) == pytest.approx(SPHERE / 2)
    named = ds.fugacity.total_flux(regions=xr.where(ds.lat > 30, "north", "rest"))
    assert float(named.sel(region="rest")[0]) == pytest.approx(0.75 * SPHERE * PETAGRAMS)
    layers = xr.concat([ds.lat > 0, ds.lat > 30], xr.DataArray(["a", "b"], dims="zone")).chunk()
    with no_compute():
        overlapping = ds.chunk().fugacity.total_flux(regions=layers)
    np.testing.assert_allclose(overlapping.area_with_data.squeeze(), [SPHERE / 2, SPHERE / 4])


@pytest.mark.parametrize(
    ("change", "keywords", "message"),
    [
        (lambda ds: ds.isel(lat=[0, 1, 40]), {}, "no regular spacing"),
        (lambda ds: ds.isel(lon=0), {}, "no grid"),
        (lambda ds: ds.stack(cell=["lat", "lon"]), {}, "no cell corners"),
        (lambda ds: ds, {"regions": "basin"}, "Unknown variable"),
        (lambda ds: ds, {"regions": xr.DataArray([1, 2], dims="other")}, "on the grid"),
        (lambda ds: ds.assign(m=ds.lat / 7), {"regions": "m"}, "whole numbers"),
    ],
)
def test_totals_that_cannot_be_formed(change, keywords, message):
    with pytest.raises(FugacityError, match=message):
        change(uniform()).fugacity.total_flux(**keywords)


def test_a_track_has_no_total():
    steps = xr.DataArray([0, 1, 2], dims="obs")
    track = ocean(everything=True).isel(time=steps, lat=steps, lon=steps)
    with pytest.raises(FugacityError, match="along a track"):
        track.fugacity.total_flux(area=(1, "km2"))
