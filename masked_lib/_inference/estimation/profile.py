"""Profile-likelihood limits for any smooth function of the parameters.

A limit of g(θ) is where the root deviance, √(2 (ℓ_max - ℓ_profile)), reaches the normal quantile
``cut``. To get there, maximise the log-likelihood with a spring attached:

    ℓ(θ) - stiffness / 2 * (position - target)²,    position = asinh((g(θ) - estimate) / width).

That lands exactly on the profile curve, at whatever position it reaches, and the pull of the spring
is the curve's slope there. So the ordinary solver traces the curve, and Newton's method on the root
deviance finds the crossing. On this scale of position, even limits hundreds of standard errors away
are a few steps off.

All the limits are traced as one batch. ``who`` holds the numbers of the limits at hand, ``theta``
is (limit, parameter), and masks are (limit, component).

Under heavy masking the confidence region has several arms. A limit is then the outermost point of
the region that any of a few starts can reach.
"""

import numpy as np
from numpy.typing import NDArray

from ..._engine import support
from ..._engine.likelihood import Evaluation
from ..._engine.search import Solution, climb, lines_with, starts_for, usual_slopes
from ..._engine.solver import maximise
from ..._lifetimes.logtime import LARGEST_LOG
from ..._progress import Advance, progress, silent
from .quantities import Quantities

_STIFFNESS = 400.0  # A hundred times a profile's usual curvature, so a pull lands near its target.
_MOST_ROUNDS = 30
_STEPS = 30  # Per round. A pull cut short still shows that its point is in the region, if it is.
_TOLERANCE, _ROUGH_TOLERANCE = 1e-5, 1e-2  # Of a pull on the way to a limit, and of a trial.
_LACKING_TOLERANCE = 1e-6  # Of a fit without one component, which only has to pass the cut-off.
_FOUND = 1e-3  # A limit is located to this in position and in root deviance, and then extrapolated.
_NEAR = 0.1  # From a point this near the cut-off, in root deviance, the next pull goes straight on.
_LONGEST_MOVE, _MOST_SLACK = 0.8, 0.1  # Of the target in a round, and of its allowance for stretch.
_STRETCHED, _STUCK = 0.05, 1e-4  # A spring this long that gains this little has met a wall.
_JUST_PAST, _WELL_PAST = 0.03, 0.2  # Targets for trying another ridge, and for following it.
_SUDDEN, _UNSEEN = 1e7, 40.0  # The slope, and the margin in z, of failing right after the data end.
_FAR = 1e5  # A multiple of an effect that is as good as infinite.
_BACK = np.linspace(0, 1, 101)[:, None]  # Shares of an unsupported effect that may be given up.
_RIVALS = 3  # Other maxima from which every limit is tried.
_FAINT = 0.02  # Expected failures of a component that is brought back from having vanished.
_COSTLY = 1.0  # The same for a start at which an infinite effect is brought well back.
_WIDEST_GAP = 4.0  # Between neighbouring log γ at a start: 55 times, which is near enough to none.
_POORLY_ANCHORED = 2  # With no more sole failures than this, a component may have other ridges.
# Starts on those ridges, as (multiple of the usual shape, expected failures).
_BENDS, _STEEP, _STEEPEST = ((0.2, 0.5), (6.0, 0.5)), (10.0, 2.0), (40.0, 2.0)
_CURVE_EXTENT, _OVERSHOOT = 12.0, 1.02  # A drawn profile ends this far off, or just past its limit.
_CURVE_STEPS = 24  # On each side of the estimate.


def either_side(distance: float, size: int) -> NDArray:
    """Minus and plus a distance, as limits: (lower or upper, quantity)."""
    return np.tile([[-distance], [distance]], size)


def standard_errors(solution: Solution, quantities: Quantities) -> NDArray:
    """Delta-method standard errors on the quantities' unbounded scale."""
    gradient = quantities.gradients(solution.theta)
    return np.sqrt(np.abs(np.einsum("ij,jk,ik->i", gradient, solution.covariance, gradient)))


