"""The study of priors on shapes: its samples, its summary and its stored results."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import masked_lib as ml
from masked_lib import studies
from masked_lib.studies._book.priors import priors_study, true_system

STUDY = priors_study()
DRAWN = ("drawn", 0.5, 4.0, 50, 0.215)
SCENARIO = STUDY.scenarios[DRAWN]
STORED = Path(__file__).parents[2] / "book" / "results" / "priors.csv"


def test_drawn_shapes_follow_the_prior_and_keep_the_design():
    rng, end = np.random.default_rng(0), SCENARIO.system.ppf(0.825)
    systems = [true_system(SCENARIO, "drawn", rng) for _ in range(200)]
    shapes = [part.shape for system in systems for part in system.components.values()]
    law = stats.lognorm(np.log(8) / (2 * stats.norm.ppf(0.975)), scale=np.sqrt(2))
    assert law.interval(0.95) == pytest.approx((0.5, 4))
    assert stats.kstest(shapes, law.cdf).pvalue > 0.01
    for system in systems[:10]:
        for name, part in system.components.items():
            assert part.sf(end) == pytest.approx(SCENARIO.system[name].sf(end))


def test_the_other_sources_keep_what_they_say():
    rng, params = np.random.default_rng(0), SCENARIO.system.params
    drawn = true_system(SCENARIO, "drawn-same-scales", rng).params
    assert drawn[:, "scale"].equals(params[:, "scale"])
    assert (drawn[:, "shape"] != params[:, "shape"]).all()
    assert true_system(SCENARIO, "fixed", rng).params.equals(params)


@pytest.mark.filterwarnings("ignore::masked_lib.FitWarning")
@pytest.mark.parametrize("seed", range(3))
def test_a_sample_records_what_a_reader_would_get(seed):
    measure, rng = STUDY._measure(DRAWN), np.random.default_rng(seed)
    system = true_system(SCENARIO, "drawn", np.random.default_rng(seed))
    data = measure.draw(SCENARIO, rng)
    for (shapes, lives), prior in zip(measure(data, rng), [None, (0.5, 4)], strict=True):
        fit = ml.fit(data, shape_prior=prior)
        table = fit.intervals().xs("shape", level=1).drop(columns="open")
        assert shapes[:, 1] == pytest.approx(system.params[:, "shape"].to_numpy())
        assert lives[:, 1] == pytest.approx([p.ppf(0.1) for p in system.components.values()])
        assert shapes[:, 2:] == pytest.approx(table.to_numpy(), rel=2e-3, nan_ok=True)
        assert lives[:, 2:] == pytest.approx(fit.b_life().to_numpy()[:5], rel=2e-3, nan_ok=True)


def test_the_summary_counts_every_component():
    measure = STUDY._measure(DRAWN)
    sample = np.empty((2, 2, 5, 5))
    sample[:] = [
        [0, 1.5, 3.0, 1.0, 4.5],  # Covers, with an error of log 2.
        [0, 1.5, 0.75, 0.25, 1.0],  # Too low, by as much.
        [0, 3.0, 6.0, 5.0, 10.0],  # Too high, and beyond the prior's range.
        [1, 3.0, np.nan, 0.0, np.inf],  # No evidence.
        [3, 3.0, np.nan, 0.0, np.inf],  # Unbounded.
    ]
    table = measure.summarise(np.array([sample, measure(None, None)]))
    row = table.iloc[0]
    counts = ["components", "ok", "no_evidence", "confounded", "unbounded", "failed", "paired"]
    assert row[counts].tolist() == [10, 3, 1, 0, 1, 5, 3]
    rates = ["coverage", "coverage_ok", "too_high_rate", "conflict_rate", "rms_log_error"]
    assert row[rates].tolist() == pytest.approx([0.3, 1 / 3, 0.1, 0.1, np.log(2)])
    assert row["coverage_error"] == pytest.approx(np.std([0.6, 0]) / np.sqrt(2))
    bands = table.groupby("true_shape")["components"].first().to_dict()
    assert bands == {"all": 10, "1 to 2": 2, "2 to 4": 3}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"methods": ["wald"]}, "profile"),
        ({"scenarios": {50: SCENARIO}, "axes": ["n"]}, "axes"),
        ({"scenarios": {("guessed", *DRAWN[1:]): SCENARIO}}, "drawn-same-scales"),
        ({"scenarios": {DRAWN: studies.Scenario(SCENARIO.system, 50)}}, "censor_quantile"),
    ],
)
def test_a_design_that_the_measure_cannot_serve(changes, message):
    with pytest.raises(ValueError, match=message):
        STUDY.replace(replicates=1, **changes).run(workers=1)


def test_the_stored_study_accounts_for_every_sample():
    table = studies.load(STORED)
    outcomes = table[["ok", "no_evidence", "confounded", "unbounded", "failed"]].sum(axis=1)
    assert outcomes.equals(table["components"])
    assert (table.query("true_shape == 'all'")["components"] == 5 * STUDY.replicates).all()


def test_the_right_prior_closes_the_intervals_and_covers():
    rows = studies.load(STORED).query(
        "shapes != 'fixed' and true_shape == 'all' and fit == 'prior' and parameter == 'shape'"
    )
    assert len(rows) == 3
    assert rows["coverage"].between(0.93, 0.97).all()
    assert (rows["open_rate"] == 0).all()
