"""Adjusted statistics, from the samples to the intervals. The models have tests of their own."""

import pickle
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from naive import quiet
from numpy.testing import assert_allclose, assert_array_equal

import survboot as sb
from survboot.inference.acceleration import MAX_REFITTED_ROWS

pytestmark = quiet
both_models = pytest.mark.parametrize("by", ["cox", "weights"])

POOLED = sb.Efron(pooled=True)
MEAN = sb.RestrictedMean(8)
GAIN = sb.Difference(MEAN)
# The refits of a block stop within about this of the maximum.
CLOSE = {"rtol": 1e-4, "atol": 1e-4}


def table(n=150, n_arms=2, seed=1):
    rng = np.random.default_rng(seed)
    x, stage = rng.normal(size=n), rng.choice(list("abc"), n)
    arm = np.digitize(0.6 * x + rng.logistic(size=n), np.linspace(-2, 2, n_arms + 1)[1:-1])
    return {
        "time": np.ceil(rng.exponential(8 * np.exp(-0.5 * x - 0.3 * arm))),
        "event": rng.random(n) < 0.8,
        "arm": arm,
        "x": x,
        "stage": stage,
        "entry": rng.uniform(0, 0.9, n),
        "weights": rng.uniform(0.5, 2, n),
        "counts": rng.integers(1, 4, n),
        "strata": rng.integers(0, 2, n),
        "cluster": rng.integers(0, 60, n),
    }


def arms_of(columns, *options):
    return tuple(
        sb.RightCensored(
            columns["time"][own],
            columns["event"][own],
            covariates={name: columns[name][own] for name in ("x", "stage")},
            **{name: columns[name][own] for name in options},
        )
        for own in columns["arm"] == np.unique(columns["arm"])[:, None]
    )


ARMS = arms_of(table())


def run(statistic, data=ARMS, **options):
    return sb.bootstrap(data, statistic, **{"scheme": POOLED, "B": 12, "rng": 1, **options})


def estimate(statistic, data):
    return run(statistic, data, B=1).estimate


@both_models
@pytest.mark.parametrize(
    ("scheme", "options"),
    [
        (POOLED, ()),
        (POOLED, ("entry", "weights", "counts", "cluster")),
        ("efron", ()),
        ("bayesian", ("weights",)),
    ],
    ids=str,
)
def test_a_replicate_is_the_estimate_of_its_resample(by, scheme, options):
    data = arms_of(table(), *options)
    wanted = sb.Adjusted([MEAN, sb.Ratio(sb.Survival(4)), sb.HazardRatio()], by=by)
    ours = run(wanted, data, scheme=scheme, B=5)
    twin = run(lambda *resamples: estimate(wanted, resamples), data, scheme=scheme, B=5)
    assert_allclose(ours.replicates, twin.replicates, **CLOSE)


@both_models
def test_evaluate_gives_the_replicates_of_the_same_counts(by):
    data, wanted = arms_of(table(), "strata"), sb.Adjusted([GAIN, sb.HazardRatio()], by=by)
    (counts,) = sb.resample_counts(data, scheme=POOLED, B=12, rng=1)
    assert_allclose(sb.evaluate(data, wanted, counts), run(wanted, data).replicates, **CLOSE)


@both_models
def test_counts_are_repeated_rows_and_their_order_changes_nothing(by):
    columns, wanted = table(), sb.Adjusted([MEAN, sb.HazardRatio()], by=by)
    repeated = {name: values.repeat(columns["counts"]) for name, values in columns.items()}
    assert_allclose(
        estimate(wanted, arms_of(columns, "counts")), estimate(wanted, arms_of(repeated)), **CLOSE
    )
    backwards = arms_of({name: values[::-1] for name, values in columns.items()})
    assert_allclose(run(wanted, backwards).replicates, run(wanted).replicates, **CLOSE)


@both_models
def test_lists_arms_and_derived_statistics_agree(by):
    each = sb.Adjusted(MEAN, by=by)
    first, second = (sb.Adjusted(MEAN, by=by, arms=arm) for arm in (0, 1))
    gains = [
        sb.Adjusted(GAIN, by=by),
        sb.Derived(np.subtract, [first, second]),
        sb.Derived(lambda means: means[0] - means[1], each),
        sb.Derived(np.negative, sb.Adjusted(GAIN, by=by, arms=(1, 0))),
    ]
    means = run(each).replicates
    together = run([GAIN, *gains]).replicates
    assert_array_equal(together[0], run(GAIN).replicates)
    assert_allclose(together[1:], [means[0] - means[1]] * 4, atol=1e-12)
    assert run(first).replicates.shape == (12,)


def test_models_in_one_list_are_kept_apart():
    wanted = [
        sb.Adjusted(GAIN, by="cox"),
        sb.Adjusted(GAIN, by="cox", ties="breslow"),
        sb.Adjusted(GAIN, by="cox", proportional=False),
        *(sb.Adjusted(GAIN, by="weights", target=to) for to in ("everyone", "treated", "overlap")),
    ]
    result = run(wanted)
    assert_array_equal(result.replicates, [run(each).replicates for each in wanted])
    assert len(set(result.estimate)) == len(set(result.labels)) == 6


