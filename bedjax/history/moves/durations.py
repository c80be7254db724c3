"""A Gaussian that stands in for the prior on the durations of a history's segments.

It only guides proposals, so its roughness costs acceptance and no accuracy. The last segment takes
up what the others gain, and has no coordinate.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array

from bedjax.backend.loops import get
from bedjax.history.moves.segments import ages_at
from bedjax.history.prior import HistoryPrior
from bedjax.history.state import History
from bedjax.renewal.regimes import Moment


def _outer(vector: Array) -> Array:
    return vector[:, None] * vector


def prior_precision(prior: HistoryPrior, dated: Array, history: History, cuts: Array) -> Array:
    """How far the prior and dated earthquakes let the segments' durations change, roughly.

    `dated` has a row for each dated earthquake: its youngest and its oldest age.
    """
    regimes, knots = history.regimes, ages_at(history, cuts)
    span = jnp.maximum(jnp.diff(knots), 1e-9)
    per_tick = 1 / jnp.square(history.value("aperiodicity")) + 0.5

    def younger_share(age: Array) -> Array:
        return jnp.clip((age - knots[:-1]) / span, 0, 1)

    def of_regime(j: Array) -> tuple[Array, Array]:
        # A regime resists a stretch as a whole by its law, and an uneven one by its waits.
        overlap = younger_share(get(regimes.edge, j + 1)) - younger_share(get(regimes.edge, j))
        overlap, uneven = overlap / regimes.span(j), regimes.ticks(j) * per_tick
        return (history.value("interval_shape") + 1 - uneven) * _outer(overlap), uneven * overlap

    size = len(span)
    total, diagonal = prior.switches.sum(
        of_regime, 0, regimes.n_switches + 1, (jnp.zeros((size, size)), 3.0 / span)
    )
    total += np.eye(size) * diagonal / span
    if len(dated):

        def of_date(i: Array) -> Array:
            young, old = get(dated, i)
            return _outer(younger_share((young + old) / 2) * 8 / (old - young))

        total = prior.events.resized(len(dated)).sum(of_date, 0, len(dated), total)
    # From all the durations to the free ones; an empty segment stands apart.
    total = total[:-1, :-1] - total[-1, :-1] - total[:-1, -1:] + total[-1, -1]
    is_used = jnp.diff(cuts)[:-1] > 0
    return jnp.where(_outer(is_used), total, np.eye(size - 1))


def prior_gradient(prior: HistoryPrior, history: History, cuts: Array) -> Array:
    """The slope of the log prior in each duration, with the Jacobian of the stretch.

    A segment's waits grow with it on the clock. But a regime keeps its ticks, so all of its waits
    shrink again, with its frequency, by the share of its span that it has gained.
    """
    regimes, events, knots = history.regimes, prior.events, ages_at(history, cuts)
    law, last = prior.law(history.parameters), history.n_total
    span = jnp.maximum(jnp.diff(knots), 1e-9)

    def on_clock(k: Array, before: Moment | None) -> tuple[Array, Moment]:
        moment = regimes.at_age(get(history.age, k), prior.switches, before)
        return moment.clock, moment

    present = Moment(jnp.zeros(()), jnp.zeros(()), jnp.zeros(()), jnp.zeros((), int))
    clock = events.fill_in_turn(on_clock, history.age, 1, last + 2, present)

    def gain(k: Array, ticks: Array) -> Array:
        """What so many ticks of wait k add to the slope in the log of a common factor."""
        wait = jnp.maximum(get(clock, k + 1) - get(clock, k), 1e-6)
        slope = -1.5 / wait - (1 - wait**-2) / (2 * history.value("aperiodicity") ** 2)
        return ticks * jnp.where((k == 0) | (k == last), -jnp.minimum(wait, 1), slope)

    # Each event adds 1: to its segment by the Jacobian, and to its regime by its frequency.
    (running,), _ = events.accumulate(
        lambda k: (gain(k - 1, get(clock, k) - get(clock, k - 1)) + (k <= last),),
        (history.age,),
        1,
        last + 2,
    )

    def up_to(j: Array) -> Array:
        k = events.locate(history.age, last, get(regimes.edge, j))
        return get(running, k) + gain(k, get(regimes.clock, j) - get(clock, k))

    at_edge = prior.switches.fill(up_to, regimes.edge, 1, regimes.n_switches + 2)

    def of_regime(j: Array) -> Array:
        young, old = (jnp.clip(get(regimes.edge, i) - knots[:-1], 0, span) for i in (j, j + 1))
        pull = get(at_edge, j + 1) - get(at_edge, j) + law.slope(regimes.frequency(j))
        return ((old > 0) & (old < span)) - pull * (old - young) / regimes.span(j)

    holds_crest = cuts[:-1] == history.n_preserved
    own = jnp.diff(running.at[cuts].get(mode="promise_in_bounds")) - 1 + holds_crest
    per_year = prior.switches.sum(of_regime, 0, regimes.n_switches + 1, own) / span
    return jnp.where(jnp.diff(cuts)[:-1] > 0, per_year[:-1] - per_year[-1], 0)
