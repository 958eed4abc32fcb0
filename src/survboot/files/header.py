"""Finding the wanted columns in a line that may be a file's header."""

import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

from survboot._arguments import listed
from survboot.files.table import clean

MAX_LINES_ABOVE_HEADER = 200
_MANY_CELLS = 50


def _loose_name(name: Any) -> str:
    """A name without the case, separators and decoration in which headers differ."""
    text = f"{name:g}" if isinstance(name, float) else str(clean(name))
    folded = unicodedata.normalize("NFKC", text).casefold()
    return folded.replace("_", " ").replace("-", " ").strip("\"'#: *")


def find_columns(cells: Sequence[Any], names: Sequence[str], number: int) -> list[int] | None:
    """The index of each name among the cells of line `number`, or None if it is not the header.

    An exact match beats a loose one.
    """
    if len(cells) > _MANY_CELLS:  # Searching the joined line is a quick way to rule it out.
        whole = _loose_name("|".join(map(str, cells)))
        if not all(_loose_name(name) in whole for name in names):
            return None
    loose = list(map(_loose_name, cells))
    if not all(_loose_name(name) in loose for name in names):
        return None
    places = []
    for name in names:
        found = [i for i, cell in enumerate(loose) if cell == _loose_name(name)]
        found = [i for i in found if clean(cells[i]) == name] or found
        if len(found) > 1:
            raise ValueError(
                f"row {number}: {len(found)} columns are called {name!r}; rename all but one"
            )
        places.append(found[0])
    return places


def no_header_error(names: Sequence[str], lines: Iterable[Sequence[Any]]) -> ValueError:
    """The error for columns that no line has. It quotes the line that is most like a header."""
    rows = [
        [_loose_name(cell)[:40] for cell in cells[:500] if clean(cell) != ""] for cells in lines
    ]
    closest = max(
        rows, key=lambda row: (sum(_loose_name(n) in row for n in names), len(row)), default=[]
    )
    missing = [name for name in names if _loose_name(name) not in closest] or names
    found = f"the likeliest header has {listed(closest[:30])}" if closest else "the file is empty"
    return ValueError(f"there is no column {listed(missing)}; {found}")
