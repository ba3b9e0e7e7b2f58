"""Cells to dates, as days since an origin."""

import datetime as dt
import re
import unicodedata
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._records.spelling import fold, meaning, tidy
from .column import Column

_MONTHS = [
    "january januar janvier enero janeiro gennaio januari",
    "february februar fevrier febrero fevereiro febbraio februari",
    "march marz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august aout agosto augustus",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro dicembre",
]
_CLOCK = re.compile(
    r"[t ,:]+(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?(am|pm)? ?(z|utc|gmt|([+-])(\d\d):?(\d\d)?)?$"
)
_NOISE = re.compile(
    r"^(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?\b|(?<=\d)(st|nd|rd|th)\b"
)
# Excel counts days from here. Plain numbers are dates if they fall between 1954 and 2064.
_EXCEL = dt.datetime(1899, 12, 30)
_SERIALS = 20_000, 60_000
# Databases write 1900-01-01, or a day in 2099 or later, where they have no date.
_REAL = 367, 72_685
# POSIX reads the years 69 to 99 as 1969 to 1999, and the rest as 2000 to 2068.
_PIVOT = 69


def _days(year: str, month: str | int, day: str) -> float:
    """Days since Excel's origin, or infinity if there is no such date."""
    if len(year) not in (2, 4) or len(day) > 2:
        return np.inf
    century = 0 if len(year) == 4 else 1900 if int(year) >= _PIVOT else 2000
    try:
        return (dt.datetime(int(year) + century, int(month), int(day)) - _EXCEL).days
    except (ValueError, OverflowError):
        return np.inf


def _month(word: str) -> int:
    found = [
        number
        for number, names in enumerate(_MONTHS, 1)
        if len(word) > 2 and any(name.startswith(word) for name in names.split())
    ]
    return found[0] if len(found) == 1 else 0


def _clock(text: str) -> tuple[str, float]:
    """A date without its time of day, and that time in days."""
    if not (found := _CLOCK.search(text)):
        return text, 0.0
    hour, minute, second, half, _, sign, zone, zone_minute = found.groups("0")
    hours = int(hour) if half == "0" else int(hour) % 12 + 12 * (half == "pm")
    shift = (int(zone) + int(zone_minute) / 60) * (-1 if sign == "-" else 1)
    valid = hours <= 24 and int(minute) < 60
    part = (hours - shift) / 24 + int(minute) / 1440 + float(second) / 86400
    return text[: found.start()], part if valid else np.inf


def _readings(cell: Any, epoch: int = 0) -> tuple[float, float, float]:
    """A cell read day first, month first and year first. NaN is blank, and infinity no date."""
    if isinstance(cell, dt.date):
        moment = cell if isinstance(cell, dt.datetime) else dt.datetime.combine(cell, dt.time())
        moment = moment.replace(tzinfo=None) - (moment.utcoffset() or dt.timedelta())
        return ((moment - _EXCEL) / dt.timedelta(days=1),) * 3
    if meaning(cell) in ("blank", "running"):
        return (np.nan,) * 3
    text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", fold(cell)))
    if re.fullmatch(r"\d{5}(\.\d+)?", text) and _SERIALS[0] <= float(text) <= _SERIALS[1]:
        return (float(text) + epoch,) * 3
    text, part = _clock(re.sub(r"^((?:19|20)\d\d)(\d\d)(\d\d)$", r"\1-\2-\3", text))
    pieces = re.findall(r"[0-9]+|[a-z]+", re.sub(r"\b(de|of)\b", "", _NOISE.sub("", text)))
    if len(pieces) != 3 or sum(map(str.isalpha, pieces)) > 1 or pieces[2].isalpha():
        return (np.inf,) * 3
    a, b, c = pieces
    if a.isalpha():
        return (_days(c, _month(a), b) + part,) * 3
    month: str | int = _month(b) if b.isalpha() else b
    if len(a) == 4 or b.isalpha():
        return ((_days(a, month, c) if len(a) == 4 else _days(c, month, a)) + part,) * 3
    return _days(c, b, a) + part, _days(c, a, b) + part, _days(a, b, c) + part


