"""The share of the sea that ice covers, and the doubts that its values can raise."""

from xfugacity.engine.fills import is_missing
from xfugacity.engine.kernel import Watch
from xfugacity.engine.terms import Term, call
from xfugacity.physics.constants import ZERO_CELSIUS
from xfugacity.physics.formula import Real, formula, maximum, minimum
from xfugacity.recipe.conditions import both, is_between, is_known, is_negative_zero, zero_where
from xfugacity.recipe.facts import Assumption
from xfugacity.recipe.recipe import Recipe
from xfugacity.recipe.watches import IfShare, UnlessEver

_FREEZING = ZERO_CELSIUS - 1.7  # sea water freezes at -1.9 degC, and analyses hold it at about -1.8 under ice
_NOTABLE = 0.003  # of the cells: satellites' temperatures and ice disagree in a tenth of a percent, along the edge


def cover(recipe: Recipe, temperature: Term) -> Term:
    freezing = call(is_between, temperature, 0, _FREEZING)
    if not recipe.inputs.has("ice"):
        text = (
            "There is no ice input, but {share} of a block's water is at its freezing point, where ice would stop up "
            'to all of the flux. Give the cover with `ice="NAME"`, or pass `ice=0` for open water.'
        )
        watch = Watch((freezing, call(is_known, temperature)), IfShare(recipe.doubt("no ice"), text, _NOTABLE))
        return recipe.attach(recipe.read_or("ice", (0.0, "1")), watch)
    ice = call(_clipped, recipe.read("ice"))
    found, stored = recipe.inputs["ice"], recipe.readings["ice"].stored
    if found.labels.record.open_water_filled:
        blank = call(is_negative_zero, stored)
    else:
        blank = call(is_missing, stored)
        ice = recipe.attach(call(zero_where, blank, ice), Assumption("Where the ice is masked, the water is open"))
    if found.array is not None:
        recipe.attach(ice, _if_blank(recipe, call(both, blank, freezing), temperature))
        if found.unit.symbol == "%" and not found.has_given_units:
            recipe.attach(ice, _if_a_fraction(recipe, stored))
    return recipe.name("ice", ice)


def _if_blank(recipe: Recipe, is_blank_and_freezing: Term, temperature: Term) -> Watch:
    text = (
        f"The ice {recipe.inputs['ice']} is blank over freezing water, in {{share}} of a block's cells, as at a pole "
        "hole or on a day without data. That is read as open water, where the flux may truly be nil. Fill it first, "
        "as with fillna, and pass that as `ice`."
    )
    judge = IfShare(recipe.doubt("blank ice"), text, _NOTABLE, blank_step_of="ice")
    return Watch((is_blank_and_freezing, call(is_known, temperature)), judge)


def _if_a_fraction(recipe: Recipe, stored: Term) -> Watch:
    found = recipe.inputs["ice"]
    text = (
        f"The ice {found} says percent but does not pass 1, as a fraction would not. If it is one, the flux under "
        f'ice is many times too large. Say which: `ice=("{found}", "1")` for a fraction, or else give "%" in the '
        "same way."
    )
    conditions = call(is_between, stored, 0.1, 1.001), call(is_between, stored, 1.001, 101)
    return Watch(conditions, UnlessEver(recipe.doubt("ice in percent"), text))


@formula
def _clipped(cover: Real) -> Real:
    return minimum(maximum(cover, 0.0), 1.0)
