"""Read the posterior from a numpyro model's trace, or refuse a model that it would get wrong.

The scarp's sites become the prior and the observations, which have cached updates. All other sites
become one more observation, which is summed plainly.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpyro import handlers
from numpyro.distributions import ImproperUniform, biject_to

from bedjax.backend.compiling import style_that_holds
from bedjax.errors import InputError
from bedjax.history.parameters import NAMES
from bedjax.inference.distributions import EarthquakeProcess, Parameter
from bedjax.inference.model import EVIDENCE, SENT, Probe, ScarpModel, Sent
from bedjax.inference.posterior import Posterior
from bedjax.observations.at_scarp import at_scarp
from bedjax.observations.user_sites import HANDLER_LOCK, UserSites

_NEEDS_SCARP = (
    "ScarpKernel needs a model that calls one scarp_model once, with the measurements: "
    "MCMC(...).run(key, cl36=site.samples.cl36)."
)


class Reading(NamedTuple):
    posterior: Posterior
    scarp: ScarpModel
    given: dict[str, Any]  # the measurements, and the parameters that a handler has set


class _Reader:
    """Runs the model once, with a placeholder for every latent value.

    The placeholders have a batch axis, so `vmap` can tell what depends on them.
    """

    def __init__(self, model: Callable[..., Any], args: Any, kwargs: Any) -> None:
        self._run = lambda: model(*args, **kwargs)
        self.sent, self.latent = Sent(), set[str]()
        self.user_shapes: dict[str, tuple[int, ...]] | None = (
            None  # None if there are no such sites
        )
        self.is_done = False

    @property
    def profile_names(self) -> list[str]:
        return self.sent.models[0].stated.profile_names

    def _placeholder(self, zero: Array, site: dict[str, Any]) -> Array | None:
        name = site["name"]
        is_subsampled = site["type"] == "plate" and site["args"][1] not in (None, site["args"][0])
        if site["type"] == "mutable" or (is_subsampled and site["value"] is None):
            raise InputError(f"The site {name!r} changes between calls. Use all the data at once.")
        if site["type"] != "sample" or site["value"] is not None:
            return None
        self.latent.add(name)
        distribution = site["fn"]
        shape = (*site["kwargs"]["sample_shape"], *distribution.shape())
        if isinstance(distribution, Parameter | EarthquakeProcess) or name in (
            "history",
            "scarp_age",
        ):
            return zero + np.zeros(shape)
        if distribution.support.is_discrete:
            raise InputError(f"The site {name!r} is discrete, and cannot be sampled. Sum it out.")
        if isinstance(getattr(distribution, "base_dist", distribution), ImproperUniform):
            raise InputError(f"The site {name!r} is improper. Give it a prior that can be sampled.")
        transform = biject_to(distribution.support)
        return transform(zero + np.zeros(transform.inverse_shape(shape)))

    def __call__(self, zero: Any) -> dict[str, Any]:
        """Returns what the sampler must be able to take as constant."""
        token = SENT.set(self.sent)
        try:
            with (
                handlers.trace() as trace,
                handlers.block(hide_fn=lambda site: isinstance(site.get("fn"), Probe)),
                handlers.seed(rng_seed=0),
                handlers.substitute(substitute_fn=lambda site: self._placeholder(zero, site)),
            ):
                self._run()
        finally:
            SENT.reset(token)
        if len(self.sent.models) != 1 or self.latent & set(self.profile_names):
            raise InputError(_NEEDS_SCARP)
        given = {}
        for name, (distribution, value) in self.sent.sites.items():
            if self._is_given(name, distribution, value, trace.get(name)):
                given[name] = jnp.asarray(value) if isinstance(value, list | tuple) else value

        users = {
            name: site
            for name, site in trace.items()
            if name not in self.sent.sites or isinstance(self.sent.sites[name][0], Probe)
        }
        if any(site["type"] in ("sample", "deterministic") for site in users.values()):
            self.user_shapes = {
                name: biject_to(site["fn"].support).inverse_shape(jnp.shape(site["value"]))
                for name, site in users.items()
                if name in self.latent
            }
        self.is_done = True
        return given

    def _is_given(self, name: str, distribution: Any, value: Any, site: dict | None) -> bool:
        """Whether one of the scarp's sites has a value from outside. Refuses other changes."""
        if isinstance(distribution, Probe):
            if value is not Probe.UNTOUCHED:
                raise InputError(
                    f"{name!r} is not a sample site of this scarp's model, so it cannot be set. "
                    "Change a fixed setting with read_site(site, overrides=...), and give evidence "
                    "about a derived value as a site of your own."
                )
            return False
        if (
            not site
            or site["fn"] is not distribution
            or site["value"] is not value
            or site["scale"] is not None
        ):
            raise InputError(
                f"The site {name!r} is hidden, renamed, scaled, masked or replaced, which the "
                "sampler cannot honour. Of numpyro's handlers, only condition and substitute may "
                "act on the scarp's sites. Give other priors with read_site(site, overrides=...)."
            )
        if name in self.latent or name == EVIDENCE:
            return False
        if name not in (*NAMES, "scarp_age", *self.profile_names):
            advice = " Fix it in that scarp's settings instead." * name.startswith("scarp_")
            raise InputError(f"The site {name!r} must be sampled. Do not condition on it.{advice}")
        return True


