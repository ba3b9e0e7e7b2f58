"""Plots of a fitted model against its data."""

from collections.abc import Callable, Iterator
from itertools import cycle
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray
from scipy.interpolate import PchipInterpolator

from .._errors import Seed
from .._inference.fit import Fit, analysis_of
from .._inference.intervals import critical
from .._lifetimes.distributions import Lifetime, Undetermined
from .._records.data import inspected, last_age
from ._drawing import (
    affordable_method,
    curve_style,
    finish,
    log_x,
    on_weibull_paper,
    plain_name,
    thinned,
)
from ._observed import at_condition, empirical, from_age, horizon, plotting_points, populations
from ._style import color


def _parts(fit: Fit, ax: Axes) -> Iterator[tuple[str, Lifetime, dict[str, Any]]]:
    """Each curve that the data determine, with its style. The rest go in the legend alone."""
    names = fit.data.components
    for i, (name, part) in enumerate(fit.system.components.items()):
        if isinstance(part, Undetermined):
            ax.plot([], [], " ", label=f"{plain_name(name)} ({fit.status[name]})")
            continue
        yield name, part, curve_style(name, names, i)


def _system_line(ax: Axes, ages: NDArray, curve: Callable[[NDArray], NDArray]) -> None:
    values = curve(ages)
    if np.isnan(values).all():
        ax.plot([], [], " ", label="system (undetermined)")
    else:
        ax.plot(ages, values, color=color("system"), zorder=3, label="fitted system")


def probability(fit: Fit, *, ax: Axes | None = None) -> Axes:
    """A Weibull probability plot, on which a Weibull lifetime is a line with its shape as slope.

    The points are the system's failures, each halfway up its Kaplan-Meier step. For
    interval-censored data they are Turnbull's estimate. With entry ages the data say nothing about
    earlier failures, so the points take that fraction from the fit, and the legend says from when.

    A fit with effects gets the system's points and curve for each level, or for bands of the first
    covariate if there are over twelve. At a condition, the points are of the units tested there.

    Examples
    --------
    >>> import masked_lib as ml
    >>> from masked_lib import plots
    >>> plots.probability(ml.fit(ml.datasets.guo())).get_ylabel()
    'Fraction failed'
    """
    if analysis_of(fit).lacks_condition:
        return _probability_by_level(fit, ax or plt.subplots()[1])
    seen, last = at_condition(fit), horizon(fit)
    times, failed, start = plotting_points(seen, fit.system.sf)
    ax = ax or plt.subplots()[1]
    first = times.min() if len(times) else np.fmin(fit.system.ppf(0.01), last / 10)
    ages = np.geomspace(first / 1.5, last, 200)
    for _, part, style in _parts(fit, ax):
        ax.plot(ages, part.cdf(ages), linewidth=1.4, **style)
    _system_line(ax, ages, fit.system.cdf)
    if len(seen):
        ax.plot(times, failed, "o", color="0.5", mfc="none", label=from_age("data", start))
    on_weibull_paper(ax, failed)
    return finish(ax, "Fraction failed")


