"""Turn the columns that a user gives into clean arrays, or say what is wrong and where."""

import re
from collections.abc import Iterable, Mapping, Sequence, Sized
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._errors import DataError, listing, plural, quoted


@dataclass(frozen=True)
class Origin:
    """Where the columns came from, so that a message can point there.

    ``rows`` holds the source's number for each row, and ``columns`` the source's heading for each
    argument of ``MaskedData``.
    """

    name: str = ""
    rows: Sequence[int] | NDArray | None = None
    columns: Mapping[str, str] = field(default_factory=dict)

    def place(self, bad: NDArray) -> str:
        """Name the rows where ``bad`` is true."""
        found = np.flatnonzero(bad)
        numbers = found + 1 if self.rows is None else np.asarray(self.rows)[found]
        return f"{plural('row', len(found))} {listing(numbers)}"

    def refuse(self, bad: NDArray, column: str, values: Any, cause: str) -> None:
        """Raise if any row is bad, naming the rows, the column and the first value."""
        if not bad.any():
            return
        value = np.asarray(values, dtype=object)[bad.argmax()]
        shown = f"{value:g}" if isinstance(value, float) else repr(value)[:60]
        if value is None or shown in ("nan", "<NA>", "NaT"):
            shown = "missing"
        first = " in the first of these" if bad.sum() > 1 else ""
        place = ", ".join(filter(None, [self.name, self.place(bad)]))
        heading = self.columns.get(column, column)
        raise DataError(f'{place}: "{heading}" is {shown}{first}, but {cause}')

    def error(self, message: str) -> DataError:
        """An error about the data as a whole."""
        return DataError(f"{self.name}: {message}" if self.name else message)


class Columns(NamedTuple):
    time: NDArray
    candidates: NDArray
    failed: NDArray
    units: NDArray
    upper: NDArray
    entry: NDArray
    confirmed: NDArray
    components: tuple[str, ...]
    notes: list[str]
    covariates: pd.DataFrame | None


def natural_order(names: Iterable[str]) -> list[str]:
    """Sort names so that "2" comes before "10"."""

    def key(name: str) -> tuple[list[Any], str]:
        pieces = re.split(r"([0-9]{1,18})", name.casefold())
        return [int(piece) if i % 2 else piece for i, piece in enumerate(pieces)], name

    return sorted(names, key=key)


def _require_length(origin: Origin, column: str, values: Sized, n: int) -> None:
    if len(values) != n:
        raise origin.error(f'"{column}" has length {len(values)}, but "time" has length {n}.')


def _numbers(origin: Origin, column: str, values: Any, n: int | None) -> NDArray:
    array = np.asarray(values, dtype=object if isinstance(values, list | tuple) else None)
    if np.ma.is_masked(values):
        array = values.astype(float).filled(np.nan)
    if array.ndim != 1:
        raise origin.error(f'"{column}" must hold one value per row, not shape {array.shape}.')
    if n is not None:
        _require_length(origin, column, array, n)
    if array.dtype.kind in "mM":
        raise origin.error(f'"{column}" holds dates or durations. Give ages as plain numbers.')
    if array.dtype.kind in "biuf":
        return array.astype(float)
    numbers = pd.to_numeric(pd.Series(array, dtype=object), errors="coerce").to_numpy(float)
    origin.refuse(np.isnan(numbers) & ~pd.isna(array), column, array, "it must be a number.")
    return numbers.copy()


def _flags(origin: Origin, column: str, values: Any, n: int) -> NDArray:
    numbers = _numbers(origin, column, values, n)
    bad = (numbers != 0) & (numbers != 1)
    origin.refuse(bad, column, numbers, "a flag must be 0 or 1 (false or true).")
    return numbers == 1


def _is_matrix(candidates: Any) -> bool:
    """Whether the candidates are flags by component, rather than collections of names."""
    if isinstance(candidates, pd.DataFrame):
        return True
    if isinstance(candidates, np.ndarray) and candidates.dtype.kind in "biuf":
        return candidates.ndim == 2
    if not all(isinstance(row, list | tuple | np.ndarray) for row in candidates):
        return False
    cells = [cell for row in candidates for cell in row]
    if len({len(row) for row in candidates}) != 1 or not cells:
        return False
    return all(isinstance(cell, bool | np.bool_) for cell in cells) or (
        len(candidates[0]) > 1 and all(not isinstance(c, str) and c in (0, 1) for c in cells)
    )


def _names_in(row: Any) -> frozenset[str]:
    members = row if isinstance(row, Iterable) and not isinstance(row, str) else [row]
    present = (name for name in members if isinstance(name, str) or pd.isna(name) is not True)
    return frozenset(
        str(int(name)) if isinstance(name, float) and name.is_integer() else str(name)
        for name in present
    ) - {""}


