"""NOAA's text layouts, with synthetic values."""

import numpy as np
import pytest
import xarray as xr

from tests.support import DRY, real_file
from xfugacity import FugacityError, read_noaa
from xfugacity.io.read.text.decoding import WHOLE as LARGEST

HEADER = "# Synthetic CO2 in NOAA's layout\n# Please reference these data as\n#   a synthetic test\n"
MONTHLY = HEADER + (
    "# year   month   decimal     average   average_unc   trend   trend_unc\n"
    "  2019      12   2019.958      411.25          0.10  410.90        0.05\n"
    "  2020       1   2020.042      -99.99         -9.99  411.10        0.05\n"
    "  2020       2   2020.125      412.75          0.20  411.30        0.05\n"
)


def surface(errors=True):
    cells = "".join(f"  {400 + i / 4:.3f}" + "  0.150" * errors for i in range(41))
    return HEADER + "".join(f"{2020 + step / 48:.6f}{cells}\n" for step in range(49))


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "noaa.txt").write_bytes(text.encode(encoding))
    return read_noaa(tmp_path / "noaa.txt")


@pytest.mark.parametrize("errors", [True, False])
def test_surface_file(errors, tmp_path):
    ds = read(tmp_path, surface(errors))
    np.testing.assert_allclose(np.sin(np.radians(ds.lat)), np.linspace(-1, 1, 41), atol=1e-12)
    np.testing.assert_array_equal(ds.xco2[7], 400 + np.arange(41) / 4)
    np.testing.assert_array_equal(ds.time[[0, 24, 48]], np.array(["2020", "2020-07-02", "2021"], "M8[ns]"))
    assert (ds.xco2.standard_name, ds.xco2.units) == (DRY, "ppm")
    assert "NOAA Global Monitoring Laboratory. a synthetic test" in ds.acknowledgment
    assert np.unique(ds.get("xco2_uncertainty", [])).tolist() == [0.15] * errors


def test_monthly_means(tmp_path):
    ds = read(tmp_path, MONTHLY)
    np.testing.assert_array_equal(ds.xco2, [411.25, np.nan, 412.75])
    np.testing.assert_array_equal(ds.xco2_uncertainty, [0.1, np.nan, 0.2])
    np.testing.assert_array_equal(ds.time_bnds[2], np.array(["2020-02", "2020-03"], "M8[ns]"))


@pytest.mark.parametrize(
    ("text", "error", "days"),
    [
        ("year,month,date,average,trend,ndays,sdev,unc\n2020,1,2020.04,413.5,413.2,29,0.7,0.26", 0.26, 31),
        ("2020 1 2020.042 413.5 413.5 413.2 29", None, 31),
        ("2020 413.5 0.1", 0.1, 366),
        ("2020 1 1 2020.0 413.5 0.1", 0.1, None),
    ],
    ids=["Mauna Loa as CSV", "older Mauna Loa", "annual", "zonal with dates"],
)
def test_other_series(text, error, days, tmp_path):
    ds = read(tmp_path, f"{HEADER}{text}\n")
    assert ds.xco2.item() == 413.5
    assert (ds.xco2_uncertainty.item() if "xco2_uncertainty" in ds else None) == error
    assert (ds.time_bnds.diff("bnds").dt.days.item() if "time_bnds" in ds else None) == days


def test_a_zonal_file_holds_within_its_band(tmp_path):
    ds = read(tmp_path, f"{HEADER}# Degree Latitude Range: 30.0, 90.0\n2020.0 413 0.1\n2020.5 409 0.1\n")
    assert ds.xco2.dims == ("time", "lat")
    np.testing.assert_array_equal(ds.lat_bnds, [[30, 90]])


def in_rows(change):
    return lambda text: "\n".join(each if each[:1] == "#" else change(each) for each in text.splitlines())


RESAVED = {
    "byte-order mark": (str, "utf-8-sig"),
    "UTF-16": (str, "utf-16"),
    "UTF-16 without a mark": (str, "utf-16-be"),
    "Windows code page": (lambda text: "# \N{DEGREE SIGN}\n" + text, "cp1252"),
    "CRLF": (lambda text: text.replace("\n", "\r\n"), "utf-8"),
    "blank rows": (lambda text: text.replace("\n", "\n \n;;;\n"), "utf-8"),
    "tabs": (in_rows(lambda row: "\t".join(row.split())), "utf-8"),
    "quoted commas": (in_rows(lambda row: ",".join(f'"{cell}"' for cell in row.split())), "utf-8"),
    "decimal commas": (in_rows(lambda row: row.replace(".", ",")), "utf-8"),
    "semicolons": (in_rows(lambda row: ";".join(row.replace(".", ",").split())), "utf-8"),
}


@pytest.mark.parametrize("how", RESAVED)
@pytest.mark.parametrize("text", [MONTHLY, surface()], ids=["monthly", "surface"])
def test_a_resaved_file_reads_the_same(text, how, tmp_path):
    change, encoding = RESAVED[how]
    xr.testing.assert_equal(read(tmp_path, change(text), encoding), read(tmp_path, text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MONTHLY.replace("412.75", "n/a"), "line 7: expected a number, but found 'n/a'"),
        (MONTHLY[:-21], "line 7: 5 columns, where line 5 has 7"),
        (MONTHLY.replace("412.75", "41275"), "line 7: the value is not atmospheric CO2"),
        (MONTHLY.replace("2020.125", "2020.001"), "line 7: the date is not later"),
        (MONTHLY.replace("      12", "      13"), "line 5: the month"),
        (MONTHLY.replace("CO2", "methane"), "about methane"),
        ("12 400\n", "line 1: the row does not start with a year"),
        ("2020 1 2 3 4 5 6 7 8 9\n", "line 1: 10 columns fit none"),
        (HEADER, "no rows"),
    ],
)
def test_faults_name_the_cause_and_the_line(text, message, tmp_path):
    with pytest.raises(FugacityError, match=f"noaa.txt.*{message}"):
        read(tmp_path, text)


def test_an_absent_or_huge_file_is_refused(tmp_path):
    with pytest.raises(FugacityError, match="is not a file"):
        read_noaa(tmp_path / "huge.txt")
    with (tmp_path / "huge.txt").open("wb") as file:
        file.truncate(LARGEST + 1)
    with pytest.raises(FugacityError, match="over 64 MB"):
        read_noaa(tmp_path / "huge.txt")


def test_real_files_agree_with_a_plain_reading():
    path = real_file("xco2_noaa_mbl_surface*")
    ds, table = read_noaa(path), np.loadtxt(path)
    np.testing.assert_array_equal(ds.xco2, table[:, 1::2])
    np.testing.assert_array_equal(ds.xco2_uncertainty, table[:, 2::2])
    path = real_file("xco2_noaa_co2_mm_gl.txt")
    ds, table = read_noaa(path), np.loadtxt(path)
    np.testing.assert_array_equal([ds.time.dt.year, ds.time.dt.month, ds.xco2], table[:, [0, 1, 3]].T)