def _probability_by_level(fit: Fit, ax: Axes) -> Axes:
    groups, last = list(populations(fit)), last_age(fit.data)
    times, failed, _ = zip(*(plotting_points(seen, sf) for _, seen, sf in groups), strict=True)
    ages = np.geomspace(np.concatenate(times).min(initial=last) / 2, 1.3 * last, 200)
    shades = plt.get_cmap("plasma")(np.linspace(0, 0.8, len(groups)))
    markers = cycle("osD^v")
    for i, (label, seen, sf) in enumerate(groups):
        name = plain_name(label) + ("" if seen.failed.any() else ", none failed")
        ax.plot(ages, 1 - sf(ages), color=shades[i], linewidth=1.4)
        ax.plot(times[i], failed[i], next(markers), color=shades[i], mfc="none", label=name)
    on_weibull_paper(ax, np.concatenate(failed))
    finish(ax, "Fraction failed")
    columns = plain_name(", ".join(analysis_of(fit).model.effects.columns))
    ax.legend(title=columns, loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def system_reliability(fit: Fit, *, ax: Axes | None = None) -> Axes:
    """The fitted system against the Kaplan-Meier estimate, with a tick at each survivor's age.

    Interval-censored data get Turnbull's estimate, as points at ages where it is determined.
    With entry ages the estimate starts on the fitted curve, once enough units have entered.

    Examples
    --------
    >>> import masked_lib as ml
    >>> from masked_lib import plots
    >>> plots.system_reliability(ml.fit(ml.datasets.guo())).get_legend_handles_labels()[1]
    ['Kaplan-Meier', 'fitted system']
    """
    seen = at_condition(fit)
    times, reliability, start, height = empirical(seen, fit.system.sf)
    ax, some = ax or plt.subplots()[1], thinned(len(times))
    if inspected(seen).any():
        label = from_age("Turnbull", start)
        ax.plot(times[some], reliability[some], "o", color="0.35", mfc="none", label=label)
    elif len(seen):
        edges = np.r_[start, times[some], last_age(seen)]
        steps = np.r_[height, reliability[some], reliability.min(initial=height)]
        label = from_age("Kaplan-Meier", start)
        ax.step(edges, steps, where="post", color="0.55", linewidth=1.4, label=label)
        if len(ages := np.unique(seen.time[~seen.failed & (seen.time >= start)])):
            ages = ages[thinned(len(ages))]
            heights = np.append(height, reliability)[np.searchsorted(times, ages, "right")]
            ax.plot(ages, heights, "|", color="0.55", markersize=8, mew=0.7, label="survivors")
    _system_line(ax, np.linspace(0, 1, 200) ** 2 * horizon(fit), fit.system.sf)
    return finish(ax, "System reliability")


def component_reliability(
    fit: Fit,
    *,
    level: float = 0.95,
    method: str | None = None,
    rng: Seed = None,
    ax: Axes | None = None,
) -> Axes:
    """Each component's reliability, with a band drawn through its intervals at 16 ages.

    ``method`` and ``rng`` are as in :meth:`masked_lib.Fit.reliability`. The default is "profile",
    or "wald" where many rows or components would make that slow. The legend says which was used.

    Examples
    --------
    >>> import masked_lib as ml
    >>> from masked_lib import plots
    >>> ax = plots.component_reliability(ml.fit(ml.datasets.guo()), level=0.9)
    >>> ax.get_legend().get_title().get_text()
    '90% profile bands'
    """
    method, last = method or affordable_method(fit), horizon(fit)
    ages, knots = (np.linspace(0, 1, size) ** 1.3 * last for size in (193, 17))
    table = fit.reliability(knots, method=method, level=level, rng=rng)
    ax = ax or plt.subplots()[1]
    for name, part, style in _parts(fit, ax):
        ax.plot(ages, part.sf(ages), **style)
        limits = table[["lower", "upper"]].xs(name, level="component").to_numpy()
        if np.isfinite(limits).all():
            lower, upper = PchipInterpolator(knots / knots[-1], limits)(ages / knots[-1]).T
            ax.fill_between(ages, lower, upper, color=style["color"], alpha=0.16, linewidth=0)
    return finish(ax, "Component reliability", f"{100 * level:g}% {method} bands")


def hazards(fit: Fit, *, ax: Axes | None = None) -> Axes:
    """Each component's hazard, and their sum, over the ages that the data cover.

    Examples
    --------
    >>> import masked_lib as ml
    >>> from masked_lib import plots
    >>> plots.hazards(ml.fit(ml.datasets.guo())).get_legend_handles_labels()[1]
    ['1', '2', '3', 'fitted system']
    """
    ages = np.linspace(0.005, 1, 200) * horizon(fit)
    ax = ax or plt.subplots()[1]
    for _, part, style in _parts(fit, ax):
        ax.plot(ages, part.hazard(ages), **style)
    _system_line(ax, ages, fit.system.hazard)
    ax.set(xlim=(0, None), ylim=(0, None))
    return finish(ax, "Hazard")


def profile(
    fit: Fit, component: str, parameter: str, *, level: float = 0.95, ax: Axes | None = None
) -> Axes:
    """One parameter's profile log-likelihood. Its interval is where the curve tops the dashed line.

    Raises :class:`masked_lib.DataError` if the data do not determine the parameter.

    Examples
    --------
    >>> import masked_lib as ml
    >>> from masked_lib import plots
    >>> plots.profile(ml.fit(ml.datasets.guo()), "1", "shape").get_xlabel()
    'Shape of 1'
    """
    drop = critical(level) ** 2 / 2
    curve = fit.profile(component, parameter, level=1 - (1 - level) / 10)
    ax = ax or plt.subplots()[1]
    j = fit.data.components.index(str(component))
    shade = color(j)
    ax.plot(curve["value"], -curve["deviance"] / 2, color=shade)
    ax.plot(curve["value"].iloc[curve["deviance"].argmin()], 0, "o", color=shade, label="estimate")
    ax.axhline(-drop, color="0.35", linestyle="--", linewidth=1, label=f"{100 * level:g}% limit")
    is_effect = parameter in analysis_of(fit).model.effects.names_of(j)
    if not is_effect and parameter != "mu" and curve["value"].max() > 20 * curve["value"].min():
        log_x(ax)
    subject = f"Effect of {parameter} on" if is_effect else f"{parameter.capitalize()} of"
    xlabel = plain_name(f"{subject} {component}")
    return finish(ax, "Log-likelihood less its maximum", xlabel=xlabel)
