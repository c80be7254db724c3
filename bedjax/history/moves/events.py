"""Moves of one or two events, which cost a few rows of the table."""

import jax.numpy as jnp
from jax import Array

from bedjax.backend.loops import get
from bedjax.backend.noise import Noise
from bedjax.history.moves.common import only_if
from bedjax.history.prior import HistoryPrior
from bedjax.history.state import History, Splice
from bedjax.sampling.reversible_jump import Proposal

# The data speak mostly of preserved events, and the eroded ones are also redrawn wholesale.
_PRESERVED_SHARE = 0.8


def _pick_event(noise: Noise, history: History) -> Array:
    recent = jnp.minimum(history.n_preserved + 1, history.n_total)
    return 1 + noise.index(jnp.where(noise.coin(_PRESERVED_SHARE), recent, history.n_total))


def shift_age(prior: HistoryPrior, noise: Noise, history: History, size: Array) -> Proposal:
    k, one = _pick_event(noise, history), jnp.ones((), int)
    room = get(history.age, k + 1) - get(history.age, k - 1)
    age = get(history.age, k) + size * noise.step() * room * history.value("aperiodicity")
    return Proposal(Splice(k, one, one, age, age, get(history.level, k)), jnp.zeros(()))


def shift_level(prior: HistoryPrior, noise: Noise, history: History, size: Array) -> Proposal:
    """Trade slip between two successive events."""
    two = jnp.full((), 2)
    k, exists = _pick_group(noise, history, two)
    _, room = _younger_slip_range(prior, get(history.level, k + 1) - get(history.level, k - 1))
    level = get(history.level, k) + size * noise.step() * room
    splice = Splice(k, two, two, get(history.age, k), get(history.age, k + 1), level)
    return Proposal(splice, only_if(exists, 0.0))


def _pick_group(noise: Noise, history: History, size: Array) -> tuple[Array, Array]:
    """The first of `size` successive events, all preserved or all eroded; and whether any are."""
    is_preserved = noise.coin(_PRESERVED_SHARE)
    count = jnp.where(is_preserved, history.n_preserved, history.n_total - history.n_preserved)
    first = jnp.where(is_preserved, 1, history.n_preserved + 1)
    return first + noise.index(count - size + 1), count >= size


def _younger_weight(noise: Noise, share_of_slip: Array) -> Array:
    """The weight in the mean age that a split keeps.

    Weighting by slip changes the concentrations least. Keeping either age lets an event split
    although it is pinned to a known date.
    """
    choice = noise.uniform()
    return jnp.where(choice < 0.8, share_of_slip, jnp.where(choice < 0.9, 0.0, 1.0))


def _room(younger: Array, age: Array, older: Array, weight: Array) -> Array:
    """How far apart the two halves of an event can be without passing its neighbours."""
    return jnp.minimum((age - younger) / (1 - weight), (older - age) / weight)


def _younger_slip_range(prior: HistoryPrior, slip: Array) -> tuple[Array, Array]:
    least = jnp.maximum(prior.slips.d_min, slip - prior.slips.d_max)
    return least, slip - 2 * least


def _draw_share(prior: HistoryPrior, noise: Noise) -> Array:
    """How far through its range the younger slip lies. A gamma law favours equal halves."""
    if prior.slips.exponent is None:
        return noise.uniform()
    return (noise.uniform() + noise.uniform()) / 2


def _share_density(prior: HistoryPrior, share: Array) -> Array | float:
    return 1.0 if prior.slips.exponent is None else 4 * jnp.minimum(share, 1 - share)


def _regroup(
    prior: HistoryPrior, noise: Noise, history: History, removed: Array, added: Array
) -> Proposal:
    """Replace one or two events by one or two with the same slip and the same mean age.

    A pair is drawn by its younger slip, and uniformly in the years between the two. The map from
    these and the mean age to the level and the two ages has a Jacobian of 1, so the ratio is the
    density of drawing the old pair over that of the new.
    """
    k, exists = _pick_group(noise, history, removed)
    last = k + removed - 1
    low, slip = get(history.level, k - 1), get(history.level, last) - get(history.level, k - 1)
    least, choice = _younger_slip_range(prior, slip)
    share = _draw_share(prior, noise)
    younger_slip = least + share * choice
    old_weight, weight = _younger_weight(noise, jnp.array([history.slip(k), younger_slip]) / slip)
    age = get(history.age, last) + old_weight * (get(history.age, k) - get(history.age, last))

    def area(count: Array, weight: Array) -> Array:
        room = _room(get(history.age, k - 1), age, get(history.age, last + 1), weight)
        return jnp.where(count == 2, room * choice, 1)

    def thinness(count: Array, share: Array) -> Array:
        return jnp.where(count == 2, 1 / _share_density(prior, share), 1)

    apart = jnp.where(added == 2, noise.uniform() * area(added, weight) / choice, 0)
    ages = age - apart * (1 - weight), age + apart * weight
    fits = history.n_total + added - removed <= prior.max_events
    before = area(removed, old_weight) * thinness(removed, (history.slip(k) - least) / choice)
    after = area(added, weight) * thinness(added, share)
    log_ratio = only_if(exists & fits & (choice > 0), jnp.log(after / before))
    return Proposal(Splice(k, removed, added, *ages, low + younger_slip), log_ratio)


def split_or_merge(prior: HistoryPrior, noise: Noise, history: History, size: Array) -> Proposal:
    removed = jnp.where(size > 0, 1, 2)
    return _regroup(prior, noise, history, removed, 3 - removed)


def redraw_pair(prior: HistoryPrior, noise: Noise, history: History, size: Array) -> Proposal:
    two = jnp.full((), 2)
    return _regroup(prior, noise, history, two, two)
