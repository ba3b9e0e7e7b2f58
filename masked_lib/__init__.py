"""Component reliability from masked failures of series systems."""

from . import _legacy, datasets  # noqa: F401
from ._errors import DataError, DataWarning, FitWarning
from ._inference.checking.goodness import GoodnessOfFitResult, goodness_of_fit
from ._inference.checking.likelihood_ratio import LikelihoodRatioResult, likelihood_ratio_test
from ._inference.checking.piecewise import PiecewiseResult, piecewise
from ._inference.evaluate import information, log_likelihood, score
from ._inference.fit import Fit, fit
from ._inference.picard import PicardResult, picard
from ._inference.resampling.bootstrap import Bootstrap
from ._lifetimes.distributions import Exponential, LogNormal, Weibull
from ._lifetimes.system import SeriesSystem
from ._reading.read import read
from ._records.data import MaskedData
from ._records.simulate import simulate
from ._records.survival import kaplan_meier
from ._version import __version__

__all__ = [
    "Bootstrap",
    "DataError",
    "DataWarning",
    "Exponential",
    "Fit",
    "FitWarning",
    "GoodnessOfFitResult",
    "LikelihoodRatioResult",
    "LogNormal",
    "MaskedData",
    "PicardResult",
    "PiecewiseResult",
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
    "piecewise",
    "read",
    "score",
    "simulate",
]

# A pickle names a class by its module, so that must be this one, which stays where it is.
for _public in map(globals().get, __all__):
    if isinstance(_public, type):
        _public.__module__ = __name__
