"""A forecast as it accumulates."""

import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.interpolate import PchipInterpolator

from .._errors import DataError, FitWarning, Seed, require_choice, require_positive
from .._inference.fit import Fit, analysis_of
from .._inference.forecasting.fleet import running
from .._inference.forecasting.forecast import predict
from ._drawing import plain_name
from ._style import color

#: The shares of the period at which a forecast is made: closer at first, where the band curves.
_SHARES = np.array([1, 3, 6, 10, 15, 20]) / 20
_POINTS = 200  # Of the curves drawn through those forecasts.


def forecast(
    fit: Fit,
    period: float,
    *,
    fleet: pd.DataFrame | None = None,
    until: float | None = None,
    component: str = "system",
    of: str = "failures",
    level: float = 0.95,
    rng: Seed = None,
    ax: Axes | None = None,
) -> Axes:
    """The cumulative count expected over the coming ``period``, with its prediction band.

    ``component`` names a row of :meth:`masked_lib.Fit.forecast`, which explains the other options.
    The curves pass through six such forecasts. The band holds at each time, not at all at once.

    Examples
    --------
    >>> import masked_lib as ml
    >>> from masked_lib import plots
    >>> fleet = ml.MaskedData([300, 1000], [{"fan"}, set()], count=[10, 97])
    >>> plots.forecast(ml.fit(fleet, "exponential"), 500, rng=1).get_ylabel()
    'Cumulative failures'
    """
    require_positive("period", period)
    analysis, names, rng = analysis_of(fit), fit.data.components, np.random.default_rng(rng)
    require_choice("component", component, analysis.formulas().index.tolist())
    # The whole period comes first, so that the band ends on the numbers of ``fit.forecast``.
    made = [
        predict(analysis, running(analysis, time, fleet, until), of, level, rng)
        for time in period * _SHARES[::-1]
    ]
    rows = [table.loc[component].to_numpy() for table, _ in made]
    if np.isnan(rows).any():
        raise DataError(f'The fit cannot forecast "{component}". {" ".join(fit.warnings)}')
    for doubt in made[0][1]:
        warnings.warn(doubt, FitWarning, stacklevel=2)
    counts = np.maximum.accumulate([np.zeros(3), *rows[::-1]])
    times = np.linspace(0, period, _POINTS)
    expected, lower, upper = PchipInterpolator(np.append(0, period * _SHARES), counts)(times).T
    shade = color(names.index(component) if component in names else "system")
    ax = plt.subplots()[1] if ax is None else ax
    ax.plot(times, expected, color=shade, label=f"{plain_name(component)}, expected")
    band = f"{100 * level:g}% prediction band"
    ax.fill_between(times, lower, upper, color=shade, alpha=0.18, linewidth=0, label=band)
    ax.set(xlabel="Further running time", ylabel=f"Cumulative {of}", xlim=(0, period))
    ax.legend(loc="upper left")
    return ax
