"""The figures of a run: error, residual, support recovery and coefficients."""

from collections.abc import Mapping, Sequence

import numpy as np
from bokeh import models as bk

from ..checks import Array
from ..solvers.methods import label
from ..solvers.result import Result
from ..solvers.selection import largest
from . import style
from .style import ALERT, GREY

TINY = 1e-17
"""Stands in for an exact zero, which a logarithmic axis cannot show."""


def support_found(result: Result) -> Array:
    """For each iterate, the percentage of the k largest entries of the true x that are among its own k largest.

    Without a true x, the percentage of the answer's support.
    """
    wanted = np.zeros(result.x.size, bool)
    wanted[largest(result.x if result.x_true is None else result.x_true, result.k)] = True
    chosen = (s if s.size <= result.k else s[largest(values, result.k)] for s, values in result.sparse_iterates)
    return np.array([np.count_nonzero(wanted[support]) for support in chosen]) * (100 / max(1, wanted.sum()))


class Convergence:
    """Three figures against the iteration, drawn from the same sources."""

    def __init__(self) -> None:
        self._lines = style.source("xs", "error", "residual", "found", "colour", "alpha", "dash", "width", name="lines")
        self._points = style.source(
            "p", "error", "residual", "found", "colour", "marker", "size", "label", name="points"
        )
        self._bounds = style.source("xs", "ys", "colour", "alpha", "dash", "width", "label", name="bounds")
        self._x, self._ranges = bk.Range1d(0, 1), {name: bk.Range1d(1e-3, 1) for name in ("error", "residual")}
        self.error = style.card(self._plot("error", "‖xᵖ − x‖ / ‖x‖"), "Error")
        self.residual = style.card(
            self._plot("residual", "‖y − Axᵖ‖ / ‖y‖"), "Residual", "All that a method can see. Flat means stuck."
        )
        self.support = style.card(self._plot("found", "support found, %"), "Support")

    def _plot(self, column: str, title: str) -> object:
        y_range = self._ranges.get(column) or bk.Range1d(-4, 104)
        log = "y" if column in self._ranges else ""
        plot = style.canvas("iteration p", title, name=column, log=log, x_range=self._x, y_range=y_range, whole_x=True)
        if column == "error":
            style.curves(plot, self._bounds)
        style.curves(plot, self._lines, ys=column)
        tips = [("method", "@label"), ("iteration", "@p"), (title, f"@{column}{{%.3g}}")]
        points = style.dots(plot, self._points, "p", column, size="size")
        style.hover(plot, [points], tooltips=tips, formatters={f"@{column}": "printf"})
        return plot

    def update(
        self,
        results: Mapping[str, Result],
        ghosts: Sequence[Result] = (),
        bounds: Mapping[str, Array] | None = None,
        tol: float = 0.0,
    ) -> None:
        blind = all(result.errors is None for result in results.values())
        lines, points = [], []
        for result, ghost in [*((g, True) for g in ghosts), *((r, False) for r in results.values())]:
            colour, marker = style.look(result.method)
            p, residual = list(range(result.iterations + 1)), np.maximum(result.residuals, TINY).tolist()
            error = [np.nan] * len(p) if result.errors is None else np.maximum(result.errors, TINY).tolist()
            found = support_found(result).tolist()
            lines.append((p, error, residual, found, colour, *((0.3, "solid", 5) if ghost else (1, "solid", 2))))
            if not ghost:
                # CNHTP and CNOTP often take the same path, so the disc is large enough to show behind the square.
                look = colour, marker, 12 if marker == "circle" and len(p) < 20 else 7, label(result.method)
                points += [(*values, *look) for values in zip(p, error, residual, found, strict=True)]
        style.fill(self._lines, lines)
        style.fill(self._points, points)

        last = max([1, *(len(line[0]) - 1 for line in lines)])
        # A pursuit's bound nearly coincides with that of its plain method, so it is the thinner of the two.
        marks = [(list(range(b.size)), np.maximum(b, TINY).tolist(), style.look(name).colour, 1, "dashed",
                  1.5 if name.endswith("p") else 4, name) for name, b in (bounds or {}).items()]  # fmt: skip
        target = [([-1, 2 * last], [tol, tol], GREY, 1, "dotted", 1.5, "tolerance")] if tol and not blind else []
        style.fill(self._bounds, marks + target)
        style.span(self._x, -0.02 * last, 1.03 * last)
        for column, y_range in enumerate(self._ranges.values(), 1):
            curves = [line[column] for line in lines] + [mark[1] for mark in marks if column == 1]
            values = np.array([1.0, *(value for curve in curves for value in curve)])
            # An exact fit plunges to rounding error. Following it there would flatten every other curve.
            low = max(min(np.nanmin(values), (tol or 1) if column == 1 else 1) / 3, 0 if blind else tol / 1000)
            style.span(y_range, low, 3 * np.nanmax(values))

        dashes = " Dashed: the theorem's bound." if marks else ""
        reached = "Below the dotted line, x counts as recovered." if tol else "The distance to the true x."
        style.recaption(self.error, "Error", reached + dashes)
        self.error.visible = not blind
        notice = (
            "How much of the answer's support each iterate has."
            if blind
            else "At 100%, a pursuit step finishes at once."
        )
        style.recaption(self.support, "Support", notice)


