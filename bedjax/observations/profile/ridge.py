"""Moves along the ridges of the posterior: the physics and the ages of all events together.

More production, or more 36Cl from the eroded past, looks much like older earthquakes, so none of
them can move far alone. The history is cut at some events into segments, whose durations change
together with the physics. The concentrations are nearly linear in all of these, so each step is
drawn from the Gauss–Newton approximation at the present point (simplified manifold Langevin;
Girolami & Calderhead 2011).

The common coordinates are the history's free parameters, each in units of its prior's spread, and
then the segments' durations in years. The oldest segment has none: it takes up what the others
gain. A further scarp adds coordinates of its own: its free parameters, and the scores of some
stretches of its slip. No other scarp's samples depend on those.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from bedjax.backend.loops import get, vector_sum
from bedjax.backend.noise import Noise, standard_normal
from bedjax.history.moves.durations import prior_gradient, prior_precision
from bedjax.history.moves.further import draw_stretches
from bedjax.history.moves.segments import (
    draw_cuts,
    own_coordinates,
    score_directions,
    shift_parameters,
    shift_scarp,
    stretch,
)
from bedjax.history.parameters import PHYSICS, RATE
from bedjax.history.prior import HistoryPrior
from bedjax.history.scalar_prior import ScalarPrior
from bedjax.history.state import History
from bedjax.observations.profile.profile import Doses, Profile
from bedjax.observations.profile.scarps import Fits, ScarpFit, with_total
from bedjax.observations.profile.slopes import concentration_slopes, further_slopes
from bedjax.sampling.block_gaussian import BlockGaussian, eliminated
from bedjax.sampling.reversible_jump import Factor, JumpState, Proposal, screened, tempered

_CAUTION = 0.2  # shortens the steps of the parameters that matter most
_SCREEN = 2.5  # wide, as the ratio of the proposals makes up for much of the prior's
_STIFFNESS = 1.5  # of the durations, over the estimate from the prior


class Terrain(NamedTuple):
    """What the ridges depend on."""

    prior: HistoryPrior
    profiles: tuple[Profile, ...]
    dated: Array  # the youngest and oldest age of each earthquake that other evidence dates
    # By the number of a scarp: how closely old markers hold its long-term slip rate.
    rate_precision: dict[int, Callable[[History], Array]]


class _Frame(NamedTuple):
    """The segments of the history, and the stretches of further scarps, that the steps move."""

    cuts: Array
    edges: Array | None = None
    holds: Array | None = None


class _Local(NamedTuple):
    """The likelihood at a point, and the Gaussian that stands in for the posterior there."""

    loglikelihood: Array
    fits: Fits
    gaussian: BlockGaussian


def _least_squares(
    prior: HistoryPrior, profile: Profile, own: History, doses: Doses, slopes: Array, beta: Array
) -> tuple[Array, Array]:
    """The information that one scarp's samples have on the coordinates, and their gradient."""
    residuals, slopes = profile.measurements.whitened(
        profile.concentrations(own, doses), slopes, own.parameters
    )
    rows = jnp.concatenate([slopes, residuals[None]])
    products = prior.events.map(lambda i: vector_sum(get(rows, i) * slopes), len(rows))
    products = beta * products.astype(float)
    return products[:-1], products[-1]


def _of_parameters(
    scalars: dict[str, ScalarPrior],
    value_of: Callable[[str], Array],
    information: Array,
    rate_precision: Array | None,
) -> tuple[Array, Array]:
    """What the priors add to the diagonal and the gradient, for parameters that come first."""
    size = len(information)
    own: Any = np.zeros(size)
    pull: Any = np.zeros(size)
    for i, (name, scalar) in enumerate(scalars.items()):
        value, is_own = value_of(name), np.arange(size) == i
        # The concentrations curve in a parameter, so a step must be shorter where it matters more.
        relative = scalar.spread / (1 if scalar.spans_decades else value + scalar.spread)
        own += is_own * (1 + _CAUTION * relative * jnp.sqrt(jnp.abs(information[i, i])))
        if name == RATE and rate_precision is not None:
            unit = scalar.spread * (value if scalar.spans_decades else 1)
            own += is_own * rate_precision * unit**2
        if scalar.is_bell_shaped:
            pull -= is_own * scalar.score(value)
    return own, pull


