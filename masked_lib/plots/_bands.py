"""Each component's fitted hazard against its hazard in age bands."""

import math
from collections.abc import Iterable
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import ArrayLike, NDArray

from .._errors import DataError
from .._inference.checking.piecewise import banded, stays
from .._inference.fit import Fit, analysis_of
from .._lifetimes.distributions import Lifetime
from .._lifetimes.system import positions
from .._records.data import MaskedData, last_age
from ._drawing import plain_name
from ._style import color

_WIDTH, _PANEL_HEIGHT, _MARGINS = 6.4, 1.6, 1.3  # Inches. Two panels across still read on a phone.
_BOX = 0.3  # The opacity of the limits, through which the grid and the curve must show.
_LEAST_BIAS = 1e-11  # For an estimate that ran to zero, which ``fit`` would refuse to assume.
_ON_TOP: dict[str, Any] = {"zorder": 3, "clip_on": False, "in_layout": False}  # Zeros show whole.
_INSIDE: dict[str, Any] = {"marker": "o", "ms": 4, "color": color("system"), "linestyle": ""}
_OUTSIDE: dict[str, Any] = {"marker": "X", "ms": 9, "color": "#B2182B", "linestyle": ""}


def _band_means(part: Lifetime, data: MaskedData, band: pd.Interval) -> tuple[float, float]:
    """The mean age, and the mean fitted hazard, over the time that units spent in a band."""
    start, end = stays(data, band)
    present = end > start
    if not present.any():
        return np.nan, np.nan
    start, end, count = start[present], end[present], data.count[present]
    hazard = count @ (part.cumulative_hazard(end) - part.cumulative_hazard(start))
    exposure = count * (end - start)
    return np.average((start + end) / 2, weights=exposure), hazard / exposure.sum()


def _bias(fit: Fit) -> dict[str, float] | None:
    solution = analysis_of(fit).solution
    if solution.model.bias is None:
        return None
    log_bias = solution.theta[solution.model.parameters.log_bias]
    bias = np.maximum(np.exp(log_bias - log_bias.max()), _LEAST_BIAS)
    return dict(zip(fit.data.components, bias.tolist(), strict=True))


def _rows_of(name: str, members: list[str], table: pd.DataFrame) -> NDArray:
    """Estimates and limits, laid out (column, band), for a component or a confounded group."""
    rows = []
    for _, band in table.groupby(level="band", sort=False, observed=True):
        band = band.droplevel("band")
        if name in band.index:
            rows.append(band.loc[name].to_numpy())
        elif (band.loc[members, "estimate"] == 0).all():  # A group that did not fail in this band.
            rows.append(band.loc[members].max().to_numpy())
        else:
            rows.append(np.full(3, np.nan))
    return np.transpose(rows)


def _panel(
    ax: Axes, part: Lifetime, data: MaskedData, bands: pd.Index, rows: NDArray, shade: str
) -> None:
    estimate, lower, upper = rows
    first, last = data.entry.min(), last_age(data)
    left, right = np.clip([(band.left, band.right) for band in bands], first, last).T
    age, mean = np.transpose([_band_means(part, data, band) for band in bands])
    # A thin band's upper limit, or a hazard that is infinite at age 0, must not flatten the rest.
    limits = upper[np.isfinite(upper)] if np.isfinite(upper).any() else np.ones(1)
    top = 1.08 * np.nanmax([*estimate, *mean, min(limits.max(), 4 * np.median(limits))])
    height = np.where(np.isnan(age), 0, np.minimum(upper, 2 * top) - lower)
    ax.bar(left, height, right - left, lower, align="edge", color=shade, alpha=_BOX, linewidth=0)
    ax.hlines(estimate, left, right, color=shade, linewidth=2.2, **_ON_TOP)
    ages = np.linspace(first, last, 400)[1:]
    ax.plot(ages, part.hazard(ages), color=color("system"), linewidth=1.2)
    outside = (mean < lower) | (mean > upper)
    for chosen, style in [(~outside, _INSIDE), (outside, _OUTSIDE)]:
        ax.plot(age[chosen], mean[chosen], **style, **_ON_TOP)
    ax.set(xlim=(0, last), ylim=(0, top))
    ax.ticklabel_format(axis="y", scilimits=(-6, 6))
    ax.locator_params(axis="y", nbins=3)


