"""Profile-likelihood limits for any smooth function of the parameters.

Maximising the log-likelihood minus ``stiffness / 2 * (position - target) ** 2`` lands exactly on
the profile curve, at whatever position it reaches, and the pull of that spring is the curve's
slope there. So the ordinary solver traces the curve, and Newton's method on the root of the
deviance finds where it crosses the cut-off. Position is ``asinh((g - estimate) / width)``, on
which even limits hundreds of standard errors away are a few steps off.
"""

import numpy as np
from numpy.typing import NDArray

from ._likelihood import Evaluation
from ._quantities import Quantities
from ._search import Solution, climb, lines_with, pooled_slope
from ._solver import maximise, runaway, vanished, without

_STIFFNESS = 400.0
_FARTHEST = 700.0  # On a log scale, a limit beyond this is infinite in floating point.
_MOST_ROUNDS = 60


def standard_errors(solution: Solution, quantities: Quantities) -> NDArray:
    """Delta-method standard errors on the quantities' unbounded scale."""
    gradient = quantities.gradients(solution.theta)
    return np.sqrt(np.abs(np.einsum("ij,jk,ik->i", gradient, solution.covariance, gradient)))


def _revived(solution: Solution, theta: NDArray, wanted: NDArray) -> NDArray:
    """Give wanted components that have vanished a small hazard, from which they can grow."""
    wanted = wanted & vanished(theta)
    if not wanted.any():
        return theta
    rows, model, m = solution.rows, solution.model, wanted.shape[1]
    slopes = np.where(model.own_slope, pooled_slope(rows), theta[:, m:])
    return np.where(np.tile(wanted, 2), lines_with(rows, model, slopes, np.full(m, 0.02)), theta)


def plausible(solution: Solution, cut: float) -> NDArray:
    """Known points within the confidence region: rival maxima, and fits lacking one component.

    A component that is never the sole candidate may be dispensable. The region then reaches all
    the way to its absence, though no path of finite steps would get there.
    """
    floor = solution.value - cut**2 / 2
    points = solution.rivals.theta[solution.rivals.value > floor]
    optional = ~solution.rows.sole.any(axis=0) & ~vanished(solution.theta)
    gone = np.eye(len(optional), dtype=bool)[optional]
    if not len(gone):
        return points
    start = without(np.tile(solution.theta, (len(gone), 1)), gone)
    # A component that had vanished may be needed once another has gone.
    start = _revived(solution, start, ~gone & solution.rows.sets.any(axis=0))
    reduced = climb(solution.likelihood, solution.model, start, 1e-6)
    return np.vstack([points, reduced.theta[reduced.value > floor]])


