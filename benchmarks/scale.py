"""How cost grows with the record, and what is paid once: importing, compiling and setting up."""

import os
import statistics
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import xarray as xr

import xfugacity
from benchmarks.measure import in_new_process, race, report
from benchmarks.speed import AIR, DEFLATED, write_input
from examples.synthetic import LABELS, ocean

_WHOLE_JOB = """
import re, sys, time, dask, xfugacity
dask.config.set(num_workers=2)
def job(period):
    ds = xfugacity.open_inputs(sys.argv[1], time=period)
    ds.fugacity.derive("fco2").fugacity.to_netcdf(sys.argv[2], overwrite=True, progress=False)
job(slice(None, "2020-01-04"))
start = time.perf_counter()
job(None)
print(time.perf_counter() - start, re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""
_SET_UP = """
import sys, time, xfugacity
xfugacity.open_inputs(sys.argv[1]).fugacity.derive("fco2")
start = time.perf_counter()
out = xfugacity.open_inputs(sys.argv[2]).fugacity.derive("fco2")
middle = time.perf_counter()
out.fco2.data.__dask_optimize__(out.fco2.data.dask, out.fco2.data.__dask_keys__())
print(middle - start, time.perf_counter() - middle)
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
print(int("numba" in sys.modules))
"""


def long_record(directory: Path) -> None:
    write_input(ocean(10, 0.25, AIR), directory / "seed.nc", DEFLATED)
    print("\nTen times the record, compressed, at 0.25 degree")
    results = []
    for days in (60, 600):
        _repeat(directory / "seed.nc", directory / "in.nc", days, written=True)
        os.sync()
        runs = [in_new_process(_WHOLE_JOB, directory / "in.nc", directory / "out.nc") for _ in range(3)]
        seconds, kilobytes = np.median(runs, axis=0)
        results.append((seconds, kilobytes))
        print(f"  {days} days: {seconds:.2f} s, peak memory {kilobytes / 1024:.0f} MB")
    print("  ratios: {:.2f} x the time, {:.2f} x the memory".format(*np.divide(results[1], results[0])))

    _repeat(directory / "seed.nc", directory / "in.nc", 15_000, written=False)
    building, optimising = in_new_process(_SET_UP, directory / "seed.nc", directory / "in.nc")
    print(f"  setting up 15,000 steps: {building:.2f} s to open and derive, {optimising:.2f} s to make the tasks")


def many_files(directory: Path) -> None:
    ds = ocean(200, 1.0, AIR)
    paths = [directory / f"{day:03d}.nc" for day in range(ds.sizes["time"])]
    for day, path in enumerate(paths):
        write_input(ds.isel(time=[day]), path, DEFLATED)
    runners = {
        "xfugacity": lambda: xfugacity.open_inputs(paths),
        "xarray.open_mfdataset": lambda: xr.open_mfdataset(paths).close(),
    }
    report(f"Opening {len(paths)} files of one day each", race(runners, 3))


def start_up(directory: Path) -> None:
    runs = [in_new_process(_IMPORT) for _ in range(9)]
    xarray, ours = (statistics.median(each) for each in zip(*runs, strict=True))
    print(f"\nStart-up\n  import xarray {xarray:.3f} s, then xfugacity {ours:.3f} s: {ours / xarray:.0%} more")
    for cells in (10**5, 10**7):
        first, second, compiled = in_new_process(_FIRST_CALL, cells)
        route = "compiled" if compiled else "numba never imported"
        print(f"  {cells:,} cells: first call {first:.3f} s, second {second:.3f} s ({route})")


def _repeat(seed: Path, path: Path, days: int, written: bool) -> None:
    """A long record of the seed's days over and over, made by copying its compressed chunks."""
    with netCDF4.Dataset(seed) as old, netCDF4.Dataset(path, "w") as new:
        axes = {"time": np.arange(days), "lat": old["lat"][:], "lon": old["lon"][:]}
        for name, values in axes.items():
            new.createDimension(name, len(values))
            new.createVariable(name, "f8", (name,))[:] = values
            new[name].units = old[name].units
        for name in AIR:
            new.createVariable(
                name, "f4", tuple(axes), "zlib", chunksizes=old[name].chunking(), fill_value=np.nan
            ).setncatts(LABELS[name])
    with h5py.File(seed) as source, h5py.File(path, "r+") as target:
        for day in range(days if written else 0):
            for name in AIR:
                _, chunk = source[name].id.read_direct_chunk((day % len(source[name]), 0, 0))
                target[name].id.write_direct_chunk((day, 0, 0), chunk)
