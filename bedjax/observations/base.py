"""What every kind of evidence about a history provides."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any, ClassVar, NamedTuple, Self, dataclass_transform

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from bedjax.backend.loops import Ranges
from bedjax.backend.noise import Noise
from bedjax.history.moves.common import Move, Stage, propose
from bedjax.history.prior import HistoryPrior
from bedjax.history.scalar_prior import ScalarPrior
from bedjax.history.state import Change, History
from bedjax.sampling.reversible_jump import Proposal
from bedjax.site.site import Site

# A history that breaks a hard constraint gets a `floor` in place of weight 0, once for each breach.
# Warm-up lowers the floor from 1 to this, which leads chains from the prior to the evidence.
HARD = 1e-60


class Stated(NamedTuple):
    """An observation that a site states."""

    label: str  # in reports
    observation: "Observation"
    is_separate: bool = False  # whether a report shows what it adds apart from the others


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
class Observation:
    """A subclass needs its arrays as fields, and `log_density`; the rest is optional.

    It becomes a frozen dataclass and a JAX tree. Its file in this package is found by itself.
    """

    # What the density depends on. Moves that change none of it do not evaluate it.
    reads: ClassVar[Change] = Change(events=True)
    # If so, it has `simulate` and `observing`. If not, calibration takes it as part of the prior.
    can_simulate: ClassVar[bool] = False
    # If so, it reads the slips of the scarp that states it. If not, it holds for the whole fault.
    is_local: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        jax.tree_util.register_dataclass(dataclass(frozen=True)(cls))

    @classmethod
    def stated_in(cls, site: Site) -> list[Stated]:
        """The observations of this kind that a site has."""
        return []

    def log_density(self, history: History, events: Ranges, floor: ArrayLike = HARD) -> Array:
        """Of the evidence, given a history. `events` loops over the history's arrays."""
        raise NotImplementedError

    def evaluate(self, history: History, events: Ranges, floor: ArrayLike) -> tuple[Array, Any]:
        """The log density, and whatever `update` wants kept."""
        return self.log_density(history, events, floor), None

    def update(
        self, cache: Any, old: History, new: History, events: Ranges, floor: ArrayLike
    ) -> tuple[Array, Any]:
        """As `evaluate` of `new`, given what was kept for `old`."""
        return self.evaluate(new, events, floor)

    def simulate(self, rng_key: Array, history: History, events: Ranges) -> Array:
        """Measurements that this history might have left."""
        raise NotImplementedError

    def observing(self, measured: ArrayLike) -> Self:
        """The same observation, with measurements from `simulate` in place of its own."""
        raise NotImplementedError

    def dated_spans(self) -> Array | np.ndarray:
        """The youngest and oldest age of each earthquake that it dates, to guide long steps."""
        return np.zeros((0, 2))

    def age_span(self) -> tuple[ArrayLike, ArrayLike] | None:
        """If it reads only the level within some span of ages: that span, which saves time."""
        return None

    def priors(self) -> dict[str, ScalarPrior]:
        """Its own parameters by name. A history holds their values in `own`."""
        return {}

    def draw_own(self, rng_key: Array, history: History) -> dict[str, Array]:
        """Its own parameters from their priors, as `history.own` holds them."""
        priors = enumerate(self.priors().items())
        return {name: x.sample(jax.random.fold_in(rng_key, i)) for i, (name, x) in priors}

    def own_values(self, history: History) -> tuple[dict[str, Array], dict[str, Array]]:
        """Its own parameters as they are stored, and any values that it derives."""
        return {name: history.own[name] for name in self.priors()}, {}

    def moves(self) -> dict[str, Move]:
        """By name. By default, a random walk of each of its own parameters."""
        return {f"walk {name}": random_walk(name, 0, 1) for name in self.priors()}


def _walk(
    name: str, first: int, count: int, _: HistoryPrior, noise: Noise, history: History, size: Array
) -> Proposal:
    value = history.own[name]
    is_chosen = np.arange(value.size).reshape(value.shape) == first + noise.index(count)
    own = history.own | {name: value + jnp.where(is_chosen, size * noise.step(), 0)}
    return propose(history, history._replace(own=own))


def random_walk(name: str, first: int, count: int) -> Move:
    """Symmetric steps of one of `count` entries of an own parameter. Tuning finds their scale."""
    tries = min(max(6, 2 * count), 200)
    return Move(Stage.OWN, partial(_walk, name, first, count), tries, 1.0, 0.4, 1e12, 1e-12)
