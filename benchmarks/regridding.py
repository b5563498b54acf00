"""Interpolation and area means, against CDO."""

import shutil
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import xfugacity
from benchmarks.grids import displaced
from benchmarks.measure import XFUGACITY, command, race, report, require_same
from benchmarks.scale import repeat
from benchmarks.speed import AIR, DEFLATED, write_input
from examples.synthetic import ocean

Runners = dict[str, Callable[[], Any]]


def _cdo(*words: object) -> Runners:
    """A whole process on two threads, if CDO is installed."""
    return {"CDO, whole process": partial(command, "cdo", "-s", "-O", "-P", 2, *words)} if shutil.which("cdo") else {}


def curvilinear(directory: Path) -> None:
    """A global grid whose pole is displaced, as an ocean model's is, onto a regular one. Both are of one degree."""
    source, target = displaced(ocean(1, 1.0, ("msl",))), ocean(1, 1.0, ("sst",))
    path, points = source.fugacity.to_netcdf(directory / "in.nc"), source.stack(cell=("j", "i")).reset_index("cell")
    runners: Runners = {
        "xfugacity": lambda: xfugacity.combine(target, source)["msl"].values,
        "on triangles, as points": lambda: xfugacity.combine(target, points)["msl"].values,
    }
    require_same({name: run() for name, run in runners.items()}, 1e-3)
    runners |= _cdo("remapbil,r360x180", path, directory / "cdo.nc")
    report("A curvilinear source onto a regular grid, linear, with its weights, warm", race(runners, 3))


def area_weights(directory: Path) -> None:
    path = displaced(ocean(1, 0.5, ("sst",))).fugacity.to_netcdf(directory / "in.nc")
    _averaged("Whole process, one curvilinear field of 0.5 degree to 1 degree, by area", path, "sst", rounds=3)


def area_means(directory: Path) -> None:
    write_input(ocean(10, 0.25, AIR), directory / "seed.nc", DEFLATED)
    for days in (36, 365):
        repeat(directory / "seed.nc", directory / "in.nc", days, written=True, names=("sst",))
        _averaged(
            f"Whole process, {days} daily fields of 0.25 degree to 1 degree, by area",
            directory / "in.nc",
            "sst",
            rounds=1,
        )


def _averaged(case: str, path: Path, name: str, rounds: int) -> None:
    ours, theirs, memory = path.with_name("ours.nc"), path.with_name("cdo.nc"), []
    runners: Runners = {
        "xfugacity": lambda: memory.append(
            command(XFUGACITY, "average", path, "--like", "1deg", "--overwrite", "-o", ours)
        )
    }
    report(case, race(runners | _cdo("remapcon,global_1", path, theirs), rounds))
    if theirs.exists():
        last = {"xfugacity": xr.load_dataset(ours)[name][-1], "CDO": xr.load_dataset(theirs)[name][-1].roll(lon=180)}
        require_same({who: np.asarray(each) for who, each in last.items()}, 1e-5)
    print(f"  peak memory {max(memory):.0f} MB")
