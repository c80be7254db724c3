"""How the concentrations change with the physics, and with the durations of segments."""

from collections.abc import Callable
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from bedjax.backend.loops import Ranges, get, put
from bedjax.cl36 import table as tables
from bedjax.history.further import FurtherScarp
from bedjax.history.moves.segments import ages_at, own_coordinates, shift_parameters
from bedjax.history.parameters import OF_A_SCARP, PHYSICS, RATE, physics_of
from bedjax.history.prior import HistoryPrior
from bedjax.history.state import History
from bedjax.observations.profile.profile import Doses, Profile

_NUDGE = 0.02  # of a prior's spread, for slopes by differences
_DEEPER = 20.0  # cm, for the slope of what is inherited


def _years_before(profile: Profile, history: History, years: Array, cut: Array) -> Array:
    """The part of the whole history's `years` by row that the intervals below `cut` spend there.

    Levels only rise, so just two rows are shared with the later intervals.
    """
    shared = tables.row_below(profile.table, get(history.level, cut - 1))
    lower, upper = profile.years_by_row(history, 0, cut, shared + np.arange(2, dtype=np.int32))
    beyond = np.arange(len(years))[:, None] - shared
    return jnp.where(beyond < 0, years, lower * (beyond == 0) + upper * (beyond == 1))


def _segment_doses(
    profile: Profile, events: Ranges, history: History, cuts: Array, weights: Array
) -> tuple[Array, Array]:
    """The dose of all intervals for each of the table's components, and each segment's dose."""
    table, physics = profile.table, physics_of(history.parameters)

    def dose(rates: tables.Rates, k: Array) -> Array:
        times = -get(history.age, k + 1), -get(history.age, k)
        return tables.dose(table, rates, physics, get(history.level, k), *times)

    def by_component(k: Array) -> Array:
        return jax.vmap(dose, (0, None))(table.components, k)

    none = jnp.zeros((len(weights), table.accumulators, table.height.size), jnp.float32)

    def by_interval() -> tuple[Array, Array]:
        index = jnp.arange(events.size)
        doses = jax.vmap(partial(dose, tables.rates_at(table, physics)))(index)
        is_within = (index >= cuts[:-1, None]) & (index < cuts[1:, None])
        segments = jnp.where(is_within[..., None, None], doses, 0).sum(1)
        return events.sum(by_component, 0, history.n_total + 1, none), segments

    def by_row() -> tuple[Array, Array]:
        years = profile.years_by_row(history, 0, history.n_total + 1)
        before = jax.vmap(partial(_years_before, profile, history, years))(cuts)
        rates = tables.rates_at(table, physics)
        return (
            jax.vmap(tables.dose_of_rows, (None, 0))(years, table.components),
            jax.vmap(tables.dose_of_rows, (0, None))(jnp.diff(before, axis=0), rates),
        )

    def segment(total: Array, s: Array) -> tuple[Array, Array]:
        part = events.sum(by_component, get(cuts, s), get(cuts, s + 1), none)
        return total + part, tables.combine(table, part, weights)

    def in_turn() -> tuple[Array, Array]:
        return lax.scan(segment, none, jnp.arange(len(cuts) - 1))

    return events.pick(in_turn, by_row if profile.sums_by_row(events) else by_interval)()


