"""A float of two or four bytes means the shortest decimal that rounds to it."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import survboot as sb
from survboot._arguments import Points, real_number
from survboot._floats import as_array, widened

TIMES = [0.4, 1.2, 1.2, 2.3, 3.1, 4.7]


def test_widening_agrees_with_printing():
    rng = np.random.default_rng(0)
    twos = np.ldexp(np.float32(1), np.arange(-149, 128))
    for narrow in (
        np.arange(2**16, dtype=np.uint16).view(np.float16),
        rng.integers(2**32, size=50_000, dtype=np.uint32).view(np.float32),
        rng.exponential(100, 50_000).astype(">f4"),
        np.concatenate([twos, np.nextafter(twos, np.float32(0))]),
    ):
        assert_array_equal(widened(narrow), [float(str(value)) for value in narrow])


def test_doubles_are_not_copied():
    assert as_array(times := np.array(TIMES)) is times


@pytest.mark.parametrize("kind", [np.float16, np.float32])
def test_every_container(kind):
    pd, pl, pa = map(pytest.importorskip, ["pandas", "polars", "pyarrow"])
    narrow = np.array(TIMES, kind)
    single = np.array(TIMES, np.float32)
    for time in (
        narrow,
        list(narrow),
        [0.4, *narrow[1:]],
        np.array(list(narrow), object),
        np.ma.array(narrow),
        pd.Series(narrow),
        pd.Series(single, dtype="Float32"),
        pd.Series(single, dtype="float32[pyarrow]"),
        pl.Series(single),
        pa.array(narrow),
    ):
        assert sb.KaplanMeier(sb.RightCensored(time, [1] * 6)).sf(1.2) == pytest.approx(0.5)
    assert Points.times("t", kind(2.3)).given == 2.3
    assert real_number("level", kind(0.95)) == 0.95
    frame = pd.DataFrame({"a": narrow[:2], "b": [2.3, 3.1]})
    for table in narrow.reshape(3, 2), [narrow[:2], TIMES[2:4]], frame:
        assert set(sb.Batch(table, [1, 1])._data.time) <= set(TIMES)


def test_ordered_dictionaries_keep_their_order():
    pd, pa = map(pytest.importorskip, ["pandas", "pyarrow"])
    for labels, kind in (["low", "mid", "high"], pa.string()), ([0.3, 0.1, 0.2], pa.float32()):
        dose = pa.DictionaryArray.from_arrays([2, 0, 1], pa.array(labels, kind), ordered=True)
        table = pa.table({"t": [1, 2, 3], "e": [1, 1, 0], "dose": dose})
        for frame in table, table.to_pandas(), table.to_pandas(types_mapper=pd.ArrowDtype):
            assert list(sb.from_frame(frame, time="t", event="e", group="dose")) == labels
