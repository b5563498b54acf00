"""A calculation made ready to run on one block of each input."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from xfugacity.engine.loop import Loop
from xfugacity.engine.tabulate import tabulated
from xfugacity.engine.terms import Call, Screen, Term, evaluate, walk
from xfugacity.physics.formula import FORMULAS

# Cells at a time: few enough that copies and temporaries stay in the processor's cache.
NUMPY_TILE = 8192
_COMPILED_TILE = 65536


class Kernel:
    """Maps blocks of the fields to a block of the result.

    `axes` gives, for each field, the axis of the result that each of its own axes is.
    The compiled route is taken if asked for and every function is a formula.
    """

    def __init__(
        self, result: Term, axes: Mapping[str, Sequence[int]], ndim: int, dtype: np.dtype, compiled: bool
    ) -> None:
        self.terms = walk(result)
        self.axes, self.ndim, self.dtype = dict(axes), ndim, dtype
        self.screens = [term for term in self.terms if isinstance(term, Screen) and term.complain]
        functions = (term.function for term in self.terms if isinstance(term, Call))
        self.loop = Loop.of(tabulated(result), list(axes)) if compiled and FORMULAS.issuperset(functions) else None

    def __dask_tokenize__(self) -> str:
        """The same in every process and on every processor, so that a resumed job recognises its calculation."""
        loop = Loop.of(self.terms[-1], list(self.axes))
        functions = [f"{f.__module__}.{f.__name__}" if f in FORMULAS else f for f in loop.functions]
        complaints = [term.complain for term in self.screens]
        layout = self.axes, self.ndim, self.dtype, self.loop is None
        return repr((loop.source, functions, loop.constants.tolist(), complaints, layout))

    def __call__(self, *blocks: np.ndarray) -> np.ndarray:
        arrays = [self._placed(block, axes) for block, axes in zip(blocks, self.axes.values(), strict=True)]
        out = np.empty(np.broadcast_shapes(*(array.shape for array in arrays)), self.dtype)
        with np.errstate(all="ignore"):
            if not arrays:
                out[...] = evaluate(self.terms, {})
            elif self.loop:
                self._run_compiled(self.loop, arrays, out)
            else:
                for *tiles, out_tile in _tiles(arrays, out, NUMPY_TILE):
                    out_tile[...] = evaluate(self.terms, dict(zip(self.axes, tiles, strict=True)))
        return out

    def _run_compiled(self, loop: Loop, arrays: list[np.ndarray], out: np.ndarray) -> None:
        from xfugacity.engine.compiler import compile_loop

        run = compile_loop(loop.source, loop.functions)
        # What needs no copy is taken in one piece, since each return to Python waits for the GIL.
        for *tiles, out_tile in _tiles(arrays, out, _COMPILED_TILE, "grow_inner"):
            if run(out_tile, loop.constants, *map(np.ascontiguousarray, tiles)):
                self._examine(tiles)

    def _examine(self, tiles: list[np.ndarray]) -> None:
        """Something was out of range. NumPy tells a fill value from a fault."""
        for terms in map(walk, self.screens):
            for start in range(0, tiles[0].size, _COMPILED_TILE):
                part = (tile[start : start + _COMPILED_TILE] for tile in tiles)
                evaluate(terms, dict(zip(self.axes, part, strict=True)))

    def _placed(self, block: np.ndarray, axes: Sequence[int]) -> np.ndarray:
        """A view of the block that broadcasts against the result."""
        if isinstance(block, np.ma.MaskedArray):
            block = np.ma.filled(block.astype(np.result_type(block.dtype, np.float32)), np.nan)
        absent = [axis for axis in range(self.ndim) if axis not in axes]
        return np.expand_dims(np.asarray(block).transpose(np.argsort(axes)), absent)


def _tiles(arrays: list[np.ndarray], out: np.ndarray, size: int, *extra_flags: str) -> Iterator[Any]:
    """Matching one-dimensional pieces of every array. Only what is broadcast or strided is copied."""
    dtypes = [np.result_type(array.dtype, np.float32) for array in arrays]
    modes: list[Any] = [["readonly", "contig", "aligned"]] * len(arrays) + [["writeonly", "contig"]]
    flags: Any = ["external_loop", "buffered", "zerosize_ok", *extra_flags]
    operands = np.atleast_1d(*arrays, out)  # for an array of no dimensions, NumPy 2.0 hands out an unfilled buffer
    with np.nditer(operands, flags, modes, [*dtypes, out.dtype], "C", "same_kind", buffersize=size) as tiles:
        yield from tiles
