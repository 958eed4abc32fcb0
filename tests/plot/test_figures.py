"""What the figures draw, read back from their artists."""

import io
import itertools
import pickle

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from naive import quiet, random_sample
from numpy.testing import assert_allclose
from scipy import stats

import survboot as sb
from survboot.estimators.families import FAMILIES

ARMS = sb.datasets.aml()
RNG = np.random.default_rng(1)
SURVEY = sb.CurrentStatus(VISITS := RNG.uniform(0, 2, 60).round(1), RNG.exponential(1, 60) < VISITS)
CAUSES = sb.CompetingRisks(RNG.integers(1, 30, 40), RNG.integers(0, 3, 40))
SAMPLES = {
    "right": ARMS[0],
    "entry": random_sample(30, entry=True, weights=True),
    "left": sb.LeftCensored([1, 1, 2, 3, 3, 5, 8], [0, 0, 1, 0, 1, 1, 1]),
    "interval": sb.IntervalCensored([0, 1, 1, 2, 4, 3, 5], [2, 3, 4, 5, np.inf, 6, 7]),
    "status": SURVEY,
}


def new_axes(layout=None):
    figure = Figure(layout=layout)
    FigureCanvasAgg(figure)
    return figure.subplots()


@pytest.fixture
def ax():
    return new_axes()


def table(ax):
    """Each row's numbers, by the time that they stand under."""
    ax.figure.canvas.draw()
    rows = {}
    for text in ax.texts:
        if text.xycoords[0] == "data":
            rows.setdefault(text.xyann[1], {})[text.xy[0]] = int(text.get_text())
    return list(rows.values())


def assert_legible(ax):
    """No text leaves the figure or overprints another."""
    ax.figure.canvas.draw()
    boxes = [text.get_window_extent() for text in (*ax.texts, ax.xaxis.label)]
    for box in boxes:
        assert ax.figure.bbox.contains(*box.p0)
        assert ax.figure.bbox.contains(*box.p1)
    assert not any(a.overlaps(b) for a, b in itertools.combinations(boxes, 2))


def band_at(ax, t):
    """The limits that the first band has at a time inside a step."""
    x, y = ax.collections[0].get_paths()[0].vertices.T
    crossing = (np.minimum(x[:-1], x[1:]) < t) & (t < np.maximum(x[:-1], x[1:]))
    return sorted(y[:-1][crossing])


@pytest.mark.parametrize("limits", ["pointwise", "band"])
def test_a_survival_curve(ax, limits):
    assert sb.plot.survival_curve({"_$\\bad{$": ARMS[1]}, limits=limits, ax=ax) is ax
    curve, marks = ax.lines
    assert_allclose(curve.get_ydata(), [1, *sb.kaplan_meier(ARMS[1]).survival])
    assert marks.get_xdata().tolist() == [16]
    assert table(ax) == [{0: 12, 10: 8, 20: 6, 30: 4, 40: 2}]
    assert len(ax.get_legend().get_texts()) == len(ax.collections) == 1


@quiet
@pytest.mark.parametrize("cdf", [False, True])
@pytest.mark.parametrize("name", SAMPLES)
def test_the_limits_are_the_reports(ax, name, cdf):
    sample = SAMPLES[name]
    t = {"right": 29.5, "entry": 0.7, "status": 0.95}.get(name, 2.5)
    sb.plot.survival_curve(sample, cdf=cdf, ax=ax, rng=1)
    (row,) = (r for r in sb.summarize(sample, times=[t], rng=1).rows if r["kind"] == "survival")
    x, y = ax.lines[0].get_data()
    drawn = np.array([y[x.searchsorted(t) - 1], *band_at(ax, t)])
    expected = [row[key] for key in ("estimate", "low", "high")]
    assert_allclose((1 - drawn)[[0, 2, 1]] if cdf else drawn, expected, atol=1e-6)


def test_classical_limits_are_log_log(ax):
    sb.plot.survival_curve(ARMS[0], method="classical", confidence_level=0.8, ax=ax)
    assert_allclose(band_at(ax, 20), tuple(sb.kaplan_meier(ARMS[0]).sf_interval(20, 0.8)))


def test_the_table_follows_its_axis(ax):
    sb.plot.survival_curve(ARMS, ax=ax)
    ax.set_xticks([0, 13, 45, 200])
    ax.set_xlim(10, 50)
    assert table(ax) == [{13: 10, 45: 3}, {13: 7, 45: 1}]
    assert {"maintained", "control"} <= {text.get_text() for text in ax.texts}
    copy = pickle.loads(pickle.dumps(ax))
    FigureCanvasAgg(copy.figure)
    copy.set_xticks([30])
    assert table(copy) == [{30: 5}, {30: 4}]


