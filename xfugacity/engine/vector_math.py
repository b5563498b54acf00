"""Branch-free `exp` and `log` for compiled loops.

numba's own are calls into the C library, one value at a time, which stops LLVM from vectorising
the loop. These are plain arithmetic, and agree with NumPy to about 1e-14.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic, overload

from xfugacity.physics import formula

# Fusing a multiply with an add and dividing by reciprocal are allowed; NaN keeps its meaning.
OPTIONS: Any = {"error_model": "numpy", "fastmath": {"contract", "arcp"}, "forceinline": True}

_LN2 = math.log(2)
_LN2_HIGH = float(np.float32(_LN2))  # short enough that its multiples are exact
_LN2_LOW = -1.904654299957768e-09
_ROUNDER = 1.5 * 2**52  # adding it leaves the nearest integer in the low bits
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_ROUNDER_BITS = int(np.float64(_ROUNDER).view(np.int64))


def _economised(series: list[float], low: float, high: float, degree: int) -> tuple[float, ...]:
    """A power series cut to a lower degree in the Chebyshev basis, which spreads the error evenly."""
    chebyshev = np.polynomial.Polynomial(series).convert([low, high], np.polynomial.Chebyshev)
    return tuple(map(float, chebyshev.cutdeg(degree).convert(kind=np.polynomial.Polynomial).coef))


# (exp(r) - 1) / r for |r| < ln(2) / 2, and (2 atanh(s) / s - 2) / s^2 in powers of s^2 for |s| < 0.172.
_EXP_SERIES = [1 / math.factorial(n + 1) for n in range(18)]
_E = _economised(_EXP_SERIES, -_LN2 / 2, _LN2 / 2, 10)
_N = _economised(_EXP_SERIES, -0.3, 0.3, 8)
_L = _economised([2 / (2 * n + 3) for n in range(12)], 0, 0.0295, 5)


def _reinterpret(source: Any, target: Any) -> Any:
    @intrinsic
    def cast(typing_context: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.bitcast(arguments[0], context.get_value_type(target))

        return target(source), generate

    return cast


_to_bits = _reinterpret(types.float64, types.int64)
_from_bits = _reinterpret(types.int64, types.float64)


@overload(formula.exp, jit_options=OPTIONS, strict=False)
def _exp(x: Any) -> Callable[[float], float]:
    def exp(x: float) -> float:  # pragma: no cover (compiled)
        """For |x| < 700, which screened inputs never leave: exp(x) = 2^k exp(r)."""
        shifted = x * (1 / _LN2) + _ROUNDER
        k = shifted - _ROUNDER
        r = x - k * _LN2_HIGH - k * _LN2_LOW
        r2 = r * r
        even = _E[0] + r2 * (_E[2] + r2 * (_E[4] + r2 * (_E[6] + r2 * (_E[8] + r2 * _E[10]))))
        odd = _E[1] + r2 * (_E[3] + r2 * (_E[5] + r2 * (_E[7] + r2 * _E[9])))
        power = _from_bits((_to_bits(shifted) + 1023) << 52)
        return (1 + r * (even + r * odd)) * power

    return exp


@overload(formula.exp_near_zero, jit_options=OPTIONS, strict=False)
def _exp_near_zero(x: Any) -> Callable[[float], float]:
    def exp_near_zero(x: float) -> float:  # pragma: no cover (compiled)
        x2 = x * x
        even = _N[0] + x2 * (_N[2] + x2 * (_N[4] + x2 * (_N[6] + x2 * _N[8])))
        odd = _N[1] + x2 * (_N[3] + x2 * (_N[5] + x2 * _N[7]))
        return 1 + x * (even + x * odd)

    return exp_near_zero


@overload(formula.log, jit_options=OPTIONS, strict=False)
def _log(x: Any) -> Callable[[float], float]:
    def log(x: float) -> float:  # pragma: no cover (compiled)
        """For positive x or NaN: log(x) = k log(2) + 2 atanh((m - 1) / (m + 1)), with m near 1."""
        k = (_to_bits(x) - _ROOT_HALF_BITS) >> 52
        m = _from_bits(_to_bits(x) - (k << 52))
        s = (m - 1) / (m + 1)
        z = s * s
        series = _L[0] + z * (_L[1] + z * (_L[2] + z * (_L[3] + z * (_L[4] + z * _L[5]))))
        exponent = _from_bits(k + _ROUNDER_BITS) - _ROUNDER
        return exponent * _LN2 + s * (2 + z * series) + 0 * x

    return log


@overload(formula.sqrt, jit_options=OPTIONS, strict=False)
def _sqrt(x: Any) -> Callable[[float], float]:
    return lambda x: math.sqrt(x)


@overload(formula.where, jit_options=OPTIONS, strict=False)
def _where(condition: Any, yes: Any, no: Any) -> Callable[[bool, float, float], float]:
    return lambda condition, yes, no: yes if condition else no
