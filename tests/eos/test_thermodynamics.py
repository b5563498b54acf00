"""Identities that any right equation of state satisfies, and the hard corners of the cubic."""

import numpy as np
import pytest
from scipy.optimize import brentq

from xfugacity import eos
from xfugacity.physics.equations import EQUATIONS

R, BOLTZMANN, AVOGADRO = 8.314462618, 1.380649e-23, 6.02214076e23
CO2 = eos.GASES["CO2"]
A = 27 / 64 * (R * CO2.critical_temperature) ** 2 / CO2.critical_pressure  # of van der Waals
B = R * CO2.critical_temperature / (8 * CO2.critical_pressure)


def mixture(name, moles):
    gases = ["CO2", "air"] if name in ("weiss1974", "lennard-jones") else ["CO2", "air", "CH4"]
    return dict(zip(gases, moles[: len(gases)] / moles[: len(gases)].sum(), strict=True))


def options(name):
    takes_kij = name not in ("weiss1974", "ideal", "lewis-randall")
    return {"eos": name, "kij": {("CO2", "air"): 0.05} if takes_kij else None}


@pytest.mark.parametrize("name", EQUATIONS)
def test_ln_phi_is_the_integral_of_the_partial_molar_volume(name):
    moles, pressure, step = np.array([0.5, 0.3, 0.2]), 1e6, 1e-5
    nodes, weights = np.polynomial.legendre.leggauss(20)
    pressures = (nodes + 1) * pressure / 2

    def total_z(amounts):
        gas = mixture(name, amounts)
        return amounts[: len(gas)].sum() * eos.compressibility(300, pressures, gas, **options(name))

    for i, phi in enumerate(eos.fugacity_coefficient(300, pressure, mixture(name, moles), **options(name)).values()):
        nudge = step * np.eye(3)[i]
        partial_z = (total_z(moles + nudge) - total_z(moles - nudge)) / (2 * step)  # p V_i / (R T)
        assert np.log(phi) == pytest.approx(weights @ ((partial_z - 1) / pressures) * pressure / 2, abs=1e-8)


@pytest.mark.parametrize("name", EQUATIONS)
def test_gibbs_duhem(name):
    moles, change = np.array([0.5, 0.3, 0.2]), np.array([1, -2, 0.5]) * 1e-5
    ahead, behind = (
        np.log(list(eos.fugacity_coefficient(300, 1e6, mixture(name, each), **options(name)).values()))
        for each in (moles + change, moles - change)
    )
    assert np.dot(list(mixture(name, moles).values()), ahead - behind) == pytest.approx(0, abs=1e-13)


@pytest.mark.parametrize(("temperature", "volume", "phase"), [(350, 5e-4, "vapor"), (270, 7.5e-5, "liquid")])
def test_the_general_cubic_is_the_closed_van_der_waals_form(temperature, volume, phase):
    pressure = R * temperature / (volume - B) - A / volume**2
    closed = np.log(R * temperature / (pressure * (volume - B))) - 2 * A / (R * temperature * volume) + B / (volume - B)
    assert np.log(eos.fugacity_coefficient(temperature, pressure, eos="vdw", phase=phase)) == pytest.approx(
        closed, abs=1e-12
    )


@pytest.mark.parametrize(("name", "z"), [("vdw", 3 / 8), ("rk", 1 / 3), ("srk", 1 / 3), ("pr", 0.307401)])
@pytest.mark.parametrize("phase", ["vapor", "liquid", "stable"])
def test_the_critical_point(name, z, phase):
    near = 1 + np.array([0, 1e-15, -1e-15, 1e-12, -1e-12, 1e-9, -1e-9])
    state = CO2.critical_temperature * near[:, None], CO2.critical_pressure * near
    assert eos.compressibility(*state, eos=name, phase=phase)[0, 0] == pytest.approx(z, abs=2e-5)
    assert np.ptp(eos.fugacity_coefficient(*state, eos=name, phase=phase)) < 1e-7


@pytest.mark.parametrize(("reduced_volume", "phase", "side"), [(1.5, "vapor", -1), (0.75, "liquid", 1)])
def test_double_roots_at_the_spinodal(reduced_volume, phase, side):
    volume = reduced_volume * 3 * B
    temperature = 2 * A * (volume - B) ** 2 / (R * volume**3)
    pressure = (R * temperature / (volume - B) - A / volume**2) * (1 + side * 1e-13)
    z = eos.compressibility(temperature, pressure, eos="vdw", phase=phase)
    assert z == pytest.approx(pressure * volume / (R * temperature), rel=2e-6)


@pytest.mark.parametrize("pressure", [1e2, 1e-3, 1e-9])
def test_both_roots_as_pressure_goes_to_zero(pressure):
    volume = brentq(lambda v: R * 200 / (v - B) - A / v**2 - pressure, 1.01 * B, 1.8 * B, xtol=1e-20)
    assert eos.compressibility(200, pressure, eos="vdw", phase="liquid") == pytest.approx(
        pressure * volume / (R * 200), rel=1e-12, abs=0
    )
    second = eos.second_virial(200, eos="vdw")
    assert second == pytest.approx(B - A / (R * 200))
    assert eos.fugacity_coefficient(200, pressure, eos="vdw") - 1 == pytest.approx(
        second * pressure / (R * 200), rel=1e-4, abs=1e-15
    )


def test_the_lennard_jones_series_is_the_quadrature():
    depth, diameter = CO2.well_depth, CO2.collision_diameter
    temperatures = depth * np.array([1, 2, 0.15, 0.5, 20, np.nan])
    series = eos.second_virial(temperatures, eos="lennard-jones")
    integral = eos.second_virial(
        temperatures, potential=lambda r: 4 * BOLTZMANN * depth * (diameter / r) ** 6 * ((diameter / r) ** 6 - 1)
    )
    np.testing.assert_allclose(integral, series, rtol=1e-8)
    np.testing.assert_allclose(series[:2] / (2 / 3 * np.pi * AVOGADRO * diameter**3), [-2.538081, -0.627625], atol=1e-6)


def test_quadrature_of_a_square_well():
    def well(r):
        return np.inf if r < 3.3e-10 else -100 * BOLTZMANN if r < 1.5 * 3.3e-10 else 0

    expected = 2 / 3 * np.pi * AVOGADRO * 3.3e-10**3 * (1 - (1.5**3 - 1) * np.expm1(100 / 250))
    assert eos.second_virial(250, potential=well) == pytest.approx(expected, rel=1e-7)
