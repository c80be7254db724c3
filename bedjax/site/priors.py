"""What is believed about one number before the samples are seen."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

# A normal prior is cut here, so that the production table covers all of it.
NORMAL_REACH = 6.0
# A tabulated prior is known at evenly spaced normal scores, as far out as this on either side.
SCORE_REACH = 5.0


@dataclass(frozen=True)
class Prior:
    """A prior on [low, high]; a fixed value has low == high.

    `reciprocal` is uniform in 1/x. `mean` and `sd` belong to `normal` alone, and `quantiles` to
    the kind of that name.
    """

    kind: Literal["fixed", "uniform", "loguniform", "reciprocal", "normal", "quantiles"]
    low: float
    high: float
    mean: float = 0.0
    sd: float = math.inf
    quantiles: tuple[float, ...] = ()

    @property
    def is_fixed(self) -> bool:
        return self.kind == "fixed"

    @property
    def is_bell_shaped(self) -> bool:
        """Whether its ends lie far out in its tails, unless it was cut."""
        return self.kind in ("normal", "quantiles")

    def at_score(self, score: float) -> float:
        """Of a bell-shaped prior, the value that is as rare as so many standard deviations."""
        if self.kind == "normal":
            value = self.mean + score * self.sd
        else:
            last = len(self.quantiles) - 1
            value = self.quantiles[min(max(round((1 + score / SCORE_REACH) * last / 2), 0), last)]
        return min(max(value, self.low), self.high)

    @property
    def centre(self) -> float:
        """A typical value: the median, or a normal prior's mean."""
        if self.is_bell_shaped:
            return self.at_score(0)
        if self.kind == "loguniform":
            return math.sqrt(self.low * self.high)
        if self.kind == "reciprocal":
            return 2 / (1 / self.low + 1 / self.high)
        return (self.low + self.high) / 2


def fixed(value: float) -> Prior:
    return Prior("fixed", value, value)


def uniform(low: float, high: float) -> Prior:
    return Prior("uniform", low, high)


def loguniform(low: float, high: float) -> Prior:
    return Prior("loguniform", low, high)


def reciprocal(low: float, high: float) -> Prior:
    return Prior("reciprocal", low, high)


def normal(mean: float, sd: float) -> Prior:
    """Every quantity that takes a prior is non-negative, so the lower tail stops at 0."""
    return Prior("normal", max(mean - NORMAL_REACH * sd, 0.0), mean + NORMAL_REACH * sd, mean, sd)


def tabulated(quantiles: Sequence[float]) -> Prior:
    """Any smooth law, by its values at evenly spaced normal scores."""
    return Prior("quantiles", quantiles[0], quantiles[-1], quantiles=tuple(quantiles))


def lognormal(median: float, sigma: float) -> Prior:
    """As a table of quantiles, rounded so that every machine makes the same."""
    scores = (SCORE_REACH * (step / 50 - 1) for step in range(101))
    return tabulated([float(f"{median * math.exp(sigma * score):.6g}") for score in scores])


def cut(prior: Prior, low: float, high: float) -> Prior:
    """The prior given that the value lies in [low, high]; unchanged if its range lies outside."""
    low, high = max(prior.low, low), min(prior.high, high)
    return replace(prior, low=float(low), high=float(high)) if low < high else prior


def number_text(value: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(float(value) + 0.0).removesuffix(".0")


def prior_text(prior: Prior | float, in_full: bool = False) -> str:
    """A prior as a user writes it. A tabulated one is summed up, unless it is wanted `in_full`.

    >>> prior_text(normal(48.8, 1.7)), prior_text(fixed(300.0))
    ('normal(48.8, 1.7)', '300')
    """
    if not isinstance(prior, Prior):
        return number_text(prior)
    if prior.is_fixed:
        return number_text(prior.low)
    if prior.kind == "quantiles" and not in_full:
        low, high = prior.at_score(-1.65), prior.at_score(1.65)
        return f"tabulated, with median {prior.centre:.4g} and 90% from {low:.4g} to {high:.4g}"
    numbers = [prior.low, prior.high, *prior.quantiles]
    if prior.kind == "normal":
        is_cut = prior != normal(prior.mean, prior.sd)
        numbers = [prior.mean, prior.sd, *(numbers if is_cut else [])]
    return f"{prior.kind}({', '.join(map(number_text, numbers))})"
