"""Read masked data from a spreadsheet, a text file or a DataFrame."""

import datetime as dt
import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import compress
from typing import IO, Any

import numpy as np
import pandas as pd

from .._errors import DataError, DataWarning, as_names, quoted, require_choice
from .._records.data import MaskedData, from_columns
from .._records.validate import Columns, validate
from .ages import intervals, read_ages
from .causes import Reading, confirmed_causes, read_causes
from .counts import drop_empty, refuse_false_counts, unstack
from .covariates import covariate
from .flags import widen
from .grid import gather
from .guess import guess
from .header import choose
from .numbers import Numbers
from .remarks import Remarks
from .roles import Roles, headings_in, named
from .selection import conditions, keep_first_failures, keep_where
from .sets import MAX_COMPONENTS, listed_names
from .tables import open_tables
from .unused import judge


def read(
    source: str | os.PathLike[str] | IO[Any] | bytes | pd.DataFrame,
    *,
    time: str | None = None,
    candidates: str | Iterable[str] | None = None,
    failed: str | None = None,
    censored: str | None = None,
    count: str | None = None,
    upper: str | None = None,
    components: Iterable[str] | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    entry: str | None = None,
    confirmed: str | None = None,
    ignore: str | Iterable[str] = (),
    start: str | None = None,
    end: str | None = None,
    as_of: str | dt.date | np.datetime64 | None = None,
    dayfirst: bool | None = None,
    covariates: str | Iterable[str] = (),
    unit: str | None = None,
    where: str | Iterable[str] | Mapping[str, Any] | None = None,
) -> MaskedData:
    """Read lifetimes and candidate sets from a CSV, TSV or Excel file, or a DataFrame.

    Columns with usual headings are found without being named. The summary of the result says how
    the table was understood: read it before you fit.

    Parameters
    ----------
    source
        The path of a local file, a text or binary buffer, a file's bytes, or a DataFrame.
    time
        The heading of the ages, or of the lower ends of intervals.
    candidates
        The heading of the candidate sets, written as ``{1,2}``, ``fan|pump``, ``fan; pump`` or
        ``fan, pump``; or a list of headings, one true/false column per component. On a failure,
        "unknown", "?" or a blank means every component. With no causes, there is one, "unit".
    failed, censored
        The heading of the status, as ``failed`` if 1 or true means a failure, or as ``censored``
        if it means still running. With no status, a row without candidates is still running.
        Other codes are named after the heading, as in ``failed="Status=returned|scrapped"``.
        Give both options for two columns of counts or, with no other column of times, of ages.
    count
        The heading of the number of units that each row stands for.
    upper
        The heading of the upper ends of the intervals in which units failed.
    components
        The names of all components, in order. Any other name is then an error.
    sheet
        The name of a workbook's sheet, or its position from 0, if several hold data.
    decimal
        "." or ",", if numbers such as 1,234 can be read both ways.
    encoding
        The code page of a text file that is neither Unicode nor Western, such as "cp1251".
    entry
        The heading of the ages from which units were watched. A blank means from new. With
        ``start``, it may hold dates.
    confirmed
        The heading of the causes that tear-downs found.
    ignore
        The headings of columns to leave out, with no warning.
    start, end
        In place of ``time``, the headings of the dates of entering service and of failure or
        removal. Ages are then in days.
    as_of
        The date on which the records end. A unit with a blank ``end`` was still running then.
    dayfirst
        Whether 01/02/2024 is in February, if no cell shows it.
    covariates
        The headings of columns that describe the units, such as a supplier or a temperature, for
        the ``effects`` of :func:`fit`. Each is read as numbers if all its cells are, or as text.
    unit
        The heading of a column that identifies each unit, if repairs give it several rows. Its
        first failure is kept, or else its greatest age.
    where
        The rows to keep, as in ``"source=field"`` or ``"celsius=60|80"``. Rows must meet every
        condition of a list.

    Raises
    ------
    DataError
        Naming the row, as a spreadsheet numbers it, the column and the cause. A DataFrame's rows
        are counted from 1.

    Warns
    -----
    DataWarning
        Once for each column that may have been misread or wrongly left out, with the options that
        settle it.

    Examples
    --------
    >>> import io
    >>> import masked_lib as ml
    >>> text = "Hours;Status;Cause\\n120,5;F;fan\\n340;F;Fan|pump\\n500;S;\\n"
    >>> ml.read(io.StringIO(text)).to_frame()
          time  failed   candidates
    row
    1    120.5    True        {fan}
    2    340.0    True  {fan, pump}
    3    500.0   False           {}
    """
    if failed is not None and failed == censored:
        raise ValueError("Give failed= or censored=, not both.")
    if decimal is not None:
        require_choice("decimal", decimal, (".", ","))
    _check_dates(time, start, end, as_of, dayfirst)
    names = None if components is None else as_names(components)
    several = isinstance(candidates, Iterable) and not isinstance(candidates, str)
    remarks = Remarks(list(dict.fromkeys(as_names(() if ignore is None else ignore))))
    options: dict[str, Any] = {"time": time, "upper": upper, "count": count, "entry": entry}
    options |= {"flags": as_names(candidates)} if several else {"candidates": candidates}
    options |= {"failed": failed, "censored": censored, "confirmed": confirmed}
    if time is not None and time == failed:  # A column of the ages of failures.
        options["time"] = None
    options |= {"start": start, "end": end, "ignore": remarks.ignored, "unit": unit}
    options["covariates"] = as_names(() if covariates is None else covariates)
    options["where"] = conditions(where)
    options = {option: heading for option, heading in options.items() if heading is not None}

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # About styles, which are not read.
        table, header = choose(open_tables(source, sheet, encoding), headings_in(options))
        remarks.notes += table.notes
        grid = gather(table, header, remarks)
    roles = named(grid, options)
    overhang, last = grid.overhang, grid.columns[-1].heading
    del grid
    for condition in options["where"]:
        keep_where(roles, condition, remarks)
    guess(roles, names, remarks)
    if overhang and roles.find(lambda column: column.heading == last and not column.is_flag):
        raise overhang
    if names is None and "components" in roles:
        names = listed_names(roles["components"]) or None
    told = [f'{role} in "{column.heading}"' for role, column in roles.columns.items()]
    place = len(remarks.notes)

    # Commas between cells imply a decimal point, but a single column has none.
    delimiter = table.delimiter if len(roles.headings) > 1 else ""
    parse = Numbers(decimal, delimiter, remarks.notes)
    refuse_false_counts(roles, remarks)
    drop_empty(roles, remarks)
    counted = "survivors" in roles
    stacked = unstack(roles, parse, remarks)
    ages = read_ages(roles, parse, as_of, dayfirst, remarks)
    causes = read_causes(roles, ages, stacked, names, table.encoding_guessed, remarks)
    if len(causes.names) > MAX_COMPONENTS:
        limit = f"The limit is {MAX_COMPONENTS} components, not {len(causes.names)}."
        raise roles.origin.error(limit)
    known = list(source.attrs.get("components", ())) if isinstance(source, pd.DataFrame) else []
    if names is None and set(causes.names) <= set(known):  # As ``to_frame`` left them.
        causes.matrix, causes.names = widen(causes.matrix, causes.names, known), known
    ages.time, ages.upper = intervals(roles, ages, causes.state, counted, remarks)
    reading = Reading(roles, ages, causes)
    if "unit" in roles:
        named_before = causes.matrix.any(axis=0)
        keep_first_failures(reading, remarks)
        kept = causes.matrix.any(axis=0) | ~named_before  # A part may fail only after a repair.
        if names is None and not roles.flags and kept.any():
            causes.matrix, causes.names = causes.matrix[:, kept], list(compress(causes.names, kept))
    _skip_new_units(reading, remarks)
    reached = reading.time
    try:
        clean = _validate(reading, parse)
    except DataError as error:
        if "end" in roles or reached.all() or not reached.any():
            raise
        judge(reading, remarks)  # The missing ages may stand in another column.
        raise DataError(" ".join([str(error), *remarks.doubts.values()])) from None
    judge(reading, remarks)

    remarks.notes[place:place] = _columns_used(told, roles, remarks)
    for doubt in remarks.doubts.values():
        warnings.warn(f"{table.name}: {doubt}" if table.name else doubt, DataWarning, stacklevel=2)
    return from_columns(clean._replace(notes=[*dict.fromkeys(remarks.notes), *clean.notes]))


