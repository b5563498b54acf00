"""Water vapour and CO2 in the air over the sea. Temperature is in K and pressure in Pa."""

from xfugacity.physics.constants import AIR_MOLAR_MASS, ATMOSPHERE, CO2_MOLAR_MASS
from xfugacity.physics.formula import Real, exp, formula, log, published
from xfugacity.physics.references import WEISS_PRICE_1980


@published("weiss-price1980", WEISS_PRICE_1980, temperature=(273.0, 313.0), salinity=(0.0, 40.0))
def vapor_pressure(temperature: Real, salinity: Real) -> Real:
    """The pressure of water vapour over sea water."""
    return ATMOSPHERE * exp(
        24.4543 - 67.4509 * (100 / temperature) - 4.8489 * log(temperature / 100) - 0.000544 * salinity
    )


@formula
def mole_fraction(mass_fraction: Real) -> Real:
    """The mole fraction of CO2 in dry air, from its mass fraction."""
    co2 = mass_fraction / CO2_MOLAR_MASS
    return co2 / (co2 + (1 - mass_fraction) / AIR_MOLAR_MASS)
