"""The study of forecasts: its futures against the true system, and its stored results."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from masked_lib.studies._book.forecasts import forecasts

STORED = pd.read_csv(Path(__file__).parents[2] / "book" / "results" / "forecasts.csv")


def test_the_futures_are_those_of_the_true_system():
    study = forecasts()
    system, ages = study.scenarios[1200].system, 1800 * np.arange(1, 9)
    expected = 150 * (system.sf(ages) - system.sf(ages + 3600)).sum()
    table = study.replace(only=[1200], replicates=3).run(workers=1)
    counts = table.groupby(["of", "component"])["mean_count"].first()
    assert counts["failures", "system"] == pytest.approx(expected, rel=0.06)
    assert counts["parts", "system"] == pytest.approx(counts["parts"].drop("system").sum())
    assert (counts["parts"] > counts["failures"]).all()


def test_the_stored_intervals_keep_their_level_and_plug_in_intervals_do_not():
    ours, plug_in = (STORED[STORED["method"] == method] for method in ("forecast", "plug-in"))
    assert (STORED["replicates"] == 500).all()
    assert ours["coverage"].min() >= 0.93
    assert ours.loc[ours["mean_count"] >= 20, "coverage"].max() <= 0.98
    assert plug_in.loc[plug_in["component"] == "system", "coverage"].max() < 0.9
