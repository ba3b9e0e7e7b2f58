"""A row is not always one unit of one population."""

import pandas as pd
import pytest
from layouts import attempt, table, truth, ways_out

from masked_lib import DataError, DataWarning, read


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


SHORT_AND_LONG = {"h": [*range(10, 22), *range(200, 212)], "failed": [1, 1, 0] * 8}


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Supplier", ["Acme"] * 11 + [""] + ["Bolt"] * 12),
        ("Notes", ["overload test"] * 12 + [""] * 12),
        ("Built", ["2020-01-05"] * 12 + ["2021-03-04"] * 12),
    ],
)
def test_a_group_may_have_blanks_or_be_a_date(heading, cells):
    (message,) = attempt(table(SHORT_AND_LONG | {heading: cells}))[1]
    assert any("where" in way for way in ways_out(message))


def test_notes_on_failures_alone_are_no_group():
    notes = ["ran hot", "", ""] * 4 + [""] * 12
    assert attempt(table(SHORT_AND_LONG | {"Notes": notes}))[1] == []


def test_an_index_that_repeats_is_a_column():
    frame = pd.DataFrame(SHORT_AND_LONG, pd.Index([125] * 12 + [60] * 12, name="oven"))
    assert {"covariates": "oven"} in ways_out(attempt(frame)[1][0])
    assert read(frame, where="oven=60").n_units == 12
    assert attempt(frame.rename_axis("row"))[1] == []


@pytest.mark.parametrize(
    "text",
    [
        "Name,h / a,5 / a,9 / b,4 / b,7 / b,12 / g,8 / d,3 / d,20 / e,6 / e,11",
        "Serial,h,failed / A1,100,1 / a1 ,250,0 / B2,120,1 / C3,300,0",
        "Serial,h,failed / A,100,1 / ,250,1 / ,400,0 / B,120,1 / ,390,0",
    ],
    ids=["runs of failures", "another case", "blanks for the same"],
)
def test_repairs_are_offered_a_unit(text):
    assert ways_out(attempt(csv(text))[1][0])[0] == {"unit": text.split(",")[0]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,h / a,194 / a,15 / a,41 / b,90 / b,160", "row 3.*last repair"),
        ("id,h,failed / a,50,1 / b,20,1 / a,9,0 / b,60,0", "row 4.*last repair"),
        ("id,h,failed / a,100,1 / ,250,1 / ,400,0 / b,120,0", "rows 3 and 4.*unit above"),
    ],
)
def test_doubtful_histories(text, message):
    with pytest.warns(DataWarning, match=message):
        read(csv(text), unit="id")


def test_the_newest_row_of_a_unit_may_come_first():
    source = csv("id,h / a,90 / a,30 / b,70 / b,20")
    assert attempt(source, unit="id") == (truth([30, 20], None, [1, 1]), [])


def test_each_unit_has_its_own_inspections():
    source = csv("id,h,state / a,100,S / a,250,S / a,400,F / b,120,S / b,390,F / c,300,S")
    expected = truth([250, 120, 300], None, [1, 1, 0], upper=[400, 390, None])
    assert attempt(source, unit="id", inspected="repeatedly") == (expected, [])


def test_a_unit_keeps_its_entry_date_and_its_tear_down():
    dated = csv(
        "id,In,Out,failed,Seen / 1,2020-01-01,2020-01-21,0,2020-01-11"
        " / 1,2020-01-21,2020-01-31,1,2020-01-11"
    )
    data = read(dated, unit="id", start="In", end="Out", entry="Seen")
    assert (data.entry.tolist(), data.time.tolist()) == ([10], [30])
    torn = read(csv("id,h,cause,confirmed / a,9,fan, / a,9,cam,cam"), unit="id")
    assert torn.confirmed.tolist() == ["cam"]


def test_a_register_in_flags_is_doubted():
    source = csv("h,failed,x1,x2 / 9,1,1,0 / 12,0,1,0 / 7,1,1,0 / 30,1,0,1 / 44,0,0,1")
    one, whole = ways_out(attempt(source)[1][0])
    assert one == {"where": "x1=1"} and attempt(source, **whole)[1] == []


READOUTS = truth([0, 10, 20, 30], None, [1, 1, 1, 0], [4, 6, 19, 71], [10, 20, 30, None])
WITHDRAWN = READOUTS + truth([10], None, [0], [3])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("h,Failed,Surviving / 10,4,96 / 20,6,90 / 30,19,71", READOUTS),
        ("h,Fails,k / 10,4,96 / 20,6,90 / 30,19,71", READOUTS),
        ("h,Failed,Alive / 10,4,100 / 20,6,96 / 30,19,90", READOUTS),
        ("Fails,SS,h / 19,90,30 / 6,96,20 / 4,103,10", WITHDRAWN),
        ("h,Entering,Failed,Withdrawn / 10,103,4,3 / 20,96,6,0 / 30,90,19,0", WITHDRAWN),
        (
            "lower,upper,At risk,Failed / 0,10,100,4 / 10,20,96,6 / 20,30,90,19",
            READOUTS,
        ),
        (
            "h,v,N,Fails / 10,1,100,4 / 10,2,100,4 / 20,1,96,6 / 20,2,96,6 / 30,1,90,19"
            " / 30,2,90,19",
            READOUTS + READOUTS,
        ),
    ],
    ids=["left", "falls", "alive before", "reversed", "life table", "intervals", "groups by age"],
)
def test_the_first_offer_reads_a_table_of_readouts(text, expected):
    (message,) = attempt(csv(text))[1]
    assert attempt(csv(text), **ways_out(message)[0]) == (expected, [])


