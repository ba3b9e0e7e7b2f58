"""Open a workbook's sheets as rows of cells, as a person sees them."""

import html
import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from .._errors import DataError, listing, plural, quoted
from .._records.spelling import meaning
from .._records.validate import Origin
from .cells import Formula
from .column import Table

# Calamine gives values alone, and a blank for an error. The rest is sought in a sheet's XML.
_HIDDEN = re.compile(rb"""row\s(?=[^>]*\bhidden=["'](?:1|true))[^>]*?\br=["'](\d+)""")
_CELL = re.compile(
    rb"""<(?:\w+:)?c\s(?=[^>]*\br=["']([A-Z]+)(\d+))([^>/]*)>\s*"""
    rb"(<(?:\w+:)?f\b(?:[^>]*/>|[^>]*>[^<]*</[^>]*>))?\s*(<(?:\w+:)?v\b[^<]*)?"
)
_CALCULATED = re.compile(rb"[/:]f>\s*<(?:\w+:)?v>(?!0?<)")
_ODS_UNREAD = re.compile(rb'number-rows-spanned="(?!1")|value-type="error"')
# How .xlsx and .xls say that days count from 1904, which is 1,462 days after the usual origin.
_FROM_1904 = re.compile(rb"""date1904=["'](1|true)|\x22\x00\x02\x00\x01\x00\x0e\x00\x02\x00""")


def _unread(xml: bytes, stale: bool) -> dict[int, list[tuple[int, Any]]]:
    """By row, the place and content of each error, and of each formula with no stored value.

    Empty text is a value. A ``stale`` workbook asks to be calculated on opening, and if all its
    formulas store 0, that stands for no value.
    """
    found: dict[int, list[tuple[int, Any]]] = defaultdict(list)
    if re.search(rb"""[<:]f[\s>/]|\st=["']e["']""", xml):
        stale = stale and not _CALCULATED.search(xml)
        for cell in _CELL.finditer(xml):
            letters, row, attributes, formula, stored = (p.decode() for p in cell.groups(b""))
            value = stored.partition(">")[2].strip()
            place = sum((ord(c) - 64) * 26**i for i, c in enumerate(reversed(letters))) - 1
            is_text = stored and re.search(r"""\bt=["']str""", attributes)
            if re.search(r"""\bt=["']e["']""", attributes):
                found[int(row) - 1].append((place, html.unescape(value)))
            elif formula and not is_text and (not value or (stale and value == "0")):
                found[int(row) - 1].append((place, Formula(letters + row)))
    return found


def _as_seen(page: Any, unread: dict[int, list[tuple[int, Any]]]) -> Iterator[Sequence[Any]]:
    """Rows with formulas marked, and each merged cell's value repeated down its rows."""
    merges = defaultdict(list)
    for (top, left), (bottom, right) in page.merged_cell_ranges or ():
        merges[top].append((left, right, bottom))

    def put(row: list[Any], place: int, cell: Any) -> None:
        row += [""] * (place + 1 - len(row))
        row[place] = cell

    held: list[tuple[int, int, Any]] = []
    margin, rows = [""] * (page.start or (0, 0))[1], page.iter_rows()
    for number in range(max([(page.end or (-1,))[0], *unread]) + 1):
        row = margin + [int(c) if type(c) is float and c % 1 == 0 else c for c in next(rows, [])]
        for place, cell in unread.get(number, ()):
            put(row, place, cell)
        held = [merge for merge in held if merge[1] >= number]
        if held and any(cell != "" for cell in row):  # Otherwise it is one unit in a tall row.
            for place, _, cell in held:
                put(row, place, cell)
        for left, right, bottom in merges.get(number, ()):
            cell = row[left] if left < len(row) else ""
            # A number or a tick holds for each of its columns. Text across columns is a title.
            across = isinstance(cell, int | float) or meaning(cell) in ("tick", "true")
            for place in range(left, right + 1 if across else left + 1):
                put(row, place, cell)
                held.append((place, bottom, cell))
        yield row


def _parts(origin: Origin, archive: zipfile.ZipFile) -> tuple[bytes, dict[str, str]]:
    """The settings of an .xlsx workbook, and the path of each sheet's XML."""
    names = archive.namelist()
    if "content.xml" in names and _ODS_UNREAD.search(archive.read("content.xml")):
        raise origin.error("An .ods file cannot show its merged cells or errors. Save it as .xlsx.")
    if "xl/workbook.xml" not in names:
        return b"", {}
    settings = archive.read("xl/workbook.xml")
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): re.sub("^(/?xl/)?", "xl/", link.attrib["Target"]) for link in links}
    return settings, {
        sheet.attrib["name"]: targets[link]
        for sheet in ElementTree.fromstring(settings).iterfind(".//{*}sheet")
        for key, link in sheet.items()
        if key.endswith("}id")
    }


def sheets(
    origin: Origin, content: bytes, sheet: str | int | None, limit: Callable[[int, str], None]
) -> list[Table]:
    """The sheet asked for, or every visible one. ``limit`` refuses too many rows or bytes."""

    def table(name: str) -> Table:
        xml = archive.read(paths[name]) if name in paths else b""
        page, notes = book.get_sheet_by_name(name), [f'Read from sheet "{name}".']
        limit(page.total_height, "rows")
        if b"hidden=" in xml and (hidden := [int(row) for row in _HIDDEN.findall(xml)]):
            which = f"{plural('row', len(hidden))} {listing(hidden)}"
            notes.append(f"Read although hidden or filtered out: {which}.")
        if page.merged_cell_ranges:
            notes.append("A merged cell's value holds for all its rows.")
        if not xml:
            notes.append("Hidden rows are read too, and a formula's error is read as a blank.")
        stale = bool(re.search(rb"""fullCalcOnLoad=["'](1|true)""", settings))
        rows = _as_seen(page, _unread(xml, stale))
        epoch = 1462 if _FROM_1904.search(settings) else 0
        return Table(origin.name, rows, notes=notes, sheet=name, epoch=epoch)

    settings, paths = content, dict[str, str]()
    # Damage surfaces as whatever the zip or XML parser happens to raise.
    try:
        if content.startswith(b"PK"):
            archive = zipfile.ZipFile(io.BytesIO(content))
            size = sum(part.file_size for part in archive.infolist())
            limit(size, "bytes once a workbook is unpacked")
            settings, paths = _parts(origin, archive)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        pages = [page for page in book.sheets_metadata if page.typ == SheetTypeEnum.WorkSheet]
        tables = [
            table(page.name)
            for index, page in enumerate(pages)
            if sheet == index
            or str(sheet).casefold() == page.name.casefold()
            or (sheet is None and page.visible == SheetVisibleEnum.Visible)
        ]
    except DataError:
        raise
    except Exception as error:
        message = "This is not a readable workbook, or it is locked. Save it as CSV."
        raise origin.error(message) from error
    if not tables:
        raise origin.error(f"There is no sheet {sheet!r}, only {quoted(book.sheet_names)}.")
    return tables
