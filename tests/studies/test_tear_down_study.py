"""The measure of the study ``tear-downs``, and what its stored results must show."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import masked_lib as ml
from masked_lib import studies
from masked_lib.studies._book.tear_downs import TearDowns, tear_downs

STUDY = tear_downs(0.215, 0.825)
SYSTEM = ml.datasets.well_designed_system()
MEASURE = TearDowns(SYSTEM, ("profile",), 2, 100)
STORED = Path(__file__).parents[2] / "book" / "results" / "tear-downs.csv"


def measured(scenario, seed=0):
    rng = np.random.default_rng(seed)
    return MEASURE(MEASURE.draw(scenario, rng), rng)


def test_a_sample_is_what_a_reader_would_compute():
    scenario = STUDY.scenarios["always-replaced", 0.25, 0.25]
    data, rows = scenario.simulate(0), measured(scenario)
    fits = [ml.fit(ml.MaskedData(data.time, data.candidates)), ml.fit(data)]
    fits.append(ml.fit(data, masking_bias="estimate"))
    for row, fit in zip(rows, fits, strict=True):
        share = fit.system.cause_probabilities()["3"]
        expected = [*fit.b_life().loc["3"], fit.params["3", "shape"], share]
        assert row[3:] == pytest.approx(expected, rel=1e-3)
    assert rows[2, :2].tolist() == [pd.notna(data.confirmed).sum(), 0]
    assert rows[2, 2] == pytest.approx(ml.likelihood_ratio_test(*fits[1:]).pvalue)


def test_every_sample_is_accounted_for():
    honest = replace(STUDY.scenarios["honest", 0, 0.25], n=200)
    scenarios = [
        honest,
        replace(STUDY.scenarios["wrong-part", 0.25, 0.25], n=200),
        replace(honest, torn_down=0),
        replace(honest, censor_quantile=1e-9),
    ]
    table = MEASURE.summarise(np.array([measured(each) for each in scenarios]))
    counts = table[["fitted", "refused", "undetermined", "tested"]].to_numpy().tolist()
    assert counts == [[3, 0, 1, 0], [2, 1, 1, 0], [1, 1, 2, 1]]


def test_the_summary_of_known_samples():
    life, shape = SYSTEM["3"].ppf(0.1), SYSTEM["3"].shape
    samples = [
        [10, 0, 0.01, life * np.e, life * 2, life * 4, shape * np.e, 0.5],
        [20, 0, 0.50, life, life / 2, life * 4, shape, 0.3],
    ]
    row = MEASURE.summarise(np.repeat(np.array(samples)[:, None], 3, axis=1)).iloc[2]
    expected = {"tear_downs": 15, "bias": 0.5, "rmse": 0.5**0.5, "shape_bias": 0.5}
    expected |= {"coverage": 0.5, "coverage_error": 0.125**0.5, "rejection_rate": 0.5}
    expected |= {"median_width": np.log(4), "share_sd": 0.02**0.5}
    assert row[list(expected)].to_dict() == pytest.approx(expected)


@pytest.mark.parametrize("kind", ["honest", "always-replaced", "hard-to-confirm"])
def test_the_stored_study_shows_the_repair(kind):
    table = studies.load(STORED).set_index(["violation", "torn_down", "analysis"]).sort_index()
    row = table.loc[kind, 0.25, "estimate"]
    assert abs(row["bias"]) < 0.06
    assert 0.93 <= row["coverage"] <= 0.98


def test_condition_1_is_caught_as_often_as_it_should_be():
    """Each tear-down of a masked wrong-part failure has a known chance of lying off its ticket."""
    table = studies.load(STORED).query("violation == 'wrong-part' and analysis == 'estimate'")
    for row in table.itertuples():
        # A false ticket has lost its cause, so it is masked only if one of three others joined it.
        chance = 0.825 * row.x * (1 - 0.785**3) * row.torn_down
        caught = 1 - (1 - chance) ** 500
        error = np.sqrt(caught * (1 - caught) / row.replicates)
        assert row.refused / row.replicates == pytest.approx(caught, abs=3 * error + 0.002)
