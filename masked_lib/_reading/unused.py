"""Judge each unused column by its cells, and warn if it could change the likelihood."""

import re

import numpy as np

from .._records.spelling import fold
from . import unused_labels, unused_numbers
from .ages import TIED
from .causes import Reading
from .cells import UNITS
from .column import FEW_ROWS, Column
from .headings import any_role, hints, says, usual_role, words
from .remarks import Remarks, give
from .roles import Roles, formulas

# A warning needs this many units at the last age of a list of failures, and this share of all.
_CROWD = 5, 0.25
# Whole numbers that all lie in this range are calendar years.
_YEARS = 1950, 2050
# Serial numbers come from one block: the largest is less than this many times the smallest.
_BLOCK = 1.25


@np.errstate(all="ignore")  # Cells are judged as they are, with their infinities and zeros.
def judge(reading: Reading, remarks: Remarks) -> None:
    """Warn once of each free column that looks like a status, causes, a count or more times."""
    for column in reading.roles.free:
        if column.values and (ways := _ways(column, reading)):
            remarks.unused(column, ways)
    if not remarks.doubts and reading.all_assumed_failed and not reading.has_causes:
        (_doubt_last_day if "end" in reading.roles else _doubt_last_age)(reading, remarks)


def _ways(column: Column, reading: Reading) -> list[str]:
    """For each role that the column may have, a sentence that says how to give it."""
    _refuse_mixed_units(column)
    aside = _is_aside(column, reading.roles)
    if cells := formulas(column):
        cure = f"Cell {cells[0]} holds a formula with no stored value: open and save the workbook."
        return [] if aside else [cure]
    if column.is_whole and unused_numbers.is_total(column, reading):
        return []
    if column.is_numeric and not aside and (ways := unused_numbers.as_titled(column, reading)):
        return ways
    ways = unused_labels.as_status(column, reading, aside)
    if reading.has_causes:
        ways += unused_labels.as_confirmed(column, reading)
    if aside:
        return ways
    if not reading.has_causes:
        ways += unused_labels.as_causes(column, reading)
    if column.is_numeric:
        ways += unused_numbers.as_count(column, reading) + unused_numbers.as_ages(column, reading)
    elif column.is_dates:
        ways += unused_numbers.as_dates(column, reading)
    return ways


def _is_aside(column: Column, roles: Roles) -> bool:
    """Whether a column only identifies or describes the units."""
    heading = column.heading
    if hints(heading, "count", "at risk") or says(heading, "survivors", "failures"):
        return False
    if says(heading, "entry") and len(column) <= FEW_ROWS:
        return False
    if column.is_serial or hints(heading, "identifier") or _is_bookkeeping(column, roles):
        return True
    if column.is_dates:
        telling = hints(heading, "failure", "watching") or not column.filled.all()
    elif column.is_flag:
        telling = hints(heading, "failure")
    elif column.is_numeric:  # "Age at site entry", or "Lot B" beside the times of "Lot A".
        kin = "time" in roles and words(roles["time"].heading).split()[:-1]
        sibling = bool(kin) and kin == words(heading).split()[:-1]
        telling = sibling or (hints(heading, "time") and hints(heading, "entry"))
    else:
        telling = hints(heading, "cause") and hints(heading, "failure")
    return hints(heading, "label", "covariate") and not telling


def _is_bookkeeping(column: Column, roles: Roles) -> bool:
    """Whether a column holds row names, years, serial numbers or the truth of a simulation."""
    heading = column.heading
    # The R packages for masked data keep the latent truth beside the flags x1, x2, ...
    if roles.flags and re.fullmatch(r"[tq] ?\d+|k|tau", words(heading)):
        return all(usual_role(flag.heading) == "flag" for flag in roles.flags)
    first = heading == roles.headings[0] and roles.headings != roles.untitled
    if first and heading in (*roles.untitled, "X") and len(column.distinct) == len(column):
        return True
    if not column.is_whole or any_role(heading):
        return False
    low, high = column.rough.min(), column.rough.max()
    unique = len(column.distinct) == len(column) > FEW_ROWS and not hints(heading, "time", "entry")
    return bool(_YEARS[0] <= low <= high <= _YEARS[1] or (unique and high < _BLOCK * low))


def _refuse_mixed_units(column: Column) -> None:
    cells = map(fold, column.values)
    units = {cell.removesuffix("s") for cell in cells if re.fullmatch(UNITS, cell)}
    if "unit" in words(column.heading) and len(units) > 1 and max(map(len, units)) > 1:
        raise column.origin.error(
            f'"{column.heading}" holds several units of time. Convert the times to one, and '
            "remove that column."
        )


def _doubt_last_age(reading: Reading, remarks: Remarks) -> None:
    column, last = reading.roles.columns.get("time"), reading.last
    crowd = max(_CROWD[0], _CROWD[1] * reading.count.sum())
    rest = reading.time[:-1]
    if column and len(rest) >= _CROWD[0] and np.isclose(reading.time[-1], rest.sum()):
        remarks.doubt(
            column,
            f'The last age in "{column.heading}" is the sum of the others. If it is a total, '
            "remove it. If it is a unit, move it up.",
        )
    elif column and reading.count[last].sum() >= crowd and not hints(column.heading, "failure"):
        remarks.doubt(
            column,
            f'Every age in "{column.heading}" is read as a failure, but many units share the last '
            f"({column.origin.place(last)}), as when a test is stopped. If they were still "
            f"running, add a status column. If all failed, give {give(failed=column)}.",
        )


def _doubt_last_day(reading: Reading, remarks: Remarks) -> None:
    column = reading.roles["end"]
    units = np.bincount(column.which, reading.count)
    crowd = max(TIED, _CROWD[1] * reading.count.sum())
    if units.max() >= crowd and not hints(column.heading, "failure"):
        remarks.doubt(
            column,
            f'Every date in "{column.heading}" is read as a failure, but many units share one '
            f"({column.origin.place(column.which == units.argmax())}), as if the records ended "
            "then. Add a status column that says which units failed.",
        )
