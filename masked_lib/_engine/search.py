"""Find the best interior maximum of the likelihood, starting from the data alone.

A start gives each component a slope b and a number of failures d, and solves for its intercept:

    exp(a) = d / Σ_i w_i (exp(b y_i) - exp(b entry_i)),

which is the exact estimate of a, were b and d right. With effects, a rough regression first moves
every unit's times to a common condition. A *spike* is a component whose slope runs to infinity at
the last failure. It makes the likelihood unbounded, and is not an estimate.

Slopes and failures are (start, component), and the starts are (start, parameter).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .._lifetimes import logtime
from .._progress import progress
from . import support
from .likelihood import Evaluation, Likelihood, log_likelihood_offset
from .model import Model
from .parameters import STEEPEST
from .rows import Rows
from .solver import Maxima, covariance, maximise

_STARTS, _LEAST_MIXED = 24, 8  # Starts in all, of which at least so many vary several shapes.
_TURNS = 0.3, 4.0, 25.0  # Multiples of the pooled shape: fails young, wears out, fails all at once.
_MIXED = 0.4, 1, 2.5, 8  # Milder multiples, for varying every shape together.
_PULLS = -0.5, 2.0  # Multiples of the pooled effects, tried for each component in turn.
_FEWEST_FAILURES = 0.1  # Expected of a component at a start, so that it does not vanish at once.
_ANCHORED = 20  # With this many distinct sole failures per component, one start is enough.
_EXPLORED = 1000  # Larger data are explored on a systematic sample of this many rows of each kind.
_SCOUTS, _SCOUTING_TOLERANCE = 3, 1e-4  # Rough maxima of that sample, to finish on every row.
_SAME_MAXIMUM = 1e-6  # Climbs that end this close in log-likelihood found the same peak.
_POOLED_STEPS, _POOLED_START, _SMALLEST_GAP = 4, 1.5, 0.01  # A rough slope, and never above 100.


@dataclass(frozen=True)
class Solution:
    """The chosen maximum. ``rivals`` holds every interior maximum found, this one first."""

    rows: Rows
    likelihood: Likelihood
    rivals: Maxima

    @property
    def model(self) -> Model:
        return self.likelihood.model

    @property
    def theta(self) -> NDArray:
        return self.rivals.theta[0]

    @property
    def value(self) -> float:
        """Of the objective, which includes any prior."""
        return float(self.rivals.value[0])

    @property
    def converged(self) -> bool:
        return bool(self.rivals.converged[0])

    @property
    def log_likelihood(self) -> float:
        """In the data's unit of time, and without the prior."""
        value = self.value
        if self.model.informed.any():
            value = self.likelihood.without_prior()(self.theta[None]).value[0]
        return float(value + log_likelihood_offset(self.rows, self.model))

    @cached_property
    def vanished(self) -> NDArray:
        return self.model.parameters.vanished(self.theta)

    @cached_property
    def at(self) -> Evaluation:
        return self.likelihood(self.theta[None])

    @cached_property
    def covariance(self) -> NDArray:
        return covariance(self.theta[None], self.at.information, self.model.parameters)[0]

    def doubts(self, totals: NDArray) -> NDArray:
        """See ``support``."""
        theta, inverse = self.theta[None], self.covariance[None]
        return support.doubts(self.model.parameters, theta, self.at, inverse, totals)[0]


def _exposure(rows: Rows, y: NDArray, slope: float) -> tuple[float, float]:
    """Σ w exp(b y) from entry to exit, in units of its value at the last time, and its mean y."""
    last = y.max()
    spent = rows.count * np.exp(slope * (y - last))
    total, moment = spent.sum(), spent @ y
    if len(rows.late):
        entry = rows.entry[rows.late]
        unseen = rows.count[rows.late] * np.exp(slope * (entry - last))
        total, moment = total - unseen.sum(), moment - unseen @ entry
    return total, moment / total


