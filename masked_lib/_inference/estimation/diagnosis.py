"""Decide what a maximum supports, and say why where it supports nothing.

Three tests do it: the rank of the candidate sets (``links``), a parameter that ran away, and a
direction in which the information is nil (``flat``). For effects, the last is the engine's
``support``. Arrays have one entry for each component, and groups are (group, component).
"""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from ..._engine import support
from ..._engine.likelihood import Evaluation
from ..._engine.parameters import STEEPEST, Parameters
from ..._engine.search import Solution, can_spike
from ..._errors import quoted
from ..._lifetimes import logtime
from ..._lifetimes.distributions import Lifetime, Undetermined
from ..._lifetimes.system import Combined, SeriesSystem
from .bias_checks import unknown_bias, unsteady_habits
from .effect_checks import spike_place, unsupported_effects

OK, CONFOUNDED, NO_EVIDENCE, UNBOUNDED = "ok", "confounded", "no evidence", "unbounded"
_RANK_TOLERANCE, _LINK_TOLERANCE = 1e-12, 1e-7  # Zero, to rounding, in matrices of small integers.
_SAME_SLOPE = 1e-4  # Weibulls whose shapes agree this closely add up to one Weibull.
_REMOTE = 1e-6  # A chance of failing within the data's ages that is as good as none.
_EARLIER = 1 - 1e-12  # Just before a spike, even after the rounding of log and exp.


@dataclass(frozen=True)
class Diagnosis:
    """``groups`` marks the sets of components whose total alone is determined, one row each.

    ``lost`` marks components whose own curve is undetermined, and is not part of such a total.
    ``doubt`` is that of ``support``, and is None without effects.
    """

    status: NDArray
    groups: NDArray
    lost: NDArray
    infinite: bool
    messages: list[str]
    doubt: NDArray | None

    @property
    def totals(self) -> NDArray:
        """Each component with any others of its group: (component, component)."""
        return np.eye(len(self.lost), dtype=bool) | (self.groups.T @ self.groups)


def wholly(groups: NDArray, marked: NDArray) -> NDArray:
    """The groups in which every component is marked."""
    return ~(groups @ ~marked)


def variances(
    parameters: Parameters, theta: NDArray, at: Evaluation, covariance: NDArray, groups: NDArray
) -> NDArray:
    """The variance of each group's log hazard or log shape, whichever is larger: (point, group)."""
    failures = groups * at.failures[:, None]
    share, b = failures / failures.sum(axis=-1, keepdims=True), theta[:, parameters.b]
    where = (share @ at.means[..., : parameters.width])[..., None] * share[:, :, None]
    level = parameters.join(where[:, :, 0], where[:, :, 1], c=where[:, :, 2:])
    tilt = parameters.join(b=share / (share @ b[..., None]))
    return np.maximum(*((x @ covariance * x).sum(axis=-1) for x in (level, tilt)))


def flat(
    parameters: Parameters, theta: NDArray, at: Evaluation, covariance: NDArray, groups: NDArray
) -> NDArray:
    """For each maximum, the groups whose total hazard can move far at no cost in likelihood."""
    variance = variances(parameters, theta, at, covariance, groups)
    return variance * np.minimum(at.failures @ groups.T, 1) ** 2 > support.FLAT**2


def _alike(solution: Solution) -> list[NDArray]:
    """Sets of components whose hazards may keep in proportion: a held shape, and the free ones.

    Different held shapes cannot stand in for each other, given as many ages as there are shapes.
    """
    rows, held = solution.rows, solution.model.held_shape
    shapes = np.unique(held[~np.isnan(held)])
    ages = np.append(rows.y, rows.upper) if len(shapes) > 1 else np.empty(0)
    if len(shapes) < 2 or len(np.unique(ages[np.isfinite(ages)])) < len(shapes):
        return [np.ones(len(held), bool)]
    return [np.isnan(held) | np.isclose(held, shape, rtol=_SAME_SLOPE) for shape in shapes]


def links(solution: Solution) -> NDArray:
    """Which pairs of components can trade hazard with no change in the likelihood.

    Hazards enter only through their sum over each candidate set and over the whole system. So a
    linear dependence among the columns of those sets leaves nothing to separate the components
    but the form of their curves, which is trusted only where the user has fixed the shapes. A
    vanished component may be on the receiving end.
    """
    live = ~solution.vanished
    sets = solution.rows.tally.sets.astype(float)
    together = sets.T @ sets + 1
    linked = np.zeros(together.shape, bool)
    present = [live, *(live | np.eye(len(live), dtype=bool)[~live])]
    for some, alike in product(present, _alike(solution)):
        block = np.ix_(some & alike, some & alike)
        values, vectors = np.linalg.eigh(together[block])
        null = vectors[:, values < _RANK_TOLERANCE * values.max(initial=0)]
        linked[block] |= np.abs(null @ null.T) > _LINK_TOLERANCE
    return linked


