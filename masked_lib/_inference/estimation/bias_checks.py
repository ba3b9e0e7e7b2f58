"""Whether the tear-downs support an estimated masking bias.

A fit gives each torn-down ticket a chance π_j of hiding cause j, in proportion to γ_j h_j. If the
model holds, then for each component

    z = Σ (found - π) / √ Σ π (1 - π)

is near 0. It is not, if the workshop's habits change with age: the ages on the other tickets then
outvote the tear-downs. Chances are (component, torn-down row).
"""

import numpy as np
from numpy.typing import NDArray

from ..._engine import workshop
from ..._engine.search import Solution
from ..._errors import quoted
from ..._lifetimes import logtime

# A component that was a suspect in so many tear-downs has its share of the masked failures bounded,
# even if they give its γ no finite estimate.
_ENOUGH_TEAR_DOWNS = 5
_SURPRISING = 3.3  # One in a thousand for a standard normal z, and the fit makes z smaller still.


def unknown_bias(solution: Solution) -> tuple[NDArray, list[str]]:
    """The components whose lifetimes are lost with their masking bias, and what to say."""
    tally, names = solution.rows.tally, np.array(solution.model.names)
    masked = tally.tickets[tally.tickets.sum(axis=1) > 1].any(axis=0)
    unknown = masked & ~workshop.compared(tally)
    lost = unknown & ((tally.units * tally.torn) @ tally.tickets < _ENOUGH_TEAR_DOWNS)
    withheld = (
        f" The lifetime of {quoted(names[lost])} is confounded with it." if lost.any() else ""
    )
    return lost, [
        f"The masking bias is not determined for {quoted(names[unknown])}: the tear-downs must "
        f"find each both guilty and innocent on tickets shared with the others.{withheld} Any "
        "interval may then be too narrow. Tear down more failures, or assume a bias with "
        "masking_bias={...}."
    ] * bool(unknown.any())


def log_chances(solution: Solution, theta: NDArray, some: NDArray) -> NDArray:
    """For some failed rows, each cause's log chance, up to a constant: (component, row)."""
    rows, model = solution.rows, solution.model
    y, upper = rows.y[some], rows.upper[some]
    a, b = (line[:, 0] for line in model.parameters.lines_at(theta[None], rows.x[some]))
    log_chance = logtime.log_hazard_terms(a + b * y, model.normal).value + np.log(b)
    if (seen := ~np.isnan(upper)).any():
        log_chance[:, seen] = np.log(
            logtime.cause_chances(a[:, seen], b, model.normal, y[seen], upper[seen])
        )
    return log_chance


def contradictions(solution: Solution) -> list[str]:
    """What to say if the fit disagrees with what the tear-downs found."""
    rows, model = solution.rows, solution.model
    torn = rows.torn
    count, log_chance = rows.count[torn], log_chances(solution, solution.theta, torn)
    log_chance += solution.theta[model.parameters.log_bias, None]
    log_chance[~rows.tickets[torn].T] = -np.inf
    chance = np.exp(log_chance - np.logaddexp.reduce(log_chance))
    found, expected = count @ rows.sets[torn], chance @ count
    # A variance of at least 1 keeps a single surprise from counting as a contradiction.
    z = np.abs(found - expected) / np.sqrt(np.maximum((chance * (1 - chance)) @ count, 1))
    j = int(z.argmax())
    return [
        f'The fit contradicts its own tear-downs: they found "{model.names[j]}" {found[j]:.0f} '
        f"times, where it expects {expected[j]:.1f}. The workshop's habits may change with age, "
        "which the estimated bias does not allow for, or a family may be wrong. Trust neither "
        "this fit nor its test of Condition 2. An assumed masking_bias does allow for age."
    ] * bool(z[j] > _SURPRISING)
