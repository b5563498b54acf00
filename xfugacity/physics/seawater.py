"""CO2 in sea water. Temperature is in K and salinity is practical salinity."""

from xfugacity.physics.constants import ATMOSPHERE, GAS_CONSTANT, ZERO_CELSIUS
from xfugacity.physics.formula import Real, exp, log, published
from xfugacity.physics.references import HUMPHREYS_2024, TAKAHASHI_1993, WEISS_1974


@published("solubility of weiss1974", WEISS_1974)
def solubility(temperature: Real, salinity: Real) -> Real:
    """K0 in mol / (m3 Pa). The fit is in mol / (L atm)."""
    t = temperature / 100
    fresh = -58.0931 + 90.5069 / t + 22.2940 * log(t)
    salt = 0.027766 - 0.025888 * t + 0.0050578 * t * t
    return exp(fresh + salinity * salt) * (1000 / ATMOSPHERE)


@published("solubility of weiss1974, by mass", WEISS_1974)
def solubility_by_mass(temperature: Real, salinity: Real) -> Real:
    """K0 in mol / (kg Pa). The fit is in mol / (kg atm)."""
    t = temperature / 100
    fresh = -60.2409 + 93.4517 / t + 23.3585 * log(t)
    salt = 0.023517 - 0.023656 * t + 0.0047036 * t * t
    return exp(fresh + salinity * salt) / ATMOSPHERE


# Each of these is the factor by which pCO2 and fCO2 change as water goes from `start` to `end`.


@published("takahashi1993", TAKAHASHI_1993)
def takahashi_linear(start: Real, end: Real) -> Real:
    return exp(0.0423 * (end - start))


@published("takahashi1993-quadratic", TAKAHASHI_1993)
def takahashi_quadratic(start: Real, end: Real) -> Real:
    t0, t1 = start - ZERO_CELSIUS, end - ZERO_CELSIUS
    return exp(0.0433 * (t1 - t0) - 4.35e-5 * (t1 * t1 - t0 * t0))


@published("humphreys2024", HUMPHREYS_2024)
def humphreys(start: Real, end: Real) -> Real:
    return exp(28995 / GAS_CONSTANT * (1 / start - 1 / end))


ADJUSTMENTS = {
    "takahashi1993": takahashi_linear,
    "takahashi1993-quadratic": takahashi_quadratic,
    "humphreys2024": humphreys,
}
