"""Find the columns of ages: the time, the ends of an interval and the entry age."""

import numpy as np

from .._errors import quoted
from .cells import is_figure
from .column import Column
from .headings import hints, says, words
from .remarks import give
from .roles import Roles, formulas
from .status import has_status

# The names that R's survival package gives to an entry age and a last age.
_FROM_R = [["start", "stop"], ["tstart", "tstop"]]


def find_ages(roles: Roles) -> None:
    if not {"start", "failure ages"} & set(roles.columns):
        _both_ends(roles)
        _time(roles)
    _entry(roles)


def _is_ages(column: Column) -> bool:
    return column.is_numeric and not column.is_flag


def _ages(roles: Roles, *likely: str) -> list[Column]:
    return roles.find(lambda column: says(column.heading, *likely) and _is_ages(column))


def _both_ends(roles: Roles) -> None:
    """Two columns of ages: the ends of an interval, or an entry age and a last age."""
    if "upper" not in roles:
        roles.assign("upper", roles.usual("upper"))
    lower = roles.find(lambda c: says(c.heading, "lower") and (c.is_numeric or not c.values))
    upper, opens, closes = (_ages(roles, role) for role in ("upper", "opens", "closes"))
    others = [column for column in roles.usual("time") if column not in lower + opens + closes]
    if [words(column.heading) for column in opens + closes] in _FROM_R:
        # There, age is a covariate.
        others = [column for column in others if words(column.heading) != "age"]
    if "time" in roles:
        if "upper" not in roles and says(roles["time"].heading, "lower"):
            roles.assign("upper", upper)
    elif any(map(_is_ages, others)):
        return
    elif len(lower) == 1 and (upper or "upper" in roles):
        roles.assign("time", lower)
        roles.assign("upper", [] if "upper" in roles else upper)
    elif "entry" in roles or _ages(roles, "entry"):
        roles.assign("time", closes)
    elif "upper" in roles:
        roles.assign("time", opens + _ages(roles, "last seen"))
    elif len(opens) == 1 == len(closes):
        _start_and_stop(roles, opens[0], closes[0])


def _start_and_stop(roles: Roles, start: Column, stop: Column) -> None:
    low, high = start.rough, stop.rough
    unbounded = ~np.isfinite(high) | (high == -1)
    ends = np.unique(np.concatenate([low, high]))
    # Inspections give intervals that never overlap. Entry ages seldom do.
    stepwise = (np.searchsorted(ends, high) - np.searchsorted(ends, low) <= 1).all()
    status = has_status(roles) or roles.find(lambda column: says(column.heading, "1 failed"))
    from_r = [words(start.heading), words(stop.heading)] in _FROM_R
    # A meter's readings also leave the last one blank, but they do not begin afresh at each end.
    shared = np.isin(low[unbounded], high).all() or (low == high).any() or np.isnan(low).any()
    if (unbounded.any() and shared) or ((low == high).any() and stepwise):
        roles.assign("time", [start])
        roles.assign("upper", [stop])
    elif from_r and status and not stepwise and (low < high).all() and (low == 0).any():
        roles.assign("entry", [start])
        roles.assign("time", [stop])
    else:
        raise roles.origin.error(
            f'"{start.heading}" and "{stop.heading}" can be read in several ways. If a unit failed '
            f"at some age between them, give {give(time=start, upper=stop)}. If it was watched "
            f"from the first age to the second, give {give(entry=start, time=stop)}. If it was new "
            "at the first, add a column with their difference, and name that with time=."
        )


def _time(roles: Roles) -> None:
    if "time" not in roles:
        usual = roles.usual("time")
        numeric = [column for column in usual if column.is_numeric]
        roles.assign("time", numeric or _ages(roles, "time") or _only_ages(roles))
        if "time" not in roles and len(roles.find(lambda column: column.is_dates)) < 2:
            roles.assign("time", usual)
    if "time" not in roles:
        roles.claim(roles.find(formulas))  # They may be the reason.
        raise roles.error(f"No column of times was found. {_how_to_name_times(roles)}")
    last_seen = _ages(roles, "last seen")
    if len(last_seen) == 1 and "upper" not in roles:
        roles.columns["upper"] = roles["time"]
        roles.assign("time", last_seen)


def _only_ages(roles: Roles) -> list[Column]:
    """The column that has to be the times, whatever its heading."""
    if {"c", "n", "tl"} & {words(heading) for heading in roles.headings}:  # SurPyval's names.
        return roles.find(lambda column: words(column.heading) == "x" and column.is_numeric)
    numeric = roles.find(lambda column: column.is_numeric and not column.is_coded)
    titled = [heading for heading in roles.headings if heading not in roles.untitled]
    if len(titled) == 1:
        (heading,) = titled  # A number in its place is a row that was taken for the headings.
        unlikely = says(heading, "survivors", "survivor ages") or hints(heading, "identifier")
        lost = is_figure(heading) and heading != "0"
        return [c for c in numeric if c.heading == heading and not (unlikely or lost)]
    return numeric if not titled and len(numeric) == 1 else []


def _how_to_name_times(roles: Roles) -> str:
    dates = roles.find(lambda column: column.is_dates)
    if len(dates) < 2:
        return "Name it with time=."
    pair = sorted(dates, key=lambda c: (not c.filled.all(), hints(c.heading, "failure")))
    names = give(start=pair[0], end=pair[1]) if len(dates) == 2 else "start= and end="
    return (
        f"Name it with time=. Or, as {quoted(column.heading for column in dates)} hold dates, name "
        f"the day of entering service and the day of failure or removal, with {names}."
    )


def _entry(roles: Roles) -> None:
    if "entry" in roles or "time" not in roles:
        return
    ages = roles["time"].rough
    if "upper" in roles:
        ages = np.fmax(ages, roles["upper"].rough)
    from_to_csv = roles.headings[:2] == ["entry", "time"] and "failed" in roles.headings

    def is_entry(column: Column) -> bool:
        """A column headed "Entry" may also number the records."""
        if not (says(column.heading, "entry") and column.is_numeric):
            return False
        numbering = column.is_whole and len(column.distinct) == len(column) > 2
        return from_to_csv or not (column.is_serial or (numbering and (column.rough > ages).all()))

    roles.assign("entry", roles.find(is_entry))
