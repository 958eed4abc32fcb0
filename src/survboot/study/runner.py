"""Running a coverage study."""

import os
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from survboot._arguments import check_level, real_array, whole_number
from survboot._typing import Floats
from survboot._warnings import SurvbootWarning, silenced, warn
from survboot.resampling.seeds import RngLike, Seed
from survboot.resampling.tasks import check_executor, progress_bar, run_each
from survboot.statistics.composite import StatisticLike, as_statistic
from survboot.study.checkpoint import Checkpoint, Progress, Study
from survboot.study.methods import LIMITS, FromFunction, Method, Question
from survboot.study.scenario import Scenario
from survboot.study.table import StudyResult

MAX_RECORD_VALUES = 5 * 10**8
SECONDS_BETWEEN_SAVES = 10


@dataclass(frozen=True)
class _Chunks:
    """Data sets come in chunks, each from its own seed, so no schedule can change them."""

    scenario: Scenario
    methods: Mapping[str, Method]
    question: Question
    entropy: list[int]
    size: int
    N: int

    def __call__(self, chunk: int) -> tuple[Floats, dict[str, list[Any]]]:
        rng, first = np.random.default_rng([*self.entropy, chunk]), chunk * self.size
        seeds = rng.integers(2**63, size=self.size).tolist()
        datasets = self.scenario.draw(self.size, rng)[: self.N - first]
        shape = LIMITS + 2 * len(self.question.levels), len(self.question.truth)
        records = np.full((len(datasets), len(self.methods), *shape), np.nan)
        errors: dict[str, list[Any]] = {}
        with silenced():
            for index, data in enumerate(datasets):
                for record, (name, method) in zip(
                    records[index], self.methods.items(), strict=True
                ):
                    try:
                        method._fill(record, data, self.question, seeds[index])
                    except Exception as error:  # counted in the table, and named there
                        record[:] = np.nan
                        errors.setdefault(name, [first + index, f"{type(error).__name__}: {error}"])
        return records, errors


def _as_methods(methods: Mapping[str, Any]) -> dict[str, Method]:
    if not isinstance(methods, Mapping) or not methods:
        raise TypeError("methods must map names to methods, such as {'efron': Bootstrap()}")
    for name, method in methods.items():
        if isinstance(method, type) or not (isinstance(method, Method) or callable(method)):
            raise TypeError(
                f"method {name!r} must be like Bootstrap(), or a function; got {method!r}"
            )
    return {
        str(name): m if isinstance(m, Method) else FromFunction(m) for name, m in methods.items()
    }


