"""Tell what a column beside a target holds: numbers, categories, or something that is no predictor."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass

import numpy as np

from . import spellings
from .arrays import Dense
from .grid import TEXT, Quoted, Uncalculated
from .layout import Table
from .numerals import MISSING, amounts, counts, is_number
from .picking import folded
from .source import listed, quoted

MAX_LEVELS = 100
_FEW = 10  # distinct values that a short table may have in a category
_STEPS = 30  # distinct values that a scale with open ends or letters may have
_REGIONS = {"EU", "EMEA", "APAC", "LATAM", "AF", "OC"}  # beside these, NA is North America


@dataclass(frozen=True, eq=False)
class Numbers:
    values: Dense
    """NaN where one is missing."""


@dataclass(frozen=True, eq=False)
class Categories:
    values: Dense
    """The position of each row's level in `levels`, or NaN."""
    levels: list[str]


@dataclass(frozen=True)
class Aside:
    reason: str
    """Completes "the column …"."""


Column = Numbers | Categories | Aside

_EMPTY = Aside("has no values")
_IDENTIFIER = Aside("identifies the rows")
_REMARK = Aside("holds remarks")
_DATE = Aside("holds dates or times")


def predictor(table: Table, j: int, cells: list[str] | None) -> Column:
    """`cells` is the text of the column, if it has any words."""
    name = table.names[j] if table.names else None
    if cells is None:
        column = _numbers(table, j)
        known = np.isfinite(column.values).sum()
        if not known:
            return _EMPTY
        if name == "" and 2 * known < len(column.values):  # a calculation in the margin
            return _REMARK
        return (name is not None and table.file.options.index is not False and label(name, column.values)) or column
    if name and (spellings.IDENTIFIER.fullmatch(name) or spellings.CONTACT.fullmatch(name)):
        return _IDENTIFIER
    if (
        name
        and spellings.REMARK.fullmatch(name)
        and (table.kinds(j) == TEXT).sum() >= np.isfinite(table.values(j)).sum()
    ):
        return _REMARK
    found = _with_words(table, j, cells)
    if not isinstance(found, Categories):
        return found
    levels, present = len(found.levels), int(np.isfinite(found.values).sum())
    if name and levels == 1 and spellings.TICK.fullmatch(found.levels[0]) and "" in cells:
        return Categories(np.where([not cell for cell in cells], 0, found.values + 1), ["", *found.levels])
    wordy = sum(len(level.split()) for level in found.levels) >= 3 * levels
    if 2 * present < len(cells) and (2 * levels > present or wordy or name == ""):
        return _REMARK
    if levels == 1:
        return Aside(f"has only the value {quoted(found.levels[0])}")
    if levels == present or levels > max(_FEW, present / 2) or levels > MAX_LEVELS:
        return Aside(f"has {levels:,} different texts in {present:,} rows, so it holds names or remarks")
    return found


def response(table: Table, j: int, cells: list[str] | None) -> Dense:
    """The values of the target. Two categories become 0 and 1."""
    column = _numbers(table, j) if cells is None else _with_words(table, j, cells)
    place, fix = table.column_name(j), "y must be numbers or two categories: choose another target."
    if isinstance(column, Aside):
        raise table.file.error(f"{place} {column.reason}. {fix}")
    if np.isnan(column.values).all():
        raise table.file.error(f"{place} {_EMPTY.reason}. {fix}")
    if isinstance(column, Categories):
        if len(column.levels) != 2:
            raise table.file.error(f"{place} holds {len(column.levels):,} text(s): {listed(column.levels, 4)}. {fix}")
        table.file.note(f"{place} was read as 0 for {quoted(column.levels[0])} and 1 for {quoted(column.levels[1])}.")
    return column.values


def _numbers(table: Table, j: int) -> Numbers:
    values = table.values(j)
    if (faulty := np.isinf(values)).any():
        raise table.bad_cell(int(faulty.argmax()), j)
    return Numbers(values)


