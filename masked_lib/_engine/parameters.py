"""The parameter vector.

    theta = (a_1 .. a_m,  b_1 .. b_m,  c_11 .. c_1m,  c_21 .. c_2m,  ..,  log γ_1 .. log γ_m)

Component j is the line z = a_j + b_j y + Σ_k c_kj x_k of ``logtime``, in the standardised log time
of ``rows.Clock`` and the standardised terms of ``effects``. Each stretch of m values is a *part*.
There is a part c_k for each term, and log γ is there only in a model with a masking bias.

``theta`` is always the last axis of an array, and any axes before it are a batch of points.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._lifetimes.logtime import NEVER
from .effects import Effects

#: Slopes beyond which a shape counts as having run to infinity or to zero. Standardised log time
#: has a spread of 1, so neither can be told from its limit with any real amount of data.
STEEPEST, FLATTEST = 1e5, 1e-6


@dataclass(frozen=True, eq=False)
class Parameters:
    """The parts of ``theta`` for ``m`` components, and the directions in which it may move.

    ``slope_moves`` and ``bias_moves`` have a row for each free parameter, marking the components
    that share it. A component in no row keeps the value with which it starts. ``informed`` marks
    the slopes that have a prior, and so matter even when their component never fails. A slope
    at or below ``flattest`` has run to zero. ``condition`` is the x at which answers are wanted.
    """

    m: int
    slope_moves: NDArray
    bias_moves: NDArray | None
    informed: NDArray
    flattest: NDArray
    effects: Effects
    condition: NDArray | None

    @property
    def biased(self) -> bool:
        return self.bias_moves is not None

    @cached_property
    def width(self) -> int:
        """The number of parts in a line: a, b and each c."""
        return 2 + len(self.effects)

    @cached_property
    def size(self) -> int:
        parts = self.width + 1 if self.biased else self.width
        return parts * self.m

    @cached_property
    def a(self) -> slice:
        return slice(0, self.m)

    @cached_property
    def b(self) -> slice:
        return slice(self.m, 2 * self.m)

    @cached_property
    def c(self) -> slice:
        return slice(2 * self.m, self.width * self.m)

    @cached_property
    def log_bias(self) -> slice:
        """Empty in a model without a bias."""
        return slice(self.width * self.m, self.size)

    @cached_property
    def positions(self) -> NDArray:
        """Where each component's values stand in ``theta``: (part, component)."""
        return np.arange(self.size).reshape(-1, self.m)

    @cached_property
    def basis(self) -> NDArray:
        """The directions in which ``theta`` may move: (free parameter, theta)."""
        moves = [self.join(a=np.eye(self.m)), self.join(b=self.slope_moves)]
        moves.append(np.eye(self.size)[self.c][self.effects.acts.ravel()])
        if self.bias_moves is not None:
            moves.append(self.join(log_bias=self.bias_moves))
        return np.vstack(moves)

    def join(
        self, a: ArrayLike = 0, b: ArrayLike = 0, log_bias: ArrayLike = 0, c: ArrayLike = 0
    ) -> NDArray:
        """Vectors from their parts, each (..., component) but ``c`` (..., term, component).

        Flags give a mask of ``theta``.
        """
        parts = (a, b, log_bias) if self.biased else (a, b)
        batch = np.broadcast(*parts).shape[:-1]
        theta = np.empty((*batch, *self.positions.shape), np.result_type(*parts))
        theta[..., 0, :], theta[..., 1, :] = a, b
        theta[..., 2 : self.width, :] = c
        if self.biased:
            theta[..., -1, :] = log_bias
        return theta.reshape(*batch, self.size)

    def in_lines(self, chosen: NDArray) -> NDArray:
        """The mask of ``theta`` that marks the lines of the chosen components."""
        return self.join(chosen, chosen, False, chosen[..., None, :])

    def by_term(self, theta: NDArray) -> NDArray:
        """``c`` as (..., term, component)."""
        return theta[..., self.positions[2 : self.width]]

    def log_biases(self, theta: NDArray) -> NDArray:
        """log γ as (..., component), which is 0 in a model without a bias."""
        return theta[..., self.log_bias] if self.biased else np.zeros_like(theta[..., self.a])

    def lines_at(self, theta: NDArray, x: NDArray) -> tuple[NDArray, NDArray]:
        """A batch's lines for each row of ``x``: (component, point, row), (component, point, 1)."""
        a, b = theta[:, self.a].T[..., None], theta[:, self.b].T[..., None]
        return a + self.by_term(theta).transpose(2, 0, 1) @ x.T, b

    def lines(self, theta: NDArray) -> tuple[NDArray, NDArray]:
        """The intercept at the condition, and ``b``, with the component first for ``logtime``."""
        a = theta[..., self.a]
        if self.effects:
            if self.condition is None:
                raise self.effects.needs_condition()
            a = a + self.condition @ self.by_term(theta)
        return a.T, theta[..., self.b].T

    def with_lines(self, theta: NDArray, chosen: NDArray, other: NDArray) -> NDArray:
        """``theta`` with the lines of the chosen components taken from ``other``."""
        return np.where(self.in_lines(chosen), other, theta)

    def vanished(self, theta: NDArray) -> NDArray:
        """Which components never fail."""
        return theta[..., self.a] < NEVER / 2

    def runaway(self, theta: NDArray) -> NDArray:
        """Which components have a shape that ran to infinity or zero."""
        b = theta[..., self.b]
        return ((b >= STEEPEST) | (b <= self.flattest)) & ~self.vanished(theta)

    def without(self, theta: NDArray, gone: NDArray) -> NDArray:
        """The same systems with some components never failing."""
        return np.where(self.join(a=gone), NEVER, theta)

    @cached_property
    def _shares_slope(self) -> NDArray:
        return self.slope_moves.T @ self.slope_moves

    def movable(self, theta: NDArray) -> NDArray:
        """The entries that may still move: not those of a component that vanished or ran away."""
        b = theta[..., self.b]
        live = ~self.vanished(theta) & (b < STEEPEST)
        slopes = ((live @ self._shares_slope > 0) | self.informed) & (b > self.flattest)
        return self.join(live, slopes, True, live[..., None, :])
