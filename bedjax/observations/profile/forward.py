"""A site's forward model: directly, and as the table that the sampler reads."""

import warnings
from dataclasses import replace

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from bedjax.cl36.domain import Domain
from bedjax.cl36.exposure import concentrations
from bedjax.cl36.muons import MuonProfile, muon_profile
from bedjax.cl36.outcrop import Physics, Scaling
from bedjax.cl36.production import Outcrop
from bedjax.cl36.rates import RATE_SETS
from bedjax.cl36.scaling import mean_scaling
from bedjax.cl36.shielding import horizon_blocking
from bedjax.cl36.table import ProductionTable
from bedjax.cl36.tabulate import build_table
from bedjax.cores import one_blas_thread
from bedjax.errors import InputWarning
from bedjax.precision import with_x64
from bedjax.site.fault import years_earlier
from bedjax.site.priors import Prior
from bedjax.site.site import Site

_CORE_SDS = 3.0  # of a normal prior, within which the table has its full accuracy
_WORST_TABLE_ERROR = 0.01
# Production is singular where one of these is 0, which a wide normal prior can reach.
_POSITIVE = ("lambda_sp", "lambda_mu", "rho_coll", "rho_rock", "fault_dip")


def central_physics(site: Site) -> Physics:
    return Physics(*(float(getattr(site.settings, name).centre) for name in Physics._fields))


def site_outcrop(site: Site) -> Outcrop:
    samples, settings = site.samples, site.settings
    return Outcrop(
        chemistry=np.asarray(samples.chemistry, float),
        height=np.asarray(samples.height, float),
        thickness=np.asarray(samples.thickness, float),
        colluvium=np.asarray(site.colluvium, float),
        upper_dip=float(settings.upper_dip),
        horizon=horizon_blocking(settings.skyline),
        constants=RATE_SETS[settings.production_rates].constants,
        separate_attenuation=settings.separate_attenuation,
        muons=site_muons(site),
    )


def site_muons(site: Site) -> MuonProfile | None:
    """Heisinger's muons at the site's mean scaling, or None under one exponential."""
    if site.settings.muon_model == "exponential":
        return None
    targets = RATE_SETS[site.settings.production_rates].muon_targets
    return muon_profile(float(mean_scaling(site.scaling).muons[0]), targets)


def site_scaling(site: Site) -> Scaling:
    return site.scaling if site.settings.scaling_in_time else mean_scaling(site.scaling)


def site_concentrations(
    site: Site,
    physics: Physics,
    ages: ArrayLike,
    slips: ArrayLike,
    start_age: float | None = None,
) -> Array:
    """Atoms/g in file order, without a table. Differentiable in `physics`, `ages` and `slips`."""
    settings, earlier = site.settings, years_earlier(site)
    return concentrations(
        site_outcrop(site),
        site_scaling(site),
        physics,
        jnp.maximum(jnp.asarray(ages) - earlier, 0) if earlier else ages,
        slips,
        float(settings.start_age if start_age is None else start_age) - earlier,
        inheritance=settings.inheritance,
        denudation=settings.denudation_rate.high > 0,
    )


def _reach(name: str, prior: Prior) -> tuple[float, float, float, float]:
    """The lowest value, the two ends of the core, and the highest value."""
    if not prior.is_bell_shaped:
        return prior.low, prior.low, prior.high, prior.high
    low = max(prior.low, prior.centre / 4) if name in _POSITIVE else prior.low
    if prior.kind == "quantiles":
        return low, max(prior.at_score(-_CORE_SDS), low), prior.at_score(_CORE_SDS), prior.high
    spread = _CORE_SDS * prior.sd
    return low, max(prior.centre - spread, low), min(prior.centre + spread, prior.high), prior.high


@with_x64
@one_blas_thread()
def site_table(site: Site) -> ProductionTable:
    """The production table, over the site's own priors."""
    settings, earlier = site.settings, years_earlier(site)
    reaches = [_reach(name, getattr(settings, name)) for name in Physics._fields]
    low, core_low, core_high, high = (Physics(*ends) for ends in np.transpose(reaches).tolist())
    domain = Domain(
        centre=central_physics(site),
        core=(core_low, core_high),
        limits=(low, high),
        start_age=settings.start_age - earlier,
        oldest_exposure=min(settings.scarp_age.high, settings.start_age - earlier),
        inheritance=settings.inheritance,
    )
    table, error = build_table(site_outcrop(site), site_scaling(site), domain)
    if error > _WORST_TABLE_ERROR:
        names = table.parameters + ("denudation_rate",) * (table.denudation is not None)
        warnings.warn(
            f"{site.name}: the priors on {', '.join(names)} reach so far that production rates "
            f"may be off by {error:.1%} at their extremes. Narrow the widest if you can.",
            InputWarning,
            stacklevel=3,
        )
    return replace(table, years_earlier=jnp.asarray(earlier)) if earlier else table
