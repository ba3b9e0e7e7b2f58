import json
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import masked_lib as ml
from masked_lib import studies
from masked_lib.studies import _store
from masked_lib.studies._measures import monte_carlo_error

RESULTS = Path(__file__).parents[2] / "book" / "results"
SYSTEM = ml.SeriesSystem([ml.Weibull(shape=2, scale=10), ml.Exponential(rate=0.1)])
SMALL = studies.Study(
    "small",
    {n: studies.Scenario(SYSTEM, n, masking=0.2, censor_quantile=0.9) for n in (60, 90)},
    methods=["wald", "bca"],
    replicates=30,
    n_resamples=20,
)


@pytest.mark.parametrize("name", studies.names())
def test_stored_results_match_the_code(name):
    """The record holds the current settings, the summary's checksum, and samples that recur."""
    study, table = studies.get(name), studies.load(RESULTS / f"{name}.csv")
    record = json.loads((RESULTS / f"{name}.json").read_text())
    firsts = [point.pop("first_sample") for point in record["scenarios"]]
    settings = json.loads(_store._json(study._settings()))
    assert {key: record[key] for key in settings} == settings
    assert len(table.groupby(list(study.axes))) == len(study.scenarios)
    assert (table["replicates"] == study.replicates).all()
    if name.startswith("original-"):  # Where L-BFGS-B stops is chaotic; see test_original.py.
        return
    for key, first in list(zip(study.scenarios, firsts, strict=True))[:: max(2, len(firsts) // 12)]:
        stored = np.array(first.split(), float)
        assert study._samples(key, 0, 1).ravel() == pytest.approx(stored, rel=2e-3, nan_ok=True)


def test_a_whole_stored_row_is_recomputed():
    row = studies.get("lrt-power").replace(only=[(1.1308, 1000)]).run(workers=1)
    stored = studies.load(RESULTS / "lrt-power.csv").query("shape3 == 1.1308 and n == 1000")
    assert row.to_numpy() == pytest.approx(stored.to_numpy(), rel=1e-5)


def test_the_summary_matches_exact_theory():
    """With complete exponential data, n times the rate over its estimate is gamma distributed."""
    scenario = studies.Scenario(ml.SeriesSystem([ml.Exponential(rate=2)]), 5)
    study = studies.Study("one", {0: scenario}, methods=["wald"], replicates=600)
    row, law = study.run(workers=1).iloc[0], stats.gamma(5)
    margin = 1.959964 / np.sqrt(5)
    coverage = law.cdf(5 * (1 + margin)) - law.cdf(5 * (1 - margin))
    assert row["coverage"] == pytest.approx(coverage, abs=3 * row["coverage_error"])
    assert row["coverage_error"] == pytest.approx(row["mean_coverage_error"])
    assert row["bias"] == pytest.approx(0.5, abs=0.18)
    assert row[["q25", "median", "q75"]].tolist() == pytest.approx(
        10 / law.isf([0.25, 0.5, 0.75]), rel=0.08
    )
    assert row["median_width"] == pytest.approx(2 * margin * row["median"], rel=1e-5)


def test_the_monte_carlo_error_is_the_scatter_of_repeated_studies():
    """Three columns share a sample's luck, and each counts in only some samples."""
    rng = np.random.default_rng(0)
    counted = rng.random((2000, 200, 3)) < [0.9, 0.6, 0.3]
    hits = counted & (rng.normal(size=(2000, 200, 1)) + rng.normal(size=counted.shape) < 1)
    means = (hits.sum(axis=1) / counted.sum(axis=1)).mean(axis=1)
    errors = [monte_carlo_error(*study) for study in zip(hits[:50], counted[:50], strict=True)]
    assert np.mean(errors) == pytest.approx(means.std(), rel=0.05)
    assert monte_carlo_error(means, ddof=1) == pytest.approx(stats.sem(means))
    assert monte_carlo_error([True] * 9 + [False]) == pytest.approx(np.sqrt(0.9 * 0.1 / 10))
    assert np.isnan(monte_carlo_error([]))


@pytest.mark.parametrize("measure", ["parameters", "predictions"])
def test_every_sample_is_accounted_for(measure):
    scenario = studies.Scenario(SYSTEM, 3, masking=0.5, censor_quantile=0.4)
    study = SMALL.replace(scenarios={"tiny": scenario}, measure=measure, age=2.0)
    table = study.run(workers=1).query("component != 'system'")
    lost = table[["no_evidence", "confounded", "unbounded", "failed"]]
    assert (table["fitted_rate"] * 30 + lost.sum(axis=1)).tolist() == pytest.approx(
        [30] * len(table)
    )
    assert (lost["failed"] > 0).all()


def test_the_semi_parametric_methods_are_the_parametric_bootstrap_without_a_masking_model():
    study = SMALL.replace(methods=["semi-bca", "semi-percentile"])
    data = study.scenarios[60].simulate(1)
    sample = study._measure(60)(data, np.random.default_rng(2))
    fit = ml.fit(data, {"1": "weibull", "2": "exponential"})
    boot = fit.bootstrap(study.n_resamples, kind="parametric", rng=2)
    for method, columns in ("bca", [2, 3]), ("percentile", [5, 6]):
        limits = boot.intervals(method)[["lower", "upper"]].to_numpy()
        assert sample[:, columns] == pytest.approx(limits)


def test_workers_do_not_change_the_result_but_the_seed_does():
    alone = SMALL.run(workers=1)
    pd.testing.assert_frame_equal(SMALL.run(workers=2), alone, check_exact=True)
    assert not SMALL.replace(seed=1).run(workers=1).equals(alone)


def interrupted(study, out, monkeypatch):
    """Run until two blocks are stored. Then return a list that collects later blocks."""
    write, written = _store.Checkpoint.write, []

    def counting(self, label, block):
        write(self, label, block)
        written.append(label)
        if len(written) == 2 and not (out / "stopped").exists():
            (out / "stopped").touch()
            raise KeyboardInterrupt

    monkeypatch.setattr(_store.Checkpoint, "write", counting)
    with pytest.raises(KeyboardInterrupt):
        study.run(out, workers=1)
    assert not list(out.glob("*.csv"))
    written.clear()
    return written


def test_an_interrupted_study_resumes(tmp_path, monkeypatch):
    later = interrupted(SMALL, tmp_path, monkeypatch)
    next((tmp_path / "small.checkpoint").iterdir()).write_bytes(b"damaged")
    table = SMALL.run(tmp_path, workers=1)
    assert len(later) == 3
    pd.testing.assert_frame_equal(table, SMALL.run(workers=1), check_exact=True)
    pd.testing.assert_frame_equal(studies.load(tmp_path / "small.csv"), table, check_dtype=False)
    assert not (tmp_path / "small.checkpoint").exists()


def test_other_settings_never_reuse_a_checkpoint(tmp_path, monkeypatch):
    def study(p):
        def masking(cause, time, rng):
            return cause | (rng.random(cause.shape) < p)

        return SMALL.replace(
            scenarios={0: studies.Scenario(SYSTEM, 60, masking=masking)}, replicates=60
        )

    later = interrupted(study(0.2), tmp_path, monkeypatch)
    study(0.21).run(tmp_path, workers=1)
    assert len(later) == 3


def test_a_checkpoint_keeps_its_name_between_releases():
    assert _store.fingerprint({"seed": 0, "key": (0.5, "a")}) == "2c630e9d1561b6813240"


def test_a_summary_that_is_not_its_records_is_refused(tmp_path):
    SMALL.replace(replicates=2).run(tmp_path, workers=1)
    path = tmp_path / "small.csv"
    path.write_text(path.read_text().replace("wald", "bca"))
    with pytest.raises(ml.DataError, match="not the summary"):
        studies.load(path)


@pytest.mark.parametrize(
    "changes",
    [{"name": "../up"}, {"methods": "bca"}, {"replicates": 0}, {"only": [7]}, {"axes": "ab"}],
)
def test_bad_studies(changes):
    with pytest.raises(ValueError, match=r"must|No scenario"):
        SMALL.replace(**changes)


@pytest.mark.filterwarnings("ignore")
def test_a_dask_cluster_that_loses_a_worker_gives_the_same_result(tmp_path):
    import distributed

    study, stopped = SMALL.replace(replicates=250), []
    cluster = distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address=None)
    command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
    command += ["--host", "127.0.0.1", "--nthreads", "1", "--no-nanny", "--no-dashboard"]
    workers = [subprocess.Popen(command, stderr=subprocess.DEVNULL) for _ in "ab"]

    def stop_one():
        for _ in range(6000):
            if blocks := list(tmp_path.glob("small.checkpoint/*.npy")):
                workers[0].kill()
                stopped.append(len(blocks))
                return
            time.sleep(0.01)

    try:
        cluster.wait_for_workers(2, timeout=120)
        watcher = threading.Thread(target=stop_one, daemon=True)
        watcher.start()
        table = study.run(tmp_path, scheduler=cluster.scheduler_address)
    finally:
        for worker in workers:
            worker.kill()
            worker.wait()
        cluster.close()
    assert 0 < stopped[0] < 18
    pd.testing.assert_frame_equal(table, study.run(workers=1), check_exact=True)


def test_a_study_takes_the_options_of_simulate_and_fit():
    system = ml.SeriesSystem([ml.Weibull(shape=2, scale=10), ml.Weibull(shape=1, scale=10)])
    scenario = studies.Scenario(
        system, 150, masking=0.4, entry=1, inspections=[3, 6, 9], torn_down=0.5
    )
    data = scenario.simulate(0)
    assert data.entry.min() == 1
    assert 10 < data.summary()["confirmed"].sum() < 40
    options = {"fixed_shape": {"1": 2}, "shape_prior": (0.5, 2), "masking_bias": "estimate"}
    study = studies.Study("all", {0: scenario}, methods=["log-wald"], replicates=12, **options)
    table = study.run(workers=1)
    assert table["median_width"].iloc[0] == 0
    assert table["median"].tolist() == pytest.approx(table["truth"].tolist(), rel=0.2)
    assert study._settings()["masking_bias"] == "estimate"


@pytest.mark.parametrize(("masking", "torn_down"), [(0.3, None), (1.0, 0.5)])
def test_a_sample_with_no_bias_to_estimate_is_counted_as_failed(masking, torn_down):
    scenario = studies.Scenario(SYSTEM, 30, masking=masking, torn_down=torn_down)
    study = studies.Study(
        "few", {0: scenario}, methods=["wald"], replicates=3, masking_bias="estimate"
    )
    assert (study.run(workers=1)["failed"] == 3).all()
