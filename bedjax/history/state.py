"""One earthquake history with its parameters: the point that the sampler moves."""

from collections.abc import Collection
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from bedjax.backend.loops import Ranges, get
from bedjax.history.further import FurtherScarp
from bedjax.history.parameters import SLOT
from bedjax.renewal.regimes import Regimes
from bedjax.site.fault import MAX_SCARPS


class History(NamedTuple):
    """Events are numbered from 1, the youngest, to `n_total`; the first `n_preserved` show.

    Interval k runs from `age[k]` back to `age[k + 1]`, with `age[0]` the present and
    `age[n_total + 1]` the start of the model. During it `level[k]` cm of slip are still to come,
    so `level[0]` is 0 and `level[n_preserved]` the scarp's height. Later slots are padding.

    Levels and parameters are those of the fault's reference scarp, whose number is 0.
    """

    age: Array
    level: Array
    n_preserved: Array
    n_total: Array
    regimes: Regimes
    parameters: Array  # in the order of `parameters.NAMES`
    own: Any = None  # the observations' own parameters by name, if they have any
    further: tuple[FurtherScarp, ...] = ()

    def value(self, name: str) -> Array:
        return self.parameters[..., SLOT[name]]

    def slip(self, k: Array) -> Array:
        return get(self.level, k) - get(self.level, k - 1)

    @property
    def average_slip(self) -> Array:
        """The mean of all its slips, eroded ones too."""
        return get(self.level, self.n_total) / self.n_total

    def scarp(self, number: int) -> FurtherScarp:
        return self.further[number - 1]

    def with_scarp(self, number: int, scarp: FurtherScarp) -> "History":
        return self._replace(further=(*self.further[: number - 1], scarp, *self.further[number:]))

    def at_scarp(self, number: int, events: Ranges) -> "History":
        """With the levels and the parameters of one scarp."""
        if not number:
            return self
        scarp = self.scarp(number)
        level = events.fill(
            lambda k: scarp.level_at(get(self.level, k)), self.level, 1, self.n_total + 1
        )
        return self._replace(level=level, parameters=scarp.beside(self.parameters), further=())


def nth(histories: History, index: int | tuple[int, ...]) -> History:
    """One of a batch."""
    return jax.tree.map(lambda x: x[index], histories)


EVERY_SCARP = range(1, MAX_SCARPS)


class Change(NamedTuple):
    """What a group of moves may change. It is known when they are traced, so that only the terms
    that depend on it are compiled."""

    events: bool = False  # any age or level
    regimes: bool = False
    parameters: tuple[str, ...] = ()
    own: bool = False  # any parameter of an observation
    further: Collection[int] = ()  # the numbers of scarps, for anything that is their own

    def touches(self, names: tuple[str, ...]) -> bool:
        return not set(names).isdisjoint(self.parameters)

    def overlaps(self, other: "Change") -> bool:
        shared = (self.events & other.events, self.regimes & other.regimes, self.own & other.own)
        has_scarp = not set(self.further).isdisjoint(other.further)
        return any(shared) or has_scarp or self.touches(other.parameters)


class Window(NamedTuple):
    """Where a proposal differs: intervals below `first`, and the `kept` oldest, are as before."""

    first: Array
    kept: Array
    # The waits from this one on came from the prior, so their density cancels. A plain 0 says
    # already to the compiler that no wait counts.
    first_drawn: Any

    @property
    def has_waits(self) -> bool:
        return not isinstance(self.first_drawn, int) or self.first_drawn > 0

    def stop(self, history: History) -> Array:
        return history.n_total + 1 - self.kept


class Splice(NamedTuple):
    """One or two events from number k on, replaced by one or two with the same total slip.

    Its density needs only a handful of numbers, so it is applied only once it is accepted.
    """

    k: Array
    removed: Array
    added: Array
    younger_age: Array  # the same as the older if one event is added
    older_age: Array
    level: Array  # between the two

    def reaches(self, history: History, youngest: ArrayLike, oldest: ArrayLike) -> Array:
        """Whether it changes the level at any age of a span."""
        first = jnp.minimum(get(history.age, self.k), self.younger_age)
        last = jnp.maximum(get(history.age, self.k + self.removed - 1), self.older_age)
        return (first <= oldest) & (last >= youngest)

    def apply(self, history: History, events: Ranges) -> History:
        k, shift = self.k, self.added - self.removed
        last = k + self.added - 1
        stop = jnp.where(shift == 0, last + 1, history.n_total + 2 + shift)

        def age(i: Array) -> Array:
            older = jnp.where(i == last, self.older_age, get(history.age, i - shift))
            return jnp.where(i == k, self.younger_age, older)

        def level(i: Array) -> Array:
            return jnp.where(i < last, self.level, get(history.level, i - shift))

        return history._replace(
            age=events.fill(age, history.age, k, stop),
            level=events.fill(level, history.level, k, stop),
            n_preserved=history.n_preserved + shift * (k <= history.n_preserved),
            n_total=history.n_total + shift,
        )
