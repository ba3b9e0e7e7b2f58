"""The role of each column, beginning with those that the caller names, and the rows as read."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import DataError, as_names, listing, quoted
from .._records.spelling import COVARIATE, fold, name_key, read_text, tidy
from .._records.validate import Origin
from .column import Column, Table
from .headings import any_role, words
from .remarks import Remarks, Way, way

# The options that give a column its role.
_OPTIONS = ["time", "upper", "count", "entry", "candidates", "failed", "censored", "confirmed"]
_OPTIONS += ["start", "end", "unit", "at_risk", "ignore"]


@dataclass
class Roles:
    """The columns in use by role, and the ``free`` ones, which have none so far.

    ``marks`` holds the values in an option such as ``failed="Status=returned"``.
    ``flags`` are the components' columns, and
    ``statuses`` every column that may be the status.
    """

    table: Table
    origin: Origin
    remarks: Remarks
    every: list[Column]
    free: list[Column]
    components: list[str] | None = None
    columns: dict[str, Column] = field(default_factory=dict)
    flags: list[Column] = field(default_factory=list)
    statuses: list[Column] = field(default_factory=list)
    covariates: dict[str, Column] = field(default_factory=dict)
    marks: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.every[0])

    @property
    def given(self) -> set[str]:
        return set(self.remarks.options)

    @property
    def has_causes(self) -> bool:
        return "candidates" in self or bool(self.flags)

    @property
    def timed(self) -> Column:
        return self["end" if "end" in self else "time"]

    @property
    def headings(self) -> list[str]:
        return [column.heading for column in self.every]

    @property
    def first(self) -> NDArray:
        """The rows that are not the second part of one of the table's rows."""
        return np.diff(np.asarray(self.origin.rows), prepend=-1) != 0

    def matches(self, name: str) -> list[Column]:
        """The columns that a name in an option may mean. A closer spelling wins."""
        for form in (str, tidy, name_key, words):
            for title in (str, _covariate_name):
                wanted = form(name)
                if found := [c for c in self.every if form(title(c.heading)) == wanted != ""]:
                    return found
        return []

    def lookup(self, name: str, option: str) -> Column:
        found = self.matches(name)
        if len(found) == 1:
            return found[0]
        if found:
            raise self.error(f'There is more than one column "{name}". Rename all but one.')
        given, ways = as_names(self.remarks.options[option]), []
        keys = {fold(column.heading): column.heading for column in self.every}
        close = [keys[key] for key in get_close_matches(fold(name), keys)]
        close = close or [heading for heading in keys.values() if any_role(heading) == option]
        for heading in close or [h for h in self.headings if not any_role(h)][:20]:
            mended = [heading + t[len(name) :] if self.split(t)[0] == name else t for t in given]
            value = mended if len(mended) > 1 else mended[0]
            if close or self.remarks.outcome(self.remarks.options | {option: value}):
                ways.append(way(0, f'you mean "{heading}"', **{option: value}))
        raise self.error(f'There is no column "{name}".', *ways)

    def split(self, text: str) -> tuple[str, str]:
        """The heading and the values in heading=values. Either may hold an equals sign."""
        cuts = [(text[:i], text[i + 1 :]) for i, sign in enumerate(text + "=") if sign == "="]
        keys = set(map(name_key, self.headings))
        return next((cut for cut in cuts[::-1] if name_key(cut[0]) in keys), cuts[0])

    def __contains__(self, role: str) -> bool:
        return role in self.columns

    def __getitem__(self, role: str) -> Column:
        return self.columns[role]

    def find(self, test: Callable[[Column], Any]) -> list[Column]:
        return [column for column in self.free if test(column)]

    def usual(self, role: str) -> list[Column]:
        """The free columns whose heading is a usual one for a role."""
        return self.find(lambda column: column.role == role)

    def claim(self, columns: Iterable[Column]) -> list[Column]:
        """Take columns out of the free ones."""
        claimed = dict.fromkeys(columns)
        self.free = [column for column in self.free if column not in claimed]
        for column in claimed:
            if cells := column.formulas:
                raise self.origin.error(
                    f"Cell {cells[0]} in {column} holds a formula with no stored value. "
                    "Open the workbook in a spreadsheet program and save it again."
                )
        return list(claimed)

    def assign(self, role: str, rivals: list[Column], advice: str = "") -> None:
        """Give a role to the one column that may have it, if there is any."""
        if len(rivals) > 1:
            self.lookup(rivals[0].heading, role)  # No option tells equal headings apart.
            ways = [way(c.words != "age", f"it is {c}", **{role: c}) for c in rivals[:6]]
            raise self.ask(f"Columns {listing(rivals)} may each hold the {role}.{advice}", *ways)
        if rivals:
            (self.columns[role],) = self.claim(rivals)

    def keep(self, rows: NDArray) -> None:
        """Keep these rows of every column. A row may be kept twice."""
        self.origin = origin = replace(self.origin, rows=np.asarray(self.origin.rows)[rows])
        groups = self.every, self.free, self.flags, self.statuses
        columns = {*self.every, *self.statuses, *self.columns.values()}
        taken = {column: column.take(rows, origin) for column in columns}
        for group in groups:
            group[:] = [taken[column] for column in group]
        for named in (self.columns, self.covariates):
            named.update({name: taken[column] for name, column in named.items()})

    def ask(self, message: str, *ways: Way) -> DataError:
        return self.origin.error(self.remarks.offer(message, *ways))

    def error(self, message: str, *ways: Way) -> DataError:
        """An error that lists the headings, from which the caller has to choose."""
        listed = "The headings are"
        if all(column.is_untitled for column in self.every):
            listed = "There are no headings, so the columns are called"
        return self.ask(f"{message} {listed} {quoted(self.headings)}.", *ways)


