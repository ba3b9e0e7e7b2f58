import numpy as np
import pandas as pd
import pytest
import reference

import masked_lib as ml

SYSTEM = ml.datasets.well_designed_system().without("4").without("5")
DATA = ml.simulate(SYSTEM, 80, masking=0.25, censor_time=np.linspace(100, 700, 80), rng=0)
FIT = ml.fit(DATA)
AGES = DATA.time[~DATA.failed]
QUESTIONS = {
    "b_life": ((0.1,), lambda system: system.ppf(0.1)),
    "reliability": ((150,), lambda system: system.sf(150)),
    "mean_life": ((), lambda system: system.mean()),
    "expected_failures": ((90,), lambda system: (1 - system.sf(AGES + 90) / system.sf(AGES)).sum()),
}


def test_guos_system():
    fit = ml.fit(ml.datasets.guo())
    assert fit.b_life(0.10).loc["system", "estimate"] == pytest.approx(52.880, abs=5e-4)
    assert fit.reliability(100).loc["system", "estimate"] == pytest.approx(0.80055, abs=5e-6)


@pytest.mark.parametrize(
    "model", ["weibull", {"1": "lognormal", "2": "exponential", "3": "weibull"}]
)
@pytest.mark.parametrize("question", QUESTIONS)
def test_estimates_are_those_of_the_fitted_system(model, question):
    fit, (arguments, answer) = ml.fit(DATA, model), QUESTIONS[question]
    ask = getattr(fit, question)
    estimates = ask(*arguments, method="wald")["estimate"]
    assert estimates["system"] == pytest.approx(answer(fit.system), rel=1e-7)
    improved = ask(*arguments, method="wald", without="2")["estimate"]
    assert improved.index.tolist() == ["1", "3", "system"]
    assert improved["system"] == pytest.approx(answer(fit.system.without("2")), rel=1e-7)
    if question != "expected_failures":
        assert estimates["1"] == pytest.approx(answer(fit.system["1"]), rel=1e-7)


def test_shares_and_expected_failures_match_quadrature():
    shares = [reference.chance_in(FIT.system, name, 0, np.inf) for name in "123"]
    assert FIT.failure_shares()["estimate"].tolist() == pytest.approx(shares, rel=1e-6)
    each = [
        reference.chance_in(FIT.system, "1", age, age + 90) / FIT.system.sf(age) for age in AGES
    ]
    assert FIT.expected_failures(90).loc["1", "estimate"] == pytest.approx(sum(each), rel=1e-6)


@pytest.mark.parametrize("question", QUESTIONS)
def test_scipy_finds_the_cut_off_at_the_systems_limits(question):
    arguments, answer = QUESTIONS[question]
    for limit in getattr(FIT, question)(*arguments).loc["system", ["lower", "upper"]]:
        best = reference.maximum(
            DATA,
            np.log(FIT.params.to_numpy()),
            lambda x, limit=limit: np.log(answer(reference.weibulls(x)) / limit),
        )
        assert 2 * (FIT.log_likelihood - best) == pytest.approx(3.841459, abs=0.01)


@pytest.mark.parametrize("method", ["profile", "wald", "log-wald", "percentile", "bca"])
def test_limits_stay_in_range(method):
    options = {"method": method, "n_resamples": 100, "rng": 0}
    for table, most in [
        (FIT.reliability([0, 1e-3, 150, 1e5], **options), 1),
        (FIT.failure_shares(**options), 1),
        (FIT.expected_failures(1e4, **options), len(AGES)),
        (FIT.b_life(1e-4, **options), np.inf),
    ]:
        assert (table["lower"] >= 0).all()
        assert (table["lower"] <= table["upper"]).all()
        assert (table["upper"] <= most).all()


def test_b_life_and_reliability_limits_are_one_curve():
    age = FIT.b_life(0.10).loc["2", "lower"]
    assert FIT.reliability(age).loc["2", "lower"] == pytest.approx(0.90, abs=1e-5)


def test_candidates_are_ranked_by_hazard():
    hazards = {name: FIT.system[name].hazard(40) for name in "13"}
    ranked = FIT.rank_candidates(40, ["1", "3"])
    assert ranked.to_dict() == pytest.approx(
        {n: h / sum(hazards.values()) for n, h in hazards.items()}
    )
    assert ranked.is_monotonic_decreasing


def test_a_component_named_system_keeps_its_row():
    fit = ml.fit(ml.MaskedData(DATA.time, DATA.candidates, components=["a", "system", "b"]))
    assert fit.b_life().index.tolist() == ["a", "system", "b", "whole system"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: FIT.b_life(10), "fraction must lie"),
        (lambda: FIT.reliability(-1), "not negative"),
        (lambda: FIT.mean_life(without=["1", "2", "3"]), "at least one"),
        (lambda: FIT.mean_life(without="fan"), 'Unknown component "fan"'),
        (lambda: FIT.expected_failures(0), "period"),
        (lambda: ml.fit(ml.datasets.guo()).expected_failures(10), "none is left"),
    ],
)
def test_bad_questions(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.filterwarnings("ignore::masked_lib.FitWarning")
def test_the_band_of_a_confounded_total_falls_with_age():
    sets = [{"x"}, {"a", "b"}, {"x"}, {"a", "b"}, {"a", "b"}, {"x"}, set()]
    fit = ml.fit(ml.MaskedData(range(1, 8), sets, components=["x", "a", "b", "z"]))
    ages = np.random.default_rng(0).permutation(np.linspace(0.2, 2, 19))
    band = fit.reliability(ages).xs("a+b", level="component")
    assert band.index.tolist() == ages.tolist()
    assert (band.sort_index().diff().iloc[1:] <= 0).all(axis=None)
    alone = pd.DataFrame([fit.reliability(age).loc["a+b"] for age in ages[:3]], ages[:3])
    assert (band["lower"].iloc[:3] <= alone["lower"]).all()
    assert (band["upper"].iloc[:3] >= alone["upper"]).all()


@pytest.mark.filterwarnings("ignore::masked_lib.FitWarning")
def test_an_open_limit_at_one_age_leaves_the_others_alone():
    ages = [1.09, 1.94, 2.15, 2.23, 2.26, 2.92, 3.97, 4.34, 5.17, 5.48, 5.64, 6.08, 6.3, 6.82]
    tickets = ["x", "", "abx", "a", "x", "", "a", "ab", "bx", "ab", "a", "ab", "a", "abx", "ab"]
    fit = ml.fit(ml.MaskedData([*ages, 8.41, 9.26, 11.92], [*map(set, tickets), set(), set()]))
    alone = fit.reliability(8).loc["b", "lower"]
    assert fit.reliability([0.5, 8]).loc[(8, "b"), "lower"] == alone > 0.4


@pytest.mark.filterwarnings("ignore::masked_lib.FitWarning")
@pytest.mark.parametrize(("components", "lower"), [(["a"], 1), (["a", "b"], 0)])
def test_a_share_of_one_is_certain_only_without_rivals(components, lower):
    fit = ml.fit(ml.MaskedData([1, 2, 3, 4], ["a", "a", "a", ""], components=components))
    assert fit.failure_shares().loc["a"].tolist() == [1, lower, 1]
