"""How a further scarp follows the reference."""

import jax
import numpy as np
import pytest
from scipy import stats

from bedjax.history.further import FurtherPrior
from bedjax.site.priors import fixed, normal
from tests.inference.sites import plain_site

REFERENCE = plain_site().settings


def draws(count, **settings):
    prior = FurtherPrior.of(plain_site(**settings).settings, REFERENCE)
    keys = jax.random.split(jax.random.key(0), count)
    return prior, jax.device_get(jax.jit(jax.vmap(prior.draw))(keys))


def test_its_slip_is_the_broken_line_of_its_definition():
    _, drawn = draws(1)
    scarp = jax.tree.map(lambda x: x[0], drawn)
    ratio, scatter = scarp.value("slip_ratio"), scarp.value("slip_scatter")
    slopes = ratio * np.exp(scatter * scarp.scores - scatter**2 / 2)
    assert slopes.size == 36  # up to twice the reference's 900 cm
    levels = np.array([0, 17.0, 50, 925, 1800, 1830, 9000])
    expected = np.interp(levels, 50 * np.arange(37), 50 * np.cumsum([0, *slopes]))
    expected += ratio * np.maximum(levels - 1800, 0)
    np.testing.assert_allclose(jax.vmap(scarp.level_at)(levels), expected, rtol=1e-12)


def test_a_metre_of_slip_has_the_ratio_as_its_mean_and_varies_by_nearly_half():
    _, drawn = draws(4000, slip_ratio=fixed(0.5), slip_scatter=fixed(0.6))
    metres = np.diff(drawn.knots[:, :37:2])
    assert metres.mean() == pytest.approx(50, abs=4 * metres.std() / np.sqrt(metres.size))
    assert metres.std() / 50 == pytest.approx(np.sqrt(np.expm1(0.36) / 2), rel=0.02)


def test_the_usual_ratio_is_lognormal_and_the_dips_stay_in_order():
    prior, drawn = draws(4000, colluvium_dip=normal(45.0, 4.0), fault_dip=normal(50.0, 4.0))
    assert stats.kstest(np.log(drawn.value("slip_ratio")), stats.norm(0, 0.7).cdf).pvalue > 0.001
    assert (drawn.value("colluvium_dip") < drawn.value("fault_dip")).all()
    scarp = jax.tree.map(lambda x: x[0], drawn)
    assert np.isfinite(prior.log_density(scarp))
    swapped = scarp._replace(parameters=jax.numpy.asarray(scarp.parameters))
    swapped = swapped.with_value("colluvium_dip", 50.0).with_value("fault_dip", 49.0)
    assert prior.log_density(swapped) == -np.inf
