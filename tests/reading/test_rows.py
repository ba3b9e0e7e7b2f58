"""A row is not always one unit of one population."""

import pytest
from layouts import attempt, truth, ways_out

from masked_lib import DataError, read


def csv(text):
    return text.replace(" / ", "\n").encode()


MIXED = csv("h,failed,source,v / 1,1,Field,0.50 / 2,1,bench,1 / 3,0,field,1 / 4,1,depot,0.50")


@pytest.mark.parametrize(
    ("where", "times"),
    [
        ("source=field", [1, 3]),
        ("source=field|depot", [1, 3, 4]),
        (["source=field|depot", "v=0.5"], [1, 4]),
        ({"source": ["bench", "depot"], "v": 1}, [2]),
    ],
)
def test_where(where, times):
    assert read(MIXED, where=where, covariates=["v", "source"]).time.tolist() == times


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("source=lab", 'no "lab", only "Field"'),
        ("origin=field", 'no column "origin"'),
        ("source", "a heading and the values"),
        ("source!=bench", "a heading and the values"),
        ("v>=1", "a heading and the values"),
    ],
)
def test_a_bad_condition(where, message):
    with pytest.raises(DataError, match=message):
        read(MIXED, where=where)


def test_unit_keeps_the_first_failure_or_the_greatest_age():
    source = csv(
        "id,h,cause,v / a,90,belt,1 / b,20,,2 / a,30,fan,3 / b,70,,4 / c,50,fan,5 / a,99,,6"
        " / c,50,cam,7"
    )
    data = read(source, unit="id", covariates="v")
    assert data.covariates["v"].tolist() == [3, 4, 5]
    assert data.components == ("cam", "fan")
    expected = truth([30, 70, 50], ["fan", "", "cam|fan"], [1, 0, 1])
    assert attempt(source, unit="id", covariates="v") == (expected, [])


def test_the_spells_of_a_unit_are_joined():
    text = "id,entry,time,event / 1,5,10,0 / 1,10,25,1 / 1,25,40,1 / 2,0,8,0 / 2,8,30,0"
    assert attempt(csv(text), unit="id") == (truth([25, 30], None, [1, 0], entry=[5, 0]), [])
    with pytest.raises(DataError, match=r"row 3.*missed"):
        read(csv(text.replace("1,10,25", "1,15,25")), unit="id")
    dated = "id,In,Out,failed / 1,2020-01-01,2020-01-21,1 / 1,2020-01-21,2020-01-24,1"
    assert read(csv(dated), unit="id", start="In", end="Out").time.tolist() == [20]


def test_ages_that_restart_after_a_repair_are_refused():
    with pytest.raises(DataError, match=r"row 4.*last repair"):
        read(csv("id,h,failed / 1,50,1 / 1,20,1 / 1,9,0 / 2,60,0"), unit="id")


def test_a_survivor_of_age_zero_is_skipped():
    data = read(csv("hours,failed / 0,0 / 14,1 / 0,0 / 60,0"))
    assert data.time.tolist() == [14, 60]
    assert "Skipped rows 2 and 4 (still running at age 0)." in data.notes


def test_a_register_of_parts_is_doubted():
    source = csv("part,h,state / tyre,9,F / tyre,12,S / lamp,30,F / lamp,44,S / tyre,7,F")
    (message,) = attempt(source, candidates="part")[1]
    one, whole = ways_out(message)
    assert one == {"where": "part=tyre"}
    tyres = truth([9, 12, 7], ["tyre"] * 3, [1, 0, 1])
    assert attempt(source, candidates="part", **one) == (tyres, [])
    assert attempt(source, candidates="part", **whole)[1] == []


def test_readouts_of_several_groups():
    source = csv(
        "h,units,fails,oven / 100,20,1,a / 200,19,0,a / 400,17,2,a / 100,30,3,b / 200,27,4,b"
        " / 400,23,0,b"
    )
    options = ways_out(attempt(source)[1][0])[0]
    data = read(source, **options)
    ends = data.to_frame()["upper"].fillna(0)
    assert list(zip(data.covariates["oven"], data.time, ends, data.count, strict=True)) == [
        *[("a", 0, 100, 1), ("a", 200, 0, 2), ("a", 200, 400, 2), ("a", 400, 0, 15)],
        *[("b", 0, 100, 3), ("b", 100, 200, 4), ("b", 400, 0, 23)],
    ]
    with pytest.raises(DataError, match=r"rows 5, 6 and 7.*covariates="):
        read(source, **options | {"covariates": ()})


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (
            "h,n,failed,mode / 20,8,1,fan / 10,9,1,fan / 20,8,2,belt",
            {"at_risk": "n", "inspected": "repeatedly"},
            (
                [10, 0, 10, 20],
                ["fan", "fan", "belt", ""],
                [1, 1, 1, 0],
                [1, 1, 2, 5],
                [20, 10, 20, None],
            ),
        ),
        (
            "h,Failures,Suspensions / 10,1,0 / 20,0,0 / 30,2,6",
            {"inspected": "repeatedly"},
            ([0, 20, 30], None, [1, 1, 0], [1, 2, 6], [10, 30, None]),
        ),
        (
            "h,failed / 10,0 / 20,1 / 20,0",
            {"inspected": "once"},
            ([10, 0, 20], None, [0, 1, 0], None, [None, 20, None]),
        ),
        (
            "h,seen,bad / 10,5,0 / 10,4,1 / 20,3,3",
            {"at_risk": "seen", "failed": "bad", "inspected": "once"},
            ([10, 0, 0], None, [0, 1, 1], [8, 1, 3], [None, 10, 20]),
        ),
    ],
)
def test_inspections(text, options, expected):
    assert attempt(csv(text), **options) == (truth(*expected), [])


def test_units_at_risk_cannot_grow():
    with pytest.raises(DataError, match='row 2: "n"'):
        read(csv("h,n,failed / 10,9,2 / 20,8,1"), at_risk="n")


@pytest.mark.parametrize(
    ("text", "offer"),
    [
        (
            "Part name,h,failed / fan,9,1 / fan,12,0 / fan,7,1 / belt,30,1 / belt,44,0",
            "Part name=fan",
        ),
        ("Component,h / fan,9 / fan,12+ / belt,30 / belt,44+", "Component=fan"),
        ("Mode,h,Failures,Suspensions / a,1,2,0 / a,3,0,9 / b,2,1,0 / b,5,0,7", "Mode=a"),
        (
            "Oven,h,failed" + " / cool,2000,0" * 6 + "".join(f" / hot,{h},1" for h in range(5, 11)),
            "Oven=hot",
        ),
    ],
    ids=["a label", "ages with a plus", "two counts", "no failure at one level"],
)
def test_other_mixtures_are_offered_a_condition(text, offer):
    assert {"where": offer} in ways_out(attempt(csv(text))[1][0])
