"""Decide which rows failed and what may have caused each failure. Each informs the other."""

import re

import numpy as np
from numpy.typing import NDArray

from .._records.spelling import fold, may_mean_running, members_of, name_key, tidy
from .._records.validate import natural_order
from .column import FEW_ROWS, Column
from .flags import choose_flags, familiar, possible_flags, read_flags
from .remarks import way
from .roles import Reading, Roles
from .sets import MAX_COMPONENTS, Sets, confirmed_causes
from .status import oldest_first, read_status

# The one component of a table that gives no causes. "system" already names the whole.
SOLE = "unit"
# Text in another code page turns into runs of accented letters, or into symbols, as Windows-1252.
_GARBLED = r"[^\x00-\x7f]{3}|[^\x00-\x7f\xc0-\xffŠšŒœŽž°µ²³®™\xa0\u2013\u2014\u2019]"


def read_causes(reading: Reading, stacked: NDArray | None) -> None:
    """``stacked`` says which rows failed, if failures and survivors had columns of their own."""
    roles, running, failed = reading.roles, reading.running, stacked
    sets, possible = _sets(roles), possible_flags(roles)
    reading.kind = np.full(len(roles), "")
    if roles.statuses:
        failed = read_status(reading, sets.named if sets else _flagged(roles, possible))
        if roles.marks and "end" in roles:  # With no last date, a blank needs no survivor's mark.
            failed &= roles.statuses[0].filled | ~running
    # A last date may be that of a removal, unless its heading says that the unit failed.
    dated = failed is None and "end" in roles and not roles["end"].hints("failure")
    register = sets and running.sum() > 1 and sets.named.all()
    if failed is None and running.any() and (register or not (sets and "end" in roles)):
        failed = ~running
    reading.stated = (failed is not None and not dated) or "upper" in roles
    choose_flags(reading, possible, failed)

    reading.names = roles.components or []
    reading.matrix = np.zeros((len(roles), len(reading.names)), bool)
    if roles.flags:
        read_flags(reading)
    reading.failed = failed = _without_status(reading, sets) if failed is None else failed
    roles.timed.refuse(running & failed, "the row is a failure, which needs its own time.")
    if sets:
        apart = stacked is not None or _shares_column(roles)
        named = sets.named & (failed | ~sets.column.where(may_mean_running))
        sets.named = named & (failed | (not apart))
        _read_sets(reading, sets)
        if not roles.components:
            _doubt_register(reading, sets.column, named)
        if not (roles.components or roles.statuses or apart):
            _doubt_marks(reading, sets.column)
    elif roles.flags:
        if not roles.components:
            column = max(roles.flags, key=lambda flag: flag.marked[failed].sum())
            _doubt_register(reading, column, column.marked)
        if stacked is not None:
            reading.matrix &= failed[:, None]
    if "confirmed" in roles and not roles.components:
        _add_found(reading, roles["confirmed"])
    if not reading.names or (len(reading.names) == 1 and not reading.matrix.any()):
        reading.names, reading.matrix = reading.names or [SOLE], failed[:, None].copy()
        roles.remarks.note(f'No causes are given, so there is one component, "{reading.names[0]}".')
    if (size := len(reading.names)) > MAX_COMPONENTS:
        raise roles.origin.error(f"The limit is {MAX_COMPONENTS} components, not {size}.")


def _shares_column(roles: Roles) -> bool:
    """Whether the status is a mark among the causes."""
    return bool(roles.marks) and roles["candidates"].heading == roles.statuses[0].heading


def _sets(roles: Roles) -> Sets | None:
    if "candidates" not in roles:
        return None
    column = roles["candidates"]
    if _shares_column(roles):
        roles.statuses[0] = column.map(lambda cell: cell if members_of(cell) else "running")
    if roles.statuses:
        column = column.without_stars()
    if _shares_column(roles) and "censored" in roles.given:
        marks = set(map(fold, roles.marks))
        column = column.map(lambda cell: "" if fold(cell) in marks else cell)
    return Sets(column, roles.components)


def _flagged(roles: Roles, possible: list[Column]) -> NDArray:
    """The rows that seem to name a cause. Columns that mark both kinds of row do not count."""
    status = roles.statuses[0]
    marks = [column.marked for column in possible if not column.hints("attribute")]
    marks = [rows for rows in marks if len(set(status.which[rows])) <= 1]
    marks = (marks if len(marks) > 1 else []) + [column.marked for column in roles.flags]
    return np.asarray(np.any([np.zeros(len(status), bool), *marks], axis=0))


