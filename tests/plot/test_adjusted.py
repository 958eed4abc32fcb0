"""Adjusted figures show the numbers of the adjusted report."""

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.figure import Figure

import survboot as sb

mpl.use("Agg")


def cohort(n_arms=2, competing=False, n=160):
    rng = np.random.default_rng(2)
    x = rng.normal(size=n)
    arm = (x + rng.logistic(size=n)).argsort().argsort() * n_arms // n
    time = np.ceil(rng.exponential(8 * np.exp(-x / 2)))
    cause = rng.choice(3, n, p=[0.2, 0.5, 0.3])
    kind, event = (sb.CompetingRisks, cause) if competing else (sb.RightCensored, cause > 0)
    return {
        "abc"[k]: kind(time[arm == k], event[arm == k], covariates={"x": x[arm == k]})
        for k in range(n_arms)
    }


def axes():
    return Figure(layout="constrained").add_subplot()


def drawn_at(ax, arm, t):
    """The height of an arm's line, and the edges of its shading, at a time inside a step."""
    x, y = [line for line in ax.lines if hasattr(line, "_survboot_curve")][arm].get_data()
    corners = ax.collections[arm].get_paths()[0].vertices
    start, end = corners[:-1], corners[1:]
    crosses = (start[:, 0] < t) != (end[:, 0] < t)
    return y[x.searchsorted(t) - 1], *sorted(start[crosses, 1])


def numbers(report, group, kind):
    rows = [row for row in report.rows if row["group"] == group and row["kind"] == kind]
    return [(row["estimate"], row["low"], row["high"]) for row in rows]


@pytest.mark.parametrize(
    ("n_arms", "options"),
    [
        (2, {"adjust": "weights", "reference": "a", "target": "treated"}),
        (2, {"adjust": "cox", "reference": "a", "ties": "breslow"}),
        (2, {"adjust": "cox", "proportional": False}),
        (3, {"adjust": "cox", "reference": "b"}),
    ],
)
def test_curves_limits_and_medians_are_the_reports(n_arms, options):
    arms, times = cohort(n_arms), [0.5, 2.5, 7.5]
    ax = sb.plot.survival_curve(arms, median=True, B=99, rng=4, ax=axes(), **options)
    report = sb.compare(arms, times=times, quantiles=[0.5], B=99, rng=4, **options)
    medians = [segment[0, 0] for segment in ax.collections[-1].get_segments()]
    for arm, name in enumerate(arms):
        drawn = [drawn_at(ax, arm, t) for t in times]
        np.testing.assert_allclose(drawn, numbers(report, name, "survival"), rtol=1e-12)
        assert medians[arm] == numbers(report, name, "quantile")[0][0]
    assert ax.get_ylabel() == "adjusted survival"
    assert any(text.get_text().startswith("Adjusted for x by") for text in ax.texts)


def test_incidence_is_the_reports():
    arms, options = cohort(competing=True), {"adjust": "weights", "B": 99, "rng": 4}
    ax = sb.plot.cumulative_incidence(arms, reference="a", ax=axes(), **options)
    report = sb.compare(arms, reference="a", times=[4.5], **options)
    expected = numbers(report, "a", "incidence") + numbers(report, "b", "incidence")
    np.testing.assert_allclose([drawn_at(ax, k, 4.5) for k in range(4)], expected, rtol=1e-12)


def test_a_band_is_wider_than_pointwise_limits():
    options = {"adjust": "weights", "B": 499, "rng": 4, "cdf": True}
    band = drawn_at(sb.plot.survival_curve(cohort(), limits="band", ax=axes(), **options), 1, 3.5)
    value, low, high = drawn_at(sb.plot.survival_curve(cohort(), ax=axes(), **options), 1, 3.5)
    assert band[1] < low < value == band[0] < high < band[2]


def test_what_cannot_be_adjusted_is_refused():
    for data, options, message in [
        (cohort()["a"], {"adjust": "cox"}, "at least two arms"),
        (sb.datasets.aml(), {"adjust": "cox"}, "needs samples with covariates"),
        (cohort(), {"target": "treated"}, "give adjust='weights'"),
        (cohort(), {"adjust": "cox", "reference": "z"}, "not among the groups"),
        (cohort(), {"adjust": "cox", "limits": "band", "scheme": "efron"}, "leave scheme out"),
    ]:
        with pytest.raises(ValueError, match=message):
            sb.plot.survival_curve(data, ax=axes(), **options)


def test_the_limits_of_an_arm_without_events_are_called_unreliable():
    arms = cohort()
    arms["b"] = sb.RightCensored([3, 5, 8, 9], [0, 0, 0, 0], covariates={"x": [-1, 0, 0.5, 1]})
    ax = sb.plot.survival_curve(arms, adjust="cox", B=99, rng=1, ax=axes())
    text = " ".join(text.get_text() for text in ax.texts)
    assert "The limits are unreliable for 'a' before" in text
    assert "for 'b' throughout" in text
