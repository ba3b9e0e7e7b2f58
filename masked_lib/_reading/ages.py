"""Columns of ages, dates and the ends of intervals, to times."""

import re

import numpy as np
from numpy.typing import NDArray

from .cells import RUNNING_MARK
from .dates import dates
from .guess import time_ways
from .numbers import Numbers
from .remarks import way
from .roles import Reading, Roles

# So many units at the very last age, and more than at any other, show the end of a test.
TIED = 3
_NINES = [10**digits - 1 for digits in range(3, 13)]


def read_ages(roles: Roles, parse: Numbers) -> Reading:
    remarks = roles.remarks
    numeric = {role: roles[role] for role in ("time", "upper", "entry", "count") if role in roles}
    start = np.zeros(len(roles))
    if "start" in roles:
        dated = {role: roles[role] for role in ("start", "end")}
        for role in ("upper", "entry"):
            if role in roles and roles[role].is_dates:
                dated[role] = numeric.pop(role)
        as_of, dayfirst = remarks.options.get("as_of"), remarks.options.get("dayfirst")
        days, last_day = dates(dated, as_of, dayfirst, remarks.notes, roles.table.epoch)
        start = days["start"]
        values, running = _from_dates(roles, days, last_day)
        remarks.note(f'Ages are the days from "{roles["start"].heading}".')
    else:
        values, column = {}, numeric["time"]
        running = np.zeros(len(column), bool)
        if re.search("[>+]", "".join(map(str, column.distinct))):
            running = column.where(lambda cell: RUNNING_MARK.search(str(cell)))
        if running.any():
            remarks.note(f"In {column}, + or > marks a unit still running.")
            numeric["time"] = column.map(lambda cell: RUNNING_MARK.sub("", str(cell)))
    values |= parse(numeric)
    time, entry = values["time"], values.get("entry", 0 * start)
    upper = values.get("upper", np.full(len(time), np.nan))
    if "upper" in roles:
        roles["upper"].refuse(upper == -np.inf, "an interval cannot end before it starts.")
        _doubt_nines(roles, time, upper)
        if (upper == -1).any() or (time == -1).any():
            remarks.note("An end of -1 leaves the interval open.")
        time = np.where(((time == -1) | (time == -np.inf)) & (upper > 0), np.nan, time)
        upper = np.where(upper == -1, np.nan, upper)
    if (new := np.isnan(entry) | (entry == -np.inf)).any():
        remarks.note(f"No entry age, so watched from new: {roles.origin.place(new)}.")
        entry = np.where(new, 0.0, entry)
    units = values.get("count", np.ones(len(time)))
    _, which = np.unique(np.nan_to_num(time), return_inverse=True)
    tied = np.bincount(which, np.nan_to_num(units))
    crowd = len(tied) > 3 and tied[-1] >= TIED and tied[-1] > tied[:-1].max()
    last = (which == len(tied) - 1) & (crowd and not np.isfinite(upper).any())
    return Reading(roles, time, upper, entry, units, start, running, last)


def _doubt_nines(roles: Roles, time: NDArray, upper: NDArray) -> None:
    """An upper end such as 99999, far beyond all the rest, may stand for an open one."""
    column, rows = roles["upper"], np.isin(upper, _NINES)
    others = np.concatenate([time, upper[~rows]])
    if rows.any() and upper[rows].min() > 2 * np.max(others, initial=0, where=np.isfinite(others)):
        roles.remarks.doubt(
            column,
            f"{column} is {upper[rows][0]:.0f} in {column.origin.place(rows)}, which is "
            "read as a failure before that age. If it stands for a unit still running, leave the "
            "cell blank.",
        )


