"""The likelihood ratio test between nested models."""

import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from ..._engine.any_age import AnyAge, at_any_age
from ..._engine.model import Model
from ..._engine.options import parse_model
from ..._engine.rows import Rows
from ..._engine.search import Solution, solve
from ..._engine.support import at_conditions
from ..._engine.workshop import clusters
from ..._errors import DataError, FitWarning, Seed, plural, require_count
from ..._progress import progress
from ..display import Shown
from ..estimation.bias_checks import ALLOWED_FOR
from ..fit import Fit, analysis_of, options_of
from ..resampling.null_samples import Simulator, monte_carlo_pvalue

_SAME = 1e-9  # Two assumed values that agree this closely, on a log scale, are one.


@dataclass(frozen=True, repr=False, eq=False)
class LikelihoodRatioResult(Shown):
    """What :func:`likelihood_ratio_test` returns.

    Attributes
    ----------
    statistic : float
        Twice the gain in log-likelihood.
    df : int
        The number of extra parameters in the full model.
    pvalue : float
        From the chi-squared distribution.
    models : pandas.DataFrame
        Each model's ``n_params``, ``log_likelihood``, ``aic`` and ``bic``.
    bootstrap_pvalue : float or None
        From the simulated statistics, if any were asked for.
    null_distribution : numpy.ndarray
        Those statistics. One is infinite where the full likelihood was unbounded. Such data are
        never tested, so the p-value leaves those samples out.
    """

    statistic: float
    df: int
    pvalue: float
    models: pd.DataFrame
    bootstrap_pvalue: float | None
    null_distribution: NDArray

    def _shown(self) -> tuple[list[str], pd.DataFrame]:
        extra = "" if self.bootstrap_pvalue is None else f" (bootstrap {self.bootstrap_pvalue:.3g})"
        return [
            f"Likelihood ratio {self.statistic:.4f} on {self.df} {plural('degree', self.df)} of "
            f"freedom: p = {self.pvalue:.4g}{extra}."
        ], self.models.round(3)


def _require_same_data(reduced: Fit, full: Fit) -> None:
    names = reduced.data.components
    if set(names) != set(full.data.components):
        raise DataError("The two fits are not of the same data: their components differ.")
    if reduced.data is full.data:
        return
    solution = analysis_of(reduced).solution
    one, effects = solution.rows, solution.model.effects
    reordered = np.array(full.data.components)[:, None] == np.array(names)
    x = effects.x(analysis_of(full).covariates, "The data of the full fit") if effects else None
    other = Rows.of(full.data, reordered, x)
    if one.clock != other.clock or not all(
        np.array_equal(getattr(one, field), getattr(other, field), equal_nan=True)
        for field in ("y", "upper", "entry", "x", "sets", "tickets", "count")
    ):
        raise DataError("The two fits are not of the same data: their rows differ.")


def _effects_nested(small: Model, large: Model, covariates: pd.DataFrame) -> bool:
    """Whether, for each component, every term of ``small`` is a sum of terms of ``large``."""
    table = covariates.drop_duplicates()
    inner, outer = (model.effects.x(table, "The data") for model in (small, large))
    for j, name in enumerate(small.names):
        wanted = inner[:, small.effects.acts[:, j]]
        given = at_conditions(outer[:, large.effects.acts[:, large.names.index(name)]])
        if not np.allclose(given @ np.linalg.lstsq(given, wanted)[0], wanted, rtol=0, atol=_SAME):
            return False
    return True


def _spanned(wanted: NDArray, given: NDArray) -> bool:
    """Whether every row of ``wanted`` is a linear combination of the rows of ``given``."""
    rank = np.linalg.matrix_rank(given, _SAME) if len(given) else 0
    return bool(np.linalg.matrix_rank(np.vstack([given, wanted]), _SAME) == rank)


def _shapes(model: Model) -> tuple[NDArray, NDArray]:
    """The log shapes that a model holds, and the directions in which they are free."""
    return np.nan_to_num(np.log(model.held_shape)), model.parameters.slope_moves


def _biases(model: Model, rows: Rows) -> tuple[NDArray, NDArray]:
    """The same for log γ. Only ratios matter, so each cluster's common level is always free."""
    label = clusters(rows.tally)
    scaling = label == np.unique(label)[:, None]
    if model.bias is None or model.bias_moves is None:
        return np.zeros(len(label)), scaling
    return np.log(model.bias), np.vstack([scaling, model.bias_moves])


