"""SciPy's L-BFGS-B on many problems at once, for Towell's three million fits.

``scipy.optimize.minimize`` calls its objective at one point, and nine tenths of the time is then
Python's. The routine beneath it hands control back whenever it needs a value, so many problems can
wait for one evaluation. That routine is private to SciPy, so it is used only in the releases whose
interface is known. Elsewhere each problem goes through ``minimize``, which takes the same steps.

Points and gradients are (problem, parameter).
"""

from collections.abc import Callable

import numpy as np
import scipy
from numpy.typing import NDArray
from scipy import optimize

_KNOWN_RELEASES = ("1.15.", "1.16.", "1.17.", "1.18.")
_MEMORY, _TOLERANCE, _LINE_SEARCHES = 5, 1e7, 20  # R's defaults. The tolerance is in roundings.
_NEW_POINT, _NEEDS_VALUE, _CONVERGED = 1, 3, 4  # The routine's codes.

#: Gives the values and gradients at some points, each for the problem with the given number.
Objective = Callable[[NDArray, NDArray], tuple[NDArray, NDArray]]


class _Search:
    """One problem's state between evaluations."""

    def __init__(self, floor: NDArray, iterations: int) -> None:
        n, m = len(floor), _MEMORY
        self.x, self.task, self.left = np.ones(n), np.zeros(2, np.int32), iterations
        self.bounds = floor, np.zeros(n), np.ones(n, np.int32)  # The 1 means a lower bound alone.
        reals = np.zeros(2 * m * n + 5 * n + 11 * m * m + 8 * m)
        saved = np.zeros(4, np.int32), np.zeros(44, np.int32), np.zeros(29)
        line = _LINE_SEARCHES, np.zeros(2, np.int32)
        self.work = _TOLERANCE, 0.0, reals, np.zeros(3 * n, np.int32), self.task, *saved, *line

    def advance(self, value: float, gradient: NDArray) -> bool:
        """Go on from the value at ``x``. Return whether the search needs one at a new ``x``."""
        step = optimize._lbfgsb.setulb  # noqa: SLF001
        while self.left:
            step(_MEMORY, self.x, *self.bounds, value, gradient, *self.work)
            if (task := self.task.item(0)) != _NEW_POINT:
                return task == _NEEDS_VALUE
            self.left -= 1
        return False


def together(f: Objective, size: int, floor: NDArray, iterations: int) -> tuple[NDArray, NDArray]:
    searches = [_Search(floor, iterations) for _ in range(size)]
    live = [i for i, search in enumerate(searches) if search.advance(0.0, np.zeros(len(floor)))]
    while live:
        values, gradients = f(np.array([searches[i].x for i in live]), np.array(live))
        answers = zip(live, values.tolist(), gradients, strict=True)
        live = [i for i, value, gradient in answers if searches[i].advance(value, gradient)]
    converged = [search.task[0] == _CONVERGED for search in searches]
    return np.array([search.x for search in searches]), np.array(converged)


def in_turn(f: Objective, size: int, floor: NDArray, iterations: int) -> tuple[NDArray, NDArray]:
    def one(x: NDArray, i: int) -> tuple[float, NDArray]:
        values, gradients = f(x[None], np.array([i]))
        return values[0], gradients[0]

    ftol, bounds = _TOLERANCE * np.finfo(float).eps, optimize.Bounds(floor)
    options = {"maxiter": iterations, "maxcor": _MEMORY, "ftol": ftol, "gtol": 0.0}
    found = [
        optimize.minimize(
            one, np.ones(len(floor)), (i,), "L-BFGS-B", True, bounds=bounds, options=options
        )
        for i in range(size)
    ]
    return np.array([each.x for each in found]), np.array([each.success for each in found])


def minimise(f: Objective, size: int, floor: NDArray, iterations: int) -> tuple[NDArray, NDArray]:
    """Start ``size`` problems with every parameter at 1. Give their stops, and which converged."""
    route = together if scipy.__version__.startswith(_KNOWN_RELEASES) else in_turn
    return route(f, size, floor, iterations)
