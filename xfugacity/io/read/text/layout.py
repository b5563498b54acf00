"""Finding a table's header among whatever precedes it, and which of its columns give the time and the place."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from xfugacity.cf import units

PREAMBLE = 16 * 2**20
"""The characters within which the header must lie. That of SOCAT's synthesis is under a fifth of this."""
_LONGEST_LINE, _MOST_TRIED = 20_000, 50_000
_SEPARATORS = ("\t", ";", ",", "|", " ")
_ZONE = r"(_(utc|gmt|z))?"
_DEGREES = r"(_?(dd|dec|deg(ree)?s?|dec_?deg|decimal))*"
_ROLES = {
    "lat": rf"(g2)?lat(itude)?{_DEGREES}(_(n|s|north|south))?",
    "lon": rf"(g2)?lon(g|gitude)?{_DEGREES}(_(e|w|east|west))?",
    "year": rf"(g2)?(year|yr|yyyy){_ZONE}",
    "month": rf"(g2)?(month|mon|mo){_ZONE}",
    "day": rf"(g2)?(day|dd|dy){_ZONE}",
    "hour": rf"(g2)?(hours?|hh|hr){_ZONE}",
    "minute": rf"(g2)?(minutes?|min|mm|mn){_ZONE}",
    "second": rf"(seconds?|sec|ss){_ZONE}",
    "stamp": rf"(utc_|iso_)?(date_?time|time_?stamp){_ZONE}",
    "date": rf"(utc_|sample_)?date{_ZONE}(_+(dd|mm|yyyy)+)*",
    "time": rf"(utc_|sample_)?time{_ZONE}(_+(hh|mm|ss)+)*|utc",
    "decimal_year": r"decimal_?(year|date)|year_?decimal|time_decimal",
}
_QUALIFIERS = ("dry", "wet", "sat")


@dataclass(frozen=True)
class Column:
    name: str
    units: str = ""

    @classmethod
    def of(cls, heading: str) -> "Column":
        """Units follow the name, in brackets or bare."""
        heading = " ".join(heading.split())
        bracketed = re.fullmatch(r"(.+?) ?(?:\[([^\[\]]*)\]|\(([^()]*)\))", heading)
        if bracketed and (stated := (bracketed[2] or bracketed[3] or "").strip()).lower() not in _QUALIFIERS:
            return cls(bracketed[1], stated)
        name, _, last = heading.rpartition(" ")
        return (
            cls(name, last)
            if name and len(last) > 2 and last.lower() != "atm" and units.is_recognised(last)
            else cls(heading)
        )

    def is_named(self, pattern: str) -> bool:
        """Wherever its words are parted."""
        return bool(re.fullmatch(pattern.replace("_?", "").replace("_", ""), self.word.replace("_", "")))

    @property
    def word(self) -> str:
        return "_".join(re.findall("[a-z0-9]+", self.name.lower().replace("\N{SUBSCRIPT TWO}", "2")))


@dataclass(frozen=True)
class Layout:
    preamble: str
    header: str
    separator: str
    columns: tuple[Column, ...]
    roles: dict[str, int]
    """The number of the column that gives each part of the time and the place."""
    lines: int
    """How many precede the rows."""

    @property
    def lacks(self) -> str:
        """What keeps it from being a table of observations."""
        roles = self.roles.keys()
        is_timed = roles >= {"year", "month", "day"} or roles & {"stamp", "date", "time", "decimal_year"}
        absent = {
            "a latitude, named lat or latitude": "lat" not in roles,
            "a longitude, named lon or longitude": "lon" not in roles,
            "a time, named time, or date and time, or year, month and day": not is_timed,
        }
        return "; ".join(what for what, is_absent in absent.items() if is_absent)

    @property
    def words(self) -> list[str]:
        return [each.word for each in self.columns]


def find_layout(text: str) -> Layout | None:
    """The first line that names a time and a place. Failing that, the line that comes nearest, if any."""
    nearest = None
    for start, line in islice(_candidates(text[:PREAMBLE]), _MOST_TRIED):
        layouts = (_layout(line, separator) for separator in _SEPARATORS if separator in line)
        best = max(filter(None, layouts), key=lambda each: len(each.roles), default=None)
        if best and not best.lacks:
            return _completed(best, text, start)
        nearest = best if best and (nearest is None or len(best.roles) > len(nearest.roles)) else nearest
    return nearest


def _candidates(text: str) -> Iterator[tuple[int, str]]:
    start = 0
    pattern = re.compile("(?i)lat|lon")
    while found := pattern.search(text, start):
        first = text.rfind("\n", start, found.start()) + 1 or start
        last = text.find("\n", found.end())
        last = len(text) if last < 0 else last
        if last - first < _LONGEST_LINE:
            yield first, text[first:last]
        start = last + 1


def cells(line: str, separator: str) -> list[str]:
    line = " ".join(line.split()) if separator == " " else line
    try:
        return [each.strip() for each in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    except csv.Error:
        return []


def _layout(line: str, separator: str) -> Layout | None:
    headings: list[str] = []
    for cell in cells(line.lstrip("#% "), separator):
        if separator == " " and headings and cell.startswith(("[", "(")):
            headings[-1] += f" {cell}"
        else:
            headings.append(cell)
    if len(headings) < 2 or not any(re.match("(?i)(g2)?l(at|on)", each) for each in headings):
        return None
    columns = tuple(map(Column.of, headings))
    roles: dict[str, int] = {}
    words = [each.word for each in columns]
    if "mm" in words and not any(re.fullmatch(_ROLES["month"], word) for word in words):
        roles["month"] = words.index("mm")
    for number, word in enumerate(words):
        role = next((role for role, pattern in _ROLES.items() if re.fullmatch(pattern, word)), None)
        if role and number not in roles.values():
            roles.setdefault(role, number)
    is_prose = separator == " " and (
        len(roles) < 3
        or any(each.endswith((",", ":", ".")) or each.lower() in ("and", "the", "of", "in") for each in headings)
    )
    return Layout("", line, separator, columns, roles, 0) if roles.keys() & {"lat", "lon"} and not is_prose else None


def _completed(layout: Layout, text: str, start: int) -> Layout:
    """With its preamble, and the row of units that may follow the header."""
    columns, lines = layout.columns, text.count("\n", 0, start) + 1
    following = text[start : start + 4 * _LONGEST_LINE].split("\n", 4)[1:4]
    for number, line in enumerate(following, start=1):
        row = cells(line, layout.separator)
        if not any(row):
            continue
        placed = [row[i] for i in layout.roles.values() if i < len(row)]
        if (
            not line.startswith("#")
            and not any(re.match(r"\W*\d", cell) for cell in placed)
            and not any(re.fullmatch(r"-?\d*[.,]\d+", cell) for cell in row)
        ):
            stated = [*(cell.strip("[]()") for cell in row), *[""] * len(columns)]
            columns, lines = (
                tuple(Column(each.name, each.units or unit) for each, unit in zip(columns, stated, strict=False)),
                lines + number,
            )
        break
    return Layout(text[:start], layout.header, layout.separator, columns, layout.roles, lines)
