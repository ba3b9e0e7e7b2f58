"""The roles that an unused column may have, each with the evidence for it."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import chdtrc, xlogy

from .._errors import listing
from .._records.spelling import may_mean_running, members_of, name_key, says_running, tidy
from .column import Column
from .headings import hints
from .inspections import count_ways
from .remarks import CLEAR, HINT, Way, way
from .roles import Reading
from .selection import has_dittos
from .status import in_words, same_split, status_ways

# The most codes of a status, levels of a stress, and names of causes or of groups.
_MOST_CODES, _MOST_LEVELS, _MOST_NAMES = 4, 8, 40
# Ages of one kind are within this factor of each other.
_SAME_ORDER = 4
# The level of the test of whether lives depend on a column.
_STRICT = 0.001


def ways_for(column: Column, reading: Reading) -> list[Way]:
    status, grouped = _as_status(column, reading), _as_group(column, reading)
    if grouped and grouped[0].evidence >= CLEAR and not column.is_coded:
        status = status[:1]  # Only the oldest group can be the survivors.
    ways = _as_count(column, reading) + count_ways(column, reading.roles)
    ways += _as_ages(column, reading)
    if column.is_dates and "end" in reading.roles:
        ways.append(way(entry=column))
    return status + ways + _as_causes(column, reading) + _as_unit(column, reading) + grouped


def _as_status(column: Column, reading: Reading) -> list[Way]:
    """A status has a few values. It is clear if nothing else shows who failed, or it says so."""
    roles, failed, stated = reading.roles, reading.failed, reading.stated
    all_failed = column.kinds == {"failed"} and not failed.all()
    if column.filled.all() and (in_words(column) or all_failed):
        return [way(2 * CLEAR, failed=column)]
    few = len(column.distinct) <= min(_MOST_CODES, len(column) - 1) and not column.rough.min() > 1
    titled = column.role == "status" or column.says("1 failed", "1 running", "status")
    if stated or len(column.distinct) == 1:
        return status_ways(column, roles, 2 * HINT) if column.is_coded and titled else []
    notes = set(filter(says_running, column.values))
    if notes and not roles.has_causes and column.where(lambda c: tidy(c) in notes)[failed].any():
        return status_ways(column, roles, 2 * CLEAR)
    marks = any(map(may_mean_running, column.values[:_MOST_NAMES]))
    if column.is_serial or (column.filled.all() and not (few or column.is_coded or marks)):
        return []
    if failed.all():
        clear = not reading.roles.has_causes or len(column.values) == 2 == len(column.distinct)
    else:  # Failures of unknown cause would share the mark of those with a cause.
        mark = column.filled if column.is_dates else column.which == column.which[failed][0]
        clear = (mark & column.filled)[failed].all() and mark[~failed].any()
    return status_ways(column, roles, CLEAR * clear + HINT * (titled + marks + column.is_coded))


def _as_causes(column: Column, reading: Reading) -> list[Way]:
    """Causes stand on just the failures, and a tear-down names one part of a masked ticket."""
    roles, failed = reading.roles, reading.failed
    if column.is_flag and "candidates" not in {*roles.columns, *roles.given}:
        flags = [*roles.flags, column] if roles.flags else roles.find(lambda c: c.is_flag)
        meaning = f"{listing(flags, 3)} are the components"
        slips = sum((flag.marked & ~failed).sum() for flag in flags[:_MOST_NAMES])
        return [way(2 * HINT, meaning, candidates=flags)] if len(flags) > 1 and slips <= 2 else []
    measured = column.is_dates or (column.is_numeric and not column.is_whole)
    if measured or column.is_flag or len(column.distinct) > _MOST_NAMES:
        return []
    named = column.filled & (column.rough != 0) & ~column.where(may_mean_running)
    if reading.roles.has_causes:
        keys = [[name_key(name)] for name in reading.names]
        sole = column.where(lambda cell: [*map(name_key, members_of(cell))] in keys)
        if named[~failed].any() or not (sole & (reading.matrix.sum(axis=1) != 1)).any():
            return []
        return [way(CLEAR, confirmed=column)]
    names = len(set(column.which[named]))
    one_mark = len(set(column.which[~failed])) == 1 and same_split(column, failed)
    apart = one_mark or not named[~failed].any()
    numbered = column.is_serial or (column.hints("identifier") and names == named.sum())
    if names < 2 or numbered or not apart:
        return []
    most = names < named.sum() if failed.all() else named[failed].mean() >= 0.5
    signs = [most and not named.all(), _names_parts(column)]
    return [way(CLEAR * sum(signs) + HINT * (not column.is_numeric), candidates=column)]


def _names_parts(column: Column) -> bool:
    """Whether the heading or most of the cells speak of parts or faults."""
    parts = [hints(value, "part") or "|" in value for value in column.values]
    titled = column.hints("cause") and not (column.is_numeric and column.hints("identifier"))
    return titled or 2 * sum(parts) >= len(parts)


def _as_unit(column: Column, reading: Reading) -> list[Way]:
    """A unit that was repaired has several rows, of which only the oldest is a survivor's."""
    titled = column.hints("identifier", "unit") and not column.hints("label", "cause")
    if titled and has_dittos(column, reading):
        return [way(CLEAR, unit=column)]
    rows = column.filled & (reading.units == 1) & (reading.time > 0) & reading.roles.first
    unit, running, age = column.units[rows], ~reading.failed[rows], pd.Series(reading.time[rows])
    sizes, ends = np.bincount(unit), unit[running]
    units = np.count_nonzero(sizes)
    if not 1 < units < len(unit) or column.is_flag or column.is_dates:
        return []
    oldest = (age == age.groupby(unit).transform("max"))[running].all()
    closed = oldest and len(set(ends)) == len(ends) and units >= _MOST_CODES
    # Most units end in a survivor's row, or else they stand in short runs of rising ages.
    histories = (sizes[ends] > 1).sum() > 1 and 2 * len(ends) > units
    rises = (np.diff(unit) == 0) & (np.diff(age) > 0)
    runs = _MOST_CODES <= rises.sum() == len(unit) - units <= _MOST_CODES * units
    evidence = CLEAR * sum([titled, closed and (histories or runs)])
    evidence += HINT * (closed and not column.is_numeric)
    return [way(evidence, unit=column)] if titled or closed else []


