"""Read masked data from a spreadsheet, a text file or a DataFrame."""

import datetime as dt
import os
import re
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from itertools import product
from typing import IO, Any

import numpy as np
import pandas as pd

from .._errors import DataWarning, as_names, listing, require_choice
from .._records.data import MaskedData, from_columns
from .._records.validate import Columns, validate
from .ages import intervals, read_ages
from .causes import read_causes
from .column import Table
from .counts import drop_empty, unstack
from .grid import choose
from .guess import guess
from .inspections import doubt_count, doubt_tallies, follow_inspections
from .numbers import Numbers
from .remarks import Remarks
from .roles import Reading, Roles, headings_in, named
from .selection import conditions, keep_first_failures, keep_where, skip_new_units
from .sets import confirmed_causes
from .tables import DELIMITERS, open_tables
from .unused import judge

# Ways out are tried, and told in counts, on tables of at most so many cells.
_TRIED = 500_000
_CHOICES = {"decimal": (".", ","), "inspected": ("once", "repeatedly"), "delimiter": DELIMITERS}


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
    at_risk: str | None = None,
    inspected: str | None = None,
    delimiter: str | None = None,
) -> MaskedData:
    """Read lifetimes and candidate sets from a text file, a workbook or a DataFrame.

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
        The headings of columns to leave out, with no warning. "*" is all that have no role.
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
    at_risk
        The heading of the number of units on test at each age, of which ``failed`` counts some.
    inspected
        If failures were only found at the ages given: "once" if no unit was inspected earlier, or
        "repeatedly" if each failure happened since the age before.
    delimiter
        What divides the cells of a text file, if it is in doubt.

    Raises
    ------
    DataError
        Naming the row, as a spreadsheet numbers it, the column and the cause. A DataFrame's rows
        are counted from 1.

    Warns
    -----
    DataWarning
        Once, for all the columns that may have been misread or wrongly left out, with the options
        that settle each.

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
    options = {name: value for name, value in locals().items() if value is not None}
    _check(options)
    table = choose(open_tables(source, sheet, encoding, delimiter), headings_in(options))
    remarks = Remarks(options, partial(_outcome, table))
    reading, clean = _interpret(table, remarks)
    judge(reading)
    if text := "\n".join(remarks.doubts.values()):
        warnings.warn(f"{table.name}: {text}" if table.name else text, DataWarning, stacklevel=2)
    notes = [*table.notes, *_columns_used(reading.roles), *remarks.notes, *clean.notes]
    return from_columns(clean._replace(notes=list(dict.fromkeys(notes))))


def _check(options: dict[str, Any]) -> None:
    """Refuse options that do not go together, and turn those that take several into lists."""
    for name in ("ignore", "covariates"):
        options[name] = list(dict.fromkeys(as_names(options.get(name, ()))))
    options["where"] = conditions(options.get("where"))
    if "components" in options:
        options["components"] = as_names(options["components"])
    if isinstance(flags := options.get("candidates"), Iterable) and not isinstance(flags, str):
        options["candidates"] = as_names(flags)
    for name, closer in product(("time", "count"), ("failed", "censored", "at_risk")):
        if name in options and options[name] == options.get(closer):  # One column, named twice.
            del options[name]
    for name, choices in _CHOICES.items():
        if name in options:
            require_choice(name, options[name], choices)
    if "failed" in options and options["failed"] == options.get("censored"):
        raise ValueError("Give failed= or censored=, not both.")
    if ("start" in options) != ("end" in options):
        raise ValueError("Give both start= and end=, the headings of two columns of dates.")
    if "start" in options and "time" in options:
        raise ValueError("Give time= for ages, or start= and end= for dates, not both.")
    if "as_of" in options and "start" not in options:
        raise ValueError("as_of= ends a column of dates, so it needs start= and end=.")
    if options.get("dayfirst") not in (None, True, False):
        raise ValueError(f"dayfirst must be True or False, not {options['dayfirst']!r}.")


def _interpret(table: Table, remarks: Remarks) -> tuple[Reading, Columns]:
    """From columns to data."""
    options, roles = remarks.options, named(table, remarks)
    for condition in options["where"]:
        keep_where(roles, condition)
    guess(roles)
    # Commas between cells imply a decimal point, but a single column has none.
    delimiter = table.delimiter if len(roles.every) > 1 else ""
    parse = Numbers(options.get("decimal"), delimiter, remarks.notes)
    if "failures" in roles:
        doubt_tallies(roles)
    elif "count" in roles and "count" not in options:
        doubt_count(roles)
    follow_inspections(roles, options.get("inspected"), parse)
    drop_empty(roles)
    counted, stacked = "survivors" in roles, unstack(roles, parse)
    reading = read_ages(roles, parse)
    read_causes(reading, stacked)
    known = list(getattr(options["source"], "attrs", {}).get("components", ()))
    if not roles.components and set(reading.names) <= set(known):  # As ``to_frame`` left them.
        reading.widen(known)
    reading.time, reading.upper = intervals(reading, counted)
    if "unit" in roles:
        keep_first_failures(reading)
    skip_new_units(reading)
    return reading, _validate(reading, parse)


def _outcome(table: Table, options: dict[str, Any]) -> str | None:
    """What other options would give, in counts. It is empty if they raise a further question."""
    if len(table.columns) * len(table.columns[0]) > _TRIED:
        return ""
    try:
        _check(options)
        _, data = _interpret(table, Remarks(options, lambda _: ""))
    except ValueError as error:
        return "" if re.search(r'[Gg]ive \w+=["\[T]|with as_of=', str(error)) else None
    counts = {
        "failed": data.failed,
        "running": ~data.failed,
        "in intervals": np.isfinite(data.upper),
        "entered late": data.entry > 0,
    }
    told = [f"{data.units[rows].sum():,} {name}" for name, rows in counts.items() if rows.any()]
    if len(data.components) > 1:
        told.append(f"{len(data.components)} components")
    return ", ".join(told)


def _validate(reading: Reading, parse: Numbers) -> Columns:
    roles = reading.roles
    titles = {role: column.heading for role, column in roles.columns.items()}
    if roles.statuses:
        titles["failed"] = roles.statuses[0].heading
    found = confirmed_causes(roles["confirmed"], reading.names) if "confirmed" in roles else None
    return validate(
        replace(roles.origin, columns=titles | {"time": roles.timed.heading}),
        reading.time,
        reading.matrix,
        reading.failed,
        reading.units,
        reading.upper,
        reading.names,
        entry=reading.entry,
        confirmed=found,
        covariates={name: parse.covariate(column) for name, column in roles.covariates.items()},
    )


def _columns_used(roles: Roles) -> list[str]:
    used: dict[str, list] = {"time": []}
    used |= {role: [c] for role, c in roles.columns.items() if c in roles.every}
    used |= {"status": roles.statuses, "a flag for each component": roles.flags}
    used["covariates"] = list(roles.covariates.values())
    told = "; ".join(f"{role} in {listing(columns)}" for role, columns in used.items() if columns)
    notes = [f"Columns: {told}."] if told else []
    ignored = [f'"{name}"' for name in roles.remarks.options["ignore"] if name != "*"]
    if roles.free or ignored:
        notes.append(f"Columns not used: {listing([*roles.free, *ignored])}.")
    if roles.remarks.doubts:
        notes.append(f"In doubt, as the warning explains: {'; '.join(roles.remarks.doubts)}.")
    return notes
