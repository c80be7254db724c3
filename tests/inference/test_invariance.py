"""Exact draws keep their law under each move and under the whole sweep; a broken one fails.

With measurements simulated from each draw, the draws are exact from their posteriors too.
"""

from contextlib import contextmanager
from functools import partial
from unittest import mock

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax

from bedjax.backend.noise import Noise
from bedjax.backend.one_function import ONE_FUNCTION_OPTIONS
from bedjax.backend.style import Style
from bedjax.history.prior import HistoryPrior
from bedjax.history.state import Change, History
from bedjax.inference import sweep as sweeps
from bedjax.inference.posterior import Posterior
from bedjax.observations.base import HARD
from bedjax.observations.profile import ridge
from bedjax.sampling import reversible_jump
from tests.inference.sites import (
    default_site,
    default_site_with_cuts,
    plain_site,
    posterior_of,
    prior_draws,
    site_with_every_option,
    small_fault,
)

DRAWS = 3000
# Of some 7,000 scores, one is this large by chance in 5 % of runs.
LIMIT = 4.5

pytestmark = pytest.mark.slow

SITES = [plain_site, site_with_every_option, default_site, default_site_with_cuts, small_fault]
MOVES = [
    pytest.param(maker, move, id=f"{maker.__name__}-{move}")
    for maker in SITES
    for move in sweeps.moves_of(Posterior(HistoryPrior.of_site(maker()), {}, {}))
]

# At a fault, these propose something else than at one scarp.
_AT_A_FAULT = ("scarp_2.", "warp_reference", "follow_ridges", "redraw_past", "births_or_deaths")
# These are the moves that change a slip, or its law.
_OF_SLIPS = ("shift_level", "split", "redraw", "rescale_past", "births", "warp_levels", "mean_slip")
_DIFFERING = {small_fault: _AT_A_FAULT, default_site_with_cuts: _OF_SLIPS}
PROPOSALS = [it for it in MOVES if it.values[1].startswith(_DIFFERING.get(it.values[0], ""))]