def test_crowds_of_survivors_at_every_age_may_have_been_inspected_once():
    source = csv("Age,Not failed,Failed / 4,39,0 / 10,49,4 / 14,31,2")
    exact, once = (attempt(source, **way) for way in ways_out(attempt(source)[1][0]))
    failed, count = [0, 0, 0, 1, 1], [39, 49, 31, 4, 2]
    assert exact == (truth([4, 10, 14, 10, 14], None, failed, count), [])
    assert once == (truth([4, 10, 14, 0, 0], None, failed, count, [None] * 3 + [10, 14]), [])


@pytest.mark.parametrize(
    ("text", "units"),
    [
        ("h,Failures,Lot / 10,3,71 / 20,5,64 / 30,2,90", 10),
        ("h,n,failed,mode / 10,40,1,a / 20,30,0, / 30,5,1,a", 75),
    ],
)
def test_a_column_that_may_count_does_not_stop_the_reading(text, units):
    assert attempt(csv(text))[0].total() == units


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("h / 10 / 20 / 30+", {}, ([0, 10, 30], None, [1, 1, 0], None, [10, 20, None])),
        (
            "entry,h,state / 0,10,F / 15,20,F",
            {},
            ([0, 15], None, [1, 1], None, [10, 20], [0, 15]),
        ),
        (
            "h,oven,N,Fails / 10,85,30,1 / 20,85.0,29,2",
            {"at_risk": "N", "covariates": "oven"},
            ([0, 10, 20], None, [1, 1, 0], [1, 2, 27], [10, 20, None]),
        ),
    ],
    ids=["a plus", "late entry", "two spellings of a level"],
)
def test_repeated_inspections(text, options, expected):
    assert attempt(csv(text), inspected="repeatedly", **options) == (truth(*expected), [])


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("lower,upper,Failed,Surviving / 0,10,4,96 / 10,20,6,90 / 20,30,19,71", {}),
        ("h,Failed,Surviving / 10,4,96 / 20,6,90 / 30,19,71", {"inspected": "repeatedly"}),
    ],
)
def test_the_units_left_are_doubted_beside_intervals_too(text, options):
    (message,) = attempt(csv(text), **options)[1]
    left, withdrawn = (attempt(csv(text), **options | way) for way in ways_out(message))
    assert left == (READOUTS, []) and withdrawn[1] == []


def test_dozens_of_units_in_every_row_beside_a_flag_stop_the_reading():
    with pytest.raises(DataError, match='at_risk="units", failed="fail"'):
        read(csv("Time,units,fail / 168,77,1 / 336,76,0 / 500,76,1 / 750,75,1"))


def test_shares_of_failures_are_no_identifiers():
    assert '"Result"' in attempt(csv("h,Result / 168,0/77 / 500,1/77 / 1000,3/76"))[1][0]


@pytest.mark.parametrize(("running", "failed"), [("F", "T"), ("1", "2"), ("", "x")])
def test_a_condition_does_not_change_what_a_code_means(running, failed):
    source = csv(f"oven,h,k / a,10,{running} / a,20,{running} / b,9,{failed} / b,30,{running}")
    with pytest.raises(DataError, match="no failures"):
        read(source, where="oven=a", failed="k")


def test_a_condition_may_leave_no_row_with_the_mark():
    source = csv("oven,h,mode / a,10,fan / a,20,cam / b,9,S")
    assert read(source, where="oven=a", censored="mode=S").n_failures == 2


def test_a_condition_on_a_label_that_is_written_once_is_doubted():
    with pytest.warns(DataWarning, match="row 3.*value above"):
        read(csv("oven,h,failed / a,10,1 / ,20,0 / ,30,1 / b,5,1 / ,7,1"), where="oven=a")


def test_a_unit_is_named_by_one_column():
    source = csv("site,no,h,failed / n,1,10,1 / n,1,30,0 / s,2,25,1")
    assert read(source, unit=["no"]).n_units == 2
    with pytest.raises(ValueError, match="unit= takes one heading"):
        read(source, unit=["site", "no"])


def test_an_open_end_is_no_age_of_a_unit():
    source = csv("id,lower,upper / a,10,inf / a,30,inf / b,5,9 / b,20,inf")
    assert attempt(source, unit="id") == (truth([30, 5], None, [0, 1], upper=[None, 9]), [])
