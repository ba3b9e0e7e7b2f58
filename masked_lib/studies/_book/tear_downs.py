"""The study ``tear-downs``: three ways to use the causes that tear-downs confirm.

Each sample is analysed in all three, so their differences hold little Monte Carlo error.

    ignore     the usual fit to the tickets, as if nothing had been torn down
    correct    the usual fit, with each confirmed cause in place of its ticket
    estimate   ``masking_bias="estimate"``

The test of Condition 2 is the likelihood ratio test of "correct" against "estimate".
"""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._errors import DataError, FitWarning
from ..._inference.checking.likelihood_ratio import likelihood_ratio_test
from ..._inference.fit import Fit, analysis_of, quiet_fit
from ..._inference.intervals import likelihood_limits
from ..._records.data import MaskedData, with_tear_downs
from ...datasets import well_designed_system
from .._design import Scenario, Study
from .._measures import LEVEL, Measure, monte_carlo_error
from .violations import Violation

_PART, _FRACTION = "3", 0.10  # The B10 life of the component that the workshops single out.
_ANALYSES = ("ignore", "correct", "estimate")
_FIELDS = ("tear_downs", "refused", "pvalue", "life", "lower", "upper", "shape", "share")
_TEAR_DOWNS, _REFUSED, _PVALUE, _ANSWERS = 0, 1, 2, slice(3, None)
_QUARTER = 0.25
#: A workshop, its severity, and the share of the masked failures that is torn down.
_POINTS = (
    ("honest", 0.0, _QUARTER),
    ("wrong-part", 0.25, _QUARTER),
    ("usual-suspect", 0.25, _QUARTER),
    ("hard-to-confirm", 0.5, _QUARTER),
    ("always-replaced", 0.25, _QUARTER),
    ("early-unknown", 0.5, _QUARTER),
    ("weakest-pair", 0.5, _QUARTER),
    ("age-dependent", 0.5, _QUARTER),
    # A breach of Condition 1 that can go unseen.
    ("wrong-part", 0.1, 0.05),
    # Fewer tear-downs, and more.
    ("honest", 0.0, 0.05),
    *(("always-replaced", 0.25, share) for share in (0.05, 0.1, 0.5)),
)


def _answers(fit: Fit) -> list[float]:
    """The part's B10 life with its limits, its shape and its share. NaN where undetermined."""
    analysis, j = analysis_of(fit), fit.data.components.index(_PART)
    lives = analysis.formulas(without=set(fit.data.components) - {_PART}).b_life(_FRACTION)
    # The part alone is also a system. Tracing its limits a second time would double the cost.
    first = lives.only(np.array([0]))
    life, shares = analysis.estimates(first), analysis.estimates(analysis.formulas().shares())
    limits = likelihood_limits(analysis, life, "profile", LEVEL)
    return [life.values[0], *limits[:, 0], fit.params[_PART, "shape"], shares.values[j]]


def _pvalue(usual: Fit, biased: Fit) -> float:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)
        try:
            return likelihood_ratio_test(usual, biased).pvalue
        except DataError:  # A likelihood is unbounded.
            return np.nan


def _mean(name: str, values: pd.Series, error: str) -> dict[str, float]:
    """A mean and its Monte Carlo error."""
    return {name: values.mean(), error: monte_carlo_error(values)}


class TearDowns(Measure, name="tear-downs"):
    """A sample has a row for each analysis, and the columns ``_FIELDS``."""

    def draw(self, scenario: Scenario, rng: np.random.Generator) -> MaskedData | None:
        """The tickets alone, which are valid data even if a tear-down will contradict one."""
        data = super().draw(replace(scenario, torn_down=None), rng)
        if data is not None and data.truth is not None:
            opened = rng.random(len(data)) < (scenario.torn_down or 0)
            masked = data.candidates.sum(axis=1) > 1
            data.truth["found"] = data.truth["cause"].where(opened & masked)
        return data

    def __call__(self, data: MaskedData | None, rng: np.random.Generator) -> NDArray:
        rows = np.full((len(_ANALYSES), len(_FIELDS)), np.nan)
        rows[:, [_TEAR_DOWNS, _REFUSED]] = 0
        if data is None or data.truth is None:
            return rows
        found, fits = data.truth["found"], [quiet_fit(data)]
        rows[:, _TEAR_DOWNS] = found.count()
        try:
            torn = with_tear_downs(data, found)
        except DataError:  # A cause lies outside its ticket.
            rows[1:, _REFUSED] = 1
        else:
            fits.append(quiet_fit(torn))
            if found.count():
                fits.append(quiet_fit(torn, masking_bias="estimate"))
                rows[-1, _PVALUE] = _pvalue(fits[1], fits[2])
        rows[: len(fits), _ANSWERS] = [_answers(fit) for fit in fits]
        return rows

    @np.errstate(all="ignore")
    def summarise(self, samples: NDArray) -> pd.DataFrame:
        part, rows = self.system[_PART], []
        life, shape = part.ppf(_FRACTION), self.system.params[_PART, "shape"]
        share = self.system.cause_probabilities()[_PART]
        for analysis, block in zip(_ANALYSES, samples.swapaxes(0, 1), strict=True):
            every = pd.DataFrame(block, columns=list(_FIELDS))
            usable = every[np.isfinite(every["life"])]
            refused, pvalue = int(every["refused"].sum()), every["pvalue"].dropna()
            error, width = np.log(usable["life"] / life), np.log(usable["upper"] / usable["lower"])
            covered = (usable["lower"] <= life) & (life <= usable["upper"])
            rows.append(
                {
                    "analysis": analysis,
                    "replicates": len(every),
                    "tear_downs": every["tear_downs"].mean(),
                    "fitted": len(usable),
                    "refused": refused,
                    "undetermined": len(every) - len(usable) - refused,
                    **_mean("bias", error, "bias_error"),
                    "rmse": np.sqrt((error**2).mean()),
                    **_mean("coverage", covered, "coverage_error"),
                    "median_width": width.median(),
                    "shape_bias": np.log(usable["shape"] / shape).mean(),
                    "share_bias": usable["share"].mean() - share,
                    "share_sd": usable["share"].std(),
                    "tested": len(pvalue),
                    **_mean("rejection_rate", pvalue < 1 - LEVEL, "rejection_error"),
                }
            )
        return pd.DataFrame(rows)


def tear_downs(masking: float, censor_quantile: float) -> Study:
    """The study, for 500 units of the well-designed system."""
    scenarios = {
        (kind, x, share): Scenario(
            well_designed_system(),
            500,
            masking=masking if kind == "honest" else Violation(kind, x, masking),
            censor_quantile=censor_quantile,
            torn_down=share,
        )
        for kind, x, share in _POINTS
    }
    axes = ("violation", "x", "torn_down")
    return Study("tear-downs", scenarios, axes=axes, measure="tear-downs", methods=("profile",))
