"""Conversions between kinds of temperature, salinity and depth, by the GSW library of TEOS-10.

Temperature is in K, sea pressure in Pa, absolute salinity in g/kg, and positions in degrees.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from xfugacity.physics.constants import ABSOLUTE_PER_PRACTICAL_SALINITY, DECIBAR, ZERO_CELSIUS
from xfugacity.physics.formula import Function, Real, Source

_SOURCE = Source("TEOS-10", "IOC, SCOR and IAPSO (2010), TEOS-10, as in the GSW library")


def _cited(function: Function) -> Function:
    vars(function)["source"] = _SOURCE
    return function


def _gsw(name: str) -> Callable[..., Any]:
    import gsw

    function: Callable[..., Any] = getattr(gsw, name)
    return function


@_cited
def absolute_salinity(practical: Real, pressure: Real, lon: Real, lat: Real) -> Real:
    """Where the position is unknown, or beyond the atlas of anomalies, the water has the reference composition."""
    exact = _gsw("SA_from_SP")(practical, pressure / DECIBAR, lon, lat)
    return np.where(np.isnan(exact), practical * ABSOLUTE_PER_PRACTICAL_SALINITY, exact)


@_cited
def practical_salinity(absolute: Real, pressure: Real, lon: Real, lat: Real) -> Real:
    exact = _gsw("SP_from_SA")(absolute, pressure / DECIBAR, lon, lat)
    return np.maximum(np.where(np.isnan(exact), absolute / ABSOLUTE_PER_PRACTICAL_SALINITY, exact), 0)


@_cited
def from_conservative(temperature: Real, absolute: Real, pressure: Real) -> Real:
    if not np.any(pressure):  # the same, without an iteration
        return _gsw("pt_from_CT")(absolute, temperature - ZERO_CELSIUS) + ZERO_CELSIUS
    return _gsw("t_from_CT")(absolute, temperature - ZERO_CELSIUS, pressure / DECIBAR) + ZERO_CELSIUS


@_cited
def from_potential(temperature: Real, absolute: Real, pressure: Real) -> Real:
    return _gsw("pt_from_t")(absolute, temperature - ZERO_CELSIUS, 0, pressure / DECIBAR) + ZERO_CELSIUS


@_cited
def potential_temperature(temperature: Real, absolute: Real, pressure: Real) -> Real:
    return _gsw("pt0_from_t")(absolute, temperature - ZERO_CELSIUS, pressure / DECIBAR) + ZERO_CELSIUS


def pressure_at_depth(depth: Real, lat: Real) -> Real:
    return _gsw("p_from_z")(-depth, lat) * DECIBAR
