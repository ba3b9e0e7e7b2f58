"""Open a file, a buffer or a DataFrame as rows of cells."""

import codecs
import csv
import io
import os
import re
from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._errors import DataError
from .._records.spelling import with_covariates_marked
from .._records.validate import Origin
from .cells import SPACED
from .column import PREVIEW, Table
from .headings import any_role, usual_role
from .workbook import sheets

MAX_BYTES = 500_000_000
MAX_ROWS = 5_000_000
DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
}
_ESCAPED_TO_WESTERN = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}


def open_tables(
    source: Any, sheet: str | int | None, encoding: str | None, delimiter: str | None
) -> list[Table]:
    """Every table that the source may hold. The content decides the format, not the name."""
    if type(source).__module__.startswith("polars") and hasattr(source, "get_columns"):
        source = _to_pandas(source.columns, [column.to_list() for column in source.get_columns()])
    elif type(source).__module__.startswith("pyarrow") and hasattr(source, "column_names"):
        source = _to_pandas(source.column_names, [column.to_pylist() for column in source.columns])
    origin, content = (Origin(), None) if isinstance(source, pd.DataFrame) else _content(source)
    if isinstance(content, bytes) and content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return sheets(origin, content, sheet, partial(_limit, origin))
    if sheet is not None:
        raise origin.error("sheet= is given, but this is not an Excel workbook.")
    return [_frame(source)] if content is None else _texts(origin, content, encoding, delimiter)


def _limit(origin: Origin, size: int, what: str) -> None:
    most = MAX_ROWS if what == "rows" else MAX_BYTES
    if size > most:
        raise origin.error(
            f"The limit is {most:,} {what}, and this has more. Remove unused columns, or merge "
            "equal rows and add a count column."
        )


def _content(source: Any) -> tuple[Origin, bytes | str]:
    if isinstance(source, str | os.PathLike):
        path = Path(os.path.expanduser(source))
        if path.is_dir():
            raise DataError(f"{path} is a folder. Give the path of one file.")
        _limit(Origin(path.name), path.stat().st_size, "bytes")
        with path.open("rb") as file:
            return _content(file)
    if isinstance(source, bytes | bytearray | memoryview):
        source = io.BytesIO(source)
    if not hasattr(source, "read"):
        raise TypeError(f"source must be a path, a buffer or a DataFrame, not {type(source)}.")
    name = getattr(source, "name", "")
    origin = Origin(os.path.basename(name) if isinstance(name, str) else "")
    try:
        content = source.getvalue() if hasattr(source, "getvalue") else source.read(MAX_BYTES + 1)
    except UnicodeError as error:
        raise origin.error(f"{error}. Give the path, or open the file in binary mode.") from None
    _limit(origin, len(content), "bytes")
    return origin, content


def _to_pandas(names: list[str], columns: list[list[Any]]) -> pd.DataFrame:
    """Whole numbers stay objects, since a null would turn long serial numbers into floats."""
    series = [pd.Series(c, dtype=object if int in map(type, c) else None) for c in columns]
    return pd.DataFrame(dict(enumerate(series))).set_axis(names, axis=1)


def _hashable(cell: Any) -> Any:
    if isinstance(cell, set | frozenset | list | tuple | np.ndarray):
        return tuple(map(_hashable, cell))
    return cell if isinstance(cell, Hashable) else str(cell)


def _index_to_read(frame: pd.DataFrame) -> list[Any]:
    """The levels that have a role that no column has, or that repeat as groups and units do."""
    missing = {"time", "status", "candidates"} - set(map(usual_role, frame.columns))
    levels: list[Any] = [
        name for name in frame.index.names if name not in (None, "row", *frame.columns)
    ]
    lone = "time" in missing and frame.shape[1] == 1  # It holds the ages only while it is alone.
    return [
        name
        for name in levels
        if usual_role(name) in missing
        or (frame.index.get_level_values(name).has_duplicates and not (lone or any_role(name)))
    ]


def _frame(frame: pd.DataFrame) -> Table:
    _limit(Origin(), len(frame), "rows")
    frame = with_covariates_marked(frame)
    frame = frame.reset_index(_index_to_read(frame))
    columns = []
    for _, series in frame.items():
        cells = series.astype(object).where(series.notna(), "").tolist()
        if series.dtype.kind == "O":
            cells = [cell if type(cell) is str else _hashable(cell) for cell in cells]
        columns.append(cells)
    return Table("", chain([tuple(frame.columns)], zip(*columns, strict=True)), first=0)


