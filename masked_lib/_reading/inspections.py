"""Tables of units at risk, of readouts, and of units that were inspected once."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .cells import RUNNING_MARK
from .column import Column
from .numbers import Numbers
from .remarks import CLEAR, HINT, Way, way
from .roles import Roles

# A row that stands for so many units is a crowd.
_CROWD = 10


def follow_inspections(roles: Roles, inspected: str | None, parse: Numbers) -> None:
    """Add each row's "previous" inspection, and the "survivors" that the units at risk imply.

    The rows of one unit, or else those with equal covariates, follow the same units. An inspection
    may have a row for each cause.
    """
    if "at_risk" not in roles and inspected != "repeatedly":
        return
    if "time" not in roles:
        raise roles.error("Units at risk and repeated inspections need one column of ages, time=.")
    keys: list[NDArray] = [np.zeros(len(roles))]
    if inspected == "once" and "candidates" not in roles:
        keys.append(np.arange(len(roles)))
    elif "unit" in roles:
        keys.append(roles["unit"].units)
    else:
        keys += [pd.factorize(parse.covariate(column))[0] for column in roles.covariates.values()]
    ages = roles["time"].map(lambda c: RUNNING_MARK.sub("", c) if isinstance(c, str) else c)
    keys.append(np.nan_to_num(parse({"time": ages})["time"]))
    visits, first, visit = np.unique(keys, True, True, axis=1)
    follows = (visits[:-1, 1:] == visits[:-1, :-1]).all(axis=0) & (inspected != "once")
    if inspected == "repeatedly":
        previous = np.r_[0, visits[-1, :-1] * follows][visit]
        roles.columns["previous"] = Column.of(roles.origin, "previous", previous.tolist())
    if column := roles.columns.pop("at_risk", None):
        counts, again = parse.counts(column), pd.Index(visit).duplicated()
        roles["time"].refuse(
            again & (("candidates" not in roles) | (counts != counts[first][visit])),
            "so is an earlier row's. Name the column that tells their groups apart in covariates=.",
        )
        at_risk, failures = counts[first], np.bincount(visit, parse.counts(roles["failures"]))
        if _counts_the_rest(column, at_risk, failures, follows):
            roles.remarks.note(f"{column} counts the units left after each row's failures.")
            at_risk = at_risk + failures
        left = _leavers(at_risk, failures, follows)[visit]
        column.refuse(
            (left < 0) | ~column.filled,
            "it must cover the row's failures and the units at risk at the next age. Rows that "
            'each have their own units need inspected="once".',
        )
        survivors = np.where(again, 0, left).tolist()
        roles.columns["survivors"] = Column.of(roles.origin, column.heading, survivors)


def _leavers(at_risk: NDArray, failures: NDArray, follows: NDArray) -> NDArray:
    """The units that neither fail at an age nor reach the next."""
    return at_risk - failures - np.r_[at_risk[1:] * follows, 0]


def _counts_the_rest(column: Column, units: NDArray, failures: NDArray, follows: NDArray) -> bool:
    """Whether units are counted after each row's failures, by the heading or by exact falls."""
    falls = -np.diff(units)[follows]
    before, after = ((falls == side[follows]).sum() for side in (failures[:-1], failures[1:]))
    if column.says("survivors"):
        return bool(after >= before)
    return bool(after == len(falls) > max(before, 1))


def _may_count(column: Column) -> bool:
    if column.hints("count", "at risk") or column.says("failures", "survivors"):
        return column.is_whole
    counter = column.is_serial and column.rough[0] < column.rough[-1]
    label = column.is_label and 2 * len(column.distinct) <= len(column)
    described = label or column.hints("identifier", "covariate", "time", "entry")
    return column.is_whole and not (counter or described or column.says("lower", "upper", "closes"))


def _readout_ways(tally: Column, total: Column, roles: Roles) -> list[Way]:
    """Units at risk fall from each age to the next by at least the failures, within each group."""
    time = roles["time"].rough
    groups = roles.find(lambda c: c.filled.all() and 1 < len(c.distinct) <= len(c) / 2)
    groups = [c for c in groups if c not in (tally, total) and len(set(time)) < len(time)]
    keys = np.array([time, *(c.which for c in [*roles.covariates.values(), *groups])])
    order = np.lexsort(keys)
    step = np.diff(keys[:, order])
    follows = np.count_nonzero(step[1:], axis=0) == 0
    few, many = (np.nan_to_num(column.rough[order]) for column in (tally, total))
    if _counts_the_rest(total, many, few, follows):
        many = many + few
    enough = follows.sum() >= max(2, len(time) / 2) and step[0, follows].all() and many.max() > 1
    inspected = roles.remarks.options.get("inspected")
    if inspected == "once" or not enough or (_leavers(many, few, follows) < 0).any():
        return []
    more = {"covariates": roles.remarks.also("covariates", *groups)} if groups else {}
    if "upper" in roles:
        meaning = f"{total} were on test, and {tally} failed in the row's interval"
        return [way(2 * CLEAR, meaning, at_risk=total, failed=tally, **more)]
    readouts = way(2 * CLEAR, at_risk=total, failed=tally, inspected="repeatedly", **more)
    exact = way(2 * CLEAR, at_risk=total, failed=tally, **more)
    return [readouts] if inspected else [readouts, exact]


