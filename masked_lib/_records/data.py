"""The record of a life test or a fleet: times, failures and candidate sets."""

import copy
import os
from collections.abc import Iterable, Mapping
from typing import IO, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from .. import _html
from .._errors import DataError
from .._lifetimes.system import component_index
from .spelling import COVARIATE, with_covariates_marked, written_names
from .validate import Columns, Origin, natural_order, validate


def distinct_sets(candidates: NDArray) -> tuple[NDArray, NDArray]:
    """The distinct rows of a candidate matrix in a fixed order, and which one each row is."""
    code, size = np.zeros(len(candidates), np.uint8), 1
    for first in range(0, candidates.shape[1], 5):
        # Narrow codes, renumbered every few columns, keep a million rows within the cache.
        block = candidates[:, first : first + 5]
        size <<= block.shape[1]
        code = code.astype(np.min_scalar_type(size))
        for column in block.T:
            code += code
            code += column
        seen = np.zeros(size, bool)
        seen[code] = True
        code, size = (np.cumsum(seen, dtype=code.dtype) - seen)[code], int(seen.sum())
    example = np.empty(size, np.intp)
    example[code] = np.arange(len(code), dtype=np.min_scalar_type(len(code)))
    return candidates[example], code


class MaskedData:
    """Lifetimes of series systems, each failure with the components that may have caused it.

    Parameters
    ----------
    time
        Each row's age at failure, or when last seen working.
    candidates
        An n-by-m boolean array, or one collection of names per row.
    failed
        1 for a failure and 0 for a unit still running. Without it, an empty candidate set means
        still running. A failure with an empty set has a wholly unknown cause.
    count
        How many identical units each row stands for.
    upper
        A row with ``upper`` failed somewhere in (``time``, ``upper``], and ``time`` = 0 then means
        left-censored. Use NaN on other rows.
    components
        The names of all components, in order. By default, the names that occur, sorted, or "1",
        "2", ... for a boolean array.
    entry
        The age from which each unit was watched: had it failed earlier, it would not be in the
        table (left truncation). Use 0 for a unit watched from new.
    confirmed
        For each row, the component that a tear-down found, or None. It must be a candidate.
    covariates
        What else is known of each row's units, such as a supplier or a test temperature: a
        DataFrame or a dict of columns, matched to the rows by position. No cell may be missing.
        The ``effects`` of :func:`fit` name them.

    Attributes
    ----------
    time : numpy.ndarray
        One entry per row, read-only. So are ``failed``, ``count``, ``upper``, ``entry`` and
        ``confirmed``.
    candidates : numpy.ndarray
        Boolean, one column per component. It is all false for a unit still running, and all true
        for a failure of unknown cause. A tear-down leaves it as the ticket had it.
    components : tuple of str
    covariates : pandas.DataFrame or None
        Columns of numbers or text, with the rows numbered from 1.
    notes : tuple of str
        How the input was understood.
    truth : pandas.DataFrame or None
        For simulated data, what the record hides. See :func:`simulate`.

    Raises
    ------
    DataError
        Naming the rows, counted from 1, and the cause.

    Examples
    --------
    >>> import masked_lib as ml
    >>> data = ml.MaskedData([120, 340, 500], [{"fan"}, {"fan", "pump"}, set()])
    >>> data.to_frame()
          time  failed   candidates
    row
    1    120.0    True        {fan}
    2    340.0    True  {fan, pump}
    3    500.0   False           {}
    """

    def __init__(
        self,
        time: ArrayLike,
        candidates: Any,
        *,
        failed: ArrayLike | None = None,
        count: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        components: Iterable[str] | None = None,
        entry: ArrayLike | None = None,
        confirmed: Iterable[str | None] | None = None,
        covariates: pd.DataFrame | Mapping[str, ArrayLike] | None = None,
    ) -> None:
        columns = time, candidates, failed, count, upper, components
        more = {"entry": entry, "confirmed": confirmed, "covariates": covariates}
        self._fill(validate(Origin(), *columns, **more))

    def _fill(self, clean: Columns) -> None:
        self.time, self.candidates, self.failed = clean.time, clean.candidates, clean.failed
        self.count, self.upper, self.entry = clean.units, clean.upper, clean.entry
        self.confirmed = clean.confirmed
        self.components, self.notes = clean.components, tuple(clean.notes)
        self.covariates = clean.covariates
        self.truth: pd.DataFrame | None = None
        self._lock()

    def __setstate__(self, state: dict[str, Any]) -> None:
        n = len(state["time"])  # Earlier releases stored none or only some of these three.
        absent = {"entry": np.zeros(n), "confirmed": np.full(n, None), "covariates": None}
        vars(self).update(absent | state)
        self._lock()

    def _lock(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def __len__(self) -> int:
        return len(self.time)

    @property
    def n_units(self) -> int:
        """The number of systems, with counts included."""
        return int(self.count.sum())

    @property
    def n_failures(self) -> int:
        """The number of systems that failed."""
        return int(self.count[self.failed].sum())

    def to_frame(self) -> pd.DataFrame:
        """The rows as a table that :func:`read` accepts. Unused columns are left out.

        Covariates come last. One that is named like another column is headed ``covariate: time``.
        """
        sets, which = distinct_sets(self.candidates)
        names = np.array(written_names(self.components))
        labels = np.array(["{" + ", ".join(names[row]) + "}" for row in sets], dtype=object)
        columns = {"time": self.time, "failed": self.failed, "candidates": labels[which]}
        if inspected(self).any():
            columns = {"time": self.time, "upper": self.upper} | columns
        if self.entry.any():
            columns = {"entry": self.entry} | columns
        if torn_down(self).any():
            found = causes(self).argmax(axis=1)
            labels = np.array([f"{{{name}}}" for name in names], dtype=object)
            columns["confirmed"] = np.where(torn_down(self), labels[found], "")
        if (self.count != 1).any():
            columns["count"] = self.count
        frame = pd.DataFrame(columns, pd.RangeIndex(1, len(self) + 1, name="row"))
        frame.attrs["components"] = self.components
        if self.covariates is not None:
            frame.attrs["covariates"] = {}
            for name, column in self.covariates.items():
                taken = name in columns or str(name).startswith(COVARIATE)
                heading = f"{COVARIATE}{name}" if taken else name
                frame[heading] = column
                frame.attrs["covariates"][heading] = name
        return frame

    def to_csv(self, path: str | os.PathLike[str] | IO[str]) -> None:
        """Write a UTF-8 file, or a text buffer, from which :func:`read` recovers the data exactly.

        Names stand inside braces, so a spreadsheet never takes one for a formula. If the sets do
        not show every component and their order, a column ``all_components`` lists them. A
        covariate is headed like ``covariate: celsius``.
        """
        frame = with_covariates_marked(self.to_frame()).astype({"failed": int})
        names = list(self.components)
        if names != natural_order(names) or not self.candidates.any(axis=0).all():
            frame["all_components"] = ""
            frame.loc[1, "all_components"] = "{" + ", ".join(written_names(names)) + "}"
        if isinstance(path, str | os.PathLike):
            text = frame.to_csv(index=False, lineterminator="\n")
            # Without the byte-order mark, Excel garbles names that are not ASCII.
            encoding = "utf-8" if text.isascii() else "utf-8-sig"
            with open(os.path.expanduser(path), "w", encoding=encoding, newline="") as file:
                file.write(text)
        else:
            frame.to_csv(path, index=False, lineterminator="\n")

    def summary(self) -> pd.DataFrame:
        """For each component, the failures where it is the sole candidate and one of several.

        With tear-downs, a third column counts the failures that they traced to it.
        """
        size = self.candidates.sum(axis=1)
        columns = {
            label: [int(self.count[rows & column].sum()) for column in self.candidates.T]
            for label, rows in [("sole candidate", size == 1), ("one of several", size > 1)]
        }
        if (torn := torn_down(self)).any():
            columns["confirmed"] = (self.count[torn] @ causes(self)[torn]).tolist()
        return pd.DataFrame(columns, component_index(self.components))

    def _headline(self) -> list[str]:
        masked = self.count[self.candidates.sum(axis=1) > 1].sum()
        lines = [
            f"{self.n_units:,} units: {self.n_failures:,} failed ({masked:,} with a masked cause), "
            f"{self.n_units - self.n_failures:,} still running.",
            f"Times run from {self.time.min():.6g} to {last_age(self):.6g}.",
        ]
        if units := self.count[inspected(self)].sum():
            lines.append(f"For {units:,} of the failures only an interval of time is known.")
        if units := self.count[self.entry > 0].sum():
            ages = self.entry[self.entry > 0]
            lines.append(f"{units:,} entered late, at ages {ages.min():.6g} to {ages.max():.6g}.")
        if units := self.count[torn_down(self)].sum():
            lines.append(f"A tear-down confirmed the cause of {units:,} of the failures.")
        return lines

    def __repr__(self) -> str:
        return "\n".join([*self._headline(), self.summary().to_string(), *self.notes])

    def _repr_html_(self) -> str:
        return _html.block([" ".join(self._headline())], self.summary().to_html(), self.notes)


def from_columns(clean: Columns) -> MaskedData:
    """For the reader, which validates with a file's own rows and headings."""
    data = MaskedData.__new__(MaskedData)
    data._fill(clean)  # noqa: SLF001
    return data


def with_tear_downs(data: MaskedData, confirmed: Iterable[str | None]) -> MaskedData:
    """The same records, with these causes confirmed."""
    kept = "count", "upper", "components", "entry", "covariates"
    columns = {name: getattr(data, name) for name in kept}
    torn = MaskedData(data.time, data.candidates, confirmed=confirmed, **columns)
    torn.truth = data.truth
    return torn


def some_rows(data: MaskedData, chosen: NDArray) -> MaskedData:
    """For curves without a model. Unlike any other data, these may hold no failure, or no row."""
    part = copy.copy(data)
    for name, value in vars(data).items():
        if isinstance(value, np.ndarray | pd.DataFrame):
            setattr(part, name, value[chosen])
    return part


def inspected(data: MaskedData) -> NDArray:
    """The rows that give only an interval in which the unit failed."""
    return ~np.isnan(data.upper)


def torn_down(data: MaskedData) -> NDArray:
    """The rows with a confirmed cause."""
    if data.confirmed.strides == (0,) and data.confirmed[0] is None:  # None for all, stored once.
        return np.zeros(len(data), bool)
    return pd.notna(data.confirmed)


def causes(data: MaskedData) -> NDArray:
    """What may have caused each failure: its confirmed component, or else its candidates."""
    if not (torn := torn_down(data)).any():
        return data.candidates
    sets = data.candidates.copy()
    sets[torn] = data.confirmed[torn, None] == np.array(data.components, dtype=object)
    return sets


def end_ages(data: MaskedData) -> NDArray:
    """Each row's last age: its time, or an interval's upper end."""
    return np.fmax(data.time, data.upper)


def last_age(data: MaskedData) -> float:
    return float(end_ages(data).max())


def unwatched(data: MaskedData) -> NDArray:
    """The stretches of age, before the data end, at which no unit was watched: (stretch, end)."""
    order = np.argsort(data.entry)
    seen = np.maximum.accumulate(end_ages(data)[order])
    gaps = np.column_stack([np.append(0, seen[:-1]), data.entry[order]])
    return gaps[gaps[:, 0] < gaps[:, 1]]


def require_exact(data: MaskedData, purpose: str) -> None:
    if inspected(data).any():
        raise DataError(
            f"{purpose} needs exact or right-censored times, but row "
            f"{inspected(data).argmax() + 1} gives only an interval in which the unit failed."
        )
