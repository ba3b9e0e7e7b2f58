"""Towell's BCa procedure: its parts against independent answers, and its results against his."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import masked_lib as ml
from masked_lib import studies
from masked_lib.studies._book import lbfgsb, original

BOOK = Path(__file__).parents[2] / "book"
SYSTEM = ml.datasets.well_designed_system()


def shapes_then_scales(params):
    return params.to_numpy().reshape(-1, 2).T.ravel()


TRUTH = shapes_then_scales(SYSTEM.params)


def measure(system=SYSTEM, methods=("bca",), n_resamples=20):
    return original.OriginalBca(system, methods, n_resamples, 100.0)


@pytest.mark.parametrize("seed", range(5))
def test_the_objective_is_the_librarys_likelihood_and_score(seed):
    rng = np.random.default_rng(seed)
    data = ml.simulate(SYSTEM, 60, masking=rng.uniform(0, 0.8), censor_quantile=0.7, rng=rng)
    picks, x = rng.integers(60, size=60), rng.uniform(0.3, 3, 10)
    resample = ml.MaskedData(data.time[picks], data.candidates[picks])
    at = ml.SeriesSystem(ml.Weibull(shape=k, scale=s) for k, s in (x * TRUTH).reshape(2, -1).T)
    counts = np.array([np.ones(60), np.bincount(picks, minlength=60)])
    (value,), (gradient,) = original.Objective(data, counts, TRUTH)(x[None], np.array([1]))
    assert -value == pytest.approx(ml.log_likelihood(at, resample), rel=1e-12)
    assert_allclose(-gradient, shapes_then_scales(ml.score(at, resample)) * TRUTH, rtol=1e-9)


@pytest.mark.parametrize("iterations", [5, 125])
def test_fits_made_together_stop_where_scipy_stops_each(iterations):
    data = ml.simulate(SYSTEM, 90, masking=0.215, censor_quantile=0.9, rng=1)
    counts = np.random.default_rng(1).multinomial(90, np.full(90, 1 / 90), 8).astype(float)
    problems = original.Objective(data, counts, TRUTH), 8, 1e-3 / TRUTH, iterations
    with np.errstate(all="ignore"):
        ours, scipys = lbfgsb.minimise(*problems), lbfgsb.in_turn(*problems)
    assert_allclose(ours[0], scipys[0], rtol=1e-9)
    assert (ours[1] == scipys[1]).all()
    assert ours[1].any() == (iterations == 125)


def test_on_ample_data_the_procedure_finds_the_librarys_estimate_and_limits():
    system = ml.SeriesSystem([ml.Weibull(shape=2, scale=10), ml.Weibull(shape=0.8, scale=20)])
    data = ml.simulate(system, 120, masking=0.2, censor_quantile=0.9, rng=1)
    rows, fit = measure(system, n_resamples=1000)(data, np.random.default_rng(1)), ml.fit(data)
    assert (rows[:, 0] == 0).all()
    assert_allclose(rows[:, 1], fit.params, rtol=1e-3)
    ours = fit.bootstrap(4000, rng=1).intervals("bca")[["lower", "upper"]].to_numpy()
    assert_allclose(rows[:, 2:4], ours, rtol=0.08)


def test_the_limits_of_a_skewed_mean_are_scipys():
    """A mean is linear in the counts, so the regression and the jackknife agree exactly."""
    x = np.random.default_rng(2).lognormal(size=25)
    picks = []

    def mean(index):
        picks.append(index.astype(int))
        return x[picks[-1]].mean()

    found = stats.bootstrap([np.arange(25)], mean, n_resamples=5000, vectorized=False, rng=2)
    counts = np.array([np.bincount(each, minlength=25) for each in picks[:5000]])
    limits = original.bca_limits(x.mean(), found.bootstrap_distribution[:, None], counts)
    # R and SciPy place a quantile up to one order statistic apart.
    ranks = np.sort(found.bootstrap_distribution).searchsorted
    assert_allclose(ranks(limits.ravel()), ranks(found.confidence_interval), atol=1)


def test_a_fit_that_runs_out_of_iterations_is_discarded_and_counted(monkeypatch):
    monkeypatch.setattr(original, "_ITERATIONS", 2)
    rng = np.random.default_rng(3)
    data = ml.simulate(SYSTEM, 90, masking=0.2, rng=rng)
    samples = np.array([measure()(data, rng), measure()(None, rng)])
    table = measure().summarise(samples)
    assert table[["failed", "fitted_rate", "unconverged_rate"]].to_numpy().tolist() == [
        [2, 0, 1]
    ] * len(TRUTH)


def test_what_the_procedure_cannot_do_is_refused():
    with pytest.raises(ValueError, match="Weibull components"):
        measure(ml.SeriesSystem([ml.Exponential(rate=1)]))
    with pytest.raises(ValueError, match="methods"):
        measure(methods=("profile",))


def test_the_trimmed_bias_omits_wild_and_discarded_samples():
    samples = np.zeros((12, len(TRUTH), 7))
    samples[..., 1] = SYSTEM.params.to_numpy() + np.array([*range(10), 1e6, 3])[:, None]
    samples[-1, :, 0] = original.OUTCOMES.index("failed")
    table = original.OriginalFit(SYSTEM, ("bca",), 2, 100.0).summarise(samples)
    assert_allclose(table["trimmed_bias"], 4.5)
    assert_allclose(table["bias"], (45 + 1e6) / 11)


def test_bias_and_scatter_have_the_errors_of_normal_theory_on_log_normal_estimates():
    size, sd = 1500, 0.2
    samples = np.zeros((size, len(TRUTH), 7))
    factors = np.random.default_rng(0).lognormal(0, sd, (size, len(TRUTH)))
    samples[..., 1] = SYSTEM.params.to_numpy() * factors
    table = original.OriginalBias(SYSTEM, ("bca",), 2, 100.0).summarise(samples)
    pooled = size * np.where(table["component"] == "mean", len(SYSTEM), 1)
    assert_allclose(table["bias_error"], stats.lognorm(sd).std() / np.sqrt(pooled), rtol=0.1)
    assert_allclose(table["scatter_error"], 1.166 * sd / np.sqrt(pooled), rtol=0.35)
    assert (abs(table["relative_bias"] - np.expm1(sd**2 / 2)) < 4 * table["bias_error"]).all()
    assert (abs(table["scatter"] - sd) < 4 * table["scatter_error"]).all()


def test_the_stored_rerun_matches_the_published_results():
    point = ["n", "p", "q", "parameter"]
    ours = studies.load(BOOK / "results" / "original-bca.csv").groupby(point)
    his = pd.read_csv(BOOK / "data" / "towell-bca.csv", comment="#").set_index(point)
    assert len(his) == 26
    assert_allclose(ours["coverage"].mean()[his.index], his["coverage"], atol=0.035)
    assert_allclose(ours["median_width"].median()[his.index], his["median_width"], rtol=0.25)


@pytest.mark.parametrize("name", [name for name in studies.names() if name.startswith("original")])
def test_the_stored_first_estimates_recur(name):
    """Rounding moves the stops on flat likelihoods: those of resamples, and of a few samples."""
    study = studies.get(name).replace(measure="original-fit")
    record = json.loads((BOOK / "results" / f"{name}.json").read_text())
    agree = []
    for key, point in zip(study.scenarios, record["scenarios"], strict=True):
        stored = np.array(point["first_sample"].split(), float).reshape(len(TRUTH), -1)
        agree.append(np.allclose(study._samples(key, 0, 1)[0, :, 1], stored[:, 1], rtol=2e-3))
    assert np.mean(agree) > 0.75
