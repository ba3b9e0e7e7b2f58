"""The things that a fit estimates, as functions of ``theta`` on an unbounded scale.

Every interval method works on that scale and maps its limits back, so limits stay in range.

    parameters, B-life, mean life   log
    reliability                     log H(t)
    shares                          logit
    effects, acceleration           log life, over half a term's range or between two conditions
    masking bias                    log γ, less its mean

A batch of ``theta`` is (point, parameter), and its values are (point, quantity).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from ..._engine import support, workshop
from ..._engine.parameters import Parameters
from ..._engine.search import Solution
from ..._lifetimes import logtime
from ..._lifetimes.system import component_index, index_with_system
from .diagnosis import Diagnosis, group_name, wholly

_VALUES_AT_ONCE = 5000  # Bounds the memory that quadrature nodes take.
_SEPARATE_FROM = 8  # With so many components, two stencils cost less than one that serves all.
_STEP = 1e-5  # Of a central difference, whose errors of truncation and rounding are then 1e-10.

#: Maps lines, laid out (component, point), to values laid out (quantity, point).
Formula = Callable[[NDArray, NDArray], NDArray]


@dataclass(frozen=True)
class Quantities:
    """Several quantities. ``about`` (quantity, component) marks the components of each.

    ``formula`` gives the values, and ``back`` maps them to their natural scale, in either
    direction. If ``separable``, a quantity about one component depends on its line alone.
    ``given`` holds the natural value of any that was assumed, and NaN for the others. In a fit with
    effects, ``needs`` (quantity, 1 + term) is the direction of ``support`` on which each rests.
    """

    parameters: Parameters
    index: pd.Index
    about: NDArray
    formula: Callable[[NDArray], NDArray]
    back: Callable[[NDArray], NDArray]
    separable: bool = False
    given: NDArray | float = np.nan
    needs: NDArray | None = None

    @np.errstate(all="ignore")
    def __call__(self, theta: NDArray) -> NDArray:
        size = max(1, _VALUES_AT_ONCE // theta.shape[1])
        if len(theta) <= size:
            return self.formula(theta)
        return np.vstack([self.formula(theta[i : i + size]) for i in range(0, len(theta), size)])

    def only(self, rows: NDArray) -> "Quantities":
        """Some of these quantities, none of which may be ``given``."""
        return replace(
            self,
            index=self.index[rows],
            about=self.about[rows],
            formula=lambda theta: self.formula(theta)[:, rows],
            needs=None if self.needs is None else self.needs[rows],
        )

    @cached_property
    def _stencils(self) -> tuple[NDArray, NDArray]:
        """Moves by each parameter, and by each part of all the lines at once: (move, parameter)."""
        each = np.eye(self.parameters.size)
        whole = each[self.parameters.positions[: self.parameters.width]].sum(axis=1)
        still = np.zeros(self.parameters.size)
        return np.vstack([still, each, -each]), np.vstack([still, whole, -whole])

    def _differences(self, theta: NDArray, stencil: NDArray) -> tuple[NDArray, NDArray, NDArray]:
        """Values (point, quantity), differences (point, move, quantity) and the steps taken."""
        step = np.full_like(theta, _STEP)
        step[:, self.parameters.b] *= np.minimum(theta[:, self.parameters.b], 1)
        points = theta[:, None] + stencil * step[:, None]
        values = self(points.reshape(-1, theta.shape[1])).reshape(len(theta), len(stencil), -1)
        back = len(stencil) // 2 + 1
        return values[:, 0], (values[:, 1:back] - values[:, back:]) / 2, step

    @np.errstate(all="ignore")
    def gradients(self, theta: NDArray) -> NDArray:
        """Every quantity's gradient at one point, by central differences: (quantity, parameter)."""
        _, differences, step = self._differences(theta[None], self._stencils[0])
        return differences[0].T / step

    @np.errstate(all="ignore")
    def differentiate(self, theta: NDArray, which: NDArray) -> tuple[NDArray, NDArray]:
        """One quantity at each point: its value (point,), and its gradient (point, parameter)."""
        about = self.about[which]
        alone = (about.sum(axis=1) == 1) & self.separable
        if not alone.all() and self.parameters.m < _SEPARATE_FROM:
            alone[:] = False
        value, gradient = np.empty(len(theta)), np.empty_like(theta)
        for some, stencil in zip((~alone, alone), self._stencils, strict=True):
            if some.any():
                values, differences, step = self._differences(theta[some], stencil)
                point = np.arange(len(values))
                value[some], own = values[point, which[some]], differences[point, :, which[some]]
                if some is alone:
                    forward = stencil[1 : 1 + own.shape[1]]
                    own = own @ forward * self.parameters.in_lines(about[some])
                gradient[some] = own / step
        return value, gradient


