import numpy as np
import pytest
import xarray as xr

from tests.support import no_compute, ocean, point
from xfugacity import FugacityError, eos


def test_dataarrays_stay_lazy_and_their_units_count():
    ds = ocean().chunk(time=1)
    with no_compute():
        result = eos.fugacity(
            ds.sst, ds.msl, {"CO2": ds.co2, "N2": (1e6 - ds.co2).assign_attrs(units="ppm")}, eos="srk"
        )
    x = ds.co2.values * 1e-6
    expected = eos.fugacity(ds.sst.values + 273.15, ds.msl.values, {"CO2": x, "N2": 1 - x}, eos="srk")
    for name in ("CO2", "N2"):
        assert result[name].units == "Pa"
        np.testing.assert_allclose(result[name], expected[name])


def test_result_types_follow_the_inputs():
    assert type(eos.compressibility(300, 1e5, eos="ideal")) is float
    assert eos.compressibility([300, 310], 1e5, eos="ideal").tolist() == [1, 1]
    assert eos.fugacity(np.full(2, 300, "f4"), 1e5, eos="pr").dtype == np.float32
    assert np.isnan(eos.fugacity(np.nan, 1e5, eos="pr", phase="stable"))
    assert eos.fugacity(np.empty(0), 1e5, eos="pr").shape == (0,)


def test_a_gas_of_ones_own():
    mine = eos.Gas(
        "mine", critical_temperature=282.3, critical_pressure=50.4e5, acentric_factor=0.087, critical_volume=131e-6
    )
    ours = eos.fugacity(373, 30e5, {mine: 0.4, "propylene": 0.6}, eos="pitzer", kij={(mine, "propylene"): 0.02})
    known = eos.fugacity(
        373, 30e5, {"Ethylene": 0.4, "propylene": 0.6}, eos="pitzer", kij={("propylene", "ethylene"): 0.02}
    )
    assert ours["mine"] == pytest.approx(known["Ethylene"])
    assert ours["mine"] > eos.fugacity(373, 30e5, {mine: 0.4, "propylene": 0.6}, eos="pitzer")["mine"]


def test_the_second_virial_coefficient_of_a_mixture():
    b = [eos.second_virial(300, pair, eos="pitzer") for pair in ("CO2", ("CO2", "N2"), "N2")]
    assert eos.second_virial(300, {"CO2": 0.25, "N2": 0.75}, eos="pitzer") == pytest.approx(np.dot([1, 6, 9], b) / 16)


BINARY = {"CO2": 0.5, "N2": 0.5}


@pytest.mark.parametrize(
    ("arguments", "keywords", "message"),
    [
        ((300, 1e5, "C02"), {}, "Did you mean 'CO2'"),
        ((300, 1e5, {"CO2": 0.5, "N2": 0.4}), {"eos": "pr"}, "sum to 0.9"),
        ((300, 1e5, {"CO2": 1.5, "N2": -0.5}), {"eos": "pr"}, "negative"),
        ((300, 1e5, {"CO2": 0.5, "co2": 0.5}), {}, "named once"),
        ((0, 1e5), {"eos": "pr"}, "temperature must be positive"),
        ((-999, 1e5), {"eos": "pr"}, "temperature must be positive"),
        ((300, [1e5, -1]), {"eos": "pr"}, "pressure must be positive"),
        ((25, 1e5), {}, "Give kelvin"),
        ((5, 1e5), {"eos": "lennard-jones"}, "at least 18.9 K"),
        ((300, 1e5, "N2"), {}, "describes CO2 and air"),
        ((300, 1e5, "N2"), {"eos": "lennard-jones"}, "well_depth"),
        ((300, 1e8), {"eos": "pitzer"}, "too dense"),
        ((300, 1e5), {"eos": "pitzer", "phase": "liquid"}, "no liquid"),
        ((300, 1e5), {"eos": "pr", "phase": "gas"}, "Unknown phase"),
        ((300, 1e5, BINARY), {"eos": "pr", "kij": {("CO2", "O2"): 0.1}}, "pair of the gases"),
        ((300, 1e5, BINARY), {"eos": "pr", "kij": {("CO2", "N2"): 3}}, "between -1 and 1"),
        ((300, 1e5, BINARY), {"eos": "pr", "kij": {("CO2", "N2"): 0.1, ("N2", "CO2"): 0.2}}, "two values"),
        ((300, 1e5, BINARY), {"eos": "ideal", "kij": {("CO2", "N2"): 0.1}}, "no interaction"),
        ((300, 1e5, BINARY), {"coefficients": {"CO2": -1e-4, "N2": 0}}, "lacks the pair"),
        ((300, 1e5, "x"), {"coefficients": {"x": -120}}, "cm3/mol"),
        ((300, 1e5, "x"), {"coefficients": {"x": 0}, "eos": "pr"}, "of their own"),
        (("warm", 1e5), {}, "must be numbers"),
        ((xr.DataArray(300, attrs={"units": "m"}), 1e5), {}, "has units 'm'"),
        ((ocean().sst, ocean(rows=3).msl), {}, "xfugacity.combine"),
    ],
)
def test_bad_input(arguments, keywords, message):
    with pytest.raises(FugacityError, match=message):
        eos.fugacity(*arguments, **keywords)


def test_constants_and_potentials_in_the_wrong_units():
    with pytest.raises(FugacityError, match="critical_pressure"):
        eos.Gas("mine", 282.3, 50.4)
    with pytest.raises(FugacityError, match="metres"):
        eos.second_virial(300, potential=lambda r: -1e-30 / r)
    with pytest.raises(FugacityError, match="not both"):
        eos.second_virial(300, potential=abs, eos="pr")


def test_a_fugacity_that_no_gas_has_is_an_error():
    ds = point(temperature=(250, "K"), pressure=(50, "atm"))
    with pytest.raises(FugacityError, match="condensing|exceeds"):
        ds.fugacity.pco2(fco2=(40, "atm"), eos="pr")


def test_a_large_broadcast_array_equals_its_cells():
    temperature, pressure = np.linspace(250, 350, 150)[:, None], np.geomspace(1e3, 1e7, 170)
    mixture, options = {"CO2": 0.9, "N2": 0.1}, {"eos": "pr", "phase": "stable"}
    whole = eos.fugacity(temperature, pressure, mixture, **options)
    for i, j in [*np.random.default_rng(0).integers((150, 170), size=(20, 2)), (149, 169)]:
        cell = eos.fugacity(temperature[i, 0], pressure[j], mixture, **options)
        assert {name: values[i, j] for name, values in whole.items()} == pytest.approx(cell, rel=1e-12)
