"""Rows that stand for several units or for none, and failures and survivors side by side."""

import numpy as np
from numpy.typing import NDArray

from .column import Column
from .headings import says, words
from .numbers import Numbers
from .remarks import Remarks, give
from .roles import Roles

# A row that stands for so many units is a crowd.
_CROWD = 10
TWO_COUNTS = (
    "If it counts the failures or the survivors at each time, name a column of each, with failed= "
    "and censored=."
)
AT_RISK = (
    "If it holds the units at risk, replace it with a column of the number suspended at each "
    "time (those at risk, less those that failed, less those at risk in the next row), beside a "
    "column of the number failed. If failures were only found at those times, also add a column "
    '"Last inspected" with the time before, starting at 0.'
)


def _counts(column: Column, parse: Numbers) -> NDArray:
    count = np.nan_to_num(parse({"count": column})["count"], posinf=-1)
    column.refuse((count < 0) | (count % 1 != 0), "a count must be a whole number, not negative.")
    return count


def unstack(roles: Roles, parse: Numbers, remarks: Remarks) -> NDArray | None:
    """Turn columns of failures and of survivors into one row each, and return which failed."""
    sides = [role for role in ("failure ages", "survivor ages") if role in roles]
    counted = [role for role in ("failures", "survivors") if role in roles]
    if not sides and not counted:
        return None
    origin, nothing = roles.origin, np.zeros(len(roles[(sides + counted)[0]]))
    counts = [_counts(roles[role], parse) for role in counted] + [nothing]
    present = [roles[role].filled for role in sides] or [count > 0 for count in counts]
    present.append(nothing > 0)
    if "count" in roles and counted:
        raise origin.error(
            f'"{roles[counted[0]].heading}" and "{roles["count"].heading}" both count units. '
            "Give the failures and the survivors at each time in two columns of counts. A unit "
            "found failed at its only inspection needs a row with lower 0 and that age as upper."
        )
    for role in {"count", "entry", "upper"} & set(roles.columns) if sides else ():
        roles[role].refuse(present[0] & present[1], "the row has two ages that it may belong to.")
    if "upper" in roles and "survivors" in roles:
        unbounded = present[0] & ~(np.isfinite(roles["upper"].rough) & (roles["upper"].rough > 0))
        roles["upper"].refuse(unbounded, "the row counts failures, so its interval needs an end.")
    if (empty := ~(present[0] | present[1])).any():
        remarks.note(f"Skipped {origin.place(empty)} (no units).")
    if empty.all():
        raise origin.error("There are no failures, so no lifetime can be estimated.")
    rows, side = np.nonzero(np.column_stack(present[:2]))
    roles.keep(rows)
    failed = side == 0

    for role, pair in [("time", sides), ("count", counted)]:
        if pair:
            first, last = (roles[name] for name in (pair[0], pair[-1]))
            cells = np.where(failed, first.distinct[first.which], last.distinct[last.which])
            heading = '" or "'.join(roles.columns.pop(name).heading for name in pair)
            roles.columns[role] = Column.of(roles.origin, heading, cells.tolist())
    if "upper" in roles and counted == ["failures"]:
        return None  # An open interval holds the survivors.
    remarks.note(
        "Failures and units still running stand in separate columns."
        if not failed.all()
        else "No column gives units still running, so every unit failed."
    )
    return failed


def drop_empty(roles: Roles, remarks: Remarks) -> None:
    """Leave out the rows that stand for no unit."""
    if "count" in roles and (empty := roles["count"].rough == 0).any() and not empty.all():
        remarks.note(f"Skipped {roles.origin.place(empty)} (a count of 0).")
        for column in roles.find(lambda c: not c.is_flag and ((c.rough > 0) == empty).all()):
            remarks.unused(column, [TWO_COUNTS])  # Its numbers would be lost with those rows.
        roles.keep(np.flatnonzero(~empty))


def dwindles(count: NDArray, time: NDArray, failures: NDArray) -> bool:
    """Whether numbers fall from each time to the next as the units at risk would."""
    if not (np.isfinite(count) & np.isfinite(time) & np.isfinite(failures)).all():
        return False
    order = np.argsort(time)
    left = -np.diff(count[order]) - failures[order][:-1]
    enough = len(count) > 3 or (len(count) == 3 and not left.any())
    return bool(enough and (np.diff(time[order]) > 0).all() and (left >= 0).all())


def refuse_false_counts(roles: Roles, remarks: Remarks) -> None:
    """A column found by its heading may number the rows, or hold the units at risk."""
    if "count" not in roles or "count" in roles.given:
        return
    column = roles["count"]
    count, vague = column.rough, words(column.heading) in ("n", "units")
    if vague and len(count) > 2 and (count[1:] == count[:-1] + 1).all():
        raise roles.origin.error(
            f'"{column.heading}" may count units or only number the rows. If it counts them, give '
            f"{give(count=column)}. If not, give {remarks.ignore(column)}."
        )
    tallies = roles.statuses + roles.free + [roles[r] for r in ("failures",) if r in roles]
    tallies = [c for c in tallies if c.is_whole and says(c.heading, "failures")]
    if "time" not in roles or not tallies or ("candidates" in roles and not vague):
        return
    time, failures = roles["time"].rough, np.nan_to_num(tallies[0].rough)
    # Dozens failing at each of several instants, and never one or two, are the units on test.
    crowds = count.min() >= _CROWD and len(set(time)) == len(time) > 1 and "upper" not in roles
    if failures.any() and (crowds or (dwindles(count, time, failures) and count.min() > 1)):
        raise roles.origin.error(
            f'"{column.heading}" may be the units on test, of which "{tallies[0].heading}" counts '
            f"the failures. {AT_RISK} If all the units of a row failed or survived together, give "
            f"{give(count=column)}."
        )
