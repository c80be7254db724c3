"""Moves of the parameters that leave the events where they are."""

import jax.numpy as jnp
from jax import Array

from bedjax.backend.noise import Noise
from bedjax.history.moves.common import HistoryMove, propose, with_value
from bedjax.history.parameters import ERRORS, MEAN_SLIP
from bedjax.history.prior import HistoryPrior
from bedjax.history.state import History
from bedjax.sampling.reversible_jump import Proposal


def scale_frequency_law(
    prior: HistoryPrior, noise: Noise, history: History, factor: Array
) -> tuple[History, Array]:
    """Make the regimes' law expect `factor` times the frequency; also gives the log Jacobian.

    The mean frequency is α / (m (α − 1)), so a coin picks which to change. Either m′ = m / factor,
    whose slope is 1 / factor. Or 1 − 1/α′ = (1 − 1/α) / factor, so that dα′/α′² = dα / (α² factor).
    """
    by_mean = prior.scalars["mean_interval"].is_free
    by_shape = prior.scalars["interval_shape"].is_free and prior.regime_law == "interval"
    if not (by_mean or by_shape):
        return history, jnp.zeros(())
    uses_mean = noise.coin() if by_mean and by_shape else by_mean
    mean, shape = history.value("mean_interval"), history.value("interval_shape")
    new_shape = 1 / (1 - (1 - 1 / shape) / factor)
    history = with_value(history, "mean_interval", jnp.where(uses_mean, mean / factor, mean))
    history = with_value(history, "interval_shape", jnp.where(uses_mean, shape, new_shape))
    return history, jnp.log(jnp.where(uses_mean, 1, jnp.square(new_shape / shape)) / factor)


def scale_mean_slip(prior: HistoryPrior, history: History, factor: Array) -> tuple[History, Array]:
    """Multiply the slips' mean by `factor`, if it is inferred. Also returns the log Jacobian."""
    if not prior.scalars[MEAN_SLIP].is_free:
        return history, jnp.zeros(())
    return with_value(history, MEAN_SLIP, history.value(MEAN_SLIP) * factor), jnp.log(factor)


def rescale(name: str) -> HistoryMove:
    """A random walk of one parameter: in its logarithm, or linear where 0 is a likely value.

    x′ = x exp(step) has the slope exp(step), so the log Jacobian is the step itself.
    """

    def move(prior: HistoryPrior, noise: Noise, history: History, size: Array) -> Proposal:
        step, value = size * noise.step(), history.value(name)
        log_ratio = step
        if name in (*ERRORS, "dormant_probability") and not prior.scalars[name].spans_decades:
            value, log_ratio = value + step * prior.scalars[name].spread, jnp.zeros(())
        elif name == "interval_shape" and prior.regime_law != "gamma":
            value = 1 + (value - 1) * jnp.exp(step)
        else:
            value *= jnp.exp(step)
        return propose(
            history,
            with_value(history, name, value),
            log_ratio,
            (0, history.n_total) if name == "aperiodicity" else None,
        )

    return move


def reshape_law(prior: HistoryPrior, noise: Noise, history: History, size: Array) -> Proposal:
    """Change α, and m so that the mean frequency α / (m (α − 1)) stays.

    α − 1 is multiplied by exp(step), and m by a factor that depends on α alone. So the Jacobian
    matrix is triangular, and its determinant is the product of the two.
    """
    step, shape = size * noise.step(), history.value("interval_shape")
    new_shape = 1 + (shape - 1) * jnp.exp(step)
    factor = new_shape / shape * jnp.exp(-step)
    new = with_value(history, "interval_shape", new_shape)
    new = with_value(new, "mean_interval", history.value("mean_interval") * factor)
    return propose(history, new, step + jnp.log(factor))
