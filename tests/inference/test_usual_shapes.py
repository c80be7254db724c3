"""Ordinary sites share one sampler, and padding leaves each posterior as it is."""

from dataclasses import replace

import jax
import numpy as np
import pytest

import bedjax
from bedjax.backend.programs import Program
from bedjax.history.state import nth
from bedjax.inference.posterior import Posterior
from bedjax.inference.usual_shapes import in_usual_shapes, own_slots
from tests.inference.sites import default_site, posterior_of, prior_draws, small_fault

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
@pytest.mark.parametrize("maker", [default_site, small_fault])
def test_padding_changes_no_density(maker):
    @jax.jit
    def values(posterior, history):
        scarps, prior = posterior.scarps, posterior.prior
        modelled = [it.modelled(own, prior.events) for it, own in scarps.each(history)]
        total = scarps.log_density(history) + prior.parameter_term(history)
        return total, jax.numpy.concatenate(modelled)

    posterior, history = posterior_of(maker), nth(prior_draws(maker, 4), 0)
    padded = in_usual_shapes(posterior)
    (density, modelled), (also, wide) = values(posterior, history), values(padded, history)
    assert wide.size > modelled.size and also == pytest.approx(density, rel=1e-6)
    np.testing.assert_allclose(wide[own_slots(posterior, padded)], modelled, rtol=1e-6)


def test_a_process_compiles_a_program_once_unless_it_holds_a_users_code():
    def tripled(x):
        return 3 * x

    def compiled(reusable):
        return Program(tripled, (np.ones(3),), 0, jax.devices()[0], reusable).compile({}).compiled

    assert compiled(True) is compiled(True) and compiled(False) is not compiled(False)
