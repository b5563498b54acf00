"""Whether float32 arithmetic is exact enough for a calculation.

Every rounding is followed to the result at its worst, to first order, for inputs all over their
valid ranges. Sums of unlike sign, as in a difference of fugacities, fail by themselves.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from xfugacity.engine.nodes import ON_NUMPY, Node, fused, in_order
from xfugacity.engine.tabulate import input_range

BOUND = 5e-7
"""How far a float32 result may be from the float64 one, relative to it."""
FIT_TOLERANCE = 2e-8
"""Of the polynomials in a float32 calculation."""

_ROUNDING = 2.0**-24
_SAMPLES = 2048
_SMALLEST = 1e-30  # below which float32 soon loses digits


def suits_float32(results: Sequence[Node], are_wide: Sequence[bool]) -> bool:
    """`are_wide` tells which inputs are float64, and so are rounded as they are read."""
    order = in_order(results)
    if any(each.operation not in (*ON_NUMPY, "constant", "load") for each in order):
        return False
    values: dict[int, Any] = {}
    errors: dict[int, Any] = {}
    unrounded: dict[int, Any] = {}
    inputs = 0
    with np.errstate(all="ignore"):
        for node in order:
            key, own = id(node), 0.0
            if node.operation == "constant":
                values[key], error = (
                    node.value,
                    abs(float(np.float32(node.value)) - node.value) if np.isfinite(node.value) else 0,
                )
            elif limits := input_range(node):
                values[key], error, inputs = _samples(*limits, inputs), 0.0, inputs + 1
                stored = node.arguments[0]
                own = _ROUNDING * np.abs(values[key]) if stored.operation == "load" and are_wide[stored.value] else 0.0
            elif node.operation == "load":  # a mask, or an input that only its screen reads
                values[key], error = 1.0, 0.0
            else:
                arguments = [values[id(each)] for each in node.arguments]
                carried = [
                    (unrounded if i == fused(node) else errors)[id(each)] for i, each in enumerate(node.arguments)
                ]
                values[key] = ON_NUMPY[node.operation](*arguments)
                error, rounds = _propagated(node.operation, values[key], arguments, carried)
                own = _ROUNDING * np.abs(values[key]) if rounds else 0.0
            unrounded[key], errors[key] = error, error + own
        worst = [errors[id(each)] / np.maximum(np.abs(values[id(each)]), _SMALLEST) for each in results]
    # NaN is where a screen has refused the inputs.
    return not any(np.any(each > BOUND - FIT_TOLERANCE) for each in worst)


def _samples(low: float, high: float, number: int) -> np.ndarray:
    """Evenly spread, with a good share at each end. Each input has its own irrational stride."""
    share = np.clip(
        np.arange(_SAMPLES) * np.sqrt((2, 3, 5, 7, 11, 13, 17, 19, 23, 29)[number % 10]) % 1 * 1.5 - 0.25, 0, 1
    )
    return low * (high / low) ** share if 0 < 100 * low < high else low + (high - low) * share


def _propagated(operation: str, value: Any, arguments: list[Any], errors: list[Any]) -> tuple[Any, bool]:
    """What the arguments' errors do to a result, and whether the operation rounds."""
    match operation:
        case "add" | "subtract":
            return errors[0] + errors[1], True
        case "multiply":
            return np.abs(arguments[0]) * errors[1] + np.abs(arguments[1]) * errors[0], True
        case "divide":
            return (errors[0] + np.abs(value) * errors[1]) / np.abs(arguments[1]), True
        case "sqrt":
            return errors[0] / (2 * value), True
        case "where":
            return np.where(arguments[0], errors[1], errors[2]), False
        case "absolute" | "screen":
            return errors[0], False
    return 0.0, False
