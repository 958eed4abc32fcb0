"""The command on the files that people have. Those in data/files are made up."""

import bz2
import gzip
import io
import json
import pickle
import subprocess
import sys
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest

from survboot.cli.command import main
from survboot.files.columns import Column
from survboot.files.formats import read_table
from survboot.files.table import Cells, FileTable

FILES = Path(__file__).parents[1] / "data/files"
PLAIN = "--time time --event status"
TABLE = pd.DataFrame({"time": [4.0, 7, 9, 12], "status": [1.0, 0, 1, 1], "arm": [2.0, 1, 2, 1]})


@pytest.fixture
def read(tmp_path, capsys):
    """Each group's size, events and median, and the notes; or the error."""

    def run(content, options=PLAIN):
        if not isinstance(file := content, Path):
            (file := tmp_path / "data").write_bytes(
                content.encode() if isinstance(content, str) else content
            )
        status = main([str(file), "--json", *options.split()])
        out, err = capsys.readouterr()
        if status:
            return err
        found = json.loads(out)
        medians = {
            row["group"]: row["estimate"] for row in found["rows"] if row["statistic"] == "median"
        }
        groups = {g["group"]: (g["n"], g["events"], medians[g["group"]]) for g in found["groups"]}
        return groups.get("all", groups), " ".join(found["notes"])

    return run


@pytest.mark.parametrize(
    ("name", "options", "expected", "note"),
    [
        ("row-names.tsv", PLAIN, (8, 5, 15), "one cell short"),
        ("censor-flag.csv", "--time AVAL --event CNSR", (7, 2, 20), "--censored"),
        ("censor-flag.csv", "--time AVAL --censored CNSR", (7, 5, 15), ""),
        (
            "missing-row.txt",
            "--time OS_MONTHS --event OS_STATUS --event-value 1:DECEASED --drop-missing",
            (5, 3, 20.1),
            "left out 1 of 6 rows with a missing value in 'OS_MONTHS': row 7",
        ),
        (
            "unknown-status.csv",
            "--time days --event vital --event-value Dead --drop-missing",
            (5, 5, 12),
            "rows 4, 6",
        ),
        (
            "total-as-label.csv",
            "--time months --event died --group surgery",
            {"Partial": (3, 2, 15), "Total": (3, 2, 12)},
            "",
        ),
        ("long-codes.csv", "--time time --event event --event-value 4306655", (4, 2, 8), ""),
        (
            "long-codes.csv",
            "--time time --event event --event-value 4306655 --event-value 4306656",
            (4, 4, 5),
            "",
        ),
        ("quoted-note.csv", "--time time --event event", (2, 1, 3), ""),
        ("spss.sav", PLAIN, (8, 5, 15), ""),
    ],
)
def test_published_forms(read, name, options, expected, note):
    found, notes = read(FILES / name, options)
    assert found == expected
    assert note in notes


def test_a_gap_stops_the_run_and_says_how_many_there_are(read):
    error = read(FILES / "unknown-status.csv", "--time days --event vital --event-value Dead")
    assert "row 4, column 'vital': '[Not Available]' is a missing value, and 2 of 7 rows" in error
    assert "--drop-missing" in error


@pytest.mark.parametrize(
    "content",
    [
        '"time" "status"\n"1" 4 1\n"2" 7 0\n"5" 9 1\n',
        '"time","status"\n"11",4,1\n"7",7,0\n"30",9,1\n',
        "time\tstatus\nx\t4\t1\ny\t7\t0\nz\t9\t1\n",
        "id,time,status,note\n1,4,1,a,\n2,7,0,b,\n3,9,1,c,\n",
        'time\tstatus\tnote\n4\t1\tsaid, "ok\n7\t0\t\n9\t1\t\n',
        'time\tstatus\tnote\n4\t1\t"ok\n7\t0\t"fine\n9\t1\t\n',
        'time,status,note\n4,1,"a, b\n\nc, d, e"\n7,0,"' + "x" * 200_000 + '"\n9,1,\n',
        "time,status,stage\n4,1,Average\n7,0,Average\n9,1,Total\n",
        gzip.compress(b"time,status\n4,1\n7,0\n9,1\n"),
        "".join(
            "gene\t" * 20_000 + row if row[0] == "t" else "0.5\t" * 20_000 + row
            for row in ["time\tstatus\n", "4\t1\n", "7\t0\n", "9\t1\n"]
        ),
    ],
    ids=range(10),
)
def test_the_same_three_subjects(read, content):
    assert read(content)[0] == (3, 2, 9)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id,time,status\na,4,1\nb,7,0\nTotal,11,1\n", "row 4 looks like a total"),
        ("id,time,status\na,4,1\nb,7,1\nMean,5.5,1\n", "row 4 looks like a total"),
        ('time,status,note\n4,1,"a\n7,0,b\n9,1,c"\n12,1,d\n', "row 2: a quote is not closed"),
        ("time,status\n4,5,1\n7,5,0\n", "row 2 has 3 cells"),
        ('time,status,note\n4,1,"a\nb"\nx,0,c\n', "row 4, column 'time'"),
        (bz2.compress(b"time"), "compressed with bzip2"),
        (pickle.dumps([1]), "a Python pickle"),
        (gzip.compress(b"X\n\0\0\0\3"), "an R data file"),
        (gzip.compress(b"time,status\n" * 99)[:-9], "damaged gzip"),
        (b"%PDF-1.4", "a PDF document"),
        (b"PAR1\x15\0PAR1", "not a readable Parquet"),
        (b"$FL2@(#) SPSS", "not a readable sav"),
    ],
    ids=range(12),
)
def test_refusals(read, content, message):
    assert message in read(content)


