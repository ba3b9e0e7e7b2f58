"""No role hides in an unused column, and the right reading is among the few that are offered."""

import re

import pytest
from fleets import HARMLESS, KINDS, STRANGE, Fleet
from layouts import AGE, COUNT, ENTRY, FAILED, attempt, pick, route, table, truth, ways_out


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("headings", [STRANGE, HARMLESS], ids=["strange", "harmless"])
@pytest.mark.parametrize("kind", KINDS)
def test_the_right_reading_is_offered(kind, headings, seed):
    fleet = Fleet(seed)
    columns, expected = kind(fleet, fleet.one_of(headings))
    (message,) = attempt(source := table(columns))[1]
    assert all(len(ways_out(line)) <= 3 for line in message.splitlines())
    assert any(attempt(source, **way)[0] == expected for way in ways_out(message))


@pytest.mark.parametrize("seed", range(6))
def test_serial_numbers_sites_and_notes_are_excused(seed):
    fleet = Fleet(seed)
    assert attempt(table(fleet.base | fleet.labels())) == (fleet.truth(), [])


@pytest.mark.parametrize("heading", ["w", "Site"])
@pytest.mark.parametrize("counts", [[1, 1, 1, 40], [1, 1, 1, 3], [2, 2, 2, 40]])
def test_counts_that_split_as_the_status_does_are_no_copy_of_it(counts, heading):
    source = table({"time": [5, 8, 9, 12], "event": [1, 1, 1, 0], heading: counts})
    (message,) = attempt(source)[1]
    assert {"count": heading} in ways_out(message)


def test_each_offer_says_what_it_would_give():
    source = table({"t": AGE, "failed": FAILED, "w": COUNT, "t0": ENTRY})
    (message,) = attempt(source)[1]
    told = re.findall(r"\((\d+) failed, (\d+) running", message)
    assert len(told) == len(ways_out(message)) > 2
    for (failed, running), way in zip(told, ways_out(message), strict=True):
        units = attempt(source, **way)[0]
        assert int(failed) == sum(n for (*_, cause), n in units.items() if cause)
        assert int(failed) + int(running) == units.total()


def test_a_message_about_many_columns_is_short():
    sensors = {f"sensor {j}": [(-0.37 * j * age) % 1 for age in AGE] for j in range(1, 60)}
    source = table({"t": AGE, "failed": FAILED, **sensors, "zz": COUNT})
    (message,) = attempt(source)[1]
    assert len(message) < 1000 and ways_out(message)[0] == {"count": "zz"}
    assert attempt(source, count="zz", **ways_out(message)[-1]) == (truth(count=COUNT), [])


@pytest.mark.parametrize(
    ("options", "offer"),
    [
        ({"time": "Laufzeit h"}, {"time": "Laufzeit"}),
        ({"failed": "Zustnd=kaputt"}, {"failed": "Zustand=kaputt"}),
        ({"covariates": ["Los", "Tmp"]}, {"covariates": ["Los", "Temp"]}),
    ],
)
def test_a_misspelt_heading_is_offered_as_it_stands(options, offer):
    source = table({"Laufzeit": [5, 9], "Zustand": ["kaputt", "gut"], "Temp": [1, 2], "Los": "AB"})
    assert ways_out(attempt(source, **options)[1][0])[0] == offer


LOW, HIGH, KIND = [0, 50, 120, 300], [50, 120, 300, 300], ["interval"] * 3 + ["right"]
SPANS = truth(LOW, None, [1, 1, 1, 0], [2, 6, 3, 40], [*HIGH[:3], None])
BURNT_IN = truth([5, *LOW[1:]], None, [1, 1, 1, 0], [2, 6, 3, 40], [*HIGH[:3], None], [5] * 4)


@pytest.mark.parametrize(
    ("columns", "options", "expected"),
    [
        ({"ua": LOW, "ub": HIGH, "event": KIND, "n": [2, 6, 3, 40]}, {}, SPANS),
        ({"ua": LOW, "ub": HIGH, "event": KIND, "n": [2, 6, 3, 40]}, {"time": "ua"}, SPANS),
        (
            {"lower": LOW, "upper": HIGH, "event": KIND, "n": [2, 6, 3, 40], "b": [5] * 4},
            {},
            BURNT_IN,
        ),
        ({"svc": AGE, "km": pick([31 * a + 900 for a in AGE], ""), "failed": FAILED}, {}, truth()),
        ({"exit": AGE, "event": FAILED, "age": [40 + a % 37 for a in AGE]}, {}, truth()),
        ({"Hours": pick(AGE, ""), "Rest": pick("", AGE), "State": pick("F", "S")}, {}, truth()),
    ],
    ids=["two ends", "no upper end", "burn-in", "failures only", "a patient's age", "two lists"],
)
def test_a_missing_column_is_offered(columns, options, expected):
    (message,) = attempt(source := table(columns), **options)[1]
    assert attempt(source, **options | ways_out(message)[0])[0] == expected
    assert route(source, expected, options, steps=2) is not None


@pytest.mark.parametrize(
    ("text", "options", "offer"),
    [
        ("Lauf,failed\n5,1\n9,0", {"time": "Hours"}, {"time": "Lauf"}),
        ("h,failed,VIN\n5,1,a\n9,0,a", {"unit": "serial"}, {"unit": "VIN"}),
        ("h state cause\n5 F fan\n9 S\n12 F cam", {}, {"delimiter": " "}),
    ],
)
def test_an_offer_needs_no_likeness_of_headings(text, options, offer):
    assert ways_out(attempt(text.encode(), **options)[1][0]) == [offer]
    assert attempt(text.encode(), **offer)[1] == []


def test_equal_headings_are_not_offered():
    (message,) = attempt(b"hours,failed,hours\n5,1,2\n9,0,3")[1]
    assert "Rename" in message and not ways_out(message)
