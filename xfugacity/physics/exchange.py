"""Gas exchange across the sea surface. Temperature is in K and the wind, at 10 m, in m/s."""

from dataclasses import dataclass

from xfugacity.physics.constants import ZERO_CELSIUS
from xfugacity.physics.formula import Real, formula, log, published, sqrt
from xfugacity.physics.references import WANNINKHOF_2014

CM_PER_HOUR = 0.01 / 3600


@published("Schmidt number of wanninkhof2014", WANNINKHOF_2014)
def schmidt_number(temperature: Real) -> Real:
    """Sc of CO2 at salinity 35, up to 40 degC."""
    t = temperature - ZERO_CELSIUS
    return 2116.8 + t * (-136.25 + t * (4.7353 + t * (-0.092307 + t * 0.0007555)))


@published("neutral wind profile", "logarithmic profile, with a drag coefficient of 0.0013")
def to_ten_metres(height: Real) -> Real:
    """The wind at 10 m over that at this height, in neutral air. 0.41 is von Karman's constant."""
    return 1 + sqrt(0.0013) / 0.41 * log(10 / height)


@dataclass(frozen=True)
class Transfer:
    """A fit k = (quadratic U^2 + linear U) (schmidt / Sc)^0.5, in cm/h."""

    quadratic: float
    reference: str
    schmidt: float = 660.0
    linear: float = 0.0


TRANSFERS = {
    "wanninkhof2014": Transfer(0.251, WANNINKHOF_2014),
    "wanninkhof1992": Transfer(0.31, "Wanninkhof (1992), Journal of Geophysical Research 97, 7373-7382"),
    "sweeney2007": Transfer(0.27, "Sweeney et al. (2007), Global Biogeochemical Cycles 21, GB2015"),
    "ho2006": Transfer(0.266, "Ho et al. (2006), Geophysical Research Letters 33, L16611", schmidt=600.0),
    "nightingale2000": Transfer(
        0.222, "Nightingale et al. (2000), Global Biogeochemical Cycles 14, 373-387", 600.0, linear=0.333
    ),
}


@formula
def transfer_velocity(
    mean_square: Real, speed: Real, schmidt: Real, quadratic: float, linear: float, reference_schmidt: float
) -> Real:
    """k in m/s, from the mean of the wind's square and the mean wind."""
    return (quadratic * mean_square + linear * speed) * sqrt(reference_schmidt / schmidt) * CM_PER_HOUR


@published("bulk flux", WANNINKHOF_2014)
def flux(velocity: Real, air_concentration: Real, sea_concentration: Real, ice: Real) -> Real:
    """The flux into the ocean in mol / (m2 s). Each concentration is K0 times a fugacity."""
    return velocity * (air_concentration - sea_concentration) * (1 - ice)