@pytest.mark.parametrize(
    ("labels", "groups", "note"),
    [
        ("+ - + -", ["+", "-"], ""),
        ("NA EU NA EU", ["EU", "NA"], "'NA' was taken as a label"),
        ("A1 \uff21\uff11 A1 b", ["A1", "b"], "joined"),
        ("a a. a b", ["a", "a.", "b"], "'a', 'a.' are nearly alike"),
        ("1.5 15 A+ A-", ["1.5", "15", "A+", "A-"], ""),
    ],
)
def test_labels(read, labels, groups, note):
    found, notes = read(
        "time,status,g\n" + "".join(f"5,1,{g}\n" for g in labels.split()), f"{PLAIN} --group g"
    )
    assert list(found) == groups
    assert note in notes if note else not notes


@pytest.mark.parametrize(
    "content", ["time,status,g\n4,1,1\n5,1,NA\n", '"time","status","g"\n4,1,"a"\n5,1,NA\n']
)
def test_na_among_numbers_or_as_r_writes_it_is_a_gap(read, content):
    assert "row 3, column 'g': 'NA' is a missing value" in read(content, f"{PLAIN} --group g")


def test_signs_as_event_codes_and_reasons_for_censoring(read):
    assert read("time,status\n4,+\n7,-\n9,+\n", f"{PLAIN} --event-value +")[0] == (3, 2, 9)
    assert read("time,c\n4,0\n7,2\n9,0\n", "--time time --censored c")[0] == (3, 2, 9)
    assert "--event-value" in read("time,c\n4,1\n7,2\n", "--time time --censored c")


@pytest.mark.parametrize(
    "odd", ['"a",9,1,', '"a",9,1,"two\nlines"', '\n,,,\n"a",9,1,', '"a", 9,1,"x,y"']
)
def test_a_long_file_reads_the_same_by_block_and_by_row(read, odd):
    lines = [
        '"g","time","status","note"',
        *(f'"{"ab"[i % 2]}",{i % 100},1,' for i in range(60_000)),
    ]
    lines[30_000:30_000] = [odd]
    expected = {"a": (30_001, 30_001, 48), "b": (30_000, 30_000, 49)}
    assert read("\r\n".join(lines), f"{PLAIN} --group g")[0] == expected
    lines[55_000] = '"a",NA,1,'
    assert f"row {55_001 + odd.count(chr(10))}, column 'time'" in read("\n".join(lines))


def test_non_detects(read):
    assert read("c\n<0.5\n< 0.5\n0.7\n1.1\n2\n", "--time c")[0] == (5, 3, 0.7)
    assert read(
        "c,seen\n0.5,0\n0.5,0\n0.7,1\n1.1,1\n2,1\n", "--time c --event seen --left-censored"
    )[0] == (5, 3, 0.7)
    assert read("c\n<0.5\n0.7\n1.1\n9+\n>9\n", "--time c")[0] == (5, 3, 1.1)


@pytest.mark.parametrize("kind", ["sav", "dta", "xport", "parquet"])
def test_typed_tables(read, tmp_path, kind):
    file, table = tmp_path / "table", TABLE.reindex(range(5))
    names = ["Placebo", "Drug"] if kind in ("sav", "dta") else ["1", "2"]
    if kind == "parquet":
        table.astype({"arm": "category"}).to_parquet(file)
    elif kind == "xport":
        pyreadstat.write_xport(table.fillna({"time": 1}), str(file))
    else:
        labels = {"arm": {1: "Placebo", 2: "Drug"}, "status": {0: "Alive", 1: "Dead"}}
        getattr(pyreadstat, f"write_{kind}")(table, str(file), variable_value_labels=labels)
        assert read(file, f"{PLAIN} --event-value Alive --drop-missing")[0][:2] == (4, 1)
    found, notes = read(file, f"{PLAIN} --group arm --drop-missing")
    assert list(found.items()) == list(zip(names, [(2, 1, 12), (2, 2, 4)], strict=True))
    assert "row 5" in notes


def workbook(*rows, change=None):
    book = openpyxl.Workbook()
    for row in ["time", "status", "wait"], *rows:
        book.active.append(row)
    if change:
        change(book)
    book.save(file := io.BytesIO())
    return file.getvalue()


