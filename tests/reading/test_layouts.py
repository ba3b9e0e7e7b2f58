"""Other people's layouts give the right units, or a message whose advice leads to them."""

import pytest
from layouts import (
    AGE,
    CAUSE,
    COATED,
    COUNT,
    ENTRY,
    FAILED,
    SERIAL,
    SITE,
    UPPER,
    attempt,
    coded,
    pick,
    route,
    table,
    truth,
    ways_out,
)

from masked_lib import DataError, fit, read

N = len(AGE)
ALL, ROWS = [1] * N, list(range(1, N + 1))
ONE_MODE, MODES, LIST = truth(), truth(cause=CAUSE), truth(failed=ALL)
GROUPS, LATE, SPANS = truth(count=COUNT), truth(entry=ENTRY), truth(upper=UPPER)
LIVES = [age for age, failed in zip(AGE, FAILED, strict=True) if failed]
RESTS = [age for age, failed in zip(AGE, FAILED, strict=True) if not failed]
FAN, BELT = ([int(cause == name) for cause in CAUSE] for name in ("fan", "belt"))
SEEN = pick([age - 200 for age in AGE], [age - 90 for age in AGE])
READOUTS = truth(pick(SEEN, AGE), upper=pick(AGE, None))
NOTES = ["", "ran hot", "", "moved to bay 2", "stopped working", "", "", "removed, replaced", ""]
# Two failures have no known cause, so only a status tells them from survivors.
PARTLY = [*CAUSE[:2], "", *CAUSE[3:7], "", *CAUSE[8:]]
MASKED = truth(cause=[cause or "belt|fan" for cause in PARTLY])
# A test that was stopped at 2400.
STOPPED = pick(AGE, 2400)


def ends(open_end):
    return pick(UPPER, open_end)


