"""Component reliability from masked failures of series systems."""

from . import datasets
from ._bootstrap import Bootstrap
from ._data import MaskedData
from ._distributions import Exponential, LogNormal, Weibull
from ._errors import DataError, FitWarning
from ._evaluate import information, log_likelihood, score
from ._fit import Fit, fit
from ._hypothesis import (
    GoodnessOfFitResult,
    LikelihoodRatioResult,
    goodness_of_fit,
    likelihood_ratio_test,
)
from ._picard import PicardResult, picard
from ._read import read
from ._simulate import simulate
from ._survival import kaplan_meier
from ._system import SeriesSystem
from ._version import __version__

__all__ = [
    "Bootstrap",
    "DataError",
    "Exponential",
    "Fit",
    "FitWarning",
    "GoodnessOfFitResult",
    "LikelihoodRatioResult",
    "LogNormal",
    "MaskedData",
    "PicardResult",
    "SeriesSystem",
    "Weibull",
    "__version__",
    "datasets",
    "fit",
    "goodness_of_fit",
    "information",
    "kaplan_meier",
    "likelihood_ratio_test",
    "log_likelihood",
    "picard",
    "read",
    "score",
    "simulate",
]
