"""The conditions at which the data determine a component's life, in a fit with effects.

At a condition x, with d = (1, x), the component's z has the variance d' V d. To V is added the
inverse of M = Σ d d' over its failures, so that survivors alone never count as evidence of an
effect. A condition, or an effect, is *unsupported* if that *doubt* is huge. This one test finds a
level in which the component never fails, failures at only one stress, and their like.

Doubts are (point, component, 1 + term, 1 + term).
"""

import numpy as np
from numpy.typing import NDArray

from .likelihood import Evaluation
from .parameters import Parameters
from .terms import pairs

FLAT = 300.0  # A standard error this large, on a log scale, means a flat direction.
_NO_FAILURES = 1e-10  # Added to M, relative to its size, so that it can always be inverted.


@np.errstate(all="ignore")
def doubts(
    parameters: Parameters, theta: NDArray, at: Evaluation, covariance: NDArray, totals: NDArray
) -> NDArray:
    """``totals`` (component, component) joins those of which only the sum can be determined."""
    members = [0, *range(2, parameters.width)]  # Of the design, all but y.
    size, identity = len(members), np.eye(len(members))
    sums = totals @ (at.failures[..., None] * at.means)
    acts = np.vstack([np.ones(parameters.m, bool), parameters.effects.acts]).T
    used = acts[:, :, None] & acts[:, None, :]
    moments = sums[..., pairs(parameters.width)[np.ix_(members, members)]] * used
    moments += identity * _NO_FAILURES * (1 + np.minimum(sums[..., :1, None], 1e4))
    by_failures = np.linalg.inv(np.nan_to_num(moments))

    # The gradient of z, at the age y(x) = y0 + tilt·x at which the component typically fails.
    tilt = (-parameters.by_term(theta) / theta[:, None, parameters.b]).transpose(0, 2, 1)
    age = at.means[..., 1] - (tilt * at.means[..., 2 : parameters.width]).sum(axis=-1)
    gradient = np.zeros((*age.shape, size, parameters.width))
    gradient[..., members], gradient[..., 0, 1], gradient[..., 1:, 1] = identity, age, tilt
    own = parameters.positions[: parameters.width].T
    by_fit = gradient @ covariance[:, own[:, :, None], own[:, None, :]] @ gradient.swapaxes(-1, -2)
    by_fit[:, totals.sum(axis=1) > 1] = 0
    settled = ~(parameters.vanished(theta) | parameters.runaway(theta))
    return np.where(used & settled[..., None, None], by_failures + by_fit, 0.0)


def unsupported(doubt: NDArray, directions: NDArray) -> NDArray:
    """For each direction, such as a condition's d: (..., direction, component)."""
    return ((directions @ doubt) * directions).sum(axis=-1).swapaxes(-1, -2) > FLAT**2


def at_conditions(x: NDArray) -> NDArray:
    """The directions d of some conditions."""
    return np.column_stack([np.ones(len(x)), x])


def drift(parameters: Parameters, theta: NDArray, doubt: NDArray) -> NDArray:
    """The part of one point's effects that is unsupported, as a vector like ``theta``.

    Taking it away leaves the same hazards wherever the component fails, with the least effects.
    """
    moves = np.zeros((parameters.m, parameters.width - 1))
    for j, (values, vectors) in enumerate(zip(*np.linalg.eigh(doubt), strict=True)):
        if (free := vectors[:, values > FLAT**2]).size:
            moves[j] = free @ np.linalg.lstsq(free[1:], parameters.by_term(theta)[:, j])[0]
    return parameters.join(moves[:, 0], c=moves[:, 1:].T)
