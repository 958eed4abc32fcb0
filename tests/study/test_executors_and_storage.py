import os
import stat
import threading
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait

import numpy as np
import pytest
from scipy import stats

import survboot as sb
from survboot.resampling import tasks

METHODS = {"m": sb.study.Bootstrap(B=9)}


def study(path, law=None):
    design = sb.study.Scenario(law or stats.expon(), 9)
    return sb.study.run(design, sb.Mean(), METHODS, N=5, truth=1, rng=1, checkpoint=path)


def test_a_shutdown_ends_the_wait(monkeypatch):
    pool, release = ThreadPoolExecutor(1), threading.Event()

    def shut_down_and_wait(futures, **options):
        pool.shutdown(wait=False, cancel_futures=True)
        release.set()
        return wait(futures, **options)

    pool.submit(release.wait)
    monkeypatch.setattr(tasks, "wait", shut_down_and_wait)
    with pytest.raises(CancelledError, match="shut down"):
        sb.bootstrap(sb.datasets.bartholomew(), sb.Survival(9), executor=pool)


def test_dask_is_never_sent_the_same_task_twice():
    from dask.base import tokenize

    class Recording(ThreadPoolExecutor):
        def submit(self, *call):
            tokens.append(tokenize(call))
            return super().submit(*call)

    tokens = []
    with Recording(1) as pool:
        for _ in range(2):
            sb.bootstrap(sb.datasets.bartholomew(), sb.Survival(9), rng=1, executor=pool)
    assert len(set(tokens)) == len(tokens) == 2


def test_studies_that_differ_only_inside_a_histogram(tmp_path):
    first, second = (stats.rv_histogram((h, [0, 1, 2]), density=True)() for h in ([1, 2], [2, 1]))
    assert study(tmp_path / "a", first).rows == study(tmp_path / "a", first).rows
    with pytest.raises(ValueError, match="differs in distributions"):
        study(tmp_path / "a", second)


def test_a_checkpoint_keeps_its_link_and_mode(tmp_path):
    mask = os.umask(0o022)
    try:
        (link := tmp_path / "link").symlink_to(target := tmp_path / "target")
        study(link)
        assert stat.S_IMODE(target.stat().st_mode) == 0o644
        target.chmod(0o660)
        study(link)
    finally:
        os.umask(mask)
    assert link.is_symlink()
    assert stat.S_IMODE(target.stat().st_mode) == 0o660


def test_damage_anywhere_is_named_or_harmless(tmp_path):
    expected, refused = study(path := tmp_path / "a").rows, 0
    sound = path.read_bytes()
    for place in np.linspace(0, len(sound) - 1, 150).astype(int):
        path.write_bytes(sound[:place] + bytes([sound[place] ^ 0x41]) + sound[place + 1 :])
        try:
            assert study(path).rows == expected
        except ValueError as error:
            refused += 1
            assert "damaged" in str(error)  # noqa: PT017
    assert refused > 100


@pytest.mark.parametrize(
    ("membership", "files", "cores"),
    [
        ("0::/a/b", {"a/cpu.max": "50000 100000", "a/b/cpu.max": "max 100000"}, 1),
        (
            "3:cpu,cpuacct:/",
            {"cpu,cpuacct/cpu.cfs_quota_us": "250000", "cpu,cpuacct/cpu.cfs_period_us": "100000"},
            3,
        ),
        ("0::/", {"cpu.max": "max 100000"}, 8),
    ],
)
def test_cores_are_limited_by_a_control_group(tmp_path, monkeypatch, membership, files, cores):
    for name, text in {"membership": membership, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(tasks, "CGROUPS", (tmp_path / "membership", tmp_path))
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(8), raising=False)
    assert tasks.usable_cores() == cores
