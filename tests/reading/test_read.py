"""What the columns and cells of a table mean."""

import io

import numpy as np
import pandas as pd
import pytest

from masked_lib import DataError, DataWarning, MaskedData, read


def parse(text, **options):
    return read(io.StringIO(text.replace(" / ", "\n")), **options)


def sets(data):
    return ["|".join(np.array(data.components)[row]) for row in data.candidates]


@pytest.mark.parametrize(
    "cell",
    [
        "fan|pump",
        "fan; pump",
        '"fan, pump"',
        '"{fan,pump}"',
        "{fan,pump}",
        "{ fan , pump }",
        "['fan', 'pump']",
        '"c(""fan"", ""pump"")"',
        "PUMP | F an|",
        "?",
        "Unknown",
        "",
        "n/a",
    ],
)
def test_spellings_of_a_set(cell):
    data = parse(f"time,cause,failed / 1,fan,1 / 2,pump,1 / 3,{cell},1 / 4,,0")
    assert sets(data) == ["fan", "pump", "fan|pump", ""]


@pytest.mark.parametrize("heading", ["status", "delta", "censor", "Censored?", "event"])
@pytest.mark.parametrize(
    "pair",
    ["1/0", "1.0/0.0", "TRUE/false", "T/F", "yes/no", "Y/N", "F/S", "F/C", "Failed./in service"],
)
def test_spellings_of_a_status(heading, pair):
    yes, no = pair.split("/")
    data = parse(f"t,{heading},mode / 1,{yes},a / 2,{no}, / 3,{yes},")
    assert data.failed.tolist() == [True, False, True]


@pytest.mark.parametrize("heading", ["delta", "censor", "status"])
def test_the_candidates_show_that_one_means_censored(heading):
    data = parse(f"t,{heading},mode / 1,0,a / 2,1, / 3,0,?")
    assert data.failed.tolist() == [True, False, True]
    assert f'In "{heading}", 0 means failed and 1 means still running.' in data.notes


def test_an_unsettled_status_needs_an_option():
    text = "t,delta,mode / 1,0,a / 2,1,b / 3,0,b"
    with pytest.raises(DataError, match=r'row 3.*failed="delta".*censored="delta"'):
        parse(text)
    known = {"components": ["a", "b"]}
    assert parse(text, failed="delta", **known).failed.tolist() == [False, True, False]
    assert parse(text, censored="Delta", **known).failed.tolist() == [True, False, True]


def test_a_survivor_with_a_cause_is_reported():
    data = parse("t,status,cause / 1,failed,a / 2,running,a")
    assert sets(data) == ["a", ""]
    assert "Still running, so their candidates are not used: row 3." in data.notes


@pytest.mark.parametrize("none", ["", "0", "0.0", "none", "-", "censored", "NA", "{}", "set()"])
def test_without_a_status_a_cause_marks_a_failure(none):
    data = parse(f"hours,cause / 1,1.0 / 2,10 / 3,{none} / 4,? / 5,2")
    assert data.failed.tolist() == [True, True, False, True, True]
    assert sets(data) == ["1", "10", "", "1|2|10", "2"]


def test_zero_is_a_component_only_where_no_survivor_has_it():
    assert sets(parse("t,failed,cause / 1,1,0 / 2,1,1 / 3,0,")) == ["0", "1", ""]
    assert sets(parse("t,failed,cause / 1,1,2 / 2,1,1 / 3,0,0 / 4,1,0")) == ["2", "1", "", "1|2"]
    assert sets(parse("t,cause / 1,0 / 2,1 / 3,", components=[0, 1])) == ["0", "1", ""]


def test_spellings_merge_under_the_commonest():
    data = parse("t,cause / 1,powersupply / 2,Power supply / 3,Power  supply / 4,I/O (a; b)")
    assert data.components == ("I/O (a; b)", "Power supply")
    assert '"powersupply" and "Power supply" are one component, "Power supply".' in data.notes


def test_given_components_fix_order_and_spelling():
    data = parse("t,cause / 1,FAN / 2,? / 3,fan/pump", components=["pump", "Fan", "fan/pump"])
    assert sets(data) == ["Fan", "pump|Fan|fan/pump", "fan/pump"]
    assert sets(parse("t,failed / 1,1 / 2,0", components=["unit"])) == ["unit", ""]


