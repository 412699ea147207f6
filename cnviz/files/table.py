"""Find the numbers in a table, under its title and header and beside its row labels."""

import re
from collections.abc import Callable, Iterable

import numpy as np

from ..checks import Array
from .arrays import Block
from .grid import BLANK, NUMBER, TEXT, Grid, Row
from .numerals import is_number
from .source import File, FileError, listed, quoted

TARGETS = ("y", "target", "measurement", "measurements", "response")
_INDEX = re.compile(r"|#|unnamed: \d+|(.*[ _.])?(id|index|idx)|(row|sample|obs)?[ _.]?(no|nr|number|names?)?\.?", re.I)
_QUANTITY = re.compile(r"\W{0,3}\d[\d.,]*(e[-+]?\d+)?\D{0,8}|.*\d\.\d+[ij]\)?", re.I)  # 5 kg, $5, (5), 1+2.5j
_SUMMARY = re.compile(r"(grand )?(total|sum|mean|average)s?:?", re.I)
_TOP = 100  # rows that may stand above the numbers


def read_table(file: File, rows: Callable[[], Iterable[Row]], vector: bool, separator: str | None = None) -> Block:
    """`separator` is None for a sheet."""
    grid = Grid(file, rows, separator)
    start, header = _top(grid)
    names = None if header is None else _names(grid, header, start)
    for i in range(start):
        if i != header:
            file.note(f"skipped {grid.row_name(i)} above the numbers: {quoted(' '.join(grid.cells(i)).strip())}.")
    if gaps := int((np.diff(grid.lines[start:]) > 1).sum()):
        after = start + int((np.diff(grid.lines[start:]) > 1).argmax())
        file.note(f"skipped {gaps} gap(s) without data between rows, the first after {grid.row_name(after)}.")

    columns, labels = _columns(grid, start, names), None
    for position in range(2):  # a row number may be followed by a row name
        if len(columns) > 1 and _is_index(grid, start, columns[0], names, None if position else file.options.index):
            j = columns.pop(0)
            labels = tuple(grid.column(j, start))
            file.note(f"{_column(grid, j, names)} labels the rows ({listed(labels, 2)}), and is not data.")
            if _SUMMARY.fullmatch(labels[-1]):
                raise file.error(f"{grid.row_name(-1)} is a summary, {quoted(labels[-1])}, not data. Remove it.")
        if labels is None or file.options.index is not None:
            break

    values = grid.values[start:, columns]
    if not (good := np.isfinite(values)).all():
        i, j = divmod(int(good.argmin()), len(columns))
        raise _bad_cell(grid, start + i, columns[j], names, start)
    if not vector and labels is None and file.options.index is None and len(columns) > 1:
        _doubt_counter(grid, values[:, 0], _column(grid, columns[0], names), names is not None)
    for reading, (i, j) in grid.readings.items():
        if i >= start and j in columns:
            file.note(f"it has {reading}: {quoted(grid.cells(i)[j])} was read as {grid.values[i, j]:.15g}.")
    kept = None if names is None else tuple(names[j] or grid.column_name(j) for j in columns)
    zero_on_top = names is None and len(columns) == 1 and grid.cells(start)[columns[0]] == "0"
    return Block(file, np.ascontiguousarray(values), kept, labels, zero_on_top)


def _counts(values: Array, bases: tuple[int, ...] = (0, 1)) -> bool:
    return any(np.array_equal(values, base + np.arange(len(values))) for base in bases)


def _has_target(grid: Grid, cells: list[str]) -> bool:
    target = grid.file.options.target
    wanted = TARGETS if target is None else (target.strip().casefold(),)
    return any(cell.casefold() in wanted for cell in cells)


