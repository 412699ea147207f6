"""Turn a table with a target column into A and y, and say what was left out on the way."""

from collections import Counter
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from . import spellings
from .arrays import Block, Dense, Levels, Target
from .columns import Aside, Categories, Numbers, predictor, response
from .grid import BLANK, NUMBER, TEXT
from .layout import Table
from .numerals import MISSING, amounts, counts, is_number
from .picking import dropped_columns, folded, target_column
from .plain import doubt_counter, label_columns
from .source import listed, quoted
from .totals import summarises

_CLOSING = 12  # rows that may stand under the data
_SUMMED = 1000  # columns that are enough to know a row of totals by

Predictors = dict[int, Numbers | Categories]


def read_observations(table: Table) -> Block:
    table = _without_opening_total(_without_closing_rows(_without_units(table)))
    file, span = table.file, table.span
    if table.names is None:
        table.require_cells(span)
    names = table.names and table.names[span.start : span.stop]
    position = target_column(file, names, len(span))
    dropped = dropped_columns(file, names, len(span), position)
    target = span[position]
    others = [j for at, j in enumerate(span) if at != position and at not in dropped]

    texts = table.texts([j for j in (*others, target) if (table.kinds(j) == TEXT).any()])
    for what, find in (("subtotals", _subtotals), ("repeated names", _repeated_names)):
        if rows := find(table, texts):
            file.note(f"skipped {len(rows):,} row(s) of {what}, the first on {table.row_name(rows[0])}.")
            table = replace(table, rows=np.delete(table.rows, rows))
            texts = table.texts([j for j in texts if (table.kinds(j) == TEXT).any()])
    y = response(table, target, texts.get(target))
    predictors = _predictors(table, others, texts, span.start)
    table.require_cells([*predictors, target])
    kept = _complete_rows(table, predictors, target, y)
    table.note_readings([j for j in (*predictors, target) if j not in texts])

    columns, titles, levels = _expanded(table, predictors, kept)
    if not columns:
        raise file.error(
            "it has only the column of measurements, so A is missing. Add the columns of A." + file.recap()
        )
    file.note(f"y is column {quoted(table.title(target)) if names else position + 1}, and the other columns are A.")
    measured = Target(table.title(target), y[kept])
    return Block(file, np.column_stack(columns), tuple(titles), target=measured, from_table=True, categories=levels)


def _without_units(table: Table) -> Table:
    """Under the names, a row of dashes says that the columns have no units, or is a rule. A unit may also be 1."""
    if not table.names or len(table.rows) < 2:
        return table
    cells, kinds = table.cells(0), table.grid.kinds[table.rows[:_CLOSING]]
    above_numbers = [cells[j] for j in np.flatnonzero((kinds[1:] == NUMBER).all(axis=0))]
    units = sum(bool(spellings.UNIT.fullmatch(cell)) and not MISSING.fullmatch(cell) for cell in above_numbers)
    has_values = any(cell != "1" and is_number(cell) for cell in above_numbers)
    if all(map(spellings.DASHES.fullmatch, cells)):
        what = "a row of units made of dashes"
    elif 2 * units >= max(len(above_numbers), 4) and not has_values:
        what = f"a row of units: {quoted(' '.join(filter(None, cells)))}"
    else:
        return table
    table.file.note(f"skipped {table.row_name(0)}, {what}.")
    return replace(table, rows=table.rows[1:])


def _without_opening_total(table: Table) -> Table:
    if not _adds_up(table, 0):
        return table
    text = quoted(" ".join(filter(None, table.cells(0))))
    table.file.note(f"skipped {table.row_name(0)} above the data, a row of totals or means: {text}.")
    return replace(table, rows=table.rows[1:])


def _without_closing_rows(table: Table) -> Table:
    for _ in range(min(_CLOSING, len(table.rows) - 2)):
        if not (what := _closing_row(table)):
            break
        text = quoted(" ".join(filter(None, table.cells(-1))))
        table.file.note(f"skipped {table.row_name(-1)} under the data, {what}: {text}.")
        table = replace(table, rows=table.rows[:-1])
    return table


