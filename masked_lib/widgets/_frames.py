"""One picture of an interactive figure, and its alternative text."""

import base64
import html
import inspect
import io
from collections.abc import Callable, Sequence

import matplotlib.pyplot as plt
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from ._controls import Control

_PIXEL_RATIO = 1.5  # sharp on most screens, at half the bytes of a ratio of 2


def description(draw: Callable[..., object]) -> str:
    doc = inspect.getdoc(draw) if inspect.isroutine(draw) else None
    return " ".join((doc or "A plot.").split("\n\n")[0].split())


def alt_text(draw: Callable[..., object], controls: list[Control], stops: Sequence[int]) -> str:
    setting = ", ".join(s.setting(i) for s, i in zip(controls, stops, strict=True))
    return f"{description(draw)} Shown for {setting}."


def frame(
    draw: Callable[..., object], controls: list[Control], stops: Sequence[int]
) -> Image.Image:
    """Draw the figure at one position of the controls, leaving no figure open."""
    arguments = {s.name: s.value(i) for s, i in zip(controls, stops, strict=True)}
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
        return _picture(plt.figure(made.pop()))
    except Exception as error:
        error.add_note(f"While drawing the figure for {arguments}.")
        raise
    finally:
        for number in set(plt.get_fignums()) - before:
            plt.close(number)


def _picture(figure: Figure) -> Image.Image:
    """The pixels that `savefig` would give, without its extra pass over the figure."""
    figure.set_dpi(100 * _PIXEL_RATIO)
    pixels, size = FigureCanvasAgg(figure).print_to_buffer()
    return Image.frombytes("RGBA", size, pixels).convert("RGB")


def data_url(image: Image.Image) -> str:
    buffer = io.BytesIO()
    image.save(buffer, "webp", quality=85, method=2)
    return f"data:image/webp;base64,{base64.b64encode(buffer.getvalue()).decode()}"


def img(image: Image.Image, alt: str) -> str:
    width, height = (round(side / _PIXEL_RATIO) for side in image.size)
    return (
        f'<img src="{data_url(image)}" alt="{html.escape(alt)}" width="{width}" '
        f'height="{height}" style="max-width:100%;height:auto">'
    )
