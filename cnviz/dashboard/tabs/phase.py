"""Tab `phase`: where in the (m/n, k/m) square recovery works."""

from typing import Any

import panel as pn
from bokeh import models as bk
from bokeh.events import Tap

from ...experiments.plans import PhaseMap, centres
from ...experiments.results import Results
from ...figures import style
from ...figures.phase import Comparison, MapFigure
from ...solvers.methods import method_name
from .. import fields
from ..session import Session
from ..sheet import Item, text
from .base import figure_pane
from .experiment import ExperimentTab


class PhaseTab(ExperimentTab):
    title, channel, kind = "Phase", "phase", PhaseMap

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._map, self._comparison = MapFigure(), Comparison()
        self._map.plot.on_event(Tap, self._tapped)
        self._map.card.stylesheets = style.rules("--plot-height: clamp(340px, var(--page-height) - 190px, 55vw);")
        side = bk.Column(self._comparison.curves, self._comparison.times, styles={"min-width": "0"})
        side.sizing_mode = "stretch_width"
        pane = figure_pane(style.grid([self._map.card, side]), "clamp(170px, (var(--page-height) - 230px) / 2, 28vw)")
        self.layout = pn.Column(self.sheet, pane, sizing_mode="stretch_width")

    def plan(self) -> PhaseMap:
        view = self.session.view
        grid = centres(view.grid)
        return PhaseMap(n=view.map_n, trials=view.map_trials, deltas=grid, rhos=grid, **self.shared_settings())

    def settings(self) -> list[Item | None]:
        boxes = (fields.box(self.session, key) for key in ("map_n", "grid", "map_trials", "trial_seed"))
        return [*boxes, text("Click a cell to see one of its trials.", "soft")]

    def draw_results(self, results: Results) -> list[Item | None]:
        series, problem = {s.label: s for s in results._plan.series}, self.session.run.problem
        name, picker = self.pick(list(series))
        m, n = problem.shape
        self._map.mark(m / n, problem.k / m)
        if self.fresh("map", results, len(results), name):
            self._map.update(results, series[name])
            self._comparison.update(results)
        return [picker]

    def _tapped(self, event: Any) -> None:
        try:
            if self.results is not None and (cell := self._map.cell_at(event.x, event.y)) is not None:
                self.load(self.results, cell)
        except (ValueError, TypeError) as error:
            self.session.say(error)

    def load(self, results: Results, cell: int) -> None:
        """Show one of a cell's trials in the run tab: a typical one, which ended as most of them did."""
        s, plan, trials = self.session, results._plan, sorted(results._trials[cell])
        series, m, k, noise = plan.cells[cell]
        method, wins = method_name(series.variant.method), sum(trial.success for trial in trials)
        typical = next((trial.trial for trial in trials if trial.success == (2 * wins >= len(trials))), 0)
        wanted, methods = series.variant.parameters, s.run.algorithm.methods
        current = s.run.algorithm.variant(method).parameters
        own = {f"{method}.{key}": value for key, value in wanted.items() if key != "q_ratio" and value != current[key]}
        s.limits.check_size(m, plan.n)
        s.run.update(data=None)
        s.set(
            n=plan.n, m=m, k=k, noise=noise, seed=results._seed(cell, typical), matrix=plan.matrix, signal=plan.signal,
            correlation=plan.correlation, max_iter=plan.max_iter, tol=plan.tol, focus=method, tab="run",
            methods=list(dict.fromkeys([*methods, method])), **own,
        )  # fmt: skip
        if wanted.get("q_ratio") != current.get("q_ratio"):
            s.set(q=series.variant.arguments(k)["q"])
        tally = f"{series.label} recovered {wins} of its {len(trials)}" if trials else "The map did not run this cell"
        s.say(f"This is trial {typical + 1} of the cell m = {m}, k = {k}. {tally}", "good")
