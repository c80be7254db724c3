"""Simulation-based calibration at the geometry of BED's Synthetic_small. Resumes in OUTPUT.

`planted` must fail: it drops the Jacobian from the move that rescales the switch rate.
"""

import argparse
from contextlib import nullcontext
from pathlib import Path
from unittest import mock

import jax
from hardware import add_device_argument, start
from published import bed_site

import bedjax
from bedjax.history.moves import scalars
from bedjax.inference.replicates import WANTED_ESS
from bedjax.report.calibration import verdict
from bedjax.sampling.ranks import uniformity

POSITION = {"latitude": 42.27, "longitude": 13.12, "elevation": 1148}  # near Fiamignano
ALL_OPTIONS = {
    "scaling_file": str(Path(__file__).with_name("made_up_scaling.csv")),
    "scaling_scheme": "stone",
    "skyline": [[0, 35], [90, 15], [180, 10], [270, 20]],
    "denudation_rate": "uniform(0, 3)",
    "colluvium_dip": "23 +- 1",
    "fault_dip": "42 +- 1",
    "scarp_height": "uniform(2650, 2760)",
    "rho_rock": "uniform(2.6, 2.8)",
    "dormant_probability": "uniform(0, 0.3)",
    "correlation_length": "uniform(0, 300)",
    "outlier_dof": 5,
    "known_earthquakes": ["1500 +- 150 years ago"],
    "quiet_periods": ["0 to 300 years ago"],
    "known_levels": ["600 +- 30"],
}

# Preset, settings, replicates.
CASES = {
    "paper": ("paper", {}, 300),
    "standard": ("standard", POSITION, 200),
    "all-options": ("standard", ALL_OPTIONS, 100),
    "planted": ("standard", POSITION, 200),
}


def _planted_error():
    rescale = scalars.rescale

    def without_jacobian(name):
        def move(*arguments):
            proposal = rescale(name)(*arguments)
            return proposal._replace(log_ratio=0 * proposal.log_ratio)

        return move if name == "switch_rate" else rescale(name)

    # The cache knows programs by their source, and so could not tell this one from the right one.
    jax.config.update("jax_compilation_cache_dir", None)
    return mock.patch.object(scalars, "rescale", without_jacobian)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", choices=CASES)
    parser.add_argument("output", type=Path)
    parser.add_argument("--workers", type=int)
    add_device_argument(parser)
    arguments = parser.parse_args()
    start(arguments.device)
    preset, settings, replicates = CASES[arguments.case]
    is_planted = arguments.case == "planted"
    with _planted_error() if is_planted else nullcontext():
        result = bedjax.calibrate(
            bed_site("Synthetic_small", preset, **settings),
            arguments.output,
            replicates=replicates,
            device=arguments.device,
            workers=1 if is_planted else arguments.workers,
        )
    p_value = uniformity(result["rank"].values).p_value
    print(verdict(result))
    print(
        f"Smallest p-value {p_value.min():.2g} ({result['quantity'].values[p_value.argmin()]}); "
        f"{int((result['min_ess'] < WANTED_ESS).sum())} fits short of their ESS; "
        f"{result.attrs['seconds'] / 60:.1f} minutes"
    )
    is_right = result.attrs["complete"] and result.attrs["passed"] != is_planted
    raise SystemExit(None if is_right else "FAILED")


if __name__ == "__main__":
    main()
