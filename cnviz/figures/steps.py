"""The parts of one iteration, each beside its formula, with playback in the browser."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from bokeh import models as bk

from ..solvers.methods import label
from ..solvers.result import Result, Step
from . import style
from .formulas import math, step_formulas
from .style import ALERT, GREY

_SCRIPT = (Path(__file__).parent / "steps.js").read_text(encoding="utf-8")
_PARTS = {"g": "Gradient", "d": "Direction", "u": "Candidate", "w": "Weights", "x": "Next iterate"}
_MOST_LISTED = 6
_NOTATION = (
    "L<sub>k</sub>: the indices of the k largest entries in size. H<sub>k</sub>: those entries kept, the rest zeroed. "
    "LS: least squares on those columns. ⊙: the product, entry by entry."
)
_STEMS_CSS = """
:host { flex: 1 1 300px !important; min-width: 0; }
.bk-clearfix { display: block !important; }
cnviz-stems { display: block; position: relative; height: var(--plot-height, 124px); color: var(--ink, #1b1f27); }
cnviz-stems[data-part=x] { height: calc(var(--plot-height, 124px) + 36px); }
canvas { position: absolute; width: 100%; height: 100%; }
output { position: absolute; top: 2px; padding: 2px 6px; white-space: nowrap; pointer-events: none;
  background: var(--paper, #fff); border: 1px solid var(--rule, #cfd4dc); border-radius: 4px; }
"""


def _listed(indices: Sequence[int], names: Sequence[str] | None) -> str:
    shown = ", ".join(names[i] if names else str(i) for i in indices[:_MOST_LISTED])
    return f" ({shown}{', …' if len(indices) > _MOST_LISTED else ''})" if shown else ""


def frame_lines(steps: Sequence[Step], names: Sequence[str] | None = None) -> list[str]:
    """A sentence for each step."""
    return [
        (f"Residual {s.residual:.2g}. " if s.error is None else f"Error {s.error:.2g}. ")
        + f"{s.entered.size} entered{_listed(s.entered.tolist(), names)}, "
        + f"{s.left.size} left{_listed(s.left.tolist(), names)}."
        for s in steps
    ]


class StepFigures:
    """`show` is the script that a player runs with {frame}."""

    def __init__(self) -> None:
        self._frames = style.source(*_PARTS, "flags", name="frames", tags=[0])
        self._truth = style.source("i", "x")
        self._rows = {part: self._row(part) for part in _PARTS}
        self.show = bk.CustomJS(args={"frames": self._frames, "truth": self._truth}, code=_SCRIPT)
        self._frames.js_on_change("data", self.show)
        self.layout = bk.Column(children=[*self._rows.values(), style.text(_NOTATION)], sizing_mode="stretch_width")
        self.layout.js_on_change("tags", self.show)  # only what a document can reach is sent to the browser

    def _row(self, part: str) -> Any:
        attributes = f'role="img" aria-label="{_PARTS[part]}" data-part="{part}" data-recording="{self._frames.id}"'
        stems = f"<cnviz-stems {attributes}></cnviz-stems>"
        plot = bk.Div(text=stems, disable_math=True, margin=0, stylesheets=[_STEMS_CSS])
        words = style.text("", styles={"flex": "0 1 250px"})
        return bk.Row(words, plot, sizing_mode="stretch_width", styles={"flex-wrap": "wrap"})

    def update(self, result: Result, steps: Sequence[Step]) -> None:
        n, colour = result.x.size, style.look(result.method).colour
        self._describe(result, colour, has_omega=bool(steps) and steps[0].omega is not None)
        truth = np.zeros(n) if result.x_true is None else result.x_true
        self._truth.data = style.columns(i=truth.nonzero()[0].astype(np.int32), x=truth[truth != 0])

        count = max(1, len(steps))
        data, flags = {part: np.zeros((count, n)) for part in _PARTS}, np.zeros((count, n), np.uint8)
        for p, step in enumerate(steps):
            for part, rows in data.items():
                if (values := getattr(step, part)) is not None:
                    rows[p] = values
            for bit, indices in enumerate([step.omega, step.x.nonzero()[0], step.entered, step.left]):
                if indices is not None:
                    flags[p, indices] |= 1 << bit
        compact = {part: v.astype(np.float32) if 1e-20 < np.abs(v).max() < 1e30 or not v.any() else v
                   for part, v in data.items()}  # fmt: skip
        self._frames.tags = [count, colour]
        self._frames.data = {part: v.ravel() for part, v in (compact | {"flags": flags}).items()}

    def _describe(self, result: Result, colour: str, has_omega: bool) -> None:
        formulas = step_formulas(result.method)
        in_omega, kept = style.key(colour, "●", "in Ω") if has_omega else "", style.key(colour, "●", "will be kept")
        changes = style.key(colour, "▲", "entered") + style.key(ALERT, "✕", "left")
        changes += "" if result.x_true is None else style.key(GREY, "◯", "true")
        for (part, title), notice in zip(_PARTS.items(), [in_omega, in_omega, kept, kept, changes], strict=True):
            words, plot = self._rows[part].children
            plot.visible = part in formulas
            lines = "".join(f'<div style="margin-top:5px">{math(line)}</div>' for line in formulas.get(part, []))
            words.text = style.caption(title, notice + lines if lines else f"{label(result.method)} has none.")