@pytest.mark.parametrize(
    "heading", ["Time (h)", "Hours in service", "time_to_failure", "AgeDays", "Time [km]", "T"]
)
def test_headings_of_time(heading):
    with pytest.warns(DataWarning, match='^"Repair time" is not used'):
        data = parse(f"Repair time,{heading},Failure Mode,Qty / 9,1,a,2 / 9,2,,3")
    assert (data.time.tolist(), data.count.tolist()) == ([1, 2], [2, 3])
    assert 'Columns not used: "Repair time".' in data.notes


def test_named_columns():
    text = "Bericht / Dauer,Bis,Ende,Teil,Anzahl,time / 1,2,ja,a,2,9 / 3,,nein,,5,9"
    options = {"time": "dauer", "upper": "Bis", "failed": "Ende", "candidates": "Teil"}
    data = parse(text, **options, count="Anzahl", ignore="time")
    assert (data.time.tolist(), data.upper[0], data.count.tolist()) == ([1, 3], 2, [2, 5])


@pytest.mark.parametrize("options", [{}, {"candidates": ["fan", "pump"]}])
@pytest.mark.parametrize(("on", "off"), [("1", "0"), ("x", ""), ("T", "F"), ("yes", "no")])
def test_a_flag_column_per_component(on, off, options):
    text = f"id,time,fan,pump / A,1,{on},{off} / B,2,{on},{on} / C,3,{off},{off}"
    assert sets(parse(text, **options)) == ["fan", "fan|pump", ""]


def test_flags_headed_by_numbers():
    assert sets(parse("time,1,2 / 5,T,F / 6,T,T")) == ["1", "1|2"]


def test_r_table_with_row_names_and_latent_columns():
    text = (
        '"","t","k","t1","t2","tau","delta","q1","q2","x1","x2"'
        ' / "1",1.5,1,1.5,9,5,TRUE,1,0.2,TRUE,FALSE'
        ' / "2",5,2,8,7,5,FALSE,0,0,NA,NA'
        ' / "3",2e-01,2,3,0.2,5,TRUE,0.2,1,TRUE,TRUE'
    )
    data = parse(text)
    assert (data.time.tolist(), sets(data)) == ([1.5, 5, 0.2], ["1", "", "1|2"])
    assert sets(parse(text, components=["fan", "pump"])) == ["fan", "", "fan|pump"]


def test_maskedcauses_keeps_the_bound_of_a_left_censored_row_in_t():
    data = parse(
        "t,omega,t_upper,x1,x2 / 3,exact,NA,T,F / 9,right,NA,F,F / 4,left,NA,T,T"
        " / 2,interval,6,F,T / 0,interval,2,F,T"
    )
    assert data.time.tolist() == [3, 9, 0, 2, 0]
    np.testing.assert_array_equal(data.upper, [np.nan, np.nan, 4, 6, 2])
    assert sets(data) == ["1", "", "1|2", "2", "2"]
    assert parse("t,omega,x1 / 4,left,T").upper.tolist() == [4]


def test_lower_and_upper():
    data = parse("lower,upper,cause / ,5,a / 0,5, / 5,, / 5,Inf, / 7,7,b")
    assert data.time.tolist() == [0, 0, 5, 5, 7]
    np.testing.assert_array_equal(data.upper, [5, 5, np.nan, np.nan, np.nan])
    assert sets(data) == ["a", "a|b", "", "", "b"]


