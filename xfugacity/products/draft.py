"""One product, from its calculation to a labelled array."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import xarray as xr

from xfugacity.cf import axes, provenance, units
from xfugacity.cf.inputs import Inputs
from xfugacity.cf.units import Unit
from xfugacity.engine.terms import Term
from xfugacity.errors import FugacityError
from xfugacity.physics.formula import Source
from xfugacity.products.catalog import Product
from xfugacity.products.options import Options
from xfugacity.products.quality import FLAG_ATTRIBUTES
from xfugacity.products.recipe import Assumption, Caution, Choice, Recipe

_NEEDS_IN_SITU = ("dfco2", "flux", "total_flux")


@dataclass(frozen=True)
class Draft:
    """A product whose inputs are resolved and whose calculation is built, in its final units."""

    product: Product
    recipe: Recipe
    term: Term
    unit: Unit

    @classmethod
    def of(cls, product: Product, inputs: Inputs, options: Options, spelling: str | None = None) -> Self:
        if inputs.priority("to_temperature") and product.name in _NEEDS_IN_SITU:
            raise FugacityError(
                f"`to_temperature` moves only sfco2 and spco2, and {product.name} would not match them. "
                "Move the sea's CO2 first, then pass the result as `sfco2`."
            )
        unit = output_unit(product, spelling)
        recipe = Recipe(inputs, options, product.at_sea)
        build = product.build_by_mass if unit.basis == "mass" and product.build_by_mass else product.build
        return cls(product, recipe, build(recipe) * (1 / unit.scale), unit)

    @property
    def cautions(self) -> list[str]:
        flag = self.product.name == "quality_flag"
        return [] if flag else [caution.text for caution in self.recipe.facts(self.term, Caution)]

    def array(self) -> xr.DataArray:
        if self.product.name == "quality_flag":
            result = self.recipe.compute(self.term, np.int8)
            attrs: dict[str, Any] = {"standard_name": "quality_flag", **FLAG_ATTRIBUTES}
        else:
            result = (self.product.reduce or Recipe.compute)(self.recipe, self.term)
            attrs = self._standard_name(result)
        long_name = self.product.quantity.long_name
        if self.unit.basis == "mass" and self.product.name == "flux":
            long_name += ", as carbon"
        return self._labelled(result, self.product.name, self.term, attrs | {"long_name": long_name})

    def standard_error(self, term: Term, of: xr.DataArray) -> xr.DataArray:
        attrs = {"long_name": f"standard error of the {of.attrs['long_name']}"}
        if "standard_name" in of.attrs:
            attrs["standard_name"] = f"{of.attrs['standard_name']} standard_error"
        return self._labelled(self.recipe.compute(term, of.dtype.type), f"{of.name}_standard_error", term, attrs)

    def _labelled(self, result: xr.DataArray, name: str, term: Term, attrs: dict[str, Any]) -> xr.DataArray:
        recipe = self.recipe
        result.name = name
        result.attrs = {**attrs, "units": self.unit.symbol} | provenance.variable_attributes(
            name,
            [reading.found for reading in recipe.used(term).values()],
            recipe.facts(term, Source),
            self._choices(term) | {"on_invalid": recipe.options.on_invalid},
            [assumption.text for assumption in recipe.facts(term, Assumption)],
        )
        return result

    def _choices(self, term: Term) -> dict[str, Any]:
        return {choice.name: choice.value for choice in self.recipe.facts(term, Choice)}

    def _standard_name(self, result: xr.DataArray) -> dict[str, str]:
        """The CF standard name, where there is one that is true of this result."""
        names = self.product.quantity.kinds[0].standard_names
        if self.product.name == "xco2":
            names = names[0 if self._choices(self.term).get("saturate") else 1 :]
        elif self.unit.basis == "mass":
            names = names[1:]
        if axes.vertical_dimension(result) is not None:
            names = tuple(name for name in names if not name.startswith("surface_"))
        return {"standard_name": names[0]} if names else {}


def accepted_units(product: Product) -> units.Units:
    """The units that a product is offered in. A mole fraction is never given by mass."""
    table = product.quantity.units
    by_mass = [unit for unit in table.members if unit.basis == "mass" and table is units.FRACTION]
    return units.Units(tuple(unit for unit in table.members if unit not in by_mass)) if by_mass else table


def output_unit(product: Product, spelling: str | None) -> Unit:
    table = accepted_units(product)
    unit = table.members[0] if spelling is None else table.read(spelling)
    # An input may call microatmospheres ppm, but whoever asks for ppm wants a mole fraction.
    if unit is None or (table is units.PARTIAL_PRESSURE and "ppm" in str(spelling).lower()):
        raise FugacityError(f"{product.name} cannot be given in {spelling!r}. For `units`, choose from {table}.")
    return unit
