"""Small made-up files, in forms that people really save, and the right result for each."""

import json
import re
from pathlib import Path

import pytest

from survboot.cli.command import main

DATA = Path(__file__).parents[1] / "data"
PLAIN = "--time t --event e"


@pytest.fixture
def run(capsys):
    def command(name, options, *more):
        file = DATA / "files/cases" / name
        assert file.exists()
        status = main([str(file), "--json", "--seed", "1", "--B", "99", *options.split(), *more])
        out, err = capsys.readouterr()
        return status, out, err.replace(str(file), "FILE")

    return command


@pytest.fixture
def report(run):
    def read(*arguments):
        status, out, err = run(*arguments)
        assert status == 0, err
        return json.loads(out)

    return read


@pytest.fixture
def refusal(run):
    def read(*arguments):
        status, out, err = run(*arguments)
        assert (status, out) == (2, "")
        return err

    return read


@pytest.fixture
def caveat(run):
    """The error or, if the file is read, the notes."""

    def read(*arguments):
        status, out, err = run(*arguments)
        assert status in (0, 2)
        return err if status else " ".join(json.loads(out)["notes"])

    return read


def row_of(found, statistic, group="all"):
    (row,) = (r for r in found["rows"] if (r["statistic"], r["group"]) == (statistic, group))
    return row


def sizes(found):
    """Each group's subjects and events."""
    return {group["group"]: (group["n"], group["events"]) for group in found["groups"]}


def test_a_value_label_comes_before_a_code(report):
    assert sizes(report("yes-is-two.sav", f"{PLAIN} --event-value Yes")) == {"all": (6, 4)}


def test_letters_that_could_both_mean_false_stay_apart(report):
    found = report("letter-codes.csv", "--time day --event outcome --event-value F --at 4")
    assert sizes(found) == {"all": (6, 2)}
    assert row_of(found, "survival at 4")["estimate"] == pytest.approx(5 / 6 * 3 / 4)


def test_version_1_10_is_not_1_1(report):
    found = report("versions.csv", "--time days --event failed --where fw=1.10 --at 45")
    assert sizes(found) == {"all": (3, 2)}
    assert row_of(found, "survival at 45")["estimate"] == pytest.approx(2 / 3)


def test_labels_that_differ_in_case_can_be_kept_apart(report):
    options = "--time days --event dead --group g"
    assert "--exact-labels" in " ".join(report("genotypes.csv", options)["notes"])
    found = report("genotypes.csv", f"{options} --exact-labels")
    assert sizes(found) == {"aa": (3, 3), "Aa": (3, 2), "AA": (3, 2)}


def test_clusters_go_by_code_and_not_by_label(report):
    found = report("same-label.sav", f"{PLAIN} --cluster site --method efron")
    assert "with 4 clusters" in row_of(found, "median")["caveat"]


def test_four_byte_times_meet_their_landmarks(report):
    found = report("four-byte.dta", "--time years --event dead --at 1.2")
    assert row_of(found, "survival at 1.2")["estimate"] == pytest.approx(0.5)


def test_decimals_are_plain_labels(report):
    found = report("decimal-arm.parquet", f"{PLAIN} --group arm --reference 0")
    assert {arm: row_of(found, "median", arm)["estimate"] for arm in sizes(found)} == {
        "0": 3,
        "1": 6,
    }


def test_an_error_cell_is_not_a_censoring(report, refusal):
    assert "row 3" in refusal("error-cell.csv", "--left l --right r")
    found = report("error-cell.csv", "--left l --right r --drop-missing")
    assert sizes(found)["all"][0] == 3
    assert "row 3" in " ".join(found["notes"])


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("uncomputed.xlsx", PLAIN, "row 4"),
        (
            "two-members.xpt",
            "--time AVAL --event STATUS --event-value 2",
            "member|data sets|tables",
        ),
        ("cut-short.xpt", PLAIN, "cut short"),
        ("far-date.csv", "--start from --end to --event ended --unit days", "row 3"),
    ],
)
def test_a_doubtful_file_is_refused_with_its_cause(refusal, name, options, cause):
    assert re.search(cause, refusal(name, options))


def test_half_converted_dates_are_pointed_out(caveat):
    said = caveat("half-converted.xlsx", "--start start --end end --event dead --unit days")
    assert re.search("swap|day and month", said)
    assert "text" in said


def test_a_placeholder_date_is_named_by_its_row(caveat):
    said = caveat("placeholder.csv", "--start joined --end left --event churn --unit days")
    assert re.search(r"rows? 4\b", said)
    assert "9999" in said


@pytest.mark.parametrize(
    ("name", "options", "median"),
    [
        ("old-stata.dta", "--time t --event d", 5),
        ("date-format.dta", "--start dx --end exit --event dead --unit days", 40),
        ("am-pm.csv", "--start in --end out --event e --unit hours", 5),
        ("duration.parquet", "--time tenure --event left --unit days", 9),
    ],
)
def test_times_keep_their_meaning(report, name, options, median):
    assert row_of(report(name, options), "median")["estimate"] == median


def test_nobody_need_be_censored(report):
    options = "--time days --cause outcome --censored-value censored --at 10"
    found = report("nobody-censored.csv", options)
    assert row_of(found, "death: incidence at 10")["estimate"] == pytest.approx(0.4)
    assert "censored" in " ".join(found["notes"])


def test_clinics_that_cross_strata_give_the_answers_of_r(report):
    found = report(
        "clinics.csv", f"{PLAIN} --group arm --reference a --strata sex --cluster clinic"
    )
    expected = json.loads((DATA / "crossed.json").read_text())["clinics"]
    ratio = row_of(found, "stratified hazard ratio", "b / a")
    assert [ratio["estimate"], ratio["low"], ratio["high"]] == pytest.approx(expected["ratio"])
    (test,) = (row for row in found["rows"] if row["statistic"].startswith("stratified log-rank"))
    assert test["estimate"] ** 2 == pytest.approx(expected["score"])


def test_a_report_says_that_clinics_are_resampled_across_strata(report):
    options = f"{PLAIN} --group arm --reference a --strata sex --cluster clinic --method efron"
    ratio = row_of(report("clinics.csv", options), "stratified hazard ratio", "b / a")
    assert "whole clusters are resampled" in ratio["caveat"]


def test_japanese_labels_are_drawn_or_get_one_note(run, tmp_path, recwarn):
    picture = tmp_path / "p.png"
    status, out, err = run("japanese.csv", f"{PLAIN} --group g --plot", str(picture))
    assert status == 0, err
    assert picture.read_bytes().startswith(b"\x89PNG")
    assert set(sizes(json.loads(out))) == {"治療群", "対照群"}
    said = [*json.loads(out)["notes"], *err.splitlines(), *(str(w.message) for w in recwarn)]
    assert not [line for line in said if "missing from" in line]  # Matplotlib's own words
    assert len([line for line in said if "font" in line]) <= 1
