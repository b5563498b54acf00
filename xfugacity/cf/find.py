"""Finding the variable that holds a quantity, from labels alone."""

import re
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass

import xarray as xr

from xfugacity.cf import axes, units
from xfugacity.cf.labels import Labels
from xfugacity.cf.quantities import QUANTITIES
from xfugacity.cf.quantity import Kind, Quantity
from xfugacity.errors import FugacityError

_OWNERS = {name: q for q in QUANTITIES.values() for kind in q.kinds for name in kind.standard_names}
_SOMETHING_ELSE = r"current|velocity|momentum|drift|wave|soil|cloud|snow|tropopause"
_HIGHER_MOMENT = r"moment|squared?\b"


@dataclass(frozen=True)
class Match:
    labels: Labels
    kind: Kind
    why: str
    rank: tuple[int, ...]
    """Lower is better."""


def catalog(ds: xr.Dataset) -> list[Labels]:
    """The labels of every variable that could be an input."""
    source = ds.encoding.get("source", "")
    numeric = [name for name, variable in ds.variables.items() if variable.dtype.kind in "fiub"]
    # Air temperatures on pressure levels are the one case in which an axis is itself an input.
    in_air = [each for each in ds.variables.values() if str(each.attrs.get("standard_name")) == "air_temperature"]
    aloft = {dim for each in in_air for dim in each.dims}

    def is_axis(name: Hashable) -> bool:
        found = axes.role(name, ds.variables[name]) if name in ds.coords else None
        return found is not None and not (found == "vertical" and name in aloft)

    return [Labels.of(ds[name], source) for name in numeric if not is_axis(name)]


def find(quantity: Quantity, variables: Iterable[Labels], deep: bool = False) -> Match | None:
    """The one best variable, or None. A tie, or labels that contradict each other, is an error."""
    best = best_matches(quantity, variables, deep)
    if len(best) > 1:
        names = ", ".join(str(each.labels) for each in best)
        raise FugacityError(
            f"Several variables could be the {quantity.name}: {names}. "
            f'Choose one, such as with `{quantity.name}="{best[0].labels.name}"`.'
        )
    if best and quantity.contradicted_by and re.search(quantity.contradicted_by, best[0].labels.word):
        _refuse_contradiction(quantity, best[0])
    return best[0] if best else None


def best_matches(quantity: Quantity, variables: Iterable[Labels], deep: bool = False) -> list[Match]:
    """With `deep`, a variable on levels beats any of the surface."""
    matches = [found for labels in variables if (found := match(quantity, labels))]
    ranks = [(deep and not each.labels.level.has_several, *each.rank) for each in matches]
    return [each for each, rank in zip(matches, ranks, strict=True) if rank == min(ranks)]


def quantity_of(labels: Labels) -> Quantity | None:
    """What a variable could be an input for."""
    return next((each for each in QUANTITIES.values() if match(each, labels)), None)


def might_be(quantity: Quantity, labels: Labels) -> bool:
    """Whether to suggest a variable: its units fit, and its labels do not say that it is something else."""
    if (
        quantity.family == "co2"
        or labels.is_statistic
        or labels.standard_name
        or labels.record.is_aside
        or quantity_of(labels)
    ):
        return False
    is_other = (
        labels.says(_SOMETHING_ELSE)
        or labels.says(quantity.never)
        or any(labels.says(kind.unless) for kind in quantity.kinds)
    )
    return quantity.units.read(labels.units) is not None and not is_other and quantity.units is not units.AMOUNT


def kind_of(quantity: Quantity, labels: Labels) -> Kind:
    found = match(quantity, labels)
    return found.kind if found else Kind()


def plausible(quantity: Quantity, labels: Labels) -> tuple[float, float] | None:
    """The range in which a variable's values can lie, in its own units, if those are known."""
    unit = quantity.units.read(labels.units or quantity.unlabelled_units)
    if unit is None:
        return None
    low, high = kind_of(quantity, labels).limits or quantity.limits
    is_aloft = quantity.bounded_by_equation == "pressure" and labels.level.has_several
    return unit.from_si((0 if is_aloft else low, high))


