"""Sea-water fCO2 for an ensemble of CMIP models, each on its own grid and calendar.

python examples/cmip.py OUTPUT MODEL_DIRECTORY...

Each directory holds one model's files of `tos` and `spco2`. The output has a group for each.
"""

import sys
from pathlib import Path

import xarray as xr

import xfugacity

output, *directories = map(Path, sys.argv[1:])

models = xr.DataTree.from_dict({each.name: xfugacity.open_inputs(each / "*.nc") for each in directories})
models.fugacity.derive("sfco2").fugacity.to_netcdf(output)
