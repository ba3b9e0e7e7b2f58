import json

import numpy as np
import pytest

import masked_lib as ml
from masked_lib._cli import main

EFFECTS = {"Temp, C": "arrhenius", "joint": {"site": "group"}}
FLAGS = ["--effect", "Temp, C=arrhenius,site=group:joint"]


def system(condition):
    scale = np.exp(-condition["Temp, C"] / 30)
    return ml.SeriesSystem(dict.fromkeys(["chip", "joint"], ml.Weibull(shape=2, scale=scale)))


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    covariates = {"Temp, C": np.repeat([90, 110, 130], 20), "site": ["north", "south"] * 30}
    data = ml.simulate(system, 60, masking=0.3, covariates=covariates, rng=0)
    path = tmp_path_factory.mktemp("oven") / "oven.csv"
    data.to_csv(path)
    return ["fit", str(path), "--method", "wald"], ml.fit(data, effects=EFFECTS)


def test_the_json_holds_the_effects_and_the_lives_at_the_condition(stored, capsys, tmp_path):
    command, fit = stored
    at = ["--at", "Temp, C=40", "--at", "site=south", "--plot", str(tmp_path / "oven.svg")]
    assert main([*command, *FLAGS, *at, "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    lives = fit.at({"Temp, C": 40, "site": "south"}).b_life(method="wald")
    assert [row["lower"] for row in report["b10_life"]] == pytest.approx(lives["lower"].tolist())
    effects = fit.effects(method="wald")["estimate"].tolist()
    assert [row["estimate"] for row in report["effects"]] == pytest.approx(effects)
    assert report["at"] == {"Temp, C": 40, "site": "south"}
    assert "outside the range tested, 90 to 130" in report["at_outside_tested"][0]
    assert ml.fit(fit.data, **report["assumptions"]).aic == pytest.approx(fit.aic)
    assert "Life against stress" in (tmp_path / "oven.svg").read_text()


def test_without_a_condition_no_life_is_printed(stored, capsys):
    assert main([*stored[0], *FLAGS]) == 0
    text = capsys.readouterr().out
    assert "site=south" in text and '--at "site=VALUE"' in text
    assert "B10" not in text and "scale" not in text


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--at", "site=north"], "--at needs --effect"),
        ([*FLAGS, "--at", "site=north"], 'a value for "Temp, C"'),
        ([*FLAGS, "--at", "site=east,Temp, C=40"], '"site" is "east"'),
        ([*FLAGS, "--at", "site=north,Temp, C=warm"], '"Temp, C" is "warm"'),
        (["--effect", "site=group:fan"], 'Unknown component "fan"'),
        (["--effect", "site=factor"], 'The law for "site"'),
        (["--effect", "volts=power"], '"volts"'),
    ],
)
def test_bad_flags_are_named(stored, capsys, flags, message):
    assert main([*stored[0], *flags]) == 1
    assert message in capsys.readouterr().err


def test_a_fleets_level_stays_text_where_the_datas_is(tmp_path, capsys):
    lots = {"lot": ["007", "007", "B", "B"]}
    data = ml.MaskedData([90, 110, 150, 250], [{"seal"}] * 4, covariates=lots)
    data.to_csv(tmp_path / "lots.csv")
    (tmp_path / "fleet.csv").write_text("age,count,lot\n0,100,007\n")
    flags = ["--effect", "lot=group", "--forecast", "50", "--fleet", str(tmp_path / "fleet.csv")]
    assert main(["fit", str(tmp_path / "lots.csv"), "--model=exponential", *flags, "--json"]) == 0
    expected = json.loads(capsys.readouterr().out)["forecast"][0]["expected"]
    assert expected == pytest.approx(100 * -np.expm1(-50 / 100))


def test_a_long_life_is_written_without_an_exponent(tmp_path, capsys):
    path = tmp_path / "cycles.csv"
    path.write_text("cycles\n1657249\n2657249\n3657249\n")
    assert main(["fit", str(path), "--model", "exponential"]) == 0
    life = -np.log(0.9) * 2657249
    assert round(life, -1) == 279970 and " 279970 " in capsys.readouterr().out
