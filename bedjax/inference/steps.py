"""Short fits that take the evidence one source at a time, to show what each adds to the 36Cl."""

import math

import numpy as np
import xarray as xr

from bedjax.history.state import History
from bedjax.inference.chains import Chains
from bedjax.inference.posterior import Posterior
from bedjax.inference.posterior_tree import histories_dataset
from bedjax.observations.sources import sources
from bedjax.sampling.draws import selected, trimmed
from bedjax.sampling.run import Outcome, Progress, Stop, sample
from bedjax.sampling.watch import Watch
from bedjax.site.site import Site

GROUP = "step_{}"  # in posterior.nc, by the number of sources that it holds
MOST_STEPS = 6
STEP_ESS, STEP_RHAT = 100, 1.05
_MOST_DRAWS = 1000


def has_mixed(min_ess: float, max_rhat: float) -> bool:
    return min_ess >= STEP_ESS and max_rhat <= STEP_RHAT


def short_dataset(site: Site, posterior: Posterior, outcome: Outcome) -> xr.Dataset:
    """The thinned draws of a short fit, as a group of posterior.nc."""
    sweeps = outcome.draws["sweep"]
    kept = np.arange(sweeps.shape[1]) % math.ceil(sweeps.size / _MOST_DRAWS) == 0
    draws = trimmed(selected(outcome.draws, kept))
    dataset = histories_dataset(site, posterior, draws)
    dataset["log_likelihood_total"] = ("chain", "draw"), draws["log_likelihood"]
    return dataset.assign_attrs(
        max_rhat=outcome.diagnosis.max_rhat, min_ess=outcome.diagnosis.min_ess
    )


def fit_steps(
    site: Site, chains: Chains, starts: History, most_sweeps: int, watch: Watch
) -> tuple[dict[str, xr.Dataset], Stop]:
    """Fit the scarp alone, then with one source, and so on, short of all of them.

    `chains` are those of the whole fit, and are used up. If the user stops it, no step is kept.
    """
    whole, names = chains.posterior, [names for _, names in sources(site)][:MOST_STEPS]
    rule = chains.rule(STEP_ESS)._replace(max_rhat=STEP_RHAT)
    steps: dict[str, xr.Dataset] = {}

    def reason_to_stop(progress: Progress) -> Stop | None:
        number = f"fit {len(steps) + 1} of {len(names)}"
        reason = watch.reason_to_stop(f"Converged. Finding what the other evidence added: {number}")
        return reason or (Stop.LONG_ENOUGH if progress.sweeps >= most_sweeps else None)

    for count in range(len(names)):
        used = (name for source in names[:count] for name in source)
        chains.turn_to(whole.using(used), first_stream=(count + 1) * chains.count)
        run = chains.start(starts)
        outcome = sample(run, rule, chains.advance, chains.diagnose, reason_to_stop=reason_to_stop)
        if outcome.reason not in (Stop.CONVERGED, Stop.LONG_ENOUGH):
            return {}, outcome.reason
        steps[GROUP.format(count)] = short_dataset(site, whole, outcome)
    return steps, Stop.CONVERGED
