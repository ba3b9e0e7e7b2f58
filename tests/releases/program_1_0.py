"""A user's program, written against release 1.0. It touches every public name of that release.

Run under that release, in an empty folder, it wrote the files in ``1.0/``:

    python program_1_0.py
"""

import contextlib
import io
import json
import pickle
import shutil
import warnings
from importlib.metadata import entry_points
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import masked_lib as ml
from masked_lib import plots, studies, widgets

SYSTEM = ml.SeriesSystem(
    {
        "fan, left": ml.Weibull(shape=2, scale=10),
        "Öl": ml.Exponential(rate=0.08),
        "0": ml.LogNormal(mu=2.2, sigma=0.6),
    }
)
MIXED = dict(zip(SYSTEM.names, ["weibull", "exponential", "lognormal"], strict=True))
STUDY = studies.Study(
    "mine",
    {60: studies.Scenario(SYSTEM, 60, masking=0.2, censor_quantile=0.9)},
    methods=["wald", "percentile"],
    replicates=30,
    n_resamples=20,
)
BRIEFLY = {"only": [1.0], "replicates": 3, "n_resamples": 20}


def records():
    return {
        "exact": ml.simulate(SYSTEM, 70, masking=0.3, censor_time=9, rng=1),
        "inspected": ml.simulate(SYSTEM, 70, masking=0.3, inspections=[2, 4, 6, 9], rng=2),
        "odd": ml.MaskedData(
            [1, 2, 3, 4, 5, 6],
            [{"a", "b"}, {"c"}, {"a", "b"}, {"c"}, set(), set()],
            failed=[1, 1, 1, 1, 1, 0],
            count=[1, 2, 1, 3, 1, 9],
            components=["c", "b", "a", "idle"],
        ),
    }


def objects():
    """Everything that a user could pickle."""
    data = records()
    bathtub = np.append(np.geomspace(0.001, 5, 12), np.linspace(7, 10, 15))
    twins = ml.MaskedData(np.append(bathtub, 11), [{"a", "b"}] * 27 + [set()])
    with warnings.catch_warnings(action="ignore"):
        fits = {name: ml.fit(data[name], MIXED) for name in ("exact", "inspected")}
        fits |= {"odd": ml.fit(data["odd"]), "twins": ml.fit(twins)}
        fits["spike"] = ml.fit(ml.MaskedData([1, 2, 3, 4, 5], ["a", "a", "a", "a", "b"]))
    guo = [ml.fit(ml.datasets.guo(), model) for model in ("common-shape", "weibull")]
    fits["common"] = guo[0]
    return {
        **{f"data {name}": each for name, each in data.items()},
        **{f"fit {name}": each for name, each in fits.items()},
        **{f"system {name}": each.system for name, each in fits.items()},
        "undetermined part": fits["spike"].system["b"],
        "combined part": fits["twins"].system["a+b"],
        "picard": ml.picard(ml.datasets.usher("case1"), tol=1e-6, start=[1, 1, 1]),
        "ratio": ml.likelihood_ratio_test(*guo, n_resamples=5, rng=0),
        "goodness": ml.goodness_of_fit(fits["exact"], n_resamples=20, rng=0),
        "error": ml.DataError("bad"),
        "study": STUDY,
    }


def numbers(thing):
    """What a result says, as a list of floats."""
    match thing:
        case ml.MaskedData():
            parts = [thing.time, thing.upper, thing.count, thing.failed, thing.candidates]
            parts += [thing.summary(), len(thing.notes), () if thing.truth is None else thing.truth]
        case ml.Fit():
            parts = [
                thing.params,
                thing.standard_errors,
                thing.log_likelihood,
                thing.aic,
                thing.bic,
            ]
            parts += [thing.n_params, thing.converged, len(thing.warnings), thing.status == "ok"]
            lives = thing.b_life(method="wald")  # On a ridge, limits depend on where the fit stops.
            parts += [
                lives["estimate"] if thing.warnings else lives,
                *map(numbers, [thing.data, thing.system]),
            ]
        case ml.PicardResult():
            parts = [thing.rates, thing.history, thing.converged, thing.n_iterations]
        case ml.LikelihoodRatioResult() | ml.GoodnessOfFitResult():
            parts = [thing.statistic, thing.pvalue, thing.null_distribution]
        case studies.Study():
            parts = [thing.replicates, numbers(thing.scenarios[60].simulate(0))]
        case Exception():
            parts = [len(str(thing))]
        case _ if hasattr(thing, "sf"):
            parts = [thing.sf([1, 6]), thing.hazard(3), "combined" in repr(thing)]
        case _:
            parts = [thing]
    frames = (p.select_dtypes("number") if isinstance(p, pd.DataFrame) else p for p in parts)
    return [float(value) for part in frames for value in np.ravel(part)]


