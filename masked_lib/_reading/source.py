"""A source as rows of cells."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import Any

from .._errors import DataError
from .column import Column

PREVIEW = 1000


@dataclass
class Table:
    """One way to see the source: a sheet, or the text split at one delimiter.

    ``head`` holds the first rows. ``rows`` yields every row, once, numbered from ``first``.
    ``overhang`` is the error for a row with surplus empty cells. They are harmless, unless they
    hide a shift into a last column that is not used.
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
    columns: list[Column] = field(default_factory=list)
    overhang: DataError | None = None

    def __post_init__(self) -> None:
        if not self.head:
            self.head = list(islice(self.rows, PREVIEW))
            self.rows = chain(self.head, self.rows)
