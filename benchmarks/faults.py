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
from made_up_fault import SCARPS, simulators

from bedjax.history.parameters import scarp_prefix
from bedjax.inference.alone import alone_sites, short_fit
from bedjax.inference.posterior_tree import by_sample, histories_dataset
from bedjax.inference.replicates import Simulator
from bedjax.inference.scarp_views import ALONE
from bedjax.inference.steps import short_dataset
from bedjax.sampling.draws import selected, trimmed
from bedjax.sampling.watch import Watch
from bedjax.workflows.pool import run_tasks

KEPT_DRAWS = 400
FIRST_UNRELATED, FIRST_STRANGER = 10_000, 20_000  # numbers of replicates
AGES = [1000, 2000, 3000, 5000, 7000, 10_000]


def of_scarp(measured: dict, number: int) -> dict:
    """One scarp's measurements, under the names that they have when it is alone."""
    prefix = scarp_prefix(number)
    own = {name.removeprefix(prefix): x for name, x in measured.items() if name.startswith(prefix)}
    return {name: x for name, x in own.items() if "." not in name}


def quick_fit(fitter: Simulator, measured: dict, number: int):
    starts = fitter.turn_to(fitter.posterior.observing(measured), number)
    return short_fit(fitter.chains, starts, Watch(None, None), workers=1)


def replicate(task: tuple[str, int]) -> dict:
    (fault, joint, singles), number = simulators(task[0]), task[1]
    _, measured, truth = joint.simulate(number)
    found = {}
    if number >= FIRST_UNRELATED:
        odd = found["odd"] = number % SCARPS
        other = of_scarp(joint.simulate(FIRST_STRANGER + number)[1], odd)
        measured |= {scarp_prefix(odd) + name: x for name, x in other.items()}
        draws = quick_fit(joint, measured, number).draws
    else:
        (draws,) = joint.fit(joint.posterior.observing(measured), number)
        found["ranked"] = joint.rank(number, truth, draws)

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
    found["scores"] = [draws[scarp_prefix(scarp) + "slip_scores"] for scarp in range(1, SCARPS)]
    found["truth"] = truth
    return found | {"groups": groups}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path)
    parser.add_argument("--replicates", type=int, default=100)
    parser.add_argument("--unrelated", type=int, default=40)
    parser.add_argument("--workers", type=int)
    add_device_argument(parser)
    arguments = parser.parse_args()
    start(arguments.device)
    arguments.output.mkdir(parents=True, exist_ok=True)
    numbers = [*range(arguments.replicates), *FIRST_UNRELATED + np.arange(arguments.unrelated)]
    numbers.sort(key=lambda number: number % FIRST_UNRELATED)  # a stopped run has both kinds
    paths = {int(number): arguments.output / f"{number}.pickle" for number in numbers}
    missing = [(arguments.device, number) for number, path in paths.items() if not path.exists()]
    for (_, number), result in run_tasks(replicate, missing, workers=arguments.workers):
        if isinstance(result, Exception):
            raise result
        paths[number].with_suffix(".part").write_bytes(pickle.dumps(result))
        paths[number].with_suffix(".part").replace(paths[number])


if __name__ == "__main__":
    main()