def scarp_features(history, scarp):
    half = scarp.scores.size // 2
    return [
        *jnp.log(scarp.parameters + 1e-4),
        *jnp.log(scarp.knots[jnp.array([1, half // 2, half, -1])]),
        jnp.log(scarp.level_at(history.level[1])),
        *scarp.scores[jnp.array([0, half // 2, -1])],
        *(part.mean() for x in (scarp.scores, scarp.scores**2) for part in jnp.split(x, [half])),
    ]


def features(history):
    """Many functions of a history, with light tails."""
    n, total, regimes = history.n_preserved, history.n_total, history.regimes
    index, slot = jnp.arange(history.age.size - 1), jnp.arange(regimes.edge.size - 1)
    is_event, is_regime = index < total, slot <= regimes.n_switches
    ticks = jnp.diff(regimes.clock)
    is_active = is_regime & (ticks > 0)

    def mean_log(values, where):
        return jnp.sum(jnp.log(jnp.where(where, values, 1))) / jnp.maximum(where.sum(), 1)

    waits, slips = jnp.diff(history.age), jnp.diff(history.level)
    return jnp.stack(
        [
            *jnp.log(jnp.array([n, total - n + 1, regimes.n_switches + 1, is_active.sum()])),
            *jnp.log(history.age[jnp.array([1, n, n + 1, total])]),
            *jnp.log(history.level[jnp.array([1, (n + 1) // 2, total])]),
            *jnp.log(history.parameters + 1e-4),
            jnp.log(regimes.edge[1]),
            jnp.log(regimes.total_ticks),
            jnp.log(regimes.frequency(0) + 1e-5),
            mean_log(waits, index <= total),
            mean_log(slips, index < n),
            mean_log(slips, is_event & (index >= n)),
            mean_log(jnp.diff(regimes.edge), is_regime),
            mean_log(ticks / jnp.diff(regimes.edge), is_active),
            *(value for scarp in history.further for value in scarp_features(history, scarp)),
        ]
    )


def logs(history):
    regimes = history.regimes
    scales = [history.age[1], history.level[1], regimes.edge[1], regimes.frequency(0) + 1e-5]
    counts = [history.n_total, history.n_preserved**3]
    total = jnp.log(jnp.array([*scales, *counts, *(history.parameters + 1e-9) ** 3])).sum()
    for scarp in history.further:
        total += 3 * jnp.log(scarp.parameters + 1e-9).sum() + jnp.sum(scarp.scores**2) / 10
    return total


@contextmanager
def wrong_jacobians():
    """As if moves were made in logarithms but lacked their Jacobian, tries["error"] times over."""
    errors, moves_of, stretch = [], sweeps.moves_of, ridge.stretch

    def wrong(old, new):
        return jnp.where(errors[-1] == 0, 0, errors[-1] * (logs(new) - logs(old)))

    def broken(propose):
        def move(*arguments):
            prior, _, old, _ = arguments[-4:]
            proposal = propose(*arguments)
            new = proposal.position
            new = new if isinstance(new, History) else new.apply(old, prior.events)
            return proposal._replace(log_ratio=proposal.log_ratio + wrong(old, new))

        return move

    def broken_moves(posterior):
        return {
            name: x._replace(propose=broken(x.propose)) for name, x in moves_of(posterior).items()
        }

    def broken_stretch(prior, old, *rest):
        new, jacobian = stretch(prior, old, *rest)
        return new, jacobian + wrong(old, new)

    def noting_error(stage):
        def noted(*arguments, **options):
            errors.extend(x.tries["error"] for x in arguments if isinstance(x, sweeps._Constants))
            return stage(*arguments, **options)

        return noted

    stages = {x: noting_error(getattr(sweeps, x)) for x in ("_run_stage", "_follow_ridges")}
    with (
        mock.patch.multiple(sweeps, moves_of=broken_moves, **stages),
        mock.patch.object(ridge, "stretch", broken_stretch),
    ):
        yield


@partial(jax.jit, compiler_options=ONE_FUNCTION_OPTIONS)
def sweep_each(posterior, tries, beta, histories, count):
    sizes = np.array([move.size for move in sweeps.moves_of(posterior).values()])

    def one(index):
        history = jax.tree.map(lambda x: x[index], histories)
        data_key, sweep_key = jax.random.split(jax.random.fold_in(jax.random.key(1), index))
        measured = {
            name: it.simulate(jax.random.fold_in(data_key, i), history, posterior.prior.events)
            for i, (name, it) in enumerate(posterior.observations.items())
            if it.can_simulate
        }
        own = posterior.observing(measured)
        noise = Noise.from_key(sweep_key)
        state, accepted = sweeps.sweep(own, HARD, noise, history, beta, sizes, tries)
        before = own.scarps.log_density(history)
        change = jnp.append(
            features(state.position) - features(history), state.loglikelihood - before
        )
        return state, change, accepted.sum(), measured

    def fill(i, results):
        return jax.tree.map(lambda all_, x: all_.at[i].set(x), results, one(i))

    with wrong_jacobians():
        one = jax.jit(one)
        empty = jax.tree.map(lambda x: jnp.zeros((DRAWS, *x.shape), x.dtype), one.eval_shape(count))
        return lax.fori_loop(0, count, fill, empty)


def run(maker, tries, beta, error=0.0, count=DRAWS):
    tries = {"rounds": 1, "cycles": 1, "error": error, **tries}
    arguments = posterior_of(maker), tries, beta, prior_draws(maker, DRAWS), count
    return jax.tree.map(lambda x: np.asarray(x)[:count], sweep_each(*arguments))


def worst_score(change):
    moved = change[:, np.abs(change).max(0) > 1e-9]
    return np.abs(moved.mean(0) / moved.std(0) * np.sqrt(len(moved))).max()


def only(maker, move):
    tries = dict.fromkeys(sweeps.moves_of(posterior_of(maker)), 0)
    return tries | {move: 6 if move == "follow_ridges" else 16}


@pytest.mark.parametrize(("maker", "move"), PROPOSALS)
def test_each_move_keeps_the_prior_unless_its_jacobian_is_wrong(maker, move):
    _, change, accepted, _ = run(maker, only(maker, move), beta=0.0)
    assert accepted.mean() > 0.3
    assert worst_score(change[:, :-1]) < LIMIT
    _, change, _, _ = run(maker, only(maker, move), beta=0.0, error=3.0, count=1000)
    assert worst_score(change[:, :-1]) > LIMIT


@pytest.mark.parametrize(("maker", "move"), PROPOSALS)
def test_each_move_keeps_the_posterior(maker, move):
    """Some moves look at the samples to make their proposals."""
    _, change, accepted, _ = run(maker, only(maker, move), beta=1.0)
    assert accepted.mean() > 0.05
    assert worst_score(change) < LIMIT


@pytest.mark.parametrize("maker", SITES)
def test_the_whole_sweep_keeps_the_posterior_unless_a_jacobian_is_wrong(maker):
    usual = {name: move.tries for name, move in sweeps.moves_of(posterior_of(maker)).items()}
    assert worst_score(run(maker, usual, beta=1.0)[1]) < LIMIT
    assert worst_score(run(maker, usual, beta=1.0, error=0.3, count=1000)[1]) > LIMIT


@pytest.mark.parametrize(("maker", "move"), MOVES)
def test_running_sums_equal_fresh_ones(maker, move):
    states, _, _, measured = run(maker, only(maker, move), beta=1.0, count=60)
    starts = jax.tree.map(lambda x: x[:60], prior_draws(maker, DRAWS))
    fresh, running, gained = evaluate_afresh(posterior_of(maker), starts, states, measured)
    # Of the waits only the gain is kept, and some moves put all or part of it into their ratios.
    gained *= move not in ("redraw_past", "follow_ridges")
    if move == "rescale_past":
        gained = states.prior_cache.intervals
    np.testing.assert_allclose(states.logprior, fresh.logprior + gained, rtol=0, atol=1e-5)
    np.testing.assert_allclose(states.loglikelihood, fresh.loglikelihood, rtol=0, atol=5e-3)
    np.testing.assert_allclose(*running, rtol=2e-5)


@jax.jit
def evaluate_afresh(posterior, starts, states, measured):
    """In the layout for GPUs, which shares no loop with the one under test."""
    posterior = posterior.in_style(Style.WHOLE_ARRAYS)
    events, no_rates = posterior.prior.events, [None] * len(posterior.profile_names)

    def one(start, state, measured):
        own = posterior.observing(measured)
        scarps, history = own.scarps, state.position
        factors = own.first_factor(HARD), scarps.factor(no_rates, Change(events=True))
        modelled = [
            scarps.concentrations(history, state.likelihood_cache),
            jnp.concatenate([it.modelled(at, events) for it, at in scarps.each(history)]),
        ]
        before, after = map(own.prior.all_interval_terms, (start, state.position))
        return reversible_jump.init(state.position, *factors), modelled, after - before

    return lax.map(lambda x: one(*x), (starts, states, measured))
