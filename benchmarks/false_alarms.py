"""How often are a misfit or a conflict warned of, on scarps that the model itself simulated?

Each scarp has the demo's geometry and priors, and a history from the prior. It gets two short fits:
alone, and with a true source of evidence. That is in turn its last earthquake and a trench.
"""

import argparse
import json
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from hardware import add_device_argument, start
from joint_evidence import DATING_SD, DETECTION, MOST_DATES, padded_record, with_evidence

import bedjax
from bedjax.analysis.doubts.conflict import conflict_doubt
from bedjax.analysis.doubts.misfit import misfit_doubt
from bedjax.backend.device import devices_for
from bedjax.inference import replicates
from bedjax.inference.posterior_tree import histories_dataset, posterior_tree
from bedjax.inference.replicates import Simulator
from bedjax.observations.last_earthquakes import LastEarthquakes
from bedjax.sampling.diagnostics import Diagnosis
from bedjax.site.evidence.records import EventRecord

SPAN, LAST_EVENT_SD = 4000.0, 30.0
MOST_ALARMS = 0.05


def simulated_site():
    """Every other sample of the demo. A model error that follows the measurements could not be
    simulated, so it follows the model."""
    demo = bedjax.demo_site()
    samples = type(demo.samples)(*(column[::2] for column in demo.samples))
    settings = replace(demo.settings, model_error_scale="modelled")
    return replace(demo, samples=samples, settings=settings)


def replicate(fitter: Simulator, site, number: int) -> dict[str, str]:
    rng, size = np.random.default_rng([number, 4]), fitter.posterior.prior.max_events + 1
    truth, measured, _ = fitter.simulate(number)
    ages = truth.age[1 : truth.n_total + 1]
    seen = ages[(ages < SPAN) & (rng.random(ages.size) < rng.beta(*DETECTION))]
    latest = np.array([[rng.normal(ages[0], LAST_EVENT_SD), LAST_EVENT_SD]])

    # Every fit has evidence of the same shapes, so that all share one compiled sampler.
    is_trench = number % 2 and seen.size <= MOST_DATES
    trench = padded_record(rng.normal(seen, DATING_SD) if is_trench else [], SPAN, size)
    posterior = with_evidence(
        fitter.posterior.observing(measured), trench=trench, latest=LastEarthquakes(latest)
    )
    if is_trench:
        stated = {"records": (EventRecord("trench", (), 0.0, SPAN, DETECTION),)}
    else:
        stated = {"last_earthquakes": (tuple(latest[0]),)}
    used = [], ["trench" if is_trench else "latest"]
    alone, joint = (fitter.fit(posterior.using(names), number) for names in used)

    site = replace(
        site,
        samples=site.samples._replace(cl36=np.asarray(measured["cl36"])),
        settings=replace(site.settings, **stated),
    )
    tree = posterior_tree(site, posterior, joint, joint, Diagnosis({}, {}), number)
    tree["step_0"] = histories_dataset(site, posterior, alone)
    return {"misfit": misfit_doubt(tree, site), "conflict": conflict_doubt(tree, site)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=100)
    parser.add_argument("--sweeps", type=int, default=192, help="at which each fit stops")
    parser.add_argument("--log", type=Path, help="keeps each result, so that a run can go on")
    parser.add_argument("--max-minutes", type=float, default=np.inf)
    add_device_argument(parser)
    arguments, started = parser.parse_args(), time.monotonic()
    start(arguments.device)
    replicates.MOST_SWEEPS = arguments.sweeps
    log, site = arguments.log, simulated_site()
    results = list(map(json.loads, log.read_text().splitlines())) if log and log.exists() else []
    fitter = Simulator(site, 0, devices_for(arguments.device)[0], 1)
    while len(results) < arguments.replicates:
        if time.monotonic() - started > 60 * arguments.max_minutes:
            raise SystemExit(f"Stopped after {len(results)}. Run the same command to go on.")
        results.append(replicate(fitter, site, len(results)))
        if log:
            log.write_text("".join(json.dumps(each) + "\n" for each in results))
    for kind in ("misfit", "conflict"):
        print(f"{kind}: {sum(bool(each[kind]) for each in results)} of {len(results)}")
    alarms = sum(any(each.values()) for each in results)
    raise SystemExit(None if alarms <= MOST_ALARMS * len(results) else "FAILED")


if __name__ == "__main__":
    main()