def _no_evidence(solution: Solution, j: int) -> str:
    name = quoted([solution.model.names[j]])
    if not solution.rows.tally.sets[:, j].any():
        return (
            f"{name} is in no candidate set, so the data hold no evidence that it ever fails. "
            "A longer test, or more units, may show it failing."
        )
    apart = ""
    if solution.model.effects and solution.model.loose_slope[j]:
        apart = " (apart from any spike on the last failure at one condition, which is no estimate)"
    return (
        f"{name} is never the sole candidate, and the likelihood is highest when it never fails"
        f"{apart}, so the data hold no evidence about its lifetime. One failure traced to it would "
        "give some. It may still have caused masked failures, so its lower limits can be too high."
    )


def _confounded(solution: Solution, group: NDArray) -> str:
    names, how = solution.model.quoted(group), "appear only together"
    if not solution.rows.tally.only_together(group):
        how = "are confounded: the candidate sets overlap too regularly to separate them"
    return (
        f"{names} {how}, so the data give their combined hazard but not each one's. "
        "A few failures traced to just one of them would separate them."
    )


def _lost(
    solution: Solution, group: NDArray, infinite: bool, covariates: pd.DataFrame
) -> tuple[str, str]:
    rows, names = solution.rows, solution.model.quoted(group)
    if infinite and solution.model.effects:
        place = spike_place(solution, group, covariates)
        return UNBOUNDED, (
            f"The likelihood is unbounded for {names}: the failures are so few that the lifetime "
            f"can narrow to a spike on the last failure{f' at {place}' if place else ''}, with "
            "no unit outliving it. More failures, fewer effects or a shape_prior would help."
        )
    if infinite:
        last = rows.clock.age(rows.y.max())
        return UNBOUNDED, (
            f"The likelihood is unbounded for {names}: the largest time, {last:.6g}, is a failure "
            "and no earlier failure needs the same cause, so the likelihood rises for ever as "
            "that lifetime narrows to a point. More failures, or model='exponential', would help."
        )
    parameters = solution.model.parameters
    if len(rows.late) and (solution.theta[parameters.b] <= parameters.flattest)[group].all():
        return UNBOUNDED, (
            f"The likelihood has no interior maximum for {names}: the shape runs to zero, because "
            "the hazard falls at least as fast as 1/age over the ages at which units were watched. "
            "Units watched from new, fixed_shape or shape_prior would help."
        )
    if not solution.converged:
        return UNBOUNDED, (
            f"The solver found no maximum for {names}: the likelihood is flat or unbounded. "
            "More failures, or a model with fewer parameters, would help."
        )
    times = np.append(rows.y, rows.upper)
    if not rows.exact and len(np.unique(times[np.isfinite(times)])) == 1 and not rows.failed.all():
        return CONFOUNDED, (
            f"Every unit was inspected at the same age, so for {names} shape and scale are "
            "confounded. Inspect at a second age, or use model='exponential'."
        )
    return UNBOUNDED, (
        f"The likelihood has no interior maximum for {names}: a parameter is unbounded, because "
        "the failures are too few, or too bunched in time, to fix it. More failures or more "
        "inspection ages would help."
    )


