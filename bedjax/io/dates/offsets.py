"""Dated offsets: markers with an age and the slip that they have gathered since."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from bedjax.aliases import Floats
from bedjax.io.dates.columns import year_columns
from bedjax.io.dates.years import Calendar
from bedjax.io.tables.headers import Columns, error_of
from bedjax.io.tables.layout import read_table
from bedjax.io.tables.quantities import levels_text, measurements
from bedjax.io.tables.table import InputTable
from bedjax.io.tables.units import METRES
from bedjax.notes import readable, say_understood
from bedjax.recurrence.record import Offsets

MAX_MARKERS = 200
# The columns that may hold an offset, and what each measures.
COMPONENTS = {"offset": "slip", "throw": "throw", "heave": "heave"}
COLUMNS = Columns(
    {
        **{"name": ["marker"], "age": [], "year": ["date"], "era": []},
        **{"offset": ["slip", "displacement"], "throw": [], "heave": []},
    },
    measured=COMPONENTS,
    main=["age", "year"],
)


class Markers(NamedTuple):
    """In the order of the file."""

    name: list[str]
    year: Floats
    year_sd: Floats
    other_end: Floats  # of a range of years; NaN for one year
    offset: Floats  # m
    offset_sd: Floats
    component: list[str]


def read_markers(path: Path, calendar: Calendar) -> Markers:
    """Each row has a slip, a throw or a heave. With several, the first of these counts."""
    table = read_table(path, COLUMNS, max_rows=MAX_MARKERS)
    if not (columns := [name for name in COMPONENTS if name in table]):
        problem = "no column named 'offset', 'throw' or 'heave'. Put the names above the values."
        raise table.error(None, None, problem)
    return _markers(table, columns, calendar, path)


def read_offsets(path: Path, year: float) -> Offsets:
    """For a recurrence fit, from whose `year` an age with no era of its own counts back."""
    table = read_table(path, COLUMNS, ["offset"], max_rows=MAX_MARKERS)
    markers = _markers(table, ["offset"], Calendar(present=year), path)
    column = "age" if "age" in table else "year"
    table.refuse(np.isfinite(markers.other_end), column, "is a range. Give one year here.")
    order = np.argsort(year - markers.year, kind="stable")
    return Offsets(*(getattr(markers, name)[order] for name in Offsets._fields))


def _markers(table: InputTable, columns: list[str], calendar: Calendar, path: Path) -> Markers:
    if "age" not in table and "year" not in table:
        raise table.error(None, None, "no column named 'age' or 'year'. Add the markers' ages.")
    column, present = "age" if "age" in table else "year", calendar.present or 0.0
    (dated,) = year_columns(table, [column], calendar)
    start = f"the year {present:g}" if present else "the sampling"
    table.refuse(
        ~(dated.year < present), column, f"must be an age from before {start}. Correct it."
    )
    table.refuse(
        ~(dated.sd >= 0) & ~np.isfinite(dated.other_end),
        column,
        "needs its error, in a column 'age_sd'; 0 if it is exact. Correct it.",
    )
    read = np.array([[it[:2] for it in measurements(table, x, METRES.near(50))] for x in columns])
    chosen = np.isfinite(read[..., 0]).argmax(0)
    offset, sd = read[chosen, np.arange(len(table))].T
    for index, name in enumerate(columns):
        errors = error_of(name) if error_of(name) in table else f"{name}_sd"
        for place, is_good, problem in (
            (name, (offset >= 0) & (offset < 1e6), "must be from 0 m to 1000 km."),
            (errors, (sd >= 1e-3) & (sd < 1e6), "must be an error of 1 mm or more."),
        ):
            table.refuse(~is_good & (chosen == index), place, f"{problem} Correct it.")
    names, ages = table.text("name", missing=""), present - dated.year
    table.warn_of_unused()
    say_understood(
        f"Read {readable(path.name)}: {len(table)} offsets of {offset.min():g} to {offset.max():g} "
        f"m, {ages.max():,.0f} to {ages.min():,.0f} years before "
        f"{start.removeprefix('the year ')}; {levels_text(table)}."
    )
    components = [COMPONENTS[columns[index]] for index in chosen]
    return Markers(names, dated.year, dated.sd, dated.other_end, offset, sd, components)
