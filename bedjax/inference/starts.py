"""Draws from the prior, completed for a posterior: where its chains start."""

import jax
import numpy as np
from jax import Array

from bedjax.backend.device import on_cpu
from bedjax.errors import InputError
from bedjax.history.prior import NO_FEASIBLE_HISTORY, HistoryPrior
from bedjax.history.prior_draws import PriorDraws
from bedjax.history.state import History
from bedjax.inference.chains import own_draws
from bedjax.inference.posterior import Posterior
from bedjax.inference.usual_shapes import usual_prior
from bedjax.precision import with_x64
from bedjax.sampling.draws import Draws, trimmed

_PRIOR_DRAWS = 1000
_PRIOR_STREAM = 2**31
NO_ALLOWED_START = (
    "Your own part of the model gives no weight to any history that was drawn from the prior. "
    "Give a steep penalty in place of -inf, so that chains can find their way."
)


@with_x64
@on_cpu
def draw_from_prior(prior: HistoryPrior, seed: int, site_name: str) -> tuple[History, Draws]:
    """The feasible ones, as histories and as the `prior` group's draws."""
    histories, draws = PriorDraws(usual_prior(prior), _PRIOR_DRAWS)(seed, _PRIOR_STREAM)
    is_feasible = histories.n_total > 0
    if not is_feasible.any():
        raise InputError(f"{site_name}: {NO_FEASIBLE_HISTORY}")
    histories = jax.tree.map(lambda x: x[is_feasible], histories)
    return histories, trimmed({name: x[None, is_feasible] for name, x in draws.items()})


@jax.jit
def complete(
    posterior: Posterior, rng_key: Array, histories: History
) -> tuple[History, Array, dict[str, Array]]:
    """Add the observations' own parameters. Also returns which histories have any weight."""

    def one(drawn: tuple[Array, History]) -> tuple[History, Array, dict[str, Array]]:
        history = posterior.with_own(*drawn)
        is_allowed = (history.n_total > 0) & jax.numpy.isfinite(posterior.log_evidence(history))
        return history, is_allowed, own_draws(posterior, history)

    return jax.lax.map(one, (jax.random.split(rng_key, len(histories.age)), histories))


def starts_for(posterior: Posterior, seed: int, histories: History) -> tuple[History, Draws]:
    """The histories that a chain may start from, and the own parameters of all, as draws."""
    is_plain = posterior.blank().own is None and not posterior.prior.further
    if posterior.is_all_ours and is_plain:
        return histories, {}
    key = jax.random.fold_in(jax.random.key(seed), _PRIOR_STREAM - 1)
    histories, is_allowed, own = jax.device_get(complete(posterior, key, histories))
    if not is_allowed.any():
        raise InputError(NO_ALLOWED_START)
    draws = {name: np.asarray(x)[None] for name, x in own.items()}
    return jax.tree.map(lambda x: x[is_allowed], histories), draws
