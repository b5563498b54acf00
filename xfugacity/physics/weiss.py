"""The fugacity of CO2, pure or in air, by SOP 24 (Weiss 1974).

Temperature is in K, pressures in Pa, and ``fraction`` is the mole fraction of CO2.
"""

from xfugacity.physics.constants import GAS_CONSTANT
from xfugacity.physics.formula import Real, exp_near_zero, formula, published
from xfugacity.physics.references import SOP_24, WEISS_1974


@formula
def virial_coefficient(temperature: Real) -> Real:
    """B of pure CO2, in m3/mol, for 265 to 320 K."""
    t = temperature
    return 1e-6 * (-1636.75 + t * (12.0408 + t * (-3.27957e-2 + t * 3.16528e-5)))


@formula
def cross_coefficient(temperature: Real) -> Real:
    """delta = B12 - (B11 + B22) / 2 of CO2 with air, in m3/mol, for 273 to 313 K."""
    return 1e-6 * (57.7 - 0.118 * temperature)


@published("weiss1974", f"{WEISS_1974}; {SOP_24}", temperature=(273.0, 313.0))
def fugacity_coefficient(temperature: Real, pressure: Real, fraction: Real) -> Real:
    """phi = exp((B + 2 (1 - x)^2 delta) P / (R T)). Above 170 K and up to 10 atm, the exponent is below 0.3."""
    air = 1 - fraction
    virial = virial_coefficient(temperature) + 2 * air * air * cross_coefficient(temperature)
    return exp_near_zero(virial * pressure / (GAS_CONSTANT * temperature))


@published("weiss1974", f"{WEISS_1974}; {SOP_24}", temperature=(273.0, 313.0))
def partial_pressure(temperature: Real, pressure: Real, fugacity: Real) -> Real:
    """Solve f = p phi(p / P) for p. Three steps reach rounding error, up to pure CO2 at 10 atm."""
    partial = _newton_step(temperature, pressure, fugacity, fugacity)
    partial = _newton_step(temperature, pressure, fugacity, partial)
    return _newton_step(temperature, pressure, fugacity, partial)


@formula
def _newton_step(temperature: Real, pressure: Real, fugacity: Real, partial: Real) -> Real:
    x = partial / pressure
    estimate = fugacity / fugacity_coefficient(temperature, pressure, x)
    slope = 4 * (1 - x) * cross_coefficient(temperature) * estimate / (GAS_CONSTANT * temperature)
    return partial + (estimate - partial) / (1 - slope)


@published("lewis-randall", f"Lewis-Randall rule, with B of {WEISS_1974}", temperature=(265.0, 320.0))
def pure_coefficient(temperature: Real, pressure: Real, fraction: Real) -> Real:
    """The Lewis-Randall rule: phi is that of the pure gas, whatever the fraction."""
    return fugacity_coefficient(temperature, pressure, 1 + 0 * fraction)


@published("lewis-randall", f"Lewis-Randall rule, with B of {WEISS_1974}", temperature=(265.0, 320.0))
def pure_partial_pressure(temperature: Real, pressure: Real, fugacity: Real) -> Real:
    return fugacity / pure_coefficient(temperature, pressure, 1.0)
