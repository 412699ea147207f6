"""The sidebar: the problem and the algorithm."""

from typing import Any

from ..experiments.assessing import lam_windows
from ..figures import style
from ..problems.generate import SIGNALS
from ..problems.matrices import MATRICES
from ..solvers.methods import METHODS, PAPER_METHODS, PARAMETERS, label, method_name
from . import fields, live
from .fields import decades, select, slider, whole_stops
from .presets import preset
from .session import Session
from .sheet import Item, Sheet, button, chips, fold, row, text

_SIZES = [8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024, 1536, 2048, 3072, 4096]
_STEPS = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.95, 1, 1.05, 1.1, 1.2, 1.3, 1.4, 1.5, 1.75, 2, 2.5, 3,
          3.5, 4, 5, 6, 7, 8, 10]  # fmt: skip
_DAMPINGS = [0, *decades(-3, -1), 0.2, 0.3, 0.5, 0.7, 0.9, 1]
_SEEDS = list(range(31))
_BUDGETS = [1, 2, 3, 5, 10, 15, 20, 30, 50, 75, 100, 150, 200, 300, 500]


class Controls:
    def __init__(self, session: Session) -> None:
        self._session, self.sheet = session, Sheet(session)
        self._windows: dict[str, tuple[float, float]] = {}

    def redraw(self) -> None:
        s, hidden = self._session, self._session.view.hide
        presets = row(preset(s, "start"), preset(s, "paper"), preset(s, "certified")) | {"key": "presets"}
        items: list[Item] = [] if "presets" in hidden else [presets]
        for title, group in (("Problem", self._problem()), ("Algorithm", self._algorithm())):
            shown = [item for item in group if item and item.get("hides", item.get("key")) not in hidden]
            items += [text(title, "heading"), *shown] if shown else []
        self.sheet.show(items, tone="sidebar")

    @property
    def _on_media(self) -> bool:
        return (self._session.view.tab, self._session.view.source) == ("data", "media")

    def _problem(self) -> list[Item | None]:
        s, p = self._session, self._session.run.problem
        if self._on_media:
            return [text("The picture or signal sets the problem here.", "soft"), slider(s, "seed", _SEEDS)]
        m, n = p.shape
        sparsity = slider(s, "k", whole_stops(1, min(m, n)), "k")
        if p.data is not None:
            back = button("generated", "Back to generated problems", lambda: s.run.update(data=None))
            return [text(f"Your own data: A is {m}×{n}.", key="n"), sparsity, row(back)]
        kind = MATRICES[p.matrix]
        fixed = {"disabled": True, "help": "This matrix fixes m, given n."} if kind.rows else {}
        correlations = [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99]
        return [
            slider(s, "n", [size for size in _SIZES if size <= s.limits.max_n] or [n], "n"),
            slider(s, "m", whole_stops(1, n), "m", **fixed),
            sparsity,
            select(s, "matrix", {key: kind.label for key, kind in MATRICES.items()}, symbol="A", help=kind.help),
            slider(s, "correlation", correlations, "c") if p.matrix.endswith("correlated") else None,
            select(s, "signal", {key: kind.label for key, kind in SIGNALS.items()}, symbol="x"),
            slider(s, "noise", [0, 1e-9, 1e-8, 1e-7, 1e-6, *decades(-5, 0)], "σ"),
            slider(s, "seed", _SEEDS),
        ]

    def _algorithm(self) -> list[Item | None]:
        s, a = self._session, self._session.run.algorithm
        takes = {name for method in a.methods for name in METHODS[method].defaults}

        def shared(key: str, stops: list[Any], **more: Any) -> Item:
            unused = {} if key in takes else {"disabled": True, "help": "No chosen method uses it."}
            return slider(s, key, stops, PARAMETERS[key].symbol, **more | unused)

        listed = list(dict.fromkeys([*PAPER_METHODS, *a.methods]))
        others = [(name, f"{m.label}: {m.title}") for name, m in METHODS.items() if name not in listed]
        adder = {"type": "select", "key": "add", "hides": "methods", "tone": "bare", "value": "", "on": self._toggle}
        ratio = {"shown": f"{a.q_ratio:.3g}k", "help": "Here q keeps this ratio to k."} if self._on_media else {}
        regardless = {"help": "The most that a run may take. OMP always takes k."} if "omp" in a.methods else {}
        return [
            chips("methods", "Methods", fields.method_options(listed), a.methods, self._toggle),
            adder | {"options": [("", "Add a rival method…"), *others]},
            shared("q", whole_stops(a.k, 2 * a.k), **ratio),
            shared("lam", _STEPS, **self._step_size()),
            shared("alpha", [0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100]),
            shared("gamma", _DAMPINGS, help=f"α and γ act only through their product: {a.alpha * a.gamma:g}."),
            slider(s, "max_iter", [budget for budget in _BUDGETS if budget <= s.limits.max_iter], **regardless),
            slider(s, "tol", [10.0**power for power in range(-12, -3)] + decades(-3, -1)),
            self._own(),
        ]

    def _toggle(self, value: Any) -> None:
        name, methods = method_name(value), self._session.run.algorithm.methods
        self._session.set(methods=[m for m in methods if m != name] if name in methods else [*methods, name])

    def _step_size(self) -> dict[str, Any]:
        s, a = self._session, self._session.run.algorithm
        if (found := live.about_matrix(s, "windows", lam_windows)).done:
            self._windows = found.value or {}
        windows = {method: window for method, window in self._windows.items() if method in a.methods}
        steps = {m: v.parameters["lam"] for m in a.methods if "lam" in (v := a.variant(m)).parameters}
        more: dict[str, Any] = {"help": "Clear the box to give each method its own default."}
        if a.lam is None and steps:
            common = max(steps.values(), key=list(steps.values()).count)
            odd = [f"{label(m)} {lam:g}" for m, lam in steps.items() if lam != common]
            own = ", ".join([*odd, f"{'the others ' if odd else ''}{common:g}"])
            more = {"value": common, "shown": "", "placeholder": "auto", "help": f"Each method's own: {own}."}
        if windows and not self._on_media:
            low, high = max(w[0] for w in windows.values()), min(w[1] for w in windows.values())
            more["marks"] = [(*window, style.look(method).colour) for method, window in windows.items()]
            more["help"] = f"Bars: the theorems' windows. All cover {low:.2f} to {high:.2f}."
        return more | ({"value": 1, "shown": ""} if a.lam is None and not steps else {})

    def _own(self) -> Item | None:
        s, a, rows = self._session, self._session.run.algorithm, []

        def change(method: str, name: str, raw: Any) -> None:
            if str(raw).strip():
                s.set(**{f"{method}.{name}": raw})
            else:
                s.run.update(own=a.own | {method: {k: v for k, v in a.own.get(method, {}).items() if k != name}})

        for method in a.methods:
            for name, value in a.variant(method).parameters.items():
                if name not in ("q_ratio", "alpha"):
                    rows.append({
                        "type": "input", "key": f"{method}.{name}", "hides": "own",
                        "label": f"{label(method)} {PARAMETERS[name].symbol}", "placeholder": f"{value:g}",
                        "help": None if name in ("lam", "gamma") else PARAMETERS[name].help.capitalize(),
                        "shown": f"{value:.12g}" if name in a.own.get(method, {}) else "",
                        "on": lambda raw, method=method, name=name: change(method, name, raw),
                    })  # fmt: skip
        count = sum(len(a.own.get(method, {})) for method in a.methods)
        title = "Parameters of single methods" + (f" ({count} set)" if count else "")
        return fold(title, *rows) | {"key": "own"} if rows else None
