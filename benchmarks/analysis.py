"""The errors of a long budget, and the binning of a large table."""

import sys
import time
from pathlib import Path

import dask.array as da
import numpy as np
import pandas as pd
import xarray as xr

from benchmarks.measure import XFUGACITY, command, race, report, require_same
from examples import ships
from examples.synthetic import LABELS, ocean

_PANDAS = """
import sys, numpy as np, pandas as pd
with open(sys.argv[1]) as file:
    skipped = next(i for i, line in enumerate(file) if line.startswith("Expocode") and "fCO2rec" in line)
names = ["Expocode", "yr", "mon", "longitude [dec.deg.E]", "latitude [dec.deg.N]", "fCO2rec [uatm]", "fCO2rec_flag"]
rows = pd.read_csv(sys.argv[1], sep="\\t", skiprows=skipped, usecols=names, dtype={"Expocode": "category"})
rows = rows[rows["fCO2rec_flag"] == 2]
keys = [rows["yr"], rows["mon"], np.floor(rows[names[4]]), np.floor(rows[names[3]])]
out = rows.groupby(keys)[names[5]].agg(["mean", "std", "count"])
cruises = rows.groupby([*keys, "Expocode"], observed=True)[names[5]].mean().groupby(level=[0, 1, 2, 3])
out.join(cruises.agg(group_mean="mean", group_count="count")).to_pickle(sys.argv[2])
"""


def correlated_errors(directory: Path) -> None:
    day = ocean(1, 1.0).isel(time=0, drop=True)
    months = xr.DataArray(da.ones(480, dtype="f4", chunks=24), {"time": pd.date_range("1985", periods=480, freq="MS")})
    ds = xr.Dataset({name: (months * day[name]).assign_attrs(LABELS[name]) for name in LABELS})
    ds.assign(wind=(ds["wind"] ** 2).assign_attrs(units="m2 s-2")).rename(wind="wind2").fugacity.to_netcdf(
        directory / "in.nc"
    )
    flags = (
        "--regions",
        "gcb",
        "--period",
        "year",
        "--uncertainty",
        "transfer_velocity=20 %",
        "--uncertainty",
        "spco2=10 uatm",
    )
    print("\nWhole process, a budget of forty years at 1 degree, monthly, in four regions")
    for how in ("full", "2000 km"):
        start = time.perf_counter()
        memory = command(XFUGACITY, "budget", directory / "in.nc", *flags, "--correlation", f"spco2={how}")
        print(f"  correlation {how}: {time.perf_counter() - start:.1f} s, peak memory {memory:.0f} MB")


def binning(directory: Path) -> None:
    """Two hundred cruises of 5,000 rows, over and over."""
    track, random = ships.tracks(200, 5000, days=3600), np.random.default_rng(0)
    seed = ships.write_socat(
        directory / "seed.tsv",
        ships.as_socat(track, random.normal(380, 30, len(track)), random.uniform(0, 30, len(track))),
    )
    head, mark, rows = seed.read_bytes().partition(b"fCO2rec_flag\n")
    path, ours, theirs = directory / "socat.tsv", directory / "ours.nc", directory / "pandas.pickle"
    words = {
        "xfugacity": (XFUGACITY, "bin", path, "--by", "expocode", "--overwrite", "-o", ours),
        "pandas, with groupby": (sys.executable, "-c", _PANDAS, path, theirs),
    }
    for millions in (1, 10):
        with path.open("wb") as file:
            file.writelines([head, mark, *[rows] * millions])
        memory: dict[str, float] = {}
        runners = {
            name: lambda name=name, memory=memory: memory.update({name: command(*words[name])}) for name in words
        }
        report(f"Whole process, binning {millions} million rows in SOCAT's layout, by cruise", race(runners, 2))
        print(f"  peak memory {' MB against '.join(f'{each:.0f}' for each in memory.values())}")
        means = xr.load_dataset(ours)["sfco2_group_mean"].values
        require_same(
            {"xfugacity": means[~np.isnan(means)], "pandas": pd.read_pickle(theirs)["group_mean"].to_numpy()}, 1e-9
        )
