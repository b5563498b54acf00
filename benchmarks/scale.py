"""How cost grows with the record, and what is paid once: importing, compiling and setting up."""

import shutil
import statistics
from collections.abc import Sequence
from pathlib import Path

import h5py
import netCDF4
import numpy as np

from benchmarks.measure import in_new_process
from benchmarks.speed import AIR, DEFLATED, write_input
from examples.synthetic import LABELS, ocean

_SET_UP = """
import sys, time, xfugacity
xfugacity.open_inputs(sys.argv[1]).fugacity.derive("fco2")
start = time.perf_counter()
out = xfugacity.open_inputs(sys.argv[2]).fugacity.derive("fco2")
middle = time.perf_counter()
out.fco2.data.__dask_optimize__(out.fco2.data.dask, out.fco2.data.__dask_keys__())
print(middle - start, time.perf_counter() - middle)
"""
_OPEN = """
import sys, time, xfugacity
start = time.perf_counter()
out = xfugacity.open_inputs(sys.argv[1]).fugacity.derive("fco2")
print(time.perf_counter() - start, len(out.fco2.data.dask))
"""
_IMPORT = """
import time
start = time.perf_counter()
import xarray
middle = time.perf_counter()
import xfugacity
print(middle - start, time.perf_counter() - middle)
"""
_FIRST_CALL = """
import sys, time, numpy as np, xarray as xr, xfugacity
ds = xr.Dataset({"sst": ("cell", np.full(int(sys.argv[1]), 20, np.float32), {"units": "degC"})})
for _ in range(2):
    start = time.perf_counter()
    ds.fugacity.fco2(pressure=(1, "atm"), xco2=(420, "ppm"), saturate=True)
    print(time.perf_counter() - start)
print(int("llvmlite" in sys.modules))
"""


def long_record(directory: Path) -> None:
    write_input(ocean(10, 0.25, AIR), directory / "seed.nc", DEFLATED)
    print("\nA long record")
    repeat(directory / "seed.nc", directory / "in.nc", 15_000, written=False)
    building, optimising = in_new_process(_SET_UP, directory / "seed.nc", directory / "in.nc")
    print(f"  setting up 15,000 steps: {building:.2f} s to open and derive, {optimising:.2f} s to make the tasks")


def many_files(directory: Path) -> None:
    write_input(ocean(1, 1.0, AIR), directory / "seed.nc", DEFLATED)
    days = 40 * 365 + 10
    for day in range(days):
        with h5py.File(shutil.copyfile(directory / "seed.nc", directory / f"day{day:05d}.nc"), "r+") as file:
            file["time"][0] = day
    seconds, tasks = in_new_process(_OPEN, directory / "day*.nc")
    print(
        f"\nForty years of daily files: {seconds:.1f} s to open {days:,} and derive fco2, which has {tasks:.0f} tasks"
    )


def start_up(directory: Path) -> None:
    runs = [in_new_process(_IMPORT) for _ in range(9)]
    xarray, ours = (statistics.median(each) for each in zip(*runs, strict=True))
    print(f"\nStart-up\n  import xarray {xarray:.3f} s, then xfugacity {ours:.3f} s: {ours / xarray:.0%} more")
    for cells in (10**5, 10**7):
        first, second, compiled = in_new_process(_FIRST_CALL, cells)
        route = "compiled" if compiled else "no compiler imported"
        print(f"  {cells:,} cells: first call {first:.3f} s, second {second:.3f} s ({route})")


def repeat(seed: Path, path: Path, days: int, written: bool, names: Sequence[str] = AIR) -> None:
    """A long record of the seed's days over and over, made by copying its compressed chunks."""
    with netCDF4.Dataset(seed) as old, netCDF4.Dataset(path, "w") as new:
        axes = {"time": np.arange(days), "lat": old["lat"][:], "lon": old["lon"][:]}
        for name, values in axes.items():
            new.createDimension(name, len(values))
            new.createVariable(name, "f8", (name,))[:] = values
            new[name].units = old[name].units
        for name in names:
            new.createVariable(
                name, "f4", tuple(axes), "zlib", chunksizes=old[name].chunking(), fill_value=np.nan
            ).setncatts(LABELS[name])
    with h5py.File(seed) as source, h5py.File(path, "r+") as target:
        for day in range(days if written else 0):
            for name in names:
                _, chunk = source[name].id.read_direct_chunk((day % len(source[name]), 0, 0))
                target[name].id.write_direct_chunk((day, 0, 0), chunk)
