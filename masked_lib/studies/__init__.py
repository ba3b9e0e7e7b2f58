"""Simulation studies: those of the book, and your own.

>>> import masked_lib as ml
>>> from masked_lib import studies
>>> system = ml.SeriesSystem([ml.Weibull(shape=2, scale=10), ml.Exponential(rate=0.1)])
>>> scenarios = {n: studies.Scenario(system, n, masking=0.3) for n in (40, 80)}
>>> study = studies.Study("mine", scenarios, methods=["profile"], replicates=10)
>>> study.run(workers=1).shape[0]
6
"""

import sys

from ._book.catalogue import get, names
from ._design import Scenario, Study
from ._store import load

__all__ = ["Scenario", "Study", "get", "load", "names"]

Scenario.__module__ = Study.__module__ = __name__  # The names that a pickle stores.

# Pickles of the catalogue's studies from releases 1.0 and 1.1 name two modules that have moved.
for _name in ("forecasts", "violations"):
    sys.modules[f"{__name__}._{_name}"] = sys.modules[f"{__name__}._book.{_name}"]
