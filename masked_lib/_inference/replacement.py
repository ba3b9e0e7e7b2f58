"""The age at which to replace a component, if it has not failed by then.

With a failure costing r planned replacements, the cost per unit of time of replacing at age T is

    C(T) = (1 + (r - 1) F(T)) / M(T),    M(T) = ∫ R(t) dt over (0, T),

and running to failure costs r / M(∞). C falls for as long as h(T) M(T) - F(T) < 1 / (r - 1), and
the left side rises only while the hazard does. In the standard law's z of ``logtime``, with the age
exp(σ z) in units of the scale, both the best z and the saving depend on σ alone: 1 / shape for a
Weibull, and sigma for a log-normal.
"""

import textwrap
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from .._engine.any_age import AnyAge, at_any_age
from .._engine.model import Model
from .._engine.search import solve
from .._errors import listing, quoted, require_positive
from .._lifetimes import logtime
from .._lifetimes.system import positions
from .._records.data import MaskedData, last_age, unwatched
from .estimation.analysis import Analysis, Estimates
from .estimation.diagnosis import OK
from .estimation.quantities import Quantities, at_condition
from .intervals import critical

_EARLIEST = {False: -logtime.LARGEST_LOG, True: -37.0}  # The z at which F underflows, by law.
_HALVINGS = 62  # Of a range of z up to 1,400 wide, which leaves only rounding.
_WORTHWHILE = 0.01  # A smaller saving is within the error of any cost ratio.
_NEGLIGIBLE = 0.01  # The share of a part's service that may go unwatched without remark.
_STEEP = 4.0  # Stands in for a higher limit of the shape, or for none.
_ESTIMATE, _LOWER, _UPPER = range(3)  # The positions in an array of three, such as ``sigmas``.
_LINE = 88  # The width of a printed note.


class _Advice(pd.Series):
    """A Series that prints its note whole, where pandas would cut it short."""

    def __repr__(self) -> str:
        if self.index.tolist() != ["estimate", "lower", "upper", "saving", "note"]:
            return super().__repr__()
        ages = [f"{name:<10}{float(f'{self[name]:.4g}'):,.10g}" for name in self.index[:3]]
        saving = f"{'saving':<10}{self['saving']:.3f}"
        note = textwrap.fill(f"{'note':<10}{self['note']}", _LINE, subsequent_indent=" " * 10)
        return "\n".join([*ages, saving, note])


def _standard(z: NDArray, sigma: NDArray, normal: bool) -> tuple[NDArray, NDArray, NDArray]:
    """F, the log of M, and the log of the mean life."""
    if not normal:
        mean = special.gammaln(1 + sigma)
        return -np.expm1(-np.exp(z)), mean + np.log(special.gammainc(sigma, np.exp(z))), mean
    mean = sigma**2 / 2
    running = np.logaddexp(sigma * z + special.log_ndtr(-z), mean + special.log_ndtr(z - sigma))
    return special.ndtr(z), running, mean


def _turning_point(sigma: NDArray, normal: bool, ratio: float) -> NDArray:
    """The z at which the cost stops falling, or else that at which the hazard stops rising."""
    low, high = np.full_like(sigma, _EARLIEST[normal]), np.full_like(sigma, logtime.LARGEST_LOG)
    for _ in range(_HALVINGS):
        z = (low + high) / 2
        failed, running, _ = _standard(z, sigma, normal)
        hazard = logtime.log_hazard_terms(z[None], np.array([normal]))
        product = hazard.value[0] - np.log(sigma) - sigma * z + running
        later = product < np.log(failed + 1 / (ratio - 1))
        if hazard.first is not None:
            later &= hazard.first[0] > sigma
        low, high = np.where(later, z, low), np.where(later, high, z)
    return high if normal else np.where((sigma < 1) & (high < logtime.LARGEST_LOG), high, np.inf)


def _saving(sigma: NDArray, normal: bool, ratio: float) -> NDArray:
    """The share of the cost of running to failure that the best age saves."""
    failed, running, mean = _standard(_turning_point(sigma, normal, ratio), sigma, normal)
    return np.fmax(1 - (1 + (ratio - 1) * failed) / ratio * np.exp(mean - running), 0)


