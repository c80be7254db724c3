"""One number for all that the samples gained at depth, and the slip rate that makes up for it.

The samples fix that gain to a fraction of a per cent, but not whether it came before or after the
start of the model. The inherited share goes roughly as 1 / rate and falls steeply with the depth at
the start. The formulas here are approximate, which costs acceptance and no accuracy: each map is
undone exactly by its reverse.
"""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from bedjax.backend.loops import Ranges, get, vector_sum
from bedjax.cl36 import table as tables
from bedjax.history.parameters import RATE, physics_of
from bedjax.history.prior import HistoryPrior
from bedjax.history.state import History
from bedjax.observations.profile.profile import Profile

_TYPICAL = 500.0  # cm of slip beyond the crest
# The inherited gain is tabulated at so many slip rates, and at levels that widen beyond the crest.
_KNOTS, _LEVELS, _FIRST_LEVEL, _LEVEL_GROWTH = 8, 16, 400.0, 1.4
_LEAST_FALL = 1e-6  # of the gain's log, from one knot to the next
_LEAST_GAIN = 1e-4  # standard errors; below it the table's own error shows


class PooledSample(NamedTuple):
    """A table of one made-up sample: the weighted sum of the real ones, in standard errors."""

    table: tables.ProductionTable
    rates: Array
    knots: Array  # long-term slip rates
    log_gains: Array  # inherited, by (level, knot)

    @classmethod
    def of(
        cls, profile: Profile, events: Ranges, history: History, rates: Array, beta: Array
    ) -> "PooledSample":
        """It depends only on the parameters in the rates and on the model error."""
        table, measurements = profile.table, profile.measurements
        row = table.grid.position(history.value("scarp_height") + _TYPICAL).astype(int)
        shape = events.apart(lambda: get(rates, row), history.n_total)
        shape = tables.buried_rates(table, shape).sum(0)
        measured = measurements.cl36 / jnp.maximum(measurements.inverse_sd, 1e-30)
        whitened = measurements.whitened(measured, shape[None], history.parameters)[1][0]
        weights = whitened * measurements.inverse_sd
        weights = (
            jnp.abs(weights)
            * jnp.sqrt(beta * vector_sum(whitened**2)).astype(jnp.float32)
            / vector_sum(jnp.abs(weights) * shape)
        )

        def summed(row: Array) -> Array:
            return vector_sum(tables.buried_rates(table, get(rates, row)) * weights)[:, None]

        one, pooled = tables.of_one_sample(table), events.map(summed, len(rates))
        return cls(one, pooled, *_inherited_gains(one, pooled, events, history))

    @property
    def has_inheritance(self) -> bool:
        return self.table.long_term is not None

    def _dose(self, history: History, level: Array, older: Array, younger: Array | float) -> Array:
        physics = physics_of(history.parameters)
        dose = tables.dose(self.table, self.rates, physics, level, -older, -younger)
        return dose[0, 0].astype(float)

    def beyond(self, prior: HistoryPrior, history: History, k: Array) -> Array:
        """The gain from the start of the model to event k."""

        def dose(i: Array) -> Array:
            return self._dose(
                history, get(history.level, i), get(history.age, i + 1), get(history.age, i)
            )

        return prior.events.sum(dose, k, history.n_total + 1, jnp.zeros(()))

    def inherited(self, prior: HistoryPrior, history: History) -> Array:
        level, physics = get(history.level, history.n_total), physics_of(history.parameters)
        at_once = prior.events.pick(False, True)
        dose = tables.long_term_dose(self.table, self.rates, physics, level, at_once)
        return dose[0, 0].astype(float)

    def _law(self, history: History) -> Array:
        """1 / the inherited gain at each knot, for the history's level at the start."""
        beyond = get(history.level, history.n_total) - history.value("scarp_height")
        position = jnp.log1p(jnp.maximum(beyond, 0) / _FIRST_LEVEL) / np.log(_LEVEL_GROWTH)
        row = jnp.clip(position.astype(int), 0, _LEVELS - 2)
        lower, upper = get(self.log_gains, row), get(self.log_gains, row + 1)
        return jnp.exp(-lower - jnp.minimum(position - row, 1) * (upper - lower))

    def make_up(self, old: History, new: History, gain: Array) -> tuple[Array, Array]:
        """The rate at which `new` inherits `gain` less than `old` does, and the log Jacobian.

        Between knots, u = 1 / the inherited gain is a straight line in the rate. The move shifts
        1 / u by a constant, so du after = (u after / u before)² du before. The lines' slopes turn
        that into the new rate's slope against the old.
        """
        before, slope = _broken_line(old.value(RATE), self.knots, self._law(old))
        after = 1 / (1 / before - gain)
        rate, slope_back = _broken_line(after, self._law(new), self.knots)
        return rate, jnp.log(slope * slope_back * jnp.square(after / before))


def _broken_line(x: Array, xs: Array, ys: Array) -> tuple[Array, Array]:
    """The value and slope at x of the line through increasing points, continued at both ends."""
    cell = (x >= xs[1:-1]).sum()
    slope = (get(ys, cell + 1) - get(ys, cell)) / (get(xs, cell + 1) - get(xs, cell))
    return get(ys, cell) + slope * (x - get(xs, cell)), slope


def _inherited_gains(
    table: tables.ProductionTable, rates: Array, events: Ranges, history: History
) -> tuple[Array, Array]:
    """Slip rates that span the table's, and the log of the inherited gain by (level, rate)."""
    if table.long_term is None:
        return jnp.zeros(0), jnp.zeros(0)
    rules, shift, first, cells_per_log = table.long_term
    knots = jnp.exp(first + np.linspace(0, len(rules) - 1, _KNOTS) / cells_per_log) - shift
    levels = history.value("scarp_height") + _FIRST_LEVEL * (
        _LEVEL_GROWTH ** np.arange(_LEVELS) - 1
    )
    physics, at_once = physics_of(history.parameters), events.pick(False, True)

    def log_gain(i: Array) -> Array:
        rate: Any = get(knots, lax.rem(i, _KNOTS))
        steady = physics._replace(long_term_slip_rate=rate)
        gain = tables.long_term_dose(table, rates, steady, get(levels, lax.div(i, _KNOTS)), at_once)
        return jnp.log(jnp.maximum(gain[0, 0].astype(float), _LEAST_GAIN))

    found = events.map(log_gain, _LEVELS * _KNOTS).reshape(_LEVELS, _KNOTS)
    # The map can be undone only if the gain falls from each knot to the next.
    lead = np.arange(_KNOTS)[:, None] - np.arange(_KNOTS)
    return knots, (found[:, None] - np.where(lead >= 0, _LEAST_FALL * lead, -np.inf)).min(-1)