def _as_count(column: Column, reading: Reading) -> list[Way]:
    """Counts are mostly 1 with a few large, or small for failures and large for survivors."""
    cells, failed = column.rough, reading.failed
    if not column.is_whole or column.is_flag or not (cells > 0).mean() > 0.5:
        return []
    values, tally = np.unique(cells[cells > 0], return_counts=True)
    ones = values[0] == 1 and tally[0] == tally.max() > 1
    crowds = not failed.all() and np.median(cells[failed]) <= 2
    crowds = crowds and cells[~failed].mean() >= 3 * cells[failed].mean() > 0
    titled = column.hints("count")
    skewed = values[-1] > 2 * len(values) or tally[0] > 2 * tally[1:].max(initial=0)
    clear = crowds or (ones and len(values) > 2 and skewed)
    if "count" in reading.roles and not titled:
        return []
    return [way(CLEAR * clear + 2 * HINT * (ones + int(titled)), count=column)]


def _bounds(low: NDArray, high: NDArray) -> bool:
    """Whether numbers that are in order on every row would not be on three, if shuffled."""
    return bool(np.searchsorted(np.sort(high), low).mean() >= 3)


def _as_ages(column: Column, reading: Reading) -> list[Way]:
    """Entry ages and lower ends never exceed the ages, and upper ends never fall short."""
    roles, rows = reading.roles, np.isfinite(column.rough) & (column.rough > 0)
    cells, ages = column.rough[rows], np.fmax(reading.time, reading.upper)[rows]
    if not rows.any() or column.rough.min() < -1 or column.is_flag:
        return []
    varied = len(column.distinct) > min(_MOST_LEVELS, len(column) / 3)
    alike = varied and 1 / _SAME_ORDER <= np.median(cells) / np.median(ages) <= _SAME_ORDER
    hint, ways = HINT * sum([alike, column.hints("time")]), []
    opens = column.says("lower", "opens", "last seen") or column.hints("entry")
    below = (cells <= ages).mean() > 0.5 if opens else (cells <= ages).all()
    evidence = CLEAR * _bounds(cells, ages) + 2 * HINT * opens + hint
    if below:
        ways.append(way(evidence + HINT * (column.rough == 0).any(), entry=column))
    if roles.timed not in roles.every or "end" in roles:  # No one column holds the ages.
        return ways
    own = roles["time"]
    if below and "upper" not in roles and (alike or opens):
        ways.append(way(evidence, time=column, upper=own))
    if "upper" not in roles and (cells >= ages).all():
        clear = _bounds(ages, cells) or not (rows.all() or column.hints("identifier"))
        evidence = CLEAR * clear + 2 * HINT * column.says("upper", "closes") + hint
        ways += [way(evidence, upper=column), way(evidence, entry=own, time=column)]
    if column.says("lower", "opens"):
        for end in roles.find(lambda other: other.says("upper", "closes"))[:1]:
            ways += [way(3 * CLEAR, time=column, upper=end), way(3 * CLEAR, entry=column, time=end)]
    if hint and reading.failed.all() and not roles.statuses:
        sibling = column.words.split()[:-1] == own.words.split()[:-1] != []
        listed = alike and (sibling or not column.filled.all())
        signs = [column.says("survivors", "survivor ages"), listed]
        ways.append(way(CLEAR * sum(signs) + hint, failed=own, censored=column))
    if hint and column.filled.all() and "time" not in roles.given:
        # A bare "age" beside another column of times is often a patient's or a vehicle's.
        rival = own.words == "age" and column.says("time")
        ways.append(way(hint + 2 * CLEAR * rival, time=column))
    return ways


