"""Do the default model's bands cover the true slip on steady faults that it did not simulate?

Each fault has slipped at one rate for 300,000 years. Its slips are uniform, and its intervals
lognormal, which the prior's are not. Its 36Cl comes from the direct model over its whole life, with
physical parameters that are drawn from their priors. The fits are short, and resume from LOG.
"""

import argparse
import json
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from hardware import add_device_argument, start

import bedjax
from bedjax.cl36.outcrop import Physics
from bedjax.history.forecast import forecast_draws
from bedjax.history.scalar_prior import ScalarPrior
from bedjax.inference.chains import Chains
from bedjax.inference.posterior import Posterior
from bedjax.inference.posterior_tree import posterior_tree
from bedjax.inference.starts import draw_from_prior
from bedjax.inference.steps import STEP_ESS, STEP_RHAT
from bedjax.observations.profile.forward import site_concentrations
from bedjax.sampling.run import Stop, sample

RATES, MEAN_SLIPS, SCARP_AGES = (0.01, 0.3), (30.0, 200.0), (8000.0, 60_000.0)  # cm and years
HEIGHTS, HIGHEST_SAMPLE, SAMPLES, NOISE = (150.0, 4000.0), 1200.0, 25, 0.03
LIFE, MOST_EVENTS, MOST_SWEEPS, WINDOW = 300_000.0, 256, 1500, 50.0
MOST_SWITCHES = 192
PLACE = {"colluvium_dip": 25, "fault_dip": 55, "upper_dip": 30, "latitude": 40, "elevation": 800}


def true_fault(rng):
    """Return the ages and slips, youngest first, and the figures that they were drawn with."""
    while True:
        rate, mean, scarp_age = np.exp(rng.uniform(*np.log([RATES, MEAN_SLIPS, SCARP_AGES]).T))
        scatter, count = rng.uniform(0.2, 0.6), int(3 * LIFE * rate / mean)
        waits = mean / rate * rng.lognormal(-(scatter**2) / 2, scatter, count)
        ages = np.cumsum(waits) - LIFE * (0.5 + rng.random() / 2)
        ages = ages[(ages > 0) & (ages < LIFE)]
        slips = mean * rng.uniform(0.4, 1.6, ages.size)
        if HEIGHTS[0] < slips[ages < scarp_age].sum() < HEIGHTS[1]:
            return ages, slips, {"rate": rate, "mean_slip": mean, "scarp_age": scarp_age}


def of_one_length(ages, slips):
    """Pad a history, or merge its deepest earthquakes, so that all share a compiled program."""
    if ages.size <= MOST_EVENTS:
        spare = (0, MOST_EVENTS - ages.size)
        return np.pad(ages, spare, "edge"), np.pad(slips, spare)
    kept = MOST_EVENTS - 48
    parts = np.array_split(np.arange(kept, ages.size), 48)
    merged = np.array([(ages[part].mean(), slips[part].sum()) for part in parts]).T
    return np.r_[ages[:kept], merged[0]], np.r_[slips[:kept], merged[1]]


