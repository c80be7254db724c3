"""Smooth deformations of many ages or levels at once."""

import jax.numpy as jnp
from jax import Array

from bedjax.backend.loops import get
from bedjax.backend.noise import Noise
from bedjax.history.moves.common import only_if, propose
from bedjax.history.prior import HistoryPrior
from bedjax.history.state import History
from bedjax.sampling.reversible_jump import Proposal


def warped_levels(
    prior: HistoryPrior, history: History, low: Array, before: Array, after: Array, high: Array
) -> tuple[History, Array, tuple[Array, Array]]:
    """Warp the levels from `low` to `high` with one kink, which takes `before` to `after`.

    Each level moves alone, so the Jacobian is the slopes' product. Also returns its log, and the
    first and last interval that change.
    """

    def warp(k: Array) -> tuple[Array, Array]:
        level = get(history.level, k)
        fixed = jnp.where(level < before, low, high)
        slope = (after - fixed) / (before - fixed)
        return fixed + (level - fixed) * slope, jnp.log(slope)

    first, last = (
        prior.events.locate(history.level, history.n_preserved - 1, x) for x in (low, high)
    )
    level, jacobian = prior.events.fill_and_sum(warp, history.level, first + 1, last + 1)
    return history._replace(level=level), only_if(last > first, jacobian), (first + 1, last)


def warp_levels(prior: HistoryPrior, noise: Noise, history: History, size: Array) -> Proposal:
    """Move slip along part of the scarp, by a warp that the opposite step undoes."""
    height = history.value("scarp_height")
    centre, width = height * noise.uniform(), height * (0.02 + noise.uniform() ** 3)
    low, high = jnp.maximum(centre - width, 0), jnp.minimum(centre + width, height)
    room = jnp.minimum(centre - low, high - centre)
    step = size * noise.step() * room * jnp.sqrt(0.1 * height / (room + 0.1 * height))
    new, jacobian, touched = warped_levels(prior, history, low, centre - step, centre + step, high)
    return propose(history, new, only_if(jnp.abs(step) < room, jacobian), touched)


def stretch_levels(
    prior: HistoryPrior, history: History, low: Array, high: Array, factor: Array
) -> Array:
    """Scale the slips of events `low` + 1 … `high`; older levels follow."""
    base, top = get(history.level, low), get(history.level, high)

    def stretched(k: Array) -> Array:
        level = get(history.level, k)
        return level + (factor - 1) * (jnp.minimum(level, top) - base)

    return prior.events.fill(stretched, history.level, low + 1, history.n_total + 1)
