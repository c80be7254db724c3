"""Deal the demo's samples into two scarps that must slip alike, and compare with the whole site.

Every mean must lie within four combined Monte Carlo standard errors.
"""

import argparse
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from hardware import add_device_argument, start
from published import run_fit

import bedjax
from bedjax.history.quantities import COUNTS, MONITORED_AGES
from bedjax.results.store import read_tree
from bedjax.sampling.diagnostics import monte_carlo_error

LIMIT = 4
# Each scarp would otherwise have these of its own.
FIXED = {"rho_coll": 1.5, "model_error": 0.02, "long_term_slip_rate": 0.07}
# Dealing would give each sample other neighbours, and so another correlated error.
FIXED |= {"correlation_length": 0}
FAULT = """scarps = [
    "even",
    { path = "odd", slip_ratio = 1, slip_scatter = 0, scarp_age = "none" },
]"""
SCALARS = (*COUNTS, "last_event_age", "scarp_age", "psi_sp", "psi_mu", "lambda_sp", "mean_slip")


def means(folder: Path) -> dict[str, tuple[float, float]]:
    tree = read_tree(folder / "posterior.nc")
    draws = {name: tree["posterior"][name] for name in SCALARS}
    draws |= {f"slip_since_{x}": tree["posterior/slip_since"].sel(age=x) for x in MONITORED_AGES}
    draws["log_likelihood"] = tree["sample_stats/log_likelihood_total"]
    values = {name: x.values.astype(float) for name, x in draws.items()}
    return {name: (x.mean(), monte_carlo_error(x)) for name, x in values.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_device_argument(parser)
    device = parser.parse_args().device
    start(device)
    site = bedjax.read_site(bedjax.demo_site(), overrides=FIXED)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for name, rows in {"whole": np.s_[:], "even": np.s_[::2], "odd": np.s_[1::2]}.items():
            samples = type(site.samples)(*(column[rows] for column in site.samples))
            bedjax.write_site(replace(site, name=name, samples=samples), folder / name)
        (folder / "fault.toml").write_text(FAULT)
        found, passed = [], True
        for name in ("whole", "fault.toml"):
            output = folder / f"fit-{len(found)}"
            passed &= run_fit(folder / name, output, "--device", device)["converged"]
            found.append(means(output))
    print("quantity                 whole      dealt  score")
    for name, (mean, error) in found[0].items():
        other, other_error = found[1][name]
        score = (other - mean) / np.hypot(error, other_error)
        passed &= abs(score) <= LIMIT
        print(f"{name:20}{mean:10.5g}{other:11.5g}{score:+7.1f}")
    raise SystemExit(None if passed else "FAILED")


if __name__ == "__main__":
    main()
