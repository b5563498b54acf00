"""The rows of a small table of numbers, with or without a line that names its columns."""

import csv
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from xfugacity.errors import FugacityError
from xfugacity.io.read.text.decoding import WHOLE, decoded

_NUMBER = re.compile(r"[-+]?(\d++(\.\d*+)?|\.\d++)([eE][-+]?\d++)?|nan", re.IGNORECASE | re.ASCII)
_LONGEST_ROW = 20_000
_PADDING = " \t\"',;"


@dataclass(frozen=True)
class Table:
    path: Path
    header: list[str]
    """The lines of text, without their comment marks."""
    rows: list[list[str]]
    lines: list[int]
    """The line number of each row."""
    names: list[str]
    """Of the columns, if a line gives them."""

    def column(self, number: int) -> np.ndarray:
        cells = [row[number] or "nan" for row in self.rows]
        for line, cell in zip(self.lines, cells, strict=True):
            _require_numbers(self.path, line, [cell])
        return np.array(cells, float)

    def require(self, holds: np.ndarray, problem: str) -> None:
        if not holds.all():
            raise FugacityError(f"{self.path}, line {self.lines[int(np.argmin(holds))]}: {problem}.")


def read_numbers(path: Path, text: list[str], is_header: Callable[[list[str]], bool]) -> Table:
    """Where a line names the columns, as `is_header` tells, those that are not asked for may hold anything."""
    header: list[str] = []
    rows: list[list[str]] = []
    lines: list[int] = []
    names: list[str] = []
    for number, line in enumerate(text, start=1):
        content = line.strip().strip(_PADDING)
        if not content:
            continue
        is_row = re.match(r"[-+.]?\d", content) or (names and re.search(r"(^|[\s,;])\d{4}\b", content))
        if content.startswith("#") or not (rows or is_row):
            header.append(content.lstrip("#").strip())
            if not rows and len(line) < 1000 and re.search("(?i)year|decimal", line):
                words = [
                    re.sub(r"\W+", "_", each.lower()).strip("_")
                    for each in _cells(header[-1].removeprefix("data_fields:"))
                ]
                names = words if is_header(words) else names
            continue
        if len(line) > _LONGEST_ROW:
            raise FugacityError(f"{path}, line {number}: over {_LONGEST_ROW} characters are too many for a row.")
        cells = _cells(line)
        cells += [""] * min(len(names) - len(cells), len(line.rstrip()) - len(line.rstrip().rstrip(",;")))
        names = names if rows or len(cells) == len(names) else []
        if not names:
            _require_numbers(path, number, cells)
        if rows and len(cells) != len(rows[0]):
            raise FugacityError(
                f"{path}, line {number}: {len(cells)} columns, where line {lines[0]} has {len(rows[0])}. "
                "Is the file truncated?"
            )
        rows.append(cells)
        lines.append(number)
    if not rows:
        raise FugacityError(
            f"{path} is neither netCDF nor a NOAA text file: it has no rows of numbers. A table of observations needs "
            "a header that names its time, latitude and longitude."
        )
    return Table(path, header, rows, lines, names)


def _require_numbers(path: Path, line: int, cells: list[str]) -> None:
    if wrong := [cell for cell in cells if not _NUMBER.fullmatch(cell)]:
        raise FugacityError(f"{path}, line {line}: expected a number, but found {wrong[0][:40]!r}.")


def read_lines(path: Path) -> list[str]:
    if path.stat().st_size > WHOLE:
        raise FugacityError(
            f"{path} is not netCDF, and names no columns of time and place. At over {WHOLE // 2**20} MB it is too "
            "large for a NOAA text file."
        )
    return decoded(path, path.read_bytes()).split("\n")


def _cells(row: str) -> list[str]:
    """Split a row. A comma is a decimal mark only where something else parts the cells."""
    row = row.replace("\N{MINUS SIGN}", "-").strip().rstrip(",;")
    if ";" in row or "\t" in row.replace(",\t", ","):
        cells = re.split(r" ?[;\t] ?| ", re.sub(" +", " ", row))
    elif "," in row and not re.search(r"[^,\s]\s++[^,\s]", row):
        cells = next(csv.reader([row], skipinitialspace=True))
    else:
        cells = row.split()
    return [cell.strip().strip("\"'").replace(",", ".") for cell in cells]
