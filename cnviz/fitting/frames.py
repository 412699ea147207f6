"""DataFrames as people keep them: with categories, labels, dates and gaps."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from ..checks import Array
from .inputs import Columns, Inputs, real, vector
from .wording import counted, listed

_MISSING = ("", "na", "nan", "n/a", "?")
_MOST_CATEGORIES = 100


def from_frame(X: pd.DataFrame | pd.Series, y: Any, intercept: bool) -> Inputs:
    """y is one value a row, or the name of a column of X."""
    frame = _with_text_names(X)
    notes: list[str] = []
    if isinstance(y, str):
        if y not in frame:
            raise ValueError(f"y names no column of X: {y!r:.40} is not among {listed(list(frame))}")
        frame, y = frame.drop(columns=y), frame[y]
    target, y = _target(y, frame.index, notes)

    others = {name: _understood(frame[name]) for name, kind in frame.dtypes.items() if not _is_number(kind)}
    if aside := [name for name, column in others.items() if column is None]:
        notes.append(f"Set aside {counted(len(aside), 'column')} of labels, remarks or dates: {listed(aside)}.")
    if others:
        frame = frame.drop(columns=aside)
        for name in others.keys() - aside:
            frame[name] = others[name]
    if frame.empty:
        raise ValueError(f"X must have at least one row and one column of numbers or categories, not {frame.shape}")
    complete = _complete_rows(frame, y, target, notes)
    if not complete.all():
        frame, y = frame[complete], y[complete]

    values, columns = _encoded(frame, intercept, notes)
    for name, array in (("X", values), ("y", y[:, None])):
        if not (np.isfinite(array.min()) and np.isfinite(array.max())):
            i, j = np.argwhere(~np.isfinite(array))[0]
            where = f" in column {columns.names[j]!r}" if name == "X" else ""
            raise ValueError(f"{name} is infinite{where} at row {frame.index[i]}: fill or remove that entry")
    return Inputs(values, y, columns, target, tuple(notes))


def _with_text_names(X: pd.DataFrame | pd.Series) -> pd.DataFrame:
    frame = X.to_frame() if isinstance(X, pd.Series) else X.copy(deep=False)
    frame.columns = names = [str(name) for name in frame.columns]
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise ValueError(f"X has more than one column named {listed(twice)}: rename or drop them")
    return frame


def _is_number(kind: Any) -> bool:
    return types.is_numeric_dtype(kind) and not types.is_complex_dtype(kind)


def _target(y: Any, index: pd.Index, notes: list[str]) -> tuple[str, Array]:
    if isinstance(y, pd.DataFrame) and y.shape[1] == 1:
        y = y.iloc[:, 0]
    if not isinstance(y, pd.Series):
        return "y", vector(y, len(index))
    name = "y" if y.name is None else str(y.name)
    if len(y) == len(index) and not y.index.equals(index):
        if not (y.index.is_unique and index.is_unique and index.isin(y.index).all()):
            raise ValueError("y and X label their rows differently: give them one index, or pass y.to_numpy()")
        y = y.reindex(index)
        notes.append("The rows of y were in another order than those of X, and were matched by their labels.")
    numbers = y if _is_number(y.dtype) else _understood(y.astype(object).rename(name))
    if numbers is None or not _is_number(numbers.dtype):
        raise TypeError("y must hold numbers, not text or dates")
    return name, vector(numbers.to_numpy(float, na_value=np.nan), len(index))


def _words(column: pd.Series) -> pd.Series:
    """Each value as text, or missing."""
    words = column.astype(object).map(_word, na_action="ignore").astype("string")
    return words.mask(words.str.lower().isin(_MISSING) & (not isinstance(column.dtype, pd.CategoricalDtype)))


def _word(value: Any) -> str:
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value).strip()


def _understood(column: pd.Series) -> pd.Series | None:
    """A column whose type is not a number's, as numbers or as categories. None if it is neither."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        order = _words(pd.Series(column.cat.categories, dtype="category")).unique()
        return _words(column).astype(pd.CategoricalDtype(order))
    held = types.infer_dtype(column)
    if held == "complex":
        return pd.Series(real(f"column {column.name!r}", column.to_numpy()), column.index)
    if held == "boolean":
        return column.astype("boolean")
    if held.startswith(("date", "time", "period")):
        return None
    words = _words(column)
    numbers = pd.to_numeric(words, errors="coerce")
    strays = words[words.notna() & numbers.isna()]
    if strays.empty and words.notna().any():
        return numbers
    if 0 < 5 * len(strays) <= words.count() and numbers.nunique() > strays.nunique():
        raise ValueError(
            f"column {column.name!r} holds numbers, but {strays.iloc[0]!r:.40} at row {strays.index[0]}: correct it, "
            "or give the column the type 'category'"
        )
    if 0 < words.nunique() <= min(_MOST_CATEGORIES, max(2, words.count() // 2)):
        return words.astype("category")
    return None


def _complete_rows(frame: pd.DataFrame, y: Array, target: str, notes: list[str]) -> np.ndarray:
    gaps, known = frame.isna().to_numpy(), ~np.isnan(y)
    complete = known & ~gaps.any(axis=1)
    if complete.all():
        return complete
    if not known.any():
        raise ValueError("y has no values: every one is missing")
    costs = gaps[known].sum(axis=0)
    worst = int(costs.argmax())
    if 2 * costs[worst] > known.sum() or not complete.any():
        raise ValueError(
            f"column {frame.columns[worst]!r} of X is missing in {costs[worst]} of {known.sum()} rows, so too few are "
            "complete: drop that column or fill it"
        )
    where = [*([] if known.all() else [target]), *frame.columns[costs > 0]]
    notes.append(f"Left out {np.sum(~complete)} of {len(y)} rows for a missing value in {listed(where)}.")
    return complete


def _encoded(frame: pd.DataFrame, intercept: bool, notes: list[str]) -> tuple[Array, Columns]:
    """Categories become indicators. With an intercept the first has none, and the others are measured from it."""
    categorical = [name for name, kind in frame.dtypes.items() if isinstance(kind, pd.CategoricalDtype)]
    if not categorical:
        return frame.to_numpy(float), Columns(tuple(frame))
    categories = {name: tuple(frame[name].cat.remove_unused_categories().cat.categories) for name in categorical}
    names, lines = [], []
    for name, column in frame.items():
        if name in categories:
            values = categories[name][intercept:] or categories[name]
            names += [f"{name}={value}" for value in values]
            lines += [(column == value).to_numpy(float) for value in values]
        else:
            names.append(name)
            lines.append(column.to_numpy(float))
    baselines = [f"{name} (against {values[0]})" if intercept else name for name, values in categories.items()]
    notes.append(f"Made indicators of {counted(len(categories), 'column')} of categories: {listed(baselines)}.")
    return np.array(lines).T, Columns(tuple(names), categories=categories)


def columns_by_name(X: pd.DataFrame | pd.Series, names: Sequence[str], columns: Columns) -> Array:
    """The named columns of new rows, in any order and among any others. A gap stays NaN."""
    if isinstance(X, pd.Series) and len(columns.names) > 1:
        X = X.to_frame().T
    frame = _with_text_names(X)
    return np.array([_column(frame, name, columns) for name in names]).reshape(len(names), len(frame)).T


def _column(frame: pd.DataFrame, name: str, columns: Columns) -> Array:
    if name in frame:
        column = frame[name]
        if not _is_number(column.dtype):
            words = _words(column)
            column = pd.to_numeric(words.replace({"True": "1", "False": "0"}), errors="coerce")
            if (strays := words[words.notna() & column.isna()]).size:
                raise ValueError(f"column {name!r} of X must hold numbers, not {strays.iloc[0]!r:.40}")
        return column.to_numpy(float, na_value=np.nan)
    source = max((source for source in frame if name.startswith(f"{source}=")), key=len, default=None)
    if source is None:
        raise ValueError(
            f"X has no column for {name!r}, which the fit uses: add it, or pass an array in the fit's order"
        )
    words, seen = _words(frame[source]), columns.categories.get(source)
    if seen and (new := words[words.notna() & ~words.isin(seen)]).size:
        raise ValueError(f"column {source!r} of X has {new.iloc[0]!r:.40}, but the fit has seen only {listed(seen)}")
    return (words == name[len(source) + 1 :]).to_numpy(float, na_value=np.nan)
