"""Redraw the eroded past, of which the data say little, backwards from the prior."""

from collections.abc import Sequence
from functools import partial
from typing import Protocol

import jax.numpy as jnp
from jax import Array, lax

from bedjax.backend.loops import Ranges, get, put
from bedjax.backend.noise import Noise
from bedjax.history.moves.common import propose, with_value
from bedjax.history.moves.regimes import guess_frequency, guess_log_density
from bedjax.history.moves.scalars import scale_frequency_law, scale_mean_slip
from bedjax.history.parameters import MEAN_SLIP, RATE
from bedjax.history.prior import HistoryPrior
from bedjax.history.state import History
from bedjax.renewal.laws import bpt_log_survival
from bedjax.renewal.process import bpt_wait, first_wait_log_density
from bedjax.renewal.regimes import Moment, RegimeLaw, Regimes
from bedjax.sampling.reversible_jump import Proposal

# A past that changes the samples by more standard errors than this is refused at once.
_LARGEST_CHANGE = 4.0
_REACH = 1.5  # the most eroded events that stay, for each preserved one
_KEPT = 0.5, 0.95  # the least and the greatest share of the eroded years that are rescaled
_SWITCH_STEP = 0.5  # in the logarithm of their rate
_FOLLOWED = 0.5  # the share of tries in which the long-term slip rate makes up for the change
# Ticks are rounded to this, so that their sums are exact in any order. The clock then stands
# exactly still in a dormant regime, on every device.
_TICK = 2.0**-36


class DeepGain(Protocol):
    """What the samples gained while they lay deep, as one number in standard errors."""

    @property
    def has_inheritance(self) -> bool: ...

    def beyond(self, prior: HistoryPrior, history: History, k: Array) -> Array: ...

    def inherited(self, prior: HistoryPrior, history: History) -> Array: ...

    def make_up(self, old: History, new: History, gain: Array) -> tuple[Array, Array]: ...


def _redraw_regimes(
    prior: HistoryPrior, noise: Noise, law: RegimeLaw, regimes: Regimes, j: Array, age: Array
) -> Regimes:
    """New regimes beyond `age`. Regime j, which holds that age, keeps its frequency."""
    streams, elapsed = noise.family(), age - get(regimes.edge, j)

    def increment(i: Array) -> tuple[Array, Array]:
        stream = streams[i]
        span = jnp.where(i == j + 1, elapsed, 0) - jnp.log(stream.uniform()) / law.switch_rate
        frequency = jnp.where(i == j + 1, regimes.frequency(j), guess_frequency(law, stream))
        return span, jnp.round(span * frequency / _TICK) * _TICK

    (edge, clock), end = prior.switches.accumulate(
        increment, (regimes.edge, regimes.clock), j + 1, prior.switches.size, prior.start_age
    )
    overshot = Regimes(edge, clock, end - 1)
    ticks = overshot.frequency(end - 1) * (prior.start_age - get(edge, end - 1))
    return Regimes(
        put(edge, end, prior.start_age), put(clock, end, get(clock, end - 1) + ticks), end - 1
    )


def _log_density_of_draw(prior: HistoryPrior, history: History, k: Array, j: Array) -> Array:
    """The log density of proposing all that `history` holds beyond event k, which is in regime j.

    The waits between events are left out: they are drawn from the prior, so they cancel with it.
    The prior sums the slips' powers together with those waits, so they are taken out here too.
    """
    regimes, law = history.regimes, prior.law(history.parameters)
    switches = (regimes.n_switches - j) * jnp.log(law.switch_rate)
    switches -= law.switch_rate * (prior.start_age - get(history.age, k))
    total = prior.switches.sum(
        lambda i: guess_log_density(law, regimes.frequency(i)),
        j + 1,
        regimes.n_switches + 1,
        switches,
    )
    # Going backwards, the oldest wait is one that has not ended by the start of the model.
    oldest = regimes.at_age(get(history.age, history.n_total), prior.switches).clock
    wait, aperiodicity = regimes.total_ticks - oldest, history.value("aperiodicity")
    total += bpt_log_survival(wait, aperiodicity) - first_wait_log_density(wait, aperiodicity)
    guess, power = prior.slips.guess(history.value(MEAN_SLIP)), prior.slips.exponent
    if power is None:
        return total + (history.n_total - k) * guess.log_density(history.slip(k))

    def of_slip(i: Array) -> Array:
        return guess.log_density(history.slip(i)) - power * jnp.log(history.slip(i))

    return prior.events.sum(of_slip, k + 1, history.n_total + 1, total)


