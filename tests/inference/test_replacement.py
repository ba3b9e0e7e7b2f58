"""The replacement age against direct minimisation and a simulated renewal process."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import masked_lib as ml

pytestmark = pytest.mark.filterwarnings("ignore::masked_lib.FitWarning")


def fitted(life, model="weibull", n=200, stop=None, **options):
    system = ml.SeriesSystem({"part": life, "other": ml.Exponential(rate=1e-3)})
    data = ml.simulate(system, n, masking=0.2, censor_time=stop, rng=0)
    return ml.fit(data, model, **options)


def cost_rate(life, age, ratio):
    return (1 + (ratio - 1) * life.cdf(age)) / integrate.quad(life.sf, 0, age)[0]


@pytest.mark.parametrize("ratio", [3, 10, 1000])
@pytest.mark.parametrize(
    ("life", "model"),
    [
        (ml.Weibull(shape=1.6, scale=500), "weibull"),
        (ml.Weibull(shape=8, scale=500), "weibull"),
        (ml.LogNormal(mu=6, sigma=0.3), "lognormal"),
    ],
)
def test_the_age_minimises_the_cost(life, model, ratio):
    fit = fitted(life, model)
    advice, part = fit.replacement_age("part", cost_ratio=ratio), fit.system["part"]
    best = optimize.minimize_scalar(
        lambda age: cost_rate(part, age, ratio), bounds=(0.1, part.ppf(0.99)), method="bounded"
    )
    assert advice["estimate"] == pytest.approx(best.x, rel=1e-4)
    assert advice["saving"] == pytest.approx(1 - best.fun * part.mean() / ratio)
    assert advice["lower"] < advice["estimate"] < advice["upper"] < np.inf


def test_the_saving_is_that_of_a_renewal_process():
    fit = fitted(ml.Weibull(shape=3, scale=500))
    advice, part = fit.replacement_age("part", cost_ratio=5), fit.system["part"]
    lives = part.scale * np.random.default_rng(1).weibull(part.shape, 400_000)

    def rate(age):
        return np.where(lives < age, 5, 1).sum() / np.minimum(lives, age).sum()

    best = rate(advice["estimate"])
    assert 1 - best / rate(np.inf) == pytest.approx(advice["saving"], abs=0.003)
    assert best < min(rate(0.8 * advice["estimate"]), rate(1.25 * advice["estimate"]))
    assert advice["note"].startswith("The hazard rises")


@pytest.mark.parametrize("true_shape", [3, 0.95])
def test_the_limits_are_where_the_profile_likelihood_falls_to_the_cut_off(true_shape):
    times = ml.Weibull(shape=true_shape, scale=500).ppf((np.arange(25) + 0.5) / 25)
    data = ml.MaskedData(times, [{"1"}] * 25)
    fit = ml.fit(data)
    advice = fit.replacement_age("1", cost_ratio=5)

    def deviance(shape, age):
        unit = ml.Weibull(shape=shape, scale=1)
        best = optimize.minimize_scalar(
            lambda t: cost_rate(unit, t, 5), bounds=(0.1, unit.ppf(0.99))
        ).x
        value = stats.weibull_min.logpdf(data.time, shape, scale=age / best).sum()
        return 2 * (fit.log_likelihood - value)

    limits, shapes = (["lower", "upper"], (1.5, 6)) if true_shape > 1 else (["lower"], (1.15, 2))
    for age in advice[limits]:
        least = optimize.minimize_scalar(deviance, bounds=shapes, args=(age,)).fun
        assert least == pytest.approx(stats.chi2(1).ppf(0.95), abs=0.02)


def test_with_a_fixed_shape_the_age_is_a_multiple_of_the_scale():
    fit = fitted(ml.Weibull(shape=3, scale=500), fixed_shape={"part": 3})
    ages = fit.replacement_age("part", cost_ratio=5)[["estimate", "lower", "upper"]]
    ratios = ages.to_numpy(float) / fit.intervals().loc["part", "scale"].iloc[:3].to_numpy(float)
    np.testing.assert_allclose(ratios, ratios[0], rtol=1e-3)


@pytest.mark.parametrize(
    ("shape", "model", "options"),
    [(0.6, "weibull", {}), (3, "exponential", {}), (1, "weibull", {"fixed_shape": 1})],
)
def test_a_hazard_that_does_not_rise(shape, model, options):
    fit = fitted(ml.Weibull(shape=shape, scale=500), model, **options)
    advice = fit.replacement_age("part", cost_ratio=50)
    assert advice.iloc[:4].tolist() == [np.inf, np.inf, np.inf, 0]
    assert "does not rise" in advice["note"]


def test_a_hazard_that_may_not_rise():
    fit = ml.fit(ml.datasets.guo())
    for name in fit.data.components:
        advice = fit.replacement_age(name, cost_ratio=5)
        assert 0 < advice["lower"] < advice["estimate"] < advice["upper"] == np.inf
        assert "may not rise" in advice["note"]
        assert " ".join(repr(advice).split()).endswith(advice["note"])


def test_a_falling_estimate_leaves_room_for_wear():
    times = ml.Weibull(shape=0.9, scale=500).ppf((np.arange(20) + 0.5) / 20)
    fit = ml.fit(ml.MaskedData(times, [{"part"}] * 20))
    shape = fit.intervals().loc["part", "shape"]
    assert shape["estimate"] < 1 < shape["upper"]
    advice = fit.replacement_age("part", cost_ratio=5)
    assert 0 < advice["lower"] < advice["estimate"] == advice["upper"] == np.inf
    assert "fitted hazard does not rise" in advice["note"]


@pytest.mark.parametrize("sigma", [0.75, 1.5])
def test_a_log_normal_whose_dip_in_cost_is_no_saving(sigma):
    fit = fitted(ml.LogNormal(mu=6, sigma=sigma), "lognormal", n=2000)
    advice, part = fit.replacement_age("part", cost_ratio=4), fit.system["part"]
    ages = part.ppf(np.linspace(0.01, 0.999, 60))
    assert min(cost_rate(part, age, 4) for age in ages) > 4 / part.mean()
    assert (advice["estimate"], advice["saving"]) == (np.inf, 0)
    assert "rises and then falls" in advice["note"]


def test_an_age_beyond_the_data():
    fit = fitted(ml.Weibull(shape=3, scale=500), n=2000, stop=200)
    assert "beyond the data, which end at 200" in fit.replacement_age("part", cost_ratio=2)["note"]
    assert "beyond" not in fit.replacement_age("part", cost_ratio=100)["note"]


@pytest.mark.parametrize(
    ("model", "options", "named"),
    [
        ("weibull", {"shape_prior": {"part": (1.5, 3)}}, "the prior (shape_prior)"),
        ("weibull", {"fixed_shape": {"part": 2}}, "the fixed shape (fixed_shape)"),
    ],
)
def test_an_assumption_that_makes_the_hazard_rise_is_named(model, options, named):
    flat = fitted(ml.Exponential(rate=1 / 500), model, n=30, **options)
    note = flat.replacement_age("part", cost_ratio=5)["note"]
    assert note.startswith(f"It is {named} that makes the hazard rise")
    assert f"alone the shape is {ml.fit(flat.data).params['part', 'shape']:.3g}" in note
    worn = fitted(ml.Weibull(shape=2, scale=500), model, **options)
    note = worn.replacement_age("part", cost_ratio=5)["note"]
    assert note.startswith("The hazard rises") and "alone" not in note


@pytest.mark.parametrize(
    ("shape", "model", "options", "said"),
    [
        (2, "weibull", {"fixed_shape": {"part": 4}}, "data contradict the fixed shape"),
        (3, "exponential", {}, "data contradict the exponential model"),
        (1, "exponential", {}, "the exponential model that rules out wear"),
    ],
)
def test_an_assumption_that_the_data_do_not_bear_out(shape, model, options, said):
    fit = fitted(ml.Weibull(shape=shape, scale=500), model, **options)
    assert said in fit.replacement_age("part", cost_ratio=5)["note"]


def test_a_shape_borrowed_from_a_part_that_wears():
    parts = {"part": ml.Exponential(rate=2e-4), "other": ml.Weibull(shape=4, scale=500)}
    fit = ml.fit(ml.simulate(ml.SeriesSystem(parts), 200, rng=0), "common-shape")
    assert "the common shape that makes" in fit.replacement_age("part", cost_ratio=5)["note"]


def test_ages_that_nobody_watched():
    system = ml.SeriesSystem({"part": ml.Weibull(shape=3, scale=20)})
    late = ml.fit(ml.simulate(system, 300, entry=8, rng=0))
    early, later = (late.replacement_age("part", cost_ratio=ratio) for ratio in (50, 3))
    assert early["estimate"] < 8 < later["estimate"]
    assert "Nobody watched the ages from 0 to 8. The best age lies among them" in early["note"]
    assert "Nobody watched the ages from 0 to 8. Every new part passes" in later["note"]
    some_new = ml.fit(ml.simulate(system, 300, entry=np.tile([0, 8], 150), rng=0))
    assert "watched" not in some_new.replacement_age("part", cost_ratio=50)["note"]


def test_components_that_are_not_determined():
    sets = [{"a", "b"}] * 3 + [set()]
    fit = ml.fit(ml.MaskedData([10, 20, 30, 40], sets, components=["a", "b", "c"]))
    for name, cause in [("a", "appear only together"), ("c", "in no candidate set")]:
        advice = fit.replacement_age(name, cost_ratio=5)
        assert advice.iloc[:4].isna().all() and cause in advice["note"]


@pytest.mark.parametrize(
    ("component", "ratio", "message"),
    [
        ("1", 0.2, "cost_ratio must be above 1"),
        ("1", np.nan, "cost_ratio must be a positive"),
        (["1", "2"], 5, "must be one name"),
        ("fan", 5, "fan"),
    ],
)
def test_bad_replacement_arguments(component, ratio, message):
    with pytest.raises((ValueError, KeyError), match=message):
        ml.fit(ml.datasets.guo()).replacement_age(component, cost_ratio=ratio)
