"""Files as people save them, the limits, and writing data out and back."""

import csv
import io
import re
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from masked_lib import DataError, DataWarning, MaskedData, read
from masked_lib._reading import grid
from masked_lib._reading import tables as _tables

ROWS = [["time", "status", "cause"], [1200.5, "F", "Düse"], [40, "F", "Düse|fan"], [900, "S", ""]]
TEXT = "".join(",".join(map(str, row)) + "\n" for row in ROWS)
EXPECTED = MaskedData([1200.5, 40, 900], [{"Düse"}, {"Düse", "fan"}, set()])


def assert_same(data, expected=EXPECTED):
    assert data.components == expected.components
    for name in ("time", "candidates", "failed", "count", "upper", "entry", "confirmed"):
        np.testing.assert_array_equal(getattr(data, name), getattr(expected, name))


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
def test_encodings_and_delimiters(encoding, delimiter):
    assert_same(read(io.BytesIO(TEXT.replace(",", delimiter).encode(encoding))))


@pytest.mark.parametrize("encoding", ["cp1251", "gbk", "shift_jis"])
def test_another_code_page_must_be_named(encoding):
    content = TEXT.replace("Düse", "насос").encode(encoding)
    with pytest.raises(DataError, match=r"rows 2 and 3.*encoding="):
        read(content)
    assert read(content, encoding=encoding).components == ("fan", "насос")


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (TEXT.replace("\n", "\r"), "UTF-8"),
        (TEXT.replace("\n", ",\r\n") + ",,,\r\n\r\n", "commas"),
        ("Time to failure\nUnits,3\n\n" + TEXT, "rows 1, 2 and 3 (above the headings)"),
        (TEXT.replace("\n40", "\n \n40"), "row 3 (empty)"),
        (TEXT.replace("\n40", "\ntime,status,cause\n40"), "row 3 (repeated headings)"),
        (TEXT.replace("cause\n", "cause\n(h),,\n"), "row 2 (units)"),
        (TEXT.replace("cause\n", "cause\nh,-,-\n"), "row 2 (units)"),
        (TEXT + "Total,3,\n", "row 5 (total)"),
        ("sep=;\n" + TEXT.replace(",", ";").replace(".", ","), "decimal comma"),
        (TEXT.replace("S,\n", "S"), "UTF-8"),
    ],
)
def test_untidy_files_read_the_same_and_say_so(text, note):
    data = read(text.encode())
    assert_same(data)
    assert note in repr(data)


def test_paths_and_open_files(tmp_path):
    path = tmp_path / "returns.xls"
    path.write_text(TEXT, encoding="utf-8")
    with path.open(encoding="utf-8") as text, path.open("rb") as binary:
        for source in (path, str(path), text, binary):
            assert_same(read(source))
    path.write_text('time,cause,remark\n1,a,"two\nlines"\n-1,a,\n')
    with pytest.raises(DataError, match=r"^returns\.xls, row 3: "):
        read(path)
    with pytest.raises(DataError, match="folder"):
        read(tmp_path)


def test_a_path_is_always_local(tmp_path):
    (path := tmp_path / "returns.csv").write_text(TEXT, encoding="utf-8")
    with pytest.raises(OSError, match=r"returns\.csv"):
        read(path.as_uri())


def test_the_sheet_with_data_is_found():
    assert_same(read(workbook(Notes=[["Read me"]], Data=[["Returns"], [], *ROWS])))


def test_several_sheets_need_a_choice():
    book = workbook(Old=ROWS[:2], New=ROWS)
    with pytest.raises(DataError, match=r'"Old" and "New".*sheet='):
        read(book)
    assert_same(read(book, sheet="new"))
    assert_same(read(book, sheet=2))
    with pytest.raises(DataError, match="no sheet 'Next'"):
        read(book, sheet="Next")


def test_numeric_causes_in_a_workbook():
    rows = [[], ["t", "cause"], [5, 1.0], [6, "1;2"], [7, 0]]
    assert read(workbook(A=rows)).candidates.tolist() == [[1, 0], [1, 1], [0, 0]]
    with pytest.raises(DataError, match=r'row 6: "cause" is 1\.2'):
        read(workbook(A=[*rows, [8, 1.2]]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf\r\n", "empty"),
        (bytes(range(256)) * 9, "neither text nor"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "not a readable"),
        (b"PK\x03\x04 cut short", "not a readable"),
    ],
)
def test_what_is_no_table(content, message):
    with pytest.raises(DataError, match=message):
        read(content)


