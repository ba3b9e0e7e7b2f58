"""The workshop's part of the likelihood, when it favours some causes over others.

A masked set c is reported for cause j with probability β_c γ_j, and j is reported alone with what
is left, 1 - γ_j Σ_{c ∋ j} β_c. The β do not involve the lifetimes, so they are maximised out. Give
every failure's hazard its factor γ_j, as ``terms`` does. With a Lagrange multiplier λ_j for each
cause's probabilities summing to 1, what remains is, up to a constant,

    W(γ) = min over λ of   Σ_j λ_j  -  Σ_c n_c log Σ_{j ∈ c} γ_j λ_j ,

where n_c counts the tickets that name the set c, torn down or not, sole candidates included. This
is Usher and Hodgson's likelihood for the tickets alone, with its sign reversed, and λ_j is the
number of failures that they attribute to j. So the tickets alone say nothing about γ: whatever the
lifetimes gain from them, W takes back.

Axes: ``log_bias`` is (point, component), ``tickets`` is (ticket, component), and ``counts`` is
(point, ticket), or (1, ticket) if the points share them.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from .rows import Tally

_BARRIER = 1e-8  # A sliver of a sole failure for every component, so that no λ reaches 0.
_SMALLEST_STEP, _LARGEST_STEP = -0.9, 20.0  # Relative changes of λ in one step; it stays positive.
_SETTLED = 1e-14  # A Newton decrement at which W is exact to rounding.
_MOST_STEPS = 100


def workshop_term(
    log_bias: NDArray, tickets: NDArray, counts: NDArray
) -> tuple[NDArray, NDArray, NDArray]:
    """W, its gradient in log γ, and minus its Hessian. W is NaN where λ cannot be found."""
    tickets, identity = tickets.astype(float), np.eye(tickets.shape[1])
    top = log_bias.max(axis=1)
    bias = np.exp(log_bias - top[:, None])
    even = (counts / tickets.sum(axis=1)) @ tickets + _BARRIER
    failures = np.broadcast_to(even, np.broadcast_shapes(even.shape, bias.shape))  # λ
    for _ in range(_MOST_STEPS):
        weight = bias * failures
        total = weight @ tickets.T
        # Each ticket is shared among its candidates. Sum the shares, and their products in pairs.
        shared = weight * ((counts / total) @ tickets)
        pairs = (tickets.T * (counts / total**2)[:, None]) @ tickets
        pairs *= weight[:, :, None] * weight[:, None, :]
        curvature = pairs + identity * (np.maximum(failures - shared, 0) + _BARRIER)[:, None]
        excess = shared + _BARRIER - failures
        step = np.linalg.solve(curvature, excess[..., None])[..., 0]
        unsettled = (step * excess).sum(axis=1) > _SETTLED
        if not unsettled.any():
            break
        failures = failures * (1 + np.clip(step, _SMALLEST_STEP, _LARGEST_STEP))
    value = (failures - _BARRIER * np.log(failures)).sum(axis=1)
    value -= (counts * (np.log(total) + top[:, None])).sum(axis=1)
    variance = identity * shared[:, None] - pairs
    information = variance + variance @ np.linalg.solve(curvature, variance)
    return np.where(unsettled, np.nan, value), -shared, information


def attributed(log_bias: NDArray, tickets: NDArray, counts: NDArray) -> NDArray:
    """λ: the failures that the tickets alone attribute to each component, (point, component)."""
    return -workshop_term(log_bias, tickets, counts)[1]


def ticket_chances(log_bias: NDArray, tickets: NDArray, counts: NDArray, blame: NDArray) -> NDArray:
    """γ_j β_c as (point, cause, ticket), where β_c = n_c / Σ_{j ∈ c} γ_j λ_j and ``blame`` is λ."""
    bias = np.exp(log_bias - log_bias.max(axis=1, keepdims=True))
    beta = counts / ((bias * blame) @ tickets.T)
    return bias[..., None] * beta[:, None] * tickets.T


def clusters(tally: Tally) -> NDArray:
    """Number the groups of components that tickets link. Only within one do the γ compare."""
    return connected_components(tally.tickets.T @ tally.tickets)[1]


def _anchors(tally: Tally) -> NDArray:
    """For each component, the one in its cluster that tear-downs found most often."""
    label, found = clusters(tally), (tally.units * tally.torn) @ tally.sets
    return np.where(label == label[:, None], found, -1).argmax(axis=1)


def bias_moves(tally: Tally) -> NDArray:
    """The free γ: (free parameter, component). Only ratios matter, so each anchor stays at 1.

    Components that are on exactly the same tickets share one γ: neither is ever reported alone,
    so for both of them γ Σ β is 1.
    """
    _, first, label = np.unique(tally.tickets.T, axis=0, return_index=True, return_inverse=True)
    free = np.setdiff1d(np.arange(len(first)), label.ravel()[_anchors(tally)])
    return (label.ravel() == free[np.argsort(first[free]), None]).astype(float)


def estimable(tally: Tally) -> bool:
    """Whether there is a free γ, and a tear-down to say anything about it."""
    return bool(tally.torn.any() and len(bias_moves(tally)))


def compared(tally: Tally) -> NDArray:
    """The components whose γ the tear-downs determine.

    A tear-down that finds j on a ticket naming l is a win for j over l. As in a tournament, two
    strengths have a finite ratio only if a chain of wins leads from each to the other.
    """
    wins = tally.sets[tally.torn].T @ tally.tickets[tally.torn]
    label = connected_components(wins, connection="strong")[1]
    return (label == label[_anchors(tally)]) & (np.bincount(label)[label] > 1)
