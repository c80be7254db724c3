"""Finding a table in a file: its header, its units, and which rows are data."""

import re
from collections.abc import Collection, Sequence
from functools import partial
from pathlib import Path

from bedjax.errors import EmptyTableError, InputError
from bedjax.io.tables.grid import ANY_GAP, MAX_ROWS, WIDE_GAP, Grid, Row, read_grids, too_many_rows
from bedjax.io.tables.headers import Columns, Match, error_of
from bedjax.io.tables.numerals import (
    SHEET_ERROR,
    Cell,
    cell_text,
    is_missing,
    is_number,
    quoted,
    reading,
    tidy_text,
)
from bedjax.io.tables.table import InputTable
from bedjax.io.tables.units import PLUS_MINUS, is_unit, name_key, plain
from bedjax.notes import warn_user

_HEADER_SEARCH_ROWS = 100
# A number, maybe a limit or with a unit, as '-25.3', '<0.4' or '41 Gy'; but not 'Beta-1234'.
_VALUE = re.compile(
    r"[<>~≈]? ?[-+−–]?[.,]?\d[\d.,' ]*(?:[eE][-+]?\d+)?(?: ?[%‰°]| \S+|[a-z]{1,3})?"
)
_FILE = re.compile(r"(?i)[^:]+\.(?:csv|tsv|txt|dat|prior|xlsx?|ods)(?: ?\([^()]*\))?")
_SUMMARY_LABELS = frozenset(("total", "totals", "grandtotal", "sum", "mean", "average", "median"))
# Words that mark a row of a trench's log, even when they stand alone in it.
_MARKERS = frozenset(("earthquake", "event", "eq", "boundary", "zeroboundary"))


class MissingColumnsError(InputError):
    """No row of the file names the required columns; it may be a table of another kind."""

    found: Collection[str] = ()  # the columns that it does name
    grid: Grid


def read_table(
    path: Path,
    columns: Columns,
    required: Collection[str] = (),
    *,
    sheet: str | None = None,
    max_rows: int = MAX_ROWS,
    short_rows: bool = True,
) -> InputTable:
    """Find the header in a text file or workbook, and read the rows under it.

    The file is refused without the `required` columns. `sheet` is preferred if several hold such
    a table. With `short_rows`, a row of text may leave out its last cells.
    """

    def separator_score(grid: Grid) -> tuple[int, int, int]:
        (essential, known), at = best_header(grid, columns, required)
        if not known:
            return 0, 0, sum(is_number(cell) for row in grid.rows[:100] for cell in row.cells)
        width, *widths = (
            len(it.cells) for it in grid.rows[at:] if it is grid.rows[at] or not it.is_comment
        )
        # Spaces also split the words of a header that has another separator.
        is_cut = 2 * widths.count(width) < len(widths) or re.search(
            "[,;|]", "".join(map(str, grid.rows[at].cells))
        )
        if grid.separator == ANY_GAP and is_cut:
            known = 1
        return essential, known, max(widths, default=0) <= width

    grids = read_grids(path, separator_score, max_rows)
    if not any(grid.rows for grid in grids):
        raise InputError(f"{path}: the file is empty. Check that it was saved.")
    return table_of(grids, columns, required, sheet=sheet, max_rows=max_rows, short_rows=short_rows)


def best_header(
    grid: Grid, columns: Columns, required: Collection[str] = ()
) -> tuple[tuple[int, int], int]:
    """Return how many required and known columns the best row names, and that row's index."""
    scores: list[tuple[int, int]] = []
    for row in grid.rows[:_HEADER_SEARCH_ROWS]:
        found = columns.match(row.cells)
        # Under a row of names, one with numbers is data, whatever words it has.
        if found and any(known for _, known in scores) and any(map(is_number, row.cells[:2])):
            found = {}
        scores.append((len(found.keys() & set(required)), len(found)))
    if not scores:
        return (0, 0), 0
    at = scores.index(max(scores))
    # A real header beats a comment above it that lists the same names.
    below = next((i for i in range(at, len(scores)) if not grid.rows[i].is_comment), at)
    return scores[at], below if scores[below] == scores[at] else at


