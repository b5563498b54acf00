"""Writing datasets, complete or absent."""

import os
import uuid
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Literal

import xarray as xr

from xfugacity.errors import FugacityError
from xfugacity.io.read.formats import is_zarr
from xfugacity.io.read.stored import identity
from xfugacity.io.write.journal import Journal
from xfugacity.io.write.layout import Layout
from xfugacity.io.write.netcdf import NetCDF
from xfugacity.io.write.origins import input_files
from xfugacity.io.write.staging import publish, staging
from xfugacity.io.write.stream import Parcel, stream
from xfugacity.io.write.zarr import Zarr
from xfugacity.version import __version__


def write(
    groups: Mapping[str, xr.Dataset],
    path: str | os.PathLike[str],
    form: Literal["netcdf", "zarr"],
    *,
    overwrite: bool,
    resume: bool,
    compression: int,
    progress: bool | None,
) -> Path:
    """Write each dataset to the group of its key, of which the root's is empty."""
    if compression not in range(10):
        raise FugacityError(f"`compression` is a level from 0, for none, to 9, not {compression!r}.")
    kind = NetCDF if form == "netcdf" else Zarr
    target = Path(path).expanduser().resolve()
    at_risk = target.exists() or any(map(is_zarr, target.parents))
    inputs = {each for ds in groups.values() for each in input_files(ds)} if resume or at_risk else set()
    require_free(target, kind, inputs, overwrite)
    layouts = {group: Layout.of(ds) for group, ds in groups.items()}

    with staging(target, resume) as directory:
        # Tasks of a killed job may outlive it on a cluster, so no two jobs build under one name.
        job = _fingerprint(layouts, inputs, form, compression) if resume else uuid.uuid4().hex
        output = kind(directory / job, layouts, int(compression))
        arrays = {
            f"{group}/{name}": (array, output.encoder(group, name))
            for group, layout in layouts.items()
            for name, array in layout.streamed.items()
        }
        with ExitStack() as stack:
            journal = None
            if resume:
                file = stack.enter_context((directory / "journal").open("a+b"))
                journal = Journal(file, job, target)
            store = stack.enter_context(output.open())
            done = set()
            for parcel in filter(output.is_whole, journal.replay()) if journal else ():
                store(parcel)
                done.add((parcel.variable, parcel.block))

            def receive(parcel: Parcel) -> None:
                store(parcel)
                if journal:
                    journal.append(parcel)

            stream(arrays, done, receive, progress)
        require_free(target, kind, inputs, overwrite)
        publish(output.path, target)
    return target


def require_replaceable(target: Path, inputs: Iterable[Path]) -> None:
    """Refuse an input, a place within one, and anything that is neither a file nor a directory."""
    exists = target.exists()
    for each in inputs:
        if each in target.parents or (exists and (target in each.parents or (each.exists() and target.samefile(each)))):
            raise FugacityError(f"{target} is one of the inputs, and writing would destroy it. Choose another name.")
    if exists and not (target.is_file() or target.is_dir()):
        raise FugacityError(f"{target} is a pipe, a socket or a device, which is never replaced. Choose another name.")


def require_free(target: Path, kind: type[NetCDF | Zarr], inputs: set[Path], overwrite: bool) -> None:
    if not target.parent.is_dir():
        raise FugacityError(f"Cannot write {target}: the directory {target.parent} does not exist.")
    require_replaceable(target, inputs)
    if not target.exists():
        return
    if target.is_dir() and not (kind is Zarr and (is_zarr(target) or not any(target.iterdir()))):
        raise FugacityError(f"{target} is a directory, which is never replaced. Choose another name.")
    if not overwrite:
        raise FugacityError(f"{target} exists. To replace it, pass `overwrite=True`.")


def _fingerprint(layouts: Mapping[str, Layout], inputs: set[Path], *options: object) -> str:
    """A digest of all that the stored bytes depend on. A dask array's name is a digest of its whole calculation."""
    from dask.base import tokenize

    files = [each for path in sorted(inputs) for each in (sorted(path.rglob("*")) if path.is_dir() else [path])]
    contents = [
        (
            group,
            layout.chunks,
            {name: array.name for name, array in layout.streamed.items()},
            {name: repr(variable.attrs) for name, variable in layout.skeleton.variables.items()},
            {name: variable.values.tolist() for name, variable in layout.skeleton.indexes.items()},
        )
        for group, layout in layouts.items()
    ]
    return str(tokenize(__version__, options, repr(contents), [identity(each) for each in files if each.is_file()]))
