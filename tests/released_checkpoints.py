"""Studies whose checkpoints are kept from each release.

To record a release, run this with that release installed:

    python tests/released_checkpoints.py COMMIT

Each file holds the first 50 of 60 data sets, with every lower limit replaced by `MARK`, so that a
test can tell stored results from recomputed ones. A function's bytecode is part of its
description, so the studies with functions resume only under the Python that recorded them.
"""

import sys
from pathlib import Path

import numpy as np
from scipy import stats

import survboot as sb

FOLDER = Path(__file__).parent / "data/released"
RECORDED_WITH_PYTHON = 3, 11
MARK = -7.0


def plain(data, statistic, level, rng, B=19):
    return sb.bootstrap(data, statistic, B=B, rng=rng)


def around(function):
    return lambda data, statistic, level, rng: (0, function(data.time))


STUDIES = {
    "built_in": (
        stats.expon(),
        {"a": sb.study.Bootstrap(sb.Parametric("weibull"), B=19), "b": sb.study.Exact("reid")},
    ),
    "histogram": (
        stats.rv_histogram(([1, 2], [0, 1, 2]), density=True)(),
        {"a": sb.study.Bootstrap(B=19)},
    ),
    "function": (stats.expon(), {"a": plain}),
    "closure": (stats.expon(), {"a": around(max)}),
}


def run(name, path, rng=1):
    law, methods = STUDIES[name]
    scenario = sb.study.Scenario(law, 12, censoring=3.0)
    return sb.study.run(scenario, sb.Survival(1), methods, N=60, rng=rng, checkpoint=path)


if __name__ == "__main__":
    for name in sys.argv[2:] or STUDIES:
        path = FOLDER / f"checkpoint_{sys.argv[1]}_{name}.npz"
        path.unlink(missing_ok=True)
        run(name, path)
        with np.load(path) as archive:
            header, records = archive["header"], archive["records"]
        records[:50, :, 5], records[50:] = MARK, np.nan
        np.savez_compressed(path, header=header, done=[True, False], records=records)