def _reseeded(
    solution: Solution, theta: NDArray, chosen: NDArray, factor: float = 1, failures: float = _FAINT
) -> NDArray:
    """Start some components afresh, with a multiple of their usual shape and a small hazard."""
    if not chosen.any():
        return theta
    rows, model = solution.rows, solution.model
    usual = factor * usual_slopes(rows, model)
    slopes = np.where(model.own_slope, usual, theta[:, model.parameters.b])
    fresh = lines_with(rows, model, slopes, np.full(len(model.names), failures))
    return model.parameters.with_lines(theta, chosen, fresh)


def _unstuck(solution: Solution, theta: NDArray) -> NDArray:
    """Bring back any γ that ran to zero or infinity, where it has no gradient to follow."""
    if not solution.model.estimates_bias:
        return theta
    part = solution.model.parameters.log_bias
    ordered = np.sort(theta[:, part], axis=1)
    excess = np.maximum(np.diff(ordered, axis=1) - _WIDEST_GAP, 0)
    # Take the excess of each gap from the values above it, measured from the anchors at 0.
    tops = ordered[:, None, 1:]
    above = (theta[:, part, None] >= tops).astype(float) - (tops <= 0)
    theta = theta.copy()
    theta[:, part] -= (above * excess[:, None]).sum(axis=2)
    return theta


def _drifts(solution: Solution, doubt: NDArray | None) -> NDArray:
    """The ``support.drift`` of each component that has one: (drift, parameter)."""
    parameters = solution.model.parameters
    if doubt is None:
        return np.empty((0, parameters.size))
    drifts = support.drift(parameters, solution.theta, doubt)
    drifts = drifts * parameters.in_lines(np.eye(parameters.m, dtype=bool))
    return drifts[drifts.any(axis=1)]


def _drawn_back(solution: Solution, drifts: NDArray, loss: float) -> NDArray:
    """For each effect that ran to infinity, the move back that costs so much log-likelihood."""
    moves = np.zeros_like(drifts)
    for i, drift in enumerate(drifts):
        cheap = solution.likelihood(solution.theta - _BACK * drift).value > solution.value - loss
        moves[i] = -_BACK[cheap].max(initial=0) * drift
    return moves


def _beyond_the_tested(solution: Solution) -> NDArray:
    """Lines that never fail at the conditions tested, and fail at once just outside them."""
    parameters, x = solution.model.parameters, solution.rows.x
    c = _FAR * np.vstack([np.eye(x.shape[1]), -np.eye(x.shape[1])])
    b = solution.theta[parameters.b]
    a = -(x @ c.T).max(axis=0)[:, None] - _UNSEEN - b * solution.rows.latest
    return parameters.join(a, b, c=c[..., None])


def plausible(solution: Solution, cut: float, doubt: NDArray | None = None) -> NDArray:
    """Known points within the confidence region: rival maxima, and fits lacking one component.

    A component that is never the sole candidate may be dispensable. The region then reaches all
    the way to its absence, and equally to its failing for certain just after the largest time,
    though no path of finite steps would get to either. The same goes for its failing at once
    beyond the conditions tested, and for an effect that the data allow to be infinite.
    """
    model, parameters = solution.model, solution.model.parameters
    floor = solution.value - cut**2 / 2
    points = [solution.rivals.theta[solution.rivals.value > floor]]
    if len(far := solution.theta + _FAR * _drifts(solution, doubt)):
        points.append(far[solution.likelihood(far).value > floor])
    gone = np.eye(parameters.m, dtype=bool)[solution.rows.tally.sole == 0]
    if not len(gone):
        return np.vstack(points)
    start = parameters.without(np.tile(solution.theta, (len(gone), 1)), gone)
    # A component that had vanished may be needed once another has gone.
    needed = ~gone & parameters.vanished(start) & solution.rows.tally.sets.any(axis=0)
    reduced = climb(solution.likelihood, _reseeded(solution, start, needed), _LACKING_TOLERANCE)
    inside = reduced.value > floor
    lacking, gone, spare = reduced.theta[inside], gone[inside], reduced.value[inside] - floor
    sudden = parameters.join(-_SUDDEN * solution.rows.latest - _UNSEEN, _SUDDEN)
    points += [lacking, parameters.with_lines(lacking, gone & model.loose_slope, sudden)]
    if model.effects:
        both_ways = np.vstack([model.effects.acts, model.effects.acts])
        for line, acts in zip(_beyond_the_tested(solution), both_ways, strict=True):
            points.append(parameters.with_lines(lacking, gone & acts, line))
    if (guessed := gone & model.own_slope & model.informed).any():
        # Nothing but its prior then holds that component's shape.
        precision = np.where(guessed, solution.likelihood.precision, np.inf)
        stretch = np.sqrt(2 * spare[:, None] / precision)
        points += [lacking * parameters.join(1, np.exp(side * stretch), 1, 1) for side in (-1, 1)]
    return np.vstack(points)


