"""The figures of an experiment, for a notebook and as a self-contained page."""

import html
import json
from collections.abc import Mapping
from typing import Any

from bokeh import models as bk

from ..experiments.plans import PhaseMap, Sweep
from ..experiments.results import Results
from . import style, summaries
from .phase import Comparison, MapFigure
from .report import page
from .sweep import SweepFigures, groups


def experiment_layout(results: Results) -> Any:
    plan, rows = results._plan, []
    if isinstance(plan, Sweep) and len(plan.axes) == 2:
        rows = [summaries.heat_map(results, name) for name in dict.fromkeys(s.name for s in plan.series)]
    elif isinstance(plan, PhaseMap):
        comparison, maps = Comparison(height=360), [MapFigure() for _ in plan.series]
        comparison.update(results, level=90)
        for figure, series in zip(maps, plan.series, strict=True):
            figure.update(results, series)
        rows = [style.grid([comparison.curves, comparison.times])]
        cnotp = [s for s in plan.series if s.variant.method == "cnotp"]
        rows += [summaries.time_ratio(results, s, cnotp) for s in plan.series if cnotp and s.variant.method == "ntrotp"]
        rows.append(style.grid([figure.card for figure in maps]))
    else:
        for group in groups(results):
            figures = SweepFigures()
            figures.update(results, group)
            rows.append(figures.layout)
    return bk.Column(children=rows, sizing_mode="stretch_width")


def experiment_report(title: str, sections: Mapping[str, Results], command: str) -> str:
    blocks: list[Any] = [f"<p>Made by <code>{html.escape(command)}</code></p>"]
    for heading, results in sections.items():
        table = results.curves.to_html(index=False, na_rep="–", float_format="{:.3f}".format, border=0)
        blocks += [
            f"<h2>{html.escape(heading)}</h2><p>{html.escape(results.summary)}</p>",
            experiment_layout(results),
            f"<details><summary>Fitted transition points</summary>{table}</details>",
            f"<details><summary>Settings</summary><pre>{html.escape(json.dumps(results.settings))}</pre></details>",
        ]
    return page(title, blocks)
