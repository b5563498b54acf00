import numpy as np
import pytest
import xarray as xr

from tests.support import no_compute, ocean, sop_24
from xfugacity import FugacityError


@pytest.fixture
def tree():
    models = {"models/coarse": ocean(), "models/fine": ocean(3, 8, 9).chunk(time=1), "notes": ocean()[["msl"]]}
    return xr.DataTree.from_dict(models)


def test_products_map_over_the_nodes_that_have_the_inputs(tree):
    with no_compute():
        out = tree.fugacity.fco2()
    assert {node.path for node in out.leaves} == {"/models/coarse", "/models/fine"}
    for node in out.leaves:
        ds = tree[node.path].dataset
        np.testing.assert_allclose(node["fco2"], sop_24(ds.sst, ds.msl, ds.co2))
    assert set(tree["models"].fugacity.derive("pco2", temperature="sst").children) == {"coarse", "fine"}
    assert "/models/fine" in repr(tree.fugacity)


def test_nodes_inherit_their_parents_coordinates():
    ds = ocean()
    tree = xr.DataTree.from_dict({"/": ds.coords.to_dataset(), "a": ds.drop_vars(ds.coords)})
    np.testing.assert_array_equal(tree.fugacity.fco2()["a/lat"], ds.lat)


def test_errors_name_the_node(tree):
    with pytest.raises(FugacityError, match="No node has the inputs.* In /models/coarse: Found no"):
        tree.fugacity.flux()
    tree["models/coarse"]["msl"] = tree["models/coarse/msl"].assign_attrs(units="?")
    with pytest.raises(FugacityError, match="In /models/coarse: The pressure"):
        tree.fugacity.fco2()


@pytest.mark.parametrize(("method", "engine"), [("to_netcdf", "netcdf4"), ("to_zarr", "zarr")])
def test_a_tree_is_written_as_groups(tree, tmp_path, method, engine):
    out = tree.fugacity.derive("fco2", "pco2")
    with xr.open_datatree(getattr(out.fugacity, method)(tmp_path / "out"), engine=engine) as back:
        for node in out.leaves:
            xr.testing.assert_equal(back[node.path].to_dataset(), node.to_dataset())
