"""How measurements scatter about the modelled concentrations."""

import math
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from bedjax.backend.loops import get, put, repeat, vector_sum
from bedjax.cl36.table import ProductionTable
from bedjax.history.parameters import SLOT
from bedjax.site.site import Site


class Weights(NamedTuple):
    """Of independent normal errors whose size does not depend on the history."""

    precision: Array
    constant: Array


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Measurements:
    """In the table's order of samples, by height and padded; all in units of each sample's σ.

    The model error is a share ρ of a concentration. If correlated, it is an Ornstein–Uhlenbeck
    process in height, so a Kalman filter gives the density in one pass. With heavy tails, each
    residual (given the samples below, if correlated) is Student's t.

    With `neighbours`, each residual is conditioned on only so many samples below it (Vecchia 1988).
    All of those short filters run side by side, so no loop goes over the samples.
    """

    cl36: Any
    scale: Any  # what ρ multiplies; None for the modelled concentration
    inverse_sd: Any  # 0 in the padding
    rise: Any  # cm above the sample before; None if the errors are independent
    dof: Any  # None for normal errors
    constant: Any
    neighbours: int = field(default=0, metadata={"static": True})  # 0 for all that lie below

    @classmethod
    def of(cls, site: Site, table: ProductionTable) -> "Measurements":
        samples, settings, order = site.samples, site.settings, np.asarray(table.order)

        def arranged(values: np.ndarray) -> np.ndarray:
            return np.pad(values, (0, table.height.size - order.size)).astype(np.float32)

        dof, each = settings.outlier_dof, -math.log(2 * math.pi) / 2
        if dof is not None:
            each = math.lgamma((dof + 1) / 2) - math.lgamma(dof / 2) - math.log(dof * math.pi) / 2
        cl36, sd, height = samples.cl36[order], samples.cl36_sd[order], samples.height[order]
        is_correlated = settings.correlation_length.high > 0
        return cls(
            cl36=arranged(cl36 / sd),
            scale=arranged(cl36 / sd) if settings.model_error_scale == "measured" else None,
            inverse_sd=arranged(1 / sd),
            rise=arranged(np.diff(height, prepend=-np.inf)) if is_correlated else None,
            dof=None if dof is None else np.float32(dof),
            constant=order.size * each - np.log(sd).sum(),
            neighbours=settings.correlated_neighbours * is_correlated,
        )

    def model_sd(self, modelled: Array, parameters: Array) -> Array:
        scale = modelled * self.inverse_sd if self.scale is None else self.scale
        return parameters[SLOT["model_error"]].astype(jnp.float32) * scale

    def weights(self, parameters: Array) -> Weights | None:
        """What `log_density` can reuse until the model error changes; None if nothing."""
        if self.scale is None or self.rise is not None or self.dof is not None:
            return None
        variance = 1 + jnp.square(self.model_sd(self.scale, parameters))
        return Weights(1 / variance, self.constant - vector_sum(jnp.log(variance)) / 2)

    def whitened(self, modelled: Array, slopes: Array, parameters: Array) -> tuple[Array, Array]:
        """Residuals, and rows of `slopes` of the concentrations, as a least-squares problem."""
        residual = self.cl36 - modelled * self.inverse_sd
        innovation, variance = self._filter(residual, modelled, parameters, simulate=False)
        if self.dof is not None:
            variance = (self.dof * variance + jnp.square(innovation)) / (self.dof + 1)
        as_normal = partial(replace(self, dof=None)._filter, simulate=False)
        slopes = jax.vmap(as_normal, (0, None, None))(
            slopes * self.inverse_sd, modelled, parameters
        )[0]
        return innovation * lax.rsqrt(variance), slopes * lax.rsqrt(variance)

    def memory(self, parameters: Array) -> Array:
        """The correlation of each sample's model error with that of the sample below."""
        length = parameters[SLOT["correlation_length"]].astype(jnp.float32)
        return jnp.exp(-self.rise / length) * (self.inverse_sd > 0)

    def predicted(self, known: tuple[Any, Any], memory: Array) -> tuple[Array, Array]:
        """The mean and variance of a standardised model error, from what is known at the last.

        That is its mean, and the share of its variance that the samples so far explain.
        """
        return memory * known[0], 1 - memory * memory * known[1]

    def informed(self, guess: tuple[Any, Any], sd: Array, innovation: Array) -> tuple[Array, Array]:
        """What is known of a model error once its own sample is seen."""
        mean, unknown = guess
        variance = doubt = 1 + sd * sd * unknown
        if self.dof is not None:
            # An outlier says little about the error at its neighbours.
            doubt += jnp.maximum(innovation**2 - variance, 0) * (1 / (self.dof + 1))
        return mean + unknown * sd / doubt * innovation, 1 - unknown / variance

    def log_kernel(self, innovation: Array, variance: Array) -> Array:
        """The log density of an innovation, without its constant."""
        misfit = jnp.square(innovation) / variance
        if self.dof is not None:
            misfit = (self.dof + 1) * jnp.log(1 + misfit * (1 / self.dof))
        return -(misfit + jnp.log(variance)) / 2

    def _filter(
        self, values: Array, modelled: Array, parameters: Array, simulate: bool
    ) -> tuple[Array, Array]:
        """Residuals to innovations and their variances; or standard innovations to residuals."""
        model_sd = self.model_sd(modelled, parameters)
        if self.rise is None:
            variance = 1 + jnp.square(model_sd)
            return values * jnp.sqrt(variance) if simulate else values, variance
        memory = self.memory(parameters)
        if self.neighbours:
            run = self._simulate_from_neighbours if simulate else self.given_neighbours
            return run(values, model_sd, memory)

        def advance(i: Array, carried: tuple[Array, ...]) -> tuple[Array, ...]:
            mean, explained, results, variances = carried
            guess, sd = self.predicted((mean, explained), get(memory, i)), get(model_sd, i)
            value, variance = get(values, i), 1 + sd * sd * guess[1]
            innovation = value * jnp.sqrt(variance) if simulate else value - sd * guess[0]
            result = innovation + sd * guess[0] if simulate else innovation
            known = self.informed(guess, sd, innovation)
            return *known, put(results, i, result), put(variances, i, variance)

        zero = jnp.zeros((), jnp.float32)
        return lax.fori_loop(0, values.size, advance, (zero, zero, values, values))[2:]

    def given_neighbours(self, residual: Array, sd: Array, memory: Array) -> tuple[Array, Array]:
        """Return each residual's innovation and its variance, given the few samples below it."""
        padded = [jnp.pad(x, (self.neighbours, 0)) for x in (residual, sd, memory)]

        def advance(step: Array, known: tuple[Array, Array]) -> tuple[Array, Array]:
            residual, sd, memory = (
                lax.dynamic_slice_in_dim(x, step, len(known[0]), allow_negative_indices=False)
                for x in padded
            )
            guess = self.predicted(known, memory)
            return self.informed(guess, sd, residual - sd * guess[0])

        none = jnp.zeros_like(residual)
        known = repeat(self.neighbours, advance, (none, none))
        mean, unknown = self.predicted(known, memory)
        return residual - sd * mean, 1 + sd * sd * unknown

    def _simulate_from_neighbours(
        self, standard: Array, sd: Array, memory: Array
    ) -> tuple[Array, Array]:
        """Undo `given_neighbours`. Entry j of what is known rests on the last j samples."""

        def advance(known: tuple[Array, ...], sample: tuple[Array, ...]) -> tuple[Any, Any]:
            standard, sd, memory = sample
            mean, unknown = guess = self.predicted((known[0], known[1]), memory)
            variance = 1 + sd * sd * unknown[-1]
            residual = sd * mean[-1] + standard * jnp.sqrt(variance)
            later = self.informed(guess, sd, residual - sd * mean)
            return tuple(jnp.pad(x[:-1], (1, 0)) for x in later), (residual, variance)

        none = jnp.zeros(self.neighbours + 1, jnp.float32)
        return lax.scan(advance, (none, none), (standard, sd, memory))[1]

    def terms(self, modelled: Array, parameters: Array) -> Array:
        """Each sample's log density given those below it, less its share of `constant`."""
        residual = self.cl36 - modelled * self.inverse_sd
        return self.log_kernel(*self._filter(residual, modelled, parameters, simulate=False))

    def log_density(
        self, modelled: Array, parameters: Array, weights: Weights | None = None
    ) -> Array:
        if weights is None:
            return self.constant + vector_sum(self.terms(modelled, parameters))
        misfit = jnp.square(self.cl36 - modelled * self.inverse_sd) * weights.precision
        return weights.constant - vector_sum(misfit) / 2

    def simulate(self, rng_key: Array, modelled: Array, parameters: Array) -> Array:
        """New measurements in atoms/g; NaN in the padding."""
        if self.dof is None:
            standard = jax.random.normal(rng_key, modelled.shape, jnp.float32)
        else:
            standard = jax.random.t(rng_key, self.dof, modelled.shape, jnp.float32)
        residual, _ = self._filter(standard, modelled, parameters, simulate=True)
        return jnp.where(self.inverse_sd > 0, modelled + residual / self.inverse_sd, jnp.nan)

    def observing(self, cl36: Array) -> "Measurements":
        """The same errors around other measurements, in atoms/g."""
        values = jnp.where(self.inverse_sd > 0, cl36 * self.inverse_sd, 0)
        return replace(self, cl36=values.astype(jnp.float32))
