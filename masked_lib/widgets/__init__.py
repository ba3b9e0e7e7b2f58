"""Controls over a figure, and an upload button, for a live notebook and for a static web page."""

from collections.abc import Callable, Iterable

from ._controls import Samples, controls_of
from ._display import is_live, show, view
from ._frames import description
from ._kernel import live as _live
from ._stored import static
from ._upload import Upload

__all__ = ["Samples", "Upload", "explore"]


def explore(draw: Callable[..., object], /, **grids: Iterable[float | str] | Samples) -> None:
    """Show a figure in a notebook, with a slider or a row of buttons for each keyword.

    Under a live kernel the controls are ipywidgets, and each move calls `draw`. On the book's
    site, or if ipywidgets is not installed, every combination (80 at most) is drawn beforehand
    and the controls need no kernel.

    Parameters
    ----------
    draw : callable
        Takes the keywords of `grids` and makes one pyplot figure, without showing it. Its default
        arguments say where the controls start; one with no default starts in the middle. The
        first paragraph of its docstring is the figure's alternative text.
    **grids : iterable of numbers, strings or booleans, or Samples
        The values of each control, in order. Numbers are the stops of a slider. A grid of
        strings or booleans is a choice, and gets buttons. `Samples` gives a button that draws
        another random sample.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> import numpy as np
    >>> from masked_lib.widgets import explore
    >>> def draw(shape=1):
    ...     "Weibull reliability against time."
    ...     t = np.linspace(0, 3, 100)
    ...     fig, ax = plt.subplots()
    ...     ax.plot(t, np.exp(-(t**shape)))
    >>> explore(draw, shape=[0.5, 1, 2, 4])
    Interactive figure: Weibull reliability against time. Sliders: shape (0.5, 1, 2, 4).
    """
    controls = controls_of(draw, grids)
    bundle = view(_live(draw, controls)) if is_live() else {"text/html": static(draw, controls)}
    stops = "; ".join(map(str, controls))
    show(f"Interactive figure: {description(draw)} Sliders: {stops}.", bundle)
