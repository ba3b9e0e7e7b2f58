"""Sliders over a figure, for a live notebook and for a static web page."""

import base64
import html
import importlib.util
import inspect
import io
import itertools
import json
import math
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import matplotlib.pyplot as plt
from PIL import Image

__all__ = ["explore"]

# The site build sets this variable, since its pages have no kernel behind them.
_STATIC_VARIABLE = "_MASKED_LIB_STATIC"
_MAX_FRAMES = 80
_MAX_BYTES = 2_000_000
_PIXEL_RATIO = 1.5

# The inputs arrive disabled, so that without JavaScript no slider disagrees with the picture.
_SCRIPT = """
const box = document.currentScript.parentElement, image = box.querySelector("img");
const inputs = [...box.querySelectorAll("input")];
function show() {
  let frame = 0;
  inputs.forEach((input, i) => {
    const label = labels[i][input.value];
    frame = frame * labels[i].length + Number(input.value);
    input.setAttribute("aria-valuetext", label);
    input.nextElementSibling.textContent = label;
  });
  [image.src, image.alt] = frames[frame];
}
for (const input of inputs) {
  input.disabled = false;
  input.addEventListener("input", show);
}
"""


def explore(draw: Callable[..., object], /, **grids: Iterable[float | str]) -> None:
    """Show a figure in a notebook, with one slider for each keyword.

    Under a live kernel the sliders are ipywidgets, and each move calls `draw`. On the book's
    site, or if ipywidgets is not installed, every combination (80 at most) is drawn beforehand
    and the sliders need no kernel.

    Parameters
    ----------
    draw : callable
        Takes the keywords of `grids` and makes one pyplot figure, without showing it. Its default
        arguments say where the sliders start; one with no default starts in the middle. The
        first paragraph of its docstring is the figure's alternative text.
    **grids : iterable of numbers or strings
        The stops of each slider, in order.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> import numpy as np
    >>> def draw(shape=1):
    ...     "Weibull reliability against time."
    ...     t = np.linspace(0, 3, 100)
    ...     fig, ax = plt.subplots()
    ...     ax.plot(t, np.exp(-(t**shape)))
    >>> explore(draw, shape=[0.5, 1, 2, 4])
    Interactive figure: Weibull reliability against time. Sliders: shape (0.5, 1, 2, 4).
    """
    from IPython.display import display

    sliders = _sliders(draw, grids)
    live = not os.environ.get(_STATIC_VARIABLE) and importlib.util.find_spec("ipywidgets")
    if live:
        bundle = _live(draw, sliders)._repr_mimebundle_()
    else:
        bundle = {"text/html": _static(draw, sliders)}
    stops = "; ".join(f"{slider.title} ({', '.join(slider.labels)})" for slider in sliders)
    display(_Output(f"Interactive figure: {_description(draw)} Sliders: {stops}.", bundle))


@dataclass(frozen=True)
class _Slider:
    name: str
    values: list[Any]
    labels: list[str]
    start: int

    @property
    def title(self) -> str:
        return self.name.replace("_", " ")


@dataclass(frozen=True)
class _Output:
    """Rich output whose plain text is the same on every run, so that nbval can compare it."""

    text: str
    bundle: dict[str, Any]

    def __repr__(self) -> str:
        return self.text

    def _repr_mimebundle_(self, **_: object) -> dict[str, Any]:
        return {**self.bundle, "text/plain": self.text}


def _sliders(draw: Callable[..., object], grids: dict[str, Any]) -> list[_Slider]:
    if not callable(draw):
        raise TypeError(f"explore needs a function that draws a figure, but got {draw!r}.")
    if not grids:
        raise TypeError("explore needs at least one slider, as in explore(draw, shape=[1, 2]).")
    signature = inspect.signature(draw)
    try:
        signature.bind_partial(**grids)
        signature.bind(**grids)
    except TypeError as error:
        raise TypeError(
            f"The sliders ({', '.join(grids)}) do not fit the arguments {signature} "
            f"of the drawing function: {error}."
        ) from None
    defaults = {n: p.default for n, p in signature.parameters.items() if p.default is not p.empty}
    return [_slider(name, grid, defaults.get(name)) for name, grid in grids.items()]