def test_labels_say_what_was_read_and_how():
    by_cox = sb.Adjusted([sb.Survival(4), sb.HazardRatio()], by="cox")
    assert run([by_cox, sb.Adjusted(GAIN, by="weights", target="overlap")]).labels == [
        "Adjusted(Survival(4), by='cox', arms=0)",
        "Adjusted(Survival(4), by='cox', arms=1)",
        "Adjusted(conditional HazardRatio(), by='cox')",
        "Adjusted(Difference(RestrictedMean(8)), by='weights', target='overlap')",
    ]


def test_three_arms_share_one_cox_model():
    data = arms_of(table(n_arms=3))
    ratios = [sb.Adjusted(sb.HazardRatio(), by="cox", arms=two) for two in [(2, 1), (1, 0), (2, 0)]]
    trend = sb.Adjusted([MEAN, sb.Contrast(MEAN, [1, -2, 1])], by="cox")
    first, second, across, *means, bend = run([*ratios, trend], data).replicates
    assert_allclose(first * second, across)
    assert_allclose(np.dot([1, -2, 1], means), bend, atol=1e-12)
    with pytest.raises(ValueError, match="compares 2 samples but data has 3; say which"):
        run(sb.Adjusted([MEAN, GAIN], by="cox"), data)
    with pytest.raises(ValueError, match="need two arms"):
        run(sb.Adjusted(MEAN, by="weights"), data)


@both_models
def test_a_note_tells_of_drawing_within_arms(by):
    def has_note(statistic, **options):
        return any("Efron(pooled=True)" in note for note in run(statistic, **options).notes)

    wanted = sb.Adjusted(GAIN, by=by)
    assert has_note(wanted, scheme="efron")
    assert has_note([GAIN, sb.Derived(np.exp, wanted)], scheme="bayesian")
    assert not has_note(wanted)
    assert not has_note(GAIN, scheme="efron")


@both_models
def test_policies_treat_an_adjusted_quantile_that_is_not_reached(by):
    columns = table()
    columns["event"] &= columns["time"] <= 7
    data, wanted = arms_of(columns), sb.Adjusted(sb.Quantile(0.5), by=by, arms=0)
    kept, dropped, filled = (
        run(wanted, data, scheme="efron", B=40, undefined=name) for name in ("inf", "drop", "last")
    )
    reached = np.isfinite(kept.replicates)
    assert 0 < reached.sum() < 40
    assert kept.n_undefined == dropped.n_undefined == filled.n_undefined == 40 - reached.sum()
    assert_array_equal(dropped.replicates, kept.replicates[reached])
    (drawn,) = sb.resamples(data, B=40, rng=1)
    last = [max(first.time[first.event]) for first, _ in drawn]
    assert_array_equal(filled.replicates[reached], kept.replicates[reached])
    if by == "weights":
        assert_array_equal(filled.replicates, np.where(reached, kept.replicates, last))
    else:  # The baseline hazard steps at the events of both arms.
        assert (filled.replicates[~reached] >= np.array(last)[~reached]).all()
        assert filled.replicates.max() == 7


@both_models
def test_resamples_that_are_drawn_again_reach_the_model(by):
    columns = table()
    columns["event"][np.flatnonzero((columns["arm"] == 0) & columns["event"])[1:]] = False
    data, wanted = arms_of(columns), sb.Adjusted(GAIN, by=by)
    both = [wanted, lambda *resamples: estimate(wanted, resamples)]
    result = run(both, data, scheme="efron", B=8, undefined="drop")
    assert result.n_redrawn > 0
    assert_allclose(*result.replicates, **CLOSE)


@both_models
def test_a_resample_with_an_empty_arm_is_undefined(by):
    columns = table()
    columns["arm"] = (np.arange(150) > 1).astype(int)
    data = arms_of(columns)
    result = run(sb.Adjusted(MEAN, by=by), data, B=40)
    empty = ~next(sb.resample_counts(data, scheme=POOLED, B=40, rng=1))[0].any(axis=1)
    assert empty.any()
    assert np.isnan(result.replicates[:, empty]).all()


def test_a_function_gets_weighted_resamples_and_may_raise():
    def gain(first, second):
        if first.n > ARMS[0].n:
            raise ArithmeticError("too many")
        return estimate(GAIN, (first, second))

    wanted = sb.Adjusted([gain, GAIN], by="weights")
    by_hand, built_in = run(wanted, on_error="undefined").replicates
    raised = next(sb.resample_counts(ARMS, scheme=POOLED, B=12, rng=1))[0].sum(axis=1) > ARMS[0].n
    assert 0 < raised.sum() < 12
    assert_allclose(by_hand, np.where(raised, np.nan, built_in))
    with pytest.raises(ArithmeticError, match="too many"):
        run(wanted)


