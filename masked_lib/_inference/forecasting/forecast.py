"""Prediction intervals for the failures, or the parts, of the units still running.

The limits are quantiles of many simulated futures. Each future allows for three things.

    the lifetimes   Its expected count is drawn from a distribution that has the estimate as its
                    median, and the profile likelihood's limits as its quantiles. The lower one is
                    first moved down by an allowance for few failures.
    the tickets     For parts, the workshop's pattern is estimated again from reweighted tickets.
    chance          Its count is drawn from a binomial with the mean and variance of the fleet.

The profile gives a skewed interval where failures are few, and needs no refit to a resample, in
which a component with two failures would often vanish. Futures are the last axis of every array.

Every row assumes that the causes carry on as the data have shown them. A component that has hardly
been seen could begin to fail steeply the day after the data end, at no cost in likelihood, and then
nothing could be said of any total. So no profile tries new shapes, and no row's limits pass those
of a row that contains it. A part of which the data say little gets the upper limit of the system.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from ..._engine.search import Solution, climb
from ..._errors import Seed, require_choice, require_fraction
from ..._lifetimes.logtime import LARGEST_LOG
from ..estimation.analysis import Analysis, Estimates
from ..estimation.diagnosis import NO_EVIDENCE, wholly
from ..estimation.habits import change_with_age
from ..intervals import critical
from .counts import expected_failures, expected_use
from .fleet import Fleet
from .outlook import Outlook
from .tickets import Tickets, counts_by_age

KINDS = ("failures", "parts")
_FUTURES = 20_000  # A 95% limit then varies by a fiftieth of the count's standard deviation.
_IN_A_TAIL, _MOST_FUTURES = 100, 1_000_000  # A high level takes more, to have so many beyond it.
_PATTERNS = 500  # Redrawn patterns of tickets, which the futures share.
_WIDE = 6.0  # A ratio of an expected count's 95% limits that leaves even its size in doubt.
_LOOSE = 0.2  # A standard error of a log shape, whose 95% limits then differ by a factor of two.
_MOST_ALLOWANCE = 1.0  # In standard errors. Beyond it, a lower limit is hardly ever missed.
_FACTORS = np.geomspace(1e-6, 1e6, 97)  # Of the hazards, over which a fleet's variance is tabled.
_TINY = np.finfo(float).tiny  # Added to chances, so that they can always be scaled to sum to 1.
_SELDOM = 1e-100  # Fewer parts than this for each failure are none at all.
_NEARLY_SURE = 1 - 1e-12  # Keeps the cumulative hazard of a certain failure finite.
_BY_AGE = (
    "So each future failure is given the tickets of past failures of its age, or of the oldest. "
    "If the change came with a date, or goes on past the ages in the data, the order will be wrong."
)


def _sudden(solution: Solution, points: NDArray) -> NDArray:
    """The points at which a cause begins at once, just past the ages or conditions in the data."""
    parameters, never_alone = solution.model.parameters, solution.rows.tally.sole == 0
    by_age = parameters.runaway(points) & ~parameters.runaway(solution.theta)
    by_condition = (np.abs(parameters.by_term(points)) > LARGEST_LOG).any(axis=1) & never_alone
    return (by_age | by_condition).any(axis=1)


def _merged(analysis: Analysis) -> Solution | None:
    """The fit with one curve for components that appear only together, if there are any.

    With a curve each, one of them can follow the last few failures alone. Such a fit gains too
    much likelihood for its profile to be trusted, so the limits must also hold this plainer one.
    """
    solution, groups = analysis.solution, analysis.diagnosis.groups
    spare = np.zeros(groups.shape[1], bool)
    for group in groups[groups @ solution.model.loose_slope]:
        if solution.rows.tally.only_together(group):
            spare |= group
            spare[np.argmax(np.where(group, solution.at.failures[0], -1))] = False
    if not spare.any():
        return None
    start = solution.model.parameters.without(solution.theta[None], spare)
    found = climb(solution.likelihood, start)
    return replace(solution, rivals=found) if found.converged[0] else None


class Forecast:
    """The rows of a forecast. ``members`` (row, component) marks the components of each.

    ``doubts`` collects the warnings that go with its tables.
    """

    @np.errstate(all="ignore")
    def __init__(self, analysis: Analysis, fleet: Fleet, of: str) -> None:
        formulas, solution = analysis.formulas(), analysis.solution
        self.analysis, self.outlook = analysis, Outlook(analysis, fleet, formulas.kept, quick=True)
        self.members, self.tickets = formulas.about, None
        self.doubts: list[str] = []
        if of == "parts" and (solution.rows.tally.tickets.sum(axis=1) > 1).any():
            counts, groups = solution.rows.count, analysis.diagnosis.groups
            if change := change_with_age(solution):
                counts = counts_by_age(self.outlook)
                self.doubts.append(f"{change} {_BY_AGE}")
            self.tickets = Tickets(solution, self.members, counts)
            # The data fix the total hazard of each ticket, even where its parts are confounded.
            about = self.tickets.about | (self.tickets.about @ groups.T @ groups)
            quantities = expected_use(formulas, self.outlook, about, self.tickets.use)
            self.marks, self.most = self.tickets.use(solution.theta[None])[0], self.members.sum(1)
        else:
            quantities = expected_failures(formulas, self.outlook)
            self.marks, self.most = self.members, np.ones(len(self.members))
        self.estimates = analysis.estimates(quantities)
        self._lost = wholly(self.members, analysis.diagnosis.lost)
        self.expected = np.where(self._lost, np.nan, self.estimates.values * self.most)

    def _mean_limits(self, z: float) -> NDArray:
        """Of each expected count: (lower or upper, row)."""
        analysis, points = self.analysis, self.analysis.region(z)
        points = np.vstack([points[~_sudden(analysis.solution, points)], self.outlook.flatter(z)])
        # A free shape with no failures to its name has no ridge to follow, and sets no limit.
        unseen = analysis.solution.vanished & analysis.model.loose_slope
        traced = (self.estimates.quantities.about @ ~unseen) & ~self._lost
        limits = self.estimates.ends.copy()
        if traced.any():
            quantities = self.estimates.quantities.only(traced)
            found = analysis.estimates(quantities).profile(z, points, new_shapes=False)
            if merged := _merged(analysis):
                plainer = Estimates(merged, analysis.diagnosis, quantities)
                lower, upper = plainer.profile(z, merged.theta[None], new_shapes=False)
                found = np.array([np.fmin(found[0], lower), np.fmax(found[1], upper)])
            limits[:, traced] = found
        return limits * self.most

    def _loose_shapes(self, limits: NDArray, z: float) -> list[str]:
        """A warning if a loose shape spreads the ``limits`` of the system's mean, or ends a bin."""
        solution = self.analysis.solution
        model, slopes = solution.model, solution.model.parameters.b
        errors = np.sqrt(np.abs(np.diag(solution.covariance)))[slopes] / solution.theta[slopes]
        loose = (errors > _LOOSE) & np.isnan(model.held_shape) & ~model.informed
        loose &= ~solution.vanished & ~self.analysis.diagnosis.lost
        lower, upper = limits
        wide = upper[-1] > lower[-1] * _WIDE ** (z / critical(0.95))
        # The parts' ranges add up to the system's or more, so some part has its share of it.
        to_blame = (upper - lower)[: len(loose)] * len(loose) >= upper[-1] - lower[-1]
        loose &= (wide & to_blame) | self.outlook.deadly
        if not loose.any():
            return []
        return [
            f"The forecast rests on the shape of {model.quoted(loose)}, which the data hardly "
            "determine, so it may be several times too high or too low. Say which Weibull "
            "shapes are plausible with shape_prior, or forecast a shorter period."
        ]

    def _allowance(self) -> NDArray:
        """How many standard errors to take off each lower limit, for shapes fitted to few failures.

        An estimated shape tends to be too steep, and a sum is dominated by whichever of its terms
        is most overestimated. Both lift a forecast, by an amount of the order of k / √d for k
        shapes and d failures. The factor, 1, comes from simulation.
        """
        solution, about = self.analysis.solution, self.estimates.quantities.about
        model, live = solution.model, about & ~solution.vanished
        shapes = (live & model.loose_slope).sum(axis=1)
        shapes += live @ (model.shared_slope & ~model.informed)
        failures = np.fmax(live @ solution.at.failures[0], 1)
        return np.minimum(shapes / np.sqrt(failures), _MOST_ALLOWANCE)

    def _means(self, limits: NDArray, z: float, size: int) -> NDArray:
        """Draws of each expected count, whose ``limits`` stand at the normal quantiles ±z.

        Each side is linear in the cube root, on which scale a Poisson mean's profile is parabolic.
        A row with no estimate is drawn at its limits, unless its component never fails in the fit.
        """
        about, diagnosis = self.estimates.quantities.about, self.analysis.diagnosis
        never = (diagnosis.status == NO_EVIDENCE) & self.analysis.solution.vanished
        stand_ins = np.where(wholly(about, never), 0.0, limits)
        centres = np.cbrt(np.where(np.isnan(self.expected), stand_ins, self.expected))
        slopes = (np.cbrt(limits) - centres) / z
        slopes[0] *= 1 + self._allowance() / z
        scores = special.ndtri((np.arange(size) + 0.5) / size)
        side = (scores > 0).astype(int)
        return np.maximum(centres[side].T + slopes[side].T * np.abs(scores), 0) ** 3

    def _count(self, row: int, mean: NDArray, rng: np.random.Generator) -> NDArray:
        """How many units count in a row, when so many are expected to.

        Their chances p differ with age, and a binomial of (Σp)² / Σp² trials has the same mean and
        variance as their sum. The chances for each mean come from scaling the fitted hazards.
        """
        units, sizes = self.outlook.units, self.outlook.sizes
        chance = np.nan_to_num(self.marks[row] @ self.outlook.by_bin)
        trials, mean = np.full(len(mean), units), np.minimum(mean, units)
        if self.estimates.determined[row] and chance.any():
            hazard = -np.log1p(-np.minimum(chance, _NEARLY_SURE))
            chance = -np.expm1(-_FACTORS[:, None] * hazard / min(hazard.max() * units, 1))
            total = chance @ sizes
            trials = np.interp(mean, total, total**2 / (chance**2 @ sizes), right=units)
        trials = np.clip(np.ceil(np.maximum(trials, mean)), 1, units)
        return rng.binomial(trials.astype(np.int64), mean / trials)

    def _parts(
        self, row: int, mean: NDArray, fitted: NDArray, redrawn: NDArray, rng: np.random.Generator
    ) -> NDArray:
        """The parts used in each future, if ``mean`` are expected under the fitted pattern.

        ``fitted`` and ``redrawn`` are the row's sizes, as ``Tickets`` gives them.
        """
        sizes = redrawn[rng.integers(len(redrawn), size=len(mean)), 1:] + _TINY
        parts, named = np.arange(1, sizes.shape[1] + 1), sizes.sum(axis=1)
        usual = fitted[0, 1:] @ parts
        if usual > _SELDOM:
            tickets = mean * named / usual
        else:
            tickets = mean + named * np.nan_to_num(self.outlook.exact[0].sum())
        count = self._count(row, tickets, rng)
        return count if len(parts) == 1 else rng.multinomial(count, sizes / named[:, None]) @ parts

    def _futures(self, means: NDArray, rng: np.random.Generator, redraw: bool) -> Iterator[NDArray]:
        """Each row's simulated counts."""
        seed = rng.integers(2**63)  # One for all, so that rows which count alike agree.
        if self.tickets is not None:
            causes = np.nan_to_num(self.outlook.exact[0][:, 0]) + _TINY
            causes /= causes.sum()
            fitted = self.tickets.fitted(causes)
            redrawn = self.tickets.redrawn(causes, _PATTERNS, rng) if redraw else fitted
        for row, mean in enumerate(means):
            rng = np.random.default_rng(seed)
            if self.tickets is None:
                yield self._count(row, mean, rng)
            else:
                yield self._parts(row, mean, fitted[row], redrawn[row], rng)

    @np.errstate(all="ignore")
    def table(self, level: float, rng: Seed, plug_in: bool = False) -> pd.DataFrame:
        """``plug_in`` takes every estimate for the truth, and so allows for chance alone."""
        z, tail = critical(level), (1 - level) / 2
        size = int(np.clip(_IN_A_TAIL / tail, _FUTURES, _MOST_FUTURES))
        if plug_in:
            bounds = np.nan_to_num([self.expected] * 2)
            means = np.broadcast_to(bounds[0, :, None], (len(self.members), size))
        else:
            bounds = self._mean_limits(z)
            means = self._means(bounds, z, size)
            self.doubts += self._loose_shapes(bounds, z)
        futures = self._futures(means, np.random.default_rng(rng), not plug_in)
        lower, upper = np.transpose(
            [np.quantile(each, [tail, 1 - tail], method="inverted_cdf") for each in futures]
        )
        # Where the mean has no limit, the count has none.
        everything = self.outlook.units * self.most
        lower = np.where(bounds[0] > 0, lower, 0)
        upper = np.where(bounds[1] < everything, upper, everything)
        # No row counts more than one that contains it: ``within`` is (row, containing row).
        within = wholly(self.members, self.members.T)
        lower, upper = (np.where(within, limit, np.inf).min(axis=1) for limit in (lower, upper))
        columns = {"expected": self.expected, "lower": lower, "upper": upper}
        return pd.DataFrame(columns, self.estimates.index, dtype=float)


def predict(
    analysis: Analysis, fleet: Fleet, of: str, level: float, rng: Seed
) -> tuple[pd.DataFrame, list[str]]:
    """What ``Fit.forecast`` returns, and its warnings."""
    require_choice("of", of, KINDS)
    require_fraction("level", level)
    if not len(fleet.ages):
        return pd.DataFrame(0.0, analysis.formulas().index, ["expected", "lower", "upper"]), []
    rows = Forecast(analysis, fleet, of)
    return rows.table(level, rng), [*fleet.doubts, *rows.doubts]
