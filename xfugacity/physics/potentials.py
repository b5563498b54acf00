"""Second virial coefficients, in m3/mol, from the potential energy of a pair of molecules."""

import math
from collections.abc import Callable

import numpy as np

from xfugacity.errors import FugacityError
from xfugacity.physics.constants import AVOGADRO, BOLTZMANN
from xfugacity.physics.formula import Real

_ANGSTROM = 1e-10
_COLDEST = 0.1  # the reduced temperature down to which 80 terms give 12 digits
_SERIES = [-(2 ** (j + 0.5)) / (4 * math.factorial(j)) * math.gamma((2 * j - 1) / 4) for j in range(80)]


def lennard_jones(temperature: Real, well_depth: float, diameter: float) -> Real:
    """The exact series for u = 4 e ((s/r)^12 - (s/r)^6), with e / k in K and s in m."""
    reduced = temperature / well_depth
    if np.any(reduced < _COLDEST):
        raise FugacityError(
            f"The Lennard-Jones series needs at least {_COLDEST * well_depth:g} K for this gas, "
            f"not {np.nanmin(temperature):g} K. Is the temperature in kelvin?"
        )
    series = reduced**-0.25 * np.polynomial.polynomial.polyval(reduced**-0.5, _SERIES)
    return 2 / 3 * math.pi * AVOGADRO * diameter**3 * series


def quadrature(temperature: Real, potential: Callable[[float], float]) -> Real:
    """B = 2 pi N_A integral of (1 - exp(-u / kT)) r^2 dr (SOP 24, equation 18), for u in J and r in m."""
    from scipy.integrate import quad_vec

    known = np.isfinite(temperature)
    energy = BOLTZMANN * np.asarray(temperature)[known]

    def integrand(r: float) -> Real:
        return -np.expm1(-potential(np.float64(r * _ANGSTROM)) / energy) * r * r

    result = np.full(np.shape(temperature), np.nan)
    if energy.size:
        # The break points keep the first estimate from stepping over a narrow well.
        with np.errstate(all="ignore"):
            integral, error = quad_vec(
                integrand, 0, np.inf, epsabs=1e-10, epsrel=1e-11, norm="max", limit=1000,
                points=np.arange(0.5, 20, 0.5),
            )  # fmt: skip
        if not error < 1e-6 * max(np.abs(integral).max(), 1) or not integral.any():
            raise FugacityError(
                "The potential gives no finite virial coefficient. It must take r in metres, "
                "return joules, and fall off faster than 1 / r^3."
            )
        result[known] = 2 * math.pi * AVOGADRO * _ANGSTROM**3 * integral
    return result