def _check_dates(time: Any, start: Any, end: Any, as_of: Any, dayfirst: Any) -> None:
    if (start is None) != (end is None):
        raise ValueError("Give both start= and end=, the headings of two columns of dates.")
    if start is not None and time is not None:
        raise ValueError("Give time= for ages, or start= and end= for dates, not both.")
    if start is None and as_of is not None:
        raise ValueError("as_of= ends a column of dates, so it needs start= and end=.")
    if dayfirst not in (None, True, False):
        raise ValueError(f"dayfirst must be True or False, not {dayfirst!r}.")


def _skip_new_units(reading: Reading, remarks: Remarks) -> None:
    roles, ages = reading.roles, reading.ages
    new = (ages.time == 0) & ~(ages.upper > 0)
    if "end" in roles:
        roles["end"].refuse(
            new & reading.failed,
            "the unit entered service on that day, and a lifetime must be positive. Add the time "
            "of day, or remove units that were dead on arrival and report them apart.",
        )
    new &= ~reading.failed
    if new.any() and not new.all():
        remarks.note(f"Skipped {roles.origin.place(new)} (still running at age 0).")
        reading.keep(np.flatnonzero(~new))


def _validate(reading: Reading, parse: Numbers) -> Columns:
    roles, ages, causes = reading.roles, reading.ages, reading.causes
    titles = {role: column.heading for role, column in roles.columns.items()}
    if roles.statuses:
        titles["failed"] = roles.statuses[0].heading
    if "end" in roles:
        titles["time"] = titles["end"]
    found = confirmed_causes(roles["confirmed"], causes.names) if "confirmed" in roles else None
    return validate(
        replace(roles.origin, columns=titles),
        *(ages.time, causes.matrix, reading.failed, ages.units, ages.upper, causes.names),
        entry=ages.entry,
        confirmed=found,
        covariates={name: covariate(column, parse) for name, column in roles.covariates.items()},
    )


def _columns_used(told: list[str], roles: Roles, remarks: Remarks) -> list[str]:
    told = sorted(told, key=lambda text: not text.startswith("time"))
    for role, columns in [("status", roles.statuses), ("a flag for each component", roles.flags)]:
        told += [f"{role} in {quoted(column.heading for column in columns)}"] * bool(columns)
    if roles.covariates:
        told.append(f"covariates in {quoted(roles.covariates)}")
    notes = [f"Columns: {'; '.join(told)}."]
    if unused := [column.heading for column in roles.free] + remarks.ignored:
        notes.append(f"Columns not used: {quoted(unused)}.")
    if remarks.doubts:
        notes.append(f"In doubt, as the warnings explain: {quoted(remarks.doubts)}.")
    return notes
