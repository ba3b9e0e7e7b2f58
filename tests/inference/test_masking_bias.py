"""Tear-downs, and a masking bias that is assumed or estimated."""

import numpy as np
import pytest
import reference
from scipy import optimize, stats

import masked_lib as ml
from masked_lib import studies

SYSTEM = ml.SeriesSystem(ml.Weibull(shape=k, scale=s) for k, s in [(1, 14), (2, 10), (1.5, 11)])
SETS = np.array([[1, 1, 0], [1, 0, 1], [0, 1, 1], [1, 1, 1]], bool)
GAMMA = np.array([1, 1, 0.4])


def returns(n=400, seed=0, gamma=GAMMA, torn=0.3, **watch):
    """From the model itself: each masked set is reported with probability 0.25 γ."""

    def workshop(cause, time, rng):
        chances = 0.25 * (cause @ gamma)[:, None] * (cause @ SETS.T)
        pick = (rng.random((len(cause), 1)) > chances.cumsum(axis=1)).sum(axis=1)
        return np.where((pick < 4)[:, None], SETS[pick % 4], cause)

    rng = np.random.default_rng(seed)
    data = ml.simulate(SYSTEM, n, masking=workshop, rng=rng, **(watch or {"censor_time": 9}))
    opened = (data.candidates.sum(axis=1) > 1) & (rng.random(n) < torn)
    confirmed = data.truth["cause"].where(opened)
    return ml.MaskedData(
        data.time, data.candidates, upper=data.upper, entry=data.entry, confirmed=confirmed
    )


def em(data):
    """EM over the causes, with the workshop's β and γ as explicit parameters."""
    time, possible = data.time[data.failed], reference.possible_causes(data)[data.failed]
    ticket = (data.candidates[data.failed, None] == SETS).all(axis=2)
    masked, x = ticket.any(axis=1), np.log([0.1, 0.1, 0.1, 0.1, 1, 1])
    chance = possible / possible.sum(axis=1, keepdims=True)

    def probabilities(x):
        table = np.exp(x[:4, None] + np.append(0, x[4:])) * SETS
        return ticket @ table + ~masked[:, None] * (1 - table.sum(axis=0))

    def weibull(w):
        def slope(k):
            spent = data.time**k
            return (
                1 / k
                + np.average(np.log(time), weights=w)
                - np.average(np.log(data.time), weights=spent)
            )

        k = optimize.brentq(slope, 0.1, 10)
        return k, ((data.time**k).sum() / w.sum()) ** (1 / k)

    for _ in range(60):
        k, scale = np.transpose([weibull(w) for w in chance.T])
        x = optimize.minimize(
            lambda x, w=chance: -(w * np.log(np.maximum(probabilities(x), 1e-9))).mean(),
            x,
            method="SLSQP",
            options={"ftol": 1e-14},
        ).x
        joint = possible * probabilities(x) * k / scale * (time[:, None] / scale) ** (k - 1)
        chance = joint / joint.sum(axis=1, keepdims=True)
    return np.column_stack([k, scale]).ravel(), np.exp(np.append(0, x[4:]))


def test_a_confirmed_cause_is_a_sole_candidate():
    data = returns()
    corrected = ml.MaskedData(data.time, reference.possible_causes(data))
    assert ml.fit(data).params.tolist() == pytest.approx(ml.fit(corrected).params.tolist())
    assert ml.fit(data).log_likelihood == pytest.approx(ml.fit(corrected).log_likelihood)


@pytest.mark.parametrize(
    ("confirmed", "message"),
    [
        (["a", "c", None, None], r"row 2: .*Condition 1"),
        (["a", "z", None, None], r"row 2: .*not among the components"),
        ([None, None, None, "a"], r"row 4: .*still running"),
        ([None, {"a", "b"}, None, None], r"row 2: .*one component"),
        (["a"], "length 1"),
    ],
)
def test_bad_confirmations(confirmed, message):
    with pytest.raises(ml.DataError, match=message):
        ml.MaskedData([1, 2, 3, 4], [{"a"}, {"a", "b"}, {"c"}, set()], confirmed=confirmed)


