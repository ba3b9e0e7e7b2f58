"""The role of each column, beginning with those that the caller names."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import DataError, as_names, quoted
from .._records.spelling import COVARIATE, fold, name_key, read_text, tidy
from .._records.validate import Origin
from .column import Column
from .grid import Grid
from .headings import usual_role, words
from .source import Formula


@dataclass
class Roles:
    """The columns in use by role, and the ``free`` ones, which have none so far.

    ``given`` holds the options by which the caller named columns, and ``marks`` the values in an
    option such as ``failed="Status=returned"``. ``flags`` are the components' columns, and
    ``statuses`` every column that may be the status.
    """

    origin: Origin
    every: list[Column]
    free: list[Column]
    untitled: list[str]
    columns: dict[str, Column] = field(default_factory=dict)
    flags: list[Column] = field(default_factory=list)
    statuses: list[Column] = field(default_factory=list)
    covariates: dict[str, Column] = field(default_factory=dict)
    given: set[str] = field(default_factory=set)
    marks: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.every[0])

    @property
    def headings(self) -> list[str]:
        return [column.heading for column in self.every]

    def matches(self, name: str) -> list[Column]:
        """The columns that a name in an option may mean. A closer spelling wins."""
        for form in (tidy, name_key, words):
            for title in (str, _covariate_name):
                if found := [c for c in self.every if form(title(c.heading)) == form(name) != ""]:
                    return found
        return []

    def lookup(self, name: str) -> Column:
        found = self.matches(name)
        if len(found) != 1:
            raise self.error(f'There is {"more than one" if found else "no"} column "{name}".')
        return found[0]

    def __contains__(self, role: str) -> bool:
        return role in self.columns

    def __getitem__(self, role: str) -> Column:
        return self.columns[role]

    def find(self, test: Callable[[Column], Any]) -> list[Column]:
        return [column for column in self.free if test(column)]

    def usual(self, role: str) -> list[Column]:
        """The free columns whose heading is a usual one for a role."""
        return self.find(lambda column: usual_role(column.heading) == role)

    def claim(self, columns: Iterable[Column]) -> list[Column]:
        """Take columns out of the free ones."""
        claimed = list(columns)
        self.free = [column for column in self.free if column not in claimed]
        for column in claimed:
            if cells := formulas(column):
                raise self.origin.error(
                    f'Cell {cells[0]} in "{column.heading}" holds a formula with no stored value. '
                    "Open the workbook in a spreadsheet program and save it again."
                )
        return claimed

    def assign(self, role: str, rivals: list[Column], advice: str = "") -> None:
        """Give a role to the one column that may have it, if there is any."""
        if len(rivals) > 1:
            raise self.origin.error(
                f"Columns {quoted(column.heading for column in rivals)} may each hold the {role}. "
                f"Choose with {role}=.{advice}"
            )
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

    def error(self, message: str) -> DataError:
        """An error that ends with the headings, from which the caller has to choose."""
        if self.headings and self.headings == self.untitled:
            listed = f"There are no headings, so the columns are called {quoted(self.headings)}."
        else:
            listed = f"The headings are {quoted(self.headings)}." * bool(self.headings)
        return self.origin.error(f"{message} {listed}".strip())


def formulas(column: Column) -> list[str]:
    """The addresses of the cells that hold a formula and no value."""
    if Formula not in set(map(type, column.distinct)):
        return []
    return [cell.address for cell in column.distinct if isinstance(cell, Formula)]


def headings_in(options: dict[str, Any]) -> dict[str, str]:
    """The option that names each heading."""
    return {
        fold(heading): option
        for option, names in options.items()
        for name in as_names(names)
        for heading in (name, name.rpartition("=")[0] or name)
    }


def _covariate_name(heading: str) -> str:
    return read_text(heading.removeprefix(COVARIATE)) if heading.startswith(COVARIATE) else ""


def named(grid: Grid, options: dict[str, Any]) -> Roles:
    """Give the columns that the options name their roles. "flags" and "ignore" name several."""
    roles = Roles(
        grid.origin,
        list(grid.columns),
        list(grid.columns),
        [column.heading for column in grid.untitled],
        given=set(options),
    )
    for option, names in options.items():
        for name in as_names(names) if option not in ("where", "covariates") else ():
            exact = any(name_key(name) == name_key(heading) for heading in roles.headings)
            if option in ("failed", "censored") and "=" in name and not exact:
                name, _, marks = name.rpartition("=")
                roles.marks = marks.split("|")
            found = (option == "ignore" and roles.matches(name)) or [roles.lookup(name)]
            # One column may hold both the causes and a mark for survivors.
            shared = roles.marks and found == [roles.columns.get("candidates")]
            if found[0] not in roles.free and not (shared and option != "ignore"):
                raise grid.origin.error(f'Column "{name}" is given for two purposes.')
            if option == "ignore":
                roles.free = [column for column in roles.free if column not in found]
            elif option == "flags":
                roles.flags += roles.claim(found)
            else:
                roles.assign(option, found)
    _name_covariates(roles, options.get("covariates", []))
    return roles


def _name_covariates(roles: Roles, names: list[str]) -> None:
    """A covariate keeps the name by which it was asked for, or else the one in its heading."""
    marked = roles.find(lambda column: column.heading.startswith(COVARIATE))
    found = {column: _covariate_name(column.heading) for column in marked}
    for name in names:
        own = [column for column in marked if found[column] == name]
        column = own[0] if own else roles.lookup(name)
        if column not in roles.free and column is not roles.columns.get("unit"):
            raise roles.origin.error(f'Column "{name}" is given for two purposes.')
        found[column] = name
    roles.covariates = {found[column]: column for column in roles.claim(found)}
