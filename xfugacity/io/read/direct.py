"""Reading netCDF-4 chunks without HDF5's global lock.

HDF5 inflates under one lock, so threads queue up behind it. Here it is asked only where each chunk
lies; the bytes are then read and inflated by the calling thread. A variable with any feature that
is not understood here is read by the netCDF library as usual.
"""

import io
import itertools
import math
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK as LOCK
from xarray.core import indexing

from xfugacity.errors import FugacityError
from xfugacity.io.shuffle import unshuffle

_DEFLATE, _SHUFFLE = 1, 2


def identity(path: Path) -> tuple[int, int]:
    """What changes when a file is rewritten."""
    status = path.stat()
    return status.st_size, status.st_mtime_ns


def read_directly(path: Path, name: str, variable: xr.Variable) -> xr.Variable:
    """The same raw variable, ready for xarray's decoding, with its values read by the direct route."""
    if variable.dtype.kind not in "fiu" or not variable.ndim:
        return variable
    data = indexing.LazilyIndexedArray(_DirectArray(path, name, variable))
    return xr.Variable(variable.dims, data, variable.attrs, variable.encoding)


@dataclass(frozen=True)
class _Storage:
    """Where the chunks of one variable lie, and how they are encoded."""

    dtype: np.dtype
    chunk: tuple[int, ...]
    filters: tuple[int, ...]
    table: np.ndarray
    """Each chunk's offset, size and mask of skipped filters. The size of one never written is zero."""

    def read(self, file: io.FileIO, index: tuple[int, ...], out: np.ndarray) -> None:
        """Decode one chunk into a contiguous array of its shape and type."""
        import deflate

        offset, size, skipped = self.table[index].tolist()
        applied = [code for position, code in enumerate(self.filters) if not skipped >> position & 1]
        file.seek(offset)
        if not applied:
            if file.readinto(out.reshape(-1).view(np.uint8).data) != out.nbytes:
                raise EOFError("a chunk is cut short")
            return
        data = deflate.zlib_decompress(file.read(size), out.nbytes) if _DEFLATE in applied else file.read(size)
        if _SHUFFLE in applied:
            unshuffle(data, out)
        else:
            out[...] = np.frombuffer(data, self.dtype).reshape(self.chunk)


@lru_cache(maxsize=256)
def _storage(path: Path, version: tuple[int, int], name: str, shape: tuple[int, ...]) -> _Storage | None:
    """Index a variable, once in each process. None if it must take the ordinary route."""
    import h5py

    with LOCK, h5py.File(path) as file:
        dataset = file.get(name)
        if dataset is None or dataset.shape != shape or file.userblock_size:
            return None
        if dataset.chunks is None:
            return _contiguous(dataset.id.get_offset(), shape, dataset.dtype)
        properties = dataset.id.get_create_plist()
        filters = tuple(properties.get_filter(i)[0] for i in range(properties.get_nfilters()))
        if filters not in ((), (_DEFLATE,), (_SHUFFLE,), (_SHUFFLE, _DEFLATE)):
            return None
        chunks: list[Any] = []
        dataset.id.chunk_iter(chunks.append)
        chunk, dtype = dataset.chunks, dataset.dtype
    table = np.zeros((*(-(-size // step) for size, step in zip(shape, chunk, strict=True)), 3), np.int64)
    if chunks:
        positions = np.array([each.chunk_offset for each in chunks]) // chunk
        table[tuple(positions.T)] = [(each.byte_offset, each.size, each.filter_mask) for each in chunks]
    return _Storage(dtype, chunk, filters, table)


def _contiguous(start: int | None, shape: tuple[int, ...], dtype: np.dtype) -> _Storage | None:
    """Unchunked storage, treated as one chunk for each map. A series is small, and left to the library."""
    if start is None or len(shape) < 3:
        return None
    size = math.prod(shape[-2:]) * dtype.itemsize
    table = np.zeros((*shape[:-2], 1, 1, 3), np.int64)
    table[..., 0].flat[:] = start + size * np.arange(math.prod(shape[:-2]))
    table[..., 1] = size
    return _Storage(dtype, (1,) * (len(shape) - 2) + shape[-2:], (), table) if size < 2**30 else None


class _DirectArray(xr.backends.BackendArray):
    def __init__(self, path: Path, name: str, ordinary: xr.Variable) -> None:
        self.path, self.name, self.ordinary = path, name, ordinary
        self.version = identity(path)
        self.shape, self.dtype = ordinary.shape, ordinary.dtype

    def __getitem__(self, key: Any) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self._select)

    def _select(self, key: tuple[int | slice, ...]) -> np.ndarray:
        if identity(self.path) != self.version:
            raise FugacityError(f"{self.path} has changed since it was opened. Open it again.")
        picked = [range(size)[each] for each, size in zip(key, self.shape, strict=True)]
        spans = [range(each, each + 1) if isinstance(each, int) else each for each in picked]
        try:
            storage = _storage(self.path, self.version, self.name, self.shape)
            if storage is None or not all(spans) or any(span.step != 1 for span in spans):
                return self.ordinary[key].values
            return self._assemble(storage, spans).reshape([len(each) for each in picked if isinstance(each, range)])
        except Exception as error:
            if isinstance(error, MemoryError):
                raise
            raise FugacityError(f"{self.path} is damaged: {self.name!r} cannot be read ({error}).") from error

    def _assemble(self, storage: _Storage, spans: list[range]) -> np.ndarray:
        out = np.empty([len(span) for span in spans], self.dtype)
        overlaps = [_overlaps(span, step) for span, step in zip(spans, storage.chunk, strict=True)]
        with self.path.open("rb", buffering=0) as file:
            for parts in itertools.product(*overlaps):
                index, in_chunk, in_out, in_file = zip(*parts, strict=True)
                if not storage.table[index][1]:
                    out[in_out] = self.ordinary[in_file].values  # never written: the library knows the fill
                    continue
                place = out[in_out]
                if place.shape == storage.chunk and place.dtype == storage.dtype and place.flags.c_contiguous:
                    storage.read(file, index, place)
                else:
                    storage.read(file, index, chunk := np.empty(storage.chunk, storage.dtype))
                    place[...] = chunk[in_chunk]
        return out


def _overlaps(span: range, step: int) -> list[tuple[int, slice, slice, slice]]:
    """Each chunk that a span touches: its number, and the overlap within the chunk, the span and the file."""
    parts = []
    for number in range(span.start // step, (span.stop - 1) // step + 1):
        start, stop = max(span.start, number * step), min(span.stop, (number + 1) * step)
        origins = (number * step, span.start, 0)
        in_chunk, in_span, in_file = (slice(start - origin, stop - origin) for origin in origins)
        parts.append((number, in_chunk, in_span, in_file))
    return parts
