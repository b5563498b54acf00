"""`exp` and `log` as plain arithmetic.

The C library's take one value at a time. These work on whole vectors, and agree with NumPy to
about 1e-14, or to float32's rounding.
"""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from xfugacity.engine.nodes import Node, polynomial, rewritten

_LN2 = math.log(2)
_LN2_HIGH = 0.693359375  # short enough that its multiples are exact
_LN2_LOW = -2.1219444005469057e-4
_EXP_SERIES = tuple(1 / math.factorial(n + 1) for n in range(18))  # (exp(r) - 1) / r
_ATANH_SERIES = tuple(2 / (2 * n + 3) for n in range(12))  # (2 atanh(s) / s - 2) / s^2, in powers of s^2


def expanded(results: Sequence[Node], single: bool) -> list[Node]:
    def rule(node: Node, arguments: list[Node]) -> Node | None:
        match node.operation:
            case "exp":
                return _exp(arguments[0], 5 if single else 10)
            case "exp_near_zero":
                return _exp_within(arguments[0], 0.3, 5 if single else 8)
            case "log":
                return _log(arguments[0])
        return None

    return rewritten(results, rule)


@cache
def _economised(series: tuple[float, ...], low: float, high: float, degree: int) -> list[float]:
    """The polynomial of that degree which meets a power series at Chebyshev's points, and so errs evenly."""
    x = (high + low) / 2 + (high - low) / 2 * np.cos(np.pi * (np.arange(degree + 1) + 0.5) / (degree + 1))
    rest = np.polynomial.polynomial.polyval(x, [0] * (degree + 1) + list(series[degree + 1 :]))
    return list(series[: degree + 1] + np.linalg.solve(np.vander(x, increasing=True), rest))


def _exp_within(x: Node, limit: float, degree: int) -> Node:
    return polynomial(x, [1, *_economised(_EXP_SERIES, -limit, limit, degree)])


def _exp(x: Node, degree: int) -> Node:
    """For results that the type can hold, which screened inputs never leave: exp(x) = 2^k exp(r)."""
    k = x.graph.apply("rint", x / _LN2)
    return _exp_within(x - k * _LN2_HIGH - k * _LN2_LOW, _LN2 / 2, degree) * x.graph.apply("exp2", k)


def _log(x: Node) -> Node:
    """For positive float64 or NaN: log(x) = k log(2) + 2 atanh((m - 1) / (m + 1)), with m near 1."""
    k = x.graph.node("octave", x)
    m = x * x.graph.apply("exp2", 0 - k)
    s = (m - 1) / (m + 1)
    return k * _LN2 + s * polynomial(s * s, [2, *_economised(_ATANH_SERIES, 0, 0.0295, 5)])
