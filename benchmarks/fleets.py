"""How often do Chapter 16's forecasts for boilers cover the future, however the records were kept?

Each fleet has equal monthly batches, and is forecast for a year. Coverage is over the true futures
of the units that are really running, for the system's row.
"""

import argparse
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import masked_lib as ml

BOILER = ml.SeriesSystem(
    {
        "board": ml.Weibull(shape=0.6, scale=30_000),
        "fan": ml.Weibull(shape=2.5, scale=100),
        "valve": ml.Weibull(shape=1.1, scale=1800),
    }
)
PERIOD, WARRANTY, FUTURES = 12, 24, 200


def cases(today: np.ndarray, rng: np.random.Generator) -> Iterator[tuple[str, ml.Fit, Any, Any]]:
    """Each kind of record: its name, its fit, the forecast's options and the true running ages."""
    history = ml.simulate(BOILER, len(today), masking=0.3, rng=rng)
    life = history.time

    def fitted(seen: np.ndarray, known: np.ndarray, start: Any = life, end: Any = np.nan) -> ml.Fit:
        time, upper = np.where(known, start, seen), np.where(known, end, np.nan)
        sets, use = history.candidates & known[:, None], known | (seen > 0)
        return ml.fit(ml.MaskedData(time[use], sets[use], upper=upper[use]))

    def running(fit: ml.Fit, seen: np.ndarray, known: np.ndarray) -> dict[str, pd.DataFrame]:
        units = pd.DataFrame({"age": today, "count": fit.system.sf(today) / fit.system.sf(seen)})
        return {"fleet": units[~known].groupby("age", as_index=False).sum().round()}

    alive, seen = today[life > today], np.minimum(today, WARRANTY)
    fit = fitted(seen, life <= seen)
    yield "claims", fit, {"until": WARRANTY}, alive
    yield "failures after the warranty", fit, running(fit, seen, life <= seen), alive

    seen = np.minimum(today, rng.geometric(0.015, len(today)))
    kept = today[(life > today) & (seen == today)]
    yield "withdrawn", fitted(seen, life <= seen), {"fleet": pd.DataFrame({"age": kept})}, kept

    seen, before = today // 6 * 6, life // 6 * 6
    fit = fitted(seen, life <= seen, before, before + 6)
    yield "inspected", fit, running(fit, seen, life <= seen), alive

    seen = np.maximum(today - 6, 0)
    known = (life <= seen) & (life + rng.exponential(1.5, len(today)) <= today)
    fit = fitted(seen, known)
    yield "reported late", fit, running(fit, seen, known), alive


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fleets", type=int, default=100)
    parser.add_argument("--batch", type=int, default=1000, help="units sold each month")
    parser.add_argument("--months", type=int, default=60)
    args = parser.parse_args()
    warnings.simplefilter("ignore", ml.FitWarning)
    today, covered = np.repeat(np.arange(1.0, args.months + 1), args.batch), []
    for rng in np.random.default_rng(0).spawn(args.fleets):
        shares = {}
        for name, fit, options, alive in cases(today, rng):
            ages, units = np.unique(alive, return_counts=True)
            ends = np.clip(options.get("until", np.inf), ages, ages + PERIOD)
            chances = 1 - BOILER.sf(ends) / BOILER.sf(ages)
            true = rng.binomial(units, chances, (FUTURES, len(ages))).sum(axis=1)
            _, lower, upper = fit.forecast(PERIOD, rng=rng, **options).loc["system"]
            shares[name] = ((lower <= true) & (true <= upper)).mean()
        covered.append(shares)
    print(pd.DataFrame(covered).agg(["mean", "sem"]).T.round(3))


if __name__ == "__main__":
    main()