def command(*words):
    (script,) = entry_points(group="console_scripts", name="masked-lib")
    with contextlib.redirect_stdout(io.StringIO()) as output:
        assert script.load()(list(words)) == 0
    return output.getvalue()


def answers():
    data = records()["exact"]
    fit, how = ml.fit(data, model=MIXED), {"level": 0.9, "n_resamples": 60, "rng": 1}
    bootstrap = fit.bootstrap(60, kind="fractional", rng=1)
    Path("table.csv").write_text("t;end;d;n;why\n1,5;;0;2;a\n2;3;0;1;a|b\n4;;0;1;b\n5;;1;3;\n")
    columns = {"time": "t", "upper": "end", "censored": "d", "count": "n", "candidates": "why"}
    reading = columns | {"decimal": ",", "encoding": "utf-8"}
    flags = [word for name, value in reading.items() for word in (f"--{name}", value)]
    flags += ["--components", "a,b", "--model", "exponential", "--method", "bca", "--level", "0.9"]
    flags += ["--resamples", "50", "--seed", "1", "--plot", "plot.png", "--json"]
    report = json.loads(command("fit", "table.csv", *flags))
    command(
        "study", "lrt-size", "--replicates", "1", "--out", "out", "--workers", "1", "--seed", "2"
    )
    table = STUDY.replace(replicates=4, only=[60]).run(workers=1)
    axes = [
        plots.probability(fit),
        plots.system_reliability(fit),
        plots.component_reliability(fit, level=0.9, method="wald", rng=0),
        plots.hazards(fit, ax=plt.subplots()[1]),
        plots.profile(fit, "Öl", "rate", level=0.9),
        plots.study_estimates(table, "Öl", "rate", method="wald"),
        plots.study_coverage(table, method="wald"),
    ]
    plt.close("all")
    assert all(map(callable, [plots.use_style, widgets.explore])) and plots.color("1")[0] == "#"
    methods = ["profile", "wald", "log-wald", "percentile", "bca"]
    return {method: fit.intervals(method, **how) for method in methods} | {
        "b_life": fit.b_life(0.2, without="0", method="bca", **how),
        "reliability": fit.reliability([0, 3]),
        "mean_life": fit.mean_life(),
        "shares": fit.failure_shares(method="wald"),
        "expected": fit.expected_failures(2),
        "ranked": fit.rank_candidates(2, ["Öl", "0"], upper=3),
        "covariance": fit.covariance,
        "curve": fit.profile("Öl", "rate", level=0.9),
        "bootstrap": [*bootstrap.bias, *bootstrap.mse, *bootstrap.undetermined],
        "replicates": bootstrap.covariance,
        "parametric": fit.bootstrap(30, kind="parametric", masking=0.3, rng=1).intervals(
            "percentile"
        ),
        "likelihood": [ml.log_likelihood(SYSTEM, data), *ml.score(SYSTEM, data)],
        "information": ml.information(SYSTEM, data),
        "kaplan_meier": ml.kaplan_meier(data),
        "system": [SYSTEM.mean(), SYSTEM.ppf(0.3), SYSTEM.pdf(2), SYSTEM.pdf_given_cause(2, "0")],
        "causes": SYSTEM.without("0").cause_probabilities(2),
        "sample": ml.datasets.well_designed_system().sample(3, rng=0),
        "read": ml.read("table.csv", components=["a", "b"], **reading),
        "frame": ml.read(data.to_frame()).time,
        "command": pd.DataFrame(report["parameters"] + report["b10_life"]),
        "summary": table,
        "catalogue": studies.load("out/lrt-size.csv"),
        "plots": [len(ax.lines) for ax in axes],
    }


def store():
    """Write the files that later releases must open."""
    stored = objects()
    Path("objects.pickle").write_bytes(pickle.dumps(stored))
    for name, data in records().items():
        data.to_csv(f"{name}.csv")
    Path("scratch").mkdir()
    with contextlib.chdir("scratch"):
        said = {name: numbers(thing) for name, thing in (stored | answers()).items()}
    lines = (
        f"{json.dumps(k)}: {json.dumps([float(f'{x:.9g}') for x in v])}" for k, v in said.items()
    )
    Path("numbers.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    STUDY.run(workers=1, out="finished")
    from masked_lib.studies._store import Checkpoint

    Checkpoint.remove = lambda self: None  # Keep the blocks, then drop all but the first.
    STUDY.run(workers=1, out="blocks")
    (first,) = Path("blocks").rglob("*-0-25.npy")
    Path("unfinished").mkdir()
    first.rename(Path("unfinished", first.name))
    studies.get("censoring").replace(**BRIEFLY).run(workers=1, out="scratch")
    Path("scratch/censoring.checkpoint").rename("catalogue")
    for folder in ("blocks", "scratch"):
        shutil.rmtree(folder)


if __name__ == "__main__":
    store()
