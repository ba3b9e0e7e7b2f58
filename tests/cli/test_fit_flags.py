"""The flags for assumptions and forecasts give what the library gives, and say what was assumed."""

import json

import numpy as np
import pytest

import masked_lib as ml
from masked_lib._cli import main
from masked_lib._cli.assumptions import with_flags

FLEET = ml.MaskedData(
    [200, 450, 300, 700, 820, 640, 900, 1000],
    [{"fan"}, {"fan"}, {"cam"}, {"cam"}, *[{"cam", "fan"}] * 3, set()],
    count=[3, 4, 2, 5, 6, 2, 7, 71],
    confirmed=[None] * 4 + ["cam", "fan", None, None],
)


@pytest.fixture
def run(tmp_path, capsys):
    def run(*flags, data=FLEET):
        data.to_csv(path := tmp_path / "fleet.csv")
        code = main(["fit", str(path), "--method", "wald", *flags])
        out, err = capsys.readouterr()
        return err if code else json.loads(out) if "--json" in flags else out

    return run


def fitted(**options):
    """FLEET's young failures all name one part and its oldest are masked, so its habits change."""
    if options.get("masking_bias") != "estimate":
        return ml.fit(FLEET, **options)
    with pytest.warns(ml.FitWarning, match="habits seem to change with age"):
        return ml.fit(FLEET, **options)


def column(rows, key="estimate"):
    return [row[key] for row in rows]


@pytest.mark.parametrize(
    ("flag", "text", "assumed"),
    [
        ("fixed_shape", "2.0", {"cam": 2, "fan": 2}),
        ("fixed_shape", "cam=3, fan=1", {"cam": 3, "fan": 1}),
        ("shape_prior", "0.5:4", {"cam": [0.5, 4], "fan": [0.5, 4]}),
        ("shape_prior", "0.5,4", {"cam": [0.5, 4], "fan": [0.5, 4]}),
        ("shape_prior", "fan=0.5:4", {"fan": [0.5, 4]}),
        ("shape_prior", "cam=2,5,fan=0.5,4", {"cam": [2, 5], "fan": [0.5, 4]}),
        ("masking_bias", "fan=0.5", {"cam": 1, "fan": 0.5}),
        ("masking_bias", "estimate", "estimate"),
    ],
)
def test_assumptions(run, flag, text, assumed):
    report = run(f"--{flag.replace('_', '-')}", text, "--json")
    fit = fitted(**{flag: assumed})
    assert list(report["assumptions"]) == [flag]
    np.testing.assert_equal(report["assumptions"][flag], assumed)
    assert column(report["parameters"]) == pytest.approx(fit.params.tolist())
    assert (report["aic"] is None) == (flag == "shape_prior")
    assert ("masking_bias" in report) == (text == "estimate")


def test_a_fixed_shape_gives_the_closed_form_and_is_stated(run):
    data = ml.MaskedData([10, 20, 30], ["a", "a", None])
    report = run("--fixed-shape", "2", "--json", data=data)
    assert column(report["parameters"])[-1] == pytest.approx(np.sqrt(1400 / 2))
    assert "fixed" in run("--fixed-shape", "2", data=data).lower()
    assert run("--json")["assumptions"] == {}


def test_an_estimated_bias_is_reported(run):
    bias = fitted(masking_bias="estimate").masking_bias(method="wald")
    report = run("--masking-bias", "estimate", "--json")
    assert column(report["masking_bias"], "upper") == pytest.approx(bias["upper"].tolist())
    assert f"{bias.loc['cam', 'estimate']:.5g}" in run("--masking-bias", "estimate")


def test_a_forecast(run):
    flags = ["--model", "exponential", "--forecast", "500"]
    report = run(*flags, "--json")
    system = report["forecast"][-1]
    assert system["expected"] == pytest.approx(
        71 * -np.expm1(-500 * 29 / (FLEET.time @ FLEET.count))
    )
    assert system["lower"] < system["expected"] < system["upper"]
    assert (report["forecast_period"], report["forecast_of"]) == (500, "failures")
    assert run(*flags, "--json") == report
    assert f"{system['expected']:.2f}" in run(*flags).partition("runs 500 longer")[2]
    steady = ml.MaskedData([300, 300, 1000], [{"fan"}, {"cam", "fan"}, set()], count=[14, 15, 71])
    failures, parts = (
        run(*flags, "--forecast-of", of, "--json", data=steady)["forecast"][-1]["expected"]
        for of in ("failures", "parts")
    )
    assert parts == pytest.approx(failures * (29 + 15) / 29)
    assert "forecast" not in run("--json")