def concentration_slopes(
    prior: HistoryPrior, profile: Profile, history: History, cuts: Array, known: Doses
) -> tuple[Doses, Array]:
    """The doses, and the slopes of the concentrations in each coordinate."""
    events, table = prior.events, profile.table
    names, physics = prior.free(PHYSICS), physics_of(history.parameters)
    deepest, at_once = get(history.level, history.n_total), events.pick(False, True)
    weights = tables.component_weights(table, physics)
    apart = partial(prior.events.apart, filled=history.n_total)
    by_component, by_segment = apart(
        lambda: _segment_doses(profile, events, history, cuts, weights)
    )
    long_term = apart(
        lambda: jax.vmap(
            lambda rates: tables.long_term_dose(table, rates, physics, deepest, at_once)
        )(table.components)
    )
    radiogenic = tables.radiogenic_dose(table)
    doses = known._replace(
        intervals=tables.combine(table, by_component, weights),
        inherited=tables.combine(table, long_term, weights) + radiogenic,
    )
    total, modelled = doses.intervals + doses.inherited, profile.concentrations(history, doses)

    span = jnp.maximum(jnp.diff(ages_at(history, cuts)), 1e-9).astype(jnp.float32)
    per_year = jax.vmap(
        lambda x: jax.jvp(lambda dose: tables.concentration(table, physics, dose), (total,), (x,))[
            1
        ]
    )(by_segment / span[:, None, None])
    of_years = jnp.where((jnp.diff(cuts) > 0)[:-1, None], per_year[:-1] - per_year[-1], 0)
    if not names:
        return doses, of_years

    # Towards the middle of each prior, where the table holds.
    middles = [(prior.scalars[name].low + prior.scalars[name].high) / 2 for name in names]
    is_below = [history.value(name) < middle for name, middle in zip(names, middles, strict=True)]
    sizes = jnp.where(jnp.array(is_below), _NUDGE, -_NUDGE)

    def nudged(i: Array | int) -> History:
        return shift_parameters(prior, history, jnp.where(np.arange(len(names)) == i, sizes, 0))[0]

    def through_rates(i: Array) -> Array:
        moved = physics_of(nudged(i).parameters)
        dose = tables.combine(
            table, by_component + long_term, tables.component_weights(table, moved)
        )
        return tables.concentration(table, moved, dose + radiogenic)

    moved = prior.events.map(through_rates, len(names))
    for i, name in enumerate(names):
        if name == RATE:
            rates = tables.LazyRates(table.components, weights)
            inherited = tables.inherited_dose(
                table, rates, physics_of(nudged(i).parameters), deepest, at_once
            )
            moved = put(
                moved, i, profile.concentrations(history, doses._replace(inherited=inherited))
            )
        elif name in ("scarp_height", "denudation_rate"):
            moved = put(moved, i, apart(partial(profile.modelled, nudged(i), events)))
    return doses, jnp.concatenate(
        [(moved - modelled) / sizes[:, None].astype(jnp.float32), of_years]
    )


def _level_slopes(
    events: Ranges, profile: Profile, own: History, doses: Doses, rise: Callable[[Array], Array]
) -> Array:
    """The slopes of the concentrations in coordinates that each raise every level by `rise`."""
    table, physics = profile.table, physics_of(own.parameters)
    rates, deepest = tables.lazy_rates(table, physics), get(own.level, own.n_total)

    def by_coordinate(level: Array, per_cm: Array) -> Array:
        return rise(level).astype(jnp.float32)[:, None, None] * per_cm

    def of_interval(k: Array) -> Array:
        level, times = get(own.level, k), (-get(own.age, k + 1), -get(own.age, k))
        dose = partial(tables.dose, table, rates, physics)
        per_cm = jax.jvp(lambda x: dose(x, *times), (level,), (jnp.ones(()),))[1]
        return by_coordinate(level, per_cm)

    deeper = events.apart(
        lambda: tables.inherited_dose(
            table, rates, physics, deepest + _DEEPER, events.pick(False, True)
        ),
        own.n_total,
    )
    changes = by_coordinate(deepest, (deeper - doses.inherited) / _DEEPER)
    changes = events.apart(
        lambda: events.sum(of_interval, 1, own.n_total + 1, changes), own.n_total
    )
    concentration, total = (
        partial(tables.concentration, table, physics),
        doses.intervals + doses.inherited,
    )
    return jax.vmap(lambda x: jax.jvp(concentration, (total,), (x,))[1])(changes)


def further_slopes(
    prior: HistoryPrior,
    number: int,
    profile: Profile,
    own: History,
    scarp: FurtherScarp,
    cuts: Array,
    edges: Array,
    known: Doses,
) -> tuple[Doses, Array]:
    """As `concentration_slopes` for a further scarp: in its own coordinates, then the common ones.

    `own` is the history as that scarp has it, and `edges` are the knots between its stretches.
    """
    further, own_prior = prior.further[number - 1], prior.at_scarp(number)
    doses, slopes = concentration_slopes(own_prior, profile, own, cuts, known)
    names, (coordinates, count) = own_prior.free(PHYSICS), own_coordinates(further)
    rows = [slopes[names.index(name)][None] for name in further.free(PHYSICS)]

    def rise(level: Array) -> Array:
        parts = []
        if "slip_ratio" in coordinates:
            ratio = further.scalars["slip_ratio"]
            per_step = ratio.spread / (1 if ratio.spans_decades else scarp.value("slip_ratio"))
            parts.append(per_step * level[None])
        if further.has_scatter:
            parts.append(per_score * jnp.clip(level - ends[:-1], 0, jnp.diff(ends)))
        return jnp.concatenate(parts)

    ends = scarp.knots.at[edges].get(mode="promise_in_bounds")
    per_score = scarp.value("slip_scatter") / jnp.sqrt(jnp.maximum(jnp.diff(edges), 1))
    if count > len(rows):
        rows.append(_level_slopes(prior.events, profile, own, doses, rise))
    for name in prior.free(PHYSICS):
        row = jnp.zeros_like(slopes[0]) if name in OF_A_SCARP else slopes[names.index(name)]
        rows.append(row[None])
    return doses, jnp.concatenate([*rows, slopes[len(names) :]])
