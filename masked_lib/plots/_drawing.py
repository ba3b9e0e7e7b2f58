"""What the plots of a fit share: names, styles, legends and axes."""

from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from numpy.typing import NDArray

from .._inference.fit import Fit, analysis_of
from ._style import DASHES, color

_MOST_POINTS = 400
_PROFILE_BUDGET = 20_000  # Rows times components squared.


def plain_name(name: str) -> str:
    """A name that matplotlib neither sets as mathematics nor drops from a legend."""
    name = name.replace("$", r"\$")
    return f"\N{ZERO WIDTH SPACE}{name}" if name.startswith("_") else name


def thinned(size: int) -> NDArray:
    """Positions of a few hundred points out of many, keeping the early ones."""
    if not size:
        return np.arange(0)
    even = np.linspace(1, size, min(size, _MOST_POINTS))
    return np.unique(np.append(even, np.geomspace(1, even[-1], 100)).round()).astype(int) - 1


def curve_style(name: str, names: tuple[str, ...], otherwise: int = 0) -> dict[str, Any]:
    """The colour, dashes and label of a component. A group takes its first member's."""
    first = (j for j, own in enumerate(names) if name.startswith(f"{own}+"))
    j = names.index(name) if name in names else next(first, otherwise)
    dashes = DASHES[j // 9 % len(DASHES)]
    return {"color": color(j), "linestyle": dashes, "label": plain_name(name)}


def affordable_method(fit: Fit) -> str:
    """The profile, unless many rows or components would make a whole band of limits slow."""
    work = len(analysis_of(fit).solution.rows) * len(fit.data.components) ** 2
    return "profile" if work <= _PROFILE_BUDGET else "wald"


def finish(ax: Axes, ylabel: str, title: str | None = None, xlabel: str = "Age") -> Axes:
    """Label the axes, and add a legend, which stands beside them if it is long."""
    ax.set(xlabel=xlabel, ylabel=ylabel)
    entries = len(ax.get_legend_handles_labels()[1])
    options: dict[str, Any] = {"title": title}
    if entries > 5:
        options.update(loc="upper left", bbox_to_anchor=(1, 1), ncols=1 + entries // 17)
    if entries > 12:
        options.update(fontsize="x-small", title_fontsize="x-small")
    ax.legend(**options)
    return ax


def log_x(ax: Axes) -> None:
    ax.set_xscale("log")
    low, high = ax.get_xlim()
    if high < 300 * low:
        roomy = high < 1e4 or high < 15 * low  # Long numbers need more room.
        ax.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if roomy else (1, 3)))
        ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter(ticker.NullFormatter())


def _weibull_paper(fraction: Any) -> Any:
    return np.log(-np.log1p(-np.clip(fraction, 1e-300, 1 - 1e-15)))


def on_weibull_paper(ax: Axes, fractions: NDArray) -> None:
    """Scale both axes so that a Weibull is a line, with room for these fractions failed."""
    log_x(ax)
    ax.set_yscale("function", functions=(_weibull_paper, lambda z: -np.expm1(-np.exp(z))))
    low, high = (fractions.min(), fractions.max()) if len(fractions) else (0.01, 0.9)
    ticks = np.append(10.0 ** np.arange(-12, 0), [0.3, 0.6, 0.9, 0.999])
    ax.set_yticks(np.union1d(ticks, 3 * ticks[:11]) if high / low < 1e3 else ticks)
    ax.set_ylim(low / 3, 1 - (1 - high) ** 1.8)
    ax.yaxis.set_major_formatter(lambda y, _: f"{100 * y:.3g}%")
