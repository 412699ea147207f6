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


def _listed(indices: Sequence[int], names: Sequence[str] | None) -> str:
    shown = ", ".join(names[i] if names else str(i) for i in indices[:_MOST_LISTED])
    return f" ({shown}{', …' if len(indices) > _MOST_LISTED else ''})" if shown else ""


def frame_lines(steps: Sequence[Step], names: Sequence[str] | None = None) -> list[str]:
    """A sentence for each step."""
    return [
        f"{s.entered.size} entered{_listed(s.entered.tolist(), names)}, "
        f"{s.left.size} left{_listed(s.left.tolist(), names)}. "
        + (f"Residual {s.residual:.2g}." if s.error is None else f"Error {s.error:.2g}.")
        for s in steps
    ]


class StepFigures:
    """`show` is the script that a player runs with {frame}."""

    def __init__(self) -> None:
        self._frames = style.source(*_PARTS, "flags", name="frames", tags=[0])
        shown = {name: style.source("i", *_PARTS, name=name, syncable=False)
                 for name in ("whole", "omega", "kept", "entered", "left")}  # fmt: skip
        self._truth, self._x = style.source("i", "x"), bk.Range1d(0, 1)
        self._ranges = {part: bk.Range1d(-1, 1) for part in "gdux"}
        self._tinted: list[Any] = []
        self._rows = {part: self._row(part, shown) for part in _PARTS}
        self.show = bk.CustomJS(args={"frames": self._frames, "ranges": self._ranges, **shown}, code=_SCRIPT)
        self._frames.js_on_change("data", self.show)
        self.layout = bk.Column(children=list(self._rows.values()), sizing_mode="stretch_width")
        self.layout.js_on_change("tags", self.show)  # only what a document can reach is sent to the browser

    def _row(self, part: str, shown: dict[str, Any]) -> Any:
        y_range = self._ranges.get(part) or bk.Range1d(-0.08, 1.12)
        y_range.syncable = part in "wx"  # the browser sets these for each frame, and only x needs its tags sent
        plot = style.canvas(
            "index i" if part == "x" else "", f"{part}ᵢ", name=f"step {part}", x_range=self._x, y_range=y_range,
            whole_x=True, height=124, tools=False,
        )  # fmt: skip
        plot.update(min_border_left=78, min_border_bottom=2)
        plot.left[0].ticker.desired_num_ticks = 3
        plot.left[0].formatter = bk.PrintfTickFormatter(format="%.2g")
        plot.below[0].visible = part == "x"
        if part == "x":
            plot.add_glyph(self._truth, bk.Scatter(x="i", y="x", size=11, fill_color=None, line_color=GREY))
        stems = shown["kept" if part == "x" else "whole"]
        plot.add_glyph(stems, bk.Segment(x0="i", x1="i", y0=0, y1=part, line_color=GREY))
        self._tinted.append(marked := bk.Scatter(x="i", y=part, size=6, line_color=None))
        plot.add_glyph(shown["omega" if part in "gd" else "kept"], marked)
        if part == "x":
            self._tinted.append(entering := bk.Scatter(x="i", y="x", marker="triangle", size=14, line_color=None))
            plot.add_glyph(shown["entered"], entering)
            plot.add_glyph(shown["left"], bk.Scatter(x="i", y=0, marker="x", size=11, line_color=ALERT, line_width=2.5))
        tips = [("index", "@i"), (part, f"@{part}")]
        style.hover(plot, [r for r in plot.renderers if r.data_source is stems], tooltips=tips)
        words = style.text("", styles={"flex": "0 1 250px"})
        height = f"calc(var(--plot-height, 124px) + {36 if part == 'x' else 0}px)"
        plot.stylesheets = style.rules(f"height: {height} !important; flex: 1 1 300px !important; min-width: 0;")
        return bk.Row(words, plot, sizing_mode="stretch_width", styles={"flex-wrap": "wrap"})

    def update(self, result: Result, steps: Sequence[Step]) -> None:
        n, colour = result.x.size, style.look(result.method).colour
        for glyph in self._tinted:
            glyph.fill_color = colour
        self._describe(result, colour, has_omega=bool(steps) and steps[0].omega is not None)
        style.span(self._x, -0.01 * n, 1.01 * n)
        truth = np.zeros(n) if result.x_true is None else result.x_true
        self._truth.data = style.columns(i=truth.nonzero()[0].astype(np.int32), x=truth[truth != 0])
        self._ranges["x"].tags = [float(np.abs(truth).max())]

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
        self._frames.update(tags=[count], data={part: v.ravel() for part, v in (compact | {"flags": flags}).items()})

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
