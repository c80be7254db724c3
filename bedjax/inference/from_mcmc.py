"""The draws of numpyro's `MCMC` with a `ScarpKernel`, as the result that `fit` gives."""

from dataclasses import replace
from typing import Any

import jax
import numpy as np
import xarray as xr

from bedjax.errors import InputError
from bedjax.history.parameters import scarp_prefix
from bedjax.history.quantities import monitored, recorded_names
from bedjax.history.state import nth
from bedjax.inference.fit import BREAKS_EVIDENCE
from bedjax.inference.kernel import ScarpKernel
from bedjax.inference.model import MODELLED
from bedjax.inference.posterior_tree import (
    add_warnings,
    check_own_names,
    own_shapes,
    posterior_tree,
)
from bedjax.inference.reading import Reading
from bedjax.inference.starts import draw_from_prior, starts_for
from bedjax.sampling.diagnostics import diagnose
from bedjax.sampling.draws import Draws, trimmed
from bedjax.sampling.run import Stop
from bedjax.site.priors import fixed
from bedjax.site.site import Site

_FEWEST_CHAINS = 4


def _site_as_run(reading: Reading) -> Site:
    """With the measurements of the run, and the parameters that it held fixed."""
    site, given = reading.scarp.site, dict(reading.given)
    reference, *further = (
        replace(it, samples=it.samples._replace(cl36=np.asarray(given.pop(name), float)))
        for name, it in zip(reading.posterior.profile_names, (site, *site.further), strict=True)
    )
    held: dict[str, Any] = {name: fixed(float(value)) for name, value in given.items()}
    return replace(reference, settings=replace(site.settings, **held), further=tuple(further))


def _draws_of(mcmc: Any, reading: Reading) -> Draws:
    posterior, prior = reading.posterior, reading.posterior.prior
    found = jax.device_get(mcmc.get_samples(group_by_chain=True))
    statistics = jax.device_get(mcmc.get_extra_fields(group_by_chain=True))
    shape = statistics["log_likelihood_total"].shape
    scalars = prior.scalars | {"scarp_age": prior.scarp_age}
    for number, further in enumerate(prior.further, 1):
        scalars |= {scarp_prefix(number) + name: it for name, it in further.scalars.items()}
    found |= {name: np.full(shape, it.low) for name, it in scalars.items() if not it.is_free}
    draws = {
        name: found[name].astype("f") if found[name].ndim > 2 else found[name]
        for name in recorded_names(prior)
    }
    for key, own_shape in own_shapes(posterior).items():
        draws[key] = found[key.partition(":")[2]].reshape(*shape, *[-1] * bool(own_shape))
    draws["log_likelihood"] = statistics.pop("log_likelihood_total")
    draws = trimmed(draws | statistics)
    modelled = []
    for number, table in enumerate(profile.table for profile in posterior.scarps.profiles):
        padding = (0, 0), (0, 0), (0, table.height.size - table.order.size)
        modelled.append(np.pad(found[scarp_prefix(number) + MODELLED][..., table.order], padding))
    return draws | {"modelled": np.concatenate(modelled, -1).astype("f")}


def tree_of_mcmc(mcmc: Any) -> xr.DataTree:
    kernel = getattr(mcmc, "sampler", None)
    if not isinstance(kernel, ScarpKernel) or mcmc.last_state is None:
        raise InputError("mcmc: give numpyro's MCMC with a ScarpKernel, after its run.")
    reading = kernel.last_reading()
    posterior, site = reading.posterior, _site_as_run(reading)
    check_own_names(posterior)
    draws = _draws_of(mcmc, reading)
    diagnosis = diagnose(monitored(posterior.prior, draws))
    histories, prior_draws = draw_from_prior(posterior.prior, 0, site.name)
    prior_draws |= starts_for(posterior, 0, histories)[1]
    tree = posterior_tree(site, posterior, draws, prior_draws, diagnosis, 0, kernel.rungs)

    ends = jax.device_get(mcmc.last_state.inner.ladder.replicas.position)
    last = [(chain, 0) for chain in range(mcmc.num_chains)] if mcmc.num_chains > 1 else [(0,)]
    holds = all(posterior.holds(nth(ends, index)) for index in last)
    add_warnings(tree, [] if holds else [BREAKS_EVIDENCE])
    converged = holds and mcmc.num_chains >= _FEWEST_CHAINS and diagnosis.shortfall() <= 1
    tree.attrs.update(
        identity="numpyro",
        stop_reason=(Stop.CONVERGED if converged else Stop.LONG_ENOUGH).value,
        converged=int(converged),
        finished=int(converged),
        sampling_seconds=np.nan,
    )
    return tree
