"""Measure the package against its speed targets, side by side on one thread.

Times are CPU seconds: the median of several runs, ours and the rival's taken in turn.
"""

import argparse
import subprocess
import sys
import time
import tracemalloc
import warnings
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

import forecast
import numpy as np
from predictors import EFFECTS, accelerated
from scipy import optimize, stats
from threadpoolctl import threadpool_limits

import masked_lib as ml
from masked_lib import studies

Work = Callable[[], object]
SYSTEM = ml.datasets.well_designed_system()


def sample(n: int, masking: float = 0.215, seed: int = 0) -> ml.MaskedData:
    return ml.simulate(SYSTEM, n, masking=masking, censor_quantile=0.825, rng=seed)


def seconds(*works: Work, repeats: int) -> np.ndarray:
    times = np.empty((repeats, len(works)))
    for repeat in range(repeats):
        for k, work in enumerate(works):
            start = time.process_time()
            work()
            times[repeat, k] = time.process_time() - start
    return np.median(times, axis=0)


def report(work: str, ours: float, other: float, result: str, met: bool) -> bool:
    print(f"{work:<48}{ours:>9.4f} s{other:>9.4f} s  {result:<34}{'met' if met else 'MISSED'}")
    return met


def scipy_bca(data: ml.MaskedData, start: np.ndarray) -> object:
    """SciPy's bootstrap over warm-started L-BFGS-B, with a vectorised analytic gradient."""
    log_time, m = np.log(data.time), len(data.components)

    def loss(x: np.ndarray, y: np.ndarray, sets: np.ndarray, failed: np.ndarray) -> tuple:
        shape = np.exp(x[:m])
        z = shape * (y - x[m:])
        spent = np.exp(z)
        hazard = shape * spent[failed] * sets
        total = hazard.sum(axis=1, keepdims=True)
        share = hazard / total
        by_shape = (spent * z).sum(axis=0) - (share * (1 + z[failed])).sum(axis=0)
        by_scale = shape * (share.sum(axis=0) - spent.sum(axis=0))
        return spent.sum() - np.log(total).sum(), np.concatenate([by_shape, by_scale])

    def estimate(rows: np.ndarray) -> np.ndarray:
        failed = data.failed[rows]
        arguments = log_time[rows, None], data.candidates[rows][failed], failed
        return np.exp(optimize.minimize(loss, start, arguments, "L-BFGS-B", jac=True).x)

    with warnings.catch_warnings(action="ignore"):
        return stats.bootstrap(
            (np.arange(len(data)),), estimate, n_resamples=1000, vectorized=False, rng=0
        )


def intervals() -> list[bool]:
    """Five samples, since the cost depends on how well each determines its components."""
    times = []
    for seed in range(5):
        data = sample(90, seed=seed)
        start = np.log(ml.fit(data).params.to_numpy().reshape(-1, 2).T.ravel())
        fits = [ml.fit(data) for _ in range(5)]
        ours = seconds(
            lambda fit=fits[0]: fit.intervals("bca", rng=0),
            lambda fits=fits: fits.pop().intervals("profile"),
            repeats=5,
        )
        times.append([*ours, *seconds(lambda d=data, s=start: scipy_bca(d, s), repeats=1)])
    bca, profile, rival = np.mean(times, axis=0)
    return [
        report(
            "BCa, n = 90 | SciPy", bca, rival, f"{rival / bca:.0f}x faster (30x)", rival >= 30 * bca
        ),
        report(
            "Profile, n = 90 | our BCa",
            profile,
            bca,
            f"{bca / profile:.1f}x faster (1x)",
            profile <= bca,
        ),
    ]


