"""Component reliability from masked failures of series systems."""

from . import datasets
from ._data import MaskedData
from ._distributions import Exponential, LogNormal, Weibull
from ._errors import DataError, FitWarning
from ._simulate import simulate
from ._system import SeriesSystem
from ._version import __version__