def _as_group(column: Column, reading: Reading) -> list[Way]:
    """Any column may be a covariate. That is clear if the lives differ between its levels."""
    levels, also, group = len(column.distinct), reading.roles.remarks.also, column.which
    grouped = levels <= min(_MOST_NAMES, len(column) / 2)
    sizes, failed = np.bincount(group, reading.units), reading.failed
    whole = column.filled.all() and not column.is_dates
    # Serial numbers may follow the order of the ages, and notes may tell of the failures.
    mixed = np.isin(group[failed & column.filled], group[~failed]).any()
    tested = (mixed or (whole and (failed.all() or levels == 2))) and 1 < levels < len(column)
    if column.is_numeric and not grouped:
        group = np.searchsorted(np.nanquantile(column.rough, [0.25, 0.5, 0.75]), column.rough)
    elif not grouped:  # The rarer labels are pooled.
        group = np.where(sizes[group] >= max(3, sizes.sum() / _MOST_NAMES), group + 1, 0)
    differ = bool(tested and (whole or grouped)) and _lives_differ(group, reading)
    if levels == 1 or not (whole or differ):
        return []
    register = grouped and not (failed.all() or reading.roles.has_causes) and _names_parts(column)
    evidence = CLEAR * (differ or register) + 2 * HINT * column.hints("covariate")
    meaning = f"lives depend on {column}{', as they seem to' if differ else ''}"
    hint = 2 * HINT * (4 * levels <= len(column) and levels <= _MOST_LEVELS)
    ways = [way(evidence + hint, meaning, covariates=also("covariates", column))]
    if grouped:
        fails = np.bincount(column.which, failed) > 0
        value = tidy(column.distinct[(sizes * fails).argmax()])
        meaning = f'you want one {column} alone, such as "{value}"'
        if register:
            meaning = f"each row is one part, and {meaning}"
        ways.append(way(evidence, meaning, where=also("where", f"{column.heading}={value}")))
    return ways


def _lives_differ(group: NDArray, reading: Reading) -> bool:
    """The likelihood-ratio form of the log-rank test. An interval counts as its middle."""
    time = np.where(np.isfinite(reading.upper), (reading.time + reading.upper) / 2, reading.time)
    grid, leave = np.unique(time, return_inverse=True)
    enter = np.searchsorted(grid, reading.entry, "right")
    events, observed = (np.bincount(by, reading.units * reading.failed) for by in (leave, group))
    ratio, likelihoods = np.ones(len(observed)), []
    for _ in range(8):  # Each group's hazard ratio and the common hazard are updated in turn.
        weight, size = reading.units * ratio[group], len(grid) + 1
        flow = np.bincount(enter, weight, size) - np.bincount(leave + 1, weight, size)
        at_risk = np.cumsum(flow)[:-1].clip(1e-12)
        likelihoods.append(xlogy(observed, ratio).sum() - xlogy(events, at_risk).sum())
        hazard = np.r_[0, np.cumsum(events / at_risk)]
        expected = np.bincount(group, reading.units * (hazard[leave + 1] - hazard[enter]))
        ratio = observed / expected.clip(1e-12)
    degrees = len(np.unique(group)) - 1
    return bool(degrees and chdtrc(degrees, 2 * (likelihoods[-1] - likelihoods[0])) < _STRICT)
