"""Lifetimes as straight lines in log time, for whole batches of systems at once.

    H(t) = G(z),   t h(t) = b G'(z),   z = a + b y,   y = log t

    Weibull      G(z) = exp(z)           b = k, a = -k log(scale)
    log-normal   G(z) = -log Φ(-z)       b = 1 / sigma, a = -mu / sigma

So a component is a line and a standard law for ``z``: the smallest extreme value law for Weibull
and exponential, the normal law for log-normal. Every array here has the component on its first
axis, and ``normal`` says which components are log-normal.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

#: The intercept of a component that never fails. Finite, so that arithmetic on it stays quiet.
NEVER = -1e9
#: On a log scale, a value beyond this is infinite in floating point.
LARGEST_LOG = 700.0
_LOWER_TAIL = -8.0  # Below this z, -log Φ(-z) equals Φ(z) to rounding.
_QUANTILE_TOLERANCE, _QUANTILE_STEPS = 1e-11, 100  # Newton's method needs about five.
_SPENT = 36.0  # A cumulative hazard that leaves no survivor, to rounding: exp(-36) is 2e-16.
_SPENT_FOR_MEAN = 100.0  # Small shapes put the mean much further out in the tail.
_FALL = 28.0  # A density lower by this much on a log scale, 7e-13, is left out of an integral.
_GRADING = 10  # Nodes are even over this part of the steepest component's extent, then spread out.
_NODE_STEP, _LEAST_STEPS, _MOST_STEPS = 8, 3, 40  # Nodes come in eights, so few rules are cached.
_DEPTH_PER_STEP = 24  # Eight more nodes for so much cumulative hazard times graded span.
#: Fewer nodes give eleven digits while the log of the integrand varies by no more than this.
_SMOOTH = {8: 2.8, 12: 6.5, 16: 10.0}


class Terms(NamedTuple):
    """A function of ``z`` and its first two derivatives. ``None`` stands for 1, then for 0."""

    value: NDArray
    first: NDArray | None
    second: NDArray | None

    @property
    def squared(self) -> NDArray:
        """The second derivative of the function's exponential, relative to that exponential."""
        assert self.first is not None
        return self.second + self.first**2


def _normal_log_hazard(z: NDArray) -> NDArray:
    return -0.5 * z * z - 0.5 * np.log(2 * np.pi) - special.log_ndtr(-z)


def cumulative_hazard(z: NDArray, normal: NDArray) -> NDArray:
    """The cumulative hazard of each component."""
    value = np.exp(z)
    if normal.any():
        value[normal] = -special.log_ndtr(-z[normal])
    return value


def log_cumulative_hazard(z: NDArray, normal: NDArray) -> NDArray:
    """The log of the cumulative hazard, where the hazard itself might underflow."""
    value, u = z.copy(), z[normal]
    value[normal] = np.where(u < _LOWER_TAIL, special.log_ndtr(u), np.log(-special.log_ndtr(-u)))
    return value


