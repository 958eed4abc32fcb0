"""Values as papers print them: 16+ for a censored time, and <0.5 for a non-detect."""

import re

from survboot.samples.columns import at_row

NUMBER = re.compile(r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?")


def parse_marked(text: str, mark: str) -> tuple[list[float], list[bool]]:
    """The values, and whether each is exact. `mark` is "+", after a value, or "<", before it."""
    example = "9 13 13+" if mark == "+" else "<0.5 0.7 1.1"
    if not isinstance(text, str):
        raise TypeError(f"text must be a string like {example!r}; got {type(text).__name__}")
    text = re.sub(r"<\s+", "<", text)
    # Among values set apart by spaces, "1,5" may be a decimal comma, so it is not split.
    spaced = re.search(r"[^\s,;][\s;]+[^\s,;]", text)
    separator = r",(?=\s|$)|[\s;]" if spaced else r"[\s,;]"
    values, exact = [], []
    for row, word in enumerate(filter(None, re.split(separator, text))):
        number = word.removesuffix("+") if mark == "+" else word.removeprefix("<")
        if not NUMBER.fullmatch(number):
            how = "+ straight after a censored one" if mark == "+" else "< before a non-detect"
            if mark == "+" and word.startswith("<"):
                how += ", or use LeftCensored.parse"
            raise ValueError(
                f"text has {word[:60]!r} {at_row(row)}; write values like 13 or 2.5, with {how}"
            )
        values.append(float(number))
        exact.append(number == word)
    return values, exact
