"""The likelihood of a scarp's 36Cl, with the running sums that make a small move cheap."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from bedjax.backend.loops import Ranges, get
from bedjax.cl36 import table as tables
from bedjax.cl36.table import ProductionTable, Rates
from bedjax.history.parameters import ERRORS, PHYSICS, RATE, physics_of
from bedjax.history.state import Change, History, Splice, Window
from bedjax.observations.base import HARD, Observation
from bedjax.observations.profile.forward import site_table
from bedjax.observations.profile.measurements import Measurements, Weights
from bedjax.site.site import Site

_FEW_SAMPLES = 48


class Doses(NamedTuple):
    """What the likelihood keeps between moves."""

    intervals: Array
    inherited: Array
    weights: Weights | None


class Profile(Observation):
    """The samples of one scarp. This is the observation that tempering softens."""

    table: ProductionTable
    measurements: Measurements

    reads = Change(events=True, parameters=PHYSICS + ERRORS)
    can_simulate = True

    @classmethod
    def of(cls, site: Site) -> "Profile":
        table = site_table(site)
        return cls(table, Measurements.of(site, table))

    def log_density(self, history: History, events: Ranges, floor: ArrayLike = HARD) -> Array:
        return self.log_likelihood(history, self.doses(history, events))

    def simulate(self, rng_key: Array, history: History, events: Ranges) -> Array:
        """Atoms/g in file order."""
        modelled = self.modelled(history, events)
        simulated = self.measurements.simulate(rng_key, modelled, history.parameters)
        return self.table.to_file_order(simulated).astype(float)

    def observing(self, measured: ArrayLike) -> "Profile":
        cl36 = self.table.from_file_order(measured)
        return replace(self, measurements=self.measurements.observing(cl36))

    def as_if_measured(self, cl36: ArrayLike) -> "Profile":
        """As `observing`, and a model error that scales with the measurements follows them."""
        errors = self.observing(cl36).measurements
        scale = None if errors.scale is None else errors.cl36
        return replace(self, measurements=replace(errors, scale=scale))

    def modelled(self, history: History, events: Ranges) -> Array:
        """Atoms/g in the table's order of samples."""
        return self.concentrations(history, self.doses(history, events))

    def concentrations(self, history: History, doses: Doses) -> Array:
        physics = physics_of(history.parameters)
        return tables.concentration(self.table, physics, doses.intervals + doses.inherited)

    def log_likelihood(self, history: History, doses: Doses) -> Array:
        modelled = self.concentrations(history, doses)
        return self.measurements.log_density(modelled, history.parameters, doses.weights)

    def doses(self, history: History, events: Ranges, rates: Rates | None = None) -> Doses:
        if rates is None:
            rates = tables.lazy_rates(self.table, physics_of(history.parameters))
        inherited = self._inherited(events, rates, history)
        first, none = jnp.zeros((), int), jnp.zeros_like(inherited)
        intervals = self._add_doses(events, rates, history, first, history.n_total + 1, 1, none)
        return Doses(intervals, inherited, self.measurements.weights(history.parameters))

    def sums_by_row(self, events: Ranges) -> bool:
        """Whether doses are found from the years at each row of the table, and not by interval."""
        pays = self.table.denudation is None and self.table.height.size > _FEW_SAMPLES
        return events.pick(in_loops=False, on_whole_arrays=pays)

    def years_by_row(
        self, history: History, first: Array | int, stop: Array, rows: Array | None = None
    ) -> Array:
        index, times = jnp.arange(history.age.size - 1), -history.age
        counts, levels = (index >= first) & (index < stop), history.level[:-1]
        return tables.years_by_row(self.table, levels, times[1:], times[:-1], counts, rows)

    def _add_doses(
        self,
        events: Ranges,
        rates: Rates,
        history: History,
        first: Array,
        stop: Array,
        sign: int,
        total: Array,
    ) -> Array:
        if self.sums_by_row(events) and not isinstance(rates, tuple):
            years = self.years_by_row(history, first, stop)
            return total + sign * tables.dose_of_rows(years, rates)
        physics = physics_of(history.parameters)

        def dose(k: Array) -> Array:
            start, end = (-get(history.age, k + 1), -get(history.age, k))[::sign]
            return tables.dose(self.table, rates, physics, get(history.level, k), start, end)

        return events.sum(dose, first, stop, total)

    def _inherited(self, events: Ranges, rates: Rates, history: History) -> Array:
        level, physics = get(history.level, history.n_total), physics_of(history.parameters)
        at_once = events.pick(False, True)
        return events.apart(
            lambda: tables.inherited_dose(self.table, rates, physics, level, at_once),
            history.n_total,
        )

    def spliced(
        self,
        doses: Doses,
        rates: Rates,
        old: History,
        splice: Splice,
        level_at: Callable[[Array], Array],
    ) -> Doses:
        """Only the times between the old and the new events pass at another level.

        The levels are the reference's, and `level_at` gives this scarp's for each.
        """
        k, last = splice.k, splice.k + splice.removed - 1
        younger, older = get(old.age, k), get(old.age, last)
        physics, total = physics_of(old.parameters), doses.intervals
        for level, start, end in (
            (get(old.level, k - 1), splice.younger_age, younger),
            (get(old.level, k), younger, older),
            (splice.level, splice.older_age, splice.younger_age),
            (get(old.level, last), older, splice.older_age),
        ):
            total += tables.dose(self.table, rates, physics, level_at(level), -start, -end)
        return doses._replace(intervals=total)

    def _within(
        self, events: Ranges, doses: Doses, rates: Rates, old: History, new: History, window: Window
    ) -> Doses:
        """The doses of `new`, which differs from `old` only inside the window."""
        # A wide window is cheaper to sum afresh than to take out and put back.
        afresh = 2 * (window.stop(old) - window.first) > old.n_total
        window = jax.tree.map(lambda x: jnp.where(afresh, 0, x), window)
        first, total = window.first, jnp.where(afresh, 0, doses.intervals)
        total = self._add_doses(events, rates, old, first, window.stop(old) * ~afresh, -1, total)
        total = self._add_doses(events, rates, new, first, window.stop(new), 1, total)
        if self.table.long_term is None:
            return doses._replace(intervals=total)
        is_stale = get(new.level, new.n_total) != get(old.level, old.n_total)
        is_stale |= new.value(RATE) != old.value(RATE)
        inherited = events.when(
            is_stale, lambda: self._inherited(events, rates, new), doses.inherited
        )
        return Doses(total, inherited, doses.weights)

    def updated(
        self,
        events: Ranges,
        doses: Doses,
        rates: Rates,
        old: History,
        new: History,
        window: Window,
        change: Change,
    ) -> Doses:
        """The doses of `new`, from those of `old`. `rates` must be those of their physics."""
        if change.events:
            doses = events.pick(
                lambda: self._within(events, doses, rates, old, new, window),
                lambda: self.doses(new, events, rates)._replace(weights=doses.weights),
            )()
        if change.touches(ERRORS):
            doses = doses._replace(weights=self.measurements.weights(new.parameters))
        return doses
