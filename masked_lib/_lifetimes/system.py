"""A series system: it fails when its first component does."""

import copyreg
from collections.abc import Iterable, Mapping
from dataclasses import asdict
from operator import getitem
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from .._errors import DataError, as_names, quoted, require_positive
from . import logtime
from .distributions import (
    Exponential,
    Lifetime,
    LogNormal,
    Undetermined,
    Weibull,
    lines_of,
    while_working,
)


def component_index(names: Iterable[str]) -> pd.Index:
    return pd.Index(list(names), name="component")


def index_with_system(names: Iterable[str]) -> pd.Index:
    """The names, and then one for the system that none of them has."""
    names = list(names)
    return component_index([*names, "whole system" if "system" in names else "system"])


def positions(wanted: str | int | Iterable[str | int], names: Iterable[str]) -> list[int]:
    """Where one name, or each of several, stands among ``names``."""
    names = list(names)
    labels = as_names(wanted)
    if unknown := [name for name in labels if name not in names]:
        raise DataError(f"Unknown component {quoted(unknown)}: the components are {quoted(names)}.")
    return [names.index(name) for name in labels]


class SeriesSystem(Lifetime):
    r"""Independent components in series: :math:`R(t) = \prod_j R_j(t)`.

    Parameters
    ----------
    components
        A dict of lifetimes by name, or a list, whose members are named "1", "2", ...
        ``system[name]`` gives one back.

    Examples
    --------
    >>> import masked_lib as ml
    >>> system = ml.SeriesSystem(
    ...     {"seal": ml.Exponential(rate=0.001), "bearing": ml.Weibull(shape=3, scale=800)}
    ... )
    >>> print(f"{system.sf(400):.3f} {system.mean():.1f}")
    0.592 494.0
    >>> system.cause_probabilities().round(3).to_dict()
    {'seal': 0.494, 'bearing': 0.506}
    """

    def __init__(self, components: Iterable[Lifetime] | Mapping[str, Lifetime]) -> None:
        pairs = list(
            components.items() if isinstance(components, Mapping) else enumerate(components, 1)
        )
        self._parts = {str(name): part for name, part in pairs}
        if not pairs or len(self._parts) < len(pairs):
            raise ValueError(
                "A series system needs at least one component, each with its own name."
            )
        for name, part in self._parts.items():
            if not isinstance(part, Lifetime):
                raise TypeError(
                    f'Component "{name}" is {part!r}, not a Weibull, Exponential or LogNormal.'
                )

    @property
    def components(self) -> Mapping[str, Lifetime]:
        """The components by name, in order."""
        return MappingProxyType(self._parts)

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the components, in order."""
        return tuple(self._parts)

    @property
    def params(self) -> pd.Series:
        """The parameters, indexed by component and parameter like those of a fit."""
        values = {
            (name, parameter): value
            for name, part in self._parts.items()
            if isinstance(part, Weibull | Exponential | LogNormal)
            for parameter, value in asdict(part).items()
        }
        index = pd.MultiIndex.from_tuples(values, names=["component", "parameter"])
        return pd.Series(list(values.values()), index, dtype=float)

    def __getstate__(self) -> dict[str, Any]:
        return {"_parts": {name: _plain(part) for name, part in self._parts.items()}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._parts = {name: _restored(part) for name, part in state["_parts"].items()}

    def __getitem__(self, name: str) -> Lifetime:
        return self._parts[self.names[positions(name, self.names)[0]]]

    def __len__(self) -> int:
        return len(self._parts)

    __iter__ = None  # Iterate over `names` or `components`; indexing is by name alone.

    def __repr__(self) -> str:
        lines = "".join(f"    {name!r}: {part!r},\n" for name, part in self._parts.items())
        return f"SeriesSystem({{\n{lines}}})"

    def without(self, name: str) -> "SeriesSystem":
        """The system that is left if one component never fails."""
        gone = positions(name, self.names)
        return SeriesSystem({n: p for j, (n, p) in enumerate(self._parts.items()) if j not in gone})

    def _hazard(self, t: NDArray) -> NDArray:
        return np.sum([part.hazard(t) for part in self._parts.values()], axis=0)

    def _cumulative_hazard(self, t: NDArray) -> NDArray:
        return np.sum([part.cumulative_hazard(t) for part in self._parts.values()], axis=0)

    def _lines(self) -> list[tuple[float, float, bool]]:
        return [line for p in self._parts.values() for line in zip(*lines_of(p), strict=True)]

    @np.errstate(all="ignore")
    def cause_probabilities(
        self,
        time: float | None = None,
        candidates: Iterable[str] | None = None,
        *,
        upper: float | None = None,
    ) -> pd.Series:
        r"""The chance that each component is the one that fails.

        Parameters
        ----------
        time
            Given a failure at this time the chances are :math:`h_j(t) / h(t)`. Without it they
            are the long-run shares :math:`\int h_j(t) R(t)\,dt`.
        candidates
            Given also that the cause is one of these. Without ``time``, this assumes that the way
            failures are masked does not change with age.
        upper
            With it, the failure lies somewhere in (``time``, ``upper``], and ``time`` may be 0.
        """
        a, b, normal = lines_of(self)
        a, b = a[:, None], b[:, None]
        if upper is not None:
            if time is None or not 0 <= time < upper:
                raise ValueError(f"Need 0 <= time < upper, not time={time!r}, upper={upper!r}.")
            score = np.log(logtime.cause_chances(a, b, normal, np.log(time), np.log(upper)))
        elif time is None:
            score = np.log(logtime.cause_chances(a, b, normal))
        else:
            require_positive("time", time)
            score = logtime.log_hazard_terms(a + b * np.log(time), normal).value + np.log(b)
        owner = np.repeat(range(len(self)), [len(lines_of(p)[0]) for p in self._parts.values()])
        if candidates is not None:
            chosen = positions(candidates, self.names) or range(len(self))
            score[~np.isin(owner, chosen)] = -np.inf
        score[a == logtime.NEVER] = -np.inf
        weight = np.bincount(owner, np.exp(score - score.max()).ravel())
        return pd.Series(weight / weight.sum(), component_index(self.names), name="probability")

    def pdf_given_cause(self, t: ArrayLike, cause: str) -> Any:
        r"""The density of the lifetime among systems ended by ``cause``.

        It is :math:`h_j(t) R(t) / \Pr(K = j)`.
        """
        joint = while_working(self[cause].hazard(t), self.sf(t))
        return joint / self.cause_probabilities()[str(cause)]


class Combined(SeriesSystem):
    """A confounded group. Its parts cannot be matched to components, so they are not shown."""

    def __repr__(self) -> str:
        return "<the combined lifetime of confounded components>"


def _plain(part: Lifetime) -> Any:
    """A pickle holds only public names, so the two private kinds of part become plain values."""
    if isinstance(part, Undetermined):
        return part.safe_until
    return list(part.components.values()) if isinstance(part, Combined) else part


def _restored(part: Any) -> Lifetime:
    if isinstance(part, Lifetime):
        return part
    return Combined(part) if isinstance(part, list) else Undetermined(part)


for _private in (Undetermined, Combined):  # On its own, such a part is stored inside a system.
    copyreg.pickle(_private, lambda part: (getitem, (SeriesSystem([part]), "1")))
