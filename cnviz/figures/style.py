"""Colours, and the few Bokeh building blocks that every figure uses.

Plots are assembled from bare models, because `figure()` and its glyph methods make about three times as many, and a
page pays for each one on the server and again in the browser.
"""

import html
from collections.abc import Sequence
from typing import Any

import numpy as np
from bokeh import models as bk

from ..solvers.methods import label
from .chart import ALERT, GREY  # noqa: F401
from .looks import FONT, MARKERS, THEMES, look  # noqa: F401

_CAPTION_CSS = f"""
:host {{ font: 13px/1.3 {FONT}; color: var(--soft, #555c68); }}
.bk-clearfix {{ display: block !important; }}
b {{ color: var(--ink, #1b1f27); font-size: 14px; }}
math {{ color: var(--ink, #1b1f27); font-size: 17px; }}
i {{ font-style: normal; white-space: nowrap; margin-right: .5em; color: var(--ink, #1b1f27); }}
"""


def key(colour: str, symbol: str, text: str) -> str:
    """One entry of a legend. Legends stand in the caption, where they cannot cover a curve."""
    return f'<i><span style="color:{colour}">{symbol}</span> {html.escape(text)}</i> '


def method_key(method: str, text: str | None = None) -> str:
    return key(look(method).colour, MARKERS[look(method).marker], text or label(method))


def columns(**data: Any) -> dict[str, Any]:
    """Columns for a data source. An array costs two extra websocket frames, so short ones travel as lists."""
    return {name: v.tolist() if isinstance(v, np.ndarray) and v.size < 200 else v for name, v in data.items()}


def source(*names: str, **options: Any) -> Any:
    return bk.ColumnDataSource({name: [] for name in names}, **options)


def fill(target: Any, rows: Sequence[Sequence[Any]]) -> None:
    """Replace a source's data by rows, whose fields are in the order of its columns."""
    names = list(target.data)
    target.data = {name: [row[i] for row in rows] for i, name in enumerate(names)}


def span(target: Any, start: float, end: float) -> None:
    """Set a fixed range, and what the reset tool returns it to."""
    start, end = float(start), float(end)
    target.update(start=start, end=end, reset_start=start, reset_end=end)


def fit(target: Any, values: Any, log: bool = False) -> None:
    """Set a range to hold the finite values, with a margin."""
    v = np.asarray(values, float).ravel()
    v = np.log10(v[v > 0]) if log else v
    if (v := v[np.isfinite(v)]).size:
        margin = 0.08 * (np.ptp(v) or (5 if log else abs(v[0]) or 1))
        ends = np.array([v.min() - margin, v.max() + margin])
        span(target, *(10**ends if log else ends))


def rules(css: str) -> list[str]:
    """A stylesheet for one element. Unlike `styles`, it can set variables and overrule the layout's own rules."""
    return [f":host {{ {css} }}"]


def plain_log_ticks(axis: Any, digits: Sequence[int] = (1, 3)) -> None:
    """Bokeh's own ticks crowd together on a logarithmic axis of less than a few decades."""
    axis.ticker = bk.FixedTicker(ticks=[float(f"{digit}e{power}") for power in range(-4, 7) for digit in digits])
    axis.formatter = bk.CustomJSTickFormatter(code="return String(tick)")


def steady_ticks(axis: Any) -> None:
    """Pad labels to one width with blanks as wide as a digit or a point. A new width makes Bokeh lay the plot out."""
    code = """const text = String(Number(tick.toPrecision(6))), digits = text.replace(/\\D/g, "").length
    return "\\u2007".repeat(Math.max(0, 2 - digits)) + (text.includes(".") ? "" : "\\u2008") + text.replace("-", "−")"""
    axis.formatter = bk.CustomJSTickFormatter(code=code)


