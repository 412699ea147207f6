"""Self-contained HTML pages: they need neither a server nor a network."""

import html
import json
from collections.abc import Mapping, Sequence
from typing import Any

from bokeh import models as bk
from bokeh.embed import json_item
from bokeh.resources import Resources

from ..experiments.plans import PhaseMap, Sweep
from ..experiments.results import Results
from . import style, summaries
from .phase import Comparison, MapFigure
from .sweep import SweepFigures, groups

_CSS = f"""
body {{ {style.THEMES["light"]} font: 15px/1.45 {style.FONT}; max-width: 1150px; margin: 0 auto; padding: 12px 20px; }}
table {{ border-collapse: collapse; font-size: 13px; }} td, th {{ padding: 2px 10px; text-align: right; border: 0; }}
i {{ font-style: normal; }}
pre {{ white-space: pre-wrap; font-size: 12px; }} summary {{ cursor: pointer; }} h2 {{ margin-top: 1.4em; }}
"""


def script_json(value: Any) -> str:
    """JSON that is safe inside a <script>, whatever text it holds."""
    return json.dumps(value).replace("<", "\\u003c")


def page(title: str, blocks: Sequence[Any], script: str = "") -> str:
    """`blocks` are strings of HTML and Bokeh layouts. `script` is a module that runs once the figures are drawn."""
    body, items = [], []
    for i, block in enumerate(blocks):
        if not isinstance(block, str):
            items.append(json_item(block, f"figure-{i}"))
        body.append(block if isinstance(block, str) else f'<div id="figure-{i}"></div>')
    # Only the inline code: the links that Panel's models add to it would be fetched from the network.
    code = Resources(mode="inline", components=["bokeh", "bokeh-widgets"], log_level="warn").js_raw
    library = "".join(f"<script>{part}</script>" for part in code)
    return (
        f'<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8"><title>{html.escape(title)}</title>'
        '<meta name="viewport" content="width=device-width, initial-scale=1"><link rel="icon" href="data:,">'
        f"<style>{_CSS}</style>{library}</head>\n<body><h1>{html.escape(title)}</h1>\n{''.join(body)}\n"
        f'<script type="module">for (const item of {script_json(items)}) await Bokeh.embed.embed_item(item);\n'
        f"{script}</script></body></html>\n"
    )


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
