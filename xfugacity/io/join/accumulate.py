"""Weighted sums along time as a dask graph whose memory does not depend on how many steps are summed.

Each source block gives its share of each target block that draws on it, and the shares are added in a tree.
"""

import itertools
from collections import defaultdict
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from xfugacity.io.join.regrid import Regrid
from xfugacity.io.join.screening import Screening

if TYPE_CHECKING:
    import dask.array as da
    from scipy.sparse import csr_array

_FAN_IN = 4

Share = tuple[np.ndarray, np.ndarray | None]
"""A partial sum, and beside it any impossible value that each cell has drawn on."""


def accumulate(
    source: "da.Array",
    weights: "csr_array",
    steps: tuple[int, ...],
    screening: Screening,
    dtype: np.dtype,
    track: tuple[Regrid, bool] | None = None,
) -> "da.Array":
    """Apply the weights along the source's first axis, giving chunks of so many steps.

    For a track, each step also has its own place: `track` is the map to those places, and whether
    the source is ice.
    """
    import dask.array as da
    from dask.base import tokenize
    from dask.highlevelgraph import HighLevelGraph

    token = tokenize(source, weights.data, weights.indices, weights.indptr, steps, screening, dtype, track)
    name, shared = f"resample-{token}", f"resample_weights-{token}"
    others = source.chunks[1 : source.ndim - (len(track[0].source_dims) if track else 0)]
    whole = (0,) * (source.ndim - 1 - len(others))
    rows, columns = (np.cumsum((0, *chunks)).tolist() for chunks in (steps, source.chunks[0]))
    layer: dict[Any, Any] = {shared: _Weights(weights, screening, track)}
    needed = _blocks_needed(weights, rows, columns)
    for row, *index in itertools.product(range(len(steps)), *(range(len(chunks)) for chunks in others)):
        span = slice(rows[row], rows[row + 1])
        tasks = [
            (partial(_share, span, slice(columns[c], columns[c + 1])), shared, (source.name, c, *index, *whole))
            for c in needed[row]
        ]
        keys = _reduce(layer, (f"resample_share-{token}", row, *index), tasks)
        shape = tuple(chunks[i] for chunks, i in zip(others, index, strict=True))
        layer[name, row, *index] = (partial(_finish, span, shape, dtype), shared, keys)
    graph = HighLevelGraph.from_collections(name, layer, [source])  # type: ignore[list-item]
    return da.Array(graph, name, (steps, *others), meta=np.empty((0,) * (1 + len(others)), dtype))


@dataclass(frozen=True, eq=False)
class _Weights:
    """What every task needs, held once in the graph."""

    matrix: "csr_array"
    screening: Screening
    track: tuple[Regrid, bool] | None


def _blocks_needed(weights: "csr_array", rows: list[int], columns: list[int]) -> dict[int, list[int]]:
    entries = weights.tocoo()
    blocks = [
        np.searchsorted(edges, each, "right") - 1 for edges, each in ((rows, entries.row), (columns, entries.col))
    ]
    needed = defaultdict(list)
    for row, column in np.unique(np.stack(blocks, axis=1), axis=0).tolist():
        needed[row].append(column)
    return needed


def _reduce(layer: dict[Any, Any], prefix: tuple[Any, ...], tasks: list[Any]) -> list[Any]:
    """Add the tasks to the layer, with a tree that sums them, and return the keys of its top."""
    for level in itertools.count():
        keys = [(*prefix, level, i) for i in range(len(tasks))]
        layer.update(zip(keys, tasks, strict=True))
        if len(keys) <= _FAN_IN:
            break
        tasks = [(_add, keys[i : i + _FAN_IN]) for i in range(0, len(keys), _FAN_IN)]
    return keys


def _share(rows: slice, columns: slice, weights: _Weights, block: np.ndarray) -> Share:
    from scipy.sparse import csr_array

    matrix = weights.matrix[rows, columns]
    if weights.track:
        # One value for each weight: that step of the source, at that point's place.
        regrid, is_ice = weights.track
        entries = matrix.tocoo()
        sampled = np.empty((entries.nnz, *block.shape[1 : block.ndim - len(regrid.source_dims)]))
        for step in np.unique(entries.col):
            here = entries.col == step
            values = regrid.at(rows.start + entries.row[here])(block[step], weights.screening, is_ice, sampled.dtype)
            sampled[here] = np.moveaxis(values, -1, 0)
        matrix = csr_array((entries.data, (entries.row, np.arange(entries.nnz))), (matrix.shape[0], entries.nnz))
        block = sampled
    values, impossible = weights.screening(block.reshape(len(block), -1))
    shape = (-1, *block.shape[1:])
    total = (matrix @ values).reshape(shape)
    if impossible is None:
        return total, None
    return total, np.where(matrix @ impossible > 0, values[impossible][0], np.nan).reshape(shape)


def _add(shares: list[Share]) -> Share:
    marks = [each for _, each in shares if each is not None]
    return sum((total for total, _ in shares[1:]), shares[0][0]), np.fmax.reduce(marks) if marks else None


def _finish(rows: slice, shape: tuple[int, ...], dtype: np.dtype, weights: _Weights, shares: list[Share]) -> np.ndarray:
    empty = np.diff(weights.matrix.indptr[rows.start : rows.stop + 1]) == 0
    if not shares:
        return np.full((empty.size, *shape), np.nan, dtype)
    total, marks = _add(shares)
    result = (total if marks is None else np.where(np.isnan(marks), total, marks)).astype(dtype)
    result[empty] = np.nan
    return result
