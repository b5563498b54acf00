"""Published worked examples, values computed from the published formulas, and the `thermo` package."""

import numpy as np
import pytest
import thermo

from tests.support import point, provenance
from xfugacity import FugacityError, eos

OLEFINS = {"ethylene": 0.4, "propylene": 0.6}


def test_published_van_der_waals_example():
    state = (373, 30e5, "ethylene")
    assert eos.compressibility(*state, eos="vdw") == pytest.approx(0.9077, abs=5e-5)
    assert eos.fugacity_coefficient(*state, eos="vdw") == pytest.approx(0.914, abs=5e-4)
    assert eos.fugacity(*state, eos="vdw") == pytest.approx(27.42e5, abs=500)


def test_published_pitzer_example():
    published = {
        ("ethylene", "ethylene"): -83.72,
        ("propylene", "propylene"): -213.97,
        ("ethylene", "propylene"): -135.23,
    }
    for pair, value in published.items():
        assert eos.second_virial(373, pair, eos="pitzer") * 1e6 == pytest.approx(value, abs=0.15)
    supplied = {pair: value * 1e-6 for pair, value in published.items()}
    for method in ({"eos": "pitzer"}, {"coefficients": supplied}):
        phi = eos.fugacity_coefficient(373, 30e5, OLEFINS, **method)
        assert phi == pytest.approx({"ethylene": 0.931, "propylene": 0.816}, abs=5e-4)
        fugacity = eos.fugacity(373, 30e5, OLEFINS, **method)
        assert (round(fugacity["ethylene"] / 1e5, 2), round(fugacity["propylene"] / 1e5, 1)) == (11.17, 14.7)


def test_published_coefficients_of_sop_24():
    assert eos.second_virial(298.15) * 1e6 == pytest.approx(-123.2, abs=0.05)
    assert delta(298.15, "weiss1974") == pytest.approx(22.5, abs=0.05)
    assert eos.fugacity(298.15, 101325, {"CO2": 350e-6, "air": 1 - 350e-6})["CO2"] == pytest.approx(35.35, abs=0.005)


def delta(temperature, name):
    co2, air, cross = (eos.second_virial(temperature, gas, eos=name) for gas in ("CO2", "air", ("CO2", "air")))
    return (cross - (co2 + air) / 2) * 1e6


def test_lennard_jones_reproduces_sop_24():
    temperatures = np.array([273.15, 298.15, 313.15])
    b = eos.second_virial(temperatures, "CO2", eos="lennard-jones") * 1e6
    np.testing.assert_allclose(b, [-147.23, -123.37, -111.21], atol=0.005)
    np.testing.assert_allclose(delta(temperatures, "lennard-jones"), 57.7 - 0.118 * temperatures, atol=0.2)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("vdw", [0.995724, 0.872426, 0.996651, 0.903885]),
        ("rk", [0.995048, 0.854642, 0.996628, 0.905196]),
        ("srk", [0.995009, 0.853470, 0.996938, 0.914244]),
        ("pr", [0.994472, 0.840119, 0.996296, 0.897410]),
        ("pitzer", [None, None, 0.997043, None]),
    ],
)
def test_co2_through_the_accessor(name, expected):
    for (ppm, atm), phi in zip([(1e6, 1), (1e6, 30), (400, 1), (400, 30)], expected, strict=True):
        ds = point(temperature=(298.15, "K"), pressure=(atm, "atm"), xco2=(ppm, "ppm"))
        result = ds.fugacity.fugacity_coefficient(eos=name)
        assert phi is None or float(result) == pytest.approx(phi, abs=1e-6)
        assert provenance(result)["options"]["eos"] == name


def test_lewis_randall_gives_each_gas_its_pure_coefficient():
    phi = eos.fugacity_coefficient(373, 30e5, OLEFINS, eos="lewis-randall")
    assert phi == pytest.approx({name: eos.fugacity_coefficient(373, 30e5, name, eos="pitzer") for name in OLEFINS})
    through_accessor = point(sst=(25, "degC")).fugacity.fugacity_coefficient(eos="lewis-randall")
    assert float(through_accessor) == pytest.approx(0.99498, abs=5e-6)


def test_weiss_above_ten_atmospheres_suggests_a_cubic():
    with pytest.raises(FugacityError, match="cubic"):
        point(temperature=(298, "K"), pressure=(11, "atm")).fugacity.fugacity_coefficient()
    with pytest.raises(FugacityError, match="cubic"):
        eos.fugacity(298, 11 * 101325)


def test_roots_of_peng_robinson():
    for phase, z, phi in [
        ("liquid", 0.089155, 0.763173),
        ("vapor", 0.661999, 0.746607),
        ("stable", 0.661999, 0.746607),
    ]:
        assert eos.compressibility(280, 40e5, eos="pr", phase=phase) == pytest.approx(z, abs=1e-6)
        assert eos.fugacity_coefficient(280, 40e5, eos="pr", phase=phase) == pytest.approx(phi, abs=1e-6)
    assert eos.compressibility(280, 45e5, eos="pr", phase="stable") < 0.2
    assert eos.compressibility(400, 1e5, eos="pr", phase="liquid") == eos.compressibility(400, 1e5, eos="pr")


@pytest.mark.parametrize("name", ["vdw", "rk", "srk", "pr"])
@pytest.mark.parametrize("names", [["CO2"], ["CO2", "propylene", "N2"]])
def test_cubics_agree_with_thermo(name, names):
    random, count = np.random.default_rng(5), 150
    gases = [eos.GASES[each] for each in names]
    temperature, pressure = random.uniform(190, 420, count), 10 ** random.uniform(3, 7.4, count)
    fractions = random.dirichlet([8, 3, 1][: len(names)], count)
    kij = np.zeros((len(names),) * 2)
    # thermo's van der Waals phi takes a_ij as sqrt(a_i a_j) whatever k_ij is. The integral tests cover ours.
    kij[0, -1] = kij[-1, 0] = 0.05 * (len(names) > 1 and name != "vdw")
    mixture = dict(zip(names, fractions.T, strict=True))
    pairs = {("CO2", "N2"): kij[0, -1]} if len(names) > 1 else None
    states = [
        getattr(thermo, f"{name.upper()}MIX")(
            Tcs=[gas.critical_temperature for gas in gases], Pcs=[gas.critical_pressure for gas in gases],
            omegas=[gas.acentric_factor for gas in gases], zs=y.tolist(), kijs=kij.tolist(), T=t, P=p,
        )
        for t, p, y in zip(temperature.tolist(), pressure.tolist(), fractions, strict=True)
    ]  # fmt: skip
    assert sum(state.phase == "l/g" for state in states) > 20
    for phase, preferred in (("vapor", "g"), ("liquid", "l")):
        suffixes = [preferred if state.phase == "l/g" else state.phase for state in states]
        z = [getattr(state, f"Z_{suffix}") for state, suffix in zip(states, suffixes, strict=True)]
        options = {"eos": name, "phase": phase, "kij": pairs}
        np.testing.assert_allclose(eos.compressibility(temperature, pressure, mixture, **options), z, rtol=1e-6)
        phi = [getattr(state, f"phis_{suffix}") for state, suffix in zip(states, suffixes, strict=True)]
        ours = np.transpose(list(eos.fugacity_coefficient(temperature, pressure, mixture, **options).values()))
        np.testing.assert_allclose(ours, phi, rtol=1e-6)
