"""Fits with effects, against closed forms, SurPyval and the independent likelihood."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
import reference
from scipy import stats

import masked_lib as ml
from masked_lib._inference.fit import quiet_fit

# For each component: the log shape, the log scale at load 0 from A, and β for load and for B.
TRUTH = np.array([[0.4, 0.0, -1.0, 0.5], [1.0, 0.1, -0.6, 0.0], [0.0, 0.6, -1.3, -0.4]])
EFFECTS = {"load": "linear", "supplier": "group"}
USE = {"load": -1, "supplier": "B"}


def system(condition):
    g = [1, condition["load"], condition["supplier"] == "B"]
    return reference.weibulls(np.column_stack([TRUTH[:, 0], TRUTH[:, 1:] @ g]))


def sample(n=240, seed=0, **options):
    rng = np.random.default_rng(seed)
    covariates = {"load": rng.choice([0.0, 1, 2], n), "supplier": rng.choice(["B", "A"], n)}
    options = {"masking": 0.3, "censor_time": 0.8} | options
    return ml.simulate(system, n, covariates=covariates, rng=rng, **options)


def design(data):
    return np.column_stack([data.covariates["load"], data.covariates["supplier"] == "B"])


def changed(data, rows=slice(None), **changes):
    names = "time", "candidates", "count", "upper", "entry"
    columns = {name: getattr(data, name)[rows] for name in names}
    columns |= {"covariates": data.covariates.iloc[rows], "components": data.components}
    return ml.MaskedData(**columns | changes)


def one_part(time, failed, **covariates):
    return ml.MaskedData(time, np.array(failed, bool)[:, None], covariates=covariates)


def vector(fit):
    params, effects = fit.at({"load": 0, "supplier": "A"}).params, fit.effects(method="wald")
    return np.array([[*np.log(params[j]), *effects["estimate"][j]] for j in fit.data.components])


@pytest.fixture(scope="module")
def fit():
    return ml.fit(sample(), effects=EFFECTS)


def test_exponential_groups_have_closed_forms():
    data = one_part([1, 2, 3, 4, 5, 9, 20], [1, 1, 0, 1, 0, 1, 1], site=list("ccccaab"))
    fit = ml.fit(data, "exponential", effects={"site": "group"})
    table = fit.effects(method="wald").loc["1"]
    assert table.index.tolist() == ["site=b", "site=c"]
    assert table["estimate"].tolist() == pytest.approx(np.log([20 / 14, 10 / 3 / 14]))
    errors = (table["upper"] - table["estimate"]) / stats.norm.ppf(0.975)
    assert errors.tolist() == pytest.approx(np.sqrt([1 + 1, 1 + 1 / 3]))
    assert fit.at({"site": "c"}).params["1", "rate"] == pytest.approx(3 / 10)
    factor = fit.acceleration({"site": "c"}, {"site": "b"})["estimate"]
    assert factor.tolist() == pytest.approx([20 / (10 / 3)])


@pytest.mark.parametrize("family", ["weibull", "lognormal"])
def test_one_mode_matches_surpyval(family):
    surpyval = pytest.importorskip("surpyval")
    rng = np.random.default_rng(0)
    celsius, volts = rng.choice([80, 100, 130], 80), rng.uniform(1, 3, 80)
    g = np.column_stack([11604.518 / (celsius + 273.15), np.log(volts)])
    g -= g.mean(axis=0)
    life = np.exp(g @ [0.6, -1.5]) * rng.weibull(2, 80)
    data = one_part(np.minimum(life, 3), life < 3, celsius=celsius, volts=volts)
    fit = ml.fit(data, family, effects={"celsius": "arrhenius", "volts": "power"})
    rival = surpyval.WeibullAFT if family == "weibull" else surpyval.LogNormalAFT
    with warnings.catch_warnings(action="ignore"):
        theirs = rival.fit(x=np.array(data.time), Z=g, c=1 - data.failed)
    assert fit.effects()["estimate"].tolist() == pytest.approx(-theirs.params[2:], rel=1e-3)
    assert fit.log_likelihood == pytest.approx(-theirs.neg_ll(), abs=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_masked_fits_reach_the_independent_maximum(seed):
    entry = np.random.default_rng(seed).uniform(0, 0.05, 150) * (seed > 0)
    data = changed(sample(150, seed, entry=entry), count=1 + np.arange(150) % (1 + seed))
    fit = ml.fit(data, effects=EFFECTS)
    ours = reference.accelerated_log_likelihood(vector(fit), data, design(data))
    assert fit.log_likelihood == pytest.approx(ours)
    assert ours == pytest.approx(reference.accelerated_maximum(data, design(data), TRUTH), abs=1e-5)


def test_inspections_families_and_tear_downs_match_scipy_at_each_condition():
    data = sample(60, inspections=[0.05, 0.2, 0.8], censor_time=None)
    torn = data.truth["cause"].where(data.failed & (np.arange(60) % 2 == 0))
    data = changed(data, confirmed=torn)
    families = {"1": "lognormal", "2": "weibull", "3": "exponential"}
    fit, total = ml.fit(data, families, fixed_shape=2.5, effects={"load": "linear"}), 0.0
    for load in (0, 1, 2):
        rows = np.flatnonzero(data.covariates["load"] == load)
        part = changed(data, rows, confirmed=data.confirmed[rows])
        total += reference.log_likelihood(fit.at({"load": load}).system, part)
    assert fit.log_likelihood == pytest.approx(total)


def test_profile_limits_lie_on_the_independent_contour(fit):
    data, start = fit.data, vector(fit)

    def deviance(constraint):
        best = reference.accelerated_maximum(data, design(data), start, constraint)
        return 2 * (fit.log_likelihood - best)

    def log_hazard(x, age):
        x = x.reshape(3, 4)
        return np.logaddexp.reduce(np.exp(x[:, 0]) * (np.log(age) - x[:, 1:] @ [1, -1, 1]))

    found = [
        deviance(lambda x, age=age: log_hazard(x, age) - np.log(-np.log(0.9)))
        for age in fit.at(USE).b_life().loc["system", ["lower", "upper"]]
    ]
    found += [deviance(lambda x, b=b: x[6] - b) for b in fit.effects().loc["2", "load"].iloc[1:]]
    factors = fit.acceleration({"load": 2, "supplier": "A"}, USE).loc["1"].iloc[1:]
    found += [deviance(lambda x, f=f: x[3] - 3 * x[2] - np.log(f)) for f in factors]
    assert found == pytest.approx([stats.chi2.ppf(0.95, 1)] * 6, abs=0.01)


def test_the_bootstrap_agrees_with_wald_in_a_large_sample():
    fit = ml.fit(sample(1500), effects=EFFECTS)
    wald, drawn = fit.effects(method="wald"), fit.bootstrap(200, rng=0).replicates
    errors = (wald["upper"] - wald["estimate"]) / 1.96
    assert drawn.std().tolist() == pytest.approx(errors.tolist(), rel=0.2)
    lives = [fit.at(USE).b_life(method=x, n_resamples=200, rng=0) for x in ("percentile", "wald")]
    assert np.log(lives[0].iloc[:, :3] / lives[1]).abs().max(axis=None) < 0.2


@pytest.mark.parametrize(
    "options",
    [{"shape_prior": (0.5, 4)}, {"fixed_shape": {"2": 2.7}}, {"masking_bias": "estimate"}],
)
def test_effects_combine_with_other_assumptions_and_survive_a_pickle(options):
    data = sample(600)
    data = changed(data, confirmed=data.truth["cause"].where(data.failed & (np.arange(600) < 200)))
    fit = ml.fit(data, effects=EFFECTS, **options).at(USE)
    table = fit.effects(level=0.999)
    assert (table["lower"] < TRUTH[:, 2:].ravel()).all()
    assert (table["upper"] > TRUTH[:, 2:].ravel()).all()
    opened = pickle.loads(pickle.dumps(fit))
    pd.testing.assert_frame_equal(opened.b_life(method="wald"), fit.b_life(method="wald"))
    assert repr(opened) == repr(fit)


@pytest.mark.parametrize(("origin", "unit"), [(1e6, 1.0), (0, 1e-9), (-5e9, -1e7)])
def test_nothing_depends_on_a_covariates_origin_or_unit_or_on_the_order(fit, origin, unit):
    covariates = fit.data.covariates.assign(load=origin + unit * fit.data.covariates["load"])
    data = changed(changed(fit.data, covariates=covariates), slice(None, None, -1))
    other = ml.fit(data, effects=EFFECTS)
    lives = other.at(USE | {"load": origin - unit}).b_life()
    pd.testing.assert_frame_equal(lives, fit.at(USE).b_life(), rtol=1e-4)
    ours, theirs = (each.effects().xs("load", level="term").to_numpy() for each in (other, fit))
    assert np.sort(unit * ours) == pytest.approx(np.sort(theirs), rel=1e-4)


def test_effects_by_component_keep_their_order():
    effects = {"3": {"supplier": "group", "load": "linear"}, "1": {"load": "group"}}
    fit = ml.fit(sample(), effects=effects)
    terms = [("1", "load=1"), ("1", "load=2"), ("3", "supplier=B"), ("3", "load")]
    assert fit.effects(method="wald").index.tolist() == terms
    assert fit.n_params == 10
    factors = fit.acceleration({"load": 2, "supplier": "A"}, {"load": 0, "supplier": "A"})
    assert factors.loc["2"].tolist() == [1, 1, 1]


def test_large_data_keep_a_rare_level():
    rng = np.random.default_rng(0)
    site = np.where(np.arange(30_000) < 12, "rare", "usual")
    time = rng.exponential(np.where(site == "rare", 0.05, 1.0))
    fit = ml.fit(one_part(time, time > 0, site=site), "exponential", effects={"site": "group"})
    ratio = time[12:].mean() / time[:12].mean()
    assert fit.effects(method="wald")["estimate"].item() == pytest.approx(np.log(ratio))


def test_nested_fits_are_tested_and_others_refused(fit):
    data = fit.data
    pooled, by_load = (
        ml.fit(changed(data, covariates=None)),
        ml.fit(data, effects={"load": "linear"}),
    )
    levels = ml.fit(changed(data, slice(None, None, -1)), effects=EFFECTS | {"load": "group"})
    pairs = [(pooled, fit), (by_load, fit), (fit, levels)]
    assert [ml.likelihood_ratio_test(*pair).df for pair in pairs] == [6, 3, 3]
    assert ml.likelihood_ratio_test(pooled, fit).pvalue < 1e-9
    assert ml.likelihood_ratio_test(fit, levels).pvalue > 0.01
    by_supplier = ml.fit(data, effects={"supplier": "group"})
    for pair in [(fit, by_load), (by_supplier, ml.fit(data, effects={"load": "group"}))]:
        with pytest.raises(ValueError, match="not nested"):
            ml.likelihood_ratio_test(*pair)
    shuffled = changed(data, covariates=data.covariates.iloc[::-1])
    with pytest.raises(ml.DataError, match="not of the same data"):
        ml.likelihood_ratio_test(by_load, quiet_fit(shuffled, effects=EFFECTS))


@pytest.mark.parametrize(
    "ask",
    [
        lambda fit: fit.params,
        lambda fit: fit.system,
        lambda fit: fit.covariance,
        lambda fit: fit.intervals("bca"),
        lambda fit: fit.b_life(),
        lambda fit: fit.reliability(1),
        lambda fit: fit.mean_life(),
        lambda fit: fit.failure_shares(),
        lambda fit: fit.rank_candidates(1),
        lambda fit: fit.profile("1", "scale"),
        lambda fit: fit.replacement_age("2", cost_ratio=5),
    ],
)
def test_a_question_that_needs_a_condition_names_at(fit, ask):
    with pytest.raises(ValueError, match=r'fit\.at\(\{"load": \.\.\., "supplier"'):
        ask(fit)


def test_simulated_nulls_are_refused(fit):
    for ask in [
        lambda: ml.goodness_of_fit(fit.at(USE)),
        lambda: fit.bootstrap(kind="parametric"),
        lambda: ml.likelihood_ratio_test(ml.fit(fit.data), fit, n_resamples=9),
    ]:
        with pytest.raises(ml.DataError, match="one population"):
            ask()


def test_the_summary_says_what_is_pooled_and_what_is_extrapolated(fit):
    assert 'ignores the covariates "load" and "supplier"' in repr(ml.fit(fit.data))
    assert "load=-1 lies outside the range tested, 0 to 2" in repr(fit.at(USE))
    assert "outside" not in repr(fit.at({"load": 2, "supplier": "A"}))
    corner = one_part(range(1, 10), [1] * 9, u=[0, 0, 1] * 3, v=[0, 1, 0] * 3)
    placed = ml.fit(corner, effects={"u": "linear", "v": "linear"}).at({"u": 1, "v": 1})
    assert "This combination lies outside" in repr(placed)


@pytest.mark.parametrize(
    ("effects", "message"),
    [
        ({"one": "linear"}, '"one" is constant, at 1'),
        ({"one": "group"}, '"one" is constant'),
        ({"c": "linear", "site": "group", "f": "linear"}, '"c" and "f" are collinear'),
        ({"c": "power"}, 'Row 2: "c" is -300, but the power law needs a finite number above 0'),
        ({"c": "arrhenius"}, 'Row 2: "c" is -300, .* above -273.15'),
        ({"site": "linear"}, 'Row 1: "site" is "a", .* use "group"'),
        ({"volts": "power"}, 'no covariate "volts"'),
        ({"c": "eyring"}, 'The law for "c" must be one of'),
        ({"pump": {"c": "linear"}}, 'Unknown component "pump"'),
        ({"c": "linear", "1": {"c": "group"}}, "two laws"),
        (["c"], "must be a dict"),
    ],
)
def test_bad_effects_are_named(effects, message):
    c = np.array([20, -300, 50, 80, 20, 50])
    data = one_part(range(1, 7), [1] * 6, c=c, f=1.8 * c + 32, one=[1] * 6, site=list("aabbab"))
    with pytest.raises(ValueError, match=message):
        ml.fit(data, effects=effects)


@pytest.mark.parametrize(
    ("condition", "message"),
    [
        ({"load": 1}, 'must give "supplier"'),
        (USE | {"supplier": "C"}, '"supplier" is "C", a level .* "A" and "B"'),
        (USE | {"load": np.nan}, '"load" is nan'),
        (USE | {"load": "hot"}, '"load" is "hot"'),
        (USE | {"load": [1, 2]}, 'one value for "load"'),
        (USE | {"laod": 1}, '"laod"'),
    ],
)
def test_bad_conditions_are_named(fit, condition, message):
    with pytest.raises(ml.DataError, match=message):
        fit.at(condition)


@pytest.mark.parametrize("empty", ["a", "c"])
@pytest.mark.parametrize("family", ["exponential", "weibull", "lognormal"])
def test_a_level_without_failures_has_one_limit_and_spoils_no_other(family, empty):
    site = np.repeat(list("abc"), 5)
    time = np.tile([1.0, 2, 4, 5, 8], 3) * np.repeat([1, 2, 3], 5)
    data = one_part(time, site != empty, site=site)
    with pytest.warns(ml.FitWarning, match=f'"1" never fails with site={empty}'):
        fit = ml.fit(data, family, effects={"site": "group"})
    rest = ml.fit(changed(data, site != empty), family, effects={"site": "group"})
    pd.testing.assert_frame_equal(*(x.at({"site": "b"}).b_life() for x in (fit, rest)), rtol=1e-4)
    there = fit.at({"site": empty})
    estimate, lower, upper = there.b_life().loc["1"]
    assert np.isnan(estimate) and 0 < lower < upper == np.inf
    assert [x.status["1"] for x in (fit, there)] == ["unbounded", "no evidence"]
    assert np.isnan(fit.effects().loc[("1", "site=c"), "estimate"])
    if family == "exponential":  # With no failures, the deviance is twice the expected number.
        rate = stats.chi2.ppf(0.95, 1) / 2 / time[site == empty].sum()
        assert lower == pytest.approx(-np.log(0.9) / rate, rel=1e-3)


@pytest.mark.parametrize("failing", [80, 120])
def test_failures_at_one_stress_give_no_life_at_another(failing):
    celsius = np.repeat([40, 80, 120], 5)
    data = one_part(np.tile([3.0, 5, 6, 8, 9], 3), celsius == failing, celsius=celsius)
    with pytest.warns(ml.FitWarning, match='only one value of "celsius"'):
        fit = ml.fit(data, effects={"celsius": "arrhenius"})
    assert fit.effects()["estimate"].isna().all()
    assert fit.at({"celsius": 25}).b_life()["estimate"].isna().all()
    assert fit.at({"celsius": failing}).b_life()["estimate"].notna().all()


def test_a_resample_without_a_levels_only_failure_is_undetermined():
    site = np.repeat(["a", "b"], 20)
    data = one_part(np.arange(1.0, 41), np.arange(40) < 21, site=site)
    drawn = ml.fit(data, "exponential", effects={"site": "group"}).bootstrap(400, rng=0)
    assert drawn.undetermined.item() / 400 == pytest.approx((39 / 40) ** 40, abs=0.08)


def test_a_spike_at_one_stress_is_named():
    sets = [{"a"}] * 3 + [{"b"}] + [{"a"}] * 3 + [{"b"}]
    covariates = {"celsius": [190] * 4 + [260] * 4}
    data = ml.MaskedData([50, 60, 80, 90, 5, 7, 8, 11], sets, covariates=covariates)
    with pytest.warns(ml.FitWarning, match='unbounded for "b".* spike .* at celsius='):
        fit = ml.fit(data, effects={"celsius": "arrhenius"})
    assert fit.status.to_dict() == {"a": "ok", "b": "unbounded"}
    assert fit.effects()["estimate"].isna().tolist() == [False, True]
    assert fit.log_likelihood == np.inf


@pytest.mark.parametrize("seed", range(4))
def test_no_system_outlives_a_parts_limit_far_from_the_data(seed):
    lives = quiet_fit(sample(50, seed, masking=0.5), effects=EFFECTS).at(USE).b_life()
    assert lives["lower"].iloc[-1] <= 1.01 * lives["lower"].iloc[:-1].min()


def test_simulated_units_follow_their_own_conditions():
    data = sample(4000, censor_time=None, censor_quantile=0.7)
    for (load, supplier), rows in data.covariates.groupby(["load", "supplier"]).groups.items():
        truth = system({"load": load, "supplier": supplier})
        assert stats.kstest(data.truth.loc[rows, "lifetime"], truth.cdf).pvalue > 1e-3
        assert data.time[rows - 1].max() == pytest.approx(truth.ppf(0.7))
    with pytest.raises(TypeError, match="with covariates a function"):
        ml.simulate(system, 10)
