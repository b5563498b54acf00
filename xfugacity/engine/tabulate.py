"""Replacing costly functions of one input by polynomials, for the compiled loop.

With a constant salinity, the vapour pressure depends on temperature alone, and a screened
temperature has a known range. A dozen or so multiply-adds then do the work of a logarithm, an
exponential and two divisions. Each polynomial is fitted to the formula itself and is used only if
it matches it within the tolerance; otherwise the formula stays.
"""

from collections.abc import Sequence

import numpy as np

from xfugacity.engine.nodes import ON_NUMPY, Node, in_order, polynomial, rewritten

_DEGREES = (4, 6, 8, 10, 12, 14, 16, 18, 20)
_POINTS = np.cos(np.linspace(0, np.pi, 129))  # every other one is fitted, and all are checked


def tabulated(results: Sequence[Node], tolerance: float) -> list[Node]:
    """An equal calculation with polynomials for the largest parts that depend on one screened input."""
    order = in_order(results)
    curves = _curves(order)
    polynomials: dict[int, Node] = {}
    needed = set(map(id, results))
    for node in reversed(order):
        if id(node) in needed:
            fitted = _fit(*curves[id(node)], tolerance) if id(node) in curves and node.operation != "log" else None
            if fitted is None:
                needed.update(map(id, node.arguments))
            else:
                polynomials[id(node)] = fitted
    return rewritten(results, lambda node, _: polynomials.get(id(node)))


def input_range(node: Node) -> tuple[float, float] | None:
    """The limits of a node that screens an input."""
    if node.operation != "screen" or any(
        each.operation in ("add", "subtract", "multiply", "divide") for each in in_order([node])
    ):
        return None
    low, high = (each.value for each in node.arguments[1:])
    return (low, high) if np.isfinite(high - low) else None


def _curves(order: list[Node]) -> dict[int, tuple[Node, np.ndarray]]:
    """For each costly node that is a function of one input: that input, and the node's values across its range."""
    values: dict[int, tuple[Node | None, np.ndarray]] = {}
    costly = set()
    for node in order:
        if node.operation == "constant":
            values[id(node)] = None, node.value
        elif limits := input_range(node):
            values[id(node)] = node, np.mean(limits) + np.ptp(limits) / 2 * _POINTS
        elif node.operation in ON_NUMPY and node.operation not in ("screen", "where") and not node.is_condition:
            known = [values[id(each)] for each in node.arguments if id(each) in values]
            inputs = {id(source): source for source, _ in known if source is not None}
            if len(known) == len(node.arguments) and len(inputs) == 1:
                with np.errstate(all="ignore"):
                    values[id(node)] = (
                        next(iter(inputs.values())),
                        ON_NUMPY[node.operation](*(each for _, each in known)),
                    )
                if node.operation in ("exp", "log") or any(id(each) in costly for each in node.arguments):
                    costly.add(id(node))
    return {key: (source, curve) for key, (source, curve) in values.items() if key in costly and source is not None}


def _fit(source: Node, exact: np.ndarray, tolerance: float) -> Node | None:
    """The polynomial of lowest degree, in the distance from the middle of the input's range."""
    if not np.all(np.isfinite(exact) & (exact != 0)):
        return None
    low, high = (each.value for each in source.arguments[1:])
    middle, half = float(np.float32((high + low) / 2)), (high - low) / 2
    x = _POINTS + ((high + low) / 2 - middle) / half
    # Weighted for the relative error, and solved in the Chebyshev basis, where it is well conditioned.
    basis = np.polynomial.chebyshev.chebvander(x, _DEGREES[-1]) / exact[:, None]
    q, r = np.linalg.qr(basis[::2])
    tolerance /= max(1, np.abs(exact).max() / 4)  # a large value is an exponent, whose absolute error counts
    for degree in _DEGREES:
        fitted = np.linalg.solve(r[: degree + 1, : degree + 1], q[:, : degree + 1].sum(axis=0))
        if np.abs(basis[:, : degree + 1] @ fitted - 1).max() < tolerance:
            coefficients = np.polynomial.chebyshev.cheb2poly(fitted)
            if np.abs(np.polynomial.polynomial.polyval(x, coefficients) / exact - 1).max() < tolerance:
                return polynomial(source - middle, (coefficients / half ** np.arange(coefficients.size)).tolist())
    return None
