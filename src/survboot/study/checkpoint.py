"""Saving a study part-way. The file is a NumPy archive of plain arrays, with a JSON header."""

import json
import os
import re
import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple
from uuid import uuid4

import numpy as np

from survboot._typing import Bools, Floats
from survboot._warnings import SurvbootWarning, warn
from survboot.study import version_1
from survboot.study.drawn import DrawnScenario
from survboot.study.fingerprint import Fingerprints
from survboot.study.methods import no_flags
from survboot.study.scenario import Scenario

FORMAT = "survboot-study"
VERSION = 2
READABLE_VERSIONS = 1, 2


class Progress(NamedTuple):
    """The results so far of a study."""

    entropy: list[int]  # the seed of the data sets
    done: Bools  # for each chunk of data sets
    records: Floats  # (data sets, methods, rows of a record, components)
    errors: dict[str, list[Any]]  # for each method that failed: the first data set, and why
    flags: Bools  # (data sets, methods, levels, components): which intervals are unreliable


@dataclass(frozen=True)
class Study:
    """Everything that identifies a study, and so must match for a checkpoint to resume."""

    scenario: Scenario | DrawnScenario
    statistic: Any
    methods: Mapping[str, Any]
    settings: dict[str, Any]  # the rest, as plain JSON values

    def describe(self) -> tuple[dict[str, Any], list[str]]:
        """The description that a file stores, and the objects whose contents it leaves out."""
        fingerprints = Fingerprints()
        if isinstance(self.scenario, DrawnScenario):
            scenario, laws = fingerprints.of(self.scenario.function), []
        else:
            scenario = re.sub(r" at 0x\w+", "", repr(self.scenario))
            laws = [self.scenario._lifetimes, self.scenario._limits]
        description = {
            "scenario": scenario,
            "statistic": fingerprints.of(self.statistic),
            "methods": [
                [str(name), fingerprints.of(method)] for name, method in self.methods.items()
            ],
            "distributions": fingerprints.of(laws),
            **self.settings,
        }
        return description, [
            f"an object of type {name}" for name in sorted(fingerprints.unreadable)
        ]


class Checkpoint:
    """The file of one study.

    A method may change as it runs, by filling a cache or counting its calls. So the file describes
    the study twice: as it began, which a new process will match, and as it was left, which the
    same objects will match.
    """

    def __init__(self, path: Path, study: Study) -> None:
        self._path, self._study = path, study
        self._description, self._unreadable = study.describe()
        self._header: dict[str, Any] = {"version": VERSION, "study": self._description}

    def open(self, fresh: Progress, labels: list[str], seeded: bool) -> Progress:
        """The progress so far. A new file is written at once, so that a bad path fails early."""
        if not self._path.exists():
            self.save(fresh)
            return fresh
        header, stored = _read(self._path)
        differing, unchecked = self._compare(header, labels)
        if seeded and stored.entropy != fresh.entropy:
            differing.append("rng")
        if differing:
            hint = ""
            functions = {"methods", "statistic"}
            if isinstance(self._study.scenario, DrawnScenario):
                functions.add("scenario")
            if functions.intersection(differing):
                hint = " (a function's code counts, as does every value that it holds or reads)"
            raise ValueError(
                f"{self._path} belongs to another study: it differs in {', '.join(differing)}"
                f"{hint}; choose another path"
            )
        if (stored.done.shape, stored.records.shape) != (fresh.done.shape, fresh.records.shape):
            raise ValueError(
                f"{self._path} is damaged: its arrays do not fit its study; choose another path"
            )
        if unchecked:
            warn(
                f"the checkpoint {self._path} holds too little to check {', '.join(unchecked)}; "
                "its results are used, so choose another path if anything there has changed",
                SurvbootWarning,
            )
        # A file keeps its version: rewriting it would vouch for results that were not checked.
        self._header = header
        return stored

    def _compare(self, header: dict[str, Any], labels: list[str]) -> tuple[list[str], list[str]]:
        """The parts in which the file's study differs from this one, and those it cannot check."""
        at_start, study = header["study"], self._study
        if header["version"] == 1:
            if isinstance(study.scenario, DrawnScenario):  # that version had only scenarios
                return ["scenario"], []
            ours = version_1.describe(study.scenario, study.statistic, labels, study.methods)
            if "distributions" not in at_start:  # the earliest files lack them
                del ours["distributions"]
            ours |= study.settings
            unchecked = version_1.unchecked(
                at_start, study.scenario, study.statistic, study.methods
            )
        else:
            ours, unchecked = self._description, self._unreadable
        at_end = header.get("study_as_left", at_start)
        differing = [
            name for name in ours if ours[name] not in (at_start.get(name), at_end.get(name))
        ]
        return differing, unchecked

    def save(self, progress: Progress) -> None:
        _write(self._path, self._header, progress)

    def close(self, progress: Progress) -> None:
        try:
            if self._header["version"] == VERSION:
                self._header["study_as_left"], _ = self._study.describe()
        finally:
            self.save(progress)


def _write(path: Path, header: dict[str, Any], progress: Progress) -> None:
    """Replace the file atomically, so that an interruption cannot damage it."""
    header = {**header, "format": FORMAT, "entropy": progress.entropy, "errors": progress.errors}
    path = Path(os.path.realpath(path))  # a link stays, and its target is replaced
    temporary = path.with_name(f".{path.name}.{uuid4().hex}")
    try:
        with temporary.open("xb") as file:
            if path.exists():
                shutil.copymode(path, temporary)
            arrays: dict[str, Any] = {"done": progress.done, "records": progress.records}
            if progress.flags.any():
                arrays["flags"] = progress.flags
            np.savez(file, header=json.dumps(header), **arrays)
            file.flush()
            os.fsync(file.fileno())
        os.replace(temporary, path)
    finally:
        temporary.unlink(missing_ok=True)


def _is_well_formed(stored: Progress) -> bool:
    return (
        stored.done.dtype == np.bool_
        and stored.records.dtype == np.float64
        and stored.flags.dtype == np.bool_
        and stored.flags.shape == no_flags(stored.records).shape
        and [type(word) for word in stored.entropy] == [int] * 3
        and min(stored.entropy) >= 0
        and all(list(map(type, error)) == [int, str] for error in stored.errors.values())
    )


def _read(path: Path) -> tuple[dict[str, Any], Progress]:
    with path.open("rb") as file:
        try:
            with np.load(file, allow_pickle=False) as archive:
                header = json.loads(str(archive["header"]))
                if header["format"] != FORMAT or type(version := header["version"]) is not int:
                    raise ValueError("not ours")
                if version in READABLE_VERSIONS:
                    records = archive["records"]
                    flags = archive["flags"] if "flags" in archive else no_flags(records)
                    stored = Progress(
                        header["entropy"], archive["done"], records, header["errors"], flags
                    )
                    studies = header["study"], header.get("study_as_left", {})
                    if not _is_well_formed(stored) or {type(study) for study in studies} != {dict}:
                        raise ValueError("unsound")
        except Exception as error:  # damage can surface from zip, zlib, NumPy or JSON
            raise ValueError(
                f"{path} is not a survboot checkpoint, or is damaged; choose another path"
            ) from error
    if version not in READABLE_VERSIONS:
        raise ValueError(f"{path} has format version {version}; upgrade survboot to resume it")
    return header, stored
