"""Runs that an earlier release began: their checkpoints, and the models that they were of.

A run is known by a digest of its site. Today's settings can state every model of an earlier
release, but not always in the words that its digest was made from.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import product
from typing import Any

import jax
import numpy as np

from bedjax.cl36.scaling import lm_scaling
from bedjax.history.parameters import MEAN_SLIP, SLOT, UNUSED_MEAN_SLIP
from bedjax.history.state import History
from bedjax.notes import warn_user
from bedjax.sampling.resume import state_name
from bedjax.site.fault import scarps_of
from bedjax.site.place import computed_scheme
from bedjax.site.site import Site


def upgraded(
    description: Mapping[str, Any], arrays: Mapping[str, np.ndarray], like: Any
) -> dict[str, np.ndarray]:
    """Return a checkpoint's arrays in today's format. `like` is a state with the usual steps."""
    version, groups = description["format_version"], range(len(description["chunks"]))
    arrays = dict(arrays)
    if version < 3:  # it had no mean slip
        for name in [name for name in arrays if name.endswith(".parameters")]:
            value = 0 if ".further" in name else UNUSED_MEAN_SLIP
            arrays[name] = np.insert(arrays[name], SLOT[MEAN_SLIP], value, -1)
        for group in groups:
            shape = arrays[f"{group}/draws/sweep"].shape
            arrays[f"{group}/draws/{MEAN_SLIP}"] = np.full(shape, UNUSED_MEAN_SLIP)
    leaves = jax.tree.leaves_with_path(like)
    usual = {state_name(group, key): leaf for group in groups for key, leaf in leaves}
    # The next sweep fills in the concentrations, whose padding may have been another.
    arrays |= {name: x for name, x in usual.items() if name.endswith(".modelled")}
    if version < 2:  # its step sizes were for other moves, and it kept two more columns of draws
        dropped = ("/draws/moves", "/draws/log_prior")
        arrays = usual | {name: x for name, x in arrays.items() if not name.endswith(dropped)}
    return arrays


def without_mean_slip(history: History) -> History:
    """Return a history with the parameters that it had before the gamma law of slips."""

    def shortened(holder: Any) -> Any:
        return holder._replace(parameters=np.delete(holder.parameters, SLOT[MEAN_SLIP]))

    return shortened(history)._replace(further=tuple(map(shortened, history.further)))


def with_earlier_readings(site: Site) -> list[Site]:
    """Return the site, and then those that an earlier release may have made of its settings."""
    if site.settings.slip_law != "uniform":
        return [site]
    names = [_named(it) for it in ("standard", "cronus") if site.settings.preset == "paper"]
    choices = product([None, *names], [None, _scaled_by_measurements], [None, _with_ancient_field])
    return [site, *(_changed(site, list(filter(None, it))) for it in choices if any(it))]


def warn_of_earlier_model(earlier: Site, today: Site) -> None:
    """Say so if a stored run goes on with the one choice that gave wrong answers."""
    pairs = zip(scarps_of(earlier), scarps_of(today), strict=True)
    if any(old.settings.model_error_scale != new.settings.model_error_scale for old, new in pairs):
        warn_user(
            "This folder's run keeps the model that it began with, whose correlated error scales "
            "with the measurements. That can fit far too little 36Cl. Fit again in a new folder."
        )


def _changed(site: Site, changes: list[Callable[[Site], Site]]) -> Site:
    for change in changes:
        site = change(site)
    return replace(site, further=tuple(_changed(scarp, changes) for scarp in site.further))


def _named(preset: str) -> Callable[[Site], Site]:
    return lambda scarp: replace(scarp, settings=replace(scarp.settings, preset=preset))


def _scaled_by_measurements(scarp: Site) -> Site:
    if not scarp.settings.correlation_length.high:
        return scarp
    return replace(scarp, settings=replace(scarp.settings, model_error_scale="measured"))


def _with_ancient_field(scarp: Site) -> Site:
    settings = scarp.settings
    if computed_scheme(scarp) != "lm":
        return scarp
    place = settings.latitude, settings.longitude, settings.elevation, settings.sampling_year
    return replace(scarp, scaling=lm_scaling(*place, measured_field=False))  # type: ignore[arg-type]
