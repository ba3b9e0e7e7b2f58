"""The system's reliability without a model."""

import warnings

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._errors import FitWarning
from .data import MaskedData, end_ages, require_exact

_ENOUGH_AT_RISK = 30  # One failure then moves a curve by about 3%.
_MOST_AGES = 800  # More than a plot can show.
_MOST_STEPS, _SETTLED = 5000, 1e-8  # EM is slow near its end, but by then nothing visible changes.


def product_limit(
    time: NDArray,
    event: NDArray,
    count: NDArray,
    entry: NDArray | None = None,
    *,
    last_in_ties: bool = False,
) -> tuple[NDArray, NDArray]:
    """The distinct event times, and the estimated chance of lasting beyond each.

    R(t) = product over event times u <= t of (1 - events at u / units at risk at u).

    A unit is at risk at u if entry < u <= time. Other rows at an event's time count as still at
    risk, unless the events come last in ties.
    """
    times, which = np.unique(time, return_inverse=True)
    events, leaving = np.bincount(which, count * event), np.bincount(which, count)
    at_risk = leaving[::-1].cumsum()[::-1]
    if last_in_ties:
        at_risk -= leaving - events
    if entry is not None:
        entering = np.bincount(np.searchsorted(times, entry, "right"), count, len(times) + 1)
        at_risk -= entering[:0:-1].cumsum()[::-1]
    steps = events > 0
    return times[steps], np.cumprod(1 - events[steps] / at_risk[steps])


def well_watched(entry: NDArray, count: NDArray) -> float:
    """The age by which enough units had entered for a curve without a model to start there.

    A failure among the first few to enter would drag the whole curve down, perhaps to zero.
    """
    order = np.argsort(entry)
    entered = np.cumsum(count[order])
    enough = min(_ENOUGH_AT_RISK, entered[-1] / 4)
    return float(entry[order[np.searchsorted(entered, enough)]])


def turnbull(data: MaskedData, start: float) -> tuple[NDArray, NDArray]:
    """Ages, and Turnbull's estimate of the reliability after each, given survival to ``start``.

    It is the EM algorithm. Each unit is shared among the cells of its interval, and a late entrant
    also stands for those that failed unseen before its entry.
    """
    high = np.where(data.failed, end_ages(data), np.inf)
    low = np.where(high == data.time, np.nextafter(high, 0), data.time)
    low, high, entry, count = (x[low >= start] for x in (low, high, data.entry, data.count))
    grid, uses = np.unique(np.r_[0, low, high, entry, np.inf], return_counts=True)
    if len(grid) > _MOST_AGES:  # Round outwards, to ages that are evenly spread, early or common.
        even = np.linspace(1, len(grid) - 1, _MOST_AGES // 2)
        early = np.geomspace(1, even[-1], _MOST_AGES // 8)
        common = np.argsort(uses)[-_MOST_AGES // 8 :]
        kept = np.r_[even - 1, early - 1, common, len(grid) - 1]
        grid = grid[np.unique(kept.round()).astype(int)]
    pairs = (np.searchsorted(grid, low, "right") - 1) * len(grid) + np.searchsorted(grid, high)
    pairs, which = np.unique(pairs, return_inverse=True)
    (first, end), share = np.divmod(pairs, len(grid)), np.bincount(which, count) / count.sum()
    entered = np.searchsorted(grid, np.where(entry > start, entry, 0), "right") - 1
    entering = np.bincount(entered, count, len(grid)) / count.sum()
    # Mass sits only in cells that begin one row's interval, and end another's or precede an entry.
    cells = np.intersect1d(first + 1, np.append(end, entered))
    mass = np.bincount(cells, minlength=len(grid)) / len(cells)
    for _ in range(_MOST_STEPS):
        cdf = mass.cumsum()
        pull = share / (cdf[end] - cdf[first])
        begun, ended = (np.bincount(edge + 1, pull, len(grid) + 1) for edge in (first, end))
        unseen = np.divide(entering, cdf[-1] - cdf, np.zeros(len(grid)), where=entering > 0)
        mass *= (begun - ended).cumsum()[:-1] + unseen[::-1].cumsum()[::-1]
        mass /= mass.sum()
        if np.abs(mass.cumsum() - cdf).max() < _SETTLED:
            break
    cells = cells[np.isfinite(grid[cells]) & np.isin(cells, end)]
    return grid[cells], np.maximum(1 - mass.cumsum()[cells], 0)


def kaplan_meier(data: MaskedData) -> pd.Series:
    """The Kaplan-Meier estimate of the system's reliability just after each failure time.

    It ignores the causes, so masking does not affect it. It needs exact or right-censored times.
    With entry ages a unit is at risk only once it has entered, and the curve is conditional on
    survival to the earliest entry.

    Examples
    --------
    >>> import masked_lib as ml
    >>> data = ml.MaskedData([1, 2, 3, 4], [{"a"}, set(), {"a", "b"}, {"b"}])
    >>> ml.kaplan_meier(data).to_dict()
    {1.0: 0.75, 3.0: 0.375, 4.0: 0.0}
    """
    require_exact(data, "The Kaplan-Meier estimate")
    times, reliability = product_limit(data.time, data.failed, data.count, data.entry)
    if (reliability[:-1] == 0).any():
        warnings.warn(
            f"Every unit at risk at age {times[reliability.argmin()]:.6g} failed, so the "
            "Kaplan-Meier estimate is 0 from there, though others entered later. Raise the entry "
            "ages to one at which many units were watched, and leave out the rows that end sooner.",
            FitWarning,
            stacklevel=2,
        )
    return pd.Series(reliability, pd.Index(times, name="time"), name="reliability")
