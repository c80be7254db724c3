"""A history cut into segments, whose durations change together with the physical parameters."""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from bedjax.backend.loops import get, put
from bedjax.backend.noise import Noise
from bedjax.history.further import FurtherPrior, FurtherScarp
from bedjax.history.moves.further import STRETCHES
from bedjax.history.moves.warps import stretch_levels
from bedjax.history.parameters import PHYSICS, SLOT
from bedjax.history.prior import HistoryPrior
from bedjax.history.scalar_prior import ScalarPrior
from bedjax.history.state import History

_PRESERVED_SEGMENTS, _ERODED_SEGMENTS = 7, 2


def draw_cuts(noise: Noise, history: History) -> Array:
    """The events at which segments meet, from the present to the start. Some may repeat."""
    n, eroded = history.n_preserved, history.n_total - history.n_preserved
    share = (np.arange(_PRESERVED_SEGMENTS - 1) + 0.5 + noise.uniform()) / _PRESERVED_SEGMENTS
    preserved = 1 + (share * (n - 1) + 0.5).astype(int)
    reach = 0.4 + 0.3 * noise.uniform()
    older = jnp.maximum(
        (np.array([0.35, 1.0]) * reach * eroded).astype(int), np.arange(2, _ERODED_SEGMENTS + 2)
    )
    cuts = jnp.concatenate([np.arange(2), preserved, n[None], n[None] + 1, n + older])
    return jnp.append(jnp.minimum(cuts, history.n_total), history.n_total + 1)


def ages_at(history: History, cuts: Array) -> Array:
    return history.age.at[cuts].get(mode="promise_in_bounds")


def _shifted(
    scalars: dict[str, ScalarPrior], names: tuple[str, ...], parameters: Array, steps: Array
) -> tuple[Array, Array]:
    """Step parameters in units of their priors' spreads. A step in a log adds to the Jacobian."""
    new, jacobian = parameters, jnp.zeros(())
    for step, name in zip(steps, names, strict=True):
        value, step = parameters[SLOT[name]], step * scalars[name].spread
        if scalars[name].spans_decades:
            value, jacobian = value * jnp.exp(step), jacobian + step
        else:
            value += step
        new = jnp.where(np.arange(parameters.size) == SLOT[name], value, new)
    return new, jacobian


def own_coordinates(further: FurtherPrior) -> tuple[tuple[str, ...], int]:
    """A further scarp's parameters that move along ridges; and their count with its stretches."""
    names = further.free((*PHYSICS, "slip_ratio"))
    return names, len(names) + STRETCHES * further.has_scatter


def score_directions(holds: Array) -> Array:
    """For each stretch, the unit vector that raises all of its scores alike."""
    return holds * lax.rsqrt(jnp.maximum(holds.sum(1), 1).astype(float))[:, None]


def shift_scarp(
    further: FurtherPrior, scarp: FurtherScarp, holds: Array, steps: Array
) -> tuple[FurtherScarp, Array]:
    """Step a further scarp's `own_coordinates`, and not its knots. Also gives the log Jacobian."""
    names, _ = own_coordinates(further)
    parameters, jacobian = _shifted(further.scalars, names, scarp.parameters, steps[: len(names)])
    scores = scarp.scores
    if further.has_scatter:
        scores += (steps[len(names) :, None] * score_directions(holds)).sum(0)
    return scarp._replace(parameters=parameters, scores=scores), jacobian


def shift_parameters(prior: HistoryPrior, history: History, steps: Array) -> tuple[History, Array]:
    """Step the free physical parameters, in units of their priors' spreads.

    Also returns the log Jacobian. A new height scales the n − 1 levels below the crest, and only
    shifts the deeper ones.
    """
    parameters, jacobian = _shifted(prior.scalars, prior.free(PHYSICS), history.parameters, steps)
    new = history._replace(parameters=parameters)
    if prior.is_pinned and prior.scalars["scarp_height"].is_free:
        n, height = history.n_preserved, new.value("scarp_height")
        factor = height / history.value("scarp_height")
        level = stretch_levels(prior, history, jnp.zeros((), int), n, factor)
        new = new._replace(level=put(level, n, height))
        jacobian += (n - 1) * jnp.log(factor)
    return new, jacobian


def stretch(
    prior: HistoryPrior, history: History, cuts: Array, years: Array
) -> tuple[History, Array]:
    """Lengthen the segments by `years`. Each regime keeps its length in operational time.

    Every event or switch inside a segment moves with its slope, which gives the log Jacobian.
    """
    knots, regimes = ages_at(history, cuts), history.regimes
    span, is_used = jnp.diff(knots), jnp.diff(cuts) > 0
    years = jnp.where(is_used[:-1], years, 0)
    growth = jnp.where(is_used, jnp.append(years, -years.sum()) / span, 0)
    log_slope = jnp.log1p(growth)

    def warped(age: Array) -> tuple[Array, Array]:
        is_inside = (age > knots[:-1]) & (age < knots[1:])
        shift = (jnp.clip(age - knots[:-1], 0, span) * growth).sum()
        return age + shift, jnp.where(is_inside, log_slope, 0).sum()

    age = prior.events.fill(
        lambda k: warped(get(history.age, k))[0], history.age, 1, history.n_total + 1
    )
    edge, of_switches = prior.switches.fill_and_sum(
        lambda j: warped(get(regimes.edge, j)), regimes.edge, 1, regimes.n_switches + 1
    )
    of_events = ((jnp.diff(cuts) - 1) * log_slope).sum()
    return history._replace(age=age, regimes=regimes._replace(edge=edge)), of_events + of_switches
