"""Open an Excel workbook's sheets as rows of cells, as a person sees them."""

import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from .._errors import DataError, listing, quoted
from .._records.spelling import meaning
from .._records.validate import Origin
from .source import Formula, Table

# openpyxl's streaming reader reports none of these, and its other one holds every cell at once.
_MERGED = re.compile(rb"""mergeCell\s[^>]*?ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
_HIDDEN = re.compile(rb"""row\s(?=[^>]*\bhidden=["'](?:1|true))[^>]*?\br=["'](\d+)""")
_FORMULA = re.compile(
    rb"<(?:\w+:)?c\s([^>]*)>\s*<(?:\w+:)?f\b(?:[^>]*/>|[^>]*>[^<]*</[^>]*>)\s*(<(?:\w+:)?v\b[^<]*)?"
)


def _uncalculated(xml: bytes) -> list[str]:
    """The addresses of the formulas that have no stored value. Empty text is a value."""
    found = []
    if re.search(rb"[<:]f[\s>/]", xml):
        for attributes, value in _FORMULA.findall(xml):
            address = re.search(rb"""\br=["']([A-Z]+\d+)""", attributes)
            is_text = value and re.search(rb"""\bt=["']str""", attributes)
            if address and not is_text and not value.partition(b">")[2].strip():
                found.append(address[1].decode())
    return found


def _as_seen(rows: Iterator[list[Any]], xml: bytes) -> Iterator[Sequence[Any]]:
    """Rows with formulas marked, and each merged cell's value repeated down its rows."""
    from openpyxl.utils import coordinate_to_tuple, range_boundaries

    formulas, merges = defaultdict(list), defaultdict(list)
    for address in _uncalculated(xml):
        number, place = coordinate_to_tuple(address)
        formulas[number].append((place, Formula(address)))
    for block in _MERGED.findall(xml):
        left, top, right, bottom = range_boundaries(block.decode())
        merges[top].append((left, right, bottom))
    del xml

    def put(row: list[Any], place: int, cell: Any) -> None:
        row += [""] * (place - len(row))
        row[place - 1] = cell

    held: list[tuple[int, int, Any]] = []
    for number, row in enumerate(rows, 1):
        for place, formula in formulas.get(number, ()):
            put(row, place, formula)
        held = [merge for merge in held if merge[1] >= number]
        if held and any(cell != "" for cell in row):  # Otherwise it is one unit in a tall row.
            for place, _, cell in held:
                put(row, place, cell)
        for left, right, bottom in merges.get(number, ()):
            cell = row[left - 1] if left <= len(row) else ""
            # A number or a tick holds for each of its columns. Text across columns is a title.
            across = isinstance(cell, int | float) or meaning(cell) in ("tick", "true")
            for place in range(left, right + 1 if across else left + 1):
                put(row, place, cell)
                held.append((place, bottom, cell))
        yield row


def sheets(
    origin: Origin, content: bytes, sheet: str | int | None, limit: Callable[[int, str], None]
) -> list[Table]:
    """The sheet asked for, or every visible one. ``limit`` refuses too many rows or bytes."""
    from openpyxl.reader.excel import ExcelReader

    def cells(page: Any) -> Iterator[list[Any]]:
        page.reset_dimensions()  # Some programs record a smaller range than they fill.
        try:
            for number, row in enumerate(page.iter_rows(values_only=True)):
                limit(number, "rows")
                yield ["" if cell is None else cell for cell in row]
        except DataError:
            raise
        except Exception as error:
            raise origin.error(f'Sheet "{page.title}" is damaged ({error}).') from error

    def table(page: Any, xml: bytes) -> Table:
        notes = [f'Read from sheet "{page.title}".']
        if b"hidden=" in xml and (hidden := [int(row) for row in _HIDDEN.findall(xml)]):
            many = "s" * (len(hidden) > 1)
            notes.append(f"Read although hidden or filtered out: row{many} {listing(hidden)}.")
        if b"mergeCell" in xml:
            notes.append("A merged cell's value holds for all its rows.")
        return Table(origin.name, _as_seen(cells(page), xml), notes=notes, sheet=page.title)

    # Damage surfaces as whatever the zip or XML parser happens to raise.
    try:
        size = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
        limit(size, "bytes once a workbook is unpacked")
        reader = ExcelReader(io.BytesIO(content), read_only=True, data_only=True)
        reader.read()
        paths = {entry.name: link.target for entry, link in reader.parser.find_sheets()}
        tables = [
            table(page, reader.archive.read(paths[page.title]))
            for index, page in enumerate(reader.wb.worksheets)
            if sheet == index
            or str(sheet).casefold() == page.title.casefold()
            or (sheet is None and page.sheet_state == "visible")
        ]
    except DataError:
        raise
    except Exception as error:
        raise origin.error("This is not a readable .xlsx workbook. Save it as CSV.") from error
    if not tables:
        raise origin.error(f"There is no sheet {sheet!r}, only {quoted(reader.wb.sheetnames)}.")
    return tables
