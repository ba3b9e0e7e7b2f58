"""Forecasts for a listed fleet, the order of their rows, and their warnings."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import integrate

import masked_lib as ml
from masked_lib import plots

SYSTEM = ml.SeriesSystem(
    {
        "a": ml.Weibull(shape=0.6, scale=30_000),
        "b": ml.Weibull(shape=2.5, scale=100),
        "c": ml.Weibull(shape=1.1, scale=1800),
    }
)


def monthly(n, months, rng, masking=0.3, last=np.inf):
    """Equal monthly batches, whose records stop at the age ``last``."""
    ages = np.minimum(np.arange(n) % months + 1.0, last)
    return ml.simulate(SYSTEM, n, masking=masking, censor_time=ages, rng=rng)


def heard(ask, *args, **options):
    """An answer, and the text of its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ml.FitWarning)
        answer = ask(*args, **options)
    return answer, " ".join(str(each.message) for each in caught)


WARRANTY = ml.fit(monthly(30_000, 60, 0, last=24))


@pytest.mark.parametrize("until", [None, 24])
def test_each_listed_unit_counts_from_its_age_to_the_end_of_the_period_or_of_its_cover(until):
    fleet = pd.DataFrame({"age": [0, 5, 20, 24, 50, 5], "count": [900, 300, 0, 700, 80, 200]})
    table, system = WARRANTY.forecast(12, fleet=fleet, until=until, rng=0), WARRANTY.system

    def chance(name, age):
        end = max(age, min(age + 12, until or np.inf))
        area = integrate.quad(lambda t: system[name].hazard(t) * system.sf(t), age, end)[0]
        return area / system.sf(age)

    expected = [fleet["count"] @ [chance(name, age) for age in fleet["age"]] for name in "abc"]
    np.testing.assert_allclose(table["expected"], [*expected, sum(expected)], rtol=1e-6)
    mean = WARRANTY.expected_failures(12, fleet=fleet, until=until, method="wald")
    np.testing.assert_allclose(mean["estimate"], table["expected"])
    units = fleet.loc[fleet.index.repeat(fleet["count"]), ["age"]]
    pd.testing.assert_frame_equal(WARRANTY.forecast(12, fleet=units, until=until, rng=0), table)


def test_listing_the_survivors_changes_nothing():
    data = monthly(4000, 36, 1)
    fit, fleet = ml.fit(data), pd.DataFrame({"age": data.time[~data.failed]})
    pd.testing.assert_frame_equal(fit.forecast(6, fleet=fleet, rng=0), fit.forecast(6, rng=0))


def test_a_test_that_left_no_survivor_can_forecast_another_fleet():
    fit, new = ml.fit(ml.datasets.guo()), pd.DataFrame({"age": [0], "count": [200]})
    row = fit.forecast(100, fleet=new, rng=0).loc["system"]
    assert row["expected"] == pytest.approx(200 * fit.system.cdf(100))
    band = 200 * (1 - fit.reliability(100).loc["system"])
    assert row["lower"] <= band["upper"] and band["lower"] <= row["upper"]
    ax = plots.forecast(fit, 100, fleet=new, until=50, rng=0)
    assert ax.lines[0].get_ydata()[-1] == pytest.approx(200 * fit.system.cdf(50))


def test_a_fleet_past_its_warranty_makes_no_claims():
    table = WARRANTY.forecast(12, fleet=pd.DataFrame({"age": [24, 30]}), until=24)
    assert table.shape == (4, 3) and (table == 0).all(axis=None)


def test_intervals_cover_the_claims_and_the_failures_of_a_fleet_under_warranty():
    rng, covered = np.random.default_rng(2), []
    for _ in range(12):
        data, today = monthly(30_000, 60, rng, last=24), np.arange(30_000) % 60 + 1.0
        fit, ages = ml.fit(data), today[data.truth["lifetime"] > today]
        for until in (24, None):
            table = fit.forecast(12, fleet=pd.DataFrame({"age": ages}), until=until, rng=rng)
            ends = np.clip(until or np.inf, ages, ages + 12)
            true = (rng.random((20, len(ages))) > SYSTEM.sf(ends) / SYSTEM.sf(ages)).sum(axis=1)
            _, lower, upper = table.loc["system"]
            covered.append(((lower <= true) & (true <= upper)).mean())
    assert np.mean(covered) > 0.85