def _quantities(analysis: Analysis, j: int, ratio: float) -> Quantities:
    """The best age and σ, each on a log scale."""
    model, clock = analysis.model, analysis.solution.rows.clock
    parameters, normal = model.parameters, bool(model.normal[j])

    def formula(theta: NDArray) -> NDArray:
        a, b = (line[j] for line in parameters.lines(theta))
        sigma, gone = clock.spread / b, parameters.vanished(theta)[:, j]
        age = clock.log_time((_turning_point(sigma, normal, ratio) - a) / b)
        sigma = np.where(gone & model.loose_slope[j], np.nan, sigma)
        return np.column_stack([np.where(gone, np.inf, age), np.log(sigma)])

    about = np.eye(parameters.m, dtype=bool)[[j, j]]
    given = np.array([np.nan, 1 / model.held_shape[j]])
    index, needs = pd.Index(["age", "sigma"]), at_condition(parameters, np.array([1, 0]))
    return Quantities(parameters, index, about, formula, np.exp, True, given, needs)


def _earliest(analysis: Analysis, quantities: Quantities, j: int, sigma: float, z: float) -> float:
    """The age's lower limit when its estimate is infinite, and σ's lower limit is below 1.

    The profile is followed from a point that has a best age: one with a shape between 1 and its
    upper limit, and the other parameters moved along with it.
    """
    solution = analysis.solution
    slope = solution.model.parameters.positions[1, j]
    along = solution.covariance[slope] / solution.covariance[slope, slope]
    shape = 1 / np.sqrt(max(sigma, 1 / _STEEP))
    start = solution.theta + along * (shape * solution.rows.clock.spread - solution.theta[slope])
    moved = replace(solution, rivals=solution.rivals._replace(theta=start[None]))
    estimates = Estimates(moved, analysis.diagnosis, quantities)
    return float(estimates.profile(z, analysis.region(z))[0, 0])


def _shapes(sigmas: NDArray, level: float) -> str:
    shape, high, low = 1 / sigmas
    interval = f" ({100 * level:g}% interval {low:.3g} to {high:.3g})" if low < high else ""
    return f"the shape is {shape:.3g}{interval}"


def _assumption(model: Model, j: int) -> str:
    """What, besides its own failures, has a say in a component's shape."""
    if model.informed[j]:
        return "the prior (shape_prior)"
    if model.families[j] == "exponential":
        return "the exponential model"
    if not np.isnan(model.fixed_shape[j]):
        return "the fixed shape (fixed_shape)"
    return "the common shape" if model.shared_slope[j] else ""


def _unaided(analysis: Analysis, j: int, ratio: float, z: float) -> NDArray:
    """σ's estimate and limits, when the component is a Weibull of which nothing is assumed."""
    model = analysis.model
    own = np.arange(len(model.names)) == j
    model = replace(
        model,
        families=tuple(np.where(own, "weibull", model.families).tolist()),
        fixed_shape=np.where(own, np.nan, model.fixed_shape),
        shape_prior=np.where(own[:, None], np.nan, model.shape_prior),
    )
    solution, likelihood = solve(analysis.solution.rows, model), analysis.solution.likelihood
    if isinstance(likelihood, AnyAge):
        solution = at_any_age(solution, likelihood.reason)
    free = Analysis(analysis.data, solution)
    sigma = free.estimates(_quantities(free, j, ratio))
    return np.append(sigma.values[1], sigma.profile(z, free.region(z))[:, 1])


def _with_assumption(
    verdict: str, assumption: str, sigmas: NDArray, free: NDArray, level: float
) -> str:
    """The verdict on the hazard, as far as σ's estimate and limits when ``free`` bear it out."""
    alone = "the shape is not determined" if np.isnan(free[_ESTIMATE]) else _shapes(free, level)
    alone = f"From the data alone {alone}."
    # The hazard rises where σ is below 1.
    adds_wear, removes_wear = (sigmas < 1) & (free >= 1), (sigmas >= 1) & (free < 1)
    if adds_wear[_ESTIMATE] or adds_wear[_UPPER]:
        return (
            f"It is {assumption} that makes the hazard rise: with it {_shapes(sigmas, level)}. "
            f"{alone} Replacement may never pay."
        )
    if not free[_LOWER] <= sigmas[_ESTIMATE] <= free[_UPPER]:
        return f"{verdict} But the data contradict {assumption}. {alone}"
    if removes_wear[_LOWER]:
        return f"{verdict} But it is {assumption} that rules out wear. {alone}"
    return verdict


