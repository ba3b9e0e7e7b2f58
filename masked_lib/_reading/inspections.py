"""Tables of units at risk, of readouts, and of units that were inspected once."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .column import Column
from .numbers import Numbers
from .remarks import CLEAR, HINT, Way, way
from .roles import Roles

# A row that stands for so many units is a crowd.
_CROWD = 10


def follow_inspections(roles: Roles, inspected: str | None, parse: Numbers) -> None:
    """Add each row's "previous" inspection, and the "survivors" that the units at risk imply.

    Rows with equal covariates follow the same units. An inspection may have a row for each cause.
    """
    if "at_risk" not in roles and inspected != "repeatedly":
        return
    if "time" not in roles:
        raise roles.error("Units at risk and repeated inspections need one column of ages, time=.")
    keys = [np.zeros(len(roles)), *(column.which for column in roles.covariates.values())]
    if inspected == "once" and "candidates" not in roles:
        keys.append(np.arange(len(roles)))
    keys.append(np.nan_to_num(parse({"time": roles["time"]})["time"]))
    visits, first, visit = np.unique(keys, True, True, axis=1)
    follows = (visits[:-1, 1:] == visits[:-1, :-1]).all(axis=0) & (inspected != "once")
    if inspected == "repeatedly":
        previous = np.r_[0, visits[-1, :-1] * follows][visit]
        roles.columns["previous"] = Column.of(roles.origin, "previous", previous.tolist())
    if column := roles.columns.pop("at_risk", None):
        at_risk, again = parse.counts(column), pd.Index(visit).duplicated()
        roles["time"].refuse(
            again & (("candidates" not in roles) | (at_risk != at_risk[first][visit])),
            "so is an earlier row's. Name the column that tells their groups apart in covariates=.",
        )
        failures = np.bincount(visit, parse.counts(roles["failures"]))
        left = (at_risk[first] - failures - np.r_[at_risk[first][1:] * follows, 0])[visit]
        column.refuse((left < 0) | ~column.filled, "it must cover those that fail or go on.")
        survivors = np.where(again, 0, left).tolist()
        roles.columns["survivors"] = Column.of(roles.origin, column.heading, survivors)


def _may_count(column: Column) -> bool:
    if column.hints("count", "at risk") or column.says("failures", "survivors"):
        return column.is_whole
    counter = column.is_serial and column.rough[0] < column.rough[-1]
    label = column.is_label and 2 * len(column.distinct) <= len(column)
    described = label or column.hints("identifier", "covariate", "time", "entry")
    return column.is_whole and not (counter or described or column.says("lower", "upper", "closes"))


def _dwindles(at_risk: NDArray, time: NDArray, failures: NDArray) -> bool:
    """Whether numbers fall from each age to the next as units at risk do, in one or more series."""
    order = np.argsort(time) if len(set(time)) == len(time) else np.arange(len(time))
    step = np.diff(time[order])
    left = (-np.diff(at_risk[order]) - failures[order][:-1])[step > 0]
    enough = len(left) > max(2, len(time) / 2) or (len(left) == len(step) == 2 and not left.any())
    return bool(enough and step.all() and (left >= 0).all() and at_risk.max() > 1)


def count_ways(column: Column, roles: Roles) -> list[Way]:
    """The ways in which a column and one other may count the failures and the rest."""
    others = [roles[role] for role in ("failures", "count") if role in roles] + roles.free[:20]
    if roles.statuses and column not in roles.statuses:
        others = roles.statuses
    if "time" not in roles or "at_risk" in roles.given or not _may_count(column):
        return []
    for other in others:
        pair = sorted([column, other], key=lambda c: (not c.says("failures"), np.nansum(c.rough)))
        if (
            other is not column
            and other in roles.every
            and _may_count(other)
            and not pair[1].is_flag
        ):
            return _pair_ways(pair[0], pair[1], roles)
    return []


def _pair_ways(tally: Column, total: Column, roles: Roles) -> list[Way]:
    few, many, time = np.nan_to_num(tally.rough), np.nan_to_num(total.rough), roles["time"].rough
    repeats, ways = len(set(time)) < len(time), []
    titled = total.hints("at risk") or (tally.says("failures") and not tally.is_flag)
    if _dwindles(many, time, few):
        groups = roles.find(lambda c: repeats and 1 < len(c.distinct) <= len(c) / 2)
        groups = [c for c in groups if c not in (tally, total) and c.filled.all()]
        more = {"covariates": roles.remarks.also("covariates", *groups)} if groups else {}
        ways.append(way(2 * CLEAR, at_risk=total, failed=tally, inspected="repeatedly", **more))
        ways.append(way(2 * CLEAR, at_risk=total, failed=tally, **more))
    # Dozens failing at each of several instants, and never one or two, are the units on test.
    crowds = many.min() >= _CROWD and not repeats and "upper" not in roles
    if (few <= many).all() and (titled or crowds or not tally.is_flag):
        evidence = HINT * sum([titled, crowds, few.min() == 0 and not tally.is_flag])
        ways.append(way(evidence, at_risk=total, failed=tally, inspected="once"))
    apart = ((few > 0) != (many > 0)).all()
    if apart or titled or not tally.is_flag:
        evidence = CLEAR * (2 * apart + total.says("survivors")) + HINT * (few.min() == 0)
        counted = "{} counts the failures and {} the survivors"
        ways.append(way(evidence, counted.format(tally, total), failed=tally, censored=total))
        if not apart:
            meaning = f"{counted.format(tally, total)} at their only inspection"
            ways.append(way(evidence, meaning, failed=tally, censored=total, inspected="once"))
        if not titled:
            ways.append(way(evidence, counted.format(total, tally), failed=total, censored=tally))
    return ways


def refuse_false_counts(roles: Roles) -> None:
    """A count may number the rows or hold the units at risk, and failures may lack survivors."""
    ignore, column = roles.remarks.ignore, roles.columns.get("count")
    if "failures" in roles and not {"survivors", "at_risk"} & set(roles.columns):
        for other in [column] if column else roles.find(_may_count)[:1]:
            text = f"{roles['failures']} counts failures, and {other} may count too."
            raise roles.ask(text, *count_ways(other, roles)[:2], ignore(other))
    if column is None or "count" in roles.given:
        return
    count, vague = column.rough, column.words in ("n", "units")
    if vague and len(count) > 2 and (count[1:] == count[:-1] + 1).all():
        text = f"{column} may count units or only number the rows."
        raise roles.ask(text, ignore(column), way(count=column))
    tallies = [c for c in roles.statuses if c.is_flag and c.is_whole and c.says("failures")]
    if tallies and "time" in roles and (vague or "candidates" not in roles) and count.min() > 1:
        ways = [way for way in _pair_ways(tallies[0], column, roles) if "at_risk" in way.options]
        if ways and len(roles) > 1:
            text = f"{column} may be the units on test, of which {tallies[0]} counts the failures."
            raise roles.ask(text, *ways[:2], way(0, "a row's units all fared alike", count=column))
