"""Rows of cells as arrays: which cells are numbers, and their values."""

import math
from array import array
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import islice

import numpy as np

from .arrays import Dense
from .numerals import FAULT, MISSING, decimal_marks, parse, parse_complex
from .source import File, quoted

Row = tuple[int, list[str]]
"""The number of a line or sheet row, from 1, and its trimmed cells."""

BLANK, TEXT, NUMBER = range(3)


class Exact(str):
    """A cell that a spreadsheet stored as a number, so that no decimal mark applies."""


class Quoted(str):
    """A cell in quotation marks on a line where others have none, which is how R tells the text "NA" from a gap."""


class Uncalculated(str):
    """A formula whose result the workbook does not hold."""

    address: str

    @classmethod
    def at(cls, address: str, formula: object) -> "Uncalculated":
        cell = cls(formula if isinstance(formula, str) else "=")
        cell.address = address
        return cell


class Grid:
    """The rows that are not empty. Their text is not kept, since it takes far more memory, but is read again.

    The mark of a missing value counts as a number, NaN, and that of a failed calculation as an infinite one.
    `separator` is None for a sheet.
    """

    def __init__(self, file: File, rows: Callable[[], Iterable[Row]], separator: str | None) -> None:
        self.file, self._rows, self.separator = file, rows, separator
        self.unit = "row" if separator is None else "line"
        decimal = file.options.decimal or self._decimal()
        self.decimal, self.decimal_known = decimal or ".", decimal is not None
        self.readings: defaultdict[str, dict[int, tuple[str, float]]] = defaultdict(dict)
        """For each unusual way to write a number, the last cell of each column that uses it, and its value."""
        values, kinds, lines, widths, widest = array("d"), bytearray(), array("q"), array("q"), 0
        imaginary, imaginary_at = array("d"), array("q")
        for i, (line, cells) in enumerate(self.rows()):
            widest = max(widest, len(cells))
            file.allow_shape(i + 1, widest)
            lines.append(line)
            widths.append(len(cells))
            for j, cell in enumerate(cells):
                value = self._value(cell, j) if cell else None
                if value is not None and value.imag:
                    imaginary.append(value.imag)
                    imaginary_at.append(len(values))
                values.append(math.nan if value is None else value.real)
                kinds.append(NUMBER if value is not None else TEXT if cell else BLANK)
        flat: Dense = np.frombuffer(values)
        if imaginary:
            flat = flat.astype(complex)
            flat.imag[imaginary_at] = imaginary
        self.lines, self.widths = np.array(lines), np.array(widths)
        shape = len(lines), widest
        present = np.arange(widest) < self.widths[:, None]
        self.values, self.kinds = np.full(shape, np.nan, flat.dtype), np.zeros(shape, np.uint8)
        self.values[present], self.kinds[present] = flat, np.frombuffer(kinds, np.uint8)

    def rows(self) -> Iterator[Row]:
        return (row for row in self._rows() if any(row[1]))

    def cells(self, i: int) -> list[str]:
        cells = next(islice(self.rows(), i, None))[1]
        return cells + [""] * (self.kinds.shape[1] - len(cells))

    def row_name(self, i: int) -> str:
        return f"{self.unit} {self.lines[i]}"

    def column_name(self, j: int) -> str:
        if self.unit == "line":
            return f"column {j + 1}"
        from openpyxl.utils import get_column_letter

        return f"column {get_column_letter(j + 1)}"

    def _value(self, cell: str, j: int) -> complex | None:
        if "_" not in cell and (self.decimal == "." or "." not in cell or type(cell) is Exact):
            try:
                if self.decimal == "." or "," not in cell:
                    return float(cell)
                number = float(cell.replace(",", "."))
                self.readings["decimal commas"][j] = cell, number
                return number
            except ValueError:
                pass
        if (value := parse(cell, self.decimal)) is None:
            if isinstance(cell, Uncalculated) or FAULT.fullmatch(cell):
                return math.inf
            return math.nan if MISSING.fullmatch(cell) else parse_complex(cell, self.decimal)
        if cell.isalpha():
            self.readings["true and false"][j] = cell, value
        elif parse(cell, self.decimal, grouped=False) is None:
            self.readings["thousands marks"][j] = cell, value
        elif "," in cell:
            self.readings["decimal commas"][j] = cell, value
        return value

    def _decimal(self) -> str | None:
        """The decimal mark that most cells agree on. Cells such as 1,234 fit both and have no vote."""
        votes: Counter[str] = Counter()
        doubt = None
        for line, cells in self.rows():
            for cell in cells:
                marks = "" if type(cell) is Exact else decimal_marks(cell)
                if len(marks) == 1:
                    votes[marks] += 1
                elif marks and not doubt and ("," in cell or self.separator == ";"):
                    doubt = f"{quoted(cell)} on {self.unit} {line}"
            if votes.total() > 1000:
                break
        if doubt and votes["."] == votes[","]:
            raise self.file.error(
                f"{doubt} may have a decimal or a thousands mark. Set the decimal option to ',' or '.'."
            )
        if not votes:
            return None
        return "," if votes[","] > votes["."] else "."
