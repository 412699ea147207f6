"""Rows of cells as arrays: which cells are numbers, and their values."""

import math
from array import array
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import islice

import numpy as np

from .numerals import MISSING, decimal_marks, parse
from .source import File, quoted

Row = tuple[int, list[str]]
"""The number of a line or sheet row, from 1, and its trimmed cells."""

BLANK, TEXT, NUMBER = range(3)


class Exact(str):
    """A cell that a spreadsheet stored as a number, so that no decimal mark applies."""


class Grid:
    """The rows that are not empty. Their text is not kept, since it takes far more memory, but is read again."""

    def __init__(self, file: File, rows: Callable[[], Iterable[Row]], separator: str | None) -> None:
        self.file, self._rows, self.separator = file, rows, separator
        self.unit = "row" if separator is None else "line"
        self.decimal = file.options.decimal or self._decimal()
        self.readings: dict[str, tuple[int, int]] = {}
        """For each unusual way to write a number, the last cell that uses it."""
        values, kinds, lines, widths, widest = array("d"), bytearray(), array("q"), array("q"), 0
        for i, (line, cells) in enumerate(self.rows()):
            widest = max(widest, len(cells))
            file.allow_shape(i + 1, widest)
            lines.append(line)
            widths.append(len(cells))
            for j, cell in enumerate(cells):
                value = self._value(cell, i, j)
                values.append(math.nan if value is None else value)
                kinds.append(NUMBER if value is not None else TEXT if cell else BLANK)
        self.lines, self.widths = np.array(lines), np.array(widths)
        shape = len(lines), widest
        present = np.arange(widest) < self.widths[:, None]
        self.values, self.kinds = np.full(shape, np.nan), np.zeros(shape, np.uint8)
        self.values[present], self.kinds[present] = np.frombuffer(values), np.frombuffer(kinds, np.uint8)

    def rows(self) -> Iterator[Row]:
        return (row for row in self._rows() if any(row[1]))

    def cells(self, i: int) -> list[str]:
        cells = next(islice(self.rows(), i, None))[1]
        return cells + [""] * (self.kinds.shape[1] - len(cells))

    def column(self, j: int, start: int) -> list[str]:
        return [cells[j] if j < len(cells) else "" for _, cells in islice(self.rows(), start, None)]

    def row_name(self, i: int) -> str:
        return f"{self.unit} {self.lines[i]}"

    def column_name(self, j: int) -> str:
        if self.unit == "line":
            return f"column {j + 1}"
        from openpyxl.utils import get_column_letter

        return f"column {get_column_letter(j + 1)}"

    def _value(self, cell: str, i: int, j: int) -> float | None:
        if "_" not in cell and (self.decimal == "." or "." not in cell or type(cell) is Exact):
            try:
                if self.decimal == "." or "," not in cell:
                    return float(cell)
                number = float(cell.replace(",", "."))
                self.readings["decimal commas"] = i, j
                return number
            except ValueError:
                pass
        if (value := parse(cell, self.decimal)) is None:
            return math.nan if MISSING.fullmatch(cell) or (self.unit == "row" and cell.startswith("=")) else None
        if cell.isalpha():
            self.readings["true and false"] = i, j
        elif parse(cell, self.decimal, grouped=False) is None:
            self.readings["thousands marks"] = i, j
        elif "," in cell:
            self.readings["decimal commas"] = i, j
        return value

    def _decimal(self) -> str:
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
        return "," if votes[","] > votes["."] else "."
