"""Subgroup analyses: their rows, their gaps, their refusals and their formats."""

import json
import math
import pickle

import docx
import numpy as np
import pandas as pd
import polars as pl
import pytest

import survboot as sb
from survboot.cli.command import main

N = 240
COLUMNS = {"time": "t", "event": "e", "group": "arm"}
MEAN = sb.Difference(sb.RestrictedMean(1))


@pytest.fixture
def table():
    rng = np.random.default_rng(7)
    time, end = rng.exponential(size=N).round(2) + 0.01, rng.uniform(1, 3, N)
    return pd.DataFrame(
        {
            "t": np.minimum(time, end),
            "e": (time <= end).astype(int),
            "arm": ["old", "new"] * (N // 2),
            "sex": rng.choice(["m", "f"], N),
            "stage": pd.Categorical(rng.choice(["low", "high"], N), ["low", "none", "high"]),
            "x": rng.normal(size=N),
            "w": rng.uniform(1, 3, N),
            "site": rng.integers(40, size=N),
        }
    )


def found_in(table, by=("sex", "stage"), **options):
    return sb.subgroups(table, **{**COLUMNS, "reference": "old", **options}, by=by)


@pytest.mark.parametrize(
    ("statistic", "design", "settings"),
    [
        (sb.HazardRatio(), {}, {"confidence_level": 0.9, "alternative": "less", "null_value": 1.2}),
        (sb.HazardRatio(), {"weights": "w", "cluster": "site", "strata": "sex"}, {}),
        (MEAN, {}, {}),
        (sb.Ratio(sb.Survival(1)), {}, {"method": "classical"}),
        (sb.Difference(sb.Quantile(0.5)), {}, {"method": "efron"}),
        (sb.Adjusted(MEAN, by="weights"), {"covariates": ["x"]}, {}),
    ],
)
def test_each_row_is_the_interval_of_its_subjects(table, statistic, design, settings):
    settings = settings | {"B": 99, "rng": 3}
    found = found_in(table, statistic=statistic, **design, **settings)
    assert [row["level"] for row in found.rows] == [None, "f", "m", "low", "high"]
    for row in found.rows:
        own = table if row["column"] is None else table[table[row["column"]] == row["level"]]
        arms = sb.from_frame(own, **COLUMNS, **design)
        expected = sb.confidence_interval((arms["new"], arms["old"]), statistic, **settings)
        for name in "estimate", "low", "high", "pvalue", "method", "unreliable":
            assert row[name] == getattr(expected, name)
        for arm, prefix in ("new", ""), ("old", "reference_"):
            events = own.e[own.arm == arm]
            assert (row[f"{prefix}events"], row[f"{prefix}subjects"]) == (events.sum(), len(events))


def test_competing_risks_count_the_events_of_their_cause(table):
    table["why"] = table.e * (1 + table.site % 2)
    statistic = sb.Difference(sb.Incidence(1, 2))
    found = sb.subgroups(table, time="t", cause="why", group="arm", by="sex", statistic=statistic)
    assert found.rows[0]["events"] == (table.why[table.arm == "new"] == 2).sum()
    assert "cause 2: difference in incidence at 1" in found.to_text()


@pytest.mark.parametrize("gap", [None, "NA"])
def test_a_gap_leaves_a_row_out_of_its_own_column_alone(table, gap):
    whole = found_in(table)
    table.loc[5:11, "sex"] = gap
    with pytest.raises(ValueError, match=r"'sex' is missing .*row 5.* 7 of 240 .*drop_missing"):
        found_in(table)
    found = found_in(table, drop_missing=True)
    assert found.missing == {"sex": 7, "stage": 0}
    assert found.interaction["stage"] == whole.interaction["stage"]
    assert found.interaction["sex"] == found_in(table.drop(range(5, 12))).interaction["sex"]
    assert found.rows[0]["estimate"] == whole.rows[0]["estimate"]
    assert "leaves out 7" in found.to_text()


@pytest.mark.parametrize("statistic", [sb.HazardRatio(), MEAN])
def test_levels_without_an_estimate_are_shown_and_left_out_of_the_test(table, statistic):
    expected = found_in(table, "sex", statistic=statistic).interaction
    extra = pd.DataFrame(
        {"t": 2.0, "e": [1, 1, 0, 0], "arm": ["new"] * 3 + ["old"], "sex": list("uuvv")}
    )
    found = found_in(pd.concat([table, extra]), "sex", statistic=statistic)
    assert found.interaction == pytest.approx(expected)
    assert [math.isnan(row["estimate"]) for row in found.rows] == [False] * 3 + [True] * 2
    assert found.to_text().count("not estimable") == 2
    assert "leaves out 'u', 'v'" in found.tests["sex"].notes[0]


def test_a_level_whose_follow_up_ends_too_soon_gives_no_test(table):
    table.loc[(table.sex == "f") & (table.t > 0.5), ["t", "e"]] = 0.5, 0
    found = found_in(table, "sex", statistic=MEAN)
    assert math.isnan(found.interaction["sex"])
    assert "no test" in found.to_text()


def test_a_covariate_that_is_the_column_leaves_its_levels_models(table):
    adjusted = sb.Adjusted(sb.HazardRatio(), by="cox")
    found = found_in(table, "sex", statistic=adjusted, covariates="sex")
    plain = found_in(table, "sex")
    assert found.rows[1]["estimate"] == plain.rows[1]["estimate"]
    assert found.interaction == pytest.approx(plain.interaction)
    assert "Nothing is adjusted for x" in found_in(table, covariates="x").to_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "x"}, "240 different values.*ranges"),
        ({"by": "age"}, "not a column"),
        ({"by": []}, "by is empty"),
        ({"by": ["sex", "sex"]}, "twice"),
        ({"by": "arm"}, "given as group="),
        ({"group": "site"}, "two arms, but there are 40"),
        ({"reference": "placebo"}, "not among the groups"),
        ({"statistic": sb.Quantile(0.5)}, "must compare two arms"),
        ({"statistic": sb.Difference(sb.Survival([1, 2]))}, "one number"),
        ({"baselines": "own"}, "baselines"),
        ({"baselines": "shared", "statistic": MEAN}, "only an unadjusted hazard ratio"),
        ({"null_value": 0}, "above 0"),
    ],
)
def test_refusals(table, options, message):
    with pytest.raises(ValueError, match=message):
        found_in(table, **options)