class _Tracer:
    """Follows the profile of one quantity per member, each in its own direction."""

    def __init__(
        self, solution: Solution, quantities: Quantities, row: NDArray, side: NDArray, at: NDArray
    ) -> None:
        self.solution, self.quantities, self.row, self.side = solution, quantities, row, side
        members = quantities.members[row]
        self.keep = members & (members.sum(axis=1) == 1)[:, None]
        self.start = _revived(solution, at, self.keep)
        self.origin = quantities(self.start)[np.arange(len(row)), row]
        width = standard_errors(solution, quantities)[row]
        self.width = side * np.where(width > 0, np.minimum(2 * width, 1.0), 1.0)

    def value(self, position: NDArray, who: NDArray) -> NDArray:
        return self.origin[who] + self.width[who] * np.sinh(position)

    def pull(self, start: NDArray, target: NDArray, who: NDArray) -> tuple[NDArray, ...]:
        """Move towards the targets. Return the points, their positions and root deviances."""

        def objective(theta: NDArray, members: NDArray) -> Evaluation:
            at, these = self.solution.likelihood(theta), who[members]
            own = np.arange(len(these)), self.row[these]
            g, gradient = (x[own] for x in self.quantities.differentiate(theta))
            u = (g - self.origin[these]) / self.width[these]
            gradient /= (self.width[these] * np.hypot(1, u))[:, None]
            stretch = np.arcsinh(u) - target[members]
            at.value[:] -= _STIFFNESS / 2 * stretch**2
            at.score[:] -= _STIFFNESS * stretch[:, None] * gradient
            at.information[:] += _STIFFNESS * gradient[:, :, None] * gradient[:, None, :]
            return at

        basis = self.solution.model.basis
        found = maximise(objective, start, basis, tol=1e-5, keep=self.keep[who])
        g = self.quantities(found.theta)[np.arange(len(who)), self.row[who]]
        position = np.arcsinh((g - self.origin[who]) / self.width[who])
        drop = self.solution.value - found.value - _STIFFNESS / 2 * (position - target) ** 2
        return found.theta, position, np.sqrt(2 * np.maximum(drop, 1e-12))

    def limits(self, cut: float) -> NDArray:
        """Where each profile first falls to the cut-off: infinite if it never does."""
        size = len(self.row)
        who, limit = np.arange(size), self.side * np.inf
        inside, start = self.start.copy(), self.start
        low, high = np.zeros(size), np.full(size, np.inf)
        target = np.full(size, np.arcsinh(cut / 2))
        for _ in range(_MOST_ROUNDS):
            theta, position, root = self.pull(start, target[who], who)
            slope = _STIFFNESS * (target[who] - position) / root
            move = np.where(slope > 0, (cut - root) / slope, np.inf)
            within = root < cut
            inside[who[within]] = theta[within]
            low[who[within]], high[who[~within]] = target[who[within]], target[who[~within]]

            found = (np.abs(root - cut) < 1e-3) & (np.abs(move) < 1e-3)
            limit[who[found]] = self.value(position + move, who)[found]
            # The profile jumps where the solver changes from one local maximum to another.
            jump = ~found & (high[who] - low[who] < 1e-4)
            limit[who[jump]] = self.value(target[who], who)[jump]
            escaped = (runaway(theta) & ~runaway(self.start[who])).any(axis=1)
            endless = within & (escaped | (np.abs(self.value(target[who], who)) > _FARTHEST))

            aim = target[who] + np.minimum(move, 0.8) + slope * (cut - root) / _STIFFNESS
            bracketed = (aim > low[who]) & (aim < high[who])
            target[who] = np.where(bracketed, aim, np.minimum((low + high) / 2, low + 0.8)[who])
            start = np.where((np.abs(root - cut) < 0.3)[:, None], theta, inside[who])
            going = ~(found | jump | endless)
            who, start = who[going], start[going]
            if not len(who):
                break
        return limit


@np.errstate(all="ignore")
def profile_limits(
    solution: Solution, quantities: Quantities, wanted: NDArray, cut: float, points: NDArray
) -> NDArray:
    """The lower and upper limits, as two rows. Rows not ``wanted`` get infinite limits."""
    known = quantities(points)
    limits = np.array([[-np.inf], [np.inf]]) + np.zeros(len(wanted))
    outward = np.stack([-known, known])
    outward[np.isnan(outward)] = np.inf
    end, row = np.nonzero(wanted & (outward.max(axis=1) < _FARTHEST))
    if len(row):
        at = points[outward.argmax(axis=1)[end, row]]
        limits[end, row] = _Tracer(solution, quantities, row, 2.0 * end - 1, at).limits(cut)
    return limits


@np.errstate(all="ignore")
def profile_curve(
    solution: Solution, quantities: Quantities, row: int, cut: float, steps: int = 24
) -> tuple[NDArray, NDArray]:
    """Points on one profile and their deviances, out to the cut-off or as far as is worth showing."""
    who = np.arange(2)
    tracer = _Tracer(
        solution, quantities, np.full(2, row), 2.0 * who - 1, np.tile(solution.theta, (2, 1))
    )
    reach = np.minimum(np.abs(tracer.limits(cut) - tracer.origin), 12.0)
    theta, values, roots = tracer.start, [tracer.origin[:1]], [np.zeros(1)]
    for fraction in np.linspace(0, 1, steps + 1)[1:]:
        target = fraction * np.arcsinh(reach / np.abs(tracer.width))
        theta, position, root = tracer.pull(theta, target, who)
        values.append(tracer.value(position, who))
        roots.append(root)
    order = np.argsort(np.concatenate(values))
    return np.concatenate(values)[order], np.concatenate(roots)[order] ** 2
