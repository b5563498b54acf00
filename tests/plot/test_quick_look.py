"""What the quick look draws."""

import numpy as np
import pytest
import xarray as xr

from tests.support import counted, field, ocean
from xfugacity import FugacityError


def panels(ds, *variable):
    return {panel.get_label(): panel for panel in ds.fugacity.plot(*variable).axes}


def test_a_regular_grid_gives_its_means_in_one_pass():
    ds, reads = ocean(), []
    ds["sst"].values[:, 1, :2] = np.nan
    fco2 = ds.fugacity.fco2()
    drawn = panels(counted(ds.chunk(time=1), reads).fugacity.derive())
    assert reads.count("sst") == 4
    np.testing.assert_allclose(drawn["map"].collections[0].get_array().filled(np.nan), fco2.mean("time"))
    np.testing.assert_allclose(drawn["zonal"].lines[0].get_xdata(), fco2.mean(["time", "lon"]))
    weighted = fco2.weighted(np.cos(np.radians(ds.lat))).mean(["lat", "lon"])
    np.testing.assert_allclose(drawn["series"].lines[0].get_ydata(), weighted)
    assert drawn["series"].get_ylabel() == drawn["<colorbar>"].get_ylabel() == "fco2 (uatm)"
    assert drawn["map"].collections[0].norm.vmin > 300


@pytest.mark.parametrize("product", ["dfco2", "flux"])
def test_a_signed_product_is_centred_on_zero_under_any_name(product):
    out = ocean(everything=True).fugacity.derive(product).rename({product: "mine"})
    mesh = panels(out)["map"].collections[0]
    assert mesh.norm.vmin == -mesh.norm.vmax < 0
    assert mesh.cmap.name == "RdBu_r"


def test_a_curvilinear_grid_across_the_date_line_on_a_models_calendar():
    j, i = np.mgrid[:30, :40]
    lat, lon = j + 0.3 * i, 160 + i - 0.2 * j
    ds = xr.Dataset(
        {"height": (("time", "j", "i"), np.stack([lat, lat + 2]))},
        {
            "time": xr.date_range("2001", periods=2, freq="6MS", calendar="360_day"),
            "lat": (("j", "i"), lat),
            "lon": (("j", "i"), (lon + 180) % 360 - 180),
        },
    )
    drawn = panels(ds)
    mesh = drawn["map"].collections[0]
    pixels, rows = mesh.get_array(), mesh.get_coordinates()[1:, 1:, 1]
    assert np.abs(pixels - 1 - rows).max() < 1
    assert 0.5 < pixels.count() / pixels.size < 0.8  # the corners lie outside the sheared grid
    assert np.ptp(drawn["map"].get_xlim()) < 50
    assert drawn["series"].lines[0].get_xdata().tolist() == [2001, 2001.5]
    assert "areas are unknown" in drawn["series"].get_title()

    areas = (("j", "i"), (lat == 0) * 1.0, {"standard_name": "cell_area"})
    assert panels(ds.assign_coords(area=areas))["series"].lines[0].get_ydata().tolist() == [0, 2]


def test_a_track():
    track = field("sst", "degC", [5, 6, -999, 8], time=xr.date_range("2020", periods=4))
    drawn = panels(track.assign(lat=("time", [1.0, 2, 3, 4]), lon=("time", [358.0, 359, 0, 1])))
    assert drawn["map"].collections[0].get_offsets().tolist() == [[-2, 1], [-1, 2], [1, 4]]
    np.testing.assert_array_equal(drawn["series"].lines[0].get_ydata(), [5, 6, np.nan, 8])


def test_totals_get_a_line_for_each_region():
    ds = ocean(everything=True)
    out = ds.fugacity.derive("total_flux", regions=xr.where(ds.lat > 0, "north", "south"))
    ((name, panel),) = panels(out).items()
    assert name == "series"
    assert [text.get_text() for text in panel.get_legend().texts] == ["north", "south"]
    np.testing.assert_allclose(panel.lines[1].get_ydata(), out["total_flux"].sel(region="south"))


def test_one_map_at_the_top_level_with_labels_that_stay_text():
    ds = field("t", r"$\nonsense$", np.array([7, 3])[:, None, None], depth=[5, 50], lat=[0, 1], lon=[0, 1])
    drawn = panels(ds)
    assert "series" not in drawn
    assert (drawn["map"].collections[0].get_array() == 7).all()
    assert drawn["map"].figure._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("ds", "variable", "message"),
    [
        (ocean(), "sts", "Did you mean 'sst'"),
        (ocean() * np.nan, None, "has no values"),
        (ocean().mean(), None, "has no values"),
        (xr.Dataset(), None, "no variable of numbers"),
    ],
)
def test_nothing_to_draw(ds, variable, message):
    with pytest.raises(FugacityError, match=message):
        ds.fugacity.plot(variable)
