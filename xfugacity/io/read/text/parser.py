"""From a table's rows to its variables: times, positions, numbers without the bad ones, and text."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr

from xfugacity.cf import find
from xfugacity.cf.labels import Labels
from xfugacity.errors import FugacityError
from xfugacity.io.read.text import columns as known
from xfugacity.io.read.text import dates
from xfugacity.io.read.text.dates import Dates
from xfugacity.io.read.text.layout import Column, Layout
from xfugacity.io.read.text.rows import Rows

COORDINATES = ("time", "lat", "lon")
FLAGGED = "flagged "
"""Before a name: which of its values were bad."""


@dataclass(frozen=True)
class Parser:
    rows: Rows
    columns: dict[int, Column]
    """Those that become variables, under distinct names."""
    numeric: frozenset[int]
    dates: Dates

    @classmethod
    def of(cls, path: Path, layout: Layout, sample: bytes, dayfirst: bool | None) -> Self:
        """A sample of the rows tells the decimal mark, which columns hold numbers, and how dates are written."""
        rows, line, roles = Rows(path, layout), layout.lines + 1, dates.time_roles(layout)
        texts = rows.parse(sample, range(len(layout.columns)), (), line)
        distinct = {i: pd.unique(each) for i, each in texts.items()}
        rows = replace(rows, decimal=_decimal_mark(layout, distinct))
        used = {layout.roles[role] for role in (*roles, "lat", "lon")}
        columns = _named(
            {i: each for i, each in enumerate(layout.columns) if i not in used and (each.name or distinct[i].any())}
        )
        attrs = known.attributes(list(columns.values()), ())
        numeric = {layout.roles[role] for role in (*roles, "lat", "lon") if dates.is_numeric(role)}
        for i, column in columns.items():
            is_number = rows.tried(distinct[i])[1]
            # A stray word in an input is an error to report. In any other column, it makes the column text.
            is_input = find.quantity_of(Labels.of(xr.DataArray(0, name=column.name, attrs=attrs[column.name])))
            if (is_number.all() and not known.is_text(column)) or (
                is_input and re.search(r"\d", "".join(distinct[i][:99]))
            ):
                numeric.add(i)
        times = {role: texts[layout.roles[role]] for role in roles}
        return cls(rows, columns, frozenset(numeric), Dates.of(path, layout, times, dayfirst))

    @cached_property
    def flags(self) -> dict[int, list[int]]:
        every = self.rows.layout.columns
        return {
            i: [each for each in known.flags_of(i, every) if each in self.numeric]
            for i in self.columns
            if i in self.numeric
        }

    def parse(self, wanted: Sequence[int], with_coordinates: bool, data: bytes, line: int) -> dict[str, np.ndarray]:
        layout = self.rows.layout
        roles = {role: layout.roles[role] for role in (*dates.time_roles(layout), "lat", "lon") if with_coordinates}
        needed = {*wanted, *roles.values(), *(flag for i in wanted for flag in self.flags.get(i, ()))}
        values = self.rows.parse(data, sorted(needed), self.numeric, line)
        variables = {}
        if with_coordinates:
            variables["time"] = self.dates(
                {role: values[i] for role, i in roles.items() if role not in COORDINATES[1:]}, line
            )
            variables |= {role: self._degrees(role, values[roles[role]], line) for role in COORDINATES[1:]}
        for i in wanted:
            name = self.columns[i].name
            variables[name] = values[i]
            if flags := self.flags.get(i):
                is_bad = np.logical_or.reduce([np.isin(values[flag], known.BAD_FLAGS) for flag in flags]) & ~np.isnan(
                    values[i]
                )
                variables[name], variables[FLAGGED + name] = np.where(is_bad, np.nan, values[i]), is_bad
        return variables

    def _degrees(self, role: str, values: np.ndarray, line: int) -> np.ndarray:
        column, most = self.rows.layout.columns[self.rows.layout.roles[role]], 90 if role == "lat" else 720
        if (beyond := np.abs(values) > most).any():
            raise FugacityError(
                f"{self.rows.path}, near line {line + int(beyond.argmax())}: {values[beyond][0]:g} is no "
                f"{column.name} in degrees. Are the columns swapped, or is that a fill value? Leave such cells blank."
            )
        is_reversed = re.search(r"(?i)(^|[\W_]|deg)(w|west|s|south)$", column.units or column.word)
        return -values if is_reversed else values


def _decimal_mark(layout: Layout, distinct: Mapping[int, np.ndarray]) -> str:
    """That of the positions, which have no thousands; else that of most cells."""
    for among in ([layout.roles["lat"], layout.roles["lon"]], distinct):
        found = Counter(
            each[1] for i in among for text in distinct[i][:200] if (each := re.fullmatch(r"\D?\d*([.,])\d+", text))
        )
        if found:
            return str(found.most_common(1)[0][0])
    return "."


def _named(columns: Mapping[int, Column]) -> dict[int, Column]:
    taken, named = {*COORDINATES, "obs"}, {}
    for number, column in columns.items():
        name = stem = column.name.replace("/", "_") or f"column_{number + 1}"
        for suffix in range(2, len(taken) + 3):
            name = f"{stem}_{suffix}" if name in taken else name
        taken.add(name)
        named[number] = Column(name, column.units)
    return named
