import csv

import jax
import numpy as np
import pandas as pd
import pytest
from scipy import special

import bedjax
from bedjax.io.sites.unmeasured import read_candidates, read_unmeasured
from bedjax.planning import network
from bedjax.planning.designs import designs_of
from bedjax.planning.ranking import greedy_order
from bedjax.planning.scarps import log_concentrations, with_samples
from tests.inference.made_up_fit import made_up_fit, made_up_site

pytestmark = pytest.mark.filterwarnings("ignore::bedjax.InputWarning")

SITE = "scarp_height = 900\ncolluvium_dip = 25\nfault_dip = 55\nupper_dip = 30\n"
SITE += "latitude = 40\nelevation = 800\n"


@pytest.fixture
def bare(tmp_path):
    (tmp_path / "site.toml").write_text(SITE)
    return tmp_path


def test_a_site_needs_no_samples_but_all_else(bare):
    assert read_unmeasured(bare, None, {"trench_depth": 120}).settings.trench_depth == 120
    (bare / "site.toml").write_text(SITE.replace("fault_dip", "# "))
    with pytest.raises(bedjax.InputError, match="no value for fault_dip"):
        read_unmeasured(bare, None, {})


def test_an_empty_sheet_counts_as_no_samples_but_a_broken_one_is_refused(bare):
    (bare / "samples.csv").write_text("name,height,cl36,cl36_sd\n")
    with pytest.warns(bedjax.InputWarning, match="pure limestone"):
        read_unmeasured(bare, None, {})
    (bare / "samples.csv").write_text("name,height,cl36,cl36_sd,Ca,Cl\nA,10,lost,4000,39e4,12\n")
    with pytest.raises(bedjax.InputError, match=r"samples\.csv.*lost"):
        read_unmeasured(bare, None, {})


def test_designs_keep_to_what_can_be_reached():
    designs = dict(designs_of(10, 900, 400, 100))
    assert list(designs) == ["even", "lower half", "no trench", "to the crest"]
    assert -100 < designs["even"].min() < -70 and 370 < designs["even"].max() < 400
    assert designs["no trench"].min() > 0 and 800 < designs["to the crest"].max() < 900


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--samples", 0], "a whole number from 1 to 200"),
        (["--error", 3], "such as 0.03 or '3%'"),
        (["--reach", "4"], "cm along the fault plane"),
        (["--candidates", "list.csv"], "after a fit"),
    ],
)
def test_bad_options_are_refused_and_nothing_is_written(bedjax_command, bare, options, message):
    status, _, error = bedjax_command("plan", bare, "-o", bare / "out", *options)
    assert status == 2 and message in error and not (bare / "out").exists()


def test_candidates_take_their_zero_from_the_samples_of_the_fit(tmp_path):
    site = made_up_site()
    name, height = site.samples.names[1], site.samples.height[1]
    (path := tmp_path / "all.csv").write_text(f"name,height\n{name},{height + 150}\nnew,400\n")
    names, heights = read_candidates(path, site)
    assert (names, heights.tolist()) == (["new"], [250])


def test_each_next_sample_leaves_the_variance_of_conditioning():
    factor = np.random.default_rng(0).normal(size=(6, 9))
    order, shares = greedy_order(covariance := factor @ factor.T, 2)
    for count in range(1, 5):
        rows = 2 + np.array(order[:count])
        beside = covariance[:2, rows]
        left = covariance[:2, :2] - beside @ np.linalg.solve(
            covariance[np.ix_(rows, rows)], beside.T
        )
        np.testing.assert_allclose(shares[count] ** 2, np.diag(left) / np.diag(covariance)[:2])
    singles = 1 - covariance[:2, 2:] ** 2 / np.outer(
        np.diag(covariance)[:2], np.diag(covariance)[2:]
    )
    assert order[0] == np.sqrt(singles).sum(axis=0).argmin()


