"""A report's text, HTML, Markdown and CSV."""

import csv
import io
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import survboot as sb
from survboot._tables import printable

R, AML = sb.RightCensored, sb.datasets.aml()


def grid(report):
    return list(csv.reader(io.StringIO(report.to_csv())))


def lines(report):
    return {re.sub(r" \[.*", "", row[0]): row[1:] for row in grid(report)}


def html_tables(report):
    return [
        [["".join(cell.itertext()) for cell in row] for row in table.iter("tr")]
        for table in ElementTree.fromstring(report.to_html()).iter("table")
    ]


def test_every_format_has_the_same_cells():
    report = sb.compare(AML, reference="control", times=20, tau=40, method="classical")
    survival = ["71.6% (35.0% to 89.9%)", "58.3% (27.0% to 80.1%)", "13.3% (-25.8% to 52.3%)"]
    for expected in (
        ["events", "7 (63.6%)", "11 (91.7%)"],
        ["at risk at 20", "7", "6"],
        ["survival at 20", *survival, "0.5061"],
        ["hazard ratio", "0.40 (0.15 to 1.09)", "0.0737"],
    ):
        for table in (
            [re.split("  +", line) for line in str(report).splitlines()],
            [re.split(r" *\| *", line) for line in report.to_markdown().splitlines()],
            [[cell.replace("\N{MINUS SIGN}", "-") for cell in row] for row in grid(report)],
            *html_tables(report),
        ):
            assert expected in [list(filter(None, row)) for row in table]
    assert grid(report)[0] == ["statistic", "maintained", "control", "maintained - control", "p"]


def test_numbers_are_written_for_readers():
    found = lines(sb.summarize(R([14710, 20000, 30000], [1, 1, 0], counts=[30, 30, 40])))
    assert found["lower quartile"][0].startswith("14,710 (14,710 to 20,000)")
    assert found["upper quartile"][0].startswith("not reached (at least 30,000)")
    rare = lines(sb.summarize(R([5, 9], [1, 0], counts=[3, 99997]), times=8))
    assert rare["events"] == ["3 (0.003%)"]
    assert rare["survival at 8"][0].startswith("99.997")
    assert "14,710" in repr(sb.bootstrap(R([14710], [1]), sb.RestrictedMean(20000), B=2))


@pytest.mark.parametrize("unit", [1e-300, 1e-4, 1, 1e6, 1e300])
def test_a_statistic_has_one_format_in_any_unit(unit):
    report = sb.compare([R(s.time * unit, s.event) for s in AML], B=99, rng=1)
    assert not re.search(r"\b(inf|nan)\b", str(report))
    texts = " ".join(
        cell for name in ("lower quartile", "median") for cell in lines(report)[name][:3]
    )
    assert (
        len({len(decimals) for decimals in re.findall(r"\d[\d,]*\.?(\d*)(?:e.\d+)?", texts)}) == 1
    )
    shown = lines(report)["median"][0].split()[0].replace(",", "")
    assert float(shown) == pytest.approx(31 * unit, 1e-3, 0)


def test_concentrations_are_not_survival():
    samples = [sb.LeftCensored.parse(text) for text in ("<0.5 <0.5 <0.5 0.7 2", "<0.5 1 2 3 4")]
    report = sb.compare(samples, times=1, B=99)
    assert not re.search("survival|follow-up|not reached|events", str(report))
    first, second, difference = (cell.split(" (")[0] for cell in lines(report)["median"][:3])
    assert (first, second, difference) == ("< 0.50", "2.00", "< \N{MINUS SIGN}1.50")
    assert [row["relation"] for row in report.rows if row["at"] == 0.5] == ["<", "=", "<"]
    assert "share above 1" in lines(report)


def test_footnotes_come_in_the_order_of_their_marks():
    rng = np.random.default_rng(1)
    arms = [
        R(rng.integers(1, 6, 40), rng.random(40) < 0.6, cluster=np.arange(40) % k) for k in (1, 3)
    ]
    table, _, notes = str(sb.compare(arms, times=[2, 9], B=99)).partition("\n[a] ")
    marks = list(dict.fromkeys(",".join(re.findall(r"\[([a-z,]+)\]", table)).split(",")))
    assert len(marks) > 3
    assert marks == sorted(marks) == ["a", *re.findall(r"^\[(\w)\] ", notes, re.MULTILINE)]


def test_many_arms_come_in_parts_that_fit():
    groups = {f"centre {k}": R(AML[0].time + k, AML[0].event) for k in range(12)}
    report = sb.compare(groups, method="classical")
    assert max(map(len, str(report).splitlines())) <= 130
    shown = [name for table in html_tables(report) for name in table[0][1:]]
    assert shown == grid(report)[0][1:]
    assert shown[:12] == list(groups)
    assert max(len(table[0]) for table in html_tables(report)) <= 7


LABELS = st.text("=+-@<>|*_`$&[]\\\"',;\t\n\r a1\N{FULLWIDTH EQUALS SIGN}", min_size=1, max_size=8)


@settings(max_examples=30)
@given(LABELS, LABELS)
def test_labels_stay_text(name, cause):
    sample = sb.CompetingRisks([1, 2, 3], [cause, "z", "z"], censored=None)
    report = sb.compare({name: sample, "other": sample}, times=2, method="classical")
    for cell in (cell for row in grid(report) for cell in row):
        assert not re.match("\\s*[-=+@\N{FULLWIDTH EQUALS SIGN}]", cell) or re.fullmatch(
            r"-[\d.]+", cell
        )
    assert grid(report)[0][1] in (printable(name), "'" + printable(name))
    assert html_tables(report)[0][0][1] == printable(name)
    table = [line for line in report.to_markdown().splitlines() if line.startswith("|")]
    bare = [re.sub(r"\\.", "", line) for line in table]
    assert len({line.count("|") for line in bare}) == 1
    assert not re.search(r"[<>*_`$&\[\]]", bare[0])
