"""Spreadsheets: formulas without values, errors, types, and small files that describe much."""

import io
import zipfile
from datetime import datetime, time, timedelta
from pathlib import Path
from struct import pack

import openpyxl
import pytest

from survboot.files.workbooks import read_workbook


def read(content):
    sheet = read_workbook(content, ["t", "e"], None)
    columns = [[cells.values[code] for code in cells.codes] for cells in sheet.columns.values()]
    return dict(zip(sheet.rows.tolist(), zip(*columns, strict=True), strict=True))


def zipped(parts):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return file.getvalue()


def xlsx(*rows, xml=""):
    book = openpyxl.Workbook()
    for row in ["t", "e"], *rows:
        book.active.append(row)
    book.save(file := io.BytesIO())
    with zipfile.ZipFile(file) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    name = "xl/worksheets/sheet1.xml"
    return zipped(parts | {name: parts[name].replace("</sheetData>", xml + "</sheetData>")})


def cell(attributes="", text=None):
    inside = "" if text is None else f"<text:p>{text}</text:p>"
    return f"<table:table-cell {attributes}>{inside}</table:table-cell>"


def number(value, times=1):
    repeats = f'table:number-columns-repeated="{times}"'
    return cell(f'office:value-type="float" office:value="{value}" {repeats}')


def row(cells, times=1):
    return f'<table:table-row table:number-rows-repeated="{times}">{cells}</table:table-row>'


def ods(*rows):
    styles = (
        '<number:time-style style:name="N" number:truncate-on-overflow="false"/>'
        '<style:style style:name="long" style:data-style-name="N"/>'
    )
    body = row(cell(text="t") + cell(text="e")) + "".join(rows)
    table = f'<table:table table:name="a">{body}</table:table>'
    return zipped({"content.xml": f"<office:document>{styles}{table}</office:document>"})


def xls(*cells):
    """Each cell is a row, a column, and a number or the code of an error as bytes."""

    def record(kind, body):
        return pack("<HH", kind, len(body)) + body

    def start(kind):
        return record(0x809, pack("<HH12x", 0x600, kind))

    stream = start(5) + record(0x85, pack("<IHBB", 37, 0, 1, 0) + b"a") + record(10, b"")
    stream += start(16)
    for column, name in enumerate([b"t", b"e"]):
        stream += record(0x204, pack("<4HB", 0, column, 0, 1, 0) + name)
    for *place, value in cells:
        if isinstance(value, bytes):
            stream += record(0x205, pack("<3H", *place, 0) + value + b"\1")
        else:
            stream += record(0x203, pack("<3Hd", *place, 0, value))
    stream = (stream + record(10, b"")).ljust(4096, b"\0")
    header = bytes.fromhex("d0cf11e0a1b11ae1") + pack("<16x5H6x", 62, 3, 0xFFFE, 9, 6)
    header += pack("<10i", 0, 1, 1, 0, 4096, -2, 0, -2, 0, 0).ljust(472, b"\xff")
    table = pack("<10i", -3, -2, *range(3, 10), -2).ljust(512, b"\xff")
    entries = b"".join(
        pack("<64sHBB3i36xiQ", name.encode("utf-16-le"), 2 * len(name) + 2, *rest)
        for name, *rest in [
            ("Root Entry", 5, 1, -1, -1, 1, -2, 0),
            ("Workbook", 2, 1, -1, -1, -1, 2, 4096),
        ]
    )
    return header + table + entries.ljust(512, b"\0") + stream


def xlsb(*cells, merge=None):
    def record(kind, body=b""):
        head = [kind] if kind < 128 else [kind & 127 | 128, kind >> 7]
        return bytes([*head, len(body)]) + body

    def text(value):
        return pack("<I", len(value)) + value.encode("utf-16-le")

    sheet = record(129) + record(148, bytes(16)) + record(145)
    for place, column, value in (0, 0, "t"), (0, 1, "e"), *cells:
        sheet += record(0, pack("<I13x", place))
        if isinstance(value, str):
            sheet += record(6, pack("<II", column, 0) + text(value))
        elif isinstance(value, bytes):
            sheet += record(3, pack("<II", column, 0) + value)
        else:
            sheet += record(5, pack("<IId", column, 0, value))
    merged = record(176, pack("<4I", *merge)) if merge else b""
    links = '<Relationships><Relationship Id="r" Type="{}" Target="{}"/></Relationships>'.format
    kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/"
    book = record(156, bytes(8) + text("r") + text("a")) + record(144) + record(157) + record(132)
    return zipped(
        {
            "[Content_Types].xml": "<Types/>",
            "_rels/.rels": links(kinds + "officeDocument", "xl/workbook.bin"),
            "xl/workbook.bin": book,
            "xl/_rels/workbook.bin.rels": links(kinds + "worksheet", "worksheets/a.bin"),
            "xl/worksheets/a.bin": sheet + record(146) + merged + record(130),
        }
    )


def test_formulas_without_values_are_refused_by_row():
    with pytest.raises(ValueError, match=r"row 3, column 't': a formula .*\(2 rows"):
        read(xlsx([3, 1], ["=A2", "=B2"], [4, "=B2"]))
    with pytest.raises(ValueError, match="row 2, column 'e': a formula"):
        read(ods(row(number(3) + cell('table:formula="of:=1"'))))
    with pytest.raises(ValueError, match="row 2, column 'e': a formula"):
        read(xlsx(xml="<row><c><v>3</v></c><c><f>1+0</f><v>0</v></c></row>"))


