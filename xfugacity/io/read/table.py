"""Reading a text table of numbers, however an editor or a spreadsheet has saved it."""

import codecs
import csv
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from xfugacity.errors import FugacityError

LARGEST = 64 * 2**20
"""Bytes. NOAA's largest file is about 2.4 MB."""

_NUMBER = re.compile(r"[-+]?(\d++(\.\d*+)?|\.\d++)([eE][-+]?\d++)?|nan", re.IGNORECASE | re.ASCII)
_LONGEST_ROW = 20_000
_PADDING = " \t\"',;"


@dataclass(frozen=True)
class Table:
    header: list[str]
    """The lines of text, without their comment marks."""
    values: np.ndarray
    lines: list[int]
    """The line number of each row."""


def read_table(path: Path) -> Table:
    header: list[str] = []
    rows: list[list[str]] = []
    lines: list[int] = []
    for number, line in enumerate(re.split("\r\n?|\n", _text(path)), start=1):
        content = line.strip().strip(_PADDING)
        if not content:
            continue
        if content.startswith("#") or not (rows or re.match(r"[-+.]?\d", content)):
            header.append(content.lstrip("#").strip())
            continue
        if len(line) > _LONGEST_ROW:
            raise FugacityError(f"{path}, line {number}: over {_LONGEST_ROW} characters are too many for a row.")
        cells = _cells(line)
        if wrong := [cell for cell in cells if not _NUMBER.fullmatch(cell)]:
            raise FugacityError(f"{path}, line {number}: expected a number, but found {wrong[0][:40]!r}.")
        if rows and len(cells) != len(rows[0]):
            raise FugacityError(
                f"{path}, line {number}: {len(cells)} columns, where line {lines[0]} has {len(rows[0])}. "
                "Is the file truncated?"
            )
        rows.append(cells)
        lines.append(number)
    if not rows:
        has_numbers = any(re.search(r"\d", line) for line in header)
        what = (
            "not netCDF, and of NOAA's text files only the means can be read"
            if has_numbers
            else "neither netCDF nor a NOAA text file"
        )
        raise FugacityError(f"{path} is {what}: it has no rows of numbers.")
    return Table(header, np.array(rows, float), lines)


def _text(path: Path) -> str:
    if path.stat().st_size > LARGEST:
        raise FugacityError(
            f"{path} is not netCDF, and at over {LARGEST // 2**20} MB it is too large for a NOAA text file."
        )
    data = path.read_bytes()
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif 0 in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    else:
        encoding = "utf-8-sig"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = data.decode("cp1252", "replace")
    if re.search("[\0-\x08]", text):
        raise FugacityError(f"{path} is neither netCDF nor text. It may be damaged: download it again.")
    return text.rstrip("\x1a")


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
