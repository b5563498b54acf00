import numpy as np
import pytest
import xarray as xr

from tests.support import DRY, ocean, point
from xfugacity import FugacityError

CENTRE = {
    "sst": (18.0, "degC", 0.5),
    "msl": (1005.0, "hPa", 2.0),
    "xco2": (415.0, "ppm", 1.0),
    "sss": (34.0, "psu", 0.5),
    "spco2": (340.0, "uatm", 3.0),
    "wind": (8.0, "m s-1", 0.2),
    "ice": (20.0, "%", 1.0),
}
INPUTS = ("temperature", "pressure", "xco2", "salinity", "spco2", "wind_speed", "ice")
PRODUCTS = ("fco2", "pco2", "sfco2", "dfco2", "vapor_pressure", "solubility", "transfer_velocity", "flux")


@pytest.mark.parametrize("uncertain", [INPUTS, ("temperature",)])
def test_propagation_agrees_with_monte_carlo(uncertain):
    random = np.random.default_rng(7)
    draws, errors = xr.Dataset(), {}
    for name, (variable, (value, units, error)) in zip(INPUTS, CENTRE.items(), strict=True):
        draws[variable] = ("draw", random.normal(value, error * (name in uncertain), 100_000), {"units": units})
        errors |= {name: (error, units)} if name in uncertain else {}
    spread = draws.fugacity.derive(*PRODUCTS, saturate=True).std()
    centre = point(**{name: each[:2] for name, each in CENTRE.items()})
    out = centre.fugacity.derive(*PRODUCTS, saturate=True, uncertainty=errors)
    for name in PRODUCTS:
        assert float(out[f"{name}_standard_error"]) == pytest.approx(float(spread[name]), rel=0.02), name
        assert out[name].ancillary_variables == f"{name}_standard_error"


def test_a_relative_error_of_the_transfer_velocity():
    out = ocean(everything=True).fugacity.derive("flux", "total_flux", uncertainty={"transfer_velocity": (20, "%")})
    np.testing.assert_allclose(out.flux_standard_error, 0.2 * abs(out.flux), rtol=1e-6)
    assert out.flux_standard_error.standard_name == f"{out.flux.standard_name} standard_error"
    assert "total_flux_standard_error" not in out


def test_a_temperature_error_is_a_difference():
    given = [(0.2, "K"), (0.2, "degC"), (0.36, "degF")]
    errors = [ocean().fugacity.derive(uncertainty={"temperature": each}).fco2_standard_error for each in given]
    np.testing.assert_allclose(errors[1:], [errors[0]] * 2, rtol=1e-6)


def test_errors_that_the_inputs_declare():
    ds = ocean()
    with pytest.raises(FugacityError, match="declares"):
        ds.fugacity.derive(uncertainty=True)
    ds["sigma"] = xr.full_like(ds.co2, 0.5).assign_attrs(standard_name=f"{DRY} standard_error")
    ds["sst"][0, 0, 0] = np.nan
    for uncertainty in (True, {"xco2": "sigma"}):
        out = ds.fugacity.derive("pco2", uncertainty=uncertainty)
        np.testing.assert_allclose(out.pco2_standard_error, out.pco2 * 0.5 / ds.co2, rtol=1e-6)


def test_the_error_of_a_mass_fraction():
    ds = point(sst=(20, "degC"), msl=(1, "atm"), co2=(6e-4, "kg kg-1"))
    out = ds.fugacity.derive("pco2", saturate=False, uncertainty={"xco2": (6e-6, "kg kg-1")})
    assert float(out.pco2_standard_error / out.pco2) == pytest.approx(0.01, rel=1e-3)


@pytest.mark.parametrize(
    ("product", "uncertainty", "message"),
    [
        ("fco2", {"wind_speed": (1, "m s-1")}, "Choose from"),
        ("fco2", {"temperature": 0.2}, "no units"),
        ("fco2", {"temperature": (-1, "K")}, "outside the plausible"),
        ("fco2", {"temperature": (1, "%")}, "not understood"),
        ("total_flux", {"temperature": (1, "K")}, "pointwise"),
    ],
)
def test_bad_uncertainties(product, uncertainty, message):
    with pytest.raises(FugacityError, match=message):
        ocean(everything=True).fugacity.derive(product, uncertainty=uncertainty)
