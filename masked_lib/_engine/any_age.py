"""An estimated masking bias, for a workshop whose habits may change with age in any way.

At a given γ the β_c(t) drop out of the likelihood ℓ, however they vary. But the ages on the tickets
are then no evidence about γ, so whatever the tickets alone gain from a γ is taken back:

    ℓ(θ, γ)  -  max over θ' of  ℓ_tickets(θ', γ).

ℓ_tickets is the same likelihood with the tear-downs forgotten. This is ``workshop``'s W(γ) with the
model's own hazards in place of constant ones, and it leaves γ to the tear-downs. The information in
γ loses that of the profile: I_γγ - I_γθ I_θθ⁻¹ I_θγ.

``theta`` is (point, parameter), as in ``likelihood``.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from .likelihood import Evaluation, Likelihood
from .rows import Rows
from .search import Solution, climb, solve, starts_for
from .solver import Maxima, covariance, maximise


@dataclass(frozen=True, eq=False)
class AnyAge(Likelihood):
    """``tickets`` is ℓ_tickets with γ held. Each of its climbs begins with the lines of ``start``.

    ``even_handed`` is its maximum at γ = 1, and is added so that there the usual fit is recovered.
    ``reason`` describes the change of habits, and is empty if none was seen.
    """

    tickets: Likelihood
    start: NDArray
    even_handed: float
    reason: str

    @classmethod
    def around(cls, steady: Likelihood, rows: Rows, reason: str) -> "AnyAge":
        model = replace(steady.model, bias_moves=np.empty((0, len(steady.model.names))))
        # The rows stay in their places, so that both likelihoods read the same weights.
        kind = np.where(rows.kind == Rows.SOLE, Rows.MASKED, rows.kind).astype(rows.kind.dtype)
        rows = replace(rows, sets=rows.tickets, kind=kind)
        usual = solve(rows, model)
        # A component that the tickets can do without may be needed at another γ.
        degenerate = usual.vanished | model.parameters.runaway(usual.theta)
        start = starts_for(rows, model, False) if degenerate.any() else usual.theta[None]
        tickets = Likelihood.of(rows, model, resampled=True)
        return cls(
            **vars(steady), tickets=tickets, start=start, even_handed=usual.value, reason=reason
        )

    @np.errstate(all="ignore")
    def __call__(self, theta: NDArray, problems: NDArray | None = None) -> Evaluation:
        numbers = np.arange(len(theta)) if problems is None else problems
        tickets = replace(
            self.tickets, weights=self.weights, centres=self.centres, precision=self.precision
        )
        held = tickets.model.parameters
        start = np.repeat(self.start, len(theta), axis=0)
        start[:, held.log_bias] = theta[:, held.log_bias]
        lifetimes = replace(tickets, pieces=tickets.pieces[:-1])  # W(γ), the last, is constant.
        best = maximise(lambda x, some: lifetimes(x, numbers[some]), start, held).theta
        at, gain = super().__call__(theta, numbers), tickets(best, numbers)
        information = np.nan_to_num(gain.information)
        profiled = information - information @ covariance(best, information, held) @ information
        bias = held.log_bias
        at.value[:] -= gain.value - self.even_handed
        at.score[:, bias] -= gain.score[:, bias]
        at.information[:, bias, bias] -= profiled[:, bias, bias]
        return at


def at_any_age(steady: Solution, reason: str) -> Solution:
    """Refit without steady habits. If no climb converges, the steady fit has to stand."""
    likelihood = AnyAge.around(steady.likelihood, steady.rows, reason)
    found = climb(likelihood, np.vstack([likelihood.start, steady.theta]))
    if not found.converged.any():
        return steady
    best = [np.where(found.converged, found.value, -np.inf).argmax()]
    return Solution(steady.rows, likelihood, Maxima(*(x[best] for x in found)))
