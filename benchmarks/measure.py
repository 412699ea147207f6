"""Clocks, memory readings and tables that the benchmarks share."""

import os
import platform
import re
import time
from collections.abc import Callable, Iterable, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")


def timed(action: Callable[[], T]) -> tuple[float, T]:
    began = time.perf_counter()
    value = action()
    return time.perf_counter() - began, value


def recovered(answer: Any, truth: Any) -> bool:
    return bool(np.linalg.norm(answer - truth) <= 1e-3 * np.linalg.norm(truth))


def peak_added(action: Callable[[], Any]) -> int:
    """Bytes by which resident memory rose above its starting level. Linux only, and best in a fresh process."""

    def read(field: str) -> int:
        return 1024 * int(Path("/proc/self/status").read_text().split(f"{field}:")[1].split()[0])

    Path("/proc/self/clear_refs").write_text("5")  # resets the high-water mark
    before = read("VmRSS")
    action()
    return read("VmHWM") - before


def ms(seconds: float) -> str:
    return f"{1e3 * seconds:,.{0 if seconds >= 0.1 else 1 if seconds >= 0.002 else 2}f} ms"


def announce(*packages: str) -> None:
    """Print the hardware and the versions that the figures belong to."""
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    versions = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", *packages))
    print(f"{model[1] if model else platform.processor()}, {os.cpu_count()} cores.")
    print(f"Python {platform.python_version()}, {versions}.", flush=True)


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Print Markdown, each row as soon as it is known."""
    print(f"\n{title}\n\n| {' | '.join(header)} |\n|{' --- |' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