def table_of(
    candidates: Sequence[Grid],
    columns: Columns,
    required: Collection[str] = (),
    *,
    sheet: str | None = None,
    max_rows: int = MAX_ROWS,
    short_rows: bool = True,
) -> InputTable:
    """Make a table as `read_table` does, from the best of some sheets that were read already."""
    grids = [(grid, *best_header(grid, columns, required)) for grid in candidates if grid.rows]
    grids.sort(key=lambda it: (it[1][0], name_key(it[0].sheet) == sheet, it[1][1]), reverse=True)
    grid, score, at = grids[0]
    found, others_errors = columns.header(grid.rows[at].cells, partial(_holds_values, grid, at))
    wanted = required or ([] if found else columns.names[:1])
    if lacking := [name for name in wanted if name not in found]:
        seen = ", ".join(quoted(cell) for cell in grid.rows[at].cells[:12]) if found else "none"
        error = MissingColumnsError(
            f"{grid.label}: no column named {', '.join(map(repr, lacking))} (headers found: "
            f"{seen}). Put the names in a row above the values."
        )
        error.found, error.grid = tuple(found), grid
        raise error
    for other, (essential, known), _ in grids[1:]:
        is_alike = essential == score[0] and known >= min(2, score[1])
        if is_alike and name_key(grid.sheet) != sheet:
            warn_user(f"{grid.label} was read; sheet {other.sheet!r} is alike and was left out.")
    if len(grid.rows) - at - 1 > max_rows + _HEADER_SEARCH_ROWS:
        raise too_many_rows(grid.label, max_rows)
    table = _table_under(grid, at, found)
    if len(table) > max_rows:
        raise too_many_rows(grid.label, max_rows)
    _check_widths(table, short_rows)
    _check_twins(table, found)
    shift = _shift(grid, at)
    _check_owners(
        table, columns, {sd - shift: of and of - shift for sd, of in others_errors.items()}
    )
    return table


def _shift(grid: Grid, at: int) -> int:
    """Return 1 if the header starts with a comment mark that has no cells under it."""
    return int(grid.rows[at].cells[0] == "#" and grid.separator in (ANY_GAP, WIDE_GAP))


def _holds_values(grid: Grid, at: int, position: int) -> bool:
    """Whether a column under row `at` could own an error: it holds numbers that have none, or is
    empty. Names, codes and eras cannot."""
    position -= _shift(grid, at)
    rows = [row for row in grid.rows[at + 1 :][:_HEADER_SEARCH_ROWS] if not row.is_comment]
    cells = [
        cell_text(row.cells[position])
        for row in rows
        if 0 <= position < len(row.cells) and not is_missing(row.cells[position])
        and not _is_row_of_units(row)
    ]  # fmt: skip
    values = [it for it in cells if _VALUE.fullmatch(it) and not PLUS_MINUS.search(it)]
    return position >= 0 and bool(values or not cells)


def _check_owners(
    table: InputTable, columns: Columns, others_errors: dict[int, int | None]
) -> None:
    """Refuse a table whose errors may not belong to the columns on their left.

    That is so if the first error comes before every value, or if one is too large for its neighbour
    while the main column has none.
    """
    known = {at for places in table.places.values() for at in places}
    for error, owner in others_errors.items():
        if owner is None and error + 1 in known and set(range(error)) <= known:
            example = quoted(f"{table.heading(error + 1)} error")
            problem = "comes before its value, so it is unclear whose each error is."
            raise table.error(None, error, f"{problem} Name their owners, as in {example}.")
    mains = [name for name in columns.main if name in table]
    if not mains or any(error_of(name) in table for name in mains):
        return
    if any(PLUS_MINUS.search(str(cell)) for name in mains for cell in table.peek(name)):
        return
    for error, owner in others_errors.items():
        if owner is None:
            continue
        pairs = [
            [abs(reading(cell, ".") or reading(cell, ",") or 0.0) for cell in pair]
            for pair in zip(table.peek(error), table.peek(owner), strict=True)
            if is_number(pair[0])
        ]
        is_relative = "%" in table.heading(error)
        if not is_relative and 2 * sum(sd > value for sd, value in pairs) > len(pairs):
            beside, main = table.heading(owner), table.heading(mains[0])
            raise table.error(
                None,
                error,
                f"stands beside {quoted(beside)}, but is larger than its values. Name its owner, "
                f"as in {quoted(f'{main} error')} or {quoted(f'{beside} error')}.",
            )


def _table_under(grid: Grid, at: int, found: dict[str, list[Match]]) -> InputTable:
    header, body, remarks = grid.rows[at], grid.rows[at + 1 :], grid.rows[:at]
    shift = _shift(grid, at)
    header = Row(header.number, header.cells[shift:])
    for row in remarks:
        if not row.is_comment and 2 * sum(map(is_number, row.filled)) > max(len(row.filled), 2):
            warn_user(f"{grid.label}, row {row.number}: left out, as it is above the header.")
    units = {it.position - shift: it.unit for matches in found.values() for it in matches}
    if body and _is_row_of_units(body[0]):
        for position, cell in enumerate(body.pop(0).cells):
            in_header = units.get(position, "")
            # The row may say the header's unit again.
            is_new = not set(plain(cell_text(cell)).split()) <= set(in_header.split())
            units[position] = f"{in_header} {cell if is_new else ''}".strip(" -")
    if not (rows := _data_rows(grid, header, body, remarks)):
        raise EmptyTableError(f"{grid.label}: no rows under the header. Fill in the table.")
    places = {name: [it.position - shift for it in matches] for name, matches in found.items()}
    headings = tuple(map(tidy_text, header.cells))
    spelling = grid.new_spelling()
    return InputTable(grid.label, headings, rows, places, units, grid.separator, remarks, spelling)