@pytest.mark.parametrize(
    ("fleet", "message"),
    [
        ([3, 4], "fleet must be a DataFrame"),
        (pd.DataFrame({"months": [3]}), 'one column "age".*"months"'),
        (pd.DataFrame([[3, 4]], columns=["age", "age"]), 'one column "age"'),
        (pd.DataFrame({"age": []}), "from 1 to"),
        (pd.DataFrame({"age": [3, -1]}), 'row 2: "age" is -1'),
        (pd.DataFrame({"age": [3, None]}), 'row 2: "age" is nan'),
        (pd.DataFrame({"age": [np.inf]}), 'row 1: "age" is inf'),
        (pd.DataFrame({"age": pd.to_timedelta([3], "D")}), "plain numbers"),
        (pd.DataFrame({"age": [3], "count": [1.5]}), '"count" is 1.5, but it must be a whole'),
        (pd.DataFrame({"age": [3], "count": [0]}), "from 1 to"),
    ],
)
def test_a_bad_fleet(fleet, message):
    with pytest.raises(ValueError, match=message):
        WARRANTY.forecast(12, fleet=fleet)


def test_counts_under_another_heading_are_not_dropped_in_silence():
    with pytest.warns(ml.FitWarning, match='one unit, and "units" left unused'):
        WARRANTY.forecast(12, fleet=pd.DataFrame({"age": [3], "units": [500]}))


def test_survivors_whose_records_stopped_draw_a_warning():
    with pytest.warns(ml.FitWarning, match="share the greatest age.*fleet=.*until=24"):
        WARRANTY.forecast(12)
    assert not heard(WARRANTY.forecast, 12, until=24)[1]
    seen = ml.MaskedData(
        [0, 6, 12], [{"a"}, set(), set()], upper=[6, None, None], count=[9, 80, 80]
    )
    with pytest.warns(ml.FitWarning, match="since they were last inspected"):
        ml.fit(seen, "exponential").forecast(6)


def together(cause, time, rng):
    sets = cause | (rng.random(cause.shape) < 0.3)
    sets[:, 1] = sets[:, 2] = sets[:, 1] | sets[:, 2]
    return sets


@pytest.mark.parametrize("seed", range(9))
def test_no_row_passes_one_that_contains_it(seed):
    rng = np.random.default_rng(seed)
    data = monthly(rng.integers(500, 1500), 24, rng, [0.3, 0.7, together][seed % 3])
    fit, of = heard(ml.fit, data)[0], ["failures", "parts"][seed % 2]
    table = heard(fit.forecast, rng.uniform(3, 24), of=of, rng=rng)[0][["lower", "upper"]]
    assert (table <= table.loc["system"]).all(axis=None)
    assert (table["lower"] <= table["upper"]).all()
    if "b+c" in table.index:
        assert (table.loc[["b", "c"]] <= table.loc["b+c"]).all(axis=None)


@pytest.mark.parametrize("late", [[20, 23], [23.9]])
def test_a_shape_from_a_few_late_failures_draws_a_warning_that_a_prior_ends(late):
    early, ages = np.linspace(1, 20, 15), np.arange(1, 25)
    sets = [{"a"}] * 15 + [{"b"}] * len(late) + [set()] * 24
    data = ml.MaskedData([*early, *late, *ages], sets, count=[1] * (15 + len(late)) + [50] * 24)
    wild, said = heard(ml.fit(data).forecast, 12, rng=0)
    assert '"b"' in said and "shape_prior" in said
    tame, said = heard(ml.fit(data, shape_prior=(0.5, 4)).forecast, 12, rng=0)
    assert not said and tame.loc["system", "upper"] < wild.loc["system", "expected"]


@pytest.mark.parametrize("masks", [(0.1, 0.5), (0.6, 0.2)])
def test_orders_follow_a_workshop_whose_habits_change_with_age(masks):
    def workshop(cause, time, rng):
        return cause | (rng.random(cause.shape) < np.where(time < 18, *masks)[:, None])

    fit = ml.fit(monthly(60_000, 36, 3, workshop))
    table, said = heard(fit.forecast, 12, of="parts", rng=0)
    failures, young = (fit.forecast(12, until=age, rng=0)["expected"] for age in (None, 18))
    sound = [each["system"] - each[:3] for each in (young, failures - young)]
    expected = failures[:3] + masks[0] * sound[0] + masks[1] * sound[1]
    assert "habits" in said
    assert ((table["lower"][:3] < expected) & (expected < table["upper"][:3])).all()
    np.testing.assert_allclose(table["expected"][:3], expected, rtol=0.12)
