"""Fit hard sites with the defaults: very precise samples, 1,500 of them, and five scarps."""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from hardware import processor
from published import data, run_fit

import bedjax
from bedjax.io.sites.history import read_history
from bedjax.site.priors import fixed
from bedjax.workflows.demo import DEMO_FOLDER

SAMPLES, ERROR = 1500, 0.025
SCARPS, SAMPLES_OF_A_SCARP, SCATTER, STEP = 5, 70, 0.25, 300.0


def sampled_at(site, count: int, rng):
    """The site with so many samples of its own rock, evenly spaced over the same heights."""
    picked, heights = rng.integers(len(site.samples.height), size=count), site.samples.height
    samples = type(site.samples)(
        tuple(f"S{number}" for number in range(count)), *(x[picked] for x in site.samples[1:])
    )
    return replace(
        site, samples=samples._replace(height=np.linspace(heights.min(), heights.max(), count))
    )


def measured(site, ages, slips, rng):
    exact = bedjax.simulate(site, ages, slips).cl36.values
    errors = {"cl36": rng.normal(exact, ERROR * exact), "cl36_sd": ERROR * exact}
    return replace(site, samples=site.samples._replace(**errors))


def write_crowded_site(folder: Path) -> Path:
    """The demo's scarp and true history, sampled at every centimetre or so."""
    rng, history = np.random.default_rng(0), read_history(DEMO_FOLDER / "true_history.csv")
    bedjax.write_site(measured(sampled_at(bedjax.demo_site(), SAMPLES, rng), *history, rng), folder)
    return folder


def write_five_scarps(folder: Path) -> Path:
    """Five scarps like the demo's, with uneven slips. The last has a large young step."""
    rng, (ages, slips) = np.random.default_rng(0), read_history(DEMO_FOLDER / "true_history.csv")
    demo, lines = bedjax.demo_site(), ['name = "Five scarps"']
    youngest_first = np.argsort(ages)
    ages, slips = np.asarray(ages)[youngest_first], np.asarray(slips)[youngest_first]
    is_preserved = np.cumsum(slips) <= demo.settings.scarp_height.centre + 1
    for number in range(SCARPS):
        own = slips * (rng.lognormal(0, SCATTER, slips.size) if number else 1)
        own[0] += STEP * (number == SCARPS - 1)
        height = fixed(round(own[is_preserved].sum()))
        site = replace(demo, settings=replace(demo.settings, scarp_height=height))
        own[is_preserved] *= height.centre / own[is_preserved].sum()
        site = replace(site, samples=demo.samples._replace(height=demo.samples.height * 0.8))
        name = f"Scarp {number + 1}"
        site = measured(sampled_at(site, SAMPLES_OF_A_SCARP, rng), ages, own, rng)
        bedjax.write_site(site, folder / str(number))
        lines += ["[[scarps]]", f'name = "{name}"', f'path = "{number}"']
    (folder / "fault.toml").write_text("\n".join(lines) + "\n")
    return folder / "fault.toml"


SITES = {
    "precise": lambda folder: data("cases", "precise-not-converging", "site"),
    "crowded": write_crowded_site,
    "five": write_five_scarps,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sites", nargs="*", default=list(SITES), help=", ".join(SITES))
    parser.add_argument("--max-minutes", default="15")
    arguments, passed = parser.parse_args(), True
    print(processor(), "\nsite      whole s  sampling s  peak GB  R-hat    ESS", flush=True)
    with tempfile.TemporaryDirectory() as scratch:
        for name in arguments.sites:
            site, limit = SITES[name](Path(scratch, name)), f"--max-minutes={arguments.max_minutes}"
            run = run_fit(site, Path(scratch, f"{name}-out"), limit)
            passed &= run["converged"]
            print(
                f"{name:9}{run['wall']:8.0f}{run['sampling_seconds']:12.0f}{run['peak_gb']:9.2f}"
                f"{run['max_rhat']:7.3f}{run['min_ess']:7.0f}",
                flush=True,
            )
    raise SystemExit(None if passed else "FAILED")


if __name__ == "__main__":
    main()
