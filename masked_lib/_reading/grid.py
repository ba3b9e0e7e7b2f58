"""Gather the rows below the headings into columns."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._errors import DataError, listing
from .._records.spelling import COVARIATE, fold, may_mean_running, meaning, tidy
from .._records.validate import Origin
from .cells import Formula, is_figure
from .column import Column, Table
from .header import Header, filled, is_units

# Cells are reduced to their distinct values this many at a time, which bounds the memory.
_BLOCK = 500_000
# As in Excel.
MAX_COLUMNS = 16_384
_SUMMARY = re.compile(
    r"((grand )?totals?|sum|summe|gesamt|mean|average|avg|median|minimum|maximum|mt[tb]f"
    r"|st(an)?d(ard)?\.? ?dev(iation)?):?"
)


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
        below = [row for row in table.head[self.start :] if filled(row)]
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
        if len(row) > width and delimiter and not (self.table.overhang and not filled(row[width:])):
            error = DataError(
                f"{name}{', row' if name else 'Row'} {number}: there are {len(row)} cells under "
                f"{width} headings. A cell that contains {delimiter!r} needs quotation marks "
                "around it."
            )
            named = max((j + 1 for j, title in enumerate(self.titles) if title), default=width)
            if filled(row[named:]):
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
            if not first and not filled(row):
                skipped["empty"].append(number)
            elif row == top:
                skipped["repeated headings"].append(number)
            elif first[:2] == "# " and len(filled(row)) == 1 and not may_mean_running(first[2:]):
                skipped["comment"].append(number)
            elif not numbers and is_units(row):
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


def gather(table: Table, header: Header) -> None:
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
            table.notes.append(f"Skipped row{'s' * (len(found) > 1)} {listing(found)} ({reason}).")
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
