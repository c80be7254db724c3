"""Does a trench on the same fault narrow the ages of its earthquakes, and stay calibrated?

Each simulated fault is fitted twice: from its scarp, and from its scarp and a trench that recorded
each earthquake of the last 6,000 years with a chance drawn from its prior.
"""

import argparse
from dataclasses import replace
from functools import cache

import numpy as np
from hardware import add_device_argument, start

import bedjax
from bedjax.backend.device import devices_for
from bedjax.inference.replicates import Simulator
from bedjax.observations.densities import DateTable
from bedjax.observations.records import RecordedEvents
from bedjax.pool import run_tasks
from bedjax.sampling.ranks import rank_among, uniformity
from bedjax.site.dated_events import gaussian_date
from bedjax.site.evidence.records import EventRecord
from bedjax.site.priors import uniform

SPAN, DETECTION, DATING_SD = 6000.0, (8.0, 2.0), 120.0
MOST_DATES, YOUNGEST = 48, 3


@cache
def simulator(device: str) -> Simulator:
    demo = bedjax.demo_site()
    samples = type(demo.samples)(*(column[::3] for column in demo.samples))
    settings = replace(
        demo.settings, mean_interval=uniform(800.0, 2500.0), interval_shape=uniform(3.0, 10.0)
    )
    return Simulator(
        replace(demo, samples=samples, settings=settings), 0, devices_for(device)[0], 1
    )


def padded_record(dated_ages, span: float, size: int) -> RecordedEvents:
    """Of one shape whatever its length, so that all fits share a compiled sampler."""
    dates = tuple(gaussian_date("", age, DATING_SD) for age in dated_ages)
    padding = (gaussian_date("", SPAN, DATING_SD),) * (MOST_DATES - len(dates))
    record = RecordedEvents.of(EventRecord("trench", dates[::-1], 0.0, span, DETECTION), size)
    return replace(record, dates=DateTable.of(dates + padding))


def with_evidence(posterior, **observations):
    """As if the site stated these."""
    is_used = dict.fromkeys(observations, np.True_)
    return replace(posterior, observations=posterior.observations | observations, is_used=is_used)


def replicate(task: tuple[str, int]):
    """The ranks with the trench, and the ratios of the youngest ages' standard deviations."""
    fitter, number = simulator(task[0]), task[1]
    posterior, rng = fitter.posterior, np.random.default_rng([number, 3])
    truth, measured, true_values = fitter.simulate(number)
    ages = truth.age[1 : truth.n_total + 1]
    seen = ages[(ages < SPAN) & (rng.random(ages.size) < rng.beta(*DETECTION))]
    size = posterior.prior.max_events + 1
    trench = padded_record(seen + DATING_SD * rng.standard_normal(seen.size), SPAN, size)

    def fit(record: RecordedEvents):
        return fitter.fit(with_evidence(posterior.observing(measured), trench=record), number)

    alone, joint = fit(padded_record([], 0.0, size)), fit(trench)
    ranks = fitter.rank(number, true_values, fitter.quantities(joint)).ranks
    for k in range(1, YOUNGEST):
        ranks[f"age_of_event_{k + 1}"] = rank_among(ages[k], joint["event_age"][..., k], rng)
    spreads = [x["event_age"][..., :YOUNGEST].std((0, 1)) for x in (joint, alone)]
    return ranks, np.divide(*spreads)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=100)
    parser.add_argument("--workers", type=int)
    add_device_argument(parser)
    arguments = parser.parse_args()
    start(arguments.device)
    tasks, results = [(arguments.device, number) for number in range(arguments.replicates)], []
    for _, result in run_tasks(replicate, tasks, workers=arguments.workers):
        if isinstance(result, Exception):
            raise result
        results.append(result)
    ranks, ratios = zip(*results, strict=True)
    test, ratios = uniformity(np.array([list(x.values()) for x in ranks])), np.array(ratios)
    worst = list(ranks[0])[test.p_value.argmin()]
    print(f"{test.passed.sum()} of {test.passed.size} quantities rank uniformly")
    print(f"Smallest p-value {test.p_value.min():.2g} ({worst})")
    print(f"Median ratio of the {YOUNGEST} youngest ages' sd: {np.median(ratios, 0).round(2)}")
    raise SystemExit(None if test.passed.all() and np.all(np.median(ratios, 0) < 1) else "FAILED")


if __name__ == "__main__":
    main()
