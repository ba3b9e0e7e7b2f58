"""What a single cell looks like: a number, a duration or a date."""

import datetime as dt
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

UNITS = (
    "h|hrs?|hours?|d|days?|w(?:ee)?ks?|months?|y(?:ea)?rs?|s|secs?|seconds?|mins?|minutes?"
    "|cycles?|km|kilomet(?:re|er)s|mi|miles?"
)
# One number with its thousands set apart, or else two cells.
SPACED = re.compile(r"[1-9]\d{0,2}( \d{3})+")
# The mark on the age of a unit still running, as in 800+ or >800.
RUNNING_MARK = re.compile(r"^\s*>\s*(?=\d)|(?<=\d)\s*\+\s*$")
_ROUGH = re.compile(rf">? ?(-?\d[\d.,' \xa0\u202f\u2019]*?) ?(?:{UNITS})?\+?", re.IGNORECASE)
_DURATION = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_DATE = re.compile(
    r"\d{1,4}([-/.]) ?\d{1,2}\1 ?\d{1,4}\b|\d{4}-\d\d-\d\dT|\d{4}年"
    r"|\d{1,2}(st|nd|rd|th)?[-/. ]*[^\W\d]{3,9}[-/., ]*\d\d|[^\W\d]{3,9}\.? \d\d?\w*,? \d{4}"
)


@dataclass(frozen=True)
class Formula:
    """A workbook's cell that holds a formula and no value."""

    address: str

    def __str__(self) -> str:
        return f"the formula in {self.address}"


def hours(cell: Any) -> float | None:
    """A spreadsheet's duration, such as 123:30, in hours. A pandas duration has no usual unit."""
    if isinstance(cell, dt.timedelta) and not isinstance(cell, pd.Timedelta):
        return cell / dt.timedelta(hours=1)
    if isinstance(cell, dt.time):
        cell = cell.isoformat()
    if isinstance(cell, str) and (found := _DURATION.fullmatch(cell.strip())):
        return sum(float(part) / 60**i for i, part in enumerate(found.groups("0")))
    return None


def rough_number(cell: Any) -> float:
    """A cell as a number, without asking which decimal mark the table uses. Otherwise NaN."""
    try:
        return float(cell)
    except (TypeError, ValueError, OverflowError):
        if (duration := hours(cell)) is not None:
            return duration
    if not isinstance(cell, str) or not (found := _ROUGH.fullmatch(cell.strip()[:50])):
        return np.nan
    text = re.sub(r"(?<![-\d]0)(?<!^0)[.,](?=\d{3}(\D|$))|[^-\d.,]", "", found[1])
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return np.nan


def rough_numbers(cells: NDArray) -> NDArray:
    """Cells as rough numbers. One plain decimal comma shows that all the commas are such."""
    commas = (c for c in cells[:1000] if isinstance(c, str) and re.search(r"\d,(?!\d{3}\b)\d", c))
    if any(commas):
        swapped = (c.replace(".", "").replace(",", ".") if isinstance(c, str) else c for c in cells)
        cells = np.fromiter(swapped, object)
    try:
        return cells.astype(float)
    except (TypeError, ValueError, OverflowError):
        return np.fromiter(map(rough_number, cells), float)


def is_date(cell: Any) -> bool:
    if isinstance(cell, str):
        return bool(_DATE.match(cell.strip()) and np.isnan(rough_number(cell)))
    return isinstance(cell, dt.date)


def is_figure(cell: Any) -> bool:
    """Whether a cell is a number or a date, and so unlikely to be a heading."""
    return not isinstance(cell, bool) and (not np.isnan(rough_number(cell)) or is_date(cell))