class Coefficients:
    """The true x against one method's answer."""

    def __init__(self) -> None:
        self._source = style.source("i", "x", "truth", "kind", "name", "colour", "marker", "at", name="coefficients")
        self._plot = plot = style.canvas("index i", "xᵢ", name="coefficient plot", whole_x=True)
        style.steady_ticks(plot.left[0])
        plot.add_glyph(self._source, bk.Segment(x0="i", x1="i", y0=0, y1="at", line_color="colour", line_alpha=0.5))
        plot.add_glyph(self._source, bk.Scatter(x="i", y="truth", size=12, fill_color=None, line_color=GREY))
        points = plot.add_glyph(
            self._source, bk.Scatter(x="i", y="at", marker="marker", size=8, fill_color="colour", line_color="colour")
        )
        tips = [("entry", "@name"), ("outcome", "@kind"), ("recovered", "@x"), ("true", "@truth")]
        style.hover(plot, [points], tooltips=tips)
        self.card = style.card(plot, "Coefficients")

    def update(self, result: Result, names: Sequence[str] | None = None) -> None:
        colour, truth = style.look(result.method).colour, result.x_true
        picked = largest(result.x, result.k)
        wanted = picked if truth is None else largest(truth, result.k)
        i = np.union1d(picked, wanted)
        kind = np.where(np.isin(i, picked), np.where(np.isin(i, wanted), 0, 2), 1)
        true = np.full(i.size, np.nan) if truth is None else np.where(kind == 2, np.nan, truth[i])
        words = ["picked" if truth is None else "hit", "miss", "false pick"]
        self._source.data = style.columns(
            i=i.astype(np.int32), x=result.x[i], truth=true, at=np.where(kind == 1, true, result.x[i]),
            kind=[words[c] for c in kind], name=[names[j] if names else str(j) for j in i],
            colour=[(colour, ALERT, GREY)[c] for c in kind],
            marker=[("circle", "inverted_triangle", "plus")[c] for c in kind],
        )  # fmt: skip
        style.span(self._plot.x_range, -0.02 * result.x.size, 1.02 * result.x.size)
        style.fit(self._plot.y_range, np.concatenate([[0], result.x[i], true]))
        notice = "Hover for the name of each column."
        if truth is not None:
            notice = style.key(GREY, "◯", "true") + style.key(colour, "●", "hit")
            notice += style.key(ALERT, "▼", "miss") + style.key(GREY, "✚", "false pick")
        style.recaption(self.card, f"Coefficients of {label(result.method)}", notice)


class RunFigures:
    def __init__(self) -> None:
        self.convergence, self.coefficients = Convergence(), Coefficients()
        cards = self.convergence.error, self.convergence.residual, self.coefficients.card, self.convergence.support
        self.layout = style.grid(cards)


def layout(result: Result) -> object:
    convergence, coefficients = Convergence(), Coefficients()
    convergence.update({result.method: result})
    coefficients.update(result)
    return style.grid([convergence.residual if result.errors is None else convergence.error, coefficients.card], 320)
