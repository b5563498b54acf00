"""A calculation as a graph of terms, which can be evaluated, compiled, cited and perturbed.

Terms hold no data, and are equal only to themselves: a term used twice is computed once.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from xfugacity.physics.formula import Real, formula, sqrt, where

Complaint = Callable[[np.ndarray, np.ndarray], None]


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

    def __getitem__(self, name: str) -> Term:
        return Part(name, arguments=(self,))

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
class Part(Term):
    """One of the named values that a formula returns."""

    name: str


@dataclass(frozen=True, eq=False)
class Screen(Term):
    """Of its arguments (value, low, high): the value, or NaN where it is out of range.

    `complain` receives the values and which of them are rejected, and raises unless it can excuse those.
    """

    complain: Complaint | None


def call(function: Callable[..., Any], *arguments: Term | float) -> Term:
    terms = tuple(each if isinstance(each, Term) else Constant(float(each)) for each in arguments)
    return Call(function, arguments=terms)


def screen(value: Term, low: float, high: float, complain: Complaint | None) -> Screen:
    """The limits are widened to float32 numbers, so that float32 values can be checked as they are."""
    limits = (float(np.float32(limit + sign * 2e-7 * abs(limit))) for sign, limit in ((-1, low), (1, high)))
    return Screen(complain, arguments=(value, *map(Constant, limits)))


def walk(*results: Term, known: Sequence[Term] = ()) -> list[Term]:
    """Every term that the results depend on, each once and after its arguments. It stops short of those known."""
    seen: dict[Term, None] = dict.fromkeys(known)

    def visit(term: Term) -> None:
        if term not in seen:
            for argument in term.arguments:
                visit(argument)
            seen[term] = None

    for result in results:
        visit(result)
    return list(seen)[len(known) :]


def merged(results: Sequence[Term]) -> list[Term]:
    """The same results, with terms that do the same to the same arguments made one."""
    distinct: dict[object, Term] = {}
    same: dict[Term, Term] = {}
    for term in walk(*results):
        arguments = tuple(same[each] for each in term.arguments)
        key = (
            type(term),
            arguments,
            *(value if callable(value) else repr(value) for name, value in vars(term).items() if name != "arguments"),
        )
        if key not in distinct:
            distinct[key] = replace(term, arguments=arguments)
        same[term] = distinct[key]
    return [same[each] for each in results]


def substitute(result: Term, replacements: Mapping[Term, Term]) -> Term:
    """The same calculation with some terms replaced. What does not depend on them is shared."""
    changed = dict(replacements)
    for term in walk(result):
        if term not in replacements and any(argument in changed for argument in term.arguments):
            changed[term] = replace(term, arguments=tuple(changed.get(each, each) for each in term.arguments))
    return changed.get(result, result)


def evaluate(terms: list[Term], fields: Mapping[str, np.ndarray]) -> dict[Term, Real]:
    """The NumPy route: the value of each of the terms that `walk` lists."""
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
            case Part(name):
                values[term] = getattr(arguments[0], name)
            case Screen(complain):
                values[term] = _screened(complain, *arguments)
    return values


def _screened(complain: Complaint | None, value: Real, low: float, high: float) -> Real:
    rejected = outside(value, low, high)
    if not rejected.any():
        return value
    if complain:
        complain(np.atleast_1d(value), np.atleast_1d(rejected))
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