class _Tracer:
    """Follows the profile of one quantity per limit, each in its own direction.

    ``row`` is each limit's quantity, and ``side`` is -1 for a lower limit and 1 for an upper.
    ``own`` marks the component of a quantity that is about just one. ``ends`` holds the point at
    which each limit was found.
    """

    def __init__(
        self,
        solution: Solution,
        quantities: Quantities,
        row: NDArray,
        side: NDArray,
        doubt: NDArray | None,
        advance: Advance = silent,
    ) -> None:
        self.solution, self.quantities, self.row, self.side = solution, quantities, row, side
        self.parameters, self.advance = solution.model.parameters, advance
        about = quantities.about[row]
        self.own = about & (about.sum(axis=1) == 1)[:, None]
        self.drifts = _drifts(solution, doubt)
        theta = solution.theta + _drawn_back(solution, self.drifts, _FAINT).sum(axis=0)
        theta = np.tile(theta, (len(row), 1))
        self.start = _reseeded(solution, theta, self.own & self.parameters.vanished(theta))
        self.ends = self.start.copy()
        self.origin = quantities(self.start)[np.arange(len(row)), row]
        width = standard_errors(solution, quantities)[row]
        self.width = side * np.where(width > 0, np.minimum(2 * width, 1.0), 1.0)

    def value(self, position: NDArray, who: NDArray) -> NDArray:
        return self.origin[who] + self.width[who] * np.sinh(position)

    def position(self, value: NDArray, who: NDArray) -> NDArray:
        return np.arcsinh((value - self.origin[who]) / self.width[who])

    def pull(
        self, start: NDArray, target: NDArray, who: NDArray, tol: float = _TOLERANCE
    ) -> tuple[NDArray, ...]:
        """Move towards the targets. Return the points, their positions and root deviances."""

        def objective(theta: NDArray, pulls: NDArray) -> Evaluation:
            at, these = self.solution.likelihood(theta), who[pulls]
            g, gradient = self.quantities.differentiate(theta, self.row[these])
            position = self.position(g, these)
            gradient /= (self.width[these] * np.cosh(position))[:, None]
            stretch = position - target[pulls]
            at.value[:] -= _STIFFNESS / 2 * stretch**2
            at.score[:] -= _STIFFNESS * stretch[:, None] * gradient
            at.information[:] += np.einsum("bi,bj->bij", _STIFFNESS * gradient, gradient)
            self.advance(0)
            return at

        start = _unstuck(self.solution, start)
        found = maximise(
            objective, start, self.parameters, tol=tol, keep=self.own[who], most_steps=_STEPS
        )
        position = self.position(self.quantities(found.theta)[range(len(who)), self.row[who]], who)
        drop = self.solution.value - found.value - _STIFFNESS / 2 * (position - target) ** 2
        root = np.sqrt(2 * np.maximum(drop, 1e-12))  # Never 0: it is a divisor.
        # A spike is no interior maximum, here as in the fit.
        ran_away = self.parameters.runaway(found.theta) & ~self.parameters.runaway(start)
        spiked = ran_away.any(axis=1) & (drop < 0)
        return found.theta, position, np.where(spiked | np.isnan(root), np.inf, root)

    def follow(self, start: NDArray, target: NDArray, who: NDArray, cut: float) -> NDArray:
        """From points in the region, the position where each profile falls to the cut-off.

        ``reached`` is the outermost position known to be in the region, and ``inside`` its point.
        ``low`` and ``high`` bracket the target that lands on the cut-off. A profile that is still
        above the cut-off when the rounds run out has no limit.
        """
        inside, target, live = start.copy(), target.copy(), np.arange(len(who))
        reached = self.position(self.quantities(start)[live, self.row[who]], who)
        low, high = reached.copy(), np.full(len(who), np.inf)
        for _ in range(_MOST_ROUNDS):
            aim = target[live]
            theta, position, root = self.pull(start, aim, who[live])
            slope = _STIFFNESS * (aim - position) / root
            move = np.where(slope > 0, (cut - root) / slope, np.inf)
            within, gain = root < cut, position - reached[live]
            low[live[within]], high[live[~within]] = aim[within], aim[~within]
            further = within & (gain > 0)
            inside[live[further]], reached[live[further]] = theta[further], position[further]

            found = (np.abs(root - cut) < _FOUND) & (np.abs(move) < _FOUND)
            reached[live[found]] = np.maximum(reached[live], position + move)[found]
            # The profile can also end in a wall, where pulling harder gains nothing.
            wall = ((gain < _STUCK) & (aim - position > _STRETCHED)) | (high - low < _FOUND)[live]
            extreme = np.abs(self.value(position, who[live])) > LARGEST_LOG
            ran_away = (self.parameters.runaway(theta) & self.own[who[live]]).any(axis=1)
            extreme |= ran_away & (aim - position < _STRETCHED)
            reached[live[within & extreme]] = np.inf

            slack = np.minimum(slope * (cut - root) / _STIFFNESS, _MOST_SLACK)
            aim = aim + np.minimum(move, _LONGEST_MOVE) + slack
            halfway = np.minimum((low + high) / 2, low + _LONGEST_MOVE)[live]
            target[live] = np.where((aim > low[live]) & (aim < high[live]), aim, halfway)
            start = np.where((np.abs(root - cut) < _NEAR)[:, None], theta, inside[live])
            going = ~(found | wall | (within & extreme))
            live, start = live[going], start[going]
            self.advance(int((~going).sum()))
            if not len(live):
                break
        reached[live[np.isinf(high[live])]] = np.inf
        self.ends[who] = inside
        return reached

    def limits(self, cut: float) -> NDArray:
        """The positions reached along the ridge that starts at the estimate."""
        who = np.arange(len(self.row))
        return self.follow(self.start, np.full(len(who), np.arcsinh(cut / 2)), who, cut)

    def _other_ridges(self, who: NDArray, new_shapes: bool) -> tuple[NDArray, NDArray]:
        """Starts for these limits: rival maxima, and other shapes for poorly anchored parts."""
        solution = self.solution
        rivals = solution.rivals.theta[1 : 1 + _RIVALS]
        limits, starts = [np.repeat(who, len(rivals))], [np.tile(rivals, (len(who), 1))]
        if not new_shapes:
            who = who[:0]
        tally, m = solution.rows.tally, self.own.shape[1]
        # A total may bend where one of its parts, never seen alone, takes an extreme shape.
        free = solution.model.own_slope & (tally.sole == 0) & tally.sets.any(axis=0)
        total, part = np.nonzero(self.quantities.about[self.row[who]] & ~self.own[who] & free)
        for bend in _BENDS:
            limits.append(who[total])
            chosen = np.eye(m, dtype=bool)[part]
            starts.append(_reseeded(solution, self.start[who[total]], chosen, *bend))
        for move in _drawn_back(solution, self.drifts, _COSTLY):
            limits.append(who)
            starts.append(np.tile(solution.theta + move, (len(who), 1)))
        who = who[self.own[who] @ (solution.model.own_slope & (tally.sole <= _POORLY_ANCHORED))]
        if len(who):
            pooled = np.tile(starts_for(solution.rows, solution.model, varied=False), (len(who), 1))
            limits += [who, who]
            starts.append(_reseeded(solution, pooled, self.own[who], *_STEEP))
            starts.append(_reseeded(solution, self.start[who], self.own[who], *_STEEPEST))
        who, start = np.concatenate(limits), np.vstack(starts)
        return who, _reseeded(solution, start, self.own[who] & self.parameters.vanished(start))

    def try_other_ridges(self, reached: NDArray, cut: float, new_shapes: bool) -> NDArray:
        """Try to get past each limit along another ridge, and follow the best that does."""
        who, start = self._other_ridges(np.flatnonzero(np.isfinite(reached)), new_shapes)
        if self.parameters.effects:  # Far from the data, one part's limit can pass the system's.
            at_ends = self.quantities(self.ends)[:, self.row]
            positions = self.position(at_ends, np.arange(len(reached)))
            end, passed = np.nonzero(positions > reached + _FOUND)
            who, start = np.append(who, passed), np.vstack([start, self.ends[end]])
        if not len(who):
            return reached
        theta, position, root = self.pull(start, reached[who] + _JUST_PAST, who, _ROUGH_TOLERANCE)
        past = np.flatnonzero((root < cut) & (position > reached[who]))
        past = past[np.argsort(root[past])]
        past = past[np.unique(who[past], return_index=True)[1]]
        if len(past):
            target = position[past] + _WELL_PAST
            reached[who[past]] = self.follow(theta[past], target, who[past], cut)
        return reached


