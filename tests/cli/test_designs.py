"""The command's options for choosing rows, describing a design and writing files."""

import csv
import io
import json
from datetime import date, datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

import survboot as sb
from survboot.cli.command import main

RNG = np.random.default_rng(5)
TABLE = pd.DataFrame(
    {
        "t": RNG.integers(5, 400, 60),
        "e": RNG.integers(0, 2, 60),
        "why": RNG.choice(["well", "relapse", "death"], 60),
        "arm": ["A", "B", "Placebo"] * 20,
        "site": RNG.integers(1, 3, 60),
        "entry": RNG.integers(0, 5, 60),
        "n": RNG.integers(0, 4, 60),
        "w": RNG.uniform(1, 3, 60).round(2),
        "family": np.arange(60) // 2,
    }
)
PLAIN = "--time t --event e"


@pytest.fixture
def survboot(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(options, table=TABLE, form="--json"):
        if table is not None:
            (tmp_path / "data").write_text(
                table if isinstance(table, str) else table.to_csv(index=False)
            )
        status = main(["data", "--seed", "1", "--B", "99", *form.split(), *options.split()])
        out, err = capsys.readouterr()
        assert status == 0 or (status, out) == (2, "")
        return err if status else json.loads(out) if form == "--json" else out

    return run


def assert_same(found, report):
    fields = "group", "statistic", "estimate", "low", "high", "pvalue", "margin_pvalue", "at_risk"
    expected = report.to_frame()[list(fields)].replace([np.inf, -np.inf], np.nan)
    given = pd.DataFrame(found["rows"])[list(fields)].astype(expected.dtypes)
    pd.testing.assert_frame_equal(given, expected)


@pytest.mark.parametrize(
    ("options", "columns", "plan"),
    [
        ("--entry entry", {"entry": "entry"}, {}),
        ("--counts n", {"counts": "n"}, {}),
        ("--weights w --strata site", {"weights": "w", "strata": "site"}, {}),
        ("--cluster family", {"cluster": "family"}, {}),
        ("--reference placebo --quantiles .1", {}, {"reference": "Placebo", "quantiles": 0.1}),
        ("--method classical --rule upper", {}, {"method": "classical", "rule": "upper"}),
        ("--family weibull --times 50", {}, {"family": "weibull", "times": 50}),
        (
            "--alternative less --margin median=90",
            {},
            {"alternative": "less", "margin": {"median": 90}},
        ),
        ("--group site", {"group": ["arm", "site"]}, {}),
    ],
)
def test_options_are_the_librarys(survboot, options, columns, plan):
    groups = sb.from_frame(TABLE, **{"time": "t", "event": "e", "group": "arm"} | columns)
    assert_same(survboot(f"{PLAIN} --group arm {options}"), sb.compare(groups, B=99, rng=1, **plan))


def test_causes(survboot):
    groups = sb.from_frame(TABLE, time="t", cause="why", censored="well", group="arm")
    found = survboot("--time t --cause why --censored-value well --group arm --plot a.png")
    assert_same(found, sb.compare(groups, B=99, rng=1))
    assert "--censored-value" in survboot("--time t --cause why")


def test_after(survboot):
    sample = sb.from_frame(TABLE, time="t", event="e").after(100)
    assert_same(survboot(f"{PLAIN} --after 100"), sb.summarize(sample))


def test_interval_ends(survboot):
    found = survboot("--left l --right r", "l,r\n,4\n2,6\n3,3\n5,\n1,Inf\nNA,7\n")
    sample = sb.IntervalCensored([0, 2, 3, 5, 1, 0], [4, 6, 3, np.inf, np.inf, 7])
    assert_same(found, sb.summarize(sample, B=99, rng=1))
    assert "row 3, column 'r': '2' is below" in survboot("--left l --right r", "l,r\n1,2\n3,2\n")
    assert "row 3" in survboot("--left l --right r", "l,r,x\n1,2,a\n,,b\n")


def test_where_and_by(survboot):
    options = f"{PLAIN} --method classical"
    by = survboot(f"{options} --by site --plot a.png")
    for site in 1, 2:
        own = survboot(options, TABLE[TABLE["site"] == site])["rows"]
        assert survboot(f"{options} --where site={site}.0")["rows"] == own
        assert [row | {"by": None} for row in by["rows"] if row["by"] == f"site = {site}"] == own
    both = survboot(f"{PLAIN} --where arm=a --where arm=B --where site!=2")
    assert both["groups"][0]["n"] == len(TABLE.query("arm != 'Placebo' and site == 1"))
    gap = TABLE.assign(t=TABLE["t"].where(TABLE["site"] == 1))  # in rows that are not wanted
    assert survboot(f"{PLAIN} --where site=1", gap)["rows"]


@pytest.mark.parametrize(("column", "mend"), [("PARAMCD", "--by PARAMCD"), ("q", "--cluster id")])
def test_stacked_endpoints_are_not_pooled_in_silence(survboot, column, mend):
    table = pd.concat(TABLE.assign(id=range(60), **{column: name}) for name in ("OS", "PFS"))
    assert mend in survboot(PLAIN, table)["notes"][0]
    assert not survboot(f"{PLAIN} --by {column}", table)["notes"]
    assert len(survboot(f"{PLAIN} --where {column}=OS", table)["notes"]) == 1


STARTS, ENDS = [date(2020, 2, 3), date(2021, 1, 25)], [date(2020, 3, 2), date(2021, 2, 1)]
DATED = "--start a --end b --event e --unit weeks --quantiles .2 .8"


def dated(form, starts=STARTS, ends=ENDS):
    rows = (f'"{a:{form}}","{b:{form}}",1\n' for a, b in zip(starts, ends, strict=False))
    return "a,b,e\n" + "".join(rows)


def weeks(found):
    return [row["estimate"] for row in found["rows"][:2]]


@pytest.mark.parametrize(
    "form",
    ["%F", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d%b%Y", "%B %d, %Y", "%FT08:30:00Z"],
)
def test_dates(survboot, form):
    assert weeks(survboot(DATED, dated(form))) == pytest.approx([1, 4])


def test_dates_in_a_spreadsheet(survboot, tmp_path):
    book = openpyxl.Workbook()
    for row in [list("abe"), [STARTS[0], datetime(2020, 3, 5, 12), 1], [STARTS[1], ENDS[1], 1]]:
        book.active.append(row)
    book.save(tmp_path / "data")
    assert weeks(survboot(DATED, None)) == [1, 4.5]


def test_dates_that_could_be_read_two_ways(survboot):
    doubtful = dated("%d/%m/%Y", STARTS[:1])
    assert "row 2, column 'a': '03/02/2020' could be day/month" in survboot(DATED, doubtful)
    assert weeks(survboot(f"{DATED} --date-order dmy", doubtful)) == [4, 4]
    assert "is before the date" in survboot(f"{DATED} --date-order mdy", doubtful)
    assert "under --date-order mdy" in survboot(f"{DATED} --date-order mdy", dated("%d/%m/%Y"))
    assert "another order" in survboot(DATED, "a,b,e\n25/01/2020,02/26/2020,1\n")
    assert "four digits" in survboot(DATED, dated("%d/%m/%y"))
    assert "is not a date" in survboot(DATED, "a,b,e\n2021-02-01,2021-02-30,1\n")


def test_an_open_limit_is_told_from_one_that_does_not_apply(survboot):
    found = survboot("--time t --group g", "t,g\n1,a\n2+,a\n3+,a\n1,b\n2,b\n3+,b\n")["rows"]
    median, test = found[1], found[-1]
    assert median["estimate"] is median["high"] is test["high"] is None
    assert (median["relation"], median["high_open"], test["high_open"]) == (">", True, False)


@pytest.mark.parametrize(
    ("ending", "form"),
    [("txt", "text"), ("html", "html"), ("MD", "markdown"), ("csv", "csv"), ("json", "json")],
)
def test_output(survboot, tmp_path, ending, form):
    options = f"{PLAIN} --group arm --by site --method classical"
    assert survboot(options, form=f"--output out.{ending}") == ""
    text = (tmp_path / f"out.{ending}").read_text(encoding="utf-8-sig")
    assert text == survboot(options, form=f"--format {form}")
    assert "site = 2" in text
    if form == "csv":
        assert len(set(map(len, csv.reader(io.StringIO(text))))) == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--where arm=C", "no row has 'C' in column 'arm', which has 'A', 'B', 'Placebo'"),
        ("--where arm=A --where arm!=A", "no row meets"),
        ("--group arm --reference C", "--reference 'C' is not among"),
        ("--reference A", "--reference needs --group"),
        ("--group arm --by arm", "must name different columns"),
        ("--counts w", "row 2, column 'w'"),
        ("--entry family", "is not before the row's time"),
        ("--weights w --current-status", "--weights is for right-censored"),
        ("--time-unit days", "--time-unit needs --unit"),
        ("--level 95", "--level must lie"),
        ("--at -1", "--at must be"),
        ("--after 999", "leaves nobody"),
        ("--output data --format csv", "names the data file"),
        ("--output a.doc", "must end in"),
        ("--output none/a.csv", "which is missing"),
    ],
)
def test_mistakes_are_named(survboot, options, message):
    assert message in survboot(f"{PLAIN} {options}", form="")
