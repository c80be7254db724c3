"""Are a plan's widths those of real fits? Resumes from LOG.

Scarps of the demo's geometry are drawn from the prior, sampled by two designs with errors of 3 %,
and fitted to 100 effective draws. The plan must be within a quarter of their mean at each height.
"""

import argparse
import json
from dataclasses import replace
from pathlib import Path

import jax
import numpy as np
from hardware import add_device_argument, start

import bedjax
from bedjax.analysis.columns import interval
from bedjax.analysis.scarp.exposure import ages_of_levels
from bedjax.inference.posterior import PROFILE, Posterior
from bedjax.inference.replicates import Simulator, draw_truth
from bedjax.observations.profile.measurements import Measurements
from bedjax.planning.scarps import with_samples

DESIGNS, ERROR = (("even", 25), ("lower half", 8)), 0.03


@jax.jit
def concentrations(posterior, truth, key):
    """Return the true ones in file order, and a measurement of them."""
    profile, events = posterior.profile, posterior.prior.events
    exact = profile.table.to_file_order(profile.modelled(truth, events))
    return exact, profile.simulate(key, truth, events)


def fitted_widths(site, simulator, number, heights):
    posterior, key = simulator.posterior, jax.random.key(number)
    profile, truth = posterior.profile, draw_truth(posterior, np.random.default_rng([27, number]))
    exact = np.asarray(concentrations(posterior, truth, key)[0], float)
    site = replace(site, samples=site.samples._replace(cl36_sd=ERROR * exact))
    profile = replace(profile, measurements=Measurements.of(site, profile.table))
    posterior = Posterior.of(site, profile=profile)
    measured = concentrations(posterior, truth, key)[1]
    draws = simulator.fit(posterior.observing({PROFILE: measured}), number)
    events = (draws[it].reshape(-1, draws[it].shape[-1]) for it in ("event_age", "event_slip"))
    low, median, high = interval(ages_of_levels(*events, heights))
    return ((high - low) / median).tolist()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("log", type=Path)
    parser.add_argument("--fits", type=int, default=20)
    add_device_argument(parser)
    given = parser.parse_args()
    device, site = (
        start(given.device),
        bedjax.read_site(bedjax.demo_site(), None, "start_age=30000"),
    )
    plan = bedjax.plan(site, samples=[count for _, count in DESIGNS], error=ERROR)
    done, passed = json.loads(given.log.read_text()) if given.log.exists() else {}, True
    for name, count in DESIGNS:
        chosen = f"design == '{name}' and samples == {count}"
        planned, sampled = (bedjax.table(plan, it).query(chosen) for it in ("plan", "heights"))
        scarp, rows = with_samples(site, sampled["height_cm"].values), done.setdefault(name, [])
        simulator = Simulator(scarp, 0, device, 1)
        for number in range(len(rows), given.fits):
            rows.append(fitted_widths(scarp, simulator, number, planned["height_cm"].values))
            given.log.write_text(json.dumps(done))
        planned["fits"] = np.mean(rows, axis=0)
        planned["their_error"] = np.std(rows, axis=0, ddof=1) / len(rows) ** 0.5
        planned["ratio"] = planned["relative_width"] / planned["fits"]
        print(planned.round(2).to_string(index=False), flush=True)
        passed &= bool(planned["ratio"].between(0.75, 1.25).all())
    raise SystemExit(None if passed else "FAILED")


if __name__ == "__main__":
    main()
