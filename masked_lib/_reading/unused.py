"""One rule for the columns without a role: doubt each, unless it has an excuse that holds."""

import re
from itertools import islice

import numpy as np

from .._errors import listing
from .._records.spelling import fold, may_mean_running
from .cells import SPACED, UNITS
from .column import FEW_ROWS, Column
from .remarks import CLEAR, MOST_WAYS, Way, way
from .roles import Reading, Roles
from .status import same_split
from .ways import ways_for

# A warning gives ways out for so many columns, and lists so many.
_EXPLAINED, _LISTED = 3, 8
# A list of failures is doubted if this many units, and this share of all, have its last age.
_CROWD = 3, 0.25
# Serial numbers come from one block: the largest is less than this many times the smallest.
_BLOCK = 1.25
# An identifier has a digit, and is no share such as 2/77 or 5%.
_IDENTIFIER = re.compile(r"(?!\d+ ?/ ?\d+$|.*%$).*\d.*")
_YEARS = 1950, 2050


@np.errstate(all="ignore")  # Cells are judged as they are, with their infinities and zeros.
def judge(reading: Reading) -> None:
    roles, doubted = reading.roles, {}
    for column in roles.free if "*" not in roles.remarks.options["ignore"] else ():
        if not column.values or str(column) in roles.remarks.doubts or _is_copy(column, reading):
            continue
        _refuse_mixed_units(column)
        ways = sorted(ways_for(column, reading), key=lambda way: -way.evidence)
        if not _is_label(column.take(roles.first, roles.origin), roles):
            doubted[column] = ways
        elif ways and ways[0].evidence >= CLEAR:
            doubted[column] = [w for w in ways if w.evidence >= CLEAR or "covariates" in w.options]
    if doubted:
        _warn(doubted, roles)
    elif not reading.stated and not reading.roles.has_causes and reading.failed.all():
        _doubt_list(reading)


def _is_copy(column: Column, reading: Reading) -> bool:
    """Whether a column only repeats the status, the counts, the ages or a simulation's truth."""
    roles, failed, cells, count = reading.roles, reading.failed, column.rough, reading.units
    if roles.flags and re.fullmatch(r"[tq] ?\d+|k|tau", column.words):  # As R's packages keep it.
        return all(flag.role == "flag" for flag in roles.flags)
    if len(column.distinct) == 2 and not failed.all() and same_split(column, failed):
        if column.is_numeric:  # Numbers that are not a status's codes may be counts.
            return column.is_coded
        said = column.kinds != {""} or any(map(may_mean_running, column.values))
        return said or not column.filled.all()
    if not column.is_numeric:
        return False
    row = np.cumsum(roles.first) - 1
    copies = [count * failed, count * ~failed, np.bincount(row, count)[row], reading.time]
    if any(np.array_equal(np.nan_to_num(cells), copy) for copy in copies):
        return True
    if "at_risk" in roles.given and column.says("survivors"):
        return True
    if column.hints("at risk") and np.nanmax(cells) == count.sum():
        return True
    ratio = cells.sum() / reading.time.sum()  # Ages in another unit of time, perhaps rounded.
    close = (abs(cells - ratio * reading.time) <= 0.01 * cells.max() + 0.5 * column.is_whole).all()
    return bool(close and column.hints("time") and not 0.65 < ratio < 1.5 and np.ptp(cells) > 1)


def _is_label(column: Column, roles: Roles) -> bool:
    """Whether a column only numbers, identifies or labels the units."""
    unique = len(set(column.which[column.filled])) == column.filled.sum()
    if column.is_dates:
        return "end" not in roles or column.hints("label")
    if not column.is_numeric:
        constant = len(column.distinct) == 1 and not may_mean_running(column.values[0])
        numbered = unique and all(map(_IDENTIFIER.fullmatch, column.values))
        return column.is_label or ((numbered or constant) and not column.formulas)
    if column.hints("count", "at risk") or (column.hints("time") and column.hints("entry")):
        return False
    if column.says("survivors", "failures", "entry") and len(column) <= FEW_ROWS:
        return False
    repeats = 2 * len(column.distinct) <= max(len(column), FEW_ROWS)
    if column.is_serial or (column.is_label and (repeats or (unique and column.is_whole))):
        return True
    low, high = column.rough.min(), column.rough.max()
    row_names = column.heading == roles.every[0].heading in ("column 1", "X")
    serial = unique and (row_names or (len(column) > FEW_ROWS and high < _BLOCK * low))
    years = _YEARS[0] <= low <= high <= _YEARS[1]
    serial = serial and not column.hints("time", "entry")
    return column.is_whole and (years or high == 0 or serial)