def cumulative_hazard_terms(z: NDArray, normal: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """The cumulative hazard and its derivatives: one array thrice when no component is normal."""
    value = cumulative_hazard(z, normal)
    if not normal.any():
        return value, value, value
    first, second = value.copy(), value.copy()
    first[normal] = hazard = np.exp(_normal_log_hazard(z[normal]))
    second[normal] = hazard * (hazard - z[normal])
    return value, first, second


def log_hazard_terms(z: NDArray, normal: NDArray) -> Terms:
    """The log of the standard hazard. A component's hazard in log time is ``b`` times that."""
    if not normal.any():
        return Terms(z, None, None)
    value, first, second = z.copy(), np.ones_like(z), np.zeros_like(z)
    value[normal] = _normal_log_hazard(z[normal])
    hazard = np.exp(value[normal])
    first[normal] = hazard - z[normal]
    second[normal] = hazard * first[normal] - 1
    return Terms(value, first, second)


def standard_age(hazard: NDArray, normal: NDArray) -> NDArray:
    """The ``z`` at which each component reaches a cumulative hazard."""
    z = np.log(hazard)
    if normal.any():
        z[normal] = -special.ndtri_exp(-hazard[normal])
    return z


def log_quantiles(a: NDArray, b: NDArray, normal: NDArray, hazard: ArrayLike) -> NDArray:
    """The log time at which each component reaches a cumulative hazard."""
    return (standard_age(np.asarray(hazard) + np.zeros_like(a), normal) - a) / b


def log_system_quantile(a: NDArray, b: NDArray, normal: NDArray, hazard: ArrayLike) -> NDArray:
    """The log time at which the system reaches a cumulative hazard, by Newton's method."""
    y = log_quantiles(a, b, normal, hazard).min(axis=0)
    for _ in range(_QUANTILE_STEPS):
        value, first, _ = cumulative_hazard_terms(a + b * y, normal)
        total = value.sum(axis=0)
        step = np.log(total / hazard) * total / (b * first).sum(axis=0)
        y = y - step
        if not (np.abs(step) > _QUANTILE_TOLERANCE * (1 + np.abs(y))).any():
            break
    return y


@cache
def _legendre(size: int) -> tuple[NDArray, NDArray]:
    x, weight = special.roots_legendre(size)
    return (x + 1) / 2, weight / 2


def _few_nodes(
    a: NDArray, b: NDArray, normal: NDArray, low: ArrayLike, high: ArrayLike, spent: NDArray
) -> int:
    """How many plain nodes are enough for every one of these intervals, or 0 if none are."""
    width = np.subtract(high, low)
    if not (np.isfinite(width) & (width > 0)).all():
        return 0
    z = a + b * high
    rise = b * width * (a > NEVER / 2)  # Of the log hazard, which is steeper in a normal tail.
    if normal.any():
        rise = np.broadcast_to(rise, z.shape).copy()
        rise[normal] *= 1 + np.maximum(rise - z, 1)[normal]
    gained = (cumulative_hazard(z, normal) - spent).sum(axis=0)
    variation = (rise.max(axis=0) + gained).max(initial=0)
    return next((size for size, most in _SMOOTH.items() if variation <= most), 0)


def quadrature(
    a: NDArray, b: NDArray, normal: NDArray, low: ArrayLike, high: ArrayLike, depth: float = _SPENT
) -> tuple[NDArray, NDArray]:
    """Nodes and log weights, on a new last axis, for integrating the density over (low, high).

    The range is cut where some component's cumulative hazard has grown by ``depth``, beyond which
    nothing survives. All sharp features then lie within a few ``1 / b`` of that end, so
    Gauss-Legendre nodes graded geometrically away from it resolve steep and shallow components
    together. The nodes follow the parameters: a fixed grid would let a steep component earn a
    spurious likelihood by sitting on a node. A narrow interval, over which every component
    changes little, has no such features and gets a few plain nodes.
    """
    spent = cumulative_hazard(a + b * low, normal)
    if size := _few_nodes(a, b, normal, low, high, spent):
        x, weight = _legendre(size)
        width = (np.subtract(high, low) + np.zeros(spent.shape[1:]))[..., None]
        return np.asarray(low)[..., None] + width * x, np.log(width) + np.log(weight)
    top = np.minimum(high, log_quantiles(a, b, normal, spent + depth).min(axis=0))
    # How far below the top each component's density is still worth counting.
    z = np.maximum(a + b * top, -_FALL - 2)
    extent = _FALL + np.maximum(z, 0)
    extent[normal] = z[normal] + np.sqrt(np.minimum(z[normal], 0) ** 2 + 2 * _FALL)
    extent /= b
    unit = extent.min(axis=0) / _GRADING
    span = np.log1p(np.clip(top - low, 1e-300, extent.max(axis=0)) / unit)  # Never quite empty.
    widest = span.max(initial=0.0, where=np.isfinite(span))
    steps = min(_LEAST_STEPS + widest * depth / _DEPTH_PER_STEP, _MOST_STEPS)
    x, weight = _legendre(_NODE_STEP * int(steps))
    x = span[..., None] * x
    nodes = top[..., None] - unit[..., None] * np.expm1(x)
    return nodes, x + np.log((unit * span)[..., None] * weight)


def _log_cause_mass(
    a: NDArray, b: NDArray, normal: NDArray, low: ArrayLike, high: ArrayLike, depth: float = _SPENT
) -> tuple[NDArray, NDArray]:
    """Nodes, and the log chance of failing from each cause at each, given survival to ``low``."""
    y, log_weight = quadrature(a, b, normal, low, high, depth)
    spent = cumulative_hazard(a + b * low, normal).sum(axis=0)[..., None]
    z = a[..., None] + b[..., None] * y
    survival = spent - cumulative_hazard(z, normal).sum(axis=0)
    return y, log_hazard_terms(z, normal).value + np.log(b)[..., None] + (survival + log_weight)


def cause_chances(
    a: NDArray, b: NDArray, normal: NDArray, low: ArrayLike = -np.inf, high: ArrayLike = np.inf
) -> NDArray:
    """The chance that each component ends the system in (low, high], given survival to ``low``."""
    return np.exp(_log_cause_mass(a, b, normal, low, high)[1]).sum(axis=-1)


def log_system_mean(a: NDArray, b: NDArray, normal: NDArray) -> NDArray:
    """The log of the system's mean life."""
    y, mass = _log_cause_mass(a, b, normal, -np.inf, np.inf, depth=_SPENT_FOR_MEAN)
    mass += y
    peak = mass.max(axis=(0, -1))
    return peak + np.log(np.exp(mass - peak[..., None]).sum(axis=(0, -1)))


def log_means(a: NDArray, b: NDArray, normal: NDArray) -> NDArray:
    """The log of each component's mean life."""
    excess = special.gammaln(1 + 1 / b)
    excess[normal] = 0.5 / b[normal] ** 2
    return excess - a / b
