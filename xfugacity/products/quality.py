"""The quality flag of fCO2."""

import inspect
from dataclasses import replace
from functools import reduce

import numpy as np

from xfugacity.engine.fills import is_missing
from xfugacity.engine.terms import Call, Constant, Term, call, outside, walk
from xfugacity.physics.formula import Real, formula, where
from xfugacity.products import air
from xfugacity.products.recipe import Recipe

FLAG_ATTRIBUTES = {
    "flag_masks": np.array([1, 2, 4], np.int8),
    "flag_meanings": "input_missing input_invalid outside_fit_range",
}


def quality_flag(recipe: Recipe) -> Term:
    recipe.options = replace(recipe.options, on_invalid="mask")
    fco2 = air.fco2(recipe)
    readings = recipe.used(fco2).values()
    missing = _any([call(is_missing, each.stored) for each in readings])
    rejected = [call(_lost, each.value, call(is_missing, each.stored)) for each in readings]
    invalid = _any([*rejected, call(_lost, fco2, missing)])
    return missing + invalid * 2 + _any(_beyond_fits(fco2)) * 4


def _beyond_fits(result: Term) -> list[Term]:
    conditions = []
    for term in walk(result):
        if isinstance(term, Call) and (source := getattr(term.function, "source", None)):
            arguments = dict(zip(inspect.signature(term.function).parameters, term.arguments, strict=True))
            conditions += [call(outside, arguments[name], *limits) for name, limits in source.fitted.items()]
    return conditions


def _any(conditions: list[Term]) -> Term:
    """One where any condition holds, else zero."""
    none: Term = Constant(0.0)
    return reduce(lambda flag, condition: call(_raised, flag, condition), conditions, none)


@formula
def _raised(flag: Real, condition: Real) -> Real:
    return where(condition, 1.0, flag)


@formula
def _lost(value: Real, missing: Real) -> Real:
    """NaN for another reason than a missing input."""
    return (value != value) & (missing == 0)
