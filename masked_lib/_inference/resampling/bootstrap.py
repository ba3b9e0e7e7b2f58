"""Bootstrap replicates, and the percentile and BCa limits drawn from them.

A resample may leave a value undetermined: its component vanishes and has no shape, or its
likelihood is unbounded. Such a resample is kept, and counts against both limits, as minus infinity
for the lower and plus infinity for the upper. The limits then hold wherever an optimiser might
have stopped. A vanished component's scale is not undetermined but infinite. The rule "drop"
leaves out all such resamples instead, which closes the limits but describes only the resamples in
which the component showed itself.

The BCa limit at the normal quantile z is the replicates' quantile at

    Φ( z0 + (z0 + z) / (1 - acceleration * (z0 + z)) ),

where Φ(z0) is the share of replicates below the estimate. Values are (resample, quantity).
"""

import warnings
from collections.abc import Callable
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from ..._engine.any_age import AnyAge
from ..._errors import FitWarning, Seed, require_choice, require_count, require_fraction
from ..._records.simulate import Masking
from ..display import Shown
from ..estimation.analysis import Analysis, Estimates
from ..estimation.profile import either_side
from .refits import Refits, jackknifed, joined, resampled, simulated

BOOTSTRAP_METHODS, RULES = ("bca", "percentile"), ("open", "drop")
_LEAST_DAMPING = 1e-9  # Beyond BCa's pole, the limit is the most extreme replicate.


class Resamples(NamedTuple):
    """The refits, and a function that gives the jackknife's refits with their numbers of units."""

    refits: Refits
    jackknife: Callable[[], tuple[Refits, NDArray]]


def resample(
    analysis: Analysis, size: int, rng: Seed, kind: str = "units", masking: Masking | None = None
) -> Resamples:
    require_count("n_resamples", size, 2)
    require_choice("kind", kind, ["units", "fractional", "parametric"])
    solution, rng = analysis.solution, np.random.default_rng(rng)
    if kind == "parametric":
        analysis.require_simulable("The parametric bootstrap")
        if masking is not None and solution.model.bias is not None:
            raise ValueError("Leave out masking: a fit with a masking bias has its own workshop.")
        if isinstance(solution.likelihood, AnyAge):
            warnings.warn(
                "The parametric bootstrap simulates a workshop with steady habits, which this fit "
                'does not assume, so its spread may be too small. Use kind="units".',
                FitWarning,
                stacklevel=3,
            )
        refits = joined(each for _, each in simulated(solution, size, masking, rng))
    elif masking is None:
        refits = resampled(solution, size, kind == "fractional", rng)
    else:
        raise ValueError('masking applies only to kind="parametric".')
    return Resamples(refits, cache(lambda: jackknifed(solution)))


def quantile(
    ordered: NDArray, level: NDArray, undefined: float, size: NDArray | None = None
) -> NDArray:
    """Each sorted column's quantile by linear interpolation, with infinite values allowed.

    Only the first ``size`` values of each column count.
    """
    place = level * np.maximum((len(ordered) if size is None else size) - 1, 0)
    columns = np.arange(ordered.shape[1])
    below, above = (ordered[pick(place).astype(int), columns] for pick in (np.floor, np.ceil))
    between = np.where(below == above, below, below + (place % 1) * (above - below))
    return np.where(np.isfinite(between) | (below == above), between, undefined)


def _acceleration(values: NDArray, count: NDArray) -> NDArray:
    """A sixth of the jackknife's skewness, over the samples that determine the value."""
    weight = count[:, None] * np.isfinite(values)
    values = np.where(weight > 0, values, 0.0)
    influence = np.where(weight > 0, (weight * values).sum(axis=0) / weight.sum(axis=0) - values, 0)
    influence /= np.abs(influence).max(axis=0)
    cubes, squares = (weight * influence**3).sum(axis=0), (weight * influence**2).sum(axis=0)
    return np.nan_to_num(cubes / (6 * squares**1.5))


