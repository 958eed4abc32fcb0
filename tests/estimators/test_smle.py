import numpy as np
import pytest

import survboot as sb

SURVEY = sb.CurrentStatus([2, 4, 6, 8], [1, 5, 3, 9], tested=[10] * 4)


@pytest.mark.parametrize("end", [5, -1, np.inf, np.nan])
def test_the_kernel_is_reflected_no_earlier_than_the_last_inspection(end):
    with pytest.raises(ValueError, match="not before the last inspection at 8"):
        sb.current_status.SMLE(SURVEY, 2.0, end)


def test_a_later_end_leaves_half_of_the_last_jump_after_it():
    assert sb.current_status.SMLE(SURVEY, 2.0, 8).cdf(8) == pytest.approx(0.9)
    assert sb.current_status.SMLE(SURVEY, 2.0, 20).cdf(8) == pytest.approx(0.4 + 0.5 / 2)
