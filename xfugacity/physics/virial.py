"""The virial equation, Z = 1 + B P / (R T), for any number of gases.

Each rule gives the coefficient B_ij of a pair of gases, in m3/mol, from (T, gas, gas, k_ij).
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from xfugacity.errors import FugacityError
from xfugacity.physics import potentials, weiss
from xfugacity.physics.constants import GAS_CONSTANT
from xfugacity.physics.formula import Real
from xfugacity.physics.gases import AIR, CO2, Gas

Matrix = Sequence[Sequence[Real]]


def mix(fractions: Sequence[Real], pairs: Matrix) -> tuple[Real, list[Real]]:
    """The quadratic mixing rule: sum_ij y_i y_j m_ij, and each row's sum_j y_j m_ij."""
    rows = [sum(y * pair for y, pair in zip(fractions, row, strict=True)) for row in pairs]
    return sum(y * row for y, row in zip(fractions, rows, strict=True)), rows


def state(temperature: Real, pressure: Real, fractions: Sequence[Real], b: Matrix) -> tuple[Real, list[Real]]:
    """Z, and ln phi_i = (2 sum_j y_j B_ij - B) P / (R T) of each gas."""
    mixture, rows = mix(fractions, b)
    density = pressure / (GAS_CONSTANT * temperature)
    z = 1 + mixture * density
    if np.any(z <= 0):
        raise FugacityError(
            "The virial equation gives a negative volume: the gas is too dense for it. "
            'Use a cubic equation, such as `eos="pr"`.'
        )
    return z, [(2 * row - mixture) * density for row in rows]


@dataclass(frozen=True)
class Virial:
    """The virial equation with the coefficients of one rule."""

    rule: Callable[[Real, Gas, Gas, float], Real]

    def coefficients(self, temperature: Real, gases: Sequence[Gas], kij: Matrix) -> Matrix:
        count = range(len(gases))
        upper = {(i, j): self.rule(temperature, gases[i], gases[j], kij[i][j]) for i in count for j in count[i:]}
        return [[upper[min(i, j), max(i, j)] for j in count] for i in count]

    def state(
        self,
        temperature: Real,
        pressure: Real,
        gases: Sequence[Gas],
        fractions: Sequence[Real],
        kij: Matrix,
        phase: str,
    ) -> tuple[Real, list[Real]]:
        if phase == "liquid":
            raise FugacityError('The virial equation has no liquid. Use a cubic, such as `eos="pr"`.')
        return state(temperature, pressure, fractions, self.coefficients(temperature, gases, kij))


def ideal(temperature: Real, first: Gas, second: Gas, kij: float) -> Real:
    return 0 * temperature


def pitzer(temperature: Real, first: Gas, second: Gas, kij: float) -> Real:
    """Pitzer's correlation with Abbott's functions, and pseudo-critical constants for unlike gases."""
    critical_temperature = math.sqrt(first.critical_temperature * second.critical_temperature) * (1 - kij)
    if first == second:
        critical_pressure = first.critical_pressure
    else:
        volume = (sum(gas.constant("critical_volume") ** (1 / 3) for gas in (first, second)) / 2) ** 3
        compressibility = (_critical_compressibility(first) + _critical_compressibility(second)) / 2
        critical_pressure = compressibility * GAS_CONSTANT * critical_temperature / volume
    omega = (first.constant("acentric_factor") + second.constant("acentric_factor")) / 2
    reduced = temperature / critical_temperature
    b0 = 0.083 - 0.422 / reduced**1.6
    b1 = 0.139 - 0.172 / reduced**4.2
    return GAS_CONSTANT * critical_temperature / critical_pressure * (b0 + omega * b1)


def _critical_compressibility(gas: Gas) -> float:
    return gas.critical_pressure * gas.constant("critical_volume") / (GAS_CONSTANT * gas.critical_temperature)


def lennard_jones(temperature: Real, first: Gas, second: Gas, kij: float) -> Real:
    """The Lennard-Jones potential, with the Lorentz-Berthelot combining rules."""
    depth = math.sqrt(first.constant("well_depth") * second.constant("well_depth")) * (1 - kij)
    diameter = (first.constant("collision_diameter") + second.constant("collision_diameter")) / 2
    return potentials.lennard_jones(temperature, depth, diameter)


def lewis_randall(temperature: Real, first: Gas, second: Gas, kij: float) -> Real:
    """An ideal solution of real gases: Weiss's B for CO2, and Pitzer's for any other."""
    pure = [
        weiss.virial_coefficient(temperature) if gas == CO2 else pitzer(temperature, gas, gas, 0.0)
        for gas in (first, second)
    ]
    return sum(pure) / 2


def sop_24(temperature: Real, first: Gas, second: Gas, kij: float) -> Real:
    """Weiss's B and delta. Air's own B, which cancels in the fugacity of CO2, is Lennard-Jones's."""
    if others := {first, second} - {CO2, AIR}:
        raise FugacityError(
            f"Weiss's equation describes CO2 and air, not {others.pop().name!r}. "
            'Choose another, such as `eos="pitzer"` or `eos="pr"`.'
        )
    pure = [
        weiss.virial_coefficient(temperature) if gas == CO2 else lennard_jones(temperature, gas, gas, 0.0)
        for gas in (first, second)
    ]
    return sum(pure) / 2 + (0 if first == second else weiss.cross_coefficient(temperature))
