"""Open the pickles of format 1, which name the private modules of release 1.0.

Each such module gets a stand-in. Data, systems and results keep their state as it was. A fit also
held the engine's objects: they load as empty shells, and it is rebuilt from their maxima.
"""

import sys
from types import ModuleType
from typing import Any

from ._inference import fit, picard
from ._inference.checking import goodness, likelihood_ratio
from ._lifetimes import distributions, system
from ._records import data


class _Shell:
    """Takes the place of any class of the engine, a named tuple included."""

    items: tuple[Any, ...]

    def __new__(cls, *items: Any) -> "_Shell":
        shell = super().__new__(cls)
        shell.items = items
        return shell

    # The likelihood stored its own methods, by these names, to call later.
    _survival = _sole_causes = _masked_causes = _intervals = print


def _fit(records: data.MaskedData, model: Any, solution: Any) -> fit.Fit:
    result = fit.Fit.__new__(fit.Fit)
    options, maxima = {"model": model}, solution.rivals.items
    result.__setstate__({"format": 1, "data": records, "options": options, "maxima": maxima})
    return result


_MODULES: dict[str, dict[str, Any]] = {
    "_data": {"MaskedData": data.MaskedData},
    "_distributions": {
        name: getattr(distributions, name)
        for name in ("Exponential", "LogNormal", "Undetermined", "Weibull")
    },
    "_system": {"SeriesSystem": system.SeriesSystem},
    "_diagnosis": {"_Total": system.Combined},
    "_picard": {"PicardResult": picard.PicardResult},
    "_hypothesis": {
        "GoodnessOfFitResult": goodness.GoodnessOfFitResult,
        "LikelihoodRatioResult": likelihood_ratio.LikelihoodRatioResult,
    },
    "_fit": {"Fit": _fit},
    "_search": {"Solution": _Shell},
    "_solver": {"Maxima": _Shell},
    "_model": {"Model": _Shell},
    "_likelihood": {"Evaluation": _Shell, "Likelihood": _Shell},
    "_rows": {"Clock": _Shell, "Rows": _Shell, "Tally": _Shell},
}

for _name, _contents in _MODULES.items():
    _module = ModuleType(f"{__package__}.{_name}")
    vars(_module).update(_contents)
    sys.modules[_module.__name__] = _module
