"""The keywords of a product that are choices of method rather than inputs."""

import numbers
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import xarray as xr

from xfugacity.cf.inputs import Spec
from xfugacity.cf.quantities import QUANTITIES
from xfugacity.errors import FugacityError, UnknownKeywordError, unknown
from xfugacity.physics.equations import find_equation
from xfugacity.physics.exchange import TRANSFERS
from xfugacity.physics.seawater import ADJUSTMENTS


@dataclass(frozen=True)
class Options:
    saturate: bool | None = None
    eos: str | None = None
    on_invalid: str = "raise"
    transfer: str | float = "wanninkhof2014"
    adjustment: str = "takahashi1993"
    regions: str | xr.DataArray | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.saturate, bool | np.bool_ | None):
            raise FugacityError(f"`saturate` is True, False or None, not {self.saturate!r}.")
        if self.eos is not None:
            find_equation(self.eos)
        if self.on_invalid not in ("raise", "mask"):
            raise FugacityError(unknown("`on_invalid`", self.on_invalid, ("raise", "mask")))
        if self.adjustment not in ADJUSTMENTS:
            raise FugacityError(unknown("`adjustment`", self.adjustment, ADJUSTMENTS))
        if isinstance(self.transfer, str):
            if self.transfer not in TRANSFERS:
                raise FugacityError(f"{unknown('`transfer`', self.transfer, TRANSFERS)} Or give a coefficient.")
        elif not (isinstance(self.transfer, numbers.Real) and 0.01 < float(self.transfer) < 1):
            raise FugacityError(
                f"`transfer` is a name, or the coefficient a of k = a U^2 (660 / Sc)^0.5 in cm/h, "
                f"such as `transfer=0.26`; {self.transfer!r} is neither."
            )


def separate(keywords: Mapping[str, Any]) -> tuple[dict[str, Spec], Options]:
    """Split a call's keywords into inputs and options."""
    options = [each.name for each in fields(Options)]
    for name in keywords:
        if name not in QUANTITIES and name not in options:
            raise UnknownKeywordError(unknown("keyword", name, [*QUANTITIES, *options]))
    given = {name: value for name, value in keywords.items() if value is not None}
    inputs = {name: value for name, value in given.items() if name in QUANTITIES}
    return inputs, Options(**{name: value for name, value in given.items() if name in options})
