"""A mixture of gases under one equation of state, with its inputs checked.

Methods take temperature, pressure and one mole fraction for each gas, as arrays in SI units, and
return a list of arrays.
"""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from xfugacity.errors import FugacityError, unknown
from xfugacity.physics import virial
from xfugacity.physics.constants import ATMOSPHERE
from xfugacity.physics.equations import EQUATIONS, find_equation
from xfugacity.physics.formula import Real
from xfugacity.physics.gases import CO2, Gas, find_gas

_PHASES = ("vapor", "liquid", "stable")
_WITHOUT_KIJ = ("weiss1974", "ideal", "lewis-randall")


@dataclass(frozen=True)
class Mixture:
    names: tuple[str, ...]
    gases: tuple[Gas, ...] = ()
    equation: str | None = None
    """None if the virial coefficients are supplied: they then follow the mole fractions, pair by pair."""
    phase: str = "vapor"
    kij: virial.Matrix = ()

    @classmethod
    def of(cls, members: Sequence[str | Gas], equation: str, phase: str, kij: Mapping[Any, Real] | None) -> Self:
        model = find_equation(equation).model
        if phase not in _PHASES:
            raise FugacityError(unknown("phase", phase, _PHASES))
        if kij and equation in _WITHOUT_KIJ:
            raise FugacityError(f'{equation!r} has no interaction parameters. Drop `kij`, or use `eos="pr"`.')
        names, gases = _names(members), tuple(map(find_gas, members))
        pairs = _by_pair(names, kij or {}, "kij")
        if any(i == j or not (np.ndim(value) == 0 and abs(value) < 1) for (i, j), value in pairs.items()):
            raise FugacityError("Each `kij` is a number between -1 and 1, for two different gases.")
        count = range(len(names))
        matrix = tuple(tuple(float(pairs.get((min(i, j), max(i, j)), 0)) for j in count) for i in count)
        model.coefficients(np.float64(1000), gases, matrix)  # a missing constant is reported now, not lazily
        return cls(names, gases, equation, phase, matrix)

    @classmethod
    def with_coefficients(
        cls, members: Sequence[str | Gas], coefficients: Mapping[Any, Real]
    ) -> tuple[Self, list[Real]]:
        """The mixture, and the coefficients in the order in which its methods take them."""
        names = _names(members)
        given = _by_pair(names, coefficients, "coefficients")
        pairs = list(itertools.combinations_with_replacement(range(len(names)), 2))
        for i, j in set(pairs) - set(given):
            raise FugacityError(f"`coefficients` lacks the pair {(names[i], names[j])}.")
        return cls(names), [given[pair] for pair in pairs]

    def compressibility(self, temperature: Real, pressure: Real, *rest: Real) -> list[Real]:
        return [self._state(temperature, pressure, rest)[0]]

    def fugacity_coefficients(self, temperature: Real, pressure: Real, *rest: Real) -> list[Real]:
        return [np.exp(logarithm) for logarithm in self._state(temperature, pressure, rest)[1]]

    def fugacities(self, temperature: Real, pressure: Real, *rest: Real) -> list[Real]:
        coefficients = self.fugacity_coefficients(temperature, pressure, *rest)
        return [phi * y * pressure for phi, y in zip(coefficients, rest, strict=False)]

    def second_virial(self, temperature: Real, *fractions: Real) -> list[Real]:
        _require_fractions(fractions)
        return [virial.mix(fractions, self._coefficients(temperature))[0]]

    def cross_coefficient(self, temperature: Real) -> list[Real]:
        return [self._coefficients(temperature)[0][-1]]

    def _coefficients(self, temperature: Real) -> virial.Matrix:
        self._require_temperature(temperature)
        return EQUATIONS[str(self.equation)].model.coefficients(temperature, self.gases, self.kij)

    def _state(self, temperature: Real, pressure: Real, rest: Sequence[Real]) -> tuple[Real, list[Real]]:
        fractions, supplied = rest[: len(self.names)], rest[len(self.names) :]
        self._require_temperature(temperature)
        require_positive("pressure", pressure, "Pa")
        _require_fractions(fractions)
        if self.equation is None:
            return virial.state(temperature, pressure, fractions, _symmetric(len(self.names), supplied))
        equation = EQUATIONS[self.equation]
        if self.equation == "weiss1974" and np.any(pressure > equation.highest_pressure):
            raise FugacityError(
                f"Weiss's equation holds up to 10 atm, not {np.nanmax(pressure) / ATMOSPHERE:.4g} atm. "
                'Use a cubic, such as `eos="pr"`.'
            )
        return equation.model.state(temperature, pressure, self.gases, fractions, self.kij, self.phase)

    def _require_temperature(self, temperature: Real) -> None:
        require_positive("temperature", temperature, "K")
        if self.equation in ("weiss1974", "lewis-randall") and CO2 in self.gases:
            low, high = EQUATIONS["weiss1974"].temperatures
            for value in np.asarray(temperature)[(temperature < low) | (temperature > high)][:1]:
                raise FugacityError(
                    f"Weiss's coefficient for CO2 is plausible from {low:g} to {high:g} K, not at {value:g} K. "
                    'Give kelvin, or use a cubic, such as `eos="pr"`.'
                )


def require_positive(what: str, values: Real, units: str) -> None:
    for value in np.asarray(values)[(values <= 0) | np.isinf(values)][:1]:
        raise FugacityError(f"The {what} must be positive and finite, in {units}, but is {value:g}.")


def _require_fractions(fractions: Sequence[Real]) -> None:
    if any(np.any(y < -1e-12) for y in fractions):
        raise FugacityError("Mole fractions must not be negative.")
    total = np.asarray(sum(fractions))
    for value in total[np.abs(total - 1) > 1e-6][:1]:
        raise FugacityError(f"Mole fractions must sum to one, but sum to {value:.8g}. Give them in mol/mol.")


def _names(members: Sequence[str | Gas]) -> tuple[str, ...]:
    names = tuple(each.name if isinstance(each, Gas) else str(each) for each in members)
    if not names or len({name.lower() for name in names}) < len(names):
        raise FugacityError(f"A mixture needs at least one gas, each named once, not {list(names)}.")
    return names


def _by_pair(names: Sequence[str], values: Mapping[Any, Real], keyword: str) -> dict[tuple[int, int], Real]:
    """Values by the ordered positions of their two gases. One name stands for a pair of that gas."""
    positions = {name.lower(): i for i, name in enumerate(names)}
    pairs: dict[tuple[int, int], Real] = {}
    for key, value in values.items():
        members = [_names([each])[0] for each in (key if isinstance(key, tuple) else (key, key))]
        if len(members) != 2 or any(name.lower() not in positions for name in members):
            raise FugacityError(f"Each key of `{keyword}` is a pair of the gases {list(names)}, not {key!r}.")
        i, j = sorted(positions[name.lower()] for name in members)
        if (i, j) in pairs and pairs[i, j] is not value and not np.array_equal(pairs[i, j], value):
            raise FugacityError(f"`{keyword}` gives two values for the pair {key!r}.")
        pairs[i, j] = value
    return pairs


def _symmetric(count: int, upper: Sequence[Real]) -> virial.Matrix:
    if any(np.any(np.abs(value) > 0.1) for value in upper):
        raise FugacityError("`coefficients` are in m3/mol, about 1e-4, but these are far larger. Are they in cm3/mol?")
    pairs = dict(zip(itertools.combinations_with_replacement(range(count), 2), upper, strict=True))
    return [[pairs[min(i, j), max(i, j)] for j in range(count)] for i in range(count)]
