"""Balance against fractions worked by hand, and against the weights that it reports."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

import survboot as sb


def cohort(slope, n=600):
    rng = np.random.default_rng(1)
    x, site = rng.normal(size=n), rng.choice(["a", "b", "c"], n)
    treated, time = rng.random(n) < expit(slope * x + (site == "a")), rng.integers(1, 20, n)
    columns = [{"x": x[rows], "site": site[rows]} for rows in (treated, ~treated)]
    arms = [
        sb.RightCensored(time[rows], time[rows] % 3 > 0, covariates=covariates)
        for rows, covariates in zip((treated, ~treated), columns, strict=True)
    ]
    return arms, columns


@pytest.mark.parametrize(
    ("target", "weights", "sizes"),
    [
        ("everyone", ([4 / 3] * 3 + [3], [4, 1.5, 1.5]), (147 / 43, 98 / 41)),
        ("treated", ([1] * 4, [3, 0.5, 0.5]), (4, 32 / 19)),
        ("overlap", ([1 / 4] * 3 + [2 / 3], [3 / 4, 1 / 3, 1 / 3]), (289 / 91, 289 / 113)),
    ],
)
def test_a_saturated_model_by_hand(target, weights, sizes):
    treated = sb.RightCensored([4, 1], [1, 1], counts=[1, 3], covariates={"old": [0, 1]})
    control = sb.RightCensored([1, 2], [1, 0], counts=[1, 2], covariates={"old": [1, 0]})
    found = sb.balance({"drug": treated, "placebo": control}, target=target)
    assert_allclose(np.concatenate(found.weights), np.concatenate(weights))
    assert_allclose(np.concatenate(found.propensities), np.array([9, 9, 9, 4, 9, 4, 4]) / 12)
    assert_allclose(found.effective_sizes, sizes)
    assert found.before["old"] == pytest.approx((3 / 4 - 1 / 3) / np.sqrt((3 / 16 + 2 / 9) / 2))
    assert found.after["old"] == pytest.approx(0, abs=1e-12)
    assert "arm drug minus arm placebo" in repr(found)


def test_differences_follow_from_the_weights_in_the_order_of_the_subjects():
    arms, columns = cohort(1)
    found = sb.balance(arms)
    assert list(found.before) == ["x", "site[a]", "site[b]", "site[c]"]
    x = [own["x"][arm.index] for own, arm in zip(columns, arms, strict=True)]
    spread = np.sqrt((x[0].var(ddof=1) + x[1].var(ddof=1)) / 2)
    means = [np.average(own, weights=w) for own, w in zip(x, found.weights, strict=True)]
    assert found.before["x"] == pytest.approx((x[0].mean() - x[1].mean()) / spread)
    assert found.after["x"] == pytest.approx((means[0] - means[1]) / spread)
    assert found.to_dict()["rows"][0]["after"] == found.after["x"]

    plain = [
        sb.RightCensored(arm.time, arm.event, weights=weights)
        for arm, weights in zip(arms, found.weights, strict=True)
    ]
    gain = sb.Difference(sb.RestrictedMean(10))
    adjusted = sb.bootstrap(arms, sb.Adjusted(gain, by="weights"), B=9, rng=1)
    assert adjusted.estimate == pytest.approx(sb.bootstrap(plain, gain, B=9, rng=1).estimate)


def test_poor_overlap_is_doubted_unless_the_target_avoids_it():
    assert not any(note.is_doubt for note in sb.balance(cohort(0.5)[0]).notes)
    arms, _ = cohort(3.5)
    for target in "everyone", "treated":
        notes = sb.balance(arms, target=target).notes
        assert any(note.is_doubt and "poor overlap" in note for note in notes)
        assert any(not note.is_doubt and "still differ" in note for note in notes)
    overlap = sb.balance(arms, target="overlap")
    assert overlap.notes == ()
    assert_allclose(list(overlap.after.values()), 0, atol=1e-10)  # by the score equations


def test_a_level_of_one_arm_is_doubted_where_it_has_weight():
    treated = sb.RightCensored([1, 2], [1, 1], counts=[99, 99], covariates={"site": ["a", "b"]})
    control = sb.RightCensored(
        [1, 2, 3], [1, 1, 1], counts=[99, 99, 2], covariates={"site": ["a", "b", "c"]}
    )
    for target, is_doubt in ("everyone", True), ("treated", False):
        notes = sb.balance((treated, control), target=target).notes
        assert [n.is_doubt for n in notes if "2 of the subjects occur in one arm" in n] == [
            is_doubt
        ]


def test_bad_input():
    arms, _ = cohort(1)
    with pytest.raises(ValueError, match="need samples with covariates"):
        sb.balance(sb.datasets.aml())
    with pytest.raises(ValueError, match="need two arms, but data has 1"):
        sb.balance(arms[0])
    with pytest.raises(ValueError, match="target"):
        sb.balance(arms, target="all")
