"""The rows that are units of one population: ``where``, ``unit``, and an age above 0."""

from collections.abc import Iterable, Mapping
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._errors import as_names, quoted
from .._records.spelling import fold, read_text
from .cells import rough_number
from .column import Column
from .headings import any_role
from .roles import Reading, Roles


def conditions(where: str | Iterable[str] | Mapping[str, Any] | None) -> list[str]:
    """Each condition as text of the form heading=value|value."""
    if isinstance(where, Mapping):
        return [f"{name}={'|'.join(as_names(values))}" for name, values in where.items()]
    return [] if where is None else as_names(where)


def keep_where(roles: Roles, condition: str) -> None:
    name, text = roles.split(condition)
    if name == condition or (name not in roles.headings and name.rstrip()[-1:] in "!<>"):
        example = 'a heading and the values to keep, as in "source=field|depot"'
        raise roles.error(f'where= takes {example}, not "{condition}".')
    column, kept = roles.lookup(name, "where"), np.zeros(len(roles), bool)
    values = [text] if _equal(column, text).any() else text.split("|")
    for value in values:
        rows = _equal(column, value)
        if not rows.any():
            raise roles.origin.error(f'"{name}" has no "{value}", only {quoted(column.values)}.')
        kept |= rows
    roles.remarks.note(f"Kept the {kept.sum():,} of {len(kept):,} rows where {condition}.")
    repeated = column.filled[1:] & (np.diff(column.which) == 0)
    if (below := np.r_[False, kept[:-1]] & ~column.filled & ~kept).any() and not repeated.any():
        text = f"{column} is blank in {roles.origin.place(below)}, so such rows are left out."
        roles.remarks.doubt(column, f"{text} If a blank means the value above, fill it in.")
    if len(values) == 1 and not any_role(column.heading):
        roles.claim([column])
    roles.keep(np.flatnonzero(kept))


def _equal(column: Column, value: str) -> NDArray:
    text, number = fold(value), rough_number(value)
    rows = column.where(lambda cell: fold(read_text(cell)) == text)
    return rows if rows.any() else column.rough == number


def keep_first_failures(reading: Reading) -> None:
    """Keep one row of each unit: its first failure, or else its greatest age."""
    roles, column, remarks = reading.roles, reading.roles["unit"], reading.roles.remarks
    if "count" in roles and (many := (reading.units != 1) & column.filled).any():
        cause = remarks.offer(f"each {column} is one unit.", remarks.ignore(roles["count"]))
        roles["count"].refuse(many, cause)
    unit = column.units
    since = reading.start - _least(reading.start, unit)  # A row may start at the last repair.
    reading.time, reading.upper = reading.time + since, reading.upper + since
    failed, age = reading.failed, np.where(np.isfinite(reading.upper), reading.upper, reading.time)
    roles.timed.refuse(~np.isfinite(age), "every row needs a finite time.")
    torn = roles["confirmed"].filled if "confirmed" in roles else failed
    order = np.lexsort((~torn, np.where(failed, age, -age), ~failed, unit))
    kept = order[np.unique(unit[order], return_index=True)[1]]
    _check_histories(reading, unit, age)
    if "entry" in roles:
        reading.entry = reading.entry + since
        spans = pd.DataFrame({"age": age, "unit": unit}).iloc[np.argsort(reading.entry)]
        reached = spans.groupby("unit")["age"].cummax().groupby(spans["unit"]).shift()
        roles["entry"].refuse(
            (reading.entry > reached.sort_index().to_numpy()) & (age <= age[kept][unit]),
            "the unit's earlier rows end before that, so its first failure may have been missed.",
        )
        reading.entry = _least(reading.entry, unit)
    # Parts that were replaced together are one failure's candidates.
    together = failed & (age == age[kept][unit])
    np.logical_or.at(reading.matrix, kept[unit[together]], reading.matrix[together])
    remarks.note(
        f"Kept the first failure, or else the greatest age, of each {column}: "
        f"{len(kept):,} units from {len(unit):,} rows."
    )
    named = reading.matrix.any(axis=0)
    reading.keep(np.sort(kept))
    first = np.asarray(reading.matrix.any(axis=0) | ~named)  # A part may fail only after a repair.
    if not (roles.components or roles.flags) and first.any():
        reading.matrix = reading.matrix[:, first]
        reading.names = list(compress(reading.names, first))


def _check_histories(reading: Reading, unit: NDArray, age: NDArray) -> None:
    """Ages may count from the last repair, and a serial number may stand on a first row alone."""
    roles, failed, column = reading.roles, reading.failed, reading.roles["unit"]
    restarts = (np.diff(unit) == 0) & (np.diff(age) < 0) & failed[:-1] & ~failed[1:]
    from_new = "Ages must count from new, not from the last repair."
    roles.timed.refuse(np.r_[False, restarts], f"the unit failed at a greater age. {from_new}")
    # The order of the rows does not matter to a unit whose oldest row is a survivor's.
    step = pd.Series(age).groupby(unit).diff().to_numpy()
    closed = np.isin(unit, unit[~failed & (-age == _least(-age, unit))])
    if (step > 0).any() and (falls := (step < 0) & ~closed).any():
        roles.remarks.doubt(
            column,
            f"The same {column} is younger in {roles.origin.place(falls)} than it is further up. "
            f"{from_new} If they do, sort the rows by age.",
        )
    if has_dittos(column, reading):
        roles.remarks.doubt(
            column,
            f"{column} is blank in {roles.origin.place(~column.filled)}, and each is read as "
            "another unit. If a blank means the unit above, fill it in. If not, give it a number.",
        )


def has_dittos(column: Column, reading: Reading) -> bool:
    """Whether blanks may mean the unit above: there are several, each below an earlier failure."""
    goes_on = np.r_[False, reading.failed[:-1] & (np.diff(reading.time) > 0)] & (reading.units == 1)
    return bool((~column.filled).sum() > 1 and goes_on[~column.filled].all())


def _least(values: NDArray, unit: NDArray) -> NDArray:
    return pd.Series(values).groupby(unit).transform("min").to_numpy()


def skip_new_units(reading: Reading) -> None:
    roles, new = reading.roles, (reading.time == 0) & ~(reading.upper > 0)
    if "end" in roles:
        roles["end"].refuse(
            new & reading.failed,
            "the unit entered service on that day, and a lifetime must be positive. Add the time "
            "of day, or remove units that were dead on arrival and report them apart.",
        )
    if (new := new & ~reading.failed).any() and not new.all():
        roles.remarks.note(f"Skipped {roles.origin.place(new)} (still running at age 0).")
        reading.keep(np.flatnonzero(~new))
