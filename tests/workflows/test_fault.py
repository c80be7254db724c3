"""A whole fit of two scarps, resumed from a stored checkpoint, and all that reads its result."""

import json
import shutil
import signal
from pathlib import Path

import numpy as np
import pytest

import bedjax
from bedjax.history.parameters import PHYSICS
from bedjax.results.checkpoint import read_checkpoint
from bedjax.results.store import read_tree
from bedjax.site.fault import scarps_of
from tests.report.reading import rows_of

STORED = Path(__file__).parents[1] / "stored/format-1/fault"
PLANE = "trace = [[13, 42], [13.1, 42.1]]\ndip = 60\nrake = -90\nlower_depth = 12\n"

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::bedjax.InputWarning")]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = shutil.copytree(STORED, tmp_path_factory.mktemp("stored") / "fault")
    (folder / "out/posterior.nc").unlink()
    bedjax.fit(folder / "fault.toml", folder / "out", device="cpu")
    return folder


@pytest.fixture(scope="module")
def result(folder):
    return read_tree(folder / "out/posterior.nc", "scarp")


def test_a_stored_checkpoint_goes_on_to_convergence_and_to_each_scarp_alone(folder, result):
    assert result.attrs["finished"] and {"alone_0", "alone_1", "step_0"} <= set(result.children)
    assert (
        result.attrs["sampling_seconds"]
        > read_checkpoint(STORED / "out/checkpoint.npz")[0]["seconds"]
    )
    summary = json.loads((folder / "out/summary.json").read_text())
    assert "The scarps agree" in summary["opening"][1] and "disagreement" not in summary["doubts"]
    assert len(rows_of(folder / "out/scarp_agreement.csv")) == 2


def test_a_new_fit_says_whether_the_scarps_agree_before_the_joint_fit(folder, result):
    def stop_at_the_joint_fit(line):
        lines.append(line)
        if "joint fit" in line:
            signal.raise_signal(signal.SIGINT)

    lines = []
    stopped = bedjax.fit(folder / "fault.toml", device="cpu", progress=stop_at_the_joint_fit)
    first = next(number for number, line in enumerate(lines) if "Alone, the scarps agree" in line)
    assert "Fitting each scarp alone" in lines[first - 1] and not stopped.attrs["converged"]
    assert lines[-1].startswith("Warming up. Alone, the scarps agree")


def test_each_scarps_stored_slips_give_its_stored_concentrations(folder, result):
    draw = result["posterior"].to_dataset().isel(chain=1, draw=-1).dropna("event")
    shared = {name: float(draw[name]) for name in PHYSICS if name in draw}
    modelled = result["posterior_predictive/modelled_cl36"][1, -1].values.reshape(2, -1)
    for number, scarp in enumerate(scarps_of(bedjax.read_site(folder))):
        own = {"rho_coll": float(draw.rho_coll_by_scarp[number])}
        fault = bedjax.read_site(folder, overrides=shared | own)
        direct = bedjax.simulate(fault, draw.event_age.values, draw.scarp_event_slip.values).cl36
        np.testing.assert_allclose(modelled[number], direct[direct.scarp_name == scarp.name], 1e-3)
    np.testing.assert_allclose(
        result["log_likelihood/cl36"].sum("specimen"),
        result["sample_stats/log_likelihood_total"],
        atol=1e-3,
    )


def test_a_region_takes_the_fault_and_gives_the_exported_forecast(folder, result, tmp_path):
    fault = f"[[fault]]\nname = 'Made-up fault'\n{PLANE}"
    (folder / "region.toml").write_text(f"year = 2020\n{fault}scarp = 'fault.toml'\n")
    shutil.copytree(folder / "out", tmp_path / "faults/made-up-fault/scarp")
    region = bedjax.batch(folder / "region.toml", tmp_path, workers=1)
    chance = bedjax.forecast(result, 50).sel(model="process").probability.item()
    assert region["status"].item() == "done"
    assert region["probability"].item() == pytest.approx(chance, rel=0.05)
    (folder / "plane.toml").write_text(fault)
    bedjax.export_openquake(folder / "out", folder / "plane.toml", tmp_path / "model.xml")
    assert "probs_occur" in (tmp_path / "model.xml").read_text("utf-8")