def pooled_slope(rows: Rows) -> float:
    """Roughly the slope of one Weibull for the system: 1/b = mean y of exposure - of failures."""
    y, b = rows.typical, _POOLED_START
    mean = np.average(y, weights=rows.count * rows.failed)
    for _ in range(_POOLED_STEPS):
        b = np.sqrt(b / max(_exposure(rows, y, b)[1] - mean, _SMALLEST_GAP))
    return b


def _levelled(rows: Rows, acts: NDArray) -> tuple[Rows, NDArray]:
    """The rows less the least-squares effects of some terms, and those effects as c / b."""
    tilt = np.zeros(len(acts))
    if not acts.any():
        return rows, tilt
    x = rows.x[:, acts] - rows.count @ rows.x[:, acts] / rows.count.sum()
    weighted = x.T * rows.count
    tilt[acts] = -np.linalg.lstsq(weighted @ x, weighted @ rows.typical)[0]
    return rows.shifted(rows.x @ tilt), tilt


def usual_slopes(rows: Rows, model: Model) -> NDArray:
    """Each component's first guess: the middle of its prior, or else the pooled slope."""
    pooled = pooled_slope(_levelled(rows, model.effects.acts.sum(axis=1) > 0)[0])
    return np.where(model.informed, np.exp(model.prior(rows.clock)[0]), pooled)


def lines_with(rows: Rows, model: Model, slopes: NDArray, failures: NDArray) -> NDArray:
    """Parameter vectors with the given Weibull slopes that expect the given numbers of failures."""
    acts = model.effects.acts.T
    a, b = np.empty((2, *slopes.shape))
    c = np.empty((len(slopes), *acts.T.shape))
    for own in set(map(tuple, acts)):
        alike = (acts == own).all(axis=1)
        levelled, tilt = _levelled(rows, np.array(own, bool))
        a[:, alike], b[:, alike] = (x[alike].T for x in _lines(levelled, model, slopes, failures))
        c[..., alike] = tilt[:, None] * b[:, None, alike]
    return model.parameters.join(a, b, 0 if model.bias is None else np.log(model.bias), c)


def _lines(rows: Rows, model: Model, slopes: NDArray, failures: NDArray) -> tuple[NDArray, NDArray]:
    """The a and b of ``lines_with`` for one population, each (component, start)."""
    y = rows.typical
    b = np.where(np.isnan(model.held_shape), slopes, model.held_shape * rows.clock.spread)
    distinct, which = np.unique(b, return_inverse=True)
    exposures = np.array([_exposure(rows, y, slope) for slope in distinct])
    total, age = exposures[which.reshape(b.shape)].T
    b, age = b.T, np.minimum(age, y.max())
    hazard = np.atleast_2d(failures).T / total * np.exp(b * (age - y.max()))
    # A log-normal component matches that Weibull's level and slope where the exposure lies.
    z = logtime.standard_age(hazard, model.normal)
    rise = logtime.cumulative_hazard_terms(z, model.normal)[1]
    b = np.where(model.normal[:, None], b * hazard / rise, b)
    return z - b * age, b


def can_spike(rows: Rows, model: Model) -> NDArray:
    """Which components can take the last failure alone and so make the likelihood infinite.

    With effects nearly any failure is the last at some condition, so spikes are not looked for.
    """
    if model.effects:
        return np.zeros(len(model.names), bool)
    last = rows.y.max()
    final = np.flatnonzero(rows.y == last)
    final = final[np.isnan(rows.upper[final])]
    spikes = model.loose_slope & rows.sets[final].any(axis=0)
    sets, first = rows.tally.sets, rows.tally.first
    early = np.minimum.reduceat(rows.ends, first) < last
    return spikes & ~sets[early & (sets.sum(axis=1) == 1)].any(axis=0)


