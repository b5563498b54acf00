"""The same ocean gives the same flux and total, however it is laid out."""

import numpy as np
import xarray as xr
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tests.meaning import MONTHS, sea, true_flux, with_bounds
from tests.support import globe, save
from xfugacity import combine, open_inputs

RANDOM, AREA = np.random.default_rng(11), globe(30)
WET = AREA.copy(data=RANDOM.random(AREA.shape) < 0.7)
RANGES = {
    "sst": (2, 28),
    "sss": (31, 37),
    "sfco2": (300, 440),
    "ice": (0, 0.5),
    "msl": (99e3, 103e3),
    "co2": (395, 415),
}
OCEAN = sea(30, MONTHS[:4], **{name: RANDOM.uniform(*span, (4, *AREA.shape)) for name, span in RANGES.items()})
EXPECTED = true_flux(**OCEAN).where(WET)

grids = st.fixed_dictionaries(
    {
        "reversed": st.sets(st.sampled_from(["lat", "lon"])),
        "roll": st.integers(0, 11),
        "signed": st.booleans(),
        "renamed": st.booleans(),
        "transposed": st.booleans(),
        "stamps": st.sampled_from(["start", "middle", "end"]),
    }
)


def laid_out(ds, grid, halo=False):
    ds = with_bounds(ds, grid["stamps"]).roll(lon=grid["roll"], roll_coords=True)
    ds = ds.assign_coords(lon=(ds.lon + 180) % 360 - 180) if grid["signed"] else ds
    ds = ds.isel(dict.fromkeys(grid["reversed"], slice(None, None, -1)), missing_dims="ignore")
    ds = ds.isel(lon=[-1, *range(12), 0]) if halo else ds
    ds = ds.transpose("lon", ..., "lat") if grid["transposed"] else ds
    return ds.rename(lat="latitude", lon="longitude") if grid["renamed"] else ds


@settings(derandomize=True, deadline=None, max_examples=60, database=None, suppress_health_check=list(HealthCheck))
@given(
    grids,
    grids,
    st.booleans(),
    st.sampled_from([0, 1, -1]),
    st.sampled_from([None, "tmask", "sftof"]),
    st.sampled_from([0, 1, 2, 4]),
    st.booleans(),
)
def test_every_layout(tmp_path_factory, ours, theirs, halo, levels, mask, files, as_points):
    ds = OCEAN[["sst", "sss", "sfco2", "ice"]].where(WET, np.nan if mask is None else 0)
    for name in ("sst", "sss") if levels else ():
        depth = xr.DataArray([5.0, 500][::levels], dims="depth", attrs={"units": "m"})
        ds[name] = ds[name].where(depth < 10, ds[name] * 0.9).assign_coords(depth=depth).transpose("time", "depth", ...)
    if mask:
        ds[mask] = (WET * 100.0).assign_attrs(units="%") if mask == "sftof" else WET.astype("i1")
    ds = laid_out(ds.assign(areacello=AREA.assign_attrs(units="m2")) if as_points else ds, ours, halo)
    lat, lon = ("latitude", "longitude") if ours["renamed"] else ("lat", "lon")
    if as_points:
        ds = ds.stack(cell=(lat, lon), create_index=False)
    air = laid_out(OCEAN[["msl", "co2"]], theirs)
    if files:
        directory = tmp_path_factory.mktemp("layout")
        for i, steps in enumerate(np.split(np.arange(4), files)):
            save(ds.isel(time=steps), directory / f"{9 - i}.nc")
        joined = open_inputs(directory / "*.nc", save(air, directory / "air.nc"))
    else:
        joined = combine(ds, air)
    out = joined.fugacity.derive("flux", "total_flux", wind_speed=(7, "m/s"), units={"flux": "g m-2 yr-1"}).compute()
    places = (each.variable.to_base_variable() for each in (out[lat], out[lon] % 360))
    expected = EXPECTED.sel(dict(zip(("lat", "lon"), places, strict=True)))
    np.testing.assert_allclose(out["flux"].transpose(*expected.dims), expected, rtol=1e-9)
    np.testing.assert_allclose(out["total_flux"], (EXPECTED * AREA).sum(["lat", "lon"]) / 1e15, rtol=1e-9)
