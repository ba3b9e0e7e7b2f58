"""Time every move of every live slider: python -m benchmarks.widgets [CHAPTER].

Each chapter runs in a real kernel. After each widget appears, each of its sliders visits every stop
while the others stay at their start, and then five more samples are drawn if it has that button.
A move is timed in the kernel, from the change of value until the new picture has been sent; the
browser's share is not included.
"""

import json
import statistics
import sys
from collections.abc import Iterator
from pathlib import Path

import nbformat

from tools import notebooks

TARGET_SECONDS = 0.5

_RECORD = """
import masked_lib.widgets as _widgets

def _time_moves(box):
    import json, time
    *rows, picture = box.children
    sliders = [row for row in rows if hasattr(row, "options")]
    buttons = [row.children[0] for row in rows if hasattr(row, "children")]
    moves = []

    def timed(action, *args):
        wall, cpu = time.perf_counter(), time.process_time()
        action(*args)
        moves.append([time.perf_counter() - wall, time.process_time() - cpu])
        assert picture.value.startswith("<img"), picture.value

    for slider in sliders:
        start = slider.index
        for index in [i for i in range(len(slider.options)) if i != start] + [start]:
            timed(setattr, slider, "index", index)
    for button in buttons * 5:
        timed(button.click)
    print(json.dumps([", ".join(control.description for control in sliders + buttons), moves]))

_boxes, _live = [], _widgets._live
_widgets._live = lambda *args: _boxes.append(_live(*args)) or _boxes[-1]
"""
_TIME = "while _boxes: _time_moves(_boxes.pop())"


def moves(path: Path) -> Iterator[tuple[str, list[list[float]]]]:
    """Yield the sliders of each widget in a chapter, and the wall and CPU seconds of each move."""
    notebook = notebooks.read(path)
    cells = [nbformat.v4.new_code_cell(_RECORD)]
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cells += [cell, nbformat.v4.new_code_cell(_TIME)]
    notebook.cells = cells
    notebooks.execute(notebook)
    for cell in notebook.cells:
        if cell.source == _TIME and cell.outputs:
            yield from map(json.loads, cell.outputs[0].text.splitlines())


def main() -> None:
    paths = notebooks.chapters(*sys.argv[1:2])
    if not paths:
        sys.exit("No chapter's name starts that way.")
    print("| Chapter | Sliders | Moves | Median (s) | Slowest (s) | Slowest, CPU (s) |")
    print("|---|---|---|---|---|---|")
    slowest = (0.0, "none")
    for path in paths:
        for sliders, seconds in moves(path):
            wall, cpu = zip(*seconds, strict=True)
            figures = " | ".join(f"{s:.2f}" for s in (statistics.median(wall), max(wall), max(cpu)))
            print(f"| {path.stem} | {sliders} | {len(wall)} | {figures} |", flush=True)
            slowest = max(slowest, (max(wall), f"{path.stem} ({sliders})"))
    print(f"\nSlowest move: {slowest[0]:.2f} s in {slowest[1]}. The aim is {TARGET_SECONDS} s.")


if __name__ == "__main__":
    main()
