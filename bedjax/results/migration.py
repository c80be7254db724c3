"""A manifest for a folder of release 0.1.0 or 0.2.0, which kept none.

Those releases signed their results, pages and summaries, and a page links to each of its figures
and tables. A file that is neither signed nor named by a signed one is taken for the user's own.
"""

import re
from contextlib import suppress
from pathlib import Path
from urllib.parse import unquote

from bedjax.results.manifest import Manifest, Written, digest_of

_PAGE_SIGNATURE, _JSON_SIGNATURE = b"<footer>Made by bedjax ", b'"bedjax_version"'
_LINK = re.compile(r'<a (?:class="files" )?href="(?:\./)?((?:figures/)?[\w%.-]+\.\w+)"')
# The signed files beside the page, and by each the unsigned ones that were written with it.
_BESIDE_THE_PAGE: dict[str, dict[str, tuple[str, ...]]] = {
    "trench.nc": {"summary.json": ("Final_PDFs.csv", "Final_PDFs_stats.csv")},
    "region.nc": {"faults.geojson": ("source_model.xml",)},
    "fault.json": {"fault.json": ()},
}


def manifest_of_older_folder(folder: Path, result_file: str) -> Manifest:
    """List what an earlier release wrote. It did not record what it read."""
    in_report = {}
    if _PAGE_SIGNATURE in (page := _content(folder / "report.html")):
        links = map(unquote, _LINK.findall(page.decode("utf-8", "replace")))
        in_report = dict.fromkeys(("report.html", *(it for it in links if ".." not in it)), True)
    others = []
    for signed, unsigned in _BESIDE_THE_PAGE.get(result_file, {"summary.json": ()}).items():
        if _JSON_SIGNATURE in _content(folder / signed):
            others += [signed, *unsigned]
    if (groups := _groups_of_result(folder / result_file)) is not None:
        others.append(result_file)
        if "Final_PDFs.csv" in others and groups & {"correlation", "joint"}:
            others.append("chronology_draws.csv")
    written = (
        Written(name, digest, is_in_report)
        for name, is_in_report in (dict.fromkeys(others, False) | in_report).items()
        if (digest := digest_of(folder / name))
    )
    return Manifest(tuple(written))


def _content(path: Path) -> bytes:
    with suppress(OSError):
        if path.is_file():
            return path.read_bytes()
    return b""


def _groups_of_result(path: Path) -> set[str] | None:
    """Return the names of a netCDF file's groups, or None if bedjax did not write it."""
    if path.suffix != ".nc" or not path.is_file():
        return None
    import h5py

    # HDF5 reports damage in many ways.
    with suppress(Exception), h5py.File(path) as file:
        if "bedjax_version" in file.attrs:
            return set(file)
    return None
