"""The posterior: a prior over the history, times a list of observations.

It is split in two factors for the sampler. The scarps' profiles are the likelihood, which is costly
and is tempered. All else is the first factor, on which a proposal can be refused early.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from bedjax.backend.style import Style
from bedjax.history.further import FurtherPrior
from bedjax.history.parameters import LAW, scarp_prefix
from bedjax.history.prior import HistoryPrior
from bedjax.history.state import Change, History, Splice, Window
from bedjax.observations.at_scarp import at_scarp, unwrapped
from bedjax.observations.base import HARD, Observation
from bedjax.observations.offsets import Crest, DatedOffsets
from bedjax.observations.profile.profile import Profile
from bedjax.observations.profile.scarps import Scarps
from bedjax.observations.slip_limits import SlipLimits
from bedjax.observations.sources import stated_observations
from bedjax.sampling.reversible_jump import Factor, Proposal
from bedjax.site.fault import scarps_of, with_top_of_any_age
from bedjax.site.site import Site

# The names of a further scarp's observations come after its `scarp_prefix`.
PROFILE, CREST, SLIP_LIMITS = "cl36", "crest", "slip_limits"
_NO_CHANGE = Change()


class Terms(NamedTuple):
    """Of the first factor."""

    parameters: Array
    regimes: Array
    intervals: Array  # up to a constant: only its changes are followed
    scarp: Array
    further: tuple[Array, ...]
    observations: dict[str, tuple[Array, Any]]  # each one's log density, and its cache

    @property
    def total(self) -> Array:
        of_prior = sum(self.further, self.parameters + self.regimes + self.intervals + self.scarp)
        return sum((value for value, _ in self.observations.values()), of_prior)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class Posterior:
    """All that defines it, as data for jitted code."""

    prior: HistoryPrior
    observations: dict[str, Observation]
    # For each that the site states: whether it counts. Turning one off needs no new compilation.
    is_used: dict[str, Any]

    @classmethod
    def of(
        cls, site: Site, style: Style = Style.NATIVE_LOOPS, profile: Profile | None = None
    ) -> "Posterior":
        """A `profile` that is at hand spares the time of building the site's table."""
        stated = {name: it.observation for name, it in stated_observations(site).items()}
        observations = {PROFILE: profile or Profile.of(site), **stated}
        for number, scarp in enumerate(scarps_of(site)[1:], 1):
            # No pin keeps its samples from having been exposed before `scarp_age`.
            own: dict[str, Observation | None]
            own = {PROFILE: Profile.of(with_top_of_any_age(scarp)), CREST: Crest.of(scarp)}
            own[SLIP_LIMITS], prefix = SlipLimits.of(scarp.settings), scarp_prefix(number)
            observations |= {prefix + name: at_scarp(it, number) for name, it in own.items() if it}
        return cls(HistoryPrior.of_site(site, style), observations, dict.fromkeys(stated, np.True_))

    def _of_each_scarp(self, name: str) -> list[str]:
        return [scarp_prefix(number) + name for number in range(len(self.prior.further) + 1)]

    @property
    def profile_names(self) -> list[str]:
        return self._of_each_scarp(PROFILE)

    @property
    def scarps(self) -> Scarps:
        profiles: Any = (unwrapped(self.observations[name])[0] for name in self.profile_names)
        return Scarps(tuple(profiles), self.prior.events)

    @property
    def profile(self) -> Profile:
        """The reference's."""
        return self.scarps.profiles[0]

    @property
    def others(self) -> dict[str, Observation]:
        """The observations beside the profiles, in the order that JAX gives a dictionary."""
        names = sorted(self.observations.keys() - set(self.profile_names))
        return {name: self.observations[name] for name in names}

    @property
    def has_own_evidence(self) -> bool:
        """Whether it has any observation that is not the site's."""
        ours = {*self.is_used, *self._of_each_scarp(CREST), *self._of_each_scarp(SLIP_LIMITS)}
        return bool(self.others.keys() - ours)

    @property
    def is_all_ours(self) -> bool:
        """Whether it runs none of a user's code."""
        kinds = [type(observation) for observation in self.others.values()]
        are_ours = all(kind.__module__.startswith("bedjax.") for kind in kinds)
        return are_ours and not self.has_own_evidence

    def in_style(self, style: Style) -> "Posterior":
        return replace(self, prior=self.prior.in_style(style))

    def observing(self, measured: Mapping[str, ArrayLike]) -> "Posterior":
        """With other measurements for the named observations."""
        changed = {name: self.observations[name].observing(x) for name, x in measured.items()}
        return replace(self, observations=self.observations | changed)

    def using(self, names: Iterable[str]) -> "Posterior":
        """With only these of the observations that the site states."""
        kept = set(names)
        return replace(self, is_used={name: np.bool_(name in kept) for name in self.is_used})

    def with_own(self, rng_key: Array, history: History) -> History:
        """The history with the observations' own parameters, drawn from their priors."""
        own: dict[str, Array] = {}
        for number, observation in enumerate(self.others.values()):
            own |= observation.draw_own(jax.random.fold_in(rng_key, number), history)
        return history._replace(own=own or None)

    def own_values(self, history: History) -> tuple[dict[str, Array], dict[str, Array]]:
        """The observations' own parameters, and the values that they derive."""
        latent: dict[str, Array] = {}
        derived: dict[str, Array] = {}
        for observation in self.others.values():
            own, of_them = observation.own_values(history)
            latent, derived = latent | own, derived | of_them
        return latent, derived

    def blank(self) -> History:
        """A history of the right shapes with no events."""
        blank = self.prior.blank()
        if not self.others:
            return blank
        own = jax.eval_shape(lambda x: self.with_own(jax.random.key(0), x).own, blank)
        return blank._replace(own=jax.tree.map(lambda x: np.zeros(x.shape, x.dtype), own))

    def dated_spans(self) -> Array:
        spans = (observation.dated_spans() for observation in self.others.values())
        return jnp.concatenate([np.zeros((0, 2)), *spans])

    def rate_precisions(self) -> dict[int, Callable[[History], Array]]:
        """By the number of a scarp with old markers: how closely they hold its long-term rate."""
        events = self.prior.events
        found: dict[int, Callable[[History], Array]] = {}

        def precision(name: str, offsets: DatedOffsets, number: int, history: History) -> Array:
            own = history.at_scarp(number, events)
            return jnp.where(self.is_used[name], offsets.rate_precision(own, events), 0)

        for name in self.is_used:
            observation, number = unwrapped(self.observations[name])
            if isinstance(observation, DatedOffsets) and observation.has_older:
                found[number] = partial(precision, name, observation, number)
        return found

    def _own_prior(self, name: str, history: History) -> Array:
        priors = self.observations[name].priors().items()
        return sum((prior.log_prob(history.own[key]) for key, prior in priors), jnp.zeros(()))

    def _observed(self, name: str, floor: ArrayLike, history: History) -> tuple[Array, Any]:
        value, cache = self.observations[name].evaluate(history, self.prior.events, floor)
        value = jnp.where(self.is_used.get(name, True), value, 0)
        return value + self._own_prior(name, history), cache

    def _updated(
        self, name: str, floor: ArrayLike, cache: Any, old: History, new: History
    ) -> tuple[Array, Any]:
        events = self.prior.events
        update = partial(self.observations[name].update, cache, old, new, events, floor)
        if name in self.is_used:
            value, cache = events.when(self.is_used[name], update, (jnp.zeros(()), cache))
        else:
            value, cache = update()
        return value + self._own_prior(name, new), cache

    def _followed(
        self,
        name: str,
        floor: ArrayLike,
        term: tuple[Array, Any],
        old: History,
        new: History,
        splice: Any,
    ) -> tuple[Array, Any]:
        """An observation's new term. A splice outside its span is not even applied."""
        events, span = self.prior.events, self.observations[name].age_span()
        updated = partial(self._updated, name, floor, term[1], old)
        if span and isinstance(splice, Splice):
            return events.when(
                splice.reaches(old, *span), lambda: updated(splice.apply(old, events)), term
            )
        return updated(new)

    def log_evidence(
        self, history: History, floor: ArrayLike = HARD, names: Iterable[str] | None = None
    ) -> Array:
        """Of the named observations; by default, of all but the profile."""
        chosen = self.others if names is None else names
        return sum((self._observed(name, floor, history)[0] for name in chosen), jnp.zeros(()))

    @property
    def constraining(self) -> list[str]:
        """The site's observations that may be hard constraints."""
        return [*self.is_used, *(x for x in self._of_each_scarp(SLIP_LIMITS) if x in self.others)]

    def holds(self, history: History) -> bool:
        """Whether the history breaks none of the site's hard constraints."""
        if not self.constraining:
            return True
        softer, harder = (_stated_evidence(self, history, HARD * x) for x in (10, 1))
        return bool(softer - harder < 1)

    def first_factor(self, floor: ArrayLike, change: Change = _NO_CHANGE) -> Factor:
        """The prior times all observations but the profile. Its update follows only `change`."""
        prior = self.prior

        def evaluate(history: History) -> tuple[Array, Terms]:
            terms = Terms(
                prior.parameter_term(history),
                prior.regime_term(history),
                jnp.zeros(()),
                prior.scarp_term(history),
                tuple(map(FurtherPrior.log_density, prior.further, history.further)),
                {name: self._observed(name, floor, history) for name in self.others},
            )
            return terms.total, terms

        def gain(old: History, new: History, window: Window) -> Array:
            before, after = (
                prior.interval_terms(
                    x, window.first, jnp.minimum(window.stop(x), window.first_drawn)
                )
                for x in (old, new)
            )
            return after - before

        def update(terms: Terms, old: History, proposal: Proposal) -> tuple[Array, Terms]:
            new, window = proposal.position, proposal.touched
            if isinstance(new, Splice):
                intervals, scarp = prior.splice_terms(old, new)
                terms = terms._replace(intervals=terms.intervals + intervals, scarp=scarp)
                new = new.apply(old, prior.events)
            else:
                moves_waits = change.events or change.regimes or change.touches(("aperiodicity",))
                if moves_waits and window and window.has_waits:
                    terms = terms._replace(intervals=terms.intervals + gain(old, new, window))
                if change.events:
                    terms = terms._replace(scarp=prior.scarp_term(new))
            if change.regimes or change.touches(LAW):
                terms = terms._replace(regimes=prior.regime_term(new))
            if change.parameters:
                terms = terms._replace(parameters=prior.parameter_term(new))
            further = (
                it.log_density(new.scarp(number)) if number in change.further else term
                for number, (it, term) in enumerate(
                    zip(prior.further, terms.further, strict=True), 1
                )
            )
            updated = {
                name: self._followed(
                    name, floor, terms.observations[name], old, new, proposal.position
                )
                for name, observation in self.others.items()
                if change.overlaps(observation.reads) or (change.own and observation.priors())
            }
            terms = terms._replace(
                further=tuple(further), observations=terms.observations | updated
            )
            return terms.total, terms

        return Factor(evaluate, update)


@jax.jit
def _stated_evidence(posterior: Posterior, history: History, floor: ArrayLike) -> Array:
    return posterior.log_evidence(history, floor, posterior.constraining)
