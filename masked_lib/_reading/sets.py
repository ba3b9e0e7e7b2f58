"""Cells to candidate sets."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import quoted
from .._records.spelling import Verbatim, is_compound, meaning, members_of, name_key
from .._records.validate import natural_order
from .column import Column

MAX_COMPONENTS = 200


def members_among(cell: Any, names: list[str]) -> list[str]:
    """The names in a cell. One of ``names`` stays whole, unless it is also a set of the others."""
    members = members_of(cell)
    written = str(cell)[:1] == "{" and set(members) <= set(names)
    return [cell] if cell in names and not written else members


class Sets:
    """A column of candidate sets.

    ``named``, ``unknown``, ``running`` and ``zero`` mark the rows whose cell names a component,
    says that the cause is unknown, says that the unit has not failed, and is the code 0.
    """

    def __init__(self, column: Column, components: list[str] | None) -> None:
        self.column, self.components = column, components
        self._given = {name_key(name): name for name in components or ()}
        self.members_of: list[list[str]] = []
        seen: set[str] = set()
        for cell in column.distinct:
            self.members_of.append(members_among(cell, components or []))
            seen.update(map(name_key, self.members_of[-1]))
            if len(seen) > 2 * MAX_COMPONENTS:  # Early, and with room for keywords.
                raise column.origin.error(
                    f"{column} names more than {MAX_COMPONENTS} components, which is "
                    "the limit. If it is the wrong column, give candidates=."
                )
        kinds = np.array([self._kind(members) for members in self.members_of])
        self.named, self.unknown, self.running, self.zero = (
            (kinds == kind)[column.which] for kind in ("named", "unknown", "running", "zero")
        )

    def _kind(self, members: list[str]) -> str:
        words = [
            meaning(name)
            for name in members
            if not isinstance(name, Verbatim) and name_key(name) not in self._given
        ]
        if "unknown" in words:
            return "unknown"
        if len(words) == len(members) == 1 and (words == ["running"] or members == ["0"]):
            return "zero" if members == ["0"] else "running"
        return "named" if members else "blank"

    def refuse(self, test: Callable[[str], Any], cause: str) -> None:
        """Raise at the rows that name a component for which the test holds."""
        wrong = {name for name in set().union(*self.members_of) if test(name)}
        bad = np.array([bool(wrong.intersection(members)) for members in self.members_of])
        self.column.refuse(bad[self.column.which] & self.named, cause)

    def matrix(self, notes: list[str]) -> tuple[NDArray, list[str]]:
        """The candidate matrix of the ``named`` rows, and the name of each of its columns."""
        uses = np.bincount(self.column.which[self.named], minlength=len(self.members_of))
        spellings: dict[str, Counter[str]] = defaultdict(Counter)
        for index in np.flatnonzero(uses):
            for name in self.members_of[index]:
                spellings[name_key(name)][name] += uses[index]
        usual = {key: str(found.most_common(1)[0][0]) for key, found in spellings.items()}
        usual |= self._given
        names = self.components or natural_order(set(usual.values()))
        if self.components:
            self.refuse(
                lambda name: name not in names and name_key(name) not in self._given,
                f"the components are {quoted(names)}.",
            )
        else:
            self._refuse_doubtful(usual)
        for key, found in spellings.items():
            if len(found) > 1:
                notes.append(f'{quoted(found)} are one component, "{usual[key]}".')
        place = {name: j for j, name in enumerate(names)}
        matrix = np.zeros((len(uses), len(names)), bool)
        for index in np.flatnonzero(uses):
            for name in self.members_of[index]:
                exact = self.components and name in place
                matrix[index, place[name if exact else usual[name_key(name)]]] = True
        return matrix[self.column.which], names

    def _refuse_doubtful(self, keys: Iterable[str]) -> None:
        self.column.refuse(
            self.column.where(
                lambda cell: (
                    hasattr(cell, "isoformat") or (isinstance(cell, Real) and cell % 1 != 0)
                )
            ),
            "that is no name. A spreadsheet may have turned a list into it: write 1|2, not 1,2.",
        )

        def refuse(test: Callable[[str], Any], cause: str) -> None:
            self.refuse(lambda name: not isinstance(name, Verbatim) and test(name), cause)

        refuse(re.compile(r"[{}]|^\[[^]]*$").search, "its brackets do not match.")
        refuse(re.compile(r"#[A-Z/0]+[!?]|#N/A").fullmatch, "that is a formula's error.")
        refuse(
            lambda name: is_compound(name, keys),
            'that is made of other names. Separate candidates with "|", or, if it is a '
            "component of its own, list every name in components=.",
        )


def confirmed_causes(column: Column, names: list[str]) -> NDArray:
    """Each row's confirmed components, spelt as the candidates are."""
    spelled = {name_key(name): name for name in names}

    def found(cell: object) -> frozenset[str]:
        return frozenset(
            name if name in names else spelled.get(name_key(name), name)
            for name in members_among(cell, names)
            if isinstance(name, Verbatim) or name_key(name) in spelled or meaning(name) != "unknown"
        )

    return column.map(found).distinct[column.which]
