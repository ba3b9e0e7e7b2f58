"""The sliders and buttons of an interactive figure, apart from how they are shown."""

import html
import inspect
import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

_Choice = str | bool | np.bool_
_SCALE_CHARACTERS = 56  # as many as fit under a slider on a phone

ANOTHER = "Draw another sample"


@dataclass(frozen=True)
class Samples:
    """Ask `explore` for a button that draws another random sample.

    Each press passes the next seed to the drawing function, counting up from the argument's
    default, or from 0. The other controls keep the seed, so they change one thing at a time.

    Parameters
    ----------
    stored : int
        How many samples a page without a kernel holds, and goes round. They multiply its
        frames. Under a live kernel the samples never repeat.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> import numpy as np
    >>> from masked_lib.widgets import Samples, explore
    >>> def draw(seed=0):
    ...     "A histogram of 30 lifetimes."
    ...     fig, ax = plt.subplots()
    ...     ax.hist(np.random.default_rng(seed).weibull(2, 30))
    >>> explore(draw, seed=Samples(4))
    Interactive figure: A histogram of 30 lifetimes. Sliders: seed (another sample, 4 stored).
    """

    stored: int = 4

    def __post_init__(self) -> None:
        if not isinstance(self.stored, Integral) or self.stored < 2:
            raise ValueError(
                f"Samples needs the number of samples to store, 2 or more, but got {self.stored!r}."
            )


@dataclass(frozen=True)
class Control:
    name: str
    values: list[Any]
    labels: list[str]
    start: int

    @property
    def title(self) -> str:
        return self.name.replace("_", " ")

    @property
    def is_choice(self) -> bool:
        """Whether the values have no scale, and so get buttons instead of a slider."""
        return all(isinstance(value, _Choice) for value in self.values)

    def value(self, index: int) -> Any:
        return self.values[index]

    def setting(self, index: int) -> str:
        return f"{self.title} = {self.labels[index]}"

    def scale(self) -> str:
        """HTML that marks every stop of a slider, and numbers as many as there is room for."""
        last = len(self.labels) - 1
        step = math.ceil(last * (max(map(len, self.labels)) + 1) / _SCALE_CHARACTERS)
        marks = "".join(
            '<span style="display:flex;flex-direction:column;align-items:center;width:0">'
            '<span style="border-left:1px solid;height:5px"></span>'
            f"{html.escape(label) if index % step == 0 else ''}</span>"
            for index, label in enumerate(self.labels)
        )
        return (
            '<span class="explore-stops" aria-hidden="true" style="display:flex;font-size:12px;'
            f'justify-content:space-between;line-height:1.3;white-space:nowrap">{marks}</span>'
        )

    def __str__(self) -> str:
        # Names such as "1" and "2" are quoted, so that the text tells them from a slider's stops.
        quote = self.is_choice and all(re.fullmatch(r"[-+\d.,e ]+", x) for x in self.labels)
        labels = [f'"{label}"' for label in self.labels] if quote else self.labels
        return f"{self.title} ({', '.join(labels)})"


class Seeds(Control):
    """The button for another sample. Its `values` are the stored seeds; a kernel goes past them."""

    def value(self, index: int) -> int:
        return self.values[0] + index

    def setting(self, index: int) -> str:
        return f"sample {index + 1}"

    def __str__(self) -> str:
        return f"{self.title} (another sample, {len(self.values)} stored)"


def controls_of(draw: Callable[..., object], grids: dict[str, Any]) -> list[Control]:
    """Check the arguments of `explore`, and make a control of each grid."""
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
    if sum(isinstance(grid, Samples) for grid in grids.values()) > 1:
        raise TypeError("Only one keyword can be Samples. Draw all that is random from its seed.")
    defaults = {n: p.default for n, p in signature.parameters.items() if p.default is not p.empty}
    return [_control(name, grid, defaults.get(name)) for name, grid in grids.items()]


def _seeds(name: str, count: int, first: Any) -> Seeds:
    if not isinstance(first, int | np.integer) or first < 0:
        raise ValueError(
            f"The default {name}={first!r} is the first sample's seed, so it must be a whole "
            "number, 0 or more."
        )
    labels = [f"{index + 1} of {count}" for index in range(count)]
    return Seeds(name, [int(first) + index for index in range(count)], labels, start=0)


def _control(name: str, grid: Any, default: Any) -> Control:
    if isinstance(grid, Samples):
        return _seeds(name, grid.stored, 0 if default is None else default)
    if isinstance(grid, str | set | frozenset) or not isinstance(grid, Iterable):
        raise TypeError(f'Slider "{name}" needs a list of values in order, but got {grid!r}.')
    values = list(grid)
    for value in values:
        if not isinstance(value, Real | _Choice):
            raise TypeError(f'Slider "{name}" holds {value!r}, which is not a number or a string.')
    labels = _labels(values)
    if len(values) < 2 or len(set(labels)) < len(labels):
        raise ValueError(f'Slider "{name}" needs two or more values, all different: got {labels}.')
    if default is None:
        return Control(name, values, labels, (len(values) - 1) // 2)
    for start, value in enumerate(values):
        numbers = isinstance(value, Real) and isinstance(default, Real)
        if math.isclose(value, default) if numbers else value == default:
            return Control(name, values, labels, start)
    raise ValueError(
        f"The default {name}={default!r} says where the slider starts, so it must be one of "
        f"its values: {', '.join(labels)}."
    )


def _labels(values: list[Any]) -> list[str]:
    """Write the values with five significant figures, or more if that is needed to part them."""
    for digits in range(5, 18):
        labels = [
            str(v) if isinstance(v, _Choice | Integral) else f"{v:.{digits}g}" for v in values
        ]
        if len(set(labels)) == len(labels):
            break
    return labels
