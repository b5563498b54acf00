"""The accessor never aligns silently."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.support import ocean
from xfugacity import FugacityError


def test_float32_and_float64_coordinates_are_one_grid():
    ds = ocean(rows=100).assign_coords(lat=np.arange(100) * 0.1 + 40)
    result = ds.fugacity.fco2(pressure=ds.msl.assign_coords(lat=ds.lat.astype("f4")))
    xr.testing.assert_equal(result, ds.fugacity.fco2())


@pytest.mark.parametrize(
    ("change", "axes"),
    [
        (lambda p: p.assign_coords(time=p.time + pd.Timedelta(days=14)), "'time'.*'time'"),
        (lambda p: p.convert_calendar("noleap"), "noleap"),
        (lambda p: p.rename(time="valid_time"), "'valid_time'.*|'time'.*'valid_time'"),
        (lambda p: p.rename(lat="latitude"), "'latitude'"),
        (lambda p: p.assign_coords(lon=p.lon + 0.01), "'lon'"),
        (lambda p: p.isel(lat=slice(None, None, -1)), "'lat'"),
        (lambda p: p.isel(lon=slice(3)), r"6 values.*3 values|3 values.*6 values"),
        (lambda p: p.drop_vars(["lat", "lon"]).rename(lat="y", lon="x"), "'x'"),
        (lambda p: p.groupby("time.month").mean().assign_attrs(p.attrs), "'month'"),
    ],
)
def test_different_axes_are_an_error_that_points_to_combine(change, axes):
    ds = ocean()
    with pytest.raises(FugacityError, match=axes) as caught:
        ds.fugacity.fco2(pressure=change(ds.msl))
    assert "xfugacity.combine" in str(caught.value)


def test_different_single_times_and_different_time_units_are_errors():
    ds = ocean()
    with pytest.raises(FugacityError, match="2020-01-0"):
        ds.isel(time=0).fugacity.fco2(pressure=ds.msl.isel(time=1))
    days = [("time", np.arange(4.0), {"units": f"days since {year}-01-01"}) for year in (2000, 2001)]
    with pytest.raises(FugacityError, match="'time'"):
        ds.assign_coords(time=days[0]).fugacity.fco2(pressure=ds.msl.assign_coords(time=days[1]))


def test_two_experiment_versions_are_carried_through():
    assert ocean().expand_dims(expver=[1, 5], axis=1).fugacity.fco2().sizes["expver"] == 2


def test_chunks_follow_the_temperature():
    ds = ocean(10, 6, 6)
    ds = ds.assign(sst=ds.sst.chunk(time=1), msl=ds.msl.chunk(lat=1, lon=1))
    assert ds.fugacity.fco2().data.npartitions == 10
