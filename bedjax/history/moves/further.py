"""Moves of how a further scarp follows the reference. Scarps are numbered from 0, the reference."""

from functools import partial

import jax.numpy as jnp
import numpy as np
from jax import Array

from bedjax.backend.loops import get
from bedjax.backend.noise import Noise, standard_normal
from bedjax.history.further import KNOT_SPACING, FurtherPrior, FurtherScarp
from bedjax.history.moves.common import Move, Stage, only_if, propose
from bedjax.history.moves.warps import warped_levels
from bedjax.history.parameters import ERRORS
from bedjax.history.prior import HistoryPrior
from bedjax.history.state import History
from bedjax.sampling.reversible_jump import Proposal

STRETCHES = 6
_PRESERVED_SHARE = 0.8  # of the trades; the others may lie beyond the reference's crest too
# With less scatter than this, a scarp follows a warp of the reference more than it resists it.
_STIFF_SCATTER = 0.3


def draw_stretches(noise: Noise, pieces: int) -> tuple[Array, Array]:
    """The knots at which stretches meet, most below the crest; and which pieces each one holds."""
    inner = (np.arange(STRETCHES - 2) + 0.5 + noise.uniform()) / (2 * STRETCHES - 4)
    edges = (jnp.concatenate([np.zeros(1), inner, np.array([0.75, 1])]) * pieces).astype(int)
    index = jnp.arange(pieces)
    return edges, (index >= edges[:-1, None]) & (index < edges[1:, None])


def _traded(scarp: FurtherScarp, low: Array, middle: Array, high: Array, step: Array) -> Array:
    """The scores after slip has passed between the two stretches that meet at knot `middle`.

    The log of the ratio of their slips grows by `step`, and their sum stays. All scores of a
    stretch shift alike. From the logs of the two slips to those of their ratio and their sum the
    Jacobian is 1, so that of the move is 1 too.
    """
    at_low, at_middle, at_high = (get(scarp.knots, knot) for knot in (low, middle, high))
    share = (at_middle - at_low) / (at_high - at_low)
    upper = -jnp.log1p(share * jnp.expm1(step))
    index = np.arange(scarp.scores.size)
    change = jnp.where(index < middle, upper + step, upper) / scarp.value("slip_scatter")
    return jnp.where((index >= low) & (index < high), scarp.scores + change, scarp.scores)


def _proposal(
    prior: HistoryPrior,
    history: History,
    number: int,
    scarp: FurtherScarp,
    log_ratio: Array | float,
) -> Proposal:
    return propose(history, history.with_scarp(number, scarp.with_knots(prior.events)), log_ratio)


