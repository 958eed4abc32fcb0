"""Running a coverage study."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from survboot._arguments import check_level, real_array, whole_number
from survboot._typing import Bools, Floats
from survboot._warnings import SurvbootWarning, silenced, warn
from survboot.resampling.seeds import RngLike, Seed
from survboot.resampling.tasks import check_executor, progress_bar, run_each
from survboot.statistics.composite import StatisticLike, as_statistic
from survboot.study.checkpoint import Checkpoint, Progress, Study
from survboot.study.drawn import Draw, DrawnScenario
from survboot.study.methods import LIMITS, FromFunction, Method, Question, no_flags
from survboot.study.scenario import Scenario
from survboot.study.table import StudyResult

MAX_RECORD_VALUES = 5 * 10**8
SECONDS_BETWEEN_SAVES = 10
MAX_CHUNK_SIZE = 50  # data sets; seeded results depend on it
MAX_CHUNK_SUBJECTS = 10**6  # A scenario draws a whole chunk at once.

Outcome = tuple[Floats, Bools, dict[str, list[Any]]]  # a chunk's records, flags and errors


@dataclass(frozen=True)
class _Chunks:
    """Runs one chunk of data sets. Each has its own seed, so the schedule cannot change results."""

    scenario: Scenario | DrawnScenario
    methods: Mapping[str, Method]
    question: Question
    entropy: list[int]
    size: int
    N: int

    def __call__(self, chunk: int) -> Outcome:
        rng, first = np.random.default_rng([*self.entropy, chunk]), chunk * self.size
        seeds = rng.integers(2**63, size=self.size).tolist()
        count = min(self.size, self.N - first)
        datasets = islice(self.scenario.draw(self.size, rng), count)
        shape = LIMITS + 2 * len(self.question.levels), len(self.question.truth)
        records = np.full((count, len(self.methods), *shape), np.nan)
        flags = no_flags(records)
        errors: dict[str, list[Any]] = {}
        with silenced():
            for index, data in enumerate(datasets):
                for place, (name, method) in enumerate(self.methods.items()):
                    record, flagged = records[index, place], flags[index, place]
                    try:
                        method._fill(record, flagged, data, self.question, seeds[index])
                    except Exception as error:  # counted in the table, and named there
                        record[:], flagged[:] = np.nan, False
                        errors.setdefault(name, [first + index, f"{type(error).__name__}: {error}"])
        return records, flags, errors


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


def _source_and_truth(
    scenario: Scenario | Draw, statistic: StatisticLike, truth: ArrayLike | None
) -> tuple[Scenario | DrawnScenario, Floats]:
    if isinstance(scenario, Scenario):
        true_values = scenario.truth(statistic) if truth is None else truth
        return scenario, real_array("truth", true_values).ravel()
    if isinstance(scenario, type) or not callable(scenario):
        raise TypeError(
            "scenario must be a Scenario, or a function draw(rng) that returns samples; "
            f"got {type(scenario).__name__}"
        )
    if truth is None:
        raise ValueError("the true value in data that a function draws is not known; pass truth=")
    return DrawnScenario(scenario), real_array("truth", truth).ravel()


def _labels_and_nulls(
    source: Scenario | DrawnScenario, statistic: StatisticLike, count: int
) -> tuple[list[str], list[float]]:
    """The label of each of the statistic's numbers, and its value under no effect.

    A user's function is taken to return `count` numbers.
    """
    wanted, samples = as_statistic(statistic), source._placeholders()
    if wanted._calls_python:
        labels = [repr(wanted)] if count == 1 else [f"{wanted!r}[{i}]" for i in range(count)]
        return labels, [math.nan] * count
    labels = [component.label for component in wanted._describe(samples)]
    return labels, [number._no_effect for number in wanted._split(samples)]


def _checked_nulls(null_value: ArrayLike, count: int) -> list[float]:
    values = real_array("null_value", null_value).ravel()
    if len(values) not in (1, count) or not np.isfinite(values).all():
        raise ValueError(f"null_value must be a finite number, or one for each of {count}")
    return list(map(float, np.broadcast_to(values, count)))


def run(
    scenario: Scenario | Draw,
    statistic: StatisticLike,
    methods: Mapping[str, Method | Callable[..., Any]],
    *,
    N: int = 1000,
    confidence_level: float | Sequence[float] = 0.95,
    truth: ArrayLike | None = None,
    null_value: ArrayLike | None = None,
    regions: bool = False,
    rng: RngLike = None,
    executor: Executor | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> StudyResult:
    """Try interval methods on the same N data sets.

    Parameters
    ----------
    scenario : Scenario or function
        How the data sets arise. A function ``draw(rng)`` returns a sample or a tuple of them, and
        takes all its random numbers from that generator. It is also called once before the study,
        to check what it returns. An error in it ends the study.
    statistic : statistic, function or list of them
        As in `bootstrap`.
    methods : dict
        By name: `Bootstrap`, `Exact`, `ChenRen`, `confidence_interval` or a ``functools.partial``
        of it, or any function ``(data, statistic, confidence_level, rng)`` that returns
        ``(low, high)`` or a result.
        A method that raises on a data set, or gives NaN, is counted as failing to cover.
    N : int
        Raising it keeps the earlier data sets.
    confidence_level : float or sequence of float
        Each level gets its own rows.
    truth : float or array_like, optional
        By default, ``scenario.truth(statistic)``. A function that draws the data needs it.
    null_value : float or array_like, optional
        The table's ``power`` is the share of intervals that leave this out. By default it is 0 for
        a difference and 1 for a ratio, and other statistics have none.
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
        Coverage, length, flags, power and failures for each method, number and level.

    Examples
    --------
    >>> import survboot as sb
    >>> from scipy.stats import expon
    >>> scenario = sb.study.Scenario(expon(), 25, censored=0.3)
    >>> methods = {"mid-p": sb.study.Exact("beta-product")}
    >>> (row,) = sb.study.run(scenario, sb.Survival(1), methods, N=100, rng=1).rows
    >>> round(row["truth"], 3), row["failed"]
    (0.368, 0)

    Here 60% are cured, and the rest have exponential lifetimes.

    >>> import numpy as np
    >>> def draw(rng):
    ...     life = np.where(rng.random(40) < 0.6, np.inf, rng.exponential(1, 40))
    ...     return sb.RightCensored(np.minimum(life, 3), life <= 3)
    >>> methods = {"recommended": sb.confidence_interval}
    >>> study = sb.study.run(draw, sb.Survival(2), methods, truth=0.654, N=50, rng=1)
    >>> study.rows[0]["flagged"]
    0.0
    """
    source, true_values = _source_and_truth(scenario, statistic, truth)
    check_executor(executor)
    named_methods, N = _as_methods(methods), whole_number("N", N, 1)
    levels = [check_level(level) for level in np.ravel(confidence_level).tolist()]
    file = None
    if checkpoint is not None:  # Describe the user's functions before a call can change them.
        settings = {
            "N": N,
            "confidence_level": levels,
            "truth": [f"{value:.10g}" for value in true_values],
            "regions": bool(regions),
        }
        file = Checkpoint(Path(checkpoint), Study(source, statistic, methods, settings))
    labels, nulls = _labels_and_nulls(source, statistic, len(true_values))
    if len(true_values) != len(labels) or np.isnan(true_values).any() or not levels:
        raise ValueError(
            f"give {len(labels)} true value(s), none NaN, and at least one confidence_level"
        )
    if null_value is not None:
        nulls = _checked_nulls(null_value, len(labels))
    shape = N, len(named_methods), LIMITS + 2 * len(levels), len(true_values)
    if math.prod(shape) > MAX_RECORD_VALUES:
        raise ValueError(f"this study would record more than {MAX_RECORD_VALUES:,} values; lower N")

    size = MAX_CHUNK_SIZE
    if isinstance(source, Scenario):
        size = max(1, min(size, MAX_CHUNK_SUBJECTS // sum(source._sizes)))
    seed, blank = Seed(rng), np.full(shape, np.nan)
    done = np.zeros(math.ceil(N / size), bool)
    state = Progress(list(seed.key), done, blank, {}, no_flags(blank))
    if file:
        state = file.open(state, labels, seeded=rng is not None)
    last_save = time.monotonic()

    def store(chunk: int, outcome: Outcome) -> None:
        nonlocal last_save
        records, flags, errors = outcome
        state.records[chunk * size : (chunk + 1) * size] = records
        state.flags[chunk * size : (chunk + 1) * size] = flags
        for name, error in errors.items():
            state.errors[name] = min(error, state.errors.get(name, error))
        state.done[chunk] = True
        advance(len(records))
        if file and time.monotonic() - last_save > SECONDS_BETWEEN_SAVES:
            file.save(state)
            last_save = time.monotonic()

    question = Question(statistic, levels, true_values, regions)
    chunks = _Chunks(source, named_methods, question, state.entropy, size, N)
    n_done = min(N, int(state.done.sum()) * size)
    try:
        with progress_bar(progress, N, " data sets", n_done) as advance:
            run_each(chunks, np.flatnonzero(~state.done).tolist(), store, 1, executor)
    finally:
        if file:
            file.close(state)
    errors = {name: text for name, (_, text) in state.errors.items()}
    for index, name in enumerate(named_methods):
        if np.isnan(state.records[:, index, LIMITS:]).all():
            warn(
                f"method {name!r} failed on every data set: {errors.get(name, 'NaN')}",
                SurvbootWarning,
            )
    seed_to_repeat = seed.as_rng() if state.entropy == list(seed.key) else None
    return StudyResult(
        repr(source),
        list(named_methods),
        labels,
        levels,
        true_values,
        state.records,
        errors,
        seed_to_repeat,
        flags=state.flags,
        null_values=nulls,
    )
