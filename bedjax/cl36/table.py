"""The production table, and the few operations with which a sampler reads it.

A history's concentrations are `concentration` of the sum of `inherited_dose` and of one `dose`
for each interval between earthquakes. Doses add, so a move that changes one interval costs two
rows of the table. Samples are the last axis, by increasing height and padded with zeros.

Everything here runs inside the sampler's innermost loop: only elementwise operations, slices and
small sums, which compile into that loop with no call to the runtime.
"""

import math
from dataclasses import dataclass, field, replace
from functools import partial, reduce
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from bedjax.cl36.outcrop import DECAY, Physics

EXPONENT_BITS = 3  # of a power in the polynomial of the physics


class LevelGrid(NamedTuple):
    """Even cells up to the highest sample, then cells that widen and reach any depth."""

    top: Array  # cm
    even_cells: Array  # per cm
    deep_cells: Array  # how many
    deep_scale: Array  # per cm

    def position(self, level: ArrayLike) -> Array:
        """The row of the table, with its fraction."""
        beyond = jnp.maximum(level - self.top, 0.0) * self.deep_scale
        even = jnp.minimum(level, self.top) * self.even_cells
        return even + self.deep_cells * (1 - 1 / jnp.sqrt(1 + beyond))


class Polynomial(NamedTuple):
    """The components' weights, in the free parameters mapped to [-1, 1]."""

    centre: Array | np.ndarray  # (parameters,)
    scale: Array | np.ndarray  # (parameters,)
    exponents: Array  # (parameters, terms)
    coefficients: Array  # (rank, terms)


class Clock(NamedTuple):
    """Integrals from the present back to evenly spaced ages.

    Moment m of a source integrates scaling times decay times (age / oldest exposure)^m.
    """

    moments: Array  # (ages, sources, moments)
    cells_per_year: Array


class LongTerm(NamedTuple):
    """Quadrature rules for steady slip, at rates that are evenly spaced in log(rate + shift)."""

    rules: Array  # (rates, nodes, 1 + sources): cm beyond the starting level, then the weights
    shift: Array
    first: Array
    cells_per_log: Array


class Denudation(NamedTuple):
    """How each channel counts at an overburden, as a polynomial in its share of the greatest."""

    basis: Array  # (channels, moments), lowest power first
    fastest: Array  # mm per thousand years
    oldest: Array  # years of exposure


def _static() -> Any:
    return field(metadata={"static": True})


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class ProductionTable:
    """Production against the slip still to come, over a range of the physics."""

    components: Array  # (rank, levels, channels, samples) atoms/g/yr
    height: Array  # (samples,)
    radiogenic: Array  # (samples,) atoms/g, whatever the history
    order: Array  # the row in the file of each real sample
    grid: LevelGrid
    polynomial: Polynomial
    clock: Clock | None  # None where decay alone weighs an interval
    long_term: LongTerm | None
    denudation: Denudation | None
    parameters: tuple[str, ...] = _static()  # the fields of `Physics` that the rates depend on
    sources: tuple[int, ...] = _static()  # which scaling each channel takes
    decay_terms: int = _static()  # of the series for exp, enough for the modelled period
    # If the samples were taken before the year from which times count: by how many years.
    years_earlier: Array | None = None

    @property
    def accumulators(self) -> int:
        """With denudation: atoms made while exposed, years exposed, then one a buried channel."""
        return 1 if self.denudation is None else 2 + len(self.sources)

    def from_file_order(self, values: ArrayLike, fill: float = 0.0) -> Array:
        ordered = jnp.asarray(values)[self.order]
        return jnp.pad(ordered, (0, self.height.size - ordered.size), constant_values=fill)

    def to_file_order(self, values: ArrayLike) -> Array:
        return jnp.asarray(values)[..., jnp.argsort(self.order)]


class LazyRates(NamedTuple):
    """Stands in for `rates_at` where few rows will be read: each is summed when it is needed."""

    components: Array
    weights: Array


Rates = Array | tuple[Array, Array]


