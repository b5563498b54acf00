"""Formats, damaged files, time axes and runs."""

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.support import no_compute, ocean, save, sop_24
from xfugacity import FugacityError, FugacityWarning, open_inputs

CLASSIC = ["NETCDF3_CLASSIC", "NETCDF3_64BIT", "NETCDF3_64BIT_DATA"]


@pytest.mark.parametrize("form", [*CLASSIC, "NETCDF4", "NETCDF4_CLASSIC", 2, 3])
def test_formats_are_told_apart_by_content(form, tmp_path):
    ds, path = ocean(), tmp_path / "input [1].txt"
    if form in (2, 3):
        ds.to_zarr(path, zarr_format=form, consolidated=False)
    else:
        save(ds, path, format=form)
    with no_compute():
        fco2 = open_inputs(path).fugacity.fco2()
    np.testing.assert_allclose(fco2, sop_24(ds.sst, ds.msl, ds.co2))


@pytest.mark.parametrize("form", [*CLASSIC, "NETCDF4"])
@pytest.mark.parametrize("unlimited", [[], ["time"]])
@pytest.mark.parametrize("kept", [40, 2000, -1])
def test_a_truncated_file_is_refused(form, unlimited, kept, tmp_path):
    path = save(ocean(), tmp_path / "cut.nc", format=form, unlimited_dims=unlimited)
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(FugacityError, match=r"^\S*cut.nc .*truncated[^\n]*$"):
        open_inputs(path)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"\n<!DOCTYPE html><title>404</title>", "web page"),
        (b'{"error": "quota"}', "web page"),
        (b"GRIB\0\0\0\x02", "damaged"),
        (b"PK\x03\x04", "zip"),
        (b"Access denied", "neither netCDF nor a NOAA text file"),
        (bytes(range(1, 200)), "neither netCDF nor text"),
    ],
)
def test_other_content_is_named(content, cause, tmp_path):
    (tmp_path / "sst.nc").write_bytes(content)
    with pytest.raises(FugacityError, match=f"sst.nc .*{cause}"):
        open_inputs(tmp_path / "sst.nc")


def test_paths_that_give_no_file(tmp_path):
    for paths, message in [
        ([], "at least one file"),
        ([tmp_path / "*.nc"], "No file matches"),
        ([tmp_path], "is a directory"),
        ([ocean()], "use xfugacity.combine"),
    ]:
        with pytest.raises(FugacityError, match=message):
            open_inputs(*paths)


def with_time(values, path, name="time", **attrs):
    return save(ocean(len(values)).assign_coords(time=("time", values, attrs)).rename({"time": name}), path)


@pytest.mark.parametrize(
    ("values", "attrs", "dates"),
    [
        ([0, 1, 13], {"units": "months since 1999-12-15"}, ["1999-12-15", "2000-01-15", "2001-01-15"]),
        ([0.5, 1.5], {"units": "months since 1960-01-01", "calendar": "360"}, ["1960-01-16", "1960-02-16"]),
        ([0, 2], {"units": "years since 1850-07-01"}, ["1850-07-01", "1852-07-01"]),
        ([0, 31], {"units": "days since 0000-01-01"}, ["0000-01-01", "0000-02-01"]),
        ([734380], {"units": "days since 0000-1-1", "calendar": "noleap"}, ["2012-01-01"]),
        ([0, 24], {"units": "Hours since 2001-01-01", "calendar": "GREGORIAN"}, ["2001-01-01", "2001-01-02"]),
        ([19840101, 19840229], {"units": "1", "name": "date"}, ["1984-01-01", "1984-02-29"]),
        ([20000101.5, 20000102.5], {"units": "day as %Y%m%d.%f"}, ["2000-01-01", "2000-01-02"]),
        ([198412, 198501], {}, ["1984-12-01", "1985-01-01"]),
    ],
)
def test_awkward_time_axes(values, attrs, dates, tmp_path):
    ds = open_inputs(with_time(values, tmp_path / "in.nc", **attrs))
    assert [str(each)[:10] for each in ds[attrs.get("name", "time")].values] == dates


def test_a_nonsensical_stamp_is_dropped_but_a_nonsensical_axis_is_an_error(tmp_path):
    ds = open_inputs(with_time([1e9], tmp_path / "one.nc", units="Days since 1970-01-01"))
    assert ds["sst"].dims == ("lat", "lon")
    with pytest.raises(FugacityError, match="two.nc: The time axis 'time' cannot be read as dates"):
        open_inputs(with_time([1, 2], tmp_path / "two.nc", units="days since the flood"))


def split(ds, directory, *slices):
    return [save(ds.isel(time=each), directory / f"part{i}.nc") for i, each in enumerate(slices)]


def test_a_run_is_joined_in_order_of_time(tmp_path):
    ds = ocean(9)
    split(ds, tmp_path, slice(6, 9), slice(0, 5), 5)
    with no_compute():
        run = open_inputs(str(tmp_path / "part*.nc"), tmp_path / "part0.nc")
    xr.testing.assert_equal(run, ds)
    assert "part1.nc, part0.nc, part2.nc" in run.fugacity.fco2().attrs["xfugacity_provenance"]