def _from_dates(
    roles: Roles, days: dict[str, NDArray], as_of: float
) -> tuple[dict[str, NDArray], NDArray]:
    start, end, running = days.pop("start"), days["end"], np.isnan(days.pop("end"))
    heading = roles["start"].heading
    roles["start"].refuse(np.isnan(start), "every row needs the day on which it entered service.")
    roles["end"].refuse(
        running & np.isnan(as_of),
        "a unit still running needs a last day. Give the day the records end, with as_of=.",
    )
    roles["end"].refuse(end < start, f'that is before "{heading}".')
    late = "that is after as_of=, which must be the day on which the records end."
    roles["start"].refuse(running & (start > as_of), late)
    roles["end"].refuse((end >= as_of + 1) & running.any(), late)
    ages = {role: found - start for role, found in days.items()}
    if "entry" in ages:  # A unit that entered service after the records began was watched from new.
        ages["entry"] = np.maximum(ages["entry"], 0)
    return ages | {"time": np.where(running, as_of, end) - start}, running


def _ask_for_ages(reading: Reading) -> None:
    """Ages that many rows lack, and the ends of intervals, may stand in another column."""
    roles, time = reading.roles, reading.time
    own, offer = roles["time"], roles.remarks.offer
    others = roles.find(lambda column: column.is_numeric and not column.is_coded)[:20]
    ends = [way(upper=c) for c in others if (c.rough > time).any() and not (c.rough < time).any()]
    if (interval := reading.kind == "interval").any():
        cause = offer("the row has no upper end for its interval.", *ends)
        roles.statuses[0].refuse(interval, cause)
    if np.isnan(time).mean() > 0.1:
        rests = [c for c in others if (c.filled != own.filled).all()]
        ways = [way(failed=own, censored=c) for c in rests] or [*ends, *time_ways(roles)]
        own.refuse(np.isnan(time), offer("every row needs a time.", *ways))
    if ends and (zero := (time == 0) & reading.failed).any():
        own.refuse(zero, offer("a lifetime must be positive, not zero.", *ends))


def intervals(reading: Reading, counted: bool) -> tuple[NDArray, NDArray]:
    """The lower and upper times, with every left-censored failure in (0, upper].

    ``counted`` says that the survivors were counted beside the failures of each interval.
    """
    roles, time, upper, failed = reading.roles, reading.time, reading.upper, reading.failed
    remarks, bounded, left = roles.remarks, np.isfinite(upper), reading.kind == "left"
    if "inspected" in roles.given:
        if "upper" in roles:
            raise roles.ask(f"{roles['upper']} ends the intervals, so leave out inspected=.")
        before = np.fmax(roles["previous"].rough, reading.entry) if "previous" in roles else 0.0
        since = "since the inspection before" if "previous" in roles else "before its inspection"
        remarks.note(f"Each failure happened at some age {since}.")
        return np.where(failed, before, time), np.where(failed, time, np.nan)
    if "upper" not in roles and "time" in roles:
        _ask_for_ages(reading)
    for column in roles.statuses[:1]:
        unbounded = (reading.kind == "interval") & ~bounded
        column.refuse(unbounded, "the row has no upper end for its interval.")
        column.refuse(left & (time > 0) & (upper > time), "the row gives an interval.")
        upper = np.where(left & ~bounded, time, upper)
        time = np.where(left & (upper > 0), 0.0, time)
    if "upper" in roles and "time" in roles:
        last_seen = roles["time"].says("last seen")
        roles["time"].refuse(
            np.isnan(time) & failed & last_seen,
            "a failure needs one. Write 0 if it was never inspected, or its age if that is exact.",
        )
        ended = ~failed & bounded & ~(upper <= time)
        if not (counted or last_seen or roles["upper"].role == "time"):
            roles["upper"].refuse(
                ended,
                "the row is marked as still running, not failed. Put the age that the unit had "
                f'reached in "{roles["time"].heading}", and leave this cell blank.',
            )
        elif ended.any():
            remarks.note(f'Units still running had reached the age in "{roles["upper"].heading}".')
            time, upper = np.where(ended, upper, time), np.where(ended, np.nan, upper)
    if (blank := np.isnan(time) & bounded).any():
        remarks.note(f"No lower time, so the interval starts at 0: {roles.origin.place(blank)}.")
    return np.where(blank, 0.0, time), upper
