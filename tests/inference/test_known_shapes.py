"""Fixed shapes and priors on shapes."""

import numpy as np
import pytest
import reference
from scipy import stats

import masked_lib as ml

GUO = ml.datasets.guo()
CUT = stats.chi2.ppf(0.95, 1)


def log_prior(low, high, which=slice(0, None, 2)):
    law = stats.norm(np.log(low * high) / 2, np.log(high / low) / (2 * stats.norm.ppf(0.975)))
    return lambda x: law.logpdf(x[which]).sum()


def never_failed():
    time = np.linspace(10, 100, 12)
    return ml.MaskedData(time, [{"a"}, set()] * 6, components=["a", "b"])


def test_a_fixed_shape_has_a_closed_form():
    data = ml.datasets.usher("none")
    fit = ml.fit(data, fixed_shape=2.5)
    scales = ((data.time**2.5).sum() / data.candidates.sum(axis=0)) ** (1 / 2.5)
    assert fit.params[:, "scale"].tolist() == pytest.approx(scales)
    assert fit.params[:, "shape"].tolist() == [2.5] * 3
    assert fit.n_params == 3
    assert 'fixed shape: 2.5 for "1", "2" and "3"' in repr(fit)


@pytest.mark.parametrize("method", ["profile", "wald", "log-wald", "percentile", "bca"])
def test_a_shape_of_one_is_the_exponential(method):
    how = {"method": method, "n_resamples": 50, "rng": 0}
    fixed, plain = ml.fit(GUO, fixed_shape=1), ml.fit(GUO, "exponential")
    assert fixed.b_life(**how).to_numpy() == pytest.approx(plain.b_life(**how).to_numpy())
    assert fixed.intervals(**how).loc["1", "shape"].tolist()[:4] == [1, 1, 1, ""]
    assert fixed.standard_errors["1", "shape"] == fixed.covariance.iloc[0].abs().max() == 0


def test_one_fixed_shape_is_a_point_on_the_profile():
    full = ml.fit(GUO)
    limit = full.intervals().loc[("2", "shape"), "upper"]
    test = ml.likelihood_ratio_test(ml.fit(GUO, fixed_shape={"2": limit}), full)
    assert (test.df, test.pvalue) == (1, pytest.approx(0.05, abs=1e-4))


@pytest.mark.parametrize(
    ("small", "large", "nested"),
    [
        ({"fixed_shape": 2}, {"model": "common-shape"}, True),
        ({"fixed_shape": 2}, {"fixed_shape": {"1": 2}}, True),
        ({"model": "exponential"}, {"fixed_shape": {"1": 1}}, True),
        ({"model": "exponential"}, {"fixed_shape": {"1": 2}}, False),
        ({"fixed_shape": {"1": 1, "2": 2, "3": 2}}, {"model": "common-shape"}, False),
        ({"model": "common-shape"}, {"fixed_shape": {"1": 2}}, False),
    ],
)
def test_nesting_looks_at_the_values(small, large, nested):
    fits = ml.fit(GUO, **small), ml.fit(GUO, **large)
    if nested:
        assert ml.likelihood_ratio_test(*fits).statistic > 0
    else:
        with pytest.raises(ValueError, match="not nested"):
            ml.likelihood_ratio_test(*fits)


def test_a_component_that_never_failed_gets_a_lower_limit():
    data = never_failed()
    with pytest.warns(ml.FitWarning, match="no candidate set"):
        fit = ml.fit(data, fixed_shape={"b": 3})
    scale = ((data.time**3).sum() / (CUT / 2)) ** (1 / 3)
    table = fit.intervals().loc["b"]
    assert table["lower"].tolist() == pytest.approx([3, scale], rel=1e-3)
    assert table["upper"].tolist() == [3, np.inf]
    assert np.isnan(table.loc["scale", "estimate"])
    assert fit.b_life().loc["b", "lower"] == pytest.approx(scale * (-np.log(0.9)) ** (1 / 3), 1e-3)


def test_without_evidence_a_shape_keeps_its_prior_range():
    with pytest.warns(ml.FitWarning, match="no candidate set"):
        fit = ml.fit(never_failed(), shape_prior={"b": (1.5, 4)})
    row = fit.intervals().loc["b", "shape"]
    assert [row["lower"], row["upper"]] == pytest.approx([1.5, 4], rel=2e-3)
    assert np.isnan(row["estimate"])
    assert 0 < fit.b_life().loc["b", "lower"] < np.inf


@pytest.mark.parametrize("seed", range(4))
def test_a_prior_matches_scipy(seed):
    system = ml.SeriesSystem(ml.Weibull(shape=k, scale=10) for k in (0.8, 1.5, 3))
    data = ml.simulate(system, 60, masking=0.4, censor_quantile=0.8, entry=0.1, rng=seed)
    fit, prior = ml.fit(data, shape_prior=(0.5, 4)), log_prior(0.5, 4)
    x = np.log(fit.params.to_numpy())
    assert fit.log_likelihood == pytest.approx(reference.weibull_log_likelihood(x, data))
    best = reference.maximum(data, np.log(system.params.to_numpy()), None, prior)
    assert fit.log_likelihood + prior(x) == pytest.approx(best, abs=1e-6)
    for limit in fit.intervals().loc[("3", "shape"), ["lower", "upper"]]:
        held = reference.maximum(data, x, lambda x, limit=limit: x[4] - np.log(limit), prior)
        assert 2 * (best - held) == pytest.approx(CUT, abs=5e-3)


