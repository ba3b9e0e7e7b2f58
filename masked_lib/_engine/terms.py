"""The terms of the log-likelihood, each with its derivatives. ``likelihood`` has the whole sum.

    exposure          - Σ_j H_j(t)
    entry_exposure    + Σ_j H_j(entry)
    sole_causes       log h_j(t)
    masked_causes     log Σ_{j ∈ c} γ_j h_j(t)
    intervals         log ∫ R(t) Σ_{j ∈ c} γ_j h_j(t) dt
    shape_prior       - (log b_j - centre_j)² precision_j / 2

A masked cause or an unseen failure time is missing data. So the score is the expected
complete-data score, and the information is the expected complete-data information less the
variance of that score (Louis's formula, Chapter 5).

Each function takes its rows' arrays, adds to ``Totals``, and shares these axes:

    lines.coefficients   (component, point, part), holding a, b and each c
    w                    (point, row), or (1, row) when the points share their weights
    powers               (power, row); (power, point, row) if each point has its own times
    excluded             (component, 1 or point, row): 0 for a candidate, else as good as -∞

z is the coefficients times the *design* (1, y, x_1, ..). So a first derivative is that in z times
one member of the design, and a second derivative takes a product of two. ``powers`` holds all those
products, the design itself first: without covariates they are 1, y and y².
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._lifetimes import logtime

_LARGEST_Z = 200.0  # Keeps exp(z) and its square finite, so that a weight of 0 still cancels it.
_LOG_ZERO = -1e100  # Below any log hazard, even a vanished component's, yet safe to add to.
_LOG_NEGLIGIBLE = -300.0  # A smaller chance changes nothing, and exp is slow where it underflows.
_GAUSS_NODES = 10  # Exact to degree 19, which gives twelve digits of an exposure at any slope.


class Lines(NamedTuple):
    """A batch of points. ``log_bias`` is (component, point), or None under Condition 2."""

    coefficients: NDArray
    log_bias: NDArray | None
    normal: NDArray

    def of(self, points: slice) -> "Lines":
        bias = None if self.log_bias is None else self.log_bias[:, points]
        return Lines(self.coefficients[:, points], bias, self.normal)

    @property
    def b(self) -> NDArray:
        return self.coefficients[..., 1]

    @property
    def width(self) -> int:
        return self.coefficients.shape[-1]

    def log_hazards(self) -> NDArray:
        """The coefficients of log(γ h), which for Weibull is itself a line."""
        coefficients = self.coefficients.copy()
        coefficients[..., 0] += self.log_factor()
        return coefficients

    def log_factor(self) -> NDArray:
        """log(γ b), which turns the standard hazard into a component's reported hazard."""
        return np.log(self.b) if self.log_bias is None else np.log(self.b) + self.log_bias