def cover_slot(parameters: tuple[str, ...]) -> int | None:
    """The parameter for which the polynomial takes the logarithm of `cover` instead.

    Three parameters act mostly through that one product, so it saves many cross terms.
    """
    free = [name for name in ("colluvium_dip", "rho_coll", "fault_dip") if name in parameters]
    return parameters.index(free[0]) if free else None


def cover(physics: Physics) -> float:
    """About proportional to the mass of colluvium that each cm of slip removes."""
    return physics.rho_coll * (physics.fault_dip - physics.colluvium_dip)


def _powers(base: Array, exponents: ArrayLike, bits: int) -> Array:
    """`base ** exponents` by squaring, which unlike `pow` vectorises."""
    total = jnp.ones(np.shape(exponents), float)
    for bit in range(bits):
        total *= jnp.where(jnp.asarray(exponents) & (1 << bit), base, 1.0)
        base *= base
    return total


def component_weights(table: ProductionTable, physics: Physics) -> Array:
    """(rank,) float32."""
    centre, scale, exponents, coefficients = table.polynomial
    values = [getattr(physics, name) for name in table.parameters]
    if (slot := cover_slot(table.parameters)) is not None:
        values[slot] = jnp.log(jnp.maximum(cover(physics), 1e-9))
    mapped = jnp.clip((jnp.array(values, float) - centre) * scale, -1.0, 1.0)
    terms = _powers(mapped[:, None], exponents, EXPONENT_BITS).prod(0)
    return (coefficients * terms).sum(-1).astype(jnp.float32)


def _contract(components: Array, weights: Array) -> Array:
    # Written out, because a sum over the first axis does not vectorise on a CPU.
    total = weights[0] * components[0]
    for index in range(1, len(weights)):
        total += weights[index] * components[index]
    return total


def rates_at(table: ProductionTable, physics: Physics) -> Array:
    """(levels, channels, samples) float32."""
    return _contract(table.components, component_weights(table, physics))


def row_at(table: ProductionTable, weights: Array, row: Array) -> Array:
    """One level of `rates_at`, given the `component_weights`."""
    return _contract(_row(table.components, row, 1), weights)


def lazy_rates(table: ProductionTable, physics: Physics) -> LazyRates:
    return LazyRates(table.components, component_weights(table, physics))


def _cell(position: Array, rows: int) -> tuple[Array, Array]:
    cell = jnp.clip(position.astype(jnp.int32), 0, rows - 2)
    return cell, position - cell


def _row(array: Array, index: Array, axis: int = 0) -> Array:
    return lax.dynamic_index_in_dim(array, index, axis, False, allow_negative_indices=False)


def _between_rows(array: Array, position: Array) -> Array:
    cell, fraction = _cell(position, len(array))
    lower = _row(array, cell)
    return lower + fraction.astype(array.dtype) * (_row(array, cell + 1) - lower)


def _rate(table: ProductionTable, rates: Rates, level: ArrayLike) -> Array:
    """(channels, samples) at one level."""
    position = table.grid.position(level)
    if not isinstance(rates, tuple):
        return _between_rows(rates, position)
    components, weights = rates
    cell, fraction = _cell(position, components.shape[1])
    fraction = fraction.astype(jnp.float32)
    if len(table.sources) == 1:
        lower, upper = (_contract(_row(components, row, 1), weights) for row in (cell, cell + 1))
        return lower + fraction * (upper - lower)

    # A loop stores the sum, which would otherwise be worked out again for each use of it.
    rows, levels = components.reshape(-1, *components.shape[2:]), components.shape[1]

    def add_component(index: Array, total: Array) -> Array:
        lower, upper = (_row(rows, index * levels + row) for row in (cell, cell + 1))
        return total + _row(weights, index) * (lower + fraction * (upper - lower))

    return lax.fori_loop(0, len(weights), add_component, jnp.zeros(rows.shape[1:], jnp.float32))


def _surviving_years(time: ArrayLike, terms: int) -> Array:
    """expm1(lambda t) / lambda, by its series."""
    total = jnp.zeros_like(time, float)
    for power in range(terms, 0, -1):
        total = (total + DECAY ** (power - 1) / math.factorial(power)) * time
    return total