def _is_row_of_units(row: Row) -> bool:
    words = [cell_text(cell) for cell in row.filled if cell != "-"]
    has_digits = any(not is_unit(word) and re.search(r"\d", word) for word in words)
    return not has_digits and 2 * sum(map(is_unit, words)) >= len(words)


def _data_rows(grid: Grid, header: Row, body: list[Row], remarks: list[Row]) -> list[Row]:
    """Return the rows without rulers, totals and repeated headers. Add notes to `remarks`."""
    width = len(header.filled)
    marks_are_names = len(body) > 1 and all(row.is_comment for row in body)
    rows = []
    for row in body:
        if grid.separator == "\t" and len(row.cells) < len(header.cells):
            row = _split_at_spaces(row, len(header.cells))
        filled = row.filled if "" in row.cells else row.cells
        first = filled[0]
        is_header = row.cells[1:] == header.cells[1:] if width > 1 else row.cells == header.cells
        if is_header or not any(str(cell).strip("-=:+| ") for cell in filled):
            continue
        left_out = f"{grid.label}, row {row.number}: left out"
        if row.is_comment and not (marks_are_names and any(map(is_number, filled))):
            remarks.append(row)
            if len(row.cells) == len(header.cells) and any(map(is_number, filled[1:])):
                warn_user(f"{left_out}, as it starts with a comment mark.")
        elif isinstance(first, str) and (
            (len(filled) == 1 and width > 1 and _is_note(first))
            or first.lower().replace(" ", "").rstrip(":") in _SUMMARY_LABELS
        ):
            remarks.append(row)
            warn_user(f"{left_out} as a note or total ({quoted(first)}).")
        else:
            rows.append(row)
    return rows


def _split_at_spaces(row: Row, width: int) -> Row:
    """Split a row at spaces that were typed for tabs, if that fills every column."""
    for gap in (r"\s{2,}", r"(?<=\d) (?=[-+]?\d)(?!\d{3}\b)"):
        cells: list[Cell] = [part for cell in row.cells for part in re.split(gap, str(cell))]
        if len(cells) == width and any(map(is_number, cells)):
            return Row(row.number, cells)
    return row


def _is_note(text: str) -> bool:
    """A lone cell is a note if it has no digits, or if it is prose and not a row of values."""
    if name_key(text) in _MARKERS or SHEET_ERROR.fullmatch(text) or _FILE.fullmatch(text):
        return False
    if not re.search(r"\d", text):
        return True
    words = [it for it in re.findall(r"[^\W\d_]{2,}", text) if not is_unit(it) and it != "to"]
    has_values = any(map(is_number, re.split(r"[;\t|]|,(?! )|\s{2,}", text)[1:]))
    return not has_values and not text[0].isdigit() and len(words) + (":" in text) > 1


def _check_widths(table: InputTable, short_rows: bool) -> None:
    """Refuse rows whose cells may have slipped out of their columns."""
    if table.separator is None:
        return
    width = len(table.header)
    needed = 0 if short_rows else max(its[0] for its in table.places.values()) + 1
    needed = width if table.separator in (ANY_GAP, WIDE_GAP) else needed
    for index, (_, cells) in enumerate(table.rows):
        if len(cells) < needed or (len(cells) > width and any(cells[width:])):
            advice = "Look for a missing value or a stray separator."
            if table.separator == "," and len(cells) > width:
                advice = "If numbers or names hold commas, separate the columns by semicolons."
            raise table.error(index, None, f"{len(cells)} cells under {width} headers. {advice}")


def _check_twins(table: InputTable, found: dict[str, list[Match]]) -> None:
    """Refuse two columns that have the same claim to a name and hold different things."""
    for name, (best, *others) in table.places.items():
        for other, match in zip(others, found[name][1:], strict=True):
            is_twin = match.rank == found[name][0].rank
            if name.endswith("±"):  # a later '±' may be that of a column which is not read
                is_twin = other == best + 1 and len(
                    {name_key(table.heading(at)) for at in (best, other)}
                ) == 1  # fmt: skip
            if is_twin and table.peek(other) != table.peek(best):
                pair = " and ".join(quoted(table.heading(at)) for at in (best, other))
                raise table.error(None, None, f"{pair} name the same column. Rename or delete one.")
