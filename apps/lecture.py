"""A lecturer's own page, from public parts alone: `panel serve apps/lecture.py`."""

from functools import reduce
from operator import mul

import holoviews as hv
import panel as pn

import cnviz

dashboard = cnviz.Dashboard(k=24, lam=1, methods=["cnht", "cnhtp"])
widgets = [dashboard.widgets[key] for key in ("k", "lam", "matrix", "methods")]


def view(*values: object) -> pn.Column:
    """Drawn again whenever a widget changes. The model has their values by then."""
    results = dashboard.solve().values()
    halving = hv.Curve([(p, 0.5**p) for p in range(11)], label="halving each step")
    figure = reduce(mul, [result.figures["error"] for result in results]) * halving
    return pn.Column(
        pn.pane.HoloViews(figure.opts(title="Does the error halve in each step?", width=720, height=420)),
        *(pn.pane.Str(result.summary) for result in results),
    )


pn.Row(
    pn.Column(pn.pane.HTML("<h1>Week 3: the step size</h1>"), *widgets, width=360),
    pn.bind(view, *widgets),
).servable(title="Week 3")