def _without_status(reading: Reading, sets: Sets | None) -> NDArray:
    """Which rows failed, going by the other columns."""
    roles, remarks = reading.roles, reading.roles.remarks
    caused = sets.named | sets.unknown if sets else np.asarray(reading.matrix.any(axis=1))
    running = sets.running if sets else np.zeros_like(caused)
    if "end" in roles and (reading.running.any() or roles["end"].hints("failure")):
        column, ended, sign = roles["end"], ~reading.running, f"a date in {roles['end']}"
        doubtful = not column.hints("failure")
    elif "upper" in roles:
        column, ended, sign = roles["upper"], np.isfinite(reading.upper), "an upper time"
        doubtful = bool(ended.all())  # With no open end, survivors may have an upper time.
        running = running & doubtful
    elif roles.has_causes:
        remarks.note("There is no status column, so a row is a failure if it has a cause.")
        return caused
    else:
        remarks.note("There is no status and no cause, so every row is a failure.")
        return np.ones_like(caused)
    either = "a cause or " if roles.has_causes else ""
    remarks.note(f"There is no status column, so a row is a failure if it has {either}{sign}.")
    if roles.has_causes and doubtful and (rows := ended & ~running & ~caused).any():
        remarks.doubt(
            column,
            f"{column} is filled but there is no cause in {column.origin.place(rows)}, which is "
            "read as a failure of unknown cause. If that is right, write ? as the cause. If the "
            "unit was still running, write running.",
        )
    return caused | (ended & ~running)


def _read_sets(reading: Reading, sets: Sets) -> None:
    column, failed, remarks = sets.column, reading.failed, reading.roles.remarks
    column.refuse(sets.running & failed, "the row is marked as a failure.")
    if sets.zero.any():
        if not reading.roles.statuses and (~(sets.named | sets.unknown | sets.zero)).any():
            column.refuse(
                sets.zero,
                "other rows have no cause, so 0 may be a component or a unit still running. "
                "Add a status column, or list the components in components=.",
            )
        if (sets.zero & ~failed).any() or sets.components:
            remarks.note(f"In {column}, 0 means no cause.")
        else:
            sets.named |= sets.zero
            remarks.note(f"In {column}, 0 is a component, as only failures have it.")
    if reading.roles.table.encoding_guessed:
        sets.refuse(
            lambda name: re.search(_GARBLED, name),
            "that looks garbled. Save the file as UTF-8, or name its code page, as in "
            'encoding="cp1251" or encoding="gbk".',
        )
    reading.matrix, reading.names = sets.matrix(remarks.notes)


def _doubt_marks(reading: Reading, column: Column) -> None:
    """Warn of a cause that may be a survivor's mark. Such a mark always stands alone."""
    roles, last = reading.roles, reading.last
    matrix, names, all_failed = reading.matrix, reading.names, bool(reading.failed.all())
    strange = ~familiar(names) & (all_failed and len(matrix) > FEW_ROWS / 2)
    likely = (strange | (matrix[last].all(axis=0) & last.any())) & (len(names) > 1)
    # C is likelier a third mode than "censored" beside A and B, or beside other survivors.
    third = {"a", "b"} <= {*map(name_key, names)} or not all_failed
    for j, name in enumerate(names):
        likely[j] |= may_mean_running(name) and not (third and name_key(name) == "c")
    likely &= ~matrix[matrix.sum(axis=1) > 1].any(axis=0)
    doubtful = {name_key(names[j]) for j in np.flatnonzero(likely)}
    # A name in braces is a set that a program wrote.
    if doubtful and (cells := [c for c in oldest_first(column, roles) if name_key(c) in doubtful]):
        plain = [cell for cell in cells if may_mean_running(cell)]
        groups = ["|".join(plain)] if plain else []
        groups += ["|".join([*plain, cell]) for cell in cells if cell not in plain]
        ways = [way(0, f'"{g}" marks them', censored=f"{column.heading}={g}") for g in groups[:2]]
        text = f"There is no status, and a name in {column} may mark units that are still running."
        roles.remarks.doubt(column, text, *ways, way(0, "all are components", components=names))


def _doubt_register(reading: Reading, column: Column, named: NDArray) -> None:
    """Survivors name a part too if each row is one part, and not a system of them all."""
    roles, failed = reading.roles, reading.failed
    survivors, parts = ~failed & roles.first, column.which[failed & named]
    shared = np.isin(column.which[survivors & named], parts).any()
    one_part = reading.matrix.sum(axis=1) == 1 if roles.flags else named
    if shared and len(reading.names) > 1 and one_part[survivors].mean() > 0.5:
        cell = tidy(column.distinct[parts[0]])
        part = column.heading if roles.flags else cell
        where = roles.remarks.also("where", f"{column.heading}={cell}")
        roles.remarks.doubt(
            column,
            f"Units still running name a part in {column} too, so each row may be one part. As "
            "read, it counts as service for every component.",
            way(0, f'it is, and you want one part, such as "{part}"', where=where),
            way(0, "each row is a whole system", components=reading.names),
        )


def _add_found(reading: Reading, column: Column) -> None:
    """Add the components that only tear-downs name, on tickets that name none."""
    found = confirmed_causes(column, reading.names)[column.filled & ~reading.matrix.any(axis=1)]
    new = {name for members in set(found) for name in members if not may_mean_running(name)}
    if extra := {name_key(name): str(name) for name in sorted(new - set(reading.names))}:
        reading.widen(natural_order([*reading.names, *extra.values()]))
