"""What a formula is made of.

A formula is plain arithmetic on the functions at the end of this file. Called from Python it runs on NumPy
arrays; the engine calls the same function on symbols, and compiles the operations that it sees into a loop.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias, TypeVar

import numpy as np

Real: TypeAlias = Any
"""A float or an array of floats."""

Function = TypeVar("Function", bound=Callable[..., Any])

FORMULAS: set[Callable[..., Any]] = set()
"""Every function that the engine may compile."""


@dataclass(frozen=True)
class Source:
    """Where a formula was published, and the range of each argument that it was fitted over."""

    method: str
    reference: str
    fitted: Mapping[str, tuple[float, float]] = field(default_factory=dict, hash=False)


def formula(function: Function) -> Function:
    """Mark a function as fit to compile."""
    FORMULAS.add(function)
    return function


def published(method: str, reference: str, **fitted: tuple[float, float]) -> Callable[[Function], Function]:
    """Mark a formula that outputs must cite. Its fitted ranges feed the quality flag."""

    def mark(function: Function) -> Function:
        vars(function)["source"] = Source(method, reference, fitted)
        return formula(function)

    return mark


def costly(function: Function) -> Function:
    """Mark a formula that is ten times the work of most, and so is worth compiling for fewer cells."""
    vars(function)["cost"] = 10
    return function


def exp(x: Real) -> Real:
    return np.exp(x)


def exp_near_zero(x: Real) -> Real:
    """exp, which compiles to less where |x| is known to be below 0.3."""
    return x.exp_near_zero() if hasattr(x, "exp_near_zero") else np.exp(x)


def log(x: Real) -> Real:
    return np.log(x)


def sqrt(x: Real) -> Real:
    return np.sqrt(x)


def where(condition: Real, yes: Real, no: Real) -> Real:
    return np.where(condition, yes, no)


def minimum(a: Real, b: Real) -> Real:
    """NaN in `a` gives NaN."""
    return where(a > b, b, a)


def maximum(a: Real, b: Real) -> Real:
    """NaN in `a` gives NaN."""
    return where(a < b, b, a)


def iterate(step: Callable[..., tuple[Sequence[Real], Real]], state: Sequence[Real], limit: int) -> Sequence[Real]:
    """Repeat a step, which gives the next state and where that is still unsettled.

    Each cell stops as soon as it has settled. One that has not within so many steps is NaN.
    """
    for each in state:
        if hasattr(each, "iterate"):
            return tuple(each.iterate(step, state, limit))
    active = np.True_
    for _ in range(limit):
        following, unsettled = step(*state)
        state = [where(active, new, old) for new, old in zip(following, state, strict=True)]
        active = active & unsettled
        if not active.any():
            break
    return [where(active, np.nan, each) for each in state]
