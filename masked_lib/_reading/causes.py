"""Decide which rows failed and what may have caused each failure. Each informs the other."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .._records.spelling import (
    Verbatim,
    fold,
    may_mean_running,
    meaning,
    members_of,
    name_key,
    tidy,
)
from .._records.validate import natural_order
from .ages import Ages
from .column import FEW_ROWS, Column
from .flags import choose_flags, familiar, flag_matrix, marked, possible_flags, widen
from .remarks import Remarks, way
from .roles import Roles
from .sets import Sets, members_among
from .status import Evidence, State, status
from .status_advice import oldest_first

# The one component of a table that gives no causes. "system" already names the whole.
SOLE = "unit"
# Text in another code page turns into runs of accented letters, or into symbols, as Windows-1252.
_GARBLED = r"[^\x00-\x7f]{3}|[^\x00-\x7f\xc0-\xffŠšŒœŽž°µ²³®™\xa0\u2013\u2014\u2019]"


@dataclass
class Causes:
    """``stated`` is false if only the causes, or nothing at all, showed which rows failed."""

    state: State
    matrix: NDArray
    names: list[str]
    stated: bool


@dataclass
class Reading:
    """What was made of the columns in use."""

    roles: Roles
    ages: Ages
    causes: Causes

    def keep(self, rows: NDArray) -> None:
        self.roles.keep(rows)
        kept: dict = {name: a if a is None else a[rows] for name, a in vars(self.ages).items()}
        self.ages = Ages(**kept)
        self.causes.state = State(*(marks[rows] for marks in self.causes.state))
        self.causes.matrix = self.causes.matrix[rows]

    @property
    def time(self) -> NDArray:
        return np.nan_to_num(self.ages.time, posinf=0).clip(0)

    @property
    def failed(self) -> NDArray:
        return self.causes.state.failed

    @property
    def has_causes(self) -> bool:
        return "candidates" in self.roles or bool(self.roles.flags)


def read_causes(
    roles: Roles,
    ages: Ages,
    failed: NDArray | None,
    components: list[str] | None,
    garbled: bool,
) -> Causes:
    """``failed`` is given if the layout settled it. ``garbled`` says that names may be garbled."""
    sets, remarks = _sets(roles, components), roles.remarks
    possible = possible_flags(roles)
    state = None if failed is None else State.of(failed)
    if roles.statuses:
        named = sets.named if sets else _flagged(roles, possible)
        spans = ages.upper > ages.time
        # One large number beside exact times may stand for an open end, and shows no failure.
        spans &= not np.isfinite(ages.upper).all() or len(np.unique(ages.upper[spans])) > 1
        state = status(roles, Evidence(named, spans & np.isfinite(ages.upper), ages.last))
        if roles.marks and "end" in roles:  # With no last date, a blank needs no survivor's mark.
            state = state._replace(failed=state.failed & (roles.statuses[0].filled | ~ages.running))
    # A last date may be that of a removal, unless its heading says that the unit failed.
    dated = state is None and "end" in roles and not roles["end"].hints("failure")
    if state is None and ages.running.any() and not (sets and "end" in roles):
        state = State.of(~ages.running)
    if possible:
        choose_flags(roles, possible, state.failed if state else None, ages)

    names = components or []
    matrix = np.zeros((len(ages.time), len(names)), bool)
    if roles.flags:
        matrix, names = flag_matrix(roles, components)
    stated = (state is not None and not dated) or "upper" in roles
    if state is None:
        caused = sets.named | sets.unknown if sets else np.asarray(matrix.any(axis=1))
        state = State.of(_without_status(roles, ages, caused, sets))
    timed = roles["end" if "end" in roles else "time"]
    timed.refuse(ages.running & state.failed, "the row is a failure, which needs its own time.")
    if sets:
        apart = failed is not None or _shares_column(roles)
        sets.named &= state.failed | ~(apart | sets.column.where(may_mean_running))
        matrix, names = _set_matrix(sets, state, bool(roles.statuses), garbled, remarks)
        if not (components or roles.statuses or failed is not None):
            _doubt_marks(roles, sets.column, Causes(state, matrix, names, stated), ages)
        elif not components:
            _doubt_register(roles, sets, Causes(state, matrix, names, stated))
    elif failed is not None:
        matrix &= failed[:, None]
    if "confirmed" in roles and not components:
        matrix, names = _with_found(roles["confirmed"], matrix, names)
    if not names or (len(names) == 1 and not matrix.any()):
        names = names or [SOLE]
        remarks.note(f'No causes are given, so there is one component, "{names[0]}".')
        matrix = state.failed[:, None].copy()
    return Causes(state, matrix, names, stated)


def _shares_column(roles: Roles) -> bool:
    """Whether the status is a mark among the causes."""
    return bool(roles.marks) and roles["candidates"].heading == roles.statuses[0].heading


def _sets(roles: Roles, components: list[str] | None) -> Sets | None:
    if "candidates" not in roles:
        return None
    column = roles["candidates"]
    if _shares_column(roles):
        roles.statuses[0] = column.map(lambda cell: cell if members_of(cell) else "running")
    if roles.statuses and column.has_stars:
        column = column.without_stars()
    if _shares_column(roles) and "censored" in roles.given:
        marks = set(map(fold, roles.marks))
        column = column.map(lambda cell: "" if fold(cell) in marks else cell)
    return Sets(column, components)


def _flagged(roles: Roles, possible: list[Column]) -> NDArray:
    """The rows that seem to name a cause. Columns that mark both kinds of row do not count."""
    status = roles.statuses[0]
    marks = [marked(column) for column in possible if not column.hints("attribute")]
    marks = [rows for rows in marks if len(set(status.which[rows])) <= 1]
    marks = marks * (len(marks) > 1) + [marked(column) for column in roles.flags]
    return np.asarray(np.any([np.zeros(len(status), bool), *marks], axis=0))


def _without_status(roles: Roles, ages: Ages, caused: NDArray, sets: Sets | None) -> NDArray:
    """Which rows failed, going by the other columns."""
    has_causes, remarks = bool(sets or roles.flags), roles.remarks
    running = sets.running if sets else np.zeros_like(caused)
    if "end" in roles and (ages.running.any() or roles["end"].hints("failure")):
        column, failed = roles["end"], ~ages.running & ~running
        remarks.note(f"There is no status column, so a date in {column} is a failure.")
        if has_causes and not column.hints("failure"):
            _doubt_blank_causes(column, failed & ~caused, remarks)
        return failed | caused
    if signs := ["a cause"] * has_causes + ["an upper time"] * ("upper" in roles):
        sign = " or ".join(signs)
        remarks.note(f"There is no status column, so a row is a failure if it has {sign}.")
        bounded = np.isfinite(ages.upper)
        if has_causes and bounded.all():  # With no open end, survivors may have an upper time.
            bounded &= ~running
            _doubt_blank_causes(roles["upper"], bounded & ~caused, remarks)
        return caused | bounded
    remarks.note("There is no status and no cause, so every row is a failure.")
    return np.ones_like(caused)


def _doubt_blank_causes(column: Column, rows: NDArray, remarks: Remarks) -> None:
    if rows.any():
        remarks.doubt(
            column,
            f"{column} is filled but there is no cause in {column.origin.place(rows)}, "
            "which is read as a failure of unknown cause. If that is right, write ? as the cause. "
            "If the unit was still running, write running.",
        )


def _set_matrix(
    sets: Sets, state: State, has_status: bool, garbled: bool, remarks: Remarks
) -> tuple[NDArray, list[str]]:
    column, failed = sets.column, state.failed
    column.refuse(sets.running & failed, "the row is marked as a failure.")
    if sets.zero.any():
        if not has_status and (~(sets.named | sets.unknown | sets.zero)).any():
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
    if garbled:
        sets.refuse(
            lambda name: re.search(_GARBLED, name),
            "that looks garbled. Save the file as UTF-8, or name its code page, as in "
            'encoding="cp1251" or encoding="gbk".',
        )
    return sets.matrix(remarks.notes)


def _doubt_marks(roles: Roles, column: Column, causes: Causes, ages: Ages) -> None:
    """Warn of a cause that may be a survivor's mark. Such a mark always stands alone."""
    matrix, names, all_failed = causes.matrix, causes.names, bool(causes.state.failed.all())
    strange = ~familiar(names) & (all_failed and len(matrix) > FEW_ROWS / 2)
    likely = (strange | (matrix[ages.last].all(axis=0) & ages.last.any())) & (len(names) > 1)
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


