"""Ordinary sites share one sampler, and padding leaves each posterior as it is."""

from dataclasses import replace

import jax
import numpy as np
import pytest

import bedjax
from bedjax.backend.programs import Program
from bedjax.history.state import nth
from bedjax.inference.posterior import Posterior
from bedjax.inference.usual_shapes import in_usual_shapes
from tests.inference.sites import default_site, posterior_of, prior_draws

pytestmark = pytest.mark.filterwarnings("ignore::bedjax.InputWarning")


def shapes(site):
    leaves, structure = jax.tree.flatten(in_usual_shapes(Posterior.of(site)))
    return structure, [(x.shape, x.dtype) for x in leaves]


@pytest.mark.slow
def test_other_samples_ages_and_muons_need_no_other_program():
    demo = bedjax.demo_site()
    few = replace(demo, samples=type(demo.samples)(*(column[::5] for column in demo.samples)))
    changes = {"production_rates": "modelscarp", "muon_model": "exponential", "start_age": 60_000}
    other = bedjax.read_site(demo, overrides=changes | {"lambda_mu": "uniform(1300, 1700)"})
    assert shapes(demo) == shapes(few) == shapes(other)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["FIAM", "MA3", "FRAT"])
def test_the_demo_compiles_the_sampler_of_published_sites(shared, name):
    assert shapes(bedjax.read_site(shared / "data/bed" / name)) == shapes(bedjax.demo_site())


@pytest.mark.slow
def test_padding_changes_no_density():
    @jax.jit
    def values(posterior, history):
        profile, prior = posterior.profile, posterior.prior
        density = profile.log_density(history, prior.events) + prior.parameter_term(history)
        return density, profile.modelled(history, prior.events)

    posterior, history = posterior_of(default_site), nth(prior_draws(default_site, 4), 0)
    (density, modelled), (also, wide) = (
        values(it, history) for it in (posterior, in_usual_shapes(posterior))
    )
    assert wide.size > modelled.size and also == pytest.approx(float(density), rel=1e-6)
    np.testing.assert_allclose(wide[: modelled.size], modelled, rtol=1e-6)


def test_a_process_compiles_a_program_once_unless_it_holds_a_users_code():
    def tripled(x):
        return 3 * x

    def compiled(reusable):
        return Program(tripled, (np.ones(3),), 0, jax.devices()[0], reusable).compile({}).compiled

    assert compiled(True) is compiled(True) and compiled(False) is not compiled(False)
