"""Births and deaths of events that change a regime's frequency to suit, many at a time.

The number of events is the slowest quantity of the posterior. A split leaves the frequency
behind, and so has to wait for it; these moves take it along, and the laws of the regimes and
of the slips too.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from bedjax.backend.loops import get
from bedjax.backend.noise import Noise
from bedjax.history.moves.common import (
    HistoryMove,
    either,
    intervals_between,
    only_if,
    propose,
    with_event,
    with_ticks,
    without_event,
)
from bedjax.history.moves.scalars import scale_frequency_law, scale_mean_slip
from bedjax.history.prior import HistoryPrior
from bedjax.history.state import History
from bedjax.renewal.laws import bpt_log_density
from bedjax.renewal.process import bpt_wait
from bedjax.sampling.reversible_jump import Proposal

_MATCHED = 0.6  # the share of births whose slip comes from the events of their regime
_PRESERVED_SHARE = 0.85  # of the tries; the others pick among all events


class _Step(NamedTuple):
    history: History
    log_ratio: Array
    first: Array
    kept: Array


def _rescale_regime(
    prior: HistoryPrior, history: History, j: Array, k: Array, gap: Array
) -> tuple[History, Array, tuple[Array, Array]]:
    """Lengthen regime j by `gap` in operational time, just behind event k.

    Returns the factor by which its other gaps shrink in the calendar, and the intervals touched.
    """
    regimes = history.regimes
    young, old, ticks = get(regimes.edge, j), get(regimes.edge, j + 1), regimes.ticks(j)
    shrink = ticks / (ticks + gap)
    first, last = intervals_between(prior, history, young, old)

    def rescaled(i: Array) -> Array:
        fixed = jnp.where(i <= k, young, old)
        return fixed + (get(history.age, i) - fixed) * shrink

    age = prior.events.fill(rescaled, history.age, first + 1, last + 1)
    regimes = with_ticks(prior, regimes, j, ticks + gap)
    return history._replace(age=age, regimes=regimes), shrink, (first, last)


def _donors(noise: Noise, k: Array, count: Array, regime: tuple[Array, Array]) -> tuple[Array, ...]:
    """The first and last of the `count` preserved events that give slip to a birth behind k.

    Mostly they are the events of its `regime`. Their slips then shrink as their waits do, so that
    they slide along the slip history and hardly change it.
    """
    reach = (count * noise.uniform() ** 3).astype(int) + noise.index(3)
    is_matched = noise.coin(_MATCHED)
    low = jnp.where(is_matched, jnp.minimum(regime[0], k - 1), k - reach)
    high = jnp.where(is_matched, jnp.maximum(regime[1], k + 1), k + reach)
    return jnp.maximum(low, 1), jnp.minimum(high, count)


def _birth_log_ratio(
    history: History, j: Array, gap: Array, shrink: Array, others: Array, slip_part: Array
) -> Array:
    """The log proposal ratio of a birth that led to `history`, in a regime of `others` events.

    Each of those ages is scaled by `shrink`. So is a change of the regime's log frequency, since
    d log(ticks + gap) / d log(ticks) = shrink. The new age is the gap over the frequency, and the
    gap was drawn from the law of the waits.
    """
    timing = (others + 1) * jnp.log(shrink) - jnp.log(history.regimes.frequency(j))
    return timing - bpt_log_density(gap, history.value("aperiodicity")) + slip_part


def _stick(prior: HistoryPrior, history: History, donors: Array, count: Array) -> Any:
    """Return the law of what the donors keep, on a scarp of `count` slips."""
    return prior.slips.broken_stick(donors, history.value("scarp_height") / count)


def _donation_log_ratio(prior: HistoryPrior, stick: Any, excess: Array, kept: Array) -> Array:
    """Return the log ratio of taking a new slip from n donors, which exceed d_min by `excess`.

    The new slip needs d_min, and the donors keep the share `kept` of what is spare after that. So
    each donor's excess is scaled by f = kept × spare / excess. The Jacobian is f^(n − 1) for their
    n − 1 free levels, times `spare` for the new slip.
    """
    spare = excess - prior.slips.d_min
    return (stick.donors - 1) * jnp.log(spare / excess) + jnp.log(spare) + stick.log_ratio(kept)


def _birth(prior: HistoryPrior, noise: Noise, history: History, among: Array) -> _Step:
    k = 1 + noise.index(among)
    j = prior.switches.locate(history.regimes.edge, history.regimes.n_switches, get(history.age, k))
    gap = bpt_wait(1.0, history.value("aperiodicity"), noise.normal(), noise.uniform())
    new, shrink, (first, last) = _rescale_regime(prior, history, j, k, gap)
    age = get(new.age, k) + gap / new.regimes.frequency(j)
    new = with_event(prior, new, k + 1, age, get(new.level, k))
    uniform, is_preserved = noise.uniform(), k <= history.n_preserved

    # A preserved slip is taken from its neighbours, as one more piece of a broken stick.
    low, high = _donors(noise, k, history.n_preserved, (first + 1, last))
    donors = high - low + 1
    excess = get(history.level, high) - get(history.level, low - 1) - donors * prior.slips.d_min
    stick = _stick(prior, history, donors, history.n_preserved)
    kept = stick.draw(uniform)
    factor = (1 - prior.slips.d_min / excess) * kept
    taken = prior.events.fill(
        lambda i: _donated_level(prior, history.level, i, low - 1, k, high, factor),
        new.level,
        low,
        jnp.where(is_preserved, high + 1, 0),
    )
    # An eroded slip just pushes the older levels down.
    guess = prior.slips.guess(history.average_slip)
    slip = guess.draw(uniform)
    level = prior.events.fill(
        lambda i: get(history.level, i - 1) + slip,
        taken,
        k + 1,
        jnp.where(is_preserved, 0, history.n_total + 2),
    )
    slip_part = jnp.where(
        is_preserved, _donation_log_ratio(prior, stick, excess, kept), -guess.log_density(slip)
    )
    log_ratio = _birth_log_ratio(new, j, gap, shrink, last - first, slip_part)
    return _Step(
        new._replace(level=level),
        log_ratio,
        jnp.where(is_preserved, jnp.minimum(first, low), first),
        jnp.where(is_preserved, history.n_total - jnp.maximum(last, high), 0),
    )


def _donated_level(
    prior: HistoryPrior, level: Array, i: Array, low: Array, k: Array, high: Array, factor: Array
) -> Array:
    """Level i after a birth behind k, for which the slips between two fixed levels shrank."""
    source, anchor = jnp.where(i <= k, i, i - 1), jnp.where(i <= k, low, high)
    least = get(level, anchor) + (source - anchor) * prior.slips.d_min
    return least + factor * (get(level, source) - least)


def _death(prior: HistoryPrior, noise: Noise, history: History, among: Array) -> _Step:
    k = 1 + noise.index(among - 1)
    regimes, is_preserved = history.regimes, k < history.n_preserved
    j = prior.switches.locate(regimes.edge, regimes.n_switches, get(history.age, k))
    is_pair = (get(history.age, k + 1) < get(regimes.edge, j + 1)) & (k != history.n_preserved)
    gap = (get(history.age, k + 1) - get(history.age, k)) * regimes.frequency(j)
    new, stretch, (first, last) = _rescale_regime(prior, history, j, k, -gap)
    new = without_event(prior, new, k + 1)
    slip = history.slip(k + 1)

    low, high = _donors(noise, k, history.n_preserved - 1, (first + 1, last - 1))
    donors = high - low + 1
    excess = get(history.level, high + 1) - get(history.level, low - 1) - donors * prior.slips.d_min

    def refunded(i: Array) -> Array:
        source, anchor = jnp.where(i < k, i, i + 1), jnp.where(i < k, low - 1, high + 1)
        least = get(history.level, anchor) + (source - anchor) * prior.slips.d_min
        return least + excess / (excess - slip) * (get(history.level, source) - least)

    level = prior.events.fill(refunded, new.level, low, jnp.where(is_preserved, high, 0))
    level = prior.events.fill(
        lambda i: get(history.level, i + 1) - slip,
        level,
        k,
        jnp.where(is_preserved, 0, history.n_total),
    )
    new = new._replace(level=level)
    stick = _stick(prior, history, donors, history.n_preserved - 1)
    kept = (excess - slip) / (excess - prior.slips.d_min)
    slip_part = jnp.where(
        is_preserved,
        _donation_log_ratio(prior, stick, excess, kept),
        -prior.slips.guess(new.average_slip).log_density(slip),
    )
    log_ratio = -_birth_log_ratio(history, j, gap, 1 / stretch, last - first - 1, slip_part)
    return _Step(
        new,
        only_if(is_pair & (among > 1), log_ratio),
        jnp.where(is_preserved, jnp.minimum(first, low), first),
        jnp.where(is_preserved, history.n_total - jnp.maximum(last, high + 1), 0),
    )


def _repeated(step: Callable[..., _Step], sign: int) -> HistoryMove:
    """Up to `size` × the number of events of such steps, accepted or refused together.

    A GPU takes a single step, as a loop of unknown length would wait for the host.
    """

    def move(prior: HistoryPrior, noise: Noise, history: History, size: Array) -> Proposal:
        is_preserved = noise.coin(_PRESERVED_SHARE)
        is_single = prior.events.pick(in_loops=False, on_whole_arrays=True)

        def among(history: History) -> Array:
            return jnp.where(is_preserved, history.n_preserved, history.n_total)

        def choices(count: Array) -> Array:
            return 1 + (size * count * (not is_single)).astype(int)

        count = 1 + noise.index(choices(among(history)))
        reverse_choices = choices(among(history) + sign * count)
        is_possible = (count <= reverse_choices) & (
            history.n_total + sign * count <= prior.max_events
        )
        log_ratio = only_if(is_possible, jnp.log(choices(among(history)) / reverse_choices))
        streams = noise.family()

        def again(carried: tuple[Array, _Step]) -> tuple[Array, _Step]:
            done, so_far = carried
            latest = step(prior, streams[done], so_far.history, among(so_far.history))
            return done + 1, _Step(
                latest.history,
                so_far.log_ratio + latest.log_ratio,
                jnp.minimum(so_far.first, latest.first),
                jnp.minimum(so_far.kept, latest.kept),
            )

        def goes_on(carried: tuple[Array, _Step]) -> Array:
            return (carried[0] < count) & (carried[1].log_ratio > -jnp.inf)

        start = jnp.zeros((), int), _Step(history, log_ratio, history.n_total, history.n_total)
        _, (new, log_ratio, first, kept) = (
            again(start) if is_single else lax.while_loop(goes_on, again, start)
        )
        new, jacobian = scale_frequency_law(prior, noise, new, new.n_total / history.n_total)
        new, of_mean = scale_mean_slip(prior, new, new.average_slip / history.average_slip)
        log_ratio += jacobian + of_mean
        return propose(history, new, log_ratio, (first, history.n_total - kept))

    return move


births_or_deaths = either(_repeated(_birth, 1), _repeated(_death, -1))