def _candidate_matrix(
    origin: Origin, candidates: Any, components: list[str] | None, n: int
) -> tuple[NDArray, list[str]]:
    if isinstance(candidates, str) or not isinstance(candidates, Iterable):
        raise origin.error('"candidates" must hold one candidate set per row.')
    if not isinstance(candidates, np.ndarray | pd.DataFrame):
        candidates = list(candidates)
    _require_length(origin, "candidates", candidates, n)

    if _is_matrix(candidates):
        headings = candidates.columns if isinstance(candidates, pd.DataFrame) else None
        if headings is not None and not isinstance(headings, pd.RangeIndex):
            candidates = candidates.rename(columns=str)
            if components is None or set(components) == set(candidates.columns):
                components = components or list(candidates.columns)
                candidates = candidates[components]
        table = np.asarray(candidates)
        names = components or [str(j + 1) for j in range(table.shape[1])]
        if len(names) != table.shape[1]:
            raise origin.error(
                f'"candidates" has {table.shape[1]} columns, but "components" names {len(names)}.'
            )
        if table.dtype == bool or not names:
            return table.astype(bool), names
        flags = [_flags(origin, name, c, n) for name, c in zip(names, table.T, strict=True)]
        return np.column_stack(flags), names

    which, sets = pd.factorize(pd.Series([_names_in(row) for row in candidates], dtype=object))
    seen = natural_order(set().union(*sets))
    names = components or seen
    if components:
        wrong = set(seen) - set(names)
        cause = f"{quoted(natural_order(wrong))} is not among the components {quoted(names)}."
    else:
        wrong = {name for name in seen if re.search("[|;,{}]", name)}
        cause = 'that looks like several names in one. Write {"a", "b"}, or use masked_lib.read.'
    bad = np.array([bool(members & wrong) for members in sets])[which]
    if bad.any():
        shown = pd.Series([natural_order(members) for members in sets]).to_numpy()[which]
        origin.refuse(bad, "candidates", shown, cause)
    return np.array([[name in members for name in names] for members in sets], bool)[which], names


def _entry_ages(
    origin: Origin, entry: Any, time: NDArray, upper: NDArray, failed: NDArray, notes: list[str]
) -> NDArray:
    """Check the entry ages, and raise the ``time`` of a left-censored row to its entry."""
    entry = _numbers(origin, "entry", entry, len(time))
    origin.refuse(
        np.isnan(entry), "entry", entry, "every row needs one. Write 0 for a unit watched from new."
    )
    usable = (entry >= 0) & (entry < np.inf)
    origin.refuse(~usable, "entry", entry, "an entry age must be finite and not negative.")
    unseen = (time == 0) & (entry > 0) & (entry < upper)
    time[unseen] = entry[unseen]
    if unseen.any():
        notes.append(f"Working at entry, so their intervals start there: {origin.place(unseen)}.")
    heading = origin.columns.get("time", "time")
    origin.refuse(
        (entry > time) | ((entry == time) & failed & np.isnan(upper)),
        "entry",
        entry,
        f'a unit must enter before its age in "{heading}". Both are ages counted from new: if '
        f'"{heading}" counts from entry, add the entry age to it.',
    )
    return entry


def _confirmed_causes(
    origin: Origin, confirmed: Any, matrix: NDArray, names: list[str], failed: NDArray
) -> NDArray:
    """Each row's confirmed component, or None."""
    if isinstance(confirmed, str | Mapping) or not isinstance(confirmed, Iterable):
        raise origin.error('"confirmed" must hold a component, or None, for each row.')
    which, sets = pd.factorize(pd.Series([_names_in(row) for row in confirmed], dtype=object))
    _require_length(origin, "confirmed", which, len(failed))
    found = np.array([", ".join(natural_order(members)) or None for members in sets], object)[which]
    size = np.array([len(members) for members in sets])[which]
    origin.refuse(size > 1, "confirmed", found, "a tear-down confirms one component.")
    position = pd.Index(names).get_indexer(pd.Index(found))
    origin.refuse(
        (size == 1) & (position < 0),
        "confirmed",
        found,
        f"it is not among the components {quoted(names)}. Leave it blank if nothing was found. If "
        "it is a part that the tickets missed, they break Condition 1.",
    )
    origin.refuse((size == 1) & ~failed, "confirmed", found, "the unit is still running.")
    origin.refuse(
        (size == 1) & ~matrix[np.arange(len(found)), position],
        "confirmed",
        found,
        "that part is not in the row's candidate set, which breaks Condition 1. If it is a slip "
        "in the record, correct it. If not, other tickets miss their causes too, and widening "
        "only this one would hide that: mark the cause of every failure as unknown, keep only "
        "tear-downs that were drawn at random from all the failures, sole candidates included, "
        "and fit without masking_bias.",
    )
    return found


