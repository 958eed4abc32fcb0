"""The command's reading of dates, durations, units and the ends of intervals."""

import json
from datetime import UTC, datetime, time, timedelta, timezone

import openpyxl
import pytest

from survboot.cli.command import main

DATED = "--start a --end b --event e --unit hours"


@pytest.fixture
def survboot(tmp_path, capsys):
    """Runs the command on text, or on rows of a spreadsheet; gives the report or the error."""

    def run(options, table):
        path = tmp_path / "data"
        if isinstance(table, str):
            path.write_text(table, encoding="utf-8")
        else:
            book = openpyxl.Workbook()
            for row in table:
                book.active.append(row)
            book.save(path)
        status = main([str(path), "--seed", "1", "--B", "99", "--json", *options.split()])
        out, err = capsys.readouterr()
        assert status in (0, 2)
        return err if status else json.loads(out)

    return run


def dated(*pairs):
    return "a,b,e\n" + "".join(f'"{start}","{end}",1\n' for start, end in pairs)


def median(found):
    return next(row["estimate"] for row in found["rows"] if row["statistic"] == "median")


@pytest.mark.parametrize(
    ("start", "end", "hours"),
    [
        ("1/15/2023 11:00:00 AM", "1/15/2023 1:30:00 PM", 2.5),
        ("1/18/2023 12:00 AM", "1/18/2023 12:15pm", 12.25),
        ("Jan 5, 2023, 9\N{NARROW NO-BREAK SPACE}a.m.", "Jan 5, 2023, 11 p.m.", 14),
        ("2023-01-01 00:00:00+00", "2023-01-01 06:00:00.000 UTC", 6),
        ("2023-03-26 00:00:00 +0100", "2023-03-26 12:00:00 +0200", 11),
        ("2023-01-01T00:00Z", "2023-01-01 12:00 GMT+5:30", 6.5),
        ("2023-01-01 00:00 +530", "2023-01-01 00:00-05", 10.5),
        ("01JAN2023:00:00:00", "01JAN2023:00:06:00", 0.1),
    ],
)
def test_times_of_day(survboot, start, end, hours):
    found = survboot(DATED, dated((start, end)))
    assert (median(found), found["notes"]) == (hours, [])


@pytest.mark.parametrize("minutes", [-720, -210, 0, 345, 840])
def test_one_instant_in_any_zone(survboot, minutes):
    start = datetime(2024, 2, 28, 22, 10, tzinfo=UTC)
    end = (start + timedelta(hours=30)).astimezone(timezone(timedelta(minutes=minutes)))
    assert median(survboot(DATED, dated((start, f"{end:%Y-%m-%d %I:%M %p %z}")))) == 30


def test_a_date_without_a_zone_takes_its_partners(survboot):
    found = survboot(DATED, dated(("2023-01-01", "2023-01-01 03:00+09:00")))
    assert median(found) == 3
    assert "row 2 has a time zone" in found["notes"][0]


@pytest.mark.parametrize(
    "end",
    [
        "9999-12-31",
        "9999-12-31T23:59:59-05:00",
        "0001-01-01T00:00:00+05:00",
        "31DEC4712",
        "10000-01-01",
        "0000-00-00",
        "1900-01-01",
        "2023-02-01 13:00 PM",
        "2023-02-01 10",
        "2023-02-01 10:00 CST",
        "2023-02-01 10:00+25:00",
    ],
)
def test_impossible_dates_name_their_row(survboot, end):
    table = dated(("2023-01-01", "2023-03-01"), ("2023-01-01", end))
    assert "row 3, column 'b'" in survboot(DATED, table)


@pytest.mark.parametrize("start", ["1900-01-01", "1899-12-30", "1970-01-01"])
def test_likely_placeholders_are_noted(survboot, start):
    table = dated(("2023-01-01", "2023-03-01"), (start, "2023-03-01"), (start, "2023-04-01"))
    assert f"row 3 (the first of 2) has {start}" in survboot(DATED, table)["notes"][0]


def test_day_numbers_are_not_taken_for_dates(survboot):
    error = survboot(DATED, dated((44211, 44280.5), (44230, 44241)))
    assert "format the column as dates" in error
    assert "the first of 2" in error


