"""Exact draws from the prior: where chains start, and what a posterior is compared with."""

from typing import Any

import jax
import numpy as np
from jax import Array, lax

from bedjax.backend.programs import helper_program
from bedjax.backend.style import Style
from bedjax.history.prior import HistoryPrior
from bedjax.history.quantities import record, recorded_names
from bedjax.history.state import History
from bedjax.sampling.draws import Draws


def _draw_each(
    prior: HistoryPrior, seed: Array, numbers: Array
) -> tuple[History, dict[str, Array]]:
    def one(number: Array) -> tuple[History, dict[str, Array]]:
        history_key, age_key = jax.random.split(jax.random.fold_in(jax.random.key(seed), number))
        history = prior.draw(history_key)
        return history, record(prior, history, jax.random.uniform(age_key))

    return lax.map(one, numbers)


class PriorDraws:
    """Draws `count` histories at a time, on the CPU. Use in double precision."""

    def __init__(self, prior: HistoryPrior, count: int) -> None:
        self._prior, self._count = jax.device_get(prior.in_style(Style.PLAIN_LOOPS)), count
        results = self._prior.blank(), dict.fromkeys(recorded_names(prior), 0)
        self._program = helper_program(_draw_each, self._arguments(0, 0), results)

    def _arguments(self, seed: int, first: int) -> tuple[Any, ...]:
        return self._prior, np.array(seed), first + np.arange(self._count)

    def __call__(self, seed: int, first: int) -> tuple[History, Draws]:
        """The draws from number `first` on, as histories and as they are stored."""
        return jax.device_get(self._program(*self._arguments(seed, first)))
