"""The study ``priors``: the usual fit beside the fit with a prior on the shapes.

A scenario's key says where the true shapes come from, gives the prior that the second fit uses,
and repeats the number of units and the masking probability. The true shapes are one of these.

    fixed               Those of the scenario's system.
    drawn               Drawn for each sample from ``POPULATION``. Each scale then moves so that the
                        component keeps its reliability at the end of the test. The test keeps its
                        length and its share of failures, and no shape makes a component negligible.
    drawn-same-scales   Drawn likewise, with the scales left alone and the test stopped at the same
                        quantile. A component with a large shape then seldom fails.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._errors import require_choice
from ..._inference.estimation.analysis import Analysis, Estimates
from ..._inference.estimation.quantities import Quantities
from ..._inference.fit import analysis_of, quiet_fit
from ..._inference.intervals import critical, likelihood_limits
from ..._lifetimes.distributions import Weibull
from ..._lifetimes.system import SeriesSystem
from ..._records.data import MaskedData
from ...datasets import well_designed_system
from .._design import Scenario, Study
from .._measures import (
    FAILED,
    LEVEL,
    Measure,
    count_outcomes,
    monte_carlo_error,
    outcomes_of,
    sample_quantile,
)

POPULATION = (0.5, 4.0)  # The central 95% of the log-normal law from which shapes are drawn.
_SOURCES = ("fixed", "drawn", "drawn-same-scales")
_AXES = ("shapes", "prior_low", "prior_high", "n", "p")
_FITS, _PARAMETERS = ("usual", "prior"), ("shape", "B10")
# Coverage is also reported within these ranges of the true shape, since a prior favours some.
_BANDS = {
    "all": (0, np.inf),
    "below 0.5": (0, 0.5),
    "0.5 to 1": (0.5, 1),
    "1 to 2": (1, 2),
    "2 to 4": (2, 4),
    "above 4": (4, np.inf),
}


def true_system(scenario: Scenario, source: str, rng: np.random.Generator) -> SeriesSystem:
    """The system behind one sample."""
    system = scenario.system
    if source == "fixed":
        return system
    low, high = np.log(POPULATION)
    shapes = rng.lognormal((low + high) / 2, (high - low) / (2 * critical(0.95)), len(system))
    scales = system.params[:, "scale"].to_numpy()
    if source == "drawn":
        if scenario.censor_quantile is None or scenario.censor_quantile == 1:
            raise ValueError('Shapes that are "drawn" need a censor_quantile below 1.')
        end = system.ppf(scenario.censor_quantile)
        scales = end * (scales / end) ** (system.params[:, "shape"].to_numpy() / shapes)
    parts = zip(system.names, shapes, scales, strict=True)
    return SeriesSystem({name: Weibull(shape=k, scale=scale) for name, k, scale in parts})


def _shapes_and_lives(analysis: Analysis) -> Estimates:
    """Every shape and then every B10 life. Limits for the scales would only cost time."""
    params, lives = analysis.params.quantities, analysis.formulas().b_life(0.10)
    names = analysis.data.components

    def formula(theta: NDArray) -> NDArray:
        return np.hstack([params(theta)[:, ::2], lives(theta)[:, : len(names)]])

    index = pd.MultiIndex.from_product([_PARAMETERS, names])
    about = np.tile(np.eye(len(names), dtype=bool), (2, 1))
    return analysis.estimates(Quantities(params.parameters, index, about, formula, np.exp, True))


@dataclass(frozen=True)
class Priors(Measure, name="priors"):
    """A sample is (fit, parameter, component, column): outcome, truth, estimate, lower, upper."""

    def __post_init__(self) -> None:
        weibull = set(self.families.values()) == {"weibull"}
        if not weibull or self.methods != ("profile",) or len(self.key) != len(_AXES):
            raise ValueError(
                f'"priors" must have Weibull components, methods=["profile"] and axes={_AXES}.'
            )
        require_choice("shapes", self.key[0], _SOURCES)

    def draw(self, scenario: Scenario, rng: np.random.Generator) -> MaskedData | None:
        system = true_system(scenario, self.key[0], rng)
        data = super().draw(replace(scenario, system=system), rng)
        if data is not None and data.truth is not None:
            data.truth.attrs["system"] = system
        return data

    def __call__(self, data: MaskedData | None, rng: np.random.Generator) -> NDArray:
        rows = np.full((len(_FITS), len(_PARAMETERS), len(self.system), 5), np.nan)
        rows[..., 0] = FAILED
        if data is None or data.truth is None:
            return rows
        parts = data.truth.attrs["system"].components.values()
        rows[..., 1] = [[part.shape for part in parts], [part.ppf(0.10) for part in parts]]
        for block, prior in zip(rows, (None, self.key[1:3]), strict=True):
            fit = quiet_fit(data, shape_prior=prior)
            estimates = _shapes_and_lives(analysis_of(fit))
            limits = likelihood_limits(analysis_of(fit), estimates, "profile", LEVEL)
            block[..., 0] = outcomes_of(fit)
            block[..., 2:] = np.column_stack([estimates.values, *limits]).reshape(2, -1, 3)
        return rows

    def summarise(self, samples: NDArray) -> pd.DataFrame:
        shape, rows = samples[:, 0, 0, :, 1], []
        paired = (samples[:, :, 0, :, 0] == 0).all(axis=1)
        lower, upper = samples[:, 0, 0, :, 3], samples[:, 0, 0, :, 4]
        conflict = (upper < self.key[1]) | (lower > self.key[2])  # The data reject the prior.
        for band, (low, high) in _BANDS.items():
            chosen = (low <= shape) & (shape < high) | (band == "all")
            if not chosen.any() or (band != "all" and self.key[0] == "fixed"):
                continue
            for i, j in np.ndindex(len(_FITS), len(_PARAMETERS)):
                label = {"true_shape": band, "fit": _FITS[i], "parameter": _PARAMETERS[j]}
                row = label | _performance(samples[:, i, j], chosen, paired)
                rows.append(row | {"conflict_rate": conflict[chosen].mean()})
        return pd.DataFrame(rows)


@np.errstate(all="ignore")
def _performance(samples: NDArray, chosen: NDArray, paired: NDArray) -> dict[str, float]:
    """Pool the ``chosen`` components of all samples. Both masks are (sample, component).

    Every interval counts, also that of a component with no estimate. Errors are taken over the
    ``paired`` components, which both fits estimate, so that the two can be compared.
    """
    outcome, truth, estimate, lower, upper = np.moveaxis(samples, -1, 0)
    covered = (lower <= truth) & (truth <= upper) & (outcome != FAILED)
    ok = chosen & (outcome == 0)
    closed = (lower > 0) & (upper < np.inf)
    error = np.log(estimate / truth)[chosen & paired]
    return {
        "replicates": len(samples),
        "components": int(chosen.sum()),
        **count_outcomes(outcome[chosen]),
        "coverage": covered[chosen].mean(),
        "coverage_error": monte_carlo_error((covered & chosen).sum(axis=1), chosen.sum(axis=1)),
        "coverage_ok": covered[ok].sum() / ok.sum(),
        "too_high_rate": (truth < lower)[chosen].mean(),
        "open_rate": 1 - closed[chosen].mean(),
        "median_ratio": sample_quantile(np.where(closed, upper / lower, np.inf)[chosen], 0.5),
        "paired": len(error),
        "median_log_error": sample_quantile(error, 0.5),
        "median_abs_log_error": sample_quantile(np.abs(error), 0.5),
        "rms_log_error": np.sqrt((error**2).sum() / np.float64(len(error))),
    }


def priors_study() -> Study:
    """The right prior with few units and with heavy masking, and then a wrong one."""
    wrong = (2.0, 4.0)  # Marked wear-out, where the true shapes are near 1.2.
    keys = [
        ("drawn", *POPULATION, 50, 0.215),
        ("drawn", *POPULATION, 90, 0.7),
        ("drawn-same-scales", *POPULATION, 50, 0.215),
        ("fixed", *wrong, 50, 0.215),
        ("fixed", *wrong, 500, 0.215),
    ]
    system = well_designed_system()
    scenarios = {
        key: Scenario(system, key[3], masking=key[4], censor_quantile=0.825) for key in keys
    }
    return Study("priors", scenarios, axes=_AXES, measure="priors", methods=("profile",))