CLEAR = {
    **{
        f"one mode, {heading}": ({"time": AGE, heading: FAILED}, ONE_MODE)
        for heading in ["event", "observed", "E", "death", "dead", "delta", "Failed?", "Ausfall"]
    },
    **{
        f"survivors marked by {heading}": ({"AVAL": AGE, heading: coded(0, 1)}, ONE_MODE)
        for heading in ["CNSR", "censored", "is_censored", "Suspended", "survived", "Runout"]
    },
    **{
        f"a list headed {heading}": ({heading: AGE}, LIST)
        for heading in ["Hours", "Cycles to failure", "Failures", "x", "Lebensdauer", "Widget B"]
    },
    **{
        f"{yes} and {no}": ({"Life": AGE, "Result": coded(yes, no)}, ONE_MODE)
        for yes, no in [("F", "S"), ("Fail", "Pass"), ("Failure", "Run-out"), ("defekt", "intakt")]
    },
    **{
        f"{low} and {high}, open at {end!r}": ({low: AGE, high: ends(end)}, SPANS)
        for low, high, end in [
            ("left", "right", "NA"),
            ("L", "R", "Inf"),
            ("L", "U", "inf"),
            ("xl", "xr", ""),
            ("lower_bound", "upper_bound", "inf"),
            ("Time Left", "Time Right", "."),
            ("Left", "Right", -1),
            ("lower", "upper", "*"),
        ]
    },
    **{
        f"entry as {heading}": ({heading: ENTRY, "time": AGE, "event": FAILED}, LATE)
        for heading in ["entry", "Entry age", "Age at entry (h)", "tl", "left_trunc"]
    },
    **{
        f"counts of {a} and {b}": ({"Hours": AGE, a: pick(COUNT, no), b: pick(no, COUNT)}, GROUPS)
        for a, b, no in [
            ("Failures", "Suspensions", 0),
            ("Failed", "Censored", ""),
            ("n.event", "n.censor", 0),
            ("# failed", "# suspended", 0),
            ("Qty failed", "Qty removed", "-"),
            ("Deaths", "Withdrawals", 0),
        ]
    },
    "CDISC reasons for censoring": (
        {"USUBJID": SERIAL, "AVAL": AGE, "CNSR": pick(0, [1, 1, 2, 3, 1, 2, 1] * 2)},
        ONE_MODE,
    ),
    "2 fails, by the causes": ({"t": AGE, "status": coded(2, 1), "mode": CAUSE}, MODES),
    "1 fails, by the causes": ({"t": AGE, "status": coded(1, 2), "mode": CAUSE}, MODES),
    "status, by the end of the test": ({"time": STOPPED, "status": FAILED}, truth(STOPPED)),
    "1 and 2, by the end of the test": ({"time": STOPPED, "status": coded(2, 1)}, truth(STOPPED)),
    "two that agree": ({"t": AGE, "event": FAILED, "State": coded("F", "S")}, ONE_MODE),
    "two that mirror": ({"t": AGE, "failed": FAILED, "censored": coded(0, 1)}, ONE_MODE),
    "a clear one beside a vague one": (
        {"t": AGE, "status": coded(2, 1), "death": FAILED},
        ONE_MODE,
    ),
    "unknown causes": ({"t": AGE, "cause": PARTLY, "died": FAILED}, MASKED),
    "ages with a plus": ({"Hours": pick(AGE, [f"{age}+" for age in AGE])}, ONE_MODE),
    "ages with a greater-than": ({"Hours": pick(AGE, [f"> {age}" for age in AGE])}, ONE_MODE),
    "stars for no cause": ({"t": AGE, "mode": pick(CAUSE, "*")}, MODES),
    "a mark beside a status": ({"t": AGE, "F/S": coded("F", "S"), "mode": pick(CAUSE, "S")}, MODES),
    "modes A, B and C": (
        {"t": AGE, "mode": list("ABCABCABCABCAB")},
        truth(cause=list("ABCABCABCABCAB"), failed=ALL),
    ),
    "counts of zero": (
        {"t": [*AGE, 9], "failed": [*FAILED, 1], "Freq": [*COUNT, 0]},
        GROUPS,
    ),
    "both counts in a row": (
        {"Day": [1, 2, 3], "Age": [30, 60, 90], "Failed": [2, 0, 5], "Suspended": [1, 4, 38]},
        truth([30, 30, 60, 90, 90], failed=[1, 0, 0, 1, 0], count=[2, 1, 4, 5, 38]),
    ),
    "R's survfit": (
        {"time": [5, 8, 12], "n.risk": [9, 6, 5], "n.event": [2, 1, 0], "n.censor": [1, 0, 5]},
        truth([5, 5, 8, 12], failed=[1, 0, 1, 0], count=[2, 1, 1, 5]),
    ),
    "two lists": ({"failures": LIVES, "right censored": RESTS}, ONE_MODE),
    "two lists of times": ({"Failure times": LIVES, "Suspension times": RESTS}, ONE_MODE),
    "two lists, row by row": (
        {"Hours to failure": pick(AGE, ""), "Censored hours": pick("", AGE), "Qty": COUNT},
        GROUPS,
    ),
    "two lists with counts": (
        {
            "failures": [120, 340],
            "number of failures": [3, 1],
            "right censored": [200, 400, 500],
            "number of right censored": [5, 6, 20],
        },
        truth([120, 340, 200, 400, 500], failed=[1, 1, 0, 0, 0], count=[3, 1, 5, 6, 20]),
    ),
    "last inspected": (
        {"Last Inspection": SEEN, "Time to F or S": AGE, "State": coded("F", "S")},
        READOUTS,
    ),
    "Minitab's start and end": (
        {"Start": ["*", 50, 100, 150], "End": [50, 100, 150, "*"], "Frequency": [4, 9, 6, 31]},
        truth([0, 50, 100, 150], None, [1, 1, 1, 0], [4, 9, 6, 31], [50, 100, 150, None]),
    ),
    "JMP's start and end": (
        {"Start Time": ["", 70, 90, 120], "End Time": [70, 90, 90, ""]},
        truth([0, 70, 90, 120], failed=[1, 1, 1, 0], upper=[70, 90, None, None]),
    ),
    "SMRD's kinds of censoring": (
        {
            "lower": [0, 6, 12, 24],
            "upper": [6, 12, 24, 24],
            "event": ["left-censored", "interval-censored", "Interval", "right-censored"],
            "count": [2, 3, 5, 40],
        },
        truth([0, 6, 12, 24], None, [1, 1, 1, 0], [2, 3, 5, 40], [6, 12, 24, None]),
    ),
    "SurPyval's left censoring": (
        {"x": [15, 22, 40, 61], "c": [-1, 0, 0, 1], "n": [3, 1, 2, 9]},
        truth([0, 22, 40, 61], None, [1, 1, 1, 0], [3, 1, 2, 9], [15, None, None, None]),
    ),
    "R's counting process": ({"start": ENTRY, "stop": AGE, "event": FAILED}, LATE),
    "entry and exit": ({"enter": ENTRY, "exit": AGE, "event": FAILED}, LATE),
    "blank entries": ({"time": AGE, "event": FAILED, "entry": [e or "" for e in ENTRY]}, LATE),
    "German": (
        {"Betriebsstunden": AGE, "Zustand": coded("ausgefallen", "läuft"), "Anzahl": COUNT},
        GROUPS,
    ),
    "French": ({"Durée (h)": AGE, "Mode de défaillance": CAUSE}, MODES),
    "Spanish": ({"Horas": AGE, "Estado": coded("Falla", "Suspendido"), "Cantidad": COUNT}, GROUPS),
}

