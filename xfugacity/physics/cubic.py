"""Cubic equations of state, P = R T / (V - b) - a / ((V + epsilon b)(V + sigma b)), on whole arrays."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xfugacity.physics.constants import GAS_CONSTANT
from xfugacity.physics.formula import Real
from xfugacity.physics.gases import Gas
from xfugacity.physics.virial import Matrix, mix


@dataclass(frozen=True)
class Cubic:
    """One cubic equation: a = psi alpha (R Tc)^2 / Pc and b = omega R Tc / Pc.

    alpha is (1 + m (1 - Tr^0.5))^2, with m the polynomial `slope` in the acentric factor, or,
    without one, Tr^exponent.
    """

    sigma: float
    epsilon: float
    omega: float
    psi: float
    exponent: float = 0.0
    slope: tuple[float, float, float] | None = None

    def coefficients(self, temperature: Real, gases: Sequence[Gas], kij: Matrix) -> Matrix:
        """The second virial coefficients that this equation implies."""
        a, b = self._parameters(temperature, gases, kij)
        count = range(len(gases))
        return [[(b[i] + b[j]) / 2 - a[i][j] / (GAS_CONSTANT * temperature) for j in count] for i in count]

    def state(
        self,
        temperature: Real,
        pressure: Real,
        gases: Sequence[Gas],
        fractions: Sequence[Real],
        kij: Matrix,
        phase: str,
    ) -> tuple[Real, list[Real]]:
        """Z, and ln phi of each gas."""
        pairs, volumes = self._parameters(temperature, gases, kij)
        a, rows = mix(fractions, pairs)
        b = sum(y * volume for y, volume in zip(fractions, volumes, strict=True))
        beta = b * pressure / (GAS_CONSTANT * temperature)
        q = a / (b * GAS_CONSTANT * temperature)
        z = self._root(beta, q, phase)
        repulsion, attraction = np.log(z - beta), q * self._integral(z, beta)
        return z, [
            volume / b * (z - 1) - repulsion - attraction * (2 * row / a - volume / b)
            for volume, row in zip(volumes, rows, strict=True)
        ]

    def _parameters(self, temperature: Real, gases: Sequence[Gas], kij: Matrix) -> tuple[Matrix, list[float]]:
        roots = [np.sqrt(self._attraction(temperature, gas)) for gas in gases]
        count = range(len(gases))
        a = [[roots[i] * roots[j] * (1 - kij[i][j]) for j in count] for i in count]
        b = [self.omega * GAS_CONSTANT * gas.critical_temperature / gas.critical_pressure for gas in gases]
        return a, b

    def _attraction(self, temperature: Real, gas: Gas) -> Real:
        reduced = temperature / gas.critical_temperature
        if self.slope is None:
            alpha = reduced**self.exponent
        else:
            m = np.polynomial.polynomial.polyval(gas.constant("acentric_factor"), self.slope)
            alpha = (1 + m * (1 - np.sqrt(reduced))) ** 2
        return self.psi * (GAS_CONSTANT * gas.critical_temperature) ** 2 / gas.critical_pressure * alpha

    def _integral(self, z: Real, beta: Real) -> Real:
        ratio = beta / (z + self.epsilon * beta)
        width = self.sigma - self.epsilon
        return np.log1p(width * ratio) / width if width else ratio

    def _root(self, beta: Real, q: Real, phase: str) -> Real:
        total, product = self.sigma + self.epsilon, self.sigma * self.epsilon
        c2 = (total - 1) * beta - 1
        c1 = beta * (q + product * beta - total * (1 + beta))
        c0 = -beta * beta * (q + product * (1 + beta))
        vapor = largest_root(c2, c1, c0)
        if phase == "vapor":
            return vapor
        smallest = smallest_root(vapor, c1, c0)
        liquid = np.where((smallest > beta) & (smallest < vapor), smallest, vapor)
        if phase == "liquid":
            return liquid
        gibbs = [z - np.log(z - beta) - q * self._integral(z, beta) for z in (liquid, vapor)]
        return np.where(gibbs[0] < gibbs[1], liquid, vapor)


def largest_root(c2: Real, c1: Real, c0: Real) -> Real:
    """The largest real root of z^3 + c2 z^2 + c1 z + c0."""
    shift = c2 / 3
    p = c1 / 3 - shift * shift
    half_q = shift * (shift * shift - c1 / 2) + c0 / 2
    discriminant = half_q * half_q + p * p * p
    with np.errstate(invalid="ignore", divide="ignore"):
        # Cardano where one root is real, with the sign that avoids cancellation; Viete where three are.
        u = np.cbrt(-half_q - np.copysign(np.sqrt(discriminant), half_q))
        z, three = np.array(u - p / u), discriminant <= 0
        radius = np.sqrt(-np.asarray(p)[three])
        cosine = np.clip(np.nan_to_num(-np.asarray(half_q)[three] / (radius * radius * radius)), -1, 1)
        z[three] = 2 * radius * np.cos(np.arccos(cosine) / 3)
        z -= shift
        # One Newton step restores a small root's digits. At a double root it would leap, so it must help.
        residual = ((z + c2) * z + c1) * z + c0
        step = residual / ((3 * z + 2 * c2) * z + c1)
        better = z - step
        helps = abs(((better + c2) * better + c1) * better + c0) < abs(residual)
        return np.where(helps & (abs(step) < 1e-6), better, z)


def smallest_root(largest: Real, c1: Real, c0: Real) -> Real:
    """The smaller of the other two roots, or NaN where they are complex.

    Their sum and product come from the low-order coefficients, which keeps every digit as
    the pressure, and with it the liquid's Z, goes to zero.
    """
    product = -c0 / largest
    half_sum = (c1 - product) / (2 * largest)
    with np.errstate(invalid="ignore", divide="ignore"):
        return product / (half_sum + np.sqrt(half_sum * half_sum - product))


# omega and psi follow from the triple root at the critical point. Tables round them to 0.08664035
# and 0.42748023 (Redlich-Kwong), and 0.07779607 and 0.45723553 (Peng-Robinson).
_RK = math.cbrt(2) - 1
_PR = (math.cbrt(6 * math.sqrt(2) + 8) - math.cbrt(6 * math.sqrt(2) - 8) - 1) / 3

VAN_DER_WAALS = Cubic(sigma=0, epsilon=0, omega=1 / 8, psi=27 / 64)
REDLICH_KWONG = Cubic(sigma=1, epsilon=0, omega=_RK / 3, psi=1 / (9 * _RK), exponent=-0.5)
SOAVE = Cubic(sigma=1, epsilon=0, omega=_RK / 3, psi=1 / (9 * _RK), slope=(0.480, 1.574, -0.176))
PENG_ROBINSON = Cubic(
    sigma=1 + math.sqrt(2),
    epsilon=1 - math.sqrt(2),
    omega=_PR / (_PR + 3),
    psi=8 * (5 * _PR + 1) / (49 - 37 * _PR),
    slope=(0.37464, 1.54226, -0.26992),
)