def test_a_unit_labels_numbers_and_converts_durations(table):
    found = found_in(table, statistic=MEAN, unit="weeks", digits=4)
    timed = table.assign(t=pd.to_timedelta(7 * table.t, "D"))
    assert found_in(timed, statistic=MEAN, unit="weeks", digits=4).to_text() == found.to_text()
    assert "restricted mean to 1 week" in found.to_text()
    assert f"{found.rows[0]['estimate']:.4f} (" in found.to_text()


def test_every_format_repeats_and_keeps_labels_as_text(table, tmp_path):
    table["<b>&"] = table.sex.map({"m": "=1+1", "f": "50% $x$"})
    found, again = found_in(table, "<b>&"), found_in(table, "<b>&")
    for form in "text", "html", "markdown", "csv", "latex":
        text = getattr(found, f"to_{form}")()
        assert text == getattr(again, f"to_{form}")()
        assert "multiplicity" in text
        assert f"{found.interaction['<b>&']:.4f}" in text
    assert "<b>" not in found.to_html()
    assert "'  =1+1" in found.to_csv()
    assert r"50\% \$x\$" in found.to_latex()
    assert found.to_json() == again.to_json() == pickle.loads(pickle.dumps(found)).to_json()
    assert json.loads(found.to_json())["rows"][1]["estimate"] == found.rows[1]["estimate"]
    assert found.to_frame().shape[0] == found.to_frame("polars").shape[0] == 3
    found.to_docx(tmp_path / "subgroups.docx")
    names = [
        row.cells[0].text.strip()
        for row in docx.Document(tmp_path / "subgroups.docx").tables[0].rows
    ]
    assert names == ["subgroup", "overall", "<b>&", "50% $x$", "=1+1"]


def test_polars_gives_the_same_table(table):
    table.loc[3, "sex"] = None
    frame = pl.from_pandas(table).with_columns(
        pl.col("stage").cast(pl.String).cast(pl.Enum(["low", "high"]))
    )
    assert repr(found_in(frame, drop_missing=True)) == repr(found_in(table, drop_missing=True))


def test_rows_with_a_count_of_0_are_nobody(table):
    table["n"] = ((table.sex == "f") | (table.arm == "new")).astype(int)
    assert repr(found_in(table, counts="n")) == repr(found_in(table[table.n > 0]))


def test_an_effect_that_never_varies_has_no_test(table):
    found = found_in(table, "sex", statistic=lambda a, b: a.n / b.n, B=19)
    assert math.isnan(found.interaction["sex"])


def test_rows_of_clusters_are_not_called_subjects(table):
    text = found_in(table, cluster="site").to_text()
    assert text.startswith(f"{N} rows in {table.site.nunique()} clusters, ")
    assert "events / rows" in text
    assert "subjects" not in text


def test_the_legend_says_whom_the_weights_stand_for(table):
    statistic = sb.Adjusted(MEAN, by="weights", target="treated")
    found = found_in(table, by="sex", statistic=statistic, covariates=["x"], B=50, rng=1)
    assert "each arm stands for the subjects of new." in " ".join(found.to_text().split())


def test_the_legend_says_what_a_landmark_does(table, tmp_path, capsys):
    table.to_csv(path := tmp_path / "trial.csv", index=False)
    options = "--time t --event e --group arm --subgroups sex --after 0.2 --tau 1 --effect"
    assert main([str(path), *options.split(), "restricted-mean-ratio"]) == 0
    assert "compares only the time after the landmark" in capsys.readouterr().out


def test_levels_are_indented_and_a_pvalue_is_not_bold(table, tmp_path):
    found = found_in(table, by="sex")
    pvalue = f"{found.interaction['sex']:.4f}"
    assert rf"\textbf{{sex}} &  &  &  & {pvalue} " in found.to_latex()
    assert found.to_latex().count(r"\hspace*{1em}") == 2
    assert f"| **sex** |  |  |  | {pvalue} |" in found.to_markdown()
    assert f">{pvalue}</td>" in found.to_html()
    assert found.to_html().count("padding-left") == 2
    found.to_docx(path := tmp_path / "table.docx")
    _, overall, heading, level, _ = docx.Document(path).tables[0].rows
    assert not heading.cells[-1].paragraphs[0].runs[0].bold
    assert level.cells[0].paragraphs[0].paragraph_format.left_indent > 0
    assert overall.cells[0].paragraphs[0].paragraph_format.left_indent is None
