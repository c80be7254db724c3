"""Whether a fault's scarps tell one story, from the joint fit and the short fit of each alone.

A scarp that does not belong shows in two ways. Alone, it spreads its slip over time unlike the
others. In the joint fit, its samples or theirs fit worse. Its tension counts both.
"""

from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.linalg import eigh

from bedjax.aliases import Floats
from bedjax.analysis.draws import flat
from bedjax.history.further import KNOT_SPACING
from bedjax.inference.scarp_views import ALONE, BY_SCARP
from bedjax.inference.steps import STEP_ESS
from bedjax.site.fault import scarps_of
from bedjax.site.priors import Prior
from bedjax.site.site import Site

THRESHOLD = 2.0  # about 5 % of the simulated faults of benchmarks/faults.py lie above it
_WINDOWS = 5
_SMALLEST_VARIANCE = 1e-4  # of twice the root of a share


class Window(NamedTuple):
    youngest_age: float
    oldest_age: float
    share: float  # of the scarp's slip in all the windows, when it is fitted alone
    others_share: float
    score: float  # their difference, in standard deviations


class Agreement(NamedTuple):
    name: str
    tension: float  # about 1 for a scarp that belongs
    lost: float  # mean log likelihood of its samples alone, less that in the joint fit
    others_lost: float  # the same, as a mean over the other scarps
    scatter: float  # median of its slip_scatter
    windows: list[Window]

    def evidence(self) -> str:
        worst = max(self.windows, key=lambda it: abs(it.score))
        return (
            f"fitted alone, it made {worst.share:.0%} of its slip of the last "
            f"{self.windows[-1].oldest_age:,.0f} years between {worst.youngest_age:,.0f} and "
            f"{worst.oldest_age:,.0f} years ago, against {worst.others_share:.0%} elsewhere. The "
            f"joint fit changes the log likelihood of its samples by {-self.lost:+z.1f}, and "
            f"elsewhere by {-self.others_lost:+z.1f} (tension {self.tension:.2f})"
        )


class _Estimate(NamedTuple):
    """What one scarp alone says of the fault's shares. All but `shares` are of `_roots`."""

    shares: Floats
    mean: Floats
    error: Floats  # covariance of the fault's true values about the mean
    spread: Floats  # covariance of the mean between scarps of one fault


def _roots(shares: Floats) -> Floats:
    """On this scale, uneven slip moves a small share as far as a large one."""
    return 2 * np.sqrt(shares)


def _covariance(shares: Floats) -> Floats:
    return np.cov(_roots(shares).T) + _SMALLEST_VARIANCE * np.eye(shares.shape[1])


def _edges(joint: xr.DataTree, scarp_age: Prior) -> np.ndarray:
    """Return stored ages that make equal windows, back to the oldest that the scarp may be."""
    ages, oldest = np.asarray(joint["age"]), scarp_age.high
    if scarp_age.is_bell_shaped:  # its range may end far beyond any age that the samples allow
        oldest = np.quantile(flat(joint, "scarp_age"), 0.975)
    places = np.searchsorted(ages, np.linspace(0, oldest, _WINDOWS + 1))
    return ages[np.unique(places.clip(max=ages.size - 1))]


def _shares(group: xr.DataTree, edges: np.ndarray) -> Floats:
    slips = np.diff(flat(group, "slip_since")[:, np.searchsorted(np.asarray(group["age"]), edges)])
    return slips / np.maximum(slips.sum(1, keepdims=True), 1e-9)


def _estimate(shares: Floats, prior: Floats, unevenness: float) -> _Estimate:
    """Take prior and posterior as normal. `prior` is a covariance, and `unevenness` a variance.

    Loose data leave every scarp's mean near the prior's, so the means then differ by far less
    than their errors. The gain is the share of a true difference that reaches the mean.
    """
    own, uneven = _covariance(shares), unevenness * np.eye(len(prior))
    left, axes = eigh(own, prior)
    gain = prior @ (axes * np.clip(1 - left, 0, 1)) @ axes.T
    spread = gain @ own + gain @ uneven @ gain.T + own / STEP_ESS
    return _Estimate(shares.mean(0), _roots(shares).mean(0), own + uneven, spread)