def _redraw_events(
    prior: HistoryPrior, noise: Noise, history: History, k: Array, moment: Moment
) -> tuple[History, Array]:
    """New events beyond event k, under the history's regimes; and whether they fit its arrays."""
    events, regimes, streams = prior.events, history.regimes, noise.family()
    guess = prior.slips.guess(history.value(MEAN_SLIP))

    def increment(i: Array) -> tuple[Array, Array]:
        stream = streams[i]
        gap = bpt_wait(1.0, history.value("aperiodicity"), stream.normal(), stream.uniform())
        return gap, guess.draw(stream.uniform())

    start = put(history.age, k, moment.clock)
    (clock, level), end = events.accumulate(
        increment, (start, history.level), k + 1, events.size, regimes.total_ticks
    )
    fits = (end < events.size) & (regimes.n_switches <= prior.max_switches)
    fits &= jnp.isfinite(regimes.total_ticks)
    end = jnp.where(fits, end, k + 1)

    def dated(i: Array, before: Moment | None) -> tuple[Array, Moment]:
        moment = regimes.at_clock(get(clock, i), prior.switches, before)
        return moment.age, moment

    age = put(events.fill_in_turn(dated, history.age, k + 1, end, moment), end, prior.start_age)
    return history._replace(age=age, level=level, n_total=end - 1), fits


def _made_up(
    deep: Sequence[DeepGain],
    prior: HistoryPrior,
    noise: Noise,
    old: History,
    new: History,
    k: Array,
) -> tuple[History, Array, Array]:
    """Perhaps let each scarp's long-term slip rate make up for what its samples gain beyond k.

    Also returns the log Jacobian, and the largest change that is left at any scarp.
    """
    can_follow = [
        pooled.has_inheritance and prior.at_scarp(number).scalars[RATE].is_free
        for number, pooled in enumerate(deep)
    ]
    follows, jacobian, largest = (
        any(can_follow) and noise.coin(_FOLLOWED),
        jnp.zeros(()),
        jnp.zeros(()),
    )
    for number, pooled in enumerate(deep):
        before, after = (x.at_scarp(number, prior.events) for x in (old, new))
        gain = pooled.beyond(prior, after, k) - pooled.beyond(prior, before, k)
        if can_follow[number]:
            followed, as_it_is = partial(pooled.make_up, before, after, gain), after.value(RATE)
            rate, of_rate = prior.events.when(follows, followed, (as_it_is, jnp.zeros(())))
            new, after = with_value(new, RATE, rate, number), with_value(after, RATE, rate)
            jacobian += of_rate
        gain += pooled.inherited(prior, after) - pooled.inherited(prior, before)
        largest = jnp.maximum(largest, jnp.abs(gain))
    return new, jacobian, largest


def _redrawn(
    deep: Sequence[DeepGain],
    prior: HistoryPrior,
    noise: Noise,
    old: History,
    new: History,
    k: Array,
    first_changed: Array,
    is_possible: Array,
) -> tuple[History, Array]:
    """Draw all that lies beyond event k of `new`, under its laws. Also returns the log ratio.

    New values are drawn and old ones dropped, so the only Jacobians are those of the switches' rate
    and of the long-term slip rates. The two histories have the same events up to `first_changed`.
    """
    moment, jacobian = new.regimes.at_age(get(new.age, k), prior.switches), jnp.zeros(())
    j = moment.regime
    if prior.scalars["switch_rate"].spans_decades:
        jacobian = jnp.where(noise.coin(), _SWITCH_STEP * noise.step(), 0)
        new = with_value(new, "switch_rate", old.value("switch_rate") * jnp.exp(jacobian))
    regimes = _redraw_regimes(prior, noise, prior.law(new.parameters), new.regimes, j, moment.age)
    new, fits = _redraw_events(prior, noise, new._replace(regimes=regimes), k, moment)
    new, of_rates, change = _made_up(deep, prior, noise, old, new, first_changed)

    def log_ratio() -> Array:
        before, after = (_log_density_of_draw(prior, x, k, j) for x in (old, new))
        return before - after + jacobian + of_rates

    # The reverse move would find the same change, so this refusal keeps the balance.
    is_hopeful = fits & is_possible & (change < _LARGEST_CHANGE)
    return new, prior.events.when(is_hopeful, log_ratio, jnp.full((), -jnp.inf))


