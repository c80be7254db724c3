"""Short fits of each scarp of a fault by itself, with which the joint fit is compared."""

import jax
import xarray as xr

from bedjax.backend.chain_groups import CPU_CHAINS
from bedjax.history.quantities import monitored
from bedjax.history.state import History
from bedjax.inference.chains import Chains
from bedjax.inference.posterior import Posterior
from bedjax.inference.scarp_views import ALONE
from bedjax.inference.starts import draw_from_prior, starts_for
from bedjax.inference.steps import STEP_ESS, STEP_RHAT, short_dataset
from bedjax.sampling.diagnostics import Diagnosis, diagnose
from bedjax.sampling.draws import Draws
from bedjax.sampling.run import Outcome, Progress, Stop, sample
from bedjax.sampling.watch import Watch
from bedjax.site.fault import has_dated_crest, scarps_of, with_top_of_any_age
from bedjax.site.site import Site

_MOST_SWEEPS = 3000
_FIRST_STREAM = 2**20  # of random numbers, beyond those of any joint fit
_COMPARED = ("slip_since", "last_event_age", "log_likelihood")


def alone_sites(site: Site) -> list[Site]:
    """Alone, every scarp is pinned at its top. One that is no dated crest may have any age."""
    return [it if has_dated_crest(it) else with_top_of_any_age(it) for it in scarps_of(site)]


def short_fit(
    chains: Chains, starts: History, watch: Watch, line: str = "", workers: int | None = None
) -> Outcome:
    """Run until the slip history and the fit to the samples are roughly known."""

    def of_compared(draws: Draws) -> Diagnosis:
        found = monitored(chains.posterior.prior, draws)
        return diagnose({key: x for key, x in found.items() if any(it in key for it in _COMPARED)})

    def reason_to_stop(progress: Progress) -> Stop | None:
        is_long = progress.sweeps >= _MOST_SWEEPS
        return watch.reason_to_stop(line) or (Stop.LONG_ENOUGH if is_long else None)

    run, rule = chains.start(starts), chains.rule(STEP_ESS)._replace(max_rhat=STEP_RHAT)
    return sample(
        run, rule, chains.advance, of_compared, reason_to_stop=reason_to_stop, workers=workers
    )


def fit_alone(
    site: Site, joint: Posterior, seed: int, watch: Watch
) -> tuple[dict[str, xr.Dataset], Stop]:
    """A group for each scarp, with the fault's other evidence. If the user stops it, none is kept.

    These fits are narrow, so they run on the CPU.
    """
    scarps, groups, cpu = alone_sites(site), {}, jax.devices("cpu")[0]
    for number, (scarp, profile) in enumerate(zip(scarps, joint.scarps.profiles, strict=True)):
        line = f"Fitting each scarp alone, to compare: {number + 1} of {len(scarps)}"
        if reason := watch.reason_to_stop(line):
            return {}, reason
        posterior = Posterior.of(scarp, profile=profile)
        chains = Chains(posterior, CPU_CHAINS, seed, cpu, is_padded=True)
        chains.turn_to(posterior, _FIRST_STREAM + CPU_CHAINS * number)
        chains.compile()
        histories, _ = draw_from_prior(posterior.prior, seed, scarp.name)
        outcome = short_fit(chains, starts_for(posterior, seed, histories)[0], watch, line)
        if outcome.reason not in (Stop.CONVERGED, Stop.LONG_ENOUGH):
            return {}, outcome.reason
        groups[ALONE.format(number)] = short_dataset(scarp, posterior, outcome)
    return groups, Stop.CONVERGED
