"""Data in the form that the likelihood reads: merged, ordered and in standardised log time."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._data import MaskedData, distinct_sets


class Clock(NamedTuple):
    """Standardised log time, ``y = (log t - centre) / spread``. It removes the unit of time."""

    centre: float
    spread: float

    @np.errstate(divide="ignore")
    def read(self, t: ArrayLike) -> NDArray:
        return (np.log(t) - self.centre) / self.spread

    def log_time(self, y: NDArray) -> NDArray:
        return self.centre + self.spread * y


@dataclass(frozen=True)
class Rows:
    """Distinct rows: survivors, then sole causes, then masked causes, then intervals.

    The order depends on the contents alone, so nothing downstream depends on the order of the
    input. ``y`` is the time, or an interval's lower end; ``upper`` is NaN except for intervals.
    """

    y: NDArray
    upper: NDArray
    sets: NDArray
    count: NDArray
    kind: NDArray
    clock: Clock

    SURVIVOR, SOLE, MASKED, INTERVAL = range(4)

    @classmethod
    @np.errstate(divide="ignore")
    def of(cls, data: MaskedData, sets: NDArray | None = None) -> "Rows":
        """The rows of ``data``, optionally with its candidate columns rearranged as ``sets``."""
        sets = data.candidates if sets is None else sets
        rows = cls.merge(np.log(data.time), np.log(data.upper), sets, data.count, Clock(0.0, 1.0))
        typical, failures = rows.typical, rows.count * rows.failed
        centre = failures @ typical / failures.sum()
        deviation = np.sqrt(failures @ (typical - centre) ** 2 / failures.sum())
        spread = max(deviation, np.fmax(rows.y, rows.upper).max() - centre)
        clock = Clock(centre, spread if spread > 1e-10 else 1.0)
        y, upper = (rows.y - centre) / clock.spread, (rows.upper - centre) / clock.spread
        return replace(rows, y=y, upper=upper, clock=clock)

    @classmethod
    def merge(
        cls, y: NDArray, upper: NDArray, sets: NDArray, count: NDArray, clock: Clock
    ) -> "Rows":
        distinct, which = distinct_sets(sets)
        exact = np.isnan(upper)
        kind = np.where(exact, np.minimum(distinct.sum(axis=1), 2)[which], cls.INTERVAL)
        group = (kind * len(distinct) + which).astype(np.min_scalar_type(4 * len(distinct)))
        end = np.where(exact, y, upper)
        order = np.argsort(y) if exact.all() else np.lexsort((end, y))
        order = order[np.argsort(group[order], kind="stable")]
        new = np.zeros(len(y), bool)
        new[0] = True
        for key in (group[order], y[order], end[order]):
            new[1:] |= key[1:] != key[:-1]
        first = order[new]
        total = np.add.reduceat(count[order], np.flatnonzero(new)).astype(float)
        return cls(y[first], upper[first], distinct[which[first]], total, kind[first], clock)

    def __len__(self) -> int:
        return len(self.y)

    @property
    def failed(self) -> NDArray:
        return self.kind != self.SURVIVOR

    @property
    def exact(self) -> bool:
        """Whether every failure has an exact time."""
        return bool(self.kind[-1] != self.INTERVAL)

    @property
    def typical(self) -> NDArray:
        """One representative time per row, for starting values."""
        if self.exact:
            return self.y
        low, high = self.y * self.clock.spread, np.fmax(self.y, self.upper) * self.clock.spread
        return (np.logaddexp(low, high) - np.log(2)) / self.clock.spread

    @property
    def sole(self) -> NDArray:
        """The candidate matrix with every masked row cleared."""
        if self.exact:
            return self.sets & (self.kind == self.SOLE)[:, None]
        return self.sets & (self.sets.sum(axis=1) == 1)[:, None]

    def thinned(self, size: int) -> "Rows":
        """A systematic sample of each kind of row, weighted to stand for the whole."""
        count = np.zeros(len(self))
        for kind in np.unique(self.kind):
            members = np.flatnonzero(self.kind == kind)
            total = np.cumsum(self.count[members])
            picks = np.searchsorted(total, (np.arange(size) + 0.5) * total[-1] / size)
            np.add.at(count, members[picks], total[-1] / size)
        keep = count > 0
        return Rows(
            self.y[keep],
            self.upper[keep],
            self.sets[keep],
            count[keep],
            self.kind[keep],
            self.clock,
        )