def known_causes(n: int, target: int, repeats: int) -> bool:
    from surpyval.univariate.competing_risks import ParametricCompetingRisks

    data = sample(n, masking=0.0)
    cause = np.where(data.failed, data.candidates.argmax(axis=1).astype(object), None)
    ours, rival = seconds(
        lambda: ml.fit(ml.MaskedData(data.time, data.candidates)).params,
        lambda: ParametricCompetingRisks.fit(data.time, cause),
        repeats=repeats,
    )
    result = f"{rival / ours:.1f}x faster ({target}x)"
    return report(
        f"Known causes, n = {n:,} | SurPyval", ours, rival, result, rival >= target * ours
    )


def million(work: str, draw: Callable[[int], ml.MaskedData], **options: object) -> bool:
    large, small = draw(1_000_000), draw(100_000)
    fits = [partial(ml.fit, data, **options) for data in (large, small)]
    ours, other = seconds(*fits, repeats=5)
    script = (
        f"import run; run.ml.fit(run.{draw.__name__}(10**6), **{options!r});"
        "print(open('/proc/self/status').read())"
    )
    if sys.platform == "linux":
        status = subprocess.check_output(
            [sys.executable, "-c", script], text=True, cwd=Path(__file__).parent
        )
        peak = int(status.split("VmHWM:")[1].split()[0]) / 1e6
    else:
        peak = allocated(fits[0]) / 1e3
    result = f"{ours / other:.1f}x (12x), {peak:.2f} GB (1 GB)"
    return report(
        f"{work}, n = 1,000,000 | 100,000", ours, other, result, ours <= 12 * other and peak < 1
    )


def inspected(seed: int) -> ml.MaskedData:
    """200 units, each failure known only to lie between 0.6-1 and 1-1.4 times its age."""
    data, rng = sample(200, seed=seed), np.random.default_rng(seed)
    low, high = data.time * rng.uniform(0.6, 1, 200), data.time * rng.uniform(1, 1.4, 200)
    time, upper = np.where(data.failed, low, data.time), np.where(data.failed, high, np.nan)
    return ml.MaskedData(time, data.candidates, upper=upper)


def wide(seed: int) -> ml.MaskedData:
    """2,000 units of 30 components, of which several are never the sole candidate."""
    rng = np.random.default_rng(seed)
    pairs = zip(rng.uniform(0.8, 3, 30), rng.uniform(800, 2000, 30), strict=True)
    system = ml.SeriesSystem(ml.Weibull(shape=shape, scale=scale) for shape, scale in pairs)
    return ml.simulate(system, 2000, masking=0.1, censor_time=100, rng=rng)


def ratio(work: str, target: float, pairs: Iterable[tuple[Work, Work]], repeats: int) -> bool:
    """Compare the mean time of each pair's first member with that of its second."""
    ours, other = np.mean([seconds(*pair, repeats=repeats) for pair in pairs], axis=0)
    result = f"{ours / other:.1f}x the time ({target}x)"
    return report(work, ours, other, result, ours <= target * other)


def analysis(data: ml.MaskedData, method: str = "profile", **options: object) -> Work:
    return lambda: ml.fit(data, **options).intervals(method, rng=0)


def slow_paths() -> list[bool]:
    """In units of one BCa interval at n = 90, over five samples."""
    fits = [ml.fit(sample(90, seed=seed)) for seed in range(5)]
    units = [partial(fit.intervals, "bca", rng=0) for fit in fits]
    works = {
        ("Goodness of fit, n = 90", 10): [partial(ml.goodness_of_fit, f, rng=0) for f in fits],
        ("200 intervals, fit and BCa", 30): [analysis(inspected(s), "bca") for s in range(5)],
        ("30 components, fit and profile", 50): [analysis(wide(s)) for s in range(5)],
    }
    return [
        ratio(f"{name} | our BCa", target, zip(each, units, strict=True), 3)
        for (name, target), each in works.items()
    ]


