"""Whole fits of a small site, which share one compiled sampler."""

import csv
import json
import os
import shutil
import signal
import subprocess
import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

import jax
import numpy as np
import pytest
import xarray as xr
from scipy.special import beta, softmax
from scipy.stats import norm

import bedjax
from bedjax.analysis.scarp.odds import KERNEL_SD, marked_odds
from bedjax.analysis.scarp.result import ScarpResult
from bedjax.history.prior_draws import PriorDraws
from bedjax.history.quantities import monitored
from bedjax.inference.posterior import Posterior
from bedjax.results.store import read_tree, write_tree
from bedjax.sampling.diagnostics import monte_carlo_error
from bedjax.site.dated_events import gaussian_date
from bedjax.site.evidence.records import EventRecord
from bedjax.site.priors import uniform
from tests.inference.sites import quick_site

pytestmark = pytest.mark.filterwarnings("ignore::bedjax.InputWarning")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    site = quick_site()
    samples = site.samples._replace(names=("<script>", "=1+1", "$x^$", "D", "E", "F"))
    folder = tmp_path_factory.mktemp("site")
    bedjax.write_site(replace(site, samples=samples), folder)
    return folder


@pytest.fixture(scope="module")
def unbroken(folder):
    return bedjax.fit(folder, folder / "out", device="cpu")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_fit_stores_what_it_returns(folder, unbroken):
    stored = read_tree(folder / "out/posterior.nc", "scarp")
    xr.testing.assert_identical(stored["posterior"], unbroken["posterior"])
    summary = json.loads((folder / "out/summary.json").read_text())
    assert summary["converged"] and summary["max_rhat"] <= 1.01 and summary["min_ess"] >= 400
    assert 0 < summary["forecast"]["50"] < summary["forecast"]["500"] < 1
    assert 0 < summary["sampling_seconds"] < summary["seconds"]
    assert "<script>" not in (folder / "out/report.html").read_text("utf-8")
    assert not (folder / "out/checkpoint.npz").exists()


@pytest.mark.slow
def test_a_site_without_its_raw_sheets_leaves_their_tables_in_its_fit(folder, unbroken, tmp_path):
    output = shutil.copytree(folder / "out", tmp_path / "out")
    site, table = bedjax.read_site(folder), {"sample": list("ABCDEF"), "blank_share": [0.1] * 6}
    bedjax.fit(replace(site, workings={"laboratory": table}), output, device="cpu")
    bedjax.fit(site, output, device="cpu")
    assert bedjax.table(output, "laboratory").to_dict("list") == table


def test_stored_draws_are_whole_histories_that_give_the_stored_concentrations(folder, unbroken):
    draw = unbroken["posterior"].to_dataset().isel(chain=1, draw=-1).dropna("event")
    assert draw.event_slip.where(draw.event_age < draw.scarp_age).sum() == pytest.approx(900)
    assert draw.slip_since.sel(age=5000) == pytest.approx(
        float(draw.event_slip.where(draw.event_age < 5000).sum()), abs=0.01
    )
    physics = {
        x: float(draw[x]) for x in ("psi_sp", "psi_mu", "lambda_sp", "lambda_mu", "rho_coll")
    }
    site = bedjax.read_site(folder, overrides=physics)
    direct = bedjax.simulate(site, draw.event_age.values, draw.event_slip.values).cl36
    np.testing.assert_allclose(
        unbroken["posterior_predictive/modelled_cl36"][1, -1], direct, rtol=1e-3
    )
    pointwise = unbroken["log_likelihood/cl36"].sum("specimen")
    np.testing.assert_allclose(pointwise, unbroken["sample_stats/log_likelihood_total"], atol=1e-3)


