"""What the codes in a column of events mean, in a table and in a file alike."""

import re
from decimal import Decimal
from typing import Any

YES = {"true", "t", "yes", "y", "wahr", "ja", "vrai", "oui", "verdadero", "sí", "si"}
NO = {"false", "f", "no", "n", "falsch", "nein", "faux", "non", "falso"}

# Text that stands for a missing value in any column.
_ALWAYS_MISSING = re.compile(
    r"|nan|null|<na>|\.[a-z_]?|\?+|'?--+|#(n/a|ref!|value!|div/0!|name\?|num!|null!|spill!|calc!)"
    r"|\[(not [a-z ]+|unknown|discrepancy|missing|pending|completed|error)\]"
)
# Text that stands for a missing value, except in a column of labels, where it may name a group.
_MISSING_OR_LABEL = re.compile(
    r"n/?a|n\.a\.|-|unk|unknown|missing"
    r"|not (available|applicable|reported|known|evaluated|recorded)"
)
_CENSORING_NAME = re.compile(r"cnsr|censor|(^|[^a-z])cens?([^a-z]|$)", re.IGNORECASE)


def means_missing(text: str, could_be_label: bool = False) -> bool:
    folded = text.strip().casefold()
    if _ALWAYS_MISSING.fullmatch(folded):
        return True
    return not could_be_label and bool(_MISSING_OR_LABEL.fullmatch(folded))


def canonical(value: Any) -> str:
    """One spelling for each code: 2, "2.0" and "+2e0" agree, as do True, "yes" and 1."""
    text = str(value).strip().casefold()
    if re.fullmatch(r"[-+]?\d{1,40}([.,]\d{0,40})?(e[-+]?\d\d?)?", text):
        number = Decimal(text.replace(",", "."))
        return str(int(number)) if number == int(number) else f"{number:f}".rstrip("0")
    if text in YES:
        return "1"
    return "0" if text in NO else text


def is_named_for_censoring(name: object) -> bool:
    """Whether a column's name, such as CNSR but not "uncensored", suggests a censoring flag."""
    text = str(name)
    return bool(_CENSORING_NAME.search(text)) and not re.search(r"(un|not?[\W_]?)cens", text, re.I)


def censoring_codes(codes: set[str]) -> set[str]:
    """The codes that are valid in a censoring flag which holds these.

    They are 0 and 1, and beside a 0 any whole number, since CDISC numbers the reasons for
    censoring from 1.
    """
    return {code for code in codes if code == "1" or (code.isdigit() and "0" in codes)} | {"0"}
