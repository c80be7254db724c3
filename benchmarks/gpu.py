"""For whoever has a card: check a fit and a calibration there against the CPU's, and time both.

It needs no published data. With --rehearse the CPU runs the card's code, on a tiny site. Both
checks resume in OUTPUT.
"""

import argparse
import json
import os
import sys
import time
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
from hardware import start

import bedjax
from bedjax.backend.style import REHEARSAL
from bedjax.inference.replicates import WANTED_ESS
from bedjax.sampling.diagnostics import monte_carlo_error
from bedjax.sampling.ranks import uniformity
from bedjax.site.priors import uniform

LIMIT = 4  # combined Monte Carlo errors
LEAST_AGREEMENT = 0.9  # two ranks, each among 100 effective draws, correlate by 0.98
ON_BOTH = 10  # replicates


def tiny(site):
    """Few slots and loose data, as the card's layout is slow on a CPU."""
    priors = {
        "mean_interval": uniform(1800, 2500),
        "interval_shape": uniform(5, 10),
        "aperiodicity": uniform(0.4, 1),
        "switch_rate": uniform(1e-5, 1e-4),
        "model_error": uniform(0.1, 0.3),
    }
    settings = replace(site.settings, max_events=38, max_switches=14, **priors)
    samples = type(site.samples)(*(column[::8] for column in site.samples))
    return replace(site, samples=samples, settings=settings)


@contextmanager
def layout_of(device: str):
    """A CPU that stands in for the card takes the card's layout."""
    os.environ[REHEARSAL] = str(int(device == "cpu"))
    yield
    del os.environ[REHEARSAL]


def worst_difference(first, second) -> tuple[float, str]:
    scores = []
    for name, draws in first["posterior"].items():
        if draws.ndim == 2 and np.ptp(draws.values) > 0:
            pair = [1.0 * x.values for x in (draws, second["posterior"][name])]
            error = np.hypot(*map(monte_carlo_error, pair))
            scores.append((abs(pair[0].mean() - pair[1].mean()) / error, name))
    return max(scores)


def check_fit(site, device: str, output: Path, minutes: float | None) -> bool:
    card = {"device": device, "seed": 1, "chains": 4 if device == "cpu" else None}
    ours = bedjax.fit(site, output / "fit-cpu", device="cpu")
    with layout_of(device):
        theirs = bedjax.fit(site, output / "fit-card", max_minutes=minutes, **card)
        once, twice = (bedjax.fit(site, max_minutes=0, **card)["posterior"] for _ in range(2))
    for name, tree in (("cpu", ours), ("card", theirs)):
        run = json.loads((output / f"fit-{name}/summary.json").read_text())
        print(
            f"fit, {name}: {run['seconds']:.0f} s, {run['sampling_seconds']:.0f} of them sampling; "
            f"{tree['posterior'].sizes['chain']} chains; R-hat {tree.attrs['max_rhat']:.3f}; "
            f"{run['min_ess']:.0f} effective draws, {run['min_ess'] / run['sampling_seconds']:.1f} "
            "a second"
        )
    (score, quantity), repeats = worst_difference(ours, theirs), once.equals(twice)
    print(f"The largest difference of means is {score:.1f} standard errors ({quantity}).")
    print(f"The same seed gives {'the same' if repeats else 'OTHER'} draws.", flush=True)
    return ours.attrs["converged"] and theirs.attrs["converged"] and score <= LIMIT and repeats


def check_calibration(site, device: str, output: Path, minutes: float | None, count: int) -> bool:
    """Both devices simulate the same scarps, so they should rank each truth alike."""
    shown = [0.0]

    def show(line: str) -> None:
        if time.monotonic() - shown[0] > 20:
            shown[0] = time.monotonic()
            print(line, file=sys.stderr, flush=True)

    ours = bedjax.calibrate(site, output / "ranks-cpu", replicates=ON_BOTH, device="cpu", workers=1)
    with layout_of(device):
        options = {"replicates": count, "max_minutes": minutes, "progress": show}
        theirs = bedjax.calibrate(site, output / "ranks-card", device=device, **options)
    for name, tree in (("one core", ours), ("card", theirs)):
        done, short = tree.sizes["replicate"], int((tree["min_ess"] < WANTED_ESS).sum())
        smallest = uniformity(tree["rank"].values).p_value.min()
        print(
            f"calibration, {name}: {done} replicates in {tree.attrs['seconds']:.0f} s; {short} "
            f"short of their ESS; smallest p-value {smallest:.2g}"
        )
    shared = np.intersect1d(ours["replicate"], theirs["replicate"])
    ranks = (tree["rank"].sel(replicate=shared).values.ravel() for tree in (ours, theirs))
    agreement = np.corrcoef(*ranks)[0, 1]
    print(f"The ranks of {shared.size} replicates correlate by {agreement:.3f}.")
    return theirs.attrs["complete"] and theirs.attrs["passed"] and agreement >= LEAST_AGREEMENT


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path)
    parser.add_argument("--only", choices=["fit", "calibration"])
    parser.add_argument("--replicates", type=int, default=200)
    parser.add_argument("--max-minutes", type=float, help="for each check on the card")
    parser.add_argument("--rehearse", action="store_true")
    arguments = parser.parse_args()
    start(device := "cpu" if arguments.rehearse else "cuda")
    site = tiny(bedjax.demo_site()) if arguments.rehearse else bedjax.demo_site()
    common, passed = (site, device, arguments.output, arguments.max_minutes), True
    if arguments.only != "calibration":
        passed &= bool(check_fit(*common))
    if arguments.only != "fit":
        count = ON_BOTH if arguments.rehearse else arguments.replicates
        passed &= bool(check_calibration(*common, count))
    raise SystemExit(None if passed else "FAILED, or cut short")


if __name__ == "__main__":
    main()
