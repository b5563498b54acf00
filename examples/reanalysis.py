"""fCO2 in air from a reanalysis and NOAA's CO2, each as it was downloaded.

python examples/reanalysis.py OUTPUT SST_FILES... PRESSURE_FILES... NOAA_FILE
"""

import sys

import xfugacity

output, *files = sys.argv[1:]

ds = xfugacity.open_inputs(files)
print(ds.fugacity)  # which variable plays which part, and how it was put on the grid
ds.fugacity.derive("fco2", "quality_flag").fugacity.to_netcdf(output)
