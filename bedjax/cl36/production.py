"""Production in each sample while a given slip is still to come."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from bedjax.aliases import Floats
from bedjax.cl36 import shielding
from bedjax.cl36.chemistry import medium
from bedjax.cl36.muons import LENGTHS, MuonProfile
from bedjax.cl36.outcrop import Physics
from bedjax.cl36.rates import RateConstants
from bedjax.cl36.shielding import Quadrature, Slope
from bedjax.cl36.surface import (
    EPITHERMAL,
    FAST,
    MUON,
    MUONS,
    NEUTRONS,
    THERMAL,
    SurfaceRates,
    made_by_muons,
    surface_rates,
)

# The colluvium stays this many degrees gentler than the plane, wherever two priors' tails cross.
NARROWEST_WEDGE = 0.01


class Outcrop(NamedTuple):
    """All that production depends on and no fit infers."""

    chemistry: Floats  # (samples, 62)
    height: Floats
    thickness: Floats
    colluvium: Floats  # (62,)
    upper_dip: float
    horizon: Floats  # from `horizon_blocking`
    constants: RateConstants
    separate_attenuation: bool
    muons: MuonProfile | None = None  # None for one exponential

    def select(self, samples: np.ndarray) -> "Outcrop":
        return self._replace(
            chemistry=self.chemistry[samples],
            height=self.height[samples],
            thickness=self.thickness[samples],
        )

    def at_surface(self, physics: Physics) -> SurfaceRates:
        """Return the rates at a flat and open surface, for parameters that are not traced."""
        return surface_rates(self.chemistry, physics, self.constants, self.muons, np)


class Irradiation(NamedTuple):
    """An outcrop under one set of parameters, ready for the integrals over the sky."""

    amplitude: Array  # (sources, lengths, samples) atoms/g/yr, unscaled, at the surface
    radiogenic: Array
    rock: Array  # (lengths, samples) density over attenuation length
    colluvium: Array  # (lengths,)
    thickness: Array
    ground: Slope
    plane: Slope
    upper: Slope


def irradiation(outcrop: Outcrop, physics: Physics, dtype: type = np.float64) -> Irradiation:
    surface = surface_rates(outcrop.chemistry, physics, outcrop.constants, outcrop.muons)
    # Beck et al. attenuate all of a path with the length that it is named after.
    lumped = jnp.zeros_like(surface.thermal).at[:, THERMAL].set(surface.thermal.sum(1))
    lumped = lumped.at[:, EPITHERMAL].set(surface.epithermal.sum(1))
    by_neutrons = (
        jnp.where(outcrop.separate_attenuation, surface.thermal + surface.epithermal, lumped)
        .at[NEUTRONS, FAST]
        .add(surface.spallation)
    )
    if outcrop.muons is None:
        amplitude = by_neutrons.at[MUONS, MUON].add(surface.muon)
        muon_lengths = [physics.lambda_mu]
    else:
        amplitude = _with_muon_lengths(by_neutrons, outcrop, outcrop.muons, physics.psi_mu)
        muon_lengths = LENGTHS[::-1].tolist()
    amplitude *= shielding.skyline_factor(outcrop.horizon, physics.fault_dip)

    def attenuation(chemistry: Floats, density: float) -> Array:
        material = medium(chemistry, density)
        slow = material.thermal_length, material.epithermal_length
        lengths = jnp.broadcast_arrays(physics.lambda_sp, *muon_lengths, *slow)
        return (density / jnp.stack(lengths)).astype(dtype)

    dips = (
        jnp.minimum(physics.colluvium_dip, physics.fault_dip - NARROWEST_WEDGE),
        physics.fault_dip,
        jnp.minimum(outcrop.upper_dip, physics.fault_dip),
    )
    return Irradiation(
        amplitude.astype(dtype),
        surface.radiogenic,
        attenuation(outcrop.chemistry, physics.rho_rock),
        attenuation(outcrop.colluvium, physics.rho_coll),
        jnp.asarray(outcrop.thickness, dtype),
        *(Slope.from_degrees(dip, np.dtype(dtype)) for dip in dips),
    )


def _with_muon_lengths(
    by_neutrons: Array, outcrop: Outcrop, muons: MuonProfile, psi_mu: float
) -> Array:
    """Put Heisinger's exponentials in the place of the one at `MUON`, the longest first."""
    atoms, neutrons = made_by_muons(outcrop.chemistry, outcrop.constants, muons)
    made = psi_mu * atoms + by_neutrons[MUONS, MUON] * neutrons / neutrons.sum(0)
    by_length = jnp.zeros((2, *made.shape)).at[MUONS].set(made[::-1])
    return jnp.concatenate([by_neutrons[:, :MUON], by_length, by_neutrons[:, MUON + 1 :]], 1)


def _depths(rays: Irradiation, overburden: Array, count: int) -> tuple[Array, Floats]:
    """Nodes (depths, points, samples) through each sample, crowded at its face, and weights."""
    nodes, weights = shielding.unit_gauss(count)
    dtype = rays.thickness.dtype
    depth = overburden + rays.thickness * (nodes**2).astype(dtype)[:, None, None]
    return jnp.maximum(depth, 1e-6), (2 * nodes * weights).astype(dtype)


def _mean_rate(rays: Irradiation, shielded: Array, weights: Floats) -> Array:
    through_sample = (shielded * weights[:, None, None]).sum(1)
    return (rays.amplitude[:, :, None] * through_sample).sum(1)


def rate_under_colluvium(
    rays: Irradiation, contact: Array, overburden: Array, rule: Quadrature
) -> Array:
    """(sources, points, samples) for `contact` (points, samples), were there no crest.

    `overburden` is the rock, in cm, that has since been lost from the plane.
    """
    depth, weights = _depths(rays, overburden, rule.depths)
    rock, colluvium = rays.rock[:, None, None], rays.colluvium[:, None, None, None]
    shielded = shielding.under_colluvium(
        contact, depth, rays.plane, rays.ground, rock, colluvium, rule.angles
    )
    return _mean_rate(rays, shielded, weights)


def rate_from_crest(rays: Irradiation, crest: Array, overburden: Array, rule: Quadrature) -> Array:
    """What the crest adds to `rate_under_colluvium`, in the same shape."""
    depth, weights = _depths(rays, overburden, rule.depths)
    shielded = shielding.gain_from_crest(
        crest, depth, rays.plane, rays.upper, rays.rock[:, None, None], rule.angles
    )
    return _mean_rate(rays, shielded, weights)


def contact_and_crest(levels: Array, height: Floats, scarp_height: float) -> tuple[Array, Array]:
    """Distances (levels, samples) up the plane while each of `levels` cm is still to come."""
    crest = jnp.maximum(levels, scarp_height)[:, None] - height
    return levels[:, None] - height, jnp.maximum(crest, 0.0)