@np.errstate(over="ignore", invalid="ignore")
def _closing_row(table: Table) -> str | None:
    """What the last row is, unless it is data."""
    kinds = table.grid.kinds[table.rows[-1]]
    filled = np.flatnonzero(kinds != BLANK)
    first = int(filled[0])
    if kinds[first] == TEXT and (len(filled) == 1 or spellings.FOOTNOTE.fullmatch(table.cells(-1)[first])):
        return "a remark"
    is_full = len(filled) >= (table.grid.kinds[table.rows[0]] != BLANK).sum()
    for j in np.flatnonzero(kinds == TEXT)[:2].tolist():
        if (j == first or not is_full) and _is_summary(table, table.texts([j])[j], is_full):
            return "a summary"
    return "a row of totals or means" if _adds_up(table, -1) else None


def _is_summary(table: Table, labels: list[str], is_full: bool) -> bool:
    """Whether the last label is that of a summary, and not a name or a level such as "average" beside "good"."""
    *above, label = labels
    if spellings.STATISTIC.fullmatch(label):
        follows = spellings.SUMMARY.fullmatch(above[-1]) or spellings.STATISTIC.fullmatch(above[-1])
        return bool(follows) and label not in above
    if not spellings.SUMMARY.fullmatch(label) or folded(label) in map(folded, above):
        return False
    if is_full and folded(label) == "average" and len(set(above)) < len(above):
        values = np.ma.masked_invalid(table.grid.values[table.rows])
        return bool(np.ma.median(abs(values[-1] - values[:-1].mean(axis=0)) / values[:-1].std(axis=0)) < 0.05)
    return True


def _adds_up(table: Table, i: int) -> bool:
    row, values = table.rows[i], table.grid.values
    columns = np.flatnonzero(np.isfinite(values[row]))[:_SUMMED]
    labelled = (table.grid.kinds[row, table.span] != NUMBER).any()
    return summarises(values[row, columns], values[np.ix_(np.delete(table.rows, i), columns)], bool(labelled))


def _repeated_names(table: Table, texts: dict[int, list[str]]) -> list[int]:
    """Files that were joined end to end each bring their header."""
    if not table.names or len(texts) < 2:
        return []
    names = [table.names[j] for j in texts]
    rows = enumerate(zip(*texts.values(), strict=True))
    return [
        i for i, cells in rows if all(a.split() == b.split() for a, b in zip(cells, names, strict=True)) and any(cells)
    ]


def _subtotals(table: Table, texts: dict[int, list[str]]) -> list[int]:
    labels = texts[min(texts)] if texts else []
    return [i for i, cell in enumerate(labels) if len(cell) < 60 and spellings.SUBTOTAL.fullmatch(cell)]


def _predictors(table: Table, columns: list[int], texts: dict[int, list[str]], first: int) -> Predictors:
    labels = label_columns(table, _leading(table, columns, texts, first))
    predictors: Predictors = {}
    unnamed = []
    for j in columns[len(labels) :]:
        column = predictor(table, j, texts.get(j))
        if isinstance(column, Aside) and not table.kinds(j).any() and not (table.names and table.names[j]):
            unnamed.append(j)
        elif isinstance(column, Aside):
            table.file.note(f"{table.column_name(j)} {column.reason}, and was set aside.")
        elif labels and table.title(j) == "X" and len(table.rows) > 3 and counts(column.values):
            table.file.note(f"{table.column_name(j)} is R's name for row numbers read back in, and was set aside.")
        else:
            predictors[j] = column
            doubt_counter(table, j)
    if unnamed:
        table.file.note(f"skipped {len(unnamed):,} empty column(s), starting with {table.column_name(unnamed[0])}.")
    return predictors