@pytest.mark.parametrize("watch", [{}, {"inspections": [2, 5, 9], "entry": 1}])
def test_an_assumed_bias_weights_the_masked_hazards(watch):
    data = returns(120, torn=0, **watch)
    fit = ml.fit(data, masking_bias={"3": 0.4})
    if watch:  # Merge the few distinct rows, since the reference integrates each.
        rows = np.column_stack([data.time, np.nan_to_num(data.upper, nan=np.inf), data.candidates])
        rows, count = np.unique(rows, axis=0, return_counts=True)
        late = np.ones(len(rows))
        data = ml.MaskedData(rows[:, 0], rows[:, 2:], upper=rows[:, 1], count=count, entry=late)
    x, direction = np.log(fit.params.to_numpy()), np.random.default_rng(0).normal(0, 1e-3, 6)
    up, down = (
        reference.log_likelihood(reference.weibulls(x + step), data, GAMMA)
        for step in (direction, -direction)
    )
    assert up == pytest.approx(down, abs=1e-5)
    assert 'masking bias γ of 1 for "1" and "2"; 0.4 for "3"' in repr(fit)


def test_only_ratios_matter_and_equal_values_are_the_usual_fit():
    data = returns()
    pairs = [({"3": 0.5}, {"1": 6, "2": 6, "3": 3}), (None, dict.fromkeys("123", 7))]
    for one, other in ([ml.fit(data, masking_bias=bias) for bias in pair] for pair in pairs):
        assert one.log_likelihood == pytest.approx(other.log_likelihood, abs=1e-6)
        assert one.params.tolist() == pytest.approx(other.params.tolist())


@pytest.mark.parametrize("seed", range(2))
def test_the_estimate_matches_an_independent_em(seed):
    data = returns(seed=seed, torn=0.5)
    fit, (params, gamma) = ml.fit(data, masking_bias="estimate"), em(data)
    bias = fit.masking_bias()["estimate"]
    assert fit.params.tolist() == pytest.approx(params, rel=1e-4)
    assert (bias / bias["1"]).tolist() == pytest.approx(gamma, rel=1e-3)
    assert fit.n_params == 8
    assumed = ml.fit(data, masking_bias=bias)
    assert assumed.log_likelihood == pytest.approx(fit.log_likelihood, abs=1e-6)
    assert (assumed.standard_errors[:, "scale"] < fit.standard_errors[:, "scale"]).all()


def test_limits_for_the_bias_invert_the_likelihood_ratio():
    data = returns()
    fit = ml.fit(data, masking_bias="estimate")
    limit = np.log(fit.masking_bias().loc["3", "upper"])

    def deviance(x):
        bias = dict(zip("123", np.exp([x - limit / 2, -x - limit / 2, limit]), strict=True))
        return ml.likelihood_ratio_test(ml.fit(data, masking_bias=bias), fit).statistic

    least = optimize.minimize_scalar(deviance, bounds=(-1, 1)).fun
    assert least == pytest.approx(stats.chi2.ppf(0.95, 2 - 1), abs=5e-3)


@pytest.mark.parametrize("watch", [{}, {"inspections": [2, 4, 6, 9], "entry": 1}])
def test_a_large_sample_recovers_the_truth(watch):
    fit = ml.fit(returns(20_000, **watch), masking_bias="estimate", fixed_shape={"1": 1})
    assert fit.params.tolist() == pytest.approx(SYSTEM.params.tolist(), rel=0.05)
    bias = fit.masking_bias(method="wald")["estimate"]
    assert bias.tolist() == pytest.approx(GAMMA / stats.gmean(GAMMA), rel=0.08)


@pytest.mark.parametrize("kind", ["units", "parametric"])
def test_a_bootstrap_allows_for_the_estimated_bias(kind):
    fit = ml.fit(returns(800), masking_bias="estimate")
    spread = fit.bootstrap(300, kind=kind, rng=0).replicates.std()
    assert spread.tolist() == pytest.approx(fit.standard_errors.tolist(), rel=0.2)


