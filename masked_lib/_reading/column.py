"""A source's rows and columns, and what the cells look like before their role is known."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._errors import DataError
from .._records.spelling import meaning, tidy
from .._records.validate import Origin
from .cells import Formula, is_date, rough_number, rough_numbers
from .headings import hints, says, usual_role, words

FLAGS = {"true": True, "tick": True, "false": False, "f": False, "blank": False}
# A column with more distinct cells than this is no status, whatever its spellings.
_MOST_CODES = 50
# So many distinct cells show what kind of column it is.
_GLANCE = 200
# So few counts may be a shuffled 1, 2, 3, ... by chance.
FEW_ROWS = 8
PREVIEW = 1000


@dataclass(eq=False)
class Column:
    """A column held as its distinct cells, so that each is parsed once."""

    origin: Origin
    heading: str
    which: NDArray
    distinct: NDArray

    @classmethod
    def of(cls, origin: Origin, heading: str, cells: Sequence[Any]) -> "Column":
        return cls(origin, heading, *pd.factorize(np.fromiter(cells, object, len(cells))))

    def __len__(self) -> int:
        return len(self.which)

    def __str__(self) -> str:
        return f'"{self.heading}"'

    def says(self, *roles: str) -> bool:
        return says(self.heading, *roles)

    def hints(self, *topics: str) -> bool:
        return hints(self.heading, *topics)

    @property
    def role(self) -> str:
        return usual_role(self.heading)

    @property
    def words(self) -> str:
        return words(self.heading)

    @property
    def is_untitled(self) -> bool:
        return bool(re.fullmatch(r"column \d+", self.heading))

    @cached_property
    def formulas(self) -> list[str]:
        """The addresses of the cells that hold a formula and no value."""
        if Formula not in set(map(type, self.distinct)):
            return []
        return [cell.address for cell in self.distinct if isinstance(cell, Formula)]

    @property
    def is_label(self) -> bool:
        return self.hints("identifier", "unit", "label")

    def take(self, rows: NDArray, origin: Origin) -> "Column":
        which, kept = pd.factorize(self.which[rows])
        return Column(origin, self.heading, which, self.distinct[kept])

    @property
    def units(self) -> NDArray:
        """A number for each identifier, whatever its case. Each blank is a unit of its own."""
        keys = self.map(lambda cell: str(cell).strip().casefold().removesuffix(".0")).distinct
        unit = np.where(self.filled, pd.factorize(keys)[0][self.which], -1 - np.arange(len(self)))
        return pd.factorize(unit)[0]

    def without_stars(self) -> "Column":
        """The column with a blank for each *, which is Minitab's missing value."""
        codes, distinct = pd.factorize(self.map(lambda c: "" if c == "*" else c).distinct)
        return replace(self, which=codes[self.which], distinct=distinct)

    def map(self, change: Callable[[Any], Any]) -> "Column":
        return replace(self, distinct=np.fromiter(map(change, self.distinct), object))

    def where(self, test: Callable[[Any], Any]) -> NDArray:
        """The rows whose cell passes a test."""
        return np.fromiter((bool(test(cell)) for cell in self.distinct), bool)[self.which]

    def refuse(self, bad: NDArray, cause: str) -> None:
        if bad.any():
            shown = np.fromiter((None if cell == "" else cell for cell in self.distinct), object)
            self.origin.refuse(bad, self.heading, shown[self.which], cause)

    @cached_property
    def marked(self) -> NDArray:
        return self.where(lambda cell: FLAGS.get(meaning(cell), False))

    @cached_property
    def filled(self) -> NDArray:
        return self.where(lambda cell: str(cell)[:1].isdigit() or meaning(cell) != "blank")

    @cached_property
    def values(self) -> list[str]:
        """The first distinct cells that are not blank, as text."""
        return [tidy(cell) for cell in self._glance]

    @cached_property
    def _glance(self) -> list[Any]:
        return [cell for cell in self.distinct[:_GLANCE] if meaning(cell) != "blank"]

    @cached_property
    def kinds(self) -> set[str]:
        """The kinds of keyword in the cells that are not blank, with "" for any other cell."""
        if len(self.distinct) > _MOST_CODES:
            return {""}
        return {meaning(cell) for cell in self._glance}

    @property
    def is_flag(self) -> bool:
        return bool(self.kinds) and self.kinds <= set(FLAGS)

    @cached_property
    def mostly_flags(self) -> bool:
        """Whether the cells are flags, even if a few are mistyped."""
        if len(self.distinct) > _MOST_CODES:
            return False
        flags = self.where(lambda cell: meaning(cell) in FLAGS)
        return bool((flags & self.filled).sum() > (~flags).sum())

    @cached_property
    def is_numeric(self) -> bool:
        """Whether the cells are numbers, even if a few are mistyped."""
        return 2 * sum(not np.isnan(rough_number(c)) for c in self._glance) > len(self._glance)

    @cached_property
    def is_dates(self) -> bool:
        return 2 * sum(map(is_date, self._glance)) > len(self._glance)

    @cached_property
    def rough(self) -> NDArray:
        """The cells as numbers, good enough to judge by. Anything else is NaN."""
        if not self.is_numeric:
            return np.full(len(self), np.nan)
        return rough_numbers(self.distinct)[self.which]

    @cached_property
    def is_whole(self) -> bool:
        """Whether the cells could be counts. 1.200 may be one thousand two hundred."""
        grouped = re.compile(r"\d+([.,]\d{3})*").fullmatch
        return self.is_numeric and all(
            grouped(str(cell)) or (rough_number(cell) >= 0 and rough_number(cell) % 1 == 0)
            for cell in self._glance
        )

    @property
    def is_coded(self) -> bool:
        """Whether the cells are flags, or numbers as small as the codes of a status."""
        return self.is_flag or (
            self.is_numeric and {rough_number(cell) for cell in self._glance} <= {-1, 0, 1, 2}
        )

    @cached_property
    def is_serial(self) -> bool:
        """Whether the cells number the rows: in order if they are few, and with few gaps."""
        if not (len(self) == len(self.distinct) > 2 and self.is_whole):
            return False
        dense = len(self) > FEW_ROWS and np.ptp(self.rough) < 1.5 * len(self)
        return bool(dense or (np.diff(self.rough) == 1).all())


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
