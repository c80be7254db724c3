"""Defaults that follow from the rest of a site, such as how far back its history must reach."""

import math
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from bedjax.cl36.elements import COLUMN_NAMES
from bedjax.cl36.outcrop import DECAY, Samples, Scaling
from bedjax.cl36.scaling import mean_scaling
from bedjax.site.dated_events import dated_earthquakes
from bedjax.site.priors import OLDEST_SCARP, POSTGLACIAL_AGE, Prior, cut, lognormal, postglacial
from bedjax.site.settings import LIMITS, MEAN_SLIP_SPREAD, OPEN_ENDED_PRESETS, Settings

_ATTENUATION = 160.0  # g/cm², of neutrons in rock that is wearing away
_SHIELDED = 0.85  # the share of a flat surface's production that a steep plane gets
_BURIED_GAIN = 100.0  # cm; a buried sample gains at least as much as this much more slip would give
_SAFETY = 1.5
_FLATTEST_RAKE = 10.0  # degrees
_ROUND_YEARS, _ROUND_EVENTS, _ROUND_SWITCHES = 10_000, 200, 64
_FEWEST_SWITCHES = 128  # enough for 90,000 years, so that most sites share a compiled sampler


def with_derived_defaults(
    settings: Settings, stated: Collection[str], samples: Samples, scaling: Scaling
) -> Settings:
    """Fill in the defaults that depend on the site. The settings named in `stated` are kept.

    The samples' heights must count from the ground.
    """

    def unless_stated(**values: Any) -> Settings:
        return replace(settings, **{name: x for name, x in values.items() if name not in stated})

    if settings.correlation_length.high > 0:
        # A covariance that is built from the measurements rewards a model that is too small.
        settings = replace(settings, model_error_scale="modelled")
    if settings.slip_law == "uniform":
        settings = unless_stated(d_min=Settings.d_min, d_max=Settings.d_max)
    elif settings.fault_length is not None and not is_strike_slip(settings.rake):
        settings = unless_stated(mean_slip=mean_slip_of(settings.fault_length, settings.rake))
    if settings.preset not in OPEN_ENDED_PRESETS:
        return settings

    apparent_age, height = _apparent_age(settings, samples, scaling), settings.scarp_height.centre
    allowed = _rounded_up(min(_SAFETY * apparent_age, OLDEST_SCARP), _ROUND_YEARS)
    oldest = _oldest_likely(settings.scarp_age) if "scarp_age" in stated else allowed
    needed = max(Settings.start_age, oldest, _oldest_date(settings))
    settings = unless_stated(start_age=min(needed, LIMITS["start_age"].high))
    settings = unless_stated(scarp_age=cut(postglacial(), 0, settings.start_age))

    age = settings.scarp_age.centre if "scarp_age" in stated else POSTGLACIAL_AGE
    rate = lognormal(float(f"{height / age:.3g}"), 1.0)
    slip = height * settings.start_age / max(min(apparent_age, settings.scarp_age.high), age)
    events = _rounded_up(slip / settings.mean_slip.low, _ROUND_EVENTS)
    switches = settings.switch_rate.high * settings.start_age
    switches = _rounded_up(switches + 3 * math.sqrt(switches), _ROUND_SWITCHES)
    return unless_stated(
        long_term_slip_rate=cut(rate, 0, LIMITS["long_term_slip_rate"].high),
        max_events=int(np.clip(events, Settings.max_events, LIMITS["max_events"].high)),
        max_switches=int(np.clip(switches, _FEWEST_SWITCHES, LIMITS["max_switches"].high)),
    )


def is_strike_slip(rake: float | None) -> bool:
    """Whether so little of the slip is down the dip that a fault's length says nothing of it."""
    return rake is not None and not _FLATTEST_RAKE <= abs(rake) <= 180 - _FLATTEST_RAKE


def mean_slip_of(fault_length: float, rake: float | None) -> Prior:
    """Return the prior of the mean slip down the dip, in cm, on a fault so many km long.

    Its median is Wells & Coppersmith's (1994) average displacement for a surface rupture of that
    length, for all types of slip.

    >>> mean_slip_of(30, None).centre, mean_slip_of(30, -45).centre
    (74.1, 52.4)
    """
    median = 100 * 10 ** (-1.43 + 0.88 * math.log10(fault_length))
    median = float(f"{median * abs(math.sin(math.radians(-90 if rake is None else rake))):.3g}")
    usual = Settings.mean_slip
    ends = np.array([usual.low, usual.high]) * median / usual.centre
    low, high = min(usual.low, round(ends[0], 1)), max(usual.high, round(ends[1]))
    return cut(lognormal(median, MEAN_SLIP_SPREAD), low, high)


def _rounded_up(value: float, step: int) -> float:
    return float(step * math.ceil(value / step))


def _oldest_likely(scarp_age: Prior) -> float:
    """Return where a history starts that holds every stated age, and some time before most."""
    return _rounded_up(max(scarp_age.high, _SAFETY * scarp_age.centre), _ROUND_YEARS)


def _oldest_date(settings: Settings) -> float:
    """Return the age of the oldest dated earthquake, if a scarp could be that old."""
    ages = [float(np.max(date.ages)) for _, date in dated_earthquakes(settings)]
    return _rounded_up(max((age for age in ages if age < OLDEST_SCARP), default=0), _ROUND_YEARS)


def _apparent_age(settings: Settings, samples: Samples, scaling: Scaling) -> float:
    """Return a generous age for the crest, from the 36Cl of the highest samples.

    It counts only the spallation of calcium, and takes all the 36Cl as made in the open, both of
    which make a sample look older. Above the samples, the scarp ages at the same rate.
    """
    highest = np.argsort(samples.height, kind="stable")[-max(len(samples.height) // 8, 3) :]
    calcium = samples.chemistry[highest, COLUMN_NAMES.index("Ca")] / 1e6
    production = _SHIELDED * settings.psi_sp.centre * calcium * mean_scaling(scaling).neutrons[0]
    loss = DECAY + settings.denudation_rate.high * 1e-4 * settings.rho_rock.centre / _ATTENUATION
    saturation = np.minimum(loss * samples.cl36[highest] / production, 1 - 1e-9)
    reached = np.maximum(samples.height[highest], 0) + _BURIED_GAIN
    ages = -np.log1p(-saturation) / loss * np.maximum(settings.scarp_height.centre / reached, 1)
    return float(np.median(ages))
