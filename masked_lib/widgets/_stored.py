"""An interactive figure as HTML that holds every frame, and so needs no kernel."""

import html
import itertools
import json
import math
from collections.abc import Callable

from ._controls import ANOTHER, Control, Seeds
from ._frames import alt_text, data_url, frame, img

# Beyond these a page is slow to build and to load.
_MAX_FRAMES = 80
_MAX_BYTES = 2_000_000

# The inputs arrive disabled, so that without JavaScript no control disagrees with the picture.
_SCRIPT = """
const box = document.currentScript.parentElement, image = box.querySelector("img");
const form = box.querySelector("form");
function show() {
  let frame = 0;
  [...form.children].forEach((control, i) => {
    const input = control.querySelector("[type=range], :checked, button");
    const label = labels[i][input.value];
    frame = frame * labels[i].length + Number(input.value);
    if (input.type === "range") input.setAttribute("aria-valuetext", label);
    if (input.type !== "radio") input.nextElementSibling.textContent = label;
  });
  [image.src, image.alt] = frames[frame];
}
for (const input of form.querySelectorAll("input, button")) input.disabled = false;
form.querySelector("button")?.addEventListener("click", ({currentTarget: button}) => {
  button.value = (Number(button.value) + 1) % button.dataset.samples;
  show();
});
form.addEventListener("input", show);
form.addEventListener("submit", event => event.preventDefault());
"""


def static(draw: Callable[..., object], controls: list[Control]) -> str:
    count = math.prod(len(control.values) for control in controls)
    if count > _MAX_FRAMES:
        raise ValueError(
            f"These sliders have {count} combinations, but without live widgets at most "
            f"{_MAX_FRAMES} are drawn. Use fewer values or samples."
        )
    frames = []
    for stops in itertools.product(*(range(len(control.values)) for control in controls)):
        image, alt = frame(draw, controls, stops), alt_text(draw, controls, stops)
        frames.append([data_url(image), alt])
        if list(stops) == [control.start for control in controls]:
            first = img(image, alt)
    data = json.dumps([frames, [control.labels for control in controls]])
    if len(data) > _MAX_BYTES:
        raise ValueError(
            f"The {count} frames take {len(data) / 1e6:.1f} MB, over the limit of "
            f"{_MAX_BYTES / 1e6:g} MB. Use fewer values or a simpler figure."
        )
    data = data.replace("<", r"\u003c")  # a label must not be able to close the script
    inputs = "".join(map(_input, controls))
    # The form keeps one figure's radio buttons apart from those of the same name in another.
    return (
        f'<div class="explore" role="group" aria-label="Interactive figure">'
        f'<form class="explore-controls" autocomplete="off">{inputs}</form>{first}'
        "<noscript><p>The controls need JavaScript. This is their starting position.</p></noscript>"
        f"<script>{{const [frames, labels] = {data};{_SCRIPT}}}</script></div>"
    )


def _input(control: Control) -> str:
    if isinstance(control, Seeds):
        return (
            '<div class="explore-another"><button type="button" value="0" disabled '
            f'data-samples="{len(control.values)}">{ANOTHER}</button> '
            f"<output>{control.labels[0]}</output></div>"
        )
    return _buttons(control) if control.is_choice else _slider(control)


def _slider(control: Control) -> str:
    title, label = html.escape(control.title), html.escape(control.labels[control.start])
    longest = max(map(len, control.labels))
    return (
        f'<label><span>{title}</span> <input type="range" min="0" max="{len(control.values) - 1}" '
        f'value="{control.start}" aria-label="{title}" aria-valuetext="{label}" '
        f'name="{html.escape(control.name)}" disabled> '
        f'<output style="width:{longest + 1}ch">{label}</output>'
        f"{control.scale()}</label> "
    )


def _buttons(control: Control) -> str:
    title = html.escape(control.title)
    buttons = ""
    for index, label in enumerate(control.labels):
        state = "disabled checked" if index == control.start else "disabled"
        radio = f'<input type="radio" name="{html.escape(control.name)}" value="{index}" {state}>'
        buttons += f"<label>{radio}<span>{html.escape(label)}</span></label> "
    return (
        f'<div role="radiogroup" aria-label="{title}"><span>{title}</span> '
        f'<span class="explore-buttons">{buttons}</span></div>'
    )
