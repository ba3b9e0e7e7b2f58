"""The questions that a fit with effects answers about them."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from .._errors import Seed
from .estimation.analysis import Analysis
from .estimation.quantities import accelerations
from .intervals import answer


class Conditions:
    """A part of ``Fit``."""

    _analysis: Analysis

    def effects(
        self,
        *,
        method: str = "profile",
        level: float = 0.95,
        n_resamples: int = 1000,
        rng: Seed = None,
        undetermined: str = "open",
    ) -> pd.DataFrame:
        r"""Each effect :math:`\beta` on the log of a component's life, by component and term.

        For "arrhenius" it is the activation energy in eV, and for "power" the exponent. A level's
        term is named like "supplier=B", and is the log of its life over the first level's.

        Examples
        --------
        >>> import masked_lib as ml
        >>> supplier = {"supplier": ["A", "A", "B", "B"]}
        >>> data = ml.MaskedData([90, 110, 150, 250], [{"seal"}] * 4, covariates=supplier)
        >>> fit = ml.fit(data, "exponential", effects={"supplier": "group"})
        >>> fit.effects().loc["seal", "supplier=B"].round(2).tolist()
        [0.69, -1.43, 2.81]
        """
        how = method, level, n_resamples, rng, undetermined
        return answer(self._analysis, self._analysis.effects, *how)

    def acceleration(
        self,
        test: Mapping[str, Any],
        use: Mapping[str, Any],
        *,
        method: str = "profile",
        level: float = 0.95,
        n_resamples: int = 1000,
        rng: Seed = None,
        undetermined: str = "open",
    ) -> pd.DataFrame:
        """Each component's life at the condition ``use``, over its life at the condition ``test``.

        The factor is the same for every B-life. The system has no row, since its factor changes
        with age unless all its components have the same.

        Examples
        --------
        >>> import masked_lib as ml
        >>> oven = {"celsius": [120, 120, 80, 80]}
        >>> data = ml.MaskedData([90, 110, 700, 900], [{"chip"}] * 4, covariates=oven)
        >>> fit = ml.fit(data, effects={"celsius": "arrhenius"})
        >>> fit.acceleration({"celsius": 120}, {"celsius": 40})["estimate"].round().to_dict()
        {'chip': 113.0}
        """
        analysis = self._analysis
        analysis.require_effects("An acceleration factor")
        ends = analysis.x_of(test, "The test condition"), analysis.x_of(use, "The use condition")
        estimates = analysis.estimates(accelerations(analysis.solution, *ends))
        return answer(analysis, estimates, method, level, n_resamples, rng, undetermined)
