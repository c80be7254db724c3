"""Simulated faults of three scarps with dated offsets. Resumes in OUTPUT.

The calibration's faults come from the prior. They show whether ranks are uniform, how much the
joint fit narrows what each scarp gives alone, and how often a warning is false. In the others, one
scarp's samples and offsets come from a history of their own, which should be flagged.
"""

import argparse
import pickle
from pathlib import Path

import numpy as np
import xarray as xr
from hardware import add_device_argument, start
from made_up_fault import SCARPS, made_up_fault, simulators
from scipy.stats import binom

from bedjax.analysis.doubts.agreement import THRESHOLD, agreement
from bedjax.analysis.draws import flat
from bedjax.history.parameters import scarp_prefix
from bedjax.inference.alone import alone_sites, short_fit
from bedjax.inference.posterior import Posterior
from bedjax.inference.posterior_tree import by_sample, histories_dataset
from bedjax.inference.replicates import WANTED_ESS, Simulator
from bedjax.inference.scarp_views import ALONE
from bedjax.inference.starts import draw_from_prior, starts_for
from bedjax.inference.steps import short_dataset
from bedjax.pool import run_tasks
from bedjax.sampling.draws import selected, trimmed
from bedjax.sampling.ranks import uniformity
from bedjax.sampling.watch import Watch

KEPT_DRAWS = 400
FIRST_UNRELATED, FIRST_STRANGER = 10_000, 20_000  # numbers of replicates
HEIGHTS = np.array([100, 300, 500, 700, 900])  # cm
FALSE_ALARMS = 0.05


def of_scarp(measured: dict, number: int) -> dict:
    """One scarp's measurements, under the names that they have when it is alone."""
    prefix = scarp_prefix(number)
    own = {name.removeprefix(prefix): x for name, x in measured.items() if name.startswith(prefix)}
    return {name: x for name, x in own.items() if "." not in name}


def quick_fit(fitter: Simulator, measured: dict, number: int):
    starts = fitter.turn_to(fitter.posterior.observing(measured), number)
    return short_fit(fitter.chains, starts, Watch(None, None), workers=1)