@pytest.mark.parametrize(
    ("delimiter", "cells", "decimal", "expected"),
    [
        (";", ["1,234", "2,5"], None, [1.234, 2.5]),
        (";", ["1.234", "2,5"], None, [1234, 2.5]),
        (";", ["1,234", "0,250"], None, [1.234, 0.25]),
        (";", ["1,234", "2.5"], None, [1234, 2.5]),
        (";", ["1\xa0234,5", "1 000"], None, [1234.5, 1000]),
        (";", ["1'234.5", "1E+03"], None, [1234.5, 1000]),
        (";", ["1,234", "950"], ",", [1.234, 950]),
        (";", ["1,234", "950"], ".", [1234, 950]),
        (",", ['"1,234"', "950"], None, [1234, 950]),
        (",", ['"1,234,567"', '"1,234"'], None, [1234567, 1234]),
        (",", ["1.234", "2.500"], None, [1.234, 2.5]),
        (",", ["12 h", "1.5h"], None, [12, 1.5]),
        (",", ["1 day", "2 days"], None, [1, 2]),
    ],
)
def test_numbers(delimiter, cells, decimal, expected):
    text = "\n".join(f"{cell}{delimiter}cause" for cell in ["time", *cells])
    assert parse(text, decimal=decimal).time.tolist() == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time;cause / 950;a / 1,234;a", r"row 3: \"time\" is '1,234'.*decimal="),
        ("time;cause / 950;a / 1.234;a", "row 3.*decimal="),
        ("time\tcause / 950\ta / 1.200\ta", "row 3.*decimal="),
        ('time,cause / "1,234",a / "2,345",a', "rows 2 and 3.*decimal="),
        ("time;cause / 1,5;a / 2,5;a / 3.5;a", "row 4.*decimal comma"),
        ("time,cause / 12 h,a / 2 days,a", "row 3.*one unit"),
        ("time,cause / 12,a / 2 days,a", "row 3.*plain number"),
        ("time,cause / 2024-01-02,a", "row 2.*date"),
        ("Report /  / Hours,cause / 1,a /  / -36,a", 'row 6: "Hours" is -36'),
        ("time,cause / 0,a / 1,a / 0,a", "rows 2 and 4.*zero"),
        ("time,cause / 1,a / ,a", "row 3.*needs a time"),
        ("time,hours,cause / 1,2,a", '"time" and "hours" may each hold the time'),
        ("time,cause,mode / 1,a,b", '"cause" and "mode".*candidates='),
        ("time,failed,status,cause / 1,1,F,a / 2,0,F,", 'row 3.*failed="failed".*failed="status"'),
        ("time,n,cause / 5,1,a / 6,2,a / 7,3,a", "only number the rows"),
        ("when,cause / 1,a", 'time=.*"when" and "cause"'),
        ("time,status,part / 1,1,a", "candidates="),
        ("time,status,cause / 1,1,a / 2,3,", r"row 3: \"status\" is '3'"),
        ("time,status,cause / 1,1,a / 2,,a", "row 3.*needs a status"),
        ("time,failed,cause / 1,0,a / 2,1,", "reversed"),
        ("time,failed,cause / 1,1,a / 2,1,censored", "row 3.*marked as a failure"),
        ("time,cause / 1,0 / 2,1 / 3,", "row 2.*0 may be a component"),
        ("time,cause / 1,fan / 2,pump / 3,fan or pump", "row 4.*other names"),
        ("time,cause / 1,1 / 2,2 / 3,1 2", "row 4.*other names"),
        ("time,cause / 1,a / 2,#REF!", "row 3.*formula"),
        ("time,cause / 1,{a", "row 2.*brackets"),
        ("time,cause / 1,fan,pump", "Row 2.*3 cells under 2 headings"),
        ("time,cause,remark / 1,fan, / 2,fan,pump,", "Row 3.*quotation marks"),
        ('time,cause,remark / 1,a,"oops / 2,a,', "Row 2.*quotation marks"),
        ("time,fan,pump / 1,1,0 / 2,0,1 / 3,1,maybe", "row 4: \"pump\" is 'maybe'"),
        ("t,omega,x1 / 1,interval,T", "row 2.*no upper end"),
        ("time,cause", "no rows"),
        ("time,unit,cause / 1,hours,a / 2,days,a", "several units"),
    ],
)
def test_refusals_name_the_place_and_cause(text, message):
    with pytest.raises(DataError, match=message):
        parse(text)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time": "age"}, 'no column "age"'),
        ({"time": "t", "count": "t"}, "two purposes"),
        ({"components": ["b"]}, 'row 2.*the components are "b"'),
        ({"failed": "t", "censored": "t"}, "not both"),
        ({"decimal": ";"}, "decimal must be"),
        ({"sheet": "A"}, "not an Excel workbook"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        parse("t,cause / 1,a", **options)


def test_a_frame_may_hold_collections_and_missing_values():
    causes = [{"fan"}, ["Fan", "pump"], np.array(["pump"]), set(), None, pd.NA, "fan|pump"]
    frame = pd.DataFrame({"time": pd.array(range(1, 8), "Int64"), "candidates": causes})
    assert sets(read(frame)) == ["fan", "fan|pump", "pump", "", "", "", "fan|pump"]
    frame.loc[2, "time"] = pd.NA
    with pytest.raises(DataError, match='row 3: "time" is missing'):
        read(frame)


def test_a_frame_of_dates_is_refused():
    for times in (pd.to_datetime(["2024-01-01"]), pd.to_timedelta([1], "h")):
        with pytest.raises(DataError, match=r"row 1.*plain number"):
            read(pd.DataFrame({"time": times, "cause": "a"}))


def test_a_status_is_found_by_its_words_under_any_heading():
    data = parse("Year,hours,Verdict,cause / 2020,1,failed, / 2021,2,running, / 2021,3,Failed,a")
    assert (data.time.tolist(), data.failed.tolist()) == ([1, 2, 3], [True, False, True])


def test_a_component_whose_first_mark_lies_far_down():
    data = parse("time,fan,pump,remark / " + "1,x,, / " * 1500 + "2,,x,late")
    assert data.summary()["sole candidate"].to_dict() == {"fan": 1500, "pump": 1}


def test_numbered_flags_are_ordered_by_number():
    data = parse("x10,x2,t / T,F,1 / T,T,2")
    assert (data.components, sets(data)) == (("2", "10"), ["10", "2|10"])


@pytest.mark.parametrize("entry", ["0 1 2", "0 1 0", "1 2 3"])
def test_written_entry_ages_that_look_like_row_numbers_or_flags(entry):
    ages = [float(age) for age in entry.split()]
    data = MaskedData([5, 6, 7], ["a", "b", None], entry=ages)
    assert read(data.to_frame()).entry.tolist() == ages


@pytest.mark.parametrize("entry", ["12", "-2", "soon"])
def test_a_bad_entry_age_names_its_row(entry):
    with pytest.raises(DataError, match='row 3: "Entry age"'):
        parse(f"Entry age,time,event / 0,9,1 / {entry},10,1 / 5,30,0")


def test_tear_downs():
    text = "t,cause,Tear-down / 1,fan|pump,FAN / 2,pump, / 3,, / 4,?,belt / 5,fan|pump,unknown"
    data = parse(text)
    assert data.confirmed.tolist() == ["fan", None, None, "belt", None]
    assert sets(data) == ["fan|pump", "pump", "", "belt|fan|pump", "fan|pump"]
    with pytest.warns(DataWarning, match='confirmed="Finding"'):
        parse(text.replace("Tear-down", "Finding"))
    with pytest.raises(DataError, match=r"row 3.*Condition 1"):
        parse(text.replace("2,pump,", "2,pump,fan"))
    with pytest.warns(DataWarning, match='"confirmed" is not used'):
        assert not any(parse("t,cause,confirmed / 1,fan|pump,yes / 2,pump,no").confirmed)


def test_one_column_does_not_show_its_decimal_mark():
    with pytest.raises(DataError, match="decimal="):
        parse("Hours / 1.200 / 950 / 2.300")


@pytest.mark.parametrize("cell", [{"rig": 4}, [[1], [2]], np.eye(2), ({"a": 1},)])
def test_a_frame_may_hold_nested_cells(cell):
    frame = pd.DataFrame({"time": [5, 9], "Notes": [cell, cell], "failed": [True, False]})
    assert read(frame).n_units == 2


@pytest.mark.parametrize("library", ["polars", "pyarrow"])
def test_frames_of_other_libraries(library):
    module = pytest.importorskip(library)
    make = module.DataFrame if library == "polars" else module.table
    ids = [2**60, 2**60 + 1, None]
    columns = {
        "id": ids,
        "time": [5, 9, 12],
        "cause": [["a"], ["a", "b"], None],
        "m": [{"k": 1}] * 3,
    }
    assert sets(read(make(columns), unit="id", ignore="m")) == ["a", "a|b", ""]