def test_a_common_shape_counts_its_prior_once():
    pooled = ml.MaskedData(GUO.time, np.ones((30, 1), bool))
    shape = ml.fit(pooled, shape_prior=(2, 4)).params.iloc[0]
    assert ml.fit(GUO, "common-shape", shape_prior=(2, 4)).params.iloc[0] == pytest.approx(shape)


def test_a_prior_bounds_the_likelihood():
    data = ml.MaskedData([1, 2, 3, 4, 5], ["a", "a", "a", "a", "b"])
    with pytest.warns(ml.FitWarning, match="unbounded"):
        ml.fit(data)
    assert (ml.fit(data, shape_prior={"b": (0.5, 4)}).intervals()["open"] == "").all()


@pytest.mark.parametrize("kind", ["units", "parametric"])
def test_a_bootstrap_keeps_the_doubt_of_a_tight_prior(kind):
    fit = ml.fit(GUO, shape_prior=(1.1, 1.3))
    spread = fit.bootstrap(600, kind=kind, rng=0).replicates["1", "shape"].std()
    assert spread == pytest.approx(fit.standard_errors["1", "shape"], rel=0.1)


def test_what_a_prior_makes_meaningless():
    fit = ml.fit(GUO, shape_prior={"1": (0.5, 4)})
    assert np.isnan([fit.aic, fit.bic]).all()
    assert 'with 95% from 0.5 to 4 for "1"' in repr(fit)
    with pytest.raises(ValueError, match="no likelihood ratio"):
        ml.likelihood_ratio_test(ml.fit(GUO, "exponential"), fit)


def test_one_value_covers_what_the_other_option_does_not_name():
    fit = ml.fit(GUO, fixed_shape={"1": 2}, shape_prior=(1, 1.01))
    assert fit.params[:, "shape"].tolist() == pytest.approx([2, 1.005, 1.005], abs=1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fixed_shape": 0}, "positive"),
        ({"fixed_shape": True}, "a number"),
        ({"fixed_shape": 5000}, "must lie from"),
        ({"fixed_shape": {"9": 2}}, "Unknown component"),
        ({"fixed_shape": 2, "model": "lognormal"}, "needs a Weibull"),
        ({"fixed_shape": {"1": 2}, "model": "exponential"}, "no shape"),
        ({"fixed_shape": {"1": 2}, "model": "common-shape"}, "share one shape"),
        ({"fixed_shape": 2, "shape_prior": (1, 3)}, "not both"),
        ({"shape_prior": 2}, "a pair"),
        ({"shape_prior": (3, 1)}, "low below high"),
        ({"shape_prior": {"1": (0, 1)}}, "positive"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        ml.fit(GUO, **options)


def always_together(shapes, n=1500, **watch):
    parts = [ml.Weibull(shape=shape, scale=10) for shape in shapes]
    return ml.simulate(ml.SeriesSystem(parts), n, masking=1, rng=0, **watch)


@pytest.mark.parametrize("watch", [{"censor_time": 9}, {"inspections": [3, 6, 9]}])
def test_different_fixed_shapes_separate_parts_that_appear_only_together(watch):
    data = always_together([1, 3], **watch)
    fit = ml.fit(data, {"1": "exponential", "2": "weibull"}, fixed_shape={"2": 3})
    assert (fit.status == "ok").all()
    for name, row in fit.b_life(-np.expm1(-1), level=0.99).iloc[:2].iterrows():
        assert 8 < row["lower"] < 10 < row["upper"] < 12.5, name


def test_the_split_by_fixed_shapes_is_the_fixed_point_of_em():
    data, k, rates = always_together([0.7, 3], 200), np.array([0.7, 3]), np.ones(2)
    for _ in range(300):
        hazard = rates * k * data.time[:, None] ** (k - 1)
        blamed = (hazard / hazard.sum(axis=1, keepdims=True)).sum(axis=0)
        rates = blamed / (data.time[:, None] ** k).sum(axis=0)
    fit = ml.fit(data, fixed_shape={"1": 0.7, "2": 3})
    assert fit.params[:, "scale"].tolist() == pytest.approx(rates ** (-1 / k))


@pytest.mark.parametrize(
    ("fixed", "watch", "names"),
    [
        ({"1": 1, "2": 3, "3": 3}, {}, ["1", "2+3"]),
        (2, {}, ["1+2+3"]),
        ({"1": 1, "2": 3}, {}, ["1+2+3"]),
        ({"1": 1, "2": 2, "3": 3}, {"inspections": [4, 8]}, ["1+2+3"]),
    ],
)
def test_equal_shapes_a_free_shape_or_too_few_ages_leave_them_confounded(fixed, watch, names):
    with pytest.warns(ml.FitWarning, match="only together"):
        fit = ml.fit(always_together([1, 3, 3], 300, **watch), fixed_shape=fixed)
    assert list(fit.system.names) == names
