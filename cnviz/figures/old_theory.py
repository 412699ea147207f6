"""What each theorem demands, and where this matrix and these parameters stand."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from bokeh import models as bk

from ..solvers.methods import label
from ..theory.guarantee import Guarantee, delta_name
from ..theory.ric import Bracket
from ..theory.theorems import THEOREMS, Deltas
from . import style
from .style import ALERT, GREY

_SMALLEST = 1e-3
"""Where the logarithmic axes of δ begin. Smaller values are drawn there."""


class _Figure:
    """Curves with hover values, shaded areas, and marks for the current setting."""

    def __init__(self, title: str, x: str, y: str, name: str, log: str, x_ticks: tuple[int, ...] = (1,)) -> None:
        self.title = title
        self.lines = style.source("xs", "ys", "colour", "alpha", "dash", "width", "label", name=f"{name} lines")
        self.areas = style.source("xs", "ys", "colour", name=f"{name} areas")
        self.marks = style.source("x", "y", "colour", "marker", "label", name=f"{name} marks")
        self.plot = plot = style.canvas(x, y, name=name, log=log, x_range=bk.Range1d(1, 2), y_range=bk.Range1d(1, 2))
        plot.add_glyph(self.areas, bk.Patches(xs="xs", ys="ys", fill_color="colour", fill_alpha=0.2, line_color=None))
        for letter, axis in (("x", plot.below[0]), ("y", plot.left[0])):
            if letter in log:
                style.plain_log_ticks(axis, x_ticks if letter == "x" else (1, 3))
        plot.min_border_left = 56
        tips = [("", "@label"), (x, "$snap_x"), (y, "$snap_y")]
        renderers = [style.curves(plot, self.lines), style.dots(plot, self.marks, "x", "y", size=10)]
        style.hover(plot, renderers, tooltips=tips, line_policy="nearest")
        self.card = style.card(plot, title)

    def draw(self, lines: list[Any], areas: list[Any], marks: list[Any], box: tuple[float, ...], notice: str) -> None:
        for data, rows in ((self.lines, lines), (self.areas, areas), (self.marks, marks)):
            style.fill(data, sorted(rows, key=lambda row: row[5]) if data is self.lines else rows)  # thick on top
        style.span(self.plot.x_range, *box[:2])
        style.span(self.plot.y_range, *box[2:])
        style.recaption(self.card, self.title, notice)


def _curve(xs: Any, ys: Any, method: str, chosen: str) -> tuple[Any, ...]:
    """A pursuit's curve nearly coincides with that of its plain method, which shows through the dashes."""
    emphasis = (1, "solid", 3) if method == chosen else (1, "dashed" if method.endswith("p") else "solid", 1.5)
    return list(xs), list(ys), style.look(method).colour, *emphasis, label(method)


def _guide(xs: Any, ys: Any, name: str, colour: str = GREY, dash: str = "dotted", width: float = 1.5) -> Any:
    return list(xs), list(ys), colour, 1, dash, width, name


@lru_cache(maxsize=256)
def _region(method: str, N: int) -> tuple[list[float], list[float]]:
    """The outline of the (δ, λ) where ρ < 1, with one δ standing for every order."""
    theorem, inside, outside = THEOREMS[method], 0.0, 1.0
    for _ in range(30):
        middle = (inside + outside) / 2
        inside, outside = (middle, outside) if theorem.window(Deltas(*[middle] * 4), N) else (inside, middle)
    deltas = np.geomspace(min(_SMALLEST, inside / 2), inside, 20).tolist()
    low, high = zip(*(theorem.window(Deltas(*[d] * 4), N) or (1, 1) for d in deltas), strict=True)
    return deltas + deltas[::-1], [*low, *high[::-1]]