def canvas(
    x: str, y: str, *, name: str, log: str = "", x_range: Any = None, y_range: Any = None, whole_x: bool = False,
    height: int = 270, tools: bool = True,
) -> Any:  # fmt: skip
    """Labelled axes. `log` names the logarithmic ones. The CSS variable --plot-height overrides `height`."""
    plot = bk.Plot(
        name=name, title=None, height=height, sizing_mode="stretch_width", outline_line_color=None,
        x_range=x_range or bk.Range1d(1, 10), y_range=y_range or bk.Range1d(1, 10),
        x_scale=bk.LogScale() if "x" in log else bk.LinearScale(),
        y_scale=bk.LogScale() if "y" in log else bk.LinearScale(),
        toolbar_location="right" if tools else None, min_border_left=62, min_border_top=6, margin=0,
        stylesheets=rules(f"height: var(--plot-height, {height}px) !important; flex: none !important;"),
    )  # fmt: skip
    for dimension, (letter, title, side) in enumerate([("x", x, "below"), ("y", y, "left")]):
        axis = (bk.LogAxis if letter in log else bk.LinearAxis)(
            axis_label=title or None, axis_label_text_font_style="normal", axis_label_text_font_size="13px",
            major_label_text_font_size="12px", minor_tick_line_color=None, major_tick_in=0, axis_label_standoff=3,
        )  # fmt: skip
        if letter == "x" and whole_x:
            axis.ticker.min_interval = 1
        plot.add_layout(axis, side)
        if dimension:
            plot.add_layout(bk.Grid(dimension=1, axis=axis))
    if tools:
        plot.toolbar.update(logo=None, autohide=True, active_drag=None)
        plot.add_tools(bk.BoxZoomTool(), bk.ResetTool(), bk.SaveTool(filename=name))
    return plot


def hover(plot: Any, renderers: list[Any], **options: Any) -> None:
    plot.add_tools(bk.HoverTool(renderers=renderers, visible=False, **options))


def curves(plot: Any, data: Any, xs: str = "xs", ys: str = "ys") -> Any:
    """Lines from a source with the columns colour, alpha, dash and width."""
    dash = {"field": "dash"}
    glyph = bk.MultiLine(xs=xs, ys=ys, line_color="colour", line_alpha="alpha", line_dash=dash, line_width="width")
    return plot.add_glyph(data, glyph)


def dots(plot: Any, data: Any, x: str, y: str, size: Any = 7, alpha: Any = 1.0) -> Any:
    """Markers from a source with the columns colour and marker."""
    glyph = bk.Scatter(x=x, y=y, marker="marker", size=size, fill_color="colour", line_color=None, fill_alpha=alpha)
    return plot.add_glyph(data, glyph)


def caption(title: str, notice: str = "") -> str:
    """`notice` is HTML."""
    return f"<b>{html.escape(title)}</b> {notice}"


def text(content: str, **options: Any) -> Any:
    return bk.Div(
        text=content, disable_math=True, sizing_mode="stretch_width", margin=(4, 8, 0, 8), stylesheets=[_CAPTION_CSS],
        **options,
    )  # fmt: skip


def card(plot: Any, title: str, notice: str = "") -> Any:
    """A figure under its caption, which says what to notice."""
    styles = {"justify-content": "space-between", "min-width": "0", "max-height": "none"}
    return bk.Column(text(caption(title, notice)), plot, sizing_mode="stretch_width", styles=styles)


def recaption(figure: Any, title: str, notice: str = "") -> None:
    figure.children[0].text = caption(title, notice)


def grid(cards: Sequence[Any], narrowest: int = 380, most: int = 2) -> Any:
    """Up to `most` cards to a row, and fewer on a narrow screen."""
    track = f"minmax(min(100%, max({narrowest}px, {100 // (most + 1) + 1}%)), 1fr)"
    styles = {"display": "grid", "max-height": "none", "grid-template-columns": f"repeat(auto-fit, {track})"}
    return bk.Column(children=list(cards), sizing_mode="stretch_width", styles=styles)
