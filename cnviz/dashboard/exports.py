"""Taking a run away: as a script, a table, arrays, or a page that needs no server."""

import dataclasses
import html
import io
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..experiments.runs import Outcome, record
from ..experiments.specs import Recipe, RunSpec
from ..figures import style
from ..figures.report import page, script_json
from ..figures.run import RunFigures, support_found
from ..figures.steps import StepFigures, frame_lines
from ..files import csv_text
from ..pausing import finish
from ..solvers.methods import BUILT_IN, label
from ..solvers.result import Result
from .sheet import CSS, STATIC

FORMAT_VERSION = 1
_LARGEST_SAVED_MATRIX = 4_000_000


def _keywords(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={value!r}" for name, value in values.items())


def script(spec: RunSpec, loader: str) -> str:
    """Python that repeats the run. `loader` is the call that reads the user's files, if there were any."""
    if isinstance(spec.source, Recipe):
        recipe = dataclasses.asdict(spec.source)
        if not spec.source.matrix.endswith("correlated"):
            del recipe["correlation"]
        problem, blind = f"cnviz.make_problem({_keywords(recipe)})", False
    else:
        problem, blind = loader or 'cnviz.load_problem("cnviz-run.npz")  # the NPZ download', spec.source.x is None
    own = [
        f"# First register {e.method} with cnviz.register_method.\n" for e in spec.entries if e.method not in BUILT_IN
    ]
    calls = [
        f"    {e.method!r}: cnviz.solve(p.A, p.y, k={spec.k}, method={e.method!r}, x_true=p.x,\n"
        f"        {_keywords(spec.options(e, blind))}),\n"
        for e in spec.entries
    ]
    return (
        f"import cnviz\n\n{''.join(own)}p = {problem}\nresults = {{\n{''.join(calls)}}}\n"
        "for result in results.values():\n    print(result.summary)\n"
    )


def curves_csv(results: Mapping[str, Result]) -> bytes:
    rows = [
        (FORMAT_VERSION, name, p, None if r.errors is None else r.errors[p], r.residuals[p], found, r.status.value)
        for name, r in results.items()
        for p, found in enumerate(support_found(r))
    ]
    header = ["format_version", "method", "iteration", "error", "residual", "support_found_percent", "status"]
    return csv_text(header, rows).encode()


def arrays(spec: RunSpec, results: Mapping[str, Result], link: str) -> bytes:
    """An .npz that `load_problem` opens. A very large generated A is left out: the link in the file rebuilds it."""
    problem = spec.problem()
    saved: dict[str, Any] = {"format_version": FORMAT_VERSION, "link": link, "y": problem.y, "k": spec.k}
    saved |= {"x": problem.x, "names": problem.names}
    saved["A"] = None if spec.generated and problem.A.size > _LARGEST_SAVED_MATRIX else problem.A
    for name, r in results.items():
        parts = {
            "x": r.x,
            "iterates": r.iterates,
            "errors": r.errors,
            "residuals": r.residuals,
            "status": str(r.status),
        }
        saved |= {f"{name}_{part}": value for part, value in parts.items()}
    file = io.BytesIO()
    np.savez_compressed(file, **{name: value for name, value in saved.items() if value is not None})
    return file.getvalue()


def standalone(spec: RunSpec, outcome: Outcome, focus: str, link: str) -> bytes:
    """The run's figures, and playback of one method."""
    names = None if isinstance(spec.source, Recipe) else spec.source.names
    figures, steps, recording = RunFigures(), StepFigures(), finish(record(spec.only(focus)))
    figures.convergence.update(outcome.results, bounds=outcome.bounds, tol=spec.tol)
    figures.coefficients.update(outcome.results[focus], names)
    steps.update(recording.results[focus], recording.steps)
    player = {"type": "player", "script": steps.show.id, "lines": frame_lines(recording.steps, names), "value": 1}
    results = outcome.results.values()
    lines = [style.method_key(r.method, r.summary) for r in results]
    lines += map(html.escape, dict.fromkeys(note for r in results for note in r.notes))
    about = f"Settings: <code>?{html.escape(link)}</code>"
    if not spec.generated:
        used = (" ".join([label(r.method), *(f"{key}={v:g}" for key, v in r.parameters.items())]) for r in results)
        about = html.escape("Your own data: A is {}×{}, and k = {}. ".format(*spec.shape, spec.k) + "; ".join(used))
    blocks = [
        f'<meta name="format_version" content="{FORMAT_VERSION}"><style>{CSS}</style>',
        f"<p style='word-break:break-all'>{about}</p><p>{'<br>'.join(lines)}</p>",
        figures.layout,
        f'<h2>{label(focus)}, step by step</h2><div id="player"></div>',
        steps.layout,
    ]
    start = (
        "const find = (id) => Bokeh.documents.map((doc) => doc.get_model_by_id(id)).find(Boolean)\n"
        'const sheet = mount(document.getElementById("player"), () => {}, find)\n'
        f"sheet.draw({script_json({'items': [player]})})\n"
    )
    return page("A cnviz run", blocks, (STATIC / "sheet.js").read_text(encoding="utf-8") + start).encode()
