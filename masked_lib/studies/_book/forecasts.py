"""The study of Chapter 16: forecasts for fleets of pumps, judged against their true futures."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._errors import DataError
from ..._inference.fit import analysis_of, quiet_fit
from ..._inference.forecasting.fleet import running
from ..._inference.forecasting.forecast import KINDS, Forecast
from ..._lifetimes.distributions import Weibull
from ..._lifetimes.system import SeriesSystem
from ..._records.data import MaskedData
from ..._records.simulate import simulate
from .._design import Scenario, Study
from .._measures import LEVEL, Measure, monte_carlo_error

_BATCHES = 8  # Of equal size, which entered service at even intervals.
_FUTURES = 20  # Of each fleet. More would not help: the fleets then differ more than their futures.
_METHODS = {"forecast": False, "plug-in": True}
_COLUMNS = ("failures", "count", "below", "above", "width", "open", "undetermined")


def workshop(cause: NDArray, time: NDArray, rng: np.random.Generator) -> NDArray:
    """Finds the part, swaps one end of the pump, fits a kit of bearing and seal, or scraps it."""
    groupings = np.array([[0, 1, 2, 3], [0, 1, 0, 1], [0, 1, 2, 0], [0, 0, 0, 0]])
    groups = rng.choice(groupings, len(time), p=[0.45, 0.30, 0.15, 0.10])
    return groups == groups[cause][:, None]


class Forecasts(Measure, name="forecasts"):
    """A sample is (kind, method, row, column), for the period ``age``.

    The scenario's ``censor_time`` is the age of the oldest batch.
    """

    def draw(self, scenario: Any, rng: np.random.Generator) -> MaskedData | None:
        """A fleet whose ``truth`` holds the counts of its futures, a row for each."""
        batch = np.arange(scenario.n) % _BATCHES
        ages, masking = scenario.censor_time * (batch + 1) / _BATCHES, scenario.masking
        try:
            data = simulate(self.system, scenario.n, masking=masking, censor_time=ages, rng=rng)
            ages = np.tile(data.time[~data.failed], _FUTURES)
            # Run until every unit fails, so that a future without failures is valid data too.
            later = simulate(self.system, max(len(ages), 1), masking=masking, entry=ages, rng=rng)
        except (DataError, ValueError):  # No unit has failed, or none is left.
            return None
        assert later.truth is not None
        causes = later.truth["cause"].to_numpy()[:, None] == np.array(self.system.names)
        soon, counts = (later.time <= ages + self.age)[:, None], []
        for marks in (causes, later.candidates):
            each = (marks & soon).reshape(_FUTURES, -1, len(self.system)).sum(axis=1)
            counts += [each, each.sum(axis=1, keepdims=True)]
        data.truth = pd.DataFrame(np.hstack(counts), columns=self._counts())
        return data

    def _counts(self) -> pd.MultiIndex:
        return pd.MultiIndex.from_product([KINDS, [*self.system.names, "system"]])

    def __call__(self, data: MaskedData | None, rng: np.random.Generator) -> NDArray:
        rows = [*self.system.names, "system"]
        sample = np.full((len(KINDS), len(_METHODS), len(rows), len(_COLUMNS)), np.nan)
        if data is None or data.truth is None:
            return sample
        analysis = analysis_of(quiet_fit(data, self.families))
        fleet = running(analysis, self.age)
        most = (data.n_units - data.n_failures) * np.ones((len(KINDS), len(rows)))
        most[KINDS.index("parts"), -1] *= len(self.system)
        for i, of in enumerate(KINDS):
            forecast, true = Forecast(analysis, fleet, of), data.truth[of].to_numpy()
            for k, plug_in in enumerate(_METHODS.values()):
                expected, lower, upper = forecast.table(LEVEL, rng, plug_in).loc[rows].to_numpy().T
                sample[i, k] = np.column_stack(
                    [
                        np.full(len(rows), data.n_failures),
                        true.mean(axis=0),
                        (true < lower).mean(axis=0),
                        (true > upper).mean(axis=0),
                        upper - lower,
                        upper == most[i],
                        np.isnan(expected),
                    ]
                )
        return sample

    def summarise(self, samples: NDArray) -> pd.DataFrame:
        fleets = samples[~np.isnan(samples[:, 0, 0, 0, 0])]
        labels, rows = product(KINDS, _METHODS, [*self.system.names, "system"]), []
        cells = fleets.reshape(len(fleets), samples[0, ..., 0].size, len(_COLUMNS))
        for (of, method, component), values in zip(labels, cells.swapaxes(0, 1), strict=True):
            each = pd.DataFrame(values, columns=_COLUMNS)
            covered = 1 - each["below"] - each["above"]
            rows.append(
                {
                    "of": of,
                    "method": method,
                    "component": component,
                    "replicates": len(samples),
                    "fitted_rate": len(fleets) / len(samples),
                    "mean_failures": each["failures"].mean(),
                    "mean_count": each["count"].mean(),
                    "coverage": covered.mean(),
                    "coverage_error": monte_carlo_error(covered, ddof=1),
                    "below_rate": each["below"].mean(),
                    "above_rate": each["above"].mean(),
                    "median_width": each["width"].median(),
                    "open_rate": each["open"].mean(),
                    "undetermined_rate": each["undetermined"].mean(),
                }
            )
        return pd.DataFrame(rows)


def forecasts() -> Study:
    """Fleets of the pump of Chapters 15 and 16, two years old, forecast for six months."""
    pump = SeriesSystem(
        {
            "bearing": Weibull(shape=3.5, scale=17_000),
            "impeller": Weibull(shape=2.0, scale=40_000),
            "motor": Weibull(shape=0.6, scale=400_000),
            "seal": Weibull(shape=1.3, scale=35_000),
        }
    )
    sizes = 32, 120, 400, 1200  # With about 10, 40, 130 and 400 failures.
    fleets = {n: Scenario(pump, n, masking=workshop, censor_time=14_400) for n in sizes}
    return Study(
        "forecasts", fleets, axes=("n",), measure="forecasts", methods=("profile",), age=3600
    )
