"""The command's subgroups, rows, digits, units and formats are those of the Python calls."""

import json
import shlex

import docx
import numpy as np
import pandas as pd
import pytest

import survboot as sb
from survboot.cli.command import main

N = 160
COMMON = "--time t --group arm --reference old --B 49 --seed 1"
ROLES = {"time": "t", "group": "arm", "reference": "old", "B": 49, "rng": 1}


@pytest.fixture
def table():
    rng = np.random.default_rng(5)
    found = pd.DataFrame(
        {"t": (1 + rng.exponential(5, N)).round(1), "why": rng.integers(3, size=N)}
    )
    return found.assign(
        e=found.why.clip(upper=1),
        arm=["new", "old"] * (N // 2),
        x=rng.normal(size=N).round(2),
        sex=rng.choice(["f", "m"], N),
        grade=np.where(np.arange(N) < 5, np.nan, rng.integers(1, 3, N)),
    )


@pytest.fixture
def run(table, tmp_path, capsys):
    table.to_csv(path := tmp_path / "data.csv", index=False, float_format="%g")

    def run(arguments, status=0):
        outcome = "" if "--cause" in arguments else "--event e"
        # The file stands last, where a list of horizons could swallow it.
        words = shlex.split(f"{COMMON} {outcome} {arguments}")
        words = [*words, str(path)] if "--tau" in words[-3:] else [str(path), *words]
        assert main(words) == status
        out, err = capsys.readouterr()
        return err if status else out

    return run


@pytest.mark.parametrize(
    ("arguments", "options"),
    [
        ("--alternative greater", {"alternative": "less"}),
        (
            "--shared-baseline --ties breslow",
            {"baselines": "shared", "statistic": sb.HazardRatio(ties="breslow")},
        ),
        ("--effect 'restricted mean' --tau 4", {"statistic": sb.Difference(sb.RestrictedMean(4))}),
        ("--effect survival-ratio --at 4", {"statistic": sb.Ratio(sb.Survival(4))}),
        ("--effect median", {"statistic": sb.Difference(sb.Quantile(0.5))}),
        (
            "--adjust cox --covariates x sex",
            {"statistic": sb.Adjusted(sb.HazardRatio(), by="cox"), "covariates": ["x", "sex"]},
        ),
        (
            "--cause why --effect incidence --effect-cause 2 --at 4",
            {"statistic": sb.Difference(sb.Incidence(4, 2)), "cause": "why"},
        ),
    ],
)
def test_subgroups_are_those_of_python(run, table, arguments, options):
    found = json.loads(run(f"--subgroups sex,grade --drop-missing --json {arguments}"))
    options = options if "cause" in options else options | {"event": "e"}
    expected = sb.subgroups(table, **ROLES, by=["sex", "grade"], drop_missing=True, **options)
    assert found["rows"] == json.loads(expected.to_json())["rows"]


def test_subgroups_after_a_landmark(run, table):
    rows = json.loads(run("--subgroups sex --after 2.05 --json"))["rows"]
    expected = sb.subgroups(table[table.t > 2.05], **ROLES, event="e", by="sex").rows
    for name in "estimate", "subjects":
        assert [row[name] for row in rows] == pytest.approx([row[name] for row in expected])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--subgroups grade", "--drop-missing"),
        ("--subgroups x", "different values"),
        ("--subgroups arm", "given as --group"),
        ("--subgroups sex --tau 4", "--tau needs --effect restricted-mean"),
        ("--subgroups sex --effect survival --at 2 4", "--at with one value"),
        ("--subgroups sex --cause why", "incidence or time-lost"),
        ("--effect median", "--effect needs --subgroups"),
        ("--format docx", "--output"),
        ("--digits 1 --digits median=2", "--digits"),
        ("--unit km --time-unit days", "--unit must be one of"),
    ],
)
def test_refusals(run, arguments, message):
    assert message in run(arguments, status=2)


def test_rows_digits_units_and_horizons(run, table):
    arguments = "--rows 'restricted mean' survival --digits 3 --unit cycles --at 3"
    arms = sb.from_frame(table, time="t", event="e", group="arm")
    options = {"rows": ["restricted mean", "survival"], "digits": 3, "unit": "cycles", "times": 3}
    expected = sb.compare(arms, reference="old", B=49, rng=1, tau=[2, 4], **options)
    assert json.loads(run(f"{arguments} --json --tau 2 4")) == json.loads(expected.to_json())
    text = run(f"{arguments} --tau 2 4")
    assert "survival at 3 cycles" in text
    assert set(expected.to_text().splitlines()[1:]) <= set(text.splitlines())


def test_a_weighted_test_and_a_margin_with_a_side(run, table):
    arms = sb.from_frame(table, time="t", event="e", group="arm")
    options = {"rho": 0.5, "gamma": 1, "margin": {"hazard ratio": "<0.95"}}
    expected = sb.compare(arms, reference="old", B=49, rng=1, **options)
    found = run("--rho 0.5 --gamma 1 --margin 'hazard ratio=<0.95' --json")
    assert json.loads(found) == json.loads(expected.to_json())


def test_latex_word_and_the_forest_plot(run, tmp_path):
    tex, word, figure = (tmp_path / name for name in ("a.tex", "a.docx", "a.svg"))
    run(f"--rows median --output {tex}")
    assert tex.read_text().startswith(r"\documentclass")
    run(f"--subgroups sex --output {word} --plot {figure}")
    assert docx.Document(word).tables[0].rows[1].cells[0].text == "overall"
    assert "favours new" in figure.read_text()