# Tables that are read rightly, with a warning that names these columns.
SPARE = {
    "a state that is a place": ({"t": AGE, "State": SITE, "failed": FAILED}, ONE_MODE, ["State"]),
    "flags and a warranty": (
        {"t": AGE, "status": FAILED, "fan": FAN, "belt": BELT, "warranty": COATED},
        MODES,
        ["warranty"],
    ),
    "two covariates": (
        {"T": AGE, "E": FAILED, "fin": COATED, "mar": COATED[::-1]},
        ONE_MODE,
        ["fin", "mar"],
    ),
    "covariates x1 and x2": (
        {"time": AGE, "event": FAILED, "x1": [a / -7 for a in ENTRY], "x2": [0.3, -1.2] * 7},
        ONE_MODE,
        ["x1", "x2"],
    ),
    "a site, and nothing to show who failed": ({"t": AGE, "Site": SITE}, LIST, ["Site"]),
    "a price": ({"t": AGE, "cause": CAUSE, "Price": [310.5, 80] * 7}, MODES, ["Price"]),
}

QUIET = {
    "Serial": SERIAL,
    "S/N": [f"A{number}" for number in SERIAL],
    "Ref": SERIAL,
    "Pumpe": [300 + 4 * row + row % 3 for row in ROWS],
    "No.": ROWS,
    "k": ROWS,
    "Entry": ROWS,
    "Unit ID": [number % 997 for number in SERIAL],
    "Site": SITE,
    "Site code": [1, 1, 2, 3, 1, 2, 1] * 2,
    "Plant": ["N", "S"] * 7,
    "Line": [1, 1, 2, 1, 1, 1, 2] * 2,
    "Notes": NOTES,
    "Build year": [2015, 2016, 2016, 2018, 2019, 2015, 2017] * 2,
    "Shipped": [f"2021-03-{day:02}" for day in ROWS],
    "Weeks equivalent": [round(age / 168, 2) for age in AGE],
    "Blank": [""] * N,
}

