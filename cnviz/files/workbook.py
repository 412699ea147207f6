"""Excel's .xlsx."""

import io
import re
from collections.abc import Iterator
from functools import partial
from itertools import repeat
from typing import Any
from zipfile import ZipFile

from .arrays import Block, Contents, Want
from .grid import Exact, Grid, Row
from .numerals import is_number
from .source import File, listed
from .table import read_table

KIND = "an .xlsx workbook"
_LAST_ROW = 1_048_576


def read_workbook(file: File, archive: ZipFile, keep: set[str]) -> Contents:
    """The sheets that are mostly numbers, or whose lower-case name is in `keep`; failing that, all with content."""
    with file.decoding(KIND):
        sheets = dict(_sheets(file, *_unpacked(file, archive)))
    tables = [name for name, rows in sheets.items() if _mostly_numbers(rows)]
    chosen = [
        name
        for name, rows in sheets.items()
        if name.strip().casefold() in keep or name in tables or (rows and not tables)
    ]
    if skipped := [name for name in sheets if name not in chosen]:
        file.note(f"skipped sheet {listed(skipped)}, with few or no numbers.")
    return {name: partial(_table, file.part("sheet", name), sheets[name]) for name in chosen}


def _table(file: File, rows: list[Row], want: Want) -> Block:
    width = max((len(cells) for _, cells in rows), default=0)
    grid = Grid(file, lambda: ((line, cells + [""] * (width - len(cells))) for line, cells in rows), None)
    return read_table(grid, want)


def _mostly_numbers(rows: list[Row]) -> bool:
    cells = [cell for _, row in rows[-20:] for cell in row[:50] if cell]
    return 5 * sum(map(is_number, cells)) > 2 * len(cells)


def _unpacked(file: File, archive: ZipFile) -> tuple[io.BytesIO, bool]:
    """A checked, uncompressed copy, and whether a formula in it lacks a result.

    openpyxl inflates a member without regard to its declared size, so it never sees the original.
    """
    file.allow_bytes(sum(member.file_size for member in archive.infolist()), "it unpacks to")
    copy, unsaved = io.BytesIO(), False
    with ZipFile(copy, "w") as plain:
        for member in archive.infolist():
            with archive.open(member) as stream:
                data = stream.read(member.file_size)
            xml = data.replace(b"\0", b"")
            if b"<!ENTITY" in xml and not member.filename.startswith("xl/media/"):
                raise ValueError("XML entities")
            file.allow_shape(sum(1 for _ in re.finditer(rb"<(?:\w+:)?(?:c|si)[\s>/]", xml)))
            unsaved = unsaved or bool(re.search(rb"</f>(?:<v ?/>|<v></v>|</c>)", xml))
            plain.writestr(member.filename, data)
    return copy, unsaved


def _sheets(file: File, copy: io.BytesIO, unsaved: bool) -> Iterator[tuple[str, list[Row]]]:
    from openpyxl import load_workbook

    def rows_of(sheet: Any) -> Any:
        sheet.reset_dimensions()  # writers often declare them wrongly
        return sheet.iter_rows()

    book = load_workbook(copy, read_only=True, data_only=True, keep_links=False)
    formulas = load_workbook(copy, read_only=True, keep_links=False) if unsaved else None
    visited = 0
    for sheet in book.worksheets:
        rows, width = [], 0
        written = rows_of(formulas[sheet.title]) if formulas else repeat(None)
        for line, (row, typed) in enumerate(zip(rows_of(sheet), written, strict=False), 1):
            if line > _LAST_ROW:
                raise ValueError("too many rows")
            file.allow_shape(visited := visited + len(row))
            if typed:
                row = [b if a.value is None and a.data_type == "n" else a for a, b in zip(row, typed, strict=True)]
            cells = [_text(cell.value) for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                rows.append((line, cells))
                file.allow_shape(len(rows), width := max(width, len(cells)))
        yield sheet.title, rows


def _text(value: object) -> str:
    if type(value) in (int, float):
        return Exact(value)
    return "" if value is None else str(value).strip()
