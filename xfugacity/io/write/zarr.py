"""Storing chunks in a zarr store. Each task writes its own, so workers must see the same file system."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from xfugacity.errors import import_extra
from xfugacity.io.write.layout import Layout
from xfugacity.io.write.stream import Encoder, Index, Parcel, Pieces


class Zarr:
    """The zarr format, for `write`."""

    def __init__(self, path: Path, layouts: Mapping[str, Layout], compression: int) -> None:
        import_extra("zarr", "zarr")
        self.path, self.layouts, self.compression = path, layouts, compression

    def encoder(self, group: str, name: str) -> Encoder:
        return _Store(str(self.path), f"{group}/{name}".lstrip("/"))

    @contextmanager
    def open(self) -> Iterator[Callable[[Parcel], None]]:
        """Lay the store out, unless a job that is being resumed already has."""
        if not self.path.exists():
            draft = self.path.with_name("layout")
            for number, (group, layout) in enumerate(self.layouts.items()):
                self._lay_out(draft, group, layout, "a" if number else "w")
            draft.rename(self.path)
        yield lambda parcel: None

    def _lay_out(self, path: Path, group: str, layout: Layout, mode: Any) -> None:
        from zarr.codecs import BloscCodec

        ds = layout.skeleton.copy()
        codecs = [BloscCodec(cname="zstd", clevel=self.compression, shuffle="shuffle")] if self.compression else []
        for name, chunks in layout.chunks.items():
            ds.variables[name].encoding |= {"chunks": chunks, "compressors": codecs} if chunks else {}
        with warnings.catch_warnings():
            # xarray looks for consolidated metadata and stores text as zarr does; neither is in the specification yet.
            warnings.filterwarnings("ignore", ".*(specification|Zarr V3)")
            ds.to_zarr(path, mode=mode, group=group or None, compute=False, zarr_format=3, safe_chunks=False)


@dataclass(frozen=True)
class _Store:
    path: str
    variable: str

    def __call__(self, block: np.ndarray, offset: Index) -> Pieces:
        import zarr

        # "r+" fails on a worker that cannot see the store, rather than starting another.
        array = zarr.open_array(self.path, path=self.variable, mode="r+")
        region = tuple(slice(start, start + size) for start, size in zip(offset, block.shape, strict=True))
        array[region[: array.ndim]] = block if array.ndim else block[0]
        return []
