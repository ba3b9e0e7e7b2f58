"""What a study records about one sample, and how it summarises many."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import special

from .._engine.rows import Rows
from .._engine.workshop import estimable
from .._errors import DataError
from .._inference.estimation.analysis import Analysis, Estimates
from .._inference.fit import Fit, analysis_of, quiet_fit
from .._inference.intervals import METHODS, likelihood_limits
from .._inference.resampling.bootstrap import Replicates, quantile, resample
from .._lifetimes.system import SeriesSystem
from .._records.data import MaskedData

#: What became of a sample. "failed" means that no unit failed, or that the solver stopped short.
OUTCOMES = ("ok", "no evidence", "confounded", "unbounded", "failed")
FAILED = OUTCOMES.index("failed")
#: Each bootstrap's kind of resample, its limits, and its rule for undetermined resamples.
_RESAMPLING = {
    "bca": ("units", "bca", "open"),
    "bca-drop": ("units", "bca", "drop"),
    "percentile": ("units", "percentile", "open"),
    "semi-bca": ("parametric", "bca", "open"),
    "semi-bca-drop": ("parametric", "bca", "drop"),
    "semi-percentile": ("parametric", "percentile", "open"),
}
STUDY_METHODS = tuple(dict.fromkeys([*METHODS, *_RESAMPLING]))
LEVEL = 0.95  # Of every interval in a study.


def outcomes_of(fit: Fit) -> NDArray:
    if not analysis_of(fit).solution.converged:
        return np.full(len(fit.data.components), FAILED)
    return np.array([OUTCOMES.index(status) for status in analysis_of(fit).diagnosis.status])


def count_outcomes(outcomes: NDArray) -> dict[str, int]:
    return {name.replace(" ", "_"): int((outcomes == i).sum()) for i, name in enumerate(OUTCOMES)}


def sample_quantile(values: NDArray, level: float) -> float:
    if not len(values):
        return np.nan
    return float(quantile(np.sort(values)[:, None], np.array([level]), np.inf)[0])


@np.errstate(all="ignore")
def monte_carlo_error(totals: ArrayLike, counts: ArrayLike = 1, *, ddof: int = 0) -> float:
    """The standard error of sum(totals) / sum(counts), where each sample adds one row to both.

    For hits and misses it is sqrt(c (1 - c) / N). With several columns it is the error of the mean
    of their ratios, which allows for the samples that they share.
    """
    top, bottom = np.broadcast_arrays(np.asarray(totals, float), counts)
    size = len(top)
    if size <= ddof:
        return np.nan
    ratio = top.sum(axis=0) / bottom.sum(axis=0)
    residual = ((top - ratio * bottom) / bottom.sum(axis=0)).reshape(size, -1).mean(axis=1)
    return float(np.sqrt((residual**2).sum() * size / (size - ddof)))


#: Every measure, by the name that its class statement gives it.
MEASURES: dict[str, type["Measure"]] = {}


@dataclass(frozen=True)
class Measure(ABC):
    """``options`` are further arguments of ``fit``, and ``key`` is the scenario's key."""

    system: SeriesSystem
    methods: tuple[str, ...]
    n_resamples: int
    age: float
    options: dict[str, Any] = field(default_factory=dict)
    key: tuple[Any, ...] = ()

    def __init_subclass__(cls, name: str) -> None:
        MEASURES[name] = cls

    @property
    def families(self) -> dict[str, str]:
        """The ``model`` of ``fit`` that holds the truth."""
        return {name: type(part).__name__.lower() for name, part in self.system.components.items()}

    def draw(self, scenario: Any, rng: np.random.Generator) -> MaskedData | None:
        """A sample from a scenario. One that is not valid data still counts, as having no fit."""
        try:
            return scenario.simulate(rng)
        except DataError:  # No unit failed, or a tear-down contradicted its ticket.
            return None

    @abstractmethod
    def __call__(self, data: MaskedData | None, rng: np.random.Generator) -> NDArray:
        """Measure a sample. ``None`` stands for one that ``draw`` could not make."""

    @abstractmethod
    def summarise(self, samples: NDArray) -> pd.DataFrame:
        """Summarise the stacked measurements of one scenario."""