def _top(grid: Grid) -> tuple[int, int | None]:
    """The first row of data, and the row of names if there is one."""
    file, kinds = grid.file, grid.kinds
    if not len(kinds):
        raise file.error("it has no data. Save or export it again.")
    filled, numbers = (kinds != BLANK).sum(axis=1), (kinds == NUMBER).sum(axis=1)
    for i in range(min(len(kinds) - 1, _TOP)):
        if np.isfinite(grid.values[i]).any():
            break
        # Among words, "Na" or "-" is a name or a unit. Above more words, it is part of the title.
        if ((kinds[i] == TEXT) & (kinds[-1] == NUMBER)).any() or _has_target(grid, grid.cells(i + 1)):
            numbers[i] = 0
    usual = int(np.median(filled[len(filled) // 2 :]))

    def is_remark(i: int) -> bool:
        """A line such as "Samples, 40", set apart from the data by a header or an empty line."""
        if not (filled[i] == 2 != usual and kinds[i][kinds[i] != BLANK][0] == TEXT):
            return False
        end = next((j for j in range(i + 1, min(len(kinds), _TOP)) if filled[j] == usual), i)
        return end > i and (not numbers[end] or grid.lines[end] - grid.lines[i] > end - i)

    start = next((i for i in range(min(len(kinds), _TOP)) if numbers[i] and not is_remark(i)), None)
    if start is None:
        last = min(len(kinds), _TOP) - 1
        found = f"{grid.row_name(last)} has {listed(filter(None, grid.cells(last)), 3)}"
        raise file.error(f"no row of numbers was found: {found}. Put plain numbers under the names, without units.")
    if file.options.header is False:
        return next((i for i in range(start) if filled[i] >= usual > 1), start), None

    used = np.flatnonzero((kinds[start:] != BLANK).any(axis=0))
    width = int(grid.widths[start:].max())

    def fits(i: int) -> bool:
        named = np.flatnonzero(kinds[i] != BLANK)
        covers = 2 * len(named) > len(used) or np.array_equal(named, used[1:])
        return (covers and named[-1] < width and grid.widths[i] > used[-1]) or _lacks_corner(grid, i, start)

    candidates = [i for i in range(start) if not numbers[i] and fits(i)]
    if not candidates and start + 1 < len(kinds) and _numeric_header(grid, start):
        return start + 1, start
    if not candidates:
        adjoins = start and grid.lines[start] - grid.lines[start - 1] == 1
        if adjoins and filled[start - 1] > 1 and grid.widths[start - 1] != grid.widths[start] and grid.separator != " ":
            raise file.error(
                f"{grid.row_name(start - 1)} has {filled[start - 1]} names, but the next row has "
                f"{grid.widths[start]} cells. Make them agree, or turn the header option off if it is a title."
            )
        return start, None

    def merit(i: int) -> tuple[bool, int, bool]:
        """Tell the names from group names above them and units below."""
        adjoins = grid.lines[candidates[-1]] - grid.lines[i] == candidates[-1] - i
        return _has_target(grid, grid.cells(i)), len(set(grid.cells(i)) - {""}), bool(adjoins)

    header = max(candidates, key=merit)
    # Under the names, "about 0.5" is a faulty value and not a unit.
    faulty = (i for i in range(header + 1, start) if any(re.search(r"\d[.,]\d|^\d+ ", cell) for cell in grid.cells(i)))
    return next(faulty, start), header


def _lacks_corner(grid: Grid, i: int, start: int) -> bool:
    """R's write.table gives the column of row names no place in the header."""
    first = grid.kinds[start:, 0], grid.values[start:, 0]
    labelled = (first[0] == TEXT).all() or (len(first[1]) > 1 and _counts(first[1]))
    return bool(grid.widths[i] == grid.widths[start] - 1 > 0 and grid.kinds[start, grid.widths[i]] and labelled)


def _numeric_header(grid: Grid, i: int) -> bool:
    """Whether row i holds names although some are numbers, as with wavelengths or pandas' default 0, 1, 2."""
    if grid.file.options.header:
        return True
    used = (grid.kinds[i:] != BLANK).any(axis=0)
    kinds, values, below = grid.kinds[i, used], grid.values[i, used], grid.kinds[i + 1 :, used]
    if (below[:, kinds == TEXT] == NUMBER).any() and _has_target(grid, grid.cells(i)):
        return True
    numbers = values[kinds == NUMBER]
    if not all(cell.isdigit() for cell, kind in zip(grid.cells(i), grid.kinds[i], strict=True) if kind == NUMBER):
        return False
    corner = grid.cells(i)[int(used.argmax())]
    if kinds[0] != NUMBER and _INDEX.fullmatch(corner) and _counts(numbers, (0, 1) if len(numbers) > 1 else (0,)):
        return True
    if len(numbers) < 3 or not _counts(numbers, (0,)):
        return False
    rest = grid.values[i + 1 :, used]
    if (rest[np.isfinite(rest)] % 1).any():
        return True
    raise grid.file.error(
        f"{grid.row_name(i)} counts 0, 1, 2, …, so it may number the columns or be data. "
        "Set the header option to say which."
    )


def _names(grid: Grid, header: int, start: int) -> list[str]:
    names = [" ".join(cell.split()) for cell in grid.cells(header)]
    grid.file.note(f"{grid.row_name(header)} names the columns: {listed(filter(None, names), 3)}.")
    return ["", *names[:-1]] if _lacks_corner(grid, header, start) else names


def _column(grid: Grid, j: int, names: list[str] | None) -> str:
    return grid.column_name(j) + (f" ({quoted(names[j])})" if names and names[j] else "")


def _columns(grid: Grid, start: int, names: list[str] | None) -> list[int]:
    """The columns that hold something. Empty ones may only be margins, or spacers in a table with a header."""
    used = (grid.kinds[start:] != BLANK).any(axis=0)
    columns = np.flatnonzero(used).tolist()
    empty = np.flatnonzero(~used[: grid.widths[start:].max()]).tolist()
    for j in empty:
        if names[j] if names else columns[0] < j < columns[-1]:
            raise grid.file.error(f"{_column(grid, j, names)} has no values. Fill or remove it.")
    if empty:
        grid.file.note(f"skipped {len(empty)} empty column(s), starting with {grid.column_name(empty[0])}.")
    return columns


def _is_index(grid: Grid, start: int, j: int, names: list[str] | None, told: bool | None) -> bool:
    if told is not None:
        return told
    if names and _has_target(grid, [names[j]]):
        return False
    named = bool(names and _INDEX.fullmatch(names[j]))
    kinds, values = grid.kinds[start:, j], grid.values[start:, j]
    if (kinds == NUMBER).all():
        return (
            named
            and bool(np.isfinite(values).all() and (values % 1 == 0).all())
            and (len(set(values)) == len(values) or not (names and names[j]))
        )
    if not (kinds == TEXT).all():
        return named and 2 * (kinds == TEXT).sum() > len(kinds)
    labels = grid.column(j, start)
    return named or (len(set(labels)) == len(labels) and not all(map(_QUANTITY.fullmatch, labels)))


def _doubt_counter(grid: Grid, first: Array, column: str, named: bool) -> None:
    if len(first) > 3 and _counts(first):
        counts = f"{column} counts {first[0]:.0f}, {first[1]:.0f}, {first[2]:.0f}, …"
        if not named:
            raise grid.file.error(f"{counts}, so it may number the rows or be data. Set the index option to say which.")
        grid.file.note(f"{counts} and was kept as data. If it only numbers the rows, set the index option.")


def _bad_cell(grid: Grid, i: int, j: int, names: list[str] | None, start: int) -> FileError:
    cell, place = grid.cells(i)[j], f"{grid.row_name(i)}, {_column(grid, j, names)}"
    if j >= grid.widths[i]:
        longer = start + int((grid.kinds[start:, j] != BLANK).argmax())
        cause = (
            f"{grid.row_name(i)} has {grid.widths[i]} cell(s), but {grid.row_name(longer)} has {grid.widths[longer]}"
        )
        return grid.file.error(f"{cause}. Give every row the same number of cells.")
    header = " If the row holds names, set the header option." if i == start and names is None else ""
    if cell in ("", '""'):
        return grid.file.error(f"{place} is empty. Fill it in, or remove its row or column.{header}")
    if cell.startswith("=") and grid.separator is None:
        fix = "It is a formula without a saved result: open the file in a spreadsheet program and save it."
    elif is_number(cell) and grid.kinds[i, j] == TEXT:
        fix = f"The decimal mark of this table is {grid.decimal!r}: correct the cell, or set the decimal option."
    elif re.fullmatch(r"\(?[-+\d.e]*\d[ij]\)?", cell):
        fix = "Only real data is supported, so stack the real and imaginary parts of complex values."
    else:
        fix = "Correct it, or remove its row or column." + header
        if not grid.kinds[start:, :j].any() and (grid.kinds[start:, j] == TEXT).all():
            fix += " If the column labels the rows, set the index option."
    return grid.file.error(f"{place} is {quoted(cell)}, not a finite number. {fix}")
