"""A scarp whose samples are still to be taken, and the samples that are still to be measured."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from bedjax.aliases import Floats
from bedjax.errors import NoSamplesError
from bedjax.io.sites import ratios
from bedjax.io.sites.chemistry import DEFAULTS
from bedjax.io.sites.reader import read_site
from bedjax.io.sites.sample_table import DEFAULT_THICKNESS, LABORATORY_COLUMNS
from bedjax.io.tables.layout import read_table
from bedjax.io.tables.numerals import is_missing
from bedjax.io.tables.quantities import numbers
from bedjax.io.tables.units import CM, name_key
from bedjax.notes import taking_notes, warn_user
from bedjax.site.site import Site

MAX_CANDIDATES = 500
_LIMESTONE = {"Ca": 390_000, "Cl": 12, "CaO": 54.6, "MgO": 0.6, "CO2": 43.5} | DEFAULTS


def read_unmeasured(path: Path, preset: str | None, overrides: Mapping[str, Any]) -> Site:
    """Read a site. If it has no measured samples yet, one of pure limestone stands in for them."""
    from pandas import DataFrame

    try:
        with taking_notes():
            return read_site(path, preset, overrides)
    except NoSamplesError:
        sample = {"height": 0, "thickness": DEFAULT_THICKNESS, "cl36": 5000, "cl36_sd": 150}
        stand_ins = {"samples_file": [sample | _LIMESTONE], "colluvium_file": [_LIMESTONE]}
        frames = {name: DataFrame(rows) for name, rows in stand_ins.items()}
    with taking_notes() as notes:
        site = read_site(
            path, preset, {**overrides, **frames, "chemistry_file": None, "blanks_file": None}
        )
        notes.understood[:] = [line for line in notes.understood if "samples_file" not in line]
    warn_user("No measured samples were read, so the rock is taken as pure limestone.")
    return site


def read_candidates(path: Path, site: Site) -> tuple[list[str], Floats]:
    """Read the names and heights of samples. Those that are measured already are left out.

    Heights count from the ground, unless samples that the fit has too show another zero.
    """
    table = read_table(path, LABORATORY_COLUMNS, ("height",), max_rows=MAX_CANDIDATES)
    table = table.with_rows(~ratios.blank_rows(table))
    heights, names = numbers(table, "height", CM.near(500)), table.text("name", missing="")
    fitted = dict(zip(map(name_key, site.samples.names), site.samples.height, strict=True))
    shifts = np.array(
        [z - fitted.get(name_key(it), np.nan) for it, z in zip(names, heights, strict=True)]
    )
    is_fitted = np.isfinite(shifts)
    if is_fitted.any():
        heights = heights - np.median(shifts[is_fitted])
    elif site.settings.trench_depth and heights.min() >= 0:
        warn_user("its heights are taken to count from the ground, not from the trench.", path)
    measured = table.peek(ratios.ratio_column(table) or "cl36")
    is_left = ~is_fitted & np.array(list(map(is_missing, measured)))
    if not is_left.any():
        raise table.error(None, None, "every sample is measured already. List the others.")
    crest = site.settings.scarp_height.centre
    is_outside = is_left & ((heights > crest) | (heights < -5000))
    table.refuse(
        is_outside, "height", f"is not on a scarp of {crest:g} cm. Give cm from the ground."
    )
    named = [it or f"at {z:g} cm" for it, z in zip(names, heights, strict=True)]
    return [named[row] for row in np.flatnonzero(is_left)], heights[is_left]
