"""Time the whole `bedjax fit` of new sites, with its defaults, in turn with an earlier release.

EARLIER is a Python that has that release installed. Each starts with an empty cache and runs the
demo. Every fit then starts from a copy of the cache as the demo left it. Last, the earlier release
fits each site once more with the cache that has seen it, which gives its warm time.
"""

import argparse
import os
import shutil
import sys
import tempfile
from pathlib import Path
from statistics import mean

from hardware import processor
from published import data, run_command


def timed(label: str, arguments: list, cache: Path, python: str) -> dict:
    os.environ["BEDJAX_CACHE"] = str(cache)
    with tempfile.TemporaryDirectory() as output:
        run = run_command(arguments, Path(output), python)
    run["rest"] = run["wall"] - run["sampling_seconds"]
    print(
        f"{label:20}{run['wall']:9.1f}{run['sampling_seconds']:12.1f}{run['rest']:12.1f}"
        f"{run['peak_gb']:9.2f}{'' if run['converged'] else '  NOT CONVERGED'}",
        flush=True,
    )
    return run


def compare_at(site: str, seeds: int, pythons: dict[str, str], scratch: Path) -> None:
    runs, command = {name: [] for name in pythons}, ["fit", data("data", "bed", site)]
    for seed in range(1, seeds + 1):
        for name, python in pythons.items():
            # JAX finds an entry only in the folder that it was made in.
            shutil.rmtree(cache := scratch / name)
            shutil.copytree(scratch / f"{name}-after-demo", cache)
            label = f"{site} {name} {seed}"
            runs[name].append(timed(label, [*command, f"--seed={seed}"], cache, python))
    cache = scratch / "earlier"
    warm = timed(f"{site} earlier warm", [*command, "--seed=1"], cache, pythons["earlier"])
    earlier, whole = (mean(run["wall"] for run in runs[name]) for name in pythons)
    rest = mean(run["rest"] for run in runs["this"])
    print(
        f"{site}: {whole:.1f} s for {earlier:.1f}, or {whole / earlier:.2f}; all but sampling "
        f"{rest:.1f} s for a warm {warm['rest']:.1f}, or {rest / warm['rest']:.2f}",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("earlier")
    parser.add_argument("sites", nargs="*", default=["FIAM", "MA3", "FRAT"])
    parser.add_argument("--seeds", type=int, default=5)
    arguments = parser.parse_args()
    print(processor(), f"\n{'run':20}  whole s  sampling s  the rest s  peak GB", flush=True)
    pythons = {"earlier": arguments.earlier, "this": sys.executable}
    with tempfile.TemporaryDirectory() as scratch:
        earlier, this = (
            timed(f"demo {name}", ["demo"], Path(scratch, name), python)["wall"]
            for name, python in pythons.items()
        )
        print(f"The first demo: {this:.1f} s for {earlier:.1f}, or {this / earlier:.2f}")
        for name in pythons:
            shutil.copytree(Path(scratch, name), Path(scratch, f"{name}-after-demo"))
        for site in arguments.sites:
            compare_at(site, arguments.seeds, pythons, Path(scratch))


if __name__ == "__main__":
    main()
