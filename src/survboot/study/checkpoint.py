"""Saving a study part-way. The file is a NumPy archive of plain arrays, with a JSON header."""

import hashlib
import json
import os
import tempfile
import zipfile
from functools import partial
from pathlib import Path
from types import CodeType
from typing import Any, NamedTuple

import numpy as np

from survboot._typing import Bools, Floats

FORMAT = "survboot-study"
VERSION = 1


class Progress(NamedTuple):
    entropy: list[int]  # the seed of the data sets
    done: Bools  # for each chunk of data sets
    records: Floats  # (data sets, methods, rows of a record, components)
    errors: dict[str, list[Any]]  # for each method that failed: the first data set, and why


def _code_text(code: CodeType) -> str:
    constants = [
        _code_text(c)
        if isinstance(c, CodeType)
        else sorted(map(repr, c))
        if isinstance(c, frozenset)
        else c
        for c in code.co_consts
    ]
    return repr((code.co_code, code.co_names, constants))


def identity(item: Any) -> str:
    """Text that is the same for the same method or statistic in another process."""
    if isinstance(item, partial):
        return identity([item.func, item.args, item.keywords])
    if hasattr(item, "__code__"):
        held = [cell.cell_contents for cell in getattr(item, "__closure__", None) or ()]
        settings = (
            [value for value in held if not callable(value)],
            item.__defaults__,
            item.__kwdefaults__,
        )
        digest = hashlib.sha256(_code_text(item.__code__).encode()).hexdigest()[:16]
        return f"{item.__qualname__}:{digest}:{identity(settings)}"
    if isinstance(item, dict):
        return identity(sorted(item.items(), key=lambda pair: str(pair[0])))
    if isinstance(item, np.ndarray):
        return repr(item.tolist())
    if isinstance(item, list | tuple):
        return f"[{', '.join(map(identity, item))}]"
    text = repr(item)
    return type(item).__qualname__ if " at 0x" in text else text


def save(path: Path, study: dict[str, Any], progress: Progress) -> None:
    header = {
        "format": FORMAT,
        "version": VERSION,
        "study": study,
        "entropy": progress.entropy,
        "errors": progress.errors,
    }
    descriptor, temporary = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")
    try:
        with os.fdopen(descriptor, "wb") as file:
            np.savez(file, header=json.dumps(header), done=progress.done, records=progress.records)
            file.flush()
            os.fsync(file.fileno())
        os.replace(temporary, path)
    finally:
        Path(temporary).unlink(missing_ok=True)


def load(path: Path, study: dict[str, Any], fresh: Progress, seeded: bool) -> Progress:
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            header = json.loads(str(archive["header"]))
            if header["format"] != FORMAT:
                raise ValueError(header["format"])
            version = header["version"]
            if version == VERSION:
                theirs = {**header["study"], "rng": header["entropy"] if seeded else None}
                stored = Progress(
                    header["entropy"], archive["done"], archive["records"], header["errors"]
                )
    except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise ValueError(
            f"{path} is not a survboot checkpoint, or is damaged; choose another path"
        ) from error
    if version != VERSION:
        raise ValueError(f"{path} has format version {version}; upgrade survboot to resume it")
    ours = {**study, "rng": fresh.entropy if seeded else None}
    if differing := [name for name in ours if theirs.get(name) != ours[name]]:
        raise ValueError(
            f"{path} belongs to another study: it differs in {', '.join(differing)}; "
            "choose another path"
        )
    if (stored.done.shape, stored.records.shape) != (fresh.done.shape, fresh.records.shape):
        raise ValueError(f"{path} is damaged: its arrays do not fit its study; choose another path")
    return stored
