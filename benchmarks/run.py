"""Measure the package against its speed targets, side by side on one thread.

Times are CPU seconds: the median of several runs, ours and the rival's taken in turn.
"""

import argparse
import subprocess
import sys
import time
import tracemalloc
import warnings
from collections.abc import Callable

import numpy as np
from scipy import optimize, stats
from threadpoolctl import threadpool_limits

import masked_lib as ml

SYSTEM = ml.datasets.well_designed_system()


def sample(n: int, masking: float = 0.215, seed: int = 0) -> ml.MaskedData:
    return ml.simulate(SYSTEM, n, masking=masking, censor_quantile=0.825, rng=seed)


def seconds(*works: Callable[[], object], repeats: int) -> np.ndarray:
    times = np.empty((repeats, len(works)))
    for repeat in range(repeats):
        for k, work in enumerate(works):
            start = time.process_time()
            work()
            times[repeat, k] = time.process_time() - start
    return np.median(times, axis=0)


def report(work: str, ours: float, other: float, result: str, met: bool) -> bool:
    print(f"{work:<44}{ours:>9.4f} s{other:>9.4f} s  {result:<34}{'met' if met else 'MISSED'}")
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


def million() -> bool:
    large, small = sample(1_000_000), sample(100_000)
    ours, other = seconds(lambda: ml.fit(large), lambda: ml.fit(small), repeats=5)
    script = (
        "import masked_lib as ml; ml.fit(ml.simulate(ml.datasets.well_designed_system(), 10**6,"
        "masking=0.215, censor_quantile=0.825, rng=0)); print(open('/proc/self/status').read())"
    )
    if sys.platform == "linux":
        status = subprocess.check_output([sys.executable, "-c", script], text=True)
        peak = int(status.split("VmHWM:")[1].split()[0]) / 1e6
    else:
        peak = allocated(lambda: ml.fit(large)) / 1e3
    result = f"{ours / other:.1f}x (12x), {peak:.2f} GB (1 GB)"
    return report(
        "Masked, n = 1,000,000 | 100,000", ours, other, result, ours <= 12 * other and peak < 1
    )


def allocated(work: Callable[[], object]) -> float:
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
    print(f"{'Work | against':<44}{'Ours':>11}{'Against':>11}  Result (target)")
    with threadpool_limits(1):
        met = [*intervals(), known_causes(90, 10, 15), known_causes(100_000, 4, 5), million()]
        scaling()
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