def site_of(heights, cl36, height):
    """Read the site from files, as a user's would be, so that it gets its own defaults."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        rows = (
            f"{z:.1f},{x:.0f},{NOISE * x:.0f},15,390000" for z, x in zip(heights, cl36, strict=True)
        )
        table = "\n".join(["height (cm),cl36,cl36_sd,Cl (ppm),Ca (ppm)", *rows])
        Path(folder, "samples.csv").write_text(table)
        settings = PLACE | {"scarp_height": height}
        Path(folder, "site.toml").write_text("".join(f"{k} = {x}\n" for k, x in settings.items()))
        return bedjax.read_site(folder)


def sampled_site(rng, ages, slips, height):
    heights = np.linspace(-100, min(height - 10, HIGHEST_SAMPLE), SAMPLES)
    blank = site_of(heights, 1e5 + 100 * heights, height)
    priors = (ScalarPrior.of(getattr(blank.settings, name)) for name in Physics._fields)
    physics = Physics(*(float(prior.icdf(rng.random())) for prior in priors))
    whole_life = replace(blank, settings=replace(blank.settings, inheritance=False))
    history = (x[::-1] for x in of_one_length(ages, slips))
    exact = np.asarray(site_concentrations(whole_life, physics, *history, LIFE))
    return site_of(heights, exact * (1 + NOISE * rng.standard_normal(SAMPLES)), height)


def short_fit(site, device):
    site = replace(site, settings=replace(site.settings, max_switches=MOST_SWITCHES))
    posterior = Posterior.of(site)
    chains = Chains(posterior, 4, 0, device, is_padded=True)
    chains.compile()
    starts, prior = draw_from_prior(posterior.prior, 0, site.name)
    outcome = sample(
        chains.start(starts),
        chains.rule(STEP_ESS)._replace(max_rhat=STEP_RHAT),
        chains.advance,
        chains.diagnose,
        reason_to_stop=lambda run: Stop.LONG_ENOUGH if run.sweeps >= MOST_SWEEPS else None,
    )
    tree = posterior_tree(site, posterior, outcome.draws, prior, outcome.diagnosis, 0)
    tree.attrs.update(kind="scarp", converged=int(outcome.converged))
    return tree


def replicate(number: int, device) -> dict:
    rng = np.random.default_rng([number, 22])
    ages, slips, truth = true_fault(rng)
    height = round(float(slips[ages < truth["scarp_age"]].sum()), 2)
    site = sampled_site(rng, ages, slips, height)
    tree = short_fit(site, device)

    since = tree["posterior/slip_since"]
    years = since["age"].values
    true_slip = np.array([slips[ages < age].sum() for age in years])
    low, high = np.quantile(since, [0.05, 0.95], (0, 1))
    is_covered = (low - 0.1 <= true_slip) & (true_slip <= high + 0.1)
    on_scarp = (years > 0) & (years < truth["scarp_age"])
    is_sampled = on_scarp & (true_slip <= site.samples.height.max())
    chance = float(forecast_draws(tree, WINDOW).loc["process"].mean())
    age_range = np.quantile(tree["posterior/scarp_age"], [0.05, 0.95])
    return truth | {
        "sampled": is_covered[is_sampled].mean(),
        "whole": is_covered[on_scarp].mean(),
        "age": bool(age_range[0] <= truth["scarp_age"] <= age_range[1]),
        "episodes": len(bedjax.table(tree, "episodes")),
        "forecast_ratio": chance / -np.expm1(-WINDOW * truth["rate"] / truth["mean_slip"]),
        "mixed": tree.attrs["converged"],
        "start_age": site.settings.start_age,
    }


def summarise(rows: list[dict]) -> bool:
    column = {name: np.array([row[name] for row in rows], float) for name in rows[0]}
    print(f"{len(rows)} faults, of which {column['mixed'].sum():.0f} reached their ESS")
    for name, label in (
        ("sampled", "slip over the sampled height"),
        ("whole", "slip over the whole scarp"),
        ("age", "the scarp's age"),
    ):
        error = column[name].std(ddof=1) / np.sqrt(len(rows))
        print(f"90 % bands cover {label}: {column[name].mean():.1%} ± {error:.1%}")
    alarms = np.mean(column["episodes"] > 0)
    print(f"A burst or a lull: {alarms:.0%}\ntrue mean slip  faults  forecast over the true chance")
    for low, high in ((30, 50), (50, 80), (80, 125), (125, 200)):
        ratios = column["forecast_ratio"][
            (low <= column["mean_slip"]) & (column["mean_slip"] < high)
        ]
        if ratios.size:
            least, median, most = np.quantile(ratios, [0.1, 0.5, 0.9])
            spread = f"{median:.2f} (80 %: {least:.2f} to {most:.2f})"
            print(f"{low:4} to {high:3} cm{ratios.size:8}  {spread}")
    return bool(column["sampled"].mean() >= 0.85 and alarms <= 0.12)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("log", type=Path)
    parser.add_argument("--faults", type=int, default=60)
    add_device_argument(parser)
    arguments = parser.parse_args()
    device, log = start(arguments.device), arguments.log
    rows = list(map(json.loads, log.read_text().splitlines())) if log.exists() else []
    for number in range(len(rows), arguments.faults):
        rows.append(replicate(number, device))
        log.write_text("".join(json.dumps(row) + "\n" for row in rows))
    raise SystemExit(None if summarise(rows) else "FAILED")


if __name__ == "__main__":
    main()
