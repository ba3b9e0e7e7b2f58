"""Towell's (2023) BCa procedure, as he ran it: the measures of the studies ``original-*``.

A sample is fitted by L-BFGS-B in the shapes and scales, started at the truth and scaled by it. A
sample whose fit has not converged is discarded. Each resample is fitted in the same way from the
sample's estimate, and is kept wherever the optimiser stops. The limits follow the conventions of
R's ``boot.ci``, which he used (Davison and Hinkley, 1997).
"""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from ..._records.data import MaskedData
from .._measures import FAILED, LEVEL, OUTCOMES, Parameters, monte_carlo_error
from .lbfgsb import minimise

_FLOOR = 1e-3  # His lower bound on every shape and scale.
_ITERATIONS = 125  # His limit. He left the other settings of R's optim alone.
_ROWS_AT_ONCE = 10_000  # Of all the resamples in a batch, which then fit a core's cache.
_TAILS = np.array([[1 - LEVEL], [1 + LEVEL]]) / 2
_FENCE = 100  # His figures omit estimates this many interquartile ranges beyond the quartiles.
_REDRAWS = 200  # Of a study's samples, for the Monte Carlo error of a scatter.
_COLLAPSED = 1.1  # No sample of these sizes supports limits within this factor of each other.


class Objective:
    """Minus the Weibull log-likelihood of exact and right-censored times, and its gradient.

    A point is the shapes, then the scales, in multiples of ``unit``. Each problem takes the rows as
    often as its row of ``counts`` says. The study needs a hundred million evaluations, so this
    leaves out the engine's checks and second derivatives. Arrays are (problem, component, row).
    """

    def __init__(self, data: MaskedData, counts: NDArray, unit: NDArray) -> None:
        drawn, log_time = counts > 0, np.log(data.time)
        # A row that was not drawn moves to the earliest time that was, lest it alone overflow.
        earliest = np.where(drawn, log_time, np.inf).min(axis=1, keepdims=True)
        log_time = np.where(drawn, log_time, earliest)
        self._unit, self._sets = unit, data.candidates.T.astype(float, order="C")
        self._powers = np.stack([np.ones_like(log_time), log_time], axis=1)
        self._counts, self._failures = counts, counts * data.failed
        self._constant = (self._failures * log_time).sum(axis=1)
        self.overflowed = np.zeros(len(counts), bool)

    def __call__(self, x: NDArray, which: NDArray) -> tuple[NDArray, NDArray]:
        shape, scale = np.hsplit(x * self._unit, 2)
        log_scale, powers, failures = np.log(scale), self._powers[which], self._failures[which]
        cumulative = np.exp(np.stack([-shape * log_scale, shape], axis=2) @ powers)
        blamed = cumulative * self._sets
        # The candidates' hazard, times the age. It is 1 for a survivor, whose term is then 0.
        hazard = np.where(failures > 0, (shape[:, None] @ blamed)[:, 0], 1.0)
        share, share_log = self._sums(blamed, failures / hazard, powers)
        exposure, exposure_log = self._sums(cumulative, self._counts[which], powers)
        value = exposure.sum(axis=1) + self._constant[which]
        value -= (failures * np.log(hazard)).sum(axis=1)
        self.overflowed[which] |= ~(value < np.inf)
        excess = shape * share - exposure
        by_shape = exposure_log - share - shape * share_log + log_scale * excess
        return value, np.hstack([by_shape, shape / scale * excess]) * self._unit

    @staticmethod
    def _sums(terms: NDArray, weights: NDArray, powers: NDArray) -> NDArray:
        """Weighted sums over the rows, plain and then times log time: (2, problem, component)."""
        return (terms @ (powers * weights[:, None]).transpose(0, 2, 1)).transpose(2, 0, 1)


class Stops(NamedTuple):
    """Where L-BFGS-B stopped, and whether it met a likelihood beyond floating point on the way."""

    theta: NDArray
    converged: NDArray
    overflowed: NDArray