def test_real_dates_that_look_odd_are_not_doubted(survboot):
    table = dated(("1970-01-01", "2023-03-01"), ("1971-05-06", "2150-03-01"))
    assert not survboot(DATED, table)["notes"]


def test_half_converted_dates(survboot):
    rows = [list("abe"), ["15/01/2021", "25/01/2021", 1], ["14/02/2021", datetime(2021, 6, 3), 1]]
    error = survboot(DATED, rows)
    assert "row 3, column 'b'" in error
    assert "swapped" in error
    as_text = dated(*(row[:2] for row in rows[1:]))
    assert "row 3 may have had its day and month swapped" in survboot(DATED, as_text)["notes"][0]
    rows.append(["14/02/2021", datetime(2021, 6, 23), 1])  # No swap gives a day of 23.
    assert not survboot(DATED, rows)["notes"]


def test_durations(survboot):
    options = "--time t --event e --at 1.5"
    expected = survboot(options, "t,e\n0.25,1\n1.5,1\n9,0\n")["rows"]
    cells = [list("te"), [time(6), 1], [timedelta(hours=36), 1], [timedelta(9), 0]]
    for table in cells, "t,e\n6:00:00,1\n1 days 12:00:00,1\n9 days,0\n":
        assert survboot(f"{options} --unit days", table)["rows"] == expected
        assert "is a duration" in survboot(options, table)
    assert "row 3" in survboot(f"{options} --unit days", "t,e\n6:00:00,1\n4,1\n")
    assert "row 2" in survboot(f"{options} --unit days", "t,e\n12:30,1\n")


@pytest.mark.parametrize(
    ("options", "years", "months"),
    [
        ("--time t --entry s", "t,s\n1.1,0\n2+,0.1\n3,1.1\n", "t,s\n13.2,0\n24+,1.2\n36,13.2\n"),
        ("--left l --right r", "l,r\n,1.1\n1.1,2\n3,\n", "l,r\n,13.2\n13.2,24\n36,\n"),
    ],
)
def test_plain_numbers_are_converted(survboot, options, years, months):
    converted = survboot(f"{options} --at 13.2 --time-unit years --unit months", years)
    assert converted["rows"] == survboot(f"{options} --at 13.2", months)["rows"]


@pytest.mark.parametrize(
    "row", ["2,#VALUE!", "2,#N/A", "2,Err:502", "2,unknown", "2,lost", "2,?", "#DIV/0!,2", "lost,2"]
)
def test_a_doubtful_end_is_never_open(survboot, row):
    options, sound = "--left l --right r", "l,r\n1,3\n4,6\n5,\n"
    table = f"{sound}{row}\n"
    assert "row 5" in survboot(options, table)
    dropped = survboot(f"{options} --drop-missing", table)
    assert dropped["rows"] == survboot(options, sound)["rows"]
    assert "row 5" in dropped["notes"][0]


def test_nobody_is_censored(survboot):
    options = "--time t --cause c --at 10 --censored-value"
    table = "t,c\n2,home\n4,death\n6,home\n9,death\n14,home\n"
    found = survboot(f"{options} censored", table)
    assert found["groups"][0]["events_by_cause"] == {"death": 2, "home": 3}
    assert "nobody is censored" in found["notes"][0]
    assert "if 'alive' means censored" in survboot(f"{options} alvie", table + "20,alive\n")
    assert "if 'Censored' means censored" in survboot(f"{options} 0", table + "20,Censored\n")


@pytest.mark.parametrize("cell", ["", "NA", "NULL", "<NA>", "nan", ".", "Inf"])
def test_a_plainly_empty_right_end_is_a_censoring(survboot, cell):
    found = survboot("--left l --right r", f"l,r\n1,3\n4,6\n5,{cell}\n")
    assert found["rows"] == survboot("--left l --right r", "l,r\n1,3\n4,6\n5,\n")["rows"]


@pytest.mark.parametrize("split", ["", "--group g", "--by g"])
def test_a_samples_error_counts_rows_as_the_file_does(survboot, split):
    """An entry this near its time is a tie, which only the sample itself notices."""
    table = "s,t,e,g\n0,5,1,a\n\n1,1.0000000000001,1,b\n0,4,1,b\n2,2.0000000000001,1,a\n"
    assert "at row 4, and in 1 more;" in survboot(f"--time t --event e --entry s {split}", table)