def headings_in(options: dict[str, Any]) -> dict[str, str]:
    """The option that names each heading."""
    return {
        fold(heading): option
        for option in (*_OPTIONS, "covariates", "where")
        for name in as_names(options.get(option, ()))
        for heading in (name, name.rpartition("=")[0] or name)
    }


def _covariate_name(heading: str) -> str:
    return read_text(heading.removeprefix(COVARIATE)) if heading.startswith(COVARIATE) else ""


def named(table: Table, remarks: Remarks) -> Roles:
    """Give the columns that the options name their roles."""
    options, columns = remarks.options, table.columns
    if not columns:
        raise Origin(table.name).error("There are no columns.")
    roles = Roles(table, columns[0].origin, remarks, list(columns), list(columns))
    roles.components = options.get("components")
    for option in filter(options.__contains__, _OPTIONS):
        names = as_names(options[option])
        if len(names) > 1 and option not in ("candidates", "ignore"):
            raise ValueError(f"{option}= takes one heading, not {quoted(names)}.")
        for name in names:
            if name == "*" and option == "ignore":
                continue
            if option in ("failed", "censored") and roles.split(name)[0] != name:
                name, marks = roles.split(name)
                roles.marks = marks.split("|")
            found = (option == "ignore" and roles.matches(name)) or [roles.lookup(name, option)]
            # One column may hold both the causes and a mark for survivors.
            shared = roles.marks and found == [roles.columns.get("candidates")]
            if found[0] not in roles.free and not (shared and option != "ignore"):
                raise roles.origin.error(f'Column "{name}" is given for two purposes.')
            if option == "ignore":
                roles.free = [column for column in roles.free if column not in found]
            elif option == "candidates" and isinstance(options[option], list):
                roles.flags += roles.claim(found)
            else:
                roles.assign(option, found)
    _name_covariates(roles, options["covariates"])
    return roles


def _name_covariates(roles: Roles, names: list[str]) -> None:
    """A covariate keeps the name by which it was asked for, or else the one in its heading."""
    marked = roles.find(lambda column: column.heading.startswith(COVARIATE))
    found = {column: _covariate_name(column.heading) for column in marked}
    for name in names:
        own = [column for column in marked if found[column] == name]
        column = own[0] if own else roles.lookup(name, "covariates")
        if column not in roles.free and column is not roles.columns.get("unit"):
            raise roles.origin.error(f'Column "{name}" is given for two purposes.')
        found[column] = name
    roles.covariates = {found[column]: column for column in roles.claim(found)}


@dataclass
class Reading:
    roles: Roles
    time: NDArray
    upper: NDArray
    entry: NDArray
    units: NDArray
    start: NDArray  # The day of entering service, or 0 if the table gives ages.
    running: NDArray  # Ages such as 800+, and blank last dates.
    last: NDArray  # The units at the last age, if a crowd there suggests the end of a test.
    kind: NDArray = field(init=False)  # "left" or "interval", if the status says so.
    failed: NDArray = field(init=False)
    matrix: NDArray = field(init=False)
    names: list[str] = field(init=False)
    stated: bool = False  # Whether more than the causes showed which rows failed.

    def keep(self, rows: NDArray) -> None:
        self.roles.keep(rows)
        for name, value in list(vars(self).items()):
            if isinstance(value, np.ndarray):
                setattr(self, name, value[rows])

    def widen(self, names: list[str]) -> None:
        """Give the candidate matrix a column for each of these names, in their order."""
        wide = np.zeros((len(self.time), len(names)), bool)
        wide[:, [names.index(name) for name in self.names]] = self.matrix
        self.matrix, self.names = wide, names
