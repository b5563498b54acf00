"""How a variable's numbers are stored, and which of them are no data."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import xarray as xr

from xfugacity.errors import FugacityError

CODING = ("scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned")
LIMITS = ("valid_range", "valid_min", "valid_max")

Range = tuple[float, float]
EVERYTHING = (-math.inf, math.inf)

# What netCDF puts where nothing was written. Bytes have no value to spare, and floats are caught by their size.
_DEFAULT_FILLS = {"i2": -32767, "u2": 65535, "i4": -2147483647, "u4": 4294967295}
_ENDS_OF_SHORTS = (32765, 32766, 32767, 32768, 65534, 65535)


@dataclass(frozen=True)
class Validity:
    """The values that are data: those within the limits, and in none of the gaps."""

    limits: Range = EVERYTHING
    gaps: tuple[Range, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.gaps) or self.limits != EVERYTHING

    def excludes(self, values: Any) -> Any:
        """Plain comparisons, so that it serves for arrays and within a formula."""
        tests = [values == low if low == high else (values >= low) & (values <= high) for low, high in self.gaps]
        if self.limits != EVERYTHING:
            tests += [values < self.limits[0], values > self.limits[1]]
        for test in tests[1:]:
            tests[0] = tests[0] | test
        return tests[0]

    @classmethod
    def of(cls, array: xr.DataArray, plausible: Range) -> "Validity":
        """What xarray's decoding leaves to be masked, in the units of the decoded values."""
        encoding = array.encoding
        attrs = {key: encoding[key] for key in CODING if key in encoding} | array.attrs
        # Joined files keep the first one's attributes, and its limits are often just its own extremes.
        if array.size > math.prod(encoding.get("original_shape", array.shape)):
            attrs = {key: value for key, value in attrs.items() if key not in LIMITS}
        packing = Packing.of(attrs, np.dtype(encoding.get("dtype", array.dtype)), plausible, mask=True, fills=False)
        validity = packing.once_unpacked()
        # A fraction that was turned into percent may have kept its limits.
        is_stale = "dtype" not in encoding and validity.limits[1] < 2 and 99 < plausible[1] < 101
        return cls(gaps=validity.gaps) if is_stale else validity


