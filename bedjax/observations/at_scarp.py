"""Evidence that was found at a further scarp, and so bears on that scarp's slips."""

from dataclasses import field, replace

from jax import Array
from jax.typing import ArrayLike

from bedjax.backend.loops import Ranges
from bedjax.history.state import Change, History
from bedjax.observations.base import HARD, Observation


class AtScarp(Observation):
    """Shows an observation the history as the scarp with this number has it."""

    observation: Observation
    number: int = field(metadata={"static": True})

    @property
    def reads(self) -> Change:  # type: ignore[override]
        return self.observation.reads._replace(further=(self.number,))

    @property
    def can_simulate(self) -> bool:  # type: ignore[override]
        return self.observation.can_simulate

    def log_density(self, history: History, events: Ranges, floor: ArrayLike = HARD) -> Array:
        return self.observation.log_density(history.at_scarp(self.number, events), events, floor)

    def simulate(self, rng_key: Array, history: History, events: Ranges) -> Array:
        return self.observation.simulate(rng_key, history.at_scarp(self.number, events), events)

    def observing(self, measured: ArrayLike) -> "AtScarp":
        return replace(self, observation=self.observation.observing(measured))

    def age_span(self) -> tuple[ArrayLike, ArrayLike] | None:
        return self.observation.age_span()


def at_scarp(observation: Observation, number: int) -> Observation:
    return AtScarp(observation, number) if number else observation


def unwrapped(observation: Observation) -> tuple[Observation, int]:
    """The observation itself, and the number of its scarp."""
    if isinstance(observation, AtScarp):
        return observation.observation, observation.number
    return observation, 0
