"""The Cramér-von Mises test, of a fitted system against the Kaplan-Meier estimate.

    W² = n ∫ (R_KM - R)² dF

Between failures R_KM is constant and the integrand is a square in R, so the integral is exact. With
entry ages, both curves are conditional on survival to ``well_watched``. Arrays are (sample, step).
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..._engine.likelihood import Samples
from ..._engine.search import Solution
from ..._errors import Seed, require_count
from ..._lifetimes import logtime
from ..._records.survival import product_limit, well_watched
from ..display import Shown
from ..fit import Fit, analysis_of
from ..resampling.null_samples import monte_carlo_pvalue
from ..resampling.refits import simulated


@dataclass(frozen=True, repr=False, eq=False)
class GoodnessOfFitResult(Shown):
    """What :func:`goodness_of_fit` returns.

    Attributes
    ----------
    statistic : float
    pvalue : float
    null_distribution : numpy.ndarray
        The statistic in each simulated sample.
    """

    statistic: float
    pvalue: float
    null_distribution: NDArray

    def _shown(self) -> tuple[list[str], None]:
        return [
            f"Cramér-von Mises statistic {self.statistic:.5g}: p = {self.pvalue:.3g} from "
            f"{len(self.null_distribution):,} simulated samples."
        ], None


@np.errstate(all="ignore")
def _distances(
    solution: Solution, theta: NDArray, start: float, times: NDArray, steps: NDArray, last: NDArray
) -> NDArray:
    """``steps`` is the estimate just after each of the ``times``, and the data end at ``last``."""
    steps = np.column_stack([np.ones(len(steps)), steps])
    end = np.where(steps[:, -1] == 0, np.inf, last)
    edges = np.maximum(np.column_stack([np.full(len(steps), start), times, end]), start)
    a, b = solution.model.parameters.lines(theta)
    spent = logtime.cumulative_hazard(a[..., None] + b[..., None] * edges, solution.model.normal)
    spent = spent.sum(axis=0)
    fitted = np.exp(spent[:, :1] - spent)
    areas = (fitted[:, :-1] - steps) ** 3 - (fitted[:, 1:] - steps) ** 3
    return solution.rows.count.sum() * areas.sum(axis=1) / 3


def _observed(solution: Solution) -> float:
    rows = solution.rows
    start = well_watched(rows.entry, rows.count)
    times, steps = product_limit(rows.y, rows.failed & (rows.y > start), rows.count, rows.entry)
    theta = solution.theta[None]
    return float(_distances(solution, theta, start, times[None], steps[None], rows.y.max())[0])


def _null_distances(solution: Solution, samples: Samples, theta: NDArray) -> NDArray:
    rows, y, real = solution.rows, samples.y, samples.real
    start = well_watched(rows.entry, rows.count)
    to_enter = np.append(samples.entering[::-1].cumsum()[::-1], 0)
    waiting = to_enter[np.searchsorted(samples.entries, y)]
    stopped = np.column_stack([np.zeros(len(y)), samples.stopped.cumsum(axis=1)])
    left = np.take_along_axis(stopped, np.searchsorted(samples.stops, y), axis=1)
    at_risk = rows.count.sum() - waiting - left - np.arange(y.shape[1])
    steps = np.cumprod(1 - (real & (y > start)) / np.maximum(at_risk, 1), axis=1)
    last_stop = np.where(samples.stopped > 0, samples.stops, -np.inf).max(axis=1, initial=-np.inf)
    last = np.maximum(last_stop, np.where(real, y, -np.inf).max(axis=1))
    return _distances(solution, theta, start, np.where(real, y, last[:, None]), steps, last)


def goodness_of_fit(fit: Fit, *, n_resamples: int = 1000, rng: Seed = None) -> GoodnessOfFitResult:
    r"""The Cramér-von Mises test of the fitted system against the observed lifetimes.

    The statistic is :math:`n \int (\hat F_{KM} - \hat F)^2 \, d\hat F` over the ages that the data
    reach, where :math:`\hat F_{KM}` is the Kaplan-Meier estimate. Its null distribution comes from
    refitting samples simulated from the fit, so it allows for estimation and for censoring.

    The test sees the system's curve alone, not how failures are shared among components. It takes
    times as exact, so coarse rounding counts against the model. With entry ages, both curves are
    conditional on survival to an age by which enough units had entered.

    Examples
    --------
    >>> import masked_lib as ml
    >>> test = ml.goodness_of_fit(ml.fit(ml.datasets.guo()), n_resamples=50, rng=1)
    >>> round(test.statistic, 6)
    0.030735
    """
    require_count("n_resamples", n_resamples)
    analysis_of(fit).require_simulable("The goodness-of-fit test")
    solution = analysis_of(fit).solution
    statistic = _observed(solution)
    batches = simulated(solution, n_resamples, None, np.random.default_rng(rng))
    null = np.concatenate([_null_distances(solution, s, refits.theta) for s, refits in batches])
    return GoodnessOfFitResult(statistic, monte_carlo_pvalue(null, statistic), null)
