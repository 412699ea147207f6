"""The half of the data tab that takes the user's own A and y."""

import dataclasses
from functools import partial
from typing import Any

import numpy as np
from bokeh import models as bk
from bokeh.events import Tap

from ...experiments.runs import residual_by_k
from ...figures import style
from ...figures.media import ResidualByK
from ...figures.run import Coefficients
from ...files import Upload, answer_csv, load_problem
from ...problems.problem import Problem
from ...solvers.result import Result
from .. import fields, live
from ..session import at_once, sentence
from ..sheet import Item, button, fold, row, text, upload
from .base import Tab, failure

_SLOTS = {"source": "One file with A and y", "A": "Matrix A", "y": "Measurements y", "x": "True x (optional)"}
_TYPED = {"target": "Target column", "sheet": "Sheet of A", "variable": "Variable of A", "encoding": "Encoding"}
_CHOSEN: dict[str, tuple[str, dict[str, Any]]] = {
    "decimal": ("Decimal mark", {"point": ".", "comma": ","}),
    "header": ("Header row", {"yes": True, "no": False}),
    "index": ("Index column", {"yes": True, "no": False}),
}
_FORMATS = "It reads .npy, .npz, .mat, .mtx, .xlsx and delimited text. Your files are never shown to other visitors."


class OwnProblem:
    def __init__(self, tab: Tab) -> None:
        self._tab, self._by_k, self._answer = tab, ResidualByK(), Coefficients()
        self._by_k.plot.on_event(Tap, self._tapped)
        # A grid's own `display` would overrule `visible`, so it is hidden by way of a column.
        self._figures = bk.Column(style.grid([self._by_k.card, self._answer.card]), sizing_mode="stretch_width")
        height = style.rules("--plot-height: 320px;")
        self.layout = bk.Column(self._figures, sizing_mode="stretch_width", stylesheets=height)
        self._files: dict[str, Upload] = {}
        self._options: dict[str, str] = {}
        self._attempt, self._pending, self._error = 0, False, ""

    def _received(self, slot: str, file: Upload) -> None:
        replaced = _SLOTS if slot == "source" else ["source"] if slot != "x" else []
        self._files = {name: kept for name, kept in self._files.items() if name not in replaced} | {slot: file}
        self._retry()

    def _option(self, name: str, value: Any) -> None:
        self._options[name] = str(value).strip()[:200]
        self._retry()

    def _clear(self) -> None:
        self._files, self._options, self._pending, self._error = {}, {}, False, ""
        self._tab.session.run.update(data=None)

    def _retry(self) -> None:
        self._attempt, self._error = self._attempt + 1, ""
        self._pending = "source" in self._files or {"A", "y"} <= set(self._files)

    def _tapped(self, event: Any) -> None:
        s = self._tab.session
        s.set(k=max(1, min(round(event.x), *s.run.problem.shape)))

    def _read(self) -> None:
        s, files = self._tab.session, dict(self._files)
        options = {name: _CHOSEN[name][1].get(v) if name in _CHOSEN else v for name, v in self._options.items() if v}
        read = at_once(lambda: load_problem(**files, **options, **s.limits.for_files))  # type: ignore[arg-type]
        progress = s.fetch("data-files-read", (id(self), self._attempt), read, slow=True)
        if not progress.done:
            return
        self._pending = False
        if progress.error:
            self._error = sentence(progress.error)
            return
        problem: Problem = progress.value
        arguments = {slot: file.name for slot, file in files.items()} | options
        s.loader = f"cnviz.load_problem({', '.join(f'{name}={value!r}' for name, value in arguments.items())})"
        true_k = 0 if problem.x is None else int(np.count_nonzero(problem.x))
        most = min(problem.A.shape)
        s.run.update(data=problem, k=problem.k or (true_k if 0 < true_k <= most else max(1, min(most // 4, 20))))

    def draw(self, switch: Item) -> tuple[list[Item | None], bool]:
        s = self._tab.session
        if self._pending:
            self._read()
        slots = [
            upload(f"file {slot}", title, partial(self._received, slot), s.limits.upload_bytes,
                   chosen=self._files[slot].name if slot in self._files else None)
            for slot, title in _SLOTS.items()
        ]  # fmt: skip
        problem = s.run.problem.data
        items = [
            row(switch),
            row(slots[0], text("or"), *slots[1:], button("clear", "Clear", self._clear) if self._files else None),
            self._option_fields(),
            text(self._error, "bad box") if self._error else None,
            text("Reading…", "soft") if self._pending else None,
        ]
        self._figures.visible = problem is not None
        if problem is None:
            missing = [_SLOTS[slot] for slot in "Ay" if self._files and not {"source", slot} & set(self._files)]
            words = text(f"Still needed: {', '.join(missing)}." if missing else _FORMATS, "soft")
            if self._files and not (missing or self._pending or self._error):
                again = button("again", "Use my files again", self._retry)
                words = row(text("The other tabs now show a generated problem."), again)
            return [*items, words], self._pending
        more, busy = self._draw_problem(problem)
        return items + more, busy or self._pending

    def _option_fields(self) -> Item:
        def field(name: str, title: str, **more: Any) -> Item:
            value = self._options.get(name, "")
            return {
                "key": name,
                "label": title,
                "value": value,
                "shown": value,
                "on": partial(self._option, name),
            } | more

        boxes = [field(name, title, type="input", placeholder="auto", width=90) for name, title in _TYPED.items()]
        menus = [field(name, title, type="select", options=[("", "auto"), *((word, word) for word in words)])
                 for name, (title, words) in _CHOSEN.items()]  # fmt: skip
        options = fold("Options, for a file that can be read in more than one way", row(*boxes, *menus, tone="wide"))
        return options | {"open": bool(self._error)}

    def _draw_problem(self, problem: Problem) -> tuple[list[Item | None], bool]:
        tab, s, a = self._tab, self._tab.session, self._tab.session.run.algorithm
        spec, ratio = s.run.spec().only(s.focus), a.q_ratio
        # The curve does not depend on the current k, so k is taken out of its settings.
        free = spec.entries[0]._replace(parameters=tuple(a.variant(s.focus).arguments(1000).items()))
        scan = dataclasses.replace(spec, k=1, entries=(free,))
        curve = live.fetch(s, "data-files-scan", scan, lambda scan, cache: residual_by_k(scan, ratio))
        if curve.value is not None and tab.fresh("by k", curve.value, spec.k):
            self._by_k.update(s.focus, curve.value, spec.k)
        solved = live.fetch(s, "data-files-solve", spec)
        result: Result | None = solved.value.results[s.focus] if solved.done and solved.value else None
        if result and tab.fresh("answer", result):
            self._answer.update(result, problem.names)

        def save() -> None:
            if result:
                tab.download("cnviz-answer.csv", lambda: answer_csv({"x": result.x}, problem.names).encode())

        m, n = problem.A.shape
        lead = f"A is {m}×{n}, {'without a' if problem.x is None else 'with the'} true x."
        return [
            text(" ".join(["It now drives the run, steps and theory tabs.", *problem.notes]), lead=lead),
            failure(solved.error or curve.error),
            row(fields.focus_chips(s), button("answer", "Download the answer", save, disabled=not result), tone="wide"),
            text(" ".join([result.summary, *result.notes]) if result else "Solving…"),
            text(self._largest(result, problem), lead="Largest entries:") if result else None,
        ], not (curve.done and solved.done)

    def _largest(self, result: Result, problem: Problem) -> str:
        order = result.support[np.argsort(-np.abs(result.x[result.support]))][:12]
        entries = [f"{problem.names[i] if problem.names else f'x[{i}]'} = {result.x[i]:.4g}" for i in order]
        return "; ".join(entries) + ("; …" if result.support.size > order.size else "")