def _leading(table: Table, columns: list[int], texts: dict[int, list[str]], first: int) -> list[int]:
    """The columns at the left edge that could label the rows. Prices are text and all different too, but do not."""
    leading = []
    for j in (first, first + 1):
        priced = sum(bool(amounts([cell], ".") or amounts([cell], ",")) for cell in texts.get(j, [])[:20])
        if j not in columns or (2 * priced > min(len(table.rows), 20) and not table.file.options.index):
            break
        leading.append(j)
    return leading


def _complete_rows(table: Table, predictors: Predictors, target: int, y: Dense) -> NDArray[np.bool_]:
    """Which rows have every value. Rows without y are lost whatever is dropped, so they count against no column."""
    usable = ~np.isnan(y)
    gaps = {j: gap for j, column in predictors.items() if (gap := np.isnan(column.values)).any()}
    if costly := [j for j, gap in gaps.items() if 2 * gap[usable].sum() > usable.sum()]:
        lacking = gaps[costly[0]][usable].sum()
        keys = [table.names[j] if table.names and table.names[j] else j - table.span.start + 1 for j in costly]
        raise table.file.error(
            f"{table.column_name(costly[0])} has no value in {lacking:,} of {usable.sum():,} rows, "
            f"so keeping it would cost most of them. Leave out {listed(keys, 24)} with the drop option, "
            "or fill the gaps, or remove those rows."
        )
    gaps[target] = ~usable
    kept = ~np.any(list(gaps.values()), axis=0)
    if kept.all():
        return kept
    lost = Counter({j: int(gap.sum()) for j, gap in gaps.items() if gap.any()}).most_common()
    where = ", ".join(f"{count:,} in {quoted(table.title(j))}" for j, count in lost[:6])
    where += f", and some in {len(lost) - 6:,} more columns" if len(lost) > 6 else ""
    if not kept.any():
        raise table.file.error(f"every row lacks a value: {where}. Leave out such columns with the drop option.")
    table.file.note(
        f"left out {(~kept).sum():,} of {len(kept):,} rows with a missing value ({where}), "
        f"the first on {table.row_name(int(kept.argmin()))}. That leaves {kept.sum():,}."
    )
    return kept


def _expanded(table: Table, predictors: Predictors, kept: NDArray[np.bool_]) -> tuple[list[Dense], list[str], Levels]:
    """The columns of A, their names, and each category's levels. The first has no column: an intercept covers it."""
    columns: list[Dense] = []
    names: list[str] = []
    levels: Levels = {}
    for (j, column), title in zip(predictors.items(), _distinct_titles(table, list(predictors)), strict=True):
        values = column.values[kept]
        if isinstance(column, Numbers):
            columns.append(values)
            names.append(title)
            continue
        base, *codes = np.unique(values).astype(int).tolist()
        baseline = quoted(column.levels[base])
        if not codes:
            table.file.note(f"{table.column_name(j)} has only the value {baseline} left, and was set aside.")
            continue
        table.file.allow_shape(len(values), len(columns) + len(codes))
        columns += [(values == code).astype(float) for code in codes]
        levels[title] = tuple(column.levels[code] for code in (base, *codes))
        names += [f"{title}={column.levels[code]}" for code in codes]
        table.file.note(
            f"{table.column_name(j)} has {len(codes) + 1} categories, and became {len(codes)} indicator column(s) "
            f"that compare with {baseline}: {listed(names[-len(codes) :], 3)}."
        )
    return columns, names, levels


def _distinct_titles(table: Table, columns: list[int]) -> list[str]:
    titles = [table.title(j) for j in columns]
    repeated = {title for title, count in Counter(titles).items() if count > 1}
    if repeated:
        table.file.note(f"several columns are named {listed(sorted(repeated))}, so each got its place added.")
    return [
        f"{title} ({table.grid.column_name(j)})" if title in repeated else title
        for j, title in zip(columns, titles, strict=True)
    ]
