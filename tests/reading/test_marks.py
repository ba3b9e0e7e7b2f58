"""A status, a covariate or a survivor's mark does not pass for a component, in seeded fleets."""

import numpy as np
import pandas as pd
import pytest
from layouts import AGE, CAUSE, COUNT, FAILED, attempt, coded, pick, route, table, truth, ways_out

NAMES = ["akseli", "laakeri", "tiiviste"]
FLEETS = pytest.mark.parametrize(("n", "seed"), [(24, 0), (24, 1), (40, 2), (300, 3)])


def fleet(n, seed, stopped=False, masking=0.3):
    """Ages, who failed, a flag for each part, the tickets, and a covariate."""
    rng = np.random.default_rng(seed)
    life = np.ceil(900 * rng.weibull(2, n))
    end = np.full(n, 950) if stopped else rng.integers(300, 1500, n)
    failed = life < end
    sets = np.eye(3, dtype=bool)[rng.integers(0, 3, n)] | (rng.random((n, 3)) < masking)
    sets &= failed[:, None]
    flags = dict(zip(NAMES, (1 * sets).T.tolist(), strict=True))
    tickets = ["|".join(np.array(NAMES)[row]) for row in sets]
    ages = np.minimum(life, end).astype(int).tolist()
    return ages, (1 * failed).tolist(), flags, tickets, rng.integers(0, 2, n).tolist()


def follow(source, answer):
    """The outcome of an answer, which the table's only message must offer."""
    (message,) = attempt(source)[1]
    assert answer in ways_out(message)
    return attempt(source, **answer)


@FLEETS
@pytest.mark.parametrize("stopped", [False, True])
@pytest.mark.parametrize(("option", "codes"), [("failed", (1, 0)), ("censored", (0, 1))])
def test_a_status_and_a_covariate_are_not_two_components(n, seed, stopped, option, codes):
    ages, failed, *_, covariate = fleet(n, seed, stopped)
    source = table({"weeks": ages, "oem": covariate, "relapse": coded(*codes, failed)})
    units, (message,) = follow(source, {option: "relapse"})
    assert units == truth(ages, failed=failed) and message.startswith('"oem" is not used')


@FLEETS
def test_unfamiliar_flags_are_confirmed_by_the_first_offer(n, seed):
    ages, failed, flags, tickets, _ = fleet(n, seed)
    units, (message,) = attempt(source := table({"time": ages} | flags))
    assert units == truth(ages, tickets, failed)
    assert attempt(source, **ways_out(message)[0]) == (units, [])


@FLEETS
@pytest.mark.parametrize("names", [["fan", "pump", "seal"], ["A", "B", "C"], ["c1", "c2", "c3"]])
def test_familiar_flags_are_quiet(n, seed, names):
    ages, failed, flags, *_ = fleet(n, seed)
    units, messages = attempt(table({"time": ages} | dict(zip(names, flags.values(), strict=True))))
    assert not messages
    assert sum(count for (*_, ticket), count in units.items() if ticket) == sum(failed)


@FLEETS
@pytest.mark.parametrize(("stopped", "masking"), [(True, 0.3), (True, 0), (False, 0.3)])
def test_a_mark_of_survivors_is_no_component(n, seed, stopped, masking):
    ages, failed, flags, tickets, _ = fleet(n, seed, stopped, masking)
    right = truth(ages, tickets, failed), []
    source = table({"time": ages, "zz": coded(0, 1, failed)} | flags)
    assert follow(source, {"censored": "zz"}) == right
    source = table({"time": ages, "Mode": pick(tickets, "ehjä", failed)})
    assert follow(source, {"censored": "Mode=ehjä"}) == right