def test_the_test_of_condition_2():
    def test(data, **how):
        return ml.likelihood_ratio_test(ml.fit(data), ml.fit(data, masking_bias="estimate"), **how)

    honest = [test(returns(seed=seed, gamma=np.ones(3))).pvalue for seed in range(40)]
    assert stats.kstest(honest, "uniform").pvalue > 0.01
    biased = test(returns(800), n_resamples=19, rng=0)
    assert (biased.df, biased.bootstrap_pvalue) == (2, 0.05)
    assert biased.null_distribution.mean() == pytest.approx(2, abs=1.4)


def test_ranking_allows_for_the_bias():
    fit = ml.fit(returns(), masking_bias={"3": 0.4})
    odds = 0.4 * fit.system["3"].hazard(5) / fit.system["1"].hazard(5)
    assert fit.rank_candidates(5, ["1", "3"])["3"] == pytest.approx(odds / (1 + odds))


def test_too_few_tear_downs_determine_nothing():
    with pytest.raises(ml.DataError, match="bias is not determined"):
        ml.fit(returns(torn=0), masking_bias="estimate")
    data = returns(torn=0)
    confirmed = np.full(len(data), None)
    confirmed[data.candidates.all(axis=1).argmax()] = "2"
    with pytest.warns(ml.FitWarning, match="bias is not determined"):
        fit = ml.fit(
            ml.MaskedData(data.time, data.candidates, confirmed=confirmed), masking_bias="estimate"
        )
    assert fit.params.isna().all()
    assert fit.masking_bias()["estimate"].isna().all()


def test_a_component_that_is_never_found_does_not_spoil_the_others():
    data = returns(gamma=np.array([1, 1, 0]))
    with pytest.warns(ml.FitWarning, match='not determined for "3"'):
        fit = ml.fit(data, masking_bias="estimate")
    assert fit.masking_bias()["estimate"].isna().tolist() == [False, False, True]
    limit = ml.fit(data, masking_bias=fit.masking_bias()["estimate"].fillna(1e-9))
    assert fit.params.tolist() == pytest.approx(limit.params.tolist(), rel=1e-4)


@pytest.mark.parametrize("bias", [0.5, "guess", {"3": 0}, {"3": np.nan}, {"7": 1}, {"1": 1e20}])
def test_bad_biases(bias):
    with pytest.raises(ValueError, match=r"masking_bias|Unknown component"):
        ml.fit(ml.datasets.guo(), masking_bias=bias)


def test_components_on_the_same_tickets_share_their_bias():
    def paired(cause, time, rng):
        sets = cause | (cause[:, :2].any(axis=1, keepdims=True) & [True, True, False])
        return sets | (rng.random((len(cause), 1)) < 0.4)

    data = studies.Scenario(SYSTEM, 400, masking=paired, torn_down=0.3).simulate(0)
    fit = ml.fit(data, masking_bias="estimate")
    bias = fit.masking_bias()
    assert (fit.converged, fit.n_params) == (True, 7)
    assert bias.loc["1"].tolist() == pytest.approx(bias.loc["2"].tolist())
    assert ((bias["lower"] < 1) & (bias["upper"] > 1)).all()
    unknown = studies.Scenario(SYSTEM, 100, masking=1, torn_down=0.5).simulate(0)
    with pytest.raises(ml.DataError, match="no masking bias to estimate"):
        ml.fit(unknown, masking_bias="estimate")


def test_a_profile_moves_a_bias_that_ran_to_zero():
    """Left out there it has no gradient, and a limit stops at the estimate."""
    for kind, severity in [("always-replaced", 0), ("hard-to-confirm", 0.5)]:
        data = studies.get("violations").scenarios[kind, severity].simulate(19)
        masked = data.candidates.sum(axis=1) > 1
        confirmed = data.truth["cause"].where(masked & (masked.cumsum() <= 10))
        data = ml.MaskedData(data.time, data.candidates, confirmed=confirmed)
        with pytest.warns(ml.FitWarning, match="not determined"):
            fit = ml.fit(data, masking_bias="estimate")
        table = fit.b_life().dropna()
        assert (table["lower"] < 0.97 * table["estimate"]).all()
        assert (table["upper"] > 1.03 * table["estimate"]).all()
