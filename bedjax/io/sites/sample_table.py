"""Our own tables of samples and colluvium: named columns, most of which may be left out.

A table of samples gives concentrations, or the isotope ratios that they are made from (`ratios`).
Its chemistry (`chemistry`) may stand in a separate sheet, which is joined by the samples' names.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from bedjax.aliases import Floats
from bedjax.cl36.isotopes import CALCIUM_LIKE_CHLORINE, production_of
from bedjax.cl36.outcrop import Samples
from bedjax.errors import EmptyTableError, InputError, NoSamplesError
from bedjax.io.sites import ratios
from bedjax.io.sites.chemistry import (
    CHEMISTRY,
    analyses,
    completed,
    filled,
    has_calcium,
    relative_error,
)
from bedjax.io.sites.programs import fixed_columns
from bedjax.io.tables.grid import Grid, Row, read_grids
from bedjax.io.tables.headers import Columns, error_of
from bedjax.io.tables.layout import MissingColumnsError, best_header, read_table, table_of
from bedjax.io.tables.numerals import Cell, is_number, quoted
from bedjax.io.tables.quantities import header_unit, levels_text, measurements, numbers, split_words
from bedjax.io.tables.table import InputTable
from bedjax.io.tables.units import ATOMS, CM, name_key
from bedjax.notes import Notes, keeping_notes, portable, warn_user
from bedjax.site.checks import MAX_SAMPLES, check_chemistry
from bedjax.site.statement import Laboratory, SampleSheet, SampleTable
from bedjax.wording import overriding

DEFAULT_THICKNESS = 2.5  # cm

_NAME = {"name": ["sample", "sample name", "sample id", "id", "label"]}
_OF_A_SAMPLE = {
    **_NAME,
    "height": ["z", "position", "sample height", "height on scarp", "height along plane", "h"],
    "thickness": ["sample thickness", "thick"],
    "cl36": [
        *("36Cl", "36Cl AMS", "Cl36 AMS", "36Cl conc", "conc 36Cl", "36Cl concentration"),
        *("N36", "concentration"),
    ],
    **CHEMISTRY,
}
_MEASURED = ("height", "thickness", *CHEMISTRY)
SAMPLE_COLUMNS = Columns(_OF_A_SAMPLE, measured=_MEASURED, main=["cl36"])
LABORATORY_COLUMNS = Columns(_OF_A_SAMPLE | ratios.COLUMNS, (*_MEASURED, "cl36", *ratios.MEASURED))
_CHEMISTRY_COLUMNS = Columns(_NAME | CHEMISTRY, measured=CHEMISTRY)
_COLLUVIUM_COLUMNS = Columns(CHEMISTRY)


@dataclass(frozen=True, eq=False)
class Sheet:
    """A table that has been opened, and whose values are not yet read."""

    table: InputTable
    path: Path


def _open(path: Path, columns: Columns, required: tuple[str, ...], sheet: str) -> Sheet:
    options = {"sheet": sheet, "max_rows": MAX_SAMPLES, "short_rows": False}
    return Sheet(read_table(path, columns, required, **options), path)  # type: ignore[arg-type]


def open_chemistry(path: Path) -> Sheet:
    return _open(path, _CHEMISTRY_COLUMNS, ("name",), "chemistry")


def open_blanks(path: Path) -> Sheet:
    return _open(path, LABORATORY_COLUMNS, ("spike",), "blanks")


def open_samples(path: Path) -> SampleTable | SampleSheet:
    """Open a table of samples with named columns, or read one with 66 bare numbers in each row."""
    try:
        return SampleTable(
            partial(_read, _open(path, SAMPLE_COLUMNS, ("height", "cl36"), "samples"))
        )
    except EmptyTableError as empty:
        raise NoSamplesError(empty.note) from None
    except InputError as lacking:
        # Without concentrations, even the file's separator may have been mistaken.
        if ratio := _ratio_in(path):
            sheet = _open(path, LABORATORY_COLUMNS, ("height", ratio), "samples")
            return SampleTable(partial(_read, sheet))
        if not isinstance(lacking, MissingColumnsError) or lacking.found:
            raise
        try:
            return fixed_columns.read_rock(path)
        except InputError:
            raise lacking from None


def _ratio_in(path: Path) -> str | None:
    """Name the ratio of 36Cl that a file has in place of concentrations."""

    def found(grid: Grid) -> Collection[str]:
        return max(
            (LABORATORY_COLUMNS.match(row.cells) for row in grid.rows[:30]), key=len, default={}
        )

    with keeping_notes():
        names = max(
            map(found, read_grids(path, lambda grid: len(found(grid)))), key=len, default={}
        )
    return next((it for it in ratios.RATIOS if it in names and "cl36" not in names), None)


def read_samples(path: Path) -> SampleSheet:
    """Read a table of samples that needs no other sheet."""
    opened = open_samples(path)
    return opened.use(Laboratory()) if isinstance(opened, SampleTable) else opened


def _read(sheet: Sheet, laboratory: Laboratory) -> SampleSheet:
    def afresh(opened: Sheet) -> InputTable:
        """Let each reading keep its own account of the columns that it has used."""
        return replace(opened.table, used=set(), levels=set())

    chemistry, blanks, spike = laboratory
    sheets = [it for it in (sheet, chemistry, blanks) if it]
    with keeping_notes() as notes:
        read = _samples(
            afresh(sheet), chemistry and afresh(chemistry), blanks and afresh(blanks), spike
        )
    Notes([], portable(Notes([it.path for it in sheets], notes.warnings))).pass_on()
    return read


def _samples(
    whole: InputTable, chemistry: InputTable | None, blanks: InputTable | None, spike: float | None
) -> SampleSheet:
    has_ratios = "cl36" not in whole
    is_blank = ratios.blank_rows(whole) if has_ratios else np.zeros(len(whole), bool)
    if is_blank.all():
        raise whole.error(None, None, "has only blanks. Add the samples, with their heights.")
    table = whole.with_rows(~is_blank)
    _require_enough(table, chemistry, spike)
    if "thickness" not in table:
        warn_user(f"{table.label}: no column 'thickness'; {DEFAULT_THICKNESS:g} cm is assumed.")
    thickness = _lengths(table, "thickness", np.nan, typical=3)
    if not np.isfinite(thickness).any():
        thickness = np.full(len(table), DEFAULT_THICKNESS)
    cl36, sd = (np.nan, np.nan) if has_ratios else _concentrations(table)
    found, reduction = analyses(table), None
    if has_ratios or chemistry:
        found, errors = _joined(table, found, chemistry)
    if has_ratios:
        all_blanks = [whole.with_rows(is_blank), *[blanks] * (blanks is not None)]
        target = (np.array([found[it], errors[it]]) for it in ("Ca", "Cl"))
        reduced = ratios.reduced(table, all_blanks, spike, *target)  # type: ignore[arg-type]
        cl36, sd, found["Cl"] = reduced.cl36, reduced.total_sd, reduced.chlorine
        results = {name: it.tolist() for name, it in reduced._asdict().items() if name != "inputs"}
        reduction = reduced.inputs | results
    elif chemistry:
        by_chemistry = np.hypot(errors["Ca"], CALCIUM_LIKE_CHLORINE * errors["Cl"])
        sd = np.hypot(sd, cl36 * by_chemistry / production_of(found["Ca"], found["Cl"]))
    if blanks is not None and not has_ratios:
        warn_user("is not used, as the samples are given as concentrations.", blanks.label)
    samples = Samples(
        names=tuple(table.text("name", missing="")),
        chemistry=completed(table, found),
        height=_lengths(table, "height", None, typical=500),
        thickness=filled(table, {"thickness": thickness})["thickness"],
        cl36=np.asarray(cl36),
        cl36_sd=np.asarray(sd),
    )
    table.warn_of_unused()
    rows = tuple(row.number for row in table.rows)
    return SampleSheet(samples, table.label, rows, levels_text(table), reduction)


def _require_enough(table: InputTable, chemistry: InputTable | None, spike: float | None) -> None:
    """Say all that the sheets lack, at once."""
    tables = [table, *[chemistry] * (chemistry is not None)]
    has_chlorine = any("Cl" in it for it in tables)  # type: ignore[operator]
    if "cl36" in table:
        if not has_chlorine:
            seen = ", ".join(map(quoted, table.header[:12]))
            raise InputError(
                f"{table.label}: no column named 'Cl' (headers found: {seen}). Add it, or name a "
                f"sheet of chemistry, as in {overriding(chemistry_file='icp.csv')}."
            )
        return
    needs = ratios.lacking(table, spike, has_chlorine)
    if not any(map(has_calcium, tables)):  # type: ignore[arg-type]
        needs.append(
            f"a column 'Ca', here or in a sheet named by {overriding(chemistry_file='FILE')}"
        )
    if needs:
        problem = f"holds isotope ratios. To make concentrations of them, add {'; '.join(needs)}."
        raise table.error(None, None, problem)


def _concentrations(table: InputTable) -> tuple[Floats, Floats]:
    measured = measurements(table, "cl36", ATOMS.near(3e5))
    cl36, sd = np.transpose([(it.value, it.sd) for it in measured]).copy()
    table.refuse(np.isnan(cl36), "cl36", "has no value. Fill it in, or delete the row.")
    if error_of("cl36") in table:
        table.refuse(np.isnan(sd), error_of("cl36"), "has no value. Fill it in, or delete the row.")
    table.refuse(np.isnan(sd), "cl36", "has no error. Add a column 'cl36_sd', with its 1σ.")
    return cl36, sd


def _joined(
    table: InputTable, own: dict[str, Floats], chemistry: InputTable | None
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """Add a separate sheet's analyses to the table's own, and return the errors of Ca and Cl too.

    Where both have an element, the table's is the target's and is kept. CaO is the bulk's.
    """
    none = np.full(len(table), np.nan)
    found = {"Ca": none, "Cl": none} | own
    shares = {name: relative_error(table, name) for name in ("Ca", "Cl")}
    if chemistry is not None:
        rows, matched = _matching_rows(table, chemistry)
        for name, values in analyses(matched).items():
            other, mine = np.append(values, np.nan)[rows], found.get(name, none)
            is_others = np.isnan(mine)
            if name == "CaO" and name in chemistry and name not in table:
                is_others |= np.isfinite(other)
            found[name] = np.where(is_others, other, mine)
            if name in shares:
                theirs = np.append(relative_error(matched, name), 0)[rows]
                shares[name] = np.where(is_others, theirs, shares[name])
        for row in np.flatnonzero((rows < 0) & np.isnan(found["Ca"]))[:1]:
            problem = (
                f"is not in {chemistry.label}, so it has no Ca. Give it the same name in both."
            )
            raise table.error(row, "name", problem)
        matched.warn_of_unused()
    if np.isfinite(found["Ca"]).any():
        found |= filled(table, {"Ca": found["Ca"]})
    else:
        del found["Ca"]
    return found, {name: it * found.get(name, none) for name, it in shares.items()}


def _matching_rows(table: InputTable, chemistry: InputTable) -> tuple[np.ndarray, InputTable]:
    """Return the samples' rows of a sheet of chemistry, and where each sample is in them or -1."""
    if "name" not in table:
        raise table.error(None, None, "no column 'name', by which its chemistry is joined. Add it.")
    # Letter case and punctuation may differ, but 'A1-2' is not 'A12'.
    own, theirs = (
        [tuple(re.findall(r"\d+|[^\W\d_]+", name.casefold())) for name in names]
        for names in (table.text("name"), chemistry.text("name", missing=""))
    )
    wanted = set(own)
    matched = chemistry.with_rows([name in wanted for name in theirs])
    theirs = [name for name in theirs if name in wanted]
    if not theirs:
        raise chemistry.error(
            None, "name", f"names no sample of {table.label}. Use the same names."
        )
    first = {name: row for row, name in reversed(list(enumerate(theirs)))}
    is_repeat = [first[name] != row for row, name in enumerate(theirs)]
    matched.refuse(is_repeat, "name", "is analysed twice. Keep one row, or their mean.")
    return np.array([first.get(name, -1) for name in own]), matched


