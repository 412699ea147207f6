"""The phase map of one method, and the curves and times of all."""

from typing import Any

import numpy as np
from bokeh import models as bk
from bokeh.palettes import interp_palette
from bokeh.transform import transform

from ..checks import Array
from ..experiments.plans import PhaseMap, Series
from ..experiments.results import Results
from ..theory.donoho_tanner import donoho_tanner
from . import style
from .style import ALERT, GREY

SUCCESS = list(interp_palette(["#3a4358", "#8e98ab", "#f1efe4"], 51))
"""From no success to all. It has little hue, so that curves in the methods' colours stand out on it."""


def _edges(centres: Any) -> Array:
    c = np.array(centres, float)
    if c.size == 1:
        return np.array([c[0] - 0.04, c[0] + 0.04])
    return np.concatenate([[1.5 * c[0] - c[1] / 2], (c[1:] + c[:-1]) / 2, [1.5 * c[-1] - c[-2] / 2]])


def _dashes(plan: PhaseMap, series: Series) -> str:
    """Two variants of one method share its colour, so the later one is dotted."""
    return "solid" if next(s for s in plan.series if s.variant.method == series.variant.method) is series else "dotted"


def _lines(name: str) -> Any:
    return style.source("xs", "ys", "colour", "alpha", "dash", "width", "label", name=name)


def _reference() -> tuple[Any, ...]:
    deltas = np.linspace(0.005, 1, 60)
    return deltas.tolist(), donoho_tanner(deltas).tolist(), "#000000", 1, "dotted", 2, "Donoho–Tanner (ℓ1)"


class MapFigure:
    def __init__(self) -> None:
        fields = ("left", "right", "bottom", "top", "frequency", "alpha", "m", "k", "outcome")
        self._cells, self._lines = style.source(*fields, name="phase cells"), _lines("phase curves")
        self._skipped = style.source(*fields[:4], name="skipped cells")
        self._here = style.source("x", "y", name="phase mark")
        self.plot = plot = style.canvas(
            "m/n", "k/m", name="phase map", x_range=bk.Range1d(0, 1), y_range=bk.Range1d(0, 1), height=500
        )
        colours = bk.LinearColorMapper(palette=SUCCESS, low=0, high=1, nan_color="#00000000")
        cells = plot.add_glyph(self._cells, bk.Quad(
            left="left", right="right", bottom="bottom", top="top", fill_color=transform("frequency", colours),
            fill_alpha="alpha", line_color=GREY, line_alpha=0.25,
        ))  # fmt: skip
        # A glyph of its own, because a pattern that varies by cell makes the browser build a canvas for each one.
        hatched = bk.Quad(fill_color=None, line_color=None, hatch_pattern="/", hatch_color=GREY, hatch_alpha=0.6)
        plot.add_glyph(self._skipped, hatched)
        plot.add_glyph(self._lines, bk.MultiLine(xs="xs", ys="ys", line_color="#ffffff", line_width=5, line_alpha=0.8))
        style.curves(plot, self._lines)
        plot.add_glyph(self._here, bk.Scatter(marker="star", size=20, fill_color=ALERT, line_color="#ffffff"))
        bar = bk.ColorBar(color_mapper=colours, width=10, padding=4, background_fill_alpha=0, title="success")
        bar.update(title_text_color=GREY, title_text_font_style="normal", major_label_text_color=GREY)
        plot.add_layout(bar, "right")
        style.hover(plot, [cells], tooltips=[("m", "@m"), ("k", "@k"), ("", "@outcome")])
        self.card = style.card(plot, "Phase map")
        self._x, self._y, self._columns = np.empty(0), np.empty(0), list[range]()

    def cell_at(self, x: float, y: float) -> int | None:
        """The plan's cell that is drawn at a point."""
        i, j = int(self._x.searchsorted(x)) - 1, int(self._y.searchsorted(y)) - 1
        return self._columns[i][j] if 0 <= i < self._x.size - 1 and 0 <= j < self._y.size - 1 else None

    def mark(self, delta: float, rho: float) -> None:
        if self._here.data["x"] != [delta] or self._here.data["y"] != [rho]:
            self._here.data = {"x": [delta], "y": [rho]}

    def update(self, results: Results, series: Series) -> None:
        plan = results._plan
        assert isinstance(plan, PhaseMap)
        self._x, self._y, self._columns = _edges(plan.deltas), _edges(plan.rhos), plan.columns(series)
        cells = [cell for column in self._columns for cell in column]
        i, j = np.divmod(np.arange(len(cells)), len(plan.rhos))
        counts = [(sum(t.success for t in trials), len(trials)) for trials in (results._trials[c][:] for c in cells)]
        wins, tried = np.array(counts).T
        hopeless = results._skipped(self._columns)
        run, skipped = tried > 0, np.array([cell in hopeless for cell in cells])
        frequency = np.where(run, wins / np.maximum(tried, 1), np.nan)
        if run.any() and 0 < (waiting := ~run & ~skipped).sum() * run.sum() < 1e6:
            # Until its turn comes, a cell faintly shows its nearest neighbour.
            distance = (i[waiting, None] - i[run]) ** 2 + 2 * (j[waiting, None] - j[run]) ** 2
            frequency[waiting] = frequency[run][distance.argmin(axis=1)]
        sides = {"left": self._x[i], "right": self._x[i + 1], "bottom": self._y[j], "top": self._y[j + 1]}
        self._skipped.data = style.columns(**{side: at[skipped] for side, at in sides.items()})
        self._cells.data = style.columns(**{
            **sides, "frequency": frequency, "alpha": np.where(run, 1, 0.3),
            "m": [plan.cells[cell].m for cell in cells], "k": [plan.cells[cell].k for cell in cells],
            "outcome": [f"{w} of {t} recovered" if t else "skipped as hopeless" if s else "not run"
                        for (w, t), s in zip(counts, skipped, strict=True)],
        })  # fmt: skip
        colour = style.look(series.variant.method).colour
        half, most = results._curve(series).tolist()
        style.fill(self._lines, [
            _reference(), (list(plan.deltas), half, colour, 1, "solid", 3, "50%"),
            (list(plan.deltas), most, colour, 1, "dashed", 2.5, "90%"),
        ])  # fmt: skip
        keys = [(colour, "━", "50%"), (colour, "┅", "90%"), ("inherit", "┈", "Donoho–Tanner"), (GREY, "▨", "skipped")]
        keys += [(ALERT, "★", "current problem")] * len(self._here.data["x"])
        notice = "Recovery works below the curve. " + "".join(style.key(*entry) for entry in keys)
        style.recaption(self.card, f"{series.label}, n = {plan.n}", notice)


