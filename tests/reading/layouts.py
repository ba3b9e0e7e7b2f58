"""Fleets with a known truth, and the means to write them in other people's layouts."""

import ast
import csv
import io
import re
import warnings
from collections import Counter

import numpy as np

from masked_lib import DataError, DataWarning, read

# One unit a row. Survivors left at all ages, so nothing but the status shows which they are.
AGE = [412, 1290, 733, 2051, 988, 1644, 365, 1822, 1105, 2307, 590, 1476, 2180, 845]
CAUSE = ["fan", "", "belt", "", "fan", "belt", "", "fan", "", "belt", "fan", "", "", "fan"]
FAILED = [int(bool(cause)) for cause in CAUSE]
ENTRY = [0, 400, 0, 1210, 655, 0, 120, 930, 0, 1500, 310, 0, 1775, 260]
COUNT = [1, 12, 2, 40, 1, 3, 7, 1, 25, 2, 1, 18, 33, 4]
UPPER = [age + 150 + 10 * i if FAILED[i] else None for i, age in enumerate(AGE)]
SERIAL = [
    48213,
    48377,
    51002,
    47120,
    49985,
    50431,
    48800,
    47711,
    52044,
    49003,
    50777,
    47002,
    51890,
    48555,
]
SITE = ["Oslo", "Graz", "Lyon", "Oslo", "Graz", "Oslo", "Lyon"] * 2
COATED = [1, 0, 0, 1, 1, 0, 1, 0, 0, 1, 0, 1, 0, 1]


def coded(yes, no, flags=FAILED):
    return [yes if flag else no for flag in flags]


def pick(yes, no, flags=FAILED):
    """Row by row from two columns, either of which may be one value."""
    yes, no = (cells if isinstance(cells, list) else [cells] * len(flags) for cells in (yes, no))
    return [a if flag else b for a, b, flag in zip(yes, no, flags, strict=True)]


def table(columns, delimiter=","):
    """CSV bytes. Shorter columns end in blanks."""
    rows = max(map(len, columns.values()))
    cells = [[*column, *[""] * (rows - len(column))] for column in columns.values()]
    writer = csv.writer(text := io.StringIO(), delimiter=delimiter, lineterminator="\n")
    writer.writerows([list(columns), *zip(*cells, strict=True)])
    return text.getvalue().encode()


def truth(time=AGE, cause=None, failed=FAILED, count=None, upper=None, entry=None):
    """How many units have each entry age, time, upper end and candidate set."""
    units = Counter()
    for i, age in enumerate(time):
        names = (cause[i] if cause else "unit") if failed[i] else ""
        key = entry[i] if entry else 0, age, upper[i] if upper else None, names
        units[key] += count[i] if count else 1
    return +units


def units_of(data):
    causes = ["|".join(np.array(data.components)[row]) for row in data.candidates]
    upper = [None if np.isnan(end) else end for end in data.upper]
    columns = data.time, causes, data.failed, data.count, upper, data.entry
    return truth(*map(list, columns))


def attempt(source, **options):
    """The units that were read, or None, and the messages of the warnings or the error."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        try:
            data = read(source, **options)
        except DataError as error:
            return None, [str(error)]
    assert len(caught) <= 1
    return units_of(data), [str(warning.message) for warning in caught]


def ways_out(message):
    """Each set of options that a message says to give."""
    value = r'"(?:[^"\\]|\\.)*"|\[[^\]]*\]|True|False'
    calls = re.findall(rf"\w+=(?:{value})(?:, \w+=(?:{value}))*", message)
    return [
        {k.arg: ast.literal_eval(k.value) for k in ast.parse(f"f({call})").body[0].value.keywords}
        for call in calls
    ]


def route(source, expected, options=None, steps=3):
    """Options, pasted from at most so many messages, that give the expected units in silence."""
    options = options or {}
    units, messages = attempt(source, **options)
    if (units, messages) == (expected, []):
        return options
    for way in [way for message in messages for way in ways_out(message)] if steps else []:
        if (found := route(source, expected, options | way, steps - 1)) is not None:
            return found
    return None
