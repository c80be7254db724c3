"""Whether chains have converged."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

MAX_RHAT = 1.01
MIN_ESS = 400
MANY_CHAINS = 32
_FEWEST_DRAWS = 4
_TAIL = 0.05


def arviz_statistics() -> Any:
    """Imported when first needed, as it takes a second that a fit can spend beside other work."""
    from arviz_stats.base import array_stats

    return array_stats


class Diagnosis(NamedTuple):
    """By quantity; one that is the same constant in all chains is left out."""

    rhat: dict[str, float]
    ess: dict[str, float]  # of the bulk, or of a tail if that was asked for and is less

    @property
    def max_rhat(self) -> float:
        return max(self.rhat.values(), default=np.inf)

    @property
    def min_ess(self) -> float:
        return min(self.ess.values(), default=0.0)

    @property
    def slowest(self) -> str:
        """The quantity that is furthest from convergence."""

        def lag(name: str) -> float:
            return Diagnosis({name: self.rhat[name]}, {name: self.ess[name]}).shortfall()

        return max(self.ess, key=lag, default="")

    def shortfall(self, min_ess: float = MIN_ESS, max_rhat: float = MAX_RHAT) -> float:
        """About how many times as long the run must be. At most 1 once it has converged."""
        # Well-mixed chains have R-hat − 1 in inverse proportion to their length.
        return max(min_ess / max(self.min_ess, 1e-9), (self.max_rhat - 1) / (max_rhat - 1))


def monte_carlo_error(draws: np.ndarray) -> float:
    """The standard error of the mean of (chain, draw) values; NaN if there are too few."""
    if draws.shape[1] < _FEWEST_DRAWS:
        return np.nan
    return float(draws.std(ddof=1) / np.sqrt(arviz_statistics().ess(draws, method="mean")))


def mixing(draws: np.ndarray) -> tuple[float, float, float]:
    """Rank-normalised split R-hat, and the effective sample sizes of the bulk and the tails."""
    if len(draws) < 2 or draws.shape[1] < _FEWEST_DRAWS:
        return np.nan, np.nan, np.nan
    with np.errstate(divide="ignore", invalid="ignore"):  # a count may not move within a chain
        return (
            float(arviz_statistics().rhat(draws)),
            float(arviz_statistics().ess(draws, method="bulk")),
            float(arviz_statistics().ess(draws, method="tail", prob=(0.05, 0.95))),
        )


def bulk_ess(draws: np.ndarray) -> float:
    with np.errstate(all="ignore"):
        return float(np.nan_to_num(arviz_statistics().ess(np.asarray(draws, float), method="bulk")))


def tail_ess(draws: np.ndarray) -> float:
    """Return the smaller effective sample size of the 5 % and 95 % points (Vehtari et al. 2021).

    A point that lies well inside a run of equal values is exact, and so sets no limit.
    """
    low, high = np.quantile(draws, [_TAIL, 1 - _TAIL])
    tails = (beyond for beyond in (draws <= low, draws >= high) if beyond.mean() < 2 * _TAIL)
    with np.errstate(all="ignore"):
        sizes = [arviz_statistics().ess(beyond.astype(float), method="mean") for beyond in tails]
    return float(np.nan_to_num(sizes).min(initial=np.inf))


def _lasting_variance(values: np.ndarray) -> float:
    """Return what chains or times keep apart, as a multiple of the rest of the variance."""
    from scipy.stats import rankdata

    scores = ndtri((rankdata(values) - 0.375) / (values.size + 0.25)).reshape(values.shape)
    third = values.shape[1] // 3
    parts = np.stack([it.mean(1) for it in np.split(scores, [third, -third], 1)])
    early, _, late = parts - parts.mean(1, keepdims=True)
    products = early * late
    of_chains = max(products.mean() + products.std() / np.sqrt(len(products)), 0)
    lasting = of_chains + parts.mean(1).var(ddof=1)
    return lasting / max(scores.var() - lasting, 0.0) if np.ptp(values) else 0.0


def many_chain_rhat(draws: np.ndarray) -> float:
    """R-hat for many short chains, whose means differ by chance however well they mix.

    It counts only the differences that last. One is the covariance between the chains' means over
    their first and their last thirds, taken one standard error high: it shows chains that are
    frozen or stuck apart. The other is the variance of the three thirds' grand means, which shows
    a drift that all chains share. Like split R-hat, it is rank-normalised and also folded.
    """
    if draws.shape[1] < 3 * _FEWEST_DRAWS:
        return np.inf
    folded = np.abs(draws - np.median(draws))
    return float(np.sqrt(1 + max(_lasting_variance(draws), _lasting_variance(folded))))


def _rhat(draws: np.ndarray) -> float:
    if len(draws) >= MANY_CHAINS:
        return many_chain_rhat(draws)
    rhat = float(arviz_statistics().rhat(draws))
    # Folding makes a quantity with two equally common values constant.
    return float(arviz_statistics().rhat(draws, method="z_scale")) if np.isnan(rhat) else rhat


def diagnose(
    quantities: Mapping[str, np.ndarray],
    is_quoted: Callable[[str], bool] = lambda name: False,
) -> Diagnosis:
    """Return rank-normalised split R-hat and ESS (Vehtari et al. 2021) of (chain, draw) arrays.

    A quantity that is quoted with an interval needs effective draws in its tails too.
    """
    diagnosis = Diagnosis({}, {})
    for name, values in quantities.items():
        draws = np.asarray(values, float)
        if np.ptp(draws) == 0:
            continue
        with np.errstate(all="ignore"):
            rhat = _rhat(draws)
        diagnosis.rhat[name] = np.inf if np.isnan(rhat) else rhat
        diagnosis.ess[name] = min(bulk_ess(draws), tail_ess(draws) if is_quoted(name) else np.inf)
    return diagnosis