def replicate(task: tuple[str, int, int]) -> dict:
    device, seed, number = task
    fault, joint, singles = simulators(device, seed)
    _, measured, truth = joint.simulate(number)
    found = {}
    if number >= FIRST_UNRELATED:
        odd = found["odd"] = number % SCARPS
        other = of_scarp(joint.simulate(FIRST_STRANGER + number)[1], odd)
        measured |= {scarp_prefix(odd) + name: x for name, x in other.items()}
        draws = quick_fit(joint, measured, number).draws
    else:
        draws = joint.fit(joint.posterior.observing(measured), number)
        found["ranked"] = joint.rank(number, truth, joint.quantities(draws))

    sweeps = draws["sweep"]
    draws = trimmed(
        selected(draws, np.arange(sweeps.shape[1]) % -(-sweeps.size // KEPT_DRAWS) == 0)
    )
    posterior = joint.posterior.observing(measured)
    fits = [by_sample(posterior, draws, 0, scarp).log_likelihood for scarp in range(SCARPS)]
    statistics = {"log_likelihood_total_by_scarp": (("chain", "draw", "scarp"), np.stack(fits, -1))}
    groups = {
        "posterior": histories_dataset(fault, posterior, draws),
        "sample_stats": xr.Dataset(statistics),
    }
    for scarp, (site, single) in enumerate(zip(alone_sites(fault), singles, strict=True)):
        outcome = quick_fit(single, of_scarp(measured, scarp), number)
        groups[ALONE.format(scarp)] = short_dataset(site, single.posterior, outcome)
    found["truth"] = truth
    return found | {"groups": groups}


def band(draws: np.ndarray) -> np.ndarray:
    return np.ptp(np.quantile(draws, [0.05, 0.95], axis=0), axis=0)


def exposure_ages(ages: np.ndarray, slips: np.ndarray) -> np.ndarray:
    """(draw, height): the age of the earthquake that bared each of `HEIGHTS`."""
    reached = np.nancumsum(slips, 1)[..., None] > HEIGHTS
    return np.take_along_axis(ages, reached.argmax(1), 1)


def widths(tree: xr.DataTree, scarp_age: float) -> np.ndarray:
    """(joint or alone, scarp, quantity): of the 90 % bands of slip, exposure ages and last age.

    That of slip is a mean over the scarp's life, as a share of its height.
    """
    joint, found = tree["posterior"], np.zeros((2, SCARPS, 3))
    life = joint["age"].values <= scarp_age
    for scarp in range(SCARPS):
        alone = tree[ALONE.format(scarp)]
        slips = (flat(joint, "scarp_slip_since")[:, scarp], flat(alone, "slip_since"))
        events = (flat(joint, "scarp_event_slip")[:, scarp], flat(alone, "event_slip"))
        for fit, group in enumerate((joint, alone)):
            ages = flat(group, "event_age")
            found[fit, scarp] = (
                band(slips[fit][:, life]).mean() / slips[0][:, life][:, -1].mean(),
                band(exposure_ages(ages, events[fit])).mean(),
                band(ages[:, 0]),
            )
    return found


def judged(path: Path, fault, prior: xr.Dataset) -> dict:
    result = pickle.loads(path.read_bytes())
    tree = xr.DataTree.from_dict(result.pop("groups") | {"prior": prior})
    result["tension"] = np.array([it.tension for it in agreement(tree, fault)])
    return result | {"widths": widths(tree, result["truth"]["scarp_age"].item())}


def summarise(paths: list[Path]) -> bool:
    fault = made_up_fault(SCARPS, with_offsets=True)
    posterior = Posterior.of(fault)
    prior = histories_dataset(fault, posterior, prior_draws(posterior))
    results = [judged(path, fault, prior) for path in paths]
    sound, odd = ([it for it in results if ("odd" in it) == kind] for kind in (False, True))

    fits = [it["ranked"] for it in sound]
    test = uniformity(np.array([list(fit.ranks.values()) for fit in fits]))
    print(
        f"{test.passed.sum()} of {test.passed.size} quantities rank uniformly; smallest p "
        f"{test.p_value.min():.2g} ({list(fits[0].ranks)[test.p_value.argmin()]}); "
        f"{sum(fit.min_ess < WANTED_ESS for fit in fits)} fits fell short of their ESS"
    )
    joint, alone = np.array([it["widths"] for it in sound]).swapaxes(0, 1)
    best = np.take_along_axis(joint / alone, alone.argmin(1)[:, None], 1)[:, 0]
    print("90 % bands, joint over alone: median (quartiles)")
    for index, name in enumerate(("slip since each age", "exposure ages", "last earthquake")):
        for label, ratios in {"the best": best, "any": joint / alone}.items():
            low, median, high = np.quantile(ratios[..., index], [0.25, 0.5, 0.75])
            print(f"  {name}, {label} scarp: {median:.2f} ({low:.2f} to {high:.2f})")

    false = [it for it in sound if it["tension"].max() > THRESHOLD]
    found = [it for it in odd if it["tension"].max() > THRESHOLD]
    named = sum(it["tension"].argmax() == it["odd"] for it in found)
    print(f"Flagged: {len(false)} of {len(sound)} sound faults")
    print(f"Flagged: {len(found)} of {len(odd)} with an unrelated scarp, which is named in {named}")
    is_rare = binom.sf(len(false) - 1, len(sound), FALSE_ALARMS) > 0.05
    return test.passed.all() and is_rare and len(found) > len(odd) / 2


def prior_draws(posterior: Posterior) -> dict:
    histories, draws = draw_from_prior(posterior.prior, 0, "")
    return draws | starts_for(posterior, 0, histories)[1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path)
    parser.add_argument("--replicates", type=int, default=100)
    parser.add_argument("--unrelated", type=int, default=40)
    parser.add_argument("--seed", type=int, default=1, help="the warning was designed on 0")
    parser.add_argument("--workers", type=int)
    add_device_argument(parser)
    arguments = parser.parse_args()
    start(arguments.device)
    arguments.output.mkdir(parents=True, exist_ok=True)
    numbers = [*range(arguments.replicates), *FIRST_UNRELATED + np.arange(arguments.unrelated)]
    numbers.sort(key=lambda number: number % FIRST_UNRELATED)  # a stopped run has both kinds
    paths = {
        int(number): arguments.output / f"{arguments.seed}-{number}.pickle" for number in numbers
    }
    missing = [
        (arguments.device, arguments.seed, number)
        for number, path in paths.items()
        if not path.exists()
    ]
    for (*_, number), result in run_tasks(replicate, missing, workers=arguments.workers):
        if isinstance(result, Exception):
            raise result
        paths[number].with_suffix(".part").write_bytes(pickle.dumps(result))
        paths[number].with_suffix(".part").replace(paths[number])
    raise SystemExit(None if summarise(list(paths.values())) else "FAILED")


if __name__ == "__main__":
    main()
