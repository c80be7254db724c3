"""A later process finds a program again, and a damaged or read-only cache costs only time."""

import os
import subprocess
import sys

import pytest

SCRIPT = """
from bedjax.cli.runtime import start_jax
start_jax()
import jax, numpy as np
from bedjax.backend.one_function import as_one_function, runs_as_one_function
from bedjax.backend.programs import Program
from bedjax.sampling import diagnostics

def doubled(x):
    print("traced")
    return as_one_function(lambda x: jax.lax.fori_loop(0, x[0], lambda _, x: 2 * x, x), x)

jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
program = Program(doubled, (np.array([3, 5]),), 0, jax.devices()[0]).compile({})
print(program(np.array([3, 5])), runs_as_one_function(program.compiled))
"""
TRACED, FOUND = "traced\n[24 40] True\n", "[24 40] True\n"


def run(home):
    places = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "BEDJAX_CACHE"), str(home))
    command = [sys.executable, "-c", SCRIPT]
    finished = subprocess.run(command, env=os.environ | places, capture_output=True, text=True)
    assert (finished.returncode, finished.stderr) == (0, "")
    return finished.stdout


@pytest.mark.slow
def test_a_program_is_traced_once_and_damaged_entries_are_replaced(tmp_path):
    assert (run(tmp_path), run(tmp_path)) == (TRACED, FOUND)
    entries = [path for path in tmp_path.iterdir() if path.is_file()]
    assert len(entries) >= 2
    for path in entries:
        path.write_bytes(path.read_bytes()[:20])
    assert (run(tmp_path), run(tmp_path)) == (TRACED, FOUND)
    assert all(path.stat().st_size > 20 for path in entries)


@pytest.mark.slow
def test_a_home_that_cannot_be_written_is_no_error(tmp_path):
    (tmp_path / "file").touch()
    assert run(tmp_path / "file/home") == TRACED
