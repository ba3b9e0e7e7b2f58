"""Plots of a simulation study's summary."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from numpy.typing import NDArray

from .._errors import require_choice
from ._drawing import plain_name
from ._style import DASHES, color

_LEVEL = 0.95  # Of every interval in a study.
# The label of each column that study_methods can draw. All but the width are shares.
_COLUMNS = {
    "coverage": "Coverage",
    "coverage_all": "Coverage of all samples",
    "open_rate": "Open intervals",
    "undetermined_rate": "Undetermined resamples",
    "median_width": "Median width",
}
# Methods take the palette from its far end, since its first colours stand for components.
_METHOD_COLORS, _METHOD_MARKERS = (6, 8, 5, 7, 4, 2, 1, 3), "osD^vPX*"


def _require_summary(table: pd.DataFrame) -> None:
    if not {"component", "parameter", "method", "coverage"} <= set(table.columns[1:]):
        raise ValueError("The table must be the summary of a study of estimates and intervals.")


def _rows(table: pd.DataFrame, **wanted: str) -> pd.DataFrame:
    """The rows with these values, indexed in order by whatever the study varies."""
    _require_summary(table)
    for column, value in wanted.items():
        require_choice(column, value, list(table[column].unique()))
        table = table[table[column] == value]
    axis = "x" if "x" in table else table.columns[list(table).index("component") - 1]
    if table.duplicated([axis, "component", "parameter"]).any():
        raise ValueError(f"Several scenarios share a value of {axis}. Select one line of them.")
    rows = table.set_index(axis).rename_axis(plain_name(str(axis)))
    rows = rows.rename(index=lambda x: plain_name(x) if isinstance(x, str) else x)
    return rows.sort_index(kind="stable") if rows.index.dtype.kind in "iuf" else rows


def _shade(table: pd.DataFrame, component: str) -> str:
    names = list(table["component"].unique())
    own = component == "system" or (component.isdecimal() and int(component) > 0)
    return color(component if own else names.index(component))


def _widen(ax: Axes, least: float, most: float) -> None:
    """Make the vertical axis logarithmic if positive values span more than a factor of ten."""
    if least > 0 and most > 10 * least:
        ax.set_yscale("log")
        ax.yaxis.set_minor_formatter(ticker.NullFormatter())
        if most < 300 * least:
            ax.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
            ax.yaxis.set_major_formatter("{x:g}")


def _percent(share: float, _: object) -> str:
    return f"{100 * share:.3g}%"


def _at_edge(ax: Axes, x: Any, edge: int, **style: Any) -> None:
    """Mark values that the plot cannot hold, along its bottom (0) or its top (1)."""
    if len(x):
        transform = ax.get_xaxis_transform()
        ax.plot(x, np.full(len(x), edge), ls="", transform=transform, clip_on=False, **style)


def _draw_mean(ax: Axes, x: NDArray, means: NDArray) -> None:
    low, high = ax.get_ylim()
    style: dict[str, Any] = {"color": color(8), "marker": "x", "markeredgewidth": 1.5}
    inside = (low <= means) & (means <= high)
    ax.plot(x, np.where(inside, means, np.nan), linestyle=":", label="mean", **style)
    _at_edge(ax, x[means < low], 0, **style)
    _at_edge(ax, x[means > high], 1, **style)


def study_estimates(
    table: pd.DataFrame,
    component: str,
    parameter: str,
    *,
    method: str = "profile",
    mean: bool = False,
    ax: Axes | None = None,
) -> Axes:
    """The spread of one parameter's estimates across a study, and the median interval limits.

    A median limit that does not exist is a triangle at the edge of the plot. The vertical axis is
    logarithmic if the values are positive and span more than a factor of ten. With ``mean``, the
    mean of the estimates is drawn too. One wild sample can carry it far away, so it does not
    stretch the axis: where it lies beyond the plot, there is a cross at the edge.

    Examples
    --------
    >>> from masked_lib import plots, studies
    >>> small = studies.get("masking").replace(only=[0.1, 0.25], replicates=4, methods=["wald"])
    >>> plots.study_estimates(small.run(workers=1), "1", "shape", method="wald").get_ylabel()
    'Shape of 1'
    """
    component = str(component)
    rows = _rows(table, method=method, component=component, parameter=parameter)
    x, shade = rows.index.to_numpy(), _shade(table, component)
    values = rows[["truth", "q025", "q25", "median", "q75", "q975", "median_lower", "median_upper"]]
    exists = values.where(np.isfinite(values) & ((values != 0) | (parameter == "mu")))
    ax = ax or plt.subplots()[1]
    _widen(ax, exists.min().min(), exists.max().max())
    for low, high, alpha, label in ("q025", "q975", 0.16, "95%"), ("q25", "q75", 0.35, "50%"):
        band = values[low], values[high]
        ax.fill_between(x, *band, color=shade, alpha=alpha, lw=0, label=f"middle {label}")
    ax.plot(x, values["median"], "o-", color=shade, label="median")
    ax.plot(x, values["truth"], color=color("system"), linewidth=1.2, label="truth")
    lacking = exists.isna() & values.notna()
    no_lower, no_upper = x[lacking["median_lower"]], x[lacking["median_upper"]]
    ax.plot(x, exists["median_lower"], ".--", color="0.35", linewidth=1.2, label="median limits")
    _at_edge(ax, no_lower, 0, marker="v", color="0.35", label="no limit")
    ax.plot(x, exists["median_upper"], ".--", color="0.35", linewidth=1.2)
    _at_edge(ax, no_upper, 1, marker="^", color="0.35", label="_" if len(no_lower) else "no limit")
    if mean:
        _draw_mean(ax, x, (rows["truth"] + rows["bias"]).to_numpy())
    ylabel = plain_name(f"{parameter[:1].upper()}{parameter[1:]} of {component}")
    ax.set(xlabel=str(rows.index.name), ylabel=ylabel)
    ax.legend(ncols=2)
    return ax


def study_coverage(table: pd.DataFrame, *, method: str = "profile", ax: Axes | None = None) -> Axes:
    """Coverage across a study: thin for each component's parameters, and bold for their means.

    Examples
    --------
    >>> from masked_lib import plots, studies
    >>> small = studies.get("masking").replace(only=[0.1, 0.25], replicates=4, methods=["wald"])
    >>> plots.study_coverage(small.run(workers=1), method="wald").get_legend_handles_labels()[1]
    ['nominal', 'shape, mean', 'scale, mean']
    """
    rows = _rows(table, method=method)
    ax = ax or plt.subplots()[1]
    ax.axhline(_LEVEL, color="0.8", linewidth=4, zorder=1, label="nominal")
    for i, (parameter, alike) in enumerate(rows.groupby("parameter", sort=False)):
        dashes = DASHES[i % len(DASHES)]
        for component, own in alike.groupby("component", sort=False):
            shade = _shade(table, str(component))
            ax.plot(own["coverage"], dashes, color=shade, linewidth=0.9, alpha=0.8)
        parts = alike[alike["component"] != "system"]
        mean = parts["coverage"].groupby(level=0, sort=False).mean()
        label = plain_name(f"{parameter}, mean")
        ax.plot(mean, f"o{dashes}", color=color("system"), zorder=3, label=label)
    ax.yaxis.set_major_formatter(_percent)
    ax.set(xlabel=str(rows.index.name), ylabel="Coverage")
    ax.legend(handlelength=3)
    return ax


def study_methods(
    table: pd.DataFrame,
    parameter: str,
    column: str = "coverage",
    *,
    methods: Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Compare interval methods across a study, with one line for each.

    ``column`` is "coverage", "coverage_all", "open_rate" or "undetermined_rate", whose mean over
    the components is drawn, or "median_width", whose median over them is drawn. An infinite width
    is a mark at the top edge. ``methods`` picks and orders the lines; the default is all.

    Examples
    --------
    >>> from masked_lib import plots, studies
    >>> methods = ["wald", "log-wald"]
    >>> small = studies.get("masking").replace(only=[0.1, 0.25], replicates=4, methods=methods)
    >>> plots.study_methods(small.run(workers=1), "scale").get_legend_handles_labels()[1]
    ['nominal', 'wald', 'log-wald']
    """
    require_choice("column", column, _COLUMNS)
    if isinstance(methods, str):
        methods = [methods]
    elif methods is None:
        _require_summary(table)
        methods = list(table["method"].unique())
    if not len(methods):
        raise ValueError("methods must name at least one method.")
    lines = {}
    for method in methods:
        rows = _rows(table, method=method, parameter=parameter)
        parts = rows.loc[rows["component"] != "system", column].groupby(level=0, sort=False)
        lines[method] = parts.median() if column == "median_width" else parts.mean()
    ax = ax or plt.subplots()[1]
    if column.startswith("coverage"):
        ax.axhline(_LEVEL, color="0.8", linewidth=4, zorder=1, label="nominal")
    styles = zip(cycle(_METHOD_COLORS), cycle(_METHOD_MARKERS))
    for (method, line), (shade, marker) in zip(lines.items(), styles, strict=False):
        style: dict[str, Any] = {"color": color(shade), "marker": marker, "linewidth": 1.5}
        ax.plot(line.where(np.isfinite(line)), label=method, **style)
        _at_edge(ax, line.index[np.isposinf(line)], 1, mfc="none", **style)
    if column == "median_width":
        finite = pd.concat(lines).replace(np.inf, np.nan)
        _widen(ax, finite.min(), finite.max())
    else:
        ax.yaxis.set_major_formatter(_percent)
    ax.set(xlabel=str(rows.index.name), ylabel=_COLUMNS[column])
    ax.legend()
    return ax
