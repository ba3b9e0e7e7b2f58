"""Data in the form that the likelihood reads: merged, ordered and in standardised log time.

    y = (log t - centre) / spread

The centre is the mean log time of the failures, so nothing downstream depends on the unit of time.
Every array has one entry for each distinct row, the sets are (row, component), and the covariates'
terms ``x`` are (row, term).
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._records.data import MaskedData, causes, distinct_sets, inspected, torn_down

_NO_SPREAD = 1e-10  # Log times closer together than this differ by rounding alone.


class Clock(NamedTuple):
    """Converts between ages and standardised log time."""

    centre: float
    spread: float

    @np.errstate(divide="ignore")
    def read(self, t: ArrayLike) -> NDArray:
        return (np.log(t) - self.centre) / self.spread

    def log_time(self, y: NDArray) -> NDArray:
        return self.centre + self.spread * y

    def age(self, y: NDArray) -> NDArray:
        return np.exp(self.log_time(y))


class Tally(NamedTuple):
    """Each run of rows: its set and ticket, its first row, and its numbers of rows and units."""

    sets: NDArray
    tickets: NDArray
    first: NDArray
    rows: NDArray
    units: NDArray

    @property
    def sole(self) -> NDArray:
        """For each component, the distinct rows in which it is the only possible cause."""
        return (self.rows * (self.sets.sum(axis=1) == 1)) @ self.sets

    @property
    def reported(self) -> tuple[NDArray, NDArray]:
        """The failures' tickets (ticket, component), and the units with each (1, ticket)."""
        failed = self.tickets.any(axis=1)
        return self.tickets[failed], self.units[None, failed]

    @property
    def torn(self) -> NDArray:
        """The runs in which a tear-down narrowed the ticket."""
        return (self.sets != self.tickets).any(axis=1)

    def only_together(self, group: NDArray) -> bool:
        """Whether every set names either all of these components or none."""
        columns = self.sets[:, group]
        return bool((columns == columns[:, :1]).all())


def _order(y: NDArray, tie_breakers: list[NDArray]) -> NDArray:
    """Sort by ``y``, and only then the ties by the other keys, since that sort is much slower."""
    order = np.argsort(y)
    if tie_breakers:
        equal = y[order[1:]] == y[order[:-1]]
        tied = np.append(equal, False) | np.append(False, equal)
        some = order[tied]
        order[tied] = some[np.lexsort([key[some] for key in [*tie_breakers, y]])]
    return order


