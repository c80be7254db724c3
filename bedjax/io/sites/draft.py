"""What a format's files say, before the preset and the user's overrides are laid around it."""

from dataclasses import dataclass, field
from fnmatch import fnmatch
from pathlib import Path
from typing import Any, NamedTuple

from bedjax.aliases import Floats
from bedjax.errors import InputError, NoSamplesError
from bedjax.io.files import is_frame, system_name, table_path
from bedjax.io.tables.matrix import Matrix
from bedjax.io.toml import typed_path
from bedjax.site.statement import Given, Noted
from bedjax.wording import overriding

# Where Modelscarp and Modelscarp Inversion keep a site's files.
_SUBFOLDERS = ("data", "mag_data", "modelscarp_param")


class Unreadable(NamedTuple):
    """A value that only running a script would give. It is refused unless it is overridden."""

    text: str


@dataclass
class Draft:
    """The settings are still as they were written. `Statement` explains the last four fields."""

    source: str  # the file, or else the folder, that should hold the settings
    sheet: Noted[Any]  # a SampleSheet, or our own kind of SampleTable
    colluvium: Noted[Floats] | None = None
    values: dict[str, Given] = field(default_factory=dict)
    scaling_files: list[Path] = field(default_factory=list)
    scaling_rows: Matrix | None = None  # from a sheet of the same workbook
    crest: Given | None = None
    constants: dict[str, Given] = field(default_factory=dict)
    may_hide_trench: bool = False
    may_start_earlier: bool = False


@dataclass
class SiteFolder:
    """The folder around a site's files, and the user's choices among them."""

    path: Path
    choices: dict[str, Given]

    def matching(self, *patterns: str) -> list[Path]:
        """List the files with such names in any letter case, but no hidden or backup files."""
        try:
            folders = [self.path, *(self.path / name for name in _SUBFOLDERS)]
            files = [file for folder in folders if folder.is_dir() for file in folder.iterdir()]
        except OSError as error:
            raise InputError(f"{self.path}: cannot be read ({error.strerror}).") from error
        return sorted(
            file
            for file in files
            if any(fnmatch(file.name.lower(), pattern) for pattern in patterns)
            and not (file.name.startswith((".", "~")) or file.name.endswith(("~", ".bak")))
            and file.is_file()
        )

    def resolve(self, given: Given) -> Path:
        """Find a file from the site's folder, or else from the working one. A DataFrame is one."""
        if is_frame(given.value):
            return table_path(given.origin, given.value)
        name = system_name(typed_path(str(given.value)))
        try:
            for path in (self.path / name, Path(name), *self.matching(name.lower())):
                if path.is_file():
                    return path
        except (OSError, ValueError):
            pass  # not a name that this system allows
        raise InputError(f"{given.origin}: no file {name!r} in {self.path}. Check the name.")

    def choose(self, setting: str, candidates: list[Path]) -> Path | None:
        """Return the file that the user named, or the only candidate. Several are refused."""
        if chosen := self.choices.get(setting):
            return self.resolve(chosen)
        if len(candidates) > 1:
            names = ", ".join(path.name for path in candidates)
            raise InputError(
                f"{self.path}: several files could be the {setting.replace('_', ' ')} ({names}). "
                f"Say which, as in {overriding(**{setting: candidates[-1].name})}"
            )
        return candidates[0] if candidates else None

    def require(self, setting: str, *patterns: str, named: Given | None = None) -> Path:
        """Return the file that the user chose, or that the site's files name, or that fits."""
        if named and setting not in self.choices:
            return self.resolve(named)
        if path := self.choose(setting, self.matching(*patterns)):
            return path
        raise (NoSamplesError if setting == "samples_file" else InputError)(
            f"{self.path / patterns[0]}: no such file. Add it, or name another with "
            f"{overriding(**{setting: 'FILE'})}."
        )
