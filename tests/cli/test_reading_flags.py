"""Every option of the reader is a flag, and its advice can be pasted into a shell."""

import inspect
import json
import re
import shlex

import pytest

import masked_lib as ml
from masked_lib._cli import main
from masked_lib._cli.reading import with_flags


@pytest.fixture
def run(tmp_path, capsys):
    def run(text, *flags):
        (path := tmp_path / "fleet.csv").write_text(text.replace(" / ", "\n"))
        code = main(["fit", str(path), "--model", "exponential", "--method", "wald", *flags])
        return code, *capsys.readouterr()

    return run


def advice(message):
    return [shlex.split(flags) for flags in re.findall(r"give (--.*?)\.(?: |$)", message)]


def rate(out):
    return json.loads(out)["parameters"][0]["estimate"]


def test_every_option_is_a_flag(capsys):
    with pytest.raises(SystemExit):
        main(["fit", "--help"])
    flags = set(re.findall(r"--([\w-]+)", capsys.readouterr().out))
    options = list(inspect.signature(ml.read).parameters)[1:]
    assert {option.replace("_", "-") for option in options} <= flags


def test_a_doubt_is_printed_last_and_on_stderr_and_in_the_json(run):
    text = "Hours,failed,wt / 10,1,2 / 20,1,1 / 50,0,8"
    code, out, err = run(text)
    assert code == 0
    assert '--count "wt"' in out.splitlines()[-1] and '--ignore "wt"' in err
    report = json.loads(run(text, "--json")[1])
    assert report["warnings"] == []
    (doubt,) = report["data"]["warnings"]
    answers = [run(text, "--json", *flags) for flags in advice(doubt)[::2]]
    assert [rate(out) for _, out, _ in answers] == pytest.approx([3 / 440, 2 / 80])
    assert not any(err for *_, err in answers)


def test_dates(run):
    text = "In,Out / 01/02/2020,01/04/2020 / 03/05/2020,"
    flags = ["--start", "In", "--end", "Out", "--as-of", "2020-06-01", "--json"]
    code, _, err = run(text, *flags)
    assert (code, advice(err.strip())) == (1, [["--dayfirst"], ["--no-dayfirst"]])
    assert rate(run(text, *flags, "--dayfirst")[1]) == pytest.approx(1 / (60 + 29))
    assert rate(run(text, *flags, "--no-dayfirst")[1]) == pytest.approx(1 / (2 + 88))


def test_a_mark_among_the_causes(run):
    text = "t,Mode / 10,cam / 30,S / 60,cam"
    as_mark, as_part = advice(run(text)[2].strip())
    assert rate(run(text, "--json", *as_mark)[1]) == pytest.approx(2 / 100)
    assert json.loads(run(text, "--json", *as_part)[1])["data"]["components"] == ["cam", "S"]


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ('give time="a b", upper="c".', 'give --time "a b" --upper "c".'),
        ('give ignore=["a", "b, c"].', 'give --ignore "a" --ignore "b, c".'),
        ('give components=["a", "b"].', 'give --components "a,b".'),
        ('"count=1" is odd: failed="count=1".', '"count=1" is odd: --failed "count=1".'),
        ('give count="$ paid".', "give --count '$ paid'."),
        ('give count="-n".', 'give --count="-n".'),
        ("with start= and end=, or as_of=.", "with --start and --end, or --as-of."),
        ('Give decimal="." or decimal=",".', 'Give --decimal "." or --decimal ",".'),
    ],
)
def test_keywords_become_flags(message, expected):
    assert with_flags(message) == expected
