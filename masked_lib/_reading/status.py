"""Cells to statuses: failed or still running."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._errors import DataError, listing, quoted
from .._records.spelling import fold, meaning
from .cells import is_date
from .column import Column
from .headings import says, usual_role, words
from .remarks import Remarks, give
from .roles import Roles
from .status_advice import cells_of, refuse_unreadable, unclear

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
    found += roles.find(lambda c: in_words(c) or (usual_role(c.heading) == "status" and c.is_coded))
    return any(column is not but for column in found)


def _kinds(column: Column, option: str | None, marks: list[str], evidence: Evidence) -> list[str]:
    """What each distinct cell says. "true" and "false" are 1 and the other code of a pair."""
    texts = [fold(cell) for cell in column.distinct]
    kinds = [meaning(cell) for cell in column.distinct]
    if marks:
        if missing := [mark for mark in marks if fold(mark) not in texts]:
            raise column.origin.error(
                f'"{column.heading}" has no {quoted(missing)}, only {quoted(column.values)}.'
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
    if option == "censored" or words(column.heading) == "c":  # As in SurPyval and MATLAB.
        codes |= {"-1": "left"} if "0" in texts or words(column.heading) == "c" else {}
        codes |= {"2": "interval"} if two.any() and evidence.bounded[two].all() else {}
    if words(column.heading) == "cnsr":  # CDISC numbers the reasons for censoring.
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
            f'"{heading}" holds 1 and 2, and 2 is read as a failure, as in R. If that is right, '
            f"give {give(failed=f'{heading}=2')}. If 1 is, give {give(failed=f'{heading}=1')}.",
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


def status(roles: Roles, evidence: Evidence, remarks: Remarks) -> State:
    """Read the status from the clearest of its columns. Any others must agree."""
    option = next(iter({"failed", "censored"} & roles.given), None)
    readings, questions = [], []
    for column in roles.statuses:
        try:
            kinds = _kinds(column, option, roles.marks, evidence)
            refuse_unreadable(column, kinds, roles, remarks)
            one = None
            if {"true", "false"} & set(kinds):
                one = _one_means_failed(column, kinds, option, evidence, remarks)
                if one is None:
                    raise unclear(column, kinds, evidence.named, roles, remarks)
        except DataError as question:
            questions.append(question)
            continue
        failing = _FAILING | {"true" if one else "false"}
        sides = {"failed": failing, "still running": set(kinds) - failing}
        cells = {side: cells_of(column, kinds, wanted) for side, wanted in sides.items()}
        told = [f"{_either(found)} means {side}" for side, found in cells.items() if found]
        remarks.note(f'In "{column.heading}", {listing(told)}.')
        rows = (np.isin(kinds, list(k))[column.which] for k in (failing, ["left"], ["interval"]))
        readings.append(State(*rows))
    if not readings:
        raise questions[0]
    state = max(readings, key=lambda state: (state.left | state.interval).sum())
    differ = np.any([other.failed != state.failed for other in readings], axis=0)
    if differ.any() or not all(same_split(column, state.failed) for column in roles.statuses):
        where = f" (see {roles.origin.place(differ)})" * bool(differ.any())
        raise roles.origin.error(
            f"Columns {quoted(column.heading for column in roles.statuses)} may each hold the "
            f"status, but they disagree{where}. Choose with failed= or censored=. If they count "
            "the failures and the survivors at each time, give both options."
        )
    return state


def _either(cells: list[str]) -> str:
    return " or ".join(cells if len(cells) <= 10 else [*cells[:3], "the like"])