@pytest.mark.slow
def test_stopped_runs_resume_to_the_draws_of_an_unbroken_one(
    folder, unbroken, tmp_path, bedjax_command
):
    command = ("fit", folder, "-o", tmp_path, "--device", "cpu")
    status, _, messages = bedjax_command(*command, "--max-minutes", 0)
    assert status == 3 and "same command" in messages
    assert json.loads((tmp_path / "summary.json").read_text())["converged"] is False

    def interrupt(line):
        if line.startswith("Sampling") and not sent:
            sent.append(signal.raise_signal(signal.SIGINT))

    sent = []
    assert not bedjax.fit(folder, tmp_path, device="cpu", progress=interrupt).attrs["converged"]
    assert bedjax_command(*command)[0] == 0
    xr.testing.assert_identical(
        read_tree(tmp_path / "posterior.nc")["posterior"], unbroken["posterior"]
    )


@pytest.mark.slow
def test_a_run_that_gets_nowhere_stops_and_names_its_slowest_quantity(
    folder, tmp_path, bedjax_command, monkeypatch
):
    def with_one_apart(prior, draws):
        offset = 10 * np.arange(len(draws["psi_mu"]))[:, None] * draws["psi_mu"].std()
        return monitored(prior, draws | {"psi_mu": draws["psi_mu"] + offset})

    monkeypatch.setattr("bedjax.inference.chains.monitored", with_one_apart)
    monkeypatch.setattr("bedjax.inference.fit._PATIENT_SWEEPS", 200)
    status, _, messages = bedjax_command("fit", folder, "-o", tmp_path / "out", "--rungs", 1)
    assert status == 3 and "getting nowhere" in messages and "slowest: psi_mu" in messages
    assert "same command" not in messages
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert (summary["converged"], summary["slowest"]) == (False, "psi_mu")

    # In a region it is one unconverged fault, and not a Ctrl-C that would end the others.
    (region := tmp_path / "region.toml").write_text(
        f"[[fault]]\nname = 'A'\nscarp = '{folder}'\ntrace = [[13, 42], [13.1, 42.1]]\n"
        "dip = 60\nrake = -90\nupper_depth = 0\nlower_depth = 12\n"
    )
    result = bedjax.batch(region, tmp_path / "faults", workers=1)
    assert result["status"].item() == "unconverged" and "psi_mu" in result["message"].item()


@pytest.mark.slow
def test_the_seed_matters_and_the_order_of_the_rows_does_not(folder):
    site = bedjax.read_site(folder)
    backwards = replace(
        site, samples=type(site.samples)(*(column[::-1] for column in site.samples))
    )
    first, shuffled, reseeded = (
        bedjax.fit(x, seed=seed, max_minutes=0, device="cpu")["posterior/psi_sp"].values
        for x, seed in ((site, 0), (backwards, 0), (site, 1))
    )
    np.testing.assert_array_equal(first, shuffled)
    assert not np.isin(first, reseeded).any()


@pytest.mark.parametrize("change", [("--seed", 1), ("--set", "d_min=20"), ("--chains", 5)])
def test_another_runs_folder_is_left_alone(folder, unbroken, bedjax_command, change):
    before = contents(folder / "out")
    status, _, messages = bedjax_command("fit", folder, "-o", folder / "out", *change)
    assert status == 2 and "another output folder" in messages
    assert contents(folder / "out") == before


def test_other_commands_leave_a_fits_folder_alone(folder, unbroken, bedjax_command):
    before, examples = contents(folder / "out"), Path(__file__).parents[2] / "examples"
    (folder / "events.csv").write_text("record,year,sd\nA,100,5\nA,700,5\nA,1500,5\n")
    for command in (
        ("calibrate", folder),
        ("recurrence", folder / "events.csv", "--year", 2000, "--window", 50),
        ("trench", examples / "trench/dates.csv"),
    ):
        status, _, messages = bedjax_command(*command, "-o", folder / "out")
        assert status == 2 and "holds a scarp result" in messages
    assert contents(folder / "out") == before


def test_a_full_disk_damages_nothing(folder, unbroken, tmp_path, bedjax_command, monkeypatch):
    def no_space(descriptor):
        raise OSError(28, "No space left on device")

    shutil.copytree(folder / "out", tmp_path / "out")
    before = contents(tmp_path / "out")
    monkeypatch.setattr(os, "fsync", no_space)
    status, _, messages = bedjax_command("fit", folder, "-o", tmp_path / "out", "--device", "cpu")
    assert status == 2 and "No space left" in messages
    assert contents(tmp_path / "out") == before