def _approximate(
    terrain: Terrain, history: History, frame: _Frame, beta: Array, known: Fits
) -> _Local:
    prior, profiles, dated, rate_precision = terrain
    held = {number: precision(history) for number, precision in rate_precision.items()}
    doses, slopes = concentration_slopes(prior, profiles[0], history, frame.cuts, known[0].doses)
    information, gradient = _least_squares(prior, profiles[0], history, doses, slopes, beta)
    fits, blocks = [ScarpFit(profiles[0].log_likelihood(history, doses), doses)], []

    for number, further in enumerate(prior.further, 1):
        assert frame.edges is not None and frame.holds is not None
        profile, scarp = profiles[number], history.scarp(number)
        own = history.at_scarp(number, prior.events)
        doses, slopes = further_slopes(
            prior, number, profile, own, scarp, frame.cuts, frame.edges, known[number].doses
        )
        fits.append(ScarpFit(profile.log_likelihood(own, doses), doses))
        precision, pull = _least_squares(prior, profile, own, doses, slopes, beta)
        names, count = own_coordinates(further)
        scalars = {name: further.scalars[name] for name in names}
        diagonal, of_priors = _of_parameters(scalars, scarp.value, precision, held.get(number))
        if further.has_scatter:
            around = len(names), len(pull) - count
            diagonal += np.pad(np.ones(count - len(names)), around)
            of_priors -= jnp.pad((score_directions(frame.holds) * scarp.scores).sum(1), around)
        precision += np.eye(len(pull)) * (diagonal + 1e-6 * precision)
        block, rest, pull = eliminated(precision, pull + of_priors, count)
        blocks.append(block)
        information, gradient = information + rest, gradient + pull

    scalars = {name: prior.scalars[name] for name in prior.free(PHYSICS)}
    diagonal, pull = _of_parameters(scalars, history.value, information, held.get(0))
    of_years = _STIFFNESS * prior_precision(prior, dated, history, frame.cuts)
    precision = information + jnp.pad(of_years, (len(scalars), 0))
    precision += np.eye(len(gradient)) * (diagonal + 1e-6 * information)
    pull += jnp.pad(prior_gradient(prior, history, frame.cuts), (len(scalars), 0))
    common = eliminated(precision, gradient + pull, len(gradient))[0]
    return _Local(*with_total(fits), BlockGaussian(common, tuple(blocks)))


def _stepped(
    prior: HistoryPrior, history: History, frame: _Frame, changes: list[Array]
) -> tuple[History, Array]:
    """The history after a change of the common coordinates and of each further scarp's."""
    count = len(prior.free(PHYSICS))
    new, of_parameters = shift_parameters(prior, history, changes[0][:count])
    new, of_ages = stretch(prior, new, frame.cuts, changes[0][count:])
    jacobian = of_parameters + of_ages
    for number, further in enumerate(prior.further, 1):
        assert frame.holds is not None
        scarp, of_scarp = shift_scarp(further, new.scarp(number), frame.holds, changes[number])
        new, jacobian = new.with_scarp(number, scarp.with_knots(prior.events)), jacobian + of_scarp
    return new, jacobian


def follow_ridges(
    terrain: Terrain,
    factor: Factor,
    noise: Noise,
    state: JumpState,
    beta: Array,
    size: Array,
    tries: Any,
) -> tuple[JumpState, Array]:
    """Take `tries` steps with one set of segments. Also returns how many were accepted.

    `factor` is the rest of the posterior. The likelihood is summed afresh, so that rounding cannot
    build up in it.
    """
    prior, when = terrain.prior, terrain.prior.events.when
    frame, streams = _Frame(draw_cuts(noise, state.position)), noise.family()
    if prior.further:
        frame = _Frame(frame.cuts, *draw_stretches(noise, prior.further[0].pieces))
    common = len(prior.free(PHYSICS)) + len(frame.cuts) - 2
    counts = [common, *(own_coordinates(further)[1] for further in prior.further)]
    drift = 1 - jnp.sqrt(1 - size**2)

    def step(i: Array, carried: tuple[JumpState, _Local, Array, Array]) -> Any:
        # Step 0 goes nowhere and is always taken. It finds the first approximation.
        state, here, waits, accepted = carried
        stream, is_first = streams[i], i == 0
        threshold, normals = (
            jnp.log(stream.uniform()),
            standard_normal(stream.uniforms(sum(counts))),
        )
        changes = here.gaussian.step(drift, size * normals)
        new, jacobian = _stepped(prior, state.position, frame, changes)
        logprior, terms = factor.update(
            state.prior_cache, state.position, Proposal(new, jnp.zeros(()))
        )
        new_waits = prior.all_interval_terms(new)
        first, left = screened(logprior - state.logprior + new_waits - waits + jacobian, _SCREEN)

        def with_likelihood() -> tuple[_Local, Array]:
            there = _approximate(terrain, new, frame, beta, state.likelihood_cache)
            back = there.gaussian.squared_noise(drift, [-change for change in changes]) / size**2
            of_proposals = (jnp.square(normals).sum() - back) / 2
            of_proposals += there.gaussian.log_height_over(here.gaussian)
            gain = tempered(beta, there.loglikelihood - state.loglikelihood)
            return there, first + jnp.minimum(left + gain + of_proposals, 0)

        there, log_chance = when(
            is_first | (threshold < first), with_likelihood, (here, jnp.full((), -jnp.inf))
        )
        moved = JumpState(new, logprior, there.loglikelihood, terms, there.fits)
        return when(
            is_first | (threshold < log_chance),
            lambda: (moved, there, new_waits, accepted + ~is_first),
            carried,
        )

    blank = _Local(state.loglikelihood, state.likelihood_cache, BlockGaussian.blank(counts))
    state, _, _, accepted = lax.fori_loop(
        0, tries + 1, step, (state, blank, jnp.zeros(()), jnp.zeros((), int))
    )
    return state, accepted