def redraw_past(
    deep: Sequence[DeepGain], prior: HistoryPrior, noise: Noise, history: History, size: Array
) -> Proposal:
    """Replace all events and regimes beyond some eroded event by new ones from the prior.

    The laws of the regimes and of the slips change in the same move, since the old past no longer
    holds them back.
    """
    n = history.n_preserved
    wanted = n + noise.index(_REACH * n * noise.uniform() ** 2 + 1)
    k = jnp.minimum(wanted, history.n_total)
    factor = jnp.exp(size * noise.step())
    new, of_frequency = scale_frequency_law(prior, noise, history, factor)
    new, of_mean = scale_mean_slip(prior, new, 1 / factor)
    new, log_ratio = _redrawn(deep, prior, noise, history, new, k, k, wanted == k)
    log_ratio += of_frequency + of_mean
    return propose(history, new, log_ratio, (k, history.n_total), first_drawn=k)


def _best_scale(prior: HistoryPrior, history: History, clock: Array) -> Array:
    """Return the log of the factor on the mean slip and on all intervals that suits the scarp best.

    `clock` is that of the oldest preserved event.
    """
    n, of_waits = history.n_preserved, history.value("aperiodicity") ** -2
    assert prior.slips.exponent is not None  # only the gamma law has a mean slip
    of_slips = 1 + prior.slips.exponent
    by_slips = jnp.log(history.value("scarp_height") / (n * history.value(MEAN_SLIP)))
    return (of_slips * by_slips + of_waits * jnp.log(clock / n)) / (of_slips + of_waits)


def rescale_past(
    deep: Sequence[DeepGain], prior: HistoryPrior, noise: Noise, history: History, size: Array
) -> Proposal:
    """Scale the mean slip and every regime's interval, and magnify the eroded past to suit.

    The eroded events outnumber the preserved ones, and would otherwise hold both laws still, and
    through them the number of events. Their slips and waits grow alike, which keeps the slip rate.
    The factor reflects the laws about what suits the preserved events best, so the same rule
    undoes it. The oldest part of the past is drawn again, as it must end at the start.
    """
    n, old, events = history.n_preserved, history.regimes, prior.events
    crest, height = old.at_age(get(history.age, n), prior.switches), get(history.level, n)
    step = 2 * _best_scale(prior, history, crest.clock) + size * noise.step() * lax.rsqrt(1.0 * n)
    factor = jnp.exp(step)

    # The first event beyond this age is the last that stays, and the reverse move finds the same.
    share = _KEPT[0] + (_KEPT[1] - _KEPT[0]) * noise.uniform()
    reach = share * (prior.start_age - crest.age) / jnp.maximum(factor, 1)
    wanted = 1 + events.locate(history.age, history.n_total, crest.age + reach)
    k = jnp.minimum(wanted, history.n_total)
    j = prior.switches.locate(old.edge, old.n_switches, get(history.age, k))

    def magnified(ranges: Ranges, values: Array, about: Array, first: Array, last: Array) -> Array:
        return ranges.fill(
            lambda i: about + factor * (get(values, i) - about), values, first + 1, last + 1
        )

    def clock(i: Array) -> Array:
        before = get(old.clock, i)
        return before + (1 / factor - 1) * jnp.minimum(before, crest.clock)

    new = history._replace(
        age=magnified(events, history.age, crest.age, n, k),
        level=magnified(events, history.level, height, n, k),
        regimes=Regimes(
            magnified(prior.switches, old.edge, crest.age, crest.regime, j + 1),
            prior.switches.fill(clock, old.clock, 1, j + 2),
            j,
        ),
    )
    new, of_frequency = scale_frequency_law(prior, noise, new, 1 / factor)
    new, of_mean = scale_mean_slip(prior, new, factor)
    is_possible = (wanted == k) & (get(new.age, k) < prior.start_age)
    new, log_ratio = _redrawn(deep, prior, noise, history, new, k, n, is_possible)
    # Each age, level and switch that is magnified adds the step. The frequency at event k takes it
    # off once, since the prior counts that with the wait beyond, which is left out as drawn.
    log_ratio += of_frequency + of_mean + step * (2 * (k - n) + j - crest.regime - 1)
    return propose(history, new, log_ratio, (0, history.n_total), first_drawn=k)
