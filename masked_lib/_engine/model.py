"""A model: each component's family, and what is assumed about its shape and about the workshop.

Every assumption is a restriction on ``theta`` or a term of the likelihood.

    Weibull       b = k * spread,  a = -b * y(scale)    k is the shape
    exponential   the same, with k held at 1
    fixed shape   the same, with k held at the given value
    common shape  one b for several components
    log-normal    b = spread / sigma,  a = -b * y(e^mu)
    effect        c = -b * β * (spread of its term) / spread
    shape prior   log k is normal, and the given range holds its central 95%
    masking bias  log γ is held at the given values, or is free

Arrays have one entry for each component.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from .._errors import quoted
from .._lifetimes.distributions import Exponential, Lifetime, LogNormal, Weibull
from .effects import Effects
from .parameters import FLATTEST, Parameters
from .rows import Clock

PARAMETERS = {
    "weibull": ("shape", "scale"),
    "exponential": ("rate",),
    "common-shape": ("shape", "scale"),
    "lognormal": ("mu", "sigma"),
}
_PRIOR_SPAN = 2 * special.ndtri(0.975)  # Standard deviations across a central 95% range.


@dataclass(frozen=True, eq=False)
class Model:
    """``fixed_shape`` is NaN where a shape is not given, and so are both ends of ``shape_prior``.

    ``bias`` holds the assumed γ, or the start of the estimated ones, and is None under Condition 2.
    ``condition`` is the x at which a model with ``effects`` gives its answers.
    """

    names: tuple[str, ...]
    families: tuple[str, ...]
    fixed_shape: NDArray
    shape_prior: NDArray
    effects: Effects
    bias: NDArray | None = None
    bias_moves: NDArray | None = None
    flattest: float = FLATTEST
    condition: NDArray | None = None

    @classmethod
    def plain(cls, names: Sequence[str], families: Sequence[str]) -> "Model":
        m = len(names)
        unknown = np.full(m, np.nan), np.full((m, 2), np.nan)
        return cls(tuple(names), tuple(families), *unknown, Effects.none(m))

    def has(self, *families: str) -> NDArray:
        return np.array([family in families for family in self.families])

    def quoted(self, chosen: NDArray) -> str:
        """The names of some components, for a message."""
        return quoted(np.array(self.names)[chosen])

    @cached_property
    def normal(self) -> NDArray:
        return self.has("lognormal")

    @cached_property
    def held_shape(self) -> NDArray:
        """The shapes that are not estimated, and NaN for the rest."""
        return np.where(self.has("exponential"), 1.0, self.fixed_shape)

    @cached_property
    def shared_slope(self) -> NDArray:
        shared = self.has("common-shape") & np.isnan(self.held_shape)
        return shared & (shared.sum() > 1)

    @cached_property
    def own_slope(self) -> NDArray:
        return np.isnan(self.held_shape) & ~self.shared_slope

    @cached_property
    def informed(self) -> NDArray:
        """The components whose shape has a prior."""
        return ~np.isnan(self.shape_prior[:, 0])

    @cached_property
    def loose_slope(self) -> NDArray:
        """The slopes that nothing but their own component's failures holds back."""
        return self.own_slope & ~self.informed

    @property
    def estimates_bias(self) -> bool:
        return self.bias_moves is not None and len(self.bias_moves) > 0

    def prior(self, clock: Clock) -> tuple[NDArray, NDArray]:
        """The mean and the precision of log b. A shared slope counts its prior once."""
        low, high = np.log(self.shape_prior.T * clock.spread)
        repeated = self.shared_slope & (np.cumsum(self.shared_slope) > 1)
        precision = np.where(self.informed & ~repeated, (_PRIOR_SPAN / (high - low)) ** 2, 0.0)
        return np.where(self.informed, (low + high) / 2, 0.0), precision

    @cached_property
    def parameters(self) -> Parameters:
        m = len(self.names)
        moves = np.eye(m)[self.own_slope]
        if self.shared_slope.any():
            moves = np.vstack([moves, self.shared_slope])
        flattest = np.where(np.isnan(self.held_shape) & ~self.informed, self.flattest, FLATTEST)
        return Parameters(
            m, moves, self.bias_moves, self.informed, flattest, self.effects, self.condition
        )

    @cached_property
    def reported(self) -> tuple[NDArray, NDArray]:
        """For each reported parameter, its component and its name."""
        pairs = [(j, name) for j, family in enumerate(self.families) for name in PARAMETERS[family]]
        return np.array([j for j, _ in pairs]), np.array([name for _, name in pairs])

    @cached_property
    def is_shape(self) -> NDArray:
        """The reported parameters that give a curve its form, and are alike at every condition."""
        return np.isin(self.reported[1], ["shape", "sigma"])

    @cached_property
    def index(self) -> pd.MultiIndex:
        owner, parameter = self.reported
        kinds, codes = np.unique(parameter, return_inverse=True)
        return pd.MultiIndex(
            [list(self.names), kinds.tolist()],
            [owner.tolist(), codes.tolist()],
            names=["component", "parameter"],
            verify_integrity=False,
        )

    @cached_property
    def _columns(self) -> NDArray:
        order = ["shape", "sigma", "scale", "mu", "rate"]
        owner, parameter = self.reported
        return np.array([order.index(name) for name in parameter]) * len(self.names) + owner

    def log_params(self, theta: NDArray, clock: Clock) -> NDArray:
        """The log of each reported parameter; ``mu``, a log already, is left as it is."""
        a, b = (line.T for line in self.parameters.lines(theta))
        shape, scale = np.log(b / clock.spread), clock.log_time(-a / b)
        return np.concatenate([shape, -shape, scale, scale, -scale], axis=-1)[..., self._columns]

    @np.errstate(over="ignore")
    def unlog(self, values: NDArray) -> NDArray:
        return np.where(self.reported[1] == "mu", values, np.exp(values))

    def lifetime(self, j: int, a: float, b: float, clock: Clock) -> Lifetime:
        """Component ``j``'s family with the given line."""
        log_scale = float(clock.centre - clock.spread * a / b)
        if self.families[j] == "lognormal":
            return LogNormal(mu=log_scale, sigma=float(clock.spread / b))
        if self.families[j] == "exponential":
            return Exponential(rate=float(np.exp(-log_scale)))
        shape = b / clock.spread if np.isnan(self.fixed_shape[j]) else self.fixed_shape[j]
        return Weibull(shape=float(shape), scale=float(np.exp(log_scale)))
