"""A real signal or picture beside its recoveries, and the residual against k for a user's own problem."""

import html
from collections.abc import Sequence
from typing import Any

import numpy as np
from bokeh import models as bk

from ..checks import Array
from . import style


class _Tile:
    def __init__(self, original: Array) -> None:
        self._picture = original.ndim == 2
        if self._picture:
            rows, width = original.shape
            self._source = style.source("image", name="tile")
            plot = style.canvas(
                "column", "row", name="picture", x_range=bk.Range1d(0, width), y_range=bk.Range1d(rows, 0), tools=False
            )
            size = 196 / max(rows, width)
            plot.update(
                frame_width=max(8, round(width * size)), frame_height=max(8, round(rows * size)), stylesheets=[]
            )
            plot.update(sizing_mode=None, height=None, width=None, min_border_left=46)
            greys = bk.LinearColorMapper(palette="Greys256", low=0, high=1)
            glyph = bk.Image(image="image", x=0, y=0, dw=width, dh=rows, color_mapper=greys)
            tips = [("grey", "@image")]
        else:
            self._source = style.source("i", "value", "original", name="tile")
            margin = 0.15 * (np.ptp(original) or 1)
            y_range = bk.Range1d(original.min() - margin, original.max() + margin)
            plot = style.canvas("sample", "value", name="signal", y_range=y_range, height=125)
            style.span(plot.x_range, 0, original.size)
            plot.add_glyph(self._source, bk.Line(x="i", y="original", line_color=style.GREY, line_alpha=0.5))
            glyph = bk.Line(x="i", y="value", line_width=1.5)
            tips = [("sample", "@i"), ("value", "@value"), ("original", "@original")]
        self._glyph, self._original, self._shown = glyph, original, None
        style.hover(plot, [plot.add_glyph(self._source, glyph)], tooltips=tips)
        self.card = style.card(plot, "")
        self.card.styles = {"min-width": "0"}

    def update(self, title: str, notice: str, method: str | None, values: Any) -> None:
        style.recaption(self.card, title, ("<br>" if self._picture else "") + html.escape(notice))
        if values is self._shown:
            return
        self._shown = values
        if self._picture:
            self._source.data = {"image": [] if values is None else [values.astype(np.float32)]}
        else:
            self._glyph.line_color = style.look(method).colour if method else style.GREY
            i = np.arange(self._original.size, dtype=np.int32)
            self._source.data = {"i": i, "value": i * np.nan if values is None else values, "original": self._original}


class Gallery:
    """Tiles side by side. They are rebuilt only when the original changes or their number does."""

    def __init__(self) -> None:
        self.layout = bk.Column(sizing_mode="stretch_width")
        self._original, self._tiles = np.empty(0), list[_Tile]()

    def update(self, original: Array, tiles: Sequence[tuple[str, str, str | None, Array | None]]) -> None:
        """Each tile is a title, a plain notice, the method that made it, and its values if there are any yet."""
        if len(tiles) != len(self._tiles) or not np.array_equal(original, self._original):
            self._original, self._tiles = original, [_Tile(original) for _ in tiles]
            cards = [tile.card for tile in self._tiles]
            self.layout.children = [style.grid(cards, 250, 5) if original.ndim == 2 else style.grid(cards)]
        for tile, content in zip(self._tiles, tiles, strict=True):
            tile.update(*content)


class ResidualByK:
    def __init__(self) -> None:
        self._curve, self._here = style.source("k", "residual", name="residual by k"), style.source("k")
        self.plot = plot = style.canvas("sparsity k", "‖y − Ax‖ / ‖y‖", name="choose k", log="y", whole_x=True)
        plot.add_glyph(self._here, bk.VSpan(x="k", line_color=style.ALERT))
        self._line, self._dots = bk.Line(x="k", y="residual", line_width=2), bk.Scatter(x="k", y="residual", size=8)
        plot.add_glyph(self._curve, self._line)
        style.hover(plot, [plot.add_glyph(self._curve, self._dots)], tooltips=[("k", "@k"), ("residual", "@residual")])
        notice = "Choose the k where the fall ends: more entries only fit noise. Click to set it. "
        self.card = style.card(plot, "Residual against k", notice + style.key(style.ALERT, "│", "current k"))

    def update(self, method: str, rows: Array, k: int) -> None:
        colour = style.look(method).colour
        self._line.line_color = colour
        self._dots.update(fill_color=colour, line_color=None)
        style.fill(self._curve, [(at, max(residual, 1e-16)) for at, residual in rows.tolist()])
        self._here.data = {"k": [k]}
        style.fit(self.plot.x_range, [k, *rows[:, 0]])
        style.fit(self.plot.y_range, [1, *self._curve.data["residual"]], log=True)
