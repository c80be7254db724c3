"""The fits that a reviewer asks for, then their comparison."""

import re
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from bedjax.aliases import AnyPath
from bedjax.analysis.comparison.digest import Digest, digest_of
from bedjax.analysis.comparison.gathering import comparison_tree
from bedjax.analysis.comparison.result import Comparison
from bedjax.backend.device import card_names, devices_for
from bedjax.errors import InputError
from bedjax.io.sites.reader import site_of
from bedjax.notes import warn_user
from bedjax.pool import WorkerDied, run_tasks
from bedjax.report.comparison.notices import notices
from bedjax.results.atomic import unwritable
from bedjax.results.folder import claimed, require_folder_for, require_inside
from bedjax.site.site import Site
from bedjax.site.site_record import site_digest, site_to_json
from bedjax.wording import option
from bedjax.workflows.arguments import checked
from bedjax.workflows.compare import height_list
from bedjax.workflows.compare_outputs import write_comparison
from bedjax.workflows.sensitivity_alternatives import BASELINE, alternatives, changes_asked
from bedjax.workflows.sensitivity_fit import FitTask, run_fit, stored_fit

_NOT_RUN = "the run was stopped before this fit was done. Run the same command to go on."


@checked(vary=changes_asked, heights=height_list)
def sensitivity(
    site: Site | AnyPath,
    output: AnyPath,
    *,
    vary: Mapping[str, Any] | str | Sequence[str] | None = None,
    heights: float | Iterable[float] | None = None,
    seed: int = 0,
    max_minutes: float | None = None,
    device: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[str], None] | None = None,
) -> xr.DataTree:
    """Fit a scarp under other assumptions, one at a time, and rank them by what they change.

    Each fit is stored as it ends. The same call does only what is missing.

    Parameters
    ----------
    site
        From `read_site`, or a path for it. This is the baseline.
    output
        A folder for `comparison.nc`, `summary.json` and the report, with the fits under `fits`.
    vary
        Alternatives of your own, as `{"mean_slip": [50, 150]}` or `["mean_slip=50;150"]`. By
        default there is one for each of the scarp's age, inheritance, the long-term slip rate,
        denudation, the height, each dip, the muons and the production rates, and two for the mean
        slip.
    heights
        As in `compare`.
    seed, max_minutes, device
        As in `fit`. The time limit is for all the fits together.
    workers
        Processes on this computer; by default one a core, but at most four a card with "cuda".
    scheduler
        The address of a Dask cluster that sees the same files, to use in their place.
    progress
        Called with a line of text as each fit ends.

    Returns
    -------
    As `compare` does. The attribute `complete` is 1 once every fit has been run and has converged.
    """
    deadline = None if max_minutes is None else time.time() + 60 * max_minutes
    asked: Any = vary
    levels: Any = heights
    sites, left_out = alternatives(site_of(site), asked)
    folder, tell = Path(output).absolute(), progress or (lambda line: None)
    places = {name: _fit_folder(name, each) for name, each in sites.items()}
    platforms = [each.platform for each in devices_for(device)]
    inputs = [path for each in sites.values() for path in each.files]
    outcomes: dict[str, Digest | Exception | None] = {}

    with claimed("comparison", folder, inputs):
        tasks: list[FitTask] = []
        for name, each in sites.items():
            require_folder_for("scarp", place := folder / places[name], inputs)
            require_inside(folder, place)
            platform, finished = stored_fit(each, place, seed, platforms)
            if finished is not None:
                finished.attrs["site"] = site_to_json(each)  # its name may have changed
                outcomes[name] = digest_of(finished, levels)
            else:
                text = site_to_json(each)
                tasks.append(
                    FitTask(name, text, place, seed, platform, levels, deadline, bool(tasks))
                )
        tell(
            f"Fitting {len(tasks)} of {len(sites)}: {', '.join(it.name for it in tasks) or 'none'}"
        )
        outcomes |= _run(tasks, folder, scheduler, workers, tell)

        digests = {name: it for name in sites if isinstance(it := outcomes.get(name), Digest)}
        if BASELINE not in digests:
            raise KeyboardInterrupt  # nothing else ends a run before the baseline is done
        absent = {name: outcomes.get(name) for name in sites if name not in digests}
        refused = {name: it for name, it in absent.items() if isinstance(it, InputError)}
        left_out |= {name: str(it or _NOT_RUN) for name, it in absent.items()}
        tree = comparison_tree(digests, [0] * len(digests), left_out, levels)
        tree["fits/folder"] = xr.DataArray(
            np.array([places[x] for x in digests], object), dims="fit"
        )
        is_complete = tree.attrs["converged"] and absent.keys() == refused.keys()
        tree.attrs.update(baseline=BASELINE, seed=seed, complete=int(is_complete))
        write_comparison(tree, folder)
    for name, error in refused.items() if asked else ():
        raise InputError(f"{error} The other fits are compared in {output}.", option("vary", name))
    for message in notices(Comparison(tree)).all():
        warn_user(message)
    return tree


def _fit_folder(name: str, site: Site) -> str:
    """The digest keeps apart the names that differ only in what a folder's name cannot hold."""
    if name == BASELINE:
        return f"fits/{name}"
    return f"fits/{re.sub(r'[^A-Za-z0-9_.]+', '-', name)[:50].strip('-')}-{site_digest(site)[:6]}"


def _run(
    tasks: list[FitTask],
    folder: Path,
    scheduler: str | None,
    workers: int | None,
    tell: Callable[[str], None],
) -> dict[str, Digest | Exception | None]:
    """What each task came to. Ctrl-C returns those that have ended."""
    cards = max((card_names(devices_for(task.platform)[0]) for task in tasks), default=[])
    running = run_tasks(run_fit, tasks, scheduler=scheduler, workers=workers, cards=cards)
    try:
        (folder / "fits").mkdir(exist_ok=True)
    except OSError as error:
        raise unwritable(folder / "fits", error) from error
    outcomes: dict[str, Digest | Exception | None] = {}
    with suppress(KeyboardInterrupt), closing(running):
        for task, outcome in running:
            if task.name == BASELINE and isinstance(outcome, WorkerDied):
                raise InputError(f"{BASELINE}: {outcome}")
            is_bearable = task.name != BASELINE and isinstance(outcome, InputError | WorkerDied)
            if isinstance(outcome, Exception) and not is_bearable:
                raise outcome
            outcomes[task.name], ending = outcome, "not fitted"
            if isinstance(outcome, Digest):
                ending = "converged" if outcome.facts["converged"] else "not converged"
            tell(f"{len(outcomes)} of {len(tasks)}, {task.name}: {ending}")
    return outcomes
