"""Rows that stand for several units or for none, and failures and survivors side by side."""

import numpy as np
from numpy.typing import NDArray

from .column import Column
from .numbers import Numbers
from .remarks import way
from .roles import Roles


def whole_numbers(column: Column, parse: Numbers) -> NDArray:
    count = np.nan_to_num(parse({"count": column})["count"], posinf=-1)
    column.refuse((count < 0) | (count % 1 != 0), "a count must be a whole number, not negative.")
    return count


def unstack(roles: Roles, parse: Numbers) -> NDArray | None:
    """Turn columns of failures and of survivors into one row each, and return which failed."""
    sides = [role for role in ("failure ages", "survivor ages") if role in roles]
    counted = [role for role in ("failures", "survivors") if role in roles]
    if not sides and not counted:
        return None
    present: NDArray = np.zeros((len(roles), 2), bool)
    for j, role in enumerate(counted):
        present[:, j] = whole_numbers(roles[role], parse) > 0
    for j, role in enumerate(sides):
        present[:, j] = roles[role].filled
    if "count" in roles and counted:
        text = f"{roles[counted[0]]} and {roles['count']} both count units."
        raise roles.ask(text, roles.remarks.ignore(roles["count"]))
    for role in {"count", "entry", "upper"} & set(roles.columns) if sides else ():
        roles[role].refuse(present.sum(axis=1) > 1, "the row has two ages that it may belong to.")
    if "upper" in roles and "survivors" in roles:
        end = roles["upper"].rough
        unbounded = present[:, 0] & ~(np.isfinite(end) & (end > 0))
        roles["upper"].refuse(unbounded, "the row counts failures, so its interval needs an end.")
    if not present.any():
        raise roles.origin.error("There are no failures, so no lifetime can be estimated.")
    if (empty := ~(present[:, 0] | present[:, 1])).any():
        roles.remarks.note(f"Skipped {roles.origin.place(empty)} (no units).")
    rows, side = np.nonzero(present)
    roles.keep(rows)
    failed = side == 0

    told = [f"{role} in {roles[role]}" for role in sides + counted]
    rest = " No unit is still running." if failed.all() else ""
    roles.remarks.note(f"Failures stand in a column of their own: {'; '.join(told)}.{rest}")
    for role, pair in [("time", sides), ("count", counted)]:
        if pair:
            first, last = (roles[name] for name in (pair[0], pair[-1]))
            cells = np.where(failed, first.distinct[first.which], last.distinct[last.which])
            heading = '" or "'.join(roles.columns.pop(name).heading for name in pair)
            roles.columns[role] = Column.of(roles.origin, heading, cells.tolist())
    if "upper" in roles and counted == ["failures"]:
        return None  # An open interval holds the survivors.
    return failed


def drop_empty(roles: Roles) -> None:
    """Leave out the rows that stand for no unit."""
    if "count" in roles and (empty := roles["count"].rough == 0).any() and not empty.all():
        roles.remarks.note(f"Skipped {roles.origin.place(empty)} (a count of 0).")
        for column in roles.find(lambda c: not c.is_flag and ((c.rough > 0) == empty).all()):
            text = f"{column} has numbers on just the rows that are skipped for a count of 0."
            both = way(0, "it counts the survivors", failed=roles["count"], censored=column)
            swapped = way(0, "it counts the failures", failed=column, censored=roles["count"])
            roles.remarks.doubt(column, text, both, swapped, roles.remarks.ignore(column))
        roles.keep(np.flatnonzero(~empty))
