"""Any table, and any advice followed, gives data or a DataError, and at most one warning."""

import random
import warnings

import pytest
from layouts import table, ways_out

from masked_lib import DataError, DataWarning, read

HEADINGS = [
    *["time", "Hours", "age", "Failure time", "lower", "upper", "left", "right", "Start", "stop"],
    *["Last inspected", "entry", "event", "status", "Cen", "CNSR", "c", "E", "x", "n", "Qty"],
    *["weights", "Failures", "Suspensions", "Number failed", "censored", "At risk", "cause"],
    *["confirmed", "x1", "x2", "fan", "pump", "Serial", "Notes", "Failed on", "Installed", "tr"],
    *["k", ""],
]
CELLS = [
    [0, 1],
    [1, 2],
    [0, 1, 2, -1],
    [0, 0, 1, 3, 40],
    [0],
    [1],
    [""],
    [12.5, 30, 47, 110, 260],
    [15, 45, 300, "", "*", "inf"],
    [5, "800+", "12:30", "nan"],
    ["F", "S"],
    ["x", ""],
    ["fan", "pump", "fan|pump", "", "?", "S"],
    ["2020-01-05", "2021-03-04", ""],
    ["01/02/2019", "2019-05-06"],
]


def outcome(source, options):
    """The messages. Any other exception or warning fails the test."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        try:
            data = read(source, **options)
        except DataError as error:
            return [str(error)]
    assert data.n_failures > 0 and (data.entry <= data.time).all()
    messages = [str(warning.message) for warning in caught]
    assert len(messages) <= 1
    return messages


@pytest.mark.parametrize("seed", range(3))
def test_random_tables(seed):
    rng = random.Random(seed)
    for _ in range(60):
        rows = rng.choice([1, 3, 6, 12])
        columns = {rng.choice(["Hours", "lower", "Failures"]): rng.sample(range(1, 400), rows)}
        for heading in rng.sample(HEADINGS, rng.randint(0, 4)):
            columns[heading] = rng.choices(rng.choice(CELLS), k=rows)
        source = table(columns)
        for message in outcome(source, {}):
            for way in ways_out(message)[:3]:
                outcome(source, way)
