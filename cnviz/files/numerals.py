"""Numbers as people write them: decimal points or commas, thousands marks, typographic minus signs."""

import re

_SPACERS = "'’\u00a0\u2009\u202f"
_PLAIN = str.maketrans("−–－dD", "---ee")
_TRUTH = {"true": 1.0, "false": 0.0}


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    groups = rf"(?P<grouped>[1-9]\d{{0,2}}(?:[{thousands}{_SPACERS}]\d{{3}})+(?:[{decimal}]\d+)?)"
    bare = r"\d+\.|\.\d+|" if decimal == "." else r",\d+|"
    return re.compile(rf"[-+]?(?:{groups}|(?:{bare}\d+(?:[{decimal}]\d+)?)(?:[eE][-+]?\d+)?)")


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}

MISSING = re.compile(r'[-+]?(nan|inf|infinity|∞)|n/?a|n\.a\.|null|none|missing|[-–—?.]+|#[a-z/0]+[!?]|#n/a|""', re.I)
"""What stands in a cell where a number should be. A row of these is data, not names."""


def parse(cell: str, decimal: str, *, grouped: bool = True) -> float | None:
    """The value of a cell, or None if it is not a number with this decimal mark."""
    text = cell.translate(_PLAIN)
    if not (match := _NUMBER[decimal].fullmatch(text)):
        return _TRUTH.get(cell.lower())
    if match["grouped"]:
        return float(re.sub(rf"[^-\d{decimal}]", "", text).replace(",", ".")) if grouped else None
    return float(text.replace(",", "."))


def is_number(cell: str) -> bool:
    return parse(cell, ".") is not None or parse(cell, ",") is not None


def decimal_marks(cell: str) -> str:
    """The decimal marks under which a cell with a point or a comma is a number: both for 1,234."""
    return "".join(mark for mark in ".," if parse(cell, mark) is not None) if "." in cell or "," in cell else ""
