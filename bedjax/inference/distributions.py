"""The numpyro distributions of a scarp's model."""

import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.flatten_util import ravel_pytree
from jax.typing import ArrayLike
from numpyro.distributions import Distribution, constraints

from bedjax.backend.loops import Ranges
from bedjax.history.further import FurtherPrior
from bedjax.history.parameters import SLOT
from bedjax.history.prior import HistoryPrior
from bedjax.history.scalar_prior import ScalarPrior
from bedjax.history.state import History
from bedjax.observations.base import Observation
from bedjax.observations.profile.profile import Profile


def pack(history: History) -> Array:
    """The events and regimes as one vector, the value of the site "history"."""
    return ravel_pytree(history._replace(parameters=None, own=None, further=()))[0]  # type: ignore[arg-type]


@jax.jit
def unpack(prior: HistoryPrior, packed: Array, parameters: Array) -> History:
    unravel = ravel_pytree(prior.blank()._replace(parameters=None, further=()))[1]  # type: ignore[arg-type]
    return unravel(packed)._replace(parameters=parameters)


def _each_key(draw: Callable[[Array], Array], rng_key: Array, shape: tuple[int, ...]) -> Array:
    values = jax.lax.map(draw, jax.random.split(rng_key, math.prod(shape)))
    return values.reshape(shape + values.shape[1:])


class FeasibleDraw:
    """One draw of all the parameters, made when the first is asked for.

    A history that cannot make the scarp has no weight, which favours some parameters over others.
    So they are drawn together with a feasible history, although each has a site of its own.
    """

    def __init__(self, prior: HistoryPrior | FurtherPrior) -> None:
        self._prior = prior
        self._parameters: Array | None = None

    def value(self, name: str, rng_key: Array) -> Array:
        if self._parameters is None:
            self._parameters = jax.jit(type(self._prior).draw)(self._prior, rng_key).parameters
        return self._parameters[SLOT[name]]


class Parameter(ScalarPrior):
    """A parameter's prior, whose sample comes from a `FeasibleDraw`."""

    def __init__(self, name: str, prior: ScalarPrior, joint: FeasibleDraw) -> None:
        self._name, self._joint = name, joint
        super().__init__(prior.numbers, prior.quantiles, prior.kind, prior.spans_decades)

    def sample(self, key: Any, sample_shape: tuple[int, ...] = ()) -> Array:
        if sample_shape:
            return super().sample(key, sample_shape)
        return self._joint.value(self._name, key)


class _Histories(constraints.Constraint):
    """No map from the real line leads to these, so samplers by gradients refuse the site."""

    event_dim = 1

    def __init__(self, process: "EarthquakeProcess") -> None:
        self.process = process

    def __call__(self, x: Any) -> Array:
        return jnp.isfinite(self.process.log_prob(x))

    def feasible_like(self, prototype: Any) -> Array:
        return jnp.broadcast_to(self.process.sample(jax.random.key(0)), jnp.shape(prototype))

    def tree_flatten(self) -> Any:
        return (self.process,), (("process",), {})


class EarthquakeProcess(Distribution):
    """Regimes, earthquakes and slips, packed in one vector.

    `sample` runs the Euler–Maruyama scan. `log_prob` is the exact density of what the scan tends
    to, without the division by the chance that a history is feasible.
    """

    pytree_data_fields = ("prior", "parameters")

    def __init__(self, prior: HistoryPrior, parameters: Array) -> None:
        self.prior, self.parameters = prior, parameters
        size = 2 * prior.events.size + 2 * prior.switches.size + 3
        super().__init__(event_shape=(size,), validate_args=False)

    @property
    def support(self) -> Any:  # type: ignore[override]
        return _Histories(self)

    def sample(self, key: Any, sample_shape: tuple[int, ...] = ()) -> Array:
        def one(key: Array) -> Array:
            return pack(self.prior.draw_by_scan(key, self.parameters))

        return _each_key(one, key, sample_shape)

    def log_prob(self, value: ArrayLike, intermediates: Any = None) -> Array:
        prior = self.prior

        def one(packed: Array) -> Array:
            history = unpack(prior, packed, self.parameters)
            return (
                prior.parameter_term(history, ())
                + prior.regime_term(history)
                + prior.all_interval_terms(history)
                + prior.scarp_term(history)
            )

        return jnp.vectorize(one, signature="(n)->()")(value)


class Concentrations(Distribution):
    """The measured 36Cl of all samples, in file order, given a history."""

    support = constraints.real_vector
    pytree_data_fields = ("profile", "history")
    pytree_aux_fields = ("events",)

    def __init__(self, profile: Profile, history: History, events: Ranges) -> None:
        self.profile, self.history, self.events = profile, history, events
        super().__init__(event_shape=profile.table.order.shape, validate_args=False)

    def sample(self, key: Any, sample_shape: tuple[int, ...] = ()) -> Array:
        def one(key: Array) -> Array:
            return self.profile.simulate(key, self.history, self.events)

        return _each_key(one, key, sample_shape)

    def log_prob(self, value: ArrayLike, intermediates: Any = None) -> Array:
        def one(cl36: Array) -> Array:
            return self.profile.as_if_measured(cl36).log_density(self.history, self.events)

        return jnp.vectorize(one, signature="(n)->()")(value)


class Weight(Distribution):
    """As `numpyro.factor`, for all the observations beside the profile."""

    support = constraints.real_vector
    pytree_data_fields = ("observations", "history")
    pytree_aux_fields = ("events",)

    def __init__(
        self, observations: dict[str, Observation], history: History, events: Ranges
    ) -> None:
        self.observations, self.history, self.events = observations, history, events
        super().__init__(event_shape=(0,), validate_args=False)

    def sample(self, key: Any, sample_shape: tuple[int, ...] = ()) -> Array:
        return jnp.empty((*sample_shape, 0))

    def log_prob(self, value: ArrayLike, intermediates: Any = None) -> Array:
        terms = (it.log_density(self.history, self.events) for it in self.observations.values())
        return jnp.broadcast_to(sum(terms, jnp.zeros(())), jnp.shape(value)[:-1])
