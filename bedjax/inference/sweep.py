"""One sweep of the sampler over a history: its stages, and their order."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple, TypeVar

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from bedjax.backend.noise import Noise
from bedjax.cl36 import table as tables
from bedjax.history.moves import scalars
from bedjax.history.moves.catalogue import history_moves
from bedjax.history.moves.common import Move, Stage
from bedjax.history.parameters import ERRORS, physics_of
from bedjax.history.state import Change, History
from bedjax.inference.posterior import Posterior
from bedjax.observations.profile.inheritance import PooledSample
from bedjax.observations.profile.ridge import Terrain, follow_ridges
from bedjax.sampling import reversible_jump
from bedjax.sampling.reversible_jump import JumpState

T = TypeVar("T")
ROUNDS, CYCLES = 3, 4  # of a sweep, and of a round
_CYCLED = (Stage.SPLICES, Stage.REGIMES, Stage.ELASTIC, Stage.OWN)


class _Tally(NamedTuple):
    state: JumpState
    accepted: Array  # by move


class _Constants(NamedTuple):
    """What stays the same through a sweep."""

    posterior: Posterior
    floor: Array
    beta: Array
    sizes: dict[str, Array]
    tries: dict[str, Any]


def moves_of(posterior: Posterior) -> dict[str, Move]:
    """Return the moves by name: the history's, the profile's, and the other observations' own."""
    moves = history_moves(posterior.prior)
    tries = posterior.prior.events.pick
    moves["follow_ridges"] = Move(Stage.RIDGES, follow_ridges, tries(15, 16), 0.6, 0.2, 0.9)
    for name in posterior.prior.free(ERRORS):
        moves[name] = Move(Stage.ERRORS, scalars.rescale(name), 5, 0.3)
    for observation in posterior.others.values():
        moves |= observation.moves()
    return moves


def tries_in_a_sweep(posterior: Posterior) -> dict[str, int]:
    return {
        name: move.tries * ROUNDS * (CYCLES if move.stage in _CYCLED else 1)
        for name, move in moves_of(posterior).items()
    }


def sweep(
    posterior: Posterior,
    floor: Array,
    noise: Noise,
    history: History,
    beta: Array,
    step_sizes: Array,
    tries: Mapping[str, Any] | None = None,
) -> tuple[JumpState, Array]:
    """Leaves the posterior invariant, with its profile to the power β.

    Also returns how often each move was accepted. `tries` replaces the numbers of tries of the
    named moves, of "rounds" or of "cycles".
    """
    moves = moves_of(posterior)
    usual = {name: move.tries for name, move in moves.items()}
    all_tries = {**usual, "rounds": ROUNDS, "cycles": CYCLES, **(tries or {})}
    sizes = dict(zip(moves, step_sizes, strict=True))
    stages = [stage for stage in _CYCLED if any(move.stage is stage for move in moves.values())]

    def whole(function: Callable[..., T], *arguments: Any) -> T:
        # Several small functions compile faster than a large one, and side by side.
        constants = _Constants(posterior, floor, beta, sizes, all_tries)
        return posterior.prior.events.compiled_whole(function, constants, *arguments)

    def one_round(index: Array, tally: _Tally) -> _Tally:
        tally, noise = whole(_follow_ridges, tally, rounds[index])
        tally, noise, rates, pooled = whole(_open_round, tally, noise)
        cycles = noise.family()

        def cycle(index: Array, tally: _Tally) -> _Tally:
            noise = cycles[index]
            for stage in stages:
                tally, noise = whole(partial(_run_stage, stage), tally, noise, rates, pooled)
            return tally

        tally = lax.fori_loop(0, all_tries["cycles"], cycle, tally)
        # These come last, because they leave the pooled samples stale.
        for number in sorted({move.scarp for move in moves.values()} - {0}):
            run = partial(_run_stage, Stage.SCARP, scarp=number)
            tally, noise = whole(run, tally, noise, rates, None)
        return tally

    rounds = noise.family()
    return lax.fori_loop(0, all_tries["rounds"], one_round, whole(_open_sweep, history))


def _open_sweep(constants: _Constants, history: History) -> _Tally:
    """The likelihood is left blank, as every round starts by working it out."""
    posterior = constants.posterior
    logprior, terms = posterior.first_factor(constants.floor).evaluate(history)
    state = JumpState(history, logprior, jnp.zeros(()), terms, posterior.scarps.blank(history))
    return _Tally(state, jnp.zeros(len(constants.sizes), int))


def _counted(posterior: Posterior, accepted: Array, names: list[str], counts: Any) -> Array:
    order = list(moves_of(posterior))
    for name, count in zip(names, counts, strict=True):
        accepted += count * (np.arange(len(order)) == order.index(name))
    return accepted


def _follow_ridges(constants: _Constants, tally: _Tally, noise: Noise) -> tuple[_Tally, Noise]:
    (posterior, floor, beta, sizes, tries), name = constants, "follow_ridges"
    terrain = Terrain(
        posterior.prior,
        posterior.scarps.profiles,
        posterior.dated_spans(),
        posterior.rate_precisions(),
    )
    factor = posterior.first_factor(floor, Stage.RIDGES.value)
    state, count = follow_ridges(
        terrain, factor, noise, tally.state, beta, sizes[name], tries[name]
    )
    return _Tally(state, _counted(posterior, tally.accepted, [name], [count])), noise


def _open_round(
    constants: _Constants, tally: _Tally, noise: Noise
) -> tuple[_Tally, Noise, list[Array], list[PooledSample]]:
    """Work out the rates at the present physics, which the rest of the round holds fixed."""
    scarps, events = constants.posterior.scarps, constants.posterior.prior.events
    rates = []
    for profile, own in scarps.each(tally.state.position):
        weights = tables.component_weights(profile.table, physics_of(own.parameters))
        row = partial(tables.row_at, profile.table, weights)
        rates.append(events.map(row, profile.table.components.shape[1]))
    tally, noise = _run_stage(Stage.ERRORS, constants, tally, noise, rates, None)
    pooled = [
        PooledSample.of(profile, events, own, own_rates, constants.beta)
        for (profile, own), own_rates in zip(scarps.each(tally.state.position), rates, strict=True)
    ]
    return tally, noise, rates, pooled


def _run_stage(
    stage: Stage,
    constants: _Constants,
    tally: _Tally,
    noise: Noise,
    rates: list[Array],
    pooled: list[PooledSample] | None,
    scarp: int = 0,
) -> tuple[_Tally, Noise]:
    posterior, floor, beta, sizes, tries = constants
    prior, change = posterior.prior, Change(further=(scarp,)) if scarp else stage.value
    moves = {
        name: move
        for name, move in moves_of(posterior).items()
        if (move.stage, move.scarp) == (stage, scarp)
    }
    if not moves:
        return tally, noise
    extra = dict.fromkeys(("redraw_past", "rescale_past"), (pooled,))

    def apply(old: History, proposed: Any) -> History:
        return proposed.apply(old, prior.events) if stage is Stage.SPLICES else proposed

    kernel = reversible_jump.build_kernel(
        posterior.first_factor(floor, change),
        posterior.scarps.factor(rates, change),
        [partial(move.propose, *extra.get(name, ()), prior) for name, move in moves.items()],
        apply,
        prior.style,
        [number for number, move in enumerate(moves.values()) if move.is_lifted],
    )
    steps = jnp.stack([sizes[name] for name in moves])
    state, counts = kernel(noise, tally.state, beta, steps, [tries[name] for name in moves])
    return _Tally(state, _counted(posterior, tally.accepted, list(moves), counts)), noise