def further_terms() -> list[bool]:
    met = []
    for n in (500, 100_000):
        entry = np.random.default_rng(0).uniform(0, 200, n)
        late = ml.simulate(SYSTEM, n, masking=0.215, entry=entry, censor_time=entry + 378, rng=0)
        fits = [partial(ml.fit, data) for data in (late, ml.MaskedData(late.time, late.candidates))]
        met.append(ratio(f"Entry ages, n = {n:,} | without", 2, [tuple(fits)], 5))
    scenario = studies.Scenario(SYSTEM, 500, masking=0.215, censor_quantile=0.825, torn_down=0.25)
    returns = [scenario.simulate(seed) for seed in range(5)]
    for name, options in {
        "Fixed shapes": {"fixed_shape": 1.2},
        "Shape prior": {"shape_prior": (0.5, 4)},
        "Assumed bias": {"masking_bias": {"3": 0.5}},
        "Estimated bias": {"masking_bias": "estimate"},
    }.items():
        pairs = [(analysis(data, **options), analysis(data)) for data in returns]
        met.append(ratio(f"{name} and profile, n = 500 | usual", 5, pairs, 3))
    return met


def one_mode(n: int, target: int, repeats: int) -> bool:
    from surpyval import WeibullAFT

    data, g = accelerated(n, 1, 0.0)
    times, columns = np.array(data.time), dict(data.covariates)

    def fit() -> object:
        records = ml.MaskedData(times, data.candidates, covariates=columns)
        return ml.fit(records, effects=EFFECTS).effects(method="wald")

    ours, rival = seconds(fit, lambda: WeibullAFT.fit(times, g, 1 - data.failed), repeats=repeats)
    result = f"{rival / ours:.1f}x faster ({target}x)"
    work = f"Two covariates, n = {n:,} | SurPyval"
    return report(work, ours, rival, result, rival >= target * ours)


def masked_test(n: int, seed: int = 0) -> ml.MaskedData:
    return accelerated(n, 5, 0.215, seed)[0]


def with_effects() -> list[bool]:
    def every_interval(data: ml.MaskedData) -> object:
        fit = ml.fit(data, effects=EFFECTS)
        return fit.effects(), fit.at({"celsius": 40, "load": 1}).intervals()

    tests = [masked_test(500, seed) for seed in range(5)]
    pairs = [(partial(every_interval, data), analysis(data)) for data in tests]
    return [
        one_mode(200, 10, 15),
        one_mode(100_000, 4, 3),
        ratio("Effects and profile, n = 500 | without", 6, pairs, 3),
        million("Effects", masked_test, effects=EFFECTS),
    ]


def forecasting() -> bool:
    ours, bca, peak = forecast.measure()
    result = f"{ours / bca:.2f}x (2x), {peak:.2f} GB (1 GB)"
    met = ours <= 2 * bca and peak < 1
    return report("Forecast, 100,000 ages | our BCa on them", ours, bca, result, met)


def allocated(work: Work) -> float:
    """The peak of memory allocated during some work, in MB."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def scaling() -> None:
    print("\nBCa on larger samples:")
    for n, resamples in [(2000, 1000), (2000, 4000), (20_000, 1000)]:
        fit = ml.fit(sample(n))

        def work(fit: ml.Fit = fit, resamples: int = resamples) -> object:
            return fit.intervals("bca", n_resamples=resamples, rng=0)

        spent = seconds(work, repeats=1)[0]
        print(f"  n = {n:>6,}, {resamples:,} resamples: {spent:5.2f} s, {allocated(work):3.0f} MB")


def main() -> int:
    argparse.ArgumentParser(description=__doc__).parse_args()
    print(f"{'Work | against':<48}{'Ours':>11}{'Against':>11}  Result (target)")
    with threadpool_limits(1), warnings.catch_warnings(action="ignore", category=ml.FitWarning):
        met = [*intervals(), known_causes(90, 10, 15), known_causes(100_000, 4, 5)]
        met.append(million("Masked", sample))
        met += [*slow_paths(), *further_terms(), forecasting(), *with_effects()]
        scaling()
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
