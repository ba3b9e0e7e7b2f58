"""Cells to numbers, with either decimal mark, with units, or as durations."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._records.spelling import fold, meaning, read_text
from .cells import UNITS, hours
from .column import Column

_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} '\u2019]\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}})"
        rf"(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[+-]?\d+)?|[+-]?inf(?:inity)?|\u221e",
        re.IGNORECASE,
    )
    for mark, group in (".,", ",.")
}


def _number_texts(column: Column, notes: list[str]) -> dict[str, str]:
    """The cells that are text and not blank, less the unit if they all carry the same one."""
    texts = {}
    for cell in column.distinct:
        if isinstance(cell, str):
            plain = cell.isascii() and cell[-1:].isdigit() and cell[:1].isdigit()
            if plain or meaning(cell) != "blank":
                texts[cell] = cell if plain else fold(cell).replace("\u2212", "-")
    unit = re.fullmatch(rf"[^a-z]*\d( ?(?:{UNITS}))", next(iter(texts.values()), ""))
    if unit and len(texts) == sum(meaning(cell) != "blank" for cell in column.distinct):
        ending = re.compile(rf"(?<=\d) ?{unit[1].strip().removesuffix('s') or 's'}s?$")
        column.refuse(
            column.where(lambda cell: cell in texts and not ending.search(texts[cell])),
            f'other cells are in "{unit[1].strip()}". Use one unit throughout.',
        )
        notes.append(f'{column} is in "{unit[1].strip()}".')
        return {cell: ending.sub("", text) for cell, text in texts.items()}
    return texts


def _decimal_mark(texts: list[str], delimiter: str) -> str | None:
    """The decimal mark that the numbers show, or None if they can be read both ways."""
    marked = [text for text in texts if "." in text or "," in text]
    for sample in (marked[:5000], marked):
        point, comma = (sum(map(bool, map(_NUMBER[mark].fullmatch, sample))) for mark in ".,")
        if point != comma:
            return "." if point > comma else ","
    whole = [text for text in texts if text.isdigit()]
    if any("," in text for text in marked):  # 1,234 beside 950 in a file that commas divide.
        return "." if delimiter == "," and whole and max(map(len, whole)) < 4 else None
    grouped = delimiter == ";" or (whole and any(text.endswith("0") for text in marked))
    return None if marked and grouped and delimiter != "," else "."


def _durations(columns: dict[str, Column], notes: list[str]) -> dict[str, Column]:
    """Columns with durations such as 123:30 turned into hours. Then all ages must be durations."""
    ages = {role: column for role, column in columns.items() if role not in ("count", "covariate")}
    if all(hours(cell) is None for column in ages.values() for cell in column.distinct[:200]):
        return columns
    for column in ages.values():
        column.refuse(
            column.where(lambda cell: hours(cell) is None) & column.filled & (column.rough != 0),
            "other ages are durations, such as 12:30. Write them all in one way.",
        )
    notes.append("Durations such as 12:30 are read as hours and minutes, and ages are in hours.")
    return columns | {
        role: column.map(lambda cell: cell if hours(cell) is None else hours(cell))
        for role, column in ages.items()
    }


@dataclass
class Numbers:
    """Reads a table's numbers. Those read earlier show the decimal mark if later ones do not."""

    decimal: str | None
    delimiter: str
    notes: list[str]
    seen: list[str] = field(default_factory=list)

    def __call__(self, columns: dict[str, Column]) -> dict[str, NDArray]:
        """Read columns that share a decimal mark. A blank is NaN."""
        columns = _durations(columns, self.notes)
        texts = {role: _number_texts(column, self.notes) for role, column in columns.items()}
        pooled = [text for found in texts.values() for text in found.values()]
        self.seen += pooled[:5000]
        mark = self.decimal or _decimal_mark(pooled, self.delimiter)
        mark = mark or _decimal_mark(self.seen, self.delimiter)
        if mark == ",":
            self.notes.append("Numbers have a decimal comma.")
        elif any("," in text for text in pooled):
            self.notes.append(
                "Commas in numbers separate thousands, and the decimal mark is a point."
            )
        return {role: _parse(column, texts[role], mark) for role, column in columns.items()}

    def counts(self, column: Column) -> NDArray:
        """Whole numbers. A blank is 0."""
        count = np.nan_to_num(self({"count": column})["count"], posinf=-1)
        bad = (count < 0) | (count % 1 != 0)
        column.refuse(bad, "a count must be a whole number, not negative.")
        return count

    def covariate(self, column: Column) -> NDArray:
        """Numbers if every cell is one, and text otherwise. "None" is a level, as of a coating."""
        column.refuse(
            column.where(lambda c: c == "*" or (meaning(c) == "blank" and fold(c) != "none")),
            "every row needs a value for each covariate. Fill it in, or leave out the row.",
        )
        texts = [str(cell).strip() for cell in column.distinct]
        if set(texts) <= {"True", "False"}:
            return column.where(lambda cell: str(cell).strip() == "True")
        if all(re.fullmatch(r"-?[0-9]{1,18}", text) for text in texts):
            return np.array([int(text) for text in texts])[column.which]
        if all(map(_is_number, texts)):
            return self({"covariate": column})["covariate"]
        return column.map(read_text).distinct[column.which]


def _is_number(text: str) -> bool:
    """Whether text is a number with either decimal mark."""
    return any(number.fullmatch(fold(text).replace("\u2212", "-")) for number in _NUMBER.values())


def _parse(column: Column, found: dict[str, str], mark: str | None) -> NDArray:
    valid = _NUMBER[mark or "."].fullmatch
    plain = str.maketrans(dict.fromkeys(".,' \u2019", "") | {mark or ".": ".", "\u221e": "inf"})
    simple = re.compile(rf"(?:[0-9]++(?:[{mark or '.'}][0-9]++)?+(?:\n|\Z))++").fullmatch
    name = "comma" if mark == "," else "point"

    def number(cell: Any) -> float | None:
        if text := found.get(cell):
            return float(text.translate(plain)) if valid(text) else None
        if isinstance(cell, str):
            return np.nan
        return None if isinstance(cell, bool) or not hasattr(cell, "__float__") else float(cell)

    def doubtful(cell: Any) -> bool:
        text = found.get(cell, "")
        return ("." in text or "," in text) and all(n.fullmatch(text) for n in _NUMBER.values())

    if mark is None:
        column.refuse(
            column.where(doubtful),
            'the mark may separate decimals or thousands. Give decimal="." or decimal=",".',
        )
    lines = "\n".join(found.values())
    if len(found) == len(column.distinct) == lines.count("\n") + 1 and simple(lines):  # Quick.
        return np.array(lines.replace(",", ".").split(), object).astype(float)[column.which]
    values = np.fromiter(map(number, column.distinct), object)
    column.refuse(
        np.equal(values, None)[column.which],  # type: ignore[call-overload]
        f"it must be a plain number (with a decimal {name}), not a date, a range or a word."
        + (" Columns of dates are named with start= and end=." if column.is_dates else ""),
    )
    return values.astype(float)[column.which]