def test_a_row_of_errors_is_not_an_empty_row(read):
    assert "row 3, column 'time': '#REF!'" in read(workbook([4, 1], ["#REF!"] * 3, [9, 1]))


def test_strays_elsewhere_in_a_workbook_do_no_harm(read):
    def spoil(book):
        book.create_sheet()["BZ1048576"] = "stray"
        book.active["C2"].number_format = "[h]:mm:ss"

    assert read(workbook([4, 1, 1e15], [7, 0], [9, 1], change=spoil))[0] == (3, 2, 9)


def test_an_opendocument_sheet(read):
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    rows = [["time", "status"], [4, 1], [7, 0], [9, 1]]
    body = "".join(
        f"<table:table-row>{''.join(map(cell.format, row))}</table:table-row>" for row in rows
    )
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="a">{body}</table:table>')
    assert read(file.getvalue())[0] == (3, 2, 9)


def test_control_characters_reach_neither_the_terminal_nor_a_figure(tmp_path, capsys):
    (file := tmp_path / "a.csv").write_text(
        "time,status,g\n4,1,\x1b[2Ja\n5,1,\x1b[2JA\n6,1,b\x07\n"
    )
    assert main([str(file), *PLAIN.split(), "--group", "g", "--plot", str(tmp_path / "a.svg")]) == 0
    assert all(line.isprintable() for line in "".join(capsys.readouterr()).splitlines())
    ElementTree.parse(tmp_path / "a.svg")


def test_a_closed_pipe_ends_the_demo_quietly():
    command = [sys.executable, "-m", "survboot.demo"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as demo:
        demo.stdout.close()
        assert (demo.stderr.read(), demo.wait()) == (b"", 141)


@pytest.mark.parametrize(
    ("name", "options", "expected", "note"),
    [
        ("yes-is-two.sav", "--time t --event e --event-value Yes", (6, 4), "labelled 'Yes'"),
        ("letter-codes.csv", "--time day --event outcome --event-value F", (6, 2), ""),
        ("letter-codes.csv", "--time day --event outcome", (6, 0), "both read as no"),
        ("versions.csv", "--time days --event failed --where fw=1.10", (3, 2), "not '1.1'"),
        ("versions.csv", "--time days --event failed --where fw=1.20", (1, 1), "to mean '1.2'"),
        ("genotypes.csv", "--time days --event dead --where g=Aa", (3, 2), "not 'AA', 'aa'"),
    ],
)
def test_an_exact_match_wins(read, name, options, expected, note):
    found, notes = read(FILES / name, options)
    assert found[:2] == expected
    assert note in notes


def test_exact_labels(read):
    file, options = FILES / "genotypes.csv", "--time days --event dead --group g"
    assert "--exact-labels" in read(file, options)[1]
    found, notes = read(file, f"{options} --exact-labels --reference Aa")
    assert (found, notes) == ({"AA": (3, 2, 22), "Aa": (3, 2, 14), "aa": (3, 3, 5)}, "")
    assert "could be any of" in read(file, f"{options} --exact-labels --reference aA")


def test_codes_that_share_a_label_stay_apart(read):
    found, notes = read(FILES / "same-label.sav", "--time t --event e --group site")
    assert len(found) == 4
    assert sum(name.startswith("General (") for name in found) == 2
    assert "different codes have the label 'General'" in notes


def test_decimals_are_named_as_plain_numbers(read):
    found, _ = read(FILES / "decimal-arm.parquet", "--time t --event e --group arm --reference 0")
    assert {name: group[2] for name, group in found.items()} == {"0": 3, "1": 6}


def test_a_files_own_order_of_labels():
    cells = Cells(
        ["high", "low", "mid"], np.array([0, 1, 2, 1]), order=["low", "none", "mid", "high"]
    )
    names, codes = Column(FileTable({"dose": cells}, np.arange(4)), "dose", []).labels()
    assert (names, codes.tolist()) == (["low", "mid", "high"], [2, 0, 1, 0])


def test_the_default_code_for_a_censoring_has_any_spelling():
    content = "t,why\n1,0\n2,0.0\n3,1\n4,2\n"
    sheet = read_table(content.encode(), ["t", "why"], None, None)
    assert Column(sheet, "why", []).censored_causes([])[0].tolist() == [True, True, False, False]


def test_errors_count_the_rows_at_fault(read):
    error = read("time,status\n4,1\nx,1\ny,0\nx,1\n")
    assert "row 3, column 'time': 'x'" in error
    assert "the first of 3 such rows" in error


@pytest.mark.parametrize("more", ["", "--group g", "--by g", "--where g=b"])
def test_a_samples_own_error_counts_rows_as_the_file_does(read, more):
    content = "time,status,in,g\n4,1,0,a\n\n5,1,0,b\n7,1,6.9999999999999,b\n"
    assert "at row 5;" in read(content, f"{PLAIN} --entry in {more}")