@dataclass(frozen=True)
class Packing:
    stored: np.dtype
    """With the sign that `_Unsigned` gives it."""
    dtype: np.dtype
    scale: Any = None
    offset: Any = None
    validity: Validity = Validity()
    """Of the stored numbers."""

    @classmethod
    def of(
        cls,
        attrs: Mapping[Any, Any],
        declared: np.dtype,
        plausible: Range = EVERYTHING,
        mask: bool = False,
        fills: bool = True,
    ) -> Self:
        """With `mask`, `valid_range` and `flag_values` count too. Limits that miss what is plausible are stale."""
        stored = _with_sign(declared.newbyteorder("="), attrs.get("_Unsigned"))
        scale, offset = (_factor(attrs, key) for key in ("scale_factor", "add_offset"))
        is_packed = scale is not None or offset is not None
        keys = [*("_FillValue", "missing_value") * fills, *["flag_values"] * mask]
        codes = [code for key in keys for code in _as_stored(_numbers(attrs.get(key)), stored)]
        if is_packed and "_FillValue" not in attrs and declared.str[1:] in _DEFAULT_FILLS:
            codes += _as_stored(np.array([_DEFAULT_FILLS[declared.str[1:]]], declared.str[1:]), stored)
        plain = cls(stored, stored, scale, offset)
        limits = plain._limits(attrs, plausible) if mask else EVERYTHING
        validity = Validity(limits, tuple((code, code) for code in dict.fromkeys(codes)))
        return cls(
            stored, _unpacked_type(stored, scale, offset) if is_packed or validity else stored, scale, offset, validity
        )

    def __call__(self, raw: np.ndarray) -> np.ndarray:
        """Unpack, with NaN for what is no data. `raw` is left as it is."""
        raw = np.asarray(raw)
        raw = raw.astype(raw.dtype.newbyteorder("="), copy=False).view(self.stored)
        excluded = self.validity.excludes(raw) if self.validity else np.False_
        if self.scale is None and self.offset is None and not excluded.any():
            return raw.astype(self.dtype, copy=False)
        values = raw.astype(self.dtype)
        np.copyto(values, np.nan, where=excluded)
        if self.scale is not None:
            values *= self.scale
        if self.offset is not None:
            values += self.offset
        return values

    def once_unpacked(self) -> Validity:
        """The same validity for unpacked values. Half a step to each side takes up their rounding."""
        if self.scale is None and self.offset is None:
            return self.validity
        return Validity(self._unpacked(self.validity.limits), tuple(map(self._unpacked, self.validity.gaps)))

    @property
    def _line(self) -> tuple[float, float]:
        return 1.0 if self.scale is None else float(self.scale), float(self.offset or 0)

    def _unpacked(self, stored: Range) -> Range:
        scale, offset = self._line
        slack = [0.5 if self.stored.kind != "f" else 2e-7 * abs(each) for each in stored]
        low, high = sorted(((stored[0] - slack[0]) * scale + offset, (stored[1] + slack[1]) * scale + offset))
        return low, high

    def _limits(self, attrs: Mapping[Any, Any], plausible: Range) -> Range:
        both, low, high = (_numbers(attrs.get(key)) for key in LIMITS)
        ends = (both[:1], both[1:]) if both.size == 2 else (low[:1], high[:1])
        given = np.concatenate([each for each in ends if each.size] or [low])
        if not given.size or self._are_left_from_packing(given):
            return EVERYTHING
        if self._are_unpacked(given):
            scale, offset = self._line
            steps = [
                (float(end[0]) - offset) / scale if end.size else far / scale
                for end, far in zip(ends, EVERYTHING, strict=True)
            ]
            limits = min(steps) - 0.5, max(steps) + 0.5
        else:
            first, last = (
                next(iter(_as_stored(end, self.stored)), far) for end, far in zip(ends, EVERYTHING, strict=True)
            )
            limits = first, last
        lowest, highest = self._unpacked(limits)
        return limits if limits[0] < limits[1] and lowest < plausible[1] and highest > plausible[0] else EVERYTHING

    def _are_left_from_packing(self, limits: np.ndarray) -> bool:
        """Unpacking and saving a variable keeps the limits that were meant for its integers."""
        are_shorts = limits.dtype.kind != "f" and limits.itemsize <= 2
        return self.stored.kind == "f" and bool(are_shorts or np.isin(np.abs(limits), _ENDS_OF_SHORTS).any())

    def _are_unpacked(self, limits: np.ndarray) -> bool:
        """CF wants a packed variable's limits as packed integers, but NCEP and others give physical values."""
        if limits.dtype.kind != "f" or self.stored.kind == "f" or self._line == (1, 0):
            return False
        low, high = self._unpacked((np.iinfo(self.stored).min, np.iinfo(self.stored).max))
        slack = 0.01 * (high - low)
        return bool(np.all((limits >= low - slack) & (limits <= high + slack)) or np.any(limits % 1))


def _with_sign(dtype: np.dtype, unsigned: object) -> np.dtype:
    kind = {"true": "u", "false": "i"}.get(str(unsigned).lower()) if unsigned is not None else None
    return np.dtype(f"{kind}{dtype.itemsize}") if kind and dtype.kind in "iu" else dtype


def _numbers(attribute: Any) -> np.ndarray:
    """An attribute's numbers, which some producers write as text."""
    if attribute is None:
        return np.empty(0)
    values = np.ravel(attribute)
    if values.dtype.kind in "fiu":
        return values
    try:
        return np.array(" ".join(values.astype(str)).replace(",", " ").split(), float)
    except ValueError:
        return np.empty(0)


def _factor(attrs: Mapping[Any, Any], key: str) -> Any:
    if attrs.get(key) is None:
        return None
    values = _numbers(attrs[key])
    if values.size != 1 or not np.isfinite(values[0]) or (key == "scale_factor" and values[0] == 0):
        raise FugacityError(f"Values cannot be unpacked with a {key} of {attrs[key]!r}. Mend that attribute.")
    return values[0]


def _as_stored(values: np.ndarray, stored: np.dtype) -> list[Any]:
    """As the stored type holds them: a float64 1e20 is not the float32 one, and an unsigned byte's -1 is 255."""
    values = values[values == values]
    if stored.kind == "f":
        with np.errstate(over="ignore"):
            return list(values.astype(stored).tolist())
    if values.dtype.kind in "iu" and values.itemsize == stored.itemsize:
        return list(values.astype(stored).tolist())
    return list(values.tolist())


def _unpacked_type(stored: np.dtype, scale: Any, offset: Any) -> np.dtype:
    """The type that xarray unpacks to."""
    kinds = {each.dtype for each in (scale, offset) if each is not None}
    if kinds == {np.dtype("f4")} and scale is not None and not (offset is not None and stored.str[1:] in ("i4", "u4")):
        return np.dtype("f4")
    return np.dtype("f8") if kinds else np.result_type(stored, "f4")
