"""Choose an interval method, and apply it to any estimates."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from .._errors import Seed, require_choice, require_fraction
from .estimation.analysis import Analysis, Estimates
from .resampling.bootstrap import BOOTSTRAP_METHODS, RULES, Bootstrap, resample

METHODS = ("profile", "wald", "log-wald", "percentile", "bca")
Tabulator = Callable[[Estimates], pd.DataFrame]


def critical(level: float) -> float:
    """The normal quantile z of a two-sided interval."""
    require_fraction("level", level)
    return float(special.ndtri((1 + level) / 2))


@np.errstate(all="ignore")
def likelihood_limits(
    analysis: Analysis, estimates: Estimates, method: str, level: float
) -> NDArray:
    """The lower and upper limits, as two rows, by a method that needs no resamples."""
    z = critical(level)
    if method == "profile":
        return estimates.profile(z, analysis.region(z))
    if method == "wald" and not analysis.lacks_condition and estimates is analysis.params:
        errors = estimates.standard_errors() * analysis.unlog_slope
        return estimates.values + np.array([[-z], [z]]) * errors
    return estimates.wald(z)


def tabulator(
    analysis: Analysis,
    method: str,
    level: float,
    n_resamples: int = 1000,
    rng: Seed = None,
    undetermined: str = "open",
) -> Tabulator:
    """A function from estimates to their intervals. All its calls share one bootstrap."""
    require_choice("method", method, METHODS)
    require_fraction("level", level)
    require_choice("undetermined", undetermined, RULES)
    if method in BOOTSTRAP_METHODS:
        resamples = resample(analysis, n_resamples, rng)
        return lambda estimates: Bootstrap(estimates, resamples).intervals(
            method, level=level, undetermined=undetermined
        )
    if undetermined != "open":
        raise ValueError(f'undetermined applies to "bca" and "percentile", not to "{method}".')
    return lambda estimates: estimates.table(likelihood_limits(analysis, estimates, method, level))
