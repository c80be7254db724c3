"""What a scarp's fit leaves in its folder: the posterior, the report and the summary."""

import math
import time
from importlib import import_module
from pathlib import Path
from typing import Any

import xarray as xr

from bedjax.analysis.doubts import doubts_of, warnings_of
from bedjax.history.forecast import DEFAULT_WINDOWS
from bedjax.results.folder import CHECKPOINT_FILE, SUPPLEMENT_FILE, commit
from bedjax.results.replacement import protect_inputs
from bedjax.results.store import write_json, write_result
from bedjax.site.site import Site

# The tables whose names a site's own files are likely to have. Any other is found after the fit.
_TABLES = (
    *("earthquakes", "records", "dated_offsets", "marked_earthquakes", "published_history"),
    *("exposure_ages", "slip_rates", "parameters", "forecast", "dated_earthquakes"),
)


def protect_site(site: Site, output: Path) -> None:
    """Refuse before the fit, not after it, if a table of its report would replace an input."""
    names = (*(f"{name}.csv" for name in _TABLES), SUPPLEMENT_FILE)
    protect_inputs([output / name for name in names], site.files)


def import_for_writing() -> None:
    """Load the libraries that `write_fit` needs, for a caller that has time to spare."""
    for name in ("h5netcdf", "bedjax.report.scarp", "matplotlib.backends.backend_pdf"):
        import_module(name)


def write_fit(tree: xr.DataTree, output: Path, started: float) -> None:
    """Store a fit in its claimed folder. `started` is the run's `time.monotonic()`."""
    from bedjax.analysis.scarp.outlook import usual_forecast
    from bedjax.analysis.scarp.result import ScarpResult
    from bedjax.report.page import write_page
    from bedjax.report.scarp import scarp_page

    write_result(output, tree, "scarp")
    result = ScarpResult(tree)
    write_page(page := scarp_page(result), output)
    rest = {"opening": list(page.opening), "seconds": time.monotonic() - started}
    write_json(output / "summary.json", summary(tree, usual_forecast(result)) | rest, "scarp")
    commit(output)
    if tree.attrs["finished"]:
        (output / CHECKPOINT_FILE).unlink(missing_ok=True)


def summary(tree: xr.DataTree, forecast: xr.Dataset) -> dict[str, Any]:
    chances = forecast["probability"].sel(model="process")
    max_rhat, seconds = (float(tree.attrs[name]) for name in ("max_rhat", "sampling_seconds"))
    return {
        "converged": bool(tree.attrs["converged"]),
        "max_rhat": max_rhat if math.isfinite(max_rhat) else None,
        "min_ess": float(tree.attrs["min_ess"]),
        "stop_reason": tree.attrs.get("stop_reason"),
        "slowest": tree.attrs.get("slowest"),
        "sampling_seconds": seconds if math.isfinite(seconds) else None,
        "seed": int(tree.attrs["seed"]),
        "forecast": {
            f"{x:g}": p for x, p in zip(DEFAULT_WINDOWS, chances.values.tolist(), strict=True)
        },
        "doubts": doubts_of(tree),
        "warnings": warnings_of(tree),
    }
