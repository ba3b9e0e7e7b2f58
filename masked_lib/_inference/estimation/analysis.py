"""What stands behind a ``Fit``: the data, the maximum, and the estimates that it supports.

Values have one entry for each quantity, and limits are (lower or upper, quantity).
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._engine import support
from ..._engine.search import Solution
from ..._errors import DataError, quoted
from ..._lifetimes.system import positions
from ..._records.data import MaskedData, require_exact
from ..resampling.refits import Refits
from .diagnosis import Diagnosis, diagnose, wholly
from .effect_checks import untested
from .profile import either_side, plausible, profile_limits, standard_errors
from .quantities import Formulas, Quantities, effects, parameters

_NO_COVARIATES = pd.DataFrame()


class Estimates:
    """The estimates of some quantities, and their limits, on the natural scale."""

    @np.errstate(all="ignore")
    def __init__(self, solution: Solution, diagnosis: Diagnosis, quantities: Quantities) -> None:
        self.solution, self.quantities, self.index = solution, quantities, quantities.index
        about, groups = quantities.about, diagnosis.groups
        split = ((about @ groups.T) & (~about @ groups.T)).any(axis=1)
        doubt = None if diagnosis.doubt is None else diagnosis.doubt[None]
        own = Refits(solution.theta[None], diagnosis.lost[None], doubt)
        self.working, self._doubt = self._working(own)[0], diagnosis.doubt
        absent = wholly(about, solution.vanished)
        self._given = np.broadcast_to(~np.isnan(quantities.given), len(about))
        self.determined = (~split & ~absent & ~np.isnan(self.working)) | self._given
        self.values = self._natural_values(self.working)
        self.ends = np.sort(quantities.back(either_side(np.inf, len(about))), axis=0)
        # With proportional hazards a ridge is connected, so a profile can follow it to its end.
        ridge = split & ~(about @ solution.model.own_slope)
        unsupported = self._unsupported(own)[0].any(axis=1)
        edge = ridge | ((absent | unsupported) & ~split)
        edge &= ~(about @ diagnosis.lost) & about.any(axis=1)
        self._traceable = ((self.determined & np.isfinite(self.working)) | edge) & ~self._given
        # A share of exactly 1 is certain, unless it is so only because a rival has vanished.
        self._certain = np.isinf(self.working) & ~solution.vanished.any() & ~unsupported

    def _unsupported(self, refits: Refits) -> NDArray:
        """The components whose effects do not reach each quantity: (point, quantity, component)."""
        if refits.doubt is None or self.quantities.needs is None:
            return np.zeros((len(refits.theta), *self.quantities.about.shape), bool)
        unsupported = support.unsupported(refits.doubt, self.quantities.needs)
        return unsupported & self.quantities.about if self.quantities.separable else unsupported

    def _working(self, refits: Refits) -> NDArray:
        """Evaluate, with NaN wherever a component that was not determined has any say."""
        values, about = self.quantities(refits.theta), self.quantities.about
        lost = refits.lost[:, None] | self._unsupported(refits)
        if (some := lost.any(axis=(1, 2))).any():
            lost, parameters = lost[some], self.solution.model.parameters
            bare = self.quantities(parameters.without(refits.theta[some], lost.any(axis=1)))
            own = about.any(axis=1) & (lost | ~about).all(axis=2)
            alone = (about.sum(axis=1) == 1) & self.quantities.separable
            same = np.isclose(bare, values[some]) | alone | ~lost.any(axis=2)
            values[some] = np.where(same & ~own, values[some], np.nan)
        return values

    def _natural_values(self, working: NDArray) -> NDArray:
        values = np.where(self.determined, self.quantities.back(working), np.nan)
        return np.where(self._given, self.quantities.given, values)

    def _natural_limits(self, limits: NDArray) -> NDArray:
        limits = np.where(self._certain, self.working, limits)
        limits = np.sort(self.quantities.back(limits), axis=0)
        return np.where(self._given, self.quantities.given, limits)

    @np.errstate(all="ignore")
    def of(self, refits: Refits) -> NDArray:
        """The same quantities for each refit."""
        return self._natural_values(self._working(refits))

    @np.errstate(all="ignore")
    def standard_errors(self) -> NDArray:
        """On the unbounded scale."""
        errors = np.where(self.determined, standard_errors(self.solution, self.quantities), np.nan)
        return np.where(self._given, 0.0, errors)

    @np.errstate(all="ignore")
    def wald(self, z: float) -> NDArray:
        """Limits that are symmetric on the unbounded scale."""
        limits = self.working + np.array([[-z], [z]]) * self.standard_errors()
        return self._natural_limits(limits)

    @np.errstate(all="ignore")
    def profile(self, z: float, plausible: NDArray, new_shapes: bool = True) -> NDArray:
        limits = profile_limits(
            self.solution, self.quantities, self._traceable, z, plausible, self._doubt, new_shapes
        )
        return self._natural_limits(limits)

    def table(self, limits: NDArray) -> pd.DataFrame:
        lower, upper = limits == self.ends
        flags = np.select([lower & upper, lower, upper], ["both", "lower", "upper"], "")
        columns = {"estimate": self.values, "lower": limits[0], "upper": limits[1], "open": flags}
        return pd.DataFrame(columns, self.index)


class Analysis:
    """The package's own view of a fit. ``Fit`` is the public face of it."""

    def __init__(self, data: MaskedData, solution: Solution) -> None:
        self.data, self.solution, self.model = data, solution, solution.model
        self.diagnosis = diagnose(solution, self.covariates)
        self.condition: dict[str, Any] = {}
        self._regions: dict[float, NDArray] = {}

    @property
    def covariates(self) -> pd.DataFrame:
        """The data's, or a table with no columns."""
        return _NO_COVARIATES if self.data.covariates is None else self.data.covariates

    def require_effects(self, purpose: str) -> None:
        if not self.model.effects:
            raise ValueError(
                f"{purpose} needs a fit with effects, as in ml.fit(data, effects="
                '{"celsius": "arrhenius"}). This one takes all its units as one population.'
            )

    def x_of(self, condition: Any, what: str) -> NDArray:
        """The terms of one condition. It may also give covariates that have no effect."""
        if not isinstance(condition, Mapping | pd.Series):
            raise TypeError(f'{what} must be a dict such as {{"celsius": 40}}, not {condition!r}.')
        values = {str(column): value for column, value in condition.items()}
        if unknown := [column for column in values if column not in self.covariates]:
            raise DataError(
                f"{what} gives {quoted(unknown)}, but the covariates are {quoted(self.covariates)}."
            )
        if several := [column for column, value in values.items() if np.ndim(value)]:
            raise DataError(f"{what} must give one value for {quoted(several)}.")
        return self.model.effects.x(pd.DataFrame([values]), what)[0]

    def at(self, condition: Mapping[str, Any]) -> "Analysis":
        """The same fit, giving its answers at a condition."""
        self.require_effects("A condition")
        model = replace(self.model, condition=self.x_of(condition, "The condition"))
        likelihood = replace(self.solution.likelihood, model=model)
        moved = Analysis(self.data, replace(self.solution, likelihood=likelihood))
        given = {str(column): value for column, value in condition.items()}
        moved.condition = {column: given[column] for column in model.effects.columns}
        moved._regions = self._regions
        return moved

    @property
    def lacks_condition(self) -> bool:
        return bool(self.model.effects) and not self.condition

    def untested(self) -> list[str]:
        """A sentence for each way in which the condition lies outside those in the data."""
        return untested(self.solution, self.covariates, self.condition)

    @cached_property
    def anywhere(self) -> "Analysis":
        """This fit at any condition, for what does not depend on it, such as a shape."""
        if not self.lacks_condition:
            return self
        return self.at({str(name): column.iloc[0] for name, column in self.covariates.items()})

    def estimates(self, quantities: Quantities) -> Estimates:
        return Estimates(self.solution, self.diagnosis, quantities)

    @cached_property
    def params(self) -> Estimates:
        return self.estimates(parameters(self.solution))

    @cached_property
    def effects(self) -> Estimates:
        self.require_effects("An estimate of effects")
        return self.estimates(effects(self.solution))

    @property
    def unlog_slope(self) -> NDArray:
        """The derivative of each parameter by its value on the unbounded scale."""
        is_mu = self.model.reported[1] == "mu"
        return np.where(is_mu & self.params.determined, 1.0, self.params.values)

    def formulas(self, without: str | Iterable[str] = ()) -> Formulas:
        """The answers for the system that is left if some components never fail."""
        kept = np.ones(len(self.data.components), bool)
        kept[positions(without, self.data.components)] = False
        if not kept.any():
            raise ValueError("without must leave at least one component.")
        return Formulas(self.solution, self.diagnosis, kept)

    def region(self, z: float) -> NDArray:
        """Known points of the confidence region whose root deviance is ``z``."""
        if z not in self._regions:
            self._regions[z] = plausible(self.solution, z, self.diagnosis.doubt)
        return self._regions[z]

    def require_simulable(self, purpose: str) -> None:
        if self.model.effects:
            raise DataError(
                f"{purpose} simulates one population, so it cannot serve a fit with effects. "
                "Profile and resampled intervals can. To check such a fit, use "
                'plots.probability, or test each law against "group" by its chi-squared p-value.'
            )
        require_exact(self.data, purpose)
        if self.diagnosis.lost.any():
            cause = self.diagnosis.messages[-1]
            raise DataError(f"{purpose} needs a fitted system to simulate. {cause}")
