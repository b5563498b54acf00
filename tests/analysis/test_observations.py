"""Binning observations, and comparing a product with them."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from benchmarks.grids import displaced
from examples import ships
from tests.support import cf_findings, globe, no_compute, ocean, real_file, save
from xfugacity import FugacityError, FugacityWarning, combine, read_table

MONTHS = pd.date_range("2020", periods=12, freq="MS")


def points(lat, lon, time, values, **others):
    coords = {
        "lat": ("obs", np.array(lat, float)),
        "lon": ("obs", np.array(lon, float)),
        "time": ("obs", np.array(pd.to_datetime(time))),
    }
    return xr.Dataset(
        {"sfco2": ("obs", np.array(values, float), {"units": "uatm"})}
        | {name: ("obs", np.array(each)) for name, each in others.items()},
        coords,
    )


def scattered(count=20_000):
    random = np.random.default_rng(0)
    time = MONTHS[0] + pd.to_timedelta(random.uniform(0, 366, count), "D")
    return points(
        random.uniform(-90, 90, count),
        random.uniform(-180, 180, count),
        time,
        random.normal(400, 20, count),
        Expocode=random.choice(list("abc"), count),
    )


@pytest.mark.parametrize("rows", [None, 777])
def test_bins_meet_pandas(rows, tmp_path):
    obs = scattered()
    obs["sfco2"][::9], obs["lat"].values[1::50], obs["time"].values[2::50] = np.nan, np.nan, np.datetime64("NaT", "ns")
    table = obs.to_dataframe().dropna()
    keys = [table["time"].dt.month, table["lat"] // 30, table["lon"] % 360 // 30]
    groups, cruises = (
        table.groupby(keys)["sfco2"],
        table.groupby([*keys, "Expocode"])["sfco2"].mean().groupby(level=[0, 1, 2]),
    )
    with no_compute():
        out = (obs.assign(obs.chunk(obs=rows).reset_coords()[["sfco2"]]) if rows else obs).fugacity.bin(
            like="30deg", period="month", by="expocode"
        )
    assert (out["sfco2"].chunks is None) == (rows is None)
    expected = {
        "sfco2": groups.mean(),
        "sfco2_std": groups.std(),
        "sfco2_count": groups.count(),
        "sfco2_group_mean": cruises.mean(),
        "group_count": cruises.count(),
    }
    assert list(out) == list(expected)
    for name, each in expected.items():
        np.testing.assert_allclose(out[name].values.ravel(), each, rtol=1e-12)
    assert cf_findings(out.fugacity.to_netcdf(tmp_path / "out.nc")) == []


def test_cells_include_their_south_and_west_edges():
    obs = points(
        [10, 90, -90, 0.3],
        [-20, 360, -1e-13, 0.7],
        ["2020-01-31 23:59", "2020-03-01 00:00", "2020-03-01 00:00", "2020-01-01 00:00"],
        [1, 2, 3, 4],
    )
    found = obs.fugacity.bin(like="0.1deg")["sfco2"]
    for month, lat, lon, value in (
        (0, 10.05, 340.05, 1),
        (2, 89.95, 0.05, 2),
        (2, -89.95, 0.05, 3),
        (0, 0.35, 0.75, 4),
    ):
        assert found[month].sel(lat=lat, lon=lon) == pytest.approx(value)
    assert found["time"].dt.month.values.tolist() == [1, 2, 3]


def test_the_grid_and_steps_of_another_dataset():
    like = ocean(3, 18, 36).isel(lat=slice(12, 8, -1)).roll(lon=2, roll_coords=True).isel(lon=slice(4))
    obs = points(
        [5, 5, 5, 50],
        [-5, 25, -5, -5],
        ["2020-01-02", "2020-01-02", "2020-01-04", "2020-01-02"],
        [300, 310, 320, 330],
        sst=[1, 2, 3, 4],
    )
    out = obs.fugacity.bin("sst", "sfco2", like=like)
    assert out["sfco2_count"].sum() == 1
    assert (out["sfco2"][1].sel(lat=5, lon=355), out["sst"].max()) == (pytest.approx(300), 1)
    assert obs.fugacity.bin(like=like, period="year")["sfco2_count"].sum(["lat", "lon"]).values.tolist() == [2]


def test_a_mooring_of_partial_pressures():
    mooring = xr.Dataset(
        {"spco2": ("time", [390.0, 410], {"units": "uatm"})}, {"time": MONTHS[:1].repeat(2), "lat": 1.5, "lon": 2.5}
    )
    out = mooring.fugacity.bin(temperature=(25, "degC"))
    assert out["sfco2"].sel(lat=1.5, lon=2.5).item() == pytest.approx(400 * 0.9968, abs=0.02)


@pytest.mark.parametrize(
    ("change", "names", "options", "message"),
    [
        (lambda ds: ds, [], {"by": "ship"}, "For `by`"),
        (lambda ds: ds, ["Expocode"], {}, "variable of numbers"),
        (lambda ds: ds.drop_vars("lat"), [], {}, "no latitudes"),
        (lambda ds: ds.drop_vars("time"), [], {"like": ocean()}, "no dates"),
        (lambda ds: ds, [], {"like": ocean().isel(lon=0)}, "grid of latitudes"),
        (lambda ds: ds.assign(sfco2=ds["sfco2"].assign_attrs(units="atm")), [], {}, "probably in uatm"),
        (lambda ds: ds.assign_coords(time=ds["time"].where(False)), [], {}, "nothing to bin"),
    ],
)
def test_refusals(change, names, options, message):
    with pytest.raises(FugacityError, match=message):
        change(scattered(10)).fugacity.bin(*names, **options)


def test_binned_observations_are_never_spread(tmp_path):
    binned = xr.load_dataset(save(scattered(300).fugacity.bin(like="10deg"), tmp_path / "binned.nc"))
    socats = binned[["sfco2"]].drop_attrs().rename(sfco2="fco2_ave_unwtd")
    socats["fco2_ave_unwtd"].attrs["units"] = "uatm"
    same = ocean(12, 18, 36)[["sst"]].assign_coords(time=MONTHS)
    for ds in (binned, socats):
        assert combine(same.roll(lon=5, roll_coords=True), ds).fugacity.sfco2().count() == binned["sfco2"].count()
        assert combine(ocean(12, 6, 12)[["sst"]].assign_coords(time=MONTHS), ds).fugacity.sfco2().count() > 200
        for sea in (
            ocean(12, 36, 72).assign_coords(time=MONTHS),
            same.assign_coords(lon=same.lon + 3),
            ocean(40, 18, 36),
        ):
            with pytest.raises(FugacityError, match="never spread"):
                combine(sea[["sst"]], ds).fugacity.sfco2()


def product():
    values = np.random.default_rng(1).uniform(300, 450, (12, 18, 36)).astype("f4")
    return (
        xr.DataArray(values, {"time": MONTHS, **globe().coords}, attrs={"units": "uatm"})
        .where(globe().lon > 30)
        .to_dataset(name="sfco2")
    )


def samples(field, bias, noise):
    """One in each of a third of the cells."""
    random = np.random.default_rng(2)
    rows = field["sfco2"].fillna(400).to_dataframe().sample(frac=1 / 3, random_state=0).reset_index()
    lat, lon, days = random.uniform([[-4.9], [-4.9], [0]], [[4.9], [4.9], [27]], (3, len(rows)))
    values = rows["sfco2"] - bias(rows["lat"]) + random.normal(0, noise, len(rows))
    return points(
        rows["lat"] + lat, (rows["lon"] + lon + 180) % 360 - 180, rows["time"] + pd.to_timedelta(days, "D"), values
    )


@pytest.mark.parametrize("form", ["track", "lazy", "binned", "noleap", "binned from the date line"])
def test_a_known_bias_and_noise_are_recovered_by_region(form, tmp_path):
    ds = product()
    obs = samples(ds, lambda lat: np.select([lat > 30, lat < -30], [6, -4], 1), 3)
    count = int((obs["lon"] % 360 > 30).sum())
    obs = obs.fugacity.bin(like="10deg") if "binned" in form else obs.chunk(obs=500) if form == "lazy" else obs
    ds = (
        ds.convert_calendar("noleap")
        if form == "noleap"
        else ds.assign_coords(lon=(ds.lon + 180) % 360 - 180).sortby("lon")
        if "line" in form
        else ds
    )
    with no_compute():
        out = ds.chunk(time=5).fugacity.compare(obs, regions="gcb")
    out = out.compute()
    assert out["region"].values.tolist() == ["global", "north", "tropics", "south"]
    np.testing.assert_allclose(out["bias"], [1, 6, 1, -4], atol=0.3)
    np.testing.assert_allclose(np.sqrt(out["rmse"] ** 2 - out["bias"] ** 2)[1:], 3, rtol=0.06)
    assert out["count"][0] == out["count"][1:].sum() == out["residual"].count() == count
    assert cf_findings(out.fugacity.to_netcdf(tmp_path / "out.nc")) == []


def test_products_of_other_kinds():
    ds = product().fillna(400)
    obs = samples(ds, lambda lat: 2, 0)
    january = obs.isel(obs=obs["time"].dt.month == 1)
    finer = ds.reindex(globe(5).coords, method="nearest")
    tilted = displaced(ds.isel(time=0, drop=True))
    on_nodes = points(
        tilted.lat.values.ravel(), tilted.lon.values.ravel(), MONTHS[:1].repeat(648), tilted["sfco2"].values.ravel() - 2
    )
    for field, observed, options in (
        (ds.groupby("time.month").mean(keep_attrs=True), obs, {}),
        (ds.isel(time=[0]), obs, {"period": "month"}),
        (ds.isel(time=0, drop=True), january, {}),
        (ds.isel(time=slice(3, 9)), obs.fugacity.bin(like="10deg"), {}),
        (finer, obs.fugacity.bin(like="10deg"), {}),
        (tilted, on_nodes, {}),
        (ds.expand_dims(member=[1, 2]), obs.drop_attrs().rename(sfco2="co2"), {"sfco2": ("co2", "uatm")}),
    ):
        out = field.fugacity.compare(observed, **options)
        np.testing.assert_allclose([out["bias"], out["rmse"]], 2, atol=1e-4)


def test_comparisons_that_cannot_be():
    ds, obs = product(), scattered(50)
    with pytest.warns(FugacityWarning, match="Do their years overlap"):
        assert ds.fugacity.compare(obs.assign_coords(time=obs["time"] + pd.Timedelta(days=999)))["count"] == 0
    for field, observed, message in (
        (ds.isel(time=[0]), obs, 'period="month"'),
        (obs, ds, "on no grid"),
        (ds.drop_attrs(), obs, "In the product"),
        (ds, obs.drop_attrs(), "In the observations"),
        (ds, obs["sfco2"], "as a Dataset"),
    ):
        with pytest.raises(FugacityError, match=message):
            field.fugacity.compare(observed)


def test_a_table_by_its_path(tmp_path):
    track = ships.tracks(4, 50)
    path = ships.write_socat(tmp_path / "socat.tsv", ships.as_socat(track, np.full(200, 390.0), np.full(200, 20.0)))
    ds = product().fillna(0).clip(400, 400).assign(basin=xr.ones_like(globe(), "i1").assign_attrs(region_name="1.All"))
    assert ds.fugacity.compare(path, regions="basin")["bias"].to_series().to_dict() == pytest.approx(
        {"global": 10, "All": 10}
    )


def test_the_cruises_of_october_2013():
    obs = read_table(real_file("tables/cruises_201310.tsv"), sfco2=("fCO2water", "uatm"))
    out = obs.fugacity.bin(like="1deg", period="month", by="dataset_name")
    assert (obs.sizes["obs"], out["sfco2_count"].sum(), out["sfco2"].count()) == (38_645, 21_041, 419)
    np.testing.assert_allclose([out["sfco2"].mean(), out["sfco2_group_mean"].mean()], [364.756, 364.753], atol=5e-4)


def test_a_product_with_no_steps():
    with pytest.raises(FugacityError, match="'time' is empty"):
        ocean(2, 18, 36, everything=True).isel(time=slice(0)).fugacity.compare(scattered(10))


def test_counts_and_spreads_are_never_averaged():
    binned = scattered().assign(ship=("obs", np.arange(20_000) % 3)).fugacity.bin(like="10deg", by="ship")
    with pytest.warns(FugacityWarning, match="Bin the track again"):
        coarse = binned.fugacity.average(like="30deg")
    for out in (coarse, combine(binned, like="30deg")):
        assert set(out) - {"sea_area_fraction"} == {"sfco2"}
