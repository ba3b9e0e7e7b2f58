"""Masked data from a known system."""

from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from .._errors import Seed, require_count
from .._lifetimes.distributions import lives_beyond
from .._lifetimes.system import SeriesSystem
from .data import MaskedData
from .validate import Origin, covariate_table

Masking = float | Callable[[NDArray, NDArray, np.random.Generator], NDArray]


def candidate_sets(
    masking: Masking, cause: NDArray, time: NDArray, rng: np.random.Generator
) -> NDArray:
    if callable(masking):
        sets = np.array(masking(cause.copy(), time.copy(), rng), dtype=bool)
        if sets.shape != cause.shape:
            raise ValueError(f"masking returned shape {sets.shape}; it must return {cause.shape}.")
        return sets
    if not isinstance(masking, Real) or not 0 <= masking <= 1:
        raise ValueError(f"masking must be a probability or a function, not {masking!r}.")
    return cause | (rng.random(cause.shape) < masking)


def _populations(
    system: Any, covariates: pd.DataFrame | None, n: int
) -> list[tuple[SeriesSystem, NDArray]]:
    """Each distinct system, with the positions of its units."""
    if isinstance(system, SeriesSystem):
        return [(system, np.arange(n))]
    if not callable(system) or covariates is None:
        raise TypeError(
            "system must be a SeriesSystem, or with covariates a function that gives one for each "
            f"condition, not {type(system).__name__}."
        )
    numbers = covariates.groupby(list(covariates), sort=False).ngroup().to_numpy()
    units = np.split(numbers.argsort(kind="stable"), np.bincount(numbers).cumsum()[:-1])
    conditions = covariates.drop_duplicates().to_dict("records")
    systems = [system(condition) for condition in conditions]
    for condition, each in zip(conditions, systems, strict=True):
        if not isinstance(each, SeriesSystem) or each.names != systems[0].names:
            raise ValueError(
                "system must give a SeriesSystem with the same components at every condition, "
                f"but at {condition} it gives {each!r}."
            )
    return list(zip(systems, units, strict=True))


def simulate(
    system: SeriesSystem | Callable[[dict[str, Any]], SeriesSystem],
    n: int,
    *,
    masking: Masking = 0.0,
    censor_quantile: float | None = None,
    censor_time: ArrayLike | None = None,
    inspections: ArrayLike | None = None,
    entry: ArrayLike | None = None,
    covariates: pd.DataFrame | Mapping[str, ArrayLike] | None = None,
    rng: Seed = None,
) -> MaskedData:
    """Run ``n`` systems and record what an observer would see.

    Parameters
    ----------
    system
        One for all the units. With ``covariates`` it may be a function, which is given a condition
        as a dict and returns the system there. It is called once for each distinct condition.
    masking
        The chance :math:`p` that each working component joins the failed one in the candidate set
        (Bernoulli masking). Or a function ``masking(cause, time, rng)`` that returns the n-by-m
        boolean candidate array, given the n-by-m boolean array that marks the failed components.
    censor_quantile
        Stop the test at the time by which this share :math:`q` of systems is expected to fail.
        Each condition has its own such time.
    censor_time
        Stop the test at this time, or at one time for each unit.
    inspections
        Look at the units only at these times, so that failures are interval-censored. The test
        stops at the last one.
    entry
        Watch the units from this age, or from one age each. All ``n`` have survived to it.
    covariates
        Columns with a value for each unit, which the data keep.

    Returns
    -------
    MaskedData
        Its ``truth`` holds, row for row, the uncensored ``lifetime``, the true ``cause``, and each
        component's own lifetime as ``T_`` followed by its name.

    Examples
    --------
    >>> import masked_lib as ml
    >>> system = ml.datasets.well_designed_system()
    >>> data = ml.simulate(system, 90, masking=0.215, censor_quantile=0.825, rng=1)
    >>> data.n_units, list(data.truth.columns[:3])
    (90, ['lifetime', 'cause', 'T_1'])
    """
    require_count("n", n)
    table = covariate_table(Origin(), covariates, n)
    populations = _populations(system, table, n)
    names = populations[0][0].names
    if sum(rule is not None for rule in (censor_quantile, censor_time, inspections)) > 1:
        raise ValueError("Give at most one of censor_quantile, censor_time and inspections.")
    if censor_quantile is not None:
        if not 0 < censor_quantile <= 1:
            raise ValueError(f"censor_quantile must lie in (0, 1], not {censor_quantile!r}.")
        censor_time = ends = np.empty(n)
        for each, units in populations:
            ends[units] = each.ppf(censor_quantile)
    if inspections is not None:
        visits = np.unique(np.asarray(inspections, float))
        if not (visits.size and visits[0] > 0 and np.isfinite(visits[-1])):
            raise ValueError("inspections must be positive, finite times.")
        censor_time = visits[-1]
    stop = np.asarray(np.inf if censor_time is None else censor_time, float)
    if stop.shape not in [(), (n,)] or not (stop > 0).all():
        raise ValueError("censor_time must be one positive time, or one for each unit.")

    start = np.asarray(0.0 if entry is None else entry, float)
    if start.shape not in [(), (n,)] or not ((start >= 0) & (start < stop)).all():
        raise ValueError("entry must be one age, or one for each unit, before the test stops.")
    start = np.broadcast_to(start, n)

    rng = np.random.default_rng(rng)
    lives = np.empty((n, len(names)))
    for each, units in populations:
        for j, part in enumerate(each.components.values()):
            lives[units, j] = lives_beyond(part, start[units], rng)
    lifetime, first = lives.min(axis=1), lives.argmin(axis=1)
    failed = lifetime <= stop
    sets = candidate_sets(masking, first[:, None] == np.arange(len(names)), lifetime, rng)
    sets[~failed] = False
    time, upper = np.minimum(lifetime, stop), None
    if inspections is not None:
        found = np.searchsorted(visits, lifetime)
        time, upper = np.append(0.0, visits)[found], np.append(visits, np.nan)[found]
        time = np.maximum(time, start)

    data = MaskedData(
        time, sets, failed=failed, upper=upper, components=names, entry=start, covariates=table
    )
    data.truth = pd.DataFrame(
        {"lifetime": lifetime, "cause": pd.Categorical.from_codes(first, pd.Index(names))}
        | {f"T_{name}": life for name, life in zip(names, lives.T, strict=True)},
        pd.RangeIndex(1, n + 1, name="row"),
    )
    return data
