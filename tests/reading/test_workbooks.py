"""A workbook is read as a person sees it."""

import datetime as dt
import io
import zipfile

import openpyxl
import pytest
from layouts import attempt, truth

from masked_lib import DataError, DataWarning, read


def saved(rows, change=lambda page: None, xml=(b"", b""), more=(b"", b"")):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(plain := io.BytesIO())
    with zipfile.ZipFile(plain) as old, zipfile.ZipFile(new := io.BytesIO(), "w") as archive:
        for name in old.namelist():
            archive.writestr(
                name, old.read(name).replace(b"<v></v>", b"<v />").replace(*xml).replace(*more)
            )
    return new.getvalue()


def merged(*blocks):
    return lambda page: [page.merge_cells(block) for block in blocks]


def test_a_merged_cell_holds_for_all_its_rows():
    rows = [
        ["Rig 4"],
        ["Hours", "Cause"],
        [70, "cam"],
        [90],
        [130],
        [200, "pin"],
        [None, "cam"],
        [300],
    ]
    expected = truth([70, 90, 130, 200, 200, 300], ["cam"] * 3 + ["pin", "cam"], [1] * 5 + [0])
    assert attempt(saved(rows, merged("A1:B1", "B3:B5", "A6:A7"))) == (expected, [])


def test_a_row_that_is_merely_tall_is_one_unit():
    rows = [["Hours", "Cause"], [70, "cam"], [], [90, "pin"]]
    assert read(saved(rows, merged("A2:A3", "B2:B3"))).n_units == 2


def test_a_number_merged_across_an_interval_is_an_exact_time():
    rows = [["Lower", "Upper"], [10, 20], [35], [50]]
    expected = truth([10, 35, 50], failed=[1, 1, 0], upper=[20, None, None])
    assert attempt(saved(rows, merged("A3:B3"))) == (expected, [])


def test_headings_over_two_rows():
    rows = [["Hours", "Number"], [None, "Failed", "Suspended"], [100, 2, 0], [200, 3, 15]]
    expected = truth([100, 200, 200], failed=[1, 1, 0], count=[2, 3, 15])
    assert attempt(saved(rows, merged("A1:A2", "B1:C1"))) == (expected, [])


@pytest.mark.parametrize("place", range(3))
def test_a_formula_without_a_value_is_named(place):
    last = [90, "pin", 2]
    last[place] = "=Z1"
    with pytest.raises(DataError, match=f"Cell {'ABC'[place]}3 .*no stored value"):
        read(saved([["Hours", "Cause", "Qty"], [70, "cam", 1], last]))


def test_a_formula_with_a_value_is_read():
    rows = [["Hours", "Cause"], [70, "cam"], ["=A2+20", "pin"]]
    assert read(saved(rows, xml=(b"<v />", b"<v>90</v>"))).time.tolist() == [70, 90]
    rows[2] = [90, '=IF(A3>80,"","pin")']
    empty_text = saved(rows, xml=(b'<c r="B3"', b'<c r="B3" t="str"'))
    assert read(empty_text).failed.tolist() == [True, False]


def test_a_formula_in_an_unused_column():
    rows = [["Hours", "Cause", "Batch", "k"], [70, "cam", "=1+1", "=1+1"]]
    with pytest.warns(DataWarning, match='"k".*D2') as caught:
        read(saved(rows))
    assert len(caught) == 1
    assert read(saved(rows), ignore="k").n_units == 1


def test_hidden_rows_are_read_and_noted():
    def hide(page):
        page.row_dimensions[3].hidden = True

    data = read(saved([["Hours"], [70], [90], [130]], hide))
    assert data.n_units == 3
    assert "Read although hidden or filtered out: row 3." in data.notes


def test_durations_are_hours():
    def style(page):
        for row in (2, 3, 4):
            page.cell(row, 1).number_format = "[h]:mm"

    days = [["Run time"], [0.25], [1.5], [100 + 1 / 48]]
    assert read(saved(days, style)).time == pytest.approx([6, 36, 2400.5])


