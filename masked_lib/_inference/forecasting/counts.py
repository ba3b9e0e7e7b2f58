"""Expected counts among the running units, as quantities on the scale of their log odds."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ..estimation.quantities import Formulas, Quantities
from .outlook import Outlook

_SURE = 10.0  # Log odds beyond this grow like a cumulative hazard, so their log is taken.


def expected_failures(formulas: Formulas, outlook: Outlook) -> Quantities:
    about = formulas.about[None, :, formulas.kept].astype(float)
    return expected_use(formulas, outlook, formulas.about, lambda _: about)


def expected_use(
    formulas: Formulas, outlook: Outlook, about: NDArray, use: Callable[[NDArray], NDArray]
) -> Quantities:
    """The sum over the running units of a mark, from 0 to 1, that each failure leaves.

    ``use`` maps ``theta`` to the mean mark of each cause: (point or 1, quantity, component).
    """

    def log_odds(theta: NDArray, failing: NDArray, surviving: NDArray) -> NDArray:
        mark, failing = use(theta), failing.T[..., None]
        used, spared = (mark @ failing)[..., 0], ((1 - mark) @ failing)[..., 0]
        odds = np.log(used) - np.logaddexp(surviving[:, None], np.log(spared))
        return np.minimum(odds, _SURE) + np.log1p(np.maximum(odds - _SURE, 0))

    # The estimate uses every age. Its variation with the parameters comes from binned ages.
    best = formulas.solution.theta[None]
    with np.errstate(all="ignore"):
        binned = log_odds(best, *outlook.binned(best))
        gap = log_odds(best, *outlook.exact) - binned
    gap[~np.isfinite(gap)] = 0

    def formula(theta: NDArray) -> NDArray:
        values = log_odds(theta, *outlook.binned(theta))
        # A gap between two sure things says nothing of the counts that are in doubt.
        values += gap * np.where(binned > _SURE, np.clip(values / binned, 0, 1), 1)
        return np.where(~formulas.parameters.vanished(theta) @ about.T, values, -np.inf)

    def back(x: NDArray) -> NDArray:
        odds = np.minimum(x, _SURE) + np.expm1(np.maximum(x - _SURE, 0))
        return outlook.units * special.expit(odds)

    needs = None if outlook.guess is None else np.tile(outlook.guess, (len(about), 1))
    return Quantities(formulas.parameters, formulas.index, about, formula, back, needs=needs)