def read_model(model: Callable[..., Any], args: Any, kwargs: Any) -> Reading:
    """The arguments may be traced."""
    reader = _Reader(model, args, kwargs)
    try:
        with HANDLER_LOCK:
            given = jax.vmap(reader, out_axes=None)(np.zeros(1))
    except ValueError:
        if not reader.is_done:
            raise
        raise InputError(
            "The measurements, or a value given to one of the scarp's parameters, depend on a "
            "latent site, which the sampler cannot honour. Leave that parameter free, and tie it "
            "to your site with an observation of your own."
        ) from None

    (scarp,), sites = reader.sent.models, reader.sent.sites
    _check_values(scarp, given)
    observations = dict(sites[EVIDENCE][0].observations)
    for number, name in enumerate(reader.profile_names):
        profile = sites[name][0].profile
        if sites[name][1] is not scarp.scarps[number].samples.cl36:
            profile = profile.as_if_measured(given[name])
        observations[name] = at_scarp(profile, number)
    if reader.user_shapes is not None:
        observations["user_sites"] = UserSites.of(model, (args, kwargs), reader.user_shapes)
    prior = scarp.stated.prior.given(
        {name: x for name, x in given.items() if name not in observations}
    )
    return Reading(replace(scarp.stated, prior=prior, observations=observations), scarp, given)


def _check_values(scarp: ScarpModel, given: dict[str, Any]) -> None:
    scarps = dict(zip(scarp.stated.profile_names, scarp.scarps, strict=True))
    for name, value in given.items():
        is_known = not isinstance(value, jax.core.Tracer)
        if name in scarps:
            count = len(scarps[name].samples.cl36)
            whose = f" of {scarps[name].name}" * (len(scarps) > 1)
            if np.shape(value) != (count,) or (is_known and not np.isfinite(value).all()):
                raise InputError(
                    f"{name}: give {count} finite numbers, one for each sample{whose}."
                )
        elif is_known:
            prior = getattr(scarp.site.settings, name)
            if not prior.low <= np.asarray(value) <= prior.high:
                raise InputError(
                    f"{name} is set to {float(value):g}, outside its prior ({prior.low:g} to "
                    f"{prior.high:g}). Change the prior with read_site(site, overrides=...)."
                )


def in_style_that_holds(posterior: Posterior) -> Posterior:
    """In a slower style, with a warning, if a user's code needs one."""
    if posterior.is_all_ours:
        return posterior
    style, blank = posterior.prior.style, posterior.blank()
    return posterior.in_style(style_that_holds(style, Posterior.log_evidence, posterior, blank))