class TheoryFigures:
    def __init__(self) -> None:
        self._rate = _Figure("Rate", "step size λ", "ρ", "rate", "x", (1, 2, 5))
        self._region = _Figure("Where ρ < 1", "δ", "step size λ", "region", "x")
        self._limits = _Figure("Limits on δ", "n/k", "limit on δ", "limits", "xy")
        self._matrix = _Figure("This matrix", "order s", "δₛ", "bracket", "xy", (1, 3))
        self.layout = style.grid([f.card for f in (self._matrix, self._limits, self._rate, self._region)], 280)

    def update(
        self, g: Guarantee, n: int, k: int, q: int, lam: float, known: Mapping[int, Bracket], supposed: float | None
    ) -> None:
        """`g` is the chosen theorem. `supposed` is a δ set by hand, which then replaces the matrix's own."""
        N, orders = math.ceil(n / k), (k, 2 * k, 3 * k, q)
        own = known.get(g.order)
        ends = (supposed, supposed) if supposed is not None else (own.lower, own.upper) if own else None
        upper = [supposed if supposed is not None else known[s].upper if s in known else 1.0 for s in orders]
        whose = "the hypothetical δ" if supposed is not None else f"this matrix's {delta_name(g.order)}"
        self._draw_rate(g, N, lam, Deltas(*upper), supposed is not None)
        shown = [max(_SMALLEST, end) for end in ends or ()]
        reach = 1.5 * max([1.0, *shown])
        self._draw_region(g.method, N, lam, shown, reach, whose)
        self._draw_limits(g.method, N, shown, reach, whose)
        self._draw_matrix(g, known)

    def _draw_rate(self, g: Guarantee, N: int, lam: float, deltas: Deltas, supposed: bool) -> None:
        box = (min(0.3, lam / 1.3), max(3.0, lam * 1.3), 0.0, max(2.0, min(8.0, 1.2 * (g.rho or 0))))
        lams = sorted([*np.geomspace(*box[:2], 40).tolist(), 1.0, max(box[0], 1 - deltas.q**2)])
        ideal = [THEOREMS[g.method].rho(Deltas(0, 0, 0, 0), N, at) for at in lams]
        colour = style.look(g.method).colour
        lines = [_guide(box[:2], [1, 1], "ρ = 1"), _guide([lam, lam], box[2:], "current λ", ALERT, "solid")]
        lines.append(_guide(lams, ideal, "best case, δ = 0", colour, "dashed"))
        notice = "δ has no bound below 1, so ρ does not exist."
        if max(deltas) < 1:
            lines += [_curve(lams, [t.rho(deltas, N, at) for at in lams], m, g.method) for m, t in THEOREMS.items()]
            notice = "Shaded: the window, where ρ &lt; 1." if g.lam_range else "ρ never falls below 1: no window."
        low, high = g.lam_range or (1, 1)
        areas = [([low, high, high, low], [0, 0, box[3], box[3]], colour)] if g.lam_range else []
        marks = [] if g.rho is None else [(lam, g.rho, ALERT, "circle", "now")]
        keys = style.key(ALERT, "│", "current λ") + style.key(colour, "┅", "if δ were 0")
        self._rate.draw(lines, areas, marks, box, f"{'Hypothetical. ' if supposed else ''}{notice} {keys}")

    def _draw_region(self, chosen: str, N: int, lam: float, shown: list[float], reach: float, whose: str) -> None:
        lines = [_curve(*_region(method, N), method, chosen) for method in THEOREMS]
        lines.append(_guide(shown, [lam] * len(shown), whose, ALERT, "solid", 4))
        marks = [(end, lam, ALERT, "circle", whose) for end in shown]
        areas = [(*_region(chosen, N), style.look(chosen).colour)]
        notice = "The window closes as δ grows. " + style.key(ALERT, "●", f"λ and {whose}")
        self._region.draw(lines, areas, marks, (_SMALLEST, reach, 0, max(2, 1.1 * lam)), notice)

    def _draw_limits(self, chosen: str, N: int, shown: list[float], reach: float, whose: str) -> None:
        ratios = [2**i for i in range(max(11, N.bit_length() + 2))]
        lines = [_curve(ratios, map(t.limit, ratios), method, chosen) for method, t in THEOREMS.items()]
        lines.append(_guide([N] * len(shown), shown, whose, ALERT, "solid", 4))
        marks = [(N, end, ALERT, "circle", whose) for end in shown]
        notice = "δ must lie below. 3.3 and 3.4 nearly coincide. " + style.key(ALERT, "●", whose)
        self._limits.draw(lines, [], marks, (1, ratios[-1], min([0.02, *shown]) / 1.5, reach), notice)

    def _draw_matrix(self, g: Guarantee, known: Mapping[int, Bracket]) -> None:
        orders = [s for s in sorted(known) if s > 1 or known[s].upper >= _SMALLEST]  # unit columns have δ₁ = 0
        lower, upper = ([max(_SMALLEST, getattr(known[s], end)) for s in orders] for end in ("lower", "upper"))
        right = 1.2 * max([g.order, *orders])
        box = (0.9, right, min([g.delta_limit, *lower]) / 1.5, 1.5 * max([g.delta_limit, *upper]))
        colour = style.look(g.method).colour
        lines = [
            _guide(orders, lower, "lower bound", GREY, "solid", 2),
            _guide(orders, upper, "upper bound", GREY, "solid", 2),
            _guide(box[:2], [g.delta_limit] * 2, "the limit", colour, "solid", 3),
            _guide([g.order] * 2, box[2:], "max(q, 3k)"),
        ]
        at = [orders.index(g.order)] if g.order in known else []
        marks = [(g.order, ends[i], ALERT, "circle", delta_name(g.order)) for i in at for ends in (lower, upper)]
        notice = f"The true δₛ is in the band. At s = {g.order} it must be under the {style.key(colour, '━', 'limit')}"
        self._matrix.draw(lines, [(orders + orders[::-1], lower + upper[::-1], GREY)], marks, box, notice)