def _order(columns: list[Column], readings: list[NDArray]) -> int:
    """0 if the cells show that the day comes first, and 1 if they show that the month does."""
    pooled = np.concatenate(readings)
    pooled = pooled[np.isfinite(pooled).any(axis=1)]
    valid = np.isfinite(pooled).sum(axis=0)
    order = int(valid[1] > valid[0])
    # 21-03-04 may be in 2021 or in 2004. Days taken for years scatter the dates widely.
    if 0 < valid[2] == len(pooled) and (
        valid[order] < valid[2] or np.ptp(pooled[:, 2]) < np.ptp(pooled[:, order])
    ):
        for column, found in zip(columns, readings, strict=True):
            column.refuse(
                (np.isfinite(found[:, 2]) & (found[:, 2] != found[:, order]))[column.which],
                "the year may come first. If it does, write it with four digits. If it comes "
                "last, give dayfirst=True for day/month or dayfirst=False for month/day.",
            )
    if (np.isfinite(pooled[:, 0]) == np.isfinite(pooled[:, 1])).all():
        for column, found in zip(columns, readings, strict=True):
            column.refuse(
                (np.isfinite(found[:, 0]) & (found[:, 0] != found[:, 1]))[column.which],
                "no cell shows whether the day or the month comes first. If the day does, give "
                "dayfirst=True. If the month does, give dayfirst=False.",
            )
    return order


def dates(
    columns: dict[str, Column], as_of: Any, dayfirst: bool | None, notes: list[str], epoch: int = 0
) -> tuple[dict[str, NDArray], float]:
    """Read columns that share an order of day and month, and ``as_of``. A blank is NaN."""
    readings = [np.array([_readings(cell, epoch) for cell in c.distinct]) for c in columns.values()]
    order = _order([*columns.values()], readings) if dayfirst is None else int(not dayfirst)
    shown = any(
        (np.nan_to_num(found[:, 0]) != np.nan_to_num(found[:, 1])).any() for found in readings
    )
    first = ("day", "month")[order]
    days = {}
    for (role, column), found in zip(columns.items(), readings, strict=True):
        days[role] = found[:, order][column.which]
        column.refuse(
            np.isinf(days[role]) & np.isfinite(found[:, 1 - order])[column.which],
            f"the dates are read with the {first} first. Write them all in one order, and state "
            "it with dayfirst=.",
        )
        column.refuse(
            np.isinf(days[role]),
            "it must be a date, such as 2024-03-31. Columns of ages are named with time=.",
        )
        column.refuse(
            (days[role] < _REAL[0]) | (days[role] > _REAL[1]),
            "that seems to stand for no date. Leave the cell blank.",
        )
    if shown:
        notes.append(f"Dates have the {first} first.")
    if as_of is None:
        return days, np.nan
    last = _readings(as_of)[:2]
    options = {last[order]} if shown or dayfirst is not None else set(last)
    options = set(filter(np.isfinite, options)) or set(filter(np.isfinite, last))
    if len(options) != 1:
        how = ", or give dayfirst=" if options else ""
        raise next(iter(columns.values())).origin.error(
            f'as_of= must be one clear date, not "{tidy(as_of)}". Write it as year-month-day{how}.'
        )
    day = options.pop()
    if _offset(as_of, day) is None:  # It is in the zone of the cells.
        offsets = (_offset(cell, day) for c in columns.values() for cell in c.distinct[:200])
        day -= next((offset for offset in offsets if offset is not None), 0)
    return days, day


def _offset(cell: Any, day: float) -> float | None:
    """The days by which a cell's time zone is ahead of UTC on some day, if it has a zone."""
    if isinstance(cell, str) and (clock := _CLOCK.search(fold(cell))):
        with suppress(ValueError):
            cell = dt.datetime.strptime(re.sub(r"utc|gmt|z", "Z", clock[5] or ""), "%z")
    if not isinstance(cell, dt.datetime) or cell.tzinfo is None:
        return None
    offset = cell.tzinfo.utcoffset(_EXCEL + dt.timedelta(days=day)) or dt.timedelta()
    return offset / dt.timedelta(days=1)
