"""Give roles to the columns that the caller did not name, where the cells bear them out."""

from itertools import permutations

import numpy as np
from numpy.typing import NDArray

from .._records.spelling import members_of, name_key
from .cells import is_figure
from .column import Column
from .counts import find_sides
from .headings import words
from .remarks import CLEAR, HINT, Way, way
from .roles import Roles
from .status import has_status, in_words, same_split

# The names that R's survival package gives to an entry age and a last age.
_FROM_R = [["start", "stop"], ["tstart", "tstop"]]


def guess(roles: Roles) -> None:
    _causes(roles)
    find_sides(roles)
    find_ages(roles)
    _count(roles)
    _statuses(roles)
    _confirmed(roles)
    if roles.table.overhang and roles.every[-1] in roles.free and not roles.every[-1].is_flag:
        raise roles.table.overhang
    if roles.components is None and "components" in roles:
        names = [str(name) for cell in roles["components"].distinct for name in members_of(cell)]
        roles.components = list(dict.fromkeys(names)) or None


def _causes(roles: Roles) -> None:
    roles.assign("components", roles.usual("components"))
    if "candidates" in roles.given:
        return
    for column in [roles[option] for option in ("failed", "censored") if option in roles]:
        if roles.marks and (column.role == "candidates" or column.says("candidates")):
            roles.columns["candidates"] = column  # The status is a mark among the causes.
            return
    keys = {name_key(name) for name in roles.components or ()}
    flags = roles.find(lambda c: name_key(c.heading) in keys or c.role == "flag")
    if not any(column.mostly_flags or not column.values for column in flags):
        flags = [column for column in flags if name_key(column.heading) in keys]  # Covariates.
    sets = [column for column in roles.usual("candidates") if column not in flags]
    if not sets and not flags:
        sets = roles.find(lambda c: c.says("candidates") and c.values and not c.is_flag)
    if sets:
        advice = " If one holds what tear-downs found, give it as confirmed=."
        roles.assign("candidates", sets + flags, advice)
    else:
        roles.flags = roles.claim(flags)


def _count(roles: Roles) -> None:
    if "count" not in roles and not {"survivors", "at_risk"} & set(roles.columns):
        usual = roles.usual("count")
        # "Units" may also say what the times are measured in, and "N" may be a flag.
        usual = [c for c in usual if c.is_numeric or c.words not in ("n", "units")]
        likely = roles.find(lambda column: column.says("count") and column.is_whole)
        roles.assign("count", usual or likely)


def _statuses(roles: Roles) -> None:
    for option in ("failed", "censored"):
        if option in roles:
            roles.statuses = [roles.columns.pop(option)]
    if roles.statuses or {"failures", "failure ages"} & set(roles.columns):
        return
    usual = roles.usual("status")
    worded = roles.find(in_words)
    letters = roles.find(lambda column: len(column.heading) == 1 and column.is_flag)
    wordy = roles.find(lambda c: len(c.heading) > 1 and not (c.is_numeric or c.is_dates))
    likely = roles.find(
        lambda column: (
            column.says("1 failed", "1 running", "status")
            and not (column in letters and len(letters) > 1)  # Components A to E.
            and not column.hints("unit", "label", "covariate")
            and (_is_coded(column) or (column in wordy and 1 < len(column.values) <= 4))
        )
    )
    if roles.has_causes:  # The causes can serve, so a status must fit them.
        named = _with_a_cause(roles)
        likely = [
            c for c in likely if _is_coded(c) and (named.all() or len(set(c.which[named])) < 2)
        ]
    readable = [column for column in usual if column.is_coded or column.kinds - {"", "unknown"}]
    found = readable or worded[:1] or [*filter(_is_coded, likely)] or usual or likely
    if len(found) == 1 and len(found[0].distinct) == 2:  # One that agrees may be clearer.
        split = found[0].which == 0
        found += [
            c
            for c in worded + likely
            if c not in found and same_split(c, split) and len(c.values) <= 4
        ]
    roles.statuses = roles.claim(dict.fromkeys(found))


def _is_coded(column: Column) -> bool:
    return column.is_coded or (column.words == "cnsr" and column.is_whole)


def _with_a_cause(roles: Roles) -> NDArray:
    if roles.flags:
        return np.asarray(np.any([column.marked for column in roles.flags], axis=0))
    return roles["candidates"].where(lambda cell: members_of(cell) not in ([], ["0"]))


def _confirmed(roles: Roles) -> None:
    if "confirmed" in roles or not roles.has_causes:
        return
    names = [column.heading for column in roles.flags]
    names += [words(name).lstrip("x ") for name in names]
    for role in {"candidates", "components"} & set(roles.columns):
        names += [name for cell in roles[role].distinct[:1000] for name in members_of(cell)]
    keys = set(map(name_key, names))

    def names_components(column: Column) -> bool:
        found = {name_key(name) for cell in column.distinct[:1000] for name in members_of(cell)}
        yes_or_no = column.is_flag and not found <= keys
        return bool(found & keys) and not yes_or_no

    found = roles.find(lambda c: c.says("confirmed") and names_components(c))
    roles.assign("confirmed", found)


def find_ages(roles: Roles) -> None:
    if not {"start", "failure ages"} & set(roles.columns):
        _both_ends(roles)
        _time(roles)
    _entry(roles)


def _is_ages(column: Column) -> bool:
    return column.is_numeric and not column.is_flag


