"""The one log-likelihood, with its derivatives, for a batch of parameter vectors.

For exact and right-censored times it is that of Chapter 3, with a weight w_i on each row:

    ℓ = Σ_i w_i [ - Σ_j H_j(t_i)                     terms.exposure
                  + δ_i log Σ_{j ∈ c_i} h_j(t_i) ]   terms.sole_causes, terms.masked_causes

Covariates give each row its own H_j and h_j, through z = a + b y + c·x. All else is one more term.

    a failure between two inspections    replaces its row by     terms.intervals
    a unit watched from age e_i          adds Σ_j H_j(e_i)       terms.entry_exposure
    a biased workshop                    γ_j h_j in place of h_j, and workshop.workshop_term
    a prior on a shape                   adds its log density    terms.shape_prior

This module only shares the rows out among the terms, in pieces that fit a processor's cache.
``theta`` is (point, parameter) and ``weights`` is (point, row), or (1, row) if all share them.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import terms
from .model import Model
from .rows import Clock, Rows
from .terms import Lines, Totals
from .workshop import workshop_term

_CHUNK = 40_000  # Array elements worked on at a time: a few such arrays fit a core's cache.
_TINY = np.finfo(float).tiny
_NARROW = 1.0  # An interval up to this wide in log time usually needs few quadrature nodes.
_NODES = {True: 10, False: 40}  # Typical nodes of a narrow interval and a wide one, to size chunks.
_MANY = 12  # With so many components it pays to condense the exposure, and to look for sparsity.
_SPARSE_SHARE = 0.25  # Sparse sums are quicker if the sets name less than this share of them.


class Evaluation(NamedTuple):
    """The ``value`` (point,), ``score`` (point, parameter) and observed ``information``.

    ``failures`` (point, component) is the expected number of failures that each component caused,
    and ``means`` (point, component, power) holds the mean of each of ``terms.powers_of`` over them.
    """

    value: NDArray
    score: NDArray
    information: NDArray
    failures: NDArray
    means: NDArray


class _Piece(NamedTuple):
    """A term, the columns of the weights that it reads, and the array elements for one point.

    ``own`` holds any arguments that differ between samples, with the sample on their second axis.
    """

    term: Callable[..., None]
    columns: slice | NDArray
    elements: int
    own: tuple[NDArray, ...] = ()


def _chunks(start: int, stop: int, elements: int) -> Iterator[tuple[slice, int]]:
    """Slices of rows that cost ``elements`` each, with the elements in each slice."""
    size = max(1, _CHUNK // elements)
    for first in range(start, stop, size):
        last = min(first + size, stop)
        yield slice(first, last), (last - first) * elements


def _excluded(rows: Rows, part: slice | NDArray) -> NDArray:
    sets, run = rows.sets[part], rows.run[part]
    one_set = run[0] == run[-1]  # As is usual in large data.
    return terms.excluded_by(np.ascontiguousarray(sets[: 1 if one_set else None].T))[:, None]


def _exposure_pieces(
    rows: Rows, powers: NDArray, model: Model, resampled: bool
) -> Iterator[_Piece]:
    m, stop = len(model.names), powers.shape[1]
    if m >= _MANY and stop and not (resampled or model.normal.any() or model.effects):
        times, weights = terms.condensed(powers[1], rows.count[:stop])
        exposure = partial(terms.exposure, terms.powers_of(times), w=weights[None])
        # It has weights of its own, and so reads no column of the problem's.
        yield _Piece(lambda totals, lines, _: exposure(totals, lines), slice(0), m * len(times))
    else:
        for part, elements in _chunks(0, stop, m):
            yield _Piece(partial(terms.exposure, powers[:, part]), part, elements)
    everyone = len(rows.late) == len(rows)
    for part, elements in _chunks(0, len(rows.late), m):
        late = part if everyone else rows.late[part]
        at_entry = terms.powers_of(rows.entry[late], rows.x[late])
        yield _Piece(partial(terms.entry_exposure, at_entry), late, elements)


def _cause_pieces(rows: Rows, powers: NDArray, model: Model) -> Iterator[_Piece]:
    m, stop = len(model.names), powers.shape[1]
    sole, masked = rows.first(Rows.SOLE), rows.first(Rows.MASKED)
    weibull = not model.normal.any()
    if not weibull:
        masked = sole  # The shortcut for sole causes holds for the Weibull law alone.
    for part, elements in _chunks(sole, masked, m):
        present = np.flatnonzero(rows.sets[part].any(axis=0))  # Just one, as a rule, in large data.
        some = slice(present[0], present[-1] + 1)
        by_cause = powers[:, None, part] * rows.sets[part, some].T
        yield _Piece(partial(terms.sole_causes, some, by_cause), part, elements // m)
    may_be_sparse = weibull and model.bias is None and not model.effects and m >= _MANY
    for part, elements in _chunks(masked, stop, m):
        if may_be_sparse and (named := int(rows.sets[part].sum())) < _SPARSE_SHARE * elements:
            yield _Piece(terms.SparseCauses(rows.y[part], rows.sets[part]), part, named // 2)
        else:
            term = partial(terms.masked_causes, powers[:, part], _excluded(rows, part))
            yield _Piece(term, part, elements)


def _interval_pieces(rows: Rows, first: int, m: int) -> Iterator[_Piece]:
    is_narrow = (rows.upper[first:] - rows.y[first:]) * rows.clock.spread <= _NARROW
    for narrow, nodes in _NODES.items():
        alike = first + np.flatnonzero(is_narrow == narrow)
        for part, elements in _chunks(0, len(alike), m * nodes):
            some = alike[part]
            own = rows.y[some], rows.upper[some], rows.x[some], _excluded(rows, some)
            yield _Piece(partial(terms.intervals, *own), some, elements)


def _workshop(tickets: NDArray, first: NDArray, totals: Totals, lines: Lines, w: NDArray) -> None:
    """Add W(γ). Each of the ``tickets`` owns the columns of ``w`` from its ``first`` on."""
    assert lines.log_bias is not None
    counts = np.add.reduceat(w, first, axis=1)
    value, score, information = workshop_term(lines.log_bias.T, tickets, counts)
    totals.value[...] += value
    totals.bias_score[...] += score.T
    totals.information[:, -1, :, -1] += information


class Samples(NamedTuple):
    """Simulated samples, padded to one size so that they can be fitted as a batch.

    The units of all samples share their ``entries`` (with ``entering`` units at each) and the
    ``stops`` at which they are censored; ``stopped`` (sample, stop) counts those. ``y`` (sample,
    failure) holds each sample's failure times in order, ``real`` is false for the padding, and
    ``sets`` is (component, sample, failure). ``reported`` (sample, ticket) counts the ``tickets``.
    """

    entries: NDArray
    entering: NDArray
    stops: NDArray
    stopped: NDArray
    y: NDArray
    real: NDArray
    sets: NDArray
    tickets: NDArray
    reported: NDArray


@dataclass(frozen=True, eq=False)
class Likelihood:
    """The log-likelihood in standardised log time, plus the log prior if there is one.

    It holds one problem, or one for each row of ``weights``. ``centres`` holds the prior's means,
    likewise in one row or several.
    """

    model: Model
    pieces: list[_Piece]
    weights: NDArray
    centres: NDArray
    precision: NDArray

    @classmethod
    def _of(cls, model: Model, clock: Clock, pieces: list[_Piece], w: NDArray) -> "Likelihood":
        centres, precision = model.prior(clock)
        return cls(model, pieces, w, centres[None], precision)

    @classmethod
    def of(cls, rows: Rows, model: Model, resampled: bool = False) -> "Likelihood":
        """Only a likelihood that is built to be ``resampled`` may be given other weights."""
        m, exact = len(model.names), rows.first(Rows.INTERVAL)
        powers = terms.powers_of(rows.y[:exact], rows.x[:exact])
        pieces = [
            *_exposure_pieces(rows, powers, model, resampled),
            *_cause_pieces(rows, powers, model),
        ]
        if not rows.exact:
            pieces += _interval_pieces(rows, exact, m)
        if model.bias is not None:
            failed = rows.tally.tickets.any(axis=1)
            tickets, first = rows.tally.tickets[failed], rows.tally.first[failed]
            pieces.append(_Piece(partial(_workshop, tickets, first), slice(None), tickets.size))
        return cls._of(model, rows.clock, pieces, rows.count[None])

    @classmethod
    def of_samples(cls, samples: Samples, model: Model, clock: Clock) -> "Likelihood":
        m, size = len(model.names), len(samples.y)
        entering = np.broadcast_to(samples.entering, (size, len(samples.entries)))
        blocks = [samples.stopped, entering, samples.real, samples.reported]
        edges = np.cumsum([0, *(block.shape[1] for block in blocks)])
        stopped, entered, failed, reported = map(slice, edges[:-1], edges[1:])
        powers, excluded = terms.powers_of(samples.y), terms.excluded_by(samples.sets)
        at_stops, at_entries = terms.powers_of(samples.stops), terms.powers_of(samples.entries)
        pieces = [
            _Piece(partial(terms.exposure, at_stops), stopped, m * len(samples.stops)),
            _Piece(partial(terms.entry_exposure, at_entries), entered, m * len(samples.entries)),
            _Piece(terms.exposure, failed, excluded[:, 0].size, (powers,)),
            _Piece(terms.masked_causes, failed, excluded[:, 0].size, (powers, excluded)),
        ]
        if model.bias is not None:
            term = partial(_workshop, samples.tickets, np.arange(len(samples.tickets)))
            pieces.append(_Piece(term, reported, samples.tickets.size))
        pieces = [piece for piece in pieces if piece.elements]
        return cls._of(model, clock, pieces, np.hstack(blocks, dtype=float))

    def without_prior(self) -> "Likelihood":
        return replace(self, precision=np.zeros_like(self.precision))

    @np.errstate(all="ignore")
    def __call__(self, theta: NDArray, problems: NDArray | None = None) -> Evaluation:
        """Evaluate each point on its own problem. By default, point i belongs to problem i."""
        parameters, size = self.model.parameters, len(theta)
        problems = np.arange(size) if problems is None else problems
        weights, centres = (x[problems] if len(x) > 1 else x for x in (self.weights, self.centres))
        by_part = theta[:, parameters.positions].transpose(2, 0, 1)  # (component, point, part)
        width, log_bias = parameters.width, by_part[..., -1] if parameters.biased else None
        lines = Lines(np.ascontiguousarray(by_part[..., :width]), log_bias, self.model.normal)
        totals = Totals.zeros(size, parameters.m, width, len(parameters.positions))
        for term, columns, elements, own in self.pieces:
            step = max(1, _CHUNK // elements)
            for first in range(0, size, step):
                some = slice(first, first + step)
                w = np.ascontiguousarray(weights[some if len(weights) > 1 else slice(1), columns])
                arrays = (array[:, problems[some]] for array in own)
                if step < size:
                    term(*arrays, totals.of(some), lines.of(some), w)
                else:
                    term(*arrays, totals, lines, w)
        if self.precision.any():
            terms.shape_prior(centres.T, self.precision, totals, lines)

        information = totals.information.reshape(size, parameters.size, parameters.size)
        own = np.einsum("bpjqj->jbpq", totals.information)  # A view of each component's block.
        own[..., :width, :width] += totals.curvature[..., terms.pairs(width)]
        sums, by_power = totals.failures.transpose(1, 0, 2), totals.score.transpose(1, 2, 0)
        failures, means = sums[..., 0], sums / np.maximum(sums[..., :1], _TINY)
        by_bias = totals.bias_score.T + failures
        score = parameters.join(by_power[:, 0], by_power[:, 1], by_bias, by_power[:, 2:width])
        return Evaluation(totals.value, score, information, failures, means)


def log_likelihood_offset(rows: Rows, model: Model) -> float:
    """What turns a value into the log-likelihood that the book defines.

    That is in the data's own unit of time, and leaves out the probabilities of an even-handed
    workshop, so that fits with and without a masking bias compare.
    """
    first, stop = rows.first(Rows.SOLE), rows.first(Rows.INTERVAL)
    count, (centre, spread) = rows.count[first:stop], rows.clock
    offset = -(spread * (count @ rows.y[first:stop]) + (centre + np.log(spread)) * count.sum())
    if model.bias is not None:
        offset -= workshop_term(np.zeros((1, len(model.names))), *rows.tally.reported)[0][0]
    return float(offset)