class Totals(NamedTuple):
    """Running sums over the terms.

    ``value`` is (point,). ``information`` is (point, part, component, part, component), where the
    parts are a, b, each c and perhaps log γ. ``bias_score`` (component, point) is the workshop's
    share of the score in log γ; the causes' share is the failures. The last three are (component,
    point, power): the ``score``, of which the design's powers are used, the ``curvature`` within
    a component, and the sums over its expected ``failures``.
    """

    value: NDArray
    information: NDArray
    bias_score: NDArray
    score: NDArray
    curvature: NDArray
    failures: NDArray

    @classmethod
    def zeros(cls, size: int, m: int, width: int, parts: int) -> "Totals":
        information = np.zeros((size, parts, m, parts, m))
        sums = np.zeros((3, m, size, width * (width + 1) // 2))
        return cls(np.zeros(size), information, np.zeros((m, size)), *sums)

    def of(self, points: slice) -> "Totals":
        by_point = self.value[points], self.information[points]
        return Totals(*by_point, *(sums[:, points] for sums in self[2:]))

    def add_outer(self, products: NDArray) -> None:
        """Add (point, parameter, parameter) to the information."""
        self.information[...] += products.reshape(self.information.shape)


@cache
def pairs(width: int) -> NDArray:
    """Which of the powers is the product of each two members of the design."""
    table = np.zeros((width, width), int)
    table[np.triu_indices(width)] = np.arange(width * (width + 1) // 2)
    return np.maximum(table, table.T)


def powers_of(y: NDArray, x: NDArray | None = None) -> NDArray:
    """The last axis of ``y`` is the row, and ``x`` is (row, term)."""
    design: list[NDArray | float] = [1.0, y, *([] if x is None else x.T)]
    table = pairs(len(design))
    powers = np.empty((table[-1, -1] + 1, *y.shape))
    for i, left in enumerate(design):
        for j in range(i, len(design)):
            np.multiply(left, design[j], out=powers[table[i, j]])
    return powers


def excluded_by(sets: NDArray) -> NDArray:
    """The log of the indicator of being a candidate."""
    return np.where(sets, 0.0, _LOG_ZERO)


def _outer(left: NDArray, right: NDArray) -> NDArray:
    """Sum outer products over rows, for arrays laid out as (parameter, point, row...)."""
    left, right = left.reshape(*left.shape[:2], -1), right.reshape(*right.shape[:2], -1)
    return left.transpose(1, 0, 2) @ right.transpose(1, 2, 0)


def _moments(powers: NDArray, x: NDArray) -> NDArray:
    """Sum (component, point, row...) over rows, weighted by each power."""
    if powers.ndim == 2:
        return (x.reshape(-1, x.shape[-1]) @ powers.T).reshape(*x.shape[:2], len(powers))
    return _outer(x, powers).transpose(1, 0, 2)


def _along(coefficients: NDArray, powers: NDArray) -> NDArray:
    """a + b y + c·x, as (component, point, row)."""
    m, size, width = coefficients.shape
    if powers.ndim == 2:
        return (coefficients.reshape(-1, width) @ powers[:width]).reshape(m, size, -1)
    z = coefficients[..., 1:] * powers[1]  # Simulated samples, which have no covariates.
    z += coefficients[..., :1]
    return z


def _add_exposure(totals: Totals, first: NDArray, second: NDArray, powers: NDArray) -> NDArray:
    """Add the derivatives of -H, given the weighted derivatives of H in z."""
    sums = _moments(powers, first)
    totals.score[...] -= sums
    totals.curvature[...] += sums if second is first else _moments(powers, second)
    return sums


def _add_causes(totals: Totals, lines: Lines, plain: NDArray, *derivatives: NDArray) -> None:
    """Add the expected derivatives of log h, less the expected square of its gradient.

    The arguments are moments of the chance that each component was the cause: alone, times the
    first derivative in z, and times the second plus the square of the first. Weibull needs one.
    """
    first, second = derivatives or (plain, plain)
    b, width, failures = lines.b, lines.width, plain[..., 0]
    totals.failures[...] += plain
    totals.score[...] += first
    totals.score[..., 1] += failures / b
    totals.curvature[...] -= second
    for part, power in enumerate(pairs(width)[1]):  # The gradient has a further 1 / b, in b alone.
        totals.curvature[..., power] -= (2 if part == 1 else 1) * first[..., part] / b
    if lines.log_bias is not None:  # The gradient of log(γ h) in log γ is 1.
        j = np.arange(len(b))
        for part in range(width):
            score = first[..., part] + failures / b if part == 1 else first[..., part]
            totals.information[:, part, j, -1, j] -= score.T
            totals.information[:, -1, j, part, j] -= score.T
        totals.information[:, -1, j, -1, j] -= failures.T


def _cause_moments(share: NDArray, log_hazard: logtime.Terms, powers: NDArray) -> list[NDArray]:
    factors = [] if log_hazard.first is None else [log_hazard.first, log_hazard.squared]
    return [_moments(powers, x) for x in [share, *(share * factor for factor in factors)]]


def _cause_scores(
    chance: NDArray, log_hazard: logtime.Terms, lines: Lines, powers: NDArray
) -> NDArray:
    """The gradient of log(γ h), times the chance of that cause: (parameter, point, row...)."""
    width, y = lines.width, powers[1]
    scores = np.empty((width + (lines.log_bias is not None), *chance.shape))
    scores[0] = chance if log_hazard.first is None else chance * log_hazard.first
    inverse_slope = (1 / lines.b).reshape(lines.b.shape + (1,) * (chance.ndim - 2))
    np.add(y if log_hazard.first is None else y * log_hazard.first, inverse_slope, out=scores[1])
    scores[1] *= chance
    for part in range(2, width):
        np.multiply(scores[0], powers[part], out=scores[part])
    scores[width:] = chance
    return scores.reshape(-1, *chance.shape[1:])


def exposure(
    powers: NDArray, totals: Totals, lines: Lines, w: NDArray, largest_z: float = _LARGEST_Z
) -> None:
    """log R(t) = -Σ_j H_j(t): every unit survived until its time."""
    z = _along(lines.coefficients, powers)
    z.clip(_LOG_NEGLIGIBLE, largest_z, out=z)
    if lines.normal.any():
        spent, first, second = logtime.cumulative_hazard_terms(z, lines.normal)
        _add_exposure(totals, first * w, second * w, powers)
        totals.value[...] -= (spent * w).sum(axis=(0, 2))
        return
    spent = np.exp(z, out=z)  # For Weibull, H = exp(z) is its own derivative.
    if len(w) < len(spent[0]):
        powers = powers * w[0]
    else:
        spent *= w
    totals.value[...] -= _add_exposure(totals, spent, spent, powers)[..., 0].sum(axis=0)


def entry_exposure(powers: NDArray, totals: Totals, lines: Lines, w: NDArray) -> None:
    """-log R(entry): survival until entry was a condition of being seen, and is no evidence."""
    # A lower cap than at the exit, lest two capped hazards cancel and look like a good fit.
    exposure(powers, totals, lines, -w, _LARGEST_Z / 2)


@np.errstate(divide="ignore")
def condensed(y: NDArray, count: NDArray) -> tuple[NDArray, NDArray]:
    """Far fewer times and weights that give the same Weibull exposure, Σ w exp(b y), for every b.

    Rows are grouped by their distance from the last time, doubling from group to group, since a
    steep slope cares only for the nearest. Each group becomes the Gauss rule of its own weights.
    """
    group, times, weights = np.floor(np.log2(y.max() - y)), [], []
    for number in np.unique(group):
        x, w = y[group == number], count[group == number]
        if not np.ptp(x):
            x, w = x[:1], w.sum(keepdims=True)
        elif len(x) > _GAUSS_NODES:
            polynomials = np.polynomial.chebyshev.chebvander(
                2 * (x - x.min()) / np.ptp(x) - 1, _GAUSS_NODES - 1
            )
            basis = np.linalg.qr(np.sqrt(w)[:, None] * polynomials)[0]
            x, vectors = np.linalg.eigh(basis.T * x @ basis)
            w = w.sum() * vectors[0] ** 2
        times.append(x)
        weights.append(w)
    return np.concatenate(times), np.concatenate(weights)


def sole_causes(some: slice, by_cause: NDArray, totals: Totals, lines: Lines, w: NDArray) -> None:
    """log h_j(t) = log b + z for Weibull. It is linear in the design, so its sums are sufficient.

    ``by_cause`` is (power, component, row), for ``some`` of the components: the powers where the
    component is the cause, and else 0.
    """
    sums, b = (by_cause @ w.T).transpose(1, 2, 0), lines.b[some]
    failures = sums[..., 0]
    totals.value[...] += (sums[..., : lines.width] * lines.log_hazards()[some]).sum(axis=(0, 2))
    totals.failures[some] += sums
    totals.score[some] += sums
    totals.score[some, :, 1] += failures / b
    totals.curvature[some, :, pairs(lines.width)[1, 1]] += failures / b**2


def masked_causes(
    powers: NDArray, excluded: NDArray, totals: Totals, lines: Lines, w: NDArray
) -> None:
    """log Σ_{j ∈ c} γ_j h_j(t). ``chance`` becomes each candidate's share of that sum."""
    if lines.normal.any():
        log_hazard = logtime.log_hazard_terms(_along(lines.coefficients, powers), lines.normal)
        chance = log_hazard.value + lines.log_factor()[..., None]
    else:
        chance = _along(lines.log_hazards(), powers)
        log_hazard = logtime.Terms(chance, None, None)
    chance += excluded
    peak = chance.max(axis=0)
    chance -= peak
    np.exp(np.maximum(chance, _LOG_NEGLIGIBLE, out=chance), out=chance)
    total = chance.sum(axis=0)
    totals.value[...] += np.einsum("ij,ij->i", w, peak + np.log(total))
    chance *= 1 / total
    _add_causes(totals, lines, *_cause_moments(chance * w, log_hazard, powers))
    scores = _cause_scores(chance, log_hazard, lines, powers)
    totals.add_outer(_outer(scores * w, scores))


class SparseCauses:
    """``masked_causes`` for many Weibull components without covariates, few to each set.

    An *entry* is one candidate of one row, and a *pair* is two entries of one row. Arrays are
    (entry, point) or (pair, point), and sparse matrices sum them by row, or by component and power.
    """

    def __init__(self, y: NDArray, sets: NDArray) -> None:
        self.m, size = sets.shape[1], sets.sum(axis=1)
        self.row, component = np.nonzero(sets)
        entries, slot = np.arange(len(self.row)), np.arange(size.max())[:, None]
        # Each row's entries, with the last repeated to fill the table: (slot, row).
        self.table = np.cumsum(size) - size + np.minimum(slot, size - 1)
        before, after, row = np.nonzero((slot < slot.T)[..., None] & (slot < size))
        self.left, self.right = self.table[before, row], self.table[after, row]

        def moments(group: NDArray, groups: int, times: NDArray) -> sparse.csr_array:
            where = (3 * group + np.arange(3)[:, None]).ravel(), np.tile(np.arange(len(times)), 3)
            return sparse.csr_array((powers_of(times).ravel(), where), (3 * groups, len(times)))

        self.by_row = sparse.csr_array((np.ones(len(entries)), (self.row, entries)))
        self.by_component = moments(component, self.m, y[self.row])
        self.by_pair = moments(
            component[self.left] * self.m + component[self.right], self.m**2, y[row]
        )
        self.along = self.by_component[np.arange(3 * self.m) % 3 < 2].T.tocsr()

    def __call__(self, totals: Totals, lines: Lines, w: NDArray) -> None:
        m, w = self.m, w.T
        chance = self.along @ lines.log_hazards().transpose(0, 2, 1).reshape(2 * m, -1)
        peak = chance.take(self.table, axis=0).max(axis=0)
        chance -= peak.take(self.row, axis=0)
        np.exp(np.maximum(chance, _LOG_NEGLIGIBLE, out=chance), out=chance)
        total = self.by_row @ chance
        totals.value[...] += (w * (peak + np.log(total))).sum(axis=0)
        chance /= total.take(self.row, axis=0)
        share = chance * w.take(self.row, axis=0)
        plain = (self.by_component @ share).reshape(m, 3, -1)
        _add_causes(totals, lines, plain.transpose(0, 2, 1))

        products = share.take(self.left, axis=0)
        products *= chance.take(self.right, axis=0)
        pairs = (self.by_pair @ products).reshape(m, m, 3, -1)
        pairs = pairs + pairs.transpose(1, 0, 2, 3)
        pairs[range(m), range(m)] = (self.by_component @ (share * chance)).reshape(m, 3, -1)
        one, y, squared = np.ascontiguousarray(pairs.transpose(2, 3, 0, 1))  # Each (point, j, l).
        inverse = 1 / lines.b.T[:, None, :]  # The gradient of log h in b is y + 1 / b.
        mixed = y + one * inverse
        totals.information[:, 0, :, 0] += one
        totals.information[:, 0, :, 1] += mixed
        totals.information[:, 1, :, 0] += mixed.transpose(0, 2, 1)
        totals.information[:, 1, :, 1] += squared + y * inverse + mixed * inverse.transpose(0, 2, 1)


def intervals(
    low: NDArray,
    high: NDArray,
    x: NDArray,
    excluded: NDArray,
    totals: Totals,
    lines: Lines,
    w: NDArray,
) -> None:
    """log ∫ R(t) Σ_{j ∈ c} γ_j h_j(t) dt over (low, high], by quadrature.

    Arrays are (component, point, node, row). ``chance`` becomes that of having failed from each
    cause at each node, and ``when`` sums it over the causes.
    """
    a, b = lines.coefficients[..., :1], lines.coefficients[..., 1:2]
    if x.size:
        a = a + lines.coefficients[..., 2:] @ x.T
    nodes = logtime.quadrature(a, b, lines.normal, low, high)
    y, log_weight = (np.ascontiguousarray(each.swapaxes(1, 2)) for each in nodes)
    powers, z = powers_of(y, x), b[..., None] * y
    z += a[:, :, None]
    np.minimum(z, _LARGEST_Z, out=z)
    spent, first, second = logtime.cumulative_hazard_terms(z, lines.normal)
    log_hazard = logtime.log_hazard_terms(z, lines.normal)
    chance = log_hazard.value
    chance += (lines.log_factor()[..., None] + excluded)[:, :, None]
    chance += log_weight - spent.sum(axis=0)
    peak = chance.max(axis=0).max(axis=1)
    chance -= peak[:, None]
    np.exp(np.maximum(chance, _LOG_NEGLIGIBLE, out=chance), out=chance)
    when = chance.sum(axis=0)
    total = when.sum(axis=1, keepdims=True)
    totals.value[...] += np.einsum("ij,ij->i", w, peak + np.log(total[:, 0]))
    chance *= 1 / total
    when /= total
    w = w[:, None]
    _add_causes(totals, lines, *_cause_moments(chance, log_hazard, powers * w))
    _add_exposure(totals, first, second, powers * (when * w))

    # The complete-data score is a gain from the cause, less a loss from the exposure until then.
    # Its square is gain² - 2 gain loss + loss², and ``_add_causes`` has dealt with the first.
    gain = _cause_scores(chance, log_hazard, lines, powers)
    loss = np.zeros_like(gain)
    for part in range(lines.width):
        np.multiply(first, powers[part], out=loss[part * len(first) : (part + 1) * len(first)])
    scores = gain.sum(axis=2) - np.einsum("jpnr,pnr->jpr", loss, when)
    gain -= (when / 2) * loss
    gain *= w
    cross = _outer(gain, loss)
    totals.add_outer(cross + cross.transpose(0, 2, 1) + _outer(scores * w[:, 0], scores))


def shape_prior(centre: NDArray, precision: NDArray, totals: Totals, lines: Lines) -> None:
    """The log of the normal density of log b, less its largest value. ``centre`` is like ``b``."""
    b, precision = lines.b, precision[:, None]
    gap = np.log(b) - centre
    totals.value[...] -= (precision * gap**2).sum(axis=0) / 2
    totals.score[..., 1] -= precision * gap / b
    totals.curvature[..., pairs(lines.width)[1, 1]] += precision * (1 - gap) / b**2
