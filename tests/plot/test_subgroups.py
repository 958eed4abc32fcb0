"""The forest plot of a subgroup analysis."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt

import survboot as sb

N = 200
LONG = "a level with a very long name, which costs $5 or $6 to write out in full"


@pytest.fixture(autouse=True)
def _closed():
    yield
    plt.close("all")


def analysis(statistic=None):
    """The new arm does better, whichever way that is measured."""
    rng, arm = np.random.default_rng(2), np.arange(N) % 2
    table = pd.DataFrame({"t": rng.exponential(1 + 2 * arm), "e": 1, "why": 1})
    table["arm"], table["kind"] = np.array(["old", "new"])[arm], rng.choice(["_a", LONG], N)
    outcome = {"cause": "why"} if "Incidence" in repr(statistic) else {"event": "e"}
    return sb.subgroups(
        table, time="t", **outcome, group="arm", reference="old", by="kind", statistic=statistic
    )


def boxes(ax):
    ax.figure.canvas.draw()
    return [(text.get_text(), text.get_window_extent()) for text in ax.texts]


def test_it_draws_the_rows_numbers_and_no_text_collides():
    found = analysis()
    ax = sb.plot.forest(found)
    marks = [line.get_xdata()[0] for line in ax.lines if line.get_marker() in ("s", "D")]
    assert marks == [row["estimate"] for row in found.rows]
    spans = [list(line.get_xdata()) for line in ax.lines]
    assert all([row["low"], row["high"]] in spans for row in found.rows)
    texts, places = zip(*boxes(ax), strict=True)
    assert {"100 / 100", f"{found.interaction['kind']:.4f}"} <= set(texts)
    assert any(r"\$5" in text for text in texts)
    assert not any(a.overlaps(b) for a, b in combinations(places, 2))
    assert all(ax.figure.bbox.contains(*corner) for box in places for corner in box.corners())


@pytest.mark.parametrize(
    "statistic",
    [
        sb.HazardRatio(),
        sb.Difference(sb.RestrictedMean(2)),
        sb.Ratio(sb.Survival(1)),
        sb.Difference(sb.Incidence(1, 1)),
    ],
)
def test_the_estimate_lies_on_the_side_of_the_better_arm(statistic):
    found = analysis(statistic)
    sides = {text.get_text(): text.get_ha() for text in sb.plot.forest(found).texts}
    is_below = found.rows[0]["estimate"] < found.rows[0]["null_value"]
    assert sides["favours new"] == ("right" if is_below else "left")  # the end that meets the line
    assert sides["favours old"] != sides["favours new"]


def test_labels_and_limits_can_be_chosen():
    found = analysis()
    ax = sb.plot.forest(found, favours=("better", "worse"), xlim=(found.rows[0]["estimate"], 2))
    assert [text.get_text() for text in ax.texts[-2:]] == ["better", "worse"]
    assert sum(line.get_marker() == "<" for line in ax.lines) == 3
    assert not any("favours" in t.get_text() for t in sb.plot.forest(found, favours=False).texts)
    for options in {"xlim": (0, 1)}, {"kind": "survival"}:
        with pytest.raises(ValueError, match=next(iter(options))):
            sb.plot.forest(found, **options)


def test_an_adjusted_report_says_so():
    rng = np.random.default_rng(1)
    arms = [
        sb.RightCensored(rng.exponential(size=40), np.ones(40), covariates=rng.normal(size=40))
        for _ in range(2)
    ]
    report = sb.compare(arms, adjust="cox", rows=["hazard ratio"])
    assert sb.plot.forest(report).get_xlabel().startswith("adjusted hazard ratio")


def test_it_names_the_adjustment_and_marks_a_level_that_the_test_leaves_out():
    rng = np.random.default_rng(2)
    table = pd.DataFrame({"t": rng.exponential(size=N), "arm": np.arange(N) % 2})
    table["stage"], table["age"] = rng.choice(list("abc"), N), rng.normal(size=N)
    table["e"] = table.stage != "c"
    ratio = sb.Adjusted(sb.HazardRatio(), by="cox")
    found = sb.subgroups(
        table, time="t", event="e", group="arm", by="stage", covariates="age", statistic=ratio
    )
    ax = sb.plot.forest(found)
    assert "adjusted for age by Cox's model" in ax.get_xlabel()
    assert "\N{DOUBLE DAGGER} left out of the test" in ax.get_xlabel()
    heights = {text.get_text(): text.xy[1] for text in ax.texts}
    assert heights["\N{DOUBLE DAGGER}"] == heights["c"]
