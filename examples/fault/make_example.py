"""Simulate the three sample tables of this folder from one history."""

from pathlib import Path

import numpy as np

import bedjax

FOLDER = Path(__file__).parent
AGES = [28400, 26100, 24300, 21800, 19900, 17600, 14700, 12400, 9800, 6100, 5400, 4700, 4100, 1300]
SLIPS = {  # cm, in the order of fault.toml
    "centre": [120, 90, 150, 110, 130, 100, 140, 110, 130, 170, 150, 190, 120, 190],
    "north": [70, 60, 110, 60, 90, 70, 100, 60, 90, 130, 80, 120, 90, 110],
    "south": [100, 90, 120, 110, 100, 90, 110, 110, 100, 140, 150, 150, 110, 180],
}
TOPS = {"centre": 1100, "north": 720, "south": 620}  # the highest samples, in cm
SAMPLES, NOISE = 16, 0.025
ELEMENTS, LIMESTONE = (FOLDER / "colluvium.csv").read_text().splitlines()  # rock and debris alike


def write_tables(cl36):
    for (name, top), values in zip(TOPS.items(), cl36, strict=True):
        rows = [f"name,height (cm),thickness (cm),cl36 (atoms/g),cl36_sd (atoms/g),{ELEMENTS}"]
        for number, height in enumerate(np.linspace(-60, top, SAMPLES)):
            label, value = f"{name[0].upper()}{number + 1}", values[number]
            rows.append(f"{label},{height:.0f},2.5,{value:.0f},{NOISE * value:.0f},{LIMESTONE}")
        (FOLDER / f"{name}.csv").write_text("\n".join(rows) + "\n")


rng = np.random.default_rng(0)
write_tables(np.sort(rng.uniform(1e5, 9e5, (3, SAMPLES))))  # stand-ins, so that the fault reads
fault = bedjax.read_site(FOLDER, overrides={"long_term_slip_rate": 0.066})
exact = bedjax.simulate(fault, AGES, list(SLIPS.values())).cl36.values.reshape(3, SAMPLES)
write_tables(exact * (1 + NOISE * rng.standard_normal(exact.shape)))
