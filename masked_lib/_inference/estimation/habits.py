"""Whether the workshop's habits change with age.

A steady workshop names part l on the ticket of a failure of j with the same chance q_jl at every
age. So if failure i has the ticket c_i, and was caused by j with the chance π_ij, then the residual

    r_il = [l ∈ c_i] - Σ_j π_ij q_jl

has a mean of 0 at every age. The check compares the residuals of young and old failures, at several
ages, for each part and for all parts together. Each comparison is a score test,

    U = Σ_i s_i r_i ,     Var U = Σ_i s_i² r_i² - (∂U/∂γ)' Cov(γ) (∂U/∂γ),

where s_i marks the young and is centred. The last term is there because an estimated γ has bent
itself to hide the change; it is trusted to halve the variance at most.

Arrays are (part, failure), with a last part that is the sum of the rest.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ..._engine.any_age import AnyAge
from ..._engine.search import Solution
from ..._engine.workshop import attributed, ticket_chances
from ..._lifetimes import logtime

_SPLITS = np.array([0.1, 0.25, 0.4, 0.6, 0.75, 0.9])  # The shares of failures that count as young.
_FALSE_ALARMS, _FALSE_ALARMS_BY_PART = 0.05, 0.02  # Bonferroni's bounds; about 4% in all, really.
_NUDGE = 1e-3  # Of a standard error, for the derivative of U.
_HELD, _ADRIFT = 1e-12, 4.0  # Variances of log γ. Beyond the second, a derivative says nothing.
_ONE_TICKET = 0.25  # Added to each variance, so that a few odd tickets are no change.


def _cause_chances(solution: Solution, theta: NDArray, some: NDArray, sets: NDArray) -> NDArray:
    """π for some failed rows, if the cause is in the row's set: (component, failure)."""
    rows, model = solution.rows, solution.model
    y, upper = rows.y[some], rows.upper[some]
    a, b = (line[:, 0] for line in model.parameters.lines_at(theta[None], rows.x[some]))
    log_chance = logtime.log_hazard_terms(a + b * y, model.normal).value + np.log(b)
    if (seen := ~np.isnan(upper)).any():
        within = logtime.cause_chances(a[:, seen], b, model.normal, y[seen], upper[seen])
        log_chance[:, seen] = np.log(within)
    log_chance += model.parameters.log_biases(theta)[:, None]
    return special.softmax(np.where(sets[some].T, log_chance, -np.inf), axis=0)


def _residuals(solution: Solution, theta: NDArray) -> NDArray:
    rows, log_bias = solution.rows, solution.model.parameters.log_biases(theta[None])
    tickets, counts = rows.tally.reported
    blame = attributed(log_bias, tickets, counts)
    named = ticket_chances(log_bias, tickets, counts, blame)[0] @ tickets  # q, (cause, part)
    np.fill_diagonal(named, 1)
    chance = np.nan_to_num(_cause_chances(solution, theta, rows.failed, rows.sets))
    each = rows.tickets[rows.failed].T - named.T @ chance
    return np.vstack([each, each.sum(axis=0)])


def _doubts_about_bias(solution: Solution) -> NDArray:
    """Independent moves of ``theta``, each by one standard error of γ: (move, parameter)."""
    bias = solution.model.parameters.log_bias
    variances, axes = np.linalg.eigh(solution.covariance[bias, bias])
    free = (variances > _HELD) & (variances < _ADRIFT)
    return (solution.covariance[:, bias] @ axes[:, free] / np.sqrt(variances[free])).T


@np.errstate(all="ignore")
def tear_downs_say(solution: Solution) -> float:
    """The tear-downs' share of the information about γ, in the direction where it is least."""
    rows, moves = solution.rows, _doubts_about_bias(solution)

    def roots(theta: NDArray) -> NDArray:  # A draw has the information Σ (2 d√π)².
        chance = np.nan_to_num(_cause_chances(solution, theta, rows.torn, rows.tickets))
        return 2 * np.sqrt(chance * rows.count[rows.torn]).ravel()

    if not len(moves):
        return 1.0
    slopes = np.array([roots(solution.theta + _NUDGE * move) for move in moves])
    slopes = (slopes - roots(solution.theta)) / _NUDGE
    return float(np.linalg.eigvalsh(slopes @ slopes.T).min())


@np.errstate(all="ignore")
def change_with_age(solution: Solution) -> str:
    """A sentence that describes the clearest change, or "" if the tickets show none."""
    if isinstance(solution.likelihood, AnyAge):
        return solution.likelihood.reason
    rows, theta = solution.rows, solution.theta
    y, count = rows.typical[rows.failed], rows.count[rows.failed]
    ages = np.quantile(y, _SPLITS, method="inverted_cdf", weights=count)
    young = y[:, None] <= ages
    centred = young - count @ young / count.sum()
    residuals = _residuals(solution, theta)
    score, variance = (residuals * count) @ centred, (residuals**2 * count) @ centred**2
    hidden = np.zeros_like(variance)
    if solution.model.estimates_bias:
        for move in _doubts_about_bias(solution):
            change = _residuals(solution, theta + _NUDGE * move) - residuals
            hidden += ((change * count) @ centred / _NUDGE) ** 2
    z = np.abs(score) / np.sqrt(variance - np.minimum(hidden, variance / 2) + _ONE_TICKET)

    m = len(solution.model.names)
    level = np.append(np.full(m, _FALSE_ALARMS_BY_PART / m), _FALSE_ALARMS) / len(_SPLITS)
    surprise = np.nan_to_num(z / -special.ndtri(level / 2)[:, None])
    if surprise.max() <= 1:
        return ""
    part, split = np.unravel_index(surprise.argmax(), surprise.shape)
    named = (count * young[:, split]) @ rows.tickets[rows.failed]
    found = np.append(named, named.sum())[part]
    what = "a part" if part == m else f'"{solution.model.names[part]}"'
    age = float(f"{rows.clock.age(ages[split]):.3g}")
    return (
        f"The workshop's habits seem to change with age: up to age {age:g} its tickets name "
        f"{what} {found:,.0f} times, where steady habits would give "
        f"{found - score[part, split]:,.0f}."
    )
