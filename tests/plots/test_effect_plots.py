import matplotlib.pyplot as plt
import numpy as np
import pytest

import masked_lib as ml
from masked_lib import plots

USE = {"celsius": 40, "site": "north"}


def system(condition):
    factor = np.exp(11604.518 / (condition["celsius"] + 273.15) - 30)
    chip, joint = ml.Weibull(shape=2, scale=factor**0.8), ml.Weibull(shape=3, scale=factor**0.5)
    return ml.SeriesSystem({"chip": chip, "joint": joint})


@pytest.fixture(scope="module")
def fit():
    covariates = {"celsius": np.repeat([90, 110, 130], 40), "site": ["north", "south"] * 60}
    data = ml.simulate(system, 120, masking=0.3, censor_time=3, covariates=covariates, rng=0)
    return ml.fit(data, effects={"celsius": "arrhenius", "site": "group"})


@pytest.fixture(autouse=True)
def closed():
    yield
    plt.close("all")


def curve(ax, label):
    return next(line for line in ax.lines if line.get_label() == label).get_xydata()


def test_life_is_straight_on_the_laws_axis_and_reaches_the_use_condition(fit):
    ax = plots.life_stress(fit.at(USE), method="wald")
    lives, points = fit.at(USE).b_life(method="wald"), curve(ax, "chip")
    assert points[0] == pytest.approx([40, lives.loc["chip", "estimate"]])
    assert curve(ax, "use")[0, 0] == 40
    across, up = ax.transData.transform(points).T
    assert abs(np.corrcoef(across, up)[0, 1]) == pytest.approx(1, abs=1e-9)
    band = ax.collections[0].get_paths()[0].vertices
    at_use = band[np.isclose(band[:, 0], 40), 1]
    assert [at_use.min(), at_use.max()] == pytest.approx(lives.loc["chip"].tolist()[1:])


def test_a_group_has_a_point_at_each_level(fit):
    ax = plots.life_stress(fit.at(USE), "site", method="wald")
    south = fit.at(USE | {"site": "south"}).system["joint"].ppf(0.1)
    assert curve(ax, "joint")[1, 1] == pytest.approx(south)
    assert [tick.get_text() for tick in ax.get_xticklabels()] == ["north", "south"]


def test_each_level_has_its_own_points_and_curve(fit):
    ax = plots.probability(fit)
    own = (fit.data.covariates == [130, "south"]).all(axis=1).to_numpy()
    assert curve(ax, "130, south")[:, 0] == pytest.approx(np.sort(fit.data.time[own]))
    ages, failed = ax.lines[-2].get_xydata().T
    assert failed == pytest.approx(fit.at({"celsius": 130, "site": "south"}).system.cdf(ages))
    placed = plots.probability(fit.at({"celsius": 130, "site": "south"}))
    assert curve(placed, "data") == pytest.approx(curve(ax, "130, south"))


def test_many_conditions_are_drawn_in_bands():
    covariates = {"celsius": np.linspace(90, 130, 80)}
    data = ml.simulate(system, 80, covariates=covariates, rng=0)
    ax = plots.probability(ml.fit(data, effects={"celsius": "arrhenius"}))
    assert ax.get_legend_handles_labels()[1][::3] == ["90 to 99.62", "120.4 to 130"]


def test_the_effects_are_drawn_with_their_limits(fit):
    ax = plots.effects(fit, "celsius", method="wald")
    table = fit.effects(method="wald").xs("celsius", level="term")
    assert ax.lines[1].get_xdata().tolist() == pytest.approx(table.iloc[0, 1:].tolist())
    assert "eV" in ax.get_xlabel()


@pytest.mark.parametrize(
    "plot", [plots.system_reliability, plots.hazards, plots.component_reliability]
)
def test_other_plots_take_a_condition_and_show_its_ages(fit, plot):
    with pytest.raises(ValueError, match=r"fit\.at"):
        plot(fit)
    options = {"method": "wald"} if plot is plots.component_reliability else {}
    assert plot(fit.at(USE), **options).get_xlim()[1] > fit.at(USE).system.ppf(0.5)


def test_a_column_that_is_a_group_for_one_component_is_drawn_by_level(fit):
    effects = {"chip": {"celsius": "arrhenius"}, "joint": {"celsius": "group"}}
    mixed = ml.fit(fit.data, effects=effects)
    ax = plots.life_stress(mixed, method="wald")
    assert [tick.get_text() for tick in ax.get_xticklabels()] == ["90", "110", "130"]
    lives = mixed.at({"celsius": 110}).b_life(method="wald")
    assert curve(ax, "chip")[1, 1] == pytest.approx(lives.loc["chip", "estimate"])


def test_a_covariate_named_like_a_parameter_is_profiled_as_an_effect():
    flow = {"rate": [1, 1, 2, 2]}
    data = ml.MaskedData([90, 250, 110, 150], [{"seal"}] * 4, covariates=flow)
    ax = plots.profile(ml.fit(data, effects={"rate": "linear"}), "seal", "rate")
    assert (ax.get_xlabel(), ax.get_xscale()) == ("Effect of rate on seal", "linear")
