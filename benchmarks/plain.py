"""fCO2 from file to file with xarray and dask alone, as a good user would write it.

python benchmarks/plain.py OUTPUT FILES...

It opens many files with the quick options, stays in float32, runs the formula as one task a block, and
compresses at zlib's fastest level. It checks nothing.
"""

import sys

import numpy as np
import xarray as xr


def fco2(sst: np.ndarray, msl: np.ndarray, xco2: np.ndarray) -> np.ndarray:
    t = sst + 273.15
    vapor = 101325 * np.exp(24.4543 - 0.000544 * 35 - 6745.09 / t - 4.8489 * np.log(t / 100))
    b = -1636.75 + t * (12.0408 + t * (-3.27957e-2 + t * 3.16528e-5))
    virial = b + 2 * (1 - xco2 * 1e-6) ** 2 * (57.7 - 0.118 * t)
    return np.asarray(xco2 * (msl - vapor) / 101325 * np.exp(virial * msl / (8.314462618e6 * t)))


if __name__ == "__main__":
    output, *files = sys.argv[1:]
    ds = xr.open_mfdataset(
        files, chunks={"time": 2}, combine="nested", concat_dim="time",
        data_vars="minimal", coords="minimal", compat="override", join="override",
    )  # fmt: skip
    result = xr.apply_ufunc(fco2, ds.sst, ds.msl, ds.xco2, dask="parallelized", output_dtypes=[ds.sst.dtype])
    encoding = {"zlib": True, "complevel": 1, "shuffle": True, "chunksizes": (1, *result.shape[1:])}
    result.rename("fco2").to_netcdf(output, encoding={"fco2": encoding})