def run(
    scenario: Scenario,
    statistic: StatisticLike,
    methods: Mapping[str, Method | Callable[..., Any]],
    *,
    N: int = 1000,
    confidence_level: float | Sequence[float] = 0.95,
    truth: ArrayLike | None = None,
    regions: bool = False,
    rng: RngLike = None,
    executor: Executor | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> StudyResult:
    """Try interval methods on the same N data sets.

    Parameters
    ----------
    scenario : Scenario
        How the data sets arise.
    statistic : statistic, function or list of them
        As in `bootstrap`.
    methods : dict
        By name: `Bootstrap`, `Exact`, `ChenRen`, or a function
        ``(data, statistic, confidence_level, rng)`` that returns ``(low, high)`` or a result.
        A method that raises on a data set, or gives NaN, is counted as failing to cover.
    N : int
        Raising it keeps the earlier data sets.
    confidence_level : float or sequence of float
        Each level gets its own rows.
    truth : float or array_like, optional
        By default, ``scenario.truth(statistic)``.
    regions : bool
        Also find in which of Banks' confidence regions the truth falls, for `StudyResult.regions`.
    rng : int or numpy.random.Generator, optional
        Passed to ``numpy.random.default_rng``.
    executor : concurrent.futures.Executor, optional
        Runs chunks of data sets, with the same results. Use processes: threads gain little.
    checkpoint : path, optional
        Progress is saved there every ten seconds and on any exit, and resumed from there. The file
        of another study is refused. A function counts as the same only if its code is, and every
        value that it holds or reads.
    progress : bool
        Show a bar.

    Returns
    -------
    StudyResult
        Coverage, length and failures for each method, number and level.

    Examples
    --------
    >>> import survboot as sb
    >>> from scipy.stats import expon
    >>> scenario = sb.study.Scenario(expon(), 25, censored=0.3)
    >>> methods = {"mid-p": sb.study.Exact("beta-product")}
    >>> (row,) = sb.study.run(scenario, sb.Survival(1), methods, N=100, rng=1).rows
    >>> round(row["truth"], 3), row["failed"]
    (0.368, 0)
    """
    if not isinstance(scenario, Scenario):
        raise TypeError(f"scenario must be a Scenario; got {type(scenario).__name__}")
    check_executor(executor)
    chosen, N = _as_methods(methods), whole_number("N", N, 1)
    levels = [check_level(level) for level in np.ravel(confidence_level).tolist()]
    known = real_array("truth", scenario.truth(statistic) if truth is None else truth).ravel()
    wanted = as_statistic(statistic)
    if wanted._calls_python and len(known) == 1:
        labels = [repr(wanted)]
    elif wanted._calls_python:
        labels = [f"{wanted!r}[{i}]" for i in range(len(known))]
    else:
        labels = [component.label for component in wanted._describe(scenario._placeholders())]
    if len(known) != len(labels) or np.isnan(known).any() or not levels:
        raise ValueError(
            f"give {len(labels)} true value(s), none NaN, and at least one confidence_level"
        )
    shape = N, len(chosen), LIMITS + 2 * len(levels), len(known)
    if N * len(chosen) * shape[2] * len(known) > MAX_RECORD_VALUES:
        raise ValueError(f"this study would record more than {MAX_RECORD_VALUES:,} values; lower N")

    size = max(1, min(50, 10**6 // sum(scenario._sizes)))
    seed = Seed(rng)
    state = Progress(list(seed.key), np.zeros(-(-N // size), bool), np.full(shape, np.nan), {})
    file = None
    if checkpoint is not None:
        settings = {
            "N": N,
            "confidence_level": levels,
            "truth": [f"{value:.10g}" for value in known],
            "regions": bool(regions),
        }
        file = Checkpoint(Path(checkpoint), Study(scenario, statistic, labels, methods, settings))
        state = file.open(state, seeded=rng is not None)
    last_save = time.monotonic()

    def keep(chunk: int, outcome: tuple[Floats, dict[str, list[Any]]]) -> None:
        nonlocal last_save
        records, errors = outcome
        state.records[chunk * size : (chunk + 1) * size] = records
        for name, error in errors.items():
            state.errors[name] = min(error, state.errors.get(name, error))
        state.done[chunk] = True
        advance(len(records))
        if file and time.monotonic() - last_save > SECONDS_BETWEEN_SAVES:
            file.save(state)
            last_save = time.monotonic()

    chunks = _Chunks(
        scenario, chosen, Question(statistic, levels, known, regions), state.entropy, size, N
    )
    try:
        with progress_bar(
            progress, N, " data sets", min(N, int(state.done.sum()) * size)
        ) as advance:
            run_each(chunks, np.flatnonzero(~state.done).tolist(), keep, 1, executor)
    finally:
        if file:
            file.close(state)
    errors = {name: text for name, (_, text) in state.errors.items()}
    for index, name in enumerate(chosen):
        if np.isnan(state.records[:, index, LIMITS:]).all():
            warn(
                f"method {name!r} failed on every data set: {errors.get(name, 'NaN')}",
                SurvbootWarning,
            )
    repeat = seed.as_rng() if state.entropy == list(seed.key) else None
    return StudyResult(
        repr(scenario), list(chosen), labels, levels, known, state.records, errors, repeat
    )