@np.errstate(all="ignore")
def diagnose(solution: Solution, covariates: pd.DataFrame) -> Diagnosis:
    """Classify each component of a solution."""
    theta, rows, model = solution.theta, solution.rows, solution.model
    m, parameters, linked = len(model.names), model.parameters, links(solution)
    failing = solution.at.means[0, :, 2 : parameters.width].T  # Each component's mean x.
    a = theta[parameters.a] + (parameters.by_term(theta) * failing).sum(axis=0)
    b = theta[parameters.b]
    lost = parameters.runaway(theta) | (np.abs(rows.clock.log_time(-a / b)) > logtime.LARGEST_LOG)
    lost = (lost & ~solution.vanished) | (not solution.converged)
    totals = linked | np.eye(m, dtype=bool)
    loose = flat(parameters, theta[None], solution.at, solution.covariance[None], totals)[0] & ~lost
    if rows.exact:  # A ridge that the sets alone do not explain, as when many times are tied.
        loose &= totals.sum(axis=1) == 1
    if rows.exact and loose.sum() > 1:
        linked |= np.outer(loose, loose)
    else:
        lost |= loose
    with_bias, about_bias = unknown_bias(solution)
    lost |= with_bias
    label = connected_components(linked)[1] if linked.sum() > linked.trace() else np.arange(m)
    lost = np.isin(label, label[lost])
    groups = label == np.unique(label[~lost])[:, None]
    groups = groups[groups.sum(axis=1) > 1]
    absent = solution.vanished & ~lost & ~groups.any(axis=0)

    status = np.full(m, OK, dtype=object)
    status[absent], status[groups.any(axis=0)] = NO_EVIDENCE, CONFOUNDED
    messages = [_no_evidence(solution, int(j)) for j in np.flatnonzero(absent)]
    if (unbridled := absent & model.effects.acts.any(axis=0)).any():
        messages.append(
            f"Outside the conditions tested, {model.quoted(unbridled)} could fail at any age, so "
            "the system's life has no lower limit there unless that effect is left out."
        )
    messages += [_confounded(solution, group) for group in groups]
    messages += about_bias
    if model.estimates_bias:
        messages += unsteady_habits(solution)
    with_bias, infinite = np.isin(label, label[with_bias]), False
    status[with_bias] = CONFOUNDED
    if (rest := lost & ~with_bias).any():
        all_last = rows.exact and (rows.y[rows.failed] == rows.y.max()).all()
        spikes = b >= STEEPEST if model.effects and rows.exact else can_spike(rows, model)
        infinite = bool(all_last or (rest & spikes).any())
        status[rest], message = _lost(solution, rest, infinite, covariates)
        messages.append(message)
    diagnosis = Diagnosis(status, groups, lost, infinite, messages, None)
    return _with_effects(solution, diagnosis) if model.effects else diagnosis


def _with_effects(solution: Solution, diagnosis: Diagnosis) -> Diagnosis:
    """An unsupported effect is unbounded. At a condition, what matters is the life there."""
    doubt, condition = solution.doubts(diagnosis.totals), solution.model.condition
    doubt[diagnosis.lost] = 0
    unknown, messages = unsupported_effects(solution, doubt, diagnosis.totals)
    if condition is None:
        status = np.where(unknown & (diagnosis.status == OK), UNBOUNDED, diagnosis.status)
    else:
        unknown = support.unsupported(doubt, support.at_conditions(condition[None]))[0]
        status = np.where(unknown, NO_EVIDENCE, diagnosis.status)
    return replace(diagnosis, status=status, messages=diagnosis.messages + messages, doubt=doubt)


def group_name(solution: Solution, group: NDArray) -> str:
    return "+".join(np.array(solution.model.names)[group])


def _total(solution: Solution, group: NDArray) -> Lifetime:
    """The lifetime of some components in series, in a form that shows only what is determined."""
    model, clock = solution.model, solution.rows.clock
    a, b = model.parameters.lines(solution.theta)
    live = sorted(np.flatnonzero(group & ~solution.vanished).tolist(), key=lambda j: b[j])
    one_weibull = np.ptp(b[live]) < _SAME_SLOPE * b[live[0]] and not model.normal[live].any()
    if len(live) == 1 or one_weibull:
        total = np.logaddexp.reduce(a[live])
        return model.lifetime(live[0], total, np.exp(a[live] - total) @ b[live], clock)
    return Combined([model.lifetime(j, a[j], b[j], clock) for j in live])


@np.errstate(all="ignore")
def fitted_system(solution: Solution, diagnosis: Diagnosis) -> SeriesSystem:
    """The estimated system, with each confounded group as one component."""
    rows, parts = solution.rows, {}
    last = float(rows.clock.age(rows.y.max()))
    a, b = solution.model.parameters.lines(solution.theta[None])
    remote = logtime.cumulative_hazard(a + b * rows.latest, solution.model.normal)[:, 0] < _REMOTE
    for j, group in enumerate(diagnosis.totals):
        part: Lifetime
        if diagnosis.lost[j]:
            at_the_end = diagnosis.infinite and not solution.model.effects
            part = Undetermined(last * _EARLIER if at_the_end else 0.0)
        elif diagnosis.status[j] == NO_EVIDENCE:
            part = Undetermined(np.inf if remote[group].all() else 0.0)
        else:
            part = _total(solution, group)
        parts[group_name(solution, group)] = part
    return SeriesSystem(parts)