def count_ways(column: Column, roles: Roles) -> list[Way]:
    """The ways in which a column and one other may count the failures and the rest."""
    if "time" not in roles or "at_risk" in roles.given or not _may_count(column):
        return []
    others = [roles[role] for role in ("failures", "count") if role in roles] + roles.free[:20]
    if roles.statuses and column not in roles.statuses:
        others = roles.statuses
    for other in others:
        tally, total = sorted(
            [column, other], key=lambda c: (not c.says("failures"), np.nansum(c.rough))
        )
        if other is not column and other in roles.every and _may_count(other) and not total.is_flag:
            return _pair_ways(tally, total, roles)
    return []


def _are_crowds(count: Column, roles: Roles) -> bool:
    """Dozens failing at each of several instants, and never one or two, are the units on test."""
    return bool(count.rough.min() >= _CROWD) and len(roles["time"].distinct) == len(roles)


def _pair_ways(tally: Column, total: Column, roles: Roles) -> list[Way]:
    few, many = np.nan_to_num(tally.rough), np.nan_to_num(total.rough)
    ways, crowds = _readout_ways(tally, total, roles), _are_crowds(total, roles)
    titled = total.hints("at risk") or (tally.says("failures") and not tally.is_flag)
    if (few <= many).all() and (titled or crowds or not tally.is_flag):
        evidence = HINT * sum([titled, crowds, few.min() == 0 and not tally.is_flag])
        ways.append(way(evidence, at_risk=total, failed=tally, inspected="once"))
    apart = ((few > 0) != (many > 0)).all()
    if apart or titled or not tally.is_flag:
        evidence = CLEAR * (2 * apart + total.says("survivors")) + HINT * (few.min() == 0)
        ways += _two_counts(evidence, tally, total)[: 1 if apart else 2]
        if not titled:
            ways += _two_counts(evidence, total, tally)[:1]
    if "upper" in roles:
        return [way for way in ways if "inspected" not in way.options]
    if "inspected" in roles.given:  # It would stay, and belie a way that has none.
        return [way for way in ways if "inspected" in way.options]
    return ways


def _two_counts(evidence: int, failures: Column, survivors: Column) -> list[Way]:
    meaning = f"{failures} counts the failures and {survivors} the survivors"
    both = {"failed": failures, "censored": survivors}
    return [
        way(evidence, meaning, **both),
        way(evidence, f"{meaning} at their only inspection", **both, inspected="once"),
    ]


def doubt_tallies(roles: Roles) -> None:
    """Beside a count of failures, another column may hold the survivors or the units at risk."""
    remarks, failures = roles.remarks, roles["failures"]
    if column := roles.columns.get("count"):
        text = f"{failures} and {column} both count units."
        raise roles.ask(text, *count_ways(column, roles)[:2], remarks.ignore(column))
    if "at_risk" in roles:
        return
    if "survivors" not in roles:
        for other in roles.find(_may_count)[:1]:
            text = f"{failures} counts failures, and {other} may count too."
            remarks.doubt(other, text, *count_ways(other, roles)[:2], remarks.ignore(other))
    elif "time" in roles:
        survivors = roles["survivors"]
        units = np.nansum(failures.rough) + np.nansum(survivors.rough)
        for other in roles.find(lambda c: c.is_whole and np.nanmax(c.rough) > units)[:3]:
            if ways := _readout_ways(failures, other, roles):
                text = f"{other} has more units than {failures} and {survivors} together."
                remarks.doubt(other, text, *ways, remarks.ignore(other))
        ways = _readout_ways(failures, survivors, roles)[:1]
        exact = "upper" not in roles and "inspected" not in roles.given
        crowds = exact and len(roles) > 1 and survivors.rough.min() >= _CROWD
        if "censored" not in roles.given and (ways or crowds):
            text = f"{survivors} is read as units that left at each age, and were not seen again."
            counts = _two_counts(0, failures, survivors)
            remarks.doubt(survivors, text, *ways, *counts[: 2 if exact else 1])


def doubt_count(roles: Roles) -> None:
    """A count that was only guessed may number the rows, or hold the units at risk."""
    column = roles["count"]
    count, vague = column.rough, column.words in ("n", "units")
    if vague and len(count) > 2 and (count[1:] == count[:-1] + 1).all():
        text = f"{column} may count units or only number the rows."
        raise roles.ask(text, roles.remarks.ignore(column), way(count=column))
    tallies = [c for c in roles.statuses if c.is_flag and c.is_whole and c.says("failures")]
    if tallies and "time" in roles and (vague or "candidates" not in roles) and count.min() > 1:
        ways = [way for way in _pair_ways(tallies[0], column, roles) if "at_risk" in way.options]
        if ways and len(roles) > 1:
            text = f"{column} may be the units on test, of which {tallies[0]} counts the failures."
            alike = way(0, "a row's units all fared alike", count=column)
            if tallies[0].rough.any() and "upper" not in roles and _are_crowds(column, roles):
                raise roles.ask(text, *ways[:2], alike)
            roles.remarks.doubt(column, text, *ways[:2], alike)
