"""Production at every level of the table, for one block of samples and one set of parameters."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from bedjax.aliases import Floats
from bedjax.backend.compiling import QUICK
from bedjax.cl36.outcrop import Physics
from bedjax.cl36.production import (
    Outcrop,
    contact_and_crest,
    irradiation,
    rate_from_crest,
    rate_under_colluvium,
)
from bedjax.cl36.shielding import Quadrature
from bedjax.cl36.surface import MUON

# Every site is worked in blocks of this many samples, so all share one compiled program.
BLOCK = 16

_SKY = Quadrature(angles=12, depths=4)
_NODES = 48, 28  # from the contact, and from the crest
_DEEP_MUON_NODES = 64, 40  # Heisinger's muons reach 40 times as far
_FINEST = 2.0  # cm; nodes are evenly spaced in log(distance + this)
_REACH = 16.0  # muon attenuation lengths, the longest if several, to the last node


def _nodes(reach: Array, count: int) -> Array:
    spaced = jnp.log1p(reach / _FINEST) * np.linspace(0, 1, count, dtype=np.float32)
    return _FINEST * jnp.expm1(spaced)[:, None] * jnp.ones(BLOCK, jnp.float32)


def _cubic(values: Array, reach: Array, distance: Array) -> Array:
    """From (sources, nodes, samples) at `_nodes` to (sources, levels, samples)."""
    last = values.shape[1] - 1
    position = jnp.log(1 + jnp.clip(distance, 0, reach) / _FINEST) / jnp.log1p(reach / _FINEST)
    first = jnp.clip((last * position).astype(jnp.int32) - 1, 0, last - 3)
    x = last * position - first
    weights = (
        -(x - 1) * (x - 2) * (x - 3) / 6,
        x * (x - 2) * (x - 3) / 2,
        -x * (x - 1) * (x - 3) / 2,
        x * (x - 1) * (x - 2) / 6,
    )
    terms = [w * values[:, first + k, jnp.arange(BLOCK)] for k, w in enumerate(weights)]
    return sum(terms[1:], terms[0])


@partial(jax.jit, compiler_options=QUICK)
def snapshot(block: Outcrop, physics: Physics, overburden: Floats, levels: Floats) -> Array:
    """(sources, levels, samples) float32, unscaled, under `overburden` (samples,) cm of rock.

    The sky is integrated at a few distances from the contact and from the crest, in each of which
    production is smooth, and interpolated to the levels.
    """
    rays = irradiation(block, physics, np.float32)
    cover = jnp.asarray(overburden, jnp.float32)
    contact, crest = contact_and_crest(jnp.asarray(levels), block.height, physics.scarp_height)

    contact_nodes, crest_nodes = _NODES if block.muons is None else _DEEP_MUON_NODES

    # Colluvium below a sample's horizon hides nothing.
    hidden_from = -(cover + rays.thickness) * rays.plane.cos / rays.plane.sin
    wedge = rays.plane.sin * rays.ground.cos - rays.plane.cos * rays.ground.sin
    rock = rays.rock[MUON, 0]
    reach = _REACH / jnp.minimum(rays.colluvium[MUON] * wedge, rock)
    rates = rate_under_colluvium(rays, hidden_from + _nodes(reach, contact_nodes), cover, _SKY)
    buried = _cubic(rates, reach, contact.astype(jnp.float32) - hidden_from)

    rates = rate_from_crest(rays, _nodes(_REACH / rock, crest_nodes), cover, _SKY)
    return buried + _cubic(rates, _REACH / rock, crest.astype(jnp.float32))
