"""What a dataset offers: each input found and why, and which products can be made."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import xarray as xr

from xfugacity.cf.inputs import Inputs
from xfugacity.cf.quantities import QUANTITIES
from xfugacity.errors import FugacityError, MissingInputError
from xfugacity.products.catalog import PRODUCTS, Product
from xfugacity.products.draft import Draft
from xfugacity.products.options import Options, separate


@dataclass(frozen=True)
class Row:
    input: str
    variable: str
    units: str
    why: str
    steps: tuple[str, ...]


@dataclass(frozen=True)
class Survey:
    rows: list[Row]
    problems: dict[str, str]
    """Inputs that have a candidate but cannot be used, and why."""
    ready: list[str]
    blocked: dict[str, list[str]]
    """Each obstacle, and the products that it stops."""
    cautions: list[str]

    @classmethod
    def of(cls, ds: xr.Dataset, keywords: Mapping[str, Any]) -> Self:
        specs, options = separate(keywords)
        inputs = Inputs(ds, specs)
        survey = cls([], {}, [], {}, [])
        for name in filter(inputs.has, QUANTITIES):
            try:
                found = inputs[name]
            except FugacityError as error:
                survey.problems[name] = str(error)
                continue
            labels = found.labels
            kind = f"{found.kind.name} {name}, " if found.kind.name in ("sea", "air") else ""
            origin = f", in {labels.record.file}" if labels.record.file else ""
            steps = (*labels.record.steps, *found.notes)
            survey.rows.append(Row(name, str(found), found.unit.symbol, f"{kind}by {found.why}{origin}", steps))
        for name, product in PRODUCTS.items():
            try:
                draft = Draft.of(product, inputs, options)
                draft.recipe.require_aligned(draft.term)
            except FugacityError as error:
                for text in map(str, (error, *_also_missing(error, product, inputs, options))):
                    culprit = next((key for key, problem in survey.problems.items() if problem == text), None)
                    survey.blocked.setdefault(f"See {culprit} above." if culprit else text, []).append(name)
            else:
                survey.ready.append(name)
                survey.cautions.extend(text for text in draft.cautions if text not in survey.cautions)
        return survey


def _also_missing(error: FugacityError, product: Product, inputs: Inputs, options: Options) -> Iterator[FugacityError]:
    """The inputs that would be missed next, so that all can be supplied at once."""
    if isinstance(error, MissingInputError) and error.keyword:
        inputs = inputs.supposing(error.keyword)
        try:
            Draft.of(product, inputs, replace(options, saturate=True))
        except MissingInputError as following:
            yield following
            yield from _also_missing(following, product, inputs, options)
        except FugacityError:
            return  # an obstacle of another kind, which may be the supposed value's doing
