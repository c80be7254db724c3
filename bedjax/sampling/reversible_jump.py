"""Reversible-jump Metropolis–Hastings (Green 1995) on a density that is updated by differences."""

from collections.abc import Callable, Collection, Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from bedjax.backend.loops import Ranges, get
from bedjax.backend.noise import Noise
from bedjax.backend.style import Style

# A prior ratio worse than this is first tried on its own, which spares most hopeless proposals
# their likelihood. Most moves hardly change the likelihood, so it seldom makes up for the prior.
_SCREEN = 1.0
_DRAWN_AHEAD = 8  # random numbers of a try; a move may take more


class Proposal(NamedTuple):
    position: Any  # or a small edit of it, for a kernel that knows how to `apply` one
    log_ratio: Array  # of reverse to forward proposal density, times the Jacobian; NaN rejects
    touched: Any = None  # tells the factors which part to recompute


class Factor(NamedTuple):
    """A term of the log density. Both functions return its value and what it wants cached."""

    evaluate: Callable[[Any], tuple[Array, Any]]  # (position)
    update: Callable[[Any, Any, Proposal], tuple[Array, Any]]  # (cache, position, proposal)

    @classmethod
    def uncached(cls, log_density: Callable[[Any], Array]) -> "Factor":
        return cls(
            lambda position: (log_density(position), None),
            lambda cache, position, proposal: (log_density(proposal.position), None),
        )


Move = Callable[[Noise, Any, Array], Proposal]  # (noise, position, step size)


class JumpState(NamedTuple):
    position: Any
    logprior: Array
    loglikelihood: Array  # untempered
    prior_cache: Any
    likelihood_cache: Any


def init(position: Any, prior: Factor, likelihood: Factor) -> JumpState:
    logprior, prior_cache = prior.evaluate(position)
    loglikelihood, likelihood_cache = likelihood.evaluate(position)
    return JumpState(position, logprior, loglikelihood, prior_cache, likelihood_cache)


def screened(log_ratio: Array, screen: float) -> tuple[Array, Array]:
    """The log chance of passing a first test, and the part of the ratio left for the second.

    Delayed acceptance (Christen & Fox 2005) is exact for any odd function of the ratio.
    """
    left = jnp.clip(log_ratio, -screen, screen)
    return jnp.minimum(log_ratio - left, 0), left


def tempered(beta: ArrayLike, log_ratio: Array) -> Array:
    """β times a ratio of likelihoods, which at β = 0 may be infinite."""
    return jnp.where(jnp.greater(beta, 0), beta * log_ratio, 0)


def build_kernel(
    prior: Factor,
    likelihood: Factor | None,
    moves: Sequence[Move],
    apply: Callable[[Any, Any], Any] = lambda position, proposed: proposed,
    style: Style = Style.PLAIN_LOOPS,
    lifted: Collection[int] = (),
) -> Callable[..., tuple[JumpState, Array]]:
    """Tries of each move in turn, which leave prior × likelihood^β invariant.

    Without a `likelihood`, the moves must leave it as it is.

    The moves whose numbers are in `lifted` get a step size with a sign, and must be undone by the
    opposite sign. The sign stays until a try is refused, so that they travel and do not diffuse
    (Gagnon & Doucet 2020).
    """
    ranges = Ranges(0, style)
    when = ranges.when

    def attempt(
        propose: Callable[[Noise], Proposal], noise: Noise, state: JumpState, beta: ArrayLike
    ) -> tuple[JumpState, Array]:
        threshold = jnp.log(noise.uniform())
        proposal, old = propose(noise), state.position
        logprior, prior_cache = when(
            proposal.log_ratio > -jnp.inf,
            lambda: prior.update(state.prior_cache, old, proposal),
            (state.logprior, state.prior_cache),
        )
        log_ratio = proposal.log_ratio + logprior - state.logprior
        fit = state.loglikelihood, state.likelihood_cache
        if likelihood:
            # A GPU works out the likelihood anyway, so it has nothing to spare.
            first, left = screened(log_ratio, ranges.pick(_SCREEN, 1e300))
            fit = when(
                threshold < first,
                lambda: likelihood.update(state.likelihood_cache, old, proposal),
                fit,
            )
            log_ratio = first + jnp.minimum(left + tempered(beta, fit[0] - state.loglikelihood), 0)

        def moved() -> JumpState:
            return JumpState(apply(old, proposal.position), logprior, fit[0], prior_cache, fit[1])

        is_accepted = threshold < log_ratio
        return when(is_accepted, moved, state), is_accepted

    def kernel(
        noise: Noise, state: JumpState, beta: ArrayLike, step_sizes: Array, tries: Sequence[Any]
    ) -> tuple[JumpState, Array]:
        """Also returns how often each move was accepted."""
        streams, ends = noise.family(), list(accumulate(tries, initial=0))

        def step(number: Any, move: Move, i: Array, carried: tuple[Any, ...]) -> Any:
            state, accepted, sign, noise = carried
            is_lifted = sum(number == it for it in lifted)

            def propose(noise: Noise) -> Proposal:
                size = get(step_sizes, number) * jnp.where(is_lifted, sign, 1)
                return move(noise, state.position, size)

            state, is_accepted = attempt(propose, noise, state, beta)
            accepted += is_accepted & (np.arange(len(moves)) == number)
            sign = jnp.where(is_accepted, sign, -sign)
            return state, accepted, sign, streams[i + 1].drawn_ahead(_DRAWN_AHEAD)

        counts, sign = jnp.zeros(len(moves), int), jnp.where(noise.coin(), 1, -1)
        carried = state, counts, sign, streams[0].drawn_ahead(_DRAWN_AHEAD)
        return ranges.take_turns(step, moves, ends, carried)[:2]

    return kernel
