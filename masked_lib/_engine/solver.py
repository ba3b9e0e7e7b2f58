"""One damped Newton iteration, run on a whole batch of problems at once.

    step = I⁻¹ U

U is the score and I the observed information, both on the free parameters. Where I is not positive
definite its eigenvalues are made positive, so that a step always leads uphill. A long step is cut
short, and one that loses likelihood is shortened and tried again. The *decrement* U' I⁻¹ U is twice
the gain that a step promises.

``theta``, the score and the step are (point, parameter); the information has one more parameter.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from .._lifetimes.logtime import NEVER
from .._progress import Advance, silent
from .likelihood import Evaluation
from .parameters import Parameters

_NEGLIGIBLE = 1e-3  # A shrinking component with fewer expected failures than this has vanished.
_SINGULAR = 1e-13  # The smallest curvature trusted, once the information has a unit diagonal.
_NO_CURVATURE = 1e-100  # A parameter with less has no effect on the likelihood.
_ROUNDING = 1e-13  # A relative loss of likelihood this small is not a loss.
_BACKTRACK, _SHORTEST_STEP = 0.3, 1e-12  # Shorten a failed step by this factor, down to this size.
_LEVEL = 1e-11  # With a smaller decrement, even a long step along a ridge gains nothing.
_NEARBY = 0.05  # The last step is taken on trust only if it is this small a part of the longest.
# A step may change a log hazard by the first of these, which keeps a component from vanishing by
# accident. A climb that has lasted so many steps tries the second every other time.
_CAREFUL, _BOLD, _CAREFUL_STEPS = 2.0, 50.0, 30
_STEEPER, _FLATTER = 2.0, 2 / 3  # The largest relative rise and fall of a slope: threefold.
_FEW_PROBLEMS, _MANY_PARAMETERS = 16, 16  # For either, LAPACK beats elimination across the batch.

#: Evaluates some points, given with the numbers of the problems that they belong to.
Objective = Callable[[NDArray, NDArray], Evaluation]


class Maxima(NamedTuple):
    """Where each climb stopped."""

    theta: NDArray
    value: NDArray
    converged: NDArray


def _reduce(information: NDArray, free: NDArray, basis: NDArray) -> tuple[NDArray, NDArray]:
    """The information on the free parameters, scaled to a unit diagonal, and the scale."""
    if len(basis) < basis.shape[1]:
        information = basis @ (information * (free[:, :, None] & free[:, None, :])) @ basis.T
        free = free @ basis.T > 0
    diagonal = np.einsum("bii->bi", information)
    moving = free & (np.abs(diagonal) >= _NO_CURVATURE)
    scale = np.where(moving, np.abs(diagonal), np.inf) ** -0.5
    scaled = np.einsum("bi,bj->bij", scale, scale)
    scaled *= information
    np.einsum("bii->bi", scaled)[:] = np.where(moving, np.sign(diagonal), 1.0)
    return scaled, scale


def _inverse(matrix: NDArray) -> NDArray:
    """Invert with every curvature made positive."""
    values, vectors = np.linalg.eigh(matrix)
    return vectors / np.maximum(np.abs(values), _SINGULAR)[:, None] @ vectors.transpose(0, 2, 1)


def _eliminate(matrix: NDArray, right: NDArray) -> tuple[NDArray, NDArray]:
    """Gaussian elimination, each operation across the whole batch. Also says where it is valid.

    A bootstrap of a small sample takes about a third longer with ``_cholesky`` alone.
    """
    size, p = right.shape
    work = np.empty((p, p + 1, size))
    work[:, :p], work[:, p] = matrix.transpose(1, 2, 0), right.T
    pivots = np.einsum("iib->ib", work[:, :p])
    for k in range(1, p):  # By symmetry, the upper triangle is enough.
        work[k, k:] -= np.einsum("ib,ijb->jb", work[:k, k] / pivots[:k], work[:k, k:])
    x = work[:, p]
    for k in reversed(range(p)):
        x[k] /= pivots[k]
        x[:k] -= work[:k, k] * x[k]
    return x.T, (pivots > _SINGULAR).all(axis=0)


def _cholesky(matrix: NDArray, right: NDArray) -> tuple[NDArray, NDArray]:
    """The same as ``_eliminate``, one problem at a time."""
    solution, definite = np.empty_like(right), np.empty(len(right), bool)
    for i in range(len(right)):
        factor, solution[i], failure = lapack.dposv(matrix[i].T, right[i], lower=True)
        definite[i] = not failure and factor.diagonal().min() ** 2 > _SINGULAR
    return solution, definite


def _solve(matrix: NDArray, right: NDArray) -> NDArray:
    """The Newton step: by a quick method where the matrix is definite, and else by ``_inverse``."""
    size, p = right.shape
    quick = _cholesky if p > _MANY_PARAMETERS or size < _FEW_PROBLEMS else _eliminate
    solution, definite = quick(matrix, right)
    if not definite.all():
        bad = ~definite
        solution[bad] = (_inverse(matrix[bad]) @ right[bad, :, None])[..., 0]
    return solution


def covariance(theta: NDArray, information: NDArray, parameters: Parameters) -> NDArray:
    """The inverse information on ``theta``: huge along a ridge, zero for what is held fixed."""
    basis = parameters.basis
    scaled, scale = _reduce(information, parameters.movable(theta), basis)
    return basis.T @ (_inverse(scaled) * scale[:, :, None] * scale[:, None, :]) @ basis


def _newton_step(
    theta: NDArray, at: Evaluation, parameters: Parameters, longest: float
) -> tuple[NDArray, NDArray, NDArray]:
    """The step, its decrement, and its length in units of the longest allowed."""
    basis, free = parameters.basis, parameters.movable(theta)
    scaled, scale = _reduce(at.information, free, basis)
    right = (at.score * free) @ basis.T * scale
    solution = _solve(scaled, right)
    step = (solution * scale) @ basis
    a, b = parameters.a, parameters.b
    # The change in each log hazard, where that component fails, and in each slope.
    level = step[:, a] + step[:, b] * at.means[..., 1]
    tilt = step[:, b] / theta[:, b]
    if parameters.effects:  # Also the change in each effect, beyond what the slope carries along.
        c, move = parameters.by_term(theta), parameters.by_term(step)
        level += np.einsum("bkj,bjk->bj", move, at.means[..., 2 : parameters.width])
        level = np.maximum(np.abs(level), np.abs(move - c * tilt[:, None]).max(axis=1))
    level = np.abs(level) * free[:, a]
    if parameters.biased:
        level = np.maximum(level, np.abs(step[:, parameters.log_bias]))
    length = np.maximum(level / longest, np.maximum(tilt / _STEEPER, tilt / -_FLATTER)).max(axis=1)
    return step, np.einsum("ij,ij->i", right, solution), length


@np.errstate(all="ignore")
def maximise(
    objective: Objective,
    start: NDArray,
    parameters: Parameters,
    *,
    tol: float = 1e-10,
    keep: NDArray | None = None,
    most_steps: int = 200,
    advance: Advance = silent,
) -> Maxima:
    """Climb from each row of ``start``, moving only along the basis of the ``parameters``.

    A climb has converged once its decrement is below ``tol``. A component that dwindles away is
    removed, unless ``keep`` protects it, and a shape that runs away is held as the rest converge.
    """
    theta, step = start.copy(), np.zeros_like(start)
    value, converged = np.full(len(start), -np.inf), np.zeros(len(start), bool)
    active = np.arange(len(start))
    for iteration in range(most_steps):
        trial = theta[active] + step[active]
        at = objective(trial, active)
        good = at.value >= value[active] - _ROUNDING * np.abs(at.value)
        good &= np.isfinite(at.value + np.einsum("bij->b", at.information))
        failed, moved = active[~good], active[good]
        if len(failed):
            step[failed] *= _BACKTRACK
            failed = failed[np.abs(step[failed]).max(axis=1) > _SHORTEST_STEP]
            trial, at = trial[good], Evaluation(*(x[good] for x in at))

        dying = (at.failures < _NEGLIGIBLE) & (at.score[:, parameters.a] <= 0)
        dying &= ~parameters.vanished(trial)
        if keep is not None:
            dying &= ~keep[moved]
        trial[:, parameters.a][dying] = NEVER
        changed = dying.any(axis=1)
        careful = iteration < _CAREFUL_STEPS or iteration % 2 == 1
        longest = _CAREFUL if careful else _BOLD
        direction, decrement, length = _newton_step(trial, at, parameters, longest)
        close = (decrement < tol) & (length < _NEARBY) & ~changed & careful
        done = close | ((decrement < _LEVEL) & ~changed)
        theta[moved] = trial + direction * close[:, None]
        # Removing components may cost what they were worth, which must not count as a failed step.
        value[moved] = at.value + close * decrement / 2 - changed * parameters.m * _NEGLIGIBLE
        step[moved] = direction / np.maximum(length, 1)[:, None]
        converged[moved] = done
        remaining = np.concatenate([moved[~done], failed])
        advance(len(active) - len(remaining))
        active = remaining
        if not len(active):
            break
    return Maxima(theta, value, converged)
