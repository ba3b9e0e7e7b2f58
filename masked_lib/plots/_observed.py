"""The data as a plot shows them: which units belong with a fitted curve, and their own curve."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._engine.effects import GROUP, label
from .._inference.estimation.analysis import Analysis
from .._inference.fit import Fit, analysis_of
from .._lifetimes import logtime
from .._records.data import MaskedData, inspected, last_age, some_rows
from .._records.survival import product_limit, turnbull, well_watched
from ._drawing import thinned

Curve = Callable[[NDArray], NDArray]

_MOST_LEVELS, _BANDS = 12, 4  # With more distinct conditions than the first, plot this many bands.
_STAND_INS = 200  # Units whose mean curve stands for that of a band.
_NEARLY_ALL = 0.999


def matching(fit: Fit, columns: list[str]) -> NDArray:
    """The rows that are at the fit's condition in these columns."""
    chosen, analysis = np.ones(len(fit.data), bool), analysis_of(fit)
    for column in columns:
        which, values = pd.factorize(analysis.covariates[column])
        wanted = label(analysis.condition[column])
        chosen &= np.array([label(value) == wanted for value in values])[which]
    return chosen


def at_condition(fit: Fit) -> MaskedData:
    """The units that the fit's curves describe."""
    condition = analysis_of(fit).condition
    return some_rows(fit.data, matching(fit, list(condition))) if condition else fit.data


@np.errstate(all="ignore")
def horizon(fit: Fit) -> float:
    """The last age that the data cover. At a condition, it is the age of as much wear."""
    solution, system = analysis_of(fit).solution, fit.system
    if not solution.model.effects:
        return last_age(fit.data)
    rows = solution.rows
    a, b = solution.model.parameters.lines_at(solution.theta[None], rows.x)
    wear = logtime.cumulative_hazard(a + b * rows.ends, solution.model.normal)
    age = float(system.ppf(min(-np.expm1(-wear.sum(axis=0).max()), _NEARLY_ALL)))
    seen = at_condition(fit)
    return max(age if age < np.inf else last_age(fit.data), last_age(seen) if len(seen) else 0)


@np.errstate(all="ignore")
def _mean_reliability(analysis: Analysis, x: NDArray, ages: NDArray) -> NDArray:
    solution = analysis.solution
    if analysis.diagnosis.lost.any():
        return np.full(np.shape(ages), np.nan)
    a, b = solution.model.parameters.lines_at(solution.theta[None], x)
    z = a + b * np.reshape(solution.rows.clock.read(ages), (-1, 1))
    reliability = np.exp(-logtime.cumulative_hazard(z, solution.model.normal).sum(axis=0))
    return reliability.mean(axis=1).reshape(np.shape(ages))


def populations(fit: Fit) -> Iterator[tuple[str, MaskedData, Curve]]:
    """For each level of a fit with effects: its label, its units and their fitted reliability."""
    analysis = analysis_of(fit)
    effects = analysis.model.effects
    table = analysis.covariates[effects.columns]
    keys = [table[column].to_numpy() for column in table]
    if banded := len(table.drop_duplicates()) > _MOST_LEVELS:
        few = effects.terms[0].law == GROUP or len(np.unique(keys[0])) <= _MOST_LEVELS
        keys = [keys[0] if few else pd.qcut(keys[0], _BANDS, labels=False, duplicates="drop")]
    numbers = table.groupby(keys).ngroup().to_numpy()
    for number in range(numbers.max() + 1):
        chosen = numbers == number
        own, units = table[chosen], fit.data.count[chosen].cumsum()
        name = ", ".join(label(own[column].iloc[0]) for column in own)
        if banded:
            low, high = own.iloc[:, 0].min(), own.iloc[:, 0].max()
            name = label(low) if low == high else f"{low:.4g} to {high:.4g}"
            if own.shape[1] > 1:
                name += ", any"
        picks = np.searchsorted(units, (np.arange(_STAND_INS) + 0.5) * units[-1] / _STAND_INS)
        x = effects.x(own.iloc[picks], "The data")
        yield name, some_rows(fit.data, chosen), partial(_mean_reliability, analysis, x)


def empirical(data: MaskedData, fitted: Curve) -> tuple[NDArray, NDArray, float, float]:
    """Ages and the reliability just after each, without a model, and the point they start from.

    With entry ages the data give only a conditional curve, which starts on the fitted one.
    """
    if not data.failed.any():
        return np.empty(0), np.empty(0), 0.0, 1.0
    start = well_watched(data.entry, data.count)
    height = float(np.nan_to_num(fitted(np.asarray(start)), nan=1.0))
    if inspected(data).any():
        times, reliability = turnbull(data, start)
    else:
        counted = data.failed & (data.time > start)
        times, reliability = product_limit(data.time, counted, data.count, data.entry)
    return times, height * reliability, start, height


def plotting_points(data: MaskedData, fitted: Curve) -> tuple[NDArray, NDArray, float]:
    """The ages and fractions failed of a probability plot, and the age that they start from."""
    times, reliability, start, height = empirical(data, fitted)
    if not inspected(data).any():
        reliability = (reliability + np.append(height, reliability)[:-1]) / 2
    shown = np.flatnonzero((reliability > 1e-9) & (reliability < 1 - 1e-9))
    shown = shown[thinned(len(shown))]
    return times[shown], 1 - reliability[shown], start


def from_age(name: str, start: float) -> str:
    return f"{name}, from age {start:.3g}" if start else name
