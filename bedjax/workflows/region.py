"""From a region's faults to one table, one map and one source model."""

import json
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path

import xarray as xr

from bedjax.aliases import AnyPath
from bedjax.backend.device import card_names
from bedjax.errors import InputError
from bedjax.io.faults.openquake import Kind, require_kind
from bedjax.io.faults.region import Region, read_region
from bedjax.io.faults.wording import RegionWording
from bedjax.notes import portable, taking_notes, warn_user
from bedjax.pool import run_tasks
from bedjax.results.folder import claimed, require_folder_for, require_inside
from bedjax.results.replacement import protect_inputs
from bedjax.wording import worded
from bedjax.workflows.arguments import checked
from bedjax.workflows.region_evidence import read_fault_evidence
from bedjax.workflows.region_fault import collected_warnings, run_fault
from bedjax.workflows.region_outcome import (
    FaultOutcome,
    FaultTask,
    digest_of_inputs,
    stored_outcome,
)
from bedjax.workflows.region_outputs import (
    GEOJSON_FILE,
    fault_folder,
    portable_outcome,
    region_tree,
    write_region,
)
from bedjax.workflows.region_sources import FaultRow, row_of

_MAX_WINDOW = 10_000
_FEW = 100  # faults


@checked()
def batch(
    region: AnyPath,
    output: AnyPath,
    *,
    year: float | str | None = None,
    window: float | None = None,
    kind: Kind = "nonparametric",
    seed: int = 0,
    max_minutes: float | None = None,
    device: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[str], None] | None = None,
    logic_tree: bool = False,
) -> xr.DataTree:
    """Forecast every fault of a region, each from all the evidence that it has.

    A fault that fails does not stop the others, and the same call does only what is missing.

    Parameters
    ----------
    region
        A region.toml, or its folder.
    output
        A folder for `region.nc`, the table, map, GeoJSON and source model, and each fault's own
        results.
    year, window
        The calendar year that the forecasts start in, and the years to look ahead. By default
        the file's, or else the present year and 50.
    kind
        Of the OpenQuake sources, as in `export_openquake`.
    seed, max_minutes, device
        As in `fit`. The time limit is for each scarp.
    workers
        Processes on this computer; by default one a core, but at most four a card with "cuda".
    scheduler
        The address of a Dask cluster that sees the same files, to use in their place.
    progress
        Called with a line of text as each fault ends.
    logic_tree
        Whether to add weighted source models for the forecasts' uncertainty, and a `job.ini`.

    Returns
    -------
    The content of `region.nc`: by `fault`, its `status` ("done", "unconverged", "failed" or, after
    Ctrl-C, "not run"), `message`, `probability` with its 90 % interval `lower` to `upper`, and
    the `doubts` and `warnings` that go with it; its `long_term_rate`, `probability_gain` and
    `implied_slip_rate`. The group `through_time` holds each converged scarp's slip rates by slices
    of time.
    """
    with taking_notes() as read:
        listed = _with_question(read_region(Path(region)), year, window)
    require_kind(kind)
    folder = Path(output).resolve()
    require_folder_for("region", folder, read.files)
    rows: dict[str, FaultRow] = {}
    notes: dict[str, list[str]] = {}
    names = [*(fault.name for fault in listed.faults), *listed.refused]

    def record(name: str, row: FaultRow | Exception, how: str = "") -> None:
        found = row.outcome if isinstance(row, FaultRow) else row
        outcome = portable_outcome(found, notes.get(name, []), listed.folder, folder)
        rows[name] = (
            row._replace(outcome=outcome) if isinstance(row, FaultRow) else FaultRow(outcome)
        )
        # Of the faults that needed no fit, only some get a line.
        is_news = outcome.reports or outcome.status != "done" or len(names) <= _FEW
        if progress and (is_news or len(rows) % _FEW == 0):
            doubtful = f", with doubts ({', '.join(outcome.doubts)})" * bool(outcome.doubts)
            state = how if how and outcome.status == "done" else outcome.status
            ending = f"{state}{doubtful}. {outcome.message}".strip()
            progress(f"{len(rows)} of {len(names)}, {name}: {ending}")

    def settle(task: FaultTask, outcome: FaultOutcome | Exception, how: str = "") -> None:
        try:
            row = outcome if isinstance(outcome, Exception) else row_of(task, outcome)
        except Exception as error:
            row = error
        record(task.evidence.fault.name, row, how)

    for name, problem in listed.refused.items():
        record(name, problem)
    tasks, inputs = [], list(read.files)
    for fault in listed.faults:
        named = fault.finished_fit or fault.scarp, fault.events, fault.specs, fault.offsets
        inputs += filter(None, (*named, *fault.trenches))
        try:
            with collected_warnings() as notes[fault.name], taking_notes() as taken:
                evidence = worded(RegionWording())(read_fault_evidence)(fault, listed.year)
            place, files = fault_folder(folder, fault), tuple(dict.fromkeys(taken.files))
            asked = listed.year, listed.window, seed, max_minutes, device
            tasks.append(FaultTask(evidence, place, *asked, files, digest_of_inputs(fault, files)))
        except Exception as error:
            record(fault.name, error)
        inputs += taken.files
    _protect_inputs(inputs, listed, folder)

    with claimed("region", folder, [path for path in inputs if not path.is_dir()]):
        with suppress(KeyboardInterrupt):
            _run(tasks, settle, scheduler, workers)
        missing = FaultRow(FaultOutcome("not run", "Interrupted. Run the same command to go on."))
        ordered = {name: rows.get(name, missing) for name in names}
        tree = region_tree(listed, ordered, seed)
        of_faults = json.loads(tree.attrs["warnings"])
        tree.attrs["warnings"] = json.dumps([*of_faults, *portable(read)])
        for message in of_faults:
            warn_user(message)
        sources = [row.source for row in ordered.values() if row.source]
        write_region(tree, sources, kind, logic_tree, folder)
    return tree