def test_an_entry_on_a_tick_is_counted_once(ax):
    sample = sb.RightCensored([4, 10, 4, 8, 4, 6], [0, 1, 0, 1, 0, 0], entry=[0, 4, 0, 4, 0, 4])
    sb.plot.survival_curve(sample, ax=ax).set_xticks([0, 4, 8])
    assert table(ax) == [{0: 3, 4: 3, 8: 2}]


@pytest.mark.parametrize("layout", [None, "constrained", "tight"])
@pytest.mark.parametrize(
    "names", [["a", "b"], ["a treatment with a long name " * 2, "b", "c", "d"]]
)
def test_the_table_fits_any_layout(layout, names):
    ax = new_axes(layout)
    for seed, name in enumerate(names):
        sb.plot.survival_curve(random_sample(20, seed), label=name, limits="none", ax=ax)
    assert len(table(ax)) == len(names)
    assert_legible(ax)
    ax.figure.savefig(io.BytesIO(), format="svg", bbox_inches="tight")


def test_thirty_groups_all_differ(ax):
    groups = {f"centre {i}": random_sample(9, i) for i in range(30)}
    sb.plot.survival_curve(groups, limits="none", at_risk=False, censor_marks=False, ax=ax)
    assert len({(line.get_color(), str(line._unscaled_dash_pattern)) for line in ax.lines}) == 30
    assert [text.get_text() for text in ax.texts] == list(groups)
    assert_legible(ax)


def test_a_cleared_axes_gets_its_room_back(ax):
    whole = ax.get_position().bounds
    twin = sb.plot.survival_curve(ARMS, limits="none", ax=ax).twinx()
    ax.figure.canvas.draw()
    assert twin.get_position().bounds == ax.get_position().bounds != whole
    ax.clear()
    assert table(ax) == []
    assert_allclose(ax.get_position().bounds, whole)


def test_styles_and_medians(ax):
    colors = {"control": "red", "maintained": "blue"}
    sb.plot.survival_curve(ARMS, color=colors, lw=[1, 3], median=True, limits="none", ax=ax)
    first, second = ax.lines[::2]
    assert (first.get_color(), second.get_color(), second.get_linewidth()) == ("blue", "red", 3)
    assert first.get_linestyle() != second.get_linestyle()
    assert [segment[0, 0] for segment in ax.collections[1].get_segments()] == [31, 23]


@quiet
def test_incidence_has_the_reports_numbers(ax):
    sb.plot.cumulative_incidence(CAUSES, 2, ax=ax)
    rows = sb.summarize(CAUSES, times=[12.5], rng=1).rows
    (row,) = (r for r in rows if (r["kind"], r["cause"]) == ("incidence", "2"))
    x, y = ax.lines[0].get_data()
    drawn = [y[x.searchsorted(12.5) - 1], *band_at(ax, 12.5)]
    assert_allclose(drawn, [row["estimate"], row["low"], row["high"]], atol=1e-6)
    assert y[0] == 0


def test_groups_and_causes_together(ax):
    sb.plot.cumulative_incidence({"a": CAUSES, "b": CAUSES}, limits="none", ax=ax)
    assert len({(line.get_color(), line.get_linestyle()) for line in ax.lines}) == 4
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["cause 1", "cause 2"]
    assert [row[0] for row in table(ax)] == [40, 40]


@pytest.mark.parametrize("family", FAMILIES)
def test_a_family_is_straight_on_its_paper(ax, family):
    law = FAMILIES[family].frozen(2.0, 3.0)
    levels = (np.arange(200) + 0.5) / 200
    sb.plot.probability_plot(sb.RightCensored(law.ppf(levels), [1] * 200), family, ax=ax)
    assert_allclose(ax.lines[1].get_ydata(), levels)
    # The fitted gamma's shape is only near the true one, so its points bend a little.
    for line, most in zip(ax.lines, (1e-6, 2 if family == "gamma" else 1e-6), strict=True):
        x, y = ax.transData.transform(line.get_xydata()).T
        assert abs(np.polyval(np.polyfit(x, y, 1), x) - y).max() < most  # in pixels


@quiet
def test_a_forest_of_subgroups(ax):
    one_sided = {"maintained": sb.RightCensored.parse("50+ 60+ 70+"), "control": ARMS[1]}
    reports = {
        name: sb.compare(arms, reference="control", tau=40, rng=1)
        for name, arms in (("all", ARMS), ("$few$", one_sided))
    }
    sb.plot.forest(reports, ax=ax)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["all", r"\$few\$"]
    null, interval, estimate = ax.lines
    wald = sb.two_sample.hazard_ratio_interval(*ARMS)
    assert (ax.get_xscale(), null.get_xdata()[0]) == ("log", 1)
    assert_allclose([*interval.get_xdata(), *estimate.get_xdata()], [*wald, wald.estimate])
    assert ax.texts[1].get_text() == "not estimable"
    assert ax.texts[0].get_text() in str(reports["all"])
    assert_legible(ax)


