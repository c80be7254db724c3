"""The profiles of all of a fault's scarps, as the one likelihood that the sampler tempers."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from bedjax.backend.loops import Ranges
from bedjax.history.state import Change, History, Splice
from bedjax.observations.profile.profile import Doses, Profile
from bedjax.sampling.reversible_jump import Factor, Proposal


class ScarpFit(NamedTuple):
    """What the likelihood keeps of one scarp between moves."""

    log_likelihood: Array
    doses: Doses


Fits = tuple[ScarpFit, ...]


def with_total(fits: Sequence[ScarpFit]) -> tuple[Array, Fits]:
    return sum((it.log_likelihood for it in fits[1:]), fits[0].log_likelihood), tuple(fits)


class Scarps(NamedTuple):
    profiles: tuple[Profile, ...]  # the reference's first
    events: Ranges

    def each(self, history: History) -> Iterator[tuple[Profile, History]]:
        """Each profile, with the history as its scarp has it."""
        for number, profile in enumerate(self.profiles):
            yield profile, history.at_scarp(number, self.events)

    def log_density(self, history: History) -> Array:
        terms = (profile.log_density(own, self.events) for profile, own in self.each(history))
        return sum(terms, jnp.zeros(()))

    def blank(self, history: History) -> Fits:
        """Of the right shapes, with the weights of the samples and no doses."""
        fits = []
        for profile, own in self.each(history):
            none = jnp.zeros((profile.table.accumulators, profile.table.height.size), jnp.float32)
            doses = Doses(none, none, profile.measurements.weights(own.parameters))
            fits.append(ScarpFit(jnp.zeros(()), doses))
        return tuple(fits)

    def concentrations(self, history: History, fits: Fits) -> Array:
        """One scarp after another, each in its table's order and with its padding."""
        pairs = zip(self.each(history), fits, strict=True)
        return jnp.concatenate([it.concentrations(own, fit.doses) for (it, own), fit in pairs])

    def factor(self, rates: Sequence[Array | None], change: Change) -> Factor | None:
        """The likelihood with its cached update, or None if `change` leaves it alone.

        `rates` must be those of the history's physics, by scarp.
        """
        events = self.events

        def afresh(number: int, history: History) -> ScarpFit:
            profile, own = self.profiles[number], history.at_scarp(number, events)
            doses = profile.doses(own, events, rates[number])
            return ScarpFit(profile.log_likelihood(own, doses), doses)

        def followed(number: int, fit: ScarpFit, old: History, proposal: Proposal) -> ScarpFit:
            profile, new = self.profiles[number], proposal.position
            if number and not change.events:
                return afresh(number, new) if number in change.further else fit
            if not change.overlaps(profile.reads):
                return fit
            own_rates, before = rates[number], old.at_scarp(number, events)
            assert own_rates is not None
            if isinstance(new, Splice):
                # This reads four levels, so the others are not worked out.
                level_at = old.scarp(number).level_at if number else lambda level: level
                before = before._replace(level=old.level)
                doses = profile.spliced(fit.doses, own_rates, before, new, level_at)
                return ScarpFit(profile.log_likelihood(before, doses), doses)
            after = new.at_scarp(number, events)
            doses = profile.updated(
                events, fit.doses, own_rates, before, after, proposal.touched, change
            )
            return ScarpFit(profile.log_likelihood(after, doses), doses)

        def evaluate(history: History) -> tuple[Array, Fits]:
            return with_total([afresh(number, history) for number in range(len(self.profiles))])

        def update(fits: Fits, old: History, proposal: Proposal) -> tuple[Array, Fits]:
            return with_total([followed(i, fit, old, proposal) for i, fit in enumerate(fits)])

        reads = Profile.reads._replace(further=range(1, len(self.profiles)))
        return Factor(evaluate, update) if change.overlaps(reads) else None