@pytest.mark.parametrize("mark", ["DNF", "XQ", "Unbroken", "not due", "kein Riss", "sprawny"])
def test_a_mark_beside_one_cause(mark):
    failed = [1 - flag for flag in FAILED]
    source = table({"Cycles": AGE, "Mode": coded("crack", mark, failed)})
    right = truth(cause=["crack"] * len(AGE), failed=failed)
    assert follow(source, {"censored": f"Mode={mark}"}) == (right, [])


def test_a_mark_is_offered_with_its_causes():
    source = table({"t": AGE, "Syy": pick(CAUSE, "Runout")})
    answer = {"candidates": "Syy", "censored": "Syy=Runout"}
    assert follow(source, answer) == (truth(cause=CAUSE), [])


def test_two_counts_under_strange_headings():
    counts = {"Rikki": pick(COUNT, 0), "Ehjät": pick(0, COUNT)}
    source = table({"t": AGE, "Mode": CAUSE} | counts)
    right = truth(cause=CAUSE, count=COUNT)
    assert follow(source, {"failed": "Rikki", "censored": "Ehjät"}) == (right, [])
    assert route(source, right, {"count": "Rikki"}, steps=1) is not None


def test_even_counts_in_a_long_table():
    ages, failed, *_ = fleet(300, 0)
    count = [2, 1, 6, 3, 2, 5] * 50
    source = table({"t": ages, "event": failed, "Kpl": count})
    assert follow(source, {"count": "Kpl"}) == (truth(ages, failed=failed, count=count), [])


def test_a_missing_age_points_to_the_column_that_has_it():
    source = table({"Hours": [0, 0, 100, 200, 300], "Loppu": [100, 100, 200, 300, ""]})
    right = truth([0, 0, 100, 200, 300], None, [1, 1, 1, 1, 0], upper=[100, 100, 200, 300, None])
    assert follow(source, {"upper": "Loppu"}) == (right, [])


def test_bars_in_tickets_do_not_divide_the_cells():
    source = b"Syy,Aika\nfan,12\nbelt|fan,30\nbelt|fan|seal,45\n"
    assert '"Syy" and "Aika"' in attempt(source)[1][0]


def test_row_names_of_a_subset():
    source = b'"time" "event"\n"3" 12 1\n"7" 15 0\n"9" 22 1\n'
    assert attempt(source) == (truth([12, 15, 22], failed=[1, 0, 1]), [])


def test_an_index_in_a_frame():
    frame = pd.DataFrame({"life": AGE, "event": FAILED})
    for source in (frame, frame.set_index("life"), frame.set_index("event")):
        assert attempt(source) == (truth(), [])
    assert attempt(frame.to_csv().encode()) == (truth(), [])


DATED = {"In": ["2020-01-01"] * 4, "Out": ["2020-01-21", "2020-01-25", "2020-01-31", ""]}
DATES = {"start": "In", "end": "Out", "as_of": "2020-02-10"}
DAYS = [20, 24, 30, 40]


@pytest.mark.parametrize(
    ("cells", "answer", "expected"),
    [
        ([1, 0, 1, 0], {"failed": "k"}, truth(DAYS, failed=[1, 0, 1, 0])),
        (["worn", "sold", "worn", ""], {"censored": "k=sold"}, truth(DAYS, failed=[1, 0, 1, 0])),
        (["2020-01-11"] * 4, {"entry": "k"}, truth(DAYS, failed=[1, 1, 1, 0], entry=[10] * 4)),
    ],
)
def test_a_strange_column_beside_dates(cells, answer, expected):
    source = table(DATED | {"k": cells})
    (message,) = attempt(source, **DATES)[1]
    assert answer in ways_out(message)
    assert attempt(source, **DATES, **answer) == (expected, [])


@pytest.mark.parametrize("date", ["9999-12-31", "2099-12-31", "1900-01-01"])
def test_a_stand_in_for_no_date_is_refused(date):
    units, (message,) = attempt(table(DATED | {"Out": [*DATED["Out"][:3], date]}), **DATES)
    assert units is None and "row 5" in message and "blank" in message
