"""Columns of true and false, one for each component, to candidate sets."""

import re

import numpy as np
from numpy.typing import NDArray

from .._errors import listing, quoted
from .._records.spelling import meaning, name_key
from .ages import Ages
from .column import FLAGS, Column
from .headings import hints, usual_role, words
from .remarks import CLEAR, way
from .roles import Roles
from .status_advice import status_ways

# With fewer failures than this, one part may well stand on every ticket by chance.
_MANY = 8
# The chance below which a pattern is no accident.
_RARE = 0.05


def marked(column: Column) -> NDArray:
    return column.where(lambda cell: FLAGS.get(meaning(cell), False))


def familiar(names: list[str]) -> NDArray:
    """Which names are those of parts or faults, or run in a series such as A, B or c1, c2."""
    plain = [words(name) for name in names]
    index = r"\d+|\b[a-h]\b" if {"a", "b"} <= set(plain) else r"\d+|(?<= )[a-h]\b"
    stems = [re.sub(index, "#", text) for text in plain]
    return np.array([hints(stem, "part") or stems.count(stem) > 1 for stem in stems], bool)


def possible_flags(roles: Roles) -> list[Column]:
    """The free columns that may be components. A lone one is not."""
    if "candidates" in roles or roles.flags:
        return []
    found = roles.find(lambda c: c.mostly_flags and c.heading not in roles.untitled)
    found = [c for c in found if not (c.is_numeric and np.nanmax(c.rough) > 1 and not _slip(c))]
    return found if len(found) > 1 and not all(c.hints("attribute") for c in found) else []


def _slip(column: Column) -> bool:
    """Whether a number above 1 is a slip among flags, and not one count or code among many."""
    return bool(
        len(column) >= _MANY and (column.rough == 0).any() and (column.rough > 1).sum() == 1
    )


def choose_flags(roles: Roles, possible: list[Column], failed: NDArray | None, ages: Ages) -> None:
    """Take as components the possible columns that mark only failures, if there are several."""
    parts = [c for c in possible if failed is None or not marked(c)[~failed].any()]
    if len(parts) < 2 or not any(marked(column).any() for column in parts):
        return
    roles.flags = roles.claim(parts)
    matrix = np.column_stack([*map(marked, parts)])
    ticket, strange = np.asarray(matrix.any(axis=1)), ~familiar([c.heading for c in parts])
    # A status stands on every ticket, or alone on the rows of the survivors.
    always = np.asarray(matrix[ticket].all(axis=0)) & (strange | (ticket.sum() >= _MANY))
    alone = ~matrix[matrix.sum(axis=1) > 1].any(axis=0) & ticket.all() & (failed is None)
    if failed is not None:  # Covariates may miss the survivors by chance.
        strange &= (1 - ticket[failed].mean()) ** max((~failed).sum(), 1) > _RARE
    crowd = matrix[ages.last].all(axis=0) & ages.last.any()
    odd = strange | always | (alone & crowd) | [column.hints("attribute") for column in parts]
    oldest = ages.time >= np.nanquantile(ages.time, 0.8)
    suspicion = always + 1.0 * alone + abs(matrix[oldest].mean(axis=0) - matrix.mean(axis=0))
    ways = [way(CLEAR, f"{listing(parts, 3)} are the components", candidates=parts)]
    for j in [j for j in np.argsort(-suspicion) if odd[j]][:2]:
        if failed is None and always[j] != alone[j]:
            ways.append(way(failed=parts[j]) if always[j] else way(censored=parts[j]))
        elif failed is None:
            ways += status_ways(parts[j], roles)
        text = f"{parts[j]} is read as a component, but nothing shows that it is one."
        roles.remarks.doubt(parts[j], text, *ways, roles.remarks.ignore(parts[j]))
        ways = []


def widen(matrix: NDArray, names: list[str], every: list[str]) -> NDArray:
    wide = np.zeros((len(matrix), len(every)), bool)
    wide[:, [every.index(name) for name in names]] = matrix
    return wide


def flag_matrix(roles: Roles, components: list[str] | None) -> tuple[NDArray, list[str]]:
    """The candidate matrix, and the name of each of its columns."""
    flags = roles.flags
    found = [column.heading for column in flags]
    if all(usual_role(name) == "flag" for name in found) and not set(found) & set(components or ()):
        flags = sorted(flags, key=lambda column: int(column.words.lstrip("x ")))
        found = [column.words.lstrip("x ") for column in flags]
    if len(set(map(name_key, found))) < len(found):
        raise roles.origin.error(f"Each component needs one column, but they are {quoted(found)}.")
    matrix = np.column_stack([column.flags() for column in flags])
    if components is None:
        return matrix, found
    spelled = {name_key(name): name for name in components}
    if all(name_key(name) in spelled for name in found):
        return widen(matrix, [spelled[name_key(name)] for name in found], components), components
    if len(components) == len(found) and all(name.isdigit() for name in found):
        roles.remarks.note(f"Components {quoted(found)} are named {quoted(components)}.")
        return matrix, components
    raise roles.origin.error(f"The flags are for {quoted(found)}, not for {quoted(components)}.")
