"""Tab `sensitivity`: how recovery depends on one setting, or on two, around the current problem."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...experiments.assessing import assessable, lam_windows
from ...experiments.measures import fitted, measure
from ...experiments.own_matrix import OwnMatrix
from ...experiments.pilot import with_usual_k_range
from ...experiments.plans import Value
from ...experiments.record import Record
from ...experiments.requests import Request
from ...experiments.slices import slices
from ...experiments.sweep_plan import Sweep
from ...experiments.trials_csv import record_csv
from ...figures.sweep_curves import Context
from ...figures.sweep_live import Scene, methods_of, saved_view
from ...models import RunModel
from ...pausing import Work, at_once
from ...running.scheduler import Priority
from ...solvers.methods import label
from ...theory.theorems import THEOREMS
from .. import live
from ..layout import column, grid, toolbar
from ..popups import Popups
from ..session import Session
from ..words import Markup, paragraph
from .experiment import ExperimentTab
from .experiment_follower import Follower, Stage
from .sensitivity_controls import Controls
from .sensitivity_knobs import Knobs
from .sensitivity_question import Question, chart_of, link_values, present, swept

_GROWTH = 4
"""Refinement ends at this many times the trials that were asked for."""
_PILOT_KS = 11
_GAP = 0.12
"""Seconds between redraws. Each one takes the cores from the trials, in the browser too."""
_MAIN_HEIGHT = "clamp(280px, var(--page-height) - 262px, max(50vw, 280px))"
_SIDE_HEIGHT = "--plot-height: clamp(150px, (var(--page-height) - 362px) / 2, max(25vw, 200px));"


def _joined(first: Record[Sweep], second: Record[Sweep] | None) -> Record[Sweep]:
    """Two sweeps that differ in their k, as one."""
    if second is None:
        return first
    plans = first.plan, second.plan
    plan = dataclasses.replace(first.plan, ks=[k for p in plans for k in p.ks], trials=max(p.trials for p in plans))
    return Record(plan).adopt(first, second)


class SensitivityTab(ExperimentTab):
    title, kinds = "Sensitivity", (Sweep.kind,)

    def __init__(self, session: Session, popups: Popups) -> None:
        super().__init__(session, popups)
        self._main: Follower[Sweep] = self.follower("main")
        self._harder: Follower[Sweep] = self.follower("harder")
        self._record: Record[Sweep] | None = None
        """The trials of both followers."""
        self._stood: Record[Sweep] | None = None
        self._scene: Scene | None = None
        download = self.fields.download("Download CSV", "cnviz-sweep.csv", self._write)
        self._controls = Controls(self.state, self.fields, download)
        self.figure("sensitivity").on_tap(self.choose)
        self._knobs = Knobs(self)
        side = column(self._knobs.layout, self.figure("cost"), gap=0, css=f"{_SIDE_HEIGHT} min-width: 0 !important;")
        self.layout = column(
            toolbar(*self._controls.rows, self.actions),
            grid(self.figure("sensitivity"), side, height=_MAIN_HEIGHT),
            gap=0,
        )

    def own_settings(self) -> tuple[Any, ...]:
        keys = ("chart", "over", "values", "by", "by_values", "ks", "trials", "tune", "k")
        return *map(self.state.get, keys), self.state.run.problem.shape

    def readings(self) -> dict[str, float | str]:
        """Once the sweep stands: `method`, and `trials` a point. Against a setting: `k`, the largest that is shown, and
        `best`, the first value with the most successes there. Against k alone: `half`, the k at 50% success. Once the
        knobs stand: `knob`, the symbol of the one that matters most, and `largest k` at the present values."""
        record = self._record
        if self.opened or record is None or record is not self._stood or self._scene is None:
            return {}
        plan, method, along = record.plan, label(self.state.focus), self._scene.along
        found: dict[str, float | str] = {"method": method, "trials": plan.trials}
        curve = [curve for curve in slices(plan, along or "k") if curve.name == method][-1:]
        if curve and along in plan.axes:
            best = int(np.nanargmax(measure(record, curve[0].cells).middle))
            found |= {"k": curve[0].at["k"], "best": curve[0].values[best]}
        elif curve and not plan.axes and np.isfinite(half := fitted(record, curve[0].cells)[0]):
            found["half"] = float(half)
        if knobs := self._knobs.found:
            found["knob"] = max(knobs, key=lambda knob: knob.effect).symbol
            found["largest k"] = knobs[0].reach_now
        return found

    def _question(self, run: RunModel, channel: str) -> Question | None:
        """None while the user's own matrix is being read."""
        own, data = None, run.problem.data
        if data is not None:
            requests, channel = self.session.requests, f"{self.title} matrix {channel}"
            progress = requests.fetch(channel, data, lambda: at_once(OwnMatrix.of, data.A), Priority.NORMAL)
            if progress.error:
                raise progress.error
            if (own := progress.value) is None:
                return None
        return Question(self.state.view, run, self.methods, own)

    def _follow(self, follower: Follower[Sweep], request: Request, refine: bool = False) -> None:
        plan = request.plan
        ks = _PILOT_KS if request.choose_ks is with_usual_k_range else 1
        follower.follow(request, _GROWTH * plan.trials if refine else 0, ks * plan.size * plan.trials, gap=_GAP)

    def _follow_sweep(self, question: Question, request: Request) -> bool:
        """First at the current k, then at a harder one, and then both gain trials. Returns whether all stands."""
        main, harder, wanted = self._main, self._harder, {self._main: request}
        self._follow(main, request)
        if chart_of(self.state.view) != "setting":
            harder.clear()
        elif main.stands and main.record:
            wanted[harder] = question.harder(main.record.plan.tuned)
            self._follow(harder, wanted[harder])
        elif question.tune or harder.request != question.harder({}):
            harder.clear()
        if stands := all(follower.stands for follower in wanted):
            for follower, each in wanted.items():
                self._follow(follower, each, refine=True)
        if self.fresh("record", main.record, harder.record):
            self._record = main.record and _joined(main.record, harder.record)
        self._stood = self._record if stands else self._stood
        return stands

    def _follow_pins(self, record: Record[Sweep]) -> dict[str, Record[Sweep]]:
        """Each pin's sweep, at the same k as the current one."""
        view, pinned = self.state.view, dict[str, Record[Sweep]]()
        by_setting = chart_of(view) == "setting"
        unused = ["seed", "methods", *("q" if name == "q_ratio" else name for name in swept(view))]
        for name, pin in self.state.named_pins(without=unused if by_setting else [*unused, "k"]).items():
            channel = f"pin {self.state.pins.index(pin)}"
            ks = [pin.run.problem.k, *self._harder.record.plan.ks] if self._harder.record else record.plan.ks
            try:
                question = self._question(pin.run, channel)
                request = question and question.at(ks)
            except ValueError:
                continue  # this sweep does not apply to it, as one of m does not to a matrix that fixes m
            if request:
                self._follow(follower := self.follower(channel), request, refine=True)
                pinned |= {name: follower.record} if follower.record else {}
        return pinned

    def _window(self) -> tuple[float, float] | None:
        """Where the theorem of the method in focus certifies the swept parameter."""
        run, method, over = self.state.run, self.state.focus, self.state.view.over
        if method not in THEOREMS or not assessable(run.problem.source()):
            return None
        if over == "lam":
            windows = live.about_matrix(self.session, "windows", lam_windows).value or {}
            return windows.get(method)
        if over not in ("gamma", "alpha"):
            return None
        outcome = live.outcome(self.session, "solve alone", run.spec().only(method)).value
        assessment = outcome and outcome.assessments.get(method)
        other = run.algorithm.variant(method).parameters["alpha" if over == "gamma" else "gamma"]
        if not (assessment and other and (product := assessment.guarantee.alpha_gamma_range)):
            return None
        return product[0] / other, product[1] / other

    def draw_live(self) -> list[Markup]:
        view, run, focus = self.state.view, self.state.run, self.state.focus
        self._controls.draw()
        try:
            question = self._question(run, "now")
            request = question and question.main()
        except (ValueError, TypeError):
            self._knobs.hide()
            self._record = self._scene = None
            raise
        if not (question and request):
            return [paragraph("Reading your matrix…", "soft")]
        assert isinstance(request.plan, Sweep)
        stands, chart = self._follow_sweep(question, request), chart_of(view)
        pins = self._follow_pins(self._record) if stands and self._record else {}
        self._knobs.draw(question.knobs(focus), ready=stands, refine=self._main.stage is not Stage.REFINING)
        here, window = present(run, focus), self._window() if chart == "setting" else None
        ghost = None if stands else self._stood
        inputs = chart, view.outcome, focus, repr((request, here, window)), *pins, *pins.values()
        if self.fresh("figures", self._record, ghost, *inputs):
            along = {"setting": view.over, "curves": "k", "heat": None}[chart]
            context = Context(here, window, ghost, pins, theorem=focus in THEOREMS)
            method = None if chart == "setting" or not request.plan.axes else label(focus)
            self._show(Scene(self._record or Record(request.plan), along, method, context))
        self.announcement = _finding(self.readings(), run.problem.data is not None)
        return [paragraph(self._progress(question, request.plan), "soft", lead=self.announcement)]

    def _show(self, scene: Scene) -> None:
        self._scene, outcome = scene, self.state.view.outcome
        self.figure("sensitivity").show(scene.main(outcome))
        self.figure("cost").show(scene.second(outcome))

    def _progress(self, question: Question, plan: Sweep) -> str:
        record, stages, sentences = self._record, (self._main.stage, self._harder.stage), []
        if Stage.RUNNING in stages:
            sentences.append("Finding each method's best λ…" if question.tune and not record else "Measuring…")
        elif record:
            sentences.append(f"{len(record):,} trials." + (" Refining…" if Stage.REFINING in stages else ""))
        if plan.floor:
            sentences.append(f"Success is {plan.rule}.")
        if question.tune:
            sentences.append("Each method has its own best λ, found on other problems.")
        elif len(self.methods) > 1 and "lam" not in plan.axes:
            sentences.append("The methods take the sidebar's λ, which may not be their best.")
        return " ".join(sentences)

    def draw_opened(self, record: Record[Any]) -> None:
        self._controls.draw(methods_of(record.plan))
        self._knobs.hide()
        if self.fresh("figures", record, self._controls.picked, self.state.view.outcome):
            self._show(saved_view(record, self._controls.picked))

    def choose(self, x: float, y: float) -> None:
        """Give the sidebar the values that a point of the main figure stands for."""
        if self._scene and not self.opened:
            self.state.set(**link_values(self.state.run, self.methods, self._scene.values_at(x, y)))

    def _write(self) -> Work[bytes]:
        record = self.opened.record if self.opened else self._record
        if not record:
            raise ValueError("there are no trials to download yet")
        return at_once(lambda: record_csv(record).encode())


def _finding(readings: Mapping[str, Value], own: bool) -> str:
    """The answer to "how many nonzeros can be recovered?"."""
    k = readings.get("half", readings.get("largest k"))
    if k is None:
        return ""
    return f"{readings['method']} recovers about {k:.0f} nonzeros half the time{' with your matrix' if own else ''}."
