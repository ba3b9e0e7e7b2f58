"""Refit a solution to reweighted or simulated data, as one batch that climbs from the estimate.

A prior is one more observation of each log shape, so a bootstrap redraws its centre too, with the
prior's own spread. Were it held still, every resample would be pulled to the same place, and the
replicates would leave out the doubt that the prior itself expresses. The jackknife holds it still.

Weights are (resample, row), and ``present`` is (resample, candidate set).
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._engine import support
from ..._engine.likelihood import Evaluation, Likelihood, Samples
from ..._engine.parameters import Parameters
from ..._engine.search import Solution
from ..._engine.solver import Maxima, covariance, maximise
from ..._progress import Advance, progress
from ..._records.data import distinct_sets
from ..._records.simulate import Masking
from ..estimation.diagnosis import flat, links, variances
from .null_samples import Simulator, count_by_sample

_WEIGHTS_AT_ONCE = 1 << 19  # Bounds memory whatever the numbers of resamples and rows.
_TOLERANCE = 4e-3  # The last Newton step then leaves about a thousandth of a standard error.
# Where there may be ridges, each climb gets close enough for its information to be read. A ridge is
# singular only on its very crest, so a climb that ends with a loose component goes on to there.
_CLOSE_TOLERANCE, _CREST_TOLERANCE = 1e-4, 1e-10
_LOOSE = 30.0  # The variance of a log hazard or log shape, times the failures; usually 1 to 5.
_JACKKNIFE = 500  # The most refits of a jackknife.
_UNITS_PER_ROW = 4  # Up to this, drawing units one by one is quicker than a multinomial draw.


class Refits(NamedTuple):
    """One row per refit. ``lost`` marks components that a refit could not determine.

    ``doubt`` is that of ``support``, and is None without effects.
    """

    theta: NDArray
    lost: NDArray
    doubt: NDArray | None = None


def _newly_confounded(live: NDArray, present: NDArray, sets: NDArray) -> NDArray:
    """The components that some set tells apart, but no set that is present in a resample."""
    lost = np.zeros_like(live)
    for j, column in enumerate(sets.T):
        apart = sets != column[:, None]
        twins = (present @ apart.astype(float) == 0) & apart.any(axis=0)
        lost[:, j] = twins.any(axis=1) & (live[:, j] | (twins & live).any(axis=1))
    return lost


def _covariance(parameters: Parameters, theta: NDArray, at: Evaluation) -> NDArray:
    return covariance(theta, np.where(np.isfinite(at.information), at.information, 0.0), parameters)


def _minding_ridges(
    likelihood: Likelihood, start: NDArray, advance: Advance
) -> tuple[Maxima, NDArray]:
    """The maxima, and the components that lie on a ridge at each."""
    parameters = likelihood.model.parameters
    each = np.eye(parameters.m)
    latest: list[NDArray] = []

    def remembered(theta: NDArray, problems: NDArray) -> Evaluation:
        at = likelihood(theta, problems)
        if not latest:  # The first evaluation is of every problem.
            latest.extend(np.copy(array) for array in at)
        for kept, new in zip(latest, at, strict=True):
            kept[problems] = new
        return at

    found = maximise(remembered, start, parameters, tol=_CLOSE_TOLERANCE, advance=advance)
    at = Evaluation(*latest)
    inverse = _covariance(parameters, found.theta, at)
    variance = variances(parameters, found.theta, at, inverse, each)
    loose = np.flatnonzero((variance * at.failures > _LOOSE).any(axis=1) & found.converged)
    on_ridge = np.zeros(at.failures.shape, bool)
    if len(loose):
        theta, _, found.converged[loose] = maximise(
            lambda x, some: likelihood(x, loose[some]),
            found.theta[loose],
            parameters,
            tol=_CREST_TOLERANCE,
        )
        found.theta[loose], at = theta, likelihood(theta, loose)
        on_ridge[loose] = flat(parameters, theta, at, _covariance(parameters, theta, at), each)
    return found, on_ridge


@np.errstate(all="ignore")
def _refit(
    solution: Solution, likelihood: Likelihood, present: NDArray, sets: NDArray, advance: Advance
) -> Refits:
    """Climb once for each problem of ``likelihood``, and mark what is unbounded or confounded."""
    parameters = solution.model.parameters
    start = parameters.without(np.tile(solution.theta, (len(present), 1)), present @ sets == 0)
    if solution.rows.exact and not solution.model.estimates_bias:
        found = maximise(likelihood, start, parameters, tol=_TOLERANCE, advance=advance)
        lost = np.zeros((len(start), parameters.m), bool)
    else:
        found, lost = _minding_ridges(likelihood, start, advance)
    theta = found.theta
    lost |= parameters.runaway(theta) | ~found.converged[:, None]
    lost |= _newly_confounded(~parameters.vanished(theta), present, sets)
    if not solution.model.effects:
        return Refits(theta, lost)
    at, totals = likelihood(theta), links(solution) | np.eye(parameters.m, dtype=bool)
    doubt = support.doubts(parameters, theta, at, _covariance(parameters, theta, at), totals)
    return Refits(theta, lost, doubt)


def joined(parts: Iterable[Refits]) -> Refits:
    theta, lost, doubt = zip(*parts, strict=True)
    return Refits(np.vstack(theta), np.vstack(lost), None if doubt[0] is None else np.vstack(doubt))


def _redrawn(likelihood: Likelihood, around: NDArray, rng: np.random.Generator) -> Likelihood:
    """The same problems, each with its own centre for the prior."""
    if not likelihood.precision.any():
        return likelihood
    spread = np.where(likelihood.precision > 0, likelihood.precision, np.inf) ** -0.5
    centres = rng.normal(around, spread, (len(likelihood.weights), len(spread)))
    return replace(likelihood, centres=centres)


def _reweighted(
    solution: Solution,
    size: int,
    weights: Callable[[range], NDArray],
    rng: np.random.Generator | None,
) -> Refits:
    """A bootstrap, or without ``rng`` a jackknife."""
    step = max(1, _WEIGHTS_AT_ONCE // max(len(solution.rows), len(solution.theta) ** 2))
    tally, parts = solution.rows.tally, []
    pieces = Likelihood.of(solution.rows, solution.model, resampled=True).pieces
    plain = replace(solution.likelihood, pieces=pieces)
    with progress(size, "bootstrap" if rng else "jackknife") as advance:
        for first in range(0, size, step):
            drawn = weights(range(first, min(first + step, size)))
            likelihood = replace(plain, weights=drawn)
            if rng:
                likelihood = _redrawn(likelihood, likelihood.centres, rng)
            present = np.add.reduceat(drawn, tally.first, axis=1)
            parts.append(_refit(solution, likelihood, present, tally.sets, advance))
    return joined(parts)


def resampled(solution: Solution, size: int, fractional: bool, rng: np.random.Generator) -> Refits:
    """Refit to units drawn with replacement, or to Dirichlet weights on the units."""
    count = solution.rows.count
    units, n = int(count.sum()), len(count)
    owner = np.repeat(np.arange(n), count.astype(int)) if units <= _UNITS_PER_ROW * n else None

    def weights(batch: range) -> NDArray:
        if fractional:
            drawn = rng.standard_gamma(count, (len(batch), n))
            return drawn * (units / drawn.sum(axis=1, keepdims=True))
        if owner is None:
            return rng.multinomial(units, count / units, len(batch)).astype(float)
        picks = owner[rng.integers(units, size=(len(batch), units))]
        picks += n * np.arange(len(batch))[:, None]
        return np.bincount(picks.ravel(), minlength=n * len(batch)).reshape(-1, n).astype(float)

    return _reweighted(solution, size, weights, rng)


def jackknifed(solution: Solution) -> tuple[Refits, NDArray]:
    """Leave-one-out refits, and how many units each stands for.

    With many distinct rows, random groups of units are left out in turn. Influences add within a
    group, so the acceleration keeps its expectation, and the cost stays linear in the rows.
    """
    count = solution.rows.count
    if len(count) <= _JACKKNIFE:
        left_out = np.eye(len(count))
        return _reweighted(solution, len(count), lambda b: count - left_out[b], None), count
    rng, left = np.random.default_rng(0), count.astype(np.int64)

    def weights(batch: range) -> NDArray:
        groups = []
        for group in batch:
            groups.append(rng.binomial(left, 1 / (_JACKKNIFE - group)))
            left[:] -= groups[-1]
        return count - np.array(groups)

    return _reweighted(solution, _JACKKNIFE, weights, None), np.ones(_JACKKNIFE)


def simulated(
    solution: Solution, size: int, masking: Masking | None, rng: np.random.Generator
) -> Iterator[tuple[Samples, Refits]]:
    """Batches of samples from the fitted system, each with its refits."""
    model, rows = solution.model, solution.rows
    log_slopes = np.log(solution.theta[model.parameters.b])  # The truth that a prior observes.
    with progress(size, "simulation") as advance:
        for samples in Simulator(solution, masking, rng).batches(size):
            likelihood = Likelihood.of_samples(samples, model, rows.clock)
            likelihood = _redrawn(likelihood, log_slopes, rng)
            known = rows.tally.sets
            sets, which = distinct_sets(np.vstack([known, samples.sets[:, samples.real].T]))
            sample = np.nonzero(samples.real)[0]
            present = count_by_sample(sample, which[len(known) :], len(samples.y), len(sets))
            yield samples, _refit(solution, likelihood, present.astype(float), sets, advance)
