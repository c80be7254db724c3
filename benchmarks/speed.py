"""Smallest bulk ESS a second, against the published algorithm in numba on the same table.

Both get the same time on one core, warm-up included. Where the baseline converges, its means are
an independent check of ours.
"""

import argparse

import bed_baseline
import numpy as np
from hardware import add_device_argument, start
from published import bed_site
from sampling import compiled_chains, run_chains

from bedjax.history.quantities import MONITORED_AGES, monitored
from bedjax.sampling.diagnostics import diagnose, monte_carlo_error


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sites", nargs="*", default=["FIAM", "FRAT"])
    parser.add_argument("--seconds", type=float, default=60)
    add_device_argument(parser)
    arguments = parser.parse_args()
    device = start(arguments.device)
    for name in arguments.sites:
        site = bed_site(name)
        chains = compiled_chains(site, device, is_padded=True)
        outcome, seconds = run_chains(chains, seconds=arguments.seconds, workers=1)
        ours = monitored(chains.posterior.prior, outcome.draws)

        draws = bed_baseline.sample(site, arguments.seconds)
        draws |= {f"slip_since_{x}": draws["slip_since"][..., x // 100] for x in MONITORED_AGES}
        theirs = {key: draws[key].astype(float) for key in ours if key in draws}
        baseline = diagnose(theirs)
        rates = outcome.diagnosis.min_ess / seconds, baseline.min_ess / arguments.seconds
        print(f"{name}: bedjax {rates[0]:.2f} ESS/s, R-hat {outcome.diagnosis.max_rhat:.3f}")
        print(f"{name}: baseline {rates[1]:.2f} ESS/s, R-hat {baseline.max_rhat:.3f}")
        if baseline.shortfall() > 1:
            print("  The baseline has not converged, so its ESS is an upper bound.")
        print(f"  ratio {'at least ' * (baseline.shortfall() > 1)}{rates[0] / rates[1]:.0f}")
        scores = {
            key: (ours[key].mean() - theirs[key].mean())
            / np.hypot(monte_carlo_error(ours[key].astype(float)), monte_carlo_error(theirs[key]))
            for key, rhat in baseline.rhat.items()
            if rhat < 1.05 and key != "log_likelihood"
        }
        if scores:
            worst = max(scores, key=lambda key: abs(scores[key]))
            print(
                f"  {len(scores)} quantities reach R-hat 1.05 in the baseline; the largest "
                f"difference of means is {scores[worst]:+.1f} standard errors ({worst})",
                flush=True,
            )


if __name__ == "__main__":
    main()
