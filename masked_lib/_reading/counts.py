"""Rows that stand for no unit, and failures and survivors in columns of their own."""

import numpy as np
from numpy.typing import NDArray

from .column import Column
from .headings import any_role
from .numbers import Numbers
from .remarks import way
from .roles import Roles
from .status import has_status


def find_sides(roles: Roles) -> None:
    """Fill the roles "failures" and "survivors", or "failure ages" and "survivor ages"."""
    if roles.marks:
        return
    failures = _side(roles, "failed", "failures", "failure ages")
    survivors = _side(roles, "censored", "survivors", "survivor ages")
    if "at_risk" not in roles:
        found = _as_ages(roles, failures, survivors) or _as_counts(roles, failures, survivors)
    elif "censored" in roles:
        raise roles.ask("at_risk= implies the survivors, so leave out censored=.")
    elif len(failures) == 1:
        found = {"failures": failures[0]}
    else:
        ways = [way(0, f"it is {c}", failed=c) for c in roles.find(lambda c: c.is_whole)[:6]]
        raise roles.error("at_risk= needs a count of failures, as failed=.", *ways)
    if not found and {"failed", "censored"} <= roles.given:
        raise roles.origin.error("Give failed= or censored=, not both, unless they hold numbers.")
    for role, column in found.items():
        roles.columns = {r: other for r, other in roles.columns.items() if other is not column}
        roles.assign(role, [column])


def _side(roles: Roles, option: str, *likely: str) -> list[Column]:
    if option in roles:
        return [roles[option]]
    return roles.find(lambda column: column.says(*likely) and column.is_numeric)


def _numbered(columns: list[Column]) -> list[Column]:
    return [column for column in columns if column.hints("number")]


def _maybe_ages(columns: list[Column]) -> list[Column]:
    return [c for c in columns if c.is_numeric and not c.is_coded and c not in _numbered(columns)]


def _as_ages(roles: Roles, failures: list[Column], survivors: list[Column]) -> dict[str, Column]:
    """Two lists of ages, as the ``reliability`` package keeps them, perhaps each with counts."""
    lives, rests = _maybe_ages(failures), _maybe_ages(survivors)
    others = roles.find(lambda column: column not in failures + survivors and column.is_numeric)
    timed = {"time", "start"} & roles.given or any(
        c.role == "time" or c.says("time", "lower", "opens") for c in others
    )
    if (
        "failed" in roles
        and lives
        and (lives[0].role == "time" or any(c.is_untitled for c in roles.every))
    ):
        timed = {"time", "start"} & roles.given
    if timed or len(lives) != 1:
        return {}
    if "failed" in roles and not survivors:
        return {"failure ages": lives[0]} if _alone(lives[0], others) else {}
    if len(rests) != 1:
        return {}
    found = {"failure ages": lives[0], "survivor ages": rests[0]}
    if len(_numbered(failures)) == 1 == len(_numbered(survivors)):
        return found | {"failures": _numbered(failures)[0], "survivors": _numbered(survivors)[0]}
    if "failed" in roles and "censored" in roles:
        return found
    # "Failures" and "Suspensions" may be counts beside times whose heading is not known, and
    # "Suspensions" may count the units that were withdrawn at each "Failure time".
    bare = lives[0].says("failures") and _alone(lives[0], others)
    clear = bare or rests[0].says("survivor ages")
    # A simulation may give each unit both a lifetime and a censoring time.
    paired = lives[0].filled.all() and rests[0].filled.all() and not bare
    return found if clear and not paired and len(failures) == 1 and not has_status(roles) else {}


def _alone(column: Column, others: list[Column]) -> bool:
    """Whether no other column of numbers may be the times."""
    return column.role == "time" or all(
        other.is_serial or other.is_coded or other.hints("identifier", "unit", "label", "covariate")
        for other in others
    )


def _as_counts(roles: Roles, failures: list[Column], survivors: list[Column]) -> dict[str, Column]:
    counts = [c for c in failures if not c.says("failure ages")]
    if len(counts) != 1:
        return {}
    given = {"failed", "censored"} <= roles.given
    if len(survivors) == 1 and (given or _are_counts(counts[0], survivors[0])):
        return {"failures": counts[0], "survivors": survivors[0]}
    return {} if survivors else _as_failures_alone(roles, counts[0])


def _as_failures_alone(roles: Roles, tally: Column) -> dict[str, Column]:
    """A count of failures with no count of survivors."""
    # Beside causes, "Claims" may as well describe each unit.
    plural = tally.words.endswith("s") and not (tally.is_coded or "candidates" in roles)
    if not (_numbered([tally]) or plural) or tally.is_flag or not tally.is_whole:
        return {}
    if "count" in roles or has_status(roles, but=tally):
        return {}
    others = roles.find(lambda column: column is not tally and column.is_numeric)
    timed = [c for c in others if any_role(c.heading) not in ("", "status", "1 running", "count")]
    return {"failures": tally} if timed or "time" in roles else {}


def _are_counts(failures: Column, survivors: Column) -> bool:
    """Whether two columns count units, and are not two codings of one status."""
    if not (failures.is_whole and survivors.is_whole) or survivors.says("survivor ages"):
        return False
    plural = failures.hints("number") or failures.words.endswith("s")
    if failures.is_flag and not plural and (survivors.rough > 0).all():
        return False  # A status, beside something that every unit has.
    if not (failures.is_coded and survivors.is_coded):
        return True
    pairs = set(zip(np.nan_to_num(failures.rough), np.nan_to_num(survivors.rough), strict=True))
    return len(pairs) > 2 and (plural or not (failures.is_flag and survivors.is_flag))


def unstack(roles: Roles, parse: Numbers) -> NDArray | None:
    """Turn columns of failures and of survivors into one row each, and return which failed."""
    sides = [role for role in ("failure ages", "survivor ages") if role in roles]
    counted = [role for role in ("failures", "survivors") if role in roles]
    if not sides and not counted:
        return None
    present: NDArray = np.zeros((len(roles), 2), bool)
    for j, role in enumerate(counted):
        present[:, j] = parse.counts(roles[role]) > 0
    for j, role in enumerate(sides):
        present[:, j] = roles[role].filled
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
