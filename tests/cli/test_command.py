import json
import subprocess
import sys

import openpyxl
import pytest

import survboot as sb
from survboot.cli.command import main

ROWS = [
    (9.5, 1, "Zoé"),
    (1234, 1, "Zoé"),
    (13, 0, "Zoé"),
    (5, 1, "b"),
    (16.25, 0, "b"),
    (23, 1, "b"),
]
CLEAN = "durée,event,arm\n" + "".join(f"{t},{e},{g}\n" for t, e, g in ROWS)
OPTIONS = ["--time", "durée", "--event", "event", "--group", "arm"]
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def survboot(tmp_path, capsys):
    def run(content, options=OPTIONS):
        (file := tmp_path / "data").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        status = main([str(file), "--seed", "1", "--json", *options])
        out, err = capsys.readouterr()
        return json.loads(out, parse_constant=pytest.fail) if status == 0 else (status, out, err)

    return run


def test_json_is_the_librarys_report(survboot):
    found = survboot(CLEAN)
    assert (found["format_version"], found["survboot_version"], found["seed"]) == (
        1,
        sb.__version__,
        1,
    )
    arms = sb.RightCensored.parse("5 16.25+ 23"), sb.RightCensored.parse("9.5 1234 13+")
    expected = sb.compare(*arms, names=["b", "Zoé"], rng=1).rows
    assert [(r["group"], r["statistic"], r["estimate"]) for r in found["rows"]] == [
        (r["group"], r["statistic"], r["estimate"]) for r in expected
    ]
    assert found["rows"][-1]["low"] is None


VARIANTS = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "a stray byte in utf-8": ("é é é é é\n" + CLEAN).encode().replace(b" ", b"\xff", 1),
    "a stray zero": CLEAN.replace(",b\n", ",b\0\n", 1),
    "cp1252": CLEAN.encode("cp1252"),
    "mac roman with returns": CLEAN.replace("\n", "\r").encode("mac_roman"),
    "decimal commas": SEMICOLONS,
    "and grouped thousands": "sep=;\r\n" + SEMICOLONS.replace("1234", "1.234"),
    "quoted thousands": CLEAN.replace("1234", '"1,234"'),
    "title and empty rows": "Trial 7, by arm\n\n" + CLEAN.replace("\n5", "\n,,\n\n5") + ",,\n",
    "header in another case": CLEAN.replace("durée,event", " DURÉE , Event"),
    "booleans": CLEAN.replace(",1,", ",TRUE,").replace(",0,", ",False,"),
    "yes and no": CLEAN.replace(",1,", ", yes,").replace(",0,", ",No,"),
    "marked times": CLEAN.replace(",0,", "+,0,"),
    "aligned with spaces": CLEAN.replace(",", "   "),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_files_as_people_save_them(survboot, name):
    assert survboot(VARIANTS[name])["rows"] == survboot(CLEAN)["rows"]


def test_other_ways_to_give_events(survboot):
    expected = survboot(CLEAN)["rows"]
    assert survboot(CLEAN.replace(",0,", "+,0,"), OPTIONS[:2] + OPTIONS[4:])["rows"] == expected
    coded = CLEAN.replace(",1,", ",2,").replace(",0,", ",1,")
    assert survboot(coded, [*OPTIONS, "--event-value", "2"])["rows"] == expected


def test_a_guessed_code_page_is_named_and_can_be_set(survboot):
    content = CLEAN.replace("durée", "t").replace("Zoé", "Лечение").encode("cp1251")
    options = ["--time", "t", *OPTIONS[2:]]
    assert "pass --encoding" in survboot(content, options)["notes"][0]
    assert survboot(content, [*options, "--encoding", "cp1251"])["groups"][1]["group"] == "Лечение"


def test_spreadsheets(survboot, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("data")
    for row in [["Trial 7"], [], ["Durée", "event", "arm"], *((t, bool(e), g) for t, e, g in ROWS)]:
        sheet.append(row)
    book.save(file := tmp_path / "book.xlsx")
    assert survboot(file.read_bytes())["rows"] == survboot(CLEAN)["rows"]
    book.copy_worksheet(sheet)["A5"] = "=1/0"
    book.save(file)
    assert "--sheet" in survboot(file.read_bytes())[2]
    assert "row 5" in survboot(file.read_bytes(), [*OPTIONS, "--sheet", "data Copy"])[2]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("13,", "NA,"), "row 4, column 'durée': 'NA' is a missing value"),
        (CLEAN.replace("13,", "-13,"), "row 4, column 'durée': '-13' is not a possible time"),
        (
            CLEAN.replace("13,", "2020-01-13,"),
            "row 4, column 'durée': '2020-01-13' is not a number",
        ),
        (CLEAN.replace("9.5", "9,5"), "row 2 has 4 cells"),
        (CLEAN.replace("9.5", '"9,5"'), "row 6, column 'durée': '16.25' has another decimal mark"),
        (CLEAN.replace("9.5", "9.5+"), "row 2, column 'durée': '9.5+' is marked as censored"),
        (CLEAN.replace("5,1,b", '5,1,"b'), "row 5: a quote is not closed"),
        (CLEAN.replace(",0,", ",2,"), "row 4, column 'event': '2' is not 0/1"),
        (CLEAN + "Total,4,\n", "row 8 looks like a total"),
        (
            "durée;event;arm\n1.234;1;a\n12;0;b\n",
            "row 2, column 'durée': '1.234' could have decimals or thousands",
        ),
        (
            CLEAN.replace("arm", "group"),
            "no column 'arm'; the likeliest header has 'durée', 'event', 'group'",
        ),
        (CLEAN.replace("arm", "arm,arm"), "2 columns are called 'arm'"),
        ("durée,event,arm\n", "no rows"),
        ("", "empty"),
        (b"PK\x03\x04broken", "not a readable spreadsheet"),
        (bytes(range(256)), "error"),
    ],
)
def test_what_cannot_be_read_names_the_row_and_cause(survboot, content, message):
    status, out, err = survboot(content)
    assert (status, out) == (2, "")
    assert message in err


def test_the_installed_command_reads_a_pipe_and_plots(tmp_path):
    command = [
        sys.executable,
        "-m",
        "survboot",
        "-",
        *OPTIONS,
        "--current-status",
        "--plot",
        tmp_path / "a.png",
    ]
    done = subprocess.run(command, input=CLEAN.encode(), capture_output=True, check=True)
    assert b"likelihood ratio" in done.stdout
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_a_missing_file(capsys):
    assert main(["no-such.csv", *OPTIONS]) == 2
    assert "no-such.csv" in capsys.readouterr().err
