"""Replacing costly functions of one input by polynomials, for the compiled loop.

With a constant salinity, the vapour pressure depends on temperature alone, and a screened
temperature has a known range. A dozen or so multiply-adds then do the work of a logarithm, an
exponential and two divisions. Each polynomial is fitted to the formula itself and is used only if
it matches it all but to rounding; otherwise the formula stays.
"""

from functools import lru_cache

import numpy as np

from xfugacity.engine.terms import Call, Constant, Field, Screen, Term, evaluate, substitute, walk

TOLERANCE = 1e-13
_DEGREES = (4, 8, 12, 14, 16, 18, 20)
_POINTS = np.cos(np.linspace(0, np.pi, 257))  # every other one is fitted, and all are checked


def tabulated(result: Term) -> Term:
    """An equal calculation with polynomials for the largest parts that depend on one screened field."""
    terms = walk(result)
    inputs: dict[Term, set[Term]] = {}
    for term in terms:
        below = set().union(*(inputs[argument] for argument in term.arguments))
        inputs[term] = {term} if isinstance(term, Field) or (isinstance(term, Screen) and below) else below

    polynomials: dict[Term, Term] = {}
    needed = {result}
    for term in filter(needed.__contains__, reversed(terms)):
        if isinstance(term, Call) and len(inputs[term]) == 1 and (polynomial := _fit(term, *inputs[term])):
            polynomials[term] = polynomial
        else:
            needed.update(term.arguments)
    return substitute(result, polynomials)


def _fit(term: Term, variable: Term) -> Term | None:
    if not (isinstance(variable, Screen) and isinstance(variable.arguments[0], Field)):
        return None
    steps = walk(substitute(term, {variable: Field("x")}))
    if not any(hasattr(step.function, "source") for step in steps if isinstance(step, Call)):
        return None  # only arithmetic, which a polynomial would not beat
    low, high = (each.value for each in variable.arguments[1:] if isinstance(each, Constant))
    middle, half = (high + low) / 2, (high - low) / 2
    with np.errstate(all="ignore"):
        *values, of_nan = evaluate(steps, {"x": np.append(middle + half * _POINTS, np.nan)})
    exact = np.array(values, float)
    if not (np.isnan(of_nan) and np.all(np.isfinite(exact) & (exact != 0))):
        return None
    coefficients = _coefficients(tuple(exact.tolist()))
    return _polynomial(variable * (1 / half) - middle / half, coefficients) if coefficients else None


@lru_cache
def _coefficients(values: tuple[float, ...]) -> list[float] | None:
    """Of the polynomial of lowest degree that has these values at the points."""
    exact = np.array(values)
    for degree in _DEGREES:
        # Weighted for the relative error, and solved in the Chebyshev basis, where it is well conditioned.
        fitted = np.polynomial.chebyshev.chebfit(_POINTS[::2], exact[::2], degree, w=1 / exact[::2])
        coefficients = np.polynomial.chebyshev.cheb2poly(fitted)
        if np.abs(np.polynomial.polynomial.polyval(_POINTS, coefficients) / exact - 1).max() < TOLERANCE:
            return list(map(float, coefficients))
    return None


def _polynomial(x: Term, coefficients: list[float]) -> Term:
    """Even and odd powers as two chains, which the processor can work on side by side."""
    square = x * x
    chains = []
    for part in (coefficients[::2], coefficients[1::2]):
        chain: Term = Constant(part[-1] if part else 0.0)
        for coefficient in reversed(part[:-1]):
            chain = chain * square + coefficient
        chains.append(chain)
    return chains[0] + chains[1] * x
