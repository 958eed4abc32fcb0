"""What the figures write under their axes, and what they leave out to stay legible."""

import itertools

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import survboot as sb

AML = sb.datasets.aml()
SURVEY = sb.CurrentStatus([1, 2, 3, 4, 5, 6, 7, 8], [0, 0, 1, 0, 1, 0, 1, 1])


def axes(layout="constrained", width=6.4):
    figure = Figure((width, 5), layout=layout)
    FigureCanvasAgg(figure)
    return figure.subplots()


def written(ax):
    return " ".join(text.get_text() for text in ax.texts)


def trial(n_arms=2, stratified=False, n=60):
    rng, arms = np.random.default_rng(3), {}
    for place in range(n_arms):
        x, site = rng.normal(size=n), rng.integers(0, 2, n)
        time = np.ceil(rng.exponential((6 + 2 * place) * np.exp(site - x / 2)))
        arms["abcd"[place]] = sb.RightCensored(
            time, rng.random(n) < 0.8, covariates={"x": x}, strata=site if stratified else None
        )
    return arms


@pytest.mark.parametrize(
    ("n_arms", "stratified", "options"),
    [
        (2, False, {"ties": "breslow", "confidence_level": 0.9}),
        (2, True, {"reference": "a"}),
        (3, False, {}),
        (3, True, {"reference": "b", "adjust": "cox"}),
        (2, False, {"reference": "a", "adjust": "weights", "target": "treated"}),
    ],
)
def test_the_hazard_ratio_is_the_reports(n_arms, stratified, options):
    arms, options = trial(n_arms, stratified), options | {"B": 99, "rng": 1}
    ax = sb.plot.survival_curve(arms, hazard_ratio=True, limits="none", ax=axes(), **options)
    rows = sb.compare(arms, times=[], quantiles=[], **options).rows
    prefix, text = "stratified " if stratified else "", written(ax)
    tests = {(r["arm"], r["reference"]): r for r in rows if r["kind"] == f"{prefix}log-rank"}
    ratios = [row for row in rows if row["kind"] == f"{prefix}hazard ratio"]
    assert len(ratios) == n_arms - 1
    for row in ratios:
        level = 100 * options.get("confidence_level", 0.95)
        limits = f"({level:g}% CI {row['low']:.2f} to {row['high']:.2f})"
        name = "" if "adjust" in options else "log-rank "
        pvalue = tests.get((row["arm"], row["reference"]), row)["pvalue"]
        assert f"{row['group']}: {row['estimate']:.2f} {limits}; {name}p = {pvalue:.4f}." in text
    if (None, None) in tests:
        assert f"test of all arms: p = {tests[None, None]['pvalue']:.4f}" in text
    assert ("tratified hazard ratio" in text) == stratified
    assert ("Adjusted " in text) == ("adjust" in options)


def test_the_hazard_ratio_uses_the_labels_and_says_when_there_is_none():
    ax = sb.plot.survival_curve(
        AML, hazard_ratio=True, reference="control", label=["$new$", "old"], ax=axes()
    )
    assert r"\$new\$ / old: 0.40 (95% CI 0.15 to 1.09); log-rank p = 0.0653." in written(ax)
    arms = {"a": sb.RightCensored.parse("3+ 4+"), "b": sb.RightCensored.parse("2+ 5+")}
    ax = sb.plot.survival_curve(arms, hazard_ratio=True, ax=axes())
    assert "a / b: not estimable; log-rank p not estimable." in written(ax)


