"""Workshops whose habits change with age: the check, and the estimate that allows for them."""

import pickle

import numpy as np
import pytest
from scipy import optimize, stats

import masked_lib as ml
from masked_lib._engine.options import problem
from masked_lib._engine.search import solve
from masked_lib._inference.estimation.habits import change_with_age
from masked_lib._inference.fit import Fit, analysis_of, quiet_fit

SYSTEM = ml.SeriesSystem(ml.Weibull(shape=k, scale=s) for k, s in [(0.6, 60), (3, 12), (1.1, 30)])


def returns(young, old, n=600, seed=0, torn=0.0, **watch):
    """Each sound part is listed with one chance before age 5, and with another after it."""

    def workshop(cause, time, rng):
        return cause | (rng.random(cause.shape) < np.where(time[:, None] < 5, young, old))

    rng = np.random.default_rng(seed)
    data = ml.simulate(SYSTEM, n, masking=workshop, rng=rng, **(watch or {"censor_time": 12}))
    opened = (data.candidates.sum(axis=1) > 1) & (rng.random(n) < torn)
    confirmed = data.truth["cause"].where(opened)
    return ml.MaskedData(
        data.time, data.candidates, upper=data.upper, entry=data.entry, confirmed=confirmed
    )


def change(data, **options):
    return change_with_age(analysis_of(quiet_fit(data, **options)).solution)


@pytest.mark.parametrize("watch", [{}, {"inspections": [2, 5, 8, 12], "entry": 1}])
def test_a_change_is_found_without_tear_downs(watch):
    assert "name a part" in change(returns(0.1, 0.5, **watch))


def test_a_swap_that_leaves_the_tickets_as_long_is_found():
    assert 'its tickets name "' in change(returns([0.6, 0.3, 0.1], [0.1, 0.3, 0.6]))


def test_the_sentence_counts_the_tickets():
    data = ml.MaskedData([1, 1, 2, 2], [{"a", "b"}, {"a"}, {"a"}, {"b"}], count=[90, 10, 50, 50])
    # Steady habits would spread the 90 sound parts evenly over the 200 failures.
    assert change(data, model="exponential").endswith(
        "up to age 1 its tickets name a part 190 times, where steady habits would give 145."
    )


@pytest.mark.parametrize(
    ("listed", "bias"), [(0.3, None), ([0.2, 0.6, 0.3], "estimate"), (0, None), (1, None)]
)
def test_a_steady_workshop_is_seldom_accused(listed, bias):
    seeds = range(30 if 0 < np.mean(listed) < 1 else 1)
    fleets = [returns(listed, listed, seed=seed, torn=0.2 * bool(bias)) for seed in seeds]
    assert np.mean([bool(change(data, masking_bias=bias)) for data in fleets]) <= 0.1


@pytest.fixture(scope="module")
def changing():
    with pytest.warns(ml.FitWarning, match="change with age.*allows for that"):
        return ml.fit(returns(0.8, 0.2, torn=0.25), masking_bias="estimate")


def gain_from_tear_downs(data, log_bias):
    """The fit at an assumed bias, less the same fit to the tickets alone."""
    bias = dict(zip("123", np.exp(log_bias), strict=True))
    both = [data, ml.MaskedData(data.time, data.candidates)]
    return np.subtract(*(ml.fit(each, masking_bias=bias).log_likelihood for each in both))


def test_the_bias_is_the_one_that_best_explains_the_tear_downs(changing):
    data, log_bias = changing.data, np.log(changing.masking_bias(method="wald")["estimate"])
    peak = gain_from_tear_downs(data, log_bias)
    for step in 0.02 * np.vstack([np.eye(3), -np.eye(3)]):
        assert gain_from_tear_downs(data, log_bias + step) < peak
    test = ml.likelihood_ratio_test(ml.fit(data), changing)
    assert test.statistic == pytest.approx(2 * (peak - gain_from_tear_downs(data, np.zeros(3))))
    assumed = ml.fit(data, masking_bias=np.exp(log_bias))
    assert changing.params.tolist() == pytest.approx(assumed.params.tolist(), rel=1e-5)


def test_its_limits_invert_that_gain(changing):
    table, data = np.log(changing.masking_bias()), changing.data
    limit, peak = table.loc["3", "upper"], gain_from_tear_downs(data, table["estimate"])
    least = optimize.minimize_scalar(
        lambda x: peak - gain_from_tear_downs(data, [x - limit / 2, -x - limit / 2, limit]),
        bounds=(-2, 2),
        options={"xatol": 1e-2},
    )
    assert 2 * least.fun == pytest.approx(stats.chi2.ppf(0.95, 1), abs=0.01)


def test_its_derivatives_match_finite_differences(changing):
    solution = analysis_of(changing).solution
    theta, steps = solution.theta + 0.05, 1e-4 * np.eye(9)
    at, up, down = (solution.likelihood(x) for x in (theta[None], theta + steps, theta - steps))
    assert (up.value - down.value) / 2e-4 == pytest.approx(at.score[0], abs=1e-3)
    assert (down.score - up.score) / 2e-4 == pytest.approx(at.information[0], abs=1e-2)


def test_resamples_allow_for_the_change_or_say_that_they_do_not(changing):
    spread = np.log(changing.bootstrap(150, rng=0).replicates).std()
    errors = changing.standard_errors / changing.params
    assert spread.tolist() == pytest.approx(errors.tolist(), rel=0.3)
    with pytest.warns(ml.FitWarning, match="steady habits"):
        changing.bootstrap(2, kind="parametric", rng=0)


@pytest.mark.parametrize("watch", [{}, {"inspections": [2, 5, 8, 12], "entry": 1}])
def test_a_large_fleet_from_a_biased_and_changing_workshop(watch):
    listed = np.array([0.5, 1, 0.5])
    data = returns(0.8 * listed, 0.2 * listed, 8000, torn=0.2, **watch)
    table = quiet_fit(data, masking_bias="estimate").intervals("log-wald", level=0.999)
    assert ((table["lower"] < SYSTEM.params) & (SYSTEM.params < table["upper"])).all()


def test_the_tickets_of_a_large_fleet_do_not_outvote_the_tear_downs():
    data = returns(0.4, 0.4, 6000, torn=0.01)
    fit = pickle.loads(pickle.dumps(ml.fit(data, masking_bias="estimate")))
    log_bias = np.log(fit.masking_bias(method="wald")["estimate"])
    gain = gain_from_tear_downs(data, log_bias) - gain_from_tear_downs(data, np.zeros(3))
    test = ml.likelihood_ratio_test(ml.fit(data), fit)
    assert test.statistic == pytest.approx(2 * gain, abs=1e-4)


def test_a_pickle_keeps_its_likelihood(changing):
    steady = Fit(changing.data, "weibull", solve(*problem(changing.data, masking_bias="estimate")))
    assert "takes them as steady" in steady.warnings[0]
    for fit in (changing, steady):
        again = pickle.loads(pickle.dumps(fit))
        assert again.warnings == fit.warnings
        assert again.standard_errors.tolist() == pytest.approx(fit.standard_errors.tolist())
