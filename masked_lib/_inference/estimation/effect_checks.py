"""In words: the effects that the data do not support, and conditions beyond those tested."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._engine import support
from ..._engine.effects import GROUP, label
from ..._engine.rows import leverage
from ..._engine.search import Solution
from ..._engine.terms import pairs
from ..._errors import listing, quoted

_NONE = 1e-5  # Of the expected failures in a level, or of their squared spread in a term.
_BEYOND = 1 + 1e-6  # A leverage greater than the data's greatest, by more than rounding.


def _reasons(solution: Solution, j: int, together: NDArray) -> list[str]:
    """What is lacking in the failures of component ``j``, and of any confounded with it."""
    effects, width = solution.model.effects, solution.model.parameters.width
    sums = together @ (solution.at.failures[0, :, None] * solution.at.means[0])
    failures, mean = sums[0], sums[2:width] / sums[0]
    squares = sums[pairs(width).diagonal()[2:]] - failures * mean**2
    in_level = failures * (effects.centre + effects.spread * mean)
    reasons = []
    for column, law in solution.model.effects.laws[j].items():
        own = [k for k, term in enumerate(effects.terms) if term[:2] == (column, law)]
        if law == GROUP:
            counts = np.append(failures - in_level[own].sum(), in_level[own])
            if len(empty := np.array(effects.levels[column])[counts < _NONE]):
                reasons.append(f"never fails with {listing(f'{column}={x}' for x in empty)}")
        elif squares[own[0]] < _NONE:
            reasons.append(f'fails at only one value of "{column}"')
    return reasons


def unsupported_effects(
    solution: Solution, doubt: NDArray, totals: NDArray
) -> tuple[NDArray, list[str]]:
    """The components with an effect that is not determined, and what to say of each."""
    model, messages = solution.model, []
    unknown = support.unsupported(doubt, np.eye(doubt.shape[-1])[1:])
    for j in np.flatnonzero(unknown.any(axis=0)):
        terms = [model.effects.terms[k].name for k in np.flatnonzero(unknown[:, j])]
        why = f"fails under too few different conditions, or ages, to show {quoted(terms)}"
        if reasons := _reasons(solution, int(j), totals[j]):
            why = listing(reasons)
            why += ", as far as the data show, so they give no estimate of that effect"
        messages.append(
            f'"{model.names[j]}" {why}. Its life is estimated only where its failures support '
            "it. Elsewhere a profile interval may still give one limit. More failures under "
            "other conditions would help, as would leaving out that effect for this component."
        )
    return unknown.sum(axis=0) > 0, messages


def spike_place(solution: Solution, group: NDArray, covariates: pd.DataFrame) -> str:
    """Where the steepest of some components has narrowed to a point, such as "celsius=260"."""
    model, rows = solution.model, solution.rows
    j = np.where(group, solution.theta[model.parameters.b], 0).argmax()
    a, b = model.parameters.lines_at(solution.theta[None], rows.x)
    row = np.where(rows.sets[:, j], a[j, 0] + b[j, 0] * rows.y, -np.inf).argmax()
    gaps = np.abs(model.effects.x(covariates, "The data") - rows.x[row]).sum(axis=1)
    return ", ".join(
        f"{column}={label(covariates[column].iloc[gaps.argmin()])}"
        for column in model.effects.laws[j]
    )


def untested(
    solution: Solution, covariates: pd.DataFrame, condition: Mapping[str, Any]
) -> list[str]:
    """A sentence for each way in which a condition lies outside those in the data."""
    model, rows, lines = solution.model, solution.rows, []
    for column in dict.fromkeys(term.column for term in model.effects.terms if term.law != GROUP):
        low, high = covariates[column].min(), covariates[column].max()
        if not low <= condition[column] <= high:
            lines.append(
                f"{column}={label(condition[column])} lies outside the range tested, {label(low)} "
                f"to {label(high)}. The answers extrapolate, and their limits take the law as true."
            )
    assert model.condition is not None
    levers = leverage(rows.x, rows.count, np.vstack([model.condition, rows.x]))
    if not lines and levers[0] > _BEYOND * levers[1:].max():
        lines.append("This combination lies outside those tested, so the answers extrapolate.")
    return lines