def _slider(name: str, grid: Any, default: Any) -> _Slider:
    if isinstance(grid, str | set | frozenset) or not isinstance(grid, Iterable):
        raise TypeError(f'Slider "{name}" needs a list of values in order, but got {grid!r}.')
    values = list(grid)
    for value in values:
        if not isinstance(value, Real | str):
            raise TypeError(f'Slider "{name}" holds {value!r}, which is not a number or a string.')
    labels = _labels(values)
    if len(values) < 2 or len(set(labels)) < len(labels):
        raise ValueError(f'Slider "{name}" needs two or more values, all different: got {labels}.')
    if default is None:
        return _Slider(name, values, labels, (len(values) - 1) // 2)
    for start, value in enumerate(values):
        numbers = isinstance(value, Real) and isinstance(default, Real)
        if math.isclose(value, default) if numbers else value == default:
            return _Slider(name, values, labels, start)
    raise ValueError(
        f"The default {name}={default!r} says where the slider starts, so it must be one of "
        f"its values: {', '.join(labels)}."
    )


def _labels(values: list[Any]) -> list[str]:
    """Write the values with five significant figures, or more if that is needed to part them."""
    for digits in range(5, 18):
        labels = [str(v) if isinstance(v, str | Integral) else f"{v:.{digits}g}" for v in values]
        if len(set(labels)) == len(labels):
            break
    return labels


def _description(draw: Callable[..., object]) -> str:
    doc = inspect.getdoc(draw) if inspect.isroutine(draw) else None
    return " ".join((doc or "A plot.").split("\n\n")[0].split())


def _alt(draw: Callable[..., object], sliders: list[_Slider], stops: Sequence[int]) -> str:
    setting = ", ".join(f"{s.title} = {s.labels[i]}" for s, i in zip(sliders, stops, strict=True))
    return f"{_description(draw)} Shown for {setting}."


def _frame(
    draw: Callable[..., object], sliders: list[_Slider], stops: Sequence[int]
) -> Image.Image:
    """Draw the figure at one position of the sliders, leaving no figure open."""
    arguments = {s.name: s.values[i] for s, i in zip(sliders, stops, strict=True)}
    before = set(plt.get_fignums())
    try:
        with plt.ioff():
            draw(**arguments)
        made = set(plt.get_fignums()) - before
        if len(made) != 1:
            raise ValueError(
                f"The drawing function must leave one new figure, but left {len(made)}. "
                "Call plt.subplots() once in it, and neither plt.show() nor plt.close()."
            )
        figure, buffer = plt.figure(made.pop()), io.BytesIO()
        figure.savefig(buffer, format="tiff", dpi=100 * _PIXEL_RATIO)
        return Image.open(buffer).convert("RGB")
    except Exception as error:
        error.add_note(f"While drawing the figure for {arguments}.")
        raise
    finally:
        for number in set(plt.get_fignums()) - before:
            plt.close(number)


def _data_url(image: Image.Image) -> str:
    buffer = io.BytesIO()
    image.save(buffer, "webp", quality=85, method=2)
    return f"data:image/webp;base64,{base64.b64encode(buffer.getvalue()).decode()}"


def _img(image: Image.Image, alt: str) -> str:
    width, height = (round(side / _PIXEL_RATIO) for side in image.size)
    return (
        f'<img src="{_data_url(image)}" alt="{html.escape(alt)}" width="{width}" '
        f'height="{height}" style="max-width:100%;height:auto">'
    )


def _live(draw: Callable[..., object], sliders: list[_Slider]) -> Any:
    import ipywidgets

    controls = [
        ipywidgets.SelectionSlider(
            options=slider.labels,
            index=slider.start,
            description=slider.title,
            continuous_update=False,
            style={"description_width": "10em"},
            layout={"width": "36em", "max_width": "95%"},
        )
        for slider in sliders
    ]

    def current() -> str:
        stops = [control.index for control in controls]
        return _img(_frame(draw, sliders, stops), _alt(draw, sliders, stops))

    def moved(_: object) -> None:
        # JupyterLab hides a callback's exception in its log, which would leave the last picture
        # standing under the new slider values.
        try:
            picture.value = current()
        except Exception as error:
            picture.value = html.escape(f"No figure here. {type(error).__name__}: {error}")

    picture = ipywidgets.HTML(current())  # unlike ipywidgets.Image, it can carry alternative text
    for control in controls:
        control.observe(moved, "index")
    return ipywidgets.VBox([*controls, picture])


def _static(draw: Callable[..., object], sliders: list[_Slider]) -> str:
    count = math.prod(len(slider.values) for slider in sliders)
    if count > _MAX_FRAMES:
        raise ValueError(
            f"These sliders have {count} combinations, but without live widgets at most "
            f"{_MAX_FRAMES} are drawn. Use fewer values."
        )
    frames = []
    for stops in itertools.product(*(range(len(slider.values)) for slider in sliders)):
        image, alt = _frame(draw, sliders, stops), _alt(draw, sliders, stops)
        frames.append([_data_url(image), alt])
        if list(stops) == [slider.start for slider in sliders]:
            first = _img(image, alt)
    data = json.dumps([frames, [slider.labels for slider in sliders]])
    if len(data) > _MAX_BYTES:
        raise ValueError(
            f"The {count} frames take {len(data) / 1e6:.1f} MB, over the limit of "
            f"{_MAX_BYTES / 1e6:g} MB. Use fewer values or a simpler figure."
        )
    data = data.replace("<", r"\u003c")  # a label must not be able to close the script
    return (
        f'<div class="explore" role="group" aria-label="Interactive figure">'
        f'<div class="explore-sliders">{"".join(map(_range_input, sliders))}</div>{first}'
        "<noscript><p>The sliders need JavaScript. This is their starting position.</p></noscript>"
        f"<script>{{const [frames, labels] = {data};{_SCRIPT}}}</script></div>"
    )


def _range_input(slider: _Slider) -> str:
    title, label = html.escape(slider.title), html.escape(slider.labels[slider.start])
    longest = max(map(len, slider.labels))
    return (
        f'<label><span>{title}</span> <input type="range" min="0" max="{len(slider.values) - 1}" '
        f'value="{slider.start}" aria-label="{title}" aria-valuetext="{label}" '
        f'autocomplete="off" disabled> <output style="width:{longest + 1}ch">{label}</output>'
        "</label> "
    )