@dataclass(frozen=True)
class Rows:
    """Distinct rows: survivors, then sole causes, then masked causes, then intervals.

    The order depends on the contents alone, so nothing downstream depends on the order of the
    input. ``y`` is the time, or an interval's lower end; ``upper`` is NaN except for intervals;
    ``entry`` is minus infinity for a unit watched from new. ``sets`` holds what may have caused
    the failure, and ``tickets`` what the workshop reported: they differ after a tear-down. A *run*
    is a stretch of rows of one kind, set and ticket, and ``run`` numbers them.
    """

    y: NDArray
    upper: NDArray
    entry: NDArray
    x: NDArray
    sets: NDArray
    tickets: NDArray
    count: NDArray
    kind: NDArray
    run: NDArray
    clock: Clock

    SURVIVOR, SOLE, MASKED, INTERVAL = range(4)

    @classmethod
    @np.errstate(divide="ignore")
    def of(
        cls, data: MaskedData, columns: NDArray | None = None, x: NDArray | None = None
    ) -> "Rows":
        """The rows of ``data``. ``columns`` (old component, new component) rearranges sets."""
        sets, tickets = causes(data), data.candidates if torn_down(data).any() else None
        if columns is not None:
            sets, tickets = sets @ columns, None if tickets is None else tickets @ columns
        upper = np.log(data.upper) if inspected(data).any() else None
        entry = np.log(data.entry) if data.entry.any() else None
        rows = cls.merge(np.log(data.time), sets, data.count, Clock(0, 1), upper, entry, tickets, x)
        failed = slice(np.count_nonzero(~rows.failed), None)
        typical, failures = rows.typical[failed], rows.count[failed]
        centre = failures @ typical / failures.sum()
        deviation = np.sqrt(failures @ (typical - centre) ** 2 / failures.sum())
        spread = max(deviation, rows.latest - centre)
        clock = Clock(centre, spread if spread > _NO_SPREAD else 1.0)
        for times in (rows.y, rows.upper, rows.entry):
            if times.flags.writeable:  # The others hold one infinity or NaN for every row.
                times -= centre
                times /= clock.spread
        return replace(rows, clock=clock)

    @classmethod
    def merge(
        cls,
        y: NDArray,
        sets: NDArray,
        count: NDArray,
        clock: Clock,
        upper: NDArray | None = None,
        entry: NDArray | None = None,
        tickets: NDArray | None = None,
        x: NDArray | None = None,
    ) -> "Rows":
        """Sort and merge rows. The last four are None where no row needs them."""
        m = sets.shape[1]
        distinct, which = distinct_sets(sets if tickets is None else np.hstack([sets, tickets]))
        size = len(distinct)
        kinds = np.append(np.minimum(distinct[:, :m].sum(axis=1), 2), np.full(size, cls.INTERVAL))
        runs = np.argsort(kinds, kind="stable")
        run = np.argsort(runs).astype(np.min_scalar_type(2 * size))
        if upper is not None:  # Each set has a second run, for its intervals.
            which = which + size * ~np.isnan(upper)
        run = run[which]
        others = [key for key in (entry, upper) if key is not None]
        if x is not None:
            others += list(x.T)
        order = _order(y, others)
        order = order[np.argsort(run[order], kind="stable")]
        y, run = y[order], run[order]
        new = np.append(True, (run[1:] != run[:-1]) | (y[1:] != y[:-1]))
        for key in others:
            key = key[order]
            new[1:] |= (key[1:] > key[:-1]) | (key[1:] < key[:-1])  # NaN equals NaN here.
        total = np.add.reduceat(count[order], np.flatnonzero(new), dtype=float)
        y, run = y[new], run[new]
        upper = np.broadcast_to(np.nan, len(y)) if upper is None else upper[order[new]]
        entry = np.broadcast_to(-np.inf, len(y)) if entry is None else entry[order[new]]
        x = np.empty((len(y), 0)) if x is None else x.T.take(order[new], axis=1).T
        both, kind = distinct[runs % size].take(run, axis=0), kinds[runs].astype(np.int8)[run]
        return cls(y, upper, entry, x, both[:, :m], both[:, -m:], total, kind, run, clock)

    def __len__(self) -> int:
        return len(self.y)

    def first(self, kind: int) -> int:
        """Where the rows of a kind begin."""
        return int(np.searchsorted(self.kind, np.int8(kind)))

    @property
    def failed(self) -> NDArray:
        return self.kind != self.SURVIVOR

    @property
    def torn(self) -> NDArray:
        """The rows in which a tear-down narrowed the ticket."""
        return np.repeat(self.tally.torn, self.tally.rows)

    @property
    def exact(self) -> bool:
        """Whether every failure has an exact time."""
        return bool(self.kind[-1] != self.INTERVAL)

    @cached_property
    def late(self) -> NDArray:
        """The positions of the rows that were not watched from new."""
        return np.flatnonzero(self.entry > -np.inf)

    @property
    def ends(self) -> NDArray:
        """Each row's last time: ``y``, or an interval's upper end."""
        return self.y if self.exact else np.fmax(self.y, self.upper)

    @property
    def latest(self) -> float:
        """The largest time of any kind."""
        return float(self.ends.max())

    @property
    def typical(self) -> NDArray:
        """One representative time per row, for starting values."""
        if self.exact:
            return self.y
        low, high = self.y * self.clock.spread, self.ends * self.clock.spread
        return (np.logaddexp(low, high) - np.log(2)) / self.clock.spread

    @cached_property
    def tally(self) -> Tally:
        first = np.flatnonzero(np.append(True, self.run[1:] != self.run[:-1]))
        rows, units = np.diff(first, append=len(self)), np.add.reduceat(self.count, first)
        return Tally(self.sets[first], self.tickets[first], first, rows, units)

    def shifted(self, by: NDArray) -> "Rows":
        """The same units, each with its log times moved by its own amount."""
        return replace(self, y=self.y + by, upper=self.upper + by, entry=self.entry + by)

    def thinned(self, size: int) -> "Rows":
        """A systematic sample of each kind of row, weighted to stand for the whole.

        A row is picked in proportion to its leverage, so a rare level gets as many as a common one.
        """
        count = np.zeros(len(self))
        edges = np.unique([self.first(kind) for kind in range(self.INTERVAL + 2)])
        for first, stop in pairwise(edges):
            units = self.count[first:stop]
            favour = leverage(self.x[first:stop], units, self.x[first:stop])
            total = np.cumsum(units * favour)
            picks = np.searchsorted(total, (np.arange(size) + 0.5) * total[-1] / size)
            np.add.at(count, first + picks, total[-1] / size / favour[picks])
        keep = np.flatnonzero(count)
        columns = ("y", "upper", "entry", "x", "sets", "tickets", "kind", "run")
        kept = {name: getattr(self, name)[keep] for name in columns}
        return replace(self, count=count[keep], **kept)


def leverage(x: NDArray, count: NDArray, points: NDArray) -> NDArray:
    """1 plus each point's squared Mahalanobis distance from the units' mean x."""
    if not x.shape[1]:
        return np.ones(len(points))
    mean = count @ x / count.sum()
    spread = (x.T * count) @ x / count.sum() - np.outer(mean, mean)
    gaps = (points - mean).T
    return 1 + (gaps * (np.linalg.inv(spread + _NO_SPREAD * np.eye(len(mean))) @ gaps)).sum(axis=0)
