"""The constants of each gas."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from types import MappingProxyType

from xfugacity.errors import FugacityError, unknown


@dataclass(frozen=True)
class Gas:
    """A gas, usable wherever a name from `GASES` is.

    Parameters
    ----------
    name : str
        The key of this gas in the result for a mixture.
    critical_temperature, critical_pressure : float
        In K and Pa.
    acentric_factor : float, optional
        Needed by "pitzer", "lewis-randall", "srk" and "pr".
    critical_volume : float, optional
        In m3/mol. Needed by "pitzer" in a mixture.
    well_depth, collision_diameter : float, optional
        The Lennard-Jones epsilon / k in K, and sigma in m.
    """

    name: str
    critical_temperature: float
    critical_pressure: float
    acentric_factor: float | None = None
    critical_volume: float | None = None
    _: KW_ONLY
    well_depth: float | None = None
    collision_diameter: float | None = None

    def __post_init__(self) -> None:
        for constant, (low, high, units) in _PLAUSIBLE.items():
            value = getattr(self, constant)
            if value is not None and not low < value < high:
                raise FugacityError(
                    f"The {constant} of {self.name!r} is {value!r}; expected {low:g} to {high:g} {units}."
                )

    def constant(self, name: str) -> float:
        """Return an optional constant, or say how to supply it."""
        value: float | None = getattr(self, name)
        if value is None:
            raise FugacityError(
                f"This equation of state needs the {name} of {self.name!r}. "
                f"Pass `Gas({self.name!r}, ..., {name}=...)`, or choose another equation."
            )
        return value


# Wide enough for any gas, and narrow enough to catch bar, cm3/mol, angstrom and joules.
_PLAUSIBLE = {
    "critical_temperature": (0, math.inf, "K"),
    "critical_pressure": (1e4, math.inf, "Pa"),
    "acentric_factor": (-1, 3, "(no units)"),
    "critical_volume": (0, 1e-2, "m3/mol"),
    "well_depth": (1, 1e5, "K"),
    "collision_diameter": (0, 1e-8, "m"),
}

# The Lennard-Jones pairs are the customary ones derived from virial data. They have not been checked
# against a source, and are used because they reproduce SOP 24; those from viscosity miss B by 28 %.
CO2 = Gas("CO2", 304.13, 7.3773e6, 0.2239, 94.12e-6, well_depth=189.0, collision_diameter=4.486e-10)
AIR = Gas("air", 132.53, 3.7860e6, 0.0335, 84.53e-6, well_depth=102.0, collision_diameter=3.62e-10)

# Critical constants are CoolProp's, except the last two, which are those of the textbook examples.
GASES: Mapping[str, Gas] = MappingProxyType(
    {
        gas.name: gas
        for gas in (
            CO2,
            AIR,
            Gas("N2", 126.19, 3.3958e6, 0.0372, 89.41e-6),
            Gas("O2", 154.60, 5.0464e6, 0.0222, 74.95e-6),
            Gas("Ar", 150.69, 4.8630e6, -0.0022, 74.59e-6),
            Gas("H2O", 647.10, 22.064e6, 0.3443, 55.95e-6),
            Gas("CH4", 190.56, 4.5992e6, 0.0114, 98.63e-6),
            Gas("N2O", 309.52, 7.2448e6, 0.1613, 97.17e-6),
            Gas("ethylene", 282.3, 5.040e6, 0.087, 131e-6),
            Gas("propylene", 365.6, 4.665e6, 0.140, 188.4e-6),
        )
    }
)


def find_gas(gas: str | Gas) -> Gas:
    """Look up a name, in any case."""
    if isinstance(gas, Gas):
        return gas
    for name, known in GASES.items():
        if name.lower() == str(gas).lower():
            return known
    raise FugacityError(f"{unknown('gas', gas, GASES)} Describe any other with `eos.Gas(...)`.")
