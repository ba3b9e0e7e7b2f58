"""The figure of ``masked-lib fit --plot``: four panels over one legend, at the size of a page."""

import textwrap
import warnings

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine

from .. import plots
from .._engine.effects import described
from .._inference.fit import Fit, analysis_of, without_condition
from ..plots._drawing import affordable_method, plain_name

_LEGEND_LETTERS = 90  # As many as fit across the figure.


def save(fit: Fit, path: str, level: float) -> None:
    plots.use_style()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        draw(fit, level).savefig(path, bbox_inches="tight")


def draw(fit: Fit, level: float) -> Figure:
    if analysis_of(fit).model.effects:
        return _with_effects(fit, level)
    figure = Figure(figsize=(9, 6.6), layout=ConstrainedLayoutEngine(wspace=0.05, hspace=0.05))
    paper, system, components, hazards = figure.subplots(2, 2).ravel()
    plots.probability(fit, ax=paper).set_title("Weibull probability plot")
    plots.system_reliability(fit, ax=system).set_title("The system")
    plots.component_reliability(fit, level=level, ax=components)
    plots.hazards(fit, ax=hazards).set_title("Failure rates")

    # A panel's own legend keeps only what the shared one lacks.
    components.set_title(f"Components, with {components.get_legend().get_title().get_text()}")
    paper.legend(handles=paper.get_legend_handles_labels()[0][-1:], loc="upper left")
    _shared_legend(figure, hazards)
    for ax in components, hazards:
        ax.get_legend().remove()

    _log_ticks(paper.xaxis)
    for ax in system, components, hazards:
        _age_ticks(ax)
        ax.yaxis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10]))
        _write_numbers(ax.yaxis)
    figure.align_ylabels()
    return figure


def _with_effects(fit: Fit, level: float) -> Figure:
    """The levels, the effects, life against each covariate that can be shown, and the condition."""
    analysis = analysis_of(fit)
    columns = analysis.model.effects.columns
    if analysis.lacks_condition and len(columns) > 1:
        columns = []  # The others would have to be held somewhere.
    size = len(columns) + (3 if analysis.condition else 2)
    rows = (size + 1) // 2
    figure = Figure(figsize=(11, 3.6 * rows), layout=ConstrainedLayoutEngine(hspace=0.05))
    panels = figure.subfigures(rows, 2, squeeze=False).ravel()  # Each fits its own legend.
    paper, effects, *rest = (panel.subplots() for panel in panels[:size])
    plots.probability(without_condition(fit), ax=paper).set_title("The system at each level")
    _log_ticks(paper.xaxis)
    plots.effects(fit, level=level, method=affordable_method(fit), ax=effects).set_title("Effects")
    for column, ax in zip(columns, rest, strict=False):
        plots.life_stress(fit, column, level=level, ax=ax).set_title("Life against stress")
    if analysis.condition:
        ax = plots.component_reliability(fit, level=level, ax=rest[-1])
        ax.set_title(plain_name(f"At {described(analysis.condition)}"))
        _age_ticks(ax)
    return figure


def _shared_legend(figure: Figure, source: Axes) -> None:
    """Put the entries of ``source`` below the panels, and lengthen the figure to hold them."""
    handles, labels = source.get_legend_handles_labels()
    lines = [textwrap.wrap(label, 38, break_long_words=False) for label in labels]
    widest = max(len(line) for entry in lines for line in entry) + 5  # With its sample of line.
    rows = np.ceil(len(labels) / max(_LEGEND_LETTERS // widest, 1))
    legend = figure.legend(
        handles,
        ["\n".join(entry) for entry in lines],
        loc="outside lower center",
        ncols=int(np.ceil(len(labels) / rows)),
    )
    figure.set_figheight(figure.get_figheight() + legend.get_window_extent().height / figure.dpi)


def _age_ticks(ax: Axes) -> None:
    ax.set_xlim(left=0)
    ax.xaxis.set_major_locator(ticker.MaxNLocator(4, steps=[1, 1.5, 2, 3, 5, 10]))
    _write_numbers(ax.xaxis)


def _log_ticks(axis: Axis) -> None:
    """Powers of ten, or four round ages where the range holds too few of those."""
    low, high = axis.get_view_interval()
    if high > 300 * low:
        axis.set_major_locator(ticker.LogLocator(numticks=6))
    else:
        digits = 1 if high > 6 * low else 2
        axis.set_ticks([float(f"{age:.{digits}g}") for age in np.geomspace(low, high, 9)[1::2]])
        axis.set_minor_locator(ticker.NullLocator())
    _write_numbers(axis)


def _write_numbers(axis: Axis) -> None:
    """In full if they are all short, as 15,000, and otherwise as 1.5×10⁷."""
    low, high = axis.get_view_interval()
    ticks = [tick for tick in axis.get_majorticklocs() if low <= tick <= high and tick > 0]
    if all(1e-3 <= tick < 1e6 for tick in ticks):
        axis.set_major_formatter("{x:,.10g}")
    else:
        axis.set_major_formatter(lambda value, _: _scientific(value))


def _scientific(value: float) -> str:
    if value == 0:
        return "0"
    digits, power = f"{value:.6e}".split("e")
    factor = "" if float(digits) == 1 else rf"{float(digits):g}{{\times}}"
    return f"${factor}10^{{{int(power)}}}$"
