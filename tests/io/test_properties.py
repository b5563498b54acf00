"""Seeded properties of reading and writing."""

import contextlib
import itertools
import os
import shutil
from pathlib import Path

import h5netcdf
import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.support import ocean, save
from xfugacity import FugacityError, open_inputs
from xfugacity.io.read import files
from xfugacity.io.read.files import open_file
from xfugacity.io.write import journal, stream

SHAPE = {"member": 2, "step": 5, "row": 7, "column": 6}


def seeded(examples):
    return settings(
        derandomize=True, deadline=None, max_examples=examples, database=None, suppress_health_check=list(HealthCheck)
    )


def pipeline(chunks, filters):
    """HDF5 applies filters in the order in which they are added."""
    properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    properties.set_chunk(chunks)
    for name in filters:
        getattr(properties, f"set_{name}")()
    return properties


@seeded(150)
@given(
    dtype=st.tuples(st.sampled_from("<>"), st.sampled_from(["f4", "f8", "i1", "u1", "i2", "u2", "i4", "i8"])).map(
        "".join
    ),
    chunks=st.none() | st.tuples(*(st.integers(1, size) for size in SHAPE.values())),
    filters=st.lists(st.sampled_from(["shuffle", "deflate", "fletcher32"]), unique=True),
    unlimited=st.sets(st.sampled_from(list(SHAPE)), max_size=2),
    is_packed=st.booleans(),
    fill=st.sampled_from([None, 7]),
    written=st.integers(1, 5),
    library=st.sampled_from(["earliest", "v110", "latest"]),
    box=st.tuples(*(st.slices(size) for size in SHAPE.values())),
)
def test_the_direct_reader_agrees_with_the_library(
    tmp_path_factory, dtype, chunks, filters, unlimited, is_packed, fill, written, library, box
):
    path = tmp_path_factory.mktemp("layout") / "in.nc"
    values = np.random.default_rng(0).integers(0, 100, tuple(SHAPE.values())).astype(dtype)
    with h5netcdf.File(path, "w", libver=library) as file:
        file.dimensions = {dim: None if chunks and dim in unlimited else size for dim, size in SHAPE.items()}
        for dim in unlimited if chunks else ():
            file.resize_dimension(dim, SHAPE[dim])
        options = {"chunks": chunks, "dcpl": pipeline(chunks, filters)} if chunks else {}
        variable = file.create_variable("v", tuple(SHAPE), dtype, fillvalue=fill, **options)
        variable[:, :written] = values[:, :written]
        variable.attrs.update({"scale_factor": 0.5, "add_offset": 10.0} if is_packed else {})
    ours = open_file(path)["v"]
    with netCDF4.Dataset(path) as file:
        file.set_auto_maskandscale(False)
        stored = file["v"][:].astype(float)
    expected = np.where(stored == fill, np.nan, stored * 0.5 + 10 if is_packed else stored)
    np.testing.assert_array_equal(ours, expected)
    np.testing.assert_array_equal(ours[box], expected[box])


OPERATIONS = {
    "interp": lambda ds: ds.interp(lat=[-30.0, 1, 20]),
    "coarsen": lambda ds: ds.coarsen(lon=2, boundary="trim").mean(),
    "rolling": lambda ds: ds.rolling(time=2).mean(),
    "resample": lambda ds: ds.resample(time="2D").mean(),
    "where": lambda ds: ds.where(ds.lat > 0),
    "reverse": lambda ds: ds.isel(lat=slice(None, None, -1)),
    "pick": lambda ds: ds.isel(time=[0, -1]) if ds.sizes["time"] > 1 else ds,
    "transpose": lambda ds: ds.transpose("lon", ...),
    "rechunk": lambda ds: ds.chunk(lon=4, time=3),
    "widen": lambda ds: ds * np.float64(1.5),
    "round": lambda ds: ds.fillna(0).round().astype("i4"),
    "anomaly": lambda ds: ds - ds.mean("time"),
    "weighted": lambda ds: ds / ds.weighted(np.cos(np.radians(ds.lat))).mean("lat").clip(min=1),
    "shift": lambda ds: ds.shift(time=1),
    "members": lambda ds: ds if "member" in ds.dims else xr.concat([ds, ds + 1], "member"),
    "load": lambda ds: ds.compute(),
}