class Comparison:
    """Every method's curve at one level of success, and its time."""

    def __init__(self, height: int = 225) -> None:
        self._sources = {
            name: (_lines(f"compared {name}"), style.source("x", "y", "colour", "marker", "label"))
            for name in ("k/m", "time, ms")
        }
        plots: list[Any] = []
        self._plots = plots
        for title, (lines, points) in self._sources.items():
            log = "" if title == "k/m" else "y"
            plots.append(plot := style.canvas("m/n", title, name=f"compare {title}", log=log, height=height))
            if log:
                style.plain_log_ticks(plot.left[0])
            style.curves(plot, lines)
            tips = [("", "@label"), ("m/n", "@x"), (title, "@y")]
            style.hover(plot, [style.dots(plot, points, "x", "y")], tooltips=tips)
        self.curves = style.card(plots[0], "Curves")
        self.times = style.card(plots[1], "Time", "The mean over problems that every method recovered.")

    def update(self, results: Results, level: int = 50) -> None:
        plan = results._plan
        assert isinstance(plan, PhaseMap)
        deltas = list(plan.deltas)
        curves = [results._curve(series)[level // 90] for series in plan.series]
        times = list(results._paired_ms(plan.series))
        for plot, title, values in zip(self._plots, self._sources, (curves, times), strict=True):
            lines = [(deltas, donoho_tanner(deltas).tolist(), GREY, 1, "dashed", 1.5, "ℓ1")] if title == "k/m" else []
            points = []
            for series, row in zip(plan.series, values, strict=True):
                colour, marker = style.look(series.variant.method)
                lines.append((deltas, row.tolist(), colour, 1, _dashes(plan, series), 2, series.label))
                points += [(x, y, colour, marker, series.label) for x, y in zip(deltas, row.tolist(), strict=True)]
            style.fit(plot.x_range, deltas)
            style.fit(plot.y_range, [line[1] for line in lines], log=values is times)
            style.fill(self._sources[title][0], lines)
            style.fill(self._sources[title][1], points)
        names = [(s.variant.method, s.label + ("" if _dashes(plan, s) == "solid" else ", dotted")) for s in plan.series]
        legend = "".join(style.method_key(*name) for name in names) + style.key(GREY, "┅", "Donoho–Tanner")
        style.recaption(self.curves, f"{level}% success", f"Higher is better. {legend}")
