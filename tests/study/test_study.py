import math
import os
import pickle
import shutil
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pytest
from naive import FALSE_ALARM, assert_mean, quiet, random_sample
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import survboot as sb
from survboot.study import Bootstrap, ChenRen, Exact, Scenario, run

ROOT = Path(__file__).parents[2]
DESIGN = Scenario(stats.expon(), 12, censored=0.3)
MEDIAN = sb.Quantile(0.5)
METHODS = {"efron": Bootstrap(B=99), "exact": Exact("reid")}


@pytest.mark.parametrize("kind", ["uniform", "exponential", "fixed"])
def test_the_censored_share_is_solved_for(kind):
    (sample,) = Scenario(stats.gamma(3), 50_000, censored=0.4, censoring=kind).draw(1, rng=1)
    assert_mean(~sample.event, 0.4)


def test_designs_and_their_truths():
    scenario = Scenario((stats.expon(0, 2), stats.expon()), (5, 7), censoring=3.0, rounding=0.5)
    ((a, b),) = scenario.draw(1, rng=1)
    assert (a.n, b.n, scenario.follow_up) == (5, 7, 3)
    assert not (np.append(a.time, b.time) % 0.5).any()
    wanted = sb.Difference([MEDIAN, sb.Survival(2), sb.RestrictedMean(2), sb.Moment(2)])
    e = math.exp
    assert_allclose(scenario.truth(wanted), [math.log(2), e(-1) - e(-2), 1 - 2 * e(-1) + e(-2), 6])
    with pytest.raises(ValueError, match="truth="):
        scenario.truth(sb.ParkPark())


def test_the_table_against_a_method_whose_behaviour_is_known():
    def method(data, statistic, level, rng):
        kind = len(seen) % 5
        seen.append(data)
        if kind == 4:
            raise ZeroDivisionError("mine")
        return [(0, 2), (2, 5), (0, 0.5), (1, math.inf)][kind]

    seen, others = [], []
    result = run(
        DESIGN, MEDIAN, {"m": method, "o": lambda d, *_: others.append(d) or (0, 1)}, N=60, truth=1
    )
    assert seen == others
    row = result.rows[0]
    names = (
        "coverage",
        "miss_low",
        "miss_high",
        "open",
        "on_limit",
        "failed",
        "mean_length",
        "median_length",
    )
    assert_allclose([row[name] for name in names], [0.4, 0.2, 0.2, 0.2, 0.2, 12, 5.5 / 3, 2.5])
    assert row["coverage_se"] == pytest.approx((0.4 * 0.6 / 60) ** 0.5)
    assert result.errors == {"m": "ZeroDivisionError: mine"}
    assert list(result.to_frame()["coverage"]) == [0.4, 1]
    assert pickle.loads(pickle.dumps(result)).rows[1]["coverage"] == 1


def test_a_method_that_always_fails_is_warned_of():
    with pytest.warns(sb.SurvbootWarning, match="failed on every data set.*use bootstrap"):
        run(Scenario(stats.expon(), 30), sb.TrimmedMean(0.1), {"exact": Exact()}, N=3, truth=1)


@quiet
def test_counts_and_spreads_are_those_of_the_results():
    def method(data, statistic, level, rng):
        results.append(sb.bootstrap(data, statistic, B=99, rng=rng, undefined="last"))
        return results[-1]

    results, design = [], Scenario(stats.expon(), 6, censored=0.3)
    ours, twin = run(
        design, MEDIAN, {"a": Bootstrap(B=99, undefined="last"), "b": method}, N=40, rng=1
    ).rows
    assert {**ours, "method": "b"} == twin
    assert (ours["na"], ours["abs"]) == tuple(
        sum(getattr(r, n) for r in results) for n in ("n_undefined", "n_redrawn")
    )
    assert ours["sd"] == pytest.approx(np.std([r.estimate for r in results], ddof=1))


def test_banks_regions_are_even_for_an_exact_pivot_and_not_for_a_wrong_truth():
    design, method = Scenario(stats.uniform(), 19), {"c": Exact("calibrated")}
    result = run(design, MEDIAN, method, N=400, regions=True, rng=1)
    (ten,), (twenty,) = result.regions(10), result.regions(20)
    assert ten["counts"][0] == twenty["counts"][9] + twenty["counts"][10]
    assert ten["pvalue"] == pytest.approx(stats.chisquare(ten["counts"]).pvalue)
    assert twenty["pvalue"] > FALSE_ALARM
    assert (
        run(design, MEDIAN, method, N=100, regions=True, truth=0.7, rng=1).regions(20)[0]["pvalue"]
        < FALSE_ALARM
    )


