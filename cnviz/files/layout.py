"""The body of a table: its rows of data and its columns, and how messages point at them."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..checks import Indices
from .arrays import Dense
from .grid import BLANK, TEXT, Grid, Uncalculated
from .header import read_header
from .numerals import is_number
from .source import File, FileError, quoted


@dataclass(frozen=True, eq=False)
class Table:
    """Its methods count rows within the data, and columns as the grid does."""

    grid: Grid
    rows: Indices
    """The rows of the grid that hold data."""
    names: list[str] | None

    @classmethod
    def find(cls, grid: Grid, mixed: bool) -> "Table":
        """In a `mixed` table, data need not be numbers."""
        start, names = read_header(grid, mixed)
        table = cls(grid, np.arange(start, len(grid.lines)), names)
        if (gaps := np.diff(grid.lines[start:]) > 1).any():
            after = table.row_name(int(gaps.argmax()))
            grid.file.note(f"skipped {gaps.sum()} gap(s) without data between rows, the first after {after}.")
        return table

    @property
    def file(self) -> File:
        return self.grid.file

    @cached_property
    def span(self) -> range:
        """The columns from the first to the last that has a name or a value."""
        used = (self.grid.kinds[self.rows] != BLANK).any(axis=0)
        if self.names:
            used |= [bool(name) for name in self.names]
        first, last = np.flatnonzero(used)[[0, -1]].tolist()
        return range(first, last + 1)

    def kinds(self, j: int) -> NDArray[np.uint8]:
        return self.grid.kinds[self.rows, j]

    def values(self, j: int) -> Dense:
        return real_if_possible(self.grid.values[self.rows, j])

    def cells(self, i: int) -> list[str]:
        return self.grid.cells(int(self.rows[i]))

    def texts(self, columns: Collection[int]) -> dict[int, list[str]]:
        """The cells of some columns, from one pass over the file."""
        texts: dict[int, list[str]] = {j: [] for j in columns}
        wanted = set(self.rows.tolist())
        for i, (_, cells) in enumerate(self.grid.rows() if columns else ()):
            if i in wanted:
                for j, column in texts.items():
                    column.append(cells[j] if j < len(cells) else "")
        return texts

    def title(self, j: int) -> str:
        """The name of a column in the problem."""
        return self.names[j] if self.names and self.names[j] else self.grid.column_name(j)

    def row_name(self, i: int) -> str:
        return self.grid.row_name(int(self.rows[i]))

    def column_name(self, j: int) -> str:
        return self.grid.column_name(j) + (f" ({quoted(self.names[j])})" if self.names and self.names[j] else "")

    def note_readings(self, columns: Collection[int]) -> None:
        """Give an example of each unusual way in which these columns write numbers."""
        for reading, examples in self.grid.readings.items():
            for j, (cell, value) in examples.items():
                if j in columns:
                    self.file.note(f"it has {reading}: {quoted(cell)} was read as {value:.15g}.")
                    break

    def require_cells(self, columns: Sequence[int]) -> None:
        """A row that ends before one of these columns has lost a cell, and nobody can tell which."""
        last = max(columns)
        if (short := self.grid.widths[self.rows] <= last).any():
            raise self.bad_cell(int(short.argmax()), last)

    def bad_cell(self, i: int, j: int) -> FileError:
        cell, widths = self.cells(i)[j], self.grid.widths[self.rows]
        if j >= widths[i]:
            longer = int((self.kinds(j) != BLANK).argmax())
            return self.file.error(
                f"{self.row_name(i)} has {widths[i]} cell(s), but {self.row_name(longer)} has {widths[longer]}. "
                "Give every row the same number of cells."
            )
        place = f"{self.row_name(i)}, {self.column_name(j)}"
        if isinstance(cell, Uncalculated):
            return self.file.error(
                f"{place} is a formula without a calculated result, in cell {cell.address}. Open the file in a "
                "spreadsheet program, recalculate it (Ctrl+Shift+F9 in LibreOffice) and save it."
            )
        header = " If the row holds names, set the header option." if i == 0 and self.names is None else ""
        if cell in ("", '""'):
            return self.file.error(f"{place} is empty. Fill it in, or remove its row or column.{header}")
        if is_number(cell) and self.kinds(j)[i] == TEXT:
            fix = (
                f"The decimal mark of this table is {self.grid.decimal!r}: correct the cell, or set the decimal option."
            )
        else:
            fix = "Correct it, remove its row, or leave out its column with the drop option." + header
            if j == self.span.start and (self.kinds(j) == TEXT).all():
                fix += " If the column labels the rows, set the index option."
        return self.file.error(f"{place} is {quoted(cell)}, not a finite number. {fix}")


def real_if_possible(values: Dense) -> Dense:
    """One complex cell makes a whole grid complex, though it may be a label such as 3i."""
    return values.real if np.iscomplexobj(values) and not values.imag.any() else values
