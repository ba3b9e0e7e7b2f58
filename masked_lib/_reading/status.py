"""Cells to statuses, and the ways in which a column may tell failures from survivors."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._errors import DataError, listing, quoted
from .._records.spelling import fold, may_mean_running, meaning, tidy
from .cells import is_date
from .column import Column
from .inspections import count_ways
from .remarks import HINT, Way, way
from .roles import Reading, Roles

_FAILING = {"failed", "left", "interval"}
_RUNNING = {"running", "short for running"}


def in_words(column: Column) -> bool:
    """Whether the cells spell a status, whatever the heading."""
    failing = column.kinds & (_FAILING - {"left"} | {"f"})
    return bool(failing and column.kinds & _RUNNING) and column.kinds <= _FAILING | _RUNNING | {"f"}


def has_status(roles: Roles, but: Column | None = None) -> bool:
    """Whether a column is named as the status, or plainly is one."""
    found = [roles[option] for option in ("failed", "censored") if option in roles]
    found += roles.find(lambda c: in_words(c) or (c.role == "status" and c.is_coded))
    return any(column is not but for column in found)


def _codes(column: Column, roles: Roles) -> set[str]:
    """A column's codes. Those in the rows that ``where`` left out also show what the rest mean."""
    whole = roles.table.columns if roles.remarks.options["where"] else []
    same = [other for other in whole if other.heading == column.heading]
    return {fold(cell) for source in (column, *same) for cell in source.distinct}


def _kinds(column: Column, option: str | None, roles: Roles, bounded: NDArray) -> list[str]:
    """What each distinct cell says. "true" and "false" are 1 and the other code of a pair."""
    texts, every = [fold(cell) for cell in column.distinct], _codes(column, roles)
    kinds, meanings = [meaning(cell) for cell in column.distinct], set(map(meaning, every))
    if marks := roles.marks:
        if missing := [mark for mark in marks if fold(mark) not in every]:
            only = quoted(column.values)
            raise column.origin.error(f"{column} has no {quoted(missing)}, only {only}.")
        named, other = ("failed", "running") if option == "failed" else ("running", "failed")
        kept = _FAILING | {"running"}
        return [
            named if text in map(fold, marks) else kind if kind in kept else other
            for text, kind in zip(texts, kinds, strict=True)
        ]
    if column.is_dates:
        return ["true" if is_date(cell) else "false" for cell in column.distinct]
    same = {"tick": "true", "short for running": "running"}
    same["f"] = "false" if {"true", "tick"} & meanings else "failed"
    same["blank"] = "false" if meanings == {"tick", "blank"} else "blank"
    kinds = [same.get(kind, kind) for kind in kinds]
    codes = {"l": "left", "r": "running", "e": "failed"} if {"l", "i"} & every else {}
    two = column.where(lambda cell: fold(cell) == "2")
    if option == "censored" or column.words == "c":  # As in SurPyval and MATLAB.
        codes |= {"-1": "left"} if "0" in every or column.words == "c" else {}
        codes |= {"2": "interval"} if two.any() and bounded[two].all() else {}
    if column.words == "cnsr":  # CDISC numbers the reasons for censoring.
        codes = {text: "true" for text in texts if text.isdigit() and text != "0" and "0" in every}
    if every == {"1", "2"} and not codes:
        codes = {"2": "false"}
    return [codes.get(text, kind) for text, kind in zip(texts, kinds, strict=True)]


def _one_means_failed(
    column: Column, kind: NDArray, option: str | None, signs: dict[str, NDArray], reading: Reading
) -> bool:
    """Whether 1 or true marks a failure. ``signs`` mark rows that only failures would have."""
    one, other, last, roles = kind == "true", kind == "false", reading.last, reading.roles
    one_and_two = _codes(column, roles) == {"1", "2"}
    by_heading = column.says("1 failed") and not one_and_two
    if option == "censored" or (option == "failed" and not one_and_two):
        return option == "failed"
    if by_heading or column.words == "cnsr" or (column.words == "c" and _FAILING & set(kind)):
        return by_heading
    for what, rows in signs.items():
        if (rows & one).any() != (rows & other).any():
            roles.remarks.note(f"The rows with {what} show which value of {column} is which.")
            return bool((rows & one).any())
    if one_and_two and option:
        text = f"{column} holds 1 and 2, and 2 is read as a failure, as in R."
        ways = [way(0, f"{code} is a failure", failed=f"{column.heading}={code}") for code in "21"]
        roles.remarks.doubt(column, text, *ways)
        return False
    named, text = signs["candidates"], f"It is not clear which value of {column} means a failure"
    if column.says("1 running") and not one_and_two:
        if not (last.any() and other[last].all()):
            return False
    elif named.any():
        fewer = min(named & one, named & other, key=np.count_nonzero)
        text += f", as both values have candidates (see {column.origin.place(fewer)})"
    elif column.words == "delta" and not one_and_two:
        return True
    elif (
        column.words in ("status", "event")
        and last.any()
        and (one if one_and_two else other)[last].all()
    ):
        roles.remarks.note(f"The units at the last age show which value of {column} is which.")
        return not one_and_two
    raise roles.ask(f"{text}.", *_ways(column, roles))


def same_split(column: Column, failed: NDArray) -> bool:
    """Whether no cell stands on both a failure and a survivor."""
    return not np.isin(column.which[failed], column.which[~failed]).any()


def _refuse_unreadable(column: Column, kind: NDArray, roles: Roles) -> None:
    blank, strange = kind == "blank", np.isin(kind, ["", "unknown"])
    if not (blank.any() or strange.any()):
        return
    cause = "a status must be 1 or 0, F or S, or a word such as failed or running."
    if blank.any():
        strange, cause = blank, "every row needs a status."
    mistyped = blank.any() and len(column.values) > 1 and (column.is_coded or in_words(column))
    column.refuse(strange, cause if mistyped else roles.remarks.offer(cause, *_ways(column, roles)))


