"""What becomes of the units still running, if each runs a period longer or until it fails.

A unit of age s is ended by component j before the age e with the chance

    p_j(s) = ∫ h_j(t) R(t) / R(s) dt   over (s, e].

Results are the expected failures (component, point) and the log of the expected survivors (point,),
which stays finite where a steep component leaves next to none.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ..._engine import support
from ..._engine.search import lines_with
from ..._lifetimes import logtime
from ..estimation.analysis import Analysis
from .fleet import Fleet

_AGES_AT_ONCE = 2000  # Bounds the memory that quadrature nodes take.
_ROUGHNESS = 0.1  # An error allowed in the level of a count, of which only the variation is used.
_MOST = 0.5  # Of the units of an age. Beyond it, their count responds less and less to θ.
_FLATTER = np.geomspace(1e-3, 0.8, 24)  # Multiples of a steep shape that are tried,
_FEWER = 0, 0.3, 0.6, 0.9  # each with its failures lowered by these shares of their margin.
_NO_CHANCE = 1e-5  # The solver leaves less than this to a unit whose hazard runs to zero.
_LARGEST_Z = 600.0  # Keeps a sum of cumulative hazards finite.


def _log_sum(logs: NDArray, weights: NDArray) -> NDArray:
    top = logs.max(axis=1)
    return top + np.log(np.exp(logs - top[:, None]) @ weights)


class Outlook:
    """``kept`` marks the components that can fail. ``sizes`` counts the units in each age bin.

    If ``quick``, ``binned`` needs no integral where it can do without: it shares out the failures
    in proportion to the cumulative hazards gained, which is exact for proportional hazards.
    """

    def __init__(
        self, analysis: Analysis, fleet: Fleet, kept: NDArray, quick: bool = False
    ) -> None:
        self.solution, self._doubt = analysis.solution, analysis.diagnosis.doubt
        self.fleet, self.kept, self.quick = fleet, kept, quick
        self.bins = fleet.binned()
        self.units, self.sizes = fleet.counts.sum(), self.bins.counts

    @np.errstate(all="ignore")
    def _chances(
        self, theta: NDArray, units: Fleet, rough: bool = False
    ) -> tuple[NDArray, NDArray]:
        """Of failing (component, point, unit), and the log of that of surviving (point, unit)."""
        model, clock = self.solution.model, self.solution.rows.clock
        a, b = (line[self.kept] for line in model.parameters.lines_at(theta, units.x))
        normal, low, high = model.normal[self.kept], clock.read(units.ages), clock.read(units.ends)
        before, after = (
            logtime.cumulative_hazard(np.minimum(a + b * y, _LARGEST_Z), normal)
            for y in (low, high)
        )
        gained = after - before
        total = gained.sum(axis=0)
        if rough:
            return gained * special.exprel(-total), -total
        return logtime.cause_chances(a, b, normal, low, high), -total

    @cached_property
    def _rough(self) -> bool:
        if not self.quick:
            return False
        rough = self._chances(self.solution.theta[None], self.bins, True)[0][:, 0]
        return np.allclose(rough @ self.sizes, self.by_bin @ self.sizes, rtol=_ROUGHNESS, atol=0)

    def binned(self, theta: NDArray) -> tuple[NDArray, NDArray]:
        """With every unit at the mean age of its bin."""
        failing, surviving = self._chances(theta, self.bins, self._rough)
        return failing @ self.sizes, _log_sum(surviving, self.sizes)

    @cached_property
    def by_bin(self) -> NDArray:
        """One unit's chances of failing, at the estimate: (component, bin)."""
        return self._chances(self.solution.theta[None], self.bins)[0][:, 0]

    @property
    def deadly(self) -> NDArray:
        """The components that will end most of the units in some bin."""
        deadly = self.kept.copy()
        deadly[self.kept] = self.by_bin.max(axis=1) > _MOST
        return deadly

    @cached_property
    def guess(self) -> NDArray | None:
        """A unit's condition, as a direction of ``support``, at which a forecast would be a guess.

        It is one that a component's failures do not reach. That does no harm if the fit expects
        none there either, as in a level that has had no failures: the profile then sets a limit.
        """
        if self._doubt is None:
            return None
        directions = support.at_conditions(self.fleet.x)
        unreached = support.unsupported(self._doubt, directions)[:, self.kept]
        chances = self._chances(self.solution.theta[None], self.fleet, rough=True)[0][:, 0].T
        guessed = unreached & (unreached.all(axis=0) | (chances > _NO_CHANCE))
        return directions[guessed.sum(axis=1).argmax()] if guessed.any() else None

    def failures_before(self, age: float) -> float:
        """How many of the expected failures come before this age."""
        younger = replace(self.bins, ends=np.clip(age, self.bins.ages, self.bins.ends))
        surviving = self._chances(self.solution.theta[None], younger, rough=True)[1][0]
        return -np.expm1(surviving) @ self.sizes

    @cached_property
    def exact(self) -> tuple[NDArray, NDArray]:
        """At the estimate, with every unit at its own age."""
        failing, surviving = np.zeros(1), np.full(1, -np.inf)
        for first in range(0, len(self.fleet.ages), _AGES_AT_ONCE):
            some = self.fleet[first : first + _AGES_AT_ONCE]
            fails, survives = self._chances(self.solution.theta[None], some)
            failing = failing + fails @ some.counts
            surviving = np.logaddexp(surviving, _log_sum(survives, some.counts))
        return failing, surviving

    @np.errstate(all="ignore")
    def flatter(self, z: float) -> NDArray:
        """Points of the confidence region at which the deadliest components are much less steep.

        A shape fitted to one late failure may end the whole fleet. The count is then level around
        the estimate, and a profile that starts there has no slope to follow.
        """
        solution, model, theta = self.solution, self.solution.model, self.solution.theta
        steep = self.deadly & model.own_slope & ~model.parameters.runaway(theta)
        if not steep.any():
            return theta[None]
        failures = np.fmax(solution.at.failures[0], np.finfo(float).tiny)
        factor, fewer = (each.reshape(-1, 1) for each in np.meshgrid(_FLATTER, _FEWER))
        failures = failures * np.exp(-z * fewer / np.sqrt(np.maximum(failures, 1)))
        lines = lines_with(solution.rows, model, theta[model.parameters.b] * factor, failures)
        choices = np.unique(np.vstack([np.diag(steep)[steep], steep]), axis=0)
        points = np.vstack([model.parameters.with_lines(theta, each, lines) for each in choices])
        return points[solution.likelihood(points).value > solution.value - z**2 / 2]
