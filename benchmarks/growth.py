"""How time and memory grow with cores, samples, events, replicas, run length, options and scarps.

Each case runs in a process of its own, so that its peak memory is its own.
"""

import argparse
import multiprocessing
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stdout
from dataclasses import replace

import numpy as np
from calibration import ALL_OPTIONS
from hardware import add_device_argument, start
from made_up_fault import made_up_fault
from published import bed_site
from sampling import compiled_chains, run_chains

import bedjax
from bedjax.cl36.outcrop import Samples
from bedjax.inference.sweep import tries_in_a_sweep


def _regular(events: int) -> dict:
    return {"mean_interval": 30_000 / events, "interval_shape": 50}


GROUPS = {
    "cores": {"1": {"workers": 1, "sweeps": 320}, "2": {"workers": 2, "sweeps": 320}},
    "samples": {str(n): {"samples": n, "set": _regular(50)} for n in (15, 146, 1500)},
    "events": {str(n): {"set": _regular(n)} for n in (50, 100, 300)},
    "replicas": {str(n): {"chains": n, "sweeps": 48} for n in (4, 16, 64)},
    "length": {str(n): {"samples": 15, "sweeps": n} for n in (200, 2400)},
    "options": {
        "paper": {"set": _regular(50)},
        "standard": {"preset": "standard", "set": _regular(50)},
        "all": {"preset": "standard", "set": ALL_OPTIONS | _regular(50)},
    },
    "scarps": {str(n): {"scarps": n, "sweeps": 96} for n in (1, 2, 5, 10)},
}


def _resampled(site, count: int):
    """As many samples, spread over the same heights, with errors that keep the information."""
    samples, order = site.samples, np.argsort(site.samples.height)
    place = np.linspace(0, order.size - 1, count)
    columns = [np.asarray(column)[order[place.round().astype(int)]] for column in samples[1:]]
    new = Samples(tuple(map(str, range(count))), *columns)
    sd = new.cl36_sd * np.sqrt(count / order.size)
    return replace(site, samples=new._replace(cl36_sd=sd))


def _site(case: dict):
    if "scarps" in case:
        return bedjax.read_site(made_up_fault(case["scarps"]), overrides=_regular(50))
    site = bed_site("FIAM", case.get("preset", "paper"), **case.get("set", {}))
    return _resampled(site, case["samples"]) if "samples" in case else site


def measure(device_name: str, case: dict) -> tuple[float, ...]:
    """Microseconds a move, moves a sweep, mean number of events, peak GB and seconds to compile."""
    with redirect_stdout(None):
        device = start(device_name)
    site, began = _site(case), time.monotonic()
    chains, sweeps = compiled_chains(site, device, case.get("chains")), case.get("sweeps", 128)
    compiling = time.monotonic() - began
    outcome, seconds = run_chains(chains, sweeps=sweeps, workers=case.get("workers"))
    steps = sum(tries_in_a_sweep(chains.posterior).values())
    moves = (outcome.draws["sweep"].max() + 1) * chains.count * steps
    events = np.mean(outcome.draws["n_events"] + outcome.draws["n_eroded_events"])
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    return seconds / moves * 1e6, steps, events, peak, compiling


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", default=list(GROUPS), help=", ".join(GROUPS))
    add_device_argument(parser)
    arguments = parser.parse_args()
    start(arguments.device)
    print("                    µs/move  ratio  moves/sweep  events  peak GB  compiling s")
    with ProcessPoolExecutor(
        1, multiprocessing.get_context("spawn"), max_tasks_per_child=1
    ) as pool:
        for group in arguments.groups:
            first = None
            for name, case in GROUPS[group].items():
                found = pool.submit(measure, arguments.device, case).result()
                (each, steps, events, peak, compiling), first = found, first or found[0]
                print(
                    f"{group:9}{name:10}{each:8.2f}{each / first:7.2f}{steps:13}{events:8.0f}"
                    f"{peak:9.2f}{compiling:13.0f}",
                    flush=True,
                )


if __name__ == "__main__":
    main()