def label(name: str, values: Dense) -> Aside | None:
    """Numbers are set aside only if they are plainly dates, or if both their name and their values say so."""
    known = values[~np.isnan(values)]
    if not len(known) or np.iscomplexobj(known):
        return None
    since_an_epoch = spellings.DATED.fullmatch(name) and known.min() >= 10_000
    if since_an_epoch or _are_compact_dates(known):
        return _DATE
    if spellings.IDENTIFIER.fullmatch(name) and not (known % 1).any():
        return _IDENTIFIER
    if spellings.COUNTER.fullmatch(name) and len(values) > 3 and counts(values):
        return _IDENTIFIER
    if spellings.KEY.fullmatch(name) and len(known) > _FEW and not (known % 1).any() and (np.diff(known) > 0).all():
        return _IDENTIFIER
    return None


def _are_compact_dates(values: Dense) -> bool:
    """Whether the numbers are written as 20240131 is. A few could be so by chance."""
    if len(values) < 8 or not 1900_00_00 < values.min() < values.max() < 2100_00_00:
        return False
    return bool(np.isin(values // 100 % 100, range(1, 13)).all() and np.isin(values % 100, range(1, 32)).all())


def _with_words(table: Table, j: int, cells: list[str]) -> Column:
    present = [cell for cell in cells if cell and not MISSING.fullmatch(cell)]
    faulty = np.isinf(table.values(j))
    if not faulty.any() and (numbers := _amounts(table, j, cells, present)):
        return numbers
    present = [cell for cell in present if not isinstance(cell, Uncalculated)]
    distinct = Counter(present)
    dates = sum(count for cell, count in distinct.items() if len(cell) < 50 and spellings.DATE.fullmatch(cell))
    if 2 * dates > len(present):
        return _DATE
    numerals = Counter({cell: count for cell, count in distinct.items() if is_number(cell)})
    words = distinct - numerals
    if all(map(str.isalpha, numerals)) and min(words.values(), default=0) > 1:  # true, false and maybe
        numerals, words = Counter(), distinct
    if words and all(cell[:-1].isdigit() for cell in numerals if cell.endswith("i")):  # 320i beside 520d
        words += Counter({cell: count for cell, count in numerals.items() if cell.endswith("i")})
        numerals -= words
    if _are_codes(numerals, words):
        return _IDENTIFIER
    if _are_spoiled_numbers(numerals, words):
        raise table.bad_cell(_stray(table, j, cells), j)
    for i in np.flatnonzero(faulty).tolist():
        if not cells[i].isalpha():  # "inf" may be a level, but a spreadsheet's error is none
            raise table.bad_cell(i, j)
    return _categories(table, j, cells)


def _amounts(table: Table, j: int, cells: list[str], present: list[str]) -> Numbers | None:
    """Numbers that all have the same currency or percent sign, or have spaces between their thousands."""
    grid = table.grid
    readings = {mark: read for mark in ".," if (read := amounts(present, mark)) is not None}
    if grid.decimal_known:
        readings = {mark: read for mark, read in readings.items() if mark == grid.decimal}
    if not readings:
        return None
    read = next(iter(readings.values()))
    doubtful = [cell for cell in read if read[cell] != readings.get(",", read)[cell]]
    if doubtful and not re.search("[$£¥₹]", doubtful[0]):  # where these are paid, the mark is a point
        raise table.file.error(
            f"{quoted(doubtful[0])} in {table.column_name(j)} may have a decimal or a thousands mark. "
            "Set the decimal option to ',' or '.'."
        )
    example = next(cell for cell in present if not is_number(cell))
    table.file.note(f"{table.column_name(j)} holds amounts: {quoted(example)} was read as {read[example]:.15g}.")
    return Numbers(np.array([read.get(cell, np.nan) for cell in cells]))


def _are_codes(numerals: Counter[str], words: Counter[str]) -> bool:
    """Whole numbers among many different codes, as in a column of tickets: 113803, PC 17599, A/5 21171. Or hashes."""
    cells = [*numerals, *words]
    if 2 * len(words) > len(cells) > _FEW and all(re.fullmatch(r"[\da-fA-F]{6,}", cell) for cell in cells):
        return True
    codes = [word for word in words if re.match(r"[^\W\d].*\d", word)]
    return bool(numerals) and all(map(str.isdigit, numerals)) and len(codes) > max(_FEW, len(numerals) / 10)


def _are_spoiled_numbers(numerals: Counter[str], words: Counter[str]) -> bool:
    """Whether the column was meant to be numbers, so that its words are errors and not levels."""
    cells = numerals + words
    repeats = 2 * len(cells) <= cells.total() and not re.search(r"\d[.,]\d", " ".join(cells))
    is_scale = repeats and len(cells) <= _FEW
    if not numerals and all(map(spellings.DOTTED.fullmatch, words)):
        return False
    if repeats and words and len(cells) <= _STEPS:
        steps = [word for word in words if words[word] > 1 and spellings.BOUND.fullmatch(word)]
        if steps and not numerals:  # < 1 year, 2 years, 10+ years
            return False
        grades = [word for word in words if words[word] > 1 and spellings.GRADE.fullmatch(word)]
        if len(words) == len(grades) + len(steps) * is_scale and (numerals or is_scale):
            return False
    if numerals and (numerals.total() >= words.total() or len(numerals) >= len(words)):
        return True
    if 5 * sum(count for cell, count in numerals.items() if not cell.isalnum()) > cells.total():
        return True
    units: Counter[str] = Counter()
    for word, count in words.items():
        if spellings.QUANTITY.fullmatch(word) and not word.startswith("#"):
            units[re.sub(r"[-+\d.,\s]", "", word)] += count
    if 2 * max(units.values(), default=0) + 2 * numerals.total() <= cells.total():
        return False
    return not is_scale or any(amounts([word], ".") for word in words)


def _stray(table: Table, j: int, cells: list[str]) -> int:
    """The row to blame. In a column of amounts, that is one without the usual sign."""
    rows = np.flatnonzero(table.kinds(j) == TEXT).tolist()
    signs = {i: re.sub(r"[-+\d.,\s()]", "", cell) for i, cell in enumerate(cells) if not MISSING.fullmatch(cell or "-")}
    usual = Counter(signs.values()).most_common(1)[0][0]
    if usual and any(amounts([cells[rows[len(rows) // 2]]], mark) for mark in ".,"):
        return next((i for i, sign in signs.items() if sign != usual), rows[0])
    return rows[0]


def _categories(table: Table, j: int, cells: list[str]) -> Categories:
    seen = set(cells)
    is_level = [_is_level(cell, seen) for cell in cells]
    written = Counter(cell for cell, level in zip(cells, is_level, strict=True) if level)
    variants: defaultdict[str, list[str]] = defaultdict(list)
    for cell, _ in written.most_common():
        variants[folded(cell)].append(cell)
    groups = [variants[key] for key in sorted(variants)]
    if len(groups) == 1 and len(groups[0][0]) <= 2:  # only the case differs, as in the genotypes AA, Aa and aa
        groups = [[cell] for cell in sorted(written)]
    if len(groups) <= MAX_LEVELS and (merged := [group for group in groups if len(group) > 1]):
        table.file.note(
            f"in {table.column_name(j)}, {len(merged)} level(s) are written in several ways, "
            f"which count as one: {listed(merged[0])}."
        )
    codes = {cell: code for code, group in enumerate(groups) for cell in group}
    values = np.array([codes[cell] if level else np.nan for cell, level in zip(cells, is_level, strict=True)], float)
    return Categories(values, [" ".join(group[0].split()) for group in groups])


def _is_level(cell: str, seen: set[str]) -> bool:
    """Some marks of a missing number are ordinary words among categories."""
    if not MISSING.fullmatch(cell):
        return bool(cell)
    if cell == "NA":
        return isinstance(cell, Quoted) or not _REGIONS.isdisjoint(seen)
    return cell.lower() == "none" or cell == "Na" or (cell == "-" and "+" in seen)