def _nested(small: Model, large: Model, rows: Rows) -> bool:
    """Whether ``large`` allows all the log shapes and log biases that ``small`` does."""
    pairs = (_shapes(small), _shapes(large)), (_biases(small, rows), _biases(large, rows))
    return np.array_equal(small.normal, large.normal) and all(
        _spanned(np.vstack([moves, held - other_held]), other_moves)
        for (held, moves), (other_held, other_moves) in pairs
    )


def _null_ratios(null: Solution, large: Model, any_age: bool, size: int, rng: Seed) -> NDArray:
    """The statistic in samples simulated from the reduced fit."""
    simulator, ratios = Simulator(null, None, np.random.default_rng(rng)), np.zeros(size)
    with progress(size, "simulation") as advance:
        for i in range(size):
            if (rows := simulator.one()).failed.any():
                best = solve(rows, large)
                if any_age:
                    best = at_any_age(best, "")
                if large.parameters.runaway(best.theta).any():
                    ratios[i] = np.inf
                else:
                    gain = best.log_likelihood - solve(rows, null.model).log_likelihood
                    ratios[i] = max(2 * gain, 0.0)
            advance(1)
    return ratios


def _described(fit: Fit) -> str:
    options = options_of(fit)
    return ", ".join([repr(options.pop("model")), *(f"{k}={v!r}" for k, v in options.items())])


def likelihood_ratio_test(
    reduced: Fit, full: Fit, *, n_resamples: int = 0, rng: Seed = None
) -> LikelihoodRatioResult:
    r"""Test a model against a larger one that contains it, by :math:`2(\ell_F - \ell_R)`.

    Exponential lies within common-shape, which lies within Weibull, and a fixed shape lies within
    a free one. The usual fit lies within one with ``masking_bias="estimate"``, which tests
    Condition 2. With a dozen tear-downs its chi-squared p-value is too small: ask for resamples.
    Fits with a prior are refused.

    A fit lies within one with further ``effects``. A law lies within "group" on the same column,
    and that is the test of its lack of fit. Fits with effects have no bootstrap p-value.

    With ``n_resamples``, both models are also refitted to that many samples simulated from the
    reduced fit, for a p-value that does not lean on large-sample theory.

    Examples
    --------
    >>> import masked_lib as ml
    >>> data = ml.datasets.guo()
    >>> test = ml.likelihood_ratio_test(ml.fit(data, "common-shape"), ml.fit(data))
    >>> print(f"{test.statistic:.4f} {test.df} {test.pvalue:.4f}")
    0.0848 2 0.9585
    """
    require_count("n_resamples", n_resamples, 0)
    inner, outer = analysis_of(reduced), analysis_of(full)
    small = inner.solution
    if inner.model.informed.any() or outer.model.informed.any():
        raise ValueError(
            "A fit with a shape_prior does not maximise the likelihood, so there is no likelihood "
            "ratio to test. Refit both models without the prior, or with fixed_shape."
        )
    _require_same_data(reduced, full)
    options = {name: value for name, value in options_of(full).items() if name != "effects"}
    large = parse_model(small.rows, small.model.names, **options)
    nested = reduced.n_params < full.n_params and _nested(small.model, large, small.rows)
    if nested and inner.model.effects:
        nested = _effects_nested(inner.model, outer.model, outer.covariates)
    if not nested:
        raise ValueError(
            f"The model {_described(reduced)} is not nested in {_described(full)}. Pass the "
            "smaller model first, or compare models that are not nested by their AIC."
        )
    for each in (reduced, full):
        if analysis_of(each).diagnosis.infinite:
            raise DataError(f"There is no likelihood ratio to test. {each.warnings[-1]}")
    if doubts := [text for text in (*full.warnings, *reduced.warnings) if ALLOWED_FOR not in text]:
        message = f"The chi-squared p-value assumes that every parameter is determined. {doubts[0]}"
        warnings.warn(message, FitWarning, stacklevel=2)

    statistic = max(2 * (full.log_likelihood - reduced.log_likelihood), 0.0)
    null = np.empty(0)
    if n_resamples:
        (outer if outer.model.effects else inner).require_simulable("A bootstrap p-value")
        any_age = isinstance(outer.solution.likelihood, AnyAge)
        null = _null_ratios(small, large, any_age, n_resamples, rng)

    columns = ["n_params", "log_likelihood", "aic", "bic"]
    models = pd.DataFrame(
        {column: [getattr(reduced, column), getattr(full, column)] for column in columns},
        pd.Index(["reduced", "full"], name="model"),
    )
    df = full.n_params - reduced.n_params
    simulated = monte_carlo_pvalue(null[np.isfinite(null)], statistic) if n_resamples else None
    pvalue = float(special.chdtrc(df, statistic))
    return LikelihoodRatioResult(statistic, df, pvalue, models, simulated, null)
