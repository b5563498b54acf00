"""Moving a field to another grid, with weights that are already known."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

import numpy as np

from xfugacity.io.join.screening import Screening

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True)
class Regrid:
    """A linear map from the source's cells to the target's."""

    source_dims: tuple[Hashable, ...]
    target_dims: tuple[Hashable, ...]
    covered: np.ndarray
    """Which of the target's cells lie within the source."""
    matrices: tuple["csr_array", ...]
    """One for all cells at once, or one for latitude and one for longitude."""
    description: str
    poles: tuple[bool, bool] = (False, False)
    """Whether a row is added before the first latitude, and after the last, holding its neighbour's mean."""

    @property
    def is_exact(self) -> bool:
        """Cells are picked and reordered, but none is blended."""
        return all(np.all(matrix.data == 1) for matrix in self.matrices)

    def at(self, points: np.ndarray) -> Self:
        """The same map for some points of a track."""
        return replace(self, covered=self.covered[points], matrices=(self.matrices[0][points],))

    def __call__(self, block: np.ndarray, screening: Screening, is_ice: bool, dtype: np.dtype) -> np.ndarray:
        """Regrid every map in a block whose last dimensions are the source's."""
        leading = block.shape[: block.ndim - len(self.source_dims)]
        out = np.empty(leading + self.covered.shape, dtype)
        for index in np.ndindex(leading):
            out[index] = self._map(block[index], screening, is_ice)
        return out

    def _map(self, stored: np.ndarray, screening: Screening, is_ice: bool) -> np.ndarray:
        values, impossible = screening(stored)
        missing = np.isnan(values)
        # Ice that is never zero masks its open water; ice that is zero somewhere masks only land.
        if is_ice and not np.any(np.abs(values) < 1e-4):
            values, missing = np.where(missing, 0, values), np.zeros_like(missing)
        with np.errstate(invalid="ignore", divide="ignore"):
            # The valid neighbours share the whole weight, so land neither leaks in nor eats the coast.
            result = (
                self._linear(np.where(missing, 0, values)) / self._linear(~missing)
                if missing.any()
                else self._linear(values)
            )
        if is_ice:
            result = np.where(np.isnan(result), 0, result)
        if impossible is not None:
            result = np.where(self._linear(impossible) > 0, values[impossible][0], result)
        return result if self.covered.all() else np.where(self.covered, result, np.nan)

    def _linear(self, values: np.ndarray) -> np.ndarray:
        if any(self.poles):
            first, last = (np.full_like(values[:1], values[row].mean(dtype=float), float) for row in (0, -1))
            values = np.concatenate([first[: self.poles[0]], values, last[: self.poles[1]]])
        if len(self.matrices) == 1:
            return np.reshape(self.matrices[0] @ values.ravel(), self.covered.shape)
        by_latitude, by_longitude = self.matrices
        # The pass along longitude needs a transposed copy, so it is made where there are fewer rows.
        if by_latitude.shape[0] < by_latitude.shape[1]:
            return np.reshape((by_latitude @ values) @ by_longitude.T, self.covered.shape)
        return np.reshape(by_latitude @ (values @ by_longitude.T), self.covered.shape)
