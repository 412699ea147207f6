"""Success, iterations and time against k."""

from typing import Any

import numpy as np
from bokeh import models as bk

from ..experiments.plans import Series, describe
from ..experiments.results import Results
from . import style


def _shade(colour: str, position: float) -> str:
    """The colour, lightened towards position 0 and darkened towards 1."""
    rgb = np.array(list(bytes.fromhex(colour[1:])), float)
    mixed = rgb + (255 - rgb) * 1.1 * (0.5 - position) if position < 0.5 else rgb * (1 - 0.5 * (position - 0.5))
    return "#" + bytes(mixed.round().astype(np.uint8)).hex()


def groups(results: Results) -> dict[str, list[Series]]:
    """The series that share a figure: one method's swept values, or all methods if only k varies."""
    series = results._plan.series
    if not any(s.at for s in series):
        return {"all methods": series}
    unswept = [s for s in series if not s.at]
    return {name: [s for s in series if s.name == name] + unswept for name in (s.name for s in series if s.at)}


class SweepFigures:
    def __init__(self) -> None:
        measures = ("frequency", "iterations", "ms")
        self._lines = style.source("xs", *measures, "colour", "alpha", "dash", "width", name="sweep lines")
        self._bands = style.source("xs", "ys", "colour", name="sweep bands")
        self._points = style.source("k", *measures, "count", "colour", "marker", "label", name="sweep points")
        self._x = bk.Range1d(0, 1)
        success = self._plot("frequency", "success frequency", y_range=bk.Range1d(-0.03, 1.03), height=320)
        iterations = self._plot("iterations", "iterations", height=230)
        self._costs = iterations, self._plot("ms", "time, ms", height=230)
        self._success = style.card(success, "Success")
        cost = [
            style.card(iterations, "Iterations", "Median of the successes: they climb near the transition."),
            style.card(self._costs[1], "Time", "Median of the successes, set-up included."),
        ]
        self.layout = bk.Column(self._success, style.grid(cost), sizing_mode="stretch_width")

    def _plot(self, column: str, title: str, **options: Any) -> Any:
        plot = style.canvas("sparsity k", title, name=f"sweep {column}", x_range=self._x, whole_x=True, **options)
        if column == "frequency":
            band = bk.Patches(xs="xs", ys="ys", fill_color="colour", fill_alpha=0.09, line_color=None)
            plot.add_glyph(self._bands, band)
        style.curves(plot, self._lines, ys=column)
        tips = [("", "@label"), ("k", "@k"), ("recovered", "@count"), ("iterations", "@iterations"), ("ms", "@ms")]
        style.hover(plot, [style.dots(plot, self._points, "k", column, size=9)], tooltips=tips)
        return plot

    def update(self, results: Results, group: str) -> None:
        chosen = groups(results)[group]
        swept = [s for s in chosen if s.at]
        lines, bands, points, legend = [], [], [], ""
        for series in chosen:
            colour, marker = style.look(series.variant.method)
            if series.at and len(swept) > 1:
                place = swept.index(series)
                colour, marker = _shade(colour, place / (len(swept) - 1)), list(style.MARKERS)[place % 8]
            t = {name: values.tolist() for name, values in results._tally(results._cells_of(series)).items()}
            lines.append((t["k"], t["frequency"], t["iterations"], t["ms"], colour, 1, "solid", 2))
            bands.append((t["k"] + t["k"][::-1], t["low"] + t["high"][::-1], colour))
            counts = [f"{wins:.0f} of {trials:.0f}" for wins, trials in zip(t["successes"], t["trials"], strict=True)]
            points += [(*point, colour, marker, series.label) for point in zip(*lines[-1][:4], counts, strict=True)]
            legend += style.key(colour, style.MARKERS[marker], describe(series.at) or series.name)
        for data, rows in ((self._lines, lines), (self._bands, bands), (self._points, points)):
            style.fill(data, rows)
        for column, plot in enumerate(self._costs, 2):
            style.fit(plot.y_range, [0, *(point[column] for point in points)])
        ks = [cell.k for cell in results._plan.cells]
        margin = max(0.5, 0.03 * (max(ks) - min(ks)))
        style.span(self._x, min(ks) - margin, max(ks) + margin)
        style.recaption(self._success, f"Success of {group}", f"Further right is better. Bands are 95%. {legend}")