def _by_channel(table: ProductionTable, by_source: Array) -> Array:
    """From (sources, n) to (channels, n)."""
    return jnp.where(np.array(table.sources)[:, None] == 0, by_source[0], by_source[-1])


def _accumulators(table: ProductionTable, made: Array, years: Array, buried: Array) -> Array:
    # Joining rows in place vectorises on a CPU; stacking them does not.
    rows = jnp.zeros((table.accumulators, made.size), jnp.float32)
    for index, part in enumerate((made[None], years[None], buried)):
        rows = lax.dynamic_update_slice_in_dim(rows, part, index, 0)
    return rows


def _horner(coefficients: Array, at: Array) -> Array:
    total = coefficients[-1]
    for power in range(len(coefficients) - 2, -1, -1):
        total = total * at + coefficients[power]
    return total


def _before_sampling(table: ProductionTable, time: Array | float) -> Array | float:
    """A time as counted from this scarp's sampling, after which its samples gain nothing."""
    return time if table.years_earlier is None else jnp.minimum(time + table.years_earlier, 0)


def _span(table: ProductionTable, start: Array | float, end: Array | float) -> Array:
    """(sources, moments): the years between two times, weighted by decay and by scaling."""
    if table.clock is None:
        years = _surviving_years(end, table.decay_terms)
        return (years - _surviving_years(start, table.decay_terms))[None, None]
    moments, cells_per_year = table.clock
    span = _between_rows(moments, -start * cells_per_year)
    return span - _between_rows(moments, -end * cells_per_year)


def row_below(table: ProductionTable, level: Array) -> Array:
    """The first of the two rows between which a level lies."""
    return _cell(table.grid.position(level), table.components.shape[1])[0]


def years_by_row(
    table: ProductionTable,
    level: Array,
    start: Array,
    end: Array,
    counts: Array,
    rows: Array | None = None,
) -> Array:
    """(levels, channels): the time that the intervals which `counts` spend at each table row.

    Without denudation, `dose_of_rows` of this is the sum of their doses. A GPU finds that without
    storing a row of rates for each interval. With `rows`, only those are worked out.
    """
    every = np.arange(table.components.shape[1], dtype=np.int32)
    row = (every if rows is None else rows)[:, None, None]
    cell, fraction = _cell(table.grid.position(level), every.size)
    start, end = (jnp.asarray(_before_sampling(table, time)) for time in (start, end))
    years = jax.vmap(partial(_span, table), out_axes=-1)(start, end)[:, 0]
    lower, upper = (
        jnp.where(counts, share * years, 0).astype(jnp.float32)
        for share in (1 - fraction, fraction)
    )
    return jnp.where(row == cell, lower, jnp.where(row == cell + 1, upper, 0)).sum(-1)


def dose_of_rows(years: Array, rates: Array) -> Array:
    return (years[..., None] * rates).sum((0, 1))[None]


def dose(
    table: ProductionTable,
    rates: Rates,
    physics: Physics,
    level: ArrayLike,
    start: Array | float,
    end: Array | float,
) -> Array:
    """(accumulators, samples) float32: what the time from `start` to `end` adds.

    Times are years, the past negative; swapping them changes the sign. `level` is the slip in cm
    that is still to come during that time.
    """
    rate = _rate(table, rates, level)
    start, end = _before_sampling(table, start), _before_sampling(table, end)
    span = _span(table, start, end)
    if table.clock is None:
        return span[0, 0].astype(jnp.float32) * rate
    if table.denudation is None:
        return _contract(rate, span[:, 0].astype(jnp.float32))[None]

    basis, fastest, _ = table.denudation
    span = _by_channel(table, span)
    powers = _powers(physics.denudation_rate / fastest, np.arange(basis.shape[1]), 4)
    made = _contract(rate, (basis * span * powers).sum(1).astype(jnp.float32))
    is_exposed = level < table.height
    return _accumulators(
        table,
        jnp.where(is_exposed, made, 0.0),
        jnp.where(is_exposed, jnp.float32(end - start), 0.0),
        jnp.where(is_exposed, 0.0, span[:, :1].astype(jnp.float32) * rate),
    )


