"""Usher and Hodgson's Picard iteration for exponential components."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._errors import FitWarning, require_positive
from .._lifetimes.system import component_index
from .._records.data import MaskedData, causes, distinct_sets, require_exact
from .display import Shown
from .fit import fit

_MOST_STEPS = 100_000


@dataclass(frozen=True, repr=False, eq=False)
class PicardResult(Shown):
    """What :func:`picard` returns.

    Attributes
    ----------
    rates : pandas.Series
        The estimated rate of each component: NaN where the data do not determine it.
    history : pandas.DataFrame
        Every iterate, one row each, from the start (row 0) to wherever the iteration stopped.
    converged : bool
        Whether the tolerance was met.
    """

    rates: pd.Series
    history: pd.DataFrame
    converged: bool

    @property
    def n_iterations(self) -> int:
        """The number of updates made."""
        return len(self.history) - 1

    def _shown(self) -> tuple[list[str], pd.DataFrame]:
        verb = "converged in" if self.converged else "had not converged after"
        return [f"Picard iteration {verb} {self.n_iterations} steps."], self.rates.to_frame()


def picard(
    data: MaskedData, *, tol: float = 1e-4, start: ArrayLike | Mapping[str, float] | None = None
) -> PicardResult:
    r"""Estimate exponential rates by the iteration of Usher and Hodgson (1988).

    Each step shares every failure among its candidates in proportion to their current rates, and
    divides by the total time on test :math:`W`:

    .. math:: \lambda_j \leftarrow \frac{1}{W} \sum_{i:\, j \in c_i}
              \frac{\lambda_j}{\sum_{l \in c_i} \lambda_l}.

    A unit's time on test runs from its entry age, and a confirmed cause takes the place of its
    candidate set.

    Parameters
    ----------
    tol
        Stop when the absolute changes in the rates sum to at most this, as the paper does. Where
        the system's rate is below 1, the changes are measured relative to that rate, so that a
        fine unit of time cannot stop the iteration early.
    start
        Positive rates, in order or by name. The default is the paper's: each component's sole
        failures over :math:`W`. A component with none gets half a failure, as a zero never moves.

    Examples
    --------
    >>> import masked_lib as ml
    >>> ml.picard(ml.datasets.usher()).rates.round(3).to_dict()
    {'1': 0.858, '2': 0.988, '3': 1.113}
    """
    require_positive("tol", tol)
    require_exact(data, "Picard iteration")
    sets, which = distinct_sets(causes(data)[data.failed])
    failures = np.bincount(which, data.count[data.failed])
    exposure = data.count @ (data.time - data.entry)
    index = component_index(data.components)
    if start is None:
        rates = np.maximum((failures * (sets.sum(axis=1) == 1)) @ sets, 0.5) / exposure
    elif isinstance(start, Mapping | pd.Series):
        rates = pd.Series(start).rename(str).reindex(index).to_numpy(float)
    else:
        rates = np.asarray(start, float)
    if rates.shape != index.shape or not ((rates > 0) & np.isfinite(rates)).all():
        raise ValueError(f"start must hold a positive rate for each of {len(index)} components.")

    history, converged = [rates], False
    threshold = tol * min(1.0, failures.sum() / exposure)
    while not converged and len(history) <= _MOST_STEPS:
        rates = rates * ((failures / (sets @ rates)) @ sets) / exposure
        converged = bool(np.abs(rates - history[-1]).sum() <= threshold)
        history.append(rates)
    if not converged:
        message = f"Picard iteration did not reach tol={tol:g} in {_MOST_STEPS:,} steps."
        warnings.warn(message, FitWarning, stacklevel=2)

    determined = fit(data, "exponential").status == "ok"
    return PicardResult(
        pd.Series(rates, index, name="rate").where(determined),
        pd.DataFrame(history, columns=index).rename_axis("step"),
        converged,
    )
