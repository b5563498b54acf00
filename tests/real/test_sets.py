"""Producers' files that belong together, against the providers' values or an independent calculation."""

import numpy as np
import pytest
import xarray as xr

from tests.support import cf_findings, provenance, real_file, real_files, run
from xfugacity import FugacityError, open_inputs

NOAA = "xco2_noaa_mbl_*"
JANUARY_2010 = ("*_201001.nc", "sss_woa18_*")


@pytest.fixture
def compute(tmp_path):
    """Run the command on the files that match, and require that its output passes the CF checker."""

    def compute(patterns, *flags):
        files = [path for pattern in patterns for path in real_files(pattern)]
        result = run("compute", *files, "-o", tmp_path / "out.nc", "--overwrite", *flags)
        assert result.exit_code == 0, result.output
        assert cf_findings(tmp_path / "out.nc") == []
        return xr.load_dataset(tmp_path / "out.nc")

    return compute


def assert_statistics(fco2, count, lowest, highest, mean):
    assert fco2.count() == count
    np.testing.assert_allclose([fco2.min(), fco2.max(), fco2.astype(float).mean()], [lowest, highest, mean], atol=0.006)


def rms(difference):
    return float(np.sqrt((difference**2).mean()))


def test_era5_needs_only_the_co2(compute):
    inputs = provenance(compute(["sstpres_era5_*"], "--xco2", "394 ppm", "--saturate")["fco2"])["inputs"]
    assert (inputs["temperature"]["variable"], inputs["pressure"]["variable"]) == ("sst", "msl")


def test_north_atlantic(compute):
    out = compute(["sstpres_era5_*", NOAA])
    assert_statistics(out["fco2"].isel(time=0), 36_398, 368.88, 399.45, 386.42)
    assert "NOAA" in out.acknowledgment


def test_january_2010_in_air(compute):
    assert_statistics(compute(JANUARY_2010, "--saturate")["fco2"], 34_256, 365.97, 393.12, 375.81)


@pytest.mark.parametrize(
    ("wind", "total"), [(["--wind-speed-squared", "wind_speed_cor_moment_2 m2 s-2"], 2.69), ([], 2.09)]
)
def test_january_2010_flux(wind, total, compute):
    flags = "--sfco2", "fCO2_2010_interpolated_pred", "--ice", "sea_ice_fraction_mean 1", "--saturate"
    out = compute(JANUARY_2010, "--products", "flux,total_flux", *flags, *wind)
    assert out["total_flux"].item() == pytest.approx(total, abs=0.005)
    assert out["flux"].shape == (1, 180, 360)


def test_bering_sea(compute):
    files = ["sst_ersst5_*", "pres_ncep_*", "ice_era5_*", NOAA]
    fco2 = compute(files, "--pressure", "slp hPa", "--time", "1979/2021")["fco2"]
    assert fco2.dropna("time", how="all").sizes["time"] == 516


def test_takahashi():
    ds = xr.load_dataset(real_file("pco2_takahashi09_*"))
    difference = ds.fugacity.pco2(saturate=True) - ds["pCO2_air"]
    assert difference.count() == 36_229
    assert rms(difference) < 0.02
    assert ds.fugacity.total_flux(transfer=0.26, saturate=True).item() == pytest.approx(2.065, rel=0.005)
    with pytest.raises(FugacityError, match="saturate=True"):
        ds.fugacity.total_flux(transfer=0.26)


def test_ship_track(compute):
    ours = compute(["insitu_imos_*"], "--xco2", "xCO2ATM_PPM_INTERPOLATED", "--saturate")["fco2"]
    difference = ours - xr.load_dataset(real_file("insitu_imos_*"))["fCO2ATM_UATM_INTERPOLATED"].values
    assert difference.count() == 2695
    assert rms(difference) == pytest.approx(0.011, abs=0.0005)
    assert abs(difference).max() == pytest.approx(0.026, abs=0.0005)


def test_the_kriged_pco2_gives_its_own_fco2():
    ds = open_inputs(real_file("pco2_socatv4_*"), spco2="pCO2_2010_interpolated_pred")
    assert rms(ds.fugacity.sfco2() - ds["fCO2_2010_interpolated_pred"]) < 0.08


def test_socats_fugacity_is_not_converted_twice():
    ds = open_inputs(real_file("insitu_socat_*"))
    with pytest.raises(FugacityError, match='sfco2="fCO2_recommended"'):
        ds.fugacity.sfco2(temperature="Temperature_equi")
    np.testing.assert_allclose(ds.fugacity.sfco2(sfco2="fCO2_recommended"), ds["fCO2_recommended"], rtol=1e-12)


def test_a_models_sea_pco2_in_ppmv_is_not_taken_for_xco2():
    ds = open_inputs(real_file("pco2_cesm_*"))
    with pytest.raises(FugacityError, match='Found no xco2.*spco2="pCO2SURF"'):
        ds.fugacity.fco2(temperature=(20, "degC"), pressure=(1, "atm"))


@pytest.mark.parametrize("model", ["sst_cmip6_*", "sst_cmip3_*"])
def test_a_model_keeps_every_sea_cell(model, compute):
    tos = xr.load_dataset(real_file(model))["tos"]
    for patterns, flags in (([model], ["--xco2", "394 ppm", "--saturate"]), ([model, NOAA], [])):
        fco2 = compute(patterns, "--pressure", "1 atm", *flags)["fco2"]
        np.testing.assert_array_equal(fco2.notnull(), tos.notnull())


def test_a_curvilinear_model_with_regular_pressure(compute):
    fco2 = compute(["sst_cmip6_*", "pres_ncep_*", NOAA], "--pressure", "slp hPa")["fco2"]
    grid = xr.load_dataset(real_file("pres_ncep_*"))
    inside = xr.load_dataset(real_file("sst_cmip6_*"))["tos"].notnull().values
    for ours, theirs in ((fco2.lat, grid.latitude), (fco2.lon, grid.longitude)):
        inside &= ((ours >= theirs.min()) & (ours <= theirs.max())).values
    np.testing.assert_array_equal(fco2.notnull(), inside)