@pytest.mark.parametrize("text", ["age,count\n0,50\n900,80\n", "Age;Count\n0;50\n900.0;80\n\n"])
def test_a_forecast_for_a_listed_fleet(run, tmp_path, text):
    (path := tmp_path / "today.csv").write_text(text)
    flags = ["--model", "exponential", "--forecast", "500", "--fleet", str(path), "--until", "1200"]
    report, rate = run(*flags, "--json"), 29 / (FLEET.time @ FLEET.count)
    expected = [50, 80] @ -np.expm1(-rate * np.array([500, 300]))
    assert report["forecast"][-1]["expected"] == pytest.approx(expected)
    assert (report["forecast_fleet"], report["forecast_until"]) == (str(path), 1200)
    assert "today.csv runs 500 longer, up to age 1200" in run(*flags)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("hours\n5\n", 'one of them "age"'),
        ("age\n1,5\n", "age"),
        ("age,count\n5,2\nold,3\n", "row 2: \"age\" is 'old'"),
        ("age,count\n5\n", 'row 1: "count" is'),
        ("age,count\n", "from 1 to"),
    ],
)
def test_a_bad_file_of_the_fleet(run, tmp_path, text, message):
    (path := tmp_path / "today.csv").write_text(text)
    error = run("--forecast", "5", "--fleet", str(path))
    assert error.startswith("masked-lib: ") and message in error


def test_the_warnings_of_a_forecast_are_in_the_report(run):
    cut = ml.MaskedData([3, 6, 12, 18, 24], [{"a"}] + [set()] * 4, count=[40, 99, 99, 99, 900])
    flags = ["--model", "exponential", "--forecast", "12"]
    assert "with --fleet, or" in run(*flags, data=cut)
    assert "--until 24" in run(*flags, "--json", data=cut)["warnings"][0]
    assert not run(*flags, "--until", "24", "--json", data=cut)["warnings"]


def test_a_life_at_an_age_that_nobody_watched_is_marked(run):
    sets = [{"fan"}, {"cam"}, set()]
    short = ml.MaskedData([500, 900, 1370], sets, count=[60, 2, 200])
    assert run("--model", "exponential", "--json", data=short)["b10_life_beyond_data"] == ["cam"]
    text = run("--model", "exponential", data=short)
    assert 'Extrapolated beyond the data, which end at 1,370: "cam".' in text
    late = ml.MaskedData([500, 900, 1370], sets, count=[60, 2, 200], entry=[480] * 3)
    assert 'nobody watched: "fan" and "system".' in run("--model", "exponential", data=late)


@pytest.mark.parametrize(
    "flags",
    [
        ["--fixed-shape", "two"],
        ["--fixed-shape", "cam=2,cam=3"],
        ["--fixed-shape", "1,cam=2"],
        ["--shape-prior", "3"],
        ["--masking-bias", "0.5"],
    ],
)
def test_a_value_that_cannot_be_parsed_gets_an_example(run, capsys, flags):
    with pytest.raises(SystemExit, match="2"):
        run(*flags)
    assert f"{flags[0]}: write it as" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--fixed-shape", "-1"], "--fixed-shape"),
        (["--fixed-shape", "pump=2"], "pump"),
        (["--shape-prior", "4:0.5"], "--shape-prior"),
        (["--forecast", "0"], "--forecast must be a positive"),
        (["--forecast-of", "parts"], "needs --forecast"),
        (["--until", "5"], "needs --forecast"),
        (["--forecast", "1", "--until", "0"], "--until must be a positive"),
    ],
)
def test_a_bad_value_names_its_flag(run, flags, message):
    assert message in run(*flags)


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("or model='exponential', would help.", "or --model exponential, would help."),
        ('assume masking_bias={"a b": 0.5}, to see', 'assume --masking-bias "a b=0.5", to see'),
        ("with masking_bias={...}.", "with --masking-bias NAME=VALUE."),
        ('"fixed_shape" needs fixed_shape', '"fixed_shape" needs --fixed-shape'),
    ],
)
def test_advice_about_the_fit_becomes_flags(message, expected):
    assert with_flags(message) == expected
