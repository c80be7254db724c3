"""An output folder belongs to one run at a time, and never loses a file that it did not write.

A workflow writes inside `with claimed(kind, folder, inputs):`, with any of this package's writers,
and needs to know nothing else. When the block ends, its files take their places together, those of
the earlier result that it did not write again are removed, and the manifest is brought up to date.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from bedjax.errors import InputError
from bedjax.notes import warn_user
from bedjax.results.atomic import holding_back, remove_scraps, unwritable
from bedjax.results.manifest import (
    MANIFEST_FILE,
    Manifest,
    Read,
    Written,
    changed_inputs,
    digest_of,
    inputs_as_read,
    read_manifest,
)
from bedjax.results.migration import manifest_of_older_folder
from bedjax.results.replacement import protect_inputs, replace_files

RESULT_FILES = {
    "scarp": "posterior.nc",
    "trench": "trench.nc",
    "recurrence": "recurrence.nc",
    "calibration": "calibration.nc",
    "region": "region.nc",
    "comparison": "comparison.nc",
    "plan": "plan.nc",
}
# A fault of a region has a folder of its own, above those of its scarp, trench and recurrence.
FAULT_FILE = "fault.json"
SUPPLEMENT_FILE = "supplement.xlsx"
JOB_FILE = "job.ini"  # of a logic tree
CHECKPOINT_FILE = "checkpoint.npz"
LOCK_FILE = ".bedjax.lock"

_MAIN_FILES = RESULT_FILES | {"fault": FAULT_FILE, "logic tree": JOB_FILE}


@dataclass
class _Claim:
    """What a run has written so far in the folder that it holds."""

    manifest_path: Path
    main_file: str  # the result; a new one outdates all that was written with the old
    manifest: Manifest
    inputs: list[Path]  # which nothing may replace
    read: tuple[Read, ...]  # what a new result is made from
    waiting: dict[str, Path]
    report: set[str] = field(default_factory=set)  # the names of the report, if one was written

    def commit(self) -> None:
        if not self.waiting:
            return
        is_new_result = self.main_file in self.waiting
        staying = [
            it
            for it in self.manifest.written
            if not (is_new_result or it.name in self.waiting or (self.report and it.in_report))
        ]
        new = [
            Written(name, digest_of(scratch) or "", name in self.report)
            for name, scratch in self.waiting.items()
        ]
        after = Manifest((*staying, *new), self.read if is_new_result else self.manifest.read)
        replace_files(self.manifest_path, self.manifest, after, self.waiting, self.inputs)
        self.manifest, self.report = after, set()
        self.waiting.clear()


_CLAIMS: dict[Path, _Claim] = {}


@contextmanager
def claimed(kind: str, folder: Path | None, inputs: Iterable[Path] = ()) -> Iterator[None]:
    """Hold the folder of a run that has read `inputs`. A run without a folder claims nothing.

    An input that is itself an output folder stands for the result in it.
    """
    if folder is None:
        yield
        return
    files = [file for path in inputs for file in _files_of(path)]
    require_folder_for(kind, folder, files)
    with locked(folder):
        require_folder_for(kind, folder)  # Another run may have ended just now.
        with _recording(folder / MANIFEST_FILE, _MAIN_FILES[kind], files, _manifest(kind, folder)):
            yield


@contextmanager
def rewriting_report(kind: str, folder: Path, inputs: Iterable[Path] = ()) -> Iterator[None]:
    """Hold a folder whose result stays as it is, while its report is written again."""
    with locked(folder):
        manifest = _manifest(kind, folder)
        files = [*inputs, *(folder / it.path for it in manifest.read)]
        with _recording(folder / MANIFEST_FILE, _MAIN_FILES[kind], files, manifest):
            yield


@contextmanager
def claimed_file(path: Path, inputs: Iterable[Path] = ()) -> Iterator[None]:
    """Hold the one file that a command writes. Its manifest is a hidden file beside it."""
    if path.is_dir():
        raise InputError("is a folder. Give the name of the file to write.", about=path)
    files = [file for each in inputs for file in _files_of(each)]
    protect_inputs([path], files)
    manifest_path = path.with_name(f".{path.name}.{MANIFEST_FILE}")
    manifest = read_manifest(manifest_path) or Manifest()
    with _recording(manifest_path, path.name, files, manifest, only=path.name):
        yield


@contextmanager
def _recording(
    manifest_path: Path, main_file: str, inputs: list[Path], manifest: Manifest, only: str = ""
) -> Iterator[None]:
    folder = manifest_path.parent
    with holding_back(folder, only) as waiting:
        read = inputs_as_read(folder, inputs)
        claim = _Claim(manifest_path, main_file, manifest, inputs, read, waiting)
        _CLAIMS[key := folder.absolute() / only] = claim
        try:
            yield
        except InputError:
            raise
        except Exception:
            # A defect in a report must not cost the result, which may have taken hours.
            for name in waiting.keys() - {main_file}:
                waiting.pop(name).unlink()
            claim.commit()
            raise
        else:
            claim.commit()
        finally:
            del _CLAIMS[key]


def commit(folder: Path) -> None:
    """Put in place what has been written so far, for a run that goes on after storing a result."""
    if claim := _CLAIMS.get(folder.absolute()):
        claim.commit()


@contextmanager
def writing_report(folder: Path) -> Iterator[None]:
    """Mark what the block writes as the report, which takes the place of the earlier report."""
    claim = _CLAIMS.get(folder.absolute())
    others = set(claim.waiting) if claim else set()
    yield
    if claim:
        claim.report |= claim.waiting.keys() - others


def warn_if_stale(result: Path) -> None:
    """Warn if a file that this result was made from has changed, unless a run is renewing it."""
    folder = result.parent
    if folder.absolute() in _CLAIMS:
        return
    try:
        manifest = read_manifest(folder / MANIFEST_FILE) or Manifest()
    except InputError:  # A newer manifest does not keep a result from being read.
        return
    changed = [Path(path).name for path in changed_inputs(folder, manifest)]
    if changed and Written(result.name, digest_of(result) or "", False) in manifest.written:
        warn_user(
            f"is stale: it was made from an earlier version of {', '.join(changed)}. Run the "
            "command that made it again.",
            about=result,
        )


def _files_of(path: Path) -> list[Path]:
    return [path / name for name in RESULT_FILES.values()] if path.is_dir() else [path]


def _manifest(kind: str, folder: Path) -> Manifest:
    if (manifest := read_manifest(folder / MANIFEST_FILE)) is not None:
        return manifest
    if kind == "logic tree":  # No release wrote one without a manifest.
        return Manifest()
    return manifest_of_older_folder(folder, _MAIN_FILES[kind])


def require_folder_for(kind: str, folder: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse a folder that holds another kind of result, or whose own result is an input."""
    try:
        if folder.exists() and not folder.is_dir():
            raise InputError("is a file. Give a folder for the results.", about=folder)
        for other, name in (*RESULT_FILES.items(), ("scarp", CHECKPOINT_FILE)):
            if other != kind and (folder / name).exists():
                raise InputError(
                    f"holds a {other} result ({name}). Give another folder for this one.",
                    about=folder,
                )
        if inputs := list(inputs):
            names = [_MAIN_FILES[kind], *(it.name for it in _manifest(kind, folder).written)]
            protect_inputs([folder / name for name in names], inputs)
    except OSError as error:
        raise unwritable(folder, error) from error


def require_inside(folder: Path, subfolder: Path) -> None:
    """Refuse to write a part of a result through a link, which may lead out of its folder."""
    for path in (subfolder, *subfolder.parents):
        if path == folder:
            return
        if path.is_symlink():
            raise InputError(
                "is a link, and results are not written through one. Remove it, or choose "
                "another output folder.",
                about=path,
            )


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
