"""Tell what one column of a DataFrame holds, by the spellings that the readers of files know."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
from pandas.api import types

from ..files import spellings
from ..files.columns import MAX_LEVELS, label
from ..files.numerals import MISSING, amounts, parse
from ..files.picking import folded
from .inputs import real
from .wording import listed

_NO_LEVEL = ("", "na", "nan", "n/a", "?", "#n/a", "null")
_SAMPLE = 10 * MAX_LEVELS  # different words that show a column to be neither numbers nor categories
_LABELS = (spellings.IDENTIFIER, spellings.COUNTER, spellings.DATED)


def is_number(kind: Any) -> bool:
    return types.is_numeric_dtype(kind) and not types.is_complex_dtype(kind)


def may_label(name: str) -> bool:
    """Whether numbers under this name could be an identifier or a date."""
    return any(pattern.fullmatch(name) for pattern in _LABELS)


def predictor(column: pd.Series, notes: list[str]) -> pd.Series | None:
    """A column as numbers or as categories. None if it holds identifiers, remarks, dates or nothing."""
    name = str(column.name)
    if is_number(column.dtype):
        return None if column.isna().all() or label(name, column.to_numpy(float, na_value=float("nan"))) else column
    if isinstance(column.dtype, pd.CategoricalDtype):
        return None if len(column) > 3 and column.is_unique else understood(column, notes)
    if spellings.IDENTIFIER.fullmatch(name):
        return None
    if spellings.REMARK.fullmatch(name) or spellings.CONTACT.fullmatch(name):
        words = _words(column)
        if _numbers(words).count() < len(_written(words)):
            return None
    found = understood(column, notes)
    if found is None or is_number(found.dtype):
        return found
    levels = list(found.cat.categories)
    if len(levels) == 1 and spellings.TICK.fullmatch(levels[0]) and found.isna().any():
        return found.cat.set_categories(["", *levels]).fillna("")
    wordy = sum(len(level.split()) for level in levels) >= 3 * len(levels)
    return None if 2 * found.count() < len(found) and (wordy or 2 * len(levels) > found.count()) else found


def understood(column: pd.Series, notes: list[str]) -> pd.Series | None:
    """A column whose type is not a number's, as numbers or as categories. None if it is neither."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        order = _words(pd.Series(column.cat.categories, dtype="category")).unique()
        return _words(column).astype(pd.CategoricalDtype(order)).set_axis(column.index)
    held = types.infer_dtype(column)
    if held == "complex":
        return as_numbers(column)
    if held == "boolean":
        return column.astype("boolean")
    if held.startswith(("date", "time", "period")):
        return None
    words = _words(column)
    if len(distinct := words.dropna().drop_duplicates()) > _SAMPLE and _numbers(distinct[:_SAMPLE]).isna().all():
        return None
    numbers, written = _numbers(words), _written(words)
    strays = written[numbers[written.index].isna()]
    if strays.empty and not written.empty:
        if (unusual := written[pd.to_numeric(written, errors="coerce").isna()]).size:
            notes.append(f"In {column.name}, {unusual.iloc[0]!r} was read as {numbers[unusual.index[0]]:.15g}.")
        return numbers.set_axis(column.index)
    if 0 < 5 * len(strays) <= len(written) and numbers.nunique() > strays.nunique():
        raise ValueError(
            f"column {column.name!r} holds numbers, but {strays.iloc[0]!r:.40} at row {column.index[strays.index[0]]}: "
            "correct it, or give the column the type 'category'"
        )
    counts = words.value_counts()
    dates = sum(count for word, count in counts.items() if len(word) < 50 and spellings.DATE.fullmatch(word))
    levels = _matched(words, list(counts.index))
    if 2 * dates > words.count() or not 0 < levels.nunique() <= min(MAX_LEVELS, max(2, words.count() // 2)):
        return None
    if levels.nunique() < len(counts):
        notes.append(f"In {column.name}, levels that differ only in letter case or spacing count as one.")
    return levels.astype("category").set_axis(column.index)


def as_numbers(column: pd.Series) -> pd.Series:
    """A column that must hold numbers, or gaps."""
    if is_number(column.dtype):
        return column
    if types.infer_dtype(column) == "complex":
        return pd.Series(real(f"column {column.name!r}", column.to_numpy()), column.index)
    words = _words(column)
    numbers, written = _numbers(words), _written(words)
    if (strays := written[numbers[written.index].isna()]).size:
        raise ValueError(f"column {column.name!r} of X must hold numbers, not {strays.iloc[0]!r:.40}")
    return numbers.set_axis(column.index)


def as_levels(column: pd.Series, seen: Sequence[str]) -> pd.Series:
    """A column of new rows, spelled as the levels that a fit has `seen`. With none, any level is taken."""
    text = _text(column)
    words = text.where(text.isin(seen), _matched(_words(column), seen))
    if "" in seen:
        words = words.fillna("")
    if seen and (new := words[words.notna() & ~words.isin(seen)]).size:
        shown = listed([level for level in seen if level])
        raise ValueError(f"column {column.name!r} of X has {new.iloc[0]!r:.40}, but the fit has seen only {shown}")
    return words


def _text(column: pd.Series) -> pd.Series:
    """Each value as text, labelled by its position."""
    return column.astype(object).map(_word, na_action="ignore").astype("string").reset_index(drop=True)


def _word(value: Any) -> str:
    if isinstance(value, bytes):
        value = value.decode(errors="replace")
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value).strip()


def _words(column: pd.Series) -> pd.Series:
    text = _text(column)
    return text if isinstance(column.dtype, pd.CategoricalDtype) else text.mask(text.str.lower().isin(_NO_LEVEL))


def _written(words: pd.Series) -> pd.Series:
    """Those that do not say that a number is missing."""
    return words[words.notna() & ~words.isin([word for word in words.dropna().unique() if MISSING.fullmatch(word)])]


def _numbers(words: pd.Series) -> pd.Series:
    """NaN where a word is no number. The decimal mark is a point, unless a comma explains more of them."""
    plain = pd.to_numeric(words, errors="coerce").astype(float)
    if plain.count() == words.count():
        return plain
    distinct = list(_written(words).unique())
    readings = [
        amounts(distinct, mark) or {word: value for word in distinct if (value := parse(word, mark)) is not None}
        for mark in ".,"
    ]
    read = words.astype(object).map(max(readings, key=len)).astype(float)
    return read.fillna(plain) if read.count() > plain.count() else plain


def _matched(words: pd.Series, spelled: Sequence[str]) -> pd.Series:
    """The words, each in the first of the given spellings that differs from it only in case or spacing."""
    usual = {folded(word): word for word in reversed(spelled)}
    if len(usual) == 1 and len(spelled) > 1 and len(spelled[0]) <= 2:  # as in the genotypes AA, Aa and aa
        return words
    return words.map(lambda word: usual.get(folded(word), word), na_action="ignore").astype("string")
