"""An estimated masking bias: where it is determined, and when it may assume steady habits."""

import numpy as np
from numpy.typing import NDArray

from ..._engine import workshop
from ..._engine.any_age import AnyAge, at_any_age
from ..._engine.search import Solution
from .habits import change_with_age, tear_downs_say

# A component that was a suspect in so many tear-downs has its share of the masked failures bounded,
# even if they give its γ no finite estimate.
_ENOUGH_TEAR_DOWNS = 5
_LEAST_SAY = 0.15  # With 40 tear-downs, parts that age unalike reach this at about 1,000 failures.
ALLOWED_FOR = (
    "The fit allows for that by estimating the masking bias from the tear-downs alone, which "
    "widens its intervals. It still assumes that the same parts are favoured at every age. A wrong "
    "family can look like such a change."
)


def unknown_bias(solution: Solution) -> tuple[NDArray, list[str]]:
    """The components whose lifetimes are lost with their masking bias, and what to say."""
    tally, model = solution.rows.tally, solution.model
    if not model.estimates_bias:
        return np.zeros(len(model.names), bool), []
    masked = tally.tickets[tally.tickets.sum(axis=1) > 1].any(axis=0)
    unknown = masked & ~workshop.compared(tally)
    lost = unknown & ((tally.units * tally.torn) @ tally.tickets < _ENOUGH_TEAR_DOWNS)
    if not unknown.any():
        return lost, []
    withheld = f" The lifetime of {model.quoted(lost)} is confounded with it." if lost.any() else ""
    return lost, [
        f"The masking bias is not determined for {model.quoted(unknown)}: the tear-downs must "
        f"find each both guilty and innocent on tickets shared with the others.{withheld} Any "
        "interval may then be too narrow. Tear down more failures, or assume a bias with "
        "masking_bias={...}."
    ]


def with_safe_habits(steady: Solution) -> Solution:
    """Give up steady habits if the tickets show a change, or if γ would rest on them too heavily.

    In a large fleet the ages on the tickets outvote the tear-downs. A change too gentle to detect,
    or a family that is slightly wrong, would then pass for a bias.
    """
    change = change_with_age(steady)
    outvoted = not unknown_bias(steady)[1] and tear_downs_say(steady) < _LEAST_SAY
    return at_any_age(steady, change) if change or outvoted else steady


def unsteady_habits(solution: Solution) -> list[str]:
    """What to say if the tickets change with age."""
    change = change_with_age(solution)
    if not change:
        return []
    if isinstance(solution.likelihood, AnyAge):
        return [f"{change} {ALLOWED_FOR}"]
    return [
        f"{change} This estimate of the masking bias takes them as steady, so trust neither it "
        "nor its test of Condition 2. Fit again if it was stored, or else assume a masking_bias."
    ]
