"""``python -m survboot.demo``: the report of the AML trial."""

import sys

import survboot as sb
from survboot._terminal import run_to_terminal

__all__: list[str] = []


def _main() -> None:
    arms = sb.datasets.aml()
    print(f"AML trial, weeks in remission (survboot {sb.__version__}, {sb.simd_path()} path)")
    print(sb.compare(arms, reference="control", times=[13, 26], tau=40, rng=1))
    print("\nAny statistic can be resampled. The gain in the first 40 weeks:")
    print(sb.bootstrap(arms, sb.Difference(sb.RestrictedMean(40)), B=1_000_000, rng=1))


if __name__ == "__main__":
    sys.exit(run_to_terminal(_main))
