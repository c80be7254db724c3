"""All that went into a fit, as it was used, and the production of 36Cl that follows from it."""

from collections.abc import Callable

import numpy as np

from bedjax.analysis.columns import Table, from_rows
from bedjax.analysis.scarp.result import ScarpResult
from bedjax.cl36.elements import COLUMNS
from bedjax.cl36.outcrop import Physics
from bedjax.cl36.scaling import mean_scaling
from bedjax.cores import one_blas_thread
from bedjax.observations.profile.forward import site_outcrop
from bedjax.site.evidence import KINDS
from bedjax.site.priors import Prior, prior_text
from bedjax.site.settings import FIELDS, defaults_of

_HEADERS = [name if unit == "ignored" else f"{name} ({unit})" for name, unit, _ in COLUMNS]


def by_scarp(table: Callable[[ScarpResult], Table], result: ScarpResult) -> Table:
    """Join a table of each scarp. Those of a fault get a column that names the scarp."""
    parts = [(scarp.scarp_name, found) for scarp in result.scarps if (found := table(scarp))]
    if not result.site.further:
        return parts[0][1] if parts else {}
    rows = [
        {"scarp": name} | dict(zip(part, row, strict=True))
        for name, part in parts
        for row in zip(*part.values(), strict=True)
    ]
    return {name: [row.get(name) for row in rows] for row in rows for name in row}


def sample_table(result: ScarpResult) -> Table:
    samples = result.site.samples
    return {
        "sample": samples.names,
        "height above the ground (cm)": samples.height,
        "thickness (cm)": samples.thickness,
        "cl36 (atoms/g)": samples.cl36,
        "cl36_sd (atoms/g)": samples.cl36_sd,
        **dict(zip(_HEADERS, samples.chemistry.T, strict=True)),
    }


def colluvium_table(result: ScarpResult) -> Table:
    return {"of": _HEADERS, "value": result.site.colluvium}


def scaling_table(result: ScarpResult) -> Table:
    return dict(zip(("until_age", "neutrons", "muons"), result.site.scaling, strict=True))


def setting_table(result: ScarpResult) -> Table:
    """Return every setting, and a row for each entry of evidence."""
    rows, preset = [], defaults_of(result.settings.preset)
    for name, declared in FIELDS.items():
        value = getattr(result.settings, name)
        texts = [prior_text(value) if isinstance(value, Prior | float) else str(value).lower()]
        if declared.is_list:
            texts = list(map(KINDS[name].describe if name in KINDS else str, value))
        is_presets = name in preset and value == preset[name]
        rows += [(name, it, declared.unit, is_presets, declared.about.meaning) for it in texts]
    return from_rows(("setting", "value", "unit", "as_in_the_preset", "meaning"), rows)


@one_blas_thread()
def production_table(result: ScarpResult) -> Table:
    """Return atoms/g/yr at a flat and open surface, with the mean scaling and median parameters."""
    outcrop, scaling = site_outcrop(result.site), mean_scaling(result.site.scaling)
    rates = outcrop.at_surface(Physics(*map(result.median, Physics._fields)))
    by_source = np.array([scaling.neutrons[0], scaling.muons[0]])
    pathways = {
        "spallation": by_source[0] * rates.spallation,
        "muons": by_source[1] * rates.muon,
        "thermal_neutrons": by_source @ rates.thermal.sum(axis=1),
        "epithermal_neutrons": by_source @ rates.epithermal.sum(axis=1),
        "radiogenic": rates.radiogenic,
    }
    return {"sample": result.site.samples.names, **pathways, "total": sum(pathways.values())}


def workings_table(name: str, result: ScarpResult) -> Table:
    """Return what was made of a laboratory's sheets or of a survey, if the site had them."""
    return dict(result.site.workings.get(name, {}))
