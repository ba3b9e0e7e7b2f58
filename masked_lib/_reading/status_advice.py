"""The ways in which a column's values may tell failures from survivors."""

import numpy as np
import pandas as pd

from .._errors import listing
from .._records.spelling import may_mean_running, meaning, tidy
from .column import Column
from .remarks import Way, way
from .roles import Roles


def oldest_first(column: Column, roles: Roles) -> list[str]:
    """A column's values by the mean age of their rows, since survivors tend to be the oldest."""
    if "time" not in roles:
        return column.values
    ages = pd.Series(roles["time"].rough).groupby(column.which).mean()
    order = [tidy(cell) for cell in column.distinct[np.argsort(-ages.to_numpy())[:1000]]]
    return [value for value in dict.fromkeys(order) if value in column.values]


def status_ways(column: Column, roles: Roles, evidence: int = 0) -> list[Way]:
    values = oldest_first(column, roles)
    if column.is_dates:
        return [way(evidence, f"a date in {column} marks a failure", failed=column)]
    if column.is_flag and column.filled.all():
        ways = [
            way(evidence, f"1 or true in {column} means a failure", failed=column),
            way(evidence, f"1 or true in {column} means still running", censored=column),
        ]
        return ways[::-1] if meaning(values[0]) == "true" else ways
    blanks = [tidy(cell) for cell in column.distinct[np.unique(column.which[~column.filled])]]
    failing = [value for value in values if meaning(value) in ("failed", "f", "left", "interval")]
    running = [value for value in values if may_mean_running(value) or meaning(value) == "false"]
    splits = [running, blanks, [v for v in values + blanks if v not in failing] if failing else []]
    splits += [[value] for value in values[:3] if value not in failing]
    ways = []
    for marks in dict.fromkeys(map(tuple, filter(None, splits))):
        rest = [value for value in values + blanks if value not in marks]
        told = listing((f'"{mark}"' if mark else "a blank" for mark in marks), 3)
        claim, censored = f"{told} in {column} means still running", _coded(column, *marks)
        causes = len(set(rest) - {*failing, *blanks}) > 1 and marks != tuple(blanks)
        if causes and not (ways or "candidates" in roles or roles.flags):
            both = f"{claim}, and the rest are causes"
            ways.append(way(evidence, both, candidates=column, censored=censored))
        if len(rest) == 1 and marks != tuple(running) and rest != blanks:
            ways.append(way(evidence, claim, failed=_coded(column, *rest)))
        elif rest:
            ways.append(way(evidence, claim, censored=censored))
    return ways


def _coded(column: Column, *values: str) -> str:
    return f"{column.heading}={'|'.join(values)}"
