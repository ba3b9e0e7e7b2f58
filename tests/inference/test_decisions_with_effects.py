"""Forecasts and replacement ages of fits with effects, against closed forms and a known truth."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import masked_lib as ml

pytestmark = pytest.mark.filterwarnings("ignore::masked_lib.FitWarning")


def system(condition):
    seal = ml.Weibull(shape=2.5, scale=900 * condition["load"] ** -1.5)
    return ml.SeriesSystem({"fan": ml.Weibull(shape=1, scale=4000), "seal": seal})


LOADS = np.random.default_rng(0).uniform(0.5, 2, 600).round(2)
DATA = ml.simulate(system, 600, masking=0.3, censor_time=400, covariates={"load": LOADS}, rng=0)
FIT = ml.fit(DATA, effects={"seal": {"load": "power"}})


def two_sites(failures):
    """Exponential units that failed at 500 or ran to 1,000: 2,000 at site A and 500 at B."""
    count = np.array([failures[0], 2000, failures[1], 500])
    rows = np.flatnonzero(count)
    time, sets = np.array([500, 1000] * 2)[rows], np.array([[True], [False]] * 2)[rows]
    sites = {"site": np.array(list("AABB"))[rows]}
    data = ml.MaskedData(time, sets, count=count[rows], covariates=sites)
    return ml.fit(data, "exponential", effects={"site": "group"})


@pytest.mark.parametrize("failures", [(40, 8), (40, 0)])
def test_the_limits_allow_for_the_error_in_each_level(failures):
    """Each site has its own rate, so the profile of their total is one-dimensional."""
    fit, units, failures = two_sites(failures), np.array([2000, 500]), np.array(failures)
    exposure = 1000 * units + 500 * failures
    best = units @ -np.expm1(-300 * failures / exposure)

    def deviance(at_b, total):
        rates = -np.log1p(-np.array([total - at_b, at_b]) / units) / 300
        top, here = (stats.poisson.logpmf(failures, mean) for mean in (failures, rates * exposure))
        return 2 * (top - here).sum()

    row = fit.expected_failures(300).loc["system"]
    assert row["estimate"] == pytest.approx(best, rel=1e-4)
    for total in row[["lower", "upper"]]:
        least = optimize.minimize_scalar(deviance, bounds=(0, total), args=(total,)).fun
        assert least == pytest.approx(stats.chi2(1).ppf(0.95), abs=0.05)
    expected, lower, upper = fit.forecast(300, rng=0).loc["system"]
    assert expected == pytest.approx(best, rel=1e-4)
    assert lower < row["lower"] and row["upper"] < upper < 2.5 * best


def test_a_level_without_failures_gets_an_upper_limit_alone():
    fit, fleet = two_sites((40, 0)), pd.DataFrame({"age": [0], "count": [5000], "site": ["B"]})
    table = fit.forecast(1000, fleet=fleet, rng=0)
    assert table["expected"].isna().all() and (table["lower"] == 0).all()
    assert table["upper"].between(19, 40).all()  # The mean's limit is 1.92 failures in 500.
    at_b = fit.at({"site": "B"}).forecast(1000, fleet=fleet[["age", "count"]], rng=0)
    pd.testing.assert_frame_equal(at_b, table)


def test_a_stress_beyond_the_only_one_with_failures_gets_no_number():
    oven = {"celsius": [80, 120, 120]}
    data = ml.MaskedData([900, 400, 900], [set(), {"a"}, set()], count=[50, 9, 41], covariates=oven)
    fit = ml.fit(data, "exponential", effects={"celsius": "arrhenius"})
    fleet = pd.DataFrame({"age": 0, "count": 100, "celsius": [120, 130]})
    expected, _, upper = fit.forecast(100, fleet=fleet, rng=0).loc["a"]
    assert np.isnan(expected) and upper >= 100


def test_each_survivor_has_its_own_load():
    loads = LOADS[~DATA.failed]
    table = FIT.forecast(200, rng=0)
    shape, exponent = FIT.at({"load": 1}).system["seal"], FIT.effects()["estimate"].iloc[0]
    fan = FIT.at({"load": 1}).system["fan"]
    gained = np.diff(shape.cumulative_hazard(np.outer(loads**-exponent, [400, 600])))[:, 0]
    gained += np.diff(fan.cumulative_hazard([400, 600]))
    assert table.loc["system", "expected"] == pytest.approx(-np.expm1(-gained).sum())
    true = sum(1 - system({"load": x}).sf(600) / system({"load": x}).sf(400) for x in loads)
    assert table.loc["system", "lower"] < true < table.loc["system", "upper"]
    fleet = pd.DataFrame({"age": 400, "load": loads})
    pd.testing.assert_frame_equal(FIT.forecast(200, fleet=fleet, rng=0), table)


def test_a_condition_holds_for_the_whole_fleet():
    gentle, new = FIT.at({"load": 0.3}), pd.DataFrame({"age": [0], "count": [1000]})
    survivors = gentle.forecast(200, of="parts", rng=0).loc["system", "expected"]
    assert survivors < FIT.forecast(200, of="parts", rng=0).loc["system", "expected"]
    mean = gentle.expected_failures(2000, fleet=new).loc["system"]
    failing = 1000 * (1 - gentle.reliability(2000).loc["system"])
    np.testing.assert_allclose(mean, failing[["estimate", "upper", "lower"]], rtol=2e-3)
    listed = FIT.forecast(2000, fleet=new.assign(load=0.3), rng=0)
    pd.testing.assert_frame_equal(gentle.forecast(2000, fleet=new.assign(load=2), rng=0), listed)


@pytest.mark.parametrize(
    ("columns", "message"),
    [({}, 'must give "load"'), ({"load": [1, None]}, "Row 2"), ({"load": [1, -1]}, "above 0")],
)
def test_a_fleet_without_usable_covariates(columns, message):
    with pytest.raises(ml.DataError, match=message):
        FIT.forecast(10, fleet=pd.DataFrame({"age": [5, 6], **columns}))


def test_the_replacement_age_scales_with_the_life_at_the_condition():
    light, heavy = (FIT.at({"load": x}).replacement_age("seal", cost_ratio=5) for x in (0.3, 1.5))
    faster = FIT.acceleration({"load": 1.5}, {"load": 0.3}).loc["seal", "estimate"]
    assert light["estimate"] / heavy["estimate"] == pytest.approx(faster)
    assert light["saving"] == pytest.approx(heavy["saving"])
    assert light["upper"] / light["lower"] > 1.5 * heavy["upper"] / heavy["lower"]
    assert "outside the range tested" in light["note"] and "outside" not in heavy["note"]
    with pytest.raises(ValueError, match=r"fit\.at"):
        FIT.replacement_age("seal", cost_ratio=5)
    assert "hazard" in FIT.replacement_age("fan", cost_ratio=5)["note"]
    fixed = ml.fit(DATA, effects={"seal": {"load": "power"}}, fixed_shape={"seal": 6})
    assert "contradict" in fixed.at({"load": 1}).replacement_age("seal", cost_ratio=5)["note"]


@pytest.mark.parametrize("name", ["age", "count"])
def test_a_fleets_own_columns_are_not_taken_for_covariates(name):
    data = ml.MaskedData(DATA.time, DATA.candidates, covariates={name: LOADS})
    fit = ml.fit(data, effects={"2": {name: "power"}})
    fleet = pd.DataFrame({"age": [100], "count": [50]})
    with pytest.raises(ml.DataError, match=f'covariate "{name}"'):
        fit.expected_failures(100, fleet=fleet)
    there = fit.at({name: 1}).expected_failures(100, fleet=fleet)
    assert np.allclose(there, FIT.at({"load": 1}).expected_failures(100, fleet=fleet))
