"""A user's names stay text in HTML, in figures and in the commands that we suggest."""

import json
import re
import subprocess

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup

import masked_lib as ml
from masked_lib import plots
from masked_lib._cli import main

# Matplotlib raises an error if it takes one of these for mathematics.
NAMES = ["_<b>seal $^^$", "fan & $__$"]


@pytest.fixture(scope="module")
def fit():
    rng = np.random.default_rng(0)
    lives = rng.weibull(1.5, (80, 2))
    sets = [{NAMES[row.argmin()]} if row.min() < 1 else set() for row in lives]
    return ml.fit(ml.MaskedData(lives.min(axis=1).clip(max=1), sets), fixed_shape={NAMES[0]: 1.5})


def test_every_result_shows_names_as_text(fit):
    simpler = ml.fit(fit.data, fixed_shape=1.5)
    results = [fit.data, fit, fit.bootstrap(20, rng=0), ml.piecewise(fit.data), ml.picard(fit.data)]
    for result in [*results, ml.likelihood_ratio_test(simpler, fit)]:
        (block,) = BeautifulSoup(result._repr_html_(), "html.parser").children
        assert {"tex2jax_ignore", "mathjax_ignore"} <= set(block["class"])
        assert not block.find("b")
        assert (NAMES[0] in block.text) == (NAMES[0] in repr(result))


@pytest.mark.parametrize(
    "draw",
    [
        plots.probability,
        plots.component_reliability,
        plots.hazards,
        plots.piecewise,
        lambda fit: plots.profile(fit, NAMES[0], "scale"),
        lambda fit: plots.forecast(fit, 1, component=NAMES[0], rng=0),
    ],
)
def test_every_plot_shows_names_as_text(fit, draw):
    figure = np.ravel(draw(fit))[0].figure
    figure.draw_without_rendering()
    texts = [text.get_text().replace(r"\$", "$") for text in figure.findobj(plt.Text)]
    plt.close(figure)
    assert any(NAMES[0] in text for text in texts)


def test_a_studys_scenarios_and_measures_are_text():
    row = {"component": "1", "parameter": NAMES[0], "method": "profile", "coverage": 0.9}
    ax = plots.study_coverage(pd.DataFrame({"cost $^^$": name} | row for name in NAMES))
    ax.figure.draw_without_rendering()
    plt.close(ax.figure)
    assert len(ax.get_legend().get_texts()) == len(ax.get_xticklabels()) == 2


@pytest.mark.parametrize(
    "name", ["$HOME", "O'ring", '2" valve', "`date`!", "a}b=c", "-x", r"a\b", "l'été $ shape_prior"]
)
def test_the_advice_on_masking_bias_works_when_pasted(name, tmp_path, capsys):
    path = tmp_path / "data.csv"
    sets = [{name}, {"ω"}, {name, "ω"}, {name}, {"ω"}]
    ml.MaskedData([1, 2, 3, 4, 5], sets, components=[name, "ω"]).to_csv(path)
    command = ["fit", str(path), "--model", "exponential", "--method", "wald", "--json"]
    assert main([*command, "--masking-bias", "estimate"]) == 1
    (advice,) = re.findall("as in (.*), to see", capsys.readouterr().err)
    shell = subprocess.run(["sh", "-c", rf"printf '%s\n' {advice}"], capture_output=True)
    assert main([*command, *shell.stdout.decode().splitlines()]) == 0
    assert json.loads(capsys.readouterr().out)["assumptions"]["masking_bias"][name] == 0.5