@np.errstate(all="ignore")
def profile_limits(
    solution: Solution,
    quantities: Quantities,
    wanted: NDArray,
    cut: float,
    points: NDArray,
    doubt: NDArray | None = None,
    new_shapes: bool = True,
) -> NDArray:
    """The lower and upper limits, as two rows. Rows not ``wanted`` get infinite limits.

    Without ``new_shapes``, the only ridges followed are those through the maxima already found.
    """
    known = quantities(points)
    limits = either_side(np.inf, len(wanted))
    outermost = np.stack([-known, known]).max(axis=1)
    end, row = np.nonzero(wanted & (outermost < LARGEST_LOG))
    if len(row):
        side, who = np.where(end, 1.0, -1.0), np.arange(len(row))
        with progress(2 * len(row), "profile limits") as advance:  # Any may be followed twice.
            tracer = _Tracer(solution, quantities, row, side, doubt, advance)
            reached = np.fmax(tracer.limits(cut), tracer.position(side * outermost[end, row], who))
            limits[end, row] = tracer.value(tracer.try_other_ridges(reached, cut, new_shapes), who)
    return limits


@np.errstate(all="ignore")
def profile_curve(
    solution: Solution, quantities: Quantities, row: int, cut: float
) -> tuple[NDArray, NDArray]:
    """Points on one profile and their deviances, out to the cut-off or else a long way."""
    who = np.arange(2)
    tracer = _Tracer(solution, quantities, np.full(2, row), np.array([-1.0, 1.0]), None)
    end = np.minimum(tracer.limits(cut), np.arcsinh(_CURVE_EXTENT / np.abs(tracer.width)))
    theta, values, roots = tracer.start, [tracer.origin[:1]], [np.zeros(1)]
    for fraction in np.linspace(0, 1, _CURVE_STEPS + 1)[1:]:
        theta, position, root = tracer.pull(theta, fraction * end * _OVERSHOOT, who)
        values.append(tracer.value(position, who))
        roots.append(root)
    order = np.argsort(np.concatenate(values))
    return np.concatenate(values)[order], np.concatenate(roots)[order] ** 2
