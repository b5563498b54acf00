import shutil

import pytest

from examples import synthetic


def pytest_configure(config):
    # In pyproject.toml, this would import the package before coverage has started.
    config.addinivalue_line("filterwarnings", "error::xfugacity.FugacityWarning")


@pytest.fixture(scope="session")
def synthetic_files(tmp_path_factory):
    synthetic.write_files(directory := tmp_path_factory.mktemp("synthetic"))
    return directory


@pytest.fixture
def in_example_directory(synthetic_files, tmp_path, monkeypatch):
    """Work in a fresh copy of the synthetic files."""
    monkeypatch.chdir(shutil.copytree(synthetic_files, tmp_path / "example"))
