"""What `combine` leaves on a variable, so that its choices and steps travel with the result."""

import json
from collections.abc import Hashable, Mapping
from dataclasses import asdict, dataclass, field, fields
from typing import Any, Self

ATTRIBUTE = "xfugacity_input"


@dataclass(frozen=True)
class Record:
    original_name: str = ""
    """Its name in its file, where that was already taken."""
    chosen_as: list[str] = field(default_factory=list)
    """The input keywords that named it."""
    is_number: bool = False
    file: str = ""
    steps: list[str] = field(default_factory=list)
    problem: str = ""
    """Why it cannot be used. This is raised only if a product needs the variable."""
    checked_in: str = ""
    """The units in which its values were checked before they were blended."""
    has_given_units: bool = False
    """Its units are a keyword's, and so are not in doubt."""
    open_water_filled: bool = False
    """For ice: NaN means unknown. Where the source was blank, it is negative zero."""
    is_blended: bool = False
    is_sampled: bool = False
    """It was interpolated from a finer grid."""
    is_average: bool = False
    """It is from `average`, and so is not what the averages of its inputs would give."""
    mean_of_days: float | None = None
    """The length of its source's periods; zero for instants."""
    squared_from: str = ""
    """For a wind that `combine` has squared: "components" or "speed"."""
    height: float | None = None
    """Of a wind, in metres; zero if nothing said. Its source's coordinates have not come along."""
    aloft: str = ""
    """Why a wind is none of the surface."""
    depth: float | None = None
    """Of the level of a sea field that was taken, in metres."""
    is_aside: bool = False
    """It is an input only if a keyword names it: it is an empty column, or a table has a better one."""
    is_sparse: bool = False
    """Each cell holds its own observations, which say nothing of the next."""
    has_sea_share: bool = False
    """It came with each cell's share of sea, without which its total would be too large. An area includes it."""
    is_foreign: bool = False
    """For a mask: it describes another grid's coast, and has been applied to that grid's fields."""

    @classmethod
    def read(cls, name: Hashable, attrs: Mapping[Any, Any]) -> Self:
        """The record of this variable. A copy under another name keeps its history but was not chosen."""
        stored = read_json(attrs.get(ATTRIBUTE))
        if stored.get("variable") != str(name):
            stored |= {"chosen_as": [], "original_name": ""}
        return cls(**{each.name: stored[each.name] for each in fields(cls) if each.name in stored})

    def attrs(self, name: Hashable) -> dict[str, str]:
        """The attribute to set, if there is anything to say."""
        blank = asdict(type(self)())
        stored = {key: value for key, value in asdict(self).items() if value != blank[key]}
        return {ATTRIBUTE: json.dumps({"variable": str(name), **stored})} if stored else {}


def read_json(text: object) -> dict[str, Any]:
    """An attribute that should hold a JSON object; empty if it does not."""
    try:
        value = json.loads(str(text))
    except ValueError:
        return {}
    return value if isinstance(value, dict) else {}
