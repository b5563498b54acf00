"""Chunks read outside HDF5's lock are, bit for bit, what the netCDF library reads."""

import zlib

import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr

from tests.support import save
from xfugacity import FugacityError, open_inputs
from xfugacity.io.read import direct
from xfugacity.io.read.files import open_file

SHAPE = (7, 11, 13)
VALUES = np.random.default_rng(2).uniform(0, 30, SHAPE)
CHUNKED = {"chunksizes": (2, 4, 5)}  # with a part chunk at every far edge
DEFLATED = {**CHUNKED, "compression": "zlib"}


def create(path, dtype="f4", written=..., unlimited=False, attrs=(), form="NETCDF4", **storage):
    with netCDF4.Dataset(path, "w", format=form) as file:
        for name, size in zip("tyx", SHAPE, strict=True):
            file.createDimension(name, None if unlimited and name == "t" else size)
        file.createVariable("t", "f4", "t")[:] = np.arange(SHAPE[0])
        variable = file.createVariable("sst", dtype, tuple("tyx"), **storage)
        variable.setncatts({"units": "degC", **dict(attrs)})
        if written is not None:
            variable[written] = VALUES[written]
    return path


@pytest.fixture
def chunks_read(monkeypatch):
    reads, read = [], direct._Storage.read
    monkeypatch.setattr(direct._Storage, "read", lambda *arguments: reads.append(read(*arguments)))
    return reads


def assert_same_bits(path):
    ours, theirs = open_file(path)["sst"], xr.load_dataset(path, engine="netcdf4")["sst"]
    for key in (..., (3, slice(2, 9), slice(4, None)), slice(None, None, -2), (..., [1, 7]), slice(0)):
        a, b = ours[key].values, theirs[key].values
        assert (a.dtype.newbyteorder("="), a.shape) == (b.dtype.newbyteorder("="), b.shape)
        assert a.astype(b.dtype).tobytes() == b.tobytes()


DIRECT = {
    "contiguous": {"contiguous": True},
    "chunked": CHUNKED,
    "deflated": {**DEFLATED, "shuffle": False},
    "shuffled": DEFLATED,
    "whole maps": {**DEFLATED, "chunksizes": (1, 11, 13), "dtype": "f8"},
    "big-endian": {**DEFLATED, "dtype": ">f4", "endian": "big"},
    "big-endian, contiguous": {"contiguous": True, "dtype": ">i2", "endian": "big"},
    "packed": {**DEFLATED, "dtype": "i2", "fill_value": -9, "attrs": {"scale_factor": 0.01, "add_offset": 9.0}},
    "unsigned": {**DEFLATED, "dtype": "i1", "attrs": {"_Unsigned": "true", "scale_factor": np.float32(0.2)}},
    "unwritten": {**DEFLATED, "written": (slice(3), slice(5)), "fill_value": -999},
    "unwritten, default fill": {**DEFLATED, "written": 4},
    "unlimited": {**DEFLATED, "unlimited": True},
}
ORDINARY = {
    "checksummed": {**DEFLATED, "fletcher32": True},
    "netCDF 3": {"form": "NETCDF3_CLASSIC"},
    "never written": {"contiguous": True, "written": None},
    "no chunk written": {**DEFLATED, "written": None},
    "shorter than its unlimited dimension": {**DEFLATED, "unlimited": True, "written": slice(3)},
}


@pytest.mark.parametrize("case", [*DIRECT, *ORDINARY])
def test_both_routes_give_the_same_bits(case, tmp_path, chunks_read):
    assert_same_bits(create(tmp_path / "in.nc", **(DIRECT | ORDINARY)[case]))
    assert bool(chunks_read) == (case in DIRECT)


@pytest.mark.parametrize("skipped", [0b01, 0b10, 0b11])
def test_a_chunk_that_skipped_filters(skipped, tmp_path, chunks_read):
    path, chunk = create(tmp_path / "in.nc", **DEFLATED, written=0), np.arange(40, dtype="f4")
    data = chunk.tobytes() if skipped & 1 else chunk.view("u1").reshape(-1, 4).T.tobytes()
    with h5py.File(path, "r+") as file:
        file["sst"].id.write_direct_chunk((2, 4, 5), data if skipped & 2 else zlib.compress(data), skipped)
    assert_same_bits(path)
    np.testing.assert_array_equal(open_file(path)["sst"][2:4, 4:8, 5:10].values.ravel(), chunk)
    assert chunks_read


def test_strings_take_the_ordinary_route(tmp_path):
    ds = xr.Dataset({"sst": ("n", [1.0, 2.0], {"units": "degC"}), "ship": ("n", ["first", "second"])})
    xr.testing.assert_equal(open_inputs(save(ds, tmp_path / "in.nc")), ds)


def test_a_damaged_chunk_names_the_file(tmp_path):
    path = create(tmp_path / "in.nc", **DEFLATED)
    with h5py.File(path) as file:
        offset = file["sst"].id.get_chunk_info(3).byte_offset
    with path.open("r+b") as file:
        file.seek(offset + 30)
        file.write(b"damage")
    with pytest.raises(FugacityError, match="in.nc is damaged: 'sst' cannot be read"):
        open_inputs(path).compute()


def test_a_file_replaced_after_opening_is_not_read_at_the_old_offsets(tmp_path):
    ds = open_inputs(create(tmp_path / "in.nc", **DEFLATED))
    create(tmp_path / "new.nc", **CHUNKED).replace(tmp_path / "in.nc")
    with pytest.raises(FugacityError, match="has changed since it was opened"):
        ds.compute()
