import numpy as np
import pytest

import survboot as sb

SURVEY = sb.CurrentStatus([2, 4, 6, 8], [1, 5, 3, 9], tested=[10] * 4)


@pytest.mark.parametrize("end", [-1, np.inf, np.nan])
def test_an_end_that_gives_no_curve_is_refused(end):
    with pytest.raises(ValueError, match="end must be a positive time"):
        sb.current_status.SMLE(SURVEY, None, end)


def test_an_early_end_gets_a_warning():
    with pytest.warns(sb.SurvbootWarning, match="before the last inspection at 8"):
        sb.current_status.SMLE(SURVEY, 2.0, 5)


def test_a_later_end_leaves_half_of_the_last_jump_after_it():
    assert sb.current_status.SMLE(SURVEY, 2.0, 8).cdf(8) == pytest.approx(0.9)
    for end in 20, np.inf:
        assert sb.current_status.SMLE(SURVEY, 2.0, end).cdf(8) == pytest.approx(0.4 + 0.5 / 2)
