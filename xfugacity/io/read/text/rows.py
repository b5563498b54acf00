"""Parsing a table's rows, a piece at a time, with pandas's C parser."""

import csv
import io
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from xfugacity.errors import FugacityError
from xfugacity.io.read.text.layout import Layout, cells

_BLANKS = ("", "NaN", "nan", "NAN", "NA", "N/A", "n/a", "na", "#N/A", "null", "NULL", "None", "-", "--", "n.a.", "nd")
_FILLS = (-999, -999.9, -999.99, -999.999, -9999, -9999.9, -9999.99, -99999, -1e34)


@dataclass(frozen=True)
class Rows:
    """How to parse the rows of one table."""

    path: Path
    layout: Layout
    decimal: str = "."

    def cleaned(self, data: bytes) -> bytes:
        """Only rows, each with its line end: no blank line, comment or repeated header, and nothing after END_DATA."""
        header = re.escape(self.layout.header.encode())
        data = b"\n" + data if re.match(rb'[ \t,;|"]*[\r\n#]|END_DATA|' + header, data) else data
        data = data if data.endswith(b"\n") else data + b"\n"
        useless = (
            rb'\n(?![^\s,;|"#E%c])(?:[ \t,;|"\r]*+(?:#(?!N/A|[A-Z/0]{3,5}[!?])[^\n]*+)?|%s\r?|"?END_DATA(?s:.*))(?=\n)'
        )
        return re.sub(useless % (re.escape(self.layout.header[:1].encode())[-1], header), b"", data).removeprefix(b"\n")

    def count(self, data: bytes) -> tuple[int, bool]:
        """How many rows there are, and whether that is all there is. Most pieces show so by their lines' starts."""
        characters = np.frombuffer(data, np.uint8)
        ends = np.flatnonzero(characters == ord("\n"))
        starts = characters[np.append(0, ends[:-1] + 1)]
        if data.endswith(b"\n") and not np.isin(starts, list(b' \t\r\n,;|"#E' + self.layout.header[:1].encode())).any():
            return ends.size, True
        clean = self.cleaned(data)
        return clean.count(b"\n"), clean == data

    def parse(self, data: bytes, wanted: Sequence[int], numeric: Collection[int], line: int) -> dict[int, np.ndarray]:
        """Some columns of cleaned rows, as floats or as text. `line` is that of the first row, for messages."""
        self._require_rectangle(data, line)
        try:
            frame = self._frame(data, {i: float if i in numeric else "category" for i in wanted}, line)
            columns = {i: frame[i].to_numpy() if i in numeric else _text(frame[i]) for i in wanted}
        except FugacityError:
            raise
        except (ValueError, TypeError):  # some cell is spelled in a way that needs a closer look
            frame = self._frame(data, dict.fromkeys(wanted, "category"), line)
            columns = {i: self._numbers(_text(frame[i]), i, line) if i in numeric else _text(frame[i]) for i in wanted}
        return {i: _without_fills(each) if i in numeric else each for i, each in columns.items()}

    def _numbers(self, texts: np.ndarray, column: int, line: int) -> np.ndarray:
        index, distinct = pd.factorize(texts)
        values, is_number = self.tried(distinct)
        if not is_number.all():
            row = int(np.argmin(is_number[index]))
            raise FugacityError(
                f"{self.path}, near line {line + row}: the column {self.layout.columns[column].name!r} holds "
                f"{texts[row][:40]!r}, which is no number with a decimal "
                f"{'comma' if self.decimal == ',' else 'point'}. Mend that cell, or leave it blank."
            )
        return np.asarray(values[index])

    def tried(self, texts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The numbers, and which texts are numbers or blanks. Thousands may be marked where decimals are, too."""
        mark = "," if self.decimal == "." else r"\."
        plain = pd.Series(texts, dtype=object).str.replace("\N{MINUS SIGN}", "-").str.strip("'\" \xa0")
        is_blank = plain.isin(_BLANKS).to_numpy()
        marks = f"{mark}|[ '\xa0\u202f]" if plain.str.contains(self.decimal, regex=False).any() else "[ '\xa0\u202f]"
        plain = plain.str.replace(rf"(?<=\d)(?:{marks})(?=\d{{3}}(?!\d))", "", regex=True)
        is_number = plain.str.fullmatch(
            rf"[-+]?([0-9]+[{self.decimal}]?[0-9]*|[{self.decimal}][0-9]+)([eE][-+]?[0-9]+)?"
        )
        is_number = is_number.to_numpy(bool) & (plain.str.len() < 64).to_numpy()
        values = np.full(len(texts), np.nan)
        values[is_number] = plain[is_number].str.replace(",", ".").to_numpy().astype(float)
        return values, is_number | is_blank

    def _frame(self, data: bytes, types: dict[int, object], line: int) -> pd.DataFrame:
        separator = self.layout.separator
        try:
            return pd.read_csv(
                io.BytesIO(data), sep=r"\s+" if separator == " " else separator, header=None, index_col=False,
                names=range(len(self.layout.columns)), usecols=list(types), dtype=types, decimal=self.decimal,
                keep_default_na=False, na_values=list(_BLANKS), encoding_errors="replace",
                skipinitialspace=b" " in data,  # which halves the parser's speed
            )  # fmt: skip
        except pd.errors.ParserError as error:
            raise FugacityError(
                f"{self.path}, after line {line}: the rows cannot be split ({error}). Is a quote left open?"
            ) from None

    def _require_rectangle(self, data: bytes, line: int) -> None:
        """pandas would pad a short row, and so shift its values into other columns."""
        separator, width = self.layout.separator, len(self.layout.columns)
        characters = np.frombuffer(data, np.uint8)
        if separator != " " and b'"' not in data:
            ends = np.flatnonzero(characters == ord("\n"))
            marks = np.flatnonzero(characters == ord(separator)) if ends.size < 1000 else None
            is_even = marks is None or np.array_equal(
                np.searchsorted(marks, ends), np.arange(1, ends.size + 1) * (width - 1)
            )
            if is_even and np.count_nonzero(characters == ord(separator)) == ends.size * (width - 1):
                return
        text = io.StringIO(data.decode(errors="replace"), newline="")
        rows = (
            (cells(each, " ") for each in text)
            if separator == " "
            else csv.reader(text, delimiter=separator, skipinitialspace=True)
        )
        named = max(i for i, each in enumerate(self.layout.columns) if each.name) + 1
        try:
            for number, row in enumerate(rows, start=line):
                if len(row) < named or any(each.strip() for each in row[width:]):
                    raise FugacityError(
                        f"{self.path}, near line {number}: {len(row)} cells, where the header has {named}. Is the file "
                        "truncated, or does a cell hold the separator? Mend that row, or remove it."
                    )
        except csv.Error as error:
            raise FugacityError(f"{self.path}: the rows cannot be split ({error}). Is a quote left open?") from None


def _text(column: pd.Series) -> np.ndarray:
    names = [str(each).strip() for each in column.cat.categories]
    return np.array([*("" if each in _BLANKS else each for each in names), ""], object)[column.cat.codes.to_numpy()]


def _without_fills(values: np.ndarray) -> np.ndarray:
    return np.where(np.isin(values, _FILLS), np.nan, values) if np.any(values <= -999) else values