@quiet
def test_the_quick_chen_ren_is_the_public_one():
    def public(data, statistic, level, rng):
        return sb.current_status.quantile_interval(
            data, u, level, method="chen-ren", B=200, rng=rng
        )

    u, design = [0.9, 0.2, 0.5], Scenario(stats.expon(), 40, inspection=stats.uniform(0, 2))
    result = run(
        design,
        sb.Quantile(u),
        {"a": ChenRen(B=200), "b": public},
        N=30,
        confidence_level=[0.8, 0.95],
        rng=1,
    )
    assert_allclose(result.limits("a"), result.limits("b"), atol=1e-12)


@quiet
def test_executors_give_the_same_bits():
    sample, wanted = random_sample(20_000), [MEDIAN, sb.RestrictedMean(1)]
    expected = run(DESIGN, MEDIAN, METHODS, N=120, rng=1).limits("efron")
    replicates = sb.bootstrap(sample, wanted, rng=1, workers=1).replicates
    for pool in ThreadPoolExecutor(2), ProcessPoolExecutor(2, get_context("spawn")):
        with pool:
            assert_array_equal(
                run(DESIGN, MEDIAN, METHODS, N=120, rng=1, executor=pool).limits("efron"), expected
            )
            assert_array_equal(
                sb.bootstrap(sample, wanted, rng=1, executor=pool).replicates, replicates
            )
    assert_array_equal(
        run(DESIGN, MEDIAN, METHODS, N=70, rng=1).limits("efron")[0], expected[0][:70]
    )


DASK_SCRIPT = """
import os, pathlib
import numpy as np, survboot as sb
from dask.distributed import Client, LocalCluster
from scipy import stats

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}

def fatal_once(data, statistic, level, rng):
    marker = pathlib.Path(os.environ["MARKER"])
    if os.getpid() != MAIN and rng % 97 == 0 and not marker.exists():
        marker.touch()
        os._exit(1)
    return sb.bootstrap(data, statistic, B=99, rng=rng)

if __name__ == "__main__":
    MAIN = os.getpid()
    job = sb.study.Scenario(stats.expon(), 12, censored=0.3), sb.Quantile(0.5), {"m": fatal_once}
    sample = job[0].draw(1, rng=1)[0]
    draw = lambda **how: sb.bootstrap(sample, sb.Survival(1), B=5_000_000, rng=1, **how).replicates
    with LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as cluster:
        with Client(cluster) as client:
            study = sb.study.run(*job, N=600, rng=1, executor=client.get_executor())
            replicates = draw(executor=client.get_executor())
    np.testing.assert_array_equal(study.limits("m"), sb.study.run(*job, N=600, rng=1).limits("m"))
    np.testing.assert_array_equal(replicates, draw())
"""


def test_a_dask_cluster_that_loses_a_worker(tmp_path, monkeypatch):
    pytest.importorskip("dask", reason="the dask extra is not installed")
    monkeypatch.setenv("MARKER", str(tmp_path / "killed"))
    (script := tmp_path / "job.py").write_text(DASK_SCRIPT)
    done = subprocess.run(
        [sys.executable, script], capture_output=True, text=True, timeout=300, check=False
    )
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "killed").exists()


def test_a_result_that_dask_loses_is_computed_again():
    bridge = {"__name__": "distributed.cfexecutor"}
    exec("def lose(item): raise ValueError('not enough values to unpack')", bridge)
    losses = [bridge["lose"]]

    class Lossy(ThreadPoolExecutor):
        def submit(self, compute, item):
            return super().submit(losses.pop() if losses else compute, item)

    with Lossy(1) as pool:
        found = run(DESIGN, MEDIAN, METHODS, N=20, rng=1, executor=pool).limits("efron")
    assert not losses
    assert_array_equal(found, run(DESIGN, MEDIAN, METHODS, N=20, rng=1).limits("efron"))


class Interrupted:
    """A method that counts its calls, and is stopped from outside after some of them."""

    def __init__(self):
        self.calls = 0

    def __call__(self, data, statistic, level, rng):
        self.calls += 1
        if self.calls > int(os.environ.get("STOP_AFTER", "999")):
            raise KeyboardInterrupt
        return sb.bootstrap(data, statistic, B=49, rng=rng)


