"""Every example runs, and writes what it says."""

import runpy
import sys
from pathlib import Path

import nbformat
import numpy as np
import pytest
import xarray as xr
from nbclient import NotebookClient

from tests.support import ROOT, ocean, save

AIR = ("sst_*.nc", "reanalysis.nc", "co2_surface.txt")


@pytest.fixture
def example(in_example_directory, monkeypatch):
    def example(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *arguments])
        runpy.run_module(f"examples.{name}", run_name="__main__")

    return example


def test_the_cluster_script_gives_nearly_what_one_file_does(example):
    example("cluster", "local", "out.nc", *AIR)
    expected = xr.load_dataset("ocean.nc").fugacity.fco2()
    np.testing.assert_allclose(xr.load_dataset("out.nc")["fco2"], expected, atol=1)


def test_the_slurm_options_make_a_job_script():
    from dask_jobqueue.slurm import SLURMJob

    job = SLURMJob("tcp://127.0.0.1:1", **runpy.run_path(ROOT / "examples" / "cluster.py")["JOB"])
    assert "#SBATCH --cpus-per-task=16" in job.job_script()


def test_an_ensemble_of_models(example):
    sea = ocean(everything=True)[["sst", "spco2"]].rename(sst="tos")
    models = {"coarse": sea.isel(lon=slice(3)), "noleap": sea.convert_calendar("noleap")}
    for model, ds in models.items():
        Path(model).mkdir()
        for name in ds:
            save(ds[[name]], Path(model, f"{name}_Oday.nc"))
    example("cmip", "out.nc", *models)
    for model, ds in models.items():
        xr.testing.assert_allclose(xr.load_dataset("out.nc", group=model)["sfco2"], ds.fugacity.sfco2())


def test_the_tour(monkeypatch):
    monkeypatch.chdir(ROOT)
    notebook = NotebookClient(nbformat.read("examples/tour.ipynb", 4), timeout=300).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 1
    assert "It is probably in hPa" in str(outputs)
    assert "FugacityWarning" not in str(outputs)
