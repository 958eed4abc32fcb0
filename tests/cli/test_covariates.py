"""The command adjusts for covariates as `from_frame` and `compare` do."""

import json

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import survboot as sb
from survboot.cli.command import main

N = 120
COMMON = "--time t --event e --group arm --reference old --B 49 --seed 1 --at 3 --quantiles 0.5"


@pytest.fixture
def table():
    rng = np.random.default_rng(5)
    x = rng.normal(size=N).round(2)
    return pd.DataFrame(
        {
            "t": (1 + rng.exponential(5 * np.exp(-x / 2))).round(1),
            "e": (rng.random(N) < 0.8).astype(int),
            "arm": np.where(rng.logistic(size=N) < x, "trial", "old"),
            "x": x,
            "site": rng.choice(["east", "north", "west"], N),
            "grade": rng.integers(1, 4, N),
            "wave": np.arange(N) % 2,
        }
    )


@pytest.fixture
def run(tmp_path, capsys):
    def run(table, *arguments, **csv):
        path = table
        if isinstance(table, pd.DataFrame):
            table.to_csv(path := tmp_path / "data.csv", index=False, **csv)
        status = main([str(path), *COMMON.split(), "--json", *arguments])
        out, err = capsys.readouterr()
        return json.loads(out) if status == 0 else err

    return run


def assert_same(rows, table, covariates, after=None, **options):
    arms = sb.from_frame(table, time="t", event="e", group="arm", covariates=covariates)
    if after is not None:
        arms = {name: arm.after(after) for name, arm in arms.items()}
    report = sb.compare(arms, reference="old", B=49, rng=1, times=[3], quantiles=[0.5], **options)
    assert [row["statistic"] for row in rows] == [row["statistic"] for row in report.rows]
    for field in "estimate", "low", "high", "pvalue":
        expected = [row[field] if np.isfinite(row[field]) else np.nan for row in report.rows]
        np.testing.assert_array_equal(np.array([row[field] for row in rows], float), expected)


@pytest.mark.parametrize(
    ("arguments", "options"),
    [
        ("--covariates x site --adjust weights", {"adjust": "weights"}),
        (
            "--covariates x,site --adjust weights --target treated",
            {"adjust": "weights", "target": "treated"},
        ),
        (
            "--covariates x --covariates site --adjust cox --ties breslow",
            {"adjust": "cox", "ties": "breslow"},
        ),
        (
            "--covariates x, site --adjust cox --non-proportional --after 1.5",
            {"adjust": "cox", "proportional": False, "after": 1.5},
        ),
    ],
)
def test_the_report_is_that_of_from_frame(run, table, arguments, options):
    assert_same(run(table, *arguments.split())["rows"], table, ["x", "site"], **options)


def test_codes_are_levels_if_declared_or_labelled(run, table, tmp_path):
    declared = run(table, "--covariates", "x grade", "--categorical", "grade", "--adjust=weights")
    labels = {"grade": {1: "low", 2: "middle", 3: "high"}}
    pyreadstat.write_sav(table, path := tmp_path / "data.sav", variable_value_labels=labels)
    labelled = run(path, "--covariates", "x,grade", "--adjust=weights")
    for found in declared, labelled:
        levels = table.astype({"grade": "category"})
        assert_same(found["rows"], levels, ["x", "grade"], adjust="weights")
    pyreadstat.write_sav(table, path, variable_value_labels={"grade": {3: "refused"}})
    assert "3 has a value label" in run(path, "--covariates", "grade", "--adjust=weights")


def test_commas_in_names_and_numbers_and_levels_in_another_case(run, table):
    typed = table.rename(columns={"x": "x, mm"})
    typed.loc[0, "site"] = typed.site[0].upper()
    arguments = "--covariates", "x, mm", "site", "--adjust=weights"
    found = run(typed, *arguments, sep=";", decimal=",")
    assert_same(found["rows"], table, ["x", "site"], adjust="weights")


def test_negative_numbers_keep_their_sign_beside_thousands_marks(run, table):
    table["x"] = (table.x * 2000).round()
    for mark in ", ":
        typed = table.assign(x=[f"{x:,.0f}".replace(",", mark) for x in table.x])
        found = run(typed, "--covariates", "x", "--adjust=weights", "--decimal", ".")
        assert_same(found["rows"], table, ["x"], adjust="weights")


@pytest.mark.parametrize("word", ["high", "<0.5", "1..2", "inf"])
def test_a_word_among_numbers_is_refused_by_its_row(run, table, word):
    table = table.astype({"grade": object})
    table.loc[7, "grade"] = word
    error = run(table, "--covariates", "grade", "--adjust=weights")
    assert f"row 9, column 'grade': '{word}' is not a number" in error
    assert "--categorical" in error


def test_missing_values_follow_drop_missing(run, table):
    table.loc[3, "x"] = table.loc[5, "site"] = None
    arguments = "--covariates", "x", "site", "--adjust=weights"
    assert "row 5, column 'x'" in run(table, *arguments)
    for gap in "", "NA":
        found = run(table, *arguments, "--drop-missing", sep=";", decimal=",", na_rep=gap)
        assert_same(found["rows"], table.dropna(), ["x", "site"], adjust="weights")


def test_each_part_has_its_own_model_and_panel(run, table, tmp_path):
    figure = tmp_path / "curves.svg"
    found = run(table, "--covariates=x", "--adjust=weights", "--by=wave", f"--plot={figure}")
    rows = [row for row in found["rows"] if row["by"] == "wave = 1"]
    assert_same(rows, table[table.wave == 1], ["x"], adjust="weights")
    first, second = found["adjustments"]
    assert second["by_value"] == "wave = 1"
    assert first["effective_sizes"] != second["effective_sizes"]
    assert figure.read_text().count("Adjusted for x by logistic") == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--covariates x", "give --adjust cox or --adjust weights"),
        ("--adjust cox", "--adjust needs --covariates"),
        ("--covariates x --adjust cox --target treated", "needs --adjust weights"),
        ("--non-proportional", "needs --adjust cox"),
        ("--covariates x --adjust cox --categorical grade", "not among --covariates"),
        ("--covariates x,X --adjust cox", "twice"),
        ("--covariates x,arm --adjust cox", "must name different columns"),
        ("--covariates x --adjust cox --left-censored", "--covariates is for right-censored"),
    ],
)
def test_options_that_do_not_go_together(run, table, arguments, message):
    assert message in run(table, *arguments.split())