@seeded(60)
@given(
    st.lists(st.sampled_from(list(OPERATIONS)), min_size=1, max_size=3, unique=True),
    st.sampled_from(["netcdf", "zarr"]),
    st.sampled_from([0, 1, 5]),
)
def test_a_file_holds_what_memory_does(tmp_path_factory, names, form, compression):
    out = ocean(6, 5, 8, "f4").chunk(time=2).fugacity.derive("fco2", "pco2")
    for name in names:
        out = OPERATIONS[name](out)
    path = getattr(out.fugacity, f"to_{form}")(tmp_path_factory.mktemp("written") / "out", compression=compression)
    written = xr.load_dataset(path, engine="zarr" if form == "zarr" else "netcdf4")
    for name, each in out.items():
        np.testing.assert_array_equal(written[name].transpose(*each.dims), each.values.astype(each.dtype))


class Stop(BaseException):
    pass


STEPS = [
    (os, "replace"),
    (os, "rename"),
    (os, "fsync"),
    (shutil, "rmtree"),
    (shutil, "move"),
    (shutil, "copytree"),
    (journal.Journal, "append"),
    (stream, "Parcel"),
]


@pytest.mark.parametrize("form", ["netcdf", "zarr"])
def test_a_write_that_dies_at_any_step_is_resumed(form, tmp_path, monkeypatch):
    """From the step on, every other fails too, as nothing is tidied up after a kill."""
    monkeypatch.setattr(files, "BLOCK_CELLS", 1)
    source, engine = (
        save(ocean(2), tmp_path / "in.nc", encoding={"sst": {"chunksizes": (1, 5, 6)}}),
        "zarr" if form == "zarr" else "netcdf4",
    )
    out = open_inputs(source)[["sst", "msl", "co2"]].fugacity.derive().isel(lat=slice(2), lon=slice(1))
    old, new = out["fco2"].values + 1, out["fco2"].values
    earlier = getattr((out + 1).fugacity, f"to_{form}")(tmp_path / "earlier")

    def failing(function, calls, last):
        def step(*arguments, **keywords):
            is_zarrs_own = function is os.replace and ".partial" in Path(arguments[0]).name[-8:] and form == "zarr"
            if not is_zarrs_own and next(calls) >= last:
                raise Stop
            return function(*arguments, **keywords)

        return step

    for last in itertools.count():
        (directory := tmp_path / str(last)).mkdir()
        target, calls = directory / "out", itertools.count()
        (shutil.copytree if form == "zarr" else shutil.copy)(earlier, target)
        write = getattr(out.fugacity, f"to_{form}")
        with monkeypatch.context() as patch, contextlib.suppress(Stop):
            for owner, name in STEPS:
                patch.setattr(owner, name, failing(getattr(owner, name), calls, last))
            write(target, resume=True, overwrite=True)
            break
        if target.exists():  # a store steps aside for a moment
            found = xr.load_dataset(target, engine=engine)["fco2"].values
            assert np.array_equal(found, old) or np.array_equal(found, new)
        np.testing.assert_array_equal(
            xr.load_dataset(write(target, resume=True, overwrite=True), engine=engine)["fco2"], new
        )
        assert os.listdir(directory) == ["out"]
    assert last > 6


@pytest.fixture(scope="module")
def classic(tmp_path_factory):
    directory = tmp_path_factory.mktemp("classic")
    forms = "NETCDF3_CLASSIC", "NETCDF3_64BIT", "NETCDF3_64BIT_DATA"
    return [
        save(ocean(2, 2, 2)[["sst"]], directory / form, format=form, unlimited_dims=["time"]).read_bytes()
        for form in forms
    ]


@seeded(300)
@given(
    st.integers(0, 2),
    st.lists(st.tuples(st.integers(3, 520), st.sampled_from([0, 1, 2, 7, 12, 65, 127, 255])), min_size=1, max_size=3),
    st.none() | st.integers(0, 700),
)
def test_any_netcdf3_header_gives_a_result_or_a_clear_error(tmp_path, classic, form, edits, length):
    data = bytearray(classic[form])
    for position, value in edits:
        data[position % len(data)] = value
    (path := tmp_path / "fuzzed.nc").write_bytes(data[:length])
    with contextlib.suppress(FugacityError):
        assert open_inputs(path).compute().nbytes < 10**6
