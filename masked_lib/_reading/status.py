"""Cells to statuses: failed or still running."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._errors import DataError, listing, quoted
from .._records.spelling import fold, meaning, tidy
from .cells import is_date
from .column import Column
from .headings import says, words
from .inspections import count_ways
from .remarks import HINT, Remarks, Way, way
from .roles import Roles
from .status_advice import status_ways

_FAILING = {"failed", "left", "interval"}
_RUNNING = {"running", "short for running"}


class State(NamedTuple):
    """The rows that failed, and those among them that are left- or interval-censored."""

    failed: NDArray
    left: NDArray
    interval: NDArray

    @classmethod
    def of(cls, failed: NDArray) -> "State":
        return cls(failed, np.zeros_like(failed), np.zeros_like(failed))


@dataclass
class Evidence:
    """The rows that name a cause, have an upper time, and stand together at the last age."""

    named: NDArray
    bounded: NDArray
    last: NDArray


def in_words(column: Column) -> bool:
    """Whether the cells spell a status, whatever the heading."""
    failing = column.kinds & (_FAILING - {"left"} | {"f"})
    return bool(failing and column.kinds & _RUNNING) and column.kinds <= _FAILING | _RUNNING | {"f"}


def has_status(roles: Roles, but: Column | None = None) -> bool:
    """Whether a column is named as the status, or plainly is one."""
    found = [roles[option] for option in ("failed", "censored") if option in roles]
    found += roles.find(lambda c: in_words(c) or (c.role == "status" and c.is_coded))
    return any(column is not but for column in found)


def _kinds(column: Column, option: str | None, marks: list[str], evidence: Evidence) -> list[str]:
    """What each distinct cell says. "true" and "false" are 1 and the other code of a pair."""
    texts = [fold(cell) for cell in column.distinct]
    kinds = [meaning(cell) for cell in column.distinct]
    if marks:
        if missing := [mark for mark in marks if fold(mark) not in texts]:
            raise column.origin.error(
                f"{column} has no {quoted(missing)}, only {quoted(column.values)}."
            )
        named, other = ("failed", "running") if option == "failed" else ("running", "failed")
        kept = _FAILING | {"running"}
        return [
            named if text in map(fold, marks) else kind if kind in kept else other
            for text, kind in zip(texts, kinds, strict=True)
        ]
    if column.is_dates:
        return ["true" if is_date(cell) else "false" for cell in column.distinct]
    same = {"tick": "true", "short for running": "running"}
    same["f"] = "false" if {"true", "tick"} & set(kinds) else "failed"
    same["blank"] = "false" if set(kinds) == {"tick", "blank"} else "blank"
    kinds = [same.get(kind, kind) for kind in kinds]
    codes = {"l": "left", "r": "running", "e": "failed"} if {"l", "i"} & set(texts) else {}
    two = column.where(lambda cell: fold(cell) == "2")
    if option == "censored" or column.words == "c":  # As in SurPyval and MATLAB.
        codes |= {"-1": "left"} if "0" in texts or column.words == "c" else {}
        codes |= {"2": "interval"} if two.any() and evidence.bounded[two].all() else {}
    if column.words == "cnsr":  # CDISC numbers the reasons for censoring.
        codes = {text: "true" for text in texts if text.isdigit() and text != "0" and "0" in texts}
    if set(texts) == {"1", "2"} and not codes:
        codes = {"2": "false"}
    return [codes.get(text, kind) for text, kind in zip(texts, kinds, strict=True)]


def _one_means_failed(
    column: Column, kinds: list[str], option: str | None, evidence: Evidence, remarks: Remarks
) -> bool | None:
    """Whether 1 or true marks a failure, or None if nothing shows it."""
    heading = column.heading
    one, other = (np.isin(kinds, kind)[column.which] for kind in ("true", "false"))
    one_and_two = {fold(cell) for cell in column.distinct} == {"1", "2"}
    by_heading = says(heading, "1 failed") and not one_and_two
    if option == "censored" or (option == "failed" and not one_and_two):
        return option == "failed"
    if by_heading or words(heading) == "cnsr" or (words(heading) == "c" and _FAILING & set(kinds)):
        return by_heading
    for rows, what in [(evidence.named, "candidates"), (evidence.bounded, "an upper time")]:
        if (rows & one).any() != (rows & other).any():
            remarks.note(f'The rows with {what} show which value of "{heading}" is which.')
            return bool((rows & one).any())
    if one_and_two and option:
        remarks.doubt(
            column,
            f"{column} holds 1 and 2, and 2 is read as a failure, as in R.",
            way(0, "that is right", failed=f"{heading}=2"),
            way(0, "1 is a failure", failed=f"{heading}=1"),
        )
        return False
    if says(heading, "1 running") and not one_and_two:
        return None if evidence.last.any() and other[evidence.last].all() else False
    if evidence.named.any():
        return None
    if words(heading) == "delta" and not one_and_two:
        return True
    by_custom = one if one_and_two else other
    if (
        words(heading) in ("status", "event")
        and evidence.last.any()
        and by_custom[evidence.last].all()
    ):
        remarks.note(f'The units at the last age show which value of "{heading}" is which.')
        return not one_and_two
    return None


def same_split(column: Column, failed: NDArray) -> bool:
    """Whether no cell stands on both a failure and a survivor."""
    return not np.isin(column.which[failed], column.which[~failed]).any()


def _refuse_unreadable(column: Column, kinds: list[str], roles: Roles) -> None:
    blank, strange = (np.isin(kinds, k)[column.which] for k in ("blank", ["", "unknown"]))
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
    if not column.is_numeric or len(column.values) <= 5:
        ways += status_ways(column, roles, HINT)
    if column.is_whole and column.says("failures") and not column.is_flag:
        ways.append(way(HINT, f"{column} counts failures, and no unit survived", count=column))
    if column.is_numeric and not column.is_coded and "time" in roles:
        ways.append(way(failed=roles["time"], censored=column))
    if not ({"failed", "censored"} & roles.given or (column.role == "status" and column.is_flag)):
        ways.append(way(0, "it is no status", ignore=roles.remarks.also("ignore", column)))
    return ways


def _unclear(column: Column, kinds: list[str], named: NDArray, roles: Roles) -> DataError:
    sides = (named & np.isin(kinds, kind)[column.which] for kind in ("true", "false"))
    text = f"It is not clear which value of {column} means a failure"
    if (fewer := min(sides, key=np.count_nonzero)).any():
        text += f", as both values have candidates (see {column.origin.place(fewer)})"
    causes = roles.find(lambda c: "candidates" not in roles and c.values and not c.is_numeric)
    return roles.ask(f"{text}.", *_ways(column, roles), *(way(candidates=c) for c in causes[:3]))


def status(roles: Roles, evidence: Evidence) -> State:
    """Read the status from the clearest of its columns. Any others must agree."""
    option = next(iter({"failed", "censored"} & roles.given), None)
    readings, questions = [], []
    for column in roles.statuses:
        try:
            kinds = _kinds(column, option, roles.marks, evidence)
            _refuse_unreadable(column, kinds, roles)
            one = None
            if {"true", "false"} & set(kinds):
                one = _one_means_failed(column, kinds, option, evidence, roles.remarks)
                if one is None:
                    raise _unclear(column, kinds, evidence.named, roles)
        except DataError as question:
            questions.append(question)
            continue
        failing = _FAILING | {"true" if one else "false"}
        rows = (np.isin(kinds, list(k))[column.which] for k in (failing, ["left"], ["interval"]))
        readings.append(State(*rows))
        sides = {"failed": readings[-1].failed, "still running": ~readings[-1].failed}
        told = [
            f"{_either(column, rows)} means {side}" for side, rows in sides.items() if rows.any()
        ]
        roles.remarks.note(f"In {column}, {listing(told)}.")
    if not readings:
        raise questions[0]
    state = max(readings, key=lambda state: (state.left | state.interval).sum())
    differ = np.any([other.failed != state.failed for other in readings], axis=0)
    if differ.any() or not all(same_split(column, state.failed) for column in roles.statuses):
        where = f" (see {roles.origin.place(differ)})" * bool(differ.any())
        ways = [way(censored=c) if c.says("1 running") else way(failed=c) for c in roles.statuses]
        ways += count_ways(roles.statuses[0], roles)
        text = f"Columns {listing(roles.statuses)} may each hold the status, but they disagree"
        raise roles.ask(f"{text}{where}.", *ways)
    return state


def _either(column: Column, rows: NDArray) -> str:
    found = column.distinct[np.unique(column.which[rows])]
    cells = list(dict.fromkeys(tidy(cell) or "blank" for cell in found))
    return " or ".join(cells if len(cells) <= 10 else [*cells[:3], "the like"])
