"""CO2 fugacity and air-sea flux for xarray.

Importing this package registers the ``.fugacity`` accessor on Datasets and DataTrees. The accessor,
the names in ``__all__`` and the command line are public; every other module is private.
"""

from xfugacity import eos
from xfugacity.accessor import dataset as _dataset  # noqa: F401 (registers the accessor)
from xfugacity.accessor import tree as _tree  # noqa: F401
from xfugacity.errors import FugacityError, FugacityWarning
from xfugacity.io.join.combine import combine
from xfugacity.io.open import open_inputs
from xfugacity.io.read.noaa import read_noaa
from xfugacity.version import __version__

__all__ = ["FugacityError", "FugacityWarning", "__version__", "combine", "eos", "open_inputs", "read_noaa"]
