"""Predictors: the laws by which covariates move each component's log scale.

    log η_j(covariates) = log η_j + Σ_k β_jk g_k(covariates)

A *term* is one g_k: a law applied to a column, or one level of a group. The engine sees it as

    x_k = (g_k - centre_k) / spread_k,

with its mean for the centre and half its range for the spread, so nothing downstream depends on a
covariate's origin or unit. Arrays of x are (row, term).
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._errors import DataError, listing, quoted, require_choice
from .._lifetimes.system import positions
from .._records.data import MaskedData

#: Each law's g, and the value that its covariate must exceed.
LAWS: dict[str, tuple[Callable[[NDArray], NDArray], float]] = {
    "arrhenius": (lambda celsius: 11604.518 / (celsius + 273.15), -273.15),
    "power": (np.log, 0.0),
    "linear": (np.positive, -np.inf),
}
GROUP = "group"
_MOST_LEVELS = 50  # Time and memory grow with the square of the number of terms.
_CONSTANT, _COLLINEAR = 1e-12, 1e-11  # Relative sizes that are rounding alone.


class Term(NamedTuple):
    column: str
    law: str
    level: str | None = None

    @property
    def name(self) -> str:
        return self.column if self.level is None else f"{self.column}={self.level}"


def label(value: Any) -> str:
    """A covariate's value as text, which is the same for 40 and 40.0."""
    return f"{value:.15g}" if isinstance(value, float | np.floating) else str(value)


def described(condition: Mapping[str, Any]) -> str:
    return ", ".join(f"{column}={label(value)}" for column, value in condition.items())


def _place(values: pd.Series, bad: NDArray) -> str:
    """The start of a message about the first bad value. A lone condition has no row to name."""
    i = int(bad.argmax())
    row = "" if len(values) == 1 else f"Row {i + 1}: "
    shown = f'"{values.iloc[i]}"' if isinstance(values.iloc[i], str) else label(values.iloc[i])
    return f'{row}"{values.name}" is {shown}'


def _by_law(values: pd.Series, law: str) -> NDArray:
    g, floor = LAWS[law]
    if values.dtype.kind not in "biuf":
        text = np.array([not isinstance(value, Real) for value in values])
        if text.any():
            unreadable = pd.to_numeric(values, errors="coerce").isna().to_numpy()
            raise DataError(
                f"{_place(values, unreadable if unreadable.any() else text)}, but the {law} law "
                'needs a number. For a column of labels, use "group".'
            )
    numbers = values.to_numpy(float)
    if (bad := ~((numbers > floor) & (numbers < np.inf))).any():
        above = f" above {floor:g}" if floor > -np.inf else ""
        unit = ", in °C" if law == "arrhenius" else ""
        raise DataError(
            f"{_place(values, bad)}, but the {law} law needs a finite number{above}{unit}."
        )
    return g(numbers)


def _level_numbers(values: pd.Series, levels: Sequence[str]) -> NDArray:
    which, distinct = pd.factorize(values)
    numbers = pd.Index(levels).get_indexer(pd.Index([label(value) for value in distinct]))[which]
    if (numbers < 0).any():
        raise DataError(
            f"{_place(values, numbers < 0)}, a level that the data do not hold. They hold "
            f"{quoted(levels)}."
        )
    return numbers


def _g(table: pd.DataFrame, terms: Sequence[Term], levels: Mapping[str, list[str]]) -> NDArray:
    """Each term's g, as (row, term)."""
    numbers = {column: _level_numbers(table[column], levels[column]) for column in levels}
    g = np.empty((len(terms), len(table)))
    for k, (column, law, level) in enumerate(terms):
        if level is None:
            g[k] = _by_law(table[column], law)
        else:
            g[k] = numbers[column] == levels[column].index(level)
    return g.T


def _laws(effects: Any, data: MaskedData) -> list[dict[str, str]]:
    """For each component, the law of each column that acts on it."""
    if not isinstance(effects, Mapping):
        raise ValueError(
            f'effects must be a dict such as {{"celsius": "arrhenius"}}, not {effects!r}.'
        )
    held = [] if data.covariates is None else list(data.covariates)
    laws: list[dict[str, str]] = [{} for _ in data.components]
    for key, value in effects.items():
        by_component = isinstance(value, Mapping)
        for column, law in (value if by_component else {key: value}).items():
            if (column := str(column)) not in held:
                have = f"They have {quoted(held)}." if held else "Name it in covariates=."
                raise DataError(f'The data have no covariate "{column}". {have}')
            require_choice(f'The law for "{column}"', law, [*LAWS, GROUP])
            for j in positions(str(key) if by_component else data.components, data.components):
                if laws[j].setdefault(column, law) != law:
                    raise ValueError(f'"{column}" is given two laws for "{data.components[j]}".')
    return laws