def test_each_variable_may_be_split_in_its_own_way(tmp_path):
    ds = ocean(6)
    for name, cut in (("sst", 2), ("msl", 4), ("co2", 1)):
        save(ds[[name]].isel(time=slice(cut)), tmp_path / f"{name}_a.nc")
        later = ds[[name]].isel(time=slice(cut, None)).rename(time="valid_time", lat="latitude")
        save(later, tmp_path / f"{name}_b.nc")
    xr.testing.assert_equal(open_inputs(tmp_path / "*.nc"), ds)


def test_each_file_is_unpacked_with_its_own_scale(tmp_path):
    ds = ocean(6)
    for i, scale in enumerate((0.001, 0.002)):
        encoding = {"sst": {"dtype": "i2", "scale_factor": scale, "_FillValue": -32767}}
        save(ds.isel(time=slice(3 * i, 3 * i + 3)), tmp_path / f"{i}.nc", encoding=encoding)
    np.testing.assert_allclose(open_inputs(tmp_path / "*.nc")["sst"], ds["sst"], atol=0.0011)


def test_overlaps_and_gaps_are_reported(tmp_path):
    ds = ocean(12)
    with pytest.warns(FugacityWarning) as caught:
        run = open_inputs(split(ds, tmp_path, slice(0, 5), slice(3, 7), slice(9, 12)))
    overlap, gap = (str(each.message) for each in caught if each.category is FugacityWarning)
    assert "overlap in 2 time steps, the first on 2020-01-04" in overlap
    assert "first after 2020-01-07" in gap
    xr.testing.assert_equal(run, ds.drop_isel(time=[7, 8]))


def test_a_run_that_changes_its_units_or_calendar_is_refused(tmp_path):
    paths = split(ocean(6), tmp_path, slice(3), slice(3, 6))
    with netCDF4.Dataset(paths[1], "a") as file:
        file["sst"].units = "degrees C"
        file["msl"].units = "hPa"
    with pytest.raises(FugacityError, match="part0.nc and part1.nc .* units for 'msl': 'Pa' and 'hPa'"):
        open_inputs(paths)
    other = save(ocean(6).isel(time=[5]).convert_calendar("noleap"), tmp_path / "noleap.nc")
    with pytest.raises(FugacityError, match="different calendars"):
        open_inputs(paths[0], other)


def test_kelvin_labelled_celsius_from_the_second_file_on(tmp_path):
    ds = ocean(6)
    ds["sst"].values[3:] += 273.15
    fco2 = open_inputs(split(ds, tmp_path, slice(3), slice(3, 6))).fugacity.fco2()
    assert fco2[:3].notnull().all()
    with pytest.raises(FugacityError, match="probably in K"):
        fco2.compute()


def test_legs_of_a_cruise_are_one_track(tmp_path):
    along = "time", np.arange(6.0)
    track = xr.Dataset({"sst": (*along, {"units": "degC"})}, {"time": ocean(6).time, "lat": along, "lon": along})
    xr.testing.assert_equal(open_inputs(split(track, tmp_path, slice(3, 6), slice(3))), track)


def test_two_temperatures_on_different_grids_must_be_told_apart(tmp_path):
    paths = save(ocean(), tmp_path / "a.nc"), save(ocean(4, 7, 8)[["sst"]], tmp_path / "b.nc")
    with pytest.raises(FugacityError, match=r"could be the temperature: 'sst'.*, 'sst_2' \(b.nc\)"):
        open_inputs(paths)
    assert open_inputs(paths, temperature="sst_2").fugacity.fco2().shape == (4, 7, 8)


def test_blocks_are_bounded_and_made_of_whole_chunks(tmp_path):
    with netCDF4.Dataset(tmp_path / "long.nc", "w") as file:
        for name, size in (("time", 3000), ("lat", 180), ("lon", 360)):
            file.createDimension(name, size)
        file.createVariable("time", "i4", "time")[:] = np.arange(3000)
        file["time"].units = "days since 2000-01-01"
        file.createVariable("sst", "f4", ("time", "lat", "lon"), chunksizes=(5, 90, 90)).units = "K"
    ds = open_inputs(tmp_path / "long.nc", time=slice("2000", "2003"))
    assert ds["sst"].data.chunksize == (30, 180, 360)
    assert ds.indexes["time"][-1] == pd.Timestamp("2003-12-31")


def test_like_may_be_a_path(tmp_path):
    grid = save(ocean().isel(lon=[1, 2]), tmp_path / "grid.nc")
    xr.testing.assert_equal(open_inputs(save(ocean(), tmp_path / "in.nc"), like=grid), ocean().isel(lon=[1, 2]))


def test_a_lone_stamp_that_is_no_date_is_dropped(tmp_path):
    ds = ocean(1).assign_coords(time=("time", [1e9], {"units": "Days since 1970-01-01"}))
    xr.testing.assert_equal(open_inputs(save(ds, tmp_path / "in.nc")), ds.isel(time=0, drop=True))
