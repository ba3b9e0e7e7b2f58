"""The questions that a fit answers about lives, reliabilities, effects and causes."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._errors import DataError, Seed, require_fraction
from .._lifetimes.system import SeriesSystem, positions
from .estimation.analysis import Analysis
from .estimation.diagnosis import NO_EVIDENCE, fitted_system, group_name
from .estimation.quantities import Quantities, accelerations
from .intervals import tabulator


def _share_limits(by_age: list[pd.DataFrame]) -> None:
    """Let each age's profile limits gain from any ridge that only another age's search found.

    Every curve in the region falls. So one that is low at some age is no higher afterwards, and
    one that is high was no lower before. An open limit comes from no curve, and is not shared.
    """
    lower, upper = np.stack([table[["lower", "upper"]] for table in by_age]).transpose(2, 0, 1)
    lowest = np.minimum.accumulate(np.where(lower > 0, lower, 1))
    highest = np.maximum.accumulate(np.where(upper < 1, upper, 0)[::-1])[::-1]
    for table, low, high in zip(by_age, lowest, highest, strict=True):
        table["lower"] = np.minimum(table["lower"], low)
        table["upper"] = np.maximum(table["upper"], high)


class Answers:
    """A part of ``Fit``. Each answer is a formula of ``quantities`` and any interval method."""

    _analysis: Analysis

    @cached_property
    def system(self) -> SeriesSystem:
        """The estimated system.

        A confounded group is one component, named like "fan+pump". A component with no evidence
        never fails, and an unbounded one makes the curve NaN from the time that it has a say.
        """
        return fitted_system(self._analysis.solution, self._analysis.diagnosis)

    def _answer(self, quantities: Quantities, *how: Any) -> pd.DataFrame:
        """``how`` holds the arguments of ``tabulator``."""
        tabulate = tabulator(self._analysis, *how)
        return tabulate(self._analysis.estimates(quantities)).drop(columns="open")

    def b_life(
        self,
        fraction: float = 0.10,
        *,
        without: str | Iterable[str] = (),
        method: str = "profile",
        level: float = 0.95,
        n_resamples: int = 1000,
        rng: Seed = None,
        undetermined: str = "open",
    ) -> pd.DataFrame:
        """The age by which ``fraction`` have failed: 0.10 gives the B10 life.

        Examples
        --------
        >>> import masked_lib as ml
        >>> ml.fit(ml.datasets.guo()).b_life(0.10)["estimate"].round(1).to_dict()
        {'1': 166.1, '2': 131.4, '3': 114.8, 'system': 52.9}
        """
        require_fraction("fraction", fraction)
        quantities = self._analysis.formulas(without).b_life(fraction)
        return self._answer(quantities, method, level, n_resamples, rng, undetermined)

    def reliability(
        self,
        t: ArrayLike,
        *,
        without: str | Iterable[str] = (),
        method: str = "profile",
        level: float = 0.95,
        n_resamples: int = 1000,
        rng: Seed = None,
        undetermined: str = "open",
    ) -> pd.DataFrame:
        """The chance of still working at age ``t``. Several ages add an outer index, ``time``.

        Examples
        --------
        >>> import masked_lib as ml
        >>> ml.fit(ml.datasets.guo()).reliability(100).loc["system"].round(3).tolist()
        [0.801, 0.669, 0.894]
        """
        times, answers = np.asarray(t, float), self._analysis.formulas(without)
        if not times.size or not (np.isfinite(times) & (times >= 0)).all():
            raise ValueError(f"t must be finite and not negative, not {t!r}.")
        seed = int(np.random.default_rng(rng).integers(2**63))
        tabulate = tabulator(self._analysis, method, level, n_resamples, seed, undetermined)
        tables = [
            tabulate(self._analysis.estimates(answers.reliability(age))).drop(columns="open")
            if age > 0
            else pd.DataFrame(1.0, answers.index, pd.Index(["estimate", "lower", "upper"]))
            for age in times.ravel()
        ]
        if method == "profile":
            _share_limits([tables[i] for i in np.argsort(times.ravel())])
        return pd.concat(tables, keys=times.ravel(), names=["time"]) if times.ndim else tables[0]

    def mean_life(
        self,
        *,
        without: str | Iterable[str] = (),
        method: str = "profile",
        level: float = 0.95,
        n_resamples: int = 1000,
        rng: Seed = None,
        undetermined: str = "open",
    ) -> pd.DataFrame:
        """The mean time to failure. For a component it usually lies far beyond the data.

        Examples
        --------
        >>> import masked_lib as ml
        >>> ml.fit(ml.datasets.guo()).mean_life(without="3")["estimate"].round().to_dict()
        {'1': 925.0, '2': 862.0, 'system': 503.0}
        """
        quantities = self._analysis.formulas(without).mean_life()
        return self._answer(quantities, method, level, n_resamples, rng, undetermined)

    def failure_shares(
        self,
        *,
        without: str | Iterable[str] = (),
        method: str = "profile",
        level: float = 0.95,
        n_resamples: int = 1000,
        rng: Seed = None,
        undetermined: str = "open",
    ) -> pd.DataFrame:
        """Each component's share of the failures, were every system run until it fails.

        Examples
        --------
        >>> import masked_lib as ml
        >>> ml.fit(ml.datasets.guo()).failure_shares()["estimate"].round(2).tolist()
        [0.29, 0.34, 0.38]
        """
        quantities = self._analysis.formulas(without).shares()
        return self._answer(quantities, method, level, n_resamples, rng, undetermined)

    def effects(
        self,
        *,
        method: str = "profile",
        level: float = 0.95,
        n_resamples: int = 1000,
        rng: Seed = None,
        undetermined: str = "open",
    ) -> pd.DataFrame:
        r"""Each effect :math:`\beta` on the log of a component's life, by component and term.

        For "arrhenius" it is the activation energy in eV, and for "power" the exponent. A level's
        term is named like "supplier=B", and is the log of its life over the first level's.

        Examples
        --------
        >>> import masked_lib as ml
        >>> supplier = {"supplier": ["A", "A", "B", "B"]}
        >>> data = ml.MaskedData([90, 110, 150, 250], [{"seal"}] * 4, covariates=supplier)
        >>> fit = ml.fit(data, "exponential", effects={"supplier": "group"})
        >>> fit.effects().loc["seal", "supplier=B"].round(2).tolist()
        [0.69, -1.43, 2.81]
        """
        estimates = self._analysis.effects
        tabulate = tabulator(self._analysis, method, level, n_resamples, rng, undetermined)
        return tabulate(estimates).drop(columns="open")

    def acceleration(
        self,
        test: Mapping[str, Any],
        use: Mapping[str, Any],
        *,
        method: str = "profile",
        level: float = 0.95,
        n_resamples: int = 1000,
        rng: Seed = None,
        undetermined: str = "open",
    ) -> pd.DataFrame:
        """Each component's life at the condition ``use``, over its life at the condition ``test``.

        The factor is the same for every B-life. The system has no row, since its factor changes
        with age unless all its components have the same.

        Examples
        --------
        >>> import masked_lib as ml
        >>> oven = {"celsius": [120, 120, 80, 80]}
        >>> data = ml.MaskedData([90, 110, 700, 900], [{"chip"}] * 4, covariates=oven)
        >>> fit = ml.fit(data, effects={"celsius": "arrhenius"})
        >>> fit.acceleration({"celsius": 120}, {"celsius": 40})["estimate"].round().to_dict()
        {'chip': 113.0}
        """
        analysis = self._analysis
        analysis.require_effects("An acceleration factor")
        ends = analysis.x_of(test, "The test condition"), analysis.x_of(use, "The use condition")
        quantities = accelerations(analysis.solution, *ends)
        return self._answer(quantities, method, level, n_resamples, rng, undetermined)

    def rank_candidates(
        self, time: float, candidates: Iterable[str] | None = None, *, upper: float | None = None
    ) -> pd.Series:
        """For one failure, the chance that each candidate caused it, most likely first.

        With ``upper``, the failure lies somewhere in (``time``, ``upper``]. A fit with a masking
        bias takes the candidates as the workshop's ticket, and allows for its habits.

        Examples
        --------
        >>> import masked_lib as ml
        >>> ml.fit(ml.datasets.guo()).rank_candidates(50, ["1", "3"]).round(2).to_dict()
        {'3': 0.61, '1': 0.39}
        """
        solution, diagnosis = self._analysis.solution, self._analysis.diagnosis
        system, names, groups = self.system, solution.model.names, diagnosis.groups
        named = [] if candidates is None else positions(candidates, names)
        chosen = np.isin(range(len(names)), named) if named else np.ones(len(names), bool)
        absent = diagnosis.status == NO_EVIDENCE
        split = ((groups @ chosen) & (groups @ ~chosen)).any()
        if split or diagnosis.lost[chosen].any() or absent[chosen].all():
            raise DataError(f"The fit cannot rank these candidates. {' '.join(diagnosis.messages)}")
        alone = np.eye(len(names), dtype=bool)[chosen & ~groups.any(axis=0)]
        suspects = np.vstack([alone, groups[groups @ chosen]])
        labels = [group_name(solution, group) for group in suspects]
        chances = system.cause_probabilities(time, labels, upper=upper)[labels]
        if solution.model.bias is not None and candidates is not None:
            bias = np.exp(solution.theta[solution.model.parameters.log_bias])
            chances *= suspects @ bias / suspects.sum(axis=1)
            chances /= chances.sum()
        return chances.sort_values(ascending=False, kind="stable")
