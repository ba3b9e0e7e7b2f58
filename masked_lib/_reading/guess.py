"""Give roles to the columns that the caller did not name, where the cells bear them out."""

import numpy as np
from numpy.typing import NDArray

from .._records.spelling import members_of, name_key
from .column import Column
from .guess_ages import find_ages
from .headings import words
from .roles import Roles
from .sides import find_sides
from .status import in_words, same_split


def guess(roles: Roles) -> None:
    _causes(roles)
    find_sides(roles)
    find_ages(roles)
    _count(roles)
    _statuses(roles)
    _confirmed(roles)
    if roles.table.overhang and roles.every[-1] in roles.free and not roles.every[-1].is_flag:
        raise roles.table.overhang
    if roles.components is None and "components" in roles:
        names = [str(name) for cell in roles["components"].distinct for name in members_of(cell)]
        roles.components = list(dict.fromkeys(names)) or None


def _causes(roles: Roles) -> None:
    roles.assign("components", roles.usual("components"))
    if "candidates" in roles.given:
        return
    for column in [roles[option] for option in ("failed", "censored") if option in roles]:
        if roles.marks and (column.role == "candidates" or column.says("candidates")):
            roles.columns["candidates"] = column  # The status is a mark among the causes.
            return
    keys = {name_key(name) for name in roles.components or ()}
    flags = roles.find(lambda c: name_key(c.heading) in keys or c.role == "flag")
    if not any(column.mostly_flags or not column.values for column in flags):
        flags = [column for column in flags if name_key(column.heading) in keys]  # Covariates.
    sets = [column for column in roles.usual("candidates") if column not in flags]
    if not sets and not flags:
        sets = roles.find(lambda c: c.says("candidates") and c.values and not c.is_flag)
    if sets:
        advice = " If one holds what tear-downs found, give it as confirmed=."
        roles.assign("candidates", sets + flags, advice)
    else:
        roles.flags = roles.claim(flags)


def _count(roles: Roles) -> None:
    if "count" not in roles and not {"survivors", "at_risk"} & set(roles.columns):
        usual = roles.usual("count")
        # "Units" may also say what the times are measured in, and "N" may be a flag.
        usual = [c for c in usual if c.is_numeric or c.words not in ("n", "units")]
        likely = roles.find(lambda column: column.says("count") and column.is_whole)
        roles.assign("count", usual or likely)


def _statuses(roles: Roles) -> None:
    for option in ("failed", "censored"):
        if option in roles:
            roles.statuses = [roles.columns.pop(option)]
    if roles.statuses or {"failures", "failure ages"} & set(roles.columns):
        return
    usual = roles.usual("status")
    worded = roles.find(in_words)
    letters = roles.find(lambda column: len(column.heading) == 1 and column.is_flag)
    wordy = roles.find(lambda c: len(c.heading) > 1 and not (c.is_numeric or c.is_dates))
    likely = roles.find(
        lambda column: (
            column.says("1 failed", "1 running", "status")
            and not (column in letters and len(letters) > 1)  # Components A to E.
            and not column.hints("unit", "label", "covariate")
            and (_is_coded(column) or (column in wordy and 1 < len(column.values) <= 4))
        )
    )
    if roles.has_causes:  # The causes can serve, so a status must fit them.
        named = _with_a_cause(roles)
        likely = [
            c for c in likely if _is_coded(c) and (named.all() or len(set(c.which[named])) < 2)
        ]
    readable = [column for column in usual if column.is_coded or column.kinds - {"", "unknown"}]
    found = readable or worded[:1] or [*filter(_is_coded, likely)] or usual or likely
    if len(found) == 1 and len(found[0].distinct) == 2:  # One that agrees may be clearer.
        split = found[0].which == 0
        found += [
            c
            for c in worded + likely
            if c not in found and same_split(c, split) and len(c.values) <= 4
        ]
    roles.statuses = roles.claim(dict.fromkeys(found))


def _is_coded(column: Column) -> bool:
    return column.is_coded or (column.words == "cnsr" and column.is_whole)


def _with_a_cause(roles: Roles) -> NDArray:
    if roles.flags:
        return np.asarray(np.any([column.marked for column in roles.flags], axis=0))
    return roles["candidates"].where(lambda cell: members_of(cell) not in ([], ["0"]))


def _confirmed(roles: Roles) -> None:
    if "confirmed" in roles or not roles.has_causes:
        return
    names = [column.heading for column in roles.flags]
    names += [words(name).lstrip("x ") for name in names]
    for role in {"candidates", "components"} & set(roles.columns):
        names += [name for cell in roles[role].distinct[:1000] for name in members_of(cell)]
    keys = set(map(name_key, names))

    def names_components(column: Column) -> bool:
        found = {name_key(name) for cell in column.distinct[:1000] for name in members_of(cell)}
        yes_or_no = column.is_flag and not found <= keys
        return bool(found & keys) and not yes_or_no

    found = roles.find(lambda c: c.says("confirmed") and names_components(c))
    roles.assign("confirmed", found)
