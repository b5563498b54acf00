"""Budgets: regions, periods, coverage, rivers and errors."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from benchmarks.grids import displaced
from tests.support import (
    as_flux,
    cf_findings,
    counted,
    globe,
    great_circle,
    no_compute,
    ocean,
    provenance,
    quiet,
    real_file,
    save,
)
from xfugacity import FugacityError, FugacityWarning, open_inputs
from xfugacity.analysis import correlation

SPHERE = 4 * np.pi * 6371e3**2 / 1e15
ERROR = "total_flux_standard_error"


def uniform(step=10, **times):
    return as_flux(xr.ones_like(globe(step)).expand_dims(times))


def by_name(budget, name="total_flux"):
    return budget[name].to_series().to_dict()


def months(count, start="2020"):
    return pd.date_range(start, periods=count, freq="MS")


@pytest.mark.parametrize("step", [10, 4, 20, 45])
def test_bands_share_a_row_that_straddles_them(step):
    expected = {"global": SPHERE, "north": SPHERE / 4, "tropics": SPHERE / 2, "south": SPHERE / 4}
    assert by_name(uniform(step).fugacity.budget(regions="gcb")) == pytest.approx(expected)


def test_bands_of_a_curvilinear_grid_add_up():
    found = by_name(displaced(uniform(2)).fugacity.budget(regions="gcb"))
    assert found["north"] + found["tropics"] + found["south"] == pytest.approx(SPHERE)
    assert found["north"] == pytest.approx(SPHERE / 4, rel=2e-3)


CODES = (
    xr.where(globe(5).lon < 90, 0, xr.where(globe(5).lon < 180, 1, 2))
    .broadcast_like(globe(5))
    .astype("i1")
    .rename("mask")
)
MASKS = {
    "RECCAP2": CODES.assign_attrs(region_name="1.East, 2.West"),
    "CF": CODES.assign_attrs(flag_values=[0, 1, 2], flag_meanings="land East West"),
    "CMIP": CODES.assign_attrs(flag_values="0 1 2", flag_meanings="global_land East West"),
    "regionmask": (CODES - 1).where(CODES > 0).assign_attrs(flag_values=[0, 1], flag_meanings="East West"),
    "text": CODES.copy(data=np.array(["", "East", "West"])[CODES]),
    "layers": xr.concat([CODES == 1, CODES == 2], "region").assign_coords(names=("region", ["East", "West"])),
    "by name": {"East": CODES == 1, "West": CODES == 2},
    "from the date line": CODES.assign_attrs(region_names="1.East, 2.West")
    .assign_coords(lon=(CODES.lon + 180) % 360 - 180)
    .sortby("lon")
    .rename(lat="latitude"),
}


@pytest.mark.parametrize("mask", MASKS)
@pytest.mark.parametrize("step", [5, 2.5, 30])
def test_masks_on_any_grid(mask, step):
    found = by_name(uniform(step).chunk(lat=4).fugacity.budget(regions=MASKS[mask]))
    assert found == pytest.approx({"global": SPHERE, "East": SPHERE / 4, "West": SPHERE / 2})
    assert next(iter(found)) == "global"


def test_unnamed_regions_and_bands_by_name():
    ds = uniform(5).assign(mask=CODES)
    assert list(by_name(ds.fugacity.budget(regions="mask"))) == ["global", "1", "2"]
    assert list(by_name(ds.fugacity.budget(regions=CODES == 1))) == ["global", "mask"]
    assert by_name(ds.fugacity.budget(regions={"global": (0, 90)})) == pytest.approx(
        {"global": SPHERE, "global 1": SPHERE / 2}
    )


def test_the_coast_in_a_file_of_regions_is_not_the_fluxs(tmp_path):
    masks = xr.Dataset({"open_ocean": MASKS["RECCAP2"], "seamask": (CODES > 0).astype("i1")})
    ds = open_inputs(save(uniform(5), tmp_path / "flux.nc"), save(masks, tmp_path / "mask.nc"))
    assert by_name(ds.fugacity.budget(regions="open_ocean"))["global"] == pytest.approx(SPHERE)


def test_years_are_weighted_by_the_length_of_their_months(tmp_path):
    ds = uniform(time=months(24)) * xr.DataArray(np.arange(24.0), dims="time")
    ds, reads = as_flux(ds["fgco2"]).rename(time="valid_time").chunk(valid_time=5), []
    with no_compute():
        out = counted(ds, reads).fugacity.budget(
            regions="gcb", period="year", river=(650, "Tg yr-1"), uncertainty={"flux": (10, "%")}
        )
    days = months(24).days_in_month.to_numpy().reshape(2, 12)
    expected = SPHERE * np.average(np.arange(24).reshape(2, 12), 1, days)
    path = out.fugacity.to_netcdf(tmp_path / "budget.nc")
    assert len(reads) == 5
    assert out["total_flux"].dims == ("time", "region")
    np.testing.assert_allclose(out["total_flux"].sel(region="global"), expected)
    np.testing.assert_allclose(out["sink"], expected + 0.65)
    np.testing.assert_allclose(out[ERROR].sel(region="tropics"), expected / 20, rtol=1e-6)
    assert cf_findings(path) == []
    assert ds.fugacity.budget()["total_flux"].dims == ("time", "region")


def test_stamps_at_the_end_of_their_months_stay_in_their_year(tmp_path):
    ds = uniform(time=months(12, "2020-02")).assign(
        time_bnds=(("time", "n"), np.stack([months(12), months(12, "2020-02")], 1))
    )
    ds["time"].attrs["bounds"], ds["time"].encoding["units"] = "time_bnds", "days since 2000-01-01"
    out = xr.open_dataset(save(ds, tmp_path / "cesm.nc"), chunks={}).fugacity.budget(period="year")
    assert (out["time"].dt.year.values.tolist(), out["period_coverage"].values.tolist()) == ([2020], [1])
    with pytest.warns(FugacityWarning, match="bounds of 'time' are not there"):
        ds.drop_vars("time_bnds").fugacity.budget(period="year", min_coverage=0)


@pytest.mark.parametrize("lost", ["absent", "blank"])
def test_a_partial_year_is_marked(lost):
    ds = uniform(time=months(24)).chunk(time=6)
    ds = ds.isel(time=slice(18)) if lost == "absent" else ds.where(ds.time < months(24)[18])
    with pytest.warns(FugacityWarning, match=r"only part of 2021 \(50%\)") as seen:
        out = ds.fugacity.budget(period="year").compute()
    assert len(seen) == 1
    np.testing.assert_allclose(out["total_flux"], SPHERE)
    np.testing.assert_allclose(out["period_coverage"], [1, 181 / 365])
    np.testing.assert_allclose(
        ds.fugacity.budget(period="year", min_coverage=0.9)["total_flux"][:, 0], [SPHERE, np.nan]
    )


def test_one_step_is_no_year_and_a_climatology_is_one():
    with pytest.warns(FugacityWarning, match="one instant"):
        assert uniform(time=months(1)).fugacity.budget(period="year")["period_coverage"].isnull().all()
    out = uniform(month=np.arange(1, 13)).fugacity.budget(period="year")
    assert (by_name(out), out["period_coverage"].item()) == (pytest.approx({"global": SPHERE}), 1)


def test_regions_add_up_although_one_is_blank_for_months():
    ds = uniform(time=months(12))
    out = ds.where((ds.lat < 30) | (ds.time.dt.month > 6)).fugacity.budget(regions="gcb", period="year")
    np.testing.assert_allclose(out["total_flux"][0, 1:].sum(), out["total_flux"][0, 0])
    np.testing.assert_allclose(out["total_flux"].sel(region="north"), SPHERE / 4 * 184 / 366)


def test_scaling_for_the_area_without_data():
    ds = uniform().where(globe().lon > 90)
    out = ds.fugacity.budget(regions="gcb", ocean_area=(SPHERE * 1e9, "km2"), uncertainty={"flux": (10, "%")})
    assert by_name(out) == pytest.approx(
        {"global": SPHERE, "north": SPHERE * 3 / 16, "tropics": SPHERE * 3 / 8, "south": SPHERE * 3 / 16}
    )
    assert by_name(out, ERROR)["global"] == pytest.approx(SPHERE / 10)
    assert by_name(out, "area_with_data")["global"] == pytest.approx(0.75e15 * SPHERE)
    assert by_name(ds.fugacity.budget(regions="gcb", ocean_area={"north": (1e14, "m2")}))["north"] == pytest.approx(0.1)
    with pytest.warns(FugacityWarning, match="far from the area"):
        ds.fugacity.budget(ocean_area=(361.9e6, "m2"))


def with_error(ds):
    random = np.random.default_rng(0)
    ds = ds.copy(deep=True)
    ds["fgco2"].values[:] = np.where(
        random.random(ds["fgco2"].shape) < 0.2, np.nan, random.normal(1, 2, ds["fgco2"].shape)
    )
    return ds


GRIDS = {
    "global": lambda: uniform(5),
    "reversed, from the date line": lambda: (
        uniform(12).isel(lat=slice(None, None, -1)).roll(lon=7, roll_coords=True).transpose()
    ),
    "a box across the prime meridian": lambda: (
        uniform(3).roll(lon=9, roll_coords=True).isel(lat=slice(10, 45), lon=slice(20))
    ),
    "a step that does not divide the circle": lambda: (
        uniform(10).isel(lon=slice(30)).assign_coords(lon=np.arange(30) * 11.3)
    ),
    "curvilinear": lambda: displaced(uniform(10)),
}


def double_sum(ds, kilometres, where=1):
    """Of errors of 100 %."""
    flux = ds["fgco2"]
    area = (
        globe(10).values if "j" in ds.dims else (np.cos(np.radians(ds.lat)) * xr.ones_like(flux)).transpose(*flux.dims)
    )
    cells = np.nan_to_num(flux * area * where).ravel()
    lat, lon = (ds[name].broadcast_like(flux).transpose(*flux.dims) for name in ("lat", "lon"))
    return np.sqrt(cells @ np.exp(-great_circle(lat, lon) / (kilometres * 1e3)) @ cells) / np.nansum(flux * area)


@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("kilometres", [1, 300, 2000, 1e6])
def test_a_correlation_length_meets_the_double_sum(grid, kilometres):
    ds = with_error(GRIDS[grid]())
    if "j" in ds.dims:
        ds["area"] = ("j", "i"), globe(10).values, {"units": "m2"}
    west = ds["fgco2"].notnull() & (ds.lon % 360 > 180)
    out = ds.fugacity.budget(regions=west, uncertainty={"flux": (100, "%")}, correlation={"flux": (kilometres, "km")})
    expected = [double_sum(ds, kilometres), double_sum(ds, kilometres, west)]
    np.testing.assert_allclose(out[ERROR] / out["total_flux"][0], expected, rtol=1e-5)


@pytest.mark.parametrize("kilometres", [500, 2000])
def test_a_grid_too_large_for_its_pairs_is_gathered_on_a_mesh(kilometres, monkeypatch):
    monkeypatch.setattr(correlation, "_MOST_PAIRS", 0)
    ds = with_error(displaced(uniform(10))).assign(area=(("j", "i"), globe(10).values, {"units": "m2"}))
    out = ds.fugacity.budget(uncertainty={"flux": (100, "%")}, correlation={"flux": (kilometres, "km")})
    np.testing.assert_allclose(out[ERROR] / out["total_flux"], double_sum(ds, kilometres), rtol=2e-3)
    with pytest.raises(FugacityError, match="the shortest is 1.. km"):
        ds.fugacity.budget(uncertainty={"flux": (100, "%")}, correlation={"flux": (50, "km")})


@pytest.mark.parametrize("how", ["full", "none", (3000, "km")])
def test_errors_of_a_year_meet_a_monte_carlo_trial(how):
    ds = ocean(12, 6, 12, everything=True).assign_coords(time=months(12))
    ds = ds.assign(sfco2=ds.fugacity.sfco2(), wind2=(ds["wind"] ** 2).assign_attrs(units="m2 s-2"))[
        ["sst", "msl", "co2", "sfco2", "wind2", "ice"]
    ]
    out = ds.fugacity.budget(
        period="year", uncertainty={"sfco2": (10, "uatm"), "transfer_velocity": (2, "%")}, correlation={"sfco2": how}
    )
    random, draws = np.random.default_rng(5), 4000
    noise = random.normal(size=(draws, 1, 1) if how == "full" else (draws, 12, 72))
    if isinstance(how, tuple):
        noise = noise @ np.linalg.cholesky(np.exp(-great_circle(*xr.broadcast(ds.lat, ds.lon)) / 3e6)).T
    noise = xr.DataArray(
        np.broadcast_to(noise, (draws, 12, 72)).reshape(draws, 12, 6, 12), dims=("draw", "time", "lat", "lon")
    )
    totals = (
        ds.fugacity.total_flux(sfco2=(ds["sfco2"] + 10 * noise, "uatm")).weighted(ds.time.dt.days_in_month).mean("time")
    )
    assert out[ERROR].item() == pytest.approx(np.std(totals.values * random.normal(1, 0.02, draws)), rel=0.035)
    assert "fully correlated in space and time" in out[ERROR].comment
    assert ("exp(-distance / 3000 km)" in out[ERROR].comment) == isinstance(how, tuple)


def test_a_length_is_fully_correlated_between_the_days_of_a_month():
    options = {"uncertainty": {"flux": (10, "%")}, "correlation": {"flux": (2000, "km")}, "period": "year"}
    daily, monthly = (
        uniform(30, time=each).fugacity.budget(**options) for each in (pd.date_range("2020", periods=366), months(12))
    )
    np.testing.assert_allclose(daily[ERROR], monthly[ERROR])


def test_cells_without_an_error_are_remarked():
    ds = uniform().assign(spread=xr.ones_like(globe()).where(globe().lat > 0).assign_attrs(units="g m-2 yr-1"))
    with pytest.warns(FugacityWarning, match="error of flux is missing in 50.0%"):
        assert ds.fugacity.budget(uncertainty={"flux": "spread"})[ERROR].item() == pytest.approx(SPHERE / 2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"river": 0.65}, r'river=\(0.65, "Pg yr-1"\)'),
        ({"river": (-0.65, "Pg yr-1")}, "not negative"),
        ({"regions": "gbc"}, "Unknown variable"),
        ({"regions": {"box": (40, 10)}}, "band of latitude"),
        ({"regions": {"box": CODES}}, "from 0 to 1"),
        ({"regions": CODES * 0}, "no region"),
        ({"regions": CODES.to_dataset()}, "Select one of: mask"),
        ({"regions": CODES.drop_vars(["lat", "lon"])}, "For `regions`"),
        ({"ocean_area": {"north": (1, "m2")}}, "Unknown region"),
        ({"correlation": {"flux": "none"}}, "has no `uncertainty`"),
        ({"correlation": "none"}, "for each input"),
        ({"correlation": {"flux": "some"}, "uncertainty": {"flux": (1, "%")}}, "full, none"),
        ({"correlation": {"flux": 2000}, "uncertainty": {"flux": (1, "%")}}, '2000, "km"'),
        ({"uncertainty": {"transfer_velocity": (20, "%")}}, "Choose from: flux"),
        ({"period": "day"}, "longer than a day"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(FugacityError, match=message):
        uniform(time=months(3)).fugacity.budget(**options)


def test_each_model_of_a_tree():
    tree = xr.DataTree.from_dict({"coarse": uniform(30), "fine": uniform(10)}).fugacity.budget(regions="gcb")
    assert [by_name(node.to_dataset())["tropics"] for node in tree.leaves] == pytest.approx([SPHERE / 2] * 2)


@pytest.mark.parametrize("like", [None, "0.5deg"])
def test_the_rivers_of_reccap2(like):
    ds = open_inputs(real_file("budget/river_*.nc"))
    ds = ds.fugacity.average(like=like) if like else ds
    mask = xr.open_dataset(real_file("budget/mask_*.nc"))["open_ocean"]
    bands = {"global": 0.650, "north": 0.138, "tropics": 0.419, "south": 0.094}
    basins = {"global": 0.650, "Atlantic": 0.270, "Pacific": 0.143, "Indian": 0.146, "Arctic": 0.030, "Southern": 0.041}
    for regions, expected in (("gcb", bands), ("basins", basins), (mask, basins)):
        assert by_name(ds.fugacity.budget(regions=regions, flux_direction="up")) == pytest.approx(expected, abs=5e-4)


def test_the_takahashi_month():
    ds, options = open_inputs(real_file("pco2_takahashi09_*")).compute(), {"transfer": 0.26, "saturate": True}
    with quiet():
        out = ds.fugacity.budget(regions="gcb", **options)
        moved = ds.fugacity.derive("flux", **options).fugacity.average(like="2.5deg").fugacity.budget()
    np.testing.assert_allclose(
        [out["total_flux"][..., 0], out["total_flux"][..., 1:].sum("region"), moved["total_flux"][..., 0]],
        ds.fugacity.total_flux(**options).item(),
        rtol=1e-6,
    )
    assert out["total_flux"][..., 0].item() == pytest.approx(2.065, rel=0.005)
    assert provenance(out["total_flux"])["options"]["transfer"] == 0.26