def long_term_dose(
    table: ProductionTable,
    rates: Rates,
    physics: Physics,
    level_at_start: ArrayLike,
    at_once: bool = False,
) -> Array:
    """(accumulators, samples) float32: from steady slip before the modelled period."""
    buried = jnp.zeros((len(table.sources), table.height.size), jnp.float32)
    if table.long_term is not None:
        rules, shift, first, cells_per_log = table.long_term
        position = (jnp.log(physics.long_term_slip_rate + shift) - first) * cells_per_log
        rule = _between_rows(rules, position)

        def at_node(node: Array) -> Array:
            rate = _rate(table, rates, level_at_start + node[0])
            return _by_channel(table, node[1:, None]) * rate

        def add_node(index: Array, total: Array) -> Array:
            return total + at_node(_row(rule, index))

        if at_once:
            buried = jax.vmap(at_node)(rule).sum(0)
        else:
            buried = lax.fori_loop(0, len(rule), add_node, buried)
    if table.denudation is None:
        return reduce(jnp.add, buried)[None]
    none = jnp.zeros_like(table.radiogenic)
    return _accumulators(table, none, none, buried)


def radiogenic_dose(table: ProductionTable) -> Array:
    return jnp.where(np.arange(table.accumulators)[:, None] == 0, table.radiogenic, 0)


def inherited_dose(
    table: ProductionTable,
    rates: Rates,
    physics: Physics,
    level_at_start: ArrayLike,
    at_once: bool = False,
) -> Array:
    """(accumulators, samples) float32: radiogenic 36Cl, and any from long-term slip."""
    return radiogenic_dose(table) + long_term_dose(table, rates, physics, level_at_start, at_once)


def combine(table: ProductionTable, by_component: Array, weights: Array) -> Array:
    """A dose from those that each of the table's components would give as the rates."""
    total = _contract(by_component, weights)
    if table.denudation is None:
        return total
    # The years exposed do not depend on the rates.
    return jnp.where(np.arange(table.accumulators)[:, None] == 1, by_component[0], total)


def buried_rates(table: ProductionTable, rates: Array) -> Array:
    """From (channels, samples) to (sources, samples), for samples under no denudation."""
    if table.denudation is None:
        return rates
    by_channel = table.denudation.basis[:, :1] * rates
    sources = np.array(table.sources)
    return jnp.stack([by_channel[sources == source].sum(0) for source in np.unique(sources)])


def of_one_sample(table: ProductionTable) -> ProductionTable:
    """A table with which to read `buried_rates` that were summed over the samples."""
    none = jnp.zeros(1, jnp.float32)
    sources = tuple(sorted(set(table.sources)))
    return replace(table, height=none, radiogenic=none, denudation=None, sources=sources)


def concentration(table: ProductionTable, physics: Physics, total_dose: Array) -> Array:
    """(samples,) atoms/g from the sum of a history's doses."""
    if table.denudation is None:
        return total_dose[0]
    basis, fastest, oldest = table.denudation
    # While buried, a sample lay under all the rock that its exposure has since removed.
    pace = jnp.asarray(physics.denudation_rate / (fastest * oldest), total_dose.dtype)
    overburden = jnp.minimum(pace * total_dose[1], 1.0)
    total = total_dose[0]
    for channel in range(len(table.sources)):
        total += _horner(basis[channel], overburden) * total_dose[2 + channel]
    return total


def history_concentration(
    table: ProductionTable,
    physics: Physics,
    ages: ArrayLike,
    slips: ArrayLike,
    start_age: ArrayLike,
) -> Array:
    """(samples,) for a whole history, oldest event first; events of no slip may pad it."""
    rates = rates_at(table, physics)
    times = -jnp.r_[start_age, ages, 0.0]
    levels = jnp.r_[jnp.cumsum(jnp.asarray(slips)[::-1])[::-1], 0.0]
    doses = jax.vmap(dose, (None, None, None, 0, 0, 0))(
        table, rates, physics, levels, times[:-1], times[1:]
    )
    total = doses.sum(0) + inherited_dose(table, rates, physics, levels[0])
    return concentration(table, physics, total)
