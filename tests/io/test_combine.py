"""What `combine` keeps, chooses and records."""

import tracemalloc

import dask
import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.support import field, no_compute, ocean, provenance, quiet, save, sop_24
from xfugacity import FugacityError, combine, open_inputs

DAYS, HOURS = pd.date_range("2020", periods=3), pd.date_range("2020", periods=72, freq="h")


def test_inputs_on_the_grid_are_untouched_and_the_callers_datasets_unchanged():
    ds = ocean().chunk(time=1)
    parts = ds[["sst"]], ds[["msl"]].rename(time="valid_time", lat="latitude"), ds["co2"]
    before = [each.copy(deep=True) for each in parts]
    out = combine(*parts, pressure=("msl", "Pa"))
    assert all(out[name].data is ds[name].data for name in ds)
    for each, original in zip(parts, before, strict=True):
        xr.testing.assert_identical(each, original)


def test_chunks_follow_the_temperature():
    ds = ocean(10, 6, 6)
    out = combine(ds[["sst"]].chunk(time=1), ds[["msl", "co2"]].chunk(lat=1, lon=1))
    assert out.fugacity.fco2().data.npartitions == 10


def test_choices_travel_with_the_result_even_through_a_file(tmp_path):
    ds = ocean()
    unlabelled = (ocean(4, 9, 8)[["msl"]] / 100).drop_attrs().rename(msl="p9")
    other = ds.assign(sst_b=ds["sst"].copy(data=ds["sst"].values + 1))[["sst", "sst_b"]]
    out = combine(other, unlabelled, temperature="sst_b", pressure=("p9", "hPa"), xco2=(400, "ppm"), salinity=30)
    for each in (out, xr.load_dataset(save(out, tmp_path / "combined.nc"))):
        fco2 = each.fugacity.fco2(saturate=True)
        np.testing.assert_allclose(fco2, sop_24(ds.sst + 1, out.p9 * 100, 400, salinity=30))
        assert provenance(fco2)["inputs"]["pressure"]["steps"] == ["bilinear interpolation"]
    assert "bilinear interpolation" in repr(out.fugacity)
    assert provenance(out.fugacity.fco2(saturate=True, temperature="sst"))["inputs"]["temperature"]["variable"] == "sst"


def test_a_keyword_may_bring_an_array_on_another_grid():
    co2 = xr.DataArray([382.0, 418.0], {"lat": [-90, 90]})
    out = combine(ocean()[["sst", "msl"]], xco2=(co2, "ppm"))
    expected = sop_24(out.sst, out.msl, 400 + out.lat / 5).transpose(*out.sst.dims)
    np.testing.assert_allclose(out.fugacity.fco2(saturate=True), expected)


@pytest.mark.parametrize(
    ("arguments", "keywords", "message"),
    [
        ([], {}, "nothing to combine"),
        (["sst.nc"], {}, "use xfugacity.open_inputs"),
        ([ocean()], {"saturate": True}, "Options go to the product's method"),
        ([ocean()], {"pressure": "mls"}, "Did you mean 'msl'"),
    ],
)
def test_bad_calls(arguments, keywords, message):
    with pytest.raises(FugacityError, match=message):
        combine(*arguments, **keywords)


def test_two_experiment_versions_are_merged():
    ds = ocean()
    final = ds.time < ds.time[2]
    doubled = xr.concat([ds.where(~final), ds.where(final)], pd.Index([5, 1], name="expver"))
    with no_compute():
        out = combine(doubled.chunk())
    xr.testing.assert_equal(out, ds)


def test_ensemble_members_are_carried_and_must_agree():
    ds = ocean().expand_dims(member=[1, 2])
    coarse = ocean(4, 3, 3)[["msl"]]
    assert combine(ds[["sst", "co2"]], coarse.expand_dims(member=[1, 2])).fugacity.fco2().dims == ds["sst"].dims
    with pytest.raises(FugacityError, match="'member' differs"):
        combine(ds[["sst", "co2"]], coarse.expand_dims(member=[2, 3]))


