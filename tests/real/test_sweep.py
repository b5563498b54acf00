"""`xfugacity inspect` on each producer's file alone."""

import re

import pytest

from tests.support import real_file, real_files, run

# The inputs picked, and a part of the advice where the file leaves something open.
EXPECTED = {
    "ice_era5_*": ("ice=siconc", ""),
    "ice_osisaf_*": ("", "'sea_ice_fraction_mean' has no units"),
    "insitu_amt28_*": (
        "temperature=SST_mean pressure=Pres_mean xco2=xCO2atm_mean salinity=Salinity_mean sfco2=fCO2_sw_mean "
        "wind_speed=U10n_mean",
        "",
    ),
    "insitu_imos_*": (
        "temperature=TEMP pressure=Press_ATM fco2=fCO2ATM_UATM_INTERPOLATED salinity=PSAL sfco2=fCO2SW_UATM "
        "equilibrator_xco2=xCO2EQ_PPM equilibrator_temperature=TEMP_2 equilibrator_pressure=Press_Equil "
        "wind_speed=WSPD",
        "Several variables could be the xco2",
    ),
    "insitu_socat_*": ("equilibrator_temperature=Temperature_equi", "--sfco2 fCO2_recommended"),
    "pco2_cesm_*": ("", "--spco2 pCO2SURF"),
    "pco2_socatv4_*": ("temperature=Tcl_2010 xco2=vCO2", "--spco2 pCO2_2010_interpolated_pred"),
    "pco2_takahashi09_*": (
        "temperature=SST_t pressure=pressure xco2=vCO2_air pco2=pCO2_air salinity=salinity spco2=pCO2_sw "
        "wind_speed=wind_t ice=sea_ice_coverage",
        "--saturate",
    ),
    "pres_ecmwf_*": ("pressure=msl_mean", ""),
    "pres_era5_*": ("temperature=t2m pressure=msl northward_wind=v10", "'t2m' is that of the air"),
    "pres_ncep_*": ("", "'slp' has no units"),
    "sss_woa18_*": ("salinity=salinity_mean", ""),
    "sst_arc_*": ("temperature=sst_skin_mean", ""),
    "sst_cmip3_*": ("temperature=tos", ""),
    "sst_cmip6_*": ("temperature=tos", ""),
    "sst_era5_*": ("temperature=sst", "Found no pressure"),
    "sst_ersst5_*": ("temperature=sst", ""),
    "sst_glorys12_*": ("temperature=thetao salinity=so", "top level of depth, at 6.2"),
    "sst_oisst_monthly_*": ("temperature=sst_mean ice=ice", ""),
    "sst_oisst_v2_*": ("temperature=sst", "packed in steps of 0.01"),
    "sstpres_era5_*": ("temperature=sst pressure=msl eastward_wind=u10 northward_wind=v10", ""),
    "wind_globwave_*": ("wind_speed=wind_speed_cor_mean", ""),
    "xco2_input4mips_*": ("xco2=mole_fraction_of_carbon_dioxide_in_air", ""),
    "xco2_noaa_co2_*": ("xco2=xco2", ""),
    "xco2_noaa_mbl_*": ("xco2=xco2", ""),
}


@pytest.mark.parametrize("pattern", EXPECTED)
def test_the_right_variables_are_picked(pattern):
    result = run("inspect", real_file(pattern))
    picked = re.findall(r"^  (\w+) {2,}(\w+) {2,}.*\bby ", result.output, re.MULTILINE)
    assert result.exit_code == 0
    assert " ".join(map("=".join, picked)) == EXPECTED[pattern][0]
    assert EXPECTED[pattern][1] in " ".join(result.output.split())


def test_any_other_file_is_described_or_refused_by_name():
    for path in real_files("*"):
        if not any(map(path.match, EXPECTED)):
            result = run("inspect", path)
            assert (path.name if result.exit_code else "Inputs:") in result.output
