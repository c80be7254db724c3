"""One self-tuning chain on a scarp's posterior, as a pure function of its state."""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from bedjax.backend.noise import Noise
from bedjax.history.state import History
from bedjax.inference.posterior import Posterior
from bedjax.inference.sweep import moves_of, sweep, tries_in_a_sweep
from bedjax.observations.base import HARD
from bedjax.sampling import tempering
from bedjax.sampling.tempering import TemperingInfo, TemperingState

STATISTICS = ("log_likelihood", "move_acceptance_rate", "swap_rate")
_ANNEALED = 0.35  # the share of the warm-up
_FIRST_BETA = 1e-3
_HOTTEST_BETA = 0.05


class Replica(NamedTuple):
    position: History
    loglikelihood: Array
    modelled: Array  # concentrations of all scarps, from the running sums


class ChainState(NamedTuple):
    ladder: TemperingState
    betas: Array
    step_sizes: dict[str, Array]  # by move, for each rung

    @property
    def position(self) -> History:
        return self.ladder.position


def init(posterior: Posterior, history: History, rungs: int) -> ChainState:
    """The likelihood is filled in by the first sweep."""
    samples = sum(profile.table.height.size for profile in posterior.scarps.profiles)
    none: Any = np.zeros(()), np.zeros(samples, "f")
    replica = Replica(history, *none)
    replicas = jax.tree.map(lambda x: x[None].repeat(rungs, 0), replica)
    state: tuple[Any, Any, Any] = (
        TemperingState(replicas, np.zeros((), int)),  # type: ignore[arg-type]
        np.geomspace(1, _HOTTEST_BETA, rungs),
        {name: np.full(rungs, move.size) for name, move in moves_of(posterior).items()},
    )
    return ChainState(*state)


def _tuned(posterior: Posterior, gain: Array, state: ChainState, info: TemperingInfo) -> ChainState:
    """Steps grow where more of them were accepted than was aimed for."""
    moves, tries = moves_of(posterior), tries_in_a_sweep(posterior)
    sizes = {}
    for index, (name, move) in enumerate(moves.items()):
        error = (info.replicas[:, index] - move.acceptance * tries[name]) / (tries[name] + 5)
        sizes[name] = jnp.clip(
            state.step_sizes[name] * jnp.exp(gain * error), move.smallest, move.largest
        )
    return ChainState(state.ladder, tempering.respace(state.betas, info.swap_rate, gain / 2), sizes)


def step(
    posterior: Posterior, warmup: Array, rng_key: Array, state: ChainState
) -> tuple[ChainState, TemperingInfo]:
    """One sweep on each rung. The first `warmup` sweeps anneal and tune; later ones are exact."""
    done, annealed = state.ladder.sweep, _ANNEALED * warmup
    progress = jnp.minimum((done + 1) / jnp.maximum(annealed, 1), 1)
    heat, floor = _FIRST_BETA ** (1 - progress), HARD ** (progress**2)

    def explore(key: Array, replica: Replica, beta: Array, sizes: Array) -> tuple[Replica, Array]:
        swept, accepted = sweep(
            posterior, floor, Noise.from_key(key), replica.position, beta, sizes
        )
        modelled = posterior.scarps.concentrations(swept.position, swept.likelihood_cache)
        return Replica(swept.position, swept.loglikelihood, modelled), accepted

    kernel = tempering.build_kernel(explore, posterior.prior.style)
    sizes = jnp.stack([state.step_sizes[name] for name in moves_of(posterior)], 1)
    ladder, info = kernel(rng_key, state.ladder, state.betas * heat, sizes)
    state = state._replace(ladder=ladder)
    tuned = _tuned(posterior, 8 / (8 + jnp.maximum(done + 1 - annealed, 0)), state, info)
    is_warming = partial(jnp.where, done < warmup)
    tuning = ((x.betas, x.step_sizes) for x in (tuned, state))
    return ChainState(ladder, *jax.tree.map(is_warming, *tuning)), info


def statistics(posterior: Posterior, state: ChainState, info: TemperingInfo) -> dict[str, Array]:
    """Of one sweep. The rates of acceptance are by move, on the posterior's own rung."""
    tries = np.array(list(tries_in_a_sweep(posterior).values()))
    return {
        "log_likelihood": state.ladder.cold.loglikelihood,
        "move_acceptance_rate": (info.replicas[0] / tries).astype(jnp.float32),
        "swap_rate": info.swap_rate.astype(jnp.float32),
    }
