"""What stands behind a ``Fit``: the data, the maximum, and the estimates that it supports.

Values have one entry for each quantity, and limits are (lower or upper, quantity).
"""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._engine.search import Solution
from ..._errors import DataError
from ..._lifetimes.system import positions
from ..._records.data import MaskedData, require_exact
from ..resampling.refits import Refits
from .diagnosis import Diagnosis, diagnose
from .profile import plausible, profile_limits, standard_errors
from .quantities import Formulas, Quantities, parameters


class Estimates:
    """The estimates of some quantities, and their limits, on the natural scale."""

    @np.errstate(all="ignore")
    def __init__(self, solution: Solution, diagnosis: Diagnosis, quantities: Quantities) -> None:
        self.solution, self.quantities, self.index = solution, quantities, quantities.index
        about, groups = quantities.about, diagnosis.groups
        split = ((about @ groups.T) & (~about @ groups.T)).any(axis=1)
        self.working = self._working(Refits(solution.theta[None], diagnosis.lost[None]))[0]
        absent = ~(about @ ~solution.vanished)
        self._given = ~np.isnan(quantities.given + np.zeros(len(about)))
        self.determined = (~split & ~absent & ~np.isnan(self.working)) | self._given
        self.values = self._natural_values(self.working)
        whole_range = np.array([[-np.inf], [np.inf]]) + np.zeros(len(about))
        self.ends = np.sort(quantities.back(whole_range), axis=0)
        # With proportional hazards a ridge is connected, so a profile can follow it to its end.
        ridge = split & ~(about @ solution.model.own_slope)
        edge = (ridge | (absent & ~split)) & ~(about @ diagnosis.lost) & about.any(axis=1)
        self._traceable = ((self.determined & np.isfinite(self.working)) | edge) & ~self._given
        # A share of exactly 1 is certain, unless it is so only because a rival has vanished.
        self._certain = np.isinf(self.working) & ~solution.vanished.any()

    def _working(self, refits: Refits) -> NDArray:
        """Evaluate, with NaN wherever a component that was not determined has any say."""
        values = self.quantities(refits.theta)
        if (some := refits.lost.any(axis=1)).any():
            bare = self.quantities(
                self.solution.model.parameters.without(refits.theta[some], refits.lost[some])
            )
            own = refits.lost[some] @ self.quantities.about.T
            own &= ~(~refits.lost[some] @ self.quantities.about.T)
            values[some] = np.where(np.isclose(bare, values[some]) & ~own, values[some], np.nan)
        return values

    def _natural_values(self, working: NDArray) -> NDArray:
        values = np.where(self.determined, self.quantities.back(working), np.nan)
        return np.where(self._given, self.quantities.given, values)

    def _natural_limits(self, limits: NDArray) -> NDArray:
        limits = np.sort(
            self.quantities.back(np.where(self._certain, self.working, limits)), axis=0
        )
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
    def profile(self, z: float, plausible: NDArray) -> NDArray:
        limits = profile_limits(self.solution, self.quantities, self._traceable, z, plausible)
        return self._natural_limits(limits)

    def table(self, limits: NDArray) -> pd.DataFrame:
        flags = np.array(["", "lower", "upper", "both"])[[1, 2] @ (limits == self.ends)]
        columns = {"estimate": self.values, "lower": limits[0], "upper": limits[1], "open": flags}
        return pd.DataFrame(columns, self.index)


class Analysis:
    """The package's own view of a fit. ``Fit`` is the public face of it."""

    def __init__(self, data: MaskedData, solution: Solution) -> None:
        self.data, self.solution, self.diagnosis = data, solution, diagnose(solution)
        self._regions: dict[float, NDArray] = {}

    def estimates(self, quantities: Quantities) -> Estimates:
        return Estimates(self.solution, self.diagnosis, quantities)

    @cached_property
    def params(self) -> Estimates:
        return self.estimates(parameters(self.solution))

    @property
    def unlog_slope(self) -> NDArray:
        """The derivative of each parameter by its value on the unbounded scale."""
        is_mu = self.solution.model.reported[1] == "mu"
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
            self._regions[z] = plausible(self.solution, z)
        return self._regions[z]

    def require_simulable(self, purpose: str) -> None:
        require_exact(self.data, purpose)
        if self.diagnosis.lost.any():
            cause = self.diagnosis.messages[-1]
            raise DataError(f"{purpose} needs a fitted system to simulate. {cause}")
