"""What the plot of banded hazards draws."""

import warnings

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import masked_lib as ml
from masked_lib import plots, studies

TWO = ml.SeriesSystem([ml.Weibull(shape=0.8, scale=900), ml.Weibull(shape=2.5, scale=500)])


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def marks(ax, marker):
    (line,) = [line for line in ax.lines if line.get_marker() == marker]
    return line.get_xydata()


def steps(ax):
    return np.array([segment[0, 1] for segment in ax.collections[0].get_segments() if len(segment)])


def test_steps_limits_curve_and_means():
    data = ml.simulate(TWO, 200, masking=0.3, censor_time=600, rng=1)
    fit = ml.fit(data)
    ax = plots.piecewise(fit, [200], level=0.999)[1]
    table = ml.piecewise(data, [200]).intervals(level=0.999).xs("2", level="component")
    assert_allclose(steps(ax), table["estimate"])
    boxes = np.array([box.get_bbox().extents for box in ax.patches])
    assert_allclose(boxes, np.c_[[0, 200], table["lower"], [200, 600], table["upper"]])
    law = stats.weibull_min(fit.params["2", "shape"], scale=fit.params["2", "scale"])
    age, hazard = ax.lines[0].get_xydata().T
    assert_allclose(hazard, law.pdf(age) / law.sf(age))
    early = np.minimum(data.time, 200)
    assert marks(ax, "o")[0, 1] == pytest.approx(-law.logsf(early).sum() / early.sum())
    assert len(marks(ax, "X")) == 0


def test_crosses_mark_the_component_whose_model_is_wrong():
    data = ml.simulate(TWO, 1000, masking=0.3, rng=1)
    right, wrong = plots.piecewise(ml.fit(data, {"1": "weibull", "2": "exponential"}), level=0.999)
    assert len(marks(wrong, "X")) >= 5
    assert len(marks(right, "X")) < len(marks(wrong, "X")) / 2


def test_a_confounded_group_shares_a_panel_and_an_idle_part_keeps_its_limits():
    sets = [{"a", "b"}, {"a", "b"}, {"c"}, {"c"}, {"c"}, set()]
    data = ml.MaskedData([1, 2, 3, 5, 6, 8], sets, components=["a", "b", "c", "$d"])
    with warnings.catch_warnings(action="ignore", category=ml.FitWarning):
        axes = plots.piecewise(ml.fit(data), [4, 20])
    axes[0].figure.canvas.draw()
    titles = [ax.get_title("left") for ax in axes]
    assert titles == ["a+b (confounded)", "c", r"\$d (no evidence)"]
    assert_allclose(steps(axes[0]), [2 / 18, 0])
    assert_allclose([box.get_height() for box in axes[2].patches], [3.689 / 18, 3.689 / 7, 0], 1e-3)


def test_a_component_without_an_estimate_still_shows_its_bands():
    data = ml.MaskedData([1, 2, 3, 4], [{"a"}, {"a"}, {"a"}, {"b"}])
    with pytest.warns(ml.FitWarning):
        fit = ml.fit(data)
    ax = plots.piecewise(fit, [2], components="b")[0]
    assert ax.get_title("left") == "b (unbounded)"
    assert_allclose(steps(ax), [0, 1 / 3])


def test_a_dozen_panels_do_not_overlap():
    system = ml.SeriesSystem([ml.Weibull(shape=0.6 + 0.1 * j, scale=1500) for j in range(12)])
    axes = plots.piecewise(ml.fit(ml.simulate(system, 600, masking=0.05, rng=1)))
    axes[0].figure.canvas.draw()
    boxes = [ax.get_tightbbox() for ax in axes]
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * 12


def test_given_axes_and_bad_input():
    fit = ml.fit(ml.datasets.guo())
    ax = plt.subplots()[1]
    assert plots.piecewise(fit, components="2", axes=ax).tolist() == [ax]
    with pytest.raises(ValueError, match="axes must hold 3"):
        plots.piecewise(fit, axes=ax)
    with pytest.raises(ml.DataError, match='Unknown component "7"'):
        plots.piecewise(fit, components=["7"])
    with pytest.raises(ValueError, match="at least one"):
        plots.piecewise(fit, components=[])
    with pytest.raises(TypeError, match="needs a fit"):
        plots.piecewise(fit.data)
    assert len(plt.get_fignums()) == 1


def biased_returns(n):
    def workshop(cause, time, rng):  # γ is 1 / p, so component 2 has a quarter of the other's.
        return cause | (rng.random(cause.shape) < [0.2, 0.8])

    return studies.Scenario(TWO, n, masking=workshop, torn_down=0.1).simulate(0)


@pytest.mark.parametrize("bias", [{"2": 0.25}, "estimate"])
def test_the_bands_share_the_bias_of_the_fit(bias):
    data = biased_returns(3000)
    right = plots.piecewise(ml.fit(data, masking_bias=bias), level=0.999)
    assert [len(marks(ax, "X")) for ax in right] == [0, 0]
    wrong = ml.fit(data, {"1": "weibull", "2": "exponential"}, masking_bias={"2": 0.25})
    assert len(marks(plots.piecewise(wrong, level=0.999)[1], "X")) >= 5


def test_one_band_with_a_bias_has_a_closed_form():
    data = ml.MaskedData([1, 1, 1], [{"a"}, {"b"}, {"a", "b"}], count=[20, 30, 50])
    # With γ_a = 7 γ_b, the share ρ of "a" solves 20/ρ - 30/(1 - ρ) + 300/(1 + 6ρ) = 0.
    share = np.roots([-600, 370, 20]).max()
    axes = plots.piecewise(ml.fit(data, "exponential", masking_bias={"a": 7}), [])
    assert_allclose([steps(ax)[0] for ax in axes], [share, 1 - share], rtol=1e-5)


def test_covariates_are_pooled_openly_or_refused():
    data = ml.simulate(TWO, 60, rng=0, covariates={"site": ["a", "b"] * 30})
    assert 'pooled over "site"' in repr(ml.piecewise(data))
    fit = ml.fit(data, effects={"site": "group"})
    for each in (fit, fit.at({"site": "a"})):
        with pytest.raises(ml.DataError, match="cannot check a fit with effects"):
            plots.piecewise(each)
