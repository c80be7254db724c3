"""The numpyro model, and the sampler's agreement with it."""

import warnings

import jax
import numpy as np
import pytest
from numpyro import handlers
from numpyro.infer import MCMC, NUTS, Predictive
from numpyro.infer.util import log_density
from scipy import stats

import bedjax
from bedjax.backend.noise import Noise
from bedjax.backend.one_function import runs_as_one_function
from bedjax.backend.style import Style
from bedjax.history.parameters import SLOT
from bedjax.history.state import nth
from bedjax.inference import sweep
from bedjax.inference.chains import Chains, run_chunk
from bedjax.inference.kernel import latent_sites
from bedjax.inference.reading import read_model
from bedjax.observations.base import HARD
from tests.cl36.limestone import AGES, SLIPS
from tests.inference.sites import (
    EVIDENCE,
    plain_site,
    posterior_of,
    prior_draws,
    site_with_every_option,
    small_fault,
)

CPU = jax.devices("cpu")[0]
MEASURED = plain_site().samples.cl36


@pytest.fixture(scope="module")
def model():
    return bedjax.scarp_model(plain_site())


def mismatch(model, replica):
    """The model's log density less the running one, which integrates the scarp's age out."""

    @jax.jit
    def of(posterior, replica):
        history, prior = replica.position, posterior.prior
        sites = latent_sites(posterior, jax.random.key(0), history)
        of_age = prior.scarp_age.between(*prior.scarp_age_range(history)).log_prob(
            sites["scarp_age"]
        )
        total, _ = log_density(model, (MEASURED,), {}, sites)
        logprior = posterior.first_factor(HARD).evaluate(history)[0]
        logprior += prior.all_interval_terms(history)
        return total - of_age - logprior - replica.loglikelihood

    return of(read_model(model, (MEASURED,), {}).posterior, replica)


@pytest.mark.slow
def test_predictive_simulates_feasible_histories_and_their_measurements(model):
    draws = Predictive(model, num_samples=3000)(jax.random.key(0))
    is_preserved = draws["event_age"] < draws["scarp_age"][:, None]
    np.testing.assert_array_equal(is_preserved.sum(1), draws["n_events"])
    np.testing.assert_allclose(np.where(is_preserved, draws["event_slip"], 0).sum(1), 900)
    sd = np.hypot(4e3, draws["model_error"][:, None] * MEASURED)
    assert np.std((draws["cl36"] - draws["modelled_cl36"]) / sd) == pytest.approx(1, abs=0.04)
    # Short intervals seldom give few enough slips, so the parameters are not their plain priors.
    exact = prior_draws(plain_site, 3000).parameters[:, SLOT["mean_interval"]]
    assert stats.ks_2samp(draws["mean_interval"], exact).pvalue > 1e-3
    short = int(np.sum(draws["mean_interval"] < 300))
    assert stats.binomtest(short, 3000, 100 / 1800, alternative="less").pvalue < 1e-3


@pytest.mark.slow
def test_each_site_has_its_true_support(model):
    history = nth(prior_draws(plain_site, 1000), 0)

    @jax.jit
    def inside(posterior):
        values = latent_sites(posterior, jax.random.key(0), history)
        trace = handlers.trace(handlers.substitute(model, values)).get_trace(MEASURED)
        supports = {name: trace[name]["fn"].support for name in values}
        ends = {
            name: (it.lower_bound, it.upper_bound)
            for name, it in supports.items()
            if name != "history"
        }
        return ends, supports["history"](jax.numpy.stack([values["history"], -values["history"]]))

    ends, is_history = inside(posterior_of(plain_site))
    younger, older = history.age[history.n_preserved :][:2]
    assert ends["rho_coll"] == (1.2, 1.8) and ends["aperiodicity"] == (0, 1)
    assert ends["scarp_age"] == (max(younger, 12_000), min(older, 20_000))
    assert is_history.tolist() == [True, False]


@pytest.mark.slow
def test_a_sampler_by_gradients_refuses_the_history(model):
    with pytest.raises(NotImplementedError):
        NUTS(model).init(jax.random.key(0), 1, model_args=(MEASURED,))


@pytest.mark.slow
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_mcmc_finds_the_evidence_and_its_running_density_is_the_models():
    site = site_with_every_option(**EVIDENCE)
    model = bedjax.scarp_model(site, lambda draw: -draw["n_events"] / 5)
    mcmc = MCMC(
        bedjax.ScarpKernel(model, rungs=2), num_warmup=20, num_samples=5, progress_bar=False
    )
    mcmc.run(jax.random.key(0), cl36=MEASURED)
    ages = np.asarray(mcmc.get_samples()["event_age"])
    assert np.all(np.nanmin(np.abs(ages - 700), axis=1) < 120) and np.all(ages[:, 0] > 400)
    assert abs(mismatch(model, mcmc.last_state.inner.ladder.cold)) < 2e-3
    statistics = mcmc.get_extra_fields()
    assert statistics["swap_rate"].shape == (5, 1) and np.all(statistics["acceptance_rate"] > 0.05)


