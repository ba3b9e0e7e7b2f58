"""The rows that are units of one population: those that ``where`` and ``unit`` keep."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._errors import as_names, quoted
from .._records.spelling import fold, read_text
from .causes import Reading
from .cells import rough_number
from .column import Column
from .headings import usual_role
from .remarks import Remarks
from .roles import Roles


def conditions(where: str | Iterable[str] | Mapping[str, Any] | None) -> list[str]:
    """Each condition as text of the form heading=value|value."""
    if isinstance(where, Mapping):
        return [f"{name}={'|'.join(as_names(values))}" for name, values in where.items()]
    return [] if where is None else as_names(where)


def keep_where(roles: Roles, condition: str, remarks: Remarks) -> None:
    cuts = [(condition[:i], condition[i + 1 :]) for i, c in enumerate(condition) if c == "="]
    if not cuts or cuts[0][0].rstrip().endswith(("!", "<", ">")):
        raise roles.error(
            f'where= takes a heading and the values to keep, as in "source=field|depot", not '
            f'"{condition}".'
        )
    name, text = next((cut for cut in reversed(cuts) if cut[0] in roles.headings), cuts[0])
    column, kept = roles.lookup(name), np.zeros(len(roles), bool)
    values = [text] if _equal(column, text).any() else text.split("|")
    for value in values:
        rows = _equal(column, value)
        if not rows.any():
            raise roles.origin.error(f'"{name}" has no "{value}", only {quoted(column.values)}.')
        kept |= rows
    remarks.note(f"Kept the {kept.sum():,} of {len(kept):,} rows where {condition}.")
    if len(values) == 1 and usual_role(column.heading) not in ("candidates", "status", "time"):
        roles.claim([column])
    roles.keep(np.flatnonzero(kept))


def _equal(column: Column, value: str) -> np.ndarray:
    text, number = fold(value), rough_number(value)
    rows = column.where(lambda cell: fold(read_text(cell)) == text)
    return rows if rows.any() else column.rough == number


def keep_first_failures(reading: Reading, remarks: Remarks) -> None:
    """Keep one row of each unit: its first failure, or else its greatest age."""
    roles, ages, causes = reading.roles, reading.ages, reading.causes
    column = roles["unit"]
    column.refuse(~column.filled, "every row needs to name its unit.")
    if "count" in roles:
        roles["count"].refuse(
            ages.units != 1,
            f'each "{column.heading}" is one unit. If the column counts repairs, give '
            f"{remarks.ignore(roles['count'])}.",
        )
    unit = pd.factorize(column.map(fold).distinct)[0][column.which]
    if ages.start is not None:  # A later row may start on the day of a repair.
        since = ages.start - _least(ages.start, unit)
        ages.time, ages.upper = ages.time + since, ages.upper + since
    failed, age = reading.failed, np.fmax(ages.time, ages.upper)
    roles["end" if "end" in roles else "time"].refuse(np.isnan(age), "every row needs a time.")
    order = np.lexsort((np.where(failed, age, -age), ~failed, unit))
    kept = order[np.unique(unit[order], return_index=True)[1]]
    _doubt_restarts(reading, unit, age, remarks)
    if ages.entry is not None:
        spans = pd.DataFrame({"entry": ages.entry, "age": age}).sort_values("entry")
        reached = spans["age"].groupby(unit[spans.index]).transform(lambda a: a.cummax().shift())
        roles["entry"].refuse(
            (ages.entry > reached.sort_index().to_numpy()) & (age <= age[kept][unit]),
            "the unit's earlier rows end before that, so its first failure may have been missed.",
        )
        ages.entry = _least(ages.entry, unit)
    # Parts that were replaced together are one failure's candidates.
    together = failed & (age == age[kept][unit])
    np.logical_or.at(causes.matrix, kept[unit[together]], causes.matrix[together])
    remarks.note(
        f'Kept the first failure, or else the greatest age, of each "{column.heading}": '
        f"{len(kept):,} units from {len(unit):,} rows."
    )
    reading.keep(np.sort(kept))


def _least(values: np.ndarray, unit: np.ndarray) -> np.ndarray:
    return pd.Series(values).groupby(unit).transform("min").to_numpy()


def _doubt_restarts(reading: Reading, unit: np.ndarray, age: np.ndarray, remarks: Remarks) -> None:
    """Ages that rise in some units' rows and fall in others' may count from the last repair."""
    same, step = np.diff(unit) == 0, np.diff(age)
    falls = same & (step < 0) & reading.failed[:-1] & ~reading.failed[1:]
    if falls.any() and "time" in reading.roles:
        column = reading.roles["time"]
        place = column.origin.place(np.r_[False, falls])
        remarks.doubt(
            column,
            f'"{column.heading}" falls after a failure in {place}, but it is read as the age since '
            "new. If it counts from the last repair, keep only the first row of each unit.",
        )
