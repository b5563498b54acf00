"""A whole gridded product from separate files: both sides, their difference, the flux, errors and the total.

python examples/product.py OUTPUT FILES...

The files hold SST, pressure, dry xCO2, sea-water pCO2 and wind, and perhaps salinity and ice.
"""

import sys

import xarray as xr

import xfugacity

output, *files = sys.argv[1:]

product = xfugacity.open_inputs(files).fugacity.derive(
    "fco2",
    "sfco2",
    "dfco2",
    "flux",
    "total_flux",
    saturate=True,
    units={"flux": "mol m-2 yr-1"},
    uncertainty={"temperature": (0.2, "K"), "spco2": (10, "uatm"), "transfer_velocity": (20, "%")},
)
product.fugacity.to_netcdf(output)

with xr.open_dataset(output) as written:
    print(f"Mean uptake: {written['total_flux'].mean():.2f} Pg of carbon a year")