def test_single_precision_is_refused(model):
    with jax.enable_x64(False):
        for call in (
            model,
            lambda: bedjax.ScarpKernel(model),
            lambda: bedjax.scarp_model(plain_site()),
            lambda: bedjax.concentrations(plain_site()),
        ):
            with pytest.raises(RuntimeError, match=r"numpyro\.enable_x64"):
                call()


@pytest.mark.slow
def test_the_sampling_step_lowers_for_cuda():
    chains = Chains(posterior_of(small_fault).in_style(Style.WHOLE_ARRAYS), 2, 0, CPU)
    leaves, structure = jax.tree.flatten(chains.arguments(0, chains.blank_state()))
    together = jax.vmap(run_chunk, (None, 0))
    step = jax.jit(lambda *x: jax.tree.leaves(together(*structure.unflatten(x))))
    exported = jax.export.export(step, platforms=["cuda"])(*leaves)
    assert exported.platforms == ("cuda",)
    assert "callback" not in exported.mlir_module()
    # The only branches choose by platform, which the compiler settles.
    traced = str(step.trace(*leaves).jaxpr)
    assert traced.count(" cond[") == traced.count("branches_platforms=") > 0


@pytest.mark.slow
def test_the_layout_for_gpus_makes_the_same_moves(model, monkeypatch):
    monkeypatch.setattr("bedjax.sampling.reversible_jump._SCREEN", 1e300)  # a GPU has none
    alone, starts = posterior_of(plain_site), prior_draws(plain_site, 1000)
    # The best: most prior draws fit so badly that single precision rounds their density by 1e-3.
    fits = jax.lax.map(lambda x: alone.profile.log_density(x, alone.prior.events), starts)
    start = nth(starts, int(np.argmax(fits)))
    # Small steps, at which a CPU too adds or drops one event at a time.
    sizes = np.full(len(sweep.moves_of(alone)), 0.01)

    def swept(posterior):
        tries = {name: move.tries for name, move in sweep.moves_of(alone).items()}
        noise, tries = Noise.from_key(jax.random.key(0)), tries | {"rounds": 1, "cycles": 1}
        return sweep.sweep(posterior, HARD, noise, start, 1.0, sizes, tries)

    both = alone, alone.in_style(Style.WHOLE_ARRAYS)
    (ours, accepted), (theirs, also) = map(jax.jit(swept), both)
    np.testing.assert_array_equal(accepted, also)
    count = ours.position.n_total
    assert theirs.position.n_total == count and ours.position.age[1] != start.age[1]
    np.testing.assert_allclose(theirs.position.age[:count], ours.position.age[:count], rtol=1e-4)
    assert max(abs(mismatch(model, state)) for state in (ours, theirs)) < 2e-3


def test_the_sweep_compiles_whole_on_this_version_of_jax():
    with warnings.catch_warnings(action="error", category=RuntimeWarning):
        chains = Chains(posterior_of(plain_site), 4, 0, CPU, is_padded=True)
        chains.compile()
    assert chains.posterior.prior.style is Style.NATIVE_LOOPS
    assert runs_as_one_function(chains.program.compiled)


def test_the_forward_model_is_that_of_simulate():
    site = plain_site()
    forward, ages, slips = bedjax.concentrations(site), np.pad(AGES, (0, 8)), np.pad(SLIPS, (0, 8))
    np.testing.assert_allclose(
        forward(ages[::-1], slips[::-1]), bedjax.simulate(site, AGES, SLIPS).cl36
    )
    assert np.isnan(forward(ages + 5000, slips)).all()
    with pytest.raises(bedjax.InputError, match="long_term_slip_rate is not a parameter"):
        forward(ages, slips, long_term_slip_rate=0.1)


@pytest.mark.slow
def test_the_forward_models_gradient_equals_its_differences():
    forward = bedjax.concentrations(plain_site())

    def total(x):
        return forward(x[:8], x[8:16], rho_coll=x[16], psi_sp=x[17]).sum()

    point = np.r_[AGES, SLIPS, 1.5, 50.0]
    differences = [
        (total(point + x) - total(point - x)) / (2 * x.sum()) for x in np.diag(1e-5 * point)
    ]
    np.testing.assert_allclose(jax.grad(total)(point), differences, rtol=1e-5)
