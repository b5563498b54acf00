"""CO2 fugacity and air-sea flux for xarray.

Importing this package registers the ``.fugacity`` accessor on Datasets and DataTrees. The accessor,
the names in ``__all__`` and the command line are public; every other module is private.
"""

import importlib as _importlib
import typing as _typing

from xfugacity import eos
from xfugacity.accessor import dataset as _dataset  # noqa: F401 (registers the accessor)
from xfugacity.accessor import tree as _tree  # noqa: F401
from xfugacity.errors import FugacityError, FugacityWarning
from xfugacity.version import __version__

__all__ = [
    "FugacityError",
    "FugacityWarning",
    "__version__",
    "combine",
    "eos",
    "open_inputs",
    "read_noaa",
    "read_table",
]

if _typing.TYPE_CHECKING:
    from xfugacity.grid.combine import combine
    from xfugacity.io.open import open_inputs
    from xfugacity.io.read.text.noaa import read_noaa
    from xfugacity.io.read.text.table import read_table

_DEFERRED = {
    "combine": "grid.combine",
    "open_inputs": "io.open",
    "read_noaa": "io.read.text.noaa",
    "read_table": "io.read.text.table",
}


def __getattr__(name: str) -> object:
    """Import the readers when they are first used, which keeps `import xfugacity` light."""
    if name not in _DEFERRED:
        raise AttributeError(f"module 'xfugacity' has no attribute {name!r}")
    return getattr(_importlib.import_module(f"xfugacity.{_DEFERRED[name]}"), name)


def __dir__() -> list[str]:
    return __all__