@pytest.mark.slow
def test_the_odds_of_a_marked_earthquake_are_a_ratio_of_evidences():
    """Both evidences are means of the likelihood over faults whose load was simply run."""
    marks = tuple((f"{age:g}", age, 300.0) for age in (1500.0, 4000.0, 9000.0, 14_000.0))
    site = quick_site(marked_earthquakes=marks, model_error=uniform(0.1, 0.15))
    ages = 1000 * np.array([3.5, 4, 4.5, 5.5, 11, 13, 16, 18, 20, 22, 24, 26, 28])
    exact = bedjax.simulate(site, ages, np.full(ages.size, 150.0)).cl36.values
    site = replace(site, samples=site.samples._replace(cl36=exact))
    posterior = jax.device_put(Posterior.of(site))
    histories, draws = PriorDraws(posterior.prior, 20_000)(1, 0)
    log_density = partial(posterior.profile.log_density, events=posterior.prior.events)
    likelihood = softmax(jax.jit(partial(jax.lax.map, log_density))(histories))
    departures = []
    for _, age, odds, *_ in marked_odds(ScarpResult(bedjax.fit(site, device="cpu"))):
        near = np.nansum(norm.pdf(draws["event_age"], age, np.hypot(300, KERNEL_SD)), axis=1)
        near /= near.mean()
        ratio = likelihood @ near
        error = np.hypot(odds.error, np.linalg.norm(likelihood * (near - ratio)))
        assert abs(odds.value - ratio) < 4 * error < 0.5
        departures.append(abs(ratio - 1) / error)
    assert max(departures) > 4


def test_the_rates_of_acceptance_are_stored(unbroken):
    statistics = unbroken["sample_stats"]
    by_move = statistics["move_acceptance_rate"].mean(("chain", "draw"))
    assert by_move.sel(move="shift_age") == pytest.approx(0.4, abs=0.2)
    assert by_move.min() < statistics["acceptance_rate"].mean() < by_move.max()


@pytest.mark.slow
def test_the_manuals_arviz_example_runs(folder, unbroken, tmp_path, monkeypatch):
    manual = (Path(__file__).parents[2] / "docs/numpyro.md").read_text("utf-8")
    example = manual.partition("## ArviZ")[2].split("```")[1].removeprefix("python")
    monkeypatch.chdir(tmp_path)
    for name, shift in (("out", 0), ("out-paper", -1)):
        tree = unbroken.copy(deep=True)
        tree["log_likelihood/cl36"] = tree["log_likelihood/cl36"] + shift
        (tmp_path / name).mkdir()
        write_tree(tmp_path / name / "posterior.nc", tree, "scarp")
    exec(example, found := {})
    assert found["ranking"].index.tolist() == ["standard", "paper"]
    assert found["ranking"]["elpd_diff"].abs().max() == pytest.approx(6, abs=0.1)


