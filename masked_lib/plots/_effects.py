"""Plots of a fit's effects: life against stress, and the effects with their limits."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from numpy.typing import NDArray
from scipy.interpolate import PchipInterpolator

from .._engine.effects import GROUP, label
from .._errors import Seed, require_choice
from .._inference.fit import Fit, analysis_of
from .._records.data import end_ages
from ._drawing import affordable_method, curve_style, finish, plain_name, thinned
from ._observed import matching
from ._style import color

_KNOTS = 7  # Stresses at which a band's limits are found.
_WIDEST_BAND = 30.0  # A limit further than this factor from every estimate runs off the plot.


def _coldness(celsius: Any) -> Any:
    return -1 / np.maximum(np.asarray(celsius) + 273.15, 1e-9)


# Each law's axis, on which its lives are straight lines, and the way back from it.
_SCALES: dict[str, tuple[Any, Any]] = {
    "arrhenius": (_coldness, lambda x: -1 / np.minimum(x, -1e-9) - 273.15),
    "power": (np.log, np.exp),
    "linear": (np.positive, np.positive),
}


def _is_system(fit: Fit, name: str) -> bool:
    return name in ("system", "whole system") and name not in fit.data.components


def _style(fit: Fit, name: str) -> dict[str, Any]:
    if _is_system(fit, name):
        return {"color": color("system"), "linestyle": "--", "label": "system", "linewidth": 1.4}
    return curve_style(name, fit.data.components)


def _units(fit: Fit, column: str, chosen: NDArray, ax: Axes) -> None:
    """Each failure in its cause's colour, or grey if masked, and a triangle for survivors."""
    data, covariates = fit.data, analysis_of(fit).covariates
    stress, age = covariates[column].to_numpy(float), end_ages(data)
    size = data.candidates.sum(axis=1)
    kinds = [(size > 1, "0.55", "o", "masked"), (size == 0, "0.35", "^", "running")]
    kinds += [((size == 1) & own, color(j), "o", "") for j, own in enumerate(data.candidates.T)]
    for rows, shade, marker, name in kinds:
        if len(rows := np.flatnonzero(rows & chosen)):
            rows = rows[thinned(len(rows))]
            ax.plot(stress[rows], age[rows], marker, color=shade, mfc="none", ms=4, label=name)


def _by_stress(fit: Fit, law: str, stresses: NDArray, lives: pd.DataFrame, ax: Axes) -> None:
    forward, back = _SCALES[law]
    fine = np.linspace(forward(stresses[0]), forward(stresses[-1]), 100)
    for name in lives.columns.unique(0):
        values, style = np.log(lives[name].to_numpy()), _style(fit, name)
        if not np.isfinite(values[:, 0]).all():
            ax.plot([], [], " ", label=f"{style['label']} (undetermined)")
            continue
        middle, *limits = np.exp(PchipInterpolator(forward(stresses), values)(fine)).T
        ax.plot(back(fine), middle, **style)
        if not _is_system(fit, name):
            ax.fill_between(back(fine), *limits, color=style["color"], alpha=0.16, linewidth=0)
    if law == "arrhenius":
        ax.set_xscale("function", functions=(forward, back))
    elif law == "power":
        ax.set_xscale("log")
    ax.xaxis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]))
    if law == "power" and stresses[-1] > 4 * stresses[0]:
        subs = (1, 2, 5) if stresses[-1] < 300 * stresses[0] else (1,)
        ax.xaxis.set_major_locator(ticker.LogLocator(subs=subs))
    ax.xaxis.set_minor_locator(ticker.NullLocator())
    ax.xaxis.set_major_formatter("{x:g}")


def _by_level(fit: Fit, levels: list[str], lives: pd.DataFrame, ax: Axes) -> None:
    names = lives.columns.unique(0)
    for i, name in enumerate(names):
        style = _style(fit, name)
        style["linestyle"] = "none"
        where = np.arange(len(levels)) + 0.5 * ((i + 0.5) / len(names) - 0.5)
        ax.plot(where, lives[name, "estimate"], "o", **style)
        ax.vlines(where, lives[name, "lower"], lives[name, "upper"], color=style["color"])
    ax.set_xticks(range(len(levels)), map(plain_name, levels))
    ax.set_xlim(-0.5, len(levels) - 0.5)


