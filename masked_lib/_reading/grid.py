"""Find the sheet or the delimiter that shows the data, then the headings, then the columns."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._errors import DataError, listing, plural, quoted
from .._records.spelling import COVARIATE, fold, may_mean_running, meaning, tidy
from .._records.validate import Origin
from .cells import UNITS, Formula, is_figure
from .column import Column, Table
from .headings import any_role, says, usual_role

# Titles and comments may fill this many rows above the headings.
_SEARCHED = 100
# This many rows show which columns hold figures.
_TYPICAL = 20
# Cells are reduced to their distinct values this many at a time, which bounds the memory.
_BLOCK = 500_000
# As in Excel.
MAX_COLUMNS = 16_384
_SUMMARY = re.compile(
    r"((grand )?totals?|sum|summe|gesamt|mean|average|avg|median|minimum|maximum|mt[tb]f"
    r"|st(an)?d(ard)?\.? ?dev(iation)?):?"
)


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


def _filled(row: Sequence[Any]) -> list[Any]:
    return [cell for cell in row if not isinstance(cell, str) or cell.strip()]


def _is_units(row: Sequence[Any]) -> bool:
    """Whether a row gives only units, as one below the headings may."""
    cells = [fold(cell) for cell in _filled(row)]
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
        numbered = i == 0 and all(str(cell) == str(j) for j, cell in enumerate(_filled(row)))
        if usual & figures[i] and usual <= figures[i] | blank and not numbered:
            return i
    return None


def _score(rows: list[Sequence[Any]], i: int, named: dict[str, str], has_data: bool) -> _Score:
    cells = _filled(rows[i])[:1000]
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
    searched = [i for i in range(min(len(rows), _SEARCHED)) if _filled(rows[i])] or [0]
    score = cache(lambda i: _score(rows, i, named, data is not None))
    if data is None:
        best = max(searched, key=score)
        return score(best), Header(best)

    above = [i for i in searched if i < data]
    if len(above) > 1 and _is_units(rows[above[-1]]):
        wider = score(above[-2]).cells >= score(above[-1]).cells
        if wider and (score(above[-1]).cells > 1 or len(rows[data]) > 1 or score(above[-2]).roles):
            above.pop()
    width = len(_filled(rows[data]))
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


def choose(tables: list[Table], named: dict[str, str]) -> Table:
    """The table with the data, in columns. ``named`` gives the roles of the options' headings."""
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
    _gather(table, header)
    return table


def _rejoin(row: Sequence[str], delimiter: str) -> list[str]:
    """Put back together a set such as {1,2} that was written without quotation marks."""
    cells: list[str] = []
    for cell in row:
        if cells and cells[-1][:1] in ("{", "[", "(") and not re.search(r"[}\])]", cells[-1]):
            cells[-1] += delimiter + cell
        else:
            cells.append(cell)
    return cells


def _is_total(row: Sequence[Any]) -> bool:
    """Whether a row sums up the others, as a total or an average does."""
    label, *sums = [cell for cell in row if meaning(cell) != "blank"] or [""]
    figures = all(is_figure(cell) or isinstance(cell, Formula) for cell in sums)
    return bool(_SUMMARY.fullmatch(fold(label))) and figures


