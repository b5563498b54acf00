"""Every product, declared once."""

from collections.abc import Callable
from dataclasses import dataclass

import xarray as xr

from xfugacity.cf import units
from xfugacity.cf.quantities import QUANTITIES, Quantity
from xfugacity.engine.terms import Term
from xfugacity.errors import FugacityError, unknown
from xfugacity.products import air, exchange, quality, sea, total
from xfugacity.products.recipe import Recipe


@dataclass(frozen=True)
class Product:
    quantity: Quantity
    build: Callable[[Recipe], Term]
    """The calculation of each cell, in SI units."""
    at_sea: bool = False
    """It never picks an air temperature, and never guesses whether xCO2 is dry."""
    build_by_mass: Callable[[Recipe], Term] | None = None
    """The calculation for units by mass, where that is more than a factor."""
    reduce: Callable[[Recipe, Term], xr.DataArray] | None = None
    """For a product that is not pointwise."""

    @property
    def name(self) -> str:
        return self.quantity.name


_FLAG = Quantity("quality_flag", "quality of the fugacity of CO2 in air", units.DIMENSIONLESS, (0, 7), "0")
_TOTAL = Quantity(
    "total_flux", "total air-sea flux of carbon, positive into the ocean", units.TOTAL_FLUX, (-1e9, 1e9), "2 Pg yr-1"
)

PRODUCTS = {
    product.name: product
    for product in (
        Product(QUANTITIES["fco2"], air.fco2),
        Product(QUANTITIES["pco2"], air.pco2),
        Product(QUANTITIES["xco2"], air.xco2),
        Product(QUANTITIES["fugacity_coefficient"], air.fugacity_coefficient),
        Product(QUANTITIES["vapor_pressure"], air.vapor_pressure),
        Product(_FLAG, quality.quality_flag),
        Product(QUANTITIES["sfco2"], sea.sfco2, at_sea=True),
        Product(QUANTITIES["spco2"], sea.spco2, at_sea=True),
        Product(QUANTITIES["dfco2"], sea.dfco2, at_sea=True),
        Product(QUANTITIES["solubility"], sea.solubility, at_sea=True, build_by_mass=sea.solubility_by_mass),
        Product(QUANTITIES["schmidt_number"], exchange.schmidt_number, at_sea=True),
        Product(QUANTITIES["transfer_velocity"], exchange.transfer_velocity, at_sea=True),
        Product(QUANTITIES["flux"], exchange.flux, at_sea=True),
        Product(_TOTAL, total.flux_times_area, at_sea=True, reduce=total.summed),
    )
}


def find_product(name: str) -> Product:
    if name not in PRODUCTS:
        raise FugacityError(unknown("product", name, PRODUCTS))
    return PRODUCTS[name]