def _about_the_ages(data: MaskedData, best: float) -> list[str]:
    """Which of the ages that decide the answer were not watched."""
    notes, last = [], last_age(data)
    if last < best < np.inf:
        notes.append(f"The best age lies beyond the data, which end at {last:,.6g}.")
    gaps = unwatched(data)
    gaps = gaps[gaps[:, 0] < best]
    if np.diff(gaps).sum() > _NEGLIGIBLE * min(best, last):
        ages = listing((f"from {low:,.4g} to {high:,.4g}" for low, high in gaps), most=3)
        how = "The best age lies among them" if best < gaps[-1, 1] else "Every new part passes them"
        notes.append(
            f"Nobody watched the ages {ages}. {how}, so the advice rests on the assumed family "
            "there, and early failures would undo it."
        )
    return notes


def _about_the_hazard(sigmas: NDArray, pays: NDArray, normal: bool, level: float) -> str:
    """``pays`` says whether replacement does, at σ's estimate, lower and upper limit."""
    shapes = _shapes(sigmas, level)
    if normal:
        doubt = "" if pays[_UPPER] else " Within the interval for sigma, replacement may never pay."
        verdict = doubt if pays[_ESTIMATE] else " At the estimate, no age beats running to failure."
        return f"A log-normal hazard rises and then falls.{verdict}"
    if not pays[_LOWER]:
        return f"The hazard does not rise: {shapes}. Run to failure."
    if not pays[_ESTIMATE]:
        return f"The fitted hazard does not rise: {shapes}. Run to failure, unless wear shows."
    if not pays[_UPPER]:
        return f"The hazard may not rise: {shapes}. Replacement may never pay."
    return f"The hazard rises: {shapes}."


@np.errstate(all="ignore")
def advise(analysis: Analysis, component: str, ratio: float, level: float) -> pd.Series:
    """What ``Fit.replacement_age`` returns."""
    require_positive("cost_ratio", ratio)
    if ratio <= 1:
        raise ValueError(
            f"cost_ratio must be above 1, not {ratio!r}. It is the cost of a failure over that of "
            "a planned replacement, and unless a failure costs more, it is best to run to failure."
        )
    z, found = critical(level), positions(component, analysis.data.components)
    if len(found) != 1:
        raise ValueError(f"component must be one name, not {component!r}.")
    j, index = found[0], ["estimate", "lower", "upper", "saving", "note"]
    name, normal = analysis.data.components[j], bool(analysis.model.normal[j])
    effects = analysis.model.effects
    if analysis.lacks_condition and effects.laws[j]:
        raise effects.needs_condition()
    analysis = analysis.anywhere
    if (status := analysis.diagnosis.status[j]) != OK:
        causes = [text for text in analysis.diagnosis.messages if quoted([name]) in text]
        note = " ".join([f"The lifetime is not determined ({status}).", *causes])
        return _Advice([np.nan, np.nan, np.nan, np.nan, note], index, name=name)

    estimates = analysis.estimates(_quantities(analysis, j, ratio))
    ages, sigmas = np.vstack([estimates.values, estimates.profile(z, analysis.region(z))]).T
    savings = _saving(sigmas, normal, ratio)
    pays = (savings > 0) | (sigmas == 0) if normal else sigmas < 1
    ages[~pays] = np.inf  # The age is latest where σ is largest.
    if pays[_LOWER] and np.isinf(estimates.values[0]):
        ages[_LOWER] = _earliest(analysis, estimates.quantities, j, sigmas[_LOWER], z)
    notes = [_about_the_hazard(sigmas, pays, normal, level)]
    if assumption := _assumption(analysis.model, j):
        free = _unaided(analysis, j, ratio, z)
        notes = [_with_assumption(notes[0], assumption, sigmas, free, level)]
    notes += _about_the_ages(analysis.data, ages[_ESTIMATE])
    if effects.laws[j]:
        notes += analysis.untested()
    if pays[_ESTIMATE] and savings[_ESTIMATE] < _WORTHWHILE:
        notes.append(f"The saving is under {_WORTHWHILE:.0%}.")
    saving = float(savings[_ESTIMATE]) if pays[_ESTIMATE] else 0.0
    return _Advice([*ages.tolist(), saving, " ".join(notes)], index, name=name)
