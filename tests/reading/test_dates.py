"""Dates and durations, in the usual spellings."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest
from layouts import attempt, table, truth, ways_out

from masked_lib import DataError, DataWarning, read

FITTED = [dt.date(2019, 3, 14), dt.date(2019, 11, 2), dt.date(2020, 2, 29), dt.date(2021, 6, 5)]
BROKE = [dt.date(2020, 1, 9), None, dt.date(2021, 12, 25), None]
DAYS = [301, 971, 665, 390]  # Counted on a calendar, with the records ending on 30 June 2022.
EXPECTED = truth(DAYS, failed=[1, 0, 1, 0])
OPTIONS = {"start": "Fitted", "end": "Broke", "as_of": "2022-06-30"}


def sheet(spell=str, **more):
    columns = {"Fitted": FITTED, "Broke": BROKE}
    return table({k: [spell(d) if d else "" for d in days] for k, days in columns.items()} | more)


@pytest.mark.parametrize(
    "spelling",
    [
        *["%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%Y-%m-%d 00:00:00", "%Y-%m-%dT00:00:00.000Z"],
        *["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d.%m.%y", "%m/%d/%y", "%m/%d/%Y 12:00 AM"],
        *["%d-%b-%y", "%d%b%Y", "%d %B %Y", "%b %d, %Y", "%A, %B %d, %Y", "%Y年%m月%d日"],
    ],
)
def test_spellings_of_a_date(spelling):
    assert attempt(sheet(lambda day: day.strftime(spelling)), **OPTIONS) == (EXPECTED, [])


def test_months_in_other_languages_and_excel_s_serial_numbers():
    fitted = ["14. März 2019", "2 de noviembre de 2019", "29 févr. 2020", "June 5th, 2021"]
    source = table({"Fitted": fitted, "Broke": [43839, "", 44555, "n/a"]})
    assert attempt(source, **OPTIONS) == (EXPECTED, [])


@pytest.mark.parametrize(
    "as_of",
    ["30/06/2022", dt.date(2022, 6, 30), pd.Timestamp("2022-06-30"), np.datetime64("2022-06-30")],
)
def test_a_frame_of_dates(as_of):
    frame = pd.DataFrame({"Fitted": pd.to_datetime(FITTED), "Broke": pd.to_datetime(BROKE)})
    assert attempt(frame, **OPTIONS | {"as_of": as_of}) == (EXPECTED, [])


def test_times_of_day_and_zones_count():
    source = table(
        {"a": ["2020-01-01 18:00+02:00", "1/13/2020 6:00 PM"], "b": ["2020-01-14 04:00Z"] * 2}
    )
    assert read(source, start="a", end="b").time == pytest.approx([12.5, 10 / 24])


def test_the_messages_lead_from_no_options_to_the_right_ages():
    source = sheet()
    (message,) = attempt(source)[1]
    assert ways_out(message) == [{"start": "Fitted", "end": "Broke"}]
    with pytest.raises(DataError, match=r'rows 3 and 5: "Broke" is missing.*as_of='):
        read(source, start="Fitted", end="Broke")


def test_an_unclear_day_and_month_is_asked():
    source = table({"a": ["01/02/2020", "03/03/2020"], "b": ["01/04/2020", "04/05/2020"]})
    (message,) = attempt(source, start="a", end="b")[1]
    ages = [read(source, start="a", end="b", **way).time.tolist() for way in ways_out(message)]
    assert ways_out(message) == [{"dayfirst": True}, {"dayfirst": False}]
    assert ages == [[60, 62], [2, 33]]


@pytest.mark.parametrize(
    ("a", "b", "options", "message"),
    [
        (["13/01/2020", "01/14/2020"], ["2021-01-01"] * 2, {}, "row 3.*one order"),
        (["13/01/2020"], ["2021-01-01"], {"dayfirst": False}, "row 2.*month first"),
        (["19-03-14", "20-02-28"], ["20-01-09", "21-12-25"], {}, "year may come first"),
        (["2020-02-30"], ["2021-01-01"], {}, "row 2.*must be a date"),
        (["2020-02"], ["2021-01"], {}, "row 2.*must be a date"),
        ([0, 200], [200, 400], {}, "must be a date.*time="),
        (["2020-01-01", ""], ["2021-01-01"] * 2, {}, 'row 3: "a" is missing'),
        (["2020-01-01"], ["2019-01-01"], {}, 'row 2.*before "a"'),
        (["2020-01-01"] * 2, ["2020-01-01", "2021-01-01"], {}, "row 2.*on that day"),
        (["2020-01-01"] * 2, ["2021-01-01", ""], {"as_of": "2020-06-01"}, "row 2.*after as_of="),
        (["2020-01-01"] * 2, ["2021-01-01", ""], {"as_of": "01/02/2022"}, "dayfirst="),
        (["2020-01-01"] * 2, ["2021-01-01", ""], {"as_of": "soon"}, "one clear date"),
    ],
)
def test_bad_dates(a, b, options, message):
    with pytest.raises(DataError, match=message):
        read(table({"a": a, "b": b}), start="a", end="b", **options)


@pytest.mark.parametrize(
    "options",
    [
        {"start": "Fitted"},
        {"as_of": "2022-01-01"},
        OPTIONS | {"time": "x"},
        OPTIONS | {"dayfirst": "no"},
    ],
)
def test_options_that_do_not_go_together(options):
    with pytest.raises(ValueError, match=r"start=|dayfirst"):
        read(sheet(), **options)


def test_a_status_or_a_cause_tells_a_removal_from_a_failure():
    removed = truth(DAYS, failed=[1, 0, 0, 0])
    assert attempt(sheet(Status=["F", "S", "S", "S"]), **OPTIONS) == (removed, [])
    assert attempt(sheet(Cause=["unit", "", "running", ""]), **OPTIONS) == (removed, [])
    with pytest.raises(DataError, match=r"row 3.*needs its own time"):
        read(sheet(Status=["F", "F", "S", "S"]), **OPTIONS)
    options = OPTIONS | {"end": "Out"}
    unclear = sheet(Cause=["unit", "", "", ""]).replace(b"Broke", b"Out")
    with pytest.warns(DataWarning, match=r'"Out".*row 4.*write \?.*write running'):
        read(unclear, **options)


def test_entry_may_be_a_date_or_a_number_of_days():
    expected = truth(DAYS, failed=[1, 0, 1, 0], entry=[262, 29, 0, 0])
    for cells in (["2019-12-01"] * 4, [262, 29, 0, 0]):
        source = sheet(**{"Monitored from": cells})
        (message,) = attempt(source, **OPTIONS)[1]
        assert {"entry": "Monitored from"} in ways_out(message)
        assert attempt(source, **OPTIONS, entry="Monitored from") == (expected, [])


def test_a_second_column_of_last_days_is_not_passed_over():
    with pytest.warns(DataWarning, match='"Scrapped"'):
        read(sheet(Scrapped=["", "2020-05-05", "", ""]), **OPTIONS)


def test_a_unit_fitted_on_the_last_day_is_skipped_with_a_note():
    data = read(sheet() + b"2022-06-30,\n", **OPTIONS)
    assert data.time.tolist() == DAYS
    assert "Skipped row 6 (still running at age 0)." in data.notes


def test_durations_as_text():
    data = read(table({"Run time": ["123:30", "0:45", "1200:00:36"], "failed": [1, 1, 0]}))
    assert data.time == pytest.approx([123.5, 0.75, 1200.01])
    with pytest.raises(DataError, match=r"row 3.*durations"):
        read(table({"Run time": ["123:30", "5.25"]}))


def test_a_last_day_that_many_share_may_be_the_end_of_the_records():
    columns = {"In": FITTED, "Out": ["2020-01-09", *["2022-06-30"] * 3]}
    with pytest.warns(DataWarning, match=r"rows 3, 4 and 5.*add a status column"):
        read(table(columns), start="In", end="Out")
    mended = table(columns | {"Status": "FSSS"})
    expected = truth([301, 971, 852, 390], failed=[1, 0, 0, 0])
    assert attempt(mended, start="In", end="Out") == (expected, [])


@pytest.mark.parametrize("spell", [lambda day: day, str])
def test_a_plain_last_day_is_in_the_zone_of_the_cells(spell):
    zone = dt.timezone(dt.timedelta(hours=9))
    first, second = (spell(dt.datetime(2020, 1, day, tzinfo=zone)) for day in (1, 3))
    frame = pd.DataFrame({"a": [first, first], "b": [second, None]})
    for as_of, age in [("2020-01-11", 10), ("2020-01-11 00:00Z", 10 + 9 / 24)]:
        assert read(frame, start="a", end="b", as_of=as_of).time == pytest.approx([2, age])
