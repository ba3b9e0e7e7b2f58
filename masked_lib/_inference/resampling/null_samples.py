"""New samples from a fitted system, watched, censored and masked as the data were.

A unit keeps its entry age, and a survivor its censoring time. A failed unit draws a censoring time
from the product-limit estimate of the censoring law, given that it exceeds the failure time. Units
that enter later are usually watched until later, so that law is estimated apart for groups of
similar entry age.

Without a masking model, a failure of component j takes the ticket of an observed failure, picked by
its chance h_j / Σ h_l of being j's, and is torn down if that one was. With tear-downs or a bias,
the γ_j λ_j of ``workshop`` stand in for the hazards. Tickets then follow the model's β_c γ_j
exactly, and carry none of a bias that the data have and the model denies.

Arrays are (sample, unit), and sets are (failure, component).
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._engine.likelihood import Samples
from ..._engine.rows import Rows
from ..._engine.search import Solution
from ..._engine.workshop import attributed
from ..._errors import DataError
from ..._lifetimes import logtime
from ..._records.data import distinct_sets
from ..._records.simulate import Masking, candidate_sets
from ..._records.survival import product_limit

_MOST_UNITS = 10_000_000  # Each is simulated, with every component, in memory.
_LIVES_AT_ONCE = 1 << 20  # Bounds the memory of a batch of samples.
_MOST_GROUPS, _SURVIVORS_PER_GROUP = 20, 10  # Groups by entry age, each with a law of censoring.


class _Draw(NamedTuple):
    """``stop`` is a position among the censoring times. The sets are those of the failures."""

    life: NDArray
    stop: NDArray
    failed: NDArray
    sets: NDArray
    tickets: NDArray


def _entry_groups(rows: Rows) -> NDArray:
    """Number the rows' groups: the units watched from new, then equal shares of the survivors."""
    survivors = rows.late[~rows.failed[rows.late]]
    groups = int(np.clip(rows.count[survivors].sum() // _SURVIVORS_PER_GROUP, 1, _MOST_GROUPS))
    edges = np.array([-np.inf])
    if groups > 1:
        shares, weights = np.arange(1, groups) / groups, rows.count[survivors]
        inner = np.quantile(rows.entry[survivors], shares, method="inverted_cdf", weights=weights)
        edges = np.unique(np.append(edges, inner[inner < rows.entry[survivors].max()]))
    return np.searchsorted(edges, rows.entry)


def _log_propensities(solution: Solution) -> NDArray:
    """How readily each component causes each observed failure: (component, failure)."""
    rows, model, tally = solution.rows, solution.model, solution.rows.tally
    if model.bias is None and not tally.torn.any():
        a, b = model.parameters.lines(solution.theta[None])
        return logtime.log_hazard_terms(a + b * rows.y[rows.failed], model.normal).value + np.log(b)
    log_bias = model.parameters.log_biases(solution.theta)
    shared = attributed(log_bias[None], *tally.reported)[0]
    return (log_bias + np.log(shared + np.finfo(float).tiny))[:, None]


class Simulator:
    def __init__(
        self, solution: Solution, masking: Masking | None, rng: np.random.Generator
    ) -> None:
        rows, model = solution.rows, solution.model
        if rows.count.sum() > _MOST_UNITS:
            raise DataError(f"Simulating more than {_MOST_UNITS:,} units is not supported.")
        self.rows, self.model, self.masking, self.rng = rows, model, masking, rng
        self.a, self.b = model.parameters.lines(solution.theta[None])
        self.unit = np.repeat(np.arange(len(rows)), rows.count.astype(int))
        at_entry = self.a + self.b * rows.entry[self.unit]
        self.spent = logtime.cumulative_hazard(at_entry, model.normal)
        self.stops = np.append(np.unique(rows.y[~rows.failed]), np.inf)
        self.groups = list(self._censoring_laws())

        self.tickets = rows.tickets[rows.failed]
        self.torn = rows.torn[rows.failed]
        log_hazard = np.where(self.tickets.T, _log_propensities(solution), -np.inf)
        blame = np.exp(log_hazard - np.logaddexp.reduce(log_hazard)) * rows.count[rows.failed]
        self.blame = blame.cumsum(axis=1)

    def _censoring_laws(self) -> Iterator[tuple[NDArray, ...]]:
        """Each group's failed units, its stops, and the chance of being watched beyond each stop
        and until each of those units' failure times."""
        rows, group = self.rows, _entry_groups(self.rows)
        for number in np.unique(group):
            own = group == number
            stops, watched = product_limit(
                rows.y[own], ~rows.failed[own], rows.count[own], last_in_ties=True
            )
            units = np.flatnonzero((own & rows.failed)[self.unit])
            until = np.append(1.0, watched)[np.searchsorted(stops, rows.y[self.unit[units]])]
            yield units, np.searchsorted(self.stops, np.append(stops, np.inf)), watched, until

    @np.errstate(all="ignore")
    def _draw(self, size: int) -> _Draw:
        m, n, rng = len(self.a), len(self.unit), self.rng
        life, cause = np.empty((size, n)), np.empty((size, n), int)
        luck, reports = np.empty((2, size, n)), []
        for i in range(size):  # One at a time, so that a sample does not depend on the batch.
            hazard = rng.standard_exponential((m, n)) + self.spent
            lives = logtime.log_quantiles(self.a, self.b, self.model.normal, hazard)
            life[i], cause[i], luck[0, i] = lives.min(axis=0), lives.argmin(axis=0), rng.random(n)
            if self.masking is None:
                luck[1, i] = rng.random(n)
            else:
                ages = self.rows.clock.age(life[i])
                culprits = cause[i, :, None] == np.arange(m)
                reports.append(candidate_sets(self.masking, culprits, ages, rng))
        stop = np.tile(np.searchsorted(self.stops, self.rows.y[self.unit]), (size, 1))
        for units, stops, watched, until in self.groups:
            stop[:, units] = stops[np.searchsorted(-watched, -until * luck[0][:, units])]
        failed = life <= self.stops[stop]
        if reports:
            sets = np.array(reports)[failed]
            sets[~sets.any(axis=1)] = True
            return _Draw(life, stop, failed, sets, sets)
        cause, chance = cause[failed], luck[1][failed]
        donor = np.empty(len(cause), int)
        for j, blame in enumerate(self.blame):
            donor[cause == j] = np.searchsorted(blame, chance[cause == j] * blame[-1])
        tickets = self.tickets[donor]
        sets = np.where(self.torn[donor, None], cause[:, None] == np.arange(m), tickets)
        return _Draw(life, stop, failed, sets, tickets)

    def one(self) -> Rows:
        """A sample on its own, for a search from many starts."""
        life, stop, failed, sets, tickets = self._draw(1)
        both = np.zeros((2, len(self.unit), len(self.a)), bool)
        both[:, failed[0]] = sets, tickets
        y, entry = np.minimum(life, self.stops[stop])[0], self.rows.entry[self.unit]
        return Rows.merge(y, both[0], np.ones(len(y)), self.rows.clock, None, entry, both[1])

    def batches(self, size: int) -> Iterator[Samples]:
        step = max(1, _LIVES_AT_ONCE // self.spent.size)
        entries, which = np.unique(self.rows.entry[self.rows.late], return_inverse=True)
        entering = np.bincount(which, self.rows.count[self.rows.late])
        for first in range(0, size, step):
            life, stop, failed, sets, tickets = self._draw(min(step, size - first))
            sample, failures = np.nonzero(failed)[0], failed.sum(axis=1)
            real = np.arange(max(failures.max(), 1)) < failures[:, None]
            order = np.lexsort((life[failed], sample))
            y, padded = np.zeros(real.shape), np.ones((len(self.a), *real.shape), bool)
            y[real], padded[:, real] = life[failed][order], sets[order].T
            stops = self.stops[:-1]
            stopped = count_by_sample(np.nonzero(~failed)[0], stop[~failed], len(y), len(stops))
            distinct, which = distinct_sets(tickets if self.model.bias is not None else tickets[:0])
            reported = count_by_sample(sample[: len(which)], which, len(y), len(distinct))
            yield Samples(entries, entering, stops, stopped, y, real, padded, distinct, reported)


def count_by_sample(sample: NDArray, kind: NDArray, samples: int, kinds: int) -> NDArray:
    """How many items of each kind each sample holds: (sample, kind)."""
    return np.bincount(sample * kinds + kind, minlength=samples * kinds).reshape(samples, kinds)


def monte_carlo_pvalue(null: NDArray, statistic: float) -> float:
    return float((1 + (null >= statistic).sum()) / (1 + len(null)))
