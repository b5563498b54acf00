"""Single operations, as a graph that formulas build by being called on its nodes.

Equal operations on equal arguments are one node, so products that have a part in common compute it once.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Sequence
from functools import partialmethod, reduce
from typing import Any

import numpy as np

COMPARISONS = {
    "less": operator.lt, "less_equal": operator.le, "greater": operator.gt, "greater_equal": operator.ge,
    "equal": operator.eq, "not_equal": operator.ne,
}  # fmt: skip
LOGIC = {"bitwise_and": np.logical_and, "bitwise_or": np.logical_or, "invert": np.logical_not}
ON_NUMPY: dict[str, Callable[..., Any]] = {
    "add": np.add, "subtract": np.subtract, "multiply": np.multiply, "divide": np.divide, "absolute": np.abs,
    "sqrt": np.sqrt, "exp": np.exp, "exp_near_zero": np.exp, "log": np.log, "rint": np.rint, "exp2": np.exp2,
    "where": np.where, "screen": lambda value, low, high: np.where((value < low) | (value > high), np.nan, value),
    **COMPARISONS, **LOGIC,
}  # fmt: skip
"""What each operation does. `exp2` takes only whole numbers."""


class Graph:
    def __init__(self) -> None:
        self._nodes: dict[tuple[Any, ...], Node] = {}

    def node(self, operation: str, *arguments: Node, value: Any = None) -> Node:
        key = operation, repr(value), *map(id, arguments)
        if key not in self._nodes:
            self._nodes[key] = Node(self, operation, arguments, value)
        return self._nodes[key]

    def number(self, value: Any) -> Node:
        if not isinstance(value, Node):
            return self.node("constant", value=float(value))
        return self.node("where", value, self.number(1), self.number(0)) if value.is_condition else value

    def condition(self, value: Any) -> Node:
        if not isinstance(value, Node):
            return self.node("constant", value=bool(value))
        return value if value.is_condition else self.apply("not_equal", value, 0)

    def apply(self, operation: str, *operands: Any) -> Node:
        """The node of an operation, with constants folded, and gathered in front of products."""
        conditions = len(operands) if operation in LOGIC else int(operation == "where")
        nodes = [(self.condition if i < conditions else self.number)(each) for i, each in enumerate(operands)]
        if all(each.operation == "constant" for each in nodes):
            with np.errstate(all="ignore"):
                return self.node(
                    "constant", value=np.asarray(ON_NUMPY[operation](*(each.value for each in nodes))).item()
                )
        if operation in ("multiply", "divide"):
            return self._product(operation, *nodes)
        if operation == "where" and nodes[0].operation == "constant":
            return nodes[1 if nodes[0].value else 2]
        if operation in ("add", "subtract") and nodes[1].value == 0 and nodes[1].operation == "constant":
            return nodes[0]
        return self.node(operation, *nodes)

    def _product(self, operation: str, first: Node, second: Node) -> Node:
        (a, x), (b, y) = first.factored(), second.factored()
        if operation == "divide" and b == 0:
            return self.node(operation, first, second)
        factor = a * b if operation == "multiply" else a / b
        if operation == "divide" and x is None and y is not None:
            return self.node(operation, self.number(factor), y)
        rest = y if x is None else x if y is None else self.node(operation, x, y)
        assert rest is not None
        return rest if factor == 1 else self.node("multiply", self.number(factor), rest)


class Node:
    """It acts as an array of floats or of conditions, for NumPy's functions and Python's operators."""

    __slots__ = ("arguments", "graph", "is_condition", "operation", "value")

    def __init__(self, graph: Graph, operation: str, arguments: tuple[Node, ...], value: Any) -> None:
        self.graph, self.operation, self.arguments, self.value = graph, operation, arguments, value
        self.is_condition = operation in COMPARISONS or operation in LOGIC or isinstance(value, bool)

    def factored(self) -> tuple[float, Node | None]:
        """A constant, and what it multiplies."""
        if self.operation == "constant":
            return self.value, None
        is_scaled = self.operation == "multiply" and self.arguments[0].operation == "constant"
        return (self.arguments[0].value, self.arguments[1]) if is_scaled else (1.0, self)

    def _apply(self, operation: str, *others: Any) -> Node:
        return self.graph.apply(operation, self, *others)

    def _reflected(self, operation: str, other: Any) -> Node:
        return self.graph.apply(operation, other, self)

    __add__, __radd__ = partialmethod(_apply, "add"), partialmethod(_apply, "add")
    __sub__, __rsub__ = partialmethod(_apply, "subtract"), partialmethod(_reflected, "subtract")
    __mul__, __rmul__ = partialmethod(_apply, "multiply"), partialmethod(_apply, "multiply")
    __truediv__, __rtruediv__ = partialmethod(_apply, "divide"), partialmethod(_reflected, "divide")
    __neg__, __abs__ = partialmethod(_apply, "multiply", -1), partialmethod(_apply, "absolute")
    __lt__, __le__ = partialmethod(_apply, "less"), partialmethod(_apply, "less_equal")
    __gt__, __ge__ = partialmethod(_apply, "greater"), partialmethod(_apply, "greater_equal")
    __eq__, __ne__ = partialmethod(_apply, "equal"), partialmethod(_apply, "not_equal")
    __and__, __or__ = partialmethod(_apply, "bitwise_and"), partialmethod(_apply, "bitwise_or")
    __invert__, exp_near_zero = partialmethod(_apply, "invert"), partialmethod(_apply, "exp_near_zero")
    __hash__ = None  # type: ignore[assignment]

    def __pow__(self, exponent: int) -> Node:
        product: Node = reduce(operator.mul, [self] * exponent)
        return product

    def __array_ufunc__(self, function: np.ufunc, method: str, *operands: Any) -> Node:
        return self.graph.apply(function.__name__, *operands)

    def __array_function__(self, function: Callable[..., Any], types: Any, operands: Any, keywords: Any) -> Node:
        return self.graph.apply(function.__name__, *operands)

    def iterate(self, step: Callable[..., Any], state: Sequence[Any], limit: int) -> tuple[Node, ...]:
        """`formula.iterate`, as a loop of its first state, its carried one, its next, and whether to go on."""
        first = [self.graph.number(each) for each in state]
        carried = [self.graph.node("carried", *first, value=i) for i in range(len(first))]
        following, unsettled = step(*carried)
        loop = self.graph.node("loop", *first, *carried, *map(self.graph.number, following), unsettled, value=limit)
        return tuple(self.graph.node("settled", loop, value=i) for i in range(len(first)))


def in_order(results: Iterable[Node]) -> list[Node]:
    """Every node that the results depend on, each once and after its arguments."""
    seen: set[int] = set()
    order, pending = [], [(each, False) for each in reversed(list(results))]
    while pending:
        node, is_ready = pending.pop()
        if is_ready:
            order.append(node)
        elif id(node) not in seen:
            seen.add(id(node))
            pending += [(node, True), *((each, False) for each in reversed(node.arguments))]
    return order


def rewritten(results: Sequence[Node], rule: Callable[[Node, list[Node]], Node | None]) -> list[Node]:
    """The same results with some nodes replaced. The rule gets each node and its new arguments."""
    new: dict[int, Node] = {}
    for node in in_order(results):
        arguments = [new[id(each)] for each in node.arguments]
        replacement = rule(node, arguments)
        if replacement is None and node.operation in ON_NUMPY:
            replacement = node.graph.apply(node.operation, *arguments)
        new[id(node)] = (
            node.graph.node(node.operation, *arguments, value=node.value) if replacement is None else replacement
        )
    return [new[id(each)] for each in results]


def fused(node: Node) -> int | None:
    """Which argument of a sum is a product that is added without being rounded first."""
    if node.operation not in ("add", "subtract"):
        return None
    return next((i for i in (1, 0) if node.arguments[i].operation == "multiply"), None)


def polynomial(x: Node, coefficients: Sequence[float]) -> Node:
    """By Horner's rule, lowest power first."""
    result = x.graph.number(coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        result = result * x + coefficient
    return result
