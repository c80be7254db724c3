"""Run the sampler for a set time or length, without the files and figures of a fit."""

import time

from bedjax.backend.chain_groups import chains_for
from bedjax.backend.style import Style
from bedjax.history.prior_draws import PriorDraws
from bedjax.inference.chains import Chains, bytes_of_a_chain
from bedjax.inference.posterior import Posterior
from bedjax.sampling.diagnostics import MIN_ESS
from bedjax.sampling.run import Stop, sample


def compiled_chains(site, device, count=None, is_padded=False) -> Chains:
    posterior = Posterior.of(site, Style.of(device))
    count = count or chains_for(device, MIN_ESS, bytes_of_a_chain(posterior))
    chains = Chains(posterior, count, 0, device, is_padded=is_padded)
    chains.compile()
    return chains


def run_chains(chains, *, seconds=float("inf"), sweeps=float("inf"), workers=None):
    """The outcome and the seconds taken, warm-up included. Convergence does not end it."""
    starts = PriorDraws(chains.posterior.prior, 8)(0, 0)[0]
    run, rule = chains.start(starts), chains.rule()
    run.next_check = 10**9
    # The first call loads the program.
    chains.advance(0, 0, run.groups[0].state)
    began = time.monotonic()

    def reason_to_stop(progress):
        is_done = progress.sweeps >= sweeps or time.monotonic() - began > seconds
        return Stop.LONG_ENOUGH if is_done else None

    outcome = sample(
        run,
        rule,
        chains.advance,
        chains.diagnose,
        reason_to_stop=reason_to_stop,
        workers=workers,
    )
    return outcome, run.seconds