def test_computed_and_unwanted_formulas_do_no_harm():
    computed = "<row><c><f>3</f><v>3</v></c><c><f>0</f><v>0</v></c></row>"
    empty = '<row><c t="str"><f>""</f><v/></c></row>'
    assert read(xlsx([5, 1, "=A2"], xml=computed + empty)) == {2: (5, 1), 3: (3, 0)}
    assert read(ods(row(number(3) + cell('table:formula="of:=T(1)"', "")))) == {2: (3, "")}


def test_errors_are_not_empty():
    marked = cell('office:string-value="" calcext:value-type="error"', "#DIV/0!")
    as_zero = cell('table:formula="of:=1/0" office:value="0"', "#DIV/0!")
    files = [xlsx([3, "#DIV/0!"]), *(ods(row(number(3) + error)) for error in (marked, as_zero))]
    files += [write((1, 0, 3), (1, 1, b"\7")) for write in (xls, xlsb)]
    assert list(map(read, files)) == [{2: (3, "#DIV/0!")}] * 5


def test_dates_times_and_durations_keep_their_types():
    values = [datetime(2024, 1, 31, 8), time(8, 30), timedelta(hours=5), timedelta(hours=36)]
    written = [
        'office:date-value="2024-01-31T08:00:00"',
        'office:time-value="PT08H30M00S"',
        'office:time-value="PT05H00M00S" table:style-name="long"',
        'office:time-value="PT36H00M00S"',
    ]
    expected = {place: (value, 1) for place, value in enumerate(values, 2)}
    assert read(xlsx(*expected.values())) == expected
    assert read(ods(*(row(cell(each) + number(1)) for each in written))) == expected


@pytest.mark.parametrize("ending", ["xlsx", "ods", "xls"])
def test_files_saved_by_libreoffice(ending):
    content = (Path(__file__).parents[1] / f"data/files/libreoffice.{ending}").read_bytes()

    def column(name, *others):
        cells = read_workbook(content, [name, *others], None).columns[name]
        return [cells.values[code] for code in cells.codes]

    assert column("end") == [datetime(2020, 3, day, 12, 30, 15) for day in (1, 2, 3)]
    assert column("stay") == [timedelta(days=60, hours=12, minutes=30, seconds=15)] * 3
    assert column("wait") == [timedelta(hours=hours) for hours in (6, 18, 30)]
    assert column("ratio", "left") == ["#DIV/0!", 2, ""]
    assert column("arm") == ["A", "", ""]  # with no other cell wanted, the rows are only empty
    with pytest.raises(ValueError, match=r"row 4, column 'arm': a merged cell .*\(2 rows"):
        column("left", "arm")
    with pytest.raises(ValueError, match="row 5, column 'right': a merged cell"):
        column("left", "right")


def test_merged_cells_are_refused_only_where_they_hide_a_value():
    with pytest.raises(ValueError, match="row 3, column 'e': a merged cell"):
        read(xlsb((1, 0, 3), (1, 1, 1), (2, 0, 4), merge=(1, 2, 1, 1)))
    tall, wide = 'table:number-rows-spanned="2"', 'table:number-columns-spanned="2"'
    rows = row(cell(wide, "Men")), row(cell(tall, "3") + cell(tall, "1")), row(cell() * 2)
    rows += row(number(4) + cell(tall)), row(number(5))
    assert read(ods(*rows)) == {2: ("Men", ""), 3: ("3", "1"), 5: (4, ""), 6: (5, "")}


def test_repeats_comments_and_the_empty_end_of_an_opendocument_sheet():
    empty = cell('table:number-columns-repeated="16384"')
    spaced = cell(text='a<text:s text:c="2000000000"/>b').replace(
        "<text:p>", "<office:annotation><text:p>why?</text:p></office:annotation><text:p>"
    )
    rows = row(number(1, 2), 2), row(empty, 3), row(number(4) + spaced), row(empty, 1_048_569)
    assert read(ods(*rows)) == {2: (1, 1), 3: (1, 1), 7: (4, "a b")}


def test_distant_cells_cost_nothing_in_xlsx():
    xml = "".join(
        f'<row r="{i}"><c><v>{i}</v></c><c><v>1</v></c><c r="XFD{i}"/></row>'
        for i in range(2, 10**6, 200)
    )
    assert read(xlsx(xml=xml + '<row r="2000000000"/>')) == {
        i: (i, 1) for i in range(2, 10**6, 200)
    }


def test_small_files_that_expand_are_refused():
    for content, message in [
        (ods(row(number(1) * 90, 10**6)), "repeated its cells"),
        (ods(row(number(1, 2 * 10**9))), "outside any sheet"),
        (ods(row(cell(), 2 * 10**9), row(number(1))), "outside any sheet"),
        (xlsx(xml='<row r="2000000000"><c><v>1</v></c></row>'), "row 2000000000"),
        (xls((65535, 65535, 1)), "stretch a sheet"),
        (xlsb((2**20 - 1, 2**14 - 1, 1)), "stretch a sheet"),
        (xlsb((2 * 10**9, 0, 1)), "stretch a sheet"),
    ]:
        with pytest.raises(ValueError, match=message):
            read(content)
