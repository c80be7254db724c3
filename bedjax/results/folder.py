"""An output folder belongs to one run at a time, and never loses a file that it did not write."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from bedjax.errors import InputError
from bedjax.notes import warn_user
from bedjax.results.atomic import remove_scraps, unwritable

RESULT_FILES = {
    "scarp": "posterior.nc",
    "trench": "trench.nc",
    "recurrence": "recurrence.nc",
    "calibration": "calibration.nc",
    "region": "region.nc",
    "comparison": "comparison.nc",
}
CHECKPOINT_FILE = "checkpoint.npz"
LOCK_FILE = ".bedjax.lock"

# The names of each kind's tables and figures, as patterns.
_THROUGH_TIME = "through_time|through_time_episodes|fault_pairs"
_TABLES = {
    "scarp": "sample_fit|slip_rates|earthquakes|forecast|parameters|convergence|records"
    "|arviz_diagnostics|evidence_added|exposure_ages|published_history|marked_earthquakes"
    r"|slip_bins|dated_offsets|scarp_agreement|slip_shares|scarp_parameters|along_strike"
    r"|sample_fit_\d+",
    "trench": "Final_PDFs|Final_PDFs_stats|chronology_draws|peach_chronology|site_event_dates"
    "|layer_dates|earthquake_count|earthquake_dates|same_earthquake|site_detection",
    "recurrence": "forecasts|fits|tests|mosca",
    "calibration": "uniformity",
    "region": f"faults|{_THROUGH_TIME}",
    "comparison": f"comparison|leave_one_out|sensitivity|{_THROUGH_TIME}",
}
_OTHERS = {
    "scarp": f"{CHECKPOINT_FILE}|references.bib|methods.txt",
    "region": "faults.geojson|source_model.xml",
}


def is_written_by(kind: str, name: str) -> bool:
    """Whether a run of this kind may write or remove a file, named relative to its folder."""
    patterns = (
        RESULT_FILES[kind],
        rf"report.html|summary.json|(?:{_TABLES[kind]}).csv|figures/\w+.(?:png|pdf|svg|csv)",
        _OTHERS.get(kind, ""),
    )
    return bool(re.fullmatch("|".join(patterns).replace(".", r"\."), name, re.IGNORECASE))


def _files_at_stake(kind: str, folder: Path) -> list[Path]:
    found = (*folder.glob("*"), *folder.glob("figures/*"))
    return sorted(it for it in found if is_written_by(kind, it.relative_to(folder).as_posix()))


def protect_inputs(targets: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Refuse if a file that would be written is one that was read, by whatever name."""
    existing = [path for path in targets if path.is_file()]
    for source in filter(Path.is_file, set(inputs) if existing else ()):
        for target in filter(source.samefile, existing):
            raise InputError(
                f"{target}: is an input, and a result would replace it. Choose another place for "
                "the output."
            )


def require_folder_for(kind: str, folder: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse a folder in which this kind of result would replace an input or another's report."""
    try:
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder}: is a file. Give a folder for the results.")
        for other, name in (*RESULT_FILES.items(), ("scarp", CHECKPOINT_FILE)):
            if other != kind and (folder / name).exists():
                raise InputError(
                    f"{folder}: holds a {other} result ({name}). Give another folder for this one."
                )
        protect_inputs(_files_at_stake(kind, folder), inputs)
    except OSError as error:
        raise unwritable(folder, error) from error


def keep_strangers(kind: str, folder: Path) -> None:
    """Before a folder's first result, rename the files in the way: they are somebody's own."""
    summary = folder / "summary.json"
    if (folder / RESULT_FILES[kind]).exists() or (
        summary.is_file() and b'"bedjax_version"' in summary.read_bytes()
    ):
        return
    for path in _files_at_stake(kind, folder):
        if path.name != CHECKPOINT_FILE:
            move_aside(path)


def move_aside(path: Path) -> None:
    names = (path.with_name(f"{path.stem}.kept-{n}{path.suffix}") for n in count(1))
    kept = path.rename(next(name for name in names if not name.exists()))
    warn_user(f"{path}: was in the way of a result, and is now {kept.name}.")


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold a folder against other runs. The system frees it if this process is killed."""
    from filelock import FileLock, Timeout

    lock = FileLock(folder / LOCK_FILE, timeout=0)
    try:
        made = [path for path in (folder, *folder.parents) if not path.exists()]
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(
            f"{folder}: is in use by another run of bedjax. Wait for it to end, or give another "
            "output folder."
        ) from None
    except OSError as error:
        raise unwritable(folder, error) from error
    try:
        remove_scraps(folder)
        yield
    finally:
        # Removed while it is held: filelock does not count a lock on a file that has no name.
        with suppress(OSError):
            (folder / LOCK_FILE).unlink()
        lock.release()
        with suppress(OSError):  # A run that wrote nothing leaves no folder either.
            for path in made:
                path.rmdir()


@contextmanager
def claimed(kind: str, folder: Path | None, inputs: Iterable[Path] = ()) -> Iterator[None]:
    """Lock the folder of a run that has read `inputs`. A run without one claims nothing."""
    if folder is None:
        yield
        return
    require_folder_for(kind, folder, inputs)
    with locked(folder):
        require_folder_for(kind, folder)  # Another run may have ended just now.
        yield
