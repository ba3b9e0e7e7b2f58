"""A source as rows of cells."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import Any

PREVIEW = 1000


@dataclass
class Table:
    """One way to see the source: a sheet, or the text split at one delimiter.

    ``head`` holds the first rows. ``rows`` yields every row, once, numbered from ``first``.
    """

    name: str
    rows: Iterator[Sequence[Any]]
    head: list[Sequence[Any]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    delimiter: str = ""
    sheet: str = ""
    first: int = 1
    encoding_guessed: bool = False
    epoch: int = 0  # The days by which a date's serial number falls short of Excel's usual one.
    may_split: bool = False  # Whether the spaces in numbers such as 1 135 may divide cells.

    def __post_init__(self) -> None:
        if not self.head:
            self.head = list(islice(self.rows, PREVIEW))
            self.rows = chain(self.head, self.rows)


@dataclass(frozen=True)
class Formula:
    """A workbook's cell that holds a formula and no value."""

    address: str

    def __str__(self) -> str:
        return f"the formula in {self.address}"
