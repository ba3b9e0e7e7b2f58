"""A user's program, written against release 1.1. It touches every public name that was new there.

Run under that release, in an empty folder, it wrote the files in ``1.1/``:

    python program_1_1.py
"""

import contextlib
import json
import pickle
import shutil
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import program_1_0
from program_1_0 import MIXED, SYSTEM, command

import masked_lib as ml
from masked_lib import plots, studies, widgets

ASSUMED = {
    "fixed": {"fixed_shape": {"fan, left": 2}},
    "prior": {"shape_prior": (0.5, 4)},
    "biased": {"masking_bias": {"Öl": 0.5}},
    "estimated": {"masking_bias": "estimate"},
}
LATE = studies.Scenario(SYSTEM, 150, masking=0.4, censor_time=8, entry=1, torn_down=0.6)
STUDY = studies.Study(
    "mine",
    {150: LATE},
    methods=["log-wald", "bca-drop"],
    replicates=30,
    n_resamples=20,
    shape_prior=(0.5, 4),
)
#: Small runs of the catalogue, whose checkpoints are stored.
BRIEFLY = {
    "tear-downs": {"only": [("honest", 0.0, 0.25)], "replicates": 2},
    "priors": {"only": [("fixed", 2.0, 4.0, 50, 0.215)], "replicates": 2},
    "forecasts": {"only": [120], "replicates": 2},
    "original-bca": {"only": [(50, 0.215, 0.825)], "replicates": 2, "n_resamples": 20},
}
DATES = (
    "serial,sold,returned,parts,found,note\n"
    "A1,01/02/2020,03/04/2021,a|b,b,x\nA2,02/02/2020,,,,\nA3,05/03/2020,06/01/2021,a,,y\n"
)


def records():
    inspected = studies.Scenario(SYSTEM, 80, masking=0.3, inspections=[2, 4, 6, 9], entry=1)
    return {"late": LATE.simulate(1), "inspected": inspected.simulate(2)}


def objects():
    """Everything new that a user could pickle."""
    data = records()
    fits = {name: ml.fit(data["late"], MIXED, **options) for name, options in ASSUMED.items()}
    fits["inspected"] = ml.fit(data["inspected"], MIXED)
    return {
        **{f"data {name}": each for name, each in data.items()},
        **{f"fit {name}": each for name, each in fits.items()},
        **{f"study {name}": studies.get(name) for name in ("violations", "forecasts")},
        "bands": ml.piecewise(data["late"], [4]),
        "advice": fits["fixed"].replacement_age("fan, left", cost_ratio=5, level=0.9),
        "warning": ml.DataWarning("doubt"),
        "study": STUDY,
    }


def numbers(thing):
    """What a result says, as a list of floats."""
    match thing:
        case ml.MaskedData():
            parts = [thing, thing.entry, [str(name) == "Öl" for name in thing.confirmed]]
        case ml.Fit():
            parts = [thing, thing.masking_bias(method="wald")]
        case ml.PiecewiseResult():
            parts = [thing.rates, thing.status == "ok", thing.bands, thing.intervals(level=0.9)]
        case studies.Study():
            parts = [thing.replicates, [*thing.scenarios.values()][-1].simulate(0).summary()]
        case pd.Series():
            parts = [thing.drop("note", errors="ignore").astype(float)]
        case _:
            parts = [thing]
    return [value for part in parts for value in program_1_0.numbers(part)]


def answers():
    data = records()["late"]
    fit, how = ml.fit(data, MIXED), {"method": "bca", "n_resamples": 60, "rng": 1}
    Path("dates.csv").write_text(DATES)
    reading = {"start": "sold", "end": "returned", "as_of": "2022-01-13", "confirmed": "found"}
    reading |= {"candidates": "parts", "ignore": "note"}
    flags = [
        word for name, value in reading.items() for word in (f"--{name.replace('_', '-')}", value)
    ]
    dated = command("fit", "dates.csv", *flags, "--dayfirst", "--fixed-shape", "1", "--json")
    data.to_csv("late.csv")
    flags = ["--entry", "entry", "--shape-prior", "0.5:4", "--masking-bias", "estimate"]
    flags += ["--forecast", "2", "--forecast-of", "parts", "--json"]
    report = json.loads(command("fit", "late.csv", *flags))
    table = STUDY.replace(
        replicates=3, fixed_shape={"fan, left": 2}, shape_prior=None, masking_bias={"0": 2}
    ).run(workers=1)
    axes = [
        *plots.piecewise(fit, [4], components=["Öl"], level=0.9, axes=plt.subplots()[1]),
        plots.forecast(fit, 2, component="Öl", of="parts", level=0.9, rng=0),
        plots.bias_sensitivity(fit, "Öl", show="b_life", fraction=0.2, biases=[0.5, 1, 2]),
        plots.study_methods(table, "scale", "open_rate", methods=["log-wald"]),
    ]
    plt.close("all")
    assert all(ax.lines for ax in axes) and widgets.Upload().file_or("a.csv") == "a.csv"
    forecasts = [fit.forecast(2, of=of, level=0.9, rng=0) for of in ("failures", "parts")]
    assert all(list(each) == ["expected", "lower", "upper"] for each in forecasts)
    return {
        "dropped": fit.b_life(undetermined="drop", **how),
        "expected": np.array([each["expected"] for each in forecasts]),
        "dates": ml.read("dates.csv", dayfirst=True, **reading).time,
        "dated command": pd.DataFrame(json.loads(dated)["b10_life"]),
        "command": pd.DataFrame(report["masking_bias"] + report["b10_life"]),
        "command's forecast": pd.DataFrame(report["forecast"])["expected"],
        "summary": table,
    }


def store():
    """Write the files that later releases must open."""
    from masked_lib.studies._store import Checkpoint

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
    shutil.rmtree("scratch")
    Checkpoint.remove = lambda self: None  # Keep the blocks.
    for study in [STUDY, *(studies.get(name).replace(**how) for name, how in BRIEFLY.items())]:
        study.run(workers=1, out="studies")


if __name__ == "__main__":
    warnings.simplefilter("error")
    store()
