"""Find the sheet or the delimiter that shows the data, and the row of headings, if any."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

from .._errors import quoted
from .._records.spelling import fold, may_mean_running, meaning
from .._records.validate import Origin
from .cells import UNITS, is_figure
from .column import Table
from .headings import any_role, says, usual_role

# Titles and comments may fill this many rows above the headings.
_SEARCHED = 100
# This many rows show which columns hold figures.
_TYPICAL = 20


class Header(NamedTuple):
    """The position of the headings or, if there are none, of the first row of data."""

    position: int
    present: bool = True


class _Score(NamedTuple):
    has_time: bool = False
    roles: int = 0
    has_data: bool = False
    cells: int = 0
    regular: bool = False


def filled(row: Sequence[Any]) -> list[Any]:
    return [cell for cell in row if not isinstance(cell, str) or cell.strip()]


def is_units(row: Sequence[Any]) -> bool:
    """Whether a row gives only units, as one below the headings may."""
    cells = [fold(cell) for cell in filled(row)]
    unit = re.compile(rf"[(\[]?(in )?({UNITS}|-)[)\]]?").fullmatch
    if cells == ["s"]:  # Seconds, or a suspension without a time.
        return fold(row[0]) == "s"
    return any(map(unit, cells)) and all(
        unit(cell) or meaning(cell) == "blank" or re.match(r"[(\[]\D+$", cell) for cell in cells
    )


def _is_comment(row: Sequence[Any]) -> bool:
    return bool(row) and bool(re.match(r"(#|//|%|!)(?!\s*$)", str(row[0])))


def _is_corner(row: Sequence[Any]) -> bool:
    """Whether a row begins as R and pandas begin headings, with nothing above the row names."""
    return len(row) > 1 and row[0] == "" and row[-1] != ""


def _first_data(rows: list[Sequence[Any]]) -> int | None:
    """The first row that has figures in the columns that mostly hold them."""
    figures = [{j for j, cell in enumerate(row[:1000]) if is_figure(cell)} for row in rows]
    counted = [found for found in figures if found][-_TYPICAL:]
    uses = Counter(j for found in counted for j in found)
    usual = {j for j, n in uses.items() if 2 * n >= len(counted)}
    for i, row in enumerate(rows):
        blank = {j for j in usual if j >= len(row) or meaning(row[j]) == "blank"}
        numbered = [str(cell) for cell in filled(row)] == [str(j) for j in range(len(filled(row)))]
        if usual & figures[i] and usual <= figures[i] | blank and not (numbered and i == 0):
            return i
    return None


def _score(rows: list[Sequence[Any]], i: int, named: dict[str, str], has_data: bool) -> _Score:
    cells = filled(rows[i])[:1000]
    roles = {named.get(fold(cell)) or any_role(cell) for cell in cells} - {""}
    timed = any((named.get(fold(cell)) or usual_role(cell)) == "time" for cell in cells)
    timed = timed or (len(roles) > 1 and any(says(cell, "time") for cell in cells))
    figures = any(is_figure(cell) and fold(cell) not in named for cell in cells)
    regular = all(len(row) <= len(rows[i]) for row in rows[i:])
    count = max(len(roles) - figures, 0)
    return _Score(timed and len(cells) > 1, count, has_data, len(cells), regular)


def _find(table: Table, named: dict[str, str]) -> tuple[_Score, Header]:
    """How much the likeliest row looks like headings, and which row that is."""
    if not table.head or not table.first:
        return _Score(), Header(0)
    rows = table.head[: _SEARCHED + _TYPICAL]
    data = _first_data(rows)
    searched = [i for i in range(min(len(rows), _SEARCHED)) if filled(rows[i])] or [0]
    score = cache(lambda i: _score(rows, i, named, data is not None))
    if data is None:
        best = max(searched, key=score)
        return score(best), Header(best)

    above = [i for i in searched if i < data]
    if len(above) > 1 and is_units(rows[above[-1]]):
        wider = score(above[-2]).cells >= score(above[-1]).cells
        if wider and (score(above[-1]).cells > 1 or len(rows[data]) > 1 or score(above[-2]).roles):
            above.pop()
    width = len(filled(rows[data]))
    options = [
        i
        for i in reversed(above)  # Of equals, the nearest to the data wins.
        if (2 * (score(i).cells + _is_corner(rows[i])) > width or score(i).has_time)
        and (not _is_comment(rows[i]) or (i == above[-1] and score(i).roles))
    ]
    plain = [i for i in options if not _is_comment(rows[i]) and score(i).has_time]
    # What looks like data may be a line of a title block, with the real headings below it.
    late = [i for i in searched if i > data and not any(map(is_figure, rows[i]))]
    options = (plain or options) + [i for i in late if score(i).has_time or score(i).roles > 1]
    if not options:
        return _Score(cells=width, has_data=True, regular=True), Header(data, present=False)
    best = max(options, key=lambda i: score(i)[:4])
    return score(best), Header(next(i for i in searched if list(rows[i]) == list(rows[best])))


def choose(tables: list[Table], named: dict[str, str]) -> tuple[Table, Header]:
    """The table that shows the data. ``named`` gives the roles of the headings in the options."""
    found = [(*_find(table, named), table) for table in tables]
    sheets = [table.sheet for score, _, table in found if table.sheet and score.has_time]
    sheets = sheets or [table.sheet for score, _, table in found if table.sheet and score.has_data]
    sheets += [  # Survivors may be listed apart, in a single column.
        table.sheet
        for score, _, table in found
        if score.has_data and table.sheet not in sheets and may_mean_running(table.sheet)
    ]
    if len(sheets) > 1:
        raise Origin(tables[0].name).error(
            f"Sheets {quoted(sheets)} may each hold the data. If each is a whole record, choose "
            "one with sheet=. If failures and survivors are apart, copy them into one table."
        )
    _, header, table = max(found, key=lambda entry: (entry[2].sheet in sheets, entry[0]))
    return table, header
