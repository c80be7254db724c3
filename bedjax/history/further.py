"""How far a further scarp of the fault slipped, as a rising function of the reference's slip.

The function is straight between knots, which lie 50 cm apart up to twice the reference's height.
Between two knots its slope is c exp(κ ε − κ²/2), and beyond the last it is c. Here c is the scarp's
`slip_ratio`, κ its `slip_scatter`, and each score ε is standard normal.
"""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from bedjax.backend.loops import Ranges, get, put
from bedjax.backend.style import Style
from bedjax.history.parameters import NAMES, OF_A_SCARP, SLOT, dips_agree, parameter_priors
from bedjax.history.scalar_prior import ScalarPrior
from bedjax.site.fault import FOLLOWING
from bedjax.site.settings import Settings

KNOT_SPACING = 50.0  # cm of the reference's slip
OWN_NAMES = OF_A_SCARP + FOLLOWING
_IS_OWN = np.isin(NAMES, OF_A_SCARP)
_FEWEST_PIECES = 4
_MOST_REDRAWS = 500


class FurtherScarp(NamedTuple):
    """What a history holds of one further scarp."""

    parameters: Array  # by `SLOT`; those that the scarps share are left at 0
    scores: Array  # one for each piece between two knots
    knots: Array  # this scarp's slip at each knot, and at one more; it follows from the others

    def value(self, name: str) -> Array:
        return self.parameters[..., SLOT[name]]

    def with_value(self, name: str, value: ArrayLike) -> "FurtherScarp":
        return self._replace(parameters=put(self.parameters, SLOT[name], value))

    def level_at(self, level: Array) -> Array:
        """This scarp's slip, for so much of the reference's."""
        position = level / KNOT_SPACING
        piece = jnp.clip(position.astype(int), 0, self.scores.size)
        low = get(self.knots, piece)
        return low + (position - piece) * (get(self.knots, piece + 1) - low)

    def beside(self, shared: Array) -> Array:
        """A history's vector of parameters, with this scarp's own in place of the reference's."""
        return jnp.where(_IS_OWN, self.parameters[: len(NAMES)], shared)

    def with_knots(self, ranges: Ranges) -> "FurtherScarp":
        """Bring the knots up to date."""
        ratio, scatter = map(self.value, FOLLOWING)
        log_slopes = jnp.pad(scatter * (self.scores - scatter / 2), (1, 1))
        rises, size = KNOT_SPACING * ratio * jnp.exp(log_slopes), self.scores.size + 2
        (knots,), _ = ranges.resized(size).accumulate(
            lambda i: (get(rises, i),), (jnp.zeros(size),), 1, size
        )
        return self._replace(knots=knots)


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class FurtherPrior:
    """The prior of a `FurtherScarp`, which does not depend on the earthquakes."""

    scalars: dict[str, ScalarPrior]  # by `OWN_NAMES`
    pieces: int = field(metadata={"static": True})
    has_scatter: bool = field(metadata={"static": True})  # if not, the scores have no effect

    @classmethod
    def of(cls, settings: Settings, reference: Settings) -> "FurtherPrior":
        priors = parameter_priors(settings) | {name: getattr(settings, name) for name in FOLLOWING}
        pieces = max(math.ceil(2 * reference.scarp_height.centre / KNOT_SPACING), _FEWEST_PIECES)
        scalars = {name: ScalarPrior.of(priors[name]) for name in OWN_NAMES}
        return cls(scalars, pieces, settings.slip_scatter.high > 0)

    def free(self, names: tuple[str, ...] = OWN_NAMES) -> tuple[str, ...]:
        return tuple(name for name in names if name in self.scalars and self.scalars[name].is_free)

    def log_density(self, scarp: FurtherScarp) -> Array:
        of_scores = -(jnp.square(scarp.scores).sum() + self.pieces * math.log(2 * math.pi)) / 2
        terms = (self.scalars[name].log_prob(scarp.value(name)) for name in self.free())
        return sum(terms, jnp.where(dips_agree(scarp.parameters), of_scores, -jnp.inf))

    def scarp_of(self, values: dict[str, Any], scores: Array) -> FurtherScarp:
        """From the values of its free parameters."""
        held = {name: scalar.low for name, scalar in self.scalars.items()} | values
        parameters = jnp.stack([jnp.asarray(held.get(it, 0), float).reshape(()) for it in SLOT])
        return FurtherScarp(parameters, scores, scores).with_knots(Ranges(0, Style.WHOLE_ARRAYS))

    def draw(self, rng_key: Array) -> FurtherScarp:
        score_key, loop_key = jax.random.split(rng_key)
        scores = jax.random.normal(score_key, (self.pieces,))

        def attempt(carried: tuple[Array, FurtherScarp]) -> tuple[Array, FurtherScarp]:
            uniform = jax.random.uniform(jax.random.fold_in(loop_key, carried[0]), (len(SLOT),))
            values = {name: self.scalars[name].icdf(uniform[SLOT[name]]) for name in self.free()}
            return carried[0] + 1, self.scarp_of(values, scores)

        def goes_on(carried: tuple[Array, FurtherScarp]) -> Array:
            return ~dips_agree(carried[1].parameters) & (carried[0] < _MOST_REDRAWS)

        return lax.while_loop(goes_on, attempt, (jnp.zeros((), int), self.blank()))[1]

    def blank(self) -> FurtherScarp:
        zeros: Any = np.zeros
        return FurtherScarp(zeros(len(SLOT)), zeros(self.pieces), zeros(self.pieces + 2))
