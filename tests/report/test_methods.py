"""The methods paragraph says what a report did, and nothing else."""

import pickle
import re
from functools import cache

import numpy as np
import pandas as pd
import pytest

import survboot as sb
from survboot._bibliography import SOURCES
from survboot.cli.command import main
from survboot.report import method_wording

UNKNOWN = "the method named"
FEW = {"B": 40, "rng": 7}
SHORT = {"times": 5, "tau": 8, "quantiles": 0.5, **FEW}


@cache
def table():
    rng, n = np.random.default_rng(1), 120
    life, end = rng.exponential(10, n), rng.uniform(5, 30, n)
    time = np.minimum(life, end)
    return pd.DataFrame(
        {
            "time": time,
            "event": life < end,
            "cause": (life < end) * rng.integers(1, 3, n),
            "arm": np.tile(["drug", "placebo"], n // 2),
            "dose": np.tile(list("abc"), n // 3),
            "sex": rng.choice(["f", "m"], n),
            "age": rng.normal(60, 8, n),
            "weight": rng.uniform(0.5, 3, n),
            "site": rng.integers(0, 15, n),
            "entry": time * rng.uniform(0, 0.3, n),
            "left": np.floor(life / 4) * 4,
            "right": np.floor(life / 4) * 4 + 4,
            "visit": end,
            "life": life,
        }
    )


def followed(**columns):
    status = {} if "cause" in columns else {"event": "event"}
    return sb.from_frame(table(), time="time", **{"group": "arm", **status, **columns})


def each_arm(make):
    return {name: make(rows) for name, rows in table().groupby("arm")}


def subgroups(**options):
    return sb.subgroups(
        table(), time="time", event="event", group="arm", by="sex", **FEW, **options
    )


COVARIATES = {"covariates": ["age", "sex"]}
DATA = {
    "plain": followed,
    "three arms": lambda: followed(group="dose"),
    "entry": lambda: followed(entry="entry"),
    "landmark": lambda: {name: arm.after(2) for name, arm in followed().items()},
    "weights": lambda: followed(weights="weight"),
    "clusters": lambda: followed(cluster="site"),
    "strata": lambda: followed(strata="sex"),
    "causes": lambda: followed(cause="cause", strata="sex"),
    "covariates": lambda: followed(**COVARIATES),
    "weighted covariates": lambda: followed(weights="weight", strata="dose", **COVARIATES),
    "visits": lambda: each_arm(lambda t: sb.IntervalCensored(t.left, t.right)),
    "status": lambda: each_arm(lambda t: sb.CurrentStatus(t.visit, t.event)),
    "non-detects": lambda: each_arm(lambda t: sb.LeftCensored(t.life.clip(2), t.life > 2)),
    "no events": lambda: [sb.RightCensored([9, 10, 11], [0, 0, 0])] * 2,
}
# The data, the options, and words that the paragraph must have.
CASES = [
    ("plain", {}, ["Kaplan-Meier method", "beta product", "melding", "log-rank", "Efron's app"]),
    (
        "plain",
        {"method": "classical"},
        ["Brookmeyer-Crowley", "log-log", "ratios of restricted means,", "Greenwood"],
    ),
    ("plain", {"method": "efron", "ties": "breslow"}, ["percentile", "Breslow's", "40 resamples"]),
    ("plain", {"family": "weibull"}, ["Weibull", "delta method", "variance estimates recovery"]),
    ("plain", {"extrapolate": True, "quantiles": 0.97}, ["calibrated"]),
    ("plain", {"rows": ["shift"]}, ["Park and Park, 1995", "symmetric bootstrap", "seed 7"]),
    ("plain", {"rho": 1, "rule": "midpoint"}, ["rho = 1 and gamma = 0", "midpoint"]),
    ("plain", {"tau": None}, ["chosen from the data"]),
    (
        "plain",
        {"statistics": {"trimmed": sb.TrimmedMean(0.1)}},
        ['"trimmed" were found by the perc'],
    ),
    (
        "plain",
        {"alternative": "greater", "confidence_level": 0.975, "margin": {"hazard ratio": 1.3}},
        [
            "one-sided, at the 97.5%",
            "upper limits for hazard",
            "longer times",
            "below the margin of 1.3",
        ],
    ),
    ("three arms", {}, ["each pair of groups alone", "all together", "multiplicity"]),
    ("entry", {}, ["left truncation", "adjusted for delayed entry"]),
    ("landmark", {"unit": "months", "times": [1, 5]}, ["landmark", "until 2 months"]),
    ("weights", {}, ["sampling weights", "Korn-Graubard", "Mancl", "robust log-rank"]),
    ("clusters", {}, ["15 clusters", "Student's t for the number", "Lin and Wei"]),
    ("strata", {}, ["unstratified and stratified Cox models", "the stratified log-rank"]),
    (
        "causes",
        {"quantiles": None},
        ["Aalen-Johansen", "Cause-specific", "stratified Gray", "lost"],
    ),
    (
        "covariates",
        {"adjust": "cox"},
        ["age and sex", "Makuch", "conditional on the cov", "pooled"],
    ),
    ("covariates", {"adjust": "cox", "proportional": False, "method": "efron"}, ["each group."]),
    ("covariates", {"adjust": "weights", "target": "treated"}, ["propensity", "of group drug"]),
    ("weighted covariates", {"adjust": "cox"}, ["each stratum", "robust variance"]),
    ("visits", {"B": 2500}, ["Turnbull", "Sun, 1996", "straight between", "2,000 resamples"]),
    ("status", {"tau": None}, ["current-status", "likelihood-ratio test", "combining"]),
    ("non-detects", {}, ["left-censored", "shares above", "non-detect"]),
    ("no events", {}, ["beta product"]),
]
SUBGROUP_CASES = [
    ({}, ["Cox model with a baseline hazard for each level", "each level of sex"]),
    ({"baselines": "shared", "cluster": "site"}, ["robust Wald test", "one baseline hazard"]),
    ({"statistic": sb.Ratio(sb.RestrictedMean(8))}, ["log ratios are equal", "jackknife"]),
    ({"statistic": sb.Difference(sb.Quantile(0.3))}, ["bootstrap standard errors", "seed 7"]),
    (
        {"statistic": sb.Adjusted(sb.HazardRatio(ties="breslow"), by="cox"), "covariates": ["age"]},
        ["adjusted for age", "Breslow's", "fitted within each"],
    ),
]


@cache
def report_of(case):
    data, options, _ = CASES[case]
    return sb.compare(DATA[data](), **SHORT | options)


def check(text, words):
    paragraph, _, references = text.split("\n\n")
    assert UNKNOWN not in paragraph
    assert [word for word in words if word not in paragraph] == []
    assert paragraph.endswith(f"survboot {sb.__version__}.")
    cited = [source.reference for source in SOURCES.values() if source.citation in paragraph]
    assert references.splitlines() == cited


@pytest.mark.parametrize("case", range(len(CASES)))
def test_every_method_of_a_report_has_its_sentence(case):
    check(report_of(case).methods(), CASES[case][2])


@pytest.mark.parametrize(("options", "words"), SUBGROUP_CASES)
def test_every_method_of_a_subgroup_analysis_has_its_sentence(options, words):
    check(subgroups(**options).methods(), words)


def test_the_cases_use_every_interval_that_has_a_sentence():
    names = {row["method"] for case in range(len(CASES)) for row in report_of(case).rows}
    used = {part for name in names for part in method_wording.parts_of(name)}
    assert set(method_wording.INTERVALS) - used == set()


@pytest.mark.parametrize("case", range(len(CASES)))
def test_the_design_and_the_seed_are_named_just_when_they_were_used(case):
    report, data = report_of(case), CASES[case][0]
    paragraph = report.methods().split("\n")[0]
    assert ("seed 7" in paragraph) == (report._printed_seed is not None)
    assert ("sampling weights" in paragraph) == data.startswith("weight")
    assert ("cluster" in paragraph) == (data == "clusters")
    assert ("left truncation" in paragraph) == (data == "entry")
    assert ("landmark" in paragraph) == (data == "landmark")
    assert bool(re.search(r"\bstrat", paragraph)) == (
        data in ("strata", "causes", "weighted covariates")
    )


def test_rows_that_are_left_out_are_not_described():
    text = sb.compare(followed(), rows=["hazard ratio"]).methods()
    assert not re.search("Kaplan|beta|log-rank|bootstrap|seed|multiplicity", text)
    assert not re.search("Cox|compared|P-values|seed", sb.summarize(followed()["drug"]).methods())


def paragraph_of(found):
    return found.methods().split("\n")[0]


def test_a_subgroup_analysis_describes_no_pvalue_that_its_table_lacks():
    assert "P-values" not in paragraph_of(subgroups())


def test_a_landmark_is_not_called_delayed_entry_and_its_ratio_starts_there():
    arms = DATA["landmark"]()
    with_ratio = paragraph_of(sb.compare(arms, **SHORT))
    assert "delayed entry" not in with_ratio
    assert "ratios of restricted means compared the time after the landmark" in with_ratio
    assert "after the landmark" not in paragraph_of(sb.compare(arms, rows="median"))
    # The paragraph may name the published procedure, since the limits are its limits.
    kept = table().query("arm == 'drug' and time >= 2")
    limits = [
        tuple(sb.confidence_interval(sample, sb.Survival(5)))
        for sample in (arms["drug"], sb.RightCensored(kept.time, kept.event))
    ]
    assert limits[0] == pytest.approx(limits[1])


def test_the_test_of_proportional_hazards_is_cited_just_when_a_note_quotes_it():
    u = (np.arange(80) + 0.5) / 80
    crossing = [sb.RightCensored((-np.log(u)) ** power, [1] * 80) for power in (0.4, 2)]
    for arms, is_quoted in (crossing, True), (followed(), False):
        report = sb.compare(arms, rows="hazard ratio")
        assert ("do not look proportional" in report.to_text()) == is_quoted
        assert ("Grambsch and Therneau" in paragraph_of(report)) == is_quoted


def test_the_cause_of_a_subgroup_effect_follows_its_name():
    effect = sb.Difference(sb.Incidence(5, 1))
    found = sb.subgroups(
        table(), time="time", cause="cause", group="arm", by="sex", statistic=effect
    )
    assert "by the difference in incidence at 5 (cause 1), overall" in paragraph_of(found)


def test_a_lone_sample_has_no_groups():
    for options in {}, {"family": "weibull", "method": "efron"}:
        assert "group" not in paragraph_of(sb.summarize(followed()["drug"], **FEW, **options))


def test_a_group_without_a_fit_is_named():
    arms = {**followed(), "cold": sb.RightCensored([30] * 5, [0] * 5)}
    assert "no maximum in group cold." in paragraph_of(sb.summarize(arms, family="weibull"))
    assert "no maximum" not in paragraph_of(sb.summarize(followed(), family="weibull"))


def test_melding_is_said_to_be_scaled_just_when_clusters_span_the_groups():
    for cluster, is_scaled in (table().site, True), (table().site.astype(str) + table().arm, False):
        arms = sb.from_frame(
            table().assign(unit_id=cluster),
            time="time",
            event="event",
            group="arm",
            cluster="unit_id",
        )
        assert ("span the groups" in paragraph_of(sb.compare(arms, **SHORT))) == is_scaled


@pytest.mark.parametrize(("alternative", "level"), [("two-sided", "2.5%"), ("greater", "5%")])
def test_a_margin_has_the_level_of_its_one_sided_test(alternative, level):
    report = sb.compare(
        followed(), rows="hazard ratio", margin={"hazard ratio": 1.3}, alternative=alternative
    )
    assert f"one-sided test at the {level} level" in paragraph_of(report)


def test_a_large_interval_censored_sample_has_its_own_number_of_resamples():
    left = np.random.default_rng(1).uniform(0, 10, 1100)
    report = sb.summarize(sb.IntervalCensored(left, left + 3), rows="restricted mean", rng=1)
    assert "came from 1,000 resamples" in paragraph_of(report)


def test_levels_that_a_test_leaves_out_are_named():
    sparse = table().assign(event=table().event & (table().dose != "c"))
    found = sb.subgroups(sparse, time="time", event="event", group="arm", by="dose")
    assert "left out of the tests (dose = c)" in paragraph_of(found)


def test_a_method_without_a_sentence_is_named_as_it_is():
    made = sb.summarize(followed()["drug"], rows=["median"])
    report = sb.Report({"all": followed()["drug"]}, [made.rows[0] | {"method": "mine"}], 0.95, 0)
    assert f'{UNKNOWN} "mine"' in report.methods()


def test_the_paragraph_survives_pickling():
    for found in report_of(0), subgroups():
        assert pickle.loads(pickle.dumps(found)).methods() == found.methods()


def test_the_command_prints_the_same_paragraph(tmp_path, capsys):
    table().to_csv(path := tmp_path / "trial.csv", index=False)
    command = [str(path), "--time", "time", "--event", "event", "--group", "arm", "--methods"]
    assert main([*command, "--rows", "hazard ratio"]) == 0
    assert capsys.readouterr().out.endswith(sb.compare(followed(), rows="hazard ratio").methods())
    assert main([*command, "--json"]) == 2
    assert "--output" in capsys.readouterr().err