def parameters(solution: Solution) -> Quantities:
    model, clock = solution.model, solution.rows.clock
    owner, name = model.reported
    about = np.eye(len(model.names), dtype=bool)[owner]
    about[(name == "shape") & model.shared_slope[owner]] = model.shared_slope
    # A component that never fails has an infinite life, and no shape but what a prior gives it.
    never = np.select([model.is_shape, name == "rate"], [np.nan, -np.inf], np.inf)
    kept, weights = (name == "shape") & model.informed[owner], about.T.astype(float)

    def formula(theta: NDArray) -> NDArray:
        live = ~model.parameters.vanished(theta) @ weights > 0
        return np.where(live | kept, model.log_params(theta, clock), never)

    given = np.where(name == "shape", model.fixed_shape[owner], np.nan)
    needs = at_condition(model.parameters, ~model.is_shape)
    return Quantities(
        model.parameters, model.index, about, formula, model.unlog, True, given, needs
    )


def at_condition(parameters: Parameters, depends: NDArray) -> NDArray | None:
    """The ``needs`` of some quantities, given which of them depend on the condition."""
    if parameters.condition is None:
        return None
    return depends[:, None] * support.at_conditions(parameters.condition[None])


def _contrasts(
    solution: Solution, index: pd.Index, owner: NDArray, gaps: NDArray, back: Callable
) -> Quantities:
    """The gain in each owner's log life when x changes by its gap: (quantity, term)."""
    parameters, spread = solution.model.parameters, solution.rows.clock.spread
    gaps = gaps * parameters.effects.acts.T[owner]

    def formula(theta: NDArray) -> NDArray:
        rise = np.einsum("pkq,qk->pq", parameters.by_term(theta)[..., owner], gaps)
        gain = -spread * rise / theta[:, parameters.b][:, owner]
        return np.where(parameters.vanished(theta)[:, owner], np.nan, gain)

    about = np.eye(parameters.m, dtype=bool)[owner]
    given = np.where(gaps.any(axis=1), np.nan, back(np.zeros(len(owner))))
    needs = np.column_stack([np.zeros(len(owner)), gaps])
    return Quantities(parameters, index, about, formula, back, True, given, needs)


def effects(solution: Solution) -> Quantities:
    """Each β, by component and term."""
    names, all_effects = solution.model.names, solution.model.effects
    pairs = [(j, k) for j in range(len(names)) for k in all_effects.of_component(j)]
    owner, term = np.array(pairs).T
    levels = [list(names), list(dict.fromkeys(all_effects.terms[k].name for k in term))]
    codes = [owner.tolist(), [levels[1].index(all_effects.terms[k].name) for k in term]]
    index = pd.MultiIndex(levels, codes, names=["component", "term"])
    gaps = np.eye(len(all_effects))[term]
    return _contrasts(solution, index, owner, gaps, lambda x: x / all_effects.spread[term])


def accelerations(solution: Solution, test: NDArray, use: NDArray) -> Quantities:
    """Each component's life at one x over its life at another."""
    names = solution.model.names
    return _contrasts(solution, component_index(names), np.arange(len(names)), use - test, np.exp)


