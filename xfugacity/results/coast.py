"""A flux is per square metre of sea, so where cells are only partly sea, their share of it must go with the flux."""

from collections.abc import Mapping, Sequence

import xarray as xr

from xfugacity.cf import units
from xfugacity.cf.quantities import SEA_FRACTION
from xfugacity.cf.record import Record
from xfugacity.grid.coasts import SHARE_ATTRIBUTES
from xfugacity.products.total import grid_of, sea_share
from xfugacity.recipe.draft import Draft
from xfugacity.recipe.options import Options
from xfugacity.recipe.output import link
from xfugacity.recipe.recipe import Recipe
from xfugacity.recipe.running import Job, run


def mark(draft: Draft, array: xr.DataArray) -> Job | None:
    """Note on a flux that its total needs a share of sea, and give the job that computes that."""
    if draft.product.quantity.units is not units.FLUX:
        return None
    fields, recipe = grid_of(draft.recipe, draft.term), Recipe(draft.recipe.inputs, Options())
    share = sea_share(recipe, fields[0]) if fields[0].place.dims else None
    found = None if share is None else recipe.readings[SEA_FRACTION.name].found
    is_partial = found is not None and found.array is not None and not found.description.kind.is_mask
    if is_partial or (share is None and any(each.labels.record.has_sea_share for each in fields)):
        array.attrs |= Record(has_sea_share=True).attrs(array.name)
    return Job(recipe, share, draft.job.dtype) if share is not None and is_partial else None


def shares(drafts: Sequence[Draft], arrays: Mapping[str, xr.DataArray]) -> dict[str, xr.DataArray]:
    """The variable to keep beside those products, if any."""
    for draft in drafts:
        if job := mark(draft, flux := arrays[draft.product.name]):
            link(flux, SEA_FRACTION.name)
            return {SEA_FRACTION.name: run([job])[0].rename(SEA_FRACTION.name).assign_attrs(SHARE_ATTRIBUTES)}
    return {}