def _ages(roles: Roles, *likely: str) -> list[Column]:
    return roles.find(lambda column: column.says(*likely) and _is_ages(column))


def _both_ends(roles: Roles) -> None:
    """Two columns of ages: the ends of an interval, or an entry age and a last age."""
    if "upper" not in roles:
        roles.assign("upper", roles.usual("upper"))
    lower = roles.find(lambda c: c.says("lower") and (c.is_numeric or not c.values))
    upper, opens, closes = (_ages(roles, role) for role in ("upper", "opens", "closes"))
    others = [column for column in roles.usual("time") if column not in lower + opens + closes]
    if [column.words for column in opens + closes] in _FROM_R:
        # There, age is a covariate.
        others = [column for column in others if column.words != "age"]
    if "time" in roles:
        if "upper" not in roles and roles["time"].says("lower"):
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
    status = has_status(roles) or roles.find(lambda column: column.says("1 failed"))
    from_r = [start.words, stop.words] in _FROM_R
    # A meter's readings also leave the last one blank, but they do not begin afresh at each end.
    shared = np.isin(low[unbounded], high).all() or (low == high).any() or np.isnan(low).any()
    if (unbounded.any() and shared) or ((low == high).any() and stepwise):
        roles.assign("time", [start])
        roles.assign("upper", [stop])
    elif from_r and status and not stepwise and (low < high).all() and (low == 0).any():
        roles.assign("entry", [start])
        roles.assign("time", [stop])
    else:
        raise roles.ask(
            f"{start} and {stop} can be read in several ways. If a unit was new at the first, add "
            "a column with their difference.",
            way(time=start, upper=stop),
            way(entry=start, time=stop),
        )


def _time(roles: Roles) -> None:
    if "time" not in roles:
        usual = roles.usual("time")
        numeric = [column for column in usual if column.is_numeric]
        roles.assign("time", numeric or _ages(roles, "time") or _only_ages(roles))
        if "time" not in roles and len(roles.find(lambda column: column.is_dates)) < 2:
            roles.assign("time", usual)
    if "time" not in roles:
        roles.claim(roles.find(lambda column: column.formulas))  # They may be the reason.
        raise roles.error("No column of times was found, so name it with time=.", *time_ways(roles))
    last_seen = _ages(roles, "last seen")
    if len(last_seen) == 1 and "upper" not in roles:
        roles.columns["upper"] = roles["time"]
        roles.assign("time", last_seen)


def _only_ages(roles: Roles) -> list[Column]:
    """The column that has to be the times, whatever its heading."""
    if {"c", "n", "tl"} & {column.words for column in roles.every}:  # SurPyval's names.
        return roles.find(lambda column: column.words == "x" and column.is_numeric)
    numeric = roles.find(lambda column: column.is_numeric and not column.is_coded)
    titled = [column for column in roles.every if not column.is_untitled]
    if len(titled) == 1:
        (column,) = titled  # A number in its place is a row that was taken for the headings.
        unlikely = column.says("survivors", "survivor ages") or column.hints("identifier")
        lost = is_figure(column.heading) and column.heading != "0"
        return titled if column in numeric and not (unlikely or lost) else []
    return numeric if not titled and len(numeric) == 1 else []


def time_ways(roles: Roles) -> list[Way]:
    """The free columns that may be the ages: alone, as the ends of intervals, or as dates."""
    numeric = sorted(roles.find(_is_ages), key=lambda column: -_like_ages(column))[:5]
    ways = [way(_like_ages(column), time=column) for column in numeric if _like_ages(column) > 0]
    for low, high in permutations(numeric, 2):  # Inspections end one interval and begin the next.
        if not (low.rough > high.rough).any() and np.isin(low.rough, high.rough).mean() >= 0.5:
            ways.append(way(3 * CLEAR, time=low, upper=high))
    for start, end in permutations(roles.find(lambda column: column.is_dates)[:4], 2):
        if start.filled.all():
            ways.append(way(2 * CLEAR + HINT * end.hints("failure"), start=start, end=end))
    if len(roles.every) == 1 and roles.table.delimiter and " " in "".join(roles.every[0].values):
        ways.append(way(3 * CLEAR, "spaces divide the cells", delimiter=" "))
    return ways or [way(time=column) for column in numeric]


def _like_ages(column: Column) -> int:
    """Ages fill their column, vary widely, and are headed like a time and not like a label."""
    labelled = column.is_serial or column.is_label or column.hints("covariate", "count", "at risk")
    varied = np.nanmax(column.rough) > 2 * np.nanmin(column.rough) >= 0
    signs = [column.filled.all(), varied, 2 * len(column.distinct) > len(column), not labelled]
    return int(HINT * sum(signs) + CLEAR * (column.hints("time") - labelled))


def _entry(roles: Roles) -> None:
    if "entry" in roles or "time" not in roles:
        return
    ages = roles["time"].rough
    if "upper" in roles:
        ages = np.fmax(ages, roles["upper"].rough)
    from_to_csv = roles.headings[:2] == ["entry", "time"] and "failed" in roles.headings

    def is_entry(column: Column) -> bool:
        """A column headed "Entry" may also number the records."""
        if not (column.says("entry") and column.is_numeric):
            return False
        numbering = column.is_whole and len(column.distinct) == len(column) > 2
        return from_to_csv or not (column.is_serial or (numbering and (column.rough > ages).all()))

    roles.assign("entry", roles.find(is_entry))