class Replicates:
    """Some quantities in every resample. ``degenerate`` marks those with no interior estimate."""

    def __init__(self, estimates: Estimates, resamples: Resamples) -> None:
        self.estimates, self._jackknife = estimates, resamples.jackknife
        self.values = estimates.of(resamples.refits)
        self.degenerate = ~np.isfinite(self.values) | np.isin(self.values, estimates.ends)

    @cached_property
    def acceleration(self) -> NDArray:
        refits, count = self._jackknife()
        return _acceleration(self.estimates.of(refits), count)

    @np.errstate(all="ignore")
    def limits(self, method: str, level: float, undetermined: str = "open") -> NDArray:
        """The lower and upper limits, as two rows."""
        values, estimate = self.values, self.estimates.values
        # An estimate at the end of its range, such as a share of 1, is no fault of a resample.
        dropped = self.degenerate & (values != estimate) & (undetermined == "drop")
        unknown, size = np.isnan(values) & ~dropped, np.maximum((~dropped).sum(axis=0), 1)
        values = np.where(dropped, np.nan, values)  # NaN sorts last.
        z = either_side(special.ndtri((1 + level) / 2), len(estimate))
        if method == "bca":
            tied = unknown | (values == estimate)
            below = (values < estimate).sum(axis=0) + tied.sum(axis=0) / 2
            bias = special.ndtri(np.clip(below, 0.5, size - 0.5) / size)
            z += bias
            z = bias + z / np.maximum(1 - self.acceleration * z, _LEAST_DAMPING)
        limits = [
            quantile(np.sort(np.where(unknown, worst, values), axis=0), chance, worst, size)
            for chance, worst in zip(special.ndtr(z), [-np.inf, np.inf], strict=True)
        ]
        return np.where(np.isnan(estimate), np.nan, np.clip(limits, *self.estimates.ends))


class Bootstrap(Shown):
    """Refits of a model to resampled data. :meth:`Fit.bootstrap` makes one.

    A resample that leaves a value undetermined holds NaN there, and counts against both ends of
    an interval. The moments use the resamples in which the values are finite.
    """

    def __init__(self, estimates: Estimates, resamples: Resamples) -> None:
        self._estimates, self._drawn = estimates, Replicates(estimates, resamples)

    @cached_property
    def replicates(self) -> pd.DataFrame:
        """The estimates: one row for each resample, with columns like ``fit.params``."""
        table = pd.DataFrame(self._drawn.values, columns=self._estimates.index)
        return table.rename_axis("resample")

    @cached_property
    def _finite(self) -> pd.DataFrame:
        return self.replicates.mask(self._drawn.degenerate)

    @property
    def undetermined(self) -> pd.Series:
        """How many resamples gave no interior estimate of each parameter."""
        counts = self._drawn.degenerate.sum(axis=0)
        return pd.Series(counts, self._estimates.index, name="undetermined")

    @property
    def bias(self) -> pd.Series:
        """The mean of the replicates minus the estimate."""
        return (self._finite.mean() - self._estimates.values).rename("bias")

    @property
    def covariance(self) -> pd.DataFrame:
        """The covariance matrix of the replicates."""
        with np.errstate(all="ignore"):
            return self._finite.cov()

    @property
    def mse(self) -> pd.Series:
        """The mean squared distance of the replicates from the estimate."""
        return ((self._finite - self._estimates.values) ** 2).mean().rename("mse")

    def intervals(
        self, method: str = "bca", *, level: float = 0.95, undetermined: str = "open"
    ) -> pd.DataFrame:
        """The "bca" or "percentile" intervals, as :meth:`Fit.intervals` gives them."""
        require_choice("method", method, BOOTSTRAP_METHODS)
        require_fraction("level", level)
        require_choice("undetermined", undetermined, RULES)
        table = self._estimates.table(self._drawn.limits(method, level, undetermined))
        table["undetermined"] = self._drawn.degenerate.sum(axis=0)
        return table

    def _shown(self) -> tuple[list[str], pd.DataFrame]:
        estimate = pd.Series(self._estimates.values, self._estimates.index, name="estimate")
        with np.errstate(all="ignore"):
            spread = self._finite.std().rename("std error")
        table = pd.concat([estimate, self.bias, spread, self.undetermined], axis=1)
        return [f"{len(self._drawn.values):,} resamples"], table