def _require_text(origin: Origin, start: str) -> None:
    if len(re.findall("[\x00-\x08\x0e-\x19]", start)) > len(start) / 20 or start[:4] == "%PDF":
        raise origin.error("This is neither text nor a workbook. Save the table as CSV.")


def _decode(origin: Origin, content: bytes, encoding: str | None) -> tuple[str, str]:
    """The text and its encoding, which is empty if it had to be guessed."""
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    even, odd = content[:200:2].count(0), content[1:200:2].count(0)
    if not marked and abs(even - odd) > len(content[:200]) / 4:
        marked = "UTF-16-BE" if even > odd else "UTF-16-LE"
    name = encoding or marked or "UTF-8"
    try:
        return content.decode(name), name
    except LookupError:
        raise origin.error(f'There is no text encoding called "{name}".') from None
    except UnicodeError as error:
        if encoding or marked:
            raise origin.error(f"This is not {name} text: {error}.") from None
    _require_text(origin, content[:4096].decode("latin-1"))
    return content.decode(name, "surrogateescape").translate(_ESCAPED_TO_WESTERN), ""


def _delimiters(lines: list[str]) -> list[str]:
    """What may divide the cells. Spaces do if nothing else does and the rows split evenly."""
    if not any(re.search(r"[,;\t|]", re.sub(r'"[^"]*"', "", line)) for line in lines[-20:]):
        widths = [len(row) for row in _preview(lines, " ")]
        body = lines if re.fullmatch(r"\d+( \d+)+", lines[0]) else lines[1:]
        grouped = all(map(SPACED.fullmatch, body))
        if len(set(widths[1:-1] + widths[-1:])) == 1 and widths[-1] > 1 and not grouped:
            return [" "]
    # Where nothing tells them apart, the first wins. 95,1 is two cells, but 95,7 may be one.
    if all(re.fullmatch(r"\d+,[012]", line) for line in lines[1:]):
        return [","] if len(lines) > 1 else list(",;\t|")
    return list(";\t,|" if all(re.search(r"[;\t]", line) for line in lines) else ",;\t|")


def _preview(lines: list[str], delimiter: str) -> list[Sequence[str]]:
    rows: list[Sequence[str]] = []
    with suppress(csv.Error):  # Under the wrong delimiter, a wide row is too long a cell.
        rows.extend(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
    return rows or [[]]


def _texts(
    origin: Origin, content: bytes | str, encoding: str | None, given: str | None
) -> list[Table]:
    text, used = _decode(origin, content, encoding) if isinstance(content, bytes) else (content, "")
    guessed = isinstance(content, bytes) and not used
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if not text or text.isspace():
        raise origin.error("The file is empty.")
    _require_text(origin, text[:4096])
    _limit(origin, max(text.count("\n"), text.count("\r")) - 1, "rows")
    if declared := re.match(r'"?sep=([,;\t|])"?(\r\n|\r|\n)', text):
        text, given = text[declared.end() :], given or declared[1]
    if text.startswith("```"):
        text = text.rstrip().removesuffix("```")
    encoded = text.encode(errors="replace")
    preview = list(islice(io.TextIOWrapper(io.BytesIO(encoded), "utf-8"), PREVIEW))
    lines = [line.strip() for line in preview if line.strip() and line[0] != "#"]
    delimiters = [given] if given else _delimiters(lines)
    if delimiters == [" "]:
        encoded = re.sub(rb"(?m) +(?=\r|$)", b"", encoded)
        preview = [line.rstrip() for line in preview]
    tables = []
    for delimiter in delimiters:
        note = f"Read as {used} text" if used else "Read as text"
        note += f" with {DELIMITERS[delimiter]} between cells."
        if guessed:
            note += " It is not UTF-8, so Windows-1252 is assumed. To change that, give encoding=."
        head, rows = _preview(preview, delimiter), _records(origin, encoded, delimiter)
        tables.append(Table(origin.name, rows, head, [note], delimiter, encoding_guessed=guessed))
    return tables


def _records(origin: Origin, text: bytes, delimiter: str) -> Iterator[list[str]]:
    lines = io.TextIOWrapper(io.BytesIO(text), "utf-8")
    done = 0
    try:
        # Strict, because an unclosed quotation mark would swallow the rows below it.
        for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True):
            yield row
            done += 1
    except csv.Error as error:
        raise origin.error(
            f"Row {done + 1} cannot be split into cells ({error}). Check its quotation marks."
        ) from None
