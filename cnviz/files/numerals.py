"""Numbers as people write them: decimal points or commas, thousands marks, currency signs, imaginary parts."""

import cmath
import re
from array import array
from collections.abc import Iterable

import numpy as np

from .arrays import Dense, from_parts

_SPACERS = "'’\u00a0\u2009\u202f"
_PLAIN = str.maketrans("−–－．dD", "---.ee")
_TRUTH = {"true": 1.0, "false": 0.0}


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    groups = rf"(?P<grouped>[1-9]\d{{0,2}}(?:[{thousands}{_SPACERS}]\d{{3}})+(?:[{decimal}]\d+)?)"
    bare = r"\d+\.|\.\d+|" if decimal == "." else r",\d+|"
    return re.compile(rf"[-+]?(?:{groups}|(?:{bare}\d+(?:[{decimal}]\d+)?)(?:[eE][-+]?\d+)?)")


_NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}

_UNSIGNED = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?"
_COMPLEX = re.compile(rf"(?:(?P<real>[-+]?{_UNSIGNED}) ?(?=[-+]))?(?P<sign>\+?-|\+|) ?(?P<imag>{_UNSIGNED})(?:[ij]|im)")
_SIGN = re.compile(r"(?:US|[ACR])?\$|[%‰€£¥₹₩₽₺]|USD|EUR|GBP|CHF|zł|kr\.?")

MISSING = re.compile(r'[-+]?nan|n/?a|n\.a\.|<na>|nat|null|\\n|none|missing|[-–—?.]+|#n/a|""', re.I)
"""What stands in a cell whose value is not known."""

FAULT = re.compile(r"[-+]?(inf|infinity|∞)|#[a-z/0]+[!?]", re.I)
"""What a failed calculation leaves in a cell."""


class Numerals:
    """A growing list of numbers as programs write them, which turns complex when one of them is."""

    def __init__(self) -> None:
        self._real, self._imaginary = array("d"), array("d")

    def __len__(self) -> int:
        return len(self._real)

    def add(self, word: str) -> bool:
        """Append 1.5, 1+2i or (1,2). False means that the word is not a finite number."""
        try:
            value: complex | None = float(word)
        except ValueError:
            pair = re.fullmatch(r"\(([^,]+),([^,]+)\)", word)
            value = parse_complex(f"{pair[1]}+{pair[2]}i" if pair else word, ".")
        if value is None or "_" in word or not cmath.isfinite(value):
            return False
        if isinstance(value, complex):
            self._imaginary.extend([0.0] * (len(self._real) - len(self._imaginary)) + [value.imag])
        self._real.append(value.real)
        return True

    def values(self) -> Dense:
        real = np.array(self._real)
        if not self._imaginary:
            return real
        return from_parts(real, np.pad(self._imaginary, (0, len(real) - len(self._imaginary))))


def parse(cell: str, decimal: str, *, grouped: bool = True) -> float | None:
    """The value of a cell, or None if it is not a number with this decimal mark."""
    text = cell.translate(_PLAIN)
    if not (match := _NUMBER[decimal].fullmatch(text)):
        return _TRUTH.get(cell.lower())
    if match["grouped"]:
        return float(re.sub(rf"[^-\d{decimal}]", "", text).replace(",", ".")) if grouped else None
    return float(text.replace(",", "."))


def parse_complex(cell: str, decimal: str) -> complex | None:
    """The value of 1+2i, 1 - 2j, (1+2j) or 2i."""
    text = cell[1:-1].strip() if cell.startswith("(") and cell.endswith(")") else cell
    if not text.endswith(("i", "j", "im")) or not (match := _COMPLEX.fullmatch(text.translate(_PLAIN))):
        return None
    real, imag = (parse(part or "0", decimal, grouped=False) for part in match.group("real", "imag"))
    if real is None or imag is None:
        return None
    return complex(real, -imag if "-" in match["sign"] else imag)


def amounts(cells: Iterable[str], decimal: str) -> dict[str, float] | None:
    """The values of cells such as $1,200, ($5), 12 % or 1 200, if all are numbers with the same sign or with none.

    A zero needs no sign, and an accountant writes it as "$ -".
    """
    values, signs = {}, set()
    for cell in cells:
        if cell in values:
            continue
        sign = _SIGN.findall(cell)
        before, _, after = cell.partition(sign[0]) if sign else (cell, "", "")
        text = (before.strip() + after.strip()).replace(" ", "\u00a0")
        if sign and text.startswith("(") and text.endswith(")"):  # an accountant's minus
            text = "-" + text[1:-1].strip()
        inside = re.search(r"\d", before) and re.search(r"\d", after)
        value = 0.0 if sign and text == "-" else parse(text, decimal)
        if sign or value:
            signs.add("".join(sign))
        if inside or text.isalpha() or len(signs) > 1 or value is None:
            return None
        values[cell] = value
    return values if np.isfinite(list(values.values())).all() and not all(map(is_number, values)) else None


def is_number(cell: str) -> bool:
    return any(read(cell, mark) is not None for read in (parse, parse_complex) for mark in ".,")


def counts(values: Dense, bases: tuple[int, ...] = (0, 1)) -> bool:
    """Whether the values go up by one from one of the `bases`."""
    return len(values) > 0 and values[0] in bases and np.array_equal(values, values[0] + np.arange(len(values)))


def decimal_marks(cell: str) -> str:
    """The decimal marks under which a cell with a point or a comma is a number: both for 1,234."""
    if "." not in cell and "," not in cell:
        return ""
    return "".join(mark for mark in ".," if parse(cell, mark) is not None or parse_complex(cell, mark) is not None)
