"""Forecasts against closed forms, and against the futures of known systems."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import masked_lib as ml
from masked_lib import plots

pytestmark = pytest.mark.filterwarnings("ignore::masked_lib.FitWarning")

SYSTEM = ml.SeriesSystem(
    {
        "a": ml.Weibull(shape=1.5, scale=1500),
        "b": ml.Weibull(shape=2.5, scale=1200),
        "c": ml.Weibull(shape=0.9, scale=3000),
    }
)
DATA = ml.simulate(SYSTEM, 200, masking=0.3, censor_time=np.linspace(300, 900, 200), rng=1)
FIT = ml.fit(DATA)
RUNNING = DATA.n_units - DATA.n_failures


def biased(cause, time, rng):
    """Each set of two has β = 0.4, and γ is 1, 0.25 and 1."""
    other = np.roll(cause, 1, axis=1), np.roll(cause, -1, axis=1)
    partner = np.where(rng.random((len(time), 1)) < 0.5, *other)
    return cause | (partner & (rng.random(len(time)) < 0.8 * (cause @ [1, 0.25, 1]))[:, None])


def true_parts(data, masking, period, futures, rng):
    """The parts that the running units use in each future, and their total."""
    ages = np.tile(data.time[~data.failed], futures)
    later = ml.simulate(
        SYSTEM, len(ages), masking=masking, entry=ages, censor_time=ages + period, rng=rng
    )
    parts = later.candidates.reshape(futures, -1, 3).sum(axis=1)
    return np.column_stack([parts, parts.sum(axis=1)])


def test_the_expectation_is_that_of_expected_failures_and_the_interval_is_wider():
    table, mean = FIT.forecast(200, rng=0), FIT.expected_failures(200)
    assert table.columns.tolist() == ["expected", "lower", "upper"]
    assert table.index.equals(mean.index)
    np.testing.assert_allclose(table["expected"], mean["estimate"], rtol=1e-9)
    assert (table["lower"] < mean["lower"]).all() and (table["upper"] > mean["upper"]).all()
    assert (table[["lower", "upper"]] % 1 == 0).all(axis=None)


@pytest.mark.parametrize("of", ["failures", "parts"])
def test_a_seed_fixes_the_limits_and_a_lower_level_narrows_them(of):
    table, half = FIT.forecast(200, of=of, rng=3), FIT.forecast(200, of=of, level=0.5, rng=3)
    pd.testing.assert_frame_equal(table, ml.fit(DATA).forecast(200, of=of, rng=3))
    assert (table["lower"] < half["lower"]).all() and (half["upper"] < table["upper"]).all()


@pytest.mark.parametrize(("failures", "period"), [(10, 5000), (100, 1000), (400, 200)])
def test_rare_exponential_failures_follow_the_negative_binomial(failures, period):
    """The predictive distribution of a Poisson count, in a fleet of the largest size allowed."""
    units = 10**12 - failures
    fit = ml.fit(ml.MaskedData([500, 1000], [{"a"}, set()], count=[failures, units]), "exponential")
    law = stats.nbinom(failures + 1 / 3, 1000 / (1000 + period))
    limits = fit.forecast(period, rng=0).loc["a", ["lower", "upper"]]
    np.testing.assert_allclose(limits, law.ppf([0.025, 0.975]), atol=1 + 0.08 * law.std())


def test_chance_alone_is_that_of_units_of_very_different_ages():
    """With many failures and few running units, the count is a sum of two binomials."""
    times = ml.Weibull(shape=5, scale=100).ppf((np.arange(200) + 0.5) / 200)
    data = ml.MaskedData(
        [*times, 20, 120], [{"a"}] * 200 + [set()] * 2, count=[10**6] * 200 + [400, 400]
    )
    fit, ages = ml.fit(data), np.array([20, 120])
    young, old = 1 - fit.system.sf(ages + 20) / fit.system.sf(ages)
    counts = np.arange(401)
    law = np.convolve(stats.binom.pmf(counts, 400, young), stats.binom.pmf(counts, 400, old))
    limits = fit.forecast(20, rng=0).loc["a", ["lower", "upper"]]
    np.testing.assert_allclose(limits, np.searchsorted(law.cumsum(), [0.025, 0.975]), atol=1)


def test_without_masking_parts_are_failures():
    fit = ml.fit(ml.simulate(SYSTEM, 100, censor_time=600, rng=2))
    pd.testing.assert_frame_equal(fit.forecast(99, of="parts", rng=0), fit.forecast(99, rng=0))


@pytest.mark.parametrize("bias", [None, {"b": 0.25}, "estimate"])
def test_parts_follow_the_workshop(bias):
    masking, rng = 0.3 if bias is None else biased, np.random.default_rng(4)
    data = ml.simulate(SYSTEM, 6000, masking=masking, censor_time=700, rng=rng)
    opened = (data.candidates.sum(axis=1) > 1) & (rng.random(6000) < 0.5)
    found = data.truth["cause"].where(opened)
    torn = ml.MaskedData(data.time, data.candidates, components=data.components, confirmed=found)
    table = ml.fit(torn, masking_bias=bias).forecast(150, of="parts", rng=0)
    true = true_parts(data, masking, 150, 30, rng).mean(axis=0)
    assert table["expected"].iloc[:3].sum() == pytest.approx(table.loc["system", "expected"])
    np.testing.assert_allclose(table["expected"], true, rtol=0.08)
    assert ((table["lower"] < true) & (true < table["upper"])).all()


def test_intervals_for_parts_cover_the_future():
    rng, covered = np.random.default_rng(5), []
    for _ in range(25):
        data = ml.simulate(SYSTEM, 300, masking=0.3, censor_time=500, rng=rng)
        table = ml.fit(data).forecast(300, of="parts", level=0.8, rng=rng).to_numpy()
        true = true_parts(data, 0.3, 300, 20, rng)
        covered.append(((table[:, 1] <= true) & (true <= table[:, 2])).mean())
    assert np.mean(covered) == pytest.approx(0.8, abs=0.02 + 3 * stats.sem(covered))


def test_the_error_of_the_tickets_pattern_counts():
    """Half of 40 tickets name "b" as well. Its parts vary far more than the failures do."""
    data = ml.MaskedData([5, 5, 10], [{"a"}, {"a", "b"}, set()], count=[20, 20, 5000])
    table = ml.fit(data, "exponential").forecast(1e6, of="parts", rng=0)
    share = table.loc["b", ["lower", "upper"]] / 5000
    assert share["lower"] < stats.beta(20, 20).ppf(0.05) and share["upper"] > 0.63


@pytest.mark.parametrize(
    ("plan", "options"),
    [
        ({"inspections": [200, 400, 700]}, {}),
        ({"entry": np.linspace(0, 500, 400), "censor_time": 700}, {}),
        ({"censor_time": 700}, {"shape_prior": (0.5, 4)}),
        ({"censor_time": 700}, {"fixed_shape": {"b": 2.5}}),
    ],
)
def test_every_kind_of_fit_forecasts_its_own_system(plan, options):
    data = ml.simulate(SYSTEM, 400, masking=0.3, rng=6, **plan)
    fit, running = ml.fit(data, **options), (~data.failed).sum()
    row = fit.forecast(200, rng=0).loc["system"]
    assert row["expected"] == pytest.approx(running * (1 - fit.system.sf(900) / fit.system.sf(700)))
    assert row["lower"] < running * (1 - SYSTEM.sf(900) / SYSTEM.sf(700)) < row["upper"]


def test_counts_stand_for_repeated_rows():
    twice = ml.MaskedData(np.tile(DATA.time, 2), np.tile(DATA.candidates, (2, 1)))
    counted = ml.MaskedData(DATA.time, DATA.candidates, count=np.full(200, 2))
    tables = [ml.fit(data).forecast(200, of="parts", rng=0) for data in (twice, counted)]
    pd.testing.assert_frame_equal(*tables)


@pytest.mark.parametrize("of", ["failures", "parts"])
def test_a_component_that_never_failed_gets_no_number_and_spoils_no_other(of):
    sets = np.column_stack([DATA.candidates, np.zeros(200, bool)])
    table = ml.fit(ml.MaskedData(DATA.time, sets, components=["a", "b", "c", "d"])).forecast(
        200, of=of, rng=0
    )
    most = min(RUNNING, table.loc["system", "upper"])
    np.testing.assert_array_equal(table.loc["d"], [np.nan, 0, most])
    np.testing.assert_allclose(table.drop("d"), FIT.forecast(200, of=of, rng=0), atol=2)


def test_parts_that_are_always_replaced_together_can_still_be_ordered():
    sets = DATA.candidates.copy()
    sets[:, 0] = sets[:, 1] = sets[:, 0] | sets[:, 1]
    fit, merged = (ml.fit(ml.MaskedData(DATA.time, each)) for each in (sets, sets[:, 1:]))
    failures, parts = fit.forecast(200, rng=0), fit.forecast(200, of="parts", rng=0)
    np.testing.assert_array_equal(failures.loc["1"], [np.nan, 0, failures.loc["1+2", "upper"]])
    plain = merged.forecast(200, rng=0).loc["1"]
    assert failures.loc["1+2", "lower"] <= plain["lower"] + 1
    assert failures.loc["1+2", "upper"] >= plain["upper"] - 1
    assert parts.loc["1", "expected"] == pytest.approx(parts.loc["1+2", "expected"] / 2)
    assert parts.loc["1", "expected"] > failures.loc["1+2", "expected"]
    assert parts.loc["1", "upper"] < RUNNING


@pytest.mark.parametrize("of", ["failures", "parts"])
def test_an_unbounded_component_gets_no_number(of):
    sets = [{"a"}, {"a"}, {"a", "b"}, {"b"}, set()]
    fit = ml.fit(ml.MaskedData([10, 20, 30, 50, 40], sets, count=[1, 1, 1, 1, 20]))
    table = fit.forecast(5, of=of, rng=0)
    np.testing.assert_array_equal(table.loc["b"], [np.nan, 0, table.loc["system", "upper"]])
    assert fit.forecast(50, of=of, rng=0)["expected"].isna().all()


@pytest.mark.parametrize("last", [950, 994])
def test_one_late_failure_does_not_make_the_end_of_the_fleet_certain(last):
    times, sets = [100, 300, 500, 800, last, 1000], [{"a"}] * 4 + [{"b"}, set()]
    fit = ml.fit(ml.MaskedData(times, sets, count=[1] * 5 + [995]))
    # With a far smaller shape, the data are still plausible and most units survive.
    flatter = ml.fit(fit.data, fixed_shape={"b": fit.params["b", "shape"] / 15})
    assert 2 * (fit.log_likelihood - flatter.log_likelihood) < stats.chi2(1).ppf(0.95)
    plausible = flatter.expected_failures(1000).loc["system", "estimate"]
    assert fit.forecast(1000, rng=0).loc["system", "expected"] > 990
    assert fit.forecast(1000, rng=0).loc["system", "lower"] < plausible
    assert fit.expected_failures(1000).loc["system", "lower"] < 1.5 * plausible


@pytest.mark.parametrize(
    ("period", "options", "message"),
    [
        (0, {}, "period must be a positive"),
        (np.inf, {}, "period must be a positive"),
        ("year", {}, "period must be a positive"),
        (1, {"of": "spares"}, 'of must be one of "failures" and "parts"'),
        (1, {"level": 95}, "level must lie strictly between"),
    ],
)
def test_bad_arguments(period, options, message):
    with pytest.raises(ValueError, match=message):
        FIT.forecast(period, **options)


def test_no_survivors():
    with pytest.raises(ml.DataError, match="none is left to forecast"):
        ml.fit(ml.datasets.guo()).forecast(100)


@pytest.mark.parametrize(("component", "of"), [("system", "failures"), ("b", "parts")])
def test_the_plot_rises_to_the_forecast(component, of):
    ax = plots.forecast(FIT, 200, component=component, of=of, rng=0)
    row, (times, line) = FIT.forecast(200, of=of, rng=0).loc[component], ax.lines[0].get_data()
    band = ax.collections[0].get_paths()[0].vertices
    assert (line[0], line[-1]) == pytest.approx((0, row["expected"]))
    between = FIT.forecast(times[80], of=of, rng=0).loc[component, "expected"]
    assert line[80] == pytest.approx(between, rel=0.005)
    np.testing.assert_allclose(np.unique(band[band[:, 0] == 200, 1]), row[["lower", "upper"]])


def test_the_plot_refuses_what_it_cannot_draw():
    with pytest.raises(ValueError, match="component must be one of"):
        plots.forecast(FIT, 200, component="d")
    data = ml.MaskedData([1, 2, 3], [{"a"}, {"a"}, set()], components=["a", "b"])
    with pytest.raises(ml.DataError, match='cannot forecast "b"'):
        plots.forecast(ml.fit(data), 1, component="b")