def test_a_renamed_variable_keeps_its_standard_error():
    ds, second = ocean(), field("co2", "ppm", 400, lat=[-90, 90]).assign(field("e", "ppm", 2, lat=[-90, 90]))
    second["co2"].attrs["ancillary_variables"], second["e"].attrs["long_name"] = "e", "uncertainty"
    out = combine(ds.assign(e=ds["sst"].drop_attrs()), second, xco2="co2_2")
    out = out.fugacity.derive("fco2", saturate=True, uncertainty=True)
    np.testing.assert_allclose(out["fco2_standard_error"], out["fco2"] / 200, rtol=1e-4)


def test_ice_packed_like_a_fraction_stays_in_doubt_after_regridding():
    ice = field("ice", "percent", 0.5, lat=[-90, 90], lon=[0, 120, 240])
    ice["ice"].encoding["scale_factor"] = 0.01
    keywords = {"dfco2": (-50, "uatm"), "wind_speed": (7, "m/s")}
    with pytest.raises(FugacityError, match="packed in steps of 0.01"):
        combine(ocean(), ice).fugacity.flux(**keywords)
    half = combine(ocean(), ice, ice=("ice", "1")).fugacity.flux(**keywords)
    np.testing.assert_allclose(half, ocean().fugacity.flux(**keywords) / 2)


@pytest.mark.parametrize("transfer", ["wanninkhof2014", "nightingale2000"])
@pytest.mark.parametrize("form", ["speed", "knots", "components"])
def test_a_finer_wind_is_squared_before_it_is_averaged(form, transfer):
    u, v = np.random.default_rng(0).normal(0, 6, (2, 72))
    speed = np.hypot(u, v)
    wind = {
        "speed": field("si10", "m/s", speed, time=HOURS),
        "knots": field("wind", "knots", speed * 3600 / 1852, time=HOURS),
        "components": field("u10", "m/s", u, time=HOURS).assign(field("v10", "m/s", v, time=HOURS)),
    }[form]
    with no_compute():
        k = combine(field("sst", "degC", 20, time=DAYS).chunk(), wind.chunk()).fugacity.transfer_velocity(
            transfer=transfer
        )
    hourly = {
        "wanninkhof2014": 0.251 * speed**2 * (660 / 668.344) ** 0.5,
        "nightingale2000": (0.222 * speed**2 + 0.333 * speed) * (600 / 668.344) ** 0.5,
    }[transfer]
    np.testing.assert_allclose(k, hourly.reshape(3, 24).mean(axis=1), rtol=1e-6)


def test_a_monthly_wind_still_warns_on_a_daily_axis():
    wind = field("wind", "m/s", 7, time=pd.date_range("2019-12", periods=3, freq="MS"))
    with pytest.warns(UserWarning, match="mean over 31 days"):
        combine(field("sst", "degC", 20, time=DAYS), wind).fugacity.transfer_velocity()


def test_combining_files_reads_no_data(tmp_path):
    paths = save(ocean()[["sst"]], tmp_path / "a.nc"), save(ocean(6, 9, 9)[["msl", "co2"]], tmp_path / "b.nc")
    with no_compute():
        out = open_inputs(paths).fugacity.derive("fco2")
    assert [each["source"] for each in provenance(out["fco2"])["inputs"].values() if "source" in each].count(
        "b.nc"
    ) == 2
    assert str(tmp_path) not in f"{out.attrs} {out['fco2'].attrs}"


def peak_memory(days, path):
    def lazy(name, units, value, time, rows, steps):
        coords = {"time": time, "lat": np.linspace(-90, 90, rows), "lon": np.arange(2 * rows) * 180 / rows}
        noise = da.random.default_rng(0).random((len(time), rows, 2 * rows), chunks=(steps, -1, -1))
        return xr.Dataset({name: (tuple(coords), noise + value, {"units": units})}, coords)

    sst = lazy("sst", "degC", 10, pd.date_range("2020", periods=days), 90, 8)
    msl = lazy("msl", "hPa", 1000, pd.date_range("2020", periods=4 * days, freq="6h"), 60, 32)
    tracemalloc.start()
    with dask.config.set(scheduler="synchronous"), quiet():
        combine(sst, msl).fugacity.derive("pco2", xco2=(400, "ppm")).fugacity.to_netcdf(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def test_blocks_are_let_go_as_the_record_is_written(tmp_path):
    """Holding the pressure or the result of these 480 days would take 60 MB or more."""
    peak_memory(240, tmp_path / "warm-up.nc")
    assert peak_memory(480, tmp_path / "long.nc") < 15e6
