"""An interactive figure made of ipywidgets, which a kernel redraws at each move."""

import html
from collections.abc import Callable
from functools import partial
from typing import Any

from ._controls import ANOTHER, Control, Seeds
from ._frames import alt_text, frame, img

_TITLE_WIDTH = "130px"
_ROW = {"width": "520px", "max_width": "95%"}
# A slider's track lies between its title and its readout, and the marks must lie under it.
_TRACK_MARGINS = f"-6px 88px 4px calc({_TITLE_WIDTH} + 16px)"


def live(draw: Callable[..., object], controls: list[Control]) -> Any:
    import ipywidgets

    stops = [control.start for control in controls]

    def current() -> str:
        return img(frame(draw, controls, stops), alt_text(draw, controls, stops))

    def move(position: int, index: int) -> None:
        stops[position] = index
        # JupyterLab hides a callback's exception in its log, which would leave the last picture
        # standing under the new slider values.
        try:
            picture.value = current()
        except Exception as error:
            picture.value = html.escape(f"No figure here. {type(error).__name__}: {error}")

    picture = ipywidgets.HTML(current())  # unlike ipywidgets.Image, it can carry alternative text
    rows = []
    for position, control in enumerate(controls):
        make = _another if isinstance(control, Seeds) else _selector
        rows += make(control, partial(move, position))
    return ipywidgets.VBox([*rows, picture])


def _another(control: Control, move: Callable[[int], None]) -> list[Any]:
    import ipywidgets

    layout = {"width": "auto", "margin": f"2px 8px 2px calc({_TITLE_WIDTH} + 10px)"}
    button = ipywidgets.Button(description=ANOTHER, layout=layout)
    count = ipywidgets.Label(control.setting(0))
    index = 0

    def pressed(_: object) -> None:
        nonlocal index
        index += 1
        move(index)
        count.value = control.setting(index)

    button.on_click(pressed)
    return [ipywidgets.HBox([button, count])]


def _selector(control: Control, move: Callable[[int], None]) -> list[Any]:
    import ipywidgets

    shared = {"options": control.labels, "index": control.start, "description": control.title}
    style = {"description_width": _TITLE_WIDTH}
    if control.is_choice:
        buttons = ipywidgets.ToggleButtons(**shared, style=style | {"button_width": "auto"})
        rows = [buttons.add_class("widget-inline-hbox")]  # the title beside them, as on a slider
    else:
        marks = f'<div style="margin:{_TRACK_MARGINS}">{control.scale()}</div>'
        rows = [
            ipywidgets.SelectionSlider(**shared, continuous_update=False, style=style, layout=_ROW),
            ipywidgets.HTML(marks, layout=_ROW),
        ]
    rows[0].observe(lambda change: move(change.new), "index")
    return rows