def test_dates_in_cells():
    rows = [
        ["In", "Out"],
        [dt.date(2020, 2, 1), dt.datetime(2020, 3, 1, 12)],
        [dt.date(2020, 5, 1)],
    ]
    expected = truth([29.5, 31], failed=[1, 0])
    assert attempt(saved(rows), start="In", end="Out", as_of="2020-06-01") == (expected, [])


def test_survivors_on_a_sheet_of_their_own_are_not_passed_over():
    def add(page):
        other = page.parent.create_sheet("Suspensions")
        for row in (["Hours"], [500], [600]):
            other.append(row)

    with pytest.raises(DataError, match=r'"Suspensions".*one table'):
        read(saved([["Hours", "Cause"], [70, "cam"]], add))


def test_a_formula_that_was_never_calculated_is_not_zero():
    """XlsxWriter stores 0 for each formula, and asks for a calculation on opening."""
    rows = [["Hours", "Status", "Qty"], [70, "F", 2], [90, "S", "=50-C2"]]
    with pytest.raises(DataError, match=r"Cell C3.*no stored value"):
        read(saved(rows, xml=(b"<v />", b"<v>0</v>")))
    calculated = saved(rows, xml=(b"<v />", b"<v>0</v>"), more=(b'fullCalcOnLoad="1"', b""))
    assert read(calculated).n_units == 2


def test_an_error_is_not_a_blank():
    with pytest.raises(DataError, match=r"row 3.*formula's error"):
        read(saved([["Hours", "Cause"], [70, "fan"], [90, "#REF!"]]))


def test_an_escaped_carriage_return_is_no_part_of_a_name():
    assert read(saved([["t", "Cause"], [7, "fan"], [9, "fan_x000D_"]])).components == ("fan",)


def test_unformatted_dates_may_count_from_1904():
    def as_on_a_mac(page):
        page.parent.epoch = dt.datetime(1904, 1, 1)

    day = (dt.date(2020, 5, 1) - dt.date(1904, 1, 1)).days
    source = saved([["In", "Out"], [day, day + 9], [day]], as_on_a_mac)
    assert read(source, start="In", end="Out", as_of="2020-06-01").time.tolist() == [9, 31]


def test_strict_ooxml():
    loose = b"http://schemas.openxmlformats.org/"
    strict = b"http://purl.oclc.org/ooxml/"
    main = loose + b"spreadsheetml/2006/main", strict + b"spreadsheetml/main"
    links = loose + b"officeDocument/2006/relationships", strict + b"officeDocument/relationships"
    assert read(saved([[], [None, "t"], [None, 7]], xml=main, more=links)).time.tolist() == [7]


def ods(*cells):
    space = "urn:oasis:names:tc:opendocument:xmlns"
    names = " ".join(f'xmlns:{name}="{space}:{name}:1.0"' for name in ("office", "table", "text"))
    rows = "".join(
        f"<table:table-row><table:table-cell {cell}/></table:table-row>" for cell in cells
    )
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {names}><office:body><office:spreadsheet>"
            f'<table:table table:name="A">{rows}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return file.getvalue()


def test_open_document():
    seven, nine = (f'office:value-type="float" office:value="{age}"' for age in (7, 9.5))
    assert read(ods(seven, nine)).time.tolist() == [7, 9.5]
    with pytest.raises(DataError, match="merged cells"):
        read(ods(seven + ' table:number-rows-spanned="2"', nine))


def test_a_stored_zero_is_a_value_beside_other_results():
    rows = [["Hours", "Failed"], [70, "=1*(A2<80)"], [90, "=1*(A3<80)"]]
    one, zero = (b"A2&lt;80)</f><v />", b"A2&lt;80)</f><v>1</v>"), (b"<v />", b"<v>0</v>")
    assert read(saved(rows, xml=one, more=zero)).failed.tolist() == [True, False]


def test_a_total_needs_no_stored_value():
    rows = [["Hours", "Qty"], [70, 2], [90, 3], ["Total", "=SUM(B2:B3)"]]
    assert read(saved(rows, xml=(b"<v />", b"<v>0</v>"))).n_units == 5


def test_an_empty_sheet_is_named():
    with pytest.raises(DataError, match='no rows of data in sheet "Sheet"'):
        read(saved([]))