class Parameters(Measure, name="parameters"):
    """A row per quantity: outcome, estimate, then each method's lower, upper and undetermined."""

    def truth(self) -> pd.Series:
        return self.system.params

    def fit(self, data: MaskedData) -> Fit:
        return quiet_fit(data, self.families, **self.options)

    def estimates(self, analysis: Analysis) -> list[tuple[Estimates, NDArray]]:
        """Sets of estimates, each with its rows that belong in the study."""
        return [(analysis.params, np.arange(len(analysis.params.index)))]

    def __call__(self, data: MaskedData | None, rng: np.random.Generator) -> NDArray:
        estimates_bias = self.options.get("masking_bias") == "estimate"
        if data is None or (estimates_bias and not estimable(Rows.of(data).tally)):
            empty = np.full((len(self.truth()), 2 + 3 * len(self.methods)), np.nan)
            empty[:, 0] = FAILED
            return empty
        fit = self.fit(data)
        analysis, outcomes, blocks = analysis_of(fit), outcomes_of(fit), []
        kinds = dict.fromkeys(how[0] for name, how in _RESAMPLING.items() if name in self.methods)
        resamples = {kind: resample(analysis, self.n_resamples, rng, kind) for kind in kinds}
        for estimates, rows in self.estimates(analysis):
            replicates = {kind: Replicates(estimates, each) for kind, each in resamples.items()}
            worst = (estimates.quantities.about * outcomes).max(axis=1)
            outcome = np.where(estimates.determined & (worst != FAILED), 0, worst)
            columns = [outcome, estimates.values]
            for method in self.methods:
                if method in _RESAMPLING:
                    kind, interval, rule = _RESAMPLING[method]
                    limits = replicates[kind].limits(interval, LEVEL, rule)
                    undetermined = replicates[kind].degenerate.mean(axis=0)
                else:
                    limits = likelihood_limits(analysis, estimates, method, LEVEL)
                    undetermined = np.zeros(len(worst))
                columns += [*limits, undetermined]
            blocks.append(np.column_stack(columns)[rows])
        return np.vstack(blocks)

    @np.errstate(all="ignore")
    def summarise(self, samples: NDArray) -> pd.DataFrame:
        truth, size = self.truth(), len(samples)
        outcome, estimate = samples[..., 0], samples[..., 1]
        usable = (outcome == 0) & ~np.isnan(estimate)
        components, parameters = (truth.index.get_level_values(level) for level in (0, 1))
        rows = []
        for k, method in enumerate(self.methods):
            lower, upper, undetermined = np.moveaxis(samples[..., 2 + 3 * k : 5 + 3 * k], -1, 0)
            covered = (lower <= truth.to_numpy()) & (truth.to_numpy() <= upper)
            for i, true in enumerate(truth):
                ok, faults = usable[:, i], count_outcomes(outcome[:, i])
                del faults["ok"]
                fitted = ok.sum()  # A NumPy number, so that a share of none is NaN.
                values, low, high = estimate[ok, i], lower[ok, i], upper[ok, i]
                alike = (parameters == parameters[i]) & (components != "system")
                rows.append(
                    {
                        "component": components[i],
                        "parameter": parameters[i],
                        "method": method,
                        "truth": true,
                        "replicates": size,
                        "fitted_rate": fitted / size,
                        "all_fitted_rate": usable.all(axis=1).mean(),
                        **faults,
                        "bias": values.sum() / fitted - true,
                        "q025": sample_quantile(values, 0.025),
                        "q25": sample_quantile(values, 0.25),
                        "median": sample_quantile(values, 0.5),
                        "q75": sample_quantile(values, 0.75),
                        "q975": sample_quantile(values, 0.975),
                        "median_lower": sample_quantile(low, 0.5),
                        "median_upper": sample_quantile(high, 0.5),
                        "median_width": sample_quantile(high - low, 0.5),
                        "coverage": covered[ok, i].sum() / fitted,
                        "coverage_error": monte_carlo_error(covered[ok, i]),
                        "mean_coverage_error": monte_carlo_error(
                            (covered & usable)[:, alike], usable[:, alike]
                        ),
                        "coverage_all": covered[:, i].mean(),
                        "open_rate": ((low == 0) | np.isinf(high - low)).sum() / fitted,
                        "undetermined_rate": undetermined[ok, i].sum() / fitted,
                    }
                )
        return pd.DataFrame(rows)


class Predictions(Parameters, name="predictions"):
    def truth(self) -> pd.Series:
        parts = {**self.system.components, "system": self.system}
        return pd.Series(
            {(name, "B10"): part.ppf(0.10) for name, part in parts.items()}
            | {(name, "reliability"): part.sf(self.age) for name, part in parts.items()}
        )

    def estimates(self, analysis: Analysis) -> list[tuple[Estimates, NDArray]]:
        answers, rows = analysis.formulas(), np.append(np.arange(len(self.system)), -1)
        return [
            (analysis.estimates(quantities), rows)
            for quantities in (answers.b_life(0.10), answers.reliability(self.age))
        ]


class ShapeTest(Measure, name="shape-test"):
    """A sample is the full fit's worst outcome, and the statistic if there is one."""

    def __call__(self, data: MaskedData | None, rng: np.random.Generator) -> NDArray:
        if data is None:
            return np.array([FAILED, np.nan])
        full, reduced = quiet_fit(data), quiet_fit(data, "common-shape")
        gain = full.log_likelihood - reduced.log_likelihood
        statistic = max(2 * gain, 0) if np.isfinite(gain) else np.nan
        return np.array([outcomes_of(full).max(), statistic])

    def summarise(self, samples: NDArray) -> pd.DataFrame:
        tested, size = ~np.isnan(samples[:, 1]), len(samples)
        pvalues = special.chdtrc(len(self.system) - 1, samples[:, 1])
        statistic, pvalue, rejected = samples[tested, 1], pvalues[tested], pvalues < 0.05
        row = {
            "replicates": size,
            "fitted_rate": (samples[:, 0] == 0).mean(),
            "untested": size - len(statistic),
            "median_pvalue": sample_quantile(pvalue, 0.5),
            "q95_pvalue": sample_quantile(pvalue, 0.95),
            "rejection_rate": rejected.mean(),
            "rejection_error": monte_carlo_error(rejected),
            "median_statistic": sample_quantile(statistic, 0.5),
            "q95_statistic": sample_quantile(statistic, 0.95),
        }
        return pd.DataFrame([row])