def _levels(values: pd.Series) -> list[str]:
    levels = list(dict.fromkeys(label(value) for value in sorted(values.unique())))
    if len(levels) > _MOST_LEVELS:
        raise DataError(
            f'"{values.name}" has {len(levels):,} different values, and a group may have '
            f"{_MOST_LEVELS}. Merge some, or give a column of numbers a law."
        )
    return levels


def _refuse_constant(values: pd.Series) -> None:
    raise DataError(
        f'"{values.name}" is constant, at {label(values.iloc[0])}, so the data cannot show its '
        "effect. Leave it out of effects."
    )


def _require_independent(x: NDArray, terms: Sequence[Term], acts: NDArray) -> None:
    centred = x - x.mean(axis=0)
    products = centred.T @ centred
    products /= np.sqrt(np.outer(products.diagonal(), products.diagonal()))
    for own in {tuple(np.flatnonzero(column)) for column in acts.T if column.sum() > 1}:
        values, vectors = np.linalg.eigh(products[np.ix_(own, own)])
        if values[0] < _COLLINEAR:
            tied = np.array(own)[np.abs(vectors[:, 0]) > np.sqrt(_COLLINEAR)]
            raise DataError(
                f"{quoted(dict.fromkeys(terms[k].column for k in tied))} are collinear: they "
                "change only together, so the data cannot tell their effects apart. Leave one "
                "out of effects."
            )


@dataclass(frozen=True, eq=False)
class Effects:
    """``laws`` has a dict of columns for each component, and ``levels`` lists those of each group.

    ``acts`` (term, component) marks the β that are estimated. The others are 0.
    """

    laws: tuple[dict[str, str], ...]
    levels: dict[str, list[str]]
    terms: tuple[Term, ...]
    acts: NDArray
    centre: NDArray
    spread: NDArray

    @classmethod
    def none(cls, m: int) -> "Effects":
        return cls(({},) * m, {}, (), np.zeros((0, m), bool), np.zeros(0), np.ones(0))

    @classmethod
    def of(cls, data: MaskedData, effects: Any) -> tuple["Effects", NDArray | None]:
        """From the ``effects`` option of ``fit``. Also gives the data's x."""
        laws = [] if effects is None else _laws(effects, data)
        if data.covariates is None or not any(laws):
            return cls.none(len(data.components)), None
        table, levels, terms = data.covariates, {}, []
        for column, law in dict.fromkeys(pair for own in laws for pair in own.items()):
            if law != GROUP:
                terms.append(Term(column, law))
                continue
            levels[column] = _levels(table[column])
            if len(levels[column]) == 1:
                _refuse_constant(table[column])
            terms += [Term(column, law, level) for level in levels[column][1:]]
        x = _g(table, terms, levels)
        centre, spread = data.count @ x / data.n_units, np.ptp(x, axis=0) / 2
        if (constant := spread <= _CONSTANT * np.abs(centre)).any():
            _refuse_constant(table[terms[constant.argmax()].column])
        x -= centre
        x /= spread
        acts = np.array([[own.get(term.column) == term.law for own in laws] for term in terms])
        _require_independent(x, terms, acts)
        return cls(tuple(laws), levels, tuple(terms), acts, centre, spread), x

    def __len__(self) -> int:
        return len(self.terms)

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(term.column for term in self.terms))

    def of_component(self, j: int) -> list[int]:
        """The numbers of a component's terms, in the order in which they were given."""
        pairs = [term[:2] for term in self.terms]
        return [k for own in self.laws[j].items() for k, pair in enumerate(pairs) if pair == own]

    def names_of(self, j: int) -> list[str]:
        return [self.terms[k].name for k in self.of_component(j)]

    def x(self, table: pd.DataFrame, what: str) -> NDArray:
        """The x of other units than the data's. Messages call their table ``what``."""
        if missing := [column for column in self.columns if column not in table]:
            raise DataError(f"{what} must give {quoted(missing)}, since the fit has that effect.")
        try:
            for column in self.columns:
                if (empty := table[column].isna().to_numpy()).any():
                    raise DataError(f"{_place(table[column], empty)}, but it needs a value.")
            return (_g(table, self.terms, self.levels) - self.centre) / self.spread
        except DataError as error:
            raise DataError(f"{what} cannot be used. {error}") from None

    def needs_condition(self) -> ValueError:
        example = [f'"{column}": ...' for column in self.columns]
        return ValueError(
            f"The answer depends on {listing(self.columns)}, so it needs a condition. Ask it of "
            f"fit.at({{{', '.join(example)}}}). For the effects themselves, see fit.effects()."
        )
