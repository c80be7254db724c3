"""The scarp sampler for `numpyro.infer.MCMC`."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpyro import handlers
from numpyro.infer.mcmc import MCMCKernel
from numpyro.util import is_prng_key

from bedjax.backend.compiling import try_out
from bedjax.backend.style import Style
from bedjax.errors import InputError
from bedjax.history.parameters import scarp_prefix
from bedjax.history.prior import NO_FEASIBLE_HISTORY, HistoryPrior
from bedjax.history.quantities import SCORES
from bedjax.history.state import History, nth
from bedjax.inference import sampler
from bedjax.inference.distributions import pack
from bedjax.inference.posterior import Posterior
from bedjax.inference.reading import Reading, in_style_that_holds, read_model
from bedjax.inference.sampler import ChainState
from bedjax.inference.starts import NO_ALLOWED_START, complete
from bedjax.inference.sweep import tries_in_a_sweep
from bedjax.precision import require_x64

_CANDIDATES = 256  # draws from the prior, among which the starts are found


class KernelState(NamedTuple):
    z: dict[str, Array]
    inner: ChainState
    warmup: Array
    rng_key: Array
    log_likelihood_total: Array
    acceptance_rate: Array
    move_acceptance_rate: Array
    swap_rate: Array


def latent_sites(posterior: Posterior, rng_key: Array, history: History) -> dict[str, Array]:
    """A history as the values of the model's latent sites."""
    prior = posterior.prior
    sites = {name: history.value(name) for name in prior.free()} | {"history": pack(history)}
    if prior.scarp_age.is_free:
        sites["scarp_age"] = prior.draw_scarp_age(jax.random.uniform(rng_key), history)
    for number, further in enumerate(prior.further, 1):
        scarp, prefix = history.scarp(number), scarp_prefix(number)
        sites |= {prefix + name: scarp.value(name) for name in further.free()}
        sites[prefix + SCORES] = scarp.scores
    return sites | posterior.own_values(history)[0]


@jax.jit
def _candidates(prior: HistoryPrior, rng_key: Array) -> History:
    return jax.lax.map(prior.draw, jax.random.split(rng_key, _CANDIDATES))


@partial(jax.jit, static_argnames="rungs")
def _first_states(
    posterior: Posterior,
    warmup: Array,
    keys: Array,
    histories: History,
    is_allowed: Array,
    rungs: int,
) -> KernelState:
    """A state for each key, from the allowed histories in turn."""
    chosen = jnp.argsort(~is_allowed)[jnp.arange(len(keys)) % is_allowed.sum()]
    zero, by_move = jnp.zeros(()), jnp.zeros(len(tries_in_a_sweep(posterior)), jnp.float32)

    def one(key: Array, index: Any) -> KernelState:
        history = nth(histories, index)
        sites, chain = (
            latent_sites(posterior, key, history),
            sampler.init(posterior, history, rungs),
        )
        swap_rate = jnp.zeros(rungs - 1, jnp.float32)
        return KernelState(sites, chain, warmup, key, zero, zero, by_move, swap_rate)

    return jax.vmap(one)(keys, chosen)


def _sweep(posterior: Posterior, state: KernelState) -> KernelState:
    next_key, step_key, site_key = jax.random.split(state.rng_key, 3)
    chain, info = sampler.step(posterior, state.warmup, step_key, state.inner)
    found = sampler.statistics(posterior, chain, info)
    tries = np.array(list(tries_in_a_sweep(posterior).values()))
    return KernelState(
        latent_sites(posterior, site_key, chain.position),
        chain,
        state.warmup,
        next_key,
        found["log_likelihood"],
        jnp.sum(found["move_acceptance_rate"] * (tries / tries.sum())),
        found["move_acceptance_rate"],
        found["swap_rate"],
    )


class ScarpKernel(MCMCKernel):
    """Reversible jump on a scarp's model, tuned during the warm-up (give it 150 steps or more).

    The posterior is read from the model's trace. Its own continuous latent sites are sampled too,
    and `condition` or `substitute` fixes a parameter. A model that it cannot honour is refused.
    The extra fields hold `acceptance_rate`, the same by move, and with tempering `swap_rate`.

    Parameters
    ----------
    model
        From `scarp_model`, or a model of your own that calls one, with the measurements.
    rungs
        Levels of parallel tempering; 1 is none.
    """

    sample_field = "z"

    def __init__(self, model: Callable[..., Any], rungs: int = 1) -> None:
        require_x64()
        if not callable(model):
            raise InputError("model is not a function. Give what scarp_model returned.")
        if not isinstance(rungs, int | np.integer) or rungs < 1:
            raise InputError(f"rungs is {rungs!r}. Give a whole number, 1 or more.")
        self.model, self.rungs = model, int(rungs)
        self._style: Style | None = None
        self._arguments: tuple[Any, Any] = (), {}

    @property
    def default_fields(self) -> tuple[str, ...]:
        usual = ("z", "log_likelihood_total", "acceptance_rate", "move_acceptance_rate")
        return (*usual, "swap_rate") if self.rungs > 1 else usual

    def last_reading(self) -> Reading:
        """Of the model with the arguments of the last run."""
        return read_model(self.model, *self._arguments)

    def init(
        self,
        rng_key: Array,
        num_warmup: int,
        init_params: Any,
        model_args: tuple[Any, ...],
        model_kwargs: dict[str, Any],
    ) -> KernelState:
        if init_params is not None:
            raise InputError("ScarpKernel starts from the prior. Leave out init_params.")
        self._arguments = model_args, model_kwargs
        posterior = self.last_reading().posterior
        keys = rng_key[None] if is_prng_key(rng_key) else rng_key
        history_key, own_key = jax.random.split(jax.random.fold_in(keys[0], _CANDIDATES))
        drawn = _candidates(posterior.prior, history_key)
        histories, is_allowed, _ = complete(posterior, own_key, drawn)
        if not isinstance(is_allowed, jax.core.Tracer) and not is_allowed.any():
            raise InputError(NO_ALLOWED_START if drawn.n_total.any() else NO_FEASIBLE_HISTORY)
        states = _first_states(
            posterior, np.array(num_warmup), keys, histories, is_allowed, self.rungs
        )
        first = jax.tree.map(lambda x: x[0], states)
        if self._style is None:
            style = in_style_that_holds(posterior).prior.style
            self._style = try_out(_sweep, lambda style: (posterior.in_style(style), first), style)
        return first if is_prng_key(rng_key) else states

    def sample(
        self, state: KernelState, model_args: tuple[Any, ...], model_kwargs: dict[str, Any]
    ) -> KernelState:
        # Read anew, since `MCMC` may trace this once and then call it with other data.
        posterior = read_model(self.model, model_args, model_kwargs).posterior
        posterior = posterior.in_style(self._style or posterior.prior.style)
        if is_prng_key(state.rng_key):
            return _sweep(posterior, state)
        return posterior.prior.events.map_over(partial(_sweep, posterior), state)

    def postprocess_fn(self, model_args: Any, model_kwargs: Any) -> Callable[..., Any]:
        def with_derived(values: dict[str, Array]) -> dict[str, Array]:
            model = handlers.substitute(handlers.seed(self.model, 0), values)
            trace = handlers.trace(model).get_trace(*model_args, **model_kwargs)
            derived = {
                name: site["value"]
                for name, site in trace.items()
                if site["type"] == "deterministic"
            }
            return values | derived

        return with_derived
