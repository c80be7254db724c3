"""Pad a posterior's arrays to a few usual sizes, so that many sites share one compiled sampler.

A program is compiled for the shapes of its arguments. Padding adds only zeros to its sums, so the
posterior stays as it is.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import jax
import numpy as np

from bedjax.cl36.table import Polynomial, ProductionTable
from bedjax.history.parameters import PHYSICS
from bedjax.history.prior import HistoryPrior
from bedjax.history.scalar_prior import ScalarPrior
from bedjax.inference.posterior import PROFILE, Posterior
from bedjax.observations.profile.measurements import Measurements
from bedjax.observations.profile.profile import Profile

# Beyond the last size of each, padding would cost more time than compiling does.
_SAMPLES, _RANKS, _TERMS = (160, 240, 320), (10, 12), (48, 64)
# Only one model of the muons has this parameter. The others get a slot for it that does nothing.
_OPTIONAL = "lambda_mu"


def _rounded_up(size: int, usual: Sequence[int]) -> int:
    return next((it for it in usual if it >= size), size)


def _padded(array: Any, sizes: dict[int, int]) -> Any:
    """With zeros, up to a size for each of some axes."""
    widths = [(0, 0)] * array.ndim
    for axis, size in sizes.items():
        widths[axis] = 0, size - array.shape[axis]
    return np.pad(np.asarray(array), widths)


def padded_measurements(measurements: Measurements) -> Measurements:
    size = _rounded_up(measurements.cl36.size, _SAMPLES)
    return jax.tree.map(lambda x: _padded(x, {0: size}) if np.ndim(x) else x, measurements)


def _padded_table(table: ProductionTable, samples: int) -> ProductionTable:
    centre, scale, exponents, coefficients = map(np.asarray, table.polynomial)
    parameters = tuple(name for name in PHYSICS if name in (*table.parameters, _OPTIONAL))
    if parameters != table.parameters:
        slot = parameters.index(_OPTIONAL)
        centre, scale, exponents = (np.insert(x, slot, 0, 0) for x in (centre, scale, exponents))
    rank, terms = map(_rounded_up, coefficients.shape, (_RANKS, _TERMS))
    return replace(
        table,
        components=_padded(table.components, {0: rank, -1: samples}),
        height=_padded(table.height, {0: samples}),
        radiogenic=_padded(table.radiogenic, {0: samples}),
        polynomial=Polynomial(
            centre,
            scale,
            _padded(exponents, {1: terms}),
            _padded(coefficients, {0: rank, 1: terms}),
        ),
        parameters=parameters,
    )


def usual_prior(prior: HistoryPrior) -> HistoryPrior:
    """A uniform prior of no width holds a parameter as still as a fixed one does."""
    if (scalar := prior.scalars[_OPTIONAL]).is_free:
        return prior
    held = ScalarPrior(scalar.numbers, None, "uniform", False)
    return replace(prior, scalars=prior.scalars | {_OPTIONAL: held})


def in_usual_shapes(posterior: Posterior) -> Posterior:
    """For the sampler alone, since the samples' order in their file is left out.

    A fault of several scarps stays as it is. Its knots depend on its height, so it could not share.
    """
    if posterior.prior.further or not posterior.is_all_ours:
        return posterior
    measurements = padded_measurements(posterior.profile.measurements)
    table = _padded_table(posterior.profile.table, measurements.cl36.size)
    no_order: Any = np.zeros(0, np.int32)
    profile = Profile(replace(table, order=no_order), measurements)
    observations = posterior.observations | {PROFILE: profile}
    return replace(posterior, prior=usual_prior(posterior.prior), observations=observations)
