"""Physical constants, in SI units."""

GAS_CONSTANT = 8.314462618  # J / (mol K)
AVOGADRO = 6.02214076e23  # 1 / mol
BOLTZMANN = 1.380649e-23  # J / K
ATMOSPHERE = 101325.0  # Pa
DECIBAR = 1e4  # Pa
ZERO_CELSIUS = 273.15  # K

CARBON_MOLAR_MASS = 12.011e-3  # kg / mol
CO2_MOLAR_MASS = 44.01e-3
AIR_MOLAR_MASS = 28.965e-3

DAY = 86400.0  # s
YEAR = 365.2422 * DAY  # as UDUNITS defines it
EARTH_RADIUS = 6371e3  # m, of the sphere with the Earth's area

OCEAN_AREA = 361.9e12  # m2
SEA_WATER_DENSITY = 1026.0  # kg / m3, by which many models turn amounts by mass into amounts by volume
ABSOLUTE_PER_PRACTICAL_SALINITY = 35.16504 / 35