def test_limits(monkeypatch):
    with pytest.raises(DataError, match="more than 200 components"):
        read(("t,cause\n" + "".join(f"1,part{j}\n" for j in range(1000))).encode())
    monkeypatch.setattr(_tables, "MAX_ROWS", 2)
    for source in (TEXT.encode(), workbook(A=ROWS), EXPECTED.to_frame()):
        with pytest.raises(DataError, match="limit is 2 rows"):
            read(source)
    monkeypatch.setattr(_tables, "MAX_BYTES", 10_000)
    with pytest.raises(DataError, match="limit is 10,000 bytes"):
        read(b"1" * 10_001)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", " " * 20_000)
    with pytest.raises(DataError, match="unpacked"):
        read(packed)


def test_exported_names_are_not_formulas(tmp_path):
    names = ["=cmd()", "+1", "@x", "a;=cmd()", "b\t=cmd()", "Düse"]
    data = MaskedData(np.arange(1, 7), np.eye(6, dtype=bool), components=names)
    data.to_csv(path := tmp_path / "out.csv")
    assert_same(read(path), data)
    for delimiter in ",;\t":
        rows = csv.reader(path.read_text("utf-8-sig").splitlines(), delimiter=delimiter)
        assert not [cell for row in rows for cell in row if cell[:1] in tuple("=+-@")]


AWKWARD = [
    "0",
    "1",
    "1.0",
    "?",
    "NA",
    "ok",
    "a",
    "A",
    "b",
    "a b",
    "a/b",
    "a, b",
    '"',
    "{",
    " ",
    "½",
    "*",
    "S",
    "{a}",
    "yes",
    "2020-01-01",
]


@settings(max_examples=200, deadline=None, derandomize=True, database=None)
@given(
    st.lists(st.sampled_from(AWKWARD) | st.text(min_size=1), min_size=1, max_size=6, unique=True),
    st.integers(0, 1000),
)
@example(AWKWARD, 0)
def test_round_trips_are_exact(names, seed):
    rng = np.random.default_rng(seed)
    time = rng.lognormal(0, 10, 6) if seed % 2 else rng.integers(1000, 9999, 6) / 1000
    matrix = rng.random((6, len(names))) < 0.3
    matrix[0, 0] = True
    upper = np.where(matrix.any(axis=1) & (rng.random(6) < 0.2), 2 * time, np.nan)
    more = {"count": rng.integers(1, 3, 6) * 10 ** (seed % 3), "upper": upper}
    if seed % 5 < 3:
        more["entry"] = time * rng.random(6) * (rng.random(6) < 0.7)
    if seed % 7 < 4:
        torn = matrix.any(axis=1) & (rng.random(6) < 0.6)
        more["confirmed"] = np.where(torn, np.array(names, object)[matrix.argmax(axis=1)], None)
    data = MaskedData(time, matrix, components=names, **more)
    data.to_csv(buffer := io.StringIO())
    assert_same(read(buffer), data)
    assert_same(read(data.to_frame()), data)


@pytest.mark.filterwarnings("ignore::masked_lib.DataWarning")
@settings(max_examples=300, deadline=None, derandomize=True, database=None)
@given(st.lists(st.tuples(st.integers(0, 60), st.text(',;"\n\r{}|.-e10 \0²٣'), st.integers(0, 9))))
def test_damaged_text_gives_data_or_a_data_error(edits):
    text = TEXT
    for at, inserted, removed in edits[:3]:
        text = text[:at] + inserted + text[at + removed :]
    try:
        data = read(text.encode())
    except DataError as error:
        assert re.search(r"[a-z]{3}", str(error))
    else:
        assert np.isfinite(data.time).all() and data.n_failures > 0


def test_spaces_may_divide_cells_or_thousands():
    text = b"17 135\n4 210\n9 290\n"
    with pytest.warns(DataWarning, match='thousands.*delimiter=" "'):
        assert read(text).time.tolist() == [17135, 4210, 9290]
    assert read(text, delimiter=",").time.tolist() == [17135, 4210, 9290]
    with pytest.raises(DataError, match='delimiter=" "'):
        read(b"id hours\n" + text)
    assert read(b"id hours\n" + text, delimiter=" ").time.tolist() == [135, 210, 290]


@pytest.mark.parametrize("text", [b"0 135\n1 210\n1 290\n", b"1 210\n0 135\n1 290\n"])
def test_no_number_has_zero_thousands(text):
    data = read(text, failed="column 1")
    assert sorted(zip(data.time, data.failed, strict=True)) == [(135, 0), (210, 1), (290, 1)]


@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
def test_long_rows(delimiter):
    spare = [f"{'reading' * 20}{j}" for j in range(1000)]
    rows = [["hours", "failed", *spare], ["12", "1", *spare[::-1]], ["30", "0", *spare[::-1]]]
    data = read("\n".join(map(delimiter.join, rows)).encode())
    assert (data.time.tolist(), data.failed.tolist()) == ([12, 30], [True, False])


def test_the_limit_on_width(monkeypatch):
    monkeypatch.setattr(grid, "MAX_COLUMNS", 2)
    with pytest.raises(DataError, match="limit is 2 columns"):
        read(TEXT.encode())