def starts_for(rows: Rows, model: Model, varied: bool) -> NDArray:
    """One start with a pooled shape and failures split evenly, then perhaps many others."""
    m = len(model.names)
    factors = np.ones((1, m))
    if varied:
        turns = [np.where(np.eye(m, dtype=bool), factor, 1.0) for factor in _TURNS]
        size = max(_STARTS - 1 - len(_TURNS) * m, _LEAST_MIXED)
        mixed = np.random.default_rng(0).choice(_MIXED, (size, m))
        factors = np.unique(np.where(model.own_slope, np.vstack([*turns, mixed]), 1.0), axis=0)
        factors = np.vstack([np.ones(m), factors])
    sets = rows.tally.sets
    even = (rows.tally.units / np.maximum(sets.sum(axis=1), 1)) @ sets
    failures = np.maximum(even, _FEWEST_FAILURES) / np.maximum(factors, 1)
    starts = lines_with(rows, model, usual_slopes(rows, model) * factors, failures)
    if varied and model.effects:
        each = np.eye(m, dtype=bool)[model.effects.acts.any(axis=0)]
        effects = model.parameters.join(np.zeros_like(each), c=each[:, None])
        turns = [np.where(effects, pull, 1.0) for pull in _PULLS]
        starts = np.vstack([starts, starts[0] * np.vstack(turns)])
    return model.parameters.without(starts, even == 0)


def climb(likelihood: Likelihood, start: NDArray, tol: float = 1e-10) -> Maxima:
    """The local maximum of the likelihood above each start."""
    with progress(len(start), "fitting") as advance:
        return maximise(likelihood, start, likelihood.model.parameters, tol=tol, advance=advance)


def _ranked(found: Maxima, model: Model, spikes: NDArray) -> Maxima:
    """The distinct converged maxima with the fewest degenerate components, highest first."""
    missed = model.parameters.vanished(found.theta) & spikes
    degenerate = (model.parameters.runaway(found.theta) | missed).sum(axis=1)
    degenerate[~found.converged] = len(spikes) + 1
    order = np.lexsort((-found.value.round(7), degenerate))  # Rounded, so that ties keep order.
    order = order[degenerate[order] == degenerate[order[0]]]
    order = order[np.append(True, np.abs(np.diff(found.value[order])) > _SAME_MAXIMUM)]
    return Maxima(*(x[order] for x in found))


def _scouted(rows: Rows, model: Model, varied: bool) -> NDArray:
    """Starts for large data: a sample's best maxima, and a plain start if those may mislead."""
    sample, parameters = rows.thinned(_EXPLORED), model.parameters
    likelihood = Likelihood.of(sample, model)
    found = climb(likelihood, starts_for(sample, model, varied), _SCOUTING_TOLERANCE)
    best = Solution(sample, likelihood, _ranked(found, model, can_spike(sample, model)))
    theta = best.rivals.theta[:_SCOUTS]
    missed = parameters.vanished(theta) & rows.tally.sets.any(axis=0)
    theta = theta[~(parameters.runaway(theta) | missed).any(axis=1)]
    # The sample may hold too few tear-downs to show a bias, or too few failures to show an effect.
    doubtful = varied or model.estimates_bias or not len(theta)
    if model.effects and best.doubts(np.eye(parameters.m)).max() > support.FLAT**2:
        doubtful = True
    return np.vstack([theta, starts_for(rows, model, False)]) if doubtful else theta


@np.errstate(all="ignore")
def solve(rows: Rows, model: Model) -> Solution:
    """Maximise the likelihood, from many starts where it may have several maxima."""
    likelihood, spikes = Likelihood.of(rows, model), can_spike(rows, model)
    sets, sole, parameters = rows.tally.sets, rows.tally.sole, model.parameters
    masked = sets[sets.sum(axis=1) > 1].any(axis=0)
    may_differ = model.own_slope.any() or bool(model.effects)
    varied = bool(may_differ and (sole[masked] < _ANCHORED).any())
    large = len(rows) > 4 * _EXPLORED  # There are four kinds of row.
    start = _scouted(rows, model, varied) if large else starts_for(rows, model, varied)
    found = _ranked(climb(likelihood, start), model, spikes)

    if (missed := parameters.vanished(found.theta[0]) & spikes).any():
        # No interior maximum exists, so fit the others in the limit where the spike has formed.
        spike = parameters.join(-STEEPEST * rows.y.max() - np.log(missed.sum()), STEEPEST)
        found = climb(likelihood, parameters.with_lines(found.theta[:1], missed, spike))
    return Solution(rows, likelihood, found)
