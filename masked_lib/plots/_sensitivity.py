"""How an answer moves with the masking bias that is assumed for one component."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from numpy.typing import ArrayLike, NDArray

from .._errors import DataError, require_choice, require_fraction
from .._inference.estimation.quantities import masking_biases
from .._inference.fit import Fit, analysis_of, options_of, quiet_fit
from .._lifetimes.system import positions
from ._drawing import affordable_method, curve_style, finish, plain_name
from ._style import color

_REACH = 4.0  # By default γ runs this many times either way from 1,
_MARGIN = 1.25  # and this far beyond the fit's own value and its limits.
_STOPS = 13
_WIDEST_BAND = 5.0  # A limit further than this factor from every estimate runs off the plot.


def _own_biases(fit: Fit, j: int, level: float) -> tuple[pd.Series, NDArray]:
    """Every γ to hold, and component j's estimate and limits on the same scale."""
    table, solution = fit.masking_bias(level=level), analysis_of(fit).solution
    held, own = table["estimate"].copy(), table.iloc[j].to_numpy(float)
    peers = masking_biases(solution).about[j]
    if solution.model.estimates_bias and (size := peers.sum()) > 1:
        # The table's geometric mean of 1 includes component j. Here it is that of the others.
        held[peers] *= own[0] ** (1 / (size - 1))
        own = own ** (size / (size - 1))
    return held.fillna(1.0), own


def _stops(biases: ArrayLike | None, own: NDArray) -> NDArray:
    if biases is None:
        known = own[(own > 0) & np.isfinite(own)]
        ends = np.r_[1 / _REACH, _REACH, known / _MARGIN, known * _MARGIN]
        return np.union1d(np.geomspace(ends.min(), ends.max(), _STOPS), known[:1])
    stops = np.unique(np.asarray(biases, float))
    if len(stops) < 2 or not ((stops > 0) & np.isfinite(stops)).all():
        raise ValueError(f"biases must be two or more positive, finite numbers, not {biases!r}.")
    return stops


def _draw_own_bias(ax: Axes, own: NDArray, stops: NDArray, level: float) -> None:
    if np.isnan(own[0]):
        ax.plot([], [], " ", label="γ undetermined")
        return
    ax.axvline(own[0], color="0.35", linestyle=":", linewidth=1.4, label="this fit")
    if own[1] < own[2]:
        low, high = np.clip(own[1:], stops[0], stops[-1])
        ax.axvspan(low, high, color="0.5", alpha=0.15, lw=0, label=f"{100 * level:g}% for γ")


def _plain_log_ticks(axis: Axis) -> None:
    low, high = axis.get_view_interval()
    if high < 5 * low:
        axis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 5, 10]))
    elif high < 300 * low:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter("{x:,g}")
    axis.set_minor_locator(ticker.NullLocator())


def bias_sensitivity(
    fit: Fit,
    component: str,
    *,
    show: str = "b_life",
    fraction: float = 0.10,
    biases: ArrayLike | None = None,
    level: float = 0.95,
    method: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """How far an answer depends on Condition 2: refit over a range of one component's γ.

    Each refit keeps the fit's other options, and the other components keep their γ: 1 in the usual
    fit. A dotted line marks the fit's own γ, with its interval if it was estimated. An estimated γ
    is drawn relative to the geometric mean of the *other* components' estimates, so it lies further
    from 1 than in :meth:`masked_lib.Fit.masking_bias`. Any that is undetermined is held at 1.

    Parameters
    ----------
    show
        "b_life" for the age by which ``fraction`` of this component have failed, or "shares" for
        every component's share of the failures.
    biases
        The values of γ. By default they cover 1/4 to 4, and the fit's own value and limits.
    level, method
        Of the component's band, which takes each γ as known. The method is "profile" or "wald",
        by default the first unless many rows or components would make it slow.

    Raises
    ------
    DataError
        If the data do not determine the answer at any γ.

    Examples
    --------
    >>> import masked_lib as ml
    >>> from masked_lib import plots
    >>> ax = plots.bias_sensitivity(ml.fit(ml.datasets.guo()), "3", biases=[0.5, 1, 2])
    >>> ax.lines[0].get_ydata().round().tolist()
    [126.0, 115.0, 106.0]
    """
    require_choice("show", show, ["b_life", "shares"])
    require_fraction("fraction", fraction)
    names, name = analysis_of(fit).data.components, str(component)
    j = positions(name, names)[0]
    method = method or affordable_method(fit)
    require_choice("method", method, ["profile", "wald"])
    held, own = _own_biases(fit, j, level)
    stops, options, tables = _stops(biases, own), options_of(fit), {}
    for bias in stops:
        refit = quiet_fit(fit.data, **options | {"masking_bias": {**held, name: bias}})
        if condition := analysis_of(fit).condition:
            refit = refit.at(condition)
        if show == "shares":
            tables[bias] = refit.failure_shares(method=method, level=level)
        else:
            lives = refit.b_life(fraction, without=set(names) - {name}, method=method, level=level)
            tables[bias] = lives.loc[[name]]
    table = pd.DataFrame(pd.concat(tables).unstack(sort=False))
    curves = pd.DataFrame(table["estimate"]).replace(np.inf, np.nan)  # It never fails at that γ.
    if curves[name].isna().all():
        raise DataError(f'No masking bias gives "{name}" an estimate. {" ".join(refit.warnings)}')

    ax = ax or plt.subplots()[1]
    for each in map(str, curves.columns[curves.notna().any()]):
        ax.plot(curves.index, curves[each], **curve_style(each, names))
    limits = np.array([table["lower", name], table["upper", name]])
    if show == "b_life":
        floor, ceiling = curves[name].min() / _WIDEST_BAND, curves[name].max() * _WIDEST_BAND
        limits = np.clip(limits, floor, ceiling)
        ax.set_yscale("log")
        ax.margins(y=0 if np.isin(limits, [floor, ceiling]).any() else None)
    band = f"{100 * level:g}% {method}"
    ax.fill_between(stops, *limits, color=color(j), alpha=0.16, linewidth=0, label=band)
    _draw_own_bias(ax, own, stops, level)
    ax.set(xscale="log", xlim=stops[[0, -1]])
    _plain_log_ticks(ax.xaxis)
    ylabel = "Share of the failures"
    if show == "b_life":
        ylabel = f"B{100 * fraction:g} life of {plain_name(name)}"
        _plain_log_ticks(ax.yaxis)
    return finish(ax, ylabel, xlabel=f"Assumed masking bias γ of {plain_name(name)}")
