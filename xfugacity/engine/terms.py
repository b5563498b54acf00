"""A calculation as a graph of terms, which can be evaluated, compiled, cited and perturbed.

Terms hold no data, and are equal only to themselves: a term used twice is computed once.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from xfugacity.physics.formula import Real, formula, sqrt, where


@dataclass(frozen=True, eq=False, kw_only=True)
class Term:
    arguments: tuple[Term, ...] = ()

    def __add__(self, other: Term | float) -> Term:
        return call(_add, self, other)

    def __sub__(self, other: Term | float) -> Term:
        return call(_subtract, self, other)

    def __mul__(self, other: Term | float) -> Term:
        return call(_multiply, self, other)

    def __truediv__(self, other: Term | float) -> Term:
        return call(_divide, self, other)

    def sqrt(self) -> Term:
        return call(_root, self)


@dataclass(frozen=True, eq=False)
class Field(Term):
    """The values of an array, as they are stored."""

    name: str


@dataclass(frozen=True, eq=False)
class Constant(Term):
    value: float


@dataclass(frozen=True, eq=False)
class Call(Term):
    function: Callable[..., Any]


@dataclass(frozen=True, eq=False)
class Screen(Term):
    """Of its arguments (value, low, high): the value, or NaN where it is out of range.

    `complain` receives the rejected values, and raises unless it can excuse them.
    """

    complain: Callable[[np.ndarray], None] | None


def call(function: Callable[..., Any], *arguments: Term | float) -> Term:
    terms = tuple(each if isinstance(each, Term) else Constant(float(each)) for each in arguments)
    return Call(function, arguments=terms)


def screen(value: Term, low: float, high: float, complain: Callable[[np.ndarray], None] | None) -> Screen:
    """The limits are widened to float32 numbers, so that float32 values can be checked as they are."""
    limits = (float(np.float32(limit + sign * 2e-7 * abs(limit))) for sign, limit in ((-1, low), (1, high)))
    return Screen(complain, arguments=(value, *map(Constant, limits)))


def walk(result: Term) -> list[Term]:
    """Every term that the result depends on, each once and after its arguments."""
    seen: dict[Term, None] = {}

    def visit(term: Term) -> None:
        if term not in seen:
            for argument in term.arguments:
                visit(argument)
            seen[term] = None

    visit(result)
    return list(seen)


def substitute(result: Term, replacements: Mapping[Term, Term]) -> Term:
    """The same calculation with some terms replaced. What does not depend on them is shared."""
    changed = dict(replacements)
    for term in walk(result):
        if term not in replacements and any(argument in changed for argument in term.arguments):
            changed[term] = replace(term, arguments=tuple(changed.get(each, each) for each in term.arguments))
    return changed.get(result, result)


def evaluate(terms: list[Term], fields: Mapping[str, np.ndarray]) -> Real:
    """The NumPy route: the value of the last of the terms that `walk` lists."""
    values: dict[Term, Real] = {}
    for term in terms:
        arguments = [values[argument] for argument in term.arguments]
        match term:
            case Field(name):
                values[term] = fields[name].astype(np.float64, copy=False)
            case Constant(value):
                values[term] = np.float64(value)
            case Call(function):
                values[term] = function(*arguments)
            case Screen(complain):
                values[term] = _screened(complain, *arguments)
    return values[terms[-1]]


def _screened(complain: Callable[[np.ndarray], None] | None, value: Real, low: float, high: float) -> Real:
    rejected = outside(value, low, high)
    if not rejected.any():
        return value
    if complain:
        complain(np.asarray(value)[rejected])
    return where(rejected, np.nan, value)


@formula
def outside(value: Real, low: float, high: float) -> Real:
    """True beyond the limits, and false for NaN."""
    return (value < low) | (value > high)


@formula
def _add(a: Real, b: Real) -> Real:
    return a + b


@formula
def _subtract(a: Real, b: Real) -> Real:
    return a - b


@formula
def _multiply(a: Real, b: Real) -> Real:
    return a * b


@formula
def _divide(a: Real, b: Real) -> Real:
    return a / b


@formula
def _root(a: Real) -> Real:
    return sqrt(a)
