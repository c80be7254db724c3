"""Regimes: spans of time in each of which a fault loads at a constant rate.

Operational time, the `clock`, runs backwards from the present and advances by 1 per mean interval.
On that clock earthquakes form a plain renewal process, whatever the regimes do.
"""

import math
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from bedjax.backend.loops import Ranges, get

LawOfRegimes = Literal["gamma", "interval", "frequency"]


def log_gamma(x: Array) -> Array:
    """ln Γ(x) for x ≥ 0.4, to 1e-11, by Stirling's series at x + 7.

    JAX's own is a library call from 0.12 on, which a sweep cannot hold as one function.
    """
    z, rising = x + 7, x
    for step in range(1, 7):
        rising = rising * (x + step)
    w = 1 / (z * z)
    series = (1 / 12 - w * (1 / 360 - w * (1 / 1260 - w * (1 / 1680 - w / 1188)))) / z
    return (z - 0.5) * jnp.log(z) - z + series + jnp.log(math.sqrt(2 * math.pi) / rising)


class Regimes(NamedTuple):
    """Regime j lasts from `edge[j]` to `edge[j + 1]`; the youngest is first.

    `edge[0]` is the present and `edge[n_switches + 1]` the start of the model. Later slots are
    padding. A regime in which the clock stands still is dormant.
    """

    edge: Array  # ages, years
    clock: Array  # operational time at each edge
    n_switches: Array

    def span(self, j: Array) -> Array:
        return get(self.edge, j + 1) - get(self.edge, j)

    def ticks(self, j: Array) -> Array:
        return get(self.clock, j + 1) - get(self.clock, j)

    def frequency(self, j: Array) -> Array:
        """Earthquakes a year, 1/ν."""
        return self.ticks(j) / self.span(j)

    @property
    def total_ticks(self) -> Array:
        return get(self.clock, self.n_switches + 1)

    def at_age(self, age: Array, ranges: Ranges, before: "Moment | None" = None) -> "Moment":
        """`before`, a moment that is a little younger, shortens the search."""
        j = ranges.locate(self.edge, self.n_switches, age, before and before.regime)
        frequency = self.frequency(j)
        return Moment(age, get(self.clock, j) + (age - get(self.edge, j)) * frequency, frequency, j)

    def at_clock(self, clock: Array, ranges: Ranges, before: "Moment | None" = None) -> "Moment":
        j = ranges.locate(self.clock, self.n_switches, clock, before and before.regime)
        frequency = self.frequency(j)
        return Moment(
            get(self.edge, j) + (clock - get(self.clock, j)) / frequency, clock, frequency, j
        )


class Moment(NamedTuple):
    """A point in time, in the calendar and on the clock."""

    age: Array
    clock: Array
    frequency: Array
    regime: Array


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class RegimeLaw:
    """Poisson switches between regimes that are drawn independently.

    Each law has the shape `interval_shape` (α). Under the `kind` "gamma", a regime's frequency 1/ν
    is gamma with mean 1/m, so that `mean_interval` (m) is the mean interval in the long run. Under
    "interval", ν is inverse gamma with mean m. Under "frequency", 1/ν is inverse gamma with mean
    1/m. Densities of frequencies are per unit of their logarithm, so rescaling one needs no
    Jacobian.
    """

    switch_rate: Array
    mean_interval: Array
    interval_shape: Array
    dormant_probability: Array
    kind: LawOfRegimes = field(metadata={"static": True})

    @property
    def _scale(self) -> Array:
        return self.interval_shape - (self.kind != "gamma")

    def to_gamma(self, frequency: Array) -> Array:
        """The function of a regime's frequency that is Gamma(α, 1)."""
        relative = frequency * self.mean_interval
        if self.kind == "frequency":
            relative = 1 / relative
        return self._scale * relative

    def from_gamma(self, gamma: Array) -> Array:
        relative = gamma / self._scale
        if self.kind == "frequency":
            relative = 1 / relative
        return relative / self.mean_interval

    def slope(self, frequency: Array) -> Array:
        """Of the log density of one regime's frequency, in the log of that frequency."""
        slope = self.interval_shape - self.to_gamma(frequency)
        return jnp.where(frequency > 0, -slope if self.kind == "frequency" else slope, 0)

    def log_density(self, regimes: Regimes, ranges: Ranges) -> Array:
        shape, count = self.interval_shape, regimes.n_switches
        dormant = jnp.log(self.dormant_probability)
        active = jnp.log1p(-self.dormant_probability) - log_gamma(shape)

        def edge(j: Array, _: object) -> tuple[Array, Array]:
            return get(regimes.edge, j), get(regimes.clock, j)

        def link(j: Array, young: tuple[Array, ...], old: tuple[Array, ...]) -> tuple[Array, Array]:
            span, ticks = old[0] - young[0], old[1] - young[1]
            gamma = self.to_gamma(ticks / span)
            is_possible = (span > 0) & ((ticks == 0) | (gamma > 0))
            return (
                jnp.where(is_possible, jnp.where(ticks == 0, dormant, active - gamma), -jnp.inf),
                jnp.where(is_possible & (ticks != 0), gamma, 1),
            )

        duration = get(regimes.edge, count + 1)
        switches = count * jnp.log(self.switch_rate) - self.switch_rate * duration
        terms, log_gammas = ranges.sum_links(edge, link, 0, count + 1)
        return switches + terms + shape * log_gammas

    def sample(self, rng_key: Array, start_age: Array, size: int) -> Regimes:
        """More switches than `size` slots hold come back as `n_switches` = size − 1."""
        span_key, gamma_key, dormant_key = jax.random.split(rng_key, 3)
        spans = jax.random.exponential(span_key, (size - 1,)) / self.switch_rate
        edge = jnp.minimum(jnp.cumulative_sum(spans, include_initial=True), start_age)
        frequency = self.from_gamma(jax.random.gamma(gamma_key, self.interval_shape, (size - 1,)))
        is_dormant = jax.random.bernoulli(dormant_key, self.dormant_probability, (size - 1,))
        ticks = jnp.where(is_dormant, 0, frequency * jnp.diff(edge))
        # Summed in order, so that the clock stands exactly still in a dormant regime.
        zero: Array | float = 0.0
        _, clock = jax.lax.scan(lambda total, x: (total + x, total), zero, jnp.append(ticks, 0))
        return Regimes(edge, clock, jnp.sum(edge[1:] < start_age))