# The table, the truth, the column in question, and each right answer in turn.
UNCLEAR = {
    **{
        f"{heading}, 1 running": (
            {"Cycles": AGE, heading: coded(0, 1)},
            ONE_MODE,
            heading,
            [{"censored": heading}],
        )
        for heading in ["Cens", "Censor", "status", "c", "z", "Removed"]
    },
    **{
        f"{heading}, 1 failed": (
            {"Cycles": AGE, heading: FAILED},
            ONE_MODE,
            heading,
            [{"failed": heading}],
        )
        for heading in ["cens", "Status", "d", "kaputt", "Warranty claim", "Returned"]
    },
    **{
        f"counts as {heading}": (
            {"t": AGE, "failed": FAILED, heading: COUNT},
            GROUPS,
            heading,
            [{"count": heading}],
        )
        for heading in ["Weight", "w", "k", "Batch size", "Liczba", "Number"]
    },
    **{
        f"entry as {heading}": (
            {"t": AGE, "failed": FAILED, heading: ENTRY},
            LATE,
            heading,
            [{"entry": heading}],
        )
        for heading in ["a0", "Hours when bought", "Start", "Age at site entry"]
    },
    **{
        f"the mark {mark}": (
            {"t": AGE, "Mode": pick(CAUSE, mark)},
            MODES,
            "Mode",
            [{"censored": f"Mode={mark}"}],
        )
        for mark in ["S", "C", "Runout", "Susp.", "No fault", "End of test", "-1", "Removed"]
    },
    "a mark in another language": (
        {"t": STOPPED, "Mode": pick(CAUSE, "ehjä")},
        truth(STOPPED, CAUSE),
        "Mode",
        [{"censored": "Mode=ehjä"}],
    ),
    "a part called S": (
        {"t": AGE, "Mode": coded("S", "B")},
        truth(cause=coded("S", "B"), failed=ALL),
        "Mode",
        [{"components": ["B", "S"]}],
    ),
    "2 fails": ({"t": AGE, "status": coded(2, 1)}, ONE_MODE, "status", [{"censored": "status"}]),
    "1 fails": ({"t": AGE, "status": coded(1, 2)}, ONE_MODE, "status", [{"failed": "status=1"}]),
    "event 2": ({"t": AGE, "event": coded(2, 1)}, ONE_MODE, "event", [{"censored": "event"}]),
    "causes as codes of the status": (
        {"t": AGE, "status": [{"fan": 1, "belt": 2}.get(cause, 0) for cause in CAUSE]},
        truth(cause=[{"fan": "1", "belt": "2"}.get(cause) for cause in CAUSE]),
        "status",
        [{"candidates": "status", "censored": "status=0"}],
    ),
    "causes as words of the status": (
        {"t": AGE, "Status": pick(CAUSE, "S")},
        MODES,
        "Status",
        [{"candidates": "Status", "censored": "Status=S"}],
    ),
    "strange words": (
        {"t": AGE, "Status": coded("RMA", "Installed")},
        ONE_MODE,
        "Status",
        [{"failed": "Status=RMA"}],
    ),
    "strange words and heading": (
        {"t": AGE, "Tila": coded("rikki", "ehjä")},
        ONE_MODE,
        "Tila",
        [{"failed": "Tila=rikki"}],
    ),
    "one strange word": (
        {"t": AGE, "Status": coded("Failed", "On wing")},
        ONE_MODE,
        "Status",
        [{"censored": "Status=On wing"}],
    ),
    "stars on survivors": ({"t": AGE, "m": coded("", "*")}, ONE_MODE, "m", [{"censored": "m=*"}]),
    "survivors in the notes": (
        {"t": AGE, "Comment": coded("", "did not fail")},
        ONE_MODE,
        "Comment",
        [{"censored": "Comment=did not fail"}],
    ),
    "a date for each failure": (
        {"Hours": AGE, "Claim date": coded("2022-05-17", "")},
        ONE_MODE,
        "Claim date",
        [{"failed": "Claim date"}],
    ),
    "a status where every row has a cause": (
        {"t": AGE, "Component": ["fan", "belt"] * 7, "z": FAILED},
        truth(cause=["fan", "belt"] * 7),
        "z",
        [{"failed": "z"}, {"components": ["belt", "fan"]}],
    ),
    "ones and blanks": (
        {"t": AGE, "Failed": coded("Y", "")},
        ONE_MODE,
        "Failed",
        [{"failed": "Failed=Y"}],
    ),
    "survivors counted under a strange heading": (
        {"t": AGE, "Number failed": pick(COUNT, ""), "Poistettu": pick("", COUNT)},
        GROUPS,
        "Poistettu",
        [{"failed": "Number failed", "censored": "Poistettu"}],
    ),
    "an event and a covariate as letters": (
        {"T": AGE, "E": FAILED, "z": COATED},
        ONE_MODE,
        "E",
        [{"failed": "E"}, {"ignore": "z"}],
    ),
    "interval ends beside a midpoint": (
        {"time": [a + 5 for a in AGE], "left": AGE, "right": ends("")},
        SPANS,
        "right",
        [{"time": "left", "upper": "right"}, {"ignore": "time"}],
    ),
    "a status that says failed throughout": (
        {"t": AGE, "cause": CAUSE, "Verdict": ["failed"] * N},
        truth(cause=[cause or "belt|fan" for cause in CAUSE], failed=ALL),
        "Verdict",
        [{"failed": "Verdict"}],
    ),
    "a number that every unit has": (
        {"t": AGE, "Failed": FAILED, "Running (h)": [age // 2 + 7 for age in AGE]},
        ONE_MODE,
        "Running (h)",
        [{"ignore": "Running (h)"}],
    ),
    "a status that the causes miss": (
        {"t": AGE, "cause": PARTLY, "k": FAILED},
        MASKED,
        "k",
        [{"failed": "k"}],
    ),
    "a vague status and a covariate": (
        {"t": AGE, "arrest": FAILED, "treated": COATED},
        ONE_MODE,
        "treated",
        [{"ignore": "treated"}, {"failed": "arrest"}],
    ),
    "a status among the flags": (
        {"t": AGE, "kaputt": FAILED, "fan": FAN, "belt": BELT},
        MODES,
        "kaputt",
        [{"failed": "kaputt"}],
    ),
    "survivors among the flags": (
        {"t": STOPPED, "fan": FAN, "belt": BELT, "heil": coded(0, 1)},
        truth(STOPPED, CAUSE),
        "heil",
        [{"censored": "heil"}],
    ),
    "a stray mark on a survivor": (
        {"t": AGE, "failed": FAILED, "fan": FAN, "belt": [0, 1, *BELT[2:]]},
        MODES,
        "belt",
        [{"candidates": ["fan", "belt"]}],
    ),
    "two statuses that disagree": (
        {"t": AGE, "event": COATED, "death": FAILED},
        ONE_MODE,
        "death",
        [{"failed": "death"}, {"ignore": "event"}],
    ),
    "causes under another heading": (
        {"t": AGE, "State": coded("F", "S"), "Subset ID": CAUSE},
        MODES,
        "Subset ID",
        [{"candidates": "Subset ID"}],
    ),
    "large counts": (
        {"t": AGE, "failed": FAILED, "m": [c + 20 for c in COUNT]},
        truth(count=[c + 20 for c in COUNT]),
        "m",
        [{"count": "m"}],
    ),
    "entry in proportion": (
        {"t": AGE, "failed": FAILED, "v": [age * 0.75 for age in AGE]},
        truth(entry=[age * 0.75 for age in AGE]),
        "v",
        [{"entry": "v"}],
    ),
    "an upper end": ({"t": AGE, "found": ends("")}, SPANS, "found", [{"upper": "found"}]),
    "a lower end": (
        {"Hours": AGE, "Good at": SEEN, "State": coded("F", "S")},
        READOUTS,
        "Good at",
        [{"time": "Good at", "upper": "Hours"}],
    ),
    "from and to, watched": (
        {"From": ENTRY, "To": AGE, "Failed": FAILED},
        LATE,
        "From",
        [{"entry": "From", "time": "To"}],
    ),
    "start and end, all failed": (
        {"Start": [0, 24, 48, 96], "End": [24, 48, 96, 168], "Qty": [1, 4, 7, 2]},
        truth([0, 24, 48, 96], None, ALL, [1, 4, 7, 2], [24, 48, 96, 168]),
        "Start",
        [{"time": "Start", "upper": "End"}],
    ),
    "a second list": (
        {"TTF": LIVES, "Suspensions": RESTS},
        ONE_MODE,
        "Suspensions",
        [{"failed": "TTF", "censored": "Suspensions"}],
    ),
    "a second list with a strange heading": (
        {"Hours": LIVES, "Others": RESTS},
        ONE_MODE,
        "Others",
        [{"failed": "Hours", "censored": "Others"}],
    ),
    "row numbers headed N": (
        {"N": ROWS, "t": AGE, "failed": FAILED},
        ONE_MODE,
        "N",
        [{"ignore": "N"}],
    ),
    "a covariate that looks like a status": (
        {"t": AGE, "coated": COATED},
        LIST,
        "coated",
        [{"ignore": "coated"}],
    ),
    "a list with a crowd at its end": (
        {"Hours": STOPPED},
        truth(STOPPED, failed=ALL),
        "Hours",
        [{"failed": "Hours"}],
    ),
}


@pytest.mark.parametrize("name", CLEAR)
def test_a_clear_layout_needs_no_option(name):
    columns, expected = CLEAR[name]
    assert attempt(table(columns)) == (expected, [])


@pytest.mark.parametrize("name", CLEAR)
def test_labels_and_the_order_of_columns_change_nothing(name):
    columns, expected = CLEAR[name]
    rows = max(map(len, columns.values()))
    labels = {"Serial no": SERIAL[:rows]}
    if expected is MODES or expected is ONE_MODE:  # In a plain list, a site may be the status.
        labels |= {"Location": SITE[:rows], "Remarks": NOTES[:rows]}
    if len(columns) > 1:
        assert attempt(table(labels | dict(reversed(columns.items())), ";")) == (expected, [])


@pytest.mark.parametrize("heading", QUIET)
@pytest.mark.parametrize(
    ("columns", "expected"), [({"event": FAILED}, ONE_MODE), ({"cause": CAUSE}, MODES)]
)
def test_labels_stay_quiet(heading, columns, expected):
    assert attempt(table({"Hours": AGE, heading: QUIET[heading]} | columns)) == (expected, [])


@pytest.mark.parametrize("name", SPARE)
def test_any_other_column_is_doubted(name):
    columns, expected, spare = SPARE[name]
    units, (message,) = attempt(table(columns))
    assert units == expected
    assert ways_out(message)[-1] == {"ignore": spare if spare[1:] else spare[0]}
    for ignore in (spare, "*"):
        assert attempt(table(columns), ignore=ignore) == (expected, [])


@pytest.mark.parametrize("name", UNCLEAR)
def test_the_right_answers_lead_to_the_right_units(name):
    columns, expected, heading, answers = UNCLEAR[name]
    source = table(columns)
    (message,) = attempt(source)[1]
    assert f'"{heading}"' in message
    assert all(len(ways_out(line)) <= 3 for line in message.splitlines())
    assert route(source, expected, steps=len(answers)) is not None
    assert attempt(source, **{k: v for answer in answers for k, v in answer.items()}) == (
        expected,
        [],
    )


@pytest.mark.parametrize("name", UNCLEAR)
def test_every_way_out_is_taken_at_its_word(name):
    """An answer never brings back the same question, and a warning always offers two."""
    source = table(UNCLEAR[name][0])
    units, messages = attempt(source)
    for message in messages:
        assert units is None or len(ways_out(message)) + message.count("add a status") >= 2
        for way in ways_out(message):
            assert message not in attempt(source, **way)[1]


@pytest.mark.parametrize(("heading", "cells"), [("w", COUNT), ("t0", ENTRY), ("found", ends(""))])
def test_naming_some_columns_does_not_silence_the_rest(heading, cells):
    source = table({"Aika": AGE, "Vika": FAILED, "Osa": CAUSE, heading: cells})
    options = {"time": "Aika", "failed": "Vika", "candidates": "Osa"}
    _, (message,) = attempt(source, **options)
    assert message.startswith(f'"{heading}"')
    assert attempt(source, **options, ignore=heading) == (MODES, [])


@pytest.mark.parametrize("heading", ["n", "Units", "Qty", "At risk", "On test", "k"])
@pytest.mark.parametrize("failures", [[1, 0, 1, 1, 0], [3, 0, 2, 5, 1]])
def test_units_at_risk_are_not_taken_for_counts(heading, failures):
    hours, at_risk = [24, 96, 250, 600, 1200], [60 - sum(failures[:i]) for i in range(5)]
    source = table({"Hours": hours, heading: at_risk, "Failures": failures})
    offers = [attempt(source, **way) for way in ways_out(attempt(source)[1][0])]

    following = [*at_risk[1:], 0]
    suspended = [n - f - m for n, f, m in zip(at_risk, failures, following, strict=True)]
    mended = table({"Hours": hours, "Number suspended": suspended, "Failures": failures})
    counts = [*failures, 60 - sum(failures)]
    assert attempt(mended) == offers[1] == (truth([*hours, 1200], None, [1] * 5 + [0], counts), [])

    before = [0, *hours[:-1]]
    columns = {"Hours": hours, "Number suspended": suspended, "Failures": failures}
    readouts = truth([*before, 1200], None, [1] * 5 + [0], counts, [*hours, None])
    assert attempt(table(columns | {"Last inspected": before})) == offers[0] == (readouts, [])


@pytest.mark.parametrize(
    ("columns", "message", "mended", "expected"),
    [
        (
            {"lower": AGE, "upper": ends(99999)},
            "leave the cell blank",
            {"upper": ends("")},
            SPANS,
        ),
        (
            {"Last inspected": SEEN, "Hours": AGE, "Mode": pick("unit", "")},
            "write running",
            {"Mode": pick("unit", "running")},
            READOUTS,
        ),
        (
            {"lower": SEEN, "upper": AGE, "Status": coded("F", "S")},
            "leave this cell blank",
            {"lower": pick(SEEN, AGE), "upper": pick(AGE, "")},
            READOUTS,
        ),
        ({"Hours": [*AGE, sum(AGE)]}, "If it is a total, remove it", {"Hours": AGE}, LIST),
        (
            {"Hours": AGE, "RMA no": pick(SERIAL, "")},
            'censored="RMA no="',
            {"Status": coded("F", "S")},
            ONE_MODE,
        ),
        (
            {"Lot A": AGE[:7], "Lot B": AGE[7:]},
            "time=",
            {"Lot A": [], "Lot B": [], "Hours": AGE},
            LIST,
        ),
    ],
)
def test_advice_to_edit_the_file(columns, message, mended, expected):
    assert any(message in text for text in attempt(table(columns))[1])
    assert attempt(table(columns | mended)) == (expected, [])


def test_failed_on_codes_1_and_2_follows_r_and_says_so():
    source = table({"t": AGE, "status": coded(2, 1)})
    units, (message,) = attempt(source, failed="status")
    assert units == ONE_MODE
    reversed_ = truth(failed=coded(0, 1))
    assert [attempt(source, **way) for way in ways_out(message)] == [
        (ONE_MODE, []),
        (reversed_, []),
    ]


def test_summary_rows_are_no_units():
    source = table({"Unit": [*SERIAL, "Total", "Average"], "Hours": [*AGE, sum(AGE), 1272]})
    assert attempt(source) == (LIST, [])


def test_advice_keeps_what_is_ignored_already():
    source = table({"t": AGE, "failed": FAILED, "w": COUNT, "t0": ENTRY})
    _, (message,) = attempt(source, ignore="w")
    assert ways_out(message)[-1] == {"ignore": ["w", "t0"]}
    assert attempt(source, ignore=["w", "t0"]) == (ONE_MODE, [])


def test_a_large_upper_end_does_not_swap_the_status():
    source = table({"lower": AGE, "upper": pick(AGE, 10**6), "status": FAILED})
    with pytest.raises(DataError, match="not clear which value"):
        read(source)


@pytest.mark.parametrize("name", ["R's counting process", "both counts in a row", "two lists"])
def test_the_fit_is_that_of_the_true_units(name):
    """An exponential's rate is the failures over the time for which units were watched."""
    columns, units = CLEAR[name]
    failures = sum(n for (*_, cause), n in units.items() if cause)
    watched = sum(n * (age - entry) for (entry, age, *_), n in units.items())
    (rate,) = fit(read(table(columns)), "exponential").params
    assert rate == pytest.approx(failures / watched)