def _new_axes(size: int, level: float) -> NDArray:
    columns = 1 if size <= 3 else 2
    rows = math.ceil(size / columns)
    height = _MARGINS + _PANEL_HEIGHT * max(rows, 1.5)
    figure = plt.figure(figsize=(_WIDTH, height), layout="constrained")
    axes = np.array([figure.add_subplot(rows, columns, i + 1) for i in range(size)])
    for ax in axes[:-columns]:
        ax.tick_params(labelbottom=False)
    for ax in axes[-columns:]:
        ax.set_xlabel("Age")
    figure.supylabel("Hazard")
    key: dict[str, Any] = {
        f"banded, {100 * level:g}% limits": (
            Patch(color="0.4", alpha=_BOX, linewidth=0),
            Line2D([], [], color="0.4", linewidth=2.2),
        ),
        "fitted": Line2D([], [], color=color("system"), linewidth=1.2),
        "fit's mean in the band": Line2D([], [], **_INSIDE),
        "mean outside the limits": Line2D([], [], **_OUTSIDE),
    }
    figure.legend(list(key.values()), list(key), loc="outside upper center", ncols=2)
    return axes


def piecewise(
    fit: Fit,
    breaks: ArrayLike | None = None,
    *,
    components: str | Iterable[str] | None = None,
    level: float = 0.95,
    axes: Axes | Iterable[Axes] | None = None,
) -> NDArray:
    """Each component's fitted hazard against its hazard in age bands, one panel for each.

    The steps and their shaded limits come from :func:`masked_lib.piecewise`. A step estimates the
    mean hazard over the time that units spent in its band, so a dot marks the same mean of the
    fitted curve. It becomes a cross where it lies outside the limits. Among many bands, an odd
    cross is to be expected: look for several in one panel. The steps take the fit's masking bias,
    assumed or estimated, as known, so the plot checks the families and not the workshop.

    Parameters
    ----------
    breaks
        As in :func:`masked_lib.piecewise`.
    components
        Draw only these. A confounded group shares one panel.
    axes
        One for each panel. By default a new figure is made, with a legend.

    Returns
    -------
    numpy.ndarray
        The axes, in the order of the components.

    Examples
    --------
    >>> import masked_lib as ml
    >>> from masked_lib import plots
    >>> [ax.get_title("left") for ax in plots.piecewise(ml.fit(ml.datasets.guo()))]
    ['Component 1', 'Component 2', 'Component 3']
    """
    if not isinstance(fit, Fit):
        raise TypeError(f"plots.piecewise needs a fit, not {type(fit).__name__}. Use ml.fit(data).")
    if analysis_of(fit).model.effects:
        raise DataError(
            "plots.piecewise pools all the units, so it cannot check a fit with effects. Use "
            "plots.probability, or fit the units of one condition on their own."
        )
    names = fit.data.components
    wanted = {names[j] for j in positions(names if components is None else components, names)}
    panels = {
        name: [name] if name in names else [own for own in names if f"+{own}+" in f"+{name}+"]
        for name in fit.system.names
    }
    panels = {name: members for name, members in panels.items() if wanted.intersection(members)}
    if not panels:
        raise ValueError("components must name at least one component.")
    given = None if axes is None else np.ravel(np.array(axes, object))
    if given is not None and len(given) != len(panels):
        raise ValueError(f"axes must hold {len(panels)}, one for each panel, not {len(given)}.")
    result = banded(fit.data, breaks, _bias(fit))
    table = result.intervals(level=level)
    drawn = _new_axes(len(panels), level) if given is None else given
    for ax, (name, members) in zip(drawn, panels.items(), strict=True):
        rows, shade = _rows_of(name, members, table), color(names.index(members[0]))
        _panel(ax, fit.system[name], fit.data, result.rates.index, rows, shade)
        title = f"Component {name}" if name.isdecimal() else plain_name(name)
        status = fit.status[members[0]]
        ax.set_title(title if status == "ok" else f"{title} ({status})", loc="left")
    return drawn