def _ways(column: Column, roles: Roles) -> list[Way]:
    """What a column that was taken for the status may be."""
    ways = count_ways(column, roles) if not column.is_flag else []
    evidence = 0 if ways and column.says("failures") else HINT
    if not column.is_numeric or len(column.values) <= 5:
        ways += status_ways(column, roles, evidence)
    if column.is_whole and column.says("failures") and not column.is_flag:
        ways.append(way(evidence, f"{column} counts failures, and no unit survived", count=column))
    if column.is_numeric and not column.is_coded and "time" in roles:
        ways.append(way(failed=roles["time"], censored=column))
    if not ({"failed", "censored"} & roles.given or (column.role == "status" and column.is_flag)):
        ways.append(way(0, "it is no status", ignore=roles.remarks.also("ignore", column)))
    causes = roles.find(lambda c: not roles.has_causes and c.values and not c.is_numeric)
    return ways + [way(candidates=c) for c in causes[:3] if column.is_coded]


def read_status(reading: Reading, named: NDArray) -> NDArray:
    """Which rows failed, by the clearest column of the status. Any others must agree."""
    roles, upper = reading.roles, reading.upper
    option = next(iter({"failed", "censored"} & roles.given), None)
    spans = upper > reading.time
    # One large number beside exact times may stand for an open end, and shows no failure.
    spans &= np.isfinite(upper) & (not np.isfinite(upper).all() or len(set(upper[spans])) > 1)
    signs, splits, questions = {"candidates": named, "an upper time": spans}, [], []
    for column in roles.statuses:
        try:
            kind = np.array(_kinds(column, option, roles, spans))[column.which]
            _refuse_unreadable(column, kind, roles)
            coded = np.isin(kind, ["true", "false"]).any()
            one = coded and _one_means_failed(column, kind, option, signs, reading)
        except DataError as question:
            questions.append(question)
            continue
        splits.append(failed := np.isin(kind, [*_FAILING, "true" if one else "false"]))
        if np.isin(kind, ["left", "interval"]).any():
            reading.kind = kind
        sides = {"failed": failed, "still running": ~failed}
        told = [
            f"{_either(column, rows)} means {side}" for side, rows in sides.items() if rows.any()
        ]
        roles.remarks.note(f"In {column}, {listing(told)}.")
    if not splits:
        raise questions[0]
    differ = np.any([other != failed for other in splits], axis=0)
    if differ.any() or not all(same_split(column, failed) for column in roles.statuses):
        where = f" (see {roles.origin.place(differ)})" if differ.any() else ""
        ways = [way(censored=c) if c.says("1 running") else way(failed=c) for c in roles.statuses]
        text = f"Columns {listing(roles.statuses)} may each hold the status, but they disagree"
        raise roles.ask(f"{text}{where}.", *ways, *count_ways(roles.statuses[0], roles))
    return failed


def _either(column: Column, rows: NDArray) -> str:
    found = column.distinct[np.unique(column.which[rows])]
    cells = list(dict.fromkeys(tidy(cell) or "blank" for cell in found))
    return " or ".join(cells if len(cells) <= 10 else [*cells[:3], "the like"])


def oldest_first(column: Column, roles: Roles) -> list[str]:
    """A column's values by the mean age of their rows, since survivors tend to be the oldest."""
    if "time" not in roles:
        return column.values
    ages = pd.Series(roles["time"].rough).groupby(column.which).mean()
    order = [tidy(cell) for cell in column.distinct[np.argsort(-ages.to_numpy())[:1000]]]
    return [value for value in dict.fromkeys(order) if value in column.values]


def status_ways(column: Column, roles: Roles, evidence: int = 0) -> list[Way]:
    values = oldest_first(column, roles)
    if column.is_dates:
        return [way(evidence, f"a date in {column} marks a failure", failed=column)]
    if column.is_flag and column.filled.all():
        ways = [
            way(evidence, f"1 or true in {column} means a failure", failed=column),
            way(evidence, f"1 or true in {column} means still running", censored=column),
        ]
        return ways[::-1] if meaning(values[0]) == "true" else ways
    blanks = [tidy(cell) for cell in column.distinct[np.unique(column.which[~column.filled])]]
    failing = [value for value in values if meaning(value) in ("failed", "f", "left", "interval")]
    running = [value for value in values if may_mean_running(value) or meaning(value) == "false"]
    splits = [running, blanks, [v for v in values + blanks if v not in failing] if failing else []]
    splits += [[value] for value in values[:3] if value not in failing]
    ways = []
    for marks in dict.fromkeys(map(tuple, filter(None, splits))):
        rest = [value for value in values + blanks if value not in marks]
        told = listing((f'"{mark}"' if mark else "a blank" for mark in marks), 3)
        claim, censored = f"{told} in {column} means still running", _coded(column, *marks)
        causes = len(set(rest) - {*failing, *blanks}) > 1 and marks != tuple(blanks)
        if causes and not (ways or "candidates" in roles or roles.flags):
            both = f"{claim}, and the rest are causes"
            ways.append(way(evidence, both, candidates=column, censored=censored))
        if len(rest) == 1 and marks != tuple(running) and rest != blanks:
            ways.append(way(evidence, claim, failed=_coded(column, *rest)))
        elif rest:
            ways.append(way(evidence, claim, censored=censored))
    return ways


def _coded(column: Column, *values: str) -> str:
    return f"{column.heading}={'|'.join(values)}"