def agreement(tree: xr.DataTree, site: Site) -> list[Agreement]:
    """Return one for each scarp; none if they were not fitted alone.

    Until there is a joint fit, the reference's own fit stands in for it, and nothing is lost.
    """
    if ALONE.format(0) not in tree.children:
        return []
    scarps = scarps_of(site)
    alone = [tree.children[ALONE.format(number)] for number in range(len(scarps))]
    joint = tree.children.get("posterior", alone[0])
    edges = _edges(joint, site.settings.scarp_age)
    prior = _covariance(_shares(tree.children["prior"], edges))
    # The variance of a slope between two knots, over the number of such pieces in all the windows.
    pieces = max(float(joint["slip_since"].sel(age=edges[-1]).mean()) / KNOT_SPACING, 1)
    unevenness = [0, *(np.expm1(it.settings.slip_scatter.centre**2) / pieces for it in scarps[1:])]
    estimates = [
        _estimate(_shares(group, edges), prior, it)
        for group, it in zip(alone, unevenness, strict=True)
    ]
    shares, means, errors, spreads = map(np.array, zip(*estimates, strict=True))
    lost, scatters = np.zeros(len(scarps)), np.full(len(scarps), np.nan)
    if "posterior" in tree.children:
        joint_fits = flat(tree["sample_stats"], f"log_likelihood_total{BY_SCARP}").mean(0)
        lost = np.array([it["log_likelihood_total"].mean() for it in alone]) - joint_fits
        scatters = np.median(flat(joint, "slip_scatter"), 0)

    found = []
    for number, scarp in enumerate(scarps):
        is_own = np.arange(len(scarps)) == number
        weights = np.where(is_own, 1, -1 / (len(scarps) - 1))
        difference = weights @ means
        error, spread = (np.tensordot(weights**2, it, 1) for it in (errors, spreads))
        expected = np.trace(np.linalg.solve(error, spread))
        unlike = difference @ np.linalg.solve(error, difference) / expected
        scores = difference / np.sqrt(np.diag(spread))
        columns = edges[:-1], edges[1:], shares[number], shares[~is_own].mean(0), scores
        windows = [Window(*map(float, row)) for row in zip(*columns, strict=True)]
        losses = float(lost[number]), float(lost[~is_own].mean())
        tension = float(np.sqrt(unlike + max(sum(losses), 0)))
        found.append(Agreement(scarp.name, tension, *losses, float(scatters[number]), windows))
    return found


def least_alike(found: list[Agreement]) -> Agreement:
    return max(found, key=lambda it: it.tension)


def do_agree(found: list[Agreement]) -> bool:
    return all(it.tension <= THRESHOLD for it in found)


def first_impression(tree: xr.DataTree, site: Site) -> str:
    """Say what the fits alone show. The joint fit can only add to this tension."""
    found = agreement(tree, site)
    worst = least_alike(found)
    if do_agree(found):
        return f"Alone, the scarps agree (tension {worst.tension:.1f})"
    return f"Alone, the scarps DISAGREE, most of all {worst.name} (tension {worst.tension:.1f})"


def disagreement_doubt(tree: xr.DataTree, site: Site) -> str:
    if do_agree(found := agreement(tree, site)):
        return ""
    worst = least_alike(found)
    which = f"The least alike is {worst.name}"
    if len(found) == 2:
        which = f"Of two, either may be the odd one. Take {worst.name}"
    return (
        f"The scarps differ by more than uneven slip explains. {which}: {worst.evidence()}. Up to "
        f"{THRESHOLD:g} is usual. A scarp may have been bared by erosion or a landslide, lie on "
        "another segment, or have a wrong geometry. Compare the fits alone, and try leaving it out."
    )
