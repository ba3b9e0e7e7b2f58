"""The package's exception and warnings, and the checks and phrases that messages share."""

from collections.abc import Iterable, Sequence
from numbers import Integral, Real

import numpy as np

Seed = int | Sequence[int] | np.random.SeedSequence | np.random.Generator | None


class DataError(ValueError):
    """The data cannot be analysed as given. The message names the place and the cause."""


class DataWarning(UserWarning):
    """A table may have been misread. The message names the column and the ways out."""


class FitWarning(UserWarning):
    """The data do not determine part of a fit. The message names the component and the cause."""


def listing(items: Iterable[object], most: int = 20) -> str:
    """Join items as prose: ``a, b and c``."""
    words = [str(item) for item in items]
    if len(words) > most:
        words[most:] = [f"{len(words) - most:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def plural(noun: str, count: int) -> str:
    return f"{noun}s" if count > 1 else noun


def as_names(names: object) -> list[str]:
    """One name, or a collection of names, as a list of strings."""
    if isinstance(names, Iterable) and not isinstance(names, str):
        return [str(name) for name in names]
    return [str(names)]


def quoted(names: Iterable[object]) -> str:
    """Join names as prose, each in quotation marks."""
    return listing(f'"{name}"' for name in names)


def require_positive(name: str, value: float) -> None:
    if not isinstance(value, Real) or not 0 < value < np.inf:
        raise ValueError(f"{name} must be a positive, finite number, not {value!r}.")


def require_fraction(name: str, value: float) -> None:
    if not isinstance(value, Real) or not 0 < value < 1:
        raise ValueError(f"{name} must lie strictly between 0 and 1, not {value!r}.")


def require_count(name: str, value: int, least: int = 1) -> None:
    if not isinstance(value, Integral) or value < least:
        raise ValueError(f"{name} must be a whole number, at least {least}, not {value!r}.")


def require_choice(name: str, value: object, choices: Iterable[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {quoted(choices)}, not {value!r}.")
