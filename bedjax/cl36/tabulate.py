"""Builds the production table of one outcrop.

A sketch (a few samples, coarse in level) is computed at many values of the physics. It shows which
few of those values span all the rest, and only they are computed in full.
"""

import math
from typing import NamedTuple

import jax
import numpy as np

from bedjax.aliases import Floats
from bedjax.cl36.domain import Design, Domain
from bedjax.cl36.elements import COLUMN_NAMES
from bedjax.cl36.exposure import DENUDATION_UNIT, LONG_TERM_YEARS
from bedjax.cl36.muons import LENGTHS
from bedjax.cl36.outcrop import DECAY, Physics, Scaling
from bedjax.cl36.production import Outcrop
from bedjax.cl36.reduction import Reduction, reduce_family
from bedjax.cl36.scaling import varies_in_time
from bedjax.cl36.snapshot import BLOCK, snapshot
from bedjax.cl36.table import EXPONENT_BITS, Denudation, LevelGrid, Polynomial, ProductionTable
from bedjax.cl36.time_weights import build_clock, build_long_term, decay_terms

_LEVELS, _MOST_LEVELS, _DEEP_CELLS = 448, 1024, 96
_CELLS_PER_LENGTH = 60  # at least, in the slip over which spallation falls by e
_SKETCH_POOL = 8  # levels averaged into one entry of the sketch

# Errors count against a sample's rate at that level plus this share of its rate today.
_FLOOR = 0.05
_TOLERANCE = 8e-4
_WIDE_TOLERANCE = 3e-3  # with uncertain geometry or denudation, where each component is dear
_GEOMETRY = {"rho_rock", "colluvium_dip", "fault_dip", "scarp_height"}


def _slip_lengths(physics: Physics) -> tuple[float, float]:
    """The slips, in cm, that bury a sample by one attenuation length of neutrons and of muons."""
    wedge = math.radians(physics.fault_dip - physics.colluvium_dip)
    cover = physics.rho_coll * math.sin(wedge)
    return physics.lambda_sp / cover, physics.lambda_mu / cover


def _level_grid(highest_sample: float, physics: Physics) -> tuple[LevelGrid, Floats]:
    """A grid with a node at the scarp's height, a level that every history holds."""
    length, height = _slip_lengths(physics)[0], physics.scarp_height
    top = min(max(highest_sample, length / 4), height)
    cells_to_crest = round(_DEEP_CELLS * (1 - (1 + (height - top) / length) ** -0.5))
    if cells_to_crest < 4:
        top, scale = height, 1 / length
    else:
        cells_beyond = max(_DEEP_CELLS - cells_to_crest, 1)
        scale = ((_DEEP_CELLS / cells_beyond) ** 2 - 1) / (height - top)
    needed = _CELLS_PER_LENGTH * top / length + _DEEP_CELLS + 1
    count = min(max(_LEVELS, 64 * math.ceil(needed / 64)), _MOST_LEVELS)
    even_cells = count - _DEEP_CELLS - 1
    remaining = np.maximum(1 - np.arange(1, _DEEP_CELLS + 1) / _DEEP_CELLS, 1e-4)
    levels = np.r_[np.linspace(0, top, even_cells + 1), top + (remaining**-2 - 1) / scale]
    return LevelGrid(*np.array([top, even_cells / top, _DEEP_CELLS, scale])), levels


def _telling_samples(outcrop: Outcrop) -> np.ndarray:
    """A block that spans the heights, and has the extremes of chlorine and thickness."""
    chlorine = outcrop.chemistry[:, COLUMN_NAMES.index("Cl")]
    spread = np.linspace(outcrop.height.min(), outcrop.height.max(), BLOCK - 3)
    nearest = np.abs(outcrop.height - spread[:, None]).argmin(1)
    return np.r_[nearest, chlorine.argmax(), chlorine.argmin(), outcrop.thickness.argmax()]


class _Channels(NamedTuple):
    """Each channel is a combination of snapshots over overburdens and sources."""

    sources: tuple[int, ...]
    overburdens: Floats
    projection: Floats  # (channels, overburdens, 2)
    basis: Floats  # (channels, moments)
    error: float  # of the polynomial in overburden, where it is largest: at none


def _channels(
    block: Outcrop,
    physics: Physics,
    levels: Floats,
    to_sources: Floats,
    deepest: float,
    tolerance: float,
) -> _Channels:
    """One channel a source; with denudation, as many as its fall with depth needs."""
    count = 1 if deepest == 0 else int(np.clip(3 + math.sqrt(deepest / 2), 4, 10))
    share = (1 - np.cos(np.pi * (np.arange(count) + 0.5) / count)) / 2
    covers = deepest * np.r_[0, share]
    rates = np.array([snapshot(block, physics, np.full(BLOCK, e), levels) for e in covers])
    rates = np.einsum("sr,erli->seli", to_sources, rates)
    total = rates[:, 0].sum(0)
    relative = (rates / (total + _FLOOR * total[0])).reshape(len(rates), count + 1, -1)
    bare, relative = relative[:, 0], relative[:, 1:]
    to_powers = np.linalg.inv(np.vander(share, increasing=True))
    error = float(np.abs(to_powers[0] @ relative - bare).max())

    sources, projection, basis = [], [], []
    for source, residual in enumerate(relative):
        for axis in np.linalg.svd(residual, full_matrices=False)[0].T.astype(np.float32):
            axis = axis * np.sign(axis[0])
            sources.append(source)
            projection.append(np.outer(axis, to_sources[source]))
            basis.append(to_powers @ axis)
            residual = residual - np.outer(axis, axis @ residual)
            if np.abs(residual).max() < tolerance:
                break
    return _Channels(tuple(sources), covers[1:], np.array(projection), np.array(basis), error)