@np.errstate(all="ignore")
def climb(data: MaskedData, counts: NDArray, start: NDArray) -> Stops:
    """Fit the data once for each row of ``counts``, from the shapes and scales ``start``."""
    parts = []
    for some in np.array_split(counts, min(1 + counts.size // _ROWS_AT_ONCE, len(counts))):
        objective = Objective(data, some, start)
        x, converged = minimise(objective, len(some), _FLOOR / start, _ITERATIONS)
        parts.append((x * start, converged, objective.overflowed))
    return Stops(*map(np.concatenate, zip(*parts, strict=True)))


@np.errstate(all="ignore")
def bca_limits(estimate: NDArray, replicates: NDArray, counts: NDArray) -> NDArray:
    """The 95% limits for each column of ``replicates``, given each resample's unit counts.

    The acceleration comes from regressing the replicates on the counts, not from a jackknife.
    Order statistics are interpolated on the normal scale. The limits are NaN if every replicate
    lies on one side of the estimate.
    """
    size = len(replicates)
    # The counts have a constant sum, so they need no intercept.
    influence = np.linalg.lstsq(counts, replicates, rcond=None)[0]
    influence -= influence.mean(axis=0)
    acceleration = (influence**3).sum(axis=0) / (6 * (influence**2).sum(axis=0) ** 1.5)
    bias = special.ndtri((replicates < estimate).mean(axis=0))
    z = bias + special.ndtri(_TAILS)
    z = bias + z / (1 - acceleration * z)
    scores = special.ndtri(np.arange(1, size + 1) / (size + 1))
    ordered = np.sort(replicates, axis=0)
    return np.column_stack([np.interp(a, scores, b) for a, b in zip(z.T, ordered.T, strict=True)])


@dataclass(frozen=True)
class OriginalBca(Parameters, name="original-bca"):
    """A row per parameter: as for "parameters", then two shares of the resamples.

    They are the shares whose fit did not converge, and whose fit overflowed. The procedure knows
    no undetermined resample. A discarded sample counts as "failed", and keeps its interval for
    ``coverage_all``.
    """

    def __post_init__(self) -> None:
        if set(self.families.values()) != {"weibull"} or self.methods != ("bca",):
            raise ValueError(
                'Towell\'s procedure must have Weibull components and methods=["bca"].'
            )

    def __call__(self, data: MaskedData | None, rng: np.random.Generator) -> NDArray:
        shapes_first = np.arange(2 * len(self.system)).reshape(-1, 2).T.ravel()
        truth = self.truth().to_numpy()[shapes_first]
        rows = np.full((len(truth), 7), np.nan)
        rows[:, 0] = FAILED
        if data is None:
            return rows
        stop = climb(data, np.ones((1, len(data))), truth)
        rows[:, 1], rows[:, 2:] = stop.theta[0], self.intervals(data, stop.theta[0], rng)
        if stop.converged[0] and np.isfinite(rows).all():
            rows[:, 0] = OUTCOMES.index("ok")
        return rows[shapes_first.argsort()]

    def intervals(self, data: MaskedData, estimate: NDArray, rng: np.random.Generator) -> NDArray:
        """Bootstrap a sample, and give the columns that follow each estimate."""
        n = len(data.time)
        counts = rng.multinomial(n, np.full(n, 1 / n), self.n_resamples).astype(float)
        replicates, converged, overflowed = climb(data, counts, estimate)
        shares = np.tile([0, 1 - converged.mean(), overflowed.mean()], (len(estimate), 1))
        return np.column_stack([*bca_limits(estimate, replicates, counts), shares])

    def summarise(self, samples: NDArray) -> pd.DataFrame:
        shares = pd.DataFrame(samples[:, 0, 5:], columns=["unconverged_rate", "overflow_rate"])
        lower, upper = np.moveaxis(samples[samples[:, 0, 0] == 0, :, 2:4], -1, 0)
        rates = {
            "too_high_rate": pd.DataFrame(lower > self.truth().to_numpy()).mean(),
            "collapsed_rate": pd.DataFrame(upper < _COLLAPSED * lower).mean(),
        }
        return super().summarise(samples).assign(**rates, **shares.mean())


class OriginalFit(OriginalBca, name="original-fit"):
    """His fit alone, which is a thousand times cheaper than his bootstrap."""

    def intervals(self, data: MaskedData, estimate: NDArray, rng: np.random.Generator) -> NDArray:
        return np.zeros((len(estimate), 5))

    def summarise(self, samples: NDArray) -> pd.DataFrame:
        kept = ["component", "parameter", "truth", "replicates", "fitted_rate", "bias"]
        table = super().summarise(samples)[[*kept, "q025", "q25", "median", "q75", "q975"]]
        mean = _trimmed(samples[samples[:, 0, 0] == 0, :, 1]).mean()
        return table.assign(trimmed_bias=mean - table["truth"])


class OriginalBias(OriginalFit, name="original-bias"):
    """His measure of bias, as a share of the truth, and the scatter, with Monte Carlo errors.

    After the components comes their mean, whose errors allow for the samples that they share. The
    tails are too heavy for the normal theory of a quartile, so the scatter's error is bootstrapped.
    """

    def summarise(self, samples: NDArray) -> pd.DataFrame:
        ratios = samples[samples[:, 0, 0] == 0, :, 1] / self.truth().to_numpy()
        picks = np.random.default_rng(0).integers(len(ratios), size=(_REDRAWS, len(ratios)))
        groups = {name: [j] for j, name in enumerate(self.system.names)}
        groups["mean"] = list(range(len(self.system)))
        rows = []
        for (k, parameter), name in product(enumerate(["shape", "scale"]), groups):
            own = ratios[:, k::2][:, groups[name]]
            errors = _trimmed(own) - 1
            rows.append(
                {
                    "component": name,
                    "parameter": parameter,
                    "replicates": len(samples),
                    "relative_bias": errors.mean().mean(),
                    "bias_error": monte_carlo_error(errors.fillna(0), errors.notna()),
                    "scatter": _scatter(own),
                    "scatter_error": np.std([_scatter(own[pick]) for pick in picks]),
                }
            )
        return pd.DataFrame(rows)


def _scatter(estimates: NDArray) -> float:
    """The columns' mean standard deviation of the logarithm, as their quartiles imply it."""
    if not len(estimates):
        return np.nan
    low, high = np.quantile(np.log(estimates), [0.25, 0.75], axis=0)
    return float(np.mean(high - low) / (2 * special.ndtri(0.75)))


def _trimmed(estimates: NDArray) -> pd.DataFrame:
    """The estimates, (sample, parameter), with NaN for those that his figures omit."""
    table = pd.DataFrame(estimates)
    low, high = table.quantile(0.25), table.quantile(0.75)
    reach = _FENCE * (high - low)
    return table[table.ge(low - reach) & table.le(high + reach)]
