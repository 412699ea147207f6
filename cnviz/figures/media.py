"""A picture or a signal, what was measured of it, and each reconstruction over its error."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from bokeh import models as bk

from ..experiments.sensing.recovery import Answer, Recovery
from ..solvers.methods import label
from ..solvers.wording import duration
from .chart import GREY, Axis, Chart, Line, Points, Rule
from .live import LiveChart, grid
from .looks import look
from .media_views import View, close_up, view_of

COLUMNS = (("original", "measured"), ("naive", "naive error"), ("recovered", "error"), ("l1", "l1 error"))
"""The names of the tiles that stand one over the other."""


def _colour(result: Recovery, name: str) -> str:
    return GREY if name == "naive" else look("bpdn" if name == "l1" else result.variant.method).colour


def _remark(name: str, answer: Answer) -> str:
    if name == "naive":
        return "No use of sparsity."
    setting = f"Misfit {100 * answer.setting:.2g}%" if name == "l1" else f"k = {answer.setting:,}"
    return f"{setting}, {duration(answer.seconds)}." if answer.final else f"{setting}…"


def _pair(result: Recovery, view: View, name: str) -> tuple[Chart, Chart]:
    """An answer and its error, or blanks of the same size while it is awaited."""
    if (answer := result.answers.get(name)) is None:
        title = "ℓ1" if name == "l1" else label(result.variant.method)
        return view.blank(title), view.blank(f"Error of {title}")
    colour, whose = _colour(result, name), answer.name.lower() if name == "naive" else answer.name
    values = view.values(f"{answer.name}: {answer.score}", answer.planes, colour, _remark(name, answer))
    return values, view.error(f"Error of {whose}", answer.planes, colour)


def _held_out(result: Recovery) -> Chart:
    layers: list[Any] = []
    if (ours := result.answers.get("recovered")) and ours.trials:
        ks, errors = np.array([(trial.setting, trial.error) for trial in ours.trials]).T
        style: dict[str, Any] = {"colour": _colour(result, "recovered"), "label": ours.name, "key": "always"}
        layers += [Line(ks, errors, **style), Points(ks, errors, **style), Rule(x=ours.setting, label="k in use")]
    if (l1 := result.answers.get("l1")) and l1.trials:
        least = min(trial.error for trial in l1.trials)
        layers.append(Rule(y=least, dash="dashed", colour=_colour(result, "l1"), label="ℓ1 at its best", key="always"))
    notice = "Some measurements are held out, and the k that predicts them best is used."
    if ours and ours.final and not ours.trials:
        notice = "k was not chosen here: it was given, or there are too few measurements to hold some out."
    return Chart("Choosing k", Axis("terms k", log=True), Axis("held-out error", log=True), layers, notice)


def _columns(result: Recovery, names: set[str]) -> Iterator[tuple[str, Chart]]:
    """The tiles of the columns that are headed by `names`."""
    view = view_of(result.setup.original)
    for column in COLUMNS:
        if column[0] in names:
            pair = (view.original(), view.measured(result)) if column[0] == "original" else None
            yield from zip(column, pair or _pair(result, view, column[0]), strict=True)


def _details(result: Recovery) -> dict[str, Chart]:
    details = {"held out": _held_out(result)}
    if not result.setup.original.is_picture:
        details["close-up"] = close_up(result, {name: _colour(result, name) for name in result.answers})
    return details


def charts(result: Recovery) -> dict[str, Chart]:
    named = dict(_columns(result, {"original", *result.answers})) | _details(result)
    return {name: replace(chart, settings=result.description) for name, chart in named.items()}


class Gallery:
    """Tiles that zoom together. A column is drawn again only when its answer has changed."""

    def __init__(self, height: int = 240) -> None:
        self.layout: Any = bk.Column(sizing_mode="stretch_width")
        self.figures: dict[str, LiveChart] = {}
        self._height = height
        self._kind: tuple[object, ...] = ()
        self._shown: Recovery | None = None

    def show(self, result: Recovery) -> None:
        original, last = result.setup.original, self._shown
        kind = (original.is_picture, bool(original.rate), result.setup.experiment == "sound")
        stale = {top for top, _ in COLUMNS}
        if last is not None and (last.setup, last.variant) == (result.setup, result.variant):
            stale = {name for name in stale if last.answers.get(name) is not result.answers.get(name)}
        named = dict(_columns(result, stale)) | _details(result)
        if kind != self._kind:
            self._kind = kind
            self._build(result, named)
        for name, chart in named.items():
            self.figures[name].show(chart)
        self._shown = result

    def _build(self, result: Recovery, named: Mapping[str, Chart]) -> None:
        original = result.setup.original
        flat = not (original.is_picture or original.rate)
        height = self._height // 2 if flat else self._height
        first = LiveChart("original", height)
        self.figures = {"original": first}
        for name in named.keys() - {"original"}:
            tile = any(name in column for column in COLUMNS)
            in_place = tile and (name != "measured" or result.setup.experiment == "sound")
            self.figures[name] = LiveChart(name, height if tile else 200, like=first if in_place else None)
        pairs = [
            bk.Column(*(self.figures[name].card for name in column), sizing_mode="stretch_width") for column in COLUMNS
        ]
        details = [self.figures[name].card for name in _details(result)]
        self.layout.children = [grid(pairs, 320, 2) if flat else grid(pairs, 160, 4), grid(details)]


def layout(result: Recovery) -> Any:
    gallery = Gallery()
    gallery.show(result)
    return gallery.layout
