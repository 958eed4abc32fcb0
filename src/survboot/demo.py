"""``python -m survboot.demo``: intervals for the AML trial."""

import sys
import warnings

import survboot as sb
from survboot._terminal import run_to_terminal

__all__: list[str] = []


def _main() -> None:
    warnings.simplefilter("ignore", sb.SurvbootWarning)  # the results print their own notes
    arms = sb.datasets.aml()
    wanted = [sb.Survival(30), sb.Quantile(0.5), sb.RestrictedMean(40)]
    print(f"AML trial, weeks in remission (survboot {sb.__version__}, {sb.simd_path()} path)")
    for name, arm in arms._asdict().items():
        print(f"\n{name}\n{sb.bootstrap(arm, wanted, B=1_000_000, rng=1)}")
    difference = sb.bootstrap(arms, sb.Difference(wanted), B=1_000_000, rng=1)
    print(f"\nmaintained minus control\n{difference}")


if __name__ == "__main__":
    sys.exit(run_to_terminal(_main))
