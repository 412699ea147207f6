"""Tab `sensitivity`: success against k for several values of one setting, and a heat map of λ and γ."""

from typing import Any

import panel as pn
from bokeh import models as bk

from ...experiments.plans import AXES, Sweep
from ...experiments.results import Results
from ...figures.summaries import heat_map
from ...figures.sweep import SweepFigures, groups
from ...models.links import parse_list
from ...running.experiments import default_ks
from .. import fields
from ..session import Session, at_once
from ..sheet import Item
from .base import figure_pane
from .experiment import ExperimentTab

_VALUES: dict[str, list[float]] = {
    "lam": [1, 2, 4, 7], "gamma": [0, 0.01, 0.1, 1], "alpha": [1, 10, 100], "q_ratio": [1, 1.5, 2],
    "eps": [0.001, 0.1, 1, 10], "omega": [1, 2, 3], "theta": [0.3, 0.5, 0.7, 0.9], "noise": [0, 1e-4, 3e-4, 1e-3],
}  # fmt: skip
_HEAT = {"lam": [0.5, 1, 2, 3, 4, 5, 7, 10], "gamma": [0, 0.001, 0.01, 0.1, 0.3, 0.5, 0.7, 1]}


class SensitivityTab(ExperimentTab):
    title, channel, kind = "Sensitivity", "heat", Sweep

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._curves, self._heat = SweepFigures(), bk.Column(sizing_mode="stretch_width", visible=False)
        pane = figure_pane(bk.Column(self._curves.layout, self._heat, sizing_mode="stretch_width"))
        self.layout = pn.Column(self.sheet, pane, sizing_mode="stretch_width")

    def _defaults(self) -> list[float]:
        p, over = self.session.run.problem, self.session.view.over
        if over == "m":
            return sorted({max(1, round(share * p.n)) for share in (0.25, 0.375, 0.5)})
        return list(default_ks(p.m)) if over == "k" else _VALUES[over]

    def plan(self) -> Sweep:
        view, p = self.session.view, self.session.run.problem
        common: dict[str, Any] = self.shared_settings() | {"n": p.n, "m": p.m, "trials": view.trials}
        if view.chart == "heat":
            return Sweep(ks=[p.k], axes=_HEAT, **common)
        values = parse_list("values", view.values) or self._defaults()
        if view.over == "k":
            return Sweep(ks=values, **common)  # type: ignore[arg-type]
        ks = parse_list("k", view.ks) or default_ks(int(max(values)) if view.over == "m" else p.m)
        return Sweep(ks=ks, axes={view.over: values}, **common)  # type: ignore[arg-type]

    def settings(self) -> list[Item | None]:
        s, view = self.session, self.session.view

        def choose(**values: str) -> None:
            s.set(**values)
            self.start()

        chart = fields.switch(s, "chart", "Chart", {"curves": "Curves", "heat": "λ × γ heat map"})
        items: list[Item | None] = [chart | {"on": lambda value: choose(chart=value)}]
        if view.chart == "curves":
            items += [
                fields.select(s, "over", AXES | {"k": "k"}, on=lambda value: choose(over=value, values="")),
                fields.box(s, "values", placeholder=", ".join(f"{v:g}" for v in self._defaults()), width=150),
                None if view.over == "k" else fields.box(s, "ks", placeholder="e.g. 10:80:5", width=105),
            ]
        return [*items, fields.box(s, "trials"), fields.box(s, "trial_seed")]

    def draw_results(self, results: Results) -> list[Item | None]:
        plan = results._plan
        assert isinstance(plan, Sweep)
        is_heat = len(plan.axes) == 2
        self._heat.visible, self._curves.layout.visible = is_heat, not is_heat
        name, picker = self.pick(list(dict.fromkeys(s.name for s in plan.series) if is_heat else groups(results)))
        if is_heat:
            self._draw_heat(results, name)
        elif self.fresh("curves", results, len(results), name):
            self._curves.update(results, name)
        return [picker]

    def _draw_heat(self, results: Results, name: str) -> None:
        """HoloViews builds the whole figure again, so that happens off the event loop, and only a few times a run."""
        total = len(results._plan.cells) * results._plan.trials
        stage = 4 * len(results) // total if self._job and not self._job.done else 5 + len(results)
        if len(results) and (stage or results.complete):
            progress = self.session.fetch(
                f"heat {id(self)}", (results, name, stage), at_once(lambda: heat_map(results, name)), slow=True
            )
            if progress.error:
                raise progress.error
            if progress.value is not None and self.fresh("heat", progress.value):
                self._heat.children = [progress.value]
        elif self._heat.children:
            self._heat.children = []
