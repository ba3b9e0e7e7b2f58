"""The units that a forecast is about, and the ages between which their failures count."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._errors import DataError, quoted, require_positive
from ..._records.data import MaskedData, inspected
from ..estimation.analysis import Analysis

_HALVINGS, _BINS, _BINS_PER_TERM = 5, 32, 4
_MOST_UNITS = 1e15  # Whole numbers are exact in floating point up to here.
_PILE_RATIO, _PILE_UNITS = 2, 10  # A pile has twice the survivors of any other age, and ten more.
_PILE_AGES = 4  # Among fewer ages, one large batch is nothing unusual.


@dataclass(frozen=True)
class Fleet:
    """Distinct kinds of running unit. A failure counts if it comes in (``ages``, ``ends``].

    ``x`` is (unit, term), as in ``effects``. ``doubts`` warn that the units may be wrong.
    """

    ages: NDArray
    ends: NDArray
    counts: NDArray
    x: NDArray
    doubts: Sequence[str] = ()

    def __getitem__(self, some: slice) -> "Fleet":
        return Fleet(self.ages[some], self.ends[some], self.counts[some], self.x[some])

    def binned(self) -> "Fleet":
        """A few kinds of unit that stand for all, in how a forecast varies with the parameters.

        Every bin is cut at its mean, by each term and by age in turn, until there are enough.
        """
        bins, enough = np.zeros(len(self.ages), int), _BINS + _BINS_PER_TERM * self.x.shape[1]
        for _, values in product(range(_HALVINGS), [*self.x.T, self.ages]):
            if bins.max() < enough:
                middle = np.bincount(bins, values) / np.bincount(bins)
                bins = pd.factorize(2 * bins + (values > middle[bins]), sort=True)[0]
        sizes = np.bincount(bins, self.counts)
        columns = [self.ages, self.ends, *self.x.T]
        means = np.array([np.bincount(bins, self.counts * values) / sizes for values in columns])
        return Fleet(means[0], means[1], sizes, means[2:].T)


def _column(table: pd.DataFrame, name: str, whole: bool) -> NDArray:
    cells = table[name]
    if cells.dtype.kind in "bcmM":
        raise DataError(f'The fleet\'s "{name}" must hold plain numbers, not {cells.dtype}.')
    values = pd.to_numeric(cells, errors="coerce").to_numpy(float, na_value=np.nan)
    good = np.isfinite(values) & (values >= 0)
    if whole:
        good &= values == np.round(values)
    if not good.all():
        row, kind = int(np.argmin(good)), "whole" if whole else "finite"
        raise DataError(
            f'fleet, row {row + 1}: "{name}" is {cells.tolist()[row]!r}, but it must be a {kind} '
            "number, 0 or more."
        )
    return values


def _listed(table: Any, covariates: pd.DataFrame) -> tuple[NDArray, NDArray, list[str]]:
    """The ages and counts in a reader's table, and any doubt about them."""
    if not isinstance(table, pd.DataFrame):
        raise ValueError(
            'fleet must be a DataFrame, such as pd.DataFrame({"age": [6, 12], "count": [90, 80]}), '
            f"not {type(table).__name__}."
        )
    if "age" not in table.columns or table.columns.has_duplicates:
        raise DataError(
            'The fleet needs one column "age", and may have one column "count", but its columns '
            f"are {quoted(table.columns) or 'missing'}."
        )
    ages, counts = _column(table, "age", whole=False), np.ones(len(table))
    doubts, known = [], ["age", *covariates]
    if "count" in table.columns:
        counts = _column(table, "count", whole=True)
    elif unused := [name for name in table.select_dtypes("number") if name not in known]:
        doubts.append(
            f"Each row of the fleet was taken for one unit, and {quoted(unused)} left unused. "
            'Name the column of numbers of units "count", or add a "count" of 1.'
        )
    if not 0 < counts.sum() <= _MOST_UNITS:
        raise DataError(f"The fleet must hold from 1 to 1e15 units, not {counts.sum():g}.")
    return ages, counts, doubts


def _stale_survivors(data: MaskedData, until: float | None) -> list[str]:
    """A warning if the survivors' records seem to have stopped before today."""
    ages, kind = np.unique(data.time[~data.failed], return_inverse=True)
    counts = np.bincount(kind, data.count[~data.failed])
    remedy = (
        "The forecast takes every survivor to be running today at its recorded age. If that is not "
        "so, list the units that are running with fleet="
    )
    piled = len(ages) >= _PILE_AGES and counts[-1] > _PILE_RATIO * counts[:-1].max() + _PILE_UNITS
    if piled and (until is None or until > ages[-1]):
        return [
            f"{counts[-1]:,.0f} of the {counts.sum():,.0f} survivors share the greatest age, as "
            f"when records stop at the end of a warranty or a test. {remedy}, or count only a "
            f"warranty's claims with until={ages[-1]:.10g}."
        ]
    if inspected(data).any() and len(ages) > 1:
        return [f"The survivors may have aged since they were last inspected. {remedy}."]
    return []


def running(
    analysis: Analysis, period: float, table: pd.DataFrame | None = None, until: float | None = None
) -> Fleet:
    """The units of ``table``, or else the data's survivors, that have not reached ``until``.

    Each has its own covariates, unless the fit has a condition for them all.
    """
    data, model = analysis.data, analysis.model
    require_positive("period", period)
    if until is not None:
        require_positive("until", until)
    if table is not None:
        ages, counts, doubts = _listed(table, analysis.covariates)
    elif data.failed.all():
        raise DataError(
            "Every unit in the data has failed, so none is left to forecast. "
            "The fleet option can list other units."
        )
    else:
        ages, counts = data.time[~data.failed], data.count[~data.failed]
        doubts = _stale_survivors(data, until)
    if analysis.lacks_condition:
        taken = [column for column in model.effects.columns if column in ("age", "count")]
        if taken and table is not None:
            raise DataError(
                f"A fleet cannot give the covariate {quoted(taken)}, since that column holds the "
                "units' own age or number. Give the covariate another name in the data."
            )
        units = analysis.covariates[~data.failed] if table is None else table
        x = model.effects.x(units, "The fleet")
    else:
        x = np.tile([] if model.condition is None else model.condition, (len(ages), 1))
    last = np.inf if until is None else until
    counted = (ages < last) & (counts > 0)
    kinds = pd.Series(counts[counted], dtype=float).groupby([ages[counted], *x[counted].T]).sum()
    columns = kinds.index.to_frame().to_numpy(float)
    ends = np.minimum(columns[:, 0] + period, last)
    return Fleet(columns[:, 0], ends, kinds.to_numpy(), columns[:, 1:], doubts)
