"""What the moves share: their declaration, and edits of a history."""

from collections.abc import Callable
from enum import Enum
from functools import partial
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from bedjax.backend.loops import get, put
from bedjax.backend.noise import Noise
from bedjax.history.parameters import ERRORS, MEAN_SLIP, PHYSICS, PROCESS, RATE, SLOT
from bedjax.history.prior import HistoryPrior
from bedjax.history.state import EVERY_SCARP, Change, History, Window
from bedjax.renewal.regimes import Regimes
from bedjax.sampling.reversible_jump import Proposal

HistoryMove = Callable[[HistoryPrior, Noise, History, Array], Proposal]
_NONE_DRAWN = 2**30


class Stage(Enum):
    """A part of a sweep. Its value is what its moves may change."""

    SPLICES = Change(events=True)
    REGIMES = Change(regimes=True, parameters=PROCESS)
    ELASTIC = Change(
        events=True, regimes=True, parameters=(*PROCESS, RATE, MEAN_SLIP), further=EVERY_SCARP
    )
    OWN = Change(own=True)
    ERRORS = Change(parameters=ERRORS)
    RIDGES = Change(events=True, regimes=True, parameters=PHYSICS, further=EVERY_SCARP)
    SCARP = Change(further=EVERY_SCARP)  # it runs for one further scarp at a time


class Move(NamedTuple):
    stage: Stage
    propose: Callable[..., Any]
    tries: int  # in a cycle; or in a round, for the stages that come once a round
    size: float = 1.0  # of a step, before tuning
    acceptance: float = 0.35  # what tuning aims for; 0 holds the size at its largest
    largest: float = 3.0
    smallest: float = 1e-3
    scarp: int = 0  # the number of the one that it changes, in the stage SCARP
    is_lifted: bool = False  # the sign of its size says which way it goes


def propose(
    old: History,
    new: History,
    log_ratio: ArrayLike = 0.0,
    intervals: tuple[ArrayLike, ArrayLike] | None = None,
    first_drawn: ArrayLike = _NONE_DRAWN,
) -> Proposal:
    """`intervals` are the first and the last of the old history that differ in the new one."""
    first, last = (jnp.asarray(index, int) for index in intervals or (0, -1))
    window = Window(first, old.n_total - last, first_drawn if intervals else 0)
    return Proposal(new, jnp.asarray(log_ratio, float), window)


def only_if(is_possible: ArrayLike, log_ratio: ArrayLike) -> Array:
    return jnp.where(is_possible, log_ratio, -jnp.inf)


def either(forward: HistoryMove, backward: HistoryMove) -> HistoryMove:
    """A lifted move: one way for a positive size, and its inverse for a negative one."""

    def move(prior: HistoryPrior, noise: Noise, history: History, size: Array) -> Proposal:
        moves = partial(forward, prior), partial(backward, prior)
        return prior.events.either(size > 0, *moves, noise, history, jnp.abs(size))

    return move


def intervals_between(
    prior: HistoryPrior, history: History, younger: Array, older: Array
) -> tuple[Array, Array]:
    """The first and last interval that touch a span of ages."""
    first, last = (prior.events.locate(history.age, history.n_total, x) for x in (younger, older))
    return first, last


def with_value(history: History, name: str, value: Array, scarp: int = 0) -> History:
    if scarp:
        return history.with_scarp(scarp, history.scarp(scarp).with_value(name, value))
    return history._replace(parameters=put(history.parameters, SLOT[name], value))


def with_ticks(prior: HistoryPrior, regimes: Regimes, j: Array, ticks: Array) -> Regimes:
    """Give regime j another length in operational time, and so another frequency."""
    before, after = get(regimes.clock, j + 1), get(regimes.clock, j) + ticks
    clock = prior.switches.fill(
        lambda i: get(regimes.clock, i) - before + after,
        regimes.clock,
        j + 1,
        regimes.n_switches + 2,
    )
    return regimes._replace(clock=clock)


def with_event(
    prior: HistoryPrior, history: History, k: Array, age: Array, level: Array
) -> History:
    """Insert an event as number k. It is preserved if the event just younger than it is."""
    return history._replace(
        age=prior.events.insert(history.age, k, age, history.n_total + 1),
        level=prior.events.insert(history.level, k, level, history.n_total),
        n_preserved=history.n_preserved + (k - 1 <= history.n_preserved),
        n_total=history.n_total + 1,
    )


def without_event(prior: HistoryPrior, history: History, k: Array) -> History:
    """Remove event k, whose slip goes to the event just younger than it."""
    return history._replace(
        age=prior.events.remove(history.age, k, history.n_total + 1),
        level=prior.events.remove(history.level, k - 1, history.n_total),
        n_preserved=history.n_preserved - (k <= history.n_preserved),
        n_total=history.n_total - 1,
    )