@pytest.mark.slow
def test_the_network_learns_a_normal_posterior_and_lowers_for_a_gpu():
    rng = np.random.default_rng(0)
    truth = rng.normal(size=(6000, 1)).astype("f")
    inputs = rng.normal(truth, 1, (4, 6000, 3)).astype("f")
    arguments = jax.random.key(0), inputs, truth, np.float32(truth[:, 0] > 0), inputs[0, :500]
    quantiles, chance = network.learned(*arguments)
    mean, sd = inputs[0, :500].sum(axis=1) / 4, 0.5
    expected = mean[:, None] + sd * special.ndtri(network.QUANTILES)
    assert np.abs(quantiles[:, 0] - expected).mean() < 0.05
    assert np.abs(chance - special.ndtr(mean / sd)).mean() < 0.03
    assert jax.export.export(network.learned, platforms=["cuda"])(*arguments).platforms == ("cuda",)


@pytest.mark.slow
@pytest.mark.parametrize("device", ["loops", "whole arrays"])
def test_a_drawn_historys_36cl_is_that_of_the_direct_model(bare, monkeypatch, device):
    if device == "whole arrays":
        monkeypatch.setenv("BEDJAX_GPU_LAYOUT", "1")
    site, heights = read_unmeasured(bare, None, {}), np.array([-80.0, 130, 470, 820])
    ages, slips = (
        np.array([900.0, 4000, 9000, 14_000, 22_000]),
        np.array([250.0, 200, 150, 300, 200]),
    )
    draws = {
        "event_age": np.append(ages, np.nan)[None],
        "event_slip": np.append(slips, np.nan)[None],
    }
    found = np.exp(log_concentrations(site, draws, heights, jax.devices("cpu")[0]))
    expected = bedjax.simulate(with_samples(site, heights), ages, slips)["cl36"]
    np.testing.assert_allclose(found[0], expected, rtol=0.005)


@pytest.mark.slow
def test_a_plan_compares_designs(bedjax_command, bare):
    options = "--samples", 4, "--samples", 25, "--trench", "1.5 m", "--error", "2%"
    status, printed, _ = bedjax_command("plan", bare, "-o", out := bare / "out", *options)
    assert status == 0 and "With 4 samples evenly spaced from" in printed
    header = next(csv.reader((out / "plan.csv").read_text().splitlines()))
    assert header == ["design", "samples", "height_cm", "relative_width"]
    widths = bedjax.table(out, "plan").set_index(["design", "samples", "height_cm"]).sort_index()
    widths = widths["relative_width"]
    assert (widths["even", 25] < widths["even", 4]).all()
    assert (widths["even", 4] < widths["no samples", 0]).all()
    assert widths["even", 25, 800] < widths["lower half", 25, 800]
    heights = bedjax.table(out, "heights").query("design == 'even' and samples == 25")
    assert heights["cl36_q50"].is_monotonic_increasing and heights["height_cm"].min() < -130


@pytest.mark.slow
def test_after_a_fit_the_sample_that_dates_what_is_unknown_comes_first(tmp_path):
    fit = made_up_fit(made_up_site(), (2, 200))
    posterior = fit["posterior"]
    for name, values in dict(posterior.data_vars).items():
        if values.ndim == 2:
            posterior[name] = values.copy(data=np.full(values.shape, values.values[0, 0]))
    # Only the earthquakes above 7 m are in doubt.
    ages = posterior["event_age"].values
    ages[:] = ages[0, 0]
    ages[..., 7:] += np.random.default_rng(0).uniform(0, 6000, (2, 200, 1))
    listed = pd.DataFrame({"sample": ["low", "high", "middle"], "height": [80, 1000, 400]})
    found = bedjax.plan(fit, tmp_path, samples=1, candidates=listed)
    ranking, widths = bedjax.table(found, "ranking"), bedjax.table(found, "designs")
    assert ranking["sample"][0] == "high" and ranking["narrowing"].is_monotonic_increasing
    assert widths["mean_relative_width"][1] < 0.8 * widths["mean_relative_width"][0]
    assert "Measure these next, best first: high." in (tmp_path / "report.html").read_text("utf-8")