def match(quantity: Quantity, labels: Labels) -> Match | None:
    """How well one variable fits a quantity, if at all."""
    if quantity.name not in labels.matches:
        labels.matches[quantity.name] = _match(quantity, labels)
    found: Match | None = labels.matches[quantity.name]
    return found


def _match(quantity: Quantity, labels: Labels) -> Match | None:
    owner = _OWNERS.get(labels.standard_name, quantity).name
    if labels.provenance.get("product", owner) != quantity.name or labels.record.is_aside:
        return None
    if labels.is_statistic and not any(kind.is_mask for kind in quantity.kinds):
        return None
    for position, kind in enumerate(quantity.kinds):
        if evidence := _evidence(quantity, kind, labels):
            if labels.says(quantity.never):
                return None
            strength, why = evidence
            height = labels.height.rank if quantity.family == "wind" else 0
            doubtful = not labels.says(r"\brecommended\b"), labels.level.has_several, "median" in labels.word
            rank = (height, position, *strength, *doubtful)
            return Match(labels, kind, why, rank)
    return None


def _evidence(quantity: Quantity, kind: Kind, labels: Labels) -> tuple[tuple[int, int], str] | None:
    if labels.provenance.get("product") == quantity.name:
        return (0, 0), "its provenance"
    squared = kind.is_squared
    if labels.says(_HIGHER_MOMENT) and not squared:
        return None
    if labels.standard_name in kind.standard_names:
        return (0, kind.standard_names.index(labels.standard_name)), f"standard name {labels.standard_name}"

    fits = labels.units is not None and quantity.units.read(labels.units) is not None
    # Units that are absent or strangely spelled get an error later, rather than a silent second choice.
    foreign = not fits and (squared or kind.needs_units or units.is_recognised(labels.units or ""))
    if foreign or labels.says(kind.unless) or (kind.vague and "standard_name" in labels.attrs and labels.standard_name):
        return None
    names = f"({kind.names})" if kind.names else "(?!)"
    is_telling = fits and not kind.vague
    tests = (
        (re.fullmatch(names, labels.stem), "name"),
        (is_telling and re.match(f"{names}_", labels.stem), "name"),
        (kind.long_names and re.search(kind.long_names, labels.text), "long name"),
        (is_telling and re.search(f"_{names}(_|$)", labels.stem), "name"),
    )
    if fits and kind.on_sea_levels and not any(passed for passed, _ in tests):
        return (
            ((1, len(tests)), "its ocean levels")
            if labels.says(kind.on_sea_levels) and labels.level.medium == "sea"
            else None
        )
    return next((((1 if fits else 2, i), why) for i, (passed, why) in enumerate(tests) if passed), None)


def _refuse_contradiction(quantity: Quantity, found: Match) -> None:
    labels = found.labels
    named = re.search("[pfx]co2", labels.word)
    stem = named[0] if named else quantity.name
    other = stem if stem == "xco2" or not quantity.at_sea_surface else f"s{stem}"
    if other == quantity.name:  # the name disputes the side, not the quantity
        other = stem if quantity.at_sea_surface else f"s{stem}"
    raise FugacityError(
        f"The labels of {labels.name!r} disagree: by its {found.why} it is the {quantity.long_name}, but its "
        f'name says otherwise. Say which it is: `{other}="{labels.name}"` or `{quantity.name}="{labels.name}"`.'
    )


def unplaced_co2(variables: Sequence[Labels]) -> list[str]:
    """A hint about each pCO2 or fCO2 that says neither air nor sea, and so is never picked."""
    hints = []
    for labels in variables:
        stem = re.search(r"(?:^|_)([pf]co2)", labels.word)
        sides = [QUANTITIES[name] for name in ("pco2", "fco2", "spco2", "sfco2")]
        if (
            stem
            and not (labels.is_statistic or labels.record.is_aside or labels.says(sides[-1].never))
            and not any(match(side, labels) for side in sides)
        ):
            hints.append(
                f"{labels.name!r} does not say whether it is of the air or the sea: pass "
                f'`{stem[1]}="{labels.name}"` for air or `s{stem[1]}="{labels.name}"` for sea water.'
            )
    return hints[:3]
