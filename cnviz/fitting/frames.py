"""DataFrames as people keep them: with categories, labels, dates and gaps."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..checks import Array
from ..files.totals import summarises
from .frame_columns import as_levels, as_numbers, is_number, may_label, predictor, understood
from .inputs import Columns, Inputs, vector
from .wording import counted, listed

_SUMMED = 100
"""Columns that are enough to know a row of totals by."""


def from_frame(X: pd.DataFrame | pd.Series, y: Any, intercept: bool) -> Inputs:
    """y is one value a row, or the name of a column of X."""
    frame = _with_text_names(X)
    notes: list[str] = []
    if isinstance(y, str | int | np.integer | tuple) and (isinstance(y, str) or str(y) in frame):
        if str(y) not in frame:
            raise ValueError(f"y names no column of X: {y!r:.40} is not among {listed(list(frame))}")
        frame, y = frame.drop(columns=str(y)), frame[str(y)]
    target, y = _target(y, frame.index, notes)
    if _ends_in_totals(frame, y):
        notes.append(f"Left out the last row ({frame.index[-1]}), which holds the totals or means of the others.")
        frame, y = frame.iloc[:-1], y[:-1]

    kinds = zip(frame.dtypes.items(), frame.isna().all(), strict=True)
    doubtful = [name for (name, kind), empty in kinds if empty or not is_number(kind) or may_label(name)]
    others = {name: predictor(frame[name], notes) for name in doubtful}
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


def _ends_in_totals(frame: pd.DataFrame, y: Array) -> bool:
    if len(frame) < 2:
        return False
    numeric = [name for name, kind in frame.dtypes.items() if is_number(kind)]
    values = np.column_stack([frame[numeric[:_SUMMED]].to_numpy(float, na_value=np.nan), y])
    labelled = len(numeric) < frame.shape[1] or isinstance(frame.index[-1], str) or np.isnan(values[-1]).any()
    return summarises(values[-1], values[:-1], bool(labelled))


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
    numbers = y if is_number(y.dtype) else understood(y.astype(object).rename(name), notes)
    if numbers is not None and not is_number(numbers.dtype) and len(levels := numbers.cat.categories) == 2:
        notes.append(f"{name} was read as 0 for {levels[0]!r} and 1 for {levels[1]!r}.")
        numbers = numbers.cat.codes.where(numbers.notna())
    if numbers is None or not is_number(numbers.dtype):
        raise TypeError("y must hold numbers or two categories, not other text or dates")
    return name, vector(numbers.to_numpy(float, na_value=np.nan), len(index))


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
    baselines = [
        f"{name} (against {values[0] or 'blank'})" if intercept else name for name, values in categories.items()
    ]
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
        return as_numbers(frame[name]).to_numpy(float, na_value=np.nan)
    source = max((source for source in frame if name.startswith(f"{source}=")), key=len, default=None)
    if source is None:
        raise ValueError(
            f"X has no column for {name!r}, which the fit uses: add it, or pass an array in the fit's order"
        )
    words = as_levels(frame[source], columns.categories.get(source, ()))
    return (words == name[len(source) + 1 :]).to_numpy(float, na_value=np.nan)