def masking_biases(solution: Solution) -> Quantities:
    """Each γ over the geometric mean of those that the tear-downs compare it with."""
    model, tally = solution.model, solution.rows.tally
    index, m = component_index(model.names), len(model.names)
    if not model.estimates_bias:
        given, about = np.ones(m) if model.bias is None else model.bias, np.eye(m, dtype=bool)
        return Quantities(
            model.parameters, index, about, lambda x: np.zeros((len(x), m)), np.exp, given=given
        )
    cluster, compared = workshop.clusters(tally), workshop.compared(tally)
    about = (cluster == cluster[:, None]) & compared & compared[:, None]
    contrast = np.eye(m) - about / np.maximum(about.sum(axis=1, keepdims=True), 1)

    def formula(theta: NDArray) -> NDArray:
        return np.where(compared, theta[:, model.parameters.log_bias] @ contrast.T, np.nan)

    return Quantities(model.parameters, index, about, formula, np.exp)


class Formulas:
    """Quantities with a row for each component, each confounded group, and the system."""

    def __init__(self, solution: Solution, diagnosis: Diagnosis, kept: NDArray) -> None:
        self.solution, self.kept, self.parameters = solution, kept, solution.model.parameters
        self.normal, self.clock = solution.model.normal, solution.rows.clock
        groups = diagnosis.groups[wholly(diagnosis.groups, kept)]
        self.totals = np.vstack([groups, kept])
        self.about = np.vstack([np.eye(len(kept), dtype=bool)[kept], self.totals])
        self.index = index_with_system(group_name(solution, group) for group in self.about[:-1])

    def _build(
        self,
        formula: Formula,
        back: Callable[[NDArray], NDArray],
        never: float,
        rows: slice = slice(None),
        separable: bool = False,
    ) -> Quantities:
        """``never`` is the value of a row whose components all never fail."""
        about = self.about[rows]

        def batched(theta: NDArray) -> NDArray:
            values = formula(*self.parameters.lines(theta))[rows].T
            return np.where(~self.parameters.vanished(theta) @ about.T, values, never)

        needs = at_condition(self.parameters, np.ones(len(about)))
        index = self.index[rows]
        return Quantities(self.parameters, index, about, batched, back, separable, needs=needs)

    def _life(self, each: Callable[..., NDArray], total: Callable[..., NDArray]) -> Quantities:
        def formula(a: NDArray, b: NDArray) -> NDArray:
            a, b = a - b * self.clock.centre / self.clock.spread, b / self.clock.spread
            totals = [total(a[part], b[part], self.normal[part]) for part in self.totals]
            return np.vstack([each(a, b, self.normal)[self.kept], *totals])

        return self._build(formula, np.exp, np.inf, separable=True)

    def b_life(self, fraction: float) -> Quantities:
        hazard = -np.log1p(-fraction)
        return self._life(
            partial(logtime.log_quantiles, hazard=hazard),
            partial(logtime.log_system_quantile, hazard=hazard),
        )

    def mean_life(self) -> Quantities:
        return self._life(logtime.log_means, logtime.log_system_mean)

    def reliability(self, t: float) -> Quantities:
        y = self.clock.read(t)

        def formula(a: NDArray, b: NDArray) -> NDArray:
            each = logtime.log_cumulative_hazard(a + b * y, self.normal)
            totals = [np.logaddexp.reduce(each[part]) for part in self.totals]
            return np.vstack([each[self.kept], *totals])

        return self._build(formula, lambda x: np.exp(-np.exp(x)), -np.inf, separable=True)

    def shares(self) -> Quantities:
        about = self.about[:, self.kept]

        def formula(a: NDArray, b: NDArray) -> NDArray:
            chance = logtime.cause_chances(a[self.kept], b[self.kept], self.normal[self.kept])
            return np.log(about @ chance) - np.log(~about @ chance)

        return self._build(formula, special.expit, -np.inf, slice(-1))
