"""Saving a study part-way. The file is a NumPy archive of plain arrays, with a JSON header."""

import hashlib
import json
import os
import shutil
from functools import partial
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, NamedTuple
from uuid import uuid4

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


def law_digests(item: Any, depth: int = 4) -> list[str]:
    """One for each distribution that an item holds, since its repr may not show all of it."""
    if hasattr(item, "ppf") and hasattr(item, "sf") and not isinstance(item, type):
        try:
            quantiles = item.ppf(np.array([1e-4, 0.1, 0.3, 0.5, 0.7, 0.9, 1 - 1e-4]))
            heights = item.sf(np.linspace(quantiles[0], quantiles[-1], 1000))
        except TypeError:  # a family, not yet given its parameters
            return []
        return [f"{quantiles.sum():.8g} {heights @ (2 + np.cos(np.arange(1000))):.8g}"]
    if isinstance(item, partial):
        held = [item.func, item.args, item.keywords]
    elif hasattr(item, "__code__"):
        held = [cell.cell_contents for cell in getattr(item, "__closure__", None) or ()]
        held += [item.__defaults__, item.__kwdefaults__]
    elif isinstance(item, dict | list | tuple):
        held = list(item.values() if isinstance(item, dict) else item)
    else:
        held = (
            [] if isinstance(item, type | ModuleType) else [*getattr(item, "__dict__", {}).values()]
        )
    return [digest for part in held * (depth > 0) for digest in law_digests(part, depth - 1)]


def save(path: Path, study: dict[str, Any], progress: Progress) -> None:
    header = {
        "format": FORMAT,
        "version": VERSION,
        "study": study,
        "entropy": progress.entropy,
        "errors": progress.errors,
    }
    path = Path(os.path.realpath(path))  # a link stays, and its target is replaced
    temporary = path.with_name(f".{path.name}.{uuid4().hex}")
    try:
        with temporary.open("xb") as file:
            if path.exists():
                shutil.copymode(path, temporary)
            np.savez(file, header=json.dumps(header), done=progress.done, records=progress.records)
            file.flush()
            os.fsync(file.fileno())
        os.replace(temporary, path)
    finally:
        temporary.unlink(missing_ok=True)


def _is_sound(stored: Progress) -> bool:
    return (
        stored.done.dtype == np.bool_
        and stored.records.dtype == np.float64
        and [type(word) for word in stored.entropy] == [int] * 3
        and min(stored.entropy) >= 0
        and all(list(map(type, error)) == [int, str] for error in stored.errors.values())
    )


def load(path: Path, study: dict[str, Any], fresh: Progress, seeded: bool) -> Progress:
    with path.open("rb") as file:
        try:
            with np.load(file, allow_pickle=False) as archive:
                header = json.loads(str(archive["header"]))
                if header["format"] != FORMAT or type(version := header["version"]) is not int:
                    raise ValueError("not ours")
                if version == VERSION:
                    theirs = {**header["study"], "rng": header["entropy"] if seeded else None}
                    stored = Progress(
                        header["entropy"], archive["done"], archive["records"], header["errors"]
                    )
                    if not _is_sound(stored):
                        raise ValueError("unsound")
        except Exception as error:  # damage can surface from zip, zlib, NumPy or JSON
            raise ValueError(
                f"{path} is not a survboot checkpoint, or is damaged; choose another path"
            ) from error
    if version != VERSION:
        raise ValueError(f"{path} has format version {version}; upgrade survboot to resume it")
    ours = {**study, "rng": fresh.entropy if seeded else None}
    theirs.setdefault("distributions", ours["distributions"])  # the earliest files lack them
    if differing := [name for name in ours if theirs.get(name) != ours[name]]:
        raise ValueError(
            f"{path} belongs to another study: it differs in {', '.join(differing)}; "
            "choose another path"
        )
    if (stored.done.shape, stored.records.shape) != (fresh.done.shape, fresh.records.shape):
        raise ValueError(f"{path} is damaged: its arrays do not fit its study; choose another path")
    return stored
