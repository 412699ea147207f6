"""Results on disk: settings.json, and trials.csv with one row a trial.

The first row of the CSV repeats the settings in its last column, so that the file also opens on its own.
"""

import csv
import io
import json
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .. import checks
from ..solvers.result import Status
from .plans import Plan, plan_from
from .results import COLUMNS, Results
from .trials import Trial

FORMAT_VERSION = 1
SETTINGS, TRIALS, REPORT = "settings.json", "trials.csv", "report.html"
_HEADER = ",".join([*COLUMNS, "settings"]) + "\n"


def _encode(plan: Plan, indent: int | None = None) -> str:
    return json.dumps({"format_version": FORMAT_VERSION} | plan.settings(), indent=indent)


def _decode(text: str, source: str) -> Plan:
    try:
        settings = json.loads(text)
        version = settings.pop("format_version")
        if version == FORMAT_VERSION:
            return plan_from(settings)
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError) as error:
        raise ValueError(f"{source} does not hold the settings of a cnviz experiment ({error})") from None
    raise ValueError(f"{source} has format version {version!r:.20}, and this cnviz reads {FORMAT_VERSION}: upgrade it")


def _lines(results: Results, trials: Iterable[Trial], first: bool) -> str:
    # Every text field is made from checked names, so none can act as a spreadsheet formula.
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for i, row in enumerate(results._rows(trials)):
        writer.writerow([*row, _encode(results._plan) if first and i == 0 else ""])
    return text.getvalue()


def results_csv(results: Results) -> str:
    return _HEADER + _lines(results, results._ordered(), first=True)


def _torn(data: bytes) -> bool:
    """Whether the last line was cut short by a kill. A whole one ends with its settings field, usually empty."""
    return not data.endswith((b"\n", b"\r", b",", b'}"'))


def parse_results(data: bytes, source: str, plan: Plan | None = None) -> Results:
    """Read the bytes of a trials CSV."""
    if data.startswith((b"\xff\xfe", b"\xfe\xff")):
        data = data.decode("utf-16", "replace").encode()
    # The fields that are read are ASCII, whatever code page a spreadsheet saved the labels in.
    lines = data.decode("utf-8-sig", "replace").splitlines()
    if lines and _torn(data):
        lines.pop()
    header = lines[0] if lines else ""
    try:
        table = csv.reader(lines, delimiter=max(",;\t", key=header.count), skipinitialspace=True)
        names = [name.strip().lower() for name in next(table, [])]
        rows = [dict(zip(names, map(str.strip, fields), strict=False)) for fields in table]
    except csv.Error as error:
        raise ValueError(f"{source} is not a CSV of cnviz trials ({error})") from None
    if plan is None:
        settings = next((row["settings"] for row in rows if row.get("settings")), None)
        if settings is None:
            raise ValueError(f"{source} has no settings column: open a trials.csv that cnviz wrote, with its first row")
        plan = _decode(settings, source)
    results, seen = Results(plan), set()
    for line, row in enumerate(rows, 2):
        if not any(row.values()):
            continue
        try:
            trial = _trial(row, plan)
        except (ValueError, TypeError, KeyError, AttributeError) as error:
            raise ValueError(f"{source}, row {line}, is damaged ({error}): restore or delete that row") from None
        if trial[:2] in seen:
            raise ValueError(f"{source}, row {line}, repeats trial {trial.trial} of cell {trial.cell}: delete that row")
        seen.add(trial[:2])
        results._add(trial)
    return results


def _trial(row: dict[str, Any], plan: Plan) -> Trial:
    cell = checks.whole("cell", float(row["cell"]), 0, len(plan.cells) - 1)
    series, m, k, _ = plan.cells[cell]
    if (row["method"].strip(), float(row["m"]), float(row["k"])) != (series.variant.method, m, k):
        raise ValueError("its method, m or k belongs to other settings")
    error, seconds = (checks.number(name, float(row[name].replace(",", "."))) for name in ("error", "seconds"))
    return Trial(
        cell, checks.whole("trial", float(row["trial"]), 0, plan.trials - 1), Status(row["status"].strip()),
        checks.whole("iterations", float(row["iterations"]), 0), error, seconds,
    )  # fmt: skip


def load_results(path: str | os.PathLike[str]) -> Results:
    """Open saved results: a folder that an experiment wrote, its trials.csv, or a CSV downloaded from a tab."""
    path = Path(path)
    if path.name == SETTINGS:
        path = path.parent
    if path.is_file():
        return parse_results(path.read_bytes(), str(path))
    if not (path / SETTINGS).is_file():
        inner = ", ".join(str(found.parent) for found in sorted(path.glob(f"*/{SETTINGS}")))
        raise ValueError(f"path {path} holds no results: give " + (f"one of {inner}" if inner else f"a {TRIALS}"))
    plan = _decode((path / SETTINGS).read_text(encoding="utf-8-sig"), str(path / SETTINGS))
    return parse_results((path / TRIALS).read_bytes() if (path / TRIALS).exists() else b"", str(path / TRIALS), plan)


def write_whole(path: Path, text: str) -> None:
    """Write a file so that it is never seen half-written."""
    draft = path.with_name(f".{path.name}.part")
    draft.write_text(text, encoding="utf-8")
    draft.replace(path)


def check_folder(folder: Path, plan: Plan) -> None:
    """Raise unless `folder` is free for this plan, or already belongs to it."""
    if folder.is_file():
        raise ValueError(f"{folder} is a file: the results need a folder")
    if (folder / SETTINGS).exists():
        saved = _decode((folder / SETTINGS).read_text(encoding="utf-8-sig"), str(folder / SETTINGS)).settings()
        if changed := [f"{key} is {saved.get(key)!r:.90} there and {value!r:.90} here"
                       for key, value in plan.settings().items() if saved.get(key) != value]:  # fmt: skip
            raise ValueError(f"{folder} holds results from other settings ({changed[0]}): choose another folder")
    elif taken := [name for name in (TRIALS, REPORT) if (folder / name).exists()]:
        raise ValueError(f"{folder} has a {taken[0]} from something else: choose another folder")


class Store:
    """An open folder that rows are appended to."""

    def __init__(self, file: io.FileIO, results: Results) -> None:
        self._file, self.results, self._empty = file, results, not len(results)

    def append(self, trials: list[Trial]) -> None:
        self._file.write(_lines(self.results, trials, self._empty).encode())
        self._empty = False


@contextmanager
def open_store(folder: Path, plan: Plan) -> Iterator[Store]:
    """Open a folder for a plan, with the trials that it already holds. One process at a time may do so."""
    import filelock

    check_folder(folder, plan)
    folder.mkdir(parents=True, exist_ok=True)
    try:
        lock = filelock.FileLock(folder / ".lock").acquire(timeout=0)
    except filelock.Timeout:
        raise ValueError(f"another run is writing to {folder}: wait for it, or choose another folder") from None
    with lock:
        check_folder(folder, plan)
        if not (folder / SETTINGS).exists():
            write_whole(folder / SETTINGS, _encode(plan, indent=1) + "\n")
        with open(folder / TRIALS, "a+b", buffering=0) as file:
            file.seek(0)
            data = file.readall()
            data = data[: data.rfind(b"\n") + 1]
            if data and not data.startswith(_HEADER.encode()):
                raise ValueError(f"{folder / TRIALS} was saved by another program: it can be opened, but not resumed")
            results = parse_results(data, str(folder / TRIALS), plan)
            file.truncate(len(data))
            if not data:
                file.write(_HEADER.encode())
            yield Store(file, results)
