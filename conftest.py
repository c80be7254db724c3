"""Fixtures for the tests and the docstring examples."""

import atexit
import os
import shutil
import tempfile
from pathlib import Path

# Every cache goes to one temporary folder, which workers and subprocesses inherit.
if "BEDJAX_TEST_FOLDER" not in os.environ:
    os.environ["BEDJAX_TEST_FOLDER"] = folder = tempfile.mkdtemp(prefix="bedjax-tests-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    for name in ("XDG_CACHE_HOME", "MPLCONFIGDIR", "HYPOTHESIS_STORAGE_DIRECTORY"):
        os.environ[name] = folder

import pytest
from hypothesis import settings

from bedjax.cli import main
from bedjax.cli.runtime import start_jax

SHARED = Path(os.environ.get("BEDJAX_SHARED", Path(__file__).parent.parent / "shared"))

start_jax()
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The files that compile samplers go first, so that no worker is left with one at the end."""
    items.sort(key=lambda item: item.path.parent.name not in ("inference", "workflows"))


@pytest.fixture(scope="session")
def shared():
    """The folder of published data and reference values, which is not part of the project."""
    if not (SHARED / "data").is_dir():
        pytest.skip("the published data are absent; point BEDJAX_SHARED at them")
    return SHARED


@pytest.fixture
def bedjax_command(capsys):
    """Run the command line in this process; returns (status, standard output, standard error)."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        return (stopped.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def without_figures(monkeypatch):
    """Reports are written without their figures, which take most of the time."""
    monkeypatch.setattr("bedjax.report.page.save_chart", lambda *arguments: b"")
