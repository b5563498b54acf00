"""Finding the variable that holds a quantity, from labels alone."""

import re
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass

import xarray as xr

from xfugacity.cf import axes, units
from xfugacity.cf.labels import Labels
from xfugacity.cf.quantities import QUANTITIES, Kind, Quantity
from xfugacity.errors import FugacityError

_OWNERS = {name: q for q in QUANTITIES.values() for kind in q.kinds for name in kind.standard_names}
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
    import cf_xarray  # noqa: F401 (registers the accessor)

    source = ds.encoding.get("source", "")
    numeric = [name for name, variable in ds.variables.items() if variable.dtype.kind in "fiu"]
    # Air temperatures on pressure levels are the one case in which an axis is itself an input.
    aloft = {dim for name in ds.cf.standard_names.get("air_temperature", []) for dim in ds[name].dims}

    def is_axis(name: Hashable) -> bool:
        found = axes.role(name, ds.variables[name]) if name in ds.coords else None
        return found is not None and not (found == "vertical" and name in aloft)

    return [Labels.of(ds[name], source) for name in numeric if not is_axis(name)]


def find(quantity: Quantity, variables: Iterable[Labels]) -> Match | None:
    """The one best variable, or None. A tie, or labels that contradict each other, is an error."""
    best = best_matches(quantity, variables)
    if len(best) > 1:
        names = ", ".join(str(each.labels) for each in best)
        raise FugacityError(
            f"Several variables could be the {quantity.name}: {names}. "
            f'Choose one, such as with `{quantity.name}="{best[0].labels.name}"`.'
        )
    if best and quantity.contradicted_by and re.search(quantity.contradicted_by, best[0].labels.word):
        _refuse_contradiction(quantity, best[0])
    return best[0] if best else None


def best_matches(quantity: Quantity, variables: Iterable[Labels]) -> list[Match]:
    matches = [found for labels in variables if (found := match(quantity, labels))]
    top = min((each.rank for each in matches), default=None)
    return [each for each in matches if each.rank == top]


def match(quantity: Quantity, labels: Labels) -> Match | None:
    """How well one variable fits a quantity, if at all."""
    owner = _OWNERS.get(labels.standard_name, quantity).name
    if labels.is_statistic or labels.provenance.get("product", owner) != quantity.name:
        return None
    for position, kind in enumerate(quantity.kinds):
        if evidence := _evidence(quantity, kind, labels):
            strength, why = evidence
            rank = (position, *strength, labels.has_levels, "median" in labels.word)
            return Match(labels, kind, why, rank)
    return None


def _evidence(quantity: Quantity, kind: Kind, labels: Labels) -> tuple[tuple[int, int], str] | None:
    if labels.provenance.get("product") == quantity.name:
        return (0, 0), "its provenance"
    squared = kind.name == "squared"
    if labels.says(_HIGHER_MOMENT) and not squared:
        return None
    if labels.standard_name in kind.standard_names:
        return (0, kind.standard_names.index(labels.standard_name)), f"standard name {labels.standard_name}"

    fits = labels.units is not None and quantity.units.read(labels.units) is not None
    # Units that are absent or strangely spelled get an error later, rather than a silent second choice.
    foreign = not fits and (squared or units.is_recognised(labels.units or ""))
    if foreign or labels.says(kind.unless) or (kind.vague and "standard_name" in labels.attrs and labels.standard_name):
        return None
    names = f"({kind.names})" if kind.names else "(?!)"
    tests = (
        (re.fullmatch(names, labels.stem), "name"),
        (fits and not kind.vague and re.match(f"{names}_", labels.stem), "name"),
        (kind.long_names and re.search(kind.long_names, labels.text), "long name"),
        (fits and not kind.vague and re.search(f"_{names}(_|$)", labels.stem), "name"),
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


def unplaced_co2(variables: Sequence[Labels]) -> str:
    """A hint about each pCO2 or fCO2 that says neither air nor sea, and so is never picked."""
    hints = []
    for labels in variables:
        stem = re.search(r"(?:^|_)([pf]co2)", labels.word)
        sides = [QUANTITIES[name] for name in ("pco2", "fco2", "spco2", "sfco2")]
        if stem and not labels.is_statistic and not any(match(side, labels) for side in sides):
            hints.append(
                f" {labels.name!r} does not say whether it is of the air or the sea: pass "
                f'`{stem[1]}="{labels.name}"` for air or `s{stem[1]}="{labels.name}"` for sea water.'
            )
    return "".join(hints[:3])