def trade(
    number: int, reach: int, prior: HistoryPrior, noise: Noise, history: History, size: Array
) -> Proposal:
    """Move slip past one knot, between the up to `reach` pieces on either side of it."""
    scarp = history.scarp(number)
    pieces = scarp.scores.size
    middle = 1 + noise.index(jnp.where(noise.coin(_PRESERVED_SHARE), pieces // 2, pieces - 1))
    width = 1 + (reach * noise.uniform() ** 2).astype(int)
    low, high = jnp.maximum(middle - width, 0), jnp.minimum(middle + width, pieces)
    step = size * noise.step() * scarp.value("slip_scatter") / width**0.75
    scores = _traded(scarp, low, middle, high, step)
    return _proposal(prior, history, number, scarp._replace(scores=scores), 0.0)


def redraw_deep(
    number: int, prior: HistoryPrior, noise: Noise, history: History, size: Array
) -> Proposal:
    """Mix new scores into those beyond some knot, in a way that keeps their prior."""
    scarp = history.scarp(number)
    pieces = scarp.scores.size
    depth = jnp.sqrt(noise.uniform())
    angle = jnp.minimum(size * depth**4, np.pi / 2)
    mixed = jnp.cos(angle) * scarp.scores + jnp.sin(angle) * standard_normal(noise.uniforms(pieces))
    scores = jnp.where(np.arange(1, pieces + 1) > depth * pieces, mixed, scarp.scores)
    log_ratio = (jnp.square(scores) - jnp.square(scarp.scores)).sum() / 2
    return _proposal(prior, history, number, scarp._replace(scores=scores), log_ratio)


def rescale_scatter(
    number: int, prior: HistoryPrior, noise: Noise, history: History, size: Array
) -> Proposal:
    """Change κ with the slopes held. Its log Jacobian is the step, and each score's minus that."""
    scarp, step = history.scarp(number), size * noise.step()
    before = scarp.value("slip_scatter")
    after = before * jnp.exp(step)
    scores = before * (scarp.scores - before / 2) / after + after / 2
    scarp = scarp.with_value("slip_scatter", after)._replace(scores=scores)
    return _proposal(prior, history, number, scarp, (1 - scores.size) * step)


def roughen(
    number: int, prior: HistoryPrior, noise: Noise, history: History, size: Array
) -> Proposal:
    """Change κ with the scores held, but for a shift in each stretch that keeps its whole slip.

    A stretch's mean score is its log slip over κ, plus terms that the move holds. So each stretch
    adds the log of κ before over κ after to the Jacobian.
    """
    scarp, step = history.scarp(number), size * noise.step()
    _, holds = draw_stretches(noise, scarp.scores.size)
    before = scarp.value("slip_scatter")
    after, is_used = before * jnp.exp(step), holds.any(1)
    old, new = (jnp.where(holds, jnp.exp(x * (scarp.scores - x / 2)), 0) for x in (before, after))
    shifts = jnp.log(old.sum(1) / new.sum(1)) / after
    scores = scarp.scores + jnp.where(holds, shifts[:, None], 0).sum(0)
    scarp = scarp.with_value("slip_scatter", after)._replace(scores=scores)
    return _proposal(prior, history, number, scarp, (1 - is_used.sum()) * step)


def walk(
    number: int, name: str, prior: HistoryPrior, noise: Noise, history: History, size: Array
) -> Proposal:
    """A random walk of a parameter of the errors: in its logarithm if its prior spans decades."""
    scarp, scalar = history.scarp(number), prior.further[number - 1].scalars[name]
    step, value = size * noise.step() * scalar.spread, scarp.value(name)
    value, log_ratio = (value * jnp.exp(step), step) if scalar.spans_decades else (value + step, 0)
    return propose(history, history.with_scarp(number, scarp.with_value(name, value)), log_ratio)


def warp_reference(prior: HistoryPrior, noise: Noise, history: History, size: Array) -> Proposal:
    """Move slip along the reference, while each further scarp makes the opposite trade.

    Their levels cannot stay exactly, as the knots are fixed, but they nearly do. The opposite step
    undoes the warp and the trades.
    """
    last = (history.value("scarp_height") / KNOT_SPACING).astype(int)
    last = jnp.minimum(last, prior.further[0].pieces)
    middle, width = 1 + noise.index(last - 1), 1 + noise.index(last * noise.uniform())
    low, high = jnp.maximum(middle - width, 0), jnp.minimum(middle + width, last)
    room = jnp.minimum(middle - low, high - middle)
    step = size * noise.step() * jnp.sqrt(room)
    before, after = middle - step, middle + step
    new, jacobian, touched = warped_levels(
        prior, history, *(KNOT_SPACING * x for x in (low, before, after, high))
    )
    opposite = jnp.log((before - low) * (high - after) / ((after - low) * (high - before)))
    for number, further in enumerate(prior.further, 1):
        if further.has_scatter:
            scarp = history.scarp(number)
            share = 1 / (1 + jnp.square(_STIFF_SCATTER / scarp.value("slip_scatter")))
            scarp = scarp._replace(scores=_traded(scarp, low, middle, high, share * opposite))
            new = new.with_scarp(number, scarp.with_knots(prior.events))
    return propose(history, new, only_if(jnp.abs(step) < room, jacobian), touched)


def scarp_moves(number: int, further: FurtherPrior) -> dict[str, Move]:
    """One further scarp's moves by name. Its ratio and its physics change along the ridges."""
    moves = {
        name: Move(Stage.SCARP, partial(walk, number, name), 3) for name in further.free(ERRORS)
    }
    if further.has_scatter:
        moves["trade_at_knot"] = Move(Stage.SCARP, partial(trade, number, 0), 40, largest=5.0)
        reach = further.pieces // 4
        moves["trade_stretches"] = Move(Stage.SCARP, partial(trade, number, reach), 30)
        moves["redraw_deep"] = Move(Stage.SCARP, partial(redraw_deep, number), 10, 0.5)
    if further.scalars["slip_scatter"].is_free:
        moves["rescale_scatter"] = Move(Stage.SCARP, partial(rescale_scatter, number), 4, 0.1)
        moves["roughen"] = Move(Stage.SCARP, partial(roughen, number), 10, 0.2)
    return {name: move._replace(scarp=number) for name, move in moves.items()}
