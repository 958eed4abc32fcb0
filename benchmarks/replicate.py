"""Rerun a paper's simulation tables, and print our cells beside the published ones.

    python benchmarks/replicate.py PAPER [--N 50] [--workers 2]

z is our value less the published one, in standard errors of that difference.
"""

import argparse
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext

from reruns import chen_ren, hutson, kim_park, smoothed

import survboot as sb

PAPERS = {
    "hutson": hutson.rerun,
    "kim-park": kim_park.rerun,
    "kim-park-inferred": kim_park.rerun_as_inferred,
    "smoothed": smoothed.rerun,
    "chen-ren": chen_ren.rerun,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("paper", choices=PAPERS)
    parser.add_argument("--N", type=int, help="data sets a cell; by default the paper's own")
    parser.add_argument("--workers", type=int, default=1, help="processes")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", sb.SurvbootWarning)
    start = time.perf_counter()
    with ProcessPoolExecutor(arguments.workers) if arguments.workers > 1 else nullcontext() as pool:
        PAPERS[arguments.paper](arguments.N, pool).summary()
    print(f"\n{time.perf_counter() - start:.0f} s")