class _Body:
    """The rows that hold data, each as wide as the headings, and the numbers of all rows."""

    def __init__(self, table: Table, header: Header) -> None:
        self.table, self.start = table, header.position + header.present
        self.top = table.head[header.position] if header.present and table.head else []
        below = [row for row in table.head[self.start :] if _filled(row)]
        self.titles = [t if t.startswith(COVARIATE) else t[:200] for t in map(tidy, self.top)]
        if header.present and table.delimiter and self._has_row_names(below):
            self.titles.insert(0, "")
        if not (header.present and table.delimiter):
            self.titles += [""] * (max(map(len, below), default=0) - len(self.titles))
        self.padded = all(len(row) > len(self.titles) for row in below)
        self.numbers: list[int] = []
        self.skipped: dict[str, list[int]] = {
            reason: [] for reason in ("empty", "repeated headings", "comment", "units", "total")
        }

    def _has_row_names(self, below: list[Sequence[Any]]) -> bool:
        """R's write.table gives its row names no heading. A decimal comma also adds a cell."""
        names = [str(row[0]) for row in below[:-1]]
        some = self.table.delimiter != "," and all(map(str.isdigit, names))
        return (
            len(below) > 1
            and all(len(row) == len(self.top) + 1 for row in below[:-1])
            and any(row[-1] != "" for row in below)
            and len(set(names)) == len(names)
            and (some or names == [str(number + 1) for number in range(len(names))])
        )

    def _cut(self, row: Sequence[Any], number: int) -> Sequence[Any]:
        width, delimiter, name = len(self.titles), self.table.delimiter, self.table.name
        row = _rejoin(row, delimiter) if delimiter else row
        if len(row) > width and delimiter and (not self.table.overhang or _filled(row[width:])):
            error = DataError(
                f"{name}{', row' if name else 'Row'} {number}: there are {len(row)} cells under "
                f"{width} headings. A cell that contains {delimiter!r} needs quotation marks "
                "around it."
            )
            named = max((j + 1 for j, title in enumerate(self.titles) if title), default=width)
            if _filled(row[named:]):
                raise error
            self.table.overhang = None if self.padded else error
        return row[:width]

    def blocks(self) -> Iterator[list[Any]]:
        """The cells, row after row, in a few long lists."""
        width, top, numbers, skipped = len(self.titles), self.top, self.numbers, self.skipped
        cells: list[Any] = []
        rows = islice(self.table.rows, self.start, None)
        for number, row in enumerate(rows, self.table.first + self.start):
            first = str(row[0]).strip() if row else ""
            if not first and not _filled(row):
                skipped["empty"].append(number)
            elif row == top:
                skipped["repeated headings"].append(number)
            elif first[:2] == "# " and len(_filled(row)) == 1 and not may_mean_running(first[2:]):
                skipped["comment"].append(number)
            elif not numbers and _is_units(row):
                skipped["units"].append(number)
            else:
                if len(cells) >= max(_BLOCK, 200 * width):
                    yield cells
                    cells = []
                if len(row) != width:
                    row = self._cut(row, number) if len(row) > width else row
                    row = [*row, *[""] * (width - len(row))]
                numbers.append(number)
                cells += row
        while cells and _is_total(cells[-width:]):
            skipped["total"].insert(0, numbers.pop())
            del cells[-width:]
        yield cells


def _join(parts: list[tuple[NDArray, NDArray]]) -> tuple[NDArray, NDArray]:
    """One column from blocks, each given as codes and distinct cells."""
    codes, distinct = pd.factorize(np.concatenate([cells for _, cells in parts]))
    starts = np.cumsum([0] + [len(cells) for _, cells in parts[:-1]])
    which = np.concatenate([codes[s + part] for s, (part, _) in zip(starts, parts, strict=True)])
    return which.astype(np.int32), distinct


def _gather(table: Table, header: Header) -> None:
    """Give the table its columns. One without a heading is called by its place, as "column 2"."""
    body = _Body(table, header)
    width = len(body.titles)
    if width > MAX_COLUMNS:
        raise Origin(table.name).error(f"The limit is {MAX_COLUMNS:,} columns, not {width:,}.")
    parts: list[list[tuple[NDArray, NDArray]]] = [[] for _ in range(width)]
    for cells in body.blocks():
        block = np.fromiter(cells, object, len(cells))
        for j, part in enumerate(parts):
            which, distinct = pd.factorize(block[j::width])
            part.append((which.astype(np.int32), distinct))
    if not body.numbers:
        where = f'in sheet "{table.sheet}"' if table.sheet else "below the headings"
        raise Origin(table.name).error(f"There are no rows of data {where}.")

    skipped = body.skipped
    skipped["empty"] = [number for number in skipped["empty"] if number < body.numbers[-1]]
    above = "above the headings" if header.present else "above the data"
    skipped[above] = list(range(1, header.position + 1))
    for reason, found in skipped.items():
        if found:
            table.notes.append(f"Skipped {plural('row', len(found))} {listing(found)} ({reason}).")
    if not header.present:
        table.notes.append('There are no headings, so the columns are called "column 1" and so on.')

    origin = Origin(table.name, np.array(body.numbers))
    parts.reverse()
    for j, title in enumerate(body.titles):
        column = Column(origin, title or f"column {j + 1}", *_join(parts.pop()))
        # Beside blanks or alone, a star may be a mark: of an unknown cause, or of a survivor.
        if (column.distinct == "*").any() and (plain := column.without_stars()).values:
            column = plain if plain.is_numeric or plain.is_dates or column.filled.all() else column
        if title or column.values:
            table.columns.append(column)
