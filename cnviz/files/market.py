"""Matrix Market. Read here because `scipy.io.mmread` takes "1,5" and "1.5x" for 1 and 1.5 without a word."""

from array import array
from collections.abc import Iterator
from typing import Any

import numpy as np

from .arrays import Contents, require_numbers, stored
from .numerals import parse
from .source import File, quoted

_MIRROR = {"general": 0, "symmetric": 1, "hermitian": 1, "skew-symmetric": -1}


def read_market(file: File, lines: list[str]) -> Contents:
    return {"": stored(file, "a Matrix Market file", _matrix, lines)}


def _matrix(file: File, lines: list[str]) -> Any:
    content = ((number, line) for number, line in enumerate(lines, 1) if line.strip())
    _, _, layout, field, symmetry = next(content)[1].lower().split()
    require_numbers(file, np.dtype(complex if field == "complex" else float))
    sparse, mirror = {"coordinate": True, "array": False}[layout], _MIRROR[symmetry]
    content = ((number, line) for number, line in content if not line.lstrip().startswith("%"))
    m, n, *declared = map(int, next(content)[1].split())
    file.allow_shape(m, n)
    count = declared[0] if sparse else n * (n + mirror) // 2 if mirror else m * n
    file.allow_shape(count)
    entries, places = _entries(file, content, (2 if field == "pattern" else 3) if sparse else 1, count)
    if not sparse and not mirror:
        return entries.reshape(n, m).T
    if sparse:
        at = entries[:, :2]
        if (outside := ((at < 1) | (at > (m, n)) | (at % 1 != 0)).any(axis=1)).any():
            raise file.error(f"line {places[outside.argmax()]} is outside the {m}×{n} matrix. Indices start at 1.")
        rows, columns = at.astype(np.intp).T - 1
        if len(np.unique(rows * n + columns)) < count:
            file.note("entries given more than once were added up.")
        if mirror and (rows < columns).any() and (rows > columns).any():
            raise file.error(f"it is marked {symmetry} but has entries in both triangles. Mark it general.")
    else:
        columns, rows = np.triu_indices(n, int(mirror < 0))
    A = np.zeros((m, n))
    np.add.at(A, (rows, columns), 1 if field == "pattern" else entries[:, -1])
    return A + mirror * (A.T - np.diag(A.diagonal())) if mirror else A


def _entries(file: File, content: Iterator[tuple[int, str]], width: int, count: int) -> tuple[Any, Any]:
    """The numbers of each line, and the lines they came from."""
    values, places = array("d"), array("q")
    for number, line in content:
        row = [parse(cell, ".", grouped=False) for cell in line.split(maxsplit=width)]
        if len(row) != width or None in row:
            raise file.error(f"line {number} should be {width} number(s), but is {quoted(line)}. Correct it.")
        values.extend(row)  # type: ignore[arg-type]
        places.append(number)
        if len(places) > count:
            raise file.error(f"line {number} is past the {count:,} entries that it declares. Correct the size line.")
    if len(places) < count:
        raise file.error(f"it declares {count:,} entries but has {len(places):,}, so it is cut short. Save it again.")
    return np.array(values).reshape(count, width), places
