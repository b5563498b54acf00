"""What a formula is made of.

A formula is plain arithmetic on the functions at the end of this file. Called from Python it runs on NumPy
arrays; the engine compiles the same function into a loop, with its own versions of those.
"""

from collections.abc import Callable, Mapping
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


def exp(x: Real) -> Real:
    return np.exp(x)


def exp_near_zero(x: Real) -> Real:
    """exp, which compiles to less where |x| is known to be below 0.3."""
    return np.exp(x)


def log(x: Real) -> Real:
    return np.log(x)


def sqrt(x: Real) -> Real:
    return np.sqrt(x)


def where(condition: Real, yes: Real, no: Real) -> Real:
    return np.where(condition, yes, no)