def life_stress(
    fit: Fit,
    column: str | None = None,
    *,
    fraction: float = 0.10,
    level: float = 0.95,
    method: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Each component's B-life against one covariate, with a band, on an axis that suits its law.

    Pass ``fit.at(use)`` to extend the lines to the use condition and mark it. Any other covariates
    are held at that condition, and the points are the units that share it. A group gets an
    interval at each level. ``column`` is by default the first in ``effects``, and ``method`` is as
    in :func:`component_reliability`.

    Examples
    --------
    >>> import masked_lib as ml
    >>> from masked_lib import plots
    >>> oven = {"celsius": [120, 120, 80, 80]}
    >>> data = ml.MaskedData([90, 110, 700, 900], [{"chip"}] * 4, covariates=oven)
    >>> fit = ml.fit(data, effects={"celsius": "arrhenius"})
    >>> plots.life_stress(fit.at({"celsius": 40})).get_xlabel()
    'celsius, on an Arrhenius scale'
    """
    analysis = analysis_of(fit)
    analysis.require_effects("A plot of life against stress")
    model, use = analysis.model, analysis.condition
    column = model.effects.columns[0] if column is None else column
    require_choice("column", column, model.effects.columns)
    others = [name for name in model.effects.columns if name != column]
    if others and not use:
        raise model.effects.needs_condition()
    laws = [term.law for term in model.effects.terms if term.column == column]
    law = GROUP if GROUP in laws else laws[0]  # A group has no lives between its levels.
    stops: Any = sorted(analysis.covariates[column].unique())
    if law != GROUP:
        forward, back = _SCALES[law]
        ends = forward(np.array([stops[0], stops[-1], use.get(column, stops[0])], float))
        stops = back(np.linspace(ends.min(), ends.max(), _KNOTS))
    method = method or affordable_method(fit)
    tables = [
        fit.at(use | {column: stop}).b_life(fraction, method=method, level=level, rng=0)
        for stop in stops
    ]
    names = tables[0].index
    if len(model.names) == 1:  # The system's row then repeats the component's.
        names = names[:1]
    lives = pd.DataFrame(
        [table.loc[names].to_numpy()[:, :3].ravel() for table in tables],
        columns=pd.MultiIndex.from_product([names, ["estimate", "lower", "upper"]]),
    )
    known = lives.xs("estimate", axis=1, level=1).to_numpy().ravel()
    known = np.append(known[np.isfinite(known)], end_ages(fit.data))
    floor, ceiling = known.min() / _WIDEST_BAND, known.max() * _WIDEST_BAND
    lives = lives.clip(floor / _WIDEST_BAND, ceiling * _WIDEST_BAND)

    ax = ax or plt.subplots()[1]
    ax.set_yscale("log")
    if law == GROUP:
        _by_level(fit, [label(stop) for stop in stops], lives, ax)
    else:
        _by_stress(fit, law, stops, lives, ax)
        _units(fit, column, matching(fit, others), ax)
        if use:
            ax.axvline(use[column], color="0.35", linestyle=":", linewidth=1.4, label="use")
    low, high = ax.get_ylim()
    ax.set_ylim(max(low, floor), min(high, ceiling))
    xlabel = plain_name(f"{column}, on an Arrhenius scale" if law == "arrhenius" else column)
    ylabel = f"B{100 * fraction:g} life, with {100 * level:g}% {method} limits"
    return finish(ax, ylabel, xlabel=xlabel)


def effects(
    fit: Fit,
    column: str | None = None,
    *,
    level: float = 0.95,
    method: str = "profile",
    rng: Seed = None,
    ax: Axes | None = None,
) -> Axes:
    """Each effect with its interval, or only those of one ``column``. An arrow is an open limit.

    Examples
    --------
    >>> import masked_lib as ml
    >>> from masked_lib import plots
    >>> supplier = {"supplier": ["A", "A", "B", "B"]}
    >>> data = ml.MaskedData([90, 110, 150, 250], [{"seal"}] * 4, covariates=supplier)
    >>> ax = plots.effects(ml.fit(data, effects={"supplier": "group"}))
    >>> [tick.get_text() for tick in ax.get_yticklabels()]
    ['seal: supplier=B']
    """
    table = fit.effects(method=method, level=level, rng=rng)[["estimate", "lower", "upper"]]
    terms = analysis_of(fit).model.effects.terms
    if column is not None:
        require_choice("column", column, analysis_of(fit).model.effects.columns)
        terms = tuple(term for term in terms if term.column == column)
        table = table[table.index.isin([term.name for term in terms], level="term")]
    known = np.append(table.to_numpy()[np.isfinite(table.to_numpy())], 0.0)
    margin = 0.1 * np.ptp(known) or 1.0
    ends = known.min() - margin, known.max() + margin
    ax = ax or plt.subplots()[1]
    ax.axvline(0, color="0.35", linestyle=":", linewidth=1.4)
    for row, ((name, _), values) in enumerate(zip(table.index, table.to_numpy(), strict=True)):
        shade, limits = color(fit.data.components.index(name)), np.clip(values[1:], *ends)
        ax.plot(limits, [row, row], color=shade)
        ax.plot(values[0], row, "o", color=shade)
        for end, limit, arrow in zip(limits, values[1:], "<>", strict=True):
            if np.isinf(limit):
                ax.plot(end, row, arrow, color=shade)
    ax.set_yticks(range(len(table)), [plain_name(f"{name}: {term}") for name, term in table.index])
    meanings = {"arrhenius": "Activation energy in eV", "power": "Exponent"}
    laws = {term.law for term in terms}
    meaning = meanings.get(laws.pop() if len(laws) == 1 else "", "Effect on log life")
    ax.set(ylim=(len(table) - 0.5, -0.5), xlabel=f"{meaning}, with {100 * level:g}% limits")
    return ax
