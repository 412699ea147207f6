"""Figures that are redrawn whole and seldom, in HoloViews: the heat map and the ratio of times."""

import threading
from typing import Any

import numpy as np

from ..experiments.plans import AXES, PhaseMap, Series, Sweep
from ..experiments.results import Results
from . import style
from .phase import SUCCESS

_lock = threading.Lock()  # HoloViews keeps its options in process-wide tables


def _holoviews() -> Any:
    import holoviews as hv
    import holoviews.plotting.bokeh  # registers the renderer, which `hv.extension` would also display in a notebook

    return hv


def _render(element: Any, name: str, height: int) -> Any:
    options = {"responsive": True, "height": height, "default_tools": ["save"], "backend": "bokeh"}
    plot = _holoviews().render(element.opts(**options), backend="bokeh")
    plot.update(output_backend="canvas", name=name, title=None, outline_line_color=None)
    plot.toolbar.update(logo=None, autohide=True)
    for axis in plot.axis:
        axis.update(axis_label_text_font_style="normal", major_label_text_font_size="12px")
    return plot


def heat_map(results: Results, name: str) -> Any:
    """Success over the two swept settings, for the method called `name`, at the sweep's first k."""
    plan = results._plan
    assert isinstance(plan, Sweep)
    (across, xs), (up, ys) = plan.axes.items()
    rows = []
    for series in (s for s in plan.series if s.name == name):
        t = results._tally(results._cells_of(series)[:1])
        frequency, iterations = (t[key][0] if t[key].size else np.nan for key in ("frequency", "iterations"))
        # A method that lacks a setting behaves alike at all its values.
        rows += [(f"{x:g}", f"{y:g}", frequency, iterations) for y in ys for x in xs
                 if (series.at.get(across, x), series.at.get(up, y)) == (x, y)]  # fmt: skip
    rows.sort(key=lambda row: (float(row[1]), float(row[0])))
    with _lock:
        hv = _holoviews()
        axes = [hv.Dimension((axis, AXES[axis])) for axis in (across, up)]
        cells = hv.HeatMap(rows, axes, ["success", "iterations"]).opts(
            cmap=SUCCESS, clim=(0, 1), colorbar=True, tools=["hover"], clabel="success", backend="bokeh",
            line_color=style.GREY, line_alpha=0.3,
            colorbar_opts={"background_fill_alpha": 0, "title_text_color": style.GREY, "width": 10},
        )  # fmt: skip
        words = [(x, y, f"{f:.0%}" + (f" · {its:.0f} it." if f else ""), "#1b1f27" if f >= 0.45 else "#ffffff")
                 for x, y, f, its in rows if np.isfinite(f)]  # fmt: skip
        labels = hv.Labels(words, axes, ["text", "ink"]).opts(text_color="ink", text_font_size="12px", backend="bokeh")
        plot = _render(cells * labels, "heat map", 480)
    notice = "Each cell gives the share of trials recovered, and their median iterations."
    return style.card(plot, f"{name} at {plan.m}×{plan.n}, k = {plan.ks[0]}", notice)


def time_ratio(results: Results, slow: Series, others: list[Series]) -> Any:
    """The time of `slow` over that of each other series, against m/n."""
    plan = results._plan
    assert isinstance(plan, PhaseMap)
    with _lock:
        hv = _holoviews()
        axes = hv.Dimension(("delta", "m/n")), hv.Dimension(("ratio", "time ratio"), range=(0, None))
        layers, legend = [], ""
        for other, (dash, symbol) in zip(others, [("solid", "━"), ("dashed", "┅")], strict=False):
            colour, ratio = style.look(other.variant.method).colour, np.divide(*results._paired_ms([slow, other]))
            curve = hv.Curve((plan.deltas, ratio), *axes)
            layers.append(curve.opts(color=colour, line_dash=dash, tools=["hover"], backend="bokeh"))
            legend += style.key(colour, symbol, f"{slow.label} / {other.label}")
        even = hv.HLine(1).opts(color=style.GREY, line_dash="dotted", line_width=1.5, backend="bokeh")
        plot = _render(hv.Overlay([*layers, even]), "time ratio", 300)  # the first layer names the axes
    return style.card(plot, f"Time ratio, {plan.matrix.capitalize()}", f"Above 1, {slow.label} is the slower. {legend}")
