"""Heights, signs, areas, masks and periods of synthetic fields: the right number, wherever the labels allow it."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.meaning import MONTHS, flux, sea, total, true_flux, with_bounds
from tests.support import field, globe
from xfugacity import FugacityError, combine

AREA = globe(30).values
FROM_4_M = 1 + np.sqrt(0.0013) / 0.41 * np.log(10 / 4)


@pytest.mark.parametrize(
    ("ds", "keywords"),
    [
        (sea(sst=15).assign(wspd=((), 7 / FROM_4_M, {"units": "m/s"})), {"wind_height": 4}),
        (sea(sst=15).assign(wind2=((), 49.0, {"units": "m2 s-2", "standard_name": "wind_speed"})), {}),
        (sea(sst=15).assign(wspd=((), 7 / FROM_4_M, {"units": "m/s", "long_name": "wind speed at 4 m"})), {}),
        (sea(sst=15).assign(wspd=((), 7 / FROM_4_M, {"units": "m/s", "sensor_height": "4 m"})), {}),
        (
            sea(sst=15)
            .assign(wspd=("height", [20, 7.0, 5], {"units": "m/s"}))
            .assign_coords(height=("height", [100.0, 10, 2], {"units": "m"})),
            {},
        ),
        (
            sea(sst=15)
            .assign(
                si10=((), 7.0, {"units": "m/s"}), ws=("plev", [25.0], {"units": "m/s", "standard_name": "wind_speed"})
            )
            .assign_coords(plev=("plev", [85e3], {"units": "Pa"})),
            {},
        ),
    ],
)
def test_the_wind_is_that_at_ten_metres(ds, keywords):
    np.testing.assert_allclose(flux(ds, wind_speed=None, **keywords), true_flux())


@pytest.mark.parametrize(
    "level",
    [
        ("plev", 85e3, {"units": "Pa"}),
        ("lev", 992.5, {"standard_name": "atmosphere_hybrid_sigma_pressure_coordinate"}),
        ("height", 100.0, {"units": "m"}),
    ],
)
def test_a_wind_aloft_is_refused(level):
    ds = sea(wind=7).assign_coords({level[0]: ((), *level[1:])})
    with pytest.raises(FugacityError, match="ten times too large"):
        ds.fugacity.transfer_velocity(temperature=(15, "degC"))


def test_components_are_squared_before_they_are_interpolated():
    air = (
        sea(60)
        .assign(
            {
                name: (("lat", "lon"), np.tile(values, (3, 3)), {"units": "m/s"})
                for name, values in (("u10", [7.0, -7]), ("v10", [0.0, 0]))
            }
        )
        .assign_coords(globe(60).coords)
    )
    np.testing.assert_allclose(flux(combine(sea(sst=15), air), wind_speed=None), true_flux())


@pytest.mark.parametrize(
    "labels",
    [
        {"positive": "up"},
        {"standard_name": "surface_upward_mass_flux_of_carbon_dioxide_expressed_as_carbon"},
        {"long_name": "sea-to-air CO2 flux"},
        {"comment": "negative values are into the ocean"},
    ],
)
def test_an_upward_flux_is_turned(labels):
    ds = xr.ones_like(globe(30)).assign_attrs(labels, units="g C m-2 yr-1").to_dataset(name="fgco2")
    assert ds.fugacity.total_flux() == pytest.approx(-AREA.sum() / 1e15)


def test_an_air_minus_sea_difference_is_turned():
    ds = sea(sst=15).assign(d=((), 30.0, {"units": "uatm", "long_name": "fCO2 air minus sea"}))
    assert ds.fugacity.dfco2(dfco2="d") == pytest.approx(-30)


def test_a_box_across_the_prime_meridian_and_a_repeated_meridian():
    ds = sea(sst=15)
    assert total(ds.isel(lon=[0, 1, 10, 11])) == pytest.approx(true_flux() * AREA.sum() / 3e15)
    closed = ds.isel(lon=[*range(12), 0]).assign_coords(lon=np.arange(0.0, 361, 30))
    assert total(closed) == pytest.approx(true_flux() * AREA.sum() / 1e15)


def test_the_areas_are_those_that_the_field_names_and_never_another_grids():
    ds = sea(sst=15).assign(
        wet=(("lat", "lon"), AREA * 0.9, {"units": "m2"}), area=(("lat", "lon"), AREA, {"units": "m2"})
    )
    ds["sst"].attrs["cell_measures"] = "area: wet"
    assert total(ds) == pytest.approx(true_flux() * AREA.sum() * 0.9e-15)
    ice = sea(20, ice=0.5).assign(areacello=globe(20).assign_attrs(units="m2"))
    assert total(combine(sea(sst=15), ice)) == pytest.approx(true_flux(ice=0.5) * AREA.sum() / 1e15)


@pytest.mark.parametrize("mask", [None, "tmask"])
def test_land_written_as_zero_stays_out_of_blends(mask):
    other = sea(20, sss=np.where(globe(20).lon % 60 < 20, 0, 30))
    other = other if mask is None else other.assign(tmask=other["sss"].drop_attrs() > 0)
    np.testing.assert_allclose(flux(combine(sea(sst=15), other)), true_flux(sss=30))


def test_codes_move_by_their_nearest_neighbour():
    codes = (globe(20).lon // 120 * 5).broadcast_like(globe(20)).astype("i2").rename("basin")
    assert set(combine(sea(10, sst=15), codes)["basin"].values.flat) == {0, 5, 10}


@pytest.mark.parametrize("stamps", ["start", "middle", "end"])
def test_bounds_beat_stamps(stamps):
    ice = with_bounds(sea(time=MONTHS[:12], ice=np.arange(12)[:, None, None] / 20), stamps)
    out = combine(sea(time=MONTHS[1:], sst=15), ice, time=slice("2019-02", "2019-04"))
    np.testing.assert_allclose(out["ice"][:, 0, 0], [0.05, 0.1, 0.15])
    assert combine(ice, time=slice("2019-03", "2019-03"))["ice"][0, 0, 0] == 0.1


@pytest.mark.parametrize(("frequency", "days"), [("8D", 8), ("MS", 31)])
def test_a_mean_by_its_cell_methods_is_a_period(frequency, days):
    means = sea(time=pd.date_range("2019-07", periods=3, freq=frequency), sst=15)
    means["sst"].attrs["cell_methods"] = "time: mean"
    means.attrs["time_coverage_resolution"] = "P1D"  # left by resampling
    daily = sea(time=pd.date_range("2019-07", periods=92), msl=1e5 + np.arange(92)[:, None, None])
    assert combine(means, daily)["msl"][0, 0, 0] == pytest.approx(1e5 + (days - 1) / 2, abs=1e-6)


def test_annual_means_and_numbered_months():
    annual = field("co2", "ppm", [400, 402, 404], time=pd.date_range("2018", periods=3, freq="YS"))
    annual["co2"].attrs["cell_methods"] = "time: mean"
    usual = field("sss", "psu", 30 + np.arange(12), time=np.arange(1, 13))
    usual["time"].attrs["units"] = "month"
    out = combine(sea(time=MONTHS[:12], sst=15), annual, usual)
    assert out["co2"].mean() == pytest.approx(402, abs=0.01)
    np.testing.assert_allclose(out["sss"], usual["sss"])
