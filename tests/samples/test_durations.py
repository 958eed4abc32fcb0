"""Conversions between units of time, against exact fractions."""

from datetime import timedelta
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from survboot.samples.durations import TIME_UNITS, from_numbers, from_timedelta

YEAR = Fraction(1461, 4)
DAYS = [Fraction(1, 86400), Fraction(1, 1440), Fraction(1, 24), 1, 7, YEAR / 12, YEAR]
DAYS_IN = dict(zip(TIME_UNITS, DAYS, strict=True))
units = st.sampled_from(TIME_UNITS)


@settings(derandomize=True, max_examples=100, deadline=None)
@given(st.lists(st.integers(-(2**62), 2**62), max_size=5), units)
def test_nanoseconds_are_rounded_once(counts, unit):
    exact = [float(Fraction(count, 86400 * 10**9) / DAYS_IN[unit]) for count in counts]
    assert from_timedelta(np.array(counts, "m8[ns]"), unit).tolist() == exact


@settings(derandomize=True, max_examples=100, deadline=None)
@given(st.lists(st.integers(0, 10**9), max_size=5), st.integers(0, 4), units, units)
def test_decimals_are_rounded_once(digits, places, stated, unit):
    values = [Fraction(number, 10**places) for number in digits]
    exact = [float(value * DAYS_IN[stated] / DAYS_IN[unit]) for value in values]
    assert from_numbers(list(map(float, values)), stated, unit).tolist() == exact


@pytest.mark.parametrize("stored", ["h", "6h", "m", "s", "ms", "us", "ns"])
def test_the_resolution_does_not_matter(stored):
    durations = np.array([36, "NaT", 0, 8766], "m8[h]").astype(f"m8[{stored}]")
    np.testing.assert_array_equal(from_timedelta(durations, "days"), [1.5, np.nan, 0, 365.25])


def test_objects_and_open_ends():
    np.testing.assert_array_equal(from_timedelta([timedelta(14), None], "weeks"), [2, np.nan])
    converted = from_numbers([1.1, np.inf, np.nan], "years", "months")
    np.testing.assert_array_equal(converted, [13.2, np.inf, np.nan])


def test_refusals():
    with pytest.raises(ValueError, match="one of seconds"):
        from_numbers([1], "days", "fortnights")
    with pytest.raises(TypeError, match="durations that have a unit"):
        from_timedelta([1.5], "days")
    with pytest.raises(ValueError, match="too large"):
        from_numbers([1e308], "years", "days")