def _doubt_register(roles: Roles, sets: Sets, causes: Causes) -> None:
    """Survivors name a part too if each row is one part, and not a system of them all."""
    column, failed = sets.column, causes.state.failed
    survivors = sets.named & ~failed
    shared = np.isin(column.which[survivors], column.which[failed & sets.named]).any()
    if shared and len(causes.names) > 1 and 2 * survivors.sum() > (~failed).sum():
        part, also = tidy(column.distinct[column.which[failed & sets.named][0]]), roles.remarks.also
        where = also("where", f"{column.heading}={part}")
        roles.remarks.doubt(
            column,
            f"Units still running name a part in {column} too, so each row may be one part. As "
            "read, it counts as service for every component.",
            way(0, f'it is, and you want one part, such as "{part}"', where=where),
            way(0, "each row is a whole system", components=causes.names),
        )


def confirmed_causes(column: Column, names: list[str]) -> NDArray:
    """Each row's confirmed components, spelt as the candidates are."""
    spelled = {name_key(name): name for name in names}

    def found(cell: object) -> frozenset[str]:
        return frozenset(
            name if name in names else spelled.get(name_key(name), name)
            for name in members_among(cell, names)
            if isinstance(name, Verbatim) or name_key(name) in spelled or meaning(name) != "unknown"
        )

    return column.map(found).distinct[column.which]


def _with_found(column: Column, matrix: NDArray, names: list[str]) -> tuple[NDArray, list[str]]:
    """Add the components that only tear-downs name, on tickets that name none."""
    found = confirmed_causes(column, names)[column.filled & ~matrix.any(axis=1)]
    new = {name for members in set(found) for name in members if not may_mean_running(name)}
    if extra := {name_key(name): str(name) for name in sorted(new - set(names))}:
        every = natural_order([*names, *extra.values()])
        return widen(matrix, names, every), every
    return matrix, names
