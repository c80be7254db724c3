"""A site as JSON, so that a stored result carries everything that it was made from."""

import dataclasses
import hashlib
import json
import math
from typing import Any

import numpy as np

from bedjax.cl36.outcrop import Samples, Scaling
from bedjax.dates.date import Date, date_by_age
from bedjax.errors import InputError
from bedjax.site.evidence import KINDS
from bedjax.site.priors import Prior
from bedjax.site.settings import Settings, defaults_of
from bedjax.site.site import Placing, Site

# A site with further scarps or dated offsets has version 2. Any other is still written as 1.
FORMAT_VERSION = 2

_RECORDS: dict[str, Any] = {
    "prior": Prior,
    "date_pdf": lambda name, age, density: date_by_age(name, age, density),
}
# The settings of release 0.1.0. A later one is left out while it has its default, so that a stored
# run keeps its digest.
FIRST_SETTINGS = frozenset(
    """aperiodicity colluvium_dip correlation_length d_max d_min denudation_rate dormant_probability
    elevation fault_dip inheritance interval_shape known_earthquakes known_levels lambda_mu
    lambda_sp last_earthquakes latitude long_term_slip_rate marked_earthquakes max_events
    max_switches mean_interval model_error model_error_scale outlier_dof preset production_rates
    psi_mu psi_sp quiet_periods records regime_law rho_coll rho_rock sampling_year scaling_in_time
    scarp_age scarp_height separate_attenuation skyline start_age switch_rate trench_depth
    upper_dip""".split()  # noqa: SIM905
)


def site_to_json(site: Site) -> str:
    """Write a site without loss, alike for equal sites. To compare models, use `site_digest`."""
    return json.dumps(_content(site), sort_keys=True, separators=(",", ":"), allow_nan=False)


def _content(site: Site) -> dict[str, Any]:
    defaults = defaults_of("paper")
    settings = {
        name: tuple(map(KINDS[name].stored, value)) if name in KINDS else value
        for name, value in vars(site.settings).items()
        if name in FIRST_SETTINGS or value != defaults[name]
    }
    content = {
        "format_version": 2 if site.placing or site.settings.offsets else 1,
        "name": site.name,
        "warnings": site.warnings,
        "samples": _plain(site.samples._asdict()),
        "colluvium": _plain(site.colluvium),
        "scaling": _plain(site.scaling._asdict()),
        "settings": _plain(settings),
    }
    if site.workings:
        content["workings"] = site.workings
    if site.placing:
        content |= {"placing": _plain(site.placing), "further": list(map(_content, site.further))}
    return content


def site_digest(site: Site) -> str:
    """Hash all that bears on the posterior, and nothing that a file's name can change."""
    return hashlib.sha256(site_to_json(_essence(site)).encode()).hexdigest()


def _essence(site: Site) -> Site:
    evidence: dict[str, Any] = {
        name: tuple(map(kind.essential, getattr(site.settings, name))) if kind.is_fitted else ()
        for name, kind in KINDS.items()
    }
    settings = dataclasses.replace(
        site.settings,
        distance=None,
        fault_length=None,  # these two act only through mean_slip
        rake=None,
        **evidence,
    )
    return dataclasses.replace(
        site,
        name="",
        warnings=(),
        workings={},
        settings=settings,
        further=tuple(map(_essence, site.further)),
        placing=site.placing and site.placing._replace(name=""),
    )


def with_workings_of(site: Site, stored: Site) -> Site:
    """Keep what was made of raw sheets, if `site` has the same digest and only their outcome."""
    further = tuple(map(with_workings_of, site.further, stored.further))
    return dataclasses.replace(site, workings={**stored.workings, **site.workings}, further=further)


def site_from_json(text: str) -> Site:
    return _site(json.loads(text))


def _site(content: dict[str, Any]) -> Site:
    if content["format_version"] > FORMAT_VERSION:
        raise InputError("This site was stored by a newer bedjax. Upgrade bedjax to open it.")
    samples = content["samples"]
    names = tuple(samples.pop("names"))
    settings = {name: _restored(value) for name, value in content["settings"].items()}
    for name in settings.keys() & KINDS.keys():
        settings[name] = tuple(map(KINDS[name].restored, settings[name]))
    return Site(
        name=content["name"],
        samples=Samples(names, **{name: np.array(values) for name, values in samples.items()}),
        colluvium=np.array(content["colluvium"]),
        scaling=Scaling(**{name: np.array(values) for name, values in content["scaling"].items()}),
        settings=Settings(**settings),
        warnings=tuple(content["warnings"]),
        further=tuple(map(_site, content.get("further", ()))),
        placing=Placing(*content["placing"]) if "placing" in content else None,
        workings=content.get("workings", {}),
    )


def _plain(value: Any) -> Any:
    """Convert to JSON's types. Every number becomes a float, so that 10 and 10.0 are alike."""
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    if isinstance(value, Prior):
        # What a kind of prior does not use comes back from the defaults.
        fields = {name: item for name, item in vars(value).items() if item not in (math.inf, ())}
        return {"prior": _plain(fields)}
    if isinstance(value, Date):
        points = {"name": value.name, "age": value.ages, "density": value.density_by_age}
        return {"date_pdf": _plain(points)}
    return (np.asarray(value, dtype=float) + 0.0).tolist()


def _restored(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(map(_restored, value))
    if isinstance(value, dict):
        fields = {name: _restored(item) for name, item in value.items()}
        tag = next(iter(fields), None)
        return _RECORDS[tag](**fields[tag]) if len(fields) == 1 and tag in _RECORDS else fields
    return value
