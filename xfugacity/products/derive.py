"""Products as the user gets them: one as a DataArray, or several as a CF Dataset."""

import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import xarray as xr

from xfugacity.cf import alignment, axes, coordinates, provenance
from xfugacity.cf.inputs import Inputs
from xfugacity.errors import FugacityError, unknown, warn
from xfugacity.products import uncertainty as errors
from xfugacity.products.catalog import Product, find_product
from xfugacity.products.draft import Draft, accepted_units
from xfugacity.products.options import separate
from xfugacity.products.total import AREA_WITH_DATA


def one(ds: xr.Dataset, name: str, units: str | None, keywords: Mapping[str, Any]) -> xr.DataArray:
    specs, options = separate(keywords)
    draft = Draft.of(find_product(name), Inputs(ds, specs), options, units)
    result = draft.array()
    _give_cautions([draft])
    return result


def several(
    ds: xr.Dataset,
    names: Sequence[str],
    units: str | Mapping[str, str] | None,
    uncertainty: errors.Uncertainty,
    keywords: Mapping[str, Any],
) -> xr.Dataset:
    specs, options = separate(keywords)
    inputs = Inputs(ds, specs)
    products = [find_product(name) for name in dict.fromkeys(map(str, names or ["fco2"]))]
    spellings = _spellings(products, units)
    drafts = [Draft.of(product, inputs, options, spellings.get(product.name)) for product in products]
    arrays = {draft.product.name: draft.array() for draft in drafts}
    if uncertainty:
        arrays |= _standard_errors(drafts, arrays, uncertainty)
    if "quality_flag" in arrays and "fco2" in arrays:
        _link(arrays["fco2"], "quality_flag")
    if "total_flux" in arrays:
        arrays[AREA_WITH_DATA] = arrays["total_flux"][AREA_WITH_DATA].drop_vars(AREA_WITH_DATA)
        arrays["total_flux"] = arrays["total_flux"].drop_vars(AREA_WITH_DATA)
        _link(arrays["total_flux"], AREA_WITH_DATA)

    alignment.require_aligned(arrays)
    out = xr.merge([{name: array} for name, array in arrays.items()], compat="override", join="override")
    leading = [array for draft in drafts for array in draft.recipe.arrays(draft.term).values()]
    out = coordinates.with_coordinates(_with_grid(out, inputs.ds, leading[:1]), inputs.ds)
    found = [reading.found for draft in drafts for reading in draft.recipe.readings.values()]
    title = "; ".join(product.quantity.long_name for product in products)
    out.attrs |= provenance.dataset_attributes(out, ds, found, title[0].upper() + title[1:])
    files = [each.encoding.get("source") for each in (ds, *leading)]
    out.encoding[provenance.SOURCES] = {*ds.encoding.get(provenance.SOURCES, ()), *map(str, filter(None, files))}
    _give_cautions(drafts)
    return out


def _give_cautions(drafts: Iterable[Draft]) -> None:
    for text in dict.fromkeys(text for draft in drafts for text in draft.cautions):
        warn(text)


def _spellings(products: Sequence[Product], units: str | Mapping[str, str] | None) -> Mapping[str, str]:
    """Each product's units. One spelling applies to all the products that it can measure."""
    names = [product.name for product in products]
    if isinstance(units, str):
        fitting = [product.name for product in products if accepted_units(product).read(units)]
        if "xco2" in fitting and "ppm" in units.lower():
            fitting = ["xco2"]
        return dict.fromkeys(fitting or names, units)
    for name in units or {}:
        if name not in names:
            raise FugacityError("In `units`: " + unknown("product", name, names))
    return units or {}


def _standard_errors(
    drafts: Sequence[Draft], arrays: Mapping[str, xr.DataArray], uncertainty: errors.Uncertainty
) -> dict[str, xr.DataArray]:
    pointwise = [draft for draft in drafts if draft.product.name != "quality_flag" and not draft.product.reduce]
    if not pointwise or not isinstance(uncertainty, Mapping | bool):
        raise FugacityError(
            "`uncertainty` is True or a mapping from inputs to their errors, and needs a pointwise product: "
            "errors are correlated between cells, so those of a total do not follow from them."
        )
    usable = dict.fromkeys(name for draft in pointwise for name in errors.uncertain_terms(draft.recipe, draft.term))
    if isinstance(uncertainty, Mapping):
        given = dict(uncertainty)
    else:
        given = {name: spec for draft in pointwise for name, spec in errors.declared(draft.recipe, draft.term).items()}
    if not given:
        raise FugacityError(
            "None of the inputs declares a standard error. "
            'Give the errors yourself, as in `uncertainty={"temperature": (0.2, "K")}`.'
        )
    for name in given:
        if name not in usable:
            raise FugacityError("In `uncertainty`: " + unknown("input of these products,", name, usable))
    results = {}
    for draft in pointwise:
        product = arrays[draft.product.name]
        error = draft.standard_error(errors.standard_error(draft.recipe, draft.term, given), product)
        _link(product, error.name)
        results[str(error.name)] = error
    return results


def _link(array: xr.DataArray, ancillary: Hashable) -> None:
    array.attrs["ancillary_variables"] = f"{array.attrs.get('ancillary_variables', '')} {ancillary}".strip()


def _with_grid(out: xr.Dataset, source: xr.Dataset, leading: Sequence[xr.DataArray]) -> xr.Dataset:
    """Carry over the leading input's grid mapping and cell areas."""
    out.attrs = {}
    for lead in leading:
        grid = set(lead.dims) - {*axes.dimensions(lead, "time"), axes.vertical_dimension(lead)}
        links = {}
        for name, mapping in coordinates.grid_mapping(source, lead).items():
            out = out.assign_coords({name: mapping})
            links["grid_mapping"] = str(name)
        if measure := re.search(r"area: *(\S+)", axes.linked(lead, "cell_measures")):
            links["cell_measures"] = f"area: {measure[1]}"
            area = source.variables.get(measure[1])
            if area is not None and set(area.dims) <= grid and "units" in area.attrs:
                attrs = {"standard_name": "cell_area", "long_name": "area of each cell", "units": area.attrs["units"]}
                out = out.assign_coords({measure[1]: xr.Variable(area.dims, area.data, attrs)})
            else:
                out.attrs["external_variables"] = measure[1]
        for name in out.data_vars:
            if grid and grid <= set(out[name].dims):
                out.variables[name].attrs |= links
    return out