def test_a_hazard_ratio_that_does_not_exist_is_refused():
    for data, options, message in [
        (AML.control, {}, "at least two arms"),
        ({"a": SURVEY, "b": SURVEY}, {}, "for RightCensored arms"),
        (trial(), {"adjust": "cox", "proportional": False}, "no hazard ratio"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            sb.plot.survival_curve(data, hazard_ratio=True, ax=axes(), **options)


@pytest.mark.parametrize(("layout", "width"), [("constrained", 3.5), (None, 6.4), ("tight", 4.5)])
@pytest.mark.parametrize("at_risk", [False, True])
def test_notes_hide_nothing(layout, width, at_risk):
    options = {"hazard_ratio": True, "adjust": "cox", "limits": False, "at_risk": at_risk}
    ax = sb.plot.survival_curve(trial(3), ax=axes(layout, width), **options)
    ax.figure.canvas.draw()
    boxes = [each.get_window_extent() for each in (*ax.texts, ax.xaxis.label, ax)]
    assert all(ax.figure.bbox.contains(*b.p0) and ax.figure.bbox.contains(*b.p1) for b in boxes)
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


def test_a_landmark_is_named_and_has_a_tick():
    ax = sb.plot.survival_curve({k: v.after(11) for k, v in AML._asdict().items()}, ax=axes())
    assert "Conditional on reaching the landmark at 11" in written(ax)
    assert ax.get_xticks()[0] == 11
    assert "landmark" not in written(sb.plot.survival_curve(AML, ax=axes()))


def test_marks_are_thinned_only_where_they_would_merge():
    time = np.append([1, 20], np.linspace(90, 100, 300))
    sample = sb.RightCensored(time, time == 1)
    ax = sb.plot.survival_curve(sample, limits=False, ax=axes())
    marks = ax.lines[1].get_xdata()
    assert (marks[0], len(marks)) == (20, 11)
    assert np.diff(marks).min() > 1
    assert "thinned" in written(ax)
    ax = sb.plot.survival_curve(sample, limits=False, censor_marks="all", ax=axes())
    assert len(ax.lines[1].get_xdata()) == 301
    assert "thinned" not in written(ax)


@pytest.mark.parametrize(
    ("draw", "sample"),
    [
        (sb.plot.survival_curve, AML.control),
        (sb.plot.cumulative_incidence, sb.CompetingRisks([2, 3, 5, 7], [1, 0, 1, 0])),
        (sb.plot.probability_plot, AML.control),
        (sb.plot.current_status, SURVEY),
    ],
)
def test_every_plot_takes_the_same_limits(draw, sample):
    def shadings(n_groups, **options):
        return len(draw(dict.fromkeys(range(n_groups), sample), ax=axes(), **options).collections)

    assert shadings(3) == 3
    assert shadings(4) == (4 if draw in (sb.plot.probability_plot, sb.plot.current_status) else 0)
    assert shadings(4, limits="pointwise") == shadings(4, limits=True) == 4
    assert shadings(1, limits="none") == shadings(1, limits=False) == 0
    with pytest.raises(ValueError, match="limits must be"):
        shadings(1, limits="wide")


def test_the_smoothed_curve_can_go_without_limits():
    assert not sb.plot.smoothed_curve(AML.control, limits="none", ax=axes()).collections


def test_a_probability_plot_has_its_parameters_and_survives_a_group_without_failures():
    groups = {"cool": sb.RightCensored.parse("50+ 50+ 50+"), "hot": AML.control}
    ax = sb.plot.probability_plot(groups, ax=axes())
    fit = sb.fit_parametric(AML.control, "weibull")
    low, high = fit.parameter_interval()
    assert f"hot: shape {fit.parameters['shape']:.2f} ({low[0]:.3f} to {high[0]:.2f})" in written(
        ax
    )
    assert "cool: no fit, since the weibull likelihood has no maximum" in written(ax)
    x, y = ax.lines[1].get_data()
    np.testing.assert_allclose(fit.cdf(x), y)
    assert "shape" not in written(sb.plot.probability_plot(groups, parameters=False, ax=axes()))
    # An exponential scale is the time observed over the events.
    ax = sb.plot.probability_plot(AML.control, "exponential", ax=axes())
    assert f"scale {255 / 11:.1f} (" in written(ax)
    with pytest.raises(ValueError, match="no maximum"):
        sb.plot.probability_plot(groups["cool"], ax=axes())


def test_those_who_reach_the_landmark_are_at_risk_at_it():
    sample = sb.RightCensored.parse("2 4+ 6 7+ 9 12")
    ax = sb.plot.survival_curve(sample.after(5), ax=axes())
    assert [text.get_text() for text in ax.texts if text.xy[0] == 5] == ["4"]


def test_a_note_on_one_of_several_ratios_names_its_arms():
    times = -np.log((np.arange(80) + 0.5) / 80)
    arms = {"a": times, "b": 1.5 * times, "c": times**3}
    arms = {name: sb.RightCensored(time, [1] * 80) for name, time in arms.items()}
    ax = sb.plot.survival_curve(arms, hazard_ratio=True, reference="a", limits=False, ax=axes())
    assert "For c / a, the hazards do not look proportional" in written(ax)
    assert "For b / a" not in written(ax)


def test_a_weighted_curve_says_that_it_is_weighted():
    for weights, is_weighted in ([1, 2, 3, 4], True), ([2, 2, 2, 2], False):
        sample = sb.RightCensored([1, 2, 3, 4], [1, 1, 0, 1], weights=weights)
        ax = sb.plot.survival_curve(sample, ax=axes())
        assert ("sampling weights" in written(ax)) == is_weighted


def test_a_reports_forest_plot_names_its_landmark():
    report = sb.compare([arm.after(10) for arm in AML], rows="hazard ratio", unit="weeks")
    assert "conditional on reaching 10 weeks" in sb.plot.forest(report, ax=axes()).get_xlabel()


def test_adjusted_curves_say_when_their_model_fails():
    time = np.arange(1.0, 41)
    given_away = {
        name: sb.RightCensored(own, [1] * 40, covariates={"x": -own})
        for name, own in (("a", time), ("b", time + 0.5))
    }
    ax = sb.plot.survival_curve(given_away, adjust="cox", limits=False, ax=axes())
    assert "has no fit" in written(ax)
    rng = np.random.default_rng(0)
    crossing = {
        name: sb.RightCensored(rng.weibull(shape, 99), [1] * 99, covariates={"x": rng.random(99)})
        for name, shape in (("a", 0.6), ("b", 2.5))
    }
    ax = sb.plot.survival_curve(crossing, adjust="cox", limits=False, ax=axes())
    assert "do not look proportional" in written(ax)
