"""Products as the user gets them: one as a DataArray, or several as a CF Dataset."""

from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr

from xfugacity.analysis import total
from xfugacity.analysis.total import AREA_WITH_DATA
from xfugacity.engine.terms import Term
from xfugacity.errors import FugacityError, unknown
from xfugacity.products.catalog import find_product
from xfugacity.recipe import uncertainty as errors
from xfugacity.recipe.draft import Draft, accepted_units
from xfugacity.recipe.inputs import Inputs
from xfugacity.recipe.options import separate
from xfugacity.recipe.output import as_dataset, give_cautions, link
from xfugacity.recipe.product import Product
from xfugacity.recipe.running import Job, run
from xfugacity.results.cells import Cells


def one(ds: xr.Dataset, name: str, units: str | None, keywords: Mapping[str, Any]) -> xr.DataArray:
    specs, options = separate(keywords)
    draft = Draft.of(find_product(name), Inputs(ds, specs), options, units)
    result = computed([draft], {})[name]
    give_cautions([draft])
    return Cells(draft, result).marked() if draft.product.quantity.is_flux else result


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
    drafts = [Draft.of(product, inputs, options, spellings.get(product.name), products) for product in products]
    arrays = computed(drafts, _error_terms(drafts, uncertainty) if uncertainty else {})
    for draft in drafts:
        name = draft.product.name
        if draft.product.is_total:
            arrays[AREA_WITH_DATA] = arrays[name][AREA_WITH_DATA].drop_vars(AREA_WITH_DATA)
            arrays[name] = arrays[name].drop_vars(AREA_WITH_DATA)
            link(arrays[name], AREA_WITH_DATA)
        for other in drafts if draft.product.flags else ():
            if other.product.build in draft.recipe.flagged:
                link(arrays[other.product.name], name)
    title = "; ".join(product.quantity.long_name for product in products)
    out = as_dataset(arrays, drafts, title[0].upper() + title[1:])
    for draft in (each for each in drafts if each.product.quantity.is_flux):
        out = Cells(draft, out[draft.product.name]).kept_in(out)
    give_cautions(drafts)
    return out


def computed(drafts: Sequence[Draft], error_terms: Mapping[str, Term]) -> dict[str, xr.DataArray]:
    """The products and then their standard errors, from as few passes as can be."""
    jobs = [total.jobs(draft) if draft.product.is_total else [draft.job] for draft in drafts]
    uncertain = [(draft, error_terms[draft.product.name]) for draft in drafts if draft.product.name in error_terms]
    results = iter(
        run(
            [
                *(job for each in jobs for job in each),
                *(Job(draft.recipe, term, draft.job.dtype) for draft, term in uncertain),
            ]
        )
    )
    arrays = {}
    for draft, own in zip(drafts, jobs, strict=True):
        cells = [next(results) for _ in own]
        arrays[draft.product.name] = draft.labelled(total.total(draft, *cells) if draft.product.is_total else cells[0])
    for draft, term in uncertain:
        product = arrays[draft.product.name]
        error = draft.labelled_error(next(results), term, product)
        link(product, error.name)
        arrays[str(error.name)] = error
    return arrays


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


def _error_terms(drafts: Sequence[Draft], uncertainty: errors.Uncertainty) -> dict[str, Term]:
    pointwise = [draft for draft in drafts if not (draft.product.flags or draft.product.is_total)]
    if not pointwise:
        raise FugacityError(
            "`uncertainty` needs a pointwise product here: errors are correlated between cells, so those of a total "
            "do not follow from them. For those, call `budget()`."
        )
    given = errors.given([(draft.recipe, draft.term) for draft in pointwise], uncertainty)
    return {draft.product.name: errors.standard_error(draft.recipe, draft.term, given) for draft in pointwise}
