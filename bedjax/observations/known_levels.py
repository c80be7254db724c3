"""Former ground levels on the scarp, such as bands of weathering: each ends some event's slip."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from bedjax.backend.loops import Ranges, get
from bedjax.history.state import History
from bedjax.observations.base import HARD, Observation, Stated
from bedjax.observations.densities import normal_log_density, of_some_event
from bedjax.site.site import Site

_REACH = 12  # standard deviations


class KnownLevels(Observation):
    levels: Any  # (height, sd) rows

    is_local = True

    @classmethod
    def stated_in(cls, site: Site) -> list[Stated]:
        levels = site.settings.known_levels
        return [Stated("known levels", cls(np.array(levels, float)))] if levels else []

    def log_density(self, history: History, events: Ranges, floor: ArrayLike = HARD) -> Array:
        def known(j: Array) -> Array:
            height, sd = get(self.levels, j)

            def density(level: Array) -> Array:
                return jnp.exp(normal_log_density(level, height, sd))

            span = height - _REACH * sd, height + _REACH * sd
            return of_some_event(density, history.level, span, history, events, floor)

        return events.resized(len(self.levels)).sum(known, 0, len(self.levels), jnp.zeros(()))
