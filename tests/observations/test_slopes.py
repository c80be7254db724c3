"""What guides the ridge move, against differences of the densities themselves."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from bedjax.backend.noise import Noise
from bedjax.backend.style import Style
from bedjax.history.moves.durations import prior_gradient
from bedjax.history.moves.segments import ages_at, draw_cuts, stretch
from bedjax.history.state import nth
from bedjax.inference.usual_shapes import in_usual_shapes
from bedjax.observations.profile.slopes import concentration_slopes
from tests.inference.sites import default_site, posterior_of, prior_draws

pytestmark = pytest.mark.slow


def cuts_of(history):
    return draw_cuts(Noise.from_key(jax.random.key(0)), history)


@pytest.mark.parametrize("shaped", [lambda it: it, in_usual_shapes], ids=["few", "many"])
def test_both_layouts_find_the_same_slopes_for_few_samples_and_for_many(shaped):
    @jax.jit
    def slopes(posterior, history):
        known = posterior.scarps.blank(history)[0].doses
        arguments = posterior.prior, posterior.profile, history, cuts_of(history), known
        doses, slopes = concentration_slopes(*arguments)
        return jnp.concatenate([doses.intervals, slopes[-11:]])

    posterior = shaped(posterior_of(default_site))
    for number in range(4):
        history = nth(prior_draws(default_site, 4), number)
        ours, theirs = (
            slopes(it, history) for it in (posterior, posterior.in_style(Style.WHOLE_ARRAYS))
        )
        np.testing.assert_allclose(theirs, ours, rtol=1e-3, atol=1e-3)


def test_the_priors_slope_in_the_durations_is_near_the_true_one():
    prior = posterior_of(default_site).prior

    def both(history):
        def log_density(years):
            new, jacobian = stretch(prior, history, cuts, years)
            return prior.regime_term(new) + prior.all_interval_terms(new) + jacobian

        cuts = cuts_of(history)
        span = jnp.diff(ages_at(history, cuts))[:-1]
        true = jax.lax.map(lambda x: log_density(x) - log_density(-x), jnp.diag(1e-5 * span)) / 2e-5
        return true, span * prior_gradient(prior, history, cuts)

    true, found = map(
        np.ravel, jax.jit(lambda x: jax.lax.map(both, x))(prior_draws(default_site, 40))
    )
    assert (
        np.median(np.abs(found - true)) < 0.1 * true.std() and np.corrcoef(true, found)[0, 1] > 0.9
    )