def _run(
    tasks: list[FaultTask], settle: Callable[..., None], scheduler: str | None, workers: int | None
) -> None:
    missing = []
    for task in tasks:
        try:
            if not task.evidence.fault.needs_fit:
                settle(task, FaultOutcome("done"))
            elif stored := stored_outcome(task):
                settle(task, stored, "done earlier")
            else:
                missing.append(task)
        except InputError as error:
            settle(task, error)
    missing.sort(key=lambda task: task.evidence.site is None)  # the slow ones first
    cards = card_names() if any(task.device in ("cuda", "gpu") for task in missing) else []
    running = run_tasks(run_fault, missing, scheduler=scheduler, workers=workers, cards=cards)
    _make_folders([task.folder for task in missing])
    with closing(running):
        for task, outcome in running:
            settle(task, outcome)


def _with_question(region: Region, year: float | str | None, window: float | None) -> Region:
    start = region.year if year is None else float(year)
    window = region.window if window is None else float(window)
    if not 0 < window <= _MAX_WINDOW:
        raise InputError(
            f"window is {window:g}. Give the years to look ahead: more than 0, and at most "
            f"{_MAX_WINDOW:,}."
        )
    return replace(region, year=start, window=window)


def _protect_inputs(inputs: list[Path], region: Region, folder: Path) -> None:
    """Refuse before any fault is run. No input may lie in the folder of a fault's results."""
    protect_inputs([folder / GEOJSON_FILE, folder / "faults.csv"], inputs)
    taken = {fault_folder(folder, fault) for fault in region.faults if fault.needs_fit}
    for place in taken:
        require_inside(folder, place)
    for path in set(inputs):
        if taken.intersection([path.resolve(), *path.resolve().parents]):
            raise InputError(f"{path}: results could replace it. Choose another output folder.")


def _make_folders(folders: Sequence[Path]) -> None:
    for folder in folders:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"{folder}: cannot be made ({error.strerror}). Choose another output folder."
            ) from None