@pytest.mark.parametrize("same_object", [False, True])
@pytest.mark.parametrize("rng", [1, None])
def test_a_study_resumes_where_it_stopped(tmp_path, rng, same_object, capsys, monkeypatch):
    options = {"N": 170, "checkpoint": tmp_path / "study.npz", "rng": rng}
    monkeypatch.setenv("STOP_AFTER", "120")
    with pytest.raises(KeyboardInterrupt):
        run(DESIGN, MEDIAN, {"m": (first := Interrupted())}, **options)
    monkeypatch.delenv("STOP_AFTER")
    rest = first if same_object else Interrupted()
    before = rest.calls
    resumed = run(DESIGN, MEDIAN, {"m": rest}, progress=True, **options)
    assert rest.calls - before == 70
    assert "170/170" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == [options["checkpoint"]]
    if rng:
        assert_array_equal(
            resumed.limits("m"),
            run(DESIGN, MEDIAN, {"m": Interrupted()}, N=170, rng=1).limits("m"),
        )


@pytest.mark.parametrize(
    ("change", "name"),
    [
        ({"scenario": Scenario(stats.expon(), 12, censored=0.4)}, "scenario"),
        ({"statistic": sb.Quantile(0.4)}, "statistic"),
        ({"methods": {**METHODS, "efron": Bootstrap(B=98)}}, "methods"),
        ({"N": 21}, "N"),
        ({"rng": 2}, "rng"),
        ({"confidence_level": 0.9}, "confidence_level"),
    ],
)
def test_another_studys_checkpoint_is_refused(tmp_path, change, name):
    options = {"scenario": DESIGN, "statistic": MEDIAN, "methods": METHODS, "N": 20, "rng": 1}
    run(**options, checkpoint=(file := tmp_path / "study"))
    before = file.read_bytes()
    with pytest.raises(ValueError, match=f"another study: it differs in {name}"):
        run(**{**options, **change}, checkpoint=file)
    assert file.read_bytes() == before


@pytest.mark.parametrize("content", [b"", b"notes", pickle.dumps([1]), b"PK\x03\x04cut"])
def test_a_foreign_file_is_left_alone(tmp_path, content):
    (file := tmp_path / "study").write_bytes(content)
    with pytest.raises(ValueError, match="not a survboot checkpoint"):
        run(DESIGN, MEDIAN, METHODS, N=5, checkpoint=file)
    assert file.read_bytes() == content


def test_a_failed_save_keeps_the_last_checkpoint(tmp_path, monkeypatch):
    run(DESIGN, MEDIAN, METHODS, N=5, rng=1, checkpoint=(file := tmp_path / "study"))
    before = file.read_bytes()

    def full_disk(target, **arrays):
        target.write(b"half")
        raise OSError("no space")

    monkeypatch.setattr(np, "savez", full_disk)
    with pytest.raises(OSError, match="no space"):
        run(DESIGN, MEDIAN, METHODS, N=5, rng=1, checkpoint=file)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


def test_a_version_1_checkpoint_opens_whole(tmp_path):
    stored = ROOT / "tests/data/checkpoint_v1.npz"
    result = run(DESIGN, MEDIAN, METHODS, N=60, rng=1, checkpoint=shutil.copy(stored, tmp_path))
    with np.load(stored) as archive:
        assert archive["done"].tolist() == [True, False]
        assert_array_equal(result.limits("efron")[0][:50, 0], archive["records"][:50, 0, 5])
    assert result.rows[0]["failed"] == 0


@pytest.mark.parametrize(
    ("paper", "cells"), [("hutson", 108), ("kim-park", 360), ("smoothed", 1112), ("chen-ren", 1620)]
)
def test_a_small_replication_prints_every_cell(paper, cells):
    command = [sys.executable, ROOT / "benchmarks/replicate.py", paper, "--N", "4"]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert (
        sum("published" in line and not line.startswith("Table 4,") for line in output.splitlines())
        == cells
    )


@pytest.mark.parametrize("sizes", [np.array([20, 30]), range(20, 40, 10)])
def test_any_sequence_of_sizes_gives_a_sample_for_each(sizes):
    (data,) = Scenario(stats.expon(), sizes).draw(1, rng=1)
    assert [sample.n for sample in data] == [20, 30]


def test_the_printed_table_aligns_names_in_wide_letters():
    methods = {"精确": Exact("beta-product"), "mid-p": Exact("beta-product")}
    study = run(Scenario(stats.expon(), 10), sb.Survival(1), methods, N=5, rng=1)
    wide, narrow = repr(study).splitlines()[2:4]
    assert wide.replace("精确 ", "mid-p") == narrow