def _warn(doubted: dict[Column, list[Way]], roles: Roles) -> None:
    """One message, with the ways out for the most suspect columns."""
    remarks, one = roles.remarks, len(doubted) == 1
    subject = "is not used, but it" if one else "are not used, but they"
    lines = [f"{listing(doubted, _LISTED)} {subject} could change the fit."]
    last = [remarks.ignore(*doubted) if len(doubted) <= _LISTED else remarks.ignore("*")]
    offered: list[Way] = []
    suspects = sorted(doubted, key=lambda c: -max((w.evidence for w in doubted[c]), default=0))
    for column in suspects[: 1 if remarks.doubts else _EXPLAINED]:
        fresh = [way for way in doubted[column] if way not in offered]
        found = list(islice(remarks.tried(*fresh), MOST_WAYS))
        # The last way out is ignore=, unless it would displace a likely one and covariates= serves.
        serves = any("covariates" in way.options for way, _ in found)
        if not (serves and len(found) == MOST_WAYS and found[-1][0].evidence >= CLEAR):
            del found[MOST_WAYS - 1 :]
        elif one:
            last = []
        offered += [way for way, _ in found]
        lines.append(" ".join([*_cautions(column), *(sentence for _, sentence in found)]))
    lines.append(remarks.offer("", *last).strip())
    remarks.doubts[listing(doubted)] = (" " if one else "\n").join(filter(None, lines))


def _cautions(column: Column) -> list[str]:
    """What no option can mend."""
    if cells := column.formulas:
        return [f"Cell {cells[0]} is a formula with no stored value: open and save the workbook."]
    if column.says("right truncation"):
        return [f"If failures after {column} went unrecorded, this model does not fit the data."]
    if column.is_dates and not column.filled.all():
        return [f"If {column} holds some units' last day, move those dates among the other ends."]
    return []


def _refuse_mixed_units(column: Column) -> None:
    units = {c.removesuffix("s") for c in map(fold, column.values) if re.fullmatch(UNITS, c)}
    if "unit" in column.words and len(units) > 1 and max(map(len, units)) > 1:
        cure = "Convert the times to one, and remove that column."
        raise column.origin.error(f"{column} holds several units of time. {cure}")


def _doubt_list(reading: Reading) -> None:
    """A plain list of failures may be two columns, or end in a total or a test's survivors."""
    roles, time, count = reading.roles, reading.time, reading.units
    column = roles.timed
    commonest = column.which == np.bincount(column.which, count).argmax()
    last = commonest if "end" in roles else reading.last
    crowd = count[last].sum() >= max(_CROWD[0], _CROWD[1] * count.sum())
    spaced = len(roles.every) == 1 and all(map(SPACED.fullmatch, column.values))
    if spaced and "delimiter" not in roles.given:
        text = f"The space in {column.values[0]} is read as a mark of thousands, in one column."
        split = way(0, "it divides two cells", delimiter=" ")
        roles.remarks.doubt(column, text, split, way(0, "it does not", delimiter=","))
    elif len(time) > 5 and np.isclose(time[-1], time[:-1].sum()):
        cure = "If it is a total, remove it. If it is a unit, move it up."
        roles.remarks.doubt(column, f"The last age in {column} is the sum of the others. {cure}")
    elif crowd and not column.hints("failure"):
        place = column.origin.place(last)
        roles.remarks.doubt(
            column,
            f"Every row is read as a failure, but {place} have the same {column}, as when a test "
            "is stopped. If they were still running, add a status column.",
            *([] if "end" in roles else [way(0, "all failed", failed=column)]),
        )
