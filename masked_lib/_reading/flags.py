"""Columns of true and false, one for each component, to candidate sets."""

import re

import numpy as np
from numpy.typing import NDArray

from .._errors import listing, quoted
from .._records.spelling import meaning, name_key
from .column import FLAGS, Column
from .headings import hints, words
from .remarks import CLEAR, way
from .roles import Reading, Roles
from .status import status_ways

# With fewer failures than this, one part may well stand on every ticket by chance.
_MANY = 8
# The chance below which a pattern is no accident.
_RARE = 0.05


def familiar(names: list[str]) -> NDArray:
    """Which names are those of parts or faults, or run in a series such as A, B or c1, c2."""
    plain = [words(name) for name in names]
    index = r"\d+|\b[a-h]\b" if {"a", "b"} <= set(plain) else r"\d+|(?<= )[a-h]\b"
    stems = [re.sub(index, "#", text) for text in plain]
    return np.array([hints(stem, "part") or stems.count(stem) > 1 for stem in stems], bool)


def possible_flags(roles: Roles) -> list[Column]:
    """The free columns that may be components."""
    if roles.has_causes:
        return []
    found = roles.find(lambda c: c.mostly_flags and not c.is_untitled)
    found = [c for c in found if not (c.is_numeric and np.nanmax(c.rough) > 1 and not _slip(c))]
    return found if not all(c.hints("attribute") for c in found) else []


def _slip(column: Column) -> bool:
    """Whether a number above 1 is a slip among flags, and not one count or code among many."""
    return bool(
        len(column) >= _MANY and (column.rough == 0).any() and (column.rough > 1).sum() == 1
    )


def choose_flags(reading: Reading, possible: list[Column], failed: NDArray | None) -> None:
    """Take as components the possible columns that mark only failures, if there are several."""
    roles = reading.roles
    parts = [c for c in possible if failed is None or not c.marked[~failed].any()]
    if len(parts) < 2 or not any(column.marked.any() for column in parts):
        return
    roles.flags = roles.claim(parts)
    matrix = np.column_stack([column.marked for column in parts])
    ticket, strange = np.asarray(matrix.any(axis=1)), ~familiar([c.heading for c in parts])
    # A status stands on every ticket, or alone on the rows of the survivors.
    always = np.asarray(matrix[ticket].all(axis=0)) & (strange | (ticket.sum() >= _MANY))
    alone = ~matrix[matrix.sum(axis=1) > 1].any(axis=0) & ticket.all() & (failed is None)
    if failed is not None:  # Covariates may miss the survivors by chance.
        strange &= (1 - ticket[failed].mean()) ** max((~failed).sum(), 1) > _RARE
    crowd = matrix[reading.last].all(axis=0) & reading.last.any()
    odd = strange | always | (alone & crowd) | [column.hints("attribute") for column in parts]
    oldest = reading.time >= np.nanquantile(reading.time, 0.8)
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


def read_flags(reading: Reading) -> None:
    """Fill in the candidate matrix, and the name of each of its columns."""
    roles, components, flags = reading.roles, reading.roles.components, reading.roles.flags
    found = [column.heading for column in flags]
    if all(column.role == "flag" for column in flags) and not set(found) & set(components or ()):
        flags = sorted(flags, key=lambda column: int(column.words.lstrip("x ")))
        found = [column.words.lstrip("x ") for column in flags]
    if len(set(map(name_key, found))) < len(found):
        raise roles.origin.error(f"Each component needs one column, but they are {quoted(found)}.")
    for column in flags:
        cause = "a component's column must hold true or false (1 or 0, yes or no, x or blank)."
        column.refuse(column.where(lambda cell: meaning(cell) not in FLAGS), cause)
    spelled = {name_key(name): name for name in components or found}
    reading.matrix = np.column_stack([column.marked for column in flags])
    reading.names = [spelled.get(name_key(name), name) for name in found]
    if components and set(reading.names) <= set(components):
        reading.widen(components)
    elif components and len(components) == len(found) and all(map(str.isdigit, found)):
        roles.remarks.note(f"Components {quoted(found)} are named {quoted(components)}.")
        reading.names = components
    elif components:
        raise roles.origin.error(f"The flags are for {quoted(found)}, not {quoted(components)}.")