def covariate_table(origin: Origin, covariates: Any, n: int) -> pd.DataFrame | None:
    """Columns of numbers, flags or text, with no cell missing and the rows numbered from 1."""
    if covariates is None:
        return None
    if not isinstance(covariates, Mapping | pd.DataFrame):
        raise origin.error('"covariates" must be a DataFrame, or a dict of columns by name.')
    table = {}
    for heading, values in covariates.items():
        name = str(heading)
        if name in table:
            raise origin.error(f'Two covariates are named "{name}".')
        if np.shape(values) != (n,):
            raise origin.error(
                f'"{name}" must hold one value for each of the {n:,} rows, not shape '
                f"{np.shape(values)}."
            )
        column = pd.Series(values, copy=True)
        missing = "every row needs a value for each covariate. Fill it in, or leave out the row."
        origin.refuse(column.isna().to_numpy(), name, column, missing)
        column = pd.Series(column.to_numpy()).infer_objects()
        if column.dtype.kind in "biuf":
            origin.refuse(np.isinf(column.to_numpy()), name, column, "a covariate must be finite.")
        else:
            column = column.astype(str)
            origin.refuse((column.str.strip() == "").to_numpy(), name, column, missing)
        table[name] = column
    return pd.DataFrame(table).set_axis(pd.RangeIndex(1, n + 1, name="row")) if table else None


def validate(
    origin: Origin,
    time: Any,
    candidates: Any,
    failed: Any,
    count: Any,
    upper: Any,
    components: Any,
    *,
    entry: Any = None,
    confirmed: Any = None,
    covariates: Any = None,
) -> Columns:
    """Check and normalise the arguments of ``MaskedData``."""
    time = _numbers(origin, "time", time, None)
    n = len(time)
    if n == 0:
        raise origin.error("There are no rows.")
    if isinstance(components, str):
        components = [components]
    given = None if components is None else [str(name) for name in components]
    matrix, names = _candidate_matrix(origin, candidates, given, n)
    if len(set(names)) < len(names) or "" in names:
        raise origin.error(f"Each component needs a name of its own, but they are {quoted(names)}.")

    upper = np.full(n, np.nan) if upper is None else _numbers(origin, "upper", upper, n)
    upper[upper == np.inf] = np.nan
    bounded = ~np.isnan(upper)
    origin.refuse(np.isnan(time), "time", time, "every row needs a time.")
    origin.refuse(np.isinf(time), "time", time, "a lifetime must be finite.")
    origin.refuse(time < 0, "time", time, "a lifetime must be positive, not negative.")
    origin.refuse(upper < time, "upper", upper, "an interval cannot end before it starts.")
    origin.refuse(
        (time == 0) & ~(upper > 0),
        "time",
        time,
        "a lifetime must be positive, not zero. If the unit failed before it was first checked, "
        'give the time of that check as "upper".',
    )

    named = matrix.any(axis=1)
    failed = named | bounded if failed is None else _flags(origin, "failed", failed, n)
    origin.refuse(
        ~failed & (upper > time), "upper", upper, "the row is marked as still running, not failed."
    )
    upper[upper == time] = np.nan

    count = np.ones(n) if count is None else _numbers(origin, "count", count, n)
    whole = (count >= 1) & (count <= 1e12) & (count == np.floor(count))
    origin.refuse(~whole, "count", count, "a count must be a whole number from 1 to 1e12.")

    if not failed.any():
        raise origin.error("There are no failures, so no lifetime can be estimated.")
    if not names:
        raise origin.error("No row names a component. Give their names with components=.")
    notes: list[str] = []
    if (stray := named & ~failed).any():
        if not (named & failed).any():
            raise origin.error(
                f"Only units marked as still running have candidates ({origin.place(stray)}). "
                'The flags look reversed: "failed" must be 1 for a failure.'
            )
        notes.append(f"Still running, so their candidates are not used: {origin.place(stray)}.")
        matrix[stray] = False
    if (unknown := failed & ~named).any():
        notes.append(f"Cause unknown, so every component is a candidate: {origin.place(unknown)}.")
        matrix[unknown] = True
    entry = np.zeros(n) if entry is None else _entry_ages(origin, entry, time, upper, failed, notes)
    if confirmed is None:
        confirmed = np.broadcast_to(np.array(None), n)
    else:
        confirmed = _confirmed_causes(origin, confirmed, matrix, names, failed)
    units, table = count.astype(np.int64), covariate_table(origin, covariates, n)
    return Columns(time, matrix, failed, units, upper, entry, confirmed, tuple(names), notes, table)