def _reduce(
    block: Outcrop,
    design: Design,
    levels: Floats,
    to_sources: Floats,
    deepest: float,
    tolerance: float,
) -> Reduction:
    overburden = deepest * (np.arange(BLOCK) % 4 / 3) ** 2

    def pooled(physics: Physics) -> Floats:
        rates = np.asarray(snapshot(block, physics, overburden, levels), float)
        rates = rates.reshape(2, -1, _SKETCH_POOL, BLOCK).mean(2)
        return np.einsum("sr,rli->sli", to_sources, rates)

    total = pooled(design.centre).sum(0)
    scale = total + _FLOOR * total[0]
    return reduce_family(
        lambda values: (pooled(design.physics(values)) / scale).ravel(),
        design.draw,
        tolerance,
        highest_power=2**EXPONENT_BITS - 1,
    )


def _components(
    outcrop: Outcrop, design: Design, levels: Floats, channels: _Channels, reduction: Reduction
) -> np.ndarray:
    count = len(outcrop.height)
    shape = len(reduction.mixing), len(levels), len(channels.sources), BLOCK * -(-count // BLOCK)
    components = np.zeros(shape, np.float32)
    for first in range(0, count, BLOCK):
        block = outcrop.select(np.arange(first, first + BLOCK).clip(max=count - 1))
        rates = [
            [snapshot(block, physics, np.full(BLOCK, e), levels) for e in channels.overburdens]
            for physics in map(design.physics, reduction.snapshots)
        ]
        # einsum, unlike a threaded matrix product, adds in the same order on every machine.
        by_channel = np.einsum("cer,kerli->kcli", channels.projection, np.array(rates, float))
        mixed = np.einsum("ak,kcli->acli", reduction.mixing.astype(float), by_channel)
        components[..., first : first + BLOCK] = mixed.swapaxes(1, 2)
    components[..., count:] = 0
    return components


def _straddle(components: np.ndarray, exact_rows: np.ndarray) -> None:
    """Shift the rows so that a chord between two of them errs as much above as below."""
    for component in components:
        shift = np.diff(component, 2, axis=0) / 12
        shift[exact_rows - 1] = 0
        component[1:-1] -= shift


def build_table(
    outcrop: Outcrop, scaling: Scaling, domain: Domain
) -> tuple[ProductionTable, float]:
    """The table, and the largest relative error in a rate that its sketch showed."""
    order = np.argsort(outcrop.height, kind="stable")
    outcrop, design = outcrop.select(order), Design(domain)
    grid, levels = _level_grid(outcrop.height[-1], design.centre)

    factors = np.array([scaling.neutrons, scaling.muons], float)
    if varies_in_time(scaling):
        to_sources = np.diag(factors.mean(1))
        factors /= factors.mean(1, keepdims=True)
    else:
        to_sources, factors = factors[:, :1].T, np.ones_like(factors[:1])

    slowest, fastest = domain.limits
    deepest = fastest.denudation_rate * DENUDATION_UNIT * domain.oldest_exposure
    tolerance = _WIDE_TOLERANCE if deepest > 0 or _GEOMETRY & set(design.names) else _TOLERANCE
    telling = outcrop.select(_telling_samples(outcrop))
    channels = _channels(telling, design.centre, levels, to_sources, deepest, _TOLERANCE)
    reduction = _reduce(telling, design, levels, to_sources, deepest, tolerance)
    components = _components(outcrop, design, levels, channels, reduction)
    kinks = np.abs(levels[:, None] - [grid.top, design.centre.scarp_height]).argmin(0)
    _straddle(components, exact_rows=kinks)

    clock = long_term = denudation = None
    if deepest > 0 or varies_in_time(scaling):
        moments = len(channels.overburdens)
        clock = build_clock(scaling, factors, domain.start_age, moments, domain.oldest_exposure)
    if domain.inheritance:
        slip_rates = slowest.long_term_slip_rate, fastest.long_term_slip_rate
        longest = design.centre.lambda_mu if outcrop.muons is None else LENGTHS.max()
        lengths = _slip_lengths(design.centre._replace(lambda_mu=longest))
        long_term = build_long_term(scaling, factors, domain.start_age, slip_rates, lengths)
    if deepest > 0:
        extremes = np.array([fastest.denudation_rate, domain.oldest_exposure], float)
        denudation = Denudation(jax.device_put(channels.basis.astype(np.float32)), *extremes)

    def padded(values: Floats) -> jax.Array:
        spare = 0, components.shape[-1] - len(order)
        return jax.device_put(np.pad(values, spare).astype(np.float32))

    years = domain.start_age + domain.inheritance * LONG_TERM_YEARS
    radiogenic = outcrop.at_surface(design.centre).radiogenic
    spare_terms = (0, 0), (0, -len(reduction.exponents) % 16)
    table = ProductionTable(
        components=jax.device_put(components),
        height=padded(outcrop.height),
        radiogenic=padded(radiogenic * -np.expm1(-DECAY * years) / DECAY),
        order=jax.device_put(order.astype(np.int32)),
        grid=grid,
        polynomial=Polynomial(
            design.middle,
            1 / design.half,
            jax.device_put(np.pad(reduction.exponents.T, spare_terms)),
            jax.device_put(np.pad(reduction.coefficients, spare_terms)),
        ),
        clock=clock,
        long_term=long_term,
        denudation=denudation,
        parameters=design.names,
        sources=channels.sources,
        decay_terms=decay_terms(domain.start_age),
    )
    return jax.device_put(table), max(reduction.error, channels.error)
