"""Reports as strict JSON, for Python and for the command alike."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

from survboot._tables import Tidy

FORMAT_VERSION = 1


def strict(value: Any) -> Any:
    """The same data with None for each infinity and NaN, which JSON does not have."""
    if isinstance(value, dict):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def as_json(reports: Mapping[str | None, Tidy], notes: Sequence[str] = ()) -> str:
    """One document for reports that share their settings. A report's key is its rows' ``by``."""
    from importlib.metadata import version  # which is slow to import

    parts = {title: report.to_dict() for title, report in reports.items()}
    whole = {"format_version": FORMAT_VERSION, "survboot_version": version("survboot")}
    whole |= next(iter(parts.values()))
    for part in parts.values():
        if part.get("simulated"):  # The first part need not be one that used the seed.
            whole |= {"seed": part["seed"], "simulated": True}
    if len(parts) > 1 and "clusters" in whole:  # Each group still has its own count.
        whole["clusters"] = None
    for field in "groups", "rows":
        whole[field] = [item | {"by": title} for title in parts for item in parts[title][field]]
    if whole["adjustment"]:  # With --by, each part has a model of its own.
        whole["adjustments"] = [parts[title]["adjustment"] | {"by_value": title} for title in parts]
    return json.dumps(strict(whole | {"notes": notes}), indent=1, allow_nan=False) + "\n"
