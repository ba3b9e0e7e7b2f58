"""Which parts a failure uses, judged by the tickets that the workshop has written so far.

Cause j gets the ticket c with the chance γ_j β_c. The estimate is that of ``workshop``,

    β_c = n_c / Σ_{j ∈ c} γ_j λ_j ,

and whatever chance this leaves over for j is that of a ticket naming j alone. Given γ, the β have
a factor of the likelihood to themselves, so their error is independent of the lifetimes'.

A *row* is a row of a forecast: a component, a confounded group or the system. Its *sizes* are the
chances that a failure uses 0, 1, 2, ... of its parts.
"""

import numpy as np
from numpy.typing import NDArray

from ..._engine.search import Solution
from ..._engine.workshop import attributed, ticket_chances
from .outlook import Outlook

_TOTAL = 100.0  # Only the tickets' proportions matter, and λ is found best for a modest total.
_LEAST_BLAME = 1e-12  # Of a component, so that a ticket's chance is never 0 / 0.
_ELEMENTS_AT_ONCE = 1 << 21  # Bounds the memory of a batch of redrawn patterns.
_MOST_BANDS = 100
_UNSEEN = 0.5  # Jeffreys's half an observation, of each outcome that may not have been seen yet.


def counts_by_age(outlook: Outlook) -> NDArray:
    """Each row's count, weighted so that the past failures have the ages of those to come.

    The d failures are cut into √d / 2 bands of age, the last without an end. The weighted counts
    add up to the number of plain tickets that would be as informative.
    """
    rows = outlook.solution.rows
    y, past = rows.ends, rows.count * rows.failed
    bands = min(int(np.sqrt(past.sum()) / 2) + 1, _MOST_BANDS)
    edges = np.quantile(y, np.arange(1, bands + 1) / bands, method="inverted_cdf", weights=past)
    edges = np.append(np.unique(edges)[:-1], np.inf)
    before = [outlook.failures_before(age) for age in rows.clock.age(edges)]
    future, band = np.diff(before, prepend=0), np.searchsorted(edges, y)
    weight = (future / np.bincount(band, past))[band]
    if not past @ weight > 0:  # The fit cannot say when any failure will come.
        return past
    return past * weight * (past @ weight) / (past @ weight**2)


class Tickets:
    """``rows`` (row, component) marks the parts that each row counts.

    ``counts`` says how much each distinct row of the data counts in the pattern.
    """

    def __init__(self, solution: Solution, rows: NDArray, counts: NDArray) -> None:
        self.solution, self.rows, tally = solution, rows, solution.rows.tally
        counts = np.add.reduceat(counts, tally.first)
        used = tally.tickets.any(axis=1) & (counts > 0)
        self.sets, which = np.unique(tally.tickets[used], axis=0, return_inverse=True)
        self.counts = np.bincount(which.ravel(), counts[used])
        #: The tickets seen and then each component alone, with the parts on each: (ticket, row).
        self._possible = np.vstack([self.sets, np.eye(rows.shape[1], dtype=bool)])
        self._parts = self._possible @ rows.T.astype(int)
        self._at_estimate = self._use(solution.theta[None])

    @property
    def about(self) -> NDArray:
        """The causes that may use each row's parts: (row, component)."""
        return (self._parts > 0).T @ self._possible

    def _pattern(self, theta: NDArray, counts: NDArray) -> tuple[NDArray, NDArray]:
        """The chance of each possible ticket (point, cause, ticket), and λ (point, cause)."""
        parameters = self.solution.model.parameters
        log_bias = parameters.log_biases(theta)
        unit = counts.sum(axis=1, keepdims=True) / _TOTAL
        blame = unit * (_LEAST_BLAME + attributed(log_bias, self.sets, counts / unit))
        seen = ticket_chances(log_bias, self.sets, counts, blame)
        total = seen.sum(axis=2, keepdims=True)
        alone = np.maximum(1 - total, 0) * np.eye(parameters.m)
        return np.concatenate([seen / np.maximum(total, 1), alone], axis=2), blame

    def _use(self, theta: NDArray) -> NDArray:
        parts = self._pattern(theta, self.counts[None])[0] @ self._parts
        return np.minimum(parts / self.rows.sum(axis=1), 1).transpose(0, 2, 1)

    def use(self, theta: NDArray) -> NDArray:
        """The mean share of a row's parts that a cause uses: (point or 1, row, cause)."""
        return self._use(theta) if self.solution.model.estimates_bias else self._at_estimate

    def _sizes(self, chances: NDArray) -> list[NDArray]:
        """Each row's sizes (pattern, parts), from the ``chances`` (pattern, ticket).

        After the possible tickets come those with a cause and one more part, which is the row's.
        """
        more = np.minimum(self.rows.T + 1, self.rows.sum(axis=1))
        parts = np.vstack([self._parts, more])[: chances.shape[1]]
        return [
            chances @ (column[:, None] == np.arange(max(column.max(), most) + 1))
            for column, most in zip(parts.T, more.max(axis=0), strict=True)
        ]

    def fitted(self, causes: NDArray) -> list[NDArray]:
        """Each row's sizes as estimated, when ``causes`` are the components' shares of failures."""
        return self._sizes(causes @ self._pattern(self.solution.theta[None], self.counts[None])[0])

    def redrawn(self, causes: NDArray, size: int, rng: np.random.Generator) -> list[NDArray]:
        """The same for many patterns, each estimated from the tickets with random weights.

        Reweighting never brings up a new kind of ticket, and a cause that has been seen twice may
        dominate the future. So each cause also gets some weight alone, and with one more part.
        """
        step, m, chances = max(1, _ELEMENTS_AT_ONCE // self._possible.size), len(causes), []
        for first in range(0, size, step):
            counts = rng.standard_gamma(self.counts, (min(step, size - first), len(self.counts)))
            pattern, blame = self._pattern(self.solution.theta[None], counts)
            weights = np.stack([blame, *rng.standard_gamma(_UNSEEN, (2, *blame.shape))])
            seen, alone, more = causes * weights / weights.sum(axis=0)
            possible = np.einsum("pj,pjt->pt", seen, pattern)
            possible[:, -m:] += alone
            chances.append(np.hstack([possible, more]))
        return self._sizes(np.vstack(chances))
