"""A table too large to hold, as pieces of its file that are parsed when they are needed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from operator import itemgetter
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from xfugacity.errors import FugacityError
from xfugacity.io.progress import progress_bar
from xfugacity.io.read.stored import identity
from xfugacity.io.read.text.rows import Rows

if TYPE_CHECKING:
    import dask.array as da

PIECE = 16 * 2**20  # bytes
_SAMPLES, _SAMPLE = 64, 2**16  # how many, and their bytes

Parse = Callable[[bytes, int], Mapping[str, np.ndarray]]
"""From rows, and the line of the first, to some variables."""


@dataclass(frozen=True)
class Piece:
    start: int
    size: int
    line: int
    rows: int
    is_clean: bool


def sample(rows: Rows, start: int) -> bytes:
    """Rows from all over the file."""
    size, parts = rows.path.stat().st_size, []
    with rows.path.open("rb") as file:
        for offset in np.linspace(start, max(start, size - _SAMPLE), _SAMPLES).astype(int).tolist():
            file.seek(offset)
            if offset > start:
                file.readline(PIECE)
            parts.append(rows.cleaned(file.read(_SAMPLE) + file.readline(PIECE)))
    return b"".join(parts)


def cut(rows: Rows, start: int) -> list[Piece]:
    """One quick pass, which counts the rows."""
    pieces, line = [], rows.layout.lines + 1
    with rows.path.open("rb") as file, progress_bar(rows.path.stat().st_size, "B", None, start) as advance:
        file.seek(start)
        while data := file.read(PIECE):
            data = data[: data.rfind(b"\n") + 1] if len(data) == PIECE else data
            if not data:
                raise FugacityError(f"{rows.path}, line {line}: over {PIECE // 2**20} MB are too many for a row.")
            clean = rows.cleaned(data)
            count = int(np.count_nonzero(np.frombuffer(clean, np.uint8) == ord("\n")))
            pieces.append(Piece(start, len(data), line, count, len(clean) == len(data) and data.endswith(b"\n")))
            start, line = start + len(data), line + count
            file.seek(start)
            advance(len(data))
    return [each for each in pieces if each.rows]


def lazily(
    rows: Rows, pieces: Sequence[Piece], parse: Parse, like: Mapping[str, np.ndarray], token: str
) -> dict[str, "da.Array"]:
    """The variables that one parse gives, in the types that `like` has."""
    import dask.array as da
    from dask.highlevelgraph import HighLevelGraph

    read, chunks = partial(_read, rows, identity(rows.path), parse), (tuple(each.rows for each in pieces),)
    parsed, arrays = f"parse-{token}", {}
    tasks = {(parsed, i): (partial(read, piece),) for i, piece in enumerate(pieces)}
    for number, (name, values) in enumerate(like.items()):
        key = f"column_{number}-{token}"
        layer = {(key, i): (itemgetter(name), (parsed, i)) for i in range(len(pieces))}
        graph = HighLevelGraph({parsed: tasks, key: layer}, {parsed: set(), key: {parsed}})  # type: ignore[dict-item]
        arrays[name] = da.Array(graph, key, chunks, meta=values[:0])
    return arrays


def _read(rows: Rows, version: object, parse: Parse, piece: Piece) -> Mapping[str, np.ndarray]:
    data = b""
    if identity(rows.path) == version:
        with rows.path.open("rb") as file:
            file.seek(piece.start)
            data = file.read(piece.size)
    if identity(rows.path) != version:
        raise FugacityError(f"{rows.path} has changed since it was opened. Open it again.")
    variables = parse(data if piece.is_clean else rows.cleaned(data), piece.line)
    if any(len(each) != piece.rows for each in variables.values()):
        raise FugacityError(
            f"{rows.path}, after line {piece.line}: a quoted cell spans lines, as none may in so large a table."
        )
    return variables


def offset_of(path: Path, lines: int) -> int:
    """Where the line after so many starts."""
    with path.open("rb") as file:
        for _ in range(lines):
            file.readline(PIECE)
        return file.tell()