def test_an_open_limit_ends_in_an_arrow(ax):
    sb.plot.forest(sb.summarize(ARMS[0], method="classical"), at=0.5, ax=ax)
    interval, arrow, estimate = ax.lines
    assert interval.get_xdata().tolist() == [13, ax.get_xlim()[1]]
    assert (arrow.get_marker(), estimate.get_xdata()[0]) == (">", 31)


def test_a_forest_of_differences(ax):
    report = sb.compare(ARMS, reference="control", times=[10, 20], tau=40, rng=1)
    sb.plot.forest(report, "survival", at=20, ax=ax)
    (row,) = (r for r in report.rows if r["reference"] and (r["kind"], r["at"]) == ("survival", 20))
    assert_allclose(ax.lines[1].get_xdata(), [row["low"], row["high"]])
    for wrong, message in ({"kind": "odds"}, "kind must be"), ({"at": 3}, "no hazard ratio row"):
        with pytest.raises(ValueError, match=message):
            sb.plot.forest(report, **wrong, ax=ax)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda ax: sb.plot.survival_curve(ARMS, colour="red", ax=ax), "'colour'"),
        (lambda ax: sb.plot.survival_curve(ARMS, color=["red"], ax=ax), "1 entries for 2"),
        (lambda ax: sb.plot.survival_curve(ARMS, color={"control": "k"}, ax=ax), "'maintained'"),
        (lambda ax: sb.plot.survival_curve({}, ax=ax), "from 1 to"),
        (lambda ax: sb.plot.survival_curve(ARMS, method="exact", ax=ax), "method must be"),
        (lambda ax: sb.plot.cumulative_incidence(ARMS, ax=ax), "CompetingRisks"),
        (lambda ax: sb.plot.cumulative_incidence(CAUSES, 7, ax=ax), "cause"),
        (lambda ax: sb.plot.forest(ARMS, ax=ax), "what compare or summarize returns"),
    ],
)
def test_refusals_draw_nothing(ax, call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call(ax)
    assert not ax.lines


@quiet
@pytest.mark.parametrize("run", [sb.bootstrap, sb.exact_bootstrap])
def test_a_law_shows_its_unreached_share(ax, run):
    result = run(sb.RightCensored.parse("2 4+ 5 7 9+"), sb.Quantile(0.5))
    sb.plot.distribution(result, ax=ax)
    heights = [segment[1, 1] for segment in ax.collections[0].get_segments()]
    assert sum(heights) + ax.containers[0][0].get_height() == pytest.approx(1)
    assert "not reached" in ax.get_legend().get_texts()[1].get_text()


def test_the_other_plots_draw_their_numbers(ax):
    times, values = sb.plot.smoothed_curve(ARMS[1], ax=ax).lines[-1].get_data()
    assert_allclose(values, sb.m_function(ARMS[1]).sf(times))
    levels, values = sb.plot.shift_function(*ARMS, ax=ax, rng=1).lines[-2].get_data()
    assert_allclose(values, np.subtract(*(sb.kaplan_meier(arm).quantile(levels) for arm in ARMS)))
    times, values = sb.plot.current_status(SURVEY, ax=ax).lines[-1].get_data()
    assert_allclose(values, sb.current_status.smle(SURVEY).cdf(times))
    scenario = sb.study.Scenario(stats.expon(), 9)
    study = sb.study.run(scenario, sb.Mean(), {"m": sb.study.Bootstrap()}, N=20)
    drawn = sb.plot.coverage(study, ax=ax).containers[0][0].get_ydata()[0]
    assert drawn == study.rows[0]["coverage"]


@pytest.mark.parametrize("method", ["linear", "log-log", "percentile"])
def test_the_smoothed_curve_can_show_greenwoods_limits(ax, method):
    sample = sb.RightCensored.parse("1 2+ 3 4+ 5+")
    options = {"method": method, "confidence_level": 0.9, "kaplan_meier_limits": True}
    low, high, smooth = sb.plot.smoothed_curve(sample, lower=-1, ax=ax, **options).lines[-3:]
    survival, spread = 4 / 5 * 2 / 3, stats.norm.ppf(0.95) * np.sqrt(1 / 20 + 1 / 6)
    expected = survival ** np.exp(np.array([-spread, spread]) / np.log(survival))
    if method == "linear":
        expected = survival * (1 + np.array([-spread, spread]))
    assert_allclose([line.get_ydata()[line.get_xdata() == 3][0] for line in (low, high)], expected)
    assert (low.get_xdata()[-1], smooth.get_xdata()[0]) == (5, -1)
    names = {text.get_text() for text in ax.get_legend().get_texts()}
    assert names == {"Kaplan-Meier", "Kaplan-Meier limits", "smoothed", "smoothed limits"}