def read_colluvium(path: Path, sheet: str | None = None) -> Floats:
    """Read named values in a row or down a column, or 62 bare numbers. Average several rows."""

    def across(grid: Grid) -> int:
        return best_header(grid, _COLLUVIUM_COLUMNS)[0][1]

    def best_names(grid: Grid) -> int:
        return max(across(grid), across(_transposed(grid)))

    grids = [it for it in read_grids(path, best_names) if sheet in (None, it.sheet)]
    grid = max(grids, key=best_names, default=None)
    if grid is None or not best_names(grid):
        return fixed_columns.read_colluvium(path)
    if across(_transposed(grid)) > across(grid):
        grid = _transposed(grid, is_chosen=True)
    table = table_of([grid], _COLLUVIUM_COLUMNS, short_rows=False)
    table.used.update(
        at for at, text in enumerate(table.header) if name_key(text) in ("name", "sample")
    )
    chemistry = completed(table, analyses(table, is_rock=False), is_rock=False)
    check_chemistry(chemistry, table.where)
    table.warn_of_unused()
    return np.sort(chemistry, axis=0).mean(axis=0)


def _transposed(grid: Grid, is_chosen: bool = False) -> Grid:
    """Turn rows of a name, maybe a unit, and a value into a header and one row."""
    names: list[Cell] = []
    values: list[Cell] = []
    for row in (row for row in grid.rows[:200] if not row.is_comment):
        name, *rest = row.filled
        found = [it for it in rest if is_number(split_words(it)[0]) or re.search("[<±]", str(it))]
        if len(found) == 1 and len(rest) <= 2:
            units = [cell for cell in rest if cell not in found]
            names.append(f"{name} ({units[0]})" if units else name)
            values += found
        elif is_chosen and (found or (names and rest)):
            warn_user(
                f"{grid.label}, row {row.number}: left out, as it is not a name and one value."
            )
    first = grid.rows[0].number if grid.rows else 1
    return Grid(grid.label, [Row(first, names), Row(first, values)] if names else [])


def _lengths(table: InputTable, column: str, missing: float | None, typical: float) -> Floats:
    values = numbers(table, column, CM.near(typical), missing)
    return values if header_unit(table, column, CM).size in (None, 1) else values.round(9)
