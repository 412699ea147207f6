"""Write CSV in which text stays text."""

import csv
import io
import numbers
import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain

from .arrays import Dense

# Where a spreadsheet may start a cell, which includes after a semicolon or tab in some locales, and find a formula.
_FORMULA = re.compile(r"""(?:^|(?<=[;\t\r\n]))(?=[ "\u00a0\ufeff]*[-=+@＝＋－＠])|^(?=\s)""")


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Numbers keep every digit, None is empty, and text that could act as a formula gets an apostrophe."""
    out = io.StringIO()
    csv.writer(out).writerows([_cell(value) for value in row] for row in chain([header], rows))
    return out.getvalue()


def answer_csv(answers: Mapping[str, Dense], names: Sequence[str] | None) -> str:
    """One row for each column of A: its index from 0, its name if it has one, and its coefficient in each answer."""
    columns: list[Sequence[str] | Dense] = [*([] if names is None else [names]), *answers.values()]
    if len({len(column) for column in columns}) > 1:
        raise ValueError("answers and names must all have one entry per column of A")
    header = ["index", *([] if names is None else ["name"]), *answers]
    return csv_text(header, ((j, *row) for j, row in enumerate(zip(*columns, strict=True))))


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, numbers.Integral):
        return str(value)
    if isinstance(value, numbers.Real):
        return repr(float(value))
    if isinstance(value, numbers.Complex):
        return f"({float(value.real)!r}{float(value.imag):+}j)"  # as NumPy and pandas write it; no sign comes first
    return _FORMULA.sub("'", str(value))