def test_a_function_is_not_called_where_the_model_failed():
    x = np.arange(8.0)
    data = [sb.RightCensored(1 + x, np.ones(8), covariates=x + shift) for shift in (0, 5.5)]
    sizes = []

    def size(first, second):
        sizes.append(first.n + second.n)
        return sizes[-1]

    result = run(sb.Adjusted(size, by="weights"), data, B=40)
    failed = np.isnan(result.replicates).sum()
    assert 0 < failed < 40
    assert len(sizes) == 2 + 40 - failed  # It is called twice on the data.


def test_incidence_is_adjusted_by_weights_alone():
    columns = table()
    data = [
        sb.CompetingRisks(
            columns["time"][own],
            (columns["event"] * (1 + columns["strata"]))[own],
            covariates=columns["x"][own],
        )
        for own in (columns["arm"] == 0, columns["arm"] == 1)
    ]
    shares = [sb.Incidence(4, 1), sb.Incidence(4, 2), sb.Survival(4)]
    assert_allclose(run(sb.Adjusted(shares, by="weights", arms=1), data).replicates.sum(axis=0), 1)
    with pytest.raises(ValueError, match="weights"):
        run(sb.Adjusted(shares, by="cox"), data)


@both_models
def test_bca_takes_the_jackknife_of_the_whole_cohort(by):
    columns, wanted = table(n=50), sb.Adjusted(GAIN, by=by)
    left_out = np.array(
        [
            estimate(wanted, arms_of({name: np.delete(own, row) for name, own in columns.items()}))
            for row in range(50)
        ]
    )
    influence = left_out.mean() - left_out
    found = run(wanted, arms_of(columns))._context.acceleration(0)
    assert_allclose(found, sum(influence**3) / 6 / sum(influence**2) ** 1.5, **CLOSE)


def test_bca_is_refused_past_its_limit():
    result = run(sb.Adjusted(GAIN, by="weights"), arms_of(table(MAX_REFITTED_ROWS + 1)), B=2)
    with pytest.raises(ValueError, match="up to 10,000 rows; use one of 'percentile'"):
        result.confidence_interval(method="bca")


def test_workers_executors_and_pickles_change_nothing():
    wanted = [sb.Adjusted([MEAN, sb.HazardRatio()], by=by) for by in ("cox", "weights")]
    result = run(wanted, B=200, workers=1)
    with ProcessPoolExecutor(1) as executor:
        assert_array_equal(run(wanted, B=200, executor=executor).replicates, result.replicates)
    stored, data, again = pickle.loads(pickle.dumps((wanted, ARMS, result)))
    assert_array_equal(run(stored, data, B=70, workers=2).replicates, again.replicates[:, :70])


def test_a_pickled_arm_leaves_its_models_and_the_other_arms_behind():
    small, large = arms_of(table())[0], arms_of(table(3000))[1]
    before = len(pickle.dumps(small))
    estimate(sb.Adjusted(GAIN, by="weights"), (small, large))
    assert len(pickle.dumps(small)) < before + len(pickle.dumps(large)) / 4


@pytest.mark.parametrize(
    ("statistic", "options", "message"),
    [
        (GAIN, {"by": "matching"}, "by must be"),
        (GAIN, {"by": "cox", "target": "treated"}, "use by='weights'"),
        (GAIN, {"by": "weights", "ties": "breslow"}, "need by='cox'"),
        (GAIN, {"by": "cox", "arms": (0, 0)}, "different samples"),
        (GAIN, {"by": "cox", "arms": (0, 2)}, "not there"),
        (GAIN, {"by": "cox", "arms": 0}, "compares 2 samples but arms= names 1"),
        (sb.HazardRatio(), {"by": "cox", "proportional": False}, "no hazard ratio"),
        (len, {"by": "cox"}, "gives only its curve"),
        (sb.Adjusted(GAIN, by="cox"), {"by": "weights"}, "adjusted already"),
    ],
)
def test_options_that_do_not_suit_are_refused(statistic, options, message):
    with pytest.raises(ValueError, match=message):
        run(sb.Adjusted(statistic, **options))


def test_data_and_calls_that_do_not_suit_are_refused():
    wanted = sb.Adjusted(GAIN, by="weights")
    with pytest.raises(ValueError, match="needs samples with covariates"):
        run(wanted, sb.datasets.aml())
    with pytest.raises(ValueError, match="needs the arms of a study"):
        run(wanted, ARMS[0])
    with pytest.raises(ValueError, match=r"put Difference inside"):
        sb.Difference(sb.Adjusted(MEAN, by="cox"))
    with pytest.raises(ValueError, match="does not keep"):
        run(wanted, scheme="conditional")
    with pytest.raises(ValueError, match="'nested' does not take Adjusted"):
        run(wanted, scheme="efron", studentize="nested")
    with pytest.raises(ValueError, match="no Greenwood error; use one of"):
        run(wanted, studentize=True)
    with pytest.raises(ValueError, match="no exact bootstrap"):
        sb.exact_bootstrap(ARMS, wanted)
    with pytest.raises(ValueError, match="for a function or a fit use bootstrap"):
        sb.bootstrap_batch([sb.Batch([[1, 2]], [[1, 1]])] * 2, wanted)