@pytest.mark.slow
def test_a_joint_fit_shows_what_each_source_added(folder, unbroken, tmp_path):
    site = bedjax.read_site(folder, overrides={"quiet_periods": "since 1000 years ago"})
    pit = EventRecord("<b>Pit", (gaussian_date("E1", 1500.0, 150.0),), 0.0, 2000.0, (4.0, 2.0))
    site = replace(site, settings=replace(site.settings, records=(pit,)))

    def interrupt(line):
        if line.endswith("fit 1 of 2") and not sent:
            sent.append(signal.raise_signal(signal.SIGINT))

    sent = []
    with pytest.warns(bedjax.InputWarning, match="same command to add"):
        stopped = bedjax.fit(site, tmp_path, device="cpu", progress=interrupt)
    assert stopped.attrs["converged"] and "step_0" not in stopped
    joint = bedjax.fit(site, tmp_path, device="cpu")
    xr.testing.assert_identical(joint["posterior"], stopped["posterior"])
    assert not (tmp_path / "checkpoint.npz").exists()

    plain, alone, quiet, whole = (
        group["last_event_age"].values
        for group in (unbroken["posterior"], joint["step_0"], joint["step_1"], joint["posterior"])
    )
    limit = 4 * np.hypot(monte_carlo_error(plain), monte_carlo_error(alone))
    assert abs(alone.mean() - plain.mean()) < limit < abs(whole.mean() - plain.mean())
    assert alone.min() < 1000 <= quiet.min()
    # The step without the pit, weighted by the pit's likelihood, is the whole fit.
    ages = joint["step_1/event_age"].values
    weights = np.sum(norm.pdf(ages, 1500, 150), -1, where=ages < 2000)
    weights *= beta(5, 1 + np.maximum(np.sum(ages < 2000, -1), 1))
    weights /= weights.mean()
    expected = np.mean(weights * quiet)
    errors = map(monte_carlo_error, (weights * (quiet - expected), whole))
    assert abs(whole.mean() - expected) < 4 * np.hypot(*errors) < abs(whole.mean() - quiet.mean())
    rows = list(csv.DictReader((tmp_path / "evidence_added.csv").read_text("utf-8").splitlines()))
    names = ["The scarp alone", "with quiet periods", "with <b>Pit"]
    assert [row["evidence"] for row in rows] == names
    medians = [float(row["last_event_age_q50"]) for row in rows]
    assert medians == pytest.approx([np.median(x) for x in (alone, quiet, whole)])
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "From the scarp alone" in page and "<b>Pit" not in page


@pytest.mark.slow
def test_calibration_resumes_and_reports(folder, tmp_path, bedjax_command, monkeypatch):
    monkeypatch.setattr("bedjax.inference.replicates.WANTED_ESS", 30)
    command = (
        "calibrate",
        folder,
        "-o",
        tmp_path,
        "--replicates",
        10,
        "--workers",
        1,
        "--device",
        "cpu",
    )
    assert bedjax_command(*command, "--max-minutes", 0)[0] == 3
    first = read_tree(tmp_path / "calibration.nc")["rank"].values
    status, printed, _ = bedjax_command(*command)
    assert status == 0 and printed.startswith("Passed. Over 10")
    np.testing.assert_array_equal(read_tree(tmp_path / "calibration.nc")["rank"][:1], first)
    assert (tmp_path / "figures/rank_ecdf.png").exists()


def test_an_absent_device_is_an_error(folder, tmp_path, bedjax_command):
    if jax.default_backend() != "cpu":
        pytest.skip("there is a GPU")
    status, _, messages = bedjax_command("fit", folder, "-o", tmp_path, "--device", "cuda")
    assert status == 2 and "no GPU" in messages


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (["--help"], 0),
        (["fit", "{}", "-o", "{}/no", "--set", "colluvium_dip=60"], 2),
        (["fit", "{}", "-o", "{}/no", "--set", "scarp_height=500"], 2),
        (["fit", "{}", "-o", "{}/no", "--set", "d_min=500", "--set", "d_max=800"], 2),
        (["fit", "{}/missing", "-o", "{}/no"], 2),
    ],
)
def test_help_and_refusals_come_before_jax_is_imported(folder, arguments, status):
    command = [
        sys.executable,
        "-X",
        "importtime",
        "-m",
        "bedjax",
        *(x.format(folder) for x in arguments),
    ]
    finished = subprocess.run(command, capture_output=True, text=True, check=False)
    assert finished.returncode == status
    assert " jax\n" not in finished.stderr and "Traceback" not in finished.stderr
    assert finished.stderr.count("Error: ") == (status == 2)
    assert not (folder / "no").exists()


@pytest.mark.slow
def test_the_demos_samples_scatter_about_its_true_history():
    from bedjax.io.sites.history import read_history
    from bedjax.workflows.demo import DEMO_FOLDER

    site = bedjax.demo_site()
    physics = {"production_rates": "modelscarp", "start_age": 30_000, "long_term_slip_rate": 0.05}
    as_made = bedjax.read_site(site, overrides=physics)
    exact = bedjax.simulate(as_made, *read_history(DEMO_FOLDER / "true_history.csv")).cl36.values
    assert "synthetic" in site.name.lower() and not site.warnings
    assert np.std((site.samples.cl36 - exact) / site.samples.cl36_sd) == pytest.approx(1, abs=0.3)
